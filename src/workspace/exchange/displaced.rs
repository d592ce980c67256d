//! Telling whether a pull has deleted something that this site had changed unknown to the deleter.
//!
//! Whoever deletes an edit that they have seen means it, and what they add afterwards is as they
//! want it. So only the saves that a deleter did not have are ever carried.

use serde::{Deserialize, Serialize};

use super::Exchange;
use super::seen::{Had, Seen};
use crate::crdt::{DocId, Id, Span, StateVector};
use crate::store::{DocChange, Entry, EntryId, Event};
use crate::view::{ConflictKind, ConflictMark, Document, Node, Target, View};
use crate::workspace::Result;

/// A record that is cut in one save is pasted in one of the next few, if at all.
const PULLS_TO_WAIT: u8 = 4;

/// Edits of one document that were made to something that another site deleted.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Displaced {
    pub doc: DocId,
    /// The first of the saves to carry, which the deleter did not have, and the start of the deletion's pull.
    pub edit: EntryId,
    pub arrival: EntryId,
    /// The records and files that have been seen to or that the deletion spared, and the records that
    /// were listed when last looked at.
    pub done: Vec<Id>,
    pub listed: Vec<Id>,
    pub pulls_to_wait: u8,
    /// Whether some are still without their records. If not, it only waits for records that this
    /// site moved to turn up a second time.
    pub has_edits: bool,
    /// During the deletion's pull, what that deleted with and without knowing of all these saves.
    #[serde(skip)]
    informed: Vec<Span>,
    #[serde(skip)]
    uninformed: Vec<Span>,
}

impl Displaced {
    /// Whether only sites that had all these saves deleted an edge.
    pub fn is_meant_to_go(&self, id: Id) -> bool {
        Span::any_contains(&self.informed, id) && !Span::any_contains(&self.uninformed, id)
    }
}

/// What an arriving save deleted of a document, and what its author had.
struct Deletion<'a> {
    ids: &'a [Span],
    had: &'a Had,
}

fn overlap(a: &[Span], b: &[Span]) -> bool {
    let meets = |span: &Span| {
        let next = b.get(b.partition_point(|other| other.end() <= span.first));
        next.is_some_and(|other| other.first < span.end())
    };
    a.iter().any(meets)
}

fn all_ids<'a>(deletions: impl IntoIterator<Item = &'a Deletion<'a>>) -> Vec<Span> {
    let ids = deletions.into_iter().flat_map(|it| it.ids);
    Span::coalesce(ids.copied().collect())
}

/// What was typed into something that is now deleted, and is still there under nothing. Conflicts
/// that are among the `old` ones come from earlier deletions.
fn orphans(tree: &Document, view: &View, old: &[ConflictMark]) -> Vec<Id> {
    let is_kept = |id: Id| {
        let label = tree.edge(id).and_then(|edge| edge.label());
        label.is_some_and(|it| matches!(it.value, Node::Kept(_) | Node::Relisted(_)))
    };
    let conflicts = view.conflicts.iter();
    let lost = conflicts.filter(|it| it.kind == ConflictKind::Delete && !old.contains(&it.mark()));
    let ids = lost.flat_map(|it| it.hidden()).map(|target| match target {
        Target::Fact(_, fact) => fact,
        other => other.edge(),
    });
    ids.filter(|&id| !is_kept(id)).collect()
}

impl Exchange<'_> {
    /// Whether the arrivals from `first` on deleted something that this site had changed unknown to
    /// their authors. `known` had run before them.
    pub(super) fn displaced_in(
        &self,
        (doc, tree, view): (DocId, &Document, &View),
        (first, known): (EntryId, &StateVector),
        seen: &Seen,
    ) -> Result<Option<Displaced>> {
        let changes = self.last_changes(doc)?;
        let (arrived, earlier) = changes.split_at(changes.partition_point(|it| it.entry >= first));
        let deleting = arrived.iter().filter(|it| !it.footprint.deleted.is_empty());
        let deletions = deleting.filter_map(|it| {
            let (ids, had) = (&it.footprint.deleted, seen.by(it.entry)?);
            Some(Deletion { ids, had })
        });
        let deletions: Vec<Deletion> = deletions.collect();
        let has_snapshot = arrived.iter().any(|it| seen.by(it.entry).is_none());
        if deletions.is_empty() && !has_snapshot {
            return Ok(None);
        }
        // What this site typed is still there, under nothing. What it deleted, they deleted again.
        let old = arrived.last().map_or(&[][..], |it| &it.footprint.conflicts);
        let (mut typed, mut others): (Vec<Id>, Vec<Id>) = orphans(tree, view, old)
            .into_iter()
            .filter(|&id| known.covers(id))
            .partition(|id| self.replica.is_own(id.site));
        typed.retain(|&id| has_snapshot || deletions.iter().any(|it| !it.had.has(id)));
        // The rescue of a whole file takes over what others had typed in it, so they will not carry that.
        let mut bodies = view.files.iter().flat_map(|file| &file.body_ids);
        let is_rescued_whole = !typed.is_empty() && !bodies.any(|&id| known.covers(id));
        if !is_rescued_whole {
            others.clear();
        }
        let (deleted, mut unfound) = (all_ids(&deletions), [&typed[..], &others].concat());
        let (mut edit, mut saves) = (None, Vec::new());
        for DocChange {
            entry, footprint, ..
        } in earlier.iter().rev()
        {
            let ids = &footprint.deleted;
            if edit.is_none() && typed.is_empty() && !has_snapshot && !overlap(ids, &deleted) {
                continue;
            }
            let Some(Entry { event, .. }) = self.replica.store.entry(*entry)? else {
                continue;
            };
            let own = match &event {
                Event::Save(save) => {
                    Some(save.span.first).filter(|it| self.replica.is_own(it.site))
                }
                _ => None,
            };
            // Overlapping proves nothing alone. The edge of an element that another has taken the
            // place of counts as deleted, and yet stays for the next person to delete or replace.
            let is_deleted_twice = |save: Id| {
                let mut uninformed = deletions.iter().filter(|it| !it.had.has(save));
                uninformed.any(|it| overlap(ids, it.ids))
                    || (has_snapshot
                        && !ids.is_empty()
                        && seen.snapshots.iter().any(|it| !it.covers(save)))
            };
            let is_in = |id: &Id| event.spans().iter().any(|span| span.contains(*id));
            if edit.is_none() && (own.is_some_and(is_deleted_twice) || unfound.iter().any(is_in)) {
                edit = Some(*entry);
            }
            unfound.retain(|id| !is_in(id));
            saves.extend(own.filter(|_| edit.is_some()));
        }
        // The copy of a rescued file has every edit in it, so it goes only once all have been carried.
        let (informed, uninformed): (Vec<_>, Vec<_>) = deletions
            .iter()
            .partition(|it| !is_rescued_whole && saves.iter().all(|&save| it.had.has(save)));
        // An edit from before the journal cannot be carried, so all stays as it is.
        Ok(edit.filter(|_| unfound.is_empty()).map(|edit| Displaced {
            doc,
            edit,
            arrival: first,
            done: Vec::new(),
            listed: Vec::new(),
            pulls_to_wait: PULLS_TO_WAIT,
            has_edits: true,
            informed: all_ids(informed),
            uninformed: all_ids(uninformed),
        }))
    }
}
