//! Windows.

use std::fs::{self, DirEntry, File, Metadata, OpenOptions, Permissions};
use std::io;
pub use std::os::windows::fs::symlink_file as make_link;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::{not_a_regular_file, unless_refused};
use crate::disk::{Access, Entry, Kind, Permit, Stat};

/// NTFS keeps one, but neither the standard library nor a crate for our Rust reads it safely.
pub const HAS_CHANGE_TIME: bool = false;

const CREATE_NO_WINDOW: u32 = 0x800_0000;
const DELETE: u32 = 0x1_0000;
const FILE_READ_ATTRIBUTES: u32 = 0x80;
const FILE_ATTRIBUTE_OFFLINE: u32 = 0x1000;
const FILE_ATTRIBUTE_RECALL_ON_OPEN: u32 = 0x4_0000;
const FILE_ATTRIBUTE_RECALL_ON_DATA_ACCESS: u32 = 0x40_0000;
const FILE_FLAG_OPEN_REPARSE_POINT: u32 = 0x20_0000;
const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x200_0000;

const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const ERROR_LOCK_VIOLATION: i32 = 33;
const ERROR_NOT_SUPPORTED: i32 = 50;
const ERROR_INVALID_PARAMETER: i32 = 87;
const ERROR_USER_MAPPED_FILE: i32 = 1224;

/// Windows counts in steps of 100 ns from 1601.
const STEPS_BEFORE_1970: i64 = 116_444_736_000_000_000;

/// The file's id takes a handle. One for attributes alone is in nobody's way.
fn stat_by_handle(path: &Path) -> io::Result<Stat> {
    let file = OpenOptions::new()
        .access_mode(FILE_READ_ATTRIBUTES)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT)
        .open(path)?;
    stat_of_open(&file)
}

pub fn stat(path: &Path) -> io::Result<Stat> {
    stat_by_handle(path).or_else(|_| Ok(stat_of(&fs::symlink_metadata(path)?)))
}

pub fn list(dir: &Path) -> io::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        entries.push(Entry {
            name: entry.file_name(),
            stat: stat_of_entry(&entry),
        });
    }
    entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}

fn kind_of(metadata: &Metadata) -> Kind {
    match metadata.file_type() {
        found if found.is_symlink() => Kind::Link,
        found if found.is_dir() => Kind::Dir,
        found if found.is_file() => Kind::File,
        _ => Kind::Other,
    }
}

/// What a listing says of a file lags behind while some program has the file open.
fn stat_of_entry(entry: &DirEntry) -> io::Result<Stat> {
    stat_by_handle(&entry.path()).or_else(|_| Ok(stat_of(&entry.metadata()?)))
}

pub fn stat_of_open(file: &File) -> io::Result<Stat> {
    let stat = stat_of(&file.metadata()?);
    let id = winapi_util::file::information(file).map_or(0, |found| found.file_index());
    Ok(Stat {
        // On FAT the id is only a place in a directory, which a restored file may get again.
        inode: stat.inode ^ id,
        ..stat
    })
}

fn stat_of(metadata: &Metadata) -> Stat {
    let evicted = FILE_ATTRIBUTE_OFFLINE
        | FILE_ATTRIBUTE_RECALL_ON_OPEN
        | FILE_ATTRIBUTE_RECALL_ON_DATA_ACCESS;
    let written = metadata.last_write_time().cast_signed();
    Stat {
        kind: kind_of(metadata),
        size: metadata.len(),
        inode: metadata.creation_time(),
        mtime_ns: written
            .saturating_sub(STEPS_BEFORE_1970)
            .saturating_mul(100),
        ctime_ns: 0,
        placeholder: metadata.file_attributes() & evicted != 0,
        is_runnable: false,
    }
}

/// Looks before it opens: the flag that stops at a link would also bypass cloud providers.
pub fn open_regular(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(not_a_regular_file());
    }
    options.open(path).map_err(as_busy)
}

pub fn create(path: &Path, _: Access) -> io::Result<File> {
    open_regular(
        path,
        OpenOptions::new().write(true).create(true).truncate(true),
    )
}

/// Only the attributes, such as read-only and hidden, can be handed on.
pub fn permissions_after(path: &Path, permit: Permit) -> io::Result<Permissions> {
    let model = match permit {
        Permit::Like(other) => other,
        Permit::Within(_) | Permit::Running(_) => path,
    };
    Ok(fs::metadata(model)?.permissions())
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    take_name(to, || fs::rename(from, to))
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    take_name(path, || fs::remove_file(path))
}

pub fn remove_dir(path: &Path) -> io::Result<()> {
    fs::remove_dir(path).map_err(as_busy)
}

/// Takes a file's name from it. Windows says "access denied" both if the file is read-only,
/// which is to stop nothing, and if it is open, which is to be told.
fn take_name(path: &Path, take: impl Fn() -> io::Result<()>) -> io::Result<()> {
    match take() {
        Err(error) if error.raw_os_error() == Some(ERROR_ACCESS_DENIED) => {}
        outcome => return outcome.map_err(as_busy),
    }
    let alone = || {
        let mut options = OpenOptions::new();
        options.access_mode(DELETE).share_mode(0).open(path)
    };
    while_writable(path, || {
        take().map_err(|error| match alone() {
            Err(cause) if is_in_use(&cause) => as_busy(cause),
            _ => as_busy(error),
        })
    })
}

/// Lifts a file's read-only attribute for one call, and gives it to whatever has the name then.
fn while_writable(path: &Path, call: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let found = fs::symlink_metadata(path).map(|found| found.permissions());
    let Some(own) = found.ok().filter(Permissions::readonly) else {
        return call();
    };
    let mut lent = own.clone();
    lent.set_readonly(!own.readonly());
    fs::set_permissions(path, lent)?;
    let outcome = call();
    // The file may have been removed.
    let _ = fs::set_permissions(path, own);
    outcome
}

/// Windows reports nothing on closing. What can fail, fails in [`sync`].
pub fn close(_: File) -> io::Result<()> {
    Ok(())
}

pub fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if is_unsupported(&error) => Ok(()),
        outcome => outcome,
    }
}

pub fn flush_dir(dir: &Path) -> io::Result<()> {
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    match options.open(dir).and_then(|dir| sync(&dir)) {
        Err(error) if is_in_use(&error) => Ok(()),
        outcome => unless_refused(outcome),
    }
}

pub fn flush_many(paths: &[PathBuf]) -> io::Result<()> {
    paths.iter().try_for_each(|path| {
        if fs::metadata(path)?.is_dir() {
            return flush_dir(path);
        }
        // Flushing takes the right to write.
        let open = || OpenOptions::new().write(true).open(path).map_err(as_busy);
        while_writable(path, || sync(&open()?))
    })
}

pub fn is_unsupported(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED | ERROR_INVALID_PARAMETER)
    )
}

fn is_in_use(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(ERROR_SHARING_VIOLATION | ERROR_LOCK_VIOLATION | ERROR_USER_MAPPED_FILE)
    )
}

fn as_busy(error: io::Error) -> io::Error {
    if is_in_use(&error) {
        io::Error::new(io::ErrorKind::ResourceBusy, error)
    } else {
        error
    }
}

/// A file that a scanner or an indexer has just let go of is also reported as "access denied".
pub fn may_pass(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ERROR_ACCESS_DENIED)
}

/// The absolute path of something that exists, without links where the drive can tell of them.
/// RAM disks and the drives of some cloud programs cannot.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path)
        .or_else(|_| fs::metadata(path).and_then(|_| std::path::absolute(path)))
        .map(plain_path)
}

/// `\\?\C:\a` as `C:\a`, and `\\?\UNC\host\a` as `\\host\a`, which people and editors know.
/// The standard library puts the prefix back on paths that are too long without it.
pub fn plain_path(path: PathBuf) -> PathBuf {
    let Some(rest) = path.to_str().and_then(|text| text.strip_prefix(r"\\?\")) else {
        return path;
    };
    let plain = PathBuf::from(match rest.strip_prefix(r"UNC\") {
        Some(share) => format!(r"\\{share}"),
        None => rest.to_owned(),
    });
    // Without the prefix, `Volume{..}\a`, `C:\a.` and `C:\nul` lead somewhere else.
    match std::path::absolute(&plain) {
        Ok(meant) if meant == plain => plain,
        _ => path,
    }
}

/// The reverse for an absolute path, for code that does not go through the standard library.
pub fn prefixed_path(path: &Path) -> PathBuf {
    match path.to_str().filter(|text| !text.starts_with(r"\\?\")) {
        Some(text) => PathBuf::from(match text.strip_prefix(r"\\") {
            Some(share) => format!(r"\\?\UNC\{share}"),
            None => format!(r"\\?\{text}"),
        }),
        None => path.to_owned(),
    }
}

/// Runs the user's own command line, such as an editor's, on a file.
///
/// The file's name goes through a variable, so that the shell reads none of it as a command.
pub fn shell_command(command: &str, file: &Path) -> Command {
    let mut shell = Command::new("cmd");
    shell
        .env("XYLEM_FILE", file)
        .raw_arg(format!("/S /C \"{command} \"%XYLEM_FILE%\"\""));
    shell
}

/// Starts a program that has no window and outlives this one.
pub fn spawn_unseen(command: &mut Command) -> io::Result<()> {
    use winapi_util::{HandleRef, file};
    // It would inherit such a pipe, and whoever reads from it would wait for ever.
    let is_pipe = |handle| file::typ(handle).is_ok_and(|kind| kind.is_pipe());
    if [HandleRef::stdout(), HandleRef::stderr()]
        .into_iter()
        .any(is_pipe)
    {
        return Err(io::Error::other(
            "the output of this command goes to another program",
        ));
    }
    // A process holds its current directory open.
    command
        .current_dir(std::env::temp_dir())
        .creation_flags(CREATE_NO_WINDOW)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .map(drop)
}
