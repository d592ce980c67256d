//! Running `edit`'s actions on a working file, and recording the result.

use super::{Action, apply};
use crate::disk::{Kind, ProjectPath};
use crate::store::StoreError;
use crate::workspace::record::Recorder;
use crate::workspace::{Error, Guards, Result, Workspace};

impl Workspace {
    /// Commits, then runs the actions on a file and records the result as a save of its own.
    pub fn edit(&mut self, path: &ProjectPath, actions: &[Action]) -> Result<()> {
        self.commit(&Guards::default(), "")?;
        let target = path.under(&self.files.root);
        let found = self.files.examine(path).ok().flatten();
        if !self.files.tracked.contains_key(path)
            || found.is_none_or(|stat| stat.kind != Kind::File)
        {
            return Err(Error::NotTracked(path.to_string()));
        }
        let bytes = self
            .files
            .disk
            .read(&target)
            .map_err(StoreError::io("read", &target))?;
        let edited = apply(bytes, actions).map_err(|error| Error::Edit {
            path: path.clone(),
            error,
        })?;
        if self.report.held.contains_key(path.as_str()) {
            return Err(Error::Held(path.clone()));
        }
        let temp = self.replica.store.temp().write_all(&edited)?;
        if let Err(hold) = self.put_in_place(path, temp)? {
            self.report.hold(path, hold);
            return Err(Error::Held(path.clone()));
        }
        let stat = self
            .files
            .disk
            .stat(&target)
            .map_err(StoreError::io("write", &target))?;
        self.report.recorded.retain(|changed| changed.path != *path);
        let guards = Guards {
            force: true,
            edited_here: Some(path.clone()),
            ..Guards::default()
        };
        Recorder::new(self.checkout(), &guards).record_one(path, stat)?;
        self.write_out()
    }
}
