//! Windows.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::{kind_of, not_a_regular_file, unless_refused};
use crate::disk::{Access, Stat};

const FILE_ATTRIBUTE_OFFLINE: u32 = 0x1000;
const FILE_ATTRIBUTE_RECALL_ON_OPEN: u32 = 0x4_0000;
const FILE_ATTRIBUTE_RECALL_ON_DATA_ACCESS: u32 = 0x40_0000;
const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x200_0000;

const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const ERROR_LOCK_VIOLATION: i32 = 33;
const ERROR_NOT_SUPPORTED: i32 = 50;
const ERROR_INVALID_PARAMETER: i32 = 87;

/// Windows counts in steps of 100 ns from 1601.
const STEPS_BEFORE_1970: i64 = 116_444_736_000_000_000;

/// The standard library gives neither the file index nor the change time.
pub fn stat_of(metadata: &Metadata) -> Stat {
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
    }
}

/// Looks before it opens: the flag that stops at a link would also bypass cloud providers.
pub fn open_regular(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(not_a_regular_file());
    }
    options.open(path)
}

pub fn create(path: &Path, _: Access) -> io::Result<File> {
    open_regular(
        path,
        OpenOptions::new().write(true).create(true).truncate(true),
    )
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
        Err(error) if is_sharing_violation(&error) => Ok(()),
        outcome => unless_refused(outcome),
    }
}

pub fn flush_many(paths: &[PathBuf]) -> io::Result<()> {
    paths.iter().try_for_each(|path| {
        let found = fs::metadata(path)?;
        if found.is_dir() {
            return flush_dir(path);
        }
        // Flushing takes the right to write, which a read-only file must be lent.
        let flush = || sync(&OpenOptions::new().write(true).open(path)?);
        let mut lent = found.permissions();
        if !lent.readonly() {
            return flush();
        }
        lent.set_readonly(!lent.readonly());
        fs::set_permissions(path, lent)?;
        flush().and(fs::set_permissions(path, found.permissions()))
    })
}

pub fn is_unsupported(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED | ERROR_INVALID_PARAMETER)
    )
}

/// A file that a scanner or an indexer has open is also reported as "access denied".
pub fn is_sharing_violation(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION | ERROR_LOCK_VIOLATION)
    )
}

/// Runs the user's own command line, such as an editor's, on a file.
///
/// The file's name goes through a variable, so that the shell reads none of it as a command.
pub fn shell_command(command: &str, file: &Path) -> std::process::Command {
    use std::os::windows::process::CommandExt;
    let mut shell = std::process::Command::new("cmd");
    shell
        .env("XYLEM_FILE", file)
        .raw_arg(format!("/S /C \"{command} \"%XYLEM_FILE%\"\""));
    shell
}
