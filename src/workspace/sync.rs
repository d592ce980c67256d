//! The commands that record the working copy and exchange with folders.

use std::path::Path;

use super::record::Recorder;
use super::{Creation, Error, Guards, Remote, Result, Workspace};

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
        self.write_out()
    }

    /// Makes the working files show the replica, and notes what that has taken away.
    pub(super) fn write_out(&mut self) -> Result<()> {
        let outcome = self.checkout().write_out();
        self.noting_losses(outcome)
    }

    /// A folder can fail after the files have been changed, and its user has to hear of both.
    pub(super) fn noting_losses(&mut self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => self.note_losses(),
            Err(Error::Folder { .. }) if self.replica.store.is_committed() => {
                self.note_losses().and(outcome)
            }
            Err(_) => outcome,
        }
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
            Ok(folders) => {
                let outcome = self.exchange().pull(&folders, then_push.is_some());
                self.noting_losses(outcome)
            }
            Err(error) => self.write_out().and(Err(error)),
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

    /// Compacts the folders and the hidden directory. With `forgets`, drops the journal and the relay buffer too.
    pub fn gc(&mut self, named: Option<&Path>, forgets: bool) -> Result<()> {
        let folders = self.exchange().present_folders(named)?;
        self.exchange().compact(&folders)?;
        if forgets {
            self.replica.store.forget_saves()?;
            self.replica.store.forget_journal()?;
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
