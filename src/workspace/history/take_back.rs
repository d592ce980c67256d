//! Doing to the replica the reverse of what some entries of the journal did, as new requests.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use crate::crdt::{DocId, Span};
use crate::diff::{Draft, Earlier, MovedBack, Opening, Saved, Taken, Turn};
use crate::disk::ProjectPath;
use crate::store::Entry;
use crate::syntax::Rules;
use crate::view::{Conflict, FileView};
use crate::workspace::replica::{FilePair, SETTLE, Sides};
use crate::workspace::{Error, Note, Result, Workspace};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Back,
    /// Do it again.
    Forward,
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

/// What is to be done to every document.
struct Job<'j> {
    /// The first and the last of those that are taken back, or done again.
    entries: [&'j Entry; 2],
    direction: Direction,
    /// The ids of the requests that are taken back.
    spans: &'j [Span],
    moved: &'j MovedBack,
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
        let moved = match direction {
            Direction::Back if docs.len() > 1 => self.moved_back(&docs, [first.id, last.id])?,
            _ => MovedBack::default(),
        };
        let job = Job {
            entries: [first, last],
            direction,
            spans: &spans,
            moved: &moved,
        };
        // A file can get its name back only once another has given it up.
        for may_wait in [true, false] {
            let total = docs.len();
            for (done, doc) in std::mem::take(&mut docs).into_iter().enumerate() {
                (self.replica.host.progress)("taking back", done + 1, total);
                if !self.turn_doc(doc, &job, may_wait)? {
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
    fn turn_doc(&mut self, id: DocId, job: &Job, may_wait: bool) -> Result<bool> {
        let [first, last] = job.entries;
        let mut doc = match job.moved.has_splices() {
            true => self.replica.load_doc(id)?,
            false => self.replica.open_doc(id)?,
        };
        let (mut entries, mut makers) = (vec![first.id, last.id.next()], Vec::new());
        if job.direction == Direction::Back {
            entries.reverse();
            let earlier = self.earlier_changes(&mut doc, [first.id, last.id])?;
            entries.extend(earlier.iter().map(|(entry, _)| entry));
            makers.extend(earlier.into_iter().map(|(_, makers)| makers));
        }
        loop {
            let mut views = self.replica.views_beside(&mut doc, &entries)?.into_iter();
            let (Some(Some(before)), Some(Some(after))) = (views.next(), views.next()) else {
                return Err(Error::NotInJournal(last.event.name().unwrap_or_default()));
            };
            let earlier = views.zip(makers.clone()).filter_map(|(view, makers)| {
                let files = view?.files;
                Some(Earlier { files, makers })
            });
            let (sides, earlier) = (Sides { before, after }, Vec::from_iter(earlier));
            let mut tasks = self.tasks(id, &sides)?;
            if may_wait && tasks.iter().any(|task| !task.is_name_free) {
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
                let run = |task: &Task| task.run(draft, job, &earlier, &sides.after.conflicts);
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
    /// Returns what its user has to know. The state that is gone back to has the conflicts `listed`.
    fn run(
        &self,
        draft: &mut Draft,
        &Job { spans, moved, .. }: &Job,
        earlier: &[Earlier],
        listed: &[Conflict],
    ) -> Option<Note> {
        let (view, FilePair { old, new }) = (draft.view(), self.pair);
        let path = &new.or(old)?.path;
        let is_free = self.is_name_free && view.files.iter().all(|file| file.path != *path);
        let now = view.counterpart(old.or(new)?);
        let taken = match (old, now, new) {
            (Some(_), None, None) => Taken::All,
            (None, None, Some(new)) if is_free => {
                draft.add_again(path, new, &moved.saved_before(new), &self.rules);
                Taken::All
            }
            (None, Some(now), Some(new)) if moved.saved_before(new).is_shown_by(now) => Taken::All,
            (Some(old), Some(now), None) if moved.saved_after(old).is_shown_by(now) => {
                draft.delete_file(now);
                Taken::All
            }
            (Some(_), Some(now), None) => draft.give_back(now, moved, &self.rules),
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
                    moved,
                    listed,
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
