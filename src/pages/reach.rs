//! What a change reaches, whether it came as operations or in another site's state.

use super::page::{edge_mentions, label_mentions};
use crate::crdt::{Edge, Id, Op, Position, SiteId, Span};
use crate::view::{Document, Node, Part, Seen};

/// The parts of a body's layout that bear on all of its text.
const GLOBAL: [Part; 3] = [Part::Encoding, Part::Scope, Part::Renaming];

/// A position that something was put at.
pub(super) struct Placing {
    pub at: Position,
    /// For an addition, its author and what they had there.
    pub addition: Option<(SiteId, Seen)>,
}

#[derive(Default)]
pub struct Reach {
    /// Coalesced.
    pub(super) named: Vec<Span>,
    pub(super) placings: Vec<Placing>,
    pub(super) is_global: bool,
}

fn is_global(part: u8) -> bool {
    GLOBAL.iter().any(|&global| global as u8 == part)
}

impl Reach {
    /// The reach of operations that are numbered from `first`. A version that one of them replaces
    /// is with its edge, and what they add themselves is in no page, so neither counts as named.
    pub fn of(first: Id, ops: &[Op<Node>]) -> Reach {
        let mut reach = Reach::default();
        for op in ops {
            op.edges(|id| reach.named.push(Span::one(id)));
            match op {
                Op::Add { at, label } => {
                    reach.place(at, None);
                    label_mentions(label, |span| reach.named.push(span));
                }
                Op::AddRun { at, origin, .. } => {
                    reach.place(at, Some((first.site, origin.seen.clone())))
                }
                Op::Del { born, later } => {
                    reach.named.extend(born);
                    reach
                        .named
                        .extend(later.iter().map(|&(edge, _)| Span::one(edge)));
                }
                Op::ChLab { label, .. } => label_mentions(label, |span| reach.named.push(span)),
                Op::Move { place, .. } => reach.place(&place.at, None),
                Op::Lay { layout, .. } => reach.is_global |= is_global(layout.part),
                Op::LayRun { of, len, .. } => reach.named.push(Span {
                    first: of.edge,
                    len: *len,
                }),
            }
        }
        reach
            .named
            .retain(|span| span.first.site != first.site || span.first < first);
        reach.named = Span::coalesce(reach.named);
        reach
    }

    /// The reach of whatever turned one window into another.
    pub fn between(before: &Document, after: &Document) -> Reach {
        let mut reach = Reach::default();
        for (this, other) in [(before, after), (after, before)] {
            for (id, edge) in this
                .edges()
                .filter(|&(id, edge)| other.edge(id) != Some(edge))
            {
                reach.add_edge(id, edge, other.edge(id));
            }
            for run in this
                .runs()
                .filter(|&run| other.run_at(run.first) != Some(run))
            {
                reach.named.push(run.span());
                reach.place(
                    &run.at,
                    (!run.at.key.is_implied()).then(|| (run.first.site, run.origin.seen.clone())),
                );
            }
        }
        reach.named = Span::coalesce(reach.named);
        reach
    }

    fn add_edge(&mut self, id: Id, edge: &Edge<Node>, other: Option<&Edge<Node>>) {
        self.named.push(Span::one(id));
        edge_mentions(edge, |span| self.named.push(span));
        let is_own = |fact: &&_| other.is_none_or(|other| !other.layouts.contains(fact));
        self.is_global |= edge
            .layouts
            .iter()
            .filter(is_own)
            .any(|fact| is_global(fact.value.part));
        for place in edge
            .places
            .iter()
            .filter(|place| other.is_none_or(|other| !other.places.contains(place)))
        {
            let birth = edge
                .birth
                .as_ref()
                .filter(|_| !place.value.at.key.is_implied());
            self.place(
                &place.value.at,
                birth.map(|birth| (id.site, birth.seen.clone())),
            );
        }
    }

    fn place(&mut self, at: &Position, addition: Option<(SiteId, Seen)>) {
        self.placings.push(Placing {
            at: at.clone(),
            addition,
        });
    }
}
