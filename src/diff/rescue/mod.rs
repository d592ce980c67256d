//! What a site does when a deletion or a rewrite arrives that takes away what it had edited.
//!
//! No site keeps a history, so at that moment only the editor's site still has the whole thing.
//! It records it again: hidden, so that one command anywhere brings it back, or visibly.
//!
//! `lost` finds the edits, and `previous` the text that they stood in. `stretches` records that
//! again, and `overlaps` mends what a losing rewrite took. `indents` keeps white space
//! that is content. A deleted file is dealt with here.

mod indents;
mod lost;
mod overlaps;
mod previous;
mod stretches;

pub use lost::{Arrival, may_need_rescue};
use lost::{Cause, LostEdit, lost_edits};
use previous::{PreviousFile, PreviousView};

use super::draft::{ChildIndex, Draft};
use super::saved::Saved;
use super::side::Side;
use crate::crdt::Id;
use crate::syntax::{Digests, Outline, Rules};
use crate::view::{Document, FileKind, FileView, Target, View};

impl Draft<'_> {
    /// Records again what the state that it `had` showed of this site's work, and `after` no longer does.
    pub fn rescue(&mut self, had: &Document, after: View, arrival: &Arrival) {
        let before = View::of(had);
        let previous = PreviousView::new(had, &before);
        let mut edits = lost_edits(self.doc, &after, arrival.own);
        edits.retain(|edit| !previous.had_lost(edit.target));
        let (mut removed, mut marks) = (Vec::new(), Vec::new());
        for file in &before.files {
            let now = file
                .ids
                .iter()
                .find_map(|&id| after.file(id))
                .filter(|now| now.body_ids.iter().any(|id| file.body_ids.contains(id)));
            match now {
                None => removed.extend(self.rescue_file(file, &after, &edits, arrival.rules)),
                Some(_) if file.body.kind == FileKind::Binary => {}
                Some(now) => {
                    let outline = Outline::for_mode(&file.text, file.body.kind.mode());
                    let digests = Digests::new(&outline, arrival.rules);
                    let mut old = PreviousFile {
                        file,
                        side: Side::new(&digests, file.body.kind),
                        was: file.map.offsets(),
                        now: now.map.offsets(),
                    };
                    removed.extend(self.rescue_stretches(&mut old, now, &edits, arrival));
                    self.restore_overlaps(&mut old, &after, arrival);
                    marks.extend(self.restore_indents(now, &old.now, arrival.own));
                }
            }
        }
        let child_index = ChildIndex::of(self.doc);
        removed.retain(|&target| previous.saw_all(target, self.doc, &child_index));
        // A move of what is deleted holds nobody's words, so it goes whether it was rescued or not.
        let moves = edits
            .iter()
            .filter(|edit| edit.moved_edge(self.doc).is_some());
        removed.extend(moves.map(|edit| edit.target));
        removed.extend(self.emptied_passages(&after, &removed));
        self.remove(removed.into_iter().chain(marks));
    }

    /// We edited a file that they deleted. A whole file is too much to hide in a list, so it is added
    /// again as we had it. Returns what was left of the old one.
    fn rescue_file(
        &mut self,
        file: &FileView,
        after: &View,
        edits: &[LostEdit],
        rules: &Rules,
    ) -> Vec<Target> {
        let was = file.map.offsets();
        let is_here = |target: Target| {
            was.of_target(target).is_some()
                || file.ids.contains(&target.edge())
                || file.body_ids.contains(&target.edge())
        };
        let is_work = |edit: &LostEdit| is_here(edit.target) && edit.cause != Cause::Reordered;
        if !edits.iter().any(is_work) {
            return Vec::new();
        }
        let again = self.add_file(&file.path, &Saved::like(file, file.text.clone()), rules);
        if file.is_runnable {
            self.set_runnable(&[again], true);
        }
        let hidden = after
            .conflicts
            .iter()
            .flat_map(|conflict| conflict.hidden());
        hidden.filter(|&target| is_here(target)).collect()
    }

    /// The labels of the passages whose words are being removed. Left behind, they would go on
    /// competing with the rewrite that won.
    fn emptied_passages(&self, after: &View, removed: &[Target]) -> Vec<Target> {
        let removed: foldhash::HashSet<Id> = removed.iter().map(|target| target.edge()).collect();
        let versions = after
            .conflicts
            .iter()
            .flat_map(|conflict| &conflict.versions);
        let emptied = versions.filter(|version| {
            version
                .hidden
                .iter()
                .any(|t| !matches!(t, Target::Fact(..)) && removed.contains(&t.edge()))
        });
        let is_passage = |edge: Id, id: Id| {
            self.doc.edge(edge).is_some_and(|edge| {
                edge.labels
                    .iter()
                    .any(|fact| fact.id == id && fact.value.passage().is_some())
            })
        };
        emptied
            .flat_map(|version| version.hidden.iter().copied())
            .filter(|target| matches!(*target, Target::Fact(edge, id) if is_passage(edge, id)))
            .collect()
    }
}
