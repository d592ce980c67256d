//! The calls that differ between Linux, macOS and Windows, behind one set of names.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

fn not_a_regular_file() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "not a regular file")
}

/// Treats "this file system does not do that" as done, and leaves real failures alone.
pub(super) fn unless_refused(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        Err(error) if is_unsupported(&error) => Ok(()),
        outcome => outcome,
    }
}
