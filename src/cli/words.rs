//! Showing source text to people: on one line, shortened, and with the words that differ marked.

use anstyle::Style;

use super::terminal::{ADDED, REMOVED, Terminal, safe};
use crate::syntax::{common, hash};

/// How many equal pieces stay on each side of a difference.
const CONTEXT: usize = 16;
/// The most characters of one text that are shown.
const LONGEST: usize = 600;

/// Words, and each other character by itself. Any white space is one space.
fn pieces(text: &str) -> Vec<&str> {
    let is_spaced_letter =
        |c: char| c.is_alphanumeric() && c < '\u{0E00}' || matches!(c, '.' | '-' | '\'' | '_');
    let (mut pieces, mut rest) = (Vec::new(), text.trim());
    while let Some(first) = rest.chars().next() {
        let goes_on = |c: char| {
            if first.is_whitespace() {
                c.is_whitespace()
            } else {
                is_spaced_letter(first) && is_spaced_letter(c)
            }
        };
        let (piece, after) = rest.split_at(
            rest.find(|c| !goes_on(c))
                .unwrap_or(rest.len())
                .max(first.len_utf8()),
        );
        pieces.push(if first.is_whitespace() { " " } else { piece });
        rest = after;
    }
    pieces
}

/// Text on one line, with its middle left out if it is long.
pub fn excerpt(text: &str) -> String {
    let line: Vec<char> = text
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .collect();
    let part = |chars: &[char]| safe(chars.iter().collect::<String>());
    if line.len() <= LONGEST {
        part(&line)
    } else {
        format!(
            "{} … {}",
            part(&line[..LONGEST / 2]),
            part(&line[line.len() - LONGEST / 2..])
        )
    }
}

/// `text`, with what `other` lacks marked as added, or as removed. Without colour, brackets mark it.
pub fn marked(terminal: &Terminal, text: &str, other: &str, is_added: bool) -> String {
    let (own, theirs) = (pieces(text), pieces(other));
    let [a, b] = [&own, &theirs].map(|pieces| {
        pieces
            .iter()
            .map(|piece| hash(0, piece))
            .collect::<Vec<_>>()
    });
    let mut differs = vec![true; own.len()];
    common(&a, &b)
        .into_iter()
        .for_each(|(index, _)| differs[index] = false);
    for index in 1..own.len().saturating_sub(1) {
        differs[index] |= own[index] == " " && differs[index - 1] && differs[index + 1];
    }
    let style: Style = if is_added {
        ADDED.bold()
    } else {
        REMOVED.bold()
    };
    let (mut line, mut at) = (String::new(), 0);
    for stretch in differs.chunk_by(|a, b| a == b) {
        let part = &own[at..at + stretch.len()];
        at += stretch.len();
        let whole = part.concat();
        let edge = |is_space: bool| if is_space { " " } else { "" };
        let (before, after) = (
            edge(whole.starts_with(' ')),
            edge(whole.len() > 1 && whole.ends_with(' ')),
        );
        line += &match stretch[0] && whole != " " {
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
