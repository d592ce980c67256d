//! Replacing or removing one working file, unless that would overwrite something.

use std::collections::BTreeSet;
use std::io;

use unicode_normalization::UnicodeNormalization;

use super::Checkout;
use crate::disk::{HAS_CHANGE_TIME, Kind, Permit, ProjectPath, Stat, patiently};
use crate::workspace::Hold;
use crate::workspace::files::{hash_file, unreadable};

pub(super) fn unwritable(error: io::Error) -> Hold {
    match error.kind() {
        io::ErrorKind::InvalidFilename | io::ErrorKind::InvalidInput => {
            Hold::UnfitName("this disk refuses it".to_owned())
        }
        io::ErrorKind::ResourceBusy => Hold::InUse,
        _ => Hold::Unwritable(error.to_string()),
    }
}

impl Checkout<'_> {
    /// The state of a working file, if it is as the store last knew it.
    pub(super) fn unchanged(&self, path: &ProjectPath) -> Result<Option<Stat>, Hold> {
        let (target, disk) = (path.under(&self.files.root), &*self.files.disk);
        let look = || disk.stat_if_present(&target).map_err(unwritable);
        match (look()?, self.files.tracked.get(path)) {
            (None, None) => Ok(None),
            (Some(stat), _) if matches!(stat.kind, Kind::Link | Kind::Other) => {
                Err(Hold::Link(path.to_string()))
            }
            (Some(stat), None) if stat.kind == Kind::Dir && disk.remove_hollow(&target).is_ok() => {
                Ok(None)
            }
            (Some(_), None) => Err(Hold::InTheWay(
                "something that is not synced, or whose name this disk cannot tell from it,"
                    .to_owned(),
            )),
            (Some(stat), Some(tracked))
                if HAS_CHANGE_TIME && stat == tracked.stat && tracked.is_trusted =>
            {
                Ok(Some(stat))
            }
            (Some(stat), Some(_)) if stat.placeholder => Err(Hold::Evicted),
            (Some(stat), Some(tracked)) => {
                let hash = hash_file(disk, &target).map_err(unreadable)?;
                if hash == tracked.hash && look()? == Some(stat) {
                    Ok(Some(stat))
                } else {
                    Err(Hold::Changing)
                }
            }
            (None, Some(_)) => Err(Hold::Changing),
        }
    }

    pub fn remove(&self, path: &ProjectPath) -> Result<(), Hold> {
        if self.files.examine(path)?.is_some() && self.unchanged(path)?.is_some() {
            let target = path.under(&self.files.root);
            self.files.disk.remove_file(&target).map_err(unwritable)?;
        }
        Ok(())
    }

    /// Removes the directories that a file has left empty.
    pub fn remove_emptied(&self, path: &ProjectPath) -> Result<(), Hold> {
        use io::ErrorKind::{
            DirectoryNotEmpty, NotADirectory, NotFound, PermissionDenied, ResourceBusy,
        };
        for dir in path.ancestors() {
            match self.files.disk.remove_dir(&dir.under(&self.files.root)) {
                Err(error)
                    if matches!(
                        error.kind(),
                        DirectoryNotEmpty | PermissionDenied | ResourceBusy
                    ) =>
                {
                    break;
                }
                Err(error) if matches!(error.kind(), NotFound | NotADirectory) => {}
                removed => removed.map_err(unwritable)?,
            }
        }
        Ok(())
    }

    pub fn make_dirs(
        &self,
        path: &ProjectPath,
        known: &mut BTreeSet<ProjectPath>,
    ) -> Result<(), Hold> {
        let disk = &*self.files.disk;
        let unknown: Vec<ProjectPath> = path
            .ancestors()
            .take_while(|dir| !known.contains(dir))
            .collect();
        for dir in unknown.into_iter().rev() {
            let target = dir.under(&self.files.root);
            match disk
                .stat_if_present(&target)
                .map_err(unwritable)?
                .map(|stat| stat.kind)
            {
                None => disk.create_dir(&target).map_err(unwritable)?,
                Some(Kind::Dir) if self.files.tracks_under(&dir) || self.is_listed(&dir)? => {}
                Some(Kind::Dir) => {
                    return Err(Hold::InTheWay(format!(
                        "a directory whose name this disk cannot tell from {dir}"
                    )));
                }
                Some(Kind::File) => return Err(Hold::InTheWay(format!("the file {dir}"))),
                Some(Kind::Link | Kind::Other) => return Err(Hold::Link(dir.to_string())),
            }
            known.insert(dir);
        }
        Ok(())
    }

    /// Whether a directory that exists has this very name, and not one in another letter case.
    fn is_listed(&self, dir: &ProjectPath) -> Result<bool, Hold> {
        let parent = dir.parent().map_or(self.files.root.clone(), |parent| {
            parent.under(&self.files.root)
        });
        let entries = self.files.disk.list(&parent).map_err(unwritable)?;
        Ok(entries
            .iter()
            .any(|entry| entry.name.to_string_lossy().nfc().eq(dir.name().nfc())))
    }

    /// Puts a flushed temporary file in place of a working file.
    pub fn replace(&self, path: &ProjectPath, temp: &std::path::Path) -> Result<(), Hold> {
        match self.rename_over(path, temp)? {
            Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                self.replace_across_disks(path, temp)
            }
            renamed => renamed.map_err(unwritable),
        }
    }

    /// Looks before each try, since the program that holds a file may well be saving it.
    fn rename_over(
        &self,
        path: &ProjectPath,
        temp: &std::path::Path,
    ) -> Result<io::Result<()>, Hold> {
        let mut looked = Ok(None);
        let renamed = patiently(|| {
            looked = self.unchanged(path);
            match looked {
                Ok(_) => self
                    .files
                    .disk
                    .rename_once(temp, &path.under(&self.files.root)),
                Err(_) => Ok(()),
            }
        });
        looked.map(|_| renamed)
    }

    /// A directory of the working copy may be another disk, which a rename cannot reach.
    fn replace_across_disks(&self, path: &ProjectPath, temp: &std::path::Path) -> Result<(), Hold> {
        let (target, disk) = (path.under(&self.files.root), &*self.files.disk);
        let beside = target.with_file_name(".xylem-incoming.tmp");
        let copy = || {
            let mut sink = disk.create(&beside, crate::disk::Access::Usual)?;
            io::copy(&mut disk.open(temp)?, &mut sink)?;
            sink.sync()?;
            sink.close()?;
            disk.permit(&beside, Permit::Like(temp))
        };
        let placed = copy()
            .map_err(unwritable)
            .and_then(|()| self.rename_over(path, &beside)?.map_err(unwritable));
        placed.inspect_err(|_| drop(disk.remove_file(&beside)))
    }
}
