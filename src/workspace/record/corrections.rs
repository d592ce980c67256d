//! Telling a correction from a stale save. Both put back what an arrival changed.

use super::{Recorder, StaleSave};
use crate::crdt::Id;
use crate::diff::{Saved, Typed, distance};
use crate::disk::ProjectPath;
use crate::store::Event;
use crate::view::{Conflict, ConflictKind, Target, View};
use crate::workspace::Result;
use crate::workspace::replica::DiffBase;

/// The facts of the listed versions that a save has typed elsewhere than where their conflict shows.
pub(super) fn typed_apart(view: &View, file: Id, saved: &str) -> Vec<Target> {
    let is_apart = |it: &Conflict| matches!(it.kind, ConflictKind::Delete | ConflictKind::Revert);
    Typed::of(view, file, saved, is_apart).settled
}

impl Recorder<'_> {
    /// Whether a save that is nearest to the `stale` state is rather an edit of the `recorded` one.
    ///
    /// It is if it types versions that are listed. What an earlier stale save would have taken back
    /// is listed too, but an editor that never reloads types that with every save. So it counts only
    /// in a save that does nothing else.
    pub(super) fn is_correction(
        &self,
        path: &ProjectPath,
        [recorded, stale]: [&DiffBase; 2],
        saved: &Saved,
    ) -> Result<bool> {
        let (Some(now), Some(then), Some(text)) = (recorded.file(), stale.file(), saved.text())
        else {
            return Ok(false);
        };
        let rules = self.replica.settings_for(path, saved.markup()).0;
        let apart = |other: &str| distance(other, &text.text, text.kind(), &rules);
        let taken = |wanted: &dyn Fn(&Conflict) -> bool| {
            let typed = Typed::of(&recorded.view, recorded.file, &text.text, wanted);
            typed
                .taken(&now.text)
                .filter(|_| now.body.kind == text.kind())
        };
        if taken(&|it| it.kind != ConflictKind::Revert)
            .is_some_and(|it| apart(&it) <= apart(&then.text))
        {
            return Ok(true);
        }
        let is_own =
            |it: &&Conflict| it.kind == ConflictKind::Revert && self.replica.is_own(it.about.site);
        let Some(revert) = recorded.view.conflicts.iter().find(is_own) else {
            return Ok(false);
        };
        let is_repeat = taken(&|it| it.about == revert.about).is_some_and(|it| apart(&it) == 0);
        Ok(is_repeat
            && match self.guards.stale {
                StaleSave::MergeUnlessRepeated => true,
                StaleSave::Merge => false,
                // With somebody there to ask, a save that had other edits the first time stays in doubt.
                StaleSave::Hold => self.was_only_revert(recorded, revert)?,
            })
    }

    /// Whether the save that a revert was listed for changed nothing else in its document.
    fn was_only_revert(&self, recorded: &DiffBase, revert: &Conflict) -> Result<bool> {
        let (store, doc) = (&self.replica.store, recorded.doc.id);
        for change in store.changes_of(doc, store.next_entry()?, 100)? {
            let entry = store.entry(change.entry)?.map(|entry| entry.event);
            if matches!(entry, Some(Event::Save(save)) if save.span.contains(revert.about)) {
                let sides = self.replica.changed_pages(doc, change.entry)?;
                return Ok(sides.is_some_and(|sides| sides.changed_files().is_empty()));
            }
        }
        Ok(false)
    }
}
