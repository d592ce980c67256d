//! Doing to the replica the reverse of what some entries of the journal did, as new requests.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use crate::crdt::{DocId, Span};
use crate::diff::{Draft, Opening, Saved, Taken, Turn};
use crate::disk::ProjectPath;
use crate::store::Entry;
use crate::syntax::Rules;
use crate::view::{ConflictKind, FileView, View};
use crate::workspace::replica::{FilePair, SETTLE, Sides};
use crate::workspace::{Error, Note, Result, Workspace};

/// How many states before a deletion are searched for the one that an editor had.
const EARLIER_STATES: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Back,
    /// Do it again.
    Forward,
}

/// What is to be done to each document.
struct DocTurn<'t> {
    /// The first and the last of those that are taken back, or done again.
    entries: [&'t Entry; 2],
    direction: Direction,
    /// The ids of the requests that are taken back.
    spans: &'t [Span],
    may_wait: bool,
}

/// What is to be done to one file.
struct Task<'v> {
    /// From its `old` state to its `new` one.
    pair: FilePair<'v>,
    lifted: Option<Saved>,
    rules: Rules,
    /// Whether no other document has the name that it is to get.
    is_name_free: bool,
}

impl Workspace {
    pub(super) fn take_back(&mut self, entries: &[Entry], direction: Direction) -> Result<()> {
        let (Some(first), Some(last)) = (entries.first(), entries.last()) else {
            return Ok(());
        };
        let spans: Vec<Span> = match direction {
            Direction::Back => entries
                .iter()
                .flat_map(|entry| entry.event.spans())
                .copied()
                .collect(),
            Direction::Forward => Vec::new(),
        };
        let mut docs = BTreeSet::new();
        for entry in entries {
            let changes = self.replica.store.changes_in(entry.id)?;
            docs.extend(changes.into_iter().map(|change| change.doc));
        }
        // A file can get its name back only once another has given it up.
        for may_wait in [true, false] {
            let total = docs.len();
            for (done, doc) in std::mem::take(&mut docs).into_iter().enumerate() {
                (self.replica.host.progress)("taking back", done + 1, total);
                let turn = DocTurn {
                    entries: [first, last],
                    direction,
                    spans: &spans,
                    may_wait,
                };
                if !self.turn_doc(doc, &turn)? {
                    docs.insert(doc);
                }
            }
        }
        Ok(())
    }

    /// Whether the binary content that a file of the past names is here.
    pub(super) fn has_content(&self, file: &FileView) -> Result<bool> {
        for blob in file.blobs() {
            if !self.replica.store.has_blob(&blob.hash)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn is_name_free(&self, path: &ProjectPath, doc: DocId) -> Result<bool> {
        let claims = self.replica.store.claims_to(path)?;
        Ok(claims.iter().all(|claim| claim.doc == doc))
    }

    fn tasks<'v>(&mut self, doc: DocId, sides: &'v Sides) -> Result<Vec<Task<'v>>> {
        let mut tasks = Vec::new();
        for pair in sides.changed_files() {
            let Some(file) = pair.new.or(pair.old) else {
                continue;
            };
            let is_same_blob = pair.old.is_some_and(|old| old.has_content_of(file));
            if pair.new.is_some() && !is_same_blob && !self.has_content(file)? {
                let note = Note::ContentGone(file.path.clone());
                self.report
                    .notes
                    .extend((!self.report.notes.contains(&note)).then_some(note));
                continue;
            }
            let keeps_name = pair.old.is_some_and(|old| old.path == file.path);
            tasks.push(Task {
                pair,
                lifted: self.lift_again(pair)?,
                rules: self.replica.settings_for(&file.path, file.markup()).0,
                is_name_free: keeps_name || self.is_name_free(&file.path, doc)?,
            });
        }
        Ok(tasks)
    }

    /// The normal form that a file is to go back to, if format 1 recorded it as it is.
    fn lift_again(&mut self, FilePair { old, new }: FilePair) -> Result<Option<Saved>> {
        let file = new.filter(|_| old.is_some_and(|old| !old.packing.is_none()));
        let fetch = |blob| self.replica.fetch(blob);
        let lifted =
            file.and_then(|file| Opening::converted_exactly(file, file.path.name(), &fetch));
        let Some((saved, blobs)) = lifted else {
            return Ok(None);
        };
        self.replica.keep_blobs(&blobs)?;
        Ok(Some(saved))
    }

    /// Returns false if it has to wait for a name.
    fn turn_doc(&mut self, id: DocId, turn: &DocTurn) -> Result<bool> {
        let [first, last] = turn.entries;
        let mut states = vec![first.id, last.id.next()];
        if turn.direction == Direction::Back {
            states.reverse();
        }
        let mut doc = self.replica.open_doc(id)?;
        let has_lost_edits = self.replica.store.conflicts_in(id)? > 0
            && (View::of(&doc.tree).conflicts.iter()).any(|it| it.kind == ConflictKind::Delete);
        if has_lost_edits {
            let earlier = self
                .replica
                .store
                .changes_of(id, first.id, EARLIER_STATES)?;
            states.extend(earlier.iter().map(|change| change.entry));
        }
        loop {
            let mut views = self.replica.views_beside(&mut doc, &states)?.into_iter();
            let (Some(Some(before)), Some(Some(after))) = (views.next(), views.next()) else {
                return Err(Error::NotInJournal(last.event.name().unwrap_or_default()));
            };
            let (sides, earlier) = (Sides { before, after }, Vec::from_iter(views.flatten()));
            let mut tasks = self.tasks(id, &sides)?;
            if turn.may_wait && tasks.iter().any(|task| !task.is_name_free) {
                return Ok(false);
            }
            // Two files had this name before their conflict was settled.
            let was_clash = last.event.message() == SETTLE;
            tasks
                .iter_mut()
                .for_each(|task| task.is_name_free |= was_clash);
            let write = |draft: &mut Draft| {
                // The merge counts again what the rules count, which a window has only part of.
                draft.needs_whole |= tasks.iter().any(|task| !task.rules.counted.is_empty());
                let run = |task: &Task| task.run(draft, turn.spans, &earlier);
                let notes: Vec<Note> = tasks.iter().filter_map(run).collect();
                draft.take_back_conflicts(&sides.before, &sides.after);
                notes
            };
            match self.checkout().try_change(doc, write)? {
                Continue(wider) => doc = wider,
                Break(notes) => {
                    self.report.notes.extend(notes);
                    return Ok(true);
                }
            }
        }
    }
}

impl Task<'_> {
    /// Returns what its user has to know.
    fn run(&self, draft: &mut Draft, spans: &[Span], earlier: &[View]) -> Option<Note> {
        let (view, FilePair { old, new }) = (draft.view(), self.pair);
        let path = &new.or(old)?.path;
        let is_free = self.is_name_free && view.files.iter().all(|file| file.path != *path);
        let saved = |file: &FileView| Saved::like(file, file.text.clone());
        let now = view.counterpart(old.or(new)?);
        let taken = match (old, now, new) {
            (Some(_), None, None) => Taken::All,
            (None, None, Some(new)) if is_free => {
                draft.add_again(path, new, &self.rules);
                Taken::All
            }
            (None, Some(now), Some(new)) if saved(new).is_shown_by(now) => Taken::All,
            (Some(old), Some(now), None) if saved(old).is_shown_by(now) => {
                draft.delete_file(now);
                Taken::All
            }
            (Some(from), Some(now), Some(to)) => {
                let is_renamed = from.path != to.path && now.path != to.path;
                let may_rename = is_free && from.path == now.path;
                if is_renamed && may_rename {
                    draft.rename_file(now, path);
                }
                if from.is_runnable != to.is_runnable {
                    draft.set_runnable(&now.ids, to.is_runnable);
                }
                let rules = &self.rules;
                let turn = Turn {
                    from,
                    to,
                    lifted: self.lifted.as_ref(),
                    spans,
                    earlier,
                    rules,
                };
                match draft.take_back(now.ids[0], &turn) {
                    Taken::All if is_renamed && !may_rename => Taken::Part,
                    taken => taken,
                }
            }
            _ => Taken::Nothing,
        };
        let path = now.map_or(path, |now| &now.path).clone();
        match taken {
            Taken::All => None,
            Taken::Part => Some(Note::PartlyLeft(path)),
            Taken::Nothing => Some(Note::LeftAlone(path)),
        }
    }
}
