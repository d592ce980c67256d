//! Carries, inside text, the bytes that encoding the text would not give back.
//!
//! Some encodings spell one character in two ways, and some files hold bytes that spell nothing.
//! The character (U+FFFD for a stray byte) is then followed by one escape, U+EFF00 plus the byte,
//! for each original byte. These are unassigned, and XML allows them in text and in names. An
//! encoder uses the bytes only if they spell that character in its own encoding, so escapes that
//! a merge has carried elsewhere are dropped. A file that really holds such a character gets
//! U+EFF00 before it; no original byte is ever zero. All this is part of the stored format.

use compact_str::CompactString;
use smallvec::SmallVec;

const QUOTE: char = '\u{EFF00}';
const WIDTH: usize = QUOTE.len_utf8();
/// What every escape starts with in UTF-8.
const LEAD: u8 = 0xF3;
pub(super) const STRAY: &str = "\u{FFFD}";

/// Whether `c` is no character of the file, but a note on how its neighbour is spelt.
pub fn is_escape(c: char) -> bool {
    (QUOTE..='\u{EFFFF}').contains(&c)
}

pub(super) fn find(text: &str) -> Option<usize> {
    memchr::memchr_iter(LEAD, text.as_bytes()).find(|&at| text[at..].starts_with(is_escape))
}

/// Where the first byte that spells nothing stands.
pub(super) fn first_stray(text: &str) -> Option<usize> {
    memchr::memmem::find_iter(text.as_bytes(), STRAY)
        .find(|at| text[at + STRAY.len()..].starts_with(|c| is_escape(c) && c != QUOTE))
}

/// Protects the characters of a decoded text that would be taken for escapes.
pub(super) fn quote(text: String) -> String {
    if find(&text).is_none() {
        return text;
    }
    let mut quoted = String::with_capacity(text.len() + WIDTH);
    push_quoted(&mut quoted, &text);
    quoted
}

pub(super) fn push_quoted(out: &mut String, mut text: &str) {
    while let Some(at) = find(text) {
        out.push_str(&text[..at]);
        out.push(QUOTE);
        out.push_str(&text[at..at + WIDTH]);
        text = &text[at + WIDTH..];
    }
    out.push_str(text);
}

/// Appends `meaning`, noting that it was spelt as `bytes`.
pub(super) fn push_spelt(out: &mut String, meaning: &str, bytes: &[u8]) {
    out.push_str(meaning);
    let escape = |&byte| char::from_u32(u32::from(QUOTE) + u32::from(byte));
    out.extend(bytes.iter().filter_map(escape));
}

pub(super) enum Piece<'a> {
    /// Characters to encode, and their offset in the whole text.
    Text(usize, &'a str),
    /// Bytes to write as they are.
    Bytes(&'a [u8]),
}

/// Splits `text` for an encoder, which says through `meaning` what some bytes would decode to.
pub(super) fn split(
    text: &str,
    meaning: impl Fn(&[u8]) -> Option<CompactString>,
    mut emit: impl FnMut(Piece),
) {
    let mut start = 0;
    while let Some(length) = find(&text[start..]) {
        let (plain, rest) = text[start..].split_at(length);
        let bytes: SmallVec<u8, 4> = rest
            .chars()
            .take_while(|&c| is_escape(c) && c != QUOTE)
            .map(|c| u32::from(c).to_le_bytes()[0])
            .collect();
        let spelt = (!bytes.is_empty()).then(|| meaning(&bytes)).flatten();
        match spelt.and_then(|spelt| plain.strip_suffix(spelt.as_str())) {
            Some(before) => {
                emit(Piece::Text(start, before));
                emit(Piece::Bytes(&bytes));
            }
            None => emit(Piece::Text(start, plain)),
        }
        start += length + bytes.len().max(1) * WIDTH;
        if bytes.is_empty() && text[start..].starts_with(is_escape) {
            emit(Piece::Text(start, &text[start..start + WIDTH]));
            start += WIDTH;
        }
    }
    emit(Piece::Text(start, &text[start..]));
}
