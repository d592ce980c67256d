//! The encodings that hold only a part of Unicode, read and written a character at a time.
//!
//! Whole-text conversion would be simpler, but it picks its own spelling of a character and writes
//! look-alikes for some that it lacks (`¥` becomes `\` in Shift_JIS).

use compact_str::CompactString;
use encoding_rs::{Encoding, ISO_2022_JP};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::escape::{self, Piece, STRAY};

/// It gives every byte a character, and is the commonest among files that name no encoding.
pub(super) const GUESS: Legacy = Legacy::Web(&encoding_rs::WINDOWS_1252_INIT);
const LONGEST_UNIT: usize = 4;

/// The bytes of one character.
type Unit = SmallVec<u8, LONGEST_UNIT>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Legacy {
    Ascii,
    /// An ISO encoding that browsers replace by a Windows superset, which has letters at 0x80..0xA0.
    Iso(&'static str, &'static Encoding),
    /// An encoding as browsers define it.
    Web(&'static Encoding),
}

impl Legacy {
    /// The text, unless the bytes are plainly in another encoding or could not be written back.
    pub(super) fn decode(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Ascii if !bytes.is_ascii() => None,
            _ if self.is_stateful() => {
                let text =
                    ISO_2022_JP.decode_without_bom_handling_and_without_replacement(bytes)?;
                (self.encode(&text) == bytes).then(|| text.into_owned())
            }
            _ => Some(self.decode_units(bytes)),
        }
    }

    pub(super) fn decode_units(self, mut bytes: &[u8]) -> String {
        let mut text = String::with_capacity(bytes.len());
        let mut known: HashMap<&[u8], Option<String>> = HashMap::default();
        loop {
            let (ascii, rest) = bytes.split_at(Encoding::ascii_valid_up_to(bytes));
            text.push_str(str::from_utf8(ascii).unwrap_or_default());
            if rest.is_empty() {
                return text;
            }
            let length = (1..=LONGEST_UNIT.min(rest.len())).find(|&length| {
                let unit = &rest[..length];
                // Longer units are rare, and too many to remember when the bytes are noise.
                let read = match length {
                    1 | 2 => &*known.entry(unit).or_insert_with(|| self.read(unit)),
                    _ => &self.read(unit),
                };
                read.as_ref().map(|read| text.push_str(read)).is_some()
            });
            if length.is_none() {
                escape::push_spelt(&mut text, STRAY, &rest[..1]);
            }
            bytes = &rest[length.unwrap_or(1)..];
        }
    }

    pub(super) fn encode(self, text: &str) -> Vec<u8> {
        let mut out = Vec::with_capacity(text.len());
        let mut known = HashMap::default();
        self.split(text, |piece| match piece {
            Piece::Bytes(bytes) => out.extend_from_slice(bytes),
            Piece::Text(_, mut text) => loop {
                let (ascii, rest) = text.split_at(Encoding::ascii_valid_up_to(text.as_bytes()));
                out.extend_from_slice(ascii.as_bytes());
                let Some(c) = rest.chars().next() else { break };
                let (letter, after) = rest.split_at(c.len_utf8());
                match known.entry(c).or_insert_with(|| self.spell(letter)) {
                    Some(_) if self.is_stateful() => out.extend_from_slice(letter.as_bytes()),
                    Some(unit) => out.extend_from_slice(unit),
                    None => out.extend(format!("&#x{:X};", u32::from(c)).bytes()),
                }
                text = after;
            },
        });
        if self.is_stateful() {
            return ISO_2022_JP.encode(&String::from_utf8_lossy(&out)).0.into();
        }
        out
    }

    pub(super) fn unencodable(self, text: &str) -> Vec<usize> {
        let mut offsets = Vec::new();
        let mut known = HashMap::default();
        self.split(text, |piece| {
            let Piece::Text(start, text) = piece else {
                return;
            };
            for (at, c) in text.char_indices().filter(|(_, c)| !c.is_ascii()) {
                let lacks = || self.spell(c.encode_utf8(&mut [0; 4])).is_none();
                if *known.entry(c).or_insert_with(lacks) {
                    offsets.push(start + at);
                }
            }
        });
        offsets
    }

    /// Whether a character's bytes depend on those before it.
    fn is_stateful(self) -> bool {
        self == Self::Web(ISO_2022_JP)
    }

    fn split(self, text: &str, emit: impl FnMut(Piece)) {
        let meaning = |unit: &[u8]| match unit {
            _ if self.is_stateful() || self == Self::Ascii => None,
            [0x80..=0xFF] => self.meaning(unit).or_else(|| Some(STRAY.into())),
            [0x80..=0xFF, ..] => self.meaning(unit),
            _ => None,
        };
        escape::split(text, meaning, emit);
    }

    /// What a unit becomes in the text, with its escapes if it needs any.
    fn read(self, unit: &[u8]) -> Option<String> {
        let meaning = self.meaning(unit)?;
        let mut text = String::new();
        if self.spell(&meaning).is_some_and(|usual| *usual == *unit) {
            escape::push_quoted(&mut text, &meaning);
        } else {
            escape::push_spelt(&mut text, &meaning, unit);
        }
        Some(text)
    }

    fn meaning(self, unit: &[u8]) -> Option<CompactString> {
        match (self, unit) {
            (Self::Ascii, _) => None,
            (Self::Iso(..), &[byte @ 0x80..0xA0]) => Some([char::from(byte)].iter().collect()),
            (Self::Iso(_, encoding) | Self::Web(encoding), _) => encoding
                .decode_without_bom_handling_and_without_replacement(unit)
                .map(CompactString::from),
        }
    }

    /// The usual bytes of a character beyond ASCII, if they read back as that character.
    fn spell(self, letter: &str) -> Option<Unit> {
        let unit = match (self, letter.chars().next()?) {
            (Self::Ascii, _) => return None,
            (Self::Iso(..), c @ '\u{80}'..'\u{A0}') => Unit::from(&[u8::try_from(c).ok()?]),
            (Self::Iso(_, encoding) | Self::Web(encoding), _) => {
                Unit::from(&*encoding.encode(letter).0)
            }
        };
        (self.meaning(&unit)? == letter).then_some(unit)
    }
}
