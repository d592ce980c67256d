//! Where each element of a text starts and ends, found in one quick pass.
//!
//! With an outline, the children of any element can be listed without reading their insides.
//! It trusts the text to be well-formed, and gives nonsense, but no panic, if it is not.

use memchr::{memchr, memchr3, memmem};

#[derive(Debug, Clone, Copy)]
pub(super) struct Extent {
    pub start: u32,
    pub end: u32,
    /// The index of the first element that is not inside this one.
    pub after: u32,
}

/// A text with the extents of its elements, in document order.
#[derive(Debug)]
pub struct Outline<'t> {
    pub text: &'t str,
    pub(super) elements: Vec<Extent>,
}

impl<'t> Outline<'t> {
    /// The outline of a text that is not markup, or whose markup holds no elements.
    pub fn flat(text: &'t str) -> Outline<'t> {
        Outline {
            text,
            elements: Vec::new(),
        }
    }

    pub fn of(text: &'t str) -> Outline<'t> {
        let bytes = text.as_bytes();
        // Growing a long list would touch twice its memory. Room that stays unused costs nothing.
        let mut elements: Vec<Extent> = Vec::with_capacity(text.len() / 16);
        let mut open = Vec::new();
        let mut at = 0;
        while let Some(start) = next_markup(bytes, at) {
            match bytes.get(start + 1) {
                Some(b'/') => {
                    at = tag_end(bytes, start + 2);
                    let after = elements.len() as u32;
                    if let Some(index) = open.pop() {
                        let element: &mut Extent = &mut elements[index];
                        (element.end, element.after) = (at as u32, after);
                    }
                }
                Some(b'!' | b'?') => at = special_end(bytes, start),
                _ => {
                    at = tag_end(bytes, start + 1);
                    let index = elements.len();
                    if bytes[at - 2.min(at)] != b'/' {
                        open.push(index);
                    }
                    elements.push(Extent {
                        start: start as u32,
                        end: at as u32,
                        after: index as u32 + 1,
                    });
                }
            }
        }
        Outline { text, elements }
    }
}

/// Most gaps between tags are a few bytes, which a plain loop crosses faster than `memchr`.
fn next_markup(bytes: &[u8], from: usize) -> Option<usize> {
    let rest = bytes.get(from..)?;
    let near = rest.iter().take(8).position(|&byte| byte == b'<');
    near.or_else(|| memchr(b'<', rest))
        .map(|found| from + found)
}

/// Just after the next `>` that is not in quotes.
pub(super) fn tag_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(&byte) = bytes.get(at) {
        at += 1;
        match byte {
            b'>' => return at,
            b'"' | b'\'' => at = after(bytes, at, &[byte]),
            _ => {}
        }
    }
    bytes.len()
}

/// Just after the next `closer`.
pub(super) fn after(bytes: &[u8], from: usize, closer: &[u8]) -> usize {
    let rest = bytes.get(from..).unwrap_or_default();
    let found = match closer {
        [byte] => memchr(*byte, rest),
        _ => memmem::find(rest, closer),
    };
    found.map_or(bytes.len(), |found| from + found + closer.len())
}

/// The end of the comment, CDATA section, instruction or declaration that starts at `start`.
pub(super) fn special_end(bytes: &[u8], start: usize) -> usize {
    if !bytes[start..].starts_with(b"<!DOCTYPE") {
        return flat_end(bytes, start);
    }
    let mut at = doctype_head_end(bytes, start);
    if bytes.get(at) == Some(&b'[') {
        while let Some(found) = memchr3(b'<', b']', b'>', &bytes[at..]).map(|found| at + found) {
            if bytes[found] != b'<' {
                return after(bytes, found, b">");
            }
            at = flat_end(bytes, found);
        }
    }
    after(bytes, at, b">")
}

/// The same for markup that nests nothing.
pub(super) fn flat_end(bytes: &[u8], start: usize) -> usize {
    match &bytes[start..] {
        [b'<', b'!', b'-', b'-', ..] => after(bytes, start + 4, b"-->"),
        [b'<', b'!', b'[', ..] => after(bytes, start + 3, b"]]>"),
        [b'<', b'?', ..] => after(bytes, start + 2, b"?>"),
        _ => tag_end(bytes, start + 1),
    }
}

/// Where the `[` or `>` stands that follows a DOCTYPE's name and identifiers.
pub(super) fn doctype_head_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'[' | b'>' => return at,
            b'"' | b'\'' => at = after(bytes, at + 1, &[byte]),
            _ => at += 1,
        }
    }
    bytes.len()
}
