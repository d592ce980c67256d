//! Takes a file's line ends out of its text and puts them back.

use memchr::{memchr, memchr_iter, memchr2_iter};

/// How lines end in the file. With `CrLf` and `Cr` every line ends so, and the text has `\n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default)]
pub enum LineEnd {
    /// As in the text: `\n`, or a mixture.
    #[default]
    AsIs,
    CrLf,
    Cr,
}

/// Turns the line ends of `text` into `\n` if they are all alike, and says what they were.
pub(super) fn unify(text: &mut String) -> LineEnd {
    let bytes = text.as_bytes();
    if memchr(b'\r', bytes).is_none() {
        return LineEnd::AsIs;
    }
    if memchr(b'\n', bytes).is_none() {
        *text = text.replace('\r', "\n");
        return LineEnd::Cr;
    }
    let mut unified = String::with_capacity(text.len());
    let mut start = 0;
    let mut breaks = memchr2_iter(b'\r', b'\n', bytes);
    while let Some(at) = breaks.next() {
        if !bytes[at..].starts_with(b"\r\n") {
            return LineEnd::AsIs;
        }
        breaks.next();
        unified.push_str(&text[start..at]);
        start = at + 1;
    }
    unified.push_str(&text[start..]);
    *text = unified;
    LineEnd::CrLf
}

/// Turns each `\n` that does not follow a `\r` into `line_end`.
pub(super) fn restore(text: String, line_end: LineEnd) -> String {
    let ending = match line_end {
        LineEnd::AsIs => return text,
        LineEnd::CrLf => "\r\n",
        LineEnd::Cr => "\r",
    };
    let lines = memchr_iter(b'\n', text.as_bytes()).count();
    let mut restored = String::with_capacity(text.len() + lines);
    let mut start = 0;
    for at in memchr_iter(b'\n', text.as_bytes()).filter(|&at| !text[..at].ends_with('\r')) {
        restored.push_str(&text[start..at]);
        restored.push_str(ending);
        start = at + 1;
    }
    restored.push_str(&text[start..]);
    restored
}
