//! Showing source text in a terminal: on one line, shortened, and with the words that differ marked.

use super::terminal::{ADDED, REMOVED, Terminal, safe};
use crate::wording::marks::{self, Stretch, stretches};

/// How many equal pieces stay on each side of a difference.
const CONTEXT: usize = 16;

pub fn excerpt(text: &str) -> String {
    safe(marks::excerpt(text))
}

/// `text`, with what `other` lacks marked as added, or as removed. Without colour, brackets mark it.
pub fn marked(terminal: &Terminal, text: &str, other: &str, is_added: bool) -> String {
    let style = if is_added { ADDED } else { REMOVED }.bold();
    let mut line = String::new();
    for Stretch { pieces, differs } in stretches(text, other) {
        let spaced = |piece| {
            if str::trim(piece).is_empty() {
                " "
            } else {
                piece
            }
        };
        let part: Vec<&str> = pieces.into_iter().map(spaced).collect();
        let whole = part.concat();
        let edge = |is_space: bool| if is_space { " " } else { "" };
        let (before, after) = (
            edge(whole.starts_with(' ')),
            edge(whole.len() > 1 && whole.ends_with(' ')),
        );
        line += &match differs && whole != " " {
            true if terminal.has_colour() => {
                format!("{before}{style}{}{style:#}{after}", excerpt(&whole))
            }
            true => format!("{before}[{}]{after}", excerpt(&whole)),
            false if part.len() > 4 * CONTEXT => safe(format_args!(
                "{} … {}",
                part[..CONTEXT].concat(),
                part[part.len() - CONTEXT..].concat()
            )),
            false => safe(whole),
        };
    }
    line
}
