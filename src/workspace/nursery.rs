//! Staging many new files under their own names, so that one rename puts a new directory in place.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::{Result, Workspace};
use crate::disk::{Access, Disk, ProjectPath};
use crate::store::{StoreError, Temp};

/// The temporary directory that stands for one directory of the project.
#[derive(Clone)]
pub(super) struct Bed {
    dir: PathBuf,
    /// How many files it may hold.
    files: usize,
}

pub(super) struct Nursery {
    disk: Arc<dyn Disk>,
    temp: Temp,
    beds: Mutex<BTreeMap<ProjectPath, Arc<Mutex<Bed>>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Nursery {
    pub fn new(disk: Arc<dyn Disk>, temp: Temp) -> Nursery {
        Nursery {
            disk,
            temp,
            beds: Mutex::default(),
        }
    }

    /// Writes the content of `path` to a temporary file, in the bed of its directory if it can.
    pub fn write(&self, path: &ProjectPath, bytes: &[u8]) -> Result<PathBuf> {
        let Some(dir) = path.parent().filter(|_| path.unfit().is_none()) else {
            return Ok(self.temp.write_all(bytes)?);
        };
        let bed = self.bed(dir)?;
        let mut bed = locked(&bed);
        let file = bed.dir.join(path.name());
        // Two documents can claim one name, and some disks cannot tell two names apart.
        if matches!(self.disk.stat_if_present(&file), Ok(None)) {
            bed.files += 1;
            if let Ok(mut sink) = self.disk.create(&file, Access::Usual) {
                drop(bed);
                sink.write_all(bytes)
                    .map_err(StoreError::io("write", self.temp.dir()))?;
                return Ok(file);
            }
        }
        Ok(self.temp.write_all(bytes)?)
    }

    fn bed(&self, dir: ProjectPath) -> Result<Arc<Mutex<Bed>>> {
        let mut beds = locked(&self.beds);
        if let Some(bed) = beds.get(&dir) {
            return Ok(Arc::clone(bed));
        }
        let bed = Bed {
            dir: self.temp.make_dir()?,
            files: 0,
        };
        Ok(Arc::clone(beds.entry(dir).or_insert(Arc::new(bed.into()))))
    }

    pub fn beds(&self) -> BTreeMap<ProjectPath, Bed> {
        locked(&self.beds)
            .iter()
            .map(|(dir, bed)| (dir.clone(), locked(bed).clone()))
            .collect()
    }
}

impl Workspace {
    /// Renames into place each bed that holds only `wanted` files and whose directory is missing.
    /// Returns those beds. The files of any other are left to be put in place one by one.
    pub(super) fn transplant(
        &mut self,
        wanted: &[&Path],
        known_dirs: &mut BTreeSet<ProjectPath>,
    ) -> BTreeSet<PathBuf> {
        let mut counts = HashMap::<&Path, usize>::default();
        for dir in wanted.iter().filter_map(|file| file.parent()) {
            *counts.entry(dir).or_default() += 1;
        }
        let mut moved = BTreeSet::new();
        for (dir, bed) in std::mem::take(&mut self.work.beds) {
            let (disk, target) = (&*self.host.disk, dir.under(&self.root));
            if counts.get(&*bed.dir) == Some(&bed.files)
                && self.make_dirs(&dir, known_dirs).is_ok()
                && matches!(disk.stat_if_present(&target), Ok(None))
                && disk.rename_once(&bed.dir, &target).is_ok()
            {
                known_dirs.insert(dir);
                moved.insert(bed.dir);
            }
        }
        moved
    }
}
