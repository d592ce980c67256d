//! The fields of an element that give it an id, or may refer to one.

use super::walk::Visit;
use crate::syntax::{Rules, Token, hash};

/// Names of fields that hold an id in any format, and of those that hold a lesser key.
const IDS: [&str; 3] = ["id", "guid", "uuid"];
const KEYS: [&str; 3] = ["name", "key", "code"];
/// A text of one token that is this long may be a reference whatever it looks like.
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
    /// `#x`, `url(#x)` or `@kind/x`.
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
        // A text that is called a name is mostly somebody's or something's, and no key.
        let is_key = is_called(&KEYS[if token == element { 2 } else { 0 }..]);
        let inferred = is_called(&IDS).then_some(Space::Ids);
        Field {
            token,
            element,
            name,
            value: outline.slice(outline.shape(token).content).trim_ascii(),
            is_id_of: (declared.map(Space::Declared).or(inferred))
                .or(is_key.then_some(Space::Keys)),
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
        if !self.is_inferred || self.is_id_of.is_some() || self.is_plain_text() {
            return Vec::new();
        }
        let urls = self
            .value
            .split("url(#")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0));
        let token = |token: &'o str| match token.strip_prefix('#') {
            Some(id) => (Reference::Fragment, id),
            None if token.starts_with('@') => (Reference::Fragment, bare(token)),
            None => (Reference::Bare, bare(token)),
        };
        let tokens = tokens.flat_map(|list| list.split([',', ';']));
        urls.map(|id| (Reference::Fragment, id))
            .chain(tokens.filter(|it| !it.is_empty()).map(token))
            .collect()
    }

    /// Whether it is the text of an element, and neither it nor its name looks like a reference's. The
    /// gloss `water` does not refer to the entry with that id.
    fn is_plain_text(&self) -> bool {
        let value = self.value;
        let is_code = value.len() >= SHORTEST_TEXT_REFERENCE
            || value.starts_with(['#', '@'])
            || value.contains(|c: char| c.is_ascii_digit());
        let is_named = self.is_called_a_reference() && !self.is_called_a_link();
        self.token == self.element && (value.contains(' ') || !(is_code || is_named))
    }

    fn is_called_a_link(&self) -> bool {
        let links = ["parent", "source", "target", "from", "to", "link"];
        links
            .iter()
            .any(|it| it.eq_ignore_ascii_case(local(self.name)))
    }

    /// Whether its name says that it refers to something.
    pub fn is_called_a_reference(&self) -> bool {
        let name = local(self.name).to_ascii_lowercase();
        self.is_called_a_link()
            || name.contains("ref")
            || name.ends_with("id")
            || name.ends_with("ids")
    }
}
