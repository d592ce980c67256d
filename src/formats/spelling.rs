//! Reading a member's bytes as XML or text, and writing them again.

use serde::{Deserialize, Serialize};

use super::xml::Document;
use crate::syntax::{
    Encoding, Form, LineEnd, Malformed, Summary, check, declaration_len, decode, encode,
    looks_binary, unencodable,
};

/// Bytes that were read as text.
#[derive(Debug, Clone)]
pub struct Decoded {
    pub text: String,
    pub form: Form,
    /// What the XML check saw, or why the text is not XML.
    pub summary: Result<Summary, Malformed>,
}

impl Decoded {
    pub fn new(text: String, form: Form) -> Decoded {
        Decoded {
            summary: check(&text),
            text,
            form,
        }
    }

    pub(super) fn of(bytes: &[u8]) -> Option<Decoded> {
        let (text, form) = (!looks_binary(bytes)).then(|| decode(bytes.to_vec()).ok())??;
        Some(Decoded::new(text, form))
    }

    /// The name of the root, if it is XML and has only one.
    pub(super) fn root(&self) -> Option<&str> {
        let summary = self.summary.as_ref().ok()?;
        (summary.roots == 1).then_some(&summary.root_name)
    }

    pub(super) fn spelling(&self) -> Spelling {
        let len = self.root().map_or(0, |_| declaration_len(&self.text));
        Spelling {
            form: form_name(&self.form),
            declaration: self.text[..len].to_owned(),
        }
    }
}

/// How a member's text is written. It is layout, so it never makes a conflict.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spelling {
    /// As [`form_name`] gives it.
    pub form: String,
    /// The XML declaration, which has to agree with the form.
    pub declaration: String,
}

impl Spelling {
    /// As one value of a normal form, unless it is UTF-8 with no declaration.
    pub fn value(&self) -> Option<String> {
        Some([&*self.form, &self.declaration].concat())
            .filter(|value| *value != form_name(&Form::default()))
    }

    pub fn from_value(value: &str) -> Spelling {
        let (form, declaration) = value.split_at(value.find('<').unwrap_or(value.len()));
        Spelling {
            form: form.to_owned(),
            declaration: declaration.to_owned(),
        }
    }
}

/// Such as `UTF-8`, or `UTF-16LE bom crlf`.
pub fn form_name(form: &Form) -> String {
    let line_end = match form.line_end {
        LineEnd::AsIs => "",
        LineEnd::CrLf => " crlf",
        LineEnd::Cr => " cr",
    };
    let bom = if form.bom { " bom" } else { "" };
    [form.encoding.name(), bom, line_end].concat()
}

pub fn form_named(name: &str) -> Form {
    let has = |word| name.split(' ').any(|part| part == word);
    let encoding = name.split(' ').next().and_then(Encoding::from_name);
    Form {
        encoding: encoding.unwrap_or_default(),
        bom: has("bom"),
        line_end: match (has("crlf"), has("cr")) {
            (true, _) => LineEnd::CrLf,
            (_, true) => LineEnd::Cr,
            _ => LineEnd::AsIs,
        },
    }
}

/// Text in `form`, or in UTF-8 if a merge has brought in a character that the form lacks.
pub fn spell_text(text: String, mut form: Form) -> Vec<u8> {
    if !unencodable(&text, form.encoding).is_empty() {
        form.encoding = Encoding::default();
    }
    encode(text, &form)
}

/// XML as `spelling` says, whatever its own declaration, or else in UTF-8.
pub fn spell_xml(mut text: String, spelling: Option<&Spelling>) -> Vec<u8> {
    let own = ..declaration_len(&text);
    let wanted = spelling.map(|spelling| (form_named(&spelling.form), &spelling.declaration));
    if let Some((form, declaration)) = wanted
        && unencodable(&text, form.encoding).is_empty()
    {
        text.replace_range(own, declaration);
        return encode(text, &form);
    }
    let declaration = text[own].to_ascii_lowercase();
    if declaration.contains("encoding") && !declaration.contains("utf-8") {
        text.replace_range(own, Document::DECLARATION);
    }
    encode(text, &Form::default())
}
