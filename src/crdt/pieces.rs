//! A tree in parts, which are stored and loaded apart.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Edge, Id, Label, Piece, Run, Tree};

/// How many consecutive ids share a segment.
const SEGMENT_IDS: u64 = 256 * 1024;

/// Some of a tree's open edges and runs, each in the order of their ids. It is encoded as a tree is.
#[derive(Serialize)]
#[serde(bound = "")]
pub struct Pieces<'t, L: Label> {
    pub edges: Vec<(Id, &'t Edge<L>)>,
    pub runs: Vec<(Id, &'t Run<L>)>,
}

impl<L: Label> Default for Pieces<'_, L> {
    fn default() -> Self {
        Pieces {
            edges: Vec::new(),
            runs: Vec::new(),
        }
    }
}

impl<'t, L: Label> Pieces<'t, L> {
    /// Parts by ranges of ids, so that an edit changes few of them.
    pub fn segments(&self) -> Vec<Pieces<'t, L>> {
        let mut segments: BTreeMap<_, Pieces<L>> = BTreeMap::new();
        let name = |id: Id| (id.site, id.counter / SEGMENT_IDS);
        for &edge in &self.edges {
            segments.entry(name(edge.0)).or_default().edges.push(edge);
        }
        for &run in &self.runs {
            segments.entry(name(run.0)).or_default().runs.push(run);
        }
        segments.into_values().collect()
    }

    pub fn to_tree(&self) -> Tree<L> {
        Tree {
            edges: self
                .edges
                .iter()
                .map(|&(id, edge)| (id, Box::new(edge.clone())))
                .collect(),
            runs: self
                .runs
                .iter()
                .map(|&(id, run)| (id, Box::new(run.clone())))
                .collect(),
        }
    }
}

impl<L: Label> Tree<L> {
    pub fn all(&self) -> Pieces<'_, L> {
        Pieces {
            edges: self.edges().collect(),
            runs: self.runs().map(|run| (run.first, run)).collect(),
        }
    }

    pub fn segments(&self) -> Vec<Pieces<'_, L>> {
        self.all().segments()
    }

    /// Adds another part of the same tree.
    pub fn absorb(&mut self, part: Tree<L>) {
        if self.is_empty() {
            *self = part;
        } else {
            self.edges.extend(part.edges);
            self.runs.extend(part.runs);
        }
    }

    pub fn insert(&mut self, piece: Piece<L>) {
        match piece {
            Piece::Run(run) => drop(self.runs.insert(run.first, Box::new(run))),
            Piece::Edge(id, edge) => drop(self.edges.insert(id, edge)),
        }
    }

    /// Takes out an edge that stood in for a part that was not loaded.
    pub fn remove_stand_in(&mut self, id: Id) {
        self.edges.remove(&id);
    }
}
