//! Telling a command's user of the conflicts that it ended, or whose end it brought.

use std::collections::{BTreeMap, BTreeSet};

use crate::crdt::DocId;
use crate::diff::{Succession, ended};
use crate::store::Entry;
use crate::view::{Conflict, ConflictKind, ConflictMark};
use crate::workspace::replica::{CARRY, SETTLE, brings_back};
use crate::workspace::{Ended, Result, Workspace};

/// Whether a save may end a conflict by putting its lost edit into a file, which drops nothing.
fn may_bring_back(entry: &Entry) -> bool {
    let message = entry.event.message();
    message == CARRY || brings_back(message)
}

impl Workspace {
    /// Loads only the documents that have lost the mark of a conflict.
    pub(super) fn note_ended(&mut self) -> Result<()> {
        let (store, first) = (&self.replica.store, self.replica.journal.untold);
        let mut by_doc: BTreeMap<DocId, Vec<(Entry, Vec<ConflictMark>)>> = BTreeMap::new();
        for change in store.changes_with_conflicts(first)? {
            let entry = store.entry(change.entry)?;
            (by_doc.entry(change.doc).or_default())
                .extend(entry.map(|entry| (entry, change.footprint.conflicts)));
        }
        for (doc, changes) in by_doc {
            // Conflicts are not noted between the saves of one pull, so those are taken together.
            for stretch in changes.chunk_by(|a, b| a.0.step == b.0.step) {
                let ((first, had), (last, _)) = (&stretch[0], &stretch[stretch.len() - 1]);
                let store = &self.replica.store;
                let next = store.before(doc, last.id.next())?;
                let next = next.map(|(entry, _)| store.change(entry, doc));
                let left = match next.transpose()?.flatten() {
                    Some(next) => next.footprint.conflicts,
                    None => store.conflict_marks(doc)?,
                };
                let is_meant = first.step.is_some() && first.event.message() == SETTLE;
                if !is_meant && had.iter().any(|mark| left.binary_search(mark).is_err()) {
                    self.note_ended_by(doc, &Vec::from_iter(stretch.iter().map(|it| &it.0)))?;
                }
            }
        }
        self.replica.journal.untold = self.replica.store.next_entry()?;
        Ok(())
    }

    fn note_ended_by(&mut self, doc: DocId, entries: &[&Entry]) -> Result<()> {
        let (first, last) = (entries[0], entries[entries.len() - 1]);
        let Some(sides) = self.sides_to_read(doc, [first.id, last.id])? else {
            return Ok(());
        };
        let Succession { ended, renamed } = Succession::of(&sides.before, &sides.after);
        let ids = |conflicts: &mut dyn Iterator<Item = &Conflict>| -> BTreeSet<u64> {
            conflicts.map(|it| it.mark().id).collect()
        };
        let (ended, renamed) = (ids(&mut ended.into_iter()), ids(&mut renamed.into_iter()));
        let listed = ids(&mut sides.after.conflicts.iter());
        self.report.change_new_ids(doc, |new| {
            new.retain(|id| !renamed.contains(id));
            // What is listed under the id of one that ended is another conflict.
            new.extend(ended.intersection(&listed));
        });

        let mut settled = self.settled_in(sides);
        let is_lost_edit = |kind| kind == ConflictKind::Delete;
        if entries.iter().any(|it| may_bring_back(it))
            && settled.iter().any(|it| is_lost_edit(it.kind))
        {
            let dropped = self.ended_by_ordinary_saves(doc, entries)?;
            settled.retain(|it| !is_lost_edit(it.kind) || dropped.contains(&it.id));
        }
        // This site's answers to an arrival are nobody's doing.
        let is_own = |entry: &Entry| {
            let spans = entry.event.spans();
            spans.iter().all(|it| self.replica.is_own(it.first.site))
        };
        let makers = entries.iter().filter(|it| it.step.is_some() || !is_own(it));
        let makers: Vec<&&Entry> = makers.collect();
        let authors = makers.iter().map(|it| self.replica.author_in(&it.event));
        let author = Vec::from_iter(authors.collect::<BTreeSet<_>>()).join(", ");
        if let Some(maker) = makers.first() {
            self.report
                .ended
                .extend(settled.into_iter().map(|conflict| Ended {
                    save: maker.event.name().filter(|_| makers.len() == 1),
                    author: author.clone(),
                    is_own: first.step.is_some(),
                    conflict,
                }));
        }
        Ok(())
    }

    /// The ids of the conflicts that were ended by those of the entries that bring nothing back.
    fn ended_by_ordinary_saves(&self, doc: DocId, entries: &[&Entry]) -> Result<BTreeSet<String>> {
        let mut ids = BTreeSet::new();
        for run in entries.chunk_by(|a, b| may_bring_back(a) == may_bring_back(b)) {
            if !may_bring_back(run[0])
                && let Some(sides) = self.sides_to_read(doc, [run[0].id, run[run.len() - 1].id])?
            {
                ids.extend(
                    ended(&sides.before, &sides.after)
                        .into_iter()
                        .map(Conflict::id),
                );
            }
        }
        Ok(ids)
    }
}
