//! Staging many new files under their own names, so that one rename puts a new directory in place.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use foldhash::{HashMap, HashSet};

use super::parallel::MANY;
use super::{Result, Workspace};
use crate::disk::{Disk, ProjectPath};
use crate::store::{StoreError, Temp};

/// Each flush writes the same directories again, and holds up whoever adds to them.
const FILES_BETWEEN_FLUSHES: usize = 3000;

/// The temporary directory that stands for one directory of the project.
struct Bed {
    dir: PathBuf,
    /// How many files it may hold.
    files: usize,
}

pub(super) struct Nursery {
    disk: Arc<dyn Disk>,
    temp: Temp,
    /// By the directory that they stand for.
    beds: Mutex<BTreeMap<String, Bed>>,
    /// The files in beds that no flush has been started for.
    unflushed: Mutex<Vec<PathBuf>>,
    flusher: Mutex<Option<JoinHandle<io::Result<()>>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Nursery {
    pub fn new(disk: Arc<dyn Disk>, temp: Temp) -> Nursery {
        Nursery {
            disk,
            temp,
            beds: Mutex::default(),
            unflushed: Mutex::default(),
            flusher: Mutex::default(),
        }
    }

    fn failed(&self) -> impl FnOnce(io::Error) -> super::Error {
        |error| StoreError::io("write", self.temp.dir())(error).into()
    }

    /// Writes the content of `path` to a temporary file, in the bed of its directory if it can.
    pub fn write(&self, path: &ProjectPath, bytes: &[u8]) -> Result<PathBuf> {
        if path.unfit().is_none() {
            let file = self.reserve(path)?;
            // Two documents can claim one name, and some disks cannot tell two names apart.
            if let Ok(mut sink) = self.disk.create_new(&file) {
                sink.write_all(bytes).map_err(self.failed())?;
                drop(sink);
                locked(&self.unflushed).push(file.clone());
                return Ok(file);
            }
        }
        Ok(self.temp.write_all(bytes)?)
    }

    /// Where a file goes in its bed.
    fn reserve(&self, path: &ProjectPath) -> Result<PathBuf> {
        use std::collections::btree_map::Entry;
        let mut beds = locked(&self.beds);
        let bed = match beds.entry(path.dir().to_owned()) {
            Entry::Occupied(bed) => bed.into_mut(),
            Entry::Vacant(place) => place.insert(Bed {
                dir: self.temp.make_dir()?,
                files: 0,
            }),
        };
        bed.files += 1;
        Ok(bed.dir.join(path.name()))
    }

    /// Whether a temporary file is in a bed, which is that of its working file's directory.
    pub fn holds(&self, temp: &Path) -> bool {
        let (temp, dir) = (
            temp.as_os_str().as_encoded_bytes(),
            self.temp.dir().as_os_str().len(),
        );
        temp.iter()
            .skip(dir + 1)
            .any(|&byte| std::path::is_separator(byte.into()))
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

    /// Makes every bed durable, with its files.
    pub fn flush(&self) -> Result<()> {
        let mut paths = std::mem::take(&mut *locked(&self.unflushed));
        paths.extend(locked(&self.beds).values().map(|bed| bed.dir.clone()));
        self.disk.flush_many(&paths).map_err(self.failed())?;
        self.join_flusher()
    }

    /// Removes the files of a bed that a later save outdated, or that are not to be written now.
    fn weed(&self, bed: &Bed, wanted: &[&str]) -> io::Result<()> {
        if wanted.len() == bed.files {
            return Ok(());
        }
        let wanted: HashSet<_> = wanted.iter().map(OsStr::new).collect();
        let mut weeds = self.disk.list(&bed.dir)?;
        weeds.retain(|entry| !wanted.contains(&*entry.name));
        for weed in weeds {
            self.disk.remove_file(&bed.dir.join(weed.name))?;
        }
        self.disk.flush_dir(&bed.dir)
    }
}

impl Drop for Nursery {
    fn drop(&mut self) {
        // Its files are given up, so it no longer matters whether they reached the disk.
        drop(self.join_flusher());
    }
}

impl Workspace {
    /// Renames into place each bed whose directory is missing, with only those of its files that
    /// are `wanted`. Returns those directories. Other files are left to be put in place one by one.
    pub(super) fn transplant<'p>(
        &self,
        nursery: &Nursery,
        wanted: impl Iterator<Item = &'p ProjectPath>,
        known_dirs: &mut BTreeSet<ProjectPath>,
    ) -> HashSet<String> {
        let (mut moved, disk) = (HashSet::default(), &*self.host.disk);
        let mut names = HashMap::<&str, Vec<&str>>::default();
        for path in wanted {
            names.entry(path.dir()).or_default().push(path.name());
        }
        for (dir, bed) in std::mem::take(&mut *locked(&nursery.beds)) {
            if let Some(wanted) = names.get(&*dir)
                && let Ok(path) = ProjectPath::parse(&dir)
                && self.make_dirs(&path, known_dirs).is_ok()
                && let target = path.under(&self.root)
                && matches!(disk.stat_if_present(&target), Ok(None))
                && nursery.weed(&bed, wanted).is_ok()
                && disk.rename_once(&bed.dir, &target).is_ok()
            {
                known_dirs.insert(path);
                moved.insert(dir);
            }
        }
        moved
    }
}
