//! Putting working files back as they are recorded, or as they were before a save.
//!
//! What that replaces may never have been recorded, and may not even be well-formed. It is kept as a
//! blob that only the journal names, so it can be brought back and is never sent.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};
use std::path::PathBuf;

use crate::crdt::{DocId, Id};
use crate::diff::{Draft, doc_for};
use crate::disk::{Kind, ProjectPath};
use crate::store::{Claim, Entry, EntryId, Event, Replaced, StoreError, Tracked};
use crate::syntax::{chain, hash};
use crate::view::{FileKind, View};
use crate::workspace::files::{Reading, copy_hashed};
use crate::workspace::replica::RESTORE;
use crate::workspace::{Changed, Error, FileState, Guards, Hold, Note, Report, Result, Workspace};

/// A file of the past that is to show again.
struct Wanted {
    doc: DocId,
    /// The entry that it is to be as before, and its edge then.
    before: EntryId,
    file: Id,
    /// The name that it has now, and the one that it is to have.
    present: Option<ProjectPath>,
    path: ProjectPath,
}

impl Workspace {
    /// Puts back the files for which `wanted` holds. With `before`, as they were before the save
    /// whose id starts with that, which is recorded as a new save. No other file is recorded.
    pub fn restore(&mut self, wanted: &dyn Fn(&str) -> bool, before: Option<&str>) -> Result<()> {
        let (past, mut paths) = (
            before
                .map(|name| self.files_before(wanted, name))
                .transpose()?,
            BTreeSet::new(),
        );
        match &past {
            Some(past) => paths.extend(
                past.iter()
                    .flat_map(|it| it.present.iter().chain([&it.path]))
                    .cloned(),
            ),
            None => {
                let recorded = self.files()?.into_iter().map(|file| file.0);
                paths.extend(recorded.filter(|path| wanted(path.as_str())));
            }
        }
        if let Some(name) = before.filter(|_| paths.is_empty()) {
            return Err(Error::NotThereBefore(name.to_owned()));
        }
        let changed = self.unrecorded_paths()?;
        let others = self.fingerprint(changed.iter().filter(|path| !paths.contains(*path)));
        let mut replaced = Vec::new();
        for path in &paths {
            if changed.contains(path) || !self.files.tracked.contains_key(path) {
                replaced.extend(self.set_aside(path)?);
            }
        }
        // Nothing that is left unrecorded may be taken for what an earlier command did not write.
        self.report
            .deferred
            .extend(changed.into_iter().filter(|path| !paths.contains(path)));
        self.replica.begin_step()?;
        // The entry also tells `undo` that the other unrecorded changes are older than this step.
        if !replaced.is_empty() || (past.is_some() && others != 0) {
            self.note_restore(replaced, others)?;
        }
        self.replica.message = format!("{RESTORE} {}", before.unwrap_or_default());
        for wanted in past.into_iter().flatten() {
            self.put_back(&wanted)?;
        }
        self.replica.end_step()?;
        self.replica.message.clear();
        self.staging.own_writes.extend(paths);
        self.write_out()
    }

    /// The paths whose working files differ from what is recorded, held back or not.
    fn unrecorded_paths(&mut self) -> Result<BTreeSet<ProjectPath>> {
        let earlier = std::mem::take(&mut self.report);
        let outcome = self.record(&Guards {
            is_dry: true,
            ..Guards::default()
        });
        let Report { recorded, held, .. } = std::mem::replace(&mut self.report, earlier);
        let held = held
            .into_keys()
            .filter_map(|path| ProjectPath::parse(&path).ok());
        let recorded = recorded
            .into_iter()
            .flat_map(|changed| changed.from.into_iter().chain([changed.path]));
        outcome.map(|()| recorded.chain(held).collect())
    }

    fn fingerprint<'p>(&self, paths: impl Iterator<Item = &'p ProjectPath>) -> u64 {
        paths.fold(0, |sum, path| {
            let stat = self.files.examine(path).ok().flatten().unwrap_or_default();
            chain(
                chain(hash(sum, path.as_str()), stat.size),
                stat.mtime_ns as u64,
            )
        })
    }

    /// Whether the working files are as the `restore` that this entry stands for left them.
    pub(super) fn is_as_restored(&mut self, entry: &Entry) -> Result<bool> {
        let Event::Restore { others, .. } = entry.event else {
            return Ok(false);
        };
        let changed = self.unrecorded_paths()?;
        Ok(self.fingerprint(changed.iter()) == others)
    }

    fn files_before(&mut self, wanted: &dyn Fn(&str) -> bool, name: &str) -> Result<Vec<Wanted>> {
        let (entry, mut found) = (self.kept_entry(name)?, Vec::new());
        for doc in self.docs_named(wanted)? {
            let then = self.replica.window_before(doc, entry.id)?;
            let mut then = then.ok_or_else(|| Error::NotInJournal(name.to_owned()))?;
            let then = self.replica.view_of(&mut then)?;
            let now = View::of(&self.replica.open_doc(doc)?.tree);
            for file in then.files {
                let present = now.counterpart(&file).map(|now| now.path.clone());
                // A file that is asked for by its present name keeps that.
                let named = present
                    .clone()
                    .filter(|present| wanted(present.as_str()) && !wanted(file.path.as_str()));
                let path = named.unwrap_or_else(|| file.path.clone());
                if !wanted(path.as_str()) {
                    continue;
                } else if self.has_content(&file)? {
                    found.push(Wanted {
                        doc,
                        before: entry.id,
                        file: file.ids[0],
                        present,
                        path,
                    });
                } else {
                    self.report.notes.push(Note::ContentGone(path));
                }
            }
        }
        Ok(found)
    }

    /// The working file at `path`, with a copy of it on its way to the blobs. None if it is missing.
    fn keep_working_file(
        &mut self,
        path: &ProjectPath,
    ) -> Result<std::result::Result<Option<Reading>, Hold>> {
        let reading = self.files.examine(path).and_then(|stat| match stat {
            Some(stat) if stat.kind == Kind::File => self.files.read(path, stat, true).map(Some),
            Some(_) => Err(Hold::InTheWay("a directory".to_owned())),
            None => Ok(None),
        });
        if let Ok(Some(reading)) = &reading
            && let Err(hold) = self.files.keep_blob(&mut self.replica, path, reading)?
        {
            return Ok(Err(hold));
        }
        Ok(reading)
    }

    /// Keeps what a working file holds, and has it written anew from the replica.
    fn set_aside(&mut self, path: &ProjectPath) -> Result<Option<Replaced>> {
        self.report.held.remove(path.as_str());
        let reading = match self.keep_working_file(path)? {
            Ok(reading) => reading,
            Err(hold) => {
                self.report.hold(path, hold);
                return Ok(None);
            }
        };
        let (store, tracked) = (&self.replica.store, self.files.tracked.get(path).copied());
        let claim = tracked
            .map(|tracked| tracked.claim)
            .or(self.replica.shown_at(path)?);
        let base = store.bases(path)?.into_iter().find(|base| !base.is_earlier);
        // As far as writing is concerned, what is there now is known and may be replaced.
        let known = reading.as_ref().map(|reading| Tracked {
            claim: claim.unwrap_or(Claim {
                file: Id::ROOT,
                doc: doc_for(path),
                kind: FileKind::Binary,
            }),
            hash: reading.hash,
            stat: reading.stat,
            is_trusted: false,
        });
        self.files.track(store, path, known)?;
        store.set_pending(path, Some(true))?;
        let is_change = reading.is_some() || tracked.is_some();
        Ok(is_change.then(|| Replaced {
            path: path.clone(),
            content: reading.map(|reading| reading.hash),
            recorded: tracked.map(|tracked| (tracked.claim, tracked.hash)),
            base: base.map(|base| base.state),
        }))
    }

    fn note_restore(&mut self, replaced: Vec<Replaced>, others: u64) -> Result<()> {
        let mark = (self.replica.host.random)();
        let entry = self.replica.add_entry(&Event::Unlisted)?;
        let store = &self.replica.store;
        for file in &replaced {
            if let Some(hash) = &file.content {
                let size = self
                    .files
                    .tracked
                    .get(&file.path)
                    .map_or(0, |it| it.stat.size);
                store.journal_blob(entry, hash, size)?;
            }
            if let Some(((claim, _), base)) = file.recorded.zip(file.base.as_ref()) {
                store.journal_state(entry, claim.doc, base)?;
            }
        }
        self.replica.is_changed = true;
        Ok(store.set_event(
            entry,
            &Event::Restore {
                mark,
                replaced,
                others,
            },
        )?)
    }

    fn put_back(&mut self, wanted: &Wanted) -> Result<()> {
        let path = &wanted.path;
        if self.report.held.contains_key(path.as_str()) {
            return Ok(());
        }
        // Another file may have the name by now. It gets the content, and so keeps its own past.
        let holder = self.replica.shown_at(path)?;
        let mut doc = match holder.filter(|claim| claim.doc != wanted.doc) {
            Some(other) => self.replica.load_doc(other.doc)?,
            None => self.replica.open_doc(wanted.doc)?,
        };
        loop {
            let then = match doc.id == wanted.doc {
                true => self
                    .replica
                    .views_beside(&mut doc, &[wanted.before])?
                    .pop()
                    .flatten(),
                false => self.replica.view_before(wanted.doc, wanted.before)?,
            };
            let Some(file) = then.as_ref().and_then(|view| view.file(wanted.file)) else {
                return Ok(());
            };
            let rules = self.replica.settings_for(path, file.markup()).0;
            let write =
                |draft: &mut Draft| draft.show_again(holder.map(|it| it.file), file, path, &rules);
            match self.checkout().try_change(doc, write)? {
                Continue(wider) => doc = wider,
                Break(()) => return Ok(()),
            }
        }
    }

    /// Writes back what a `restore` replaced, unrecorded as it was. The replica has to be written out.
    pub(super) fn bring_back(&mut self, entry: EntryId, replaced: &[Replaced]) -> Result<()> {
        for file in replaced {
            let path = &file.path;
            let outcome = match &file.content {
                _ if self.report.held.contains_key(path.as_str()) => continue,
                Some(hash) => {
                    let blob = self.replica.store.blob_path(hash);
                    let temp = self.replica.store.temp().write(|sink| {
                        let mut source = self.files.disk.open(&blob)?;
                        let size = source.stat()?.size;
                        copy_hashed(&mut source, sink, size).map(drop)
                    });
                    self.put_in_place(path, temp.map_err(StoreError::io("copy", &blob))?)?
                }
                None => self.checkout().remove(path),
            };
            match outcome {
                Ok(()) => self.resume_base(entry, file)?,
                Err(hold) => self.report.hold(path, hold),
            }
        }
        self.files
            .flush_names(replaced.iter().map(|file| &file.path))
    }

    /// Content that is brought back came from the state of its time. If the file has changed since,
    /// comparing it with the present one would take that change back.
    fn resume_base(&mut self, entry: EntryId, file: &Replaced) -> Result<()> {
        let (store, path) = (&self.replica.store, &file.path);
        let state = match file.content {
            Some(_) => FileState::Modified,
            None => FileState::Deleted,
        };
        self.report.written.retain(|changed| changed.path != *path);
        self.report.written.push(Changed::new(path, state));
        let Some(((claim, hash), tracked)) =
            file.recorded.zip(self.files.tracked.get(path).copied())
        else {
            return Ok(());
        };
        if tracked.hash == hash || tracked.claim.doc != claim.doc {
            return Ok(());
        }
        let base = match (&file.base, self.replica.tree_before(claim.doc, entry)?) {
            (Some(base), _) => base.clone(),
            (None, Some(tree)) => store.encode(claim.doc, &tree)?,
            (None, None) => return Ok(()),
        };
        store.hold_base(path, claim, &base)?;
        store.set_pending(path, Some(false))?;
        let is_trusted = false;
        self.files.track(
            store,
            path,
            Some(Tracked {
                claim,
                hash,
                is_trusted,
                ..tracked
            }),
        )
    }

    /// Replaces a working file that is as it was last recorded by a temporary file, durably.
    pub(in crate::workspace) fn put_in_place(
        &mut self,
        path: &ProjectPath,
        temp: PathBuf,
    ) -> Result<std::result::Result<(), Hold>> {
        let target = path.under(&self.files.root);
        let flushed = self.files.disk.flush_many(std::slice::from_ref(&temp));
        flushed.map_err(StoreError::io("write", &target))?;
        let checkout = self.checkout();
        let outcome = checkout
            .make_dirs(path, &mut BTreeSet::new())
            .and_then(|()| checkout.replace(path, &temp));
        self.files.flush_names([path].into_iter()).map(|()| outcome)
    }
}
