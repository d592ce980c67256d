//! Recording again the element or the words around each lost edit.
//!
//! We change `45` to `47` in a person's address, and they delete the person. Only `47` is left in
//! the facts. Our old text still has the whole `<person>`, so that is what gets listed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::lost::{Arrival, Cause, LostEdit, exists};
use super::previous::PreviousFile;
use crate::crdt::{Position, Span};
use crate::diff::draft::Draft;
use crate::diff::side::TOP;
use crate::syntax::{Outline, Tag};
use crate::view::{Document, FileView, Kept, Loss, Node, Target, is_slot};

/// Where an edit showed. A run has a place for each sibling in it: if a twin of their parent lives
/// on, they are not all in one stretch.
fn places(doc: &Document, old: &PreviousFile, target: Target) -> Vec<usize> {
    let mut places = Vec::from_iter(old.was.of_target(target));
    if let Target::Run(span) = target
        && let Some(run) = doc.run_at(span.first)
    {
        let outline = Outline::for_mode(&run.source, run.origin.mode);
        let siblings = outline.top(run.origin.mode);
        let ids = siblings.map(|token| run.first.plus(token.start() as u64));
        places.extend(
            ids.filter(|&id| span.contains(id))
                .filter_map(|id| old.was.of(id)),
        );
    }
    places
}

/// The lost edits of a file by the siblings that went with them, as (first, end). Three edits to
/// one deleted record make one copy of it.
fn by_stretch<'e>(
    doc: &Document,
    old: &mut PreviousFile,
    edits: &'e [LostEdit],
) -> BTreeMap<(usize, usize), Vec<&'e LostEdit>> {
    let mut placed: Vec<(usize, &LostEdit)> = edits
        .iter()
        .flat_map(|edit| {
            places(doc, old, edit.target)
                .into_iter()
                .map(move |it| (it, edit))
        })
        .collect();
    placed.sort_by_key(|(offset, _)| *offset);
    let mut stretches: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut known: Option<Range<usize>> = None;
    for (offset, edit) in placed {
        known = known
            .filter(|nodes| old.side.span(nodes.clone()).contains(&offset))
            .or_else(|| old.stretch(offset));
        if let Some(nodes) = &known {
            stretches
                .entry((nodes.start, nodes.end))
                .or_default()
                .push(edit);
        }
    }
    stretches
}

impl Draft<'_> {
    /// Returns the facts that the new copies make needless.
    pub(super) fn rescue_stretches(
        &mut self,
        old: &mut PreviousFile,
        now: &FileView,
        edits: &[LostEdit],
        arrival: &Arrival,
    ) -> Vec<Target> {
        let (mut removed, mut needed) = (BTreeSet::new(), BTreeSet::new());
        for ((start, end), within) in by_stretch(self.doc, old, edits) {
            match self.rescue_stretch(old, now, start..end, &within, arrival) {
                Some(targets) => removed.extend(targets),
                None => needed.extend(within.iter().map(|edit| edit.target)),
            }
        }
        removed.difference(&needed).copied().collect()
    }

    fn rescue_stretch(
        &mut self,
        old: &PreviousFile,
        now: &FileView,
        nodes: Range<usize>,
        edits: &[&LostEdit],
        arrival: &Arrival,
    ) -> Option<Vec<Target>> {
        let (first, parent) = (old.source_ids(nodes.start)?, old.side.parent(nodes.start));
        let parent_id = match parent {
            TOP => now.body_ids[0],
            _ => old.shown(parent)?,
        };
        let cause = self.main_cause(old, edits)?;
        // Of an element that was rewritten, only the slot of its successor is left.
        let is_slot = |id| self.doc.edge(id).is_some_and(is_slot);
        let is_intact = |node| {
            old.source_ids(node)
                .is_some_and(|edges| exists(self.doc, edges.ids[0]) && !is_slot(edges.ids[0]))
        };
        let was_moved_out = |edit: &&LostEdit| {
            edit.cause == Cause::MovedOut && first.ids.contains(&edit.target.edge())
        };
        let siblings = old.side.children(parent);
        let beside = |node: usize| siblings.contains(&node).then(|| old.shown(node)).flatten();
        let lost_to = match cause {
            // Both rewrote the same words. Our version is hidden, but all of it is in the facts.
            Cause::Rewritten(_) if nodes.clone().all(is_intact) => return None,
            // We changed one word of a sentence that they rewrote. Our version is the old sentence
            // with that word, and it is a rival of whatever stands between its neighbours.
            Cause::Rewritten(covers) => Some(Loss::Rewrite {
                left: beside(nodes.start - 1),
                right: beside(nodes.end),
                covers: covers.clone(),
            }),
            // They deleted the archive that we had taken this out of. Nobody wanted it gone.
            Cause::MovedOut if edits.iter().any(was_moved_out) => None,
            // A deletion holds and our version is listed, unless the settings say otherwise.
            _ => (!arrival.edit_beats_delete).then_some(Loss::Deletion(arrival.from)),
        };
        let mode = old.side.mode(nodes.start);
        let source = &old.file.text[old.side.span(nodes)];
        let at = Position {
            parent: parent_id,
            key: first.at.key,
        };
        match lost_to {
            Some(lost_to) => {
                let kept = Kept {
                    source: source.to_owned(),
                    mode,
                    of: first.ids[0],
                    lost_to,
                };
                self.add(at, Node::Kept(Box::new(kept)));
            }
            None => self.restore(&at, mode, source, arrival.rules),
        }
        let mut removed: Vec<Target> = edits.iter().map(|edit| edit.target).collect();
        if let Cause::Rewritten(covers) = cause {
            removed.extend(
                covers
                    .iter()
                    .flat_map(|&span| self.passages_without_anchor(span)),
            );
        }
        Some(removed)
    }

    /// Why a stretch was lost, if this site did anything in it that is worth keeping.
    ///
    /// Typing is, and so is filing an element under another parent. Sorting is not, and nor is
    /// moving words and their marks, as a split of their paragraph does. A deletion is the cause only where there
    /// is no other, since a rewrite deletes words too.
    fn main_cause<'e>(&self, old: &PreviousFile, edits: &[&'e LostEdit]) -> Option<&'e Cause> {
        let marks = &old.side.digests.rules.marks;
        let is_markup = |at: usize| {
            let tag = old.file.text.get(at..).filter(|rest| rest.starts_with('<'));
            tag.is_some_and(|tag| !marks.has_element(Tag::default(), Tag::at(tag)))
        };
        let is_work = |edit: &&&LostEdit| {
            edit.moved_edge(self.doc).is_none_or(|edge| {
                edit.cause != Cause::Reordered && old.was.of(edge).is_some_and(is_markup)
            })
        };
        let causes = edits.iter().filter(is_work).map(|edit| &edit.cause);
        causes.max_by_key(|cause| **cause != Cause::Deleted)
    }

    /// The labels of rewrites whose first word lay in `span`. With their rival gone from there,
    /// they would seem to have been deleted.
    fn passages_without_anchor(&self, span: Span) -> impl Iterator<Item = Target> {
        let labels = self
            .doc
            .edges_in(span)
            .filter(|(_, edge)| edge.places.is_empty())
            .flat_map(|(id, edge)| edge.labels.iter().map(move |fact| (id, fact)));
        labels
            .filter(|(_, fact)| fact.value.passage().is_some())
            .map(|(id, fact)| Target::Fact(id, fact.id))
    }
}
