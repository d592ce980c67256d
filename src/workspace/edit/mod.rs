//! Edits a document by XPath, changing only the bytes that an action names.

mod actions;
mod command;
mod field;
mod layout;
mod markup;
mod query;
#[cfg(test)]
mod tests;
mod tree;
mod xpath;

use std::collections::BTreeSet;

use crate::syntax::{self, Form, Malformed, Summary};
pub use field::Field;
use markup::{Kind, Markup};
use tree::Tree;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Set { xpath: String, text: String },
    Delete { xpath: String },
    Rename { xpath: String, name: String },
    Append { xpath: String, xml: String },
    InsertBefore { xpath: String, xml: String },
    InsertAfter { xpath: String, xml: String },
    Move { xpath: String, parent: String },
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum EditError {
    #[error("this is not an XML file")]
    Binary,
    /// The file as it was before the edit.
    #[error(transparent)]
    Malformed(Malformed),
    #[error("cannot use the XPath {xpath}: {reason}")]
    XPath { xpath: String, reason: String },
    #[error("nothing matches {xpath}")]
    NoMatch { xpath: String },
    #[error("{xpath}: {reason}")]
    Unsuitable { xpath: String, reason: &'static str },
    #[error("`{0}` is not a name that XML allows")]
    Name(String),
    #[error("the XML to insert is not well-formed: {}", .0.message)]
    Fragment(Malformed),
    #[error("the result would not be well-formed: {0}")]
    Refused(String),
    #[error("{encoding} has no `{character}`, and here it cannot be written as a reference")]
    Unencodable {
        character: char,
        encoding: &'static str,
    },
}

/// Runs the actions in order on a file's bytes. Each must match something, or none takes effect.
pub fn apply(bytes: Vec<u8>, actions: &[Action]) -> Result<Vec<u8>, EditError> {
    let (mut text, form) = syntax::decode(bytes).map_err(|_| EditError::Binary)?;
    let mut summary = syntax::check(&text).map_err(EditError::Malformed)?;
    let before = Lapses::of(&text, &summary);
    for action in actions {
        text = actions::run(&Tree::of_document(&text, &summary), action)?;
        summary = syntax::check(&text).map_err(|fault| EditError::Refused(fault.message))?;
    }
    if let Some(lapse) = Lapses::of(&text, &summary).added_since(&before) {
        return Err(EditError::Refused(lapse));
    }
    ensure_encodable(&text, &summary, &form)?;
    Ok(syntax::encode(text, &form))
}

/// What we put up with in a file, but other programs may not. An edit must add none.
struct Lapses {
    several_roots: bool,
    entities: BTreeSet<String>,
    prefixes: BTreeSet<String>,
    clashes: usize,
}

impl Lapses {
    fn of(text: &str, summary: &Summary) -> Self {
        let entities = summary
            .undeclared
            .iter()
            .map(|span| text[span.clone()].to_owned());
        Self {
            several_roots: summary.roots > 1,
            entities: entities.collect(),
            prefixes: summary.unbound.clone(),
            clashes: summary.clashes.len(),
        }
    }

    fn added_since(&self, before: &Self) -> Option<String> {
        if self.several_roots && !before.several_roots {
            Some("it would have a second root element".to_owned())
        } else if let Some(entity) = self.entities.difference(&before.entities).next() {
            Some(format!("the entity {entity} is not declared"))
        } else if let Some(prefix) = self.prefixes.difference(&before.prefixes).next() {
            Some(format!(
                "the prefix `{prefix}` is not declared where it would be used"
            ))
        } else if self.clashes > before.clashes {
            Some("an element would have one attribute twice, under two prefixes".to_owned())
        } else {
            None
        }
    }
}

/// A character that the encoding lacks is written as a reference, which only text and attribute
/// values understand.
fn ensure_encodable(text: &str, summary: &Summary, form: &Form) -> Result<(), EditError> {
    let mut pieces = Markup::new(text, summary).peekable();
    let mut checked_tag = None;
    for at in syntax::unencodable(text, form.encoding) {
        while pieces.next_if(|piece| piece.span.end <= at).is_some() {}
        let lacking = |name: &str| {
            let at = *syntax::unencodable(name, form.encoding).first()?;
            name[at..].chars().next()
        };
        let character = match pieces.peek() {
            Some(piece) if piece.kind == Kind::Text || checked_tag == Some(piece.span.start) => {
                None
            }
            Some(piece) if matches!(piece.kind, Kind::Start | Kind::Empty) => {
                checked_tag = Some(piece.span.start);
                let attributes = markup::attributes(text, piece).map(|attribute| attribute.name);
                let mut names = std::iter::once(piece.name(text)).chain(attributes);
                names.find_map(|name| lacking(&text[name]))
            }
            _ => text[at..].chars().next(),
        };
        if let Some(character) = character {
            let encoding = form.encoding.name();
            return Err(EditError::Unencodable {
                character,
                encoding,
            });
        }
    }
    Ok(())
}
