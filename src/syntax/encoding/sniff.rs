//! Tells from a file's first bytes whether it is text, and in which encoding.

use super::Encoding;
use super::unicode::Wide;

/// How much of a file decides whether it is binary.
const HEAD: usize = 8 * 1024;
/// UTF-32LE comes first because its BOM starts with that of UTF-16LE.
const WIDE: [Wide; 4] = [Wide::Utf32Le, Wide::Utf32Be, Wide::Utf16Le, Wide::Utf16Be];

/// Whether a file that starts with these 8 KiB is certainly no text, so that it can be streamed.
pub fn looks_binary(head: &[u8]) -> bool {
    let head = &head[..head.len().min(HEAD)];
    match wide(head) {
        Some((wide, _)) => wide.units(head).any(|unit| unit == 0),
        // A PDF may be all text, but it lists byte offsets that a merge would make wrong.
        None => head.contains(&0) || head.starts_with(b"%PDF-"),
    }
}

/// The wide encoding that the bytes are in, if any, and whether they start with a BOM.
pub(super) fn wide(bytes: &[u8]) -> Option<(Wide, bool)> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let marked = |wide: &Wide| wide.units(head).next() == Some(0xFEFF);
    if let Some(wide) = WIDE.into_iter().find(marked) {
        return Some((wide, true));
    }
    if !head.contains(&0) {
        return None;
    }
    let wide = WIDE.into_iter().find(|&wide| reads_as_text(head, wide))?;
    Some((wide, false))
}

/// Without a BOM, wide text has no control characters, and starts with a tag or is mostly ASCII.
fn reads_as_text(head: &[u8], wide: Wide) -> bool {
    let is_space = |unit: &u32| matches!(unit, 0x9 | 0xA | 0xD | 0x20);
    let is_text = |unit: u32| is_space(&unit) || (0x20..=0x10_FFFF).contains(&unit);
    let count = head.len() / wide.width();
    count >= 4
        && wide.units(head).all(is_text)
        && (wide.units(head).find(|unit| !is_space(unit)) == Some(u32::from(b'<'))
            || wide.units(head).filter(|&unit| unit < 0x7F).count() * 2 > count)
}

/// The known encoding that the XML declaration at the start of `bytes` names.
pub(super) fn declared(bytes: &[u8]) -> Option<Encoding> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let rest = head.trim_ascii_start().strip_prefix(b"<?xml")?;
    rest.first().filter(|byte| byte.is_ascii_whitespace())?;
    let declaration = str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    let (_, rest) = declaration.split_once("encoding")?;
    let value = rest.trim_start().strip_prefix('=')?.trim_start();
    let (name, _) = value.strip_prefix(['"', '\''])?.split_once(['"', '\''])?;
    Encoding::from_name(name)
}
