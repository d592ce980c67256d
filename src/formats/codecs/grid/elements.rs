//! What the formats do alike with the elements that become items, and with the marks in them.

use super::book::{Identity, Item};
use super::reference::{Area, CLOSE, Direction, OPEN, Reference, references, spell};
use crate::formats::Declined;
use crate::formats::codecs::packed::{dotted, pack, undotted, unpack};
use crate::formats::xml::{Element, Node, Text, local};

/// The kind of an item that is an element of which its parent has one.
pub const SETTING: &str = "setting";
/// Starts the fields that are the element's own attributes.
const OWN: &str = "is.";

/// A file that has the marks of references in it cannot be told from one that was marked.
pub fn refuse_marks(root: &Element) -> Result<(), Declined> {
    let is_marked = |text: &Text| !text.is_ascii() && text.contains([OPEN, CLOSE]);
    let has_marks = |element: &Element| {
        element.attributes.iter().any(|held| is_marked(&held.value))
            || (element.children.iter()).any(|node| matches!(node, Node::Text(t) if is_marked(t)))
    };
    match root.descendants().any(has_marks) {
        true => Err("it has characters that Unicode sets aside for programs".into()),
        false => Ok(()),
    }
}

/// An item in which each attribute of the element merges by itself, and its children as one value.
pub fn item(kind: &str, identity: Identity, mut element: Element) -> Item {
    let own = element.attributes.extract_if(.., |held| {
        !held.name.starts_with("xmlns") && !held.name.contains('.') && !held.value.is_empty()
    });
    let own: Vec<_> = own
        .map(|held| (format!("{OWN}{}", dotted(&held.name)), held.value))
        .collect();
    let source = pack([&element]);
    let own = own
        .iter()
        .map(|(name, value)| (name.as_str(), value.as_str()));
    Item::new(kind, identity, own.chain([("source", &*source)]))
}

pub fn setting(element: Element) -> Item {
    item(SETTING, Identity::Name(element.name.to_string()), element)
}

/// The first element of a packed value.
pub fn unpacked(source: &str) -> Option<Element> {
    unpack(source).into_iter().next()
}

/// The element of an item, with its marks still in it.
pub fn element(item: &Item) -> Option<Element> {
    let mut element = unpacked(item.field("source"))?;
    for (name, value) in item.fields.iter() {
        if let Some(name) = name.strip_prefix(OWN) {
            element.set(&undotted(name), value);
        }
    }
    Some(element)
}

/// Makes the columns of a filter, which count from the left of its range, columns of the sheet.
pub fn mark_fields(filter: &mut Element, attribute: &str, range: Area) {
    filter.visit_mut(|element| {
        if let Some(field) = element.get(attribute).and_then(|it| it.parse::<u16>().ok()) {
            let column = Reference::line(Direction::Columns, range.left + u32::from(field));
            element.set(attribute, column.marked());
        }
    });
}

/// Counts them from the left of the range again.
pub fn count_fields(filter: &mut Element, attribute: &str, range: Area) {
    filter.visit_mut(|element| {
        if let Some(column) = element
            .get(attribute)
            .and_then(|it| references(it).next()?.as_line())
        {
            let field = column.clamp(range.left, range.right) - range.left;
            element.set(attribute, field.to_string());
        }
    });
}

/// How a format writes references.
pub trait Notation {
    fn write(&self, reference: &Reference, out: &mut String);

    fn spell(&self, text: &str) -> String {
        spell(text, |reference, out| match reference.as_line() {
            _ if reference.is_lost => out.push_str("#REF!"),
            Some(line) => out.push_str(&line.to_string()),
            None => self.write(&reference, out),
        })
    }

    /// A list of ranges without those that are lost; nothing if all are.
    fn spell_list(&self, list: &str) -> Option<String> {
        let is_left = |range: &&str| !references(range).any(|reference| reference.is_lost);
        let left: Vec<&str> = list.split(' ').filter(is_left).collect();
        (!left.is_empty()).then(|| self.spell(&left.join(" ")))
    }

    /// Whether an attribute or an element of this name says which cells its owner is about.
    fn is_subject(&self, name: &str) -> bool;

    /// Writes out the references of an element. Returns false if the cells that it is about are gone;
    /// the elements inside it of which that holds are removed.
    fn spell_element(&self, element: &mut Element) -> bool {
        let is_subject = self.is_subject(local(&element.name));
        let attributes = element.attributes.iter_mut();
        let attributes =
            attributes.map(|held| (self.is_subject(local(&held.name)), &mut held.value));
        let texts = element.children.iter_mut().filter_map(|node| match node {
            Node::Text(text) => Some((is_subject, text)),
            _ => None,
        });
        for (is_list, text) in attributes
            .chain(texts)
            .filter(|(_, text)| text.contains(OPEN))
        {
            match is_list.then(|| self.spell_list(text)) {
                Some(None) => return false,
                Some(Some(list)) => *text = list.into(),
                None => *text = self.spell(text).into(),
            }
        }
        let (before, mut is_whole) = (element.children.len(), true);
        element.children.retain_mut(|node| {
            let Some(child) = node.element_mut() else {
                return true;
            };
            let stays = self.spell_element(child);
            is_whole &= stays || !self.is_subject(local(&child.name));
            stays
        });
        let is_list = element
            .attributes
            .iter()
            .all(|held| !self.is_subject(local(&held.name)));
        is_whole && !(is_list && before > 0 && element.children.is_empty())
    }

    /// The same, by value.
    fn spelt(&self, mut element: Element) -> Option<Element> {
        self.spell_element(&mut element).then_some(element)
    }
}

/// An element with these children, unless there are none.
pub fn container(name: &str, children: impl IntoIterator<Item = Element>) -> Option<Element> {
    let mut container = Element::new(name);
    container
        .children
        .extend(children.into_iter().map(Node::from));
    (!container.children.is_empty()).then_some(container)
}

pub fn number(element: &Element, attribute: &str) -> Option<u32> {
    element.get(attribute)?.trim().parse().ok()
}
