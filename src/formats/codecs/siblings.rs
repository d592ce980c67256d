//! Changing the children of an element without disturbing their indentation.

use crate::formats::xml::{Element, Node};

/// Sorts the child elements. White space and comments stay where they are.
pub fn sort_by_key<K: Ord>(parent: &mut Element, key: impl FnMut(&Element) -> K) {
    let mut elements: Vec<Element> = parent.elements_mut().map(std::mem::take).collect();
    elements.sort_by_cached_key(key);
    for (place, element) in parent.elements_mut().zip(elements) {
        *place = element;
    }
}

/// Sorts the child elements into the order of a schema. One that it does not name stays after the
/// element before it.
pub fn sort_by_name(parent: &mut Element, order: &[&str]) {
    let mut rank = None;
    sort_by_key(parent, |child| {
        rank = order.iter().position(|name| child.name == name).or(rank);
        rank
    });
}

/// Removes and returns the child elements that `is_taken` holds for, each with its indentation.
pub fn take(parent: &mut Element, mut is_taken: impl FnMut(&Element) -> bool) -> Vec<Element> {
    let mut taken = Vec::new();
    for node in std::mem::take(&mut parent.children) {
        match node {
            Node::Element(child) if is_taken(&child) => {
                parent.children.pop_if(|before| before.is_blank());
                taken.push(child);
            }
            _ => parent.children.push(node),
        }
    }
    taken
}

/// Adds a first child, indented like the one that was first.
pub fn prepend(parent: &mut Element, child: Element) {
    let space = parent.children.first().filter(|node| node.is_blank());
    let nodes = space.cloned().into_iter().chain([child.into()]);
    parent.children.splice(0..0, nodes);
}

/// How a file sets its elements on lines.
#[derive(Debug, Clone)]
pub struct Indent {
    /// The white space for one level.
    unit: String,
    /// Whether an end tag is indented like the children before it, as MuseScore has it.
    has_deep_ends: bool,
}

impl Indent {
    /// What the children of a root show.
    pub fn of(root: &Element) -> Indent {
        let indentation = |node: Option<&Node>| match node {
            Some(Node::Text(text)) if text.is_blank() => {
                text.rsplit('\n').next().unwrap_or_default().to_owned()
            }
            _ => String::new(),
        };
        Indent {
            unit: indentation(root.children.first()).chars().take(8).collect(),
            has_deep_ends: !indentation(root.children.last()).is_empty(),
        }
    }

    pub fn line(&self, depth: usize) -> Node {
        Node::text(format!("\n{}", self.unit.repeat(depth)))
    }

    /// Makes `children` all that is in `parent`, one on a line. The root's depth is 0.
    pub fn fill(
        &self,
        parent: &mut Element,
        depth: usize,
        children: impl IntoIterator<Item = Element>,
    ) {
        let (line, lines) = (self.line(depth + 1), children.into_iter());
        parent.children = lines
            .flat_map(|child| [line.clone(), child.into()])
            .collect();
        if !parent.children.is_empty() {
            parent.push(self.line(depth + usize::from(self.has_deep_ends)));
        }
    }

    /// The same, for an element that is being built.
    pub fn filled(
        &self,
        mut parent: Element,
        depth: usize,
        children: impl IntoIterator<Item = Element>,
    ) -> Element {
        self.fill(&mut parent, depth, children);
        parent
    }
}

/// Removes and returns all child elements. Text and comments are dropped.
pub fn drain(parent: &mut Element) -> Vec<Element> {
    let children = std::mem::take(&mut parent.children).into_iter();
    children.filter_map(Node::into_element).collect()
}

/// The text of the first child with this name, without the white space around it.
pub fn field(parent: &Element, name: &str) -> Option<String> {
    Some(parent.child(name)?.text().trim().to_owned())
}
