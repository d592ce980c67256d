//! Says where and why a text is not well-formed.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
pub struct Malformed {
    /// The offending token; inside a DOCTYPE, the whole offending declaration.
    pub span: Range<usize>,
    pub line: usize,
    pub column: usize,
    pub message: String,
    /// The text may be sound, but it is nested more deeply than we allow.
    pub past_limit: bool,
}

impl Malformed {
    pub(super) fn new(text: &str, span: Range<usize>, message: String) -> Self {
        let (line, column) = line_and_column(text, span.start);
        Self {
            span,
            line,
            column,
            message,
            past_limit: false,
        }
    }
}

/// The line and the column, in characters and from 1, of a byte offset.
pub fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(offset)];
    let start = memchr::memrchr(b'\n', before.as_bytes()).map_or(0, |at| at + 1);
    let line = memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1;
    let letters = before[start..].chars().filter(|&c| !super::is_escape(c));
    (line, letters.count() + 1)
}
