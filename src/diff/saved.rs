//! A file as it was saved, read as what its content says it is.

use crate::crdt::Source;
use crate::formats::{Inside, Packed, Packing};
use crate::syntax::{Form, Malformed, Summary, check, declaration_len, decode};
use crate::view::{Body, FileKind, FileView, Scope, repair};

#[derive(Debug, Clone)]
pub enum Saved {
    Text(Box<Text>),
    Blob(Body),
}

#[derive(Debug, Clone)]
pub struct Text {
    pub text: Source,
    pub form: Form,
    /// What the XML check saw, or why the text is not XML.
    pub summary: Result<Summary, Malformed>,
    /// How the text becomes the file. Without one, the file's own stays.
    pub packing: Option<Packing>,
    /// Whether it is the normal form of the very file that it is recorded over.
    pub is_conversion: bool,
}

impl Saved {
    /// Reads bytes as XML or as text, or hands them back if they are neither.
    pub fn read(bytes: Vec<u8>) -> Result<Saved, Vec<u8>> {
        decode(bytes).map(|(text, form)| Saved::plain(text, form))
    }

    /// A file that is its text, and no normal form.
    pub fn plain(text: String, form: Form) -> Saved {
        Saved::packed_as(text, form, Packing::default())
    }

    pub(super) fn packed_as(text: String, form: Form, packing: Packing) -> Saved {
        Saved::Text(Box::new(Text {
            packing: Some(packing),
            ..Text::new(text, form)
        }))
    }

    pub fn blob(hash: [u8; 32], size: u64) -> Saved {
        Saved::Blob(Body {
            kind: FileKind::Binary,
            hash,
            size,
        })
    }

    /// A file of the view as it would be written, with `text` in place of its own.
    pub fn like(file: &FileView, mut text: String) -> Saved {
        if file.body.kind == FileKind::Binary {
            return Saved::Blob(file.body);
        }
        let mut form = file.form.clone();
        repair(&mut text, file.body.kind, &mut form, &file.scope);
        Saved::packed_as(text, form, file.packing.clone())
    }

    pub fn packed(&self) -> Option<Packed<'_>> {
        let text = self.text()?;
        Some(Packed {
            text: &text.text,
            form: &text.form,
            packing: text.packing.as_ref()?,
        })
    }

    pub fn kind(&self) -> FileKind {
        self.text().map_or(FileKind::Binary, Text::kind)
    }

    pub fn text(&self) -> Option<&Text> {
        match self {
            Saved::Text(text) => Some(text),
            Saved::Blob(_) => None,
        }
    }

    /// Its text if it is XML, by which its profile is known.
    pub fn markup(&self) -> &str {
        let xml = self.text().filter(|text| text.kind() == FileKind::Xml);
        xml.map_or("", |xml| &xml.text)
    }

    /// Whether the view shows exactly this file.
    pub fn is_shown_by(&self, file: &FileView) -> bool {
        match self {
            Saved::Blob(body) => file.body == *body,
            Saved::Text(saved) => {
                let scope = saved.scope();
                let allows = Scope {
                    spares: Default::default(),
                    ..file.scope.clone()
                } == scope;
                file.body.kind == saved.kind()
                    && file.form == saved.form
                    && allows
                    && saved
                        .packing
                        .as_ref()
                        .is_none_or(|packing| *packing == file.packing)
                    && file.text == *saved.text
            }
        }
    }
}

impl Text {
    pub fn new(text: String, form: Form) -> Text {
        Text {
            summary: check(&text),
            text: text.into(),
            form,
            packing: None,
            is_conversion: false,
        }
    }

    pub fn inside(&self) -> Inside<'_> {
        Inside::of(&self.text, &self.packing.clone().unwrap_or_default())
    }

    /// Whether a file can be edited into this one, rather than be replaced by it.
    pub fn is_like(&self, file: &FileView) -> bool {
        let is_packed_alike = |packing: &Packing| packing.is_like(&file.packing);
        // Two sites may convert one file at once. What both delete is gone, but what both write
        // would be rivals as soon as one edits it, where two equal bodies are twins.
        let only_deletes = || {
            let mut old = file.text.bytes();
            self.text.bytes().all(|byte| old.any(|was| was == byte))
        };
        file.body.kind == self.kind()
            && self.packing.as_ref().is_none_or(is_packed_alike)
            && (!self.is_conversion || only_deletes())
    }

    pub fn kind(&self) -> FileKind {
        if self.summary.is_ok() {
            FileKind::Xml
        } else {
            FileKind::Text
        }
    }

    pub fn declaration(&self) -> &str {
        &self.text[..if self.summary.is_ok() {
            declaration_len(&self.text)
        } else {
            0
        }]
    }

    pub fn scope(&self) -> Scope {
        self.summary
            .as_ref()
            .map(|summary| Scope::of(summary, &self.text))
            .unwrap_or_default()
    }

    /// Why a strict XML parser would refuse the file.
    pub fn flaw(&self) -> Option<Malformed> {
        match &self.summary {
            Ok(summary) => summary
                .lapse(&self.text)
                .or_else(|| self.form.lapse(&self.text)),
            Err(malformed) => Some(malformed.clone()),
        }
    }
}
