//! The operations that add, move and delete the nodes of one hunk.

use std::ops::Range;

use super::cursor::Cursor;
use super::script::{Parent, Script};
use crate::crdt::{Id, Source, Span};
use crate::syntax::{Kind, Mode, chain};
use crate::view::{Hints, Origin, Seen, Standing, Target};

/// What one hunk put in.
#[derive(Default)]
pub(super) struct Placed {
    pub added: Vec<Span>,
    /// The first and the last edge.
    pub ends: Option<(Id, Id)>,
}

impl Script<'_, '_, '_> {
    pub(super) fn place_nodes(
        &mut self,
        parent: &Parent,
        mode: Mode,
        seen: &Seen,
        (mut fresh, standings): (Range<usize>, &[Standing]),
        cursor: &mut Cursor,
    ) -> Placed {
        let first_fresh = fresh.start;
        let standing = |node: usize| standings[node - first_fresh];
        let mut placed = Placed::default();
        while let Some(n) = fresh.next() {
            let new = &self.matching.new;
            let (first, last) = if let Some(edges) = new.partner(n).and_then(|o| self.source_ids(o))
            {
                let at = cursor.advance(self.draft.next(), edges.ids.len() as u64);
                self.draft.relocate(&edges.ids, &at, Some(&edges.at));
                (edges.ids[0], edges.ids[0])
            } else {
                let is_plain = |node: usize| new.is_free(node) && !new.nodes[node].wraps;
                let last = n + if is_plain(n) {
                    fresh
                        .clone()
                        .take_while(|&next| is_plain(next) && standing(next) == standing(n))
                        .count()
                } else {
                    0
                };
                fresh.start = last + 1;
                let start = new.token(n).lead().start;
                let offsets = [n, last].map(|node| (new.token(node).start() - start) as u64);
                let span = self.add_nodes(parent, mode, seen, (n..last + 1, standing(n)), cursor);
                placed.added.push(span);
                (span.first.plus(offsets[0]), span.first.plus(offsets[1]))
            };
            placed.ends = Some((placed.ends.map_or(first, |(first, _)| first), last));
        }
        placed
    }

    /// Adds siblings as one run. A wrapper is added empty, and filled afterwards.
    fn add_nodes(
        &mut self,
        parent: &Parent,
        mode: Mode,
        seen: &Seen,
        (nodes, standing): (Range<usize>, Standing),
        cursor: &mut Cursor,
    ) -> Span {
        let new = &self.matching.new;
        let (range, wrapper) = (
            new.span(nodes.clone()),
            Some(nodes.start).filter(|&node| new.nodes[node].wraps),
        );
        let has_element = nodes.clone().any(|node| new.is_element(node));
        let rules = if mode == Mode::Attributes {
            Hints::of_attributes(self.rules, new.outline(), &new.shape(parent.node))
        } else {
            let source = new.outline().slice(range.clone());
            (has_element || standing != Standing::default())
                .then(|| Hints::of(self.rules, source, standing))
        };
        let mut origin = Origin {
            mode,
            seen: seen.clone(),
            rules,
            wraps: None,
        };
        let source = match wrapper {
            None => self.source.slice(range),
            Some(node) => {
                let content = new.shape(node).content;
                let inward = |&node: &usize| {
                    new.is_free(node).then(|| {
                        new.children(node)
                            .find(|&c| !new.is_free(c) || new.nodes[c].wraps)
                    })?
                };
                let first = std::iter::successors(Some(node), inward)
                    .last()
                    .and_then(|inner| self.source_ids(new.partner(inner)?));
                origin.wraps = first.map(|edges| chain(edges.ids[0].site.0, edges.ids[0].counter));
                Source::from(
                    [
                        &self.source[range.start..content.start],
                        &self.source[content.end..range.end],
                    ]
                    .concat(),
                )
            }
        };
        let at = cursor.advance(self.draft.next(), source.len() as u64);
        let span = self.draft.add_run(at, origin, source);
        let id = |node: usize| span.first.plus(new.lead(node).len() as u64);
        self.pending.extend(wrapper.map(|node| Parent {
            node,
            ids: [id(node)].into(),
        }));
        span
    }

    /// An element that becomes the slot of a rewrite loses its attributes and children.
    pub(super) fn empty_slot(&mut self, element: usize, slot: Option<Id>) {
        if self
            .source_ids(element)
            .is_some_and(|edges| Some(edges.ids[0]) == slot)
        {
            let old = &mut self.matching.old;
            old.open(element);
            for inner in [old.attributes(element), old.children(element)] {
                self.remove_nodes(inner, None);
            }
        }
    }

    /// Notes the free old nodes for deletion, but for `slot`, and returns their ids.
    pub(super) fn remove_nodes(&mut self, gone: Range<usize>, slot: Option<Id>) -> Vec<Span> {
        let old = &self.matching.old;
        let mut spans: Vec<Span> = Vec::new();
        let mut packed: Vec<Span> = Vec::new();
        let (mut previous, mut is_after_slot) = (None, false);
        for o in gone.filter(|&o| old.is_free(o)) {
            let (Some(edges), token) = (self.source_ids(o), old.token(o)) else {
                continue;
            };
            self.outcome.touched.push(token.body());
            let declarations = old
                .attributes(o)
                .chain([o])
                .filter(|&node| old.kind(node) == Kind::Attribute);
            let declared = |node: usize| {
                Some((
                    old.name(node).strip_prefix("xmlns:")?.to_owned(),
                    old.outline().slice(old.shape(node).content).to_owned(),
                ))
            };
            self.outcome
                .undeclared
                .extend(declarations.filter_map(declared));
            let (run, len) = edges.packed.unzip();
            let follows = run.is_some() && previous.replace((o + 1, run)) == Some((o, run));
            let join = |spans: &mut Vec<Span>, first: Id, follows: bool| match spans.last_mut() {
                Some(last) if follows => {
                    last.len = first.counter + len.unwrap_or(1) - last.first.counter
                }
                _ => spans.push(Span {
                    first,
                    len: len.unwrap_or(1),
                }),
            };
            join(&mut spans, edges.ids[0], follows);
            // What was born inside an open element is replaced with it too.
            let birth = self
                .draft
                .doc
                .edge(edges.ids[0])
                .and_then(|edge| edge.birth.as_ref());
            if let Some((last, birth)) = spans
                .last_mut()
                .zip(birth)
                .filter(|_| !old.nodes[o].wraps && old.is_element(o))
            {
                last.len = last.len.max(birth.len.into());
            }
            for &id in edges.ids.iter().filter(|&&id| Some(id) != slot) {
                match run {
                    Some(_) => join(
                        &mut packed,
                        id,
                        follows && edges.ids.len() == 1 && !is_after_slot,
                    ),
                    None => self.outcome.removed.push(Target::Subtree(id)),
                }
            }
            is_after_slot = Some(edges.ids[0]) == slot;
        }
        self.outcome
            .removed
            .extend(packed.into_iter().map(Target::Run));
        spans
    }
}
