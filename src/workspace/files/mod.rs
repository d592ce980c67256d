//! The working files: what the store last knew of each, and looking at them on the disk.

mod page_texts;
mod reading;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

pub(super) use page_texts::PageTexts;
pub(super) use reading::{
    MAX_NEW_TEXT, Reading, copy_hashed, hash_file, read_optional, unreadable,
};

use super::replica::Replica;
use super::{Hold, Result};
use crate::disk::{Disk, Kind, ProjectPath, Stat};
use crate::store::{HIDDEN, LOCK_FILE, PathMap, Store, StoreError, Tracked};
use crate::view::FileView;

pub(super) struct WorkingFiles {
    pub disk: Arc<dyn Disk>,
    pub root: PathBuf,
    pub tracked: PathMap<Tracked>,
}

impl WorkingFiles {
    pub fn track(
        &mut self,
        store: &Store,
        path: &ProjectPath,
        tracked: Option<Tracked>,
    ) -> Result<()> {
        let before = match tracked {
            Some(tracked) => self.tracked.insert(path.clone(), tracked),
            None => self.tracked.remove(path),
        };
        if before != tracked {
            store.track(path, tracked.as_ref())?;
        }
        Ok(())
    }

    /// Whether any working file is inside this directory.
    pub fn tracks_under(&self, dir: &ProjectPath) -> bool {
        let inside = format!("{dir}/");
        let mut later = self.tracked.at_or_after(&inside);
        later
            .next()
            .is_some_and(|(path, _)| path.as_str().starts_with(&inside))
    }

    /// A working file as it was when it was last recorded or written, [to read](Self::view_to_read).
    pub fn recorded(&self, replica: &Replica, path: &ProjectPath) -> Result<Option<FileView>> {
        let Some(tracked) = self.tracked.get(path) else {
            return Ok(None);
        };
        let bases = replica.store.bases(path)?;
        let (doc, file) = match bases.into_iter().find(|base| !base.is_earlier) {
            Some(base) => (
                replica.store.open_window(base.doc, Some(base.state))?,
                base.file,
            ),
            None => (replica.open_doc(tracked.claim.doc)?, tracked.claim.file),
        };
        let view = self.view_to_read(replica, doc)?;
        Ok(view
            .files
            .into_iter()
            .find(|shown| shown.ids.contains(&file)))
    }

    /// The state of the file or directory at a path, reached through no link.
    pub fn examine(&self, path: &ProjectPath) -> std::result::Result<Option<Stat>, Hold> {
        let mut found = None;
        for part in path.ancestors().rev().chain([path.clone()]) {
            found = self
                .disk
                .stat_if_present(&part.under(&self.root))
                .map_err(|error| Hold::Unreadable(error.to_string()))?;
            match found.map(|stat| stat.kind) {
                Some(Kind::Link | Kind::Other) => return Err(Hold::Link(part.to_string())),
                Some(Kind::Dir) => {}
                Some(Kind::File) if part == *path => {}
                Some(Kind::File) | None => return Ok(None),
            }
        }
        Ok(found)
    }

    /// Makes the content of working files durable, but for those that are locked or gone by now.
    pub fn flush(&self, files: &[PathBuf]) -> Result<()> {
        let culprit = if let [only] = files { only } else { &self.root };
        let flushed = self.disk.flush_reachable(files);
        Ok(flushed.map_err(StoreError::io("flush", culprit))?)
    }

    /// Whether the run bit means anything on this disk. Where even the lock file has it, all do.
    pub fn has_run_bits(&self) -> bool {
        let lock = self.root.join(HIDDEN).join(LOCK_FILE);
        cfg!(unix) && self.disk.stat(&lock).is_ok_and(|stat| !stat.is_runnable)
    }

    /// Makes it durable that these paths are there, or are gone, with the directories above them.
    pub fn flush_names<'p>(&self, paths: impl Iterator<Item = &'p ProjectPath>) -> Result<()> {
        let (disk, mut dirs, mut has_any) = (&*self.disk, BTreeSet::new(), false);
        for path in paths {
            has_any = true;
            for dir in path.ancestors() {
                if !dirs.insert(dir) {
                    break;
                }
            }
        }
        let mut dirs: Vec<PathBuf> = dirs.iter().map(|dir| dir.under(&self.root)).collect();
        dirs.retain(|dir| !matches!(disk.stat_if_present(dir), Ok(None)));
        dirs.extend(has_any.then(|| self.root.clone()));
        Ok(disk
            .flush_many(&dirs)
            .map_err(StoreError::io("flush", &self.root))?)
    }
}
