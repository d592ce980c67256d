//! What a word is, and when two spellings mean the same.
//!
//! The tables here are fixed, not taken from a Unicode version, because ids depend on them.

use std::borrow::Cow;
use std::ops::Range;

pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t' | b'\r')
}

/// Scripts that are written without spaces, and their punctuation.
pub fn is_unspaced(c: char) -> bool {
    matches!(c as u32, 0x0E00..=0x109F | 0x1780..=0x17FF | 0x3000..=0x30FF | 0x3400..=0x9FFF
        | 0xF900..=0xFAFF | 0xFF00..=0xFFEF | 0x2_0000..=0x3_FFFF)
}

/// Marks and selectors that belong to the unspaced character before them.
fn is_mark(c: char) -> bool {
    matches!(c as u32, 0x0E31 | 0x0E34..=0x0E3A | 0x0E47..=0x0E4E | 0x0EB1 | 0x0EB4..=0x0EBC
        | 0x0EC8..=0x0ECE | 0x0F71..=0x0F84 | 0x0F8D..=0x0FBC | 0x102B..=0x103E | 0x17B4..=0x17D3
        | 0x3099..=0x309A | 0xFE00..=0xFE0F | 0xE_0100..=0xE_FFFF)
}

/// The character that a reference at the start of `text` stands for, and the reference's length.
pub fn reference(text: &str) -> Option<(char, usize)> {
    let len = text.bytes().take(24).position(|byte| byte == b';')?;
    let c = match text.get(..len)?.strip_prefix('&')? {
        "amp" => '&',
        "lt" => '<',
        "gt" => '>',
        "quot" => '"',
        "apos" => '\'',
        name => {
            let number = name.strip_prefix('#')?;
            let code = number
                .strip_prefix('x')
                .map_or_else(|| number.parse(), |hex| u32::from_str_radix(hex, 16));
            char::from_u32(code.ok()?)?
        }
    };
    Some((c, len + 1))
}

fn char_at(text: &str, at: usize, escaped: bool) -> Option<(char, usize)> {
    let rest = text.get(at..)?;
    let c = rest.chars().next()?;
    let referred = if escaped && c == '&' {
        reference(rest)
    } else {
        None
    };
    referred.or(Some((c, c.len_utf8())))
}

/// Where the word that starts at `start` ends. In `escaped` text, markup ends it too.
pub(super) fn word_end(text: &str, start: usize, escaped: bool) -> usize {
    let bytes = text.as_bytes();
    let mut at = start;
    while let Some(&byte) = bytes.get(at) {
        if is_space(byte) || (escaped && byte == b'<') {
            break;
        } else if byte < 0xE0 && byte != b'&' {
            at += 1;
            continue;
        }
        let Some((c, len)) = char_at(text, at, escaped) else {
            break;
        };
        if is_unspaced(c) {
            if at == start {
                at += len;
                while let Some((_, len)) = char_at(text, at, escaped).filter(|&(c, _)| is_mark(c)) {
                    at += len;
                }
            }
            break;
        }
        at += len;
    }
    at
}

/// Whether two words would be read as something else with no space between them.
pub fn fuses(left: &str, right: &str, escaped: bool) -> bool {
    word_end(&[left, right].concat(), 0, escaped) != left.len()
}

/// A word or attribute value in one standard spelling: references resolved, but for `&amp;` and
/// `&lt;`, and a line break with the white space around it as one space.
pub fn canonical(raw: &str) -> Cow<'_, str> {
    if !raw.bytes().any(|byte| matches!(byte, b'&' | b'\n' | b'\r')) {
        return Cow::Borrowed(raw);
    }
    let mut out = String::with_capacity(raw.len());
    let mut at = 0;
    while let Some((c, len)) = char_at(raw, at, true) {
        let spaces = raw[at..].bytes().take_while(|&byte| is_space(byte)).count();
        let white = &raw[at..at + spaces];
        match c {
            _ if white.contains(['\n', '\r']) => out.push(' '),
            _ if spaces > 0 => out.push_str(white),
            '&' if len > 1 => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            _ => out.push(c),
        }
        at += len.max(spaces);
    }
    Cow::Owned(out)
}

/// The words of an element's or attribute's name, as in `invoiceNo` or `x:order_id`, without its prefix.
pub fn name_parts(name: &str) -> Vec<&str> {
    let local = name.rsplit(':').next().unwrap_or(name);
    let mut parts = Vec::new();
    for mut rest in local.split(['-', '_', '.']) {
        let is_hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
        while let Some(at) = rest.as_bytes().windows(2).position(is_hump) {
            parts.push(&rest[..=at]);
            rest = &rest[at + 1..];
        }
        parts.push(rest);
    }
    parts
}

/// A few words before and after a place, as far as the line and, in markup, the text goes.
pub fn words_around(text: &str, place: Range<usize>, is_markup: bool) -> [String; 2] {
    const REACH: usize = 40;
    let before = &text[text.ceil_char_boundary(place.start.saturating_sub(REACH))..place.start];
    let after = &text[place.end..text.floor_char_boundary(place.end + REACH)];
    let is_edge = |c: char| c == '\n' || (is_markup && matches!(c, '<' | '>'));
    let before = before
        .rsplit_once(is_edge)
        .or(before.split_once(' ').filter(|_| place.start > REACH))
        .map_or(before, |(_, words)| words);
    let after = after
        .split_once(is_edge)
        .or(after
            .rsplit_once(' ')
            .filter(|_| place.end + REACH < text.len()))
        .map_or(after, |(words, _)| words);
    [before.to_owned(), after.to_owned()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_character_agree_and_entities_stay() {
        assert_eq!(
            canonical("caf&#233; &#x26; &quot;x&gt;\n   y"),
            canonical("café &amp; \"x> y")
        );
        assert_ne!(canonical("&co;"), canonical("&amp;co;"));
        assert_ne!(canonical("a  b"), canonical("a b"));
    }

    #[test]
    fn a_name_is_split_at_marks_and_capitals() {
        assert_eq!(
            name_parts("x:numberOf_rowID"),
            ["number", "Of", "row", "ID"]
        );
        assert_eq!(name_parts("größe"), ["größe"]);
    }

    #[test]
    fn only_spaced_words_fuse() {
        assert!(fuses("old", "barn", true));
        assert!(!fuses("我", "barn", true) && !fuses("old", "我", true));
    }
}
