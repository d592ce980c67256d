//! Doing to the replica the reverse of what some entries of the journal did, as new requests.

use std::collections::BTreeSet;

use crate::crdt::{DocId, Span};
use crate::diff::{Draft, Earlier, LostEdits, MovedBack, Opening, Saved, Taken, Turn};
use crate::disk::ProjectPath;
use crate::store::{Entry, EntryId};
use crate::syntax::Rules;
use crate::view::{Conflict, FileView, View};
use crate::workspace::replica::{FilePair, SETTLE, Sides};
use crate::workspace::{Error, Note, Result, Workspace};

/// Of the states before a deletion, the last few are always searched for the one that an editor had.
const LAST_STATES: usize = 4;
/// Older ones are if they touched what was deleted, up to this many, and this many bytes.
const MOST_STATES: usize = 64;
const MOST_STATE_BYTES: usize = 256 << 20;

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

/// What the files of one document are taken back with.
struct Setting<'s> {
    /// The ids of the requests that are taken back.
    spans: &'s [Span],
    earlier: &'s [Earlier],
    moved: &'s MovedBack,
    /// The conflicts of the state that is gone back to.
    listed: &'s [Conflict],
}

fn overlap(a: &[Span], b: &[Span]) -> bool {
    let starts_in = |a: &[Span], b| a.iter().any(|it| Span::any_contains(b, it.first));
    starts_in(a, b) || starts_in(b, a)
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
            Direction::Back if docs.len() > 1 => self.moved_back(&docs, first.id, last.id)?,
            _ => MovedBack::default(),
        };
        // A file can get its name back only once another has given it up.
        for may_wait in [true, false] {
            let total = docs.len();
            for (done, doc) in std::mem::take(&mut docs).into_iter().enumerate() {
                (self.replica.host.progress)("taking back", done + 1, total);
                let unknown = || Error::NotInJournal(last.event.name().unwrap_or_default());
                let sides = self
                    .replica
                    .sides(doc, first.id, last.id)?
                    .ok_or_else(unknown)?;
                let sides = match direction {
                    Direction::Back => sides.reversed(),
                    Direction::Forward => sides,
                };
                let mut tasks = self.tasks(doc, &sides)?;
                if may_wait && tasks.iter().any(|task| !task.is_name_free) {
                    docs.insert(doc);
                    continue;
                }
                // Two files had this name before their conflict was settled.
                let was_clash = last.event.message() == SETTLE;
                tasks
                    .iter_mut()
                    .for_each(|task| task.is_name_free |= was_clash);
                let earlier = match direction {
                    Direction::Back => self.earlier_states(doc, &tasks, first.id)?,
                    Direction::Forward => Vec::new(),
                };
                let setting = Setting {
                    spans: &spans,
                    earlier: &earlier,
                    moved: &moved,
                    listed: &sides.after.conflicts,
                };
                self.turn_doc(doc, &sides, &tasks, &setting)?;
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

    /// The records that these entries moved between documents, and that have been changed since.
    fn moved_back(
        &self,
        docs: &BTreeSet<DocId>,
        first: EntryId,
        last: EntryId,
    ) -> Result<MovedBack> {
        let (replica, mut moved) = (&self.replica, MovedBack::default());
        for &doc in docs {
            if replica.store.before(doc, last.next())?.is_some()
                && let Some(sides) = replica.sides(doc, first, last)?
            {
                let now = View::of(&replica.load_doc(doc)?.tree);
                for FilePair { old, new } in sides.changed_files() {
                    new.into_iter()
                        .for_each(|new| moved.note_added(old, new, &now));
                }
            }
        }
        if moved.is_empty() {
            return Ok(moved);
        }
        for &doc in docs {
            let sides = replica.sides(doc, first, last)?;
            for FilePair { old, new } in sides.iter().flat_map(Sides::changed_files) {
                if let Some(old) = old {
                    moved.find_origins(old, new, &replica.settings_for(&old.path, old.markup()).0);
                }
            }
        }
        Ok(moved)
    }

    /// The states before the entry `first` that may explain the edits that were lost to it.
    fn earlier_states(&self, doc: DocId, tasks: &[Task], first: EntryId) -> Result<Vec<Earlier>> {
        let (replica, mut earlier) = (&self.replica, Vec::new());
        if replica.store.conflicts_in(doc)? == 0 {
            return Ok(earlier);
        }
        let Some(tree) = replica.tree_before(doc, first)? else {
            return Ok(earlier);
        };
        let now = View::of(&replica.load_doc(doc)?.tree);
        let lost = |task: &Task| {
            let lost = LostEdits::of([task.pair.new?, task.pair.old?], &now)?;
            Some(lost.ids(&tree))
        };
        let ids = Span::coalesce(tasks.iter().filter_map(lost).flatten().collect());
        let changes = replica.store.changes_of(doc, first, u32::MAX as usize)?;
        let mut bytes = 0;
        for (age, change) in changes.iter().enumerate() {
            if ids.is_empty() || earlier.len() == MOST_STATES || bytes > MOST_STATE_BYTES {
                break;
            }
            let Some(Entry { event, .. }) = replica.store.entry(change.entry)? else {
                continue;
            };
            let is_near = overlap(event.spans(), &ids) || overlap(&change.footprint.deleted, &ids);
            if (age < LAST_STATES || is_near)
                && let Some(View { files, .. }) = replica.view_before(doc, change.entry)?
            {
                bytes += files.iter().map(|file| file.text.len()).sum::<usize>();
                let makers = event.spans().iter().map(|span| span.first.site).collect();
                earlier.push(Earlier { files, makers });
            }
        }
        earlier.reverse();
        Ok(earlier)
    }

    fn turn_doc(
        &mut self,
        doc: DocId,
        sides: &Sides,
        tasks: &[Task],
        setting: &Setting,
    ) -> Result<()> {
        let notes = self.checkout().change_doc(doc, |draft| {
            let notes = tasks.iter().filter_map(|task| task.run(draft, setting));
            let notes: Vec<Note> = notes.collect();
            draft.take_back_conflicts(&sides.before, &sides.after);
            Ok(notes)
        })?;
        self.report.notes.extend(notes);
        Ok(())
    }
}

impl Task<'_> {
    /// Returns what its user has to know.
    fn run(&self, draft: &mut Draft, setting: &Setting) -> Option<Note> {
        let &Setting {
            spans,
            earlier,
            moved,
            listed,
        } = setting;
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
