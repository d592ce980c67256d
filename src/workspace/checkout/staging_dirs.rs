//! Staging many new files under their own names, so that one rename puts a new directory in place.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use foldhash::{HashMap, HashSet};

use crate::disk::{Disk, ProjectPath};
use crate::store::{StoreError, Temp};
use crate::workspace::parallel::MANY;
use crate::workspace::{Error, Result};

/// Each flush writes the same directories again, and holds up whoever adds to them.
const FILES_BETWEEN_FLUSHES: usize = 3000;

/// A temporary file that is to become a working file.
pub struct TempFile {
    pub path: PathBuf,
    /// Whether it is in the staging directory of its working file's directory, and is flushed with that.
    pub is_in_dir: bool,
}

impl TempFile {
    pub fn loose(path: PathBuf) -> TempFile {
        TempFile {
            path,
            is_in_dir: false,
        }
    }
}

/// The temporary directory that stands for one directory of the project.
struct StagingDir {
    dir: PathBuf,
    /// How many files it may hold.
    files: usize,
}

pub struct StagingDirs {
    disk: Arc<dyn Disk>,
    temp: Temp,
    /// By the directory that they stand for.
    dirs: Mutex<BTreeMap<String, StagingDir>>,
    /// The files in dirs that no flush has been started for.
    unflushed: Mutex<Vec<PathBuf>>,
    flusher: Mutex<Option<JoinHandle<io::Result<()>>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl StagingDirs {
    pub fn new(disk: Arc<dyn Disk>, temp: Temp) -> StagingDirs {
        StagingDirs {
            disk,
            temp,
            dirs: Mutex::default(),
            unflushed: Mutex::default(),
            flusher: Mutex::default(),
        }
    }

    fn failed(&self) -> impl FnOnce(io::Error) -> Error {
        |error| StoreError::io("write", self.temp.dir())(error).into()
    }

    /// Writes the content of `path` to a temporary file, in a staging directory if it can.
    pub fn write(&self, path: &ProjectPath, bytes: &[u8]) -> Result<TempFile> {
        if path.unfit().is_none() {
            let file = self.reserve(path)?;
            // Two documents can claim one name, and some disks cannot tell two names apart.
            if let Ok(mut sink) = self.disk.create_new(&file) {
                sink.write_all(bytes).map_err(self.failed())?;
                sink.close().map_err(self.failed())?;
                locked(&self.unflushed).push(file.clone());
                return Ok(TempFile {
                    path: file,
                    is_in_dir: true,
                });
            }
        }
        Ok(TempFile::loose(self.temp.write_all(bytes)?))
    }

    /// Where a file goes in its staging directory.
    fn reserve(&self, path: &ProjectPath) -> Result<PathBuf> {
        use std::collections::btree_map::Entry;
        let mut dirs = locked(&self.dirs);
        let staging = match dirs.entry(path.dir().to_owned()) {
            Entry::Occupied(staging) => staging.into_mut(),
            Entry::Vacant(place) => place.insert(StagingDir {
                dir: self.temp.make_dir()?,
                files: 0,
            }),
        };
        staging.files += 1;
        Ok(staging.dir.join(path.name()))
    }

    /// Sends the files so far on their way to the disk, if they are enough and it is idle.
    pub fn start_flush(&self) -> Result<()> {
        let (is_busy, least) = match &*locked(&self.flusher) {
            Some(flusher) => (!flusher.is_finished(), FILES_BETWEEN_FLUSHES),
            // The first flush may have to wait for what other programs wrote, so it starts early.
            None => (false, MANY),
        };
        if is_busy || locked(&self.unflushed).len() < least {
            return Ok(());
        }
        self.join_flusher()?;
        let (disk, files) = (
            Arc::clone(&self.disk),
            std::mem::take(&mut *locked(&self.unflushed)),
        );
        let flusher = std::thread::Builder::new().spawn(move || disk.flush_many(&files));
        *locked(&self.flusher) = Some(flusher.map_err(self.failed())?);
        Ok(())
    }

    pub fn has_many_unflushed(&self) -> bool {
        locked(&self.unflushed).len() >= MANY
    }

    fn join_flusher(&self) -> Result<()> {
        let joined = locked(&self.flusher).take().map(JoinHandle::join);
        let outcome =
            joined.map(|joined| joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        outcome.unwrap_or(Ok(())).map_err(self.failed())
    }

    /// Makes every staging directory durable, with its files.
    pub fn flush(&self) -> Result<()> {
        let mut paths = std::mem::take(&mut *locked(&self.unflushed));
        paths.extend(
            locked(&self.dirs)
                .values()
                .map(|staging| staging.dir.clone()),
        );
        self.disk.flush_many(&paths).map_err(self.failed())?;
        self.join_flusher()
    }

    /// Removes the files that a later save outdated, or that are not to be written now.
    fn prune(&self, staging: &StagingDir, wanted: &[&str]) -> io::Result<()> {
        if wanted.len() == staging.files {
            return Ok(());
        }
        let wanted: HashSet<_> = wanted.iter().map(OsStr::new).collect();
        let mut unwanted = self.disk.list(&staging.dir)?;
        unwanted.retain(|entry| !wanted.contains(&*entry.name));
        for entry in unwanted {
            self.disk.remove_file(&staging.dir.join(entry.name))?;
        }
        self.disk.flush_dir(&staging.dir)
    }

    /// Renames into place each staging directory whose directory is missing, with only those of its
    /// files that are `wanted`. Returns those directories. The rest are put in place one by one.
    pub fn rename_into_place<'p>(
        &self,
        wanted: impl Iterator<Item = &'p ProjectPath>,
        root: &Path,
        mut make_dirs: impl FnMut(&ProjectPath) -> bool,
    ) -> HashSet<String> {
        let (mut moved, disk) = (HashSet::default(), &*self.disk);
        let mut names = HashMap::<&str, Vec<&str>>::default();
        for path in wanted {
            names.entry(path.dir()).or_default().push(path.name());
        }
        for (dir, staging) in std::mem::take(&mut *locked(&self.dirs)) {
            if let Some(wanted) = names.get(&*dir)
                && let Ok(path) = ProjectPath::parse(&dir)
                && make_dirs(&path)
                && let target = path.under(root)
                && matches!(disk.stat_if_present(&target), Ok(None))
                && self.prune(&staging, wanted).is_ok()
                && disk.rename_once(&staging.dir, &target).is_ok()
            {
                moved.insert(dir);
            }
        }
        moved
    }
}

impl Drop for StagingDirs {
    fn drop(&mut self) {
        // Its files are given up, so it no longer matters whether they reached the disk.
        drop(self.join_flusher());
    }
}
