//! The [`Disk`] that is the machine's own file system.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::{Access, Disk, Entry, Lock, Permit, Sink, Source, Stat, platform};

/// The machine's file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct RealDisk;

impl Source for File {
    fn stat(&self) -> io::Result<Stat> {
        platform::stat_of_open(self)
    }
}

impl Sink for File {
    fn sync(&mut self) -> io::Result<()> {
        platform::sync(self)
    }

    fn close(self: Box<Self>) -> io::Result<()> {
        platform::close(*self)
    }
}

impl Disk for RealDisk {
    fn stat(&self, path: &Path) -> io::Result<Stat> {
        platform::stat(path)
    }

    fn list(&self, dir: &Path) -> io::Result<Vec<Entry>> {
        platform::list(dir)
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(platform::open_regular(
            path,
            OpenOptions::new().read(true),
        )?))
    }

    fn create(&self, path: &Path, access: Access) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(platform::create(path, access)?))
    }

    fn create_new(&self, path: &Path) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(File::create_new(path)?))
    }

    fn flush_dir(&self, dir: &Path) -> io::Result<()> {
        // The parent of a bare name is the empty path, which cannot be opened.
        platform::flush_dir(if dir.as_os_str().is_empty() {
            Path::new(".")
        } else {
            dir
        })
    }

    fn flush_many(&self, paths: &[PathBuf]) -> io::Result<()> {
        platform::flush_many(paths)
    }

    fn rename_once(&self, from: &Path, to: &Path) -> io::Result<()> {
        platform::rename(from, to)
    }

    fn permit(&self, path: &Path, permit: Permit) -> io::Result<()> {
        let permissions = platform::permissions_after(path, permit)?;
        platform::unless_refused(fs::set_permissions(path, permissions))
    }

    fn remove_file(&self, path: &Path) -> io::Result<()> {
        platform::remove_file(path)
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn remove_dir(&self, path: &Path) -> io::Result<()> {
        platform::remove_dir(path)
    }

    fn share_lock(&self, path: &Path) -> io::Result<Lock> {
        let file = open_to_lock(path)?;
        loop {
            match file.lock_shared() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome.map(|()| Lock { _file: file }),
            }
        }
    }

    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        let file = open_to_lock(path)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Lock { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn barrier(&self, _: &str) -> io::Result<()> {
        Ok(())
    }
}

/// NFS locks only what is open for writing, yet a copy on a read-only disk should still be shown.
fn open_to_lock(path: &Path) -> io::Result<File> {
    platform::open_regular(path, OpenOptions::new().read(true).write(true).create(true)).or_else(
        |error| platform::open_regular(path, OpenOptions::new().read(true)).map_err(|_| error),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disk::Kind;

    const DISK: &dyn Disk = &RealDisk;

    #[test]
    fn files_are_written_renamed_listed_and_removed() -> io::Result<()> {
        let dir = tempfile::tempdir()?;
        let [a, b, sub] = ["a", "b", "sub"].map(|name| dir.path().join(name));
        DISK.write_flushed(&a, b"a longer text", Access::Usual)?;
        DISK.write_flushed(&a, b"new", Access::Usual)?;
        DISK.write_flushed(&b, b"old", Access::Usual)?;
        DISK.rename(&a, &b)?;
        DISK.create_dir(&sub)?;
        DISK.flush_dir(dir.path())?;
        assert_eq!(DISK.read(&b)?, b"new");
        assert_eq!(DISK.read_at_most(&b, 2)?, b"ne");
        assert_eq!(DISK.stat_if_present(&a)?, None);
        assert_eq!(DISK.stat_if_present(&b.join("below"))?, None);

        let listed = DISK.list(dir.path())?;
        assert_eq!(
            listed.iter().map(|entry| &entry.name).collect::<Vec<_>>(),
            ["b", "sub"]
        );
        assert_eq!(listed[0].stat.as_ref().ok(), Some(&DISK.open(&b)?.stat()?));
        assert_eq!(DISK.stat(&sub)?.kind, Kind::Dir);
        assert!(DISK.remove_dir(dir.path()).is_err());
        DISK.remove_file(&b)?;
        DISK.remove_dir(&sub)?;
        assert!(DISK.list(dir.path())?.is_empty());
        Ok(())
    }

    #[test]
    fn few_or_many_paths_are_flushed() -> io::Result<()> {
        let dir = tempfile::tempdir()?;
        let mut paths = vec![dir.path().to_owned()];
        for n in 0..20 {
            paths.push(dir.path().join(n.to_string()));
            DISK.create(&paths[n + 1], Access::Usual)?;
        }
        DISK.flush_many(&paths[..3])?;
        DISK.flush_many(&paths)?;
        assert!(DISK.flush_many(&[dir.path().join("absent")]).is_err());
        Ok(())
    }

    #[test]
    fn a_lock_excludes_until_dropped() -> io::Result<()> {
        let dir = tempfile::tempdir()?;
        let path = dir.path().join("lock");
        let shared = [DISK.share_lock(&path)?, DISK.share_lock(&path)?];
        assert!(DISK.try_lock(&path)?.is_none());
        drop(shared);
        let other = dir.path().join("other");
        let held = DISK.try_lock(&other)?;
        assert!(held.is_some() && DISK.try_lock(&other)?.is_none());
        drop(held);
        DISK.share_lock(&other).map(drop)
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn links_and_pipes_are_not_opened() -> io::Result<()> {
        let dir = tempfile::tempdir()?;
        let [file, link, pipe] = ["file", "link", "pipe"].map(|name| dir.path().join(name));
        DISK.write_flushed(&file, b"kept", Access::Usual)?;
        std::os::unix::fs::symlink(&file, &link)?;
        rustix::fs::mkfifoat(rustix::fs::CWD, &pipe, rustix::fs::Mode::RWXU)?;
        for (path, kind) in [(&link, Kind::Link), (&pipe, Kind::Other)] {
            assert_eq!(DISK.stat(path)?.kind, kind);
            assert!(DISK.open(path).is_err());
            assert!(DISK.create(path, Access::Usual).is_err());
        }
        assert_eq!(DISK.read(&file)?, b"kept");
        Ok(())
    }

    #[cfg(unix)]
    #[test]
    fn owner_only_also_tightens_an_old_file_and_can_be_copied() -> io::Result<()> {
        use std::os::unix::fs::PermissionsExt;
        let dir = tempfile::tempdir()?;
        let [key, other] = ["key", "other"].map(|name| dir.path().join(name));
        for path in [&key, &other] {
            DISK.create(path, Access::Usual)?;
            fs::set_permissions(path, fs::Permissions::from_mode(0o644))?;
        }
        DISK.create(&key, Access::OwnerOnly)?;
        DISK.permit(&other, Permit::Like(&key))?;
        assert_eq!(fs::metadata(&other)?.permissions().mode() & 0o777, 0o600);
        Ok(())
    }
}
