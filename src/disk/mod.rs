//! The one seam for file access, and the one place for platform code.
//!
//! [`Disk`] holds the primitive calls, which tests wrap to fail or cut short. What can be built
//! from them is built on top, so that a wrapper sees every step.

mod path;
mod platform;
mod real;
mod stat;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use path::{PathError, ProjectPath, fold};
pub use platform::{
    HAS_CHANGE_TIME, make_link, plain_path, prefixed_path, real_path, shell_command, spawn_unseen,
};
pub use real::RealDisk;
pub use stat::{Kind, Stat, now_ns};

/// Pauses between tries of a rename. A virus scanner lets go of a new file within about a second.
const RENAME_PAUSES_MS: [u64; 8] = [1, 5, 20, 50, 100, 200, 400, 800];

/// What is read from a file can grow by this share of its size without being moved.
const ROOM_SHARE: usize = 32;

/// One name in a directory.
#[derive(Debug)]
pub struct Entry {
    pub name: OsString,
    /// An error if the entry vanished (`NotFound`) or cannot be examined.
    pub stat: io::Result<Stat>,
}

/// Who may read a file that is being created.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Whoever the user's defaults allow.
    Usual,
    /// The owner alone, where the file system has modes. Windows keeps the directory's rules.
    OwnerOnly,
}

/// A change to who may do what with a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permit<'p> {
    /// Give it the permissions of this file.
    Like(&'p Path),
    /// Close it to those who cannot enter this directory.
    Within(&'p Path),
    /// Let whoever may read it run it, or nobody.
    Running(bool),
}

/// A regular file that is open for reading.
pub trait Source: Read + Seek + Send {
    /// The present state of the open file, whatever its name leads to by now.
    fn stat(&self) -> io::Result<Stat>;
}

/// A regular file that is open for writing. Writes are not buffered.
pub trait Sink: Write + Send {
    /// Flushes the content to the device. The name is durable only after [`Disk::flush_dir`].
    fn sync(&mut self) -> io::Result<()>;

    /// Closes the file. A network or cloud mount may only now say that it could not be written.
    fn close(self: Box<Self>) -> io::Result<()>;
}

/// A lock, held until it is dropped or the process ends.
#[derive(Debug)]
pub struct Lock {
    _file: File,
}

/// The primitive calls on a file system.
///
/// A call that fails because another program has the file open gives `ResourceBusy`.
pub trait Disk: Send + Sync {
    /// Examines `path` without following a final link.
    fn stat(&self, path: &Path) -> io::Result<Stat>;

    /// Every entry of a directory, sorted by name.
    fn list(&self, dir: &Path) -> io::Result<Vec<Entry>>;

    /// Opens a regular file. A final link, a pipe or a device is an error and never blocks.
    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>>;

    /// Creates or empties a regular file, never through a final link.
    fn create(&self, path: &Path, access: Access) -> io::Result<Box<dyn Sink>>;

    /// Creates a regular file, unless something has that name.
    fn create_new(&self, path: &Path) -> io::Result<Box<dyn Sink>> {
        match self.stat(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.create(path, Access::Usual)
            }
            found => found.and(Err(io::ErrorKind::AlreadyExists.into())),
        }
    }

    /// Makes the names in a directory durable, where the file system can.
    fn flush_dir(&self, dir: &Path) -> io::Result<()>;

    /// Flushes closed files and directories, at far less than the cost of one flush each.
    fn flush_many(&self, paths: &[PathBuf]) -> io::Result<()>;

    /// One try at replacing `to` with `from`. Callers want `rename`, which tries again.
    fn rename_once(&self, from: &Path, to: &Path) -> io::Result<()>;

    /// Changes a file's permissions, as far as the file system has any.
    fn permit(&self, path: &Path, permit: Permit) -> io::Result<()>;

    /// Removes a file, or a link itself.
    fn remove_file(&self, path: &Path) -> io::Result<()>;

    /// Creates the last component of `path`.
    fn create_dir(&self, path: &Path) -> io::Result<()>;

    /// Removes a directory if it is empty.
    fn remove_dir(&self, path: &Path) -> io::Result<()>;

    /// Locks a file, which is created if need be. Gives `None` if someone else holds a lock on it.
    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>>;

    /// Waits for a lock that any number may share, and that keeps [`Disk::try_lock`] out.
    fn share_lock(&self, path: &Path) -> io::Result<Lock>;

    /// Announces a durable step that bypasses this seam, so that tests can fail there too.
    fn barrier(&self, what: &str) -> io::Result<()>;
}

impl dyn Disk + '_ {
    /// As [`Disk::stat`], but gives `None` if nothing has that name.
    pub fn stat_if_present(&self, path: &Path) -> io::Result<Option<Stat>> {
        use io::ErrorKind::{NotADirectory, NotFound};
        match self.stat(path) {
            Ok(stat) => Ok(Some(stat)),
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Reads a whole regular file.
    pub fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.read_at_most(path, u64::MAX)
    }

    /// Reads a regular file up to its end or to `limit` bytes.
    pub fn read_at_most(&self, path: &Path, limit: u64) -> io::Result<Vec<u8>> {
        let source = self.open(path)?;
        let expected = usize::try_from(source.stat()?.size.min(limit)).unwrap_or(usize::MAX);
        // `read_to_end` would feel its way up in small reads, as it cannot see the file's size.
        let mut source = source.take(limit);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(expected.saturating_add(1 + expected / ROOM_SHARE))?;
        bytes.resize(expected + 1, 0);
        let filled = fill(&mut source, &mut bytes)?;
        bytes.truncate(filled);
        if filled > expected {
            source.read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    }

    /// Creates or empties a file, writes `bytes` and flushes them to the device.
    pub fn write_flushed(&self, path: &Path, bytes: &[u8], access: Access) -> io::Result<()> {
        let mut sink = self.create(path, access)?;
        sink.write_all(bytes)?;
        sink.sync()?;
        sink.close()
    }

    /// Flushes files that are not ours alone. Those that are gone or locked by now are left out.
    pub fn flush_reachable(&self, paths: &[PathBuf]) -> io::Result<()> {
        use io::ErrorKind::{NotADirectory, NotFound, PermissionDenied, ResourceBusy};
        let is_out_of_reach = |error: &io::Error| {
            matches!(
                error.kind(),
                NotFound | NotADirectory | PermissionDenied | ResourceBusy
            )
        };
        // Any other failure is final: a system reports a lost write once, and then flushes happily.
        match self.flush_many(paths) {
            Err(error) if is_out_of_reach(&error) => {}
            outcome => return outcome,
        }
        paths
            .chunks(1)
            .try_for_each(|path| match self.flush_many(path) {
                Err(error) if is_out_of_reach(&error) => Ok(()),
                outcome => outcome,
            })
    }

    /// Removes a directory that holds only directories at any depth, and so nothing to lose.
    pub fn remove_hollow(&self, top: &Path) -> io::Result<()> {
        let (mut dirs, mut listed) = (vec![top.to_owned()], 0);
        while let Some(dir) = dirs.get(listed).cloned() {
            for entry in self.list(&dir)? {
                if entry.stat?.kind != Kind::Dir {
                    return Err(io::ErrorKind::DirectoryNotEmpty.into());
                }
                dirs.push(dir.join(entry.name));
            }
            listed += 1;
        }
        dirs.iter().rev().try_for_each(|dir| self.remove_dir(dir))
    }

    /// Replaces `to` with `from`, waiting a little while another program holds either.
    pub fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        patiently(|| self.rename_once(from, to))
    }
}

/// Zeros to read a file into, with room to grow. Room that stays unused costs nothing.
pub fn room_for(size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size + size / ROOM_SHARE];
    bytes.truncate(size);
    bytes
}

/// Reads until `buffer` is full or `source` ends, and returns how much was read.
pub fn fill(source: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match source.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Tries again for a second or so while another program is in the way.
pub fn patiently(mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    for pause in RENAME_PAUSES_MS {
        match attempt() {
            Err(error) if is_momentary(&error) => std::thread::sleep(Duration::from_millis(pause)),
            outcome => return outcome,
        }
    }
    attempt()
}

fn is_momentary(error: &io::Error) -> bool {
    use io::ErrorKind::{ExecutableFileBusy, Interrupted, ResourceBusy, WouldBlock};
    matches!(
        error.kind(),
        ResourceBusy | ExecutableFileBusy | Interrupted | WouldBlock
    ) || platform::may_pass(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_momentary_failures_are_tried_again() {
        let failing_twice = |kind: io::ErrorKind| {
            let mut failures = [kind; 2].into_iter();
            patiently(|| failures.next().map_or(Ok(()), |kind| Err(kind.into())))
        };
        assert!(failing_twice(io::ErrorKind::ResourceBusy).is_ok());
        assert!(failing_twice(io::ErrorKind::StorageFull).is_err());
    }
}
