//! The permissions of working files that are written.
//!
//! Whether a file may be run travels with it. Who may read and write it is each site's own affair,
//! and outlasts what others do to the file.

use std::io::ErrorKind;
use std::path::Path;

use super::Checkout;
use super::replace::unwritable;
use crate::disk::{Permit, ProjectPath};
use crate::workspace::Hold;

impl Checkout<'_> {
    /// Gives `temp`, which is to become `path`, the permissions of the working file that it follows.
    ///
    /// A file may have been private only through its directory. So when `diary/a.xml` becomes
    /// `notes/a.xml`, it is closed to all whom `diary` kept out.
    pub(super) fn inherit_permissions(
        &self,
        former: &ProjectPath,
        path: &ProjectPath,
        temp: &Path,
    ) -> Result<(), Hold> {
        let root = &self.files.root;
        let permit = |permit| match self.files.disk.permit(temp, permit) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(())
            }
            outcome => outcome.map_err(unwritable),
        };
        let left = former
            .ancestors()
            .filter(|dir| path.ancestors().all(|own| own != *dir));
        let (file, dirs): (_, Vec<_>) = (
            former.under(root),
            left.map(|dir| dir.under(root)).collect(),
        );
        permit(Permit::Like(&file))?;
        dirs.iter().try_for_each(|dir| permit(Permit::Within(dir)))
    }

    /// Sets or clears a file's run bit. Returns the bit that it has then, since a disk that could
    /// not set it must not look as if someone had cleared it.
    pub(super) fn set_runnable(&self, file: &Path, is_runnable: bool) -> Result<bool, Hold> {
        let disk = &*self.files.disk;
        disk.permit(file, Permit::Running(is_runnable))
            .and_then(|()| Ok(disk.stat(file)?.is_runnable))
            .map_err(unwritable)
    }

    /// The same for a working file, unless it has changed or is behind a link.
    pub(super) fn set_runnable_in_place(
        &self,
        path: &ProjectPath,
        is_runnable: bool,
    ) -> Result<bool, Hold> {
        self.files.examine(path)?;
        self.unchanged(path)?;
        self.set_runnable(&path.under(&self.files.root), is_runnable)
    }
}
