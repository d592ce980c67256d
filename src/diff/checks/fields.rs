//! The fields of an element that give it an id, or may refer to one.

use super::walk::Visit;
use crate::syntax::{Rules, Token, hash};

/// Names of fields that hold an id in any format, and of those that hold a lesser key.
const IDS: [&str; 3] = ["id", "guid", "uuid"];
const KEYS: [&str; 2] = ["name", "key"];
/// A text is taken for a reference only if it is one token this long, as a GUID is.
const SHORTEST_TEXT_REFERENCE: usize = 16;
const LONGEST_TEXT: usize = 256;

/// The values among which an id is unique, and that a reference is to one of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Space {
    /// The rules' entry of this number.
    Declared(usize),
    /// What is called an id.
    Ids,
    /// What is called a name or a key.
    Keys,
}

impl Space {
    /// What stands for a value of this space in a note. It does not depend on the rules' order.
    pub fn short_hash(self, value: &str) -> u32 {
        hash(u64::from(self == Space::Keys), value) as u32
    }
}

/// An attribute, or an element that has nothing but a short text.
#[derive(Clone, Copy)]
pub(super) struct Field<'o> {
    pub token: Token,
    /// The element that it is, or is an attribute of.
    pub element: Token,
    pub name: &'o str,
    pub value: &'o str,
    pub is_id_of: Option<Space>,
    /// The entry of the rules whose ids it refers to.
    refers_to: Option<usize>,
    is_inferred: bool,
}

/// How sure it is that a token refers to an id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reference {
    Declared(usize),
    /// `#x` or `url(#x)`.
    Fragment,
    /// Any other token, which is a reference only if it was an id.
    Bare,
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// `@+id/x` and `tns:x` both name `x`.
fn bare(token: &str) -> &str {
    match token.strip_prefix('@') {
        Some(resource) => resource.rsplit('/').next().unwrap_or(token),
        None if token.contains('/') => token,
        None => local(token),
    }
}

pub(super) fn fields<'o>(visit: Visit<'_, 'o>, rules: &Rules) -> impl Iterator<Item = Field<'o>> {
    let (outline, element, tag, parent) =
        (visit.outline, visit.token, visit.tag(), visit.parent_tag());
    let shape = outline.shape(element);
    let text = outline.slice(shape.content.clone());
    let is_short_text = !text.is_empty() && text.len() <= LONGEST_TEXT && !text.contains('<');
    let tokens = outline
        .attributes(&shape)
        .chain(is_short_text.then_some(element));
    tokens.map(move |token| {
        let name = outline.name(token);
        let is_in = |paths: &crate::syntax::Paths| match token == element {
            true => paths.has_element(parent, tag),
            false => paths.has_attribute(tag, name),
        };
        let declared = rules.ids.iter().position(|space| is_in(&space.of));
        let refers_to = rules.ids.iter().position(|space| is_in(&space.references));
        let is_inferred = rules.infers()
            && declared.is_none()
            && refers_to.is_none()
            && !name.starts_with("xmlns");
        let is_called = |names: &[&str]| {
            is_inferred && names.iter().any(|it| it.eq_ignore_ascii_case(local(name)))
        };
        let inferred = is_called(&IDS).then_some(Space::Ids);
        Field {
            token,
            element,
            name,
            value: outline.slice(outline.shape(token).content).trim_ascii(),
            is_id_of: (declared.map(Space::Declared).or(inferred))
                .or((is_called(&KEYS) && token != element).then_some(Space::Keys)),
            refers_to,
            is_inferred,
        }
    })
}

impl<'o> Field<'o> {
    /// The id that it gives, as references write it.
    pub fn id(&self) -> Option<(Space, &'o str)> {
        let space = self.is_id_of.filter(|_| !self.value.is_empty())?;
        let is_resource = self.is_inferred && self.value.starts_with('@');
        Some((
            space,
            if is_resource {
                bare(self.value)
            } else {
                self.value
            },
        ))
    }

    /// The ids that it may refer to.
    pub fn references(&self) -> Vec<(Reference, &'o str)> {
        let tokens = self.value.split_ascii_whitespace();
        if let Some(space) = self.refers_to {
            // An id may have spaces, so the whole value may be the reference.
            let whole = Some(self.value).filter(|value| value.contains(' '));
            let ids = tokens
                .map(|token| token.trim_start_matches('#'))
                .chain(whole);
            return ids.map(|id| (Reference::Declared(space), id)).collect();
        }
        let is_text = self.token == self.element;
        let is_guid = self.value.len() >= SHORTEST_TEXT_REFERENCE && !self.value.contains(' ');
        if !self.is_inferred || self.is_id_of.is_some() || (is_text && !is_guid) {
            return Vec::new();
        }
        let urls = self
            .value
            .split("url(#")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0));
        let token = |token: &'o str| match token.strip_prefix('#') {
            Some(id) => (Reference::Fragment, id),
            None => (Reference::Bare, bare(token)),
        };
        urls.map(|id| (Reference::Fragment, id))
            .chain(tokens.map(token))
            .collect()
    }

    /// Whether its name says that it refers to something.
    pub fn is_called_a_reference(&self) -> bool {
        let name = local(self.name).to_ascii_lowercase();
        let is_link = ["parent", "source", "target", "from", "to", "link"].contains(&&*name);
        is_link || name.contains("ref") || name.ends_with("id") || name.ends_with("ids")
    }
}
