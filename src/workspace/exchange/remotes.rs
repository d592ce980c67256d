//! The shared folders that a working copy remembers, and which of them a command uses.

use std::path::Path;
use std::sync::Arc;

use super::Exchange;
use crate::remote::{Folder, FolderError};
use crate::store::HIDDEN;
use crate::workspace::replica::Remote;
use crate::workspace::{Error, Note, Refused, Result};

/// When a folder that has no marker is given one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Creation {
    Never,
    /// Only if it has never been used.
    IfNew,
    Always,
}

impl Exchange<'_> {
    /// Names a folder, whose `path` is absolute.
    pub fn add_remote(&mut self, name: &str, path: &Path) -> Result<()> {
        if self
            .replica
            .remotes
            .iter()
            .any(|remote| remote.name.as_deref() == Some(name))
        {
            return Err(Error::RemoteExists(name.to_owned()));
        }
        self.refuse_own_root(path)?;
        self.remember(path).name = Some(name.to_owned());
        self.replica.save_state()
    }

    /// Forgets the folder at an absolute path. Its files stay.
    pub fn remove_remote(&mut self, path: &Path) -> Result<()> {
        let index = self
            .replica
            .remotes
            .iter()
            .position(|remote| remote.path == path);
        self.replica
            .remotes
            .remove(index.ok_or_else(|| Error::NoSuchRemote(path.display().to_string()))?);
        self.replica.store.forget_checks(&path.to_string_lossy())?;
        self.replica.save_state()
    }

    fn remember(&mut self, path: &Path) -> &mut Remote {
        let index = self
            .replica
            .remotes
            .iter()
            .position(|remote| remote.path == path)
            .unwrap_or_else(|| {
                self.replica.remotes.push(Remote {
                    name: None,
                    path: path.to_owned(),
                    is_used: false,
                });
                self.replica.remotes.len() - 1
            });
        &mut self.replica.remotes[index]
    }

    fn refuse_own_root(&self, path: &Path) -> Result<()> {
        if path == self.files.root || path.starts_with(self.files.root.join(HIDDEN)) {
            Err(Error::FolderIsWorkingCopy)
        } else {
            Ok(())
        }
    }

    pub(super) fn open_folder(
        &self,
        path: &Path,
        creates: bool,
    ) -> std::result::Result<Folder, FolderError> {
        let open = if creates {
            Folder::create
        } else {
            Folder::open
        };
        open(
            Arc::clone(&self.files.disk),
            path,
            self.project,
            self.replica.identity.owner,
        )
    }

    fn use_folder(&mut self, path: &Path, creation: Creation) -> Result<Folder> {
        self.refuse_own_root(path)?;
        let is_new = !self
            .replica
            .remotes
            .iter()
            .any(|remote| remote.path == path && remote.is_used);
        let creates = creation == Creation::Always || (creation == Creation::IfNew && is_new);
        // The stick of a folder that has been named and not yet made may not be plugged in either.
        let is_known = self
            .replica
            .remotes
            .iter()
            .any(|remote| remote.path == path);
        let has_no_parent = || {
            matches!(
                path.parent()
                    .map(|dir| self.files.disk.stat_if_present(dir)),
                Some(Ok(None))
            )
        };
        let creates = creates && !(is_known && has_no_parent());
        let folder = self
            .open_folder(path, creates)
            .map_err(Error::folder(path))?;
        self.remember(path).is_used = true;
        Ok(folder)
    }

    /// The folder at an absolute path, or with none given, every remembered one that is present.
    pub fn folders(&mut self, named: Option<&Path>, creation: Creation) -> Result<Vec<Folder>> {
        if let Some(path) = named {
            return Ok(vec![self.use_folder(path, creation)?]);
        }
        let (mut folders, mut failures) = (Vec::new(), Vec::new());
        for path in self
            .replica
            .remotes
            .iter()
            .map(|remote| remote.path.clone())
            .collect::<Vec<_>>()
        {
            match self.use_folder(&path, creation) {
                Ok(folder) => folders.push(folder),
                Err(error) => failures.push((path, error)),
            }
        }
        let is_absent = |error: &Error| {
            matches!(
                error,
                Error::Folder {
                    error: FolderError::Missing | FolderError::NoMarker,
                    ..
                }
            )
        };
        if folders.is_empty() {
            failures.sort_by_key(|(_, error)| {
                (
                    is_absent(error),
                    matches!(
                        error,
                        Error::Folder {
                            error: FolderError::Missing,
                            ..
                        }
                    ),
                )
            });
            return Err(failures
                .into_iter()
                .next()
                .map_or(Error::NoFolder, |(_, error)| error));
        }
        for (path, error) in failures {
            match error {
                _ if is_absent(&error) => self.report.notes.push(Note::Absent(path)),
                Error::Folder { error, .. } => self.report.refused.push(Refused {
                    path,
                    reason: error.to_string(),
                }),
                _ => return Err(error),
            }
        }
        Ok(folders)
    }

    /// The same for a command that can do without any folder.
    pub fn present_folders(&mut self, named: Option<&Path>) -> Result<Vec<Folder>> {
        match self.folders(named, Creation::Never) {
            Err(Error::NoFolder) => Ok(Vec::new()),
            Err(Error::Folder {
                path,
                error: FolderError::Missing | FolderError::NoMarker,
            }) if named.is_none() => {
                self.report.notes.push(Note::Absent(path));
                Ok(Vec::new())
            }
            folders => folders,
        }
    }
}
