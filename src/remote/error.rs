//! What can be wrong with a marker, a folder, or one file in it.

use std::io;
use std::path::{Path, PathBuf};

use super::Covers;

/// Why a marker cannot be made, read or unlocked.
#[derive(Debug, thiserror::Error)]
pub enum MarkerError {
    #[error("the marker is damaged or still arriving")]
    Damaged,
    #[error("the marker has format version {0}; upgrade xylem to read it")]
    Newer(u8),
    #[error("the passphrase is wrong")]
    WrongPassphrase,
    #[error("the key is missing or is not this project's")]
    WrongKey,
    #[error("cannot derive a key from the passphrase: {0}")]
    Derivation(argon2::Error),
    #[error("the system gives no random numbers: {0}")]
    Random(getrandom::Error),
}

/// Why a folder cannot be used or written. The caller names the folder.
#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    #[error("the folder does not exist")]
    Missing,
    #[error("it is not a folder")]
    NotAFolder,
    #[error("the folder has no marker")]
    NoMarker,
    #[error(transparent)]
    Marker(#[from] MarkerError),
    #[error("the folder belongs to another project")]
    OtherProject,
    #[error("the folder's marker names this project but has been swapped for another")]
    SwappedMarker,
    #[error("cannot {action} {}: {error}", path.display())]
    Io {
        action: &'static str,
        path: PathBuf,
        error: io::Error,
    },
    #[error("cannot read what was being sent: {0}")]
    BlobUnreadable(io::Error),
    #[error("a file changed while it was being sent")]
    BlobChanged,
    /// Readers would refuse the file, so it is not written.
    #[error("cannot be sent: {0}")]
    Unfit(&'static str),
}

impl FolderError {
    pub(super) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::Io {
            action,
            path: path.to_owned(),
            error,
        }
    }
}

/// Why one file of a folder is refused. The caller names the file.
#[derive(Debug, thiserror::Error)]
#[error("{kind}")]
pub struct Fault {
    pub kind: FaultKind,
    /// The file's header, if that much is intact.
    pub covers: Option<Covers>,
}

/// The cause of a [`Fault`].
#[derive(Debug, thiserror::Error)]
pub enum FaultKind {
    #[error("cut short or still arriving")]
    Short,
    #[error("damaged: {0}")]
    Damaged(&'static str),
    #[error("written in a newer format; upgrade xylem to read it")]
    Newer,
    #[error("its checksums hold, but this release cannot decode its header")]
    Undecodable,
    #[error("belongs to another project")]
    OtherProject,
    #[error("not encrypted, although the project is")]
    NotEncrypted,
    #[error("encrypted, although the project is not")]
    Encrypted,
    #[error("unreadable: {0}")]
    Unreadable(io::Error),
}

impl From<FaultKind> for Fault {
    fn from(kind: FaultKind) -> Self {
        Self { kind, covers: None }
    }
}
