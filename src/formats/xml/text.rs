//! Character data and attribute values: what they say, and how the file spelt it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;

use compact_str::CompactString;

/// Where a text stands, which decides what has to be escaped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting {
    Content,
    /// An attribute's value, inside this quote.
    Quoted(u8),
}

/// A text with its references resolved. Texts that say the same are equal, however they are spelt.
#[derive(Clone, Default)]
pub struct Text {
    value: CompactString,
    /// The source, if writing the value would not give it back.
    spelling: Option<Box<(Setting, String)>>,
}

impl Text {
    pub fn as_str(&self) -> &str {
        &self.value
    }

    pub fn is_blank(&self) -> bool {
        self.value.bytes().all(crate::syntax::is_space)
    }

    /// Reads source text. A reference to an entity of the DTD stays as it is written.
    pub(super) fn read(source: &str, setting: Setting) -> Text {
        let is_marked = |byte: u8| setting.escape(byte).is_some();
        if !source.bytes().any(is_marked) {
            return source.into();
        }
        Text::spelt(resolve(source, setting), source, setting)
    }

    pub(super) fn spelt(value: String, source: &str, setting: Setting) -> Text {
        let mut usual = String::with_capacity(source.len());
        escape(&value, setting, &mut usual);
        Text {
            value: value.into(),
            spelling: (usual != source).then(|| Box::new((setting, source.to_owned()))),
        }
    }

    pub(super) fn write(&self, setting: Setting, out: &mut String) {
        match self.spelling.as_deref() {
            Some((read_in, source)) if *read_in == setting => out.push_str(source),
            _ => escape(&self.value, setting, out),
        }
    }
}

impl Setting {
    #[inline]
    fn escape(self, byte: u8) -> Option<&'static str> {
        match (byte, self) {
            (b'&', _) => Some("&amp;"),
            (b'<', _) => Some("&lt;"),
            (b'>', _) => Some("&gt;"),
            (b'\r', _) => Some("&#13;"),
            (b'\n', Setting::Quoted(_)) => Some("&#10;"),
            (b'\t', Setting::Quoted(_)) => Some("&#9;"),
            (b'"', Setting::Quoted(b'"')) => Some("&quot;"),
            (b'\'', Setting::Quoted(b'\'')) => Some("&apos;"),
            _ => None,
        }
    }
}

pub(super) fn escape(value: &str, setting: Setting, out: &mut String) {
    let mut done = 0;
    for (at, byte) in value.bytes().enumerate() {
        if let Some(reference) = setting.escape(byte) {
            out.push_str(&value[done..at]);
            out.push_str(reference);
            done = at + 1;
        }
    }
    out.push_str(&value[done..]);
}

/// What a parser makes of `source`: references are resolved, and line ends are normalised.
fn resolve(source: &str, setting: Setting) -> String {
    let is_value = setting != Setting::Content;
    let (mut value, mut rest) = (String::with_capacity(source.len()), source);
    while let Some(at) = rest.find(['&', '\r', '\n', '\t']) {
        value.push_str(&rest[..at]);
        rest = &rest[at..];
        let (c, len) = match rest.as_bytes() {
            [b'&', ..] => crate::syntax::reference(rest).unwrap_or(('&', 1)),
            [b'\r', b'\n', ..] => (if is_value { ' ' } else { '\n' }, 2),
            _ if is_value => (' ', 1),
            [b'\t', ..] => ('\t', 1),
            _ => ('\n', 1),
        };
        value.push(c);
        rest = &rest[len..];
    }
    value + rest
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.value
    }
}

impl<T: Into<CompactString>> From<T> for Text {
    fn from(value: T) -> Text {
        Text {
            value: value.into(),
            spelling: None,
        }
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Text) -> bool {
        self.value == other.value
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
