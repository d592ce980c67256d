//! Decides whether a text is well-formed by XML 1.0, fifth edition, namespaces aside.
//!
//! Nothing recurses, no entity is expanded and no file is opened. Fragments are accepted too: they
//! may have several roots, and entities that are declared elsewhere.

mod chars;
mod content;
mod cursor;
mod declarations;
mod dtd;
mod entities;
mod fault;
mod namespaces;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::Malformed;
use content::{Content, misplaced_declaration};
use cursor::Cursor;
pub use dtd::Doctype;
use dtd::Dtd;
use fault::{Checked, Fault, short};

/// How many levels of elements a document may have.
pub const MAX_DEPTH: usize = 10_000;

/// What was seen in an accepted document.
#[derive(Clone, Debug, PartialEq, Eq, Default)]
pub struct Summary {
    /// How many elements stand at the top. A fragment has several.
    pub roots: usize,
    /// The name of the first.
    pub root_name: String,
    /// The start tag of the second.
    pub second_root: Option<Range<usize>>,
    pub doctype: Option<Doctype>,
    /// Each `&name;` that strict XML would refuse as undeclared.
    pub undeclared: Vec<Range<usize>>,
    /// The prefixes that are used where no declaration is in scope.
    pub unbound: BTreeSet<String>,
    /// Each prefix's first URI, as written.
    pub bindings: BTreeMap<String, String>,
    /// Each attribute, with the white space before it, that has the namespace and local name of an
    /// earlier one of its element.
    pub clashes: Vec<Range<usize>>,
}

impl Summary {
    /// Why strict XML would refuse the `text` that this describes.
    pub fn lapse(&self, text: &str) -> Option<Malformed> {
        let (span, message) = match (&self.second_root, self.undeclared.first()) {
            (Some(span), _) => {
                let root = short(&self.root_name);
                (
                    span,
                    format!("this is a second root element; it belongs inside <{root}>"),
                )
            }
            (None, Some(span)) => {
                let source = short(text.get(span.clone())?);
                (
                    span,
                    format!("{source} needs an entity that is not declared"),
                )
            }
            (None, None) => return None,
        };
        Some(Malformed::new(text, span.clone(), message))
    }
}

/// Checks a whole document.
pub fn check(text: &str) -> Result<Summary, Malformed> {
    with_characters_checked(text, document(text))
}

/// Checks balanced element content, in which any entity may be named.
pub fn check_content(text: &str) -> Result<(), Malformed> {
    with_characters_checked(text, Content::new(text).balanced())
}

/// Whether `text` may be the name of an element or an attribute.
pub fn is_name(text: &str) -> bool {
    text.starts_with(chars::is_name_start) && text.chars().all(chars::is_name)
}

/// Adds the one rule that holds everywhere, and reports whichever mistake comes first.
fn with_characters_checked<T>(text: &str, result: Checked<T>) -> Result<T, Malformed> {
    let end = result
        .as_ref()
        .map_or_else(|fault| fault.at() + 1, |_| text.len());
    if let Some((at, c)) = chars::first_forbidden(&text[..text.ceil_char_boundary(end)]) {
        let message = format!(
            "U+{:04X} is a character that XML does not allow",
            u32::from(c)
        );
        return Err(Malformed::new(text, at..at + c.len_utf8(), message));
    }
    result.map_err(|fault| fault.locate(text))
}

fn document(text: &str) -> Checked<Summary> {
    let mut content = Content::new(text);
    let mut dtd = Dtd::new(is_standalone(&mut content.cursor)?);
    let mut summary = Summary::default();
    loop {
        let cursor = &mut content.cursor;
        cursor.skip_space();
        let start = cursor.at;
        match cursor.rest() {
            [] => break,
            [b'<', b'?', ..] => cursor.instruction()?,
            [b'<', b'!', b'-', b'-', ..] => cursor.comment()?,
            [b'<', b'!', ..] if cursor.sees("<!DOCTYPE") => {
                let doctype = dtd.read(cursor)?;
                if summary.doctype.replace(doctype).is_some() || summary.roots > 0 {
                    let message = "there can be only one DOCTYPE, before the root element";
                    return Err(Fault::new(start..cursor.at, message));
                }
            }
            [b'<', b'!', ..] => return Err(misplaced_declaration(cursor)),
            [b'<', b'/', ..] => content.end_tag()?,
            [b'<', ..] => {
                let (name, tag) = content.element()?;
                summary.roots += 1;
                match summary.roots {
                    1 => name.clone_into(&mut summary.root_name),
                    2 => summary.second_root = Some(tag),
                    _ => {}
                }
            }
            rest => {
                let run = &rest[..memchr::memchr(b'<', rest).unwrap_or(rest.len())];
                let span = start..start + run.trim_ascii_end().len().max(1);
                return Err(Fault::new(span, "this text is outside the root element"));
            }
        }
    }
    if summary.roots == 0 {
        return Err(Fault::new(
            text.len()..text.len(),
            "there is no root element",
        ));
    }
    let namespaces = content.namespaces;
    let owned = |(prefix, uri): (&str, &str)| (prefix.to_owned(), uri.to_owned());
    Ok(Summary {
        undeclared: dtd.judge(content.references)?,
        unbound: namespaces.unbound.into_iter().map(str::to_owned).collect(),
        bindings: namespaces.bindings.into_iter().map(owned).collect(),
        clashes: namespaces.clashes,
        ..summary
    })
}

/// Reads the XML declaration, if there is one, and says whether it has `standalone="yes"`.
fn is_standalone(cursor: &mut Cursor) -> Checked<bool> {
    let text = cursor.text;
    match text.strip_prefix("<?xml") {
        Some(rest) if !rest.starts_with(chars::is_name) => {
            declarations::xml_declaration(cursor).map_err(|fault| fault.in_markup(text, 0))
        }
        _ => Ok(false),
    }
}
