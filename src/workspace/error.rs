//! Why a command on a working copy fails as a whole.

use std::path::PathBuf;

use super::edit::EditError;
use super::settings::SettingsError;
use crate::diff::Untakeable;
use crate::disk::ProjectPath;
use crate::remote::{FolderError, MarkerError};
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{} is not inside a working copy", .0.display())]
    NoWorkingCopy(PathBuf),
    #[error("{} is a working copy already", .0.display())]
    AlreadyAWorkingCopy(PathBuf),
    #[error("another xylem command is at work in this working copy")]
    Busy,
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("{}: {error}", path.display())]
    Folder { path: PathBuf, error: FolderError },
    #[error(transparent)]
    Marker(#[from] MarkerError),
    #[error("no shared folder is known yet")]
    NoFolder,
    #[error("a remote named {0} exists already")]
    RemoteExists(String),
    #[error("no remote is named {0}")]
    NoSuchRemote(String),
    #[error("a shared folder cannot be the working copy itself, or inside its hidden directory")]
    FolderIsWorkingCopy,
    #[error("{file}:{error}")]
    Settings { file: String, error: SettingsError },
    #[error("{0} is not a file of the project")]
    NotTracked(String),
    #[error("{0} is too large to be sent; move it out of the working copy, or split it")]
    TooLarge(ProjectPath),
    #[error("{0} is held back, so it cannot be changed")]
    Held(ProjectPath),
    #[error("{path}:{}{error}", if matches!(error, EditError::Malformed(_)) { "" } else { " " })]
    Edit { path: ProjectPath, error: EditError },
    #[error("no conflict has the id {0}")]
    NoSuchConflict(String),
    #[error("the ids of several conflicts start with {0}")]
    AmbiguousConflict(String),
    #[error("that has changed since it was shown, so nothing was settled")]
    ChangedSince,
    #[error("cannot take that version: {0}")]
    Untakeable(Untakeable),
    #[error("there is nothing to {0}")]
    NothingTo(&'static str),
    #[error("that person has no version in the conflict {0}")]
    NoSuchVersion(String),
    #[error(
        "no save here has the id {0}; it may be older than the journal, have come only in a snapshot, or not have arrived"
    )]
    NoSuchSave(String),
    #[error("the ids of several saves start with {0}")]
    AmbiguousSave(String),
    #[error("the save {0} is older than this working copy's journal")]
    NotInJournal(String),
    #[error("the project has no recorded file at {0}")]
    NotRecorded(String),
    #[error("no such file was there before the save {0}")]
    NotThereBefore(String),
}

impl Error {
    pub(super) fn folder(path: &std::path::Path) -> impl FnOnce(FolderError) -> Error {
        move |error| Error::Folder {
            path: path.to_owned(),
            error,
        }
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// It is part of the message, and so no source, which would be printed after it.
impl From<Untakeable> for Error {
    fn from(reason: Untakeable) -> Error {
        Error::Untakeable(reason)
    }
}
