//! The XML tree that codecs change.
//!
//! Names are as the file has them, with their prefixes, and texts are unescaped. What is not changed
//! is written back as it was read. A tree that was parsed is at most [`MAX_DEPTH`] deep, so code
//! that walks one may recurse.

mod parse;
mod prefixes;
#[cfg(test)]
mod tests;
mod text;
mod write;

use compact_str::CompactString;

pub use parse::{MAX_DEPTH, Unparsed};
pub use text::Text;
pub use write::{escape_text, escape_value};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Document {
    /// The source before the root: the XML declaration, a DOCTYPE, comments and white space.
    pub prolog: String,
    pub root: Element,
    /// The source after the root.
    pub epilog: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Element(Element),
    /// Character data or a CDATA section. Two may stand side by side.
    Text(Text),
    /// The source of a comment or a processing instruction.
    Other(String),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Element {
    pub name: CompactString,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Node>,
    pub layout: Layout,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Attribute {
    pub name: CompactString,
    pub value: Text,
    pub layout: Layout,
}

/// How a tag or an attribute was written, if not in the usual way. It takes no part in comparisons.
#[derive(Debug, Clone, Default)]
pub struct Layout(Option<Box<Unusual>>);

#[derive(Debug, Clone)]
struct Unusual {
    /// White space before an attribute, or before the end of a start tag.
    space: CompactString,
    /// An attribute's `=` and quote; the `>` of an element that had an end tag, with its space.
    mark: CompactString,
}

impl PartialEq for Layout {
    fn eq(&self, _: &Layout) -> bool {
        true
    }
}

impl Eq for Layout {}

impl std::hash::Hash for Layout {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

impl Document {
    /// A document with the usual declaration.
    pub fn new(root: Element) -> Document {
        Document {
            prolog: Document::DECLARATION.to_owned() + "\n",
            root,
            epilog: String::new(),
        }
    }

    pub const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
}

impl Node {
    pub fn text(text: impl Into<Text>) -> Node {
        Node::Text(text.into())
    }

    pub fn element(&self) -> Option<&Element> {
        match self {
            Node::Element(element) => Some(element),
            _ => None,
        }
    }

    pub fn element_mut(&mut self) -> Option<&mut Element> {
        match self {
            Node::Element(element) => Some(element),
            _ => None,
        }
    }

    pub fn into_element(self) -> Option<Element> {
        match self {
            Node::Element(element) => Some(element),
            _ => None,
        }
    }

    /// Whether it is nothing but white space.
    pub fn is_blank(&self) -> bool {
        matches!(self, Node::Text(text) if text.is_blank())
    }
}

impl From<Element> for Node {
    fn from(element: Element) -> Node {
        Node::Element(element)
    }
}

impl Attribute {
    pub fn new(name: impl Into<CompactString>, value: impl Into<Text>) -> Attribute {
        Attribute {
            name: name.into(),
            value: value.into(),
            layout: Layout::default(),
        }
    }
}

/// A name without its prefix.
pub fn local(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}

impl Element {
    pub fn new(name: impl Into<CompactString>) -> Element {
        Element {
            name: name.into(),
            ..Element::default()
        }
    }

    /// The same element with an attribute set.
    pub fn with(mut self, name: &str, value: impl Into<Text>) -> Element {
        self.set(name, value);
        self
    }

    /// The same element with one more child.
    pub fn with_child(mut self, child: impl Into<Node>) -> Element {
        self.push(child);
        self
    }

    pub fn push(&mut self, child: impl Into<Node>) {
        self.children.push(child.into());
    }

    /// The value of an attribute.
    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|held| held.name == name);
        found.map(|attribute| attribute.value.as_str())
    }

    /// Changes an attribute where it stands, or adds it at the end.
    pub fn set(&mut self, name: &str, value: impl Into<Text>) {
        let value = value.into();
        match self.attributes.iter_mut().find(|held| held.name == name) {
            Some(held) if held.value == value => {}
            Some(held) => held.value = value,
            None => self.attributes.push(Attribute::new(name, value)),
        }
    }

    /// Removes an attribute, and returns its value.
    pub fn remove(&mut self, name: &str) -> Option<Text> {
        let index = self.attributes.iter().position(|held| held.name == name)?;
        Some(self.attributes.remove(index).value)
    }

    /// The children that are elements.
    pub fn elements(&self) -> impl DoubleEndedIterator<Item = &Element> {
        self.children.iter().filter_map(Node::element)
    }

    pub fn elements_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut Element> {
        self.children.iter_mut().filter_map(Node::element_mut)
    }

    pub fn into_elements(self) -> impl DoubleEndedIterator<Item = Element> {
        self.children.into_iter().filter_map(Node::into_element)
    }

    /// The children with this name.
    pub fn all<'e>(&'e self, name: &str) -> impl DoubleEndedIterator<Item = &'e Element> {
        self.elements().filter(move |child| child.name == name)
    }

    /// The first child with this name.
    pub fn child(&self, name: &str) -> Option<&Element> {
        self.all(name).next()
    }

    pub fn child_mut(&mut self, name: &str) -> Option<&mut Element> {
        self.elements_mut().find(|child| child.name == name)
    }

    /// Removes the first child with this name.
    pub fn take_child(&mut self, name: &str) -> Option<Element> {
        let is_it = |node: &Node| node.element().is_some_and(|child| child.name == name);
        let index = self.children.iter().position(is_it)?;
        self.children.remove(index).into_element()
    }

    /// Removes and returns the child elements that `is_taken` holds for.
    pub fn take_children(&mut self, mut is_taken: impl FnMut(&Element) -> bool) -> Vec<Element> {
        self.children
            .extract_if(.., |node| node.element().is_some_and(&mut is_taken))
            .filter_map(Node::into_element)
            .collect()
    }

    /// This element and all inside it, in the order of the text.
    pub fn descendants(&self) -> impl Iterator<Item = &Element> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let element = waiting.pop()?;
            waiting.extend(element.elements().rev());
            Some(element)
        })
    }

    /// Visits this element and all inside it, each before the children that the visit leaves it with.
    pub fn visit_mut(&mut self, mut visit: impl FnMut(&mut Element)) {
        let mut waiting = vec![self];
        while let Some(element) = waiting.pop() {
            visit(element);
            waiting.extend(element.elements_mut().rev());
        }
    }

    /// All the text inside, at any depth.
    pub fn text(&self) -> String {
        let (mut text, mut waiting) = (String::new(), vec![self.children.iter()]);
        while let Some(siblings) = waiting.last_mut() {
            match siblings.next() {
                Some(Node::Text(more)) => text.push_str(more),
                Some(Node::Element(child)) => waiting.push(child.children.iter()),
                Some(Node::Other(_)) => {}
                None => drop(waiting.pop()),
            }
        }
        text
    }

    /// Replaces the children by one text.
    pub fn set_text(&mut self, text: impl Into<Text>) {
        self.children = vec![Node::text(text)];
    }
}
