//! The operations for white space that changed: one `LayRun` for all the changes in a run.

use std::sync::Arc;

use super::draft::Draft;
use super::respace::Respaced;
use crate::crdt::{Id, Op, Space, Spacing, Span, Versions};
use crate::view::{Document, Ids, SourceMap};

/// The spaces that have changed in the run that is being gone through.
#[derive(Default)]
pub(super) struct Respacing<'t> {
    /// The run's first id in each twin.
    firsts: Ids,
    len: u64,
    spaces: Vec<Space<'t>>,
}

impl<'t> Respacing<'t> {
    /// Changes one part of a token's white space.
    pub fn change(&mut self, draft: &mut Draft, map: &SourceMap, respaced: Respaced<'t>) {
        let (owner, part, end, text) = respaced;
        let Some((firsts, len, distance)) = map.run_around(owner) else {
            if let Some(edges) = map.source_ids(owner..owner + 1, None) {
                draft.lay(&edges.ids, part, text);
            }
            return;
        };
        if self.firsts != *firsts {
            self.finish(draft);
            (self.firsts, self.len) = (firsts.clone(), len);
        }
        let end = map.run_around(end).map_or(distance, |(_, _, end)| end) - distance;
        self.spaces.push(Space {
            edge: distance,
            part: part as u8,
            end,
            text,
        });
    }

    /// Makes the operation for the run that was being gone through.
    pub fn finish(&mut self, draft: &mut Draft) {
        let Respacing {
            firsts,
            len,
            mut spaces,
        } = std::mem::take(self);
        spaces.sort_unstable_by_key(|space| (space.edge, space.part));
        let spacing = Arc::new(Spacing::new(spaces));
        for first in firsts {
            let of = replaced_spacings(draft.doc, Span { first, len });
            draft.push(Op::LayRun {
                of,
                len,
                spacing: Arc::clone(&spacing),
            });
        }
    }
}

/// The requests that have changed white space in a span before.
fn replaced_spacings(doc: &Document, span: Span) -> Versions {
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
