//! Linux, macOS and their relatives.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, OpenOptions, Permissions};
pub use std::fs::{canonicalize as real_path, remove_dir, remove_file, rename};
use std::io;
use std::os::unix::ffi::OsStrExt;
pub use std::os::unix::fs::symlink as make_link;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, Dir, FileType, Mode, OFlags};
use rustix::io::Errno;

use super::{not_a_regular_file, unless_refused};
use crate::disk::{Access, Entry, Kind, Permit, Stat};

/// Every write moves a time that no program can set back.
pub const HAS_CHANGE_TIME: bool = true;

const OWNER_ONLY: u32 = 0o600;

pub fn stat(path: &Path) -> io::Result<Stat> {
    Ok(stat_of(&rustix::fs::lstat(path)?))
}

/// The standard library's listing asks for more than is needed, and copies it about. That takes a
/// tenth of the time of `status`.
pub fn list(dir: &Path) -> io::Result<Vec<Entry>> {
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
    let mut dir = Dir::new(rustix::fs::open(dir, flags, Mode::empty())?)?;
    let mut names = Vec::new();
    for entry in &mut dir {
        let entry = entry?;
        match entry.file_name().to_bytes() {
            b"." | b".." => {}
            name => names.push((entry.ino(), OsStr::from_bytes(name).to_owned())),
        }
    }
    // Inodes with near numbers lie near each other, on the disk and in the kernel's cache.
    names.sort_unstable_by_key(|(inode, _)| *inode);
    let dir = dir.fd()?;
    let examine = |(_, name): (_, OsString)| {
        let found = rustix::fs::statat(dir, &name, AtFlags::SYMLINK_NOFOLLOW);
        let stat = found.as_ref().map(stat_of).map_err(|&error| error.into());
        Entry { name, stat }
    };
    let mut entries: Vec<Entry> = names.into_iter().map(examine).collect();
    entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}

pub fn stat_of_open(file: &File) -> io::Result<Stat> {
    Ok(stat_of(&rustix::fs::fstat(file)?))
}

#[allow(clippy::unnecessary_cast, reason = "the types differ between systems")]
fn stat_of(found: &rustix::fs::Stat) -> Stat {
    let ns = |seconds: i64, rest: i64| seconds.saturating_mul(1_000_000_000).saturating_add(rest);
    let kind = match FileType::from_raw_mode(found.st_mode) {
        FileType::RegularFile => Kind::File,
        FileType::Directory => Kind::Dir,
        FileType::Symlink => Kind::Link,
        _ => Kind::Other,
    };
    Stat {
        kind,
        size: found.st_size as u64,
        inode: found.st_ino as u64,
        mtime_ns: ns(found.st_mtime as i64, found.st_mtime_nsec as i64),
        ctime_ns: ns(found.st_ctime as i64, found.st_ctime_nsec as i64),
        placeholder: is_placeholder(found),
        is_runnable: kind == Kind::File && found.st_mode & 0o100 != 0,
    }
}

#[cfg(target_os = "macos")]
fn is_placeholder(found: &rustix::fs::Stat) -> bool {
    const SF_DATALESS: u32 = 0x4000_0000;
    found.st_flags & SF_DATALESS != 0
}

#[cfg(not(target_os = "macos"))]
fn is_placeholder(_: &rustix::fs::Stat) -> bool {
    false
}

/// `NONBLOCK` keeps a pipe from stalling the open, and means nothing to a regular file.
pub fn open_regular(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY;
    match options.custom_flags(flags.bits().cast_signed()).open(path) {
        Ok(file) if file.metadata()?.is_file() => Ok(file),
        Ok(_) => Err(not_a_regular_file()),
        Err(error) if is_among(&error, &[Errno::LOOP, Errno::NXIO]) => Err(not_a_regular_file()),
        Err(error) => Err(error),
    }
}

pub fn create(path: &Path, access: Access) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(true);
    if access == Access::Usual {
        return open_regular(path, &mut options);
    }
    let file = open_regular(path, options.mode(OWNER_ONLY))?;
    // The mode above applies only if the file is new.
    unless_refused(file.set_permissions(Permissions::from_mode(OWNER_ONLY)))?;
    Ok(file)
}

pub fn permissions_after(path: &Path, permit: Permit) -> io::Result<Permissions> {
    let mode_of = |path| fs::metadata(path).map(|found| found.mode() & 0o7777);
    Ok(Permissions::from_mode(match permit {
        Permit::Like(other) => mode_of(other)?,
        Permit::Within(dir) => {
            // The search bits of group and others, each widened to all three bits of its class.
            let let_in = (mode_of(dir)? & 0o011) * 0o7;
            mode_of(path)? & (0o7700 | let_in)
        }
        Permit::Running(true) => mode_of(path).map(|mode| mode | (mode & 0o444) >> 2)?,
        Permit::Running(false) => mode_of(path)? & !0o111,
    }))
}

pub fn close(file: File) -> io::Result<()> {
    match nix::unistd::close(file) {
        // The descriptor is gone all the same, and nothing is known to have failed.
        Err(nix::Error::EINTR) => Ok(()),
        outcome => Ok(outcome?),
    }
}

pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // macOS asks the drive to empty its cache too, which network shares refuse.
        Err(error) if is_unsupported(&error) => hand_to_device(file),
        outcome => outcome,
    }
}

fn hand_to_device(file: &File) -> io::Result<()> {
    match rustix::io::retry_on_intr(|| rustix::fs::fsync(file)).map_err(io::Error::from) {
        Err(error) if is_unsupported(&error) => Ok(()),
        outcome => outcome,
    }
}

pub fn flush_dir(dir: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    options
        .read(true)
        .custom_flags(OFlags::DIRECTORY.bits().cast_signed());
    unless_refused(options.open(dir).and_then(|dir| sync(&dir)))
}

pub fn flush_many(paths: &[PathBuf]) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    if flush_file_systems(paths)? {
        return Ok(());
    }
    // On macOS only `sync` empties the drive's cache. It is slow, and once a device is enough.
    let mut last_on_device = std::collections::BTreeMap::new();
    let mut options = OpenOptions::new();
    options
        .read(true)
        .custom_flags(OFlags::NONBLOCK.bits().cast_signed());
    for path in paths {
        let file = options.open(path)?;
        hand_to_device(&file)?;
        if cfg!(target_vendor = "apple") {
            last_on_device.insert(file.metadata()?.dev(), file);
        }
    }
    last_on_device.values().try_for_each(sync)
}

/// Flushes the whole of each file system that holds one of `paths`, if that pays and works.
#[cfg(target_os = "linux")]
fn flush_file_systems(paths: &[PathBuf]) -> io::Result<bool> {
    use std::collections::BTreeSet;

    /// `syncfs` also waits for other programs' writes, so a few files are better off alone.
    const FEW: usize = 16;
    /// FUSE, CIFS, SMB2 and 9P pass `fsync` on to whoever has the disk, but not `syncfs`.
    const RELAYED: [u32; 4] = [0x6573_5546, 0xFF53_4D42, 0xFE53_4D42, 0x0102_1997];

    if paths.len() <= FEW {
        return Ok(false);
    }
    let dirs: BTreeSet<_> = paths
        .iter()
        .filter_map(|path| Some(path.parent()?.as_os_str()))
        .collect();
    let mut flushed = BTreeSet::new();
    for dir in dirs {
        let Ok(dir) = File::open(Path::new(".").join(dir)) else {
            return Ok(false);
        };
        if flushed.insert(dir.metadata()?.dev()) {
            if RELAYED.contains(&(rustix::fs::fstatfs(&dir)?.f_type as u32)) {
                return Ok(false);
            }
            match rustix::fs::syncfs(&dir) {
                Err(Errno::NOSYS | Errno::PERM) => return Ok(false),
                outcome => outcome?,
            }
        }
    }
    Ok(true)
}

pub fn is_unsupported(error: &io::Error) -> bool {
    is_among(
        error,
        &[
            Errno::INVAL,
            Errno::NOTSUP,
            Errno::OPNOTSUPP,
            Errno::NOSYS,
            Errno::NOTTY,
        ],
    )
}

/// An open file never stands in the way of a rename here.
pub fn may_pass(_: &io::Error) -> bool {
    false
}

fn is_among(error: &io::Error, codes: &[Errno]) -> bool {
    Errno::from_io_error(error).is_some_and(|code| codes.contains(&code))
}

/// A path has only one spelling here.
pub fn plain_path(path: PathBuf) -> PathBuf {
    path
}

pub fn prefixed_path(path: &Path) -> PathBuf {
    path.to_owned()
}

/// Runs the user's own command line, such as an editor's, on a file.
pub fn shell_command(command: &str, file: &Path) -> std::process::Command {
    let mut shell = std::process::Command::new("sh");
    shell
        .arg("-c")
        .arg(format!("{command} \"$1\""))
        .arg("sh")
        .arg(file);
    shell
}

/// What runs in the background is started by the system's service manager here.
pub fn spawn_unseen(_: &mut std::process::Command) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
