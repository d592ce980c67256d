//! The shapes that a text file may have, and that a merge has to keep: JSON, and rows of cells.

use std::collections::BTreeSet;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

/// What is known of a text that is a JSON object or array.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Json {
    /// Whether no object has a name twice.
    pub has_unique_names: bool,
}

const SOUND: Json = Json {
    has_unique_names: true,
};

impl Json {
    pub fn check(text: &str) -> Option<Json> {
        if !text.trim_ascii_start().starts_with(['{', '[']) {
            return None;
        }
        // What nests too deeply, or has too large a number, to be looked into may still be valid.
        serde_json::from_str(text).ok().or_else(|| {
            let skipped = serde_json::from_str::<serde::de::IgnoredAny>(text);
            skipped.ok().map(|_| Json {
                has_unique_names: false,
            })
        })
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Json, D::Error> {
        from.deserialize_any(SOUND)
    }
}

macro_rules! accept {
    ($($method:ident($($value:ty)?),)*) => {
        $(fn $method<E>(self $(, _: $value)?) -> Result<Json, E> {
            Ok(self)
        })*
    };
}

impl<'de> Visitor<'de> for Json {
    type Value = Json;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("any value")
    }

    accept![
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str),
    ];

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut values: A) -> Result<Json, A::Error> {
        while let Some(value) = values.next_element::<Json>()? {
            self.has_unique_names &= value.has_unique_names;
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Json, A::Error> {
        let mut names = BTreeSet::new();
        while let Some((name, value)) = members.next_entry::<compact_str::CompactString, Json>()? {
            self.has_unique_names &= value.has_unique_names && names.insert(name);
        }
        Ok(self)
    }
}

/// Whether a text is at least three rows that all have the same number of cells, and more than one.
pub fn is_rectangular(text: &str, separator: u8) -> bool {
    let (mut width, mut rows) = (None, 0);
    let (mut separators, mut is_quoted, mut is_blank) = (0, false, true);
    for byte in text.bytes().chain(*b"\n") {
        match byte {
            b'"' if separator != b'\t' => is_quoted = !is_quoted,
            b'\n' if !is_quoted && is_blank => continue,
            b'\n' if !is_quoted => {
                if separators == 0 || *width.get_or_insert(separators) != separators {
                    return false;
                }
                (rows, separators, is_blank) = (rows + 1, 0, true);
                continue;
            }
            _ => separators += usize::from(byte == separator && !is_quoted),
        }
        is_blank &= byte == b'\r';
    }
    rows >= 3 && !is_quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_is_told_from_what_only_looks_like_it() {
        let unique = |text: &str| Json::check(text).map(|json| json.has_unique_names);
        assert_eq!(
            unique(r#" {"a": [1, 2.5, null, {"a": "é"}], "b": true}"#),
            Some(true)
        );
        assert_eq!(unique(r#"[{"a": 1, "\u0061": 2}]"#), Some(false));
        assert_eq!(
            unique(&["[".repeat(5000), "]".repeat(5000)].concat()),
            Some(false)
        );
        for text in ["[1,]", "[section]", "{} {}", "12", ""] {
            assert_eq!(unique(text), None, "{text}");
        }
    }

    #[test]
    fn a_separator_in_quotes_is_text() {
        assert!(is_rectangular("a,b\r\n\"c,\nd\",e\r\n\r\n,\r\n", b','));
        assert!(!is_rectangular("a,b\nc,d,e\nf,g", b','));
        assert!(!is_rectangular("a\nb\nc", b','));
    }
}
