//! The gzip format of RFC 1952: a header, one deflate stream, and its checksum and size.

use super::deflate::{Failure, deflate, inflate};
use super::{Entry, Header, Unopened};
use crate::syntax::looks_binary;

/// The magic number, the method, no flags, no time, and an unknown system.
const HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 255];
const HAS_CHECKSUM: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;

fn header_len(bytes: &[u8]) -> Option<usize> {
    let (flags, mut len) = (*bytes.get(3)?, HEADER.len());
    if flags & HAS_EXTRA != 0 {
        len += 2 + usize::from(u16::from_le_bytes(*bytes.get(len..)?.first_chunk()?));
    }
    for flag in [HAS_NAME, HAS_COMMENT] {
        if flags & flag != 0 {
            len += memchr::memchr(0, bytes.get(len..)?)? + 1;
        }
    }
    len += if flags & HAS_CHECKSUM != 0 { 2 } else { 0 };
    (len <= bytes.len()).then_some(len)
}

fn trailer(content: &[u8]) -> Vec<u8> {
    [crc32fast::hash(content), content.len() as u32]
        .map(u32::to_le_bytes)
        .concat()
}

pub fn read(bytes: &[u8], room: usize) -> Result<Entry, Unopened> {
    let cut = || Unopened::Broken("this gzip file is cut short".to_owned());
    let damaged = || Unopened::Broken("this gzip file is damaged".to_owned());
    let start = header_len(bytes).ok_or_else(cut)?;
    // The size at the end is only a hint until it has been checked.
    let claimed = bytes
        .last_chunk()
        .map_or(0, |size| u32::from_le_bytes(*size));
    let expected = (claimed as usize).min(bytes.len().saturating_mul(32));
    let inflated = inflate(&bytes[start..], expected, room).map_err(|failure| match failure {
        Failure::CutShort => cut(),
        Failure::Damaged => damaged(),
        Failure::TooLarge => Unopened::Whole,
    })?;
    let end = start + inflated.consumed;
    let after = bytes.get(end..).unwrap_or_default();
    let (sums, rest) = after.split_at_checked(8).ok_or_else(cut)?;
    if sums != trailer(&inflated.content) {
        return Err(damaged());
    } else if !rest.is_empty() || looks_binary(&inflated.content) {
        // Several streams in a row are often blocks that an index points into.
        return Err(Unopened::Whole);
    }
    Ok(Entry {
        name: String::new(),
        header: Header::new(false),
        stream: start..end,
        inflated: inflated.content,
    })
}

/// What a gzip stream inside a file holds, if that is no more than `limit` bytes.
pub fn unpack(bytes: &[u8], limit: usize) -> Option<Vec<u8>> {
    let stream = bytes.get(header_len(bytes)?..)?;
    Some(inflate(stream, bytes.len(), limit).ok()?.content)
}

pub fn write(content: &[u8]) -> Vec<u8> {
    [&HEADER[..], &deflate(content), &trailer(content)].concat()
}
