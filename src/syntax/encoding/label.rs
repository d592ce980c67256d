//! The encodings that we know, and their names.

use super::legacy::{self, Legacy};
use super::unicode::Wide;

/// A character encoding. The default is UTF-8.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Default)]
pub struct Encoding(pub(super) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Default)]
pub(super) enum Kind {
    #[default]
    Utf8,
    Wide(Wide),
    Legacy(Legacy),
}

impl Encoding {
    /// What text that is not UTF-8 and names no encoding is taken to be.
    pub(super) const GUESS: Self = Self(Kind::Legacy(legacy::GUESS));

    /// The name that is stored, which is also valid in an XML declaration.
    pub fn name(self) -> &'static str {
        match self.0 {
            Kind::Utf8 => "UTF-8",
            Kind::Wide(Wide::Utf16Le) => "UTF-16LE",
            Kind::Wide(Wide::Utf16Be) => "UTF-16BE",
            Kind::Wide(Wide::Utf32Le) => "UTF-32LE",
            Kind::Wide(Wide::Utf32Be) => "UTF-32BE",
            Kind::Legacy(Legacy::Ascii) => "US-ASCII",
            Kind::Legacy(Legacy::Iso(name, _)) => name,
            Kind::Legacy(Legacy::Web(encoding)) => encoding.name(),
        }
    }

    /// The encoding of this name or of one of its usual aliases, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        let mut bare = name.to_ascii_lowercase();
        bare.retain(|c| !matches!(c, '-' | '_' | ' '));
        let iso = |name, superset| Kind::Legacy(Legacy::Iso(name, superset));
        let web = |encoding| Kind::Legacy(Legacy::Web(encoding));
        Some(Self(match bare.as_str() {
            "utf8" => Kind::Utf8,
            "utf16" | "utf16le" => Kind::Wide(Wide::Utf16Le),
            "utf16be" => Kind::Wide(Wide::Utf16Be),
            "utf32" | "utf32le" => Kind::Wide(Wide::Utf32Le),
            "utf32be" => Kind::Wide(Wide::Utf32Be),
            "usascii" | "ascii" | "ansix3.41968" | "iso646us" => Kind::Legacy(Legacy::Ascii),
            "iso88591" | "iso88591:1987" | "latin1" | "l1" | "isoir100" | "csisolatin1"
            | "cp819" | "ibm819" => iso("ISO-8859-1", encoding_rs::WINDOWS_1252),
            "iso88599" | "iso88599:1989" | "latin5" | "l5" | "isoir148" | "csisolatin5" => {
                iso("ISO-8859-9", encoding_rs::WINDOWS_1254)
            }
            "iso885911" | "tis620" => iso("ISO-8859-11", encoding_rs::WINDOWS_874),
            "cp932" => web(encoding_rs::SHIFT_JIS),
            "cp936" | "ms936" | "euccn" => web(encoding_rs::GBK),
            "cp949" | "ms949" => web(encoding_rs::EUC_KR),
            "cp950" | "ms950" => web(encoding_rs::BIG5),
            "cp874" => web(encoding_rs::WINDOWS_874),
            "macroman" => web(encoding_rs::MACINTOSH),
            "latin9" => web(encoding_rs::ISO_8859_15),
            _ => {
                let find =
                    |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
                match find(name).or_else(|| find(&bare))? {
                    found if found == encoding_rs::UTF_8 => Kind::Utf8,
                    found if found == encoding_rs::UTF_16LE => Kind::Wide(Wide::Utf16Le),
                    found if found == encoding_rs::UTF_16BE => Kind::Wide(Wide::Utf16Be),
                    found => web(found),
                }
            }
        }))
    }
}
