//! Putting back the words that only a losing rewrite replaced.
//!
//! In `a b c d`, we rewrite `a b c` as `X` and they rewrite `c d` as `Y`. Ours is wider and shows,
//! but their request has deleted `d`. The file would say `X`, where we wrote `X d`.

use super::lost::Arrival;
use super::previous::PreviousFile;
use crate::crdt::Span;
use crate::diff::draft::Draft;
use crate::view::{ConflictKind, View};

impl Draft<'_> {
    /// A rival rewrite that lost may have reached further than this site's. Puts back what it took there.
    pub(super) fn restore_overlaps(
        &mut self,
        old: &mut PreviousFile,
        after: &View,
        arrival: &Arrival,
    ) {
        for conflict in after
            .conflicts
            .iter()
            .filter(|conflict| conflict.kind == ConflictKind::Change)
        {
            let (Some((shown, hidden)), Some(at), Some(file)) =
                (conflict.versions.split_first(), &conflict.at, conflict.file)
            else {
                continue;
            };
            let covers = Span::coalesce(
                hidden
                    .iter()
                    .flat_map(|version| version.covers.iter().copied())
                    .collect(),
            );
            // Only the winner's site acts, so that the words come back once.
            let first = after.files[file]
                .map
                .source_ids(at.start..at.start + 1, None)
                .and_then(|edges| old.was.of(edges.ids[0]));
            let Some(offset) = first.filter(|_| {
                !covers.is_empty() && shown.site.is_some_and(|site| arrival.own.contains(&site))
            }) else {
                continue;
            };
            let node = old.side.node_at(offset);
            let siblings = old.side.children(old.side.parent(node));
            let is_own = |node: &usize| {
                old.shown(*node)
                    .and_then(|id| old.now.of(id))
                    .is_some_and(|offset| at.contains(&offset))
            };
            let end = node + (node..siblings.end).take_while(is_own).count();
            // A word that a third site deleted is outside the loser's reach, and stays deleted.
            let is_taken = |node: &usize| {
                old.shown(*node).is_none()
                    && old
                        .source_ids(*node)
                        .is_some_and(|edges| Span::any_contains(&covers, edges.ids[0]))
            };
            let start = node - (siblings.start..node).rev().take_while(is_taken).count();
            for nodes in [
                start..node,
                end..end + (end..siblings.end).take_while(is_taken).count(),
            ] {
                if let Some(first) = old
                    .source_ids(nodes.start.min(siblings.end - 1))
                    .filter(|_| !nodes.is_empty())
                {
                    self.restore(
                        &first.at,
                        old.side.mode(nodes.start),
                        &old.file.text[old.side.span(nodes)],
                        arrival.rules,
                    );
                }
            }
        }
    }
}
