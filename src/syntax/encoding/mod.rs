//! Turns a file's bytes into text and back without losing one of them.
//!
//! The law is `encode(decode(bytes)) == bytes` whenever `decode` succeeds.

mod escape;
mod label;
mod legacy;
mod line_end;
mod sniff;
#[cfg(test)]
mod tests;
mod unicode;

pub use escape::is_escape;
pub use label::Encoding;
pub use line_end::LineEnd;
pub use sniff::looks_binary;

use super::Malformed;
use label::Kind;

const BOM: &str = "\u{FEFF}";

/// How a text is spelt in bytes.
#[derive(Clone, Debug, PartialEq, Eq, Default)]
pub struct Form {
    pub encoding: Encoding,
    pub bom: bool,
    pub line_end: LineEnd,
}

impl Form {
    /// Why a strict XML parser would refuse the bytes that `text` was decoded from: some belong to
    /// no character, or they are in a single-byte encoding that the file does not declare.
    pub fn lapse(&self, text: &str) -> Option<Malformed> {
        let declared = sniff::declared(text.as_bytes()).unwrap_or_default();
        let guessed = self.encoding == Encoding::GUESS && declared != self.encoding;
        let (at, expected) = match guessed {
            true => (text.find(|c: char| !c.is_ascii())?, declared),
            false => (escape::first_stray(text)?, self.encoding),
        };
        let span = at..text.ceil_char_boundary(at + 1);
        let message = format!("this character is not saved as {}", expected.name());
        Some(Malformed::new(text, span, message))
    }
}

/// Reads `bytes` as text without its BOM, or hands them back if they are binary.
pub fn decode(bytes: Vec<u8>) -> Result<(String, Form), Vec<u8>> {
    if looks_binary(&bytes) {
        return Err(bytes);
    }
    let (mut text, encoding, bom) = match sniff::wide(&bytes) {
        Some((wide, bom)) => match unicode::decode_wide(&bytes, wide, bom) {
            Some(text) => (text, Encoding(Kind::Wide(wide)), bom),
            None => return Err(bytes),
        },
        None if memchr::memchr(0, &bytes).is_some() => return Err(bytes),
        None => decode_narrow(bytes),
    };
    let line_end = line_end::unify(&mut text);
    let form = Form {
        encoding,
        bom,
        line_end,
    };
    Ok((text, form))
}

/// Decodes bytes in which ASCII stands for itself, and tells the encoding and if there was a BOM.
fn decode_narrow(mut bytes: Vec<u8>) -> (String, Encoding, bool) {
    let bom = bytes.starts_with(BOM.as_bytes());
    if bom {
        bytes.drain(..BOM.len());
    } else if let Some(encoding @ Encoding(Kind::Legacy(legacy))) = sniff::declared(&bytes)
        && let Some(text) = legacy.decode(&bytes)
    {
        return (text, encoding, false);
    }
    let bytes = match String::from_utf8(bytes) {
        Ok(text) => return (escape::quote(text), Encoding::default(), bom),
        Err(error) => error.into_bytes(),
    };
    if bom || unicode::is_mostly_utf8(&bytes) {
        return (
            unicode::decode_flawed_utf8(&bytes),
            Encoding::default(),
            bom,
        );
    }
    (legacy::GUESS.decode_units(&bytes), Encoding::GUESS, false)
}

/// Spells `text` in `form`. A character that the encoding lacks becomes a character reference.
pub fn encode(text: String, form: &Form) -> Vec<u8> {
    let text = line_end::restore(text, form.line_end);
    match form.encoding.0 {
        Kind::Utf8 => unicode::encode_utf8(text, form.bom),
        Kind::Wide(wide) => unicode::encode_wide(&text, wide, form.bom),
        Kind::Legacy(legacy) => legacy.encode(&text),
    }
}

/// The byte offsets of the characters of `text` that `encoding` cannot hold.
pub fn unencodable(text: &str, encoding: Encoding) -> Vec<usize> {
    match encoding.0 {
        Kind::Utf8 | Kind::Wide(_) => Vec::new(),
        Kind::Legacy(legacy) => legacy.unencodable(text),
    }
}
