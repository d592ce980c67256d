//! The shared folder: a marker and immutable files, whose payloads are opaque here.
//!
//! A [`Project`] opens a [`Folder`], which lists, verifies, reads and writes files. A file is a
//! chain of checksummed, perhaps sealed, records (`record`): a header that says what it
//! [`Covers`], then compressed blocks (`block`). Everything read from a folder is untrusted.

mod block;
mod coverage;
mod covers;
mod error;
mod folder;
mod key;
mod marker;
mod reader;
mod record;
mod temp;
#[cfg(test)]
mod tests;
mod writer;

pub use block::Effort;
pub use coverage::Coverage;
pub use covers::{Covers, MAX_BLOB_BYTES, Stretch};
pub use error::{Fault, FaultKind, FolderError, MarkerError};
pub use folder::{Folder, Listed, MARKER_NAME};
pub use key::Key;
pub use marker::{Marker, Project, ProjectId};
pub use reader::{Header, Reader};
pub use writer::{Staged, Writer};

/// The version of the marker and of the files beside it. Earlier ones are still read.
pub const FORMAT_VERSION: u8 = 2;

/// The longest frame: the largest tree, with room for what describes it.
pub const MAX_FRAME_BYTES: usize = 600 << 20;
