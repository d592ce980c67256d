//! The edits that every library is given, and the content that they must end with.

use fastrand::Rng;

/// How the nodes are held.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// An ordered tree, in each library's own type for one.
    Tree,
    /// No nesting. The other libraries use a plain map, their cheapest type, which keeps no order.
    Flat,
}

/// Adds the next node as the last child of `parent`, or relabels an earlier one.
pub struct Edit {
    pub adds: bool,
    /// Nodes are numbered as they are added.
    pub node: usize,
    pub parent: Option<usize>,
    /// The node's index among its siblings, after that of each ancestor.
    pub path: Vec<u32>,
    pub label: String,
}

/// Each node's depth and label, in document order.
pub type Content = Vec<(usize, String)>;

pub struct Workload {
    pub shape: Shape,
    pub edits: Vec<Edit>,
    /// For each node, its path and the label that it ends with.
    nodes: Vec<(Vec<u32>, String)>,
}

impl Workload {
    /// `count` edits, of which those for whose number `adds` holds are additions.
    pub fn new(shape: Shape, count: usize, adds: impl Fn(usize) -> bool) -> Workload {
        let mut rng = Rng::with_seed(1);
        let mut nodes: Vec<(Vec<u32>, String)> = Vec::new();
        let mut children = std::collections::BTreeMap::new();
        let mut edits = Vec::new();
        for number in 0..count {
            let label: String = (0..8).map(|_| rng.lowercase()).collect();
            let (mut node, mut parent) = (nodes.len(), None);
            if adds(number) {
                if shape == Shape::Tree {
                    parent = rng.usize(..=nodes.len()).checked_sub(1);
                }
                let mut path = parent.map_or(Vec::new(), |parent| nodes[parent].0.clone());
                let siblings = children.entry(parent).or_insert(0);
                path.push(*siblings);
                *siblings += 1;
                nodes.push((path, label.clone()));
            } else {
                node = rng.usize(..nodes.len());
                nodes[node].1.clone_from(&label);
            }
            let path = nodes[node].0.clone();
            edits.push(Edit {
                adds: adds(number),
                node,
                parent,
                path,
                label,
            });
        }
        Workload {
            shape,
            edits,
            nodes,
        }
    }

    pub fn content(&self) -> Content {
        let mut nodes = self.nodes.clone();
        nodes.sort();
        nodes
            .into_iter()
            .map(|(path, label)| (path.len() - 1, label))
            .collect()
    }
}

/// The content of a tree, given how to read one node's label and children.
pub fn walk<N>(
    top: Vec<N>,
    mut read: impl FnMut(N) -> Option<(String, Vec<N>)>,
) -> Option<Content> {
    let mut pending: Vec<_> = top.into_iter().rev().map(|node| (0, node)).collect();
    let mut content = Vec::new();
    while let Some((depth, node)) = pending.pop() {
        let (label, children) = read(node)?;
        content.push((depth, label));
        pending.extend(children.into_iter().rev().map(|child| (depth + 1, child)));
    }
    Some(content)
}

/// The content of a map whose keys are the numbers of the nodes.
pub fn list(len: usize, label: impl Fn(&str) -> Option<String>) -> Option<Content> {
    (0..len)
        .map(|node| Some((0, label(&node.to_string())?)))
        .collect()
}
