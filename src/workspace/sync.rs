//! The commands that record the working copy and exchange with folders.

use std::path::Path;

use super::record::Recorder;
use super::{Creation, Guards, Remote, Result, Workspace};

impl Workspace {
    pub(super) fn record(&mut self, guards: &Guards) -> Result<()> {
        let walk = self.walk.take();
        Recorder::new(self.checkout(), guards).record(walk)
    }

    /// Records what changed, and finishes writing what an earlier command could not.
    pub fn commit(&mut self, guards: &Guards, message: &str) -> Result<()> {
        message.clone_into(&mut self.replica.message);
        self.record(guards)?;
        self.replica.message.clear();
        self.checkout().write_out()
    }

    /// Commits, merges what the folders have, and then, if asked to, adds to them what they lack.
    pub fn pull(
        &mut self,
        named: Option<&Path>,
        guards: &Guards,
        then_push: Option<Creation>,
    ) -> Result<()> {
        self.record(guards)?;
        match self
            .exchange()
            .folders(named, then_push.unwrap_or(Creation::Never))
        {
            Ok(folders) => self.exchange().pull(&folders, then_push.is_some()),
            Err(error) => self.checkout().write_out().and(Err(error)),
        }
    }

    /// Commits, then adds to the folders what they lack.
    pub fn push(
        &mut self,
        named: Option<&Path>,
        guards: &Guards,
        creation: Creation,
    ) -> Result<()> {
        self.commit(guards, "")?;
        let folders = self.exchange().folders(named, creation)?;
        self.exchange().push(&folders)
    }

    /// Compacts the folders and the hidden directory. With `forgets`, drops the buffers too.
    pub fn gc(&mut self, named: Option<&Path>, forgets: bool) -> Result<()> {
        let folders = self.exchange().present_folders(named)?;
        self.exchange().compact(&folders)?;
        if forgets {
            self.replica.store.forget_saves()?;
            self.replica.store.forget_undo()?;
        }
        self.replica.is_changed = true;
        self.replica.trim()?;
        Ok(self.replica.store.shrink()?)
    }

    pub fn remotes(&self) -> &[Remote] {
        &self.replica.remotes
    }

    /// Names a folder, whose `path` is absolute.
    pub fn add_remote(&mut self, name: &str, path: &Path) -> Result<()> {
        self.exchange().add_remote(name, path)
    }

    /// Forgets the folder at an absolute path. Its files stay.
    pub fn remove_remote(&mut self, path: &Path) -> Result<()> {
        self.exchange().remove_remote(path)
    }
}
