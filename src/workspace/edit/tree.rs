//! The nodes of a text as XPath counts them, each with the bytes that spell it.

use std::ops::Range;

use super::markup::{self, Kind, Markup, Piece, SPACE};
use crate::syntax::Summary;

/// The node that holds the root element, or the nodes of a fragment.
pub(super) const TOP: usize = 0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    Top,
    Element,
    Attribute,
    /// Adjacent text and CDATA sections together.
    Text,
    Comment,
    Instruction,
}

pub(super) struct Node {
    pub sort: Sort,
    pub parent: usize,
    pub span: Range<usize>,
    pub name: Range<usize>,
    /// The children or the value. For `<a/>` it is the empty range before the slash.
    pub content: Range<usize>,
    /// The last child that is not just white space.
    pub last_child: Option<usize>,
    /// White space among its children counts: it has words, or `xml:space` says so.
    pub mixed: bool,
}

/// Nodes are in document order, with an element's attributes right after it.
pub(super) struct Tree<'a> {
    pub text: &'a str,
    pub nodes: Vec<Node>,
}

impl<'a> Tree<'a> {
    pub fn of_document(text: &'a str, summary: &Summary) -> Self {
        let mut tree = Self {
            text,
            nodes: Vec::new(),
        };
        let mut open = tree.push(Sort::Top, TOP, 0..text.len(), 0..0, 0..text.len());
        for piece in Markup::new(text, summary) {
            let (span, inside) = (piece.span.clone(), piece.inside.clone());
            let added = match piece.kind {
                Kind::Prolog => continue,
                Kind::End => {
                    let element = &mut tree.nodes[open];
                    (element.content.end, element.span.end) = (span.start, span.end);
                    open = element.parent;
                    continue;
                }
                Kind::Text | Kind::CData => {
                    let blank = is_blank(&text[span.clone()]);
                    let node = tree.push_text(open, span);
                    if blank {
                        continue;
                    }
                    tree.nodes[open].mixed = true;
                    node
                }
                Kind::Comment => tree.push(Sort::Comment, open, span, 0..0, inside),
                Kind::Instruction => {
                    let name = piece.name(text);
                    let data = text[name.end..inside.end].trim_start_matches(SPACE);
                    let data = inside.end - data.len()..inside.end;
                    tree.push(Sort::Instruction, open, span, name, data)
                }
                Kind::Start | Kind::Empty => tree.push_element(open, &piece),
            };
            tree.nodes[open].last_child = Some(added);
            if piece.kind == Kind::Start {
                open = added;
            }
        }
        tree
    }

    pub fn of_fragment(text: &'a str) -> Self {
        Self::of_document(text, &Summary::default())
    }

    pub fn source(&self, span: &Range<usize>) -> &'a str {
        &self.text[span.clone()]
    }

    /// Whether this element is spelt `<a/>`.
    pub fn is_self_closing(&self, node: &Node) -> bool {
        self.text[node.content.end..].starts_with('/')
    }

    fn push(
        &mut self,
        sort: Sort,
        parent: usize,
        span: Range<usize>,
        name: Range<usize>,
        content: Range<usize>,
    ) -> usize {
        self.nodes.push(Node {
            sort,
            parent,
            span,
            name,
            content,
            last_child: None,
            mixed: false,
        });
        self.nodes.len() - 1
    }

    fn push_text(&mut self, parent: usize, span: Range<usize>) -> usize {
        match self.nodes.last_mut() {
            Some(last) if last.sort == Sort::Text && last.span.end == span.start => {
                (last.span.end, last.content.end) = (span.end, span.end);
                self.nodes.len() - 1
            }
            _ => self.push(Sort::Text, parent, span.clone(), 0..0, span),
        }
    }

    fn push_element(&mut self, parent: usize, tag: &Piece) -> usize {
        let at = if tag.kind == Kind::Empty {
            tag.inside.end
        } else {
            tag.span.end
        };
        let name = tag.name(self.text);
        let element = self.push(Sort::Element, parent, tag.span.clone(), name, at..at);
        for markup::Attribute { name, value } in markup::attributes(self.text, tag) {
            if (self.source(&name), self.source(&value)) == ("xml:space", "preserve") {
                self.nodes[element].mixed = true;
            }
            self.push(
                Sort::Attribute,
                element,
                name.start..value.end + 1,
                name,
                value,
            );
        }
        element
    }
}

pub(super) fn is_blank(text: &str) -> bool {
    text.trim_start_matches(SPACE).is_empty()
}
