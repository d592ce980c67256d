//! Subtrees that differ only in white space. They get no nodes and open no edges, so that a
//! reformat of a large file stays cheap, now and in every later command.

use std::sync::Arc;

use super::script::Script;
use super::side::Side;
use crate::crdt::{Id, Op, Space, Spacing, Span, Versions};
use crate::syntax::{Kind, Outline, Token, is_space};
use crate::view::{Ids, Part};

/// A longer subtree is opened, and its children are looked at one by one.
const LONGEST: usize = 32 * 1024;

/// White space that differs: the offsets of its token and of its end in the old text, and its new text.
pub(super) type Respaced<'t> = (usize, Part, usize, &'t str);

/// Visits each difference in white space inside two tokens. Returns false if they differ otherwise.
pub(super) fn walk<'t>(
    [old, new]: [&Outline<'t>; 2],
    tops: [Token; 2],
    mut visit: impl FnMut(Respaced<'t>),
) -> bool {
    let mut pending = vec![tops];
    while let Some([a, b]) = pending.pop() {
        let (was, now) = (old.shape(a), new.shape(b));
        let closings = [
            was.closing.clone().map(|range| old.slice(range)),
            now.closing.clone().map(|range| new.slice(range)),
        ];
        if a.kind != b.kind
            || a.kind.inner_mode().is_none()
            || a.kind == Kind::Doctype
            || old.name(a) != new.name(b)
            || closings[0] != closings[1]
        {
            return false;
        }
        let mut compare = |owner: Token, part, was: std::ops::Range<usize>, now| {
            if old.slice(was.clone()) != new.slice(std::ops::Range::clone(&now)) {
                visit((owner.start(), part, was.end, new.slice(now)));
            }
        };
        compare(a, Part::Gap, was.gap.clone(), now.gap.clone());
        compare(a, Part::Tail, was.tail.clone(), now.tail.clone());
        let mut theirs = new.attributes(&now).chain(new.children(b, &now));
        for x in old.attributes(&was).chain(old.children(a, &was)) {
            let Some(y) = theirs.next() else { return false };
            let is_first_word = x.kind == Kind::Word && x.lead().start == was.content.start;
            compare(
                if is_first_word { a } else { x },
                if is_first_word {
                    Part::Head
                } else {
                    Part::Lead
                },
                x.lead(),
                y.lead(),
            );
            pending.extend((old.slice(x.body()) != new.slice(y.body())).then_some([x, y]));
        }
        if theirs.next().is_some() {
            return false;
        }
    }
    true
}

/// Whether two nodes differ in white space alone.
pub(super) fn is_respaced(old: &Side, o: usize, new: &Side, n: usize) -> bool {
    let solid = |text| str::bytes(text).filter(|&byte| !is_space(byte));
    let (was, now) = (old.body(o), new.body(n));
    was.len().max(now.len()) <= LONGEST
        && solid(was).eq(solid(now))
        && walk(
            [old.outline(), new.outline()],
            [old.token(o), new.token(n)],
            |_| {},
        )
}

/// The spaces that have changed in the run that is being gone through.
#[derive(Default)]
pub(super) struct Respacing<'t> {
    /// The run's first id in each twin.
    firsts: Ids,
    len: u64,
    spaces: Vec<Space<'t>>,
}

impl<'o> Script<'_, '_, 'o> {
    /// Changes one part of a token's white space.
    pub fn respace(&mut self, (owner, part, end, text): Respaced<'o>) {
        let map = &self.file.map;
        let Some((firsts, len, distance)) = map.run_around(owner) else {
            return map
                .behind(owner..owner + 1, None)
                .into_iter()
                .for_each(|behind| self.draft.lay(&behind.ids, part, text));
        };
        if self.respacing.firsts != *firsts {
            self.finish_respacing();
            (self.respacing.firsts, self.respacing.len) = (firsts.clone(), len);
        }
        let end = map.run_around(end).map_or(distance, |(_, _, end)| end) - distance;
        self.respacing.spaces.push(Space {
            edge: distance,
            part: part as u8,
            end,
            text,
        });
    }

    pub fn finish_respacing(&mut self) {
        let Respacing {
            firsts,
            len,
            mut spaces,
        } = std::mem::take(&mut self.respacing);
        spaces.sort_unstable_by_key(|space| (space.edge, space.part));
        let spacing = Arc::new(Spacing::new(spaces));
        for first in firsts {
            let of = self.replaced_spacings(Span { first, len });
            self.draft.push(Op::LayRun {
                of,
                len,
                spacing: Arc::clone(&spacing),
            });
        }
    }

    /// The requests that have changed white space in a span before.
    fn replaced_spacings(&self, span: Span) -> Versions {
        let doc = &*self.draft.doc;
        let from: Id = doc.run_at(span.first).map_or(span.first, |run| run.first);
        let runs = doc.runs_in(Span {
            first: from,
            len: span.end().counter - from.counter,
        });
        let mut versions = Versions::replacing(span.first, runs.flat_map(|run| &run.spacings));
        versions.replaces.sort_unstable();
        versions.replaces.dedup();
        versions
    }
}
