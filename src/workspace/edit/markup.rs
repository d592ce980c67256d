//! Cuts text that is known to be well-formed into tags and what stands between them.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr2, memchr3, memmem};

use crate::syntax::{Summary, is_escape};

pub(super) const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Text,
    CData,
    Comment,
    Instruction,
    Start,
    Empty,
    End,
    /// The XML declaration or the DOCTYPE.
    Prolog,
}

#[derive(Clone)]
pub(super) struct Piece {
    pub kind: Kind,
    pub span: Range<usize>,
    /// The span without the brackets.
    pub inside: Range<usize>,
}

impl Piece {
    /// The name of a tag or the target of an instruction.
    pub fn name(&self, text: &str) -> Range<usize> {
        let length = text[self.inside.clone()]
            .find(SPACE)
            .unwrap_or(self.inside.len());
        self.inside.start..self.inside.start + length
    }
}

pub(super) struct Attribute {
    pub name: Range<usize>,
    pub value: Range<usize>,
}

#[derive(Clone)]
pub(super) struct Markup<'a> {
    text: &'a str,
    doctype: Option<Range<usize>>,
    at: usize,
}

impl<'a> Markup<'a> {
    pub fn new(text: &'a str, summary: &Summary) -> Self {
        let doctype = summary.doctype.as_ref().map(|doctype| doctype.span.clone());
        Self {
            text,
            doctype,
            at: 0,
        }
    }
}

impl Iterator for Markup<'_> {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        let rest = &self.text.as_bytes()[self.at..];
        let bracketed = |kind, open: usize, close: &[u8]| {
            let length = memmem::find(rest.get(open..)?, close)?;
            Some((kind, open, open + length, close.len()))
        };
        let (kind, open, end, close) = match rest {
            [] => return None,
            [b'<', b'!', b'-', ..] => bracketed(Kind::Comment, 4, b"-->")?,
            [b'<', b'!', b'[', ..] => bracketed(Kind::CData, 9, b"]]>")?,
            [b'<', b'!', ..] => (Kind::Prolog, 0, self.doctype.take()?.len(), 0),
            [b'<', b'?', b'x', b'm', b'l', next, ..] if next.is_ascii_whitespace() => {
                bracketed(Kind::Prolog, 2, b"?>")?
            }
            [b'<', b'?', ..] => bracketed(Kind::Instruction, 2, b"?>")?,
            [b'<', b'/', ..] => (Kind::End, 2, memchr(b'>', rest)?, 1),
            [b'<', ..] => match tag_end(rest)? {
                end if rest[end - 1] == b'/' => (Kind::Empty, 1, end - 1, 2),
                end => (Kind::Start, 1, end, 1),
            },
            _ => (Kind::Text, 0, memchr(b'<', rest).unwrap_or(rest.len()), 0),
        };
        let start = self.at;
        self.at += end + close;
        let (span, inside) = (start..self.at, start + open..start + end);
        Some(Piece { kind, span, inside })
    }
}

fn tag_end(tag: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr3(b'>', b'"', b'\'', &tag[at..])?;
        match tag[at] {
            b'>' => return Some(at),
            quote => at += memchr(quote, &tag[at + 1..])? + 2,
        }
    }
}

pub(super) fn attributes(text: &str, tag: &Piece) -> impl Iterator<Item = Attribute> {
    let (mut at, end) = (tag.name(text).end, tag.inside.end);
    std::iter::from_fn(move || {
        let bytes = &text.as_bytes()[..end];
        let start = end - bytes[at..].trim_ascii_start().len();
        let equals = start + memchr(b'=', &bytes[start..])?;
        let quote = equals + memchr2(b'"', b'\'', &bytes[equals..])?;
        let value = quote + 1..quote + 1 + memchr(bytes[quote], &bytes[quote + 1..])?;
        at = value.end + 1;
        let name = start..bytes[..equals].trim_ascii_end().len();
        Some(Attribute { name, value })
    })
}

/// Source text as a reader sees it. An entity that is not predefined stays as `&name;`.
pub(super) fn unescape(source: &str) -> Cow<'_, str> {
    if !source.contains(|c| c == '&' || c == '\r' || is_escape(c)) {
        return source.into();
    }
    let source = source.replace("\r\n", "\n").replace(is_escape, "");
    let mut parts = source.split('&');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part
            .split_once(';')
            .and_then(|(name, rest)| Some((character(name)?, rest)))
        {
            Some((c, rest)) => {
                text.push(c);
                text.push_str(rest);
            }
            None => text.extend(["&", part]),
        }
    }
    text.into()
}

fn character(reference: &str) -> Option<char> {
    match reference {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => char::from_u32(match reference.strip_prefix("#x") {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?,
            None => reference.strip_prefix('#')?.parse().ok()?,
        }),
    }
}

/// Source text that reads back as `text`: in content, or in an attribute with this quote.
pub(super) fn escape(text: &str, quote: Option<char>) -> String {
    let mut source = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => source.push_str("&amp;"),
            '<' => source.push_str("&lt;"),
            '>' => source.push_str("&gt;"),
            '"' if quote == Some(c) => source.push_str("&quot;"),
            '\'' if quote == Some(c) => source.push_str("&apos;"),
            '\t' | '\n' | '\r' if quote.is_some() => source += &format!("&#{};", u32::from(c)),
            _ => source.push(c),
        }
    }
    source
}
