//! A mistake as the scanners pass it up, before its line and column are worked out.

use std::borrow::Cow;
use std::ops::Range;

use crate::syntax::{Malformed, line_and_column};

pub(super) type Checked<T = ()> = Result<T, Fault>;

/// Boxed, so that the results of the hot paths fit in registers.
#[derive(Clone)]
pub(super) struct Fault(Box<Details>);

#[derive(Clone)]
struct Details {
    /// Where a person should look, which may be inside the span.
    at: usize,
    span: Range<usize>,
    message: String,
    past_limit: bool,
}

impl Fault {
    #[cold]
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            at: span.start,
            span,
            message: message.into(),
            past_limit: false,
        }))
    }

    pub fn at(&self) -> usize {
        self.0.at
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn past_limit(mut self) -> Self {
        self.0.past_limit = true;
        self
    }

    /// Names another span, and still points at the same place.
    pub fn blaming(mut self, span: Range<usize>) -> Self {
        self.0.span = span;
        self
    }

    /// Blames the whole tag or declaration that opens at `start`.
    #[cold]
    pub fn in_markup(self, text: &str, start: usize) -> Self {
        let mut quote = None;
        let mut end = text.len();
        for (at, &byte) in text.as_bytes().iter().enumerate().skip(start + 1) {
            match (quote, byte) {
                (None, b'"' | b'\'') => quote = Some(byte),
                (Some(open), _) if open == byte => quote = None,
                (None, b'>' | b'<') if at >= self.0.at => {
                    end = at + usize::from(byte == b'>');
                    break;
                }
                _ => {}
            }
        }
        self.blaming(start..end)
    }

    pub fn locate(self, text: &str) -> Malformed {
        let (line, column) = line_and_column(text, self.0.at);
        Malformed {
            span: self.0.span,
            line,
            column,
            message: self.0.message,
            past_limit: self.0.past_limit,
        }
    }
}

/// A name from the document, cut to a length that suits a message.
pub(super) fn short(name: &str) -> Cow<'_, str> {
    match name.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &name[..end]).into(),
        None => name.into(),
    }
}
