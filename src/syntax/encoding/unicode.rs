//! UTF-8 with stray bytes in it, UTF-16 and UTF-32.

use super::BOM;
use super::escape::{self, Piece, STRAY};

/// The encodings whose units are wider than a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wide {
    Utf16Le,
    Utf16Be,
    Utf32Le,
    Utf32Be,
}

impl Wide {
    pub(super) fn width(self) -> usize {
        match self {
            Self::Utf16Le | Self::Utf16Be => 2,
            Self::Utf32Le | Self::Utf32Be => 4,
        }
    }

    pub(super) fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let shift_in = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        bytes
            .chunks_exact(self.width())
            .map(move |unit| match self {
                Self::Utf16Le | Self::Utf32Le => unit.iter().rev().fold(0, shift_in),
                Self::Utf16Be | Self::Utf32Be => unit.iter().fold(0, shift_in),
            })
    }

    fn write(self, text: &str, out: &mut Vec<u8>) {
        let points = text.chars().map(u32::from);
        match self {
            Self::Utf16Le => out.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
            Self::Utf16Be => out.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
            Self::Utf32Le => out.extend(points.flat_map(u32::to_le_bytes)),
            Self::Utf32Be => out.extend(points.flat_map(u32::to_be_bytes)),
        }
    }
}

pub(super) fn decode_wide(bytes: &[u8], wide: Wide, bom: bool) -> Option<String> {
    let bytes = bytes.get(usize::from(bom) * wide.width()..)?;
    let utf16 = |encoding: &'static encoding_rs::Encoding| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
        Some(text.into_owned())
    };
    let text: String = match wide {
        _ if bytes.len() % wide.width() != 0 => None,
        Wide::Utf16Le => utf16(encoding_rs::UTF_16LE),
        Wide::Utf16Be => utf16(encoding_rs::UTF_16BE),
        Wide::Utf32Le | Wide::Utf32Be => wide.units(bytes).map(char::from_u32).collect(),
    }?;
    (!text.contains('\0')).then(|| escape::quote(text))
}

pub(super) fn encode_wide(text: &str, wide: Wide, bom: bool) -> Vec<u8> {
    let mut out = Vec::with_capacity((text.len() + 1) * wide.width());
    if bom {
        wide.write(BOM, &mut out);
    }
    let emit = |piece: Piece| {
        if let Piece::Text(_, text) = piece {
            wide.write(text, &mut out);
        }
    };
    escape::split(text, |_| None, emit);
    out
}

/// Whether invalid UTF-8 is better read as UTF-8 with a few bytes pasted in from elsewhere, so that
/// one such byte does not turn every other accented letter into two.
pub(super) fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut sound, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
        stray += usize::from(!chunk.invalid().is_empty());
    }
    sound >= stray
}

pub(super) fn decode_flawed_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        escape::push_quoted(&mut text, chunk.valid());
        for &byte in chunk.invalid() {
            escape::push_spelt(&mut text, STRAY, &[byte]);
        }
    }
    text
}

pub(super) fn encode_utf8(mut text: String, bom: bool) -> Vec<u8> {
    if bom {
        text.reserve_exact(BOM.len());
        text.insert_str(0, BOM);
    }
    if escape::find(&text).is_none() {
        return text.into_bytes();
    }
    let mut out = Vec::with_capacity(text.len());
    let meaning = |bytes: &[u8]| matches!(bytes, [0x80..=0xFF]).then(|| STRAY.into());
    escape::split(&text, meaning, |piece| match piece {
        Piece::Text(_, text) => out.extend_from_slice(text.as_bytes()),
        Piece::Bytes(bytes) => out.extend_from_slice(bytes),
    });
    out
}
