//! Passages in columns. Nearly every id in one is where some piece starts or ends, so they are
//! written once all the pieces are known.

use super::columns::{Column, Reader, Writer};
use super::positions::id_of;
use crate::crdt::{Edge, Id, Pieces, Span};
use crate::view::{Node, Part, Passage};

/// How many edges away a sibling is looked for.
const REACH: usize = 32;

/// What the pieces tell of the passages of the edge with this index.
struct Surroundings<'p> {
    pieces: &'p Pieces<'p, Node>,
    /// Where each piece that came under a key of its own ends and starts, sorted.
    additions: &'p [(Id, Id)],
    index: usize,
}

fn end_of((id, edge): (Id, &Edge<Node>)) -> Id {
    id.plus(edge.birth.as_ref().map_or(1, |birth| birth.len.into()))
}

fn parent_of(edge: &Edge<Node>) -> Option<Id> {
    Some(edge.place()?.value.at.parent)
}

/// The ids that an edge came with, among them those of the white space before it.
fn start_of(id: Id, edge: &Edge<Node>) -> Id {
    let lead = edge.layout(Part::Lead as u8);
    let lead = lead.map_or(0, |fact| fact.value.text.len() as u64);
    Id::new(id.site, id.counter.saturating_sub(lead))
}

fn additions(pieces: &Pieces<Node>) -> Vec<(Id, Id)> {
    let runs = pieces.runs.iter();
    let runs = runs.filter(|(_, run)| !run.at.key.is_implied());
    let mut all: Vec<_> = runs.map(|&(id, run)| (run.span().end(), id)).collect();
    for &(id, edge) in &pieces.edges {
        let place = edge.place().map(|fact| &fact.value);
        let at = place.map(|place| place.left.as_deref().unwrap_or(&place.at));
        if edge.birth.is_some() && at.is_some_and(|at| !at.key.is_implied()) {
            all.push((end_of((id, edge)), start_of(id, edge)));
        }
    }
    all.sort_unstable();
    all
}

impl Surroundings<'_> {
    fn own(&self) -> (Id, &Edge<Node>) {
        self.pieces.edges[self.index]
    }

    /// The first edge after `id` and all that was born in it.
    fn after(&self, id: Id) -> Id {
        let edges = &self.pieces.edges;
        let rest = &edges[edges.partition_point(|&(other, _)| other < id)..];
        let end = match rest.first() {
            Some(&edge) if edge.0 == id => end_of(edge),
            _ => id.plus(1),
        };
        let next = rest.get(rest.partition_point(|&(other, _)| other < end));
        next.map_or(end, |&(next, _)| next)
    }

    /// What was written mostly ends where the request that names it begins.
    fn member_ends(&self, fact: Id) -> [Id; 2] {
        [fact, self.own().0]
    }

    /// The starts of the last pieces that were added one after the other up to `end`.
    fn member_starts(&self, end: Id) -> [Id; 4] {
        let mut start = end;
        [(); 4].map(|()| {
            let found = self.additions.binary_search_by_key(&start, |&(end, _)| end);
            start = found.map_or(start, |index| self.additions[index].1);
            start
        })
    }

    fn cover_ends(&self, first: Id) -> [Id; 3] {
        [end_of(self.own()), self.after(first), first]
    }

    /// The sibling before a rewritten word, and those that an insertion's key was made from.
    fn lefts(&self) -> [Id; 4] {
        let (id, edge) = self.own();
        let parent = parent_of(edge).unwrap_or(id);
        let mut before = self.pieces.edges[..self.index].iter().rev().take(REACH);
        let sibling = before.find(|(_, other)| parent_of(other) == Some(parent));
        let steps = edge
            .place()
            .map_or(&[][..], |fact| fact.value.at.key.steps());
        let step = |back: usize| {
            let step = steps.iter().nth_back(back);
            step.map_or(id, |&step| id_of(step, parent))
        };
        [sibling.map_or(id, |&(id, _)| id), step(1), step(2), parent]
    }

    fn rights(&self, left: Option<Id>) -> [Id; 4] {
        let [_, near, far, parent] = self.lefts();
        let left = left.map_or(parent, |left| self.after(left));
        [self.after(self.own().0), left, near, far]
    }

    fn encode(&self, fact: Id, passage: &Passage, out: &mut Writer) {
        let Passage {
            members,
            covers,
            width,
            left,
            right,
            prose,
            spaced,
        } = passage;
        let flags = [*prose, *spaced, left.is_some(), right.is_some()];
        out.flags(Column::Passage, flags);
        out.number(Column::Passage, (*width).into());
        out.number(Column::Passage, members.len() as u64);
        out.number(Column::Passage, covers.len() as u64);
        for span in members {
            let end = wrapped_end(span);
            out.id(Column::Passage, end, &self.member_ends(fact));
            out.id(Column::Passage, span.first, &self.member_starts(end));
        }
        for span in covers {
            out.id(Column::Passage, span.first, &[self.own().0]);
            let hints = self.cover_ends(span.first);
            out.id(Column::Passage, wrapped_end(span), &hints);
        }
        if let Some(left) = *left {
            out.id(Column::Neighbour, left, &self.lefts());
        }
        if let Some(right) = *right {
            out.id(Column::Neighbour, right, &self.rights(*left));
        }
    }

    fn decode(&self, fact: Id, from: &mut Reader) -> Option<Passage> {
        let [prose, spaced, has_left, has_right] = from.flags(Column::Passage)?;
        let mut passage = Passage {
            width: from.number(Column::Passage)?.try_into().ok()?,
            prose,
            spaced,
            ..blank()
        };
        let (members, covers) = (from.index(Column::Passage)?, from.index(Column::Passage)?);
        passage.members.reserve_exact(members.min(8));
        passage.covers.reserve_exact(covers.min(8));
        for _ in 0..members {
            let end = from.id(Column::Passage, &self.member_ends(fact))?;
            let first = from.id(Column::Passage, &self.member_starts(end))?;
            passage.members.push(between(first, end));
        }
        for _ in 0..covers {
            let first = from.id(Column::Passage, &[self.own().0])?;
            let end = from.id(Column::Passage, &self.cover_ends(first))?;
            passage.covers.push(between(first, end));
        }
        if has_left {
            passage.left = Some(from.id(Column::Neighbour, &self.lefts())?);
        }
        if has_right {
            passage.right = Some(from.id(Column::Neighbour, &self.rights(passage.left))?);
        }
        Some(passage)
    }
}

/// An end from which any length can be had again.
fn wrapped_end(span: &Span) -> Id {
    Id::new(span.first.site, span.first.counter.wrapping_add(span.len))
}

fn between(first: Id, end: Id) -> Span {
    let len = end.counter.wrapping_sub(first.counter);
    Span { first, len }
}

/// What stands for a passage until it is read.
pub(super) fn blank() -> Passage {
    Passage {
        members: Vec::new(),
        covers: Vec::new(),
        width: 0,
        left: None,
        right: None,
        prose: false,
        spaced: false,
    }
}

/// Visits each passage with the id of its fact.
fn each(
    pieces: &Pieces<Node>,
    mut visit: impl FnMut(&Surroundings, Id, &Passage) -> Option<()>,
) -> Option<()> {
    let mut known = None;
    for (index, (_, edge)) in pieces.edges.iter().enumerate() {
        for fact in &edge.labels {
            if let Node::Passage(passage) = &fact.value {
                let surroundings = Surroundings {
                    pieces,
                    additions: known.get_or_insert_with(|| additions(pieces)),
                    index,
                };
                visit(&surroundings, fact.id, passage)?;
            }
        }
    }
    Some(())
}

pub(super) fn encode(pieces: &Pieces<Node>, out: &mut Writer) {
    each(pieces, |surroundings, fact, passage| {
        surroundings.encode(fact, passage, out);
        Some(())
    });
}

/// The passages that the blanks among the labels stand for, in order.
pub(super) fn decode(pieces: &Pieces<Node>, from: &mut Reader) -> Option<Vec<Passage>> {
    let mut passages = Vec::new();
    each(pieces, |surroundings, fact, _| {
        passages.push(surroundings.decode(fact, from)?);
        Some(())
    })?;
    Some(passages)
}
