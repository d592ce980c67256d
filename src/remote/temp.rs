//! Files that are being written to a folder, under names that readers and sync tools skip.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use super::FolderError;
use crate::disk::{Access, Disk, Sink, Stat, now_ns};

const PREFIX: &str = ".xylem-";
const SUFFIX: &str = ".tmp";
const DAY_NS: i64 = 24 * 3600 * 1_000_000_000;

/// A temporary file, which is removed unless it is put in place.
pub(super) struct Temp<'a> {
    disk: &'a dyn Disk,
    path: PathBuf,
    placed: bool,
}

impl<'a> Temp<'a> {
    pub fn create(
        disk: &'a dyn Disk,
        dir: &Path,
        owner: u64,
    ) -> Result<(Self, Box<dyn Sink>), FolderError> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        // Copies of one working copy may share an owner, and must still not share a name.
        let unique = getrandom::u64().unwrap_or_else(|_| now_ns().cast_unsigned());
        let unique = unique.wrapping_add(MADE.fetch_add(1, Ordering::Relaxed));
        let path = dir.join(format!("{PREFIX}{owner:016x}-{unique:016x}{SUFFIX}"));
        let temp = Self {
            disk,
            path,
            placed: false,
        };
        let sink = disk
            .create(&temp.path, Access::Usual)
            .map_err(FolderError::io("write in", dir))?;
        Ok((temp, sink))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Renames the file, which must be flushed and closed.
    pub fn place(mut self, target: &Path) -> Result<(), FolderError> {
        self.disk
            .rename(&self.path, target)
            .map_err(FolderError::io("write", target))?;
        self.placed = true;
        Ok(())
    }
}

impl Drop for Temp<'_> {
    fn drop(&mut self) {
        if !self.placed {
            // The error that led here is the one to report, and a later sweep tries again.
            let _ = self.disk.remove_file(&self.path);
        }
    }
}

/// Whether this is a temporary file of `owner`, or one that another site has left for a day.
///
/// A wrong clock loses nothing: a writer whose file is taken away fails, and is run again.
pub(super) fn is_stale(name: &str, stat: &Stat, owner: u64) -> bool {
    name.strip_prefix(PREFIX)
        .and_then(|rest| rest.strip_suffix(SUFFIX))
        .is_some_and(|middle| {
            middle.starts_with(&format!("{owner:016x}-"))
                || stat.mtime_ns.saturating_add(DAY_NS) < now_ns()
        })
}
