//! Finds the nodes that an XPath names, with uppsala's evaluator.
//!
//! Its document is built from our tree and not by its parser, which would expand entities and
//! refuse fragments and undeclared prefixes.

use std::borrow::Cow;

use foldhash::HashMap;
use uppsala::dom::{Attribute, Document, NodeId, QName};
use uppsala::{XPathEvaluator, XPathValue};

use super::EditError;
use super::markup::{Kind, Markup, unescape};
use super::tree::{Node, Sort, TOP, Tree};
use super::xpath::{self, LAST, POSITION, Step};
use crate::syntax::Summary;

/// uppsala recurses on depth for an element's text. Only the pages that are used cost memory.
const STACK: usize = 64 << 20;
/// Our translation nests more deeply than what a person wrote.
const EXPRESSION_DEPTH: u32 = 512;

pub(super) struct Query<'a> {
    tree: &'a Tree<'a>,
    document: Document<'a>,
    /// Where each of the document's nodes is in the tree.
    places: HashMap<NodeId, usize>,
    /// For each prefix, the URIs that are in scope at the node being built, the innermost last.
    scope: HashMap<&'a str, Vec<&'a str>>,
    /// The first URI of each prefix, which is what the prefix means in an XPath.
    prefixes: HashMap<&'a str, &'a str>,
    evaluator: XPathEvaluator,
}

impl<'a> Query<'a> {
    pub fn new(tree: &'a Tree<'a>) -> Self {
        let evaluator = XPathEvaluator::new().with_max_node_visits(usize::MAX);
        let mut query = Self {
            tree,
            document: Document::new(),
            places: HashMap::default(),
            scope: HashMap::default(),
            prefixes: HashMap::default(),
            evaluator: evaluator.with_max_depth(EXPRESSION_DEPTH),
        };
        query
            .scope
            .insert("xml", vec![uppsala::namespace::XML_NAMESPACE]);
        query.build();
        query
    }

    /// The matching nodes in document order; at least one.
    pub fn select(&self, xpath: &str) -> Result<Vec<&'a Node>, EditError> {
        let found = stacker::grow(STACK, || {
            let steps = xpath::translate(xpath, &self.prefixes)?;
            self.follow(&steps, vec![self.document.root()])
        });
        let xpath = xpath.to_owned();
        match found {
            Err(reason) => Err(EditError::XPath { xpath, reason }),
            Ok(found) if found.is_empty() => Err(EditError::NoMatch { xpath }),
            Ok(found) => {
                let places = found.iter().filter_map(|id| self.places.get(id));
                Ok(places.map(|&place| &self.tree.nodes[place]).collect())
            }
        }
    }

    fn follow(&self, steps: &[Step], mut nodes: Vec<NodeId>) -> Result<Vec<NodeId>, String> {
        for step in steps {
            let mut next = Vec::new();
            for (index, &node) in nodes.iter().enumerate() {
                match step {
                    Step::Path(path) => match self.evaluate(node, path)? {
                        XPathValue::NodeSet(found) => next.extend(found),
                        _ => return Err(xpath::NOT_NODES.to_owned()),
                    },
                    Step::Union(branches) => {
                        for branch in branches {
                            next.extend(self.follow(branch, vec![node])?);
                        }
                    }
                    Step::Filter(predicate) => {
                        let predicate = predicate
                            .replace(POSITION, &(index + 1).to_string())
                            .replace(LAST, &nodes.len().to_string());
                        let keep = match self.evaluate(node, &predicate)? {
                            XPathValue::Number(position) => position == (index + 1) as f64,
                            value => value.to_boolean(),
                        };
                        next.extend(keep.then_some(node));
                    }
                }
            }
            next.sort_by_cached_key(|id| self.places.get(id));
            next.dedup();
            nodes = next;
        }
        Ok(nodes)
    }

    fn evaluate(&self, node: NodeId, expression: &str) -> Result<XPathValue, String> {
        let value = self.evaluator.evaluate(&self.document, node, expression);
        value.map_err(|error| match error {
            uppsala::XmlError::XPath(error) => error.message,
            other => other.to_string(),
        })
    }

    fn build(&mut self) {
        let tree = self.tree;
        let mut open = vec![(TOP, self.document.root())];
        self.places.insert(self.document.root(), TOP);
        let mut elements = Vec::new();
        for (place, node) in tree.nodes.iter().enumerate().skip(1) {
            if node.sort == Sort::Attribute || (node.sort == Sort::Text && node.parent == TOP) {
                continue;
            }
            self.close(&mut open, node.parent);
            let (name, content) = (tree.source(&node.name), tree.source(&node.content));
            let id = match node.sort {
                Sort::Element => self.element(place),
                Sort::Comment => self.document.create_comment(content),
                Sort::Instruction => self
                    .document
                    .create_processing_instruction(name, Some(content.into())),
                _ => self.document.create_text(text_value(content)),
            };
            elements.extend((node.sort == Sort::Element).then_some((place, id)));
            self.places.insert(id, place);
            open.push((place, id));
        }
        self.close(&mut open, TOP);
        self.document.prepare_xpath();
        for (place, id) in elements {
            let places = attributes(tree, place).filter(|it| declared_prefix(it.1).is_none());
            let ids = self.document.get_attribute_nodes(id).iter().copied();
            self.places.extend(ids.zip(places.map(|it| it.0)));
        }
    }

    /// Closes the open nodes below `parent`. A node is attached only now, because attaching walks
    /// up through the ancestors that are attached already.
    fn close(&mut self, open: &mut Vec<(usize, NodeId)>, parent: usize) {
        while let Some((place, id)) = open.pop_if(|last| last.0 != parent) {
            if let Some(&(_, above)) = open.last() {
                self.document.append_child(above, id);
            }
            for prefix in attributes(self.tree, place).filter_map(|it| declared_prefix(it.1)) {
                self.scope.entry(prefix).or_default().pop();
            }
        }
    }

    fn element(&mut self, place: usize) -> NodeId {
        let mut plain = Vec::new();
        for (_, name, value) in attributes(self.tree, place) {
            if let Some(prefix) = declared_prefix(name) {
                self.scope.entry(prefix).or_default().push(value);
                self.prefixes.entry(prefix).or_insert(value);
            } else {
                plain.push((name, unescape(value)));
            }
        }
        let name = self.qualified(self.tree.source(&self.tree.nodes[place].name), Some(""));
        let attribute = |(name, value)| Attribute {
            name: self.qualified(name, None),
            value,
        };
        let attributes = plain.into_iter().map(attribute).collect();
        let id = self.document.create_element(name);
        if let Some(element) = self.document.element_mut(id) {
            element.attributes = attributes;
        }
        id
    }

    /// A name with its namespace. Without a prefix it has that of the prefix `default`, if any.
    fn qualified(&self, name: &'a str, default: Option<&str>) -> QName<'a> {
        let (prefix, local) = name
            .split_once(':')
            .map_or((None, name), |it| (Some(it.0), it.1));
        let uri = prefix
            .or(default)
            .and_then(|prefix| self.scope.get(prefix)?.last());
        QName {
            namespace_uri: uri.filter(|uri| !uri.is_empty()).map(|&uri| uri.into()),
            prefix: prefix.map(Cow::from),
            local_name: local.into(),
        }
    }
}

/// The place, name and source value of each attribute of the node at `place`.
fn attributes<'a>(
    tree: &Tree<'a>,
    place: usize,
) -> impl Iterator<Item = (usize, &'a str, &'a str)> {
    let following = tree.nodes[place + 1..].iter().zip(place + 1..);
    following
        .take_while(|(node, _)| node.sort == Sort::Attribute)
        .map(|(node, place)| (place, tree.source(&node.name), tree.source(&node.content)))
}

/// The prefix that an attribute of this name declares; empty for the default namespace.
fn declared_prefix(name: &str) -> Option<&str> {
    name.strip_prefix("xmlns:")
        .or((name == "xmlns").then_some(""))
}

fn text_value(source: &str) -> Cow<'_, str> {
    if !source.contains('<') {
        return unescape(source);
    }
    let pieces = Markup::new(source, &Summary::default()).map(|piece| match piece.kind {
        Kind::CData => source[piece.inside].into(),
        _ => unescape(&source[piece.inside]),
    });
    Cow::Owned(pieces.collect())
}
