//! Elements packed into one attribute value, so that they merge as one value and travel with the
//! element that they describe.
//!
//! `<w:ind w:left="340"/>` is packed as `<w:ind w:left='340'/>`. Equal elements are packed alike,
//! whatever their indentation and the order of their attributes.

use compact_str::CompactString;

use crate::formats::xml::{Attribute, Element, Layout, Node, escape_text, escape_value};

/// Begins the name of every attribute that programs change by themselves. Profiles make it volatile.
pub const AUTO: &str = "auto.";

pub fn pack<'e>(elements: impl IntoIterator<Item = &'e Element>) -> String {
    let mut out = String::new();
    elements
        .into_iter()
        .for_each(|element| write(element, &mut out));
    out
}

fn write(element: &Element, out: &mut String) {
    out.extend(["<", &element.name]);
    let mut attributes: Vec<&Attribute> = element.attributes.iter().collect();
    attributes.sort_by_key(|attribute| &attribute.name);
    for attribute in attributes {
        let mut value = String::new();
        escape_value(&attribute.value, &mut value);
        let value = value.replace('\'', "&apos;");
        out.extend([" ", &attribute.name, "='", &value, "'"]);
    }
    let start = out.len();
    out.push('>');
    let is_indented = is_indented(element);
    for child in &element.children {
        match child {
            Node::Element(child) => write(child, out),
            Node::Text(text) if !is_indented => escape_text(text, out),
            _ => {}
        }
    }
    if out.len() == start + 1 {
        out.replace_range(start.., "/>");
    } else {
        out.extend(["</", &element.name, ">"]);
    }
}

/// The elements of a packed value; none if it is not one.
pub fn unpack(value: &str) -> Vec<Element> {
    if !is_packed(value) {
        return Vec::new();
    }
    let source = format!("<packed>{value}</packed>");
    // A value may have come from a file or a merge, and what is unpacked is written out unchecked.
    let root = crate::syntax::check(&source)
        .ok()
        .and_then(|_| Element::parse(&source).ok());
    let mut elements: Vec<Element> = root.into_iter().flat_map(Element::into_elements).collect();
    for element in &mut elements {
        element.visit_mut(usual_layout);
    }
    elements
}

pub fn is_packed(value: &str) -> bool {
    value.starts_with('<')
}

/// Whether all its text is white space around child elements.
fn is_indented(element: &Element) -> bool {
    let has_no_words = |node: &Node| !matches!(node, Node::Text(text) if !text.is_blank());
    element.elements().next().is_some() && element.children.iter().all(has_no_words)
}

/// Drops the white space between an element's children, unless it has text.
pub fn unindent(element: &mut Element) {
    if is_indented(element) {
        element.children.retain(|child| child.element().is_some());
    }
}

/// Forgets how an element's own tags were written.
pub fn usual_layout(element: &mut Element) {
    element.layout = Layout::default();
    for attribute in &mut element.attributes {
        attribute.layout = Layout::default();
    }
}

/// A name as part of an attribute's name, where no colon may stand: `dc:title` is `dc.title`.
pub fn dotted(name: &str) -> CompactString {
    name.replacen(':', ".", 1).into()
}

/// The name that [`dotted`] was given, if it had a prefix.
pub fn undotted(name: &str) -> CompactString {
    name.replacen('.', ":", 1).into()
}

/// Sorts children into the order of a schema. Those that it does not name go last.
pub fn sort_children(element: &mut Element, order: &[&str]) {
    let rank = |node: &Node| {
        let name = &node.element()?.name;
        order.iter().position(|known| name == known)
    };
    element
        .children
        .sort_by_cached_key(|node| rank(node).unwrap_or(order.len()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_elements_are_packed_alike_and_come_back() {
        let one = Element::parse("<a y=\"it's\" x='\"'>\n <b>1 &lt; 2</b>\n</a>").unwrap();
        let other = Element::parse("<a x='&quot;' y='it&apos;s'><b>1 &lt; 2</b></a>").unwrap();
        assert_eq!(pack([&one]), pack([&other]));
        assert_eq!(unpack(&pack([&one, &one])), [other.clone(), other]);
        assert_eq!(unpack("<a x='1' x='2'/>"), []);
    }
}
