//! Changes that a command makes on the user's behalf: undo, redo, and edits by XPath.
//!
//! Undo is a three-way merge of the file as it is with the file before the save, on the base of
//! the file after it. So what others did since stays, and the result is recorded as new requests.

use crate::crdt::DocId;
use crate::diff::{Merge, Saved};
use crate::disk::{Kind, ProjectPath};
use crate::store::{StoreError, UndoEntry, UndoVersion};
use crate::view::{FileKind, View};
use crate::workspace::edit::{self, Action};
use crate::workspace::record::Recorder;
use crate::workspace::{Error, Guards, Note, Result, Workspace};

impl Workspace {
    /// Commits, then takes back this site's last save, or repeats the last one taken back.
    pub fn undo(&mut self, is_redo: bool) -> Result<()> {
        self.commit(&Guards::default(), "")?;
        let entries = self.replica.store.take_step(is_redo)?;
        if entries.is_empty() {
            return Err(Error::NothingTo(if is_redo { "redo" } else { "undo" }));
        }
        self.replica.message = if is_redo { "Redo" } else { "Undo" }.to_owned();
        let mut entries: Vec<_> = entries
            .into_iter()
            .map(|UndoEntry { doc, before, after }| {
                if is_redo {
                    (doc, before, after)
                } else {
                    (doc, after, before)
                }
            })
            .collect();
        // What is to go makes room for what comes back under its name.
        entries.sort_by_key(|(_, from, to)| (to.is_some(), from.is_none()));
        for (doc, from, to) in entries {
            self.turn(doc, from, to)?;
        }
        self.checkout().write_out()
    }

    fn content(&self, doc: DocId, version: Option<&UndoVersion>) -> Result<Option<Saved>> {
        let Some(version) = version else {
            return Ok(None);
        };
        let view = View::of(&self.replica.store.load(doc, Some(&version.state))?);
        Ok(view
            .file(version.file)
            .map(|file| Saved::like(file, file.text.clone())))
    }

    /// Does to the file as it is now what turned `from` into `to`.
    fn turn(
        &mut self,
        doc: DocId,
        from: Option<UndoVersion>,
        to: Option<UndoVersion>,
    ) -> Result<()> {
        let (was, wanted) = (
            self.content(doc, from.as_ref())?,
            self.content(doc, to.as_ref())?,
        );
        let Some(path) = to
            .as_ref()
            .or(from.as_ref())
            .map(|version| version.path.clone())
        else {
            return Ok(());
        };
        let rules = self
            .replica
            .settings_for(&path, wanted.as_ref().map_or("", Saved::markup))
            .0;
        let is_free = self.replica.store.claims_to(&path)?.is_empty();
        let is_done = self.checkout().change_doc(doc, |draft| {
            let view = draft.view();
            let by_path =
                |version: &UndoVersion| view.files.iter().find(|file| file.path == version.path);
            let file = from
                .as_ref()
                .and_then(|from| view.file(from.file).or_else(|| by_path(from)));
            let is_untouched = file
                .zip(was.as_ref())
                .is_some_and(|(file, was)| was.is_shown_by(file));
            let (file, wanted) = match (file, wanted) {
                (None, Some(wanted)) if from.is_none() && is_free => {
                    draft.add_file(&path, &wanted, &rules);
                    return Ok(true);
                }
                (Some(file), None) if is_untouched => {
                    draft.delete_file(file);
                    return Ok(true);
                }
                (Some(file), Some(wanted)) => (file, wanted),
                (file, wanted) => return Ok(file.is_none() && wanted.is_none()),
            };
            if is_free && from.as_ref().is_some_and(|from| from.path == file.path) {
                draft.rename_file(file, &path);
            }
            let merged = match &was {
                _ if is_untouched => Some(wanted),
                Some(was)
                    if file.body.kind != FileKind::Binary
                        && [was.kind(), wanted.kind()] == [file.body.kind; 2] =>
                {
                    let mut merge = Merge::of(
                        &path,
                        [was, &Saved::like(file, file.text.clone()), &wanted],
                        &rules,
                        false,
                    );
                    merge.prefer_ours(&rules);
                    merge.saved()
                }
                _ => None,
            };
            let Some(merged) = merged else {
                return Ok(false);
            };
            let (id, now) = (file.ids[0], draft.view());
            draft.record(now, id, &merged, &rules);
            Ok(true)
        })?;
        self.report
            .notes
            .extend((!is_done).then_some(Note::LeftAlone(path)));
        Ok(())
    }

    /// Commits, then runs the actions on a file and records the result as a save of its own.
    pub fn edit(&mut self, path: &ProjectPath, actions: &[Action]) -> Result<()> {
        self.commit(&Guards::default(), "")?;
        let target = path.under(&self.files.root);
        let is_file = self
            .files
            .examine(path)
            .ok()
            .flatten()
            .is_some_and(|stat| stat.kind == Kind::File);
        if !self.files.tracked.contains_key(path) || !is_file {
            return Err(Error::NotTracked(path.to_string()));
        }
        let bytes = self
            .files
            .disk
            .read(&target)
            .map_err(StoreError::io("read", &target))?;
        let edited = edit::apply(bytes, actions).map_err(|error| Error::Edit {
            path: path.clone(),
            error,
        })?;
        if self.report.held.contains_key(path.as_str()) {
            return Err(Error::Held(path.clone()));
        }
        let disk = &self.files.disk;
        let temp = self
            .replica
            .store
            .temp()
            .write(|sink| sink.write_all(&edited));
        let temp = temp
            .and_then(|temp| disk.flush_many(std::slice::from_ref(&temp)).map(|()| temp))
            .map_err(StoreError::io("write", &target))?;
        if let Err(hold) = self.checkout().replace(path, &temp) {
            self.report.hold(path, hold);
            return Err(Error::Held(path.clone()));
        }
        let disk = &self.files.disk;
        let stat = disk
            .flush_dir(target.parent().unwrap_or(&self.files.root))
            .and_then(|()| disk.stat(&target))
            .map_err(StoreError::io("write", &target))?;
        self.report.recorded.retain(|changed| changed.path != *path);
        let guards = Guards {
            force: true,
            ..Guards::default()
        };
        Recorder::new(self.checkout(), &guards).record_one(path, stat)?;
        self.checkout().write_out()
    }
}
