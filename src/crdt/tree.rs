//! One document's set of facts, and what each operation does to it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Cut, Edge, Fact, Id, Label, Layout, Op, Run, Space, Spaces, Spacing, Span, Versions};

/// The facts of one document. Nothing that was removed leaves a trace.
///
/// An edge is *open* if it has an entry in `edges`, and otherwise implied by a run. Opening
/// changes no fact. Every edge that a fact refers to is open or gone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Tree<L: Label> {
    // Boxed, because the nodes of these maps are about half empty.
    pub(super) edges: BTreeMap<Id, Box<Edge<L>>>,
    pub(super) runs: BTreeMap<Id, Box<Run<L>>>,
}

impl<L: Label> Default for Tree<L> {
    fn default() -> Self {
        Tree {
            edges: BTreeMap::new(),
            runs: BTreeMap::new(),
        }
    }
}

impl<L: Label> Tree<L> {
    pub fn is_empty(&self) -> bool {
        self.edges.is_empty() && self.runs.is_empty()
    }

    /// An open edge.
    pub fn edge(&self, id: Id) -> Option<&Edge<L>> {
        self.edges.get(&id).map(|edge| &**edge)
    }

    pub fn edges(&self) -> impl Iterator<Item = (Id, &Edge<L>)> {
        self.edges.iter().map(|(&id, edge)| (id, &**edge))
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run<L>> {
        self.runs.values().map(|run| &**run)
    }

    /// How many open edges and runs it has.
    pub fn pieces(&self) -> usize {
        self.edges.len() + self.runs.len()
    }

    /// How many bytes of source the runs hold.
    pub fn packed_len(&self) -> usize {
        self.runs().map(|run| run.source.len()).sum()
    }

    pub fn edges_in(&self, span: Span) -> impl Iterator<Item = (Id, &Edge<L>)> {
        self.edges
            .range(span.first..span.end())
            .map(|(&id, edge)| (id, &**edge))
    }

    /// The runs that start within `span`.
    pub fn runs_in(&self, span: Span) -> impl Iterator<Item = &Run<L>> {
        self.runs
            .range(span.first..span.end())
            .map(|(_, run)| &**run)
    }

    /// The run whose source holds `id`.
    pub fn run_at(&self, id: Id) -> Option<&Run<L>> {
        let (_, run) = self.runs.range(..=id).next_back()?;
        run.span().contains(id).then_some(run)
    }

    /// Takes runs apart at the cuts, reading each run once.
    pub fn cut(&mut self, mut cuts: Vec<Cut>) {
        cuts.sort_unstable();
        cuts.dedup();
        let mut rest = cuts.as_slice();
        while let Some(cut) = rest.first() {
            let span = self.run_at(cut.at).map(Run::span);
            let count = span.map_or(1, |span| rest.partition_point(|cut| cut.at < span.end()));
            let (within, after) = rest.split_at(count);
            rest = after;
            let at_its_start =
                |span: &Span| matches!(within, [only] if !only.opens && only.at == span.first);
            if let Some(run) = span
                .filter(|span| !at_its_start(span))
                .and_then(|span| self.runs.remove(&span.first))
            {
                self.unpack(*run, within);
            }
        }
    }

    fn unpack(&mut self, run: Run<L>, cuts: &[Cut]) {
        L::unpack(run, cuts)
            .into_iter()
            .for_each(|piece| self.insert(piece));
    }

    /// The paper's `Execute`, for consecutive requests of one site.
    pub fn execute(&mut self, first: Id, ops: &[Op<L>]) {
        self.cut_for(ops);
        let mut id = first;
        let mut added_runs = false;
        for op in ops {
            if added_runs {
                self.cut_for(std::slice::from_ref(op));
            }
            added_runs |= matches!(op, Op::AddRun { .. });
            self.execute_one(id, op);
            id = id.plus(op.width());
        }
    }

    fn cut_for(&mut self, ops: &[Op<L>]) {
        if !self.runs.is_empty() {
            let mut cuts = Vec::new();
            for op in ops {
                op.cuts(|cut| cuts.extend(self.run_at(cut.at).map(|_| cut)));
            }
            self.cut(cuts);
        }
    }

    fn execute_one(&mut self, id: Id, op: &Op<L>) {
        match op {
            Op::Add { at, label } => {
                let edge = Box::new(Edge::born(id, at.clone(), label.clone()));
                self.edges.insert(id, edge);
            }
            Op::AddRun { at, origin, source } => {
                let run = Run {
                    first: id,
                    at: at.clone(),
                    origin: origin.clone(),
                    source: source.clone(),
                    spacings: Vec::new(),
                };
                if run.source.len() > Run::<L>::MAX_LEN {
                    self.unpack(run, &[]);
                } else {
                    self.runs.insert(id, Box::new(run));
                }
            }
            Op::Del { born, later } => {
                born.iter().for_each(|&span| self.remove_born(span));
                later
                    .iter()
                    .for_each(|&(edge, fact)| self.remove_fact(edge, fact));
            }
            Op::ChLab { of, label } => supersede(&mut self.entry(of.edge).labels, of, id, label),
            Op::Move { of, place } => supersede(&mut self.entry(of.edge).places, of, id, place),
            Op::Lay { of, layout } => {
                let fact = Fact {
                    id,
                    level: of.level,
                    value: layout.clone(),
                };
                self.entry(of.edge)
                    .lay(fact, |old| of.replaces.contains(&old));
            }
            Op::LayRun { of, spacing, .. } => self.lay_run(id, of, spacing),
        }
    }

    /// An edge that was deleted gets no layout, whichever of the two requests runs first.
    fn lay_run(&mut self, id: Id, of: &Versions, spacing: &Spacing) {
        let edge_of = |space: &Space| of.edge.plus(space.edge.into());
        let mut spaces = spacing.iter().peekable();
        while let Some(space) = spaces.next() {
            let edge = edge_of(&space);
            if let Some(open) = self.edges.get_mut(&edge) {
                let value = Layout::bulk(space.part, space.text);
                open.lay(
                    Fact {
                        id,
                        level: of.level,
                        value,
                    },
                    |old| old == edge || of.replaces.contains(&old),
                );
                open.drop_stale_bulk();
            } else if let Some((_, run)) = self
                .runs
                .range_mut(..=edge)
                .next_back()
                .filter(|(_, run)| run.span().contains(edge))
            {
                let span = run.span();
                let inside = [space].into_iter().chain(std::iter::from_fn(|| {
                    spaces.next_if(|next| span.contains(edge_of(next)))
                }));
                let inside = inside.map(|space| Space {
                    edge: (edge_of(&space).counter - span.first.counter) as u32,
                    ..space
                });
                let fits = |space: &Space| u64::from(space.edge) + u64::from(space.end) < span.len;
                let new = Spaces(
                    inside
                        .filter(fits)
                        .map(|value| Fact {
                            id,
                            level: of.level,
                            value,
                        })
                        .collect(),
                );
                let mut all = Spaces::of(&run.spacings);
                all.0.retain(|old| {
                    !of.replaces.contains(&old.id) || !new.has(&Fact { id, ..old.clone() })
                });
                all.0.extend(new.0);
                all.sort();
                run.spacings = all.pack(0..run.source.len());
            }
        }
    }

    /// An edge to change. It has no facts if a concurrent `Del` came first.
    fn entry(&mut self, id: Id) -> &mut Edge<L> {
        self.edges.entry(id).or_default()
    }

    fn remove_born(&mut self, span: Span) {
        let emptied = |&id: &Id, edge: &mut Box<Edge<L>>| {
            edge.remove(id, id);
            edge.is_empty()
        };
        self.edges
            .extract_if(span.first..span.end(), emptied)
            .for_each(drop);
        let from = self.run_at(span.first).map_or(span.first, |run| run.first);
        // A run begins with white space, which may lie in the span when none of its edges does.
        self.runs
            .extract_if(from..span.end(), |_, run| run.span().end() <= span.end())
            .for_each(drop);
    }

    fn remove_fact(&mut self, edge: Id, fact: Id) {
        if let Entry::Occupied(mut entry) = self.edges.entry(edge) {
            entry.get_mut().remove(edge, fact);
            if entry.get().is_empty() {
                entry.remove();
            }
        }
    }
}

/// Puts the version that the request `id` makes in place of those that it replaces.
fn supersede<T: Clone>(facts: &mut SmallVec<Fact<T>, 1>, of: &Versions, id: Id, value: &T) {
    let fact = Fact {
        id,
        level: of.level,
        value: value.clone(),
    };
    match facts.as_mut_slice() {
        [only] if of.replaces.contains(&only.id) => *only = fact,
        _ => {
            facts.retain(|old| !of.replaces.contains(&old.id));
            let weaker = facts.partition_point(|old| old.strength() < fact.strength());
            facts.insert(weaker, fact);
        }
    }
}
