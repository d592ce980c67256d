//! What to do next, for each error and each file that is held back.

use crate::remote::{FolderError, MarkerError};
use crate::store::StoreError;
use crate::workspace::{Error, Hold};

pub const REJOIN: &str = "your files are untouched: delete the directory .xylem, then run `xylem clone FOLDER .` here to unite them with the project";

pub fn for_error(error: &Error) -> Option<&'static str> {
    Some(match error {
        Error::NoWorkingCopy(_) => {
            "run `xylem init` to start a project here, or `xylem clone FOLDER` to join one"
        }
        Error::AlreadyAWorkingCopy(_) => {
            "use `xylem sync` here; to join another project, `xylem clone` it into another directory"
        }
        Error::Store(StoreError::Ruined(_)) => REJOIN,
        Error::Store(StoreError::Database(_) | StoreError::Io { .. })
        | Error::Folder {
            error: FolderError::Io { .. },
            ..
        } => {
            "nothing is lost; see that the disk is there, can be written and has room, then run the command again"
        }
        Error::Folder {
            error: FolderError::Missing,
            ..
        } => {
            "plug the stick in, or check the path; if the folder was wiped, `xylem push --create` makes it anew"
        }
        Error::Folder {
            error: FolderError::NoMarker,
            ..
        } => {
            "it may not be mounted, or not have arrived yet; if it is the right place and was wiped, run `xylem push --create`"
        }
        Error::Folder {
            error: FolderError::OtherProject,
            ..
        } => {
            "to join that project, run `xylem clone` with this folder; to share this one, choose another folder"
        }
        Error::Folder {
            error: FolderError::SwappedMarker,
            ..
        } => {
            "nothing was written to it; find out who changed it, then delete xylem.marker there and run `xylem push --create`"
        }
        Error::Folder {
            error: FolderError::Marker(MarkerError::Damaged),
            ..
        } => {
            "wait for it to arrive, or have `xylem push --create` write it again from a working copy"
        }
        Error::Marker(MarkerError::WrongPassphrase) => {
            "letter case and spaces count; ask whoever started the project"
        }
        Error::NoFolder => {
            "name one, as in `xylem push /media/stick/project`; it is remembered from then on"
        }
        Error::NoSuchRemote(_) | Error::RemoteExists(_) => {
            "`xylem remote list` shows the known folders"
        }
        Error::Settings { .. } => "mend that line and run the command again",
        Error::NotTracked(_) => "`xylem files` lists the project's files",
        Error::NoSuchConflict(_) | Error::AmbiguousConflict(_) => {
            "`xylem conflicts` lists them with their ids, and `xylem review` in a browser"
        }
        Error::NoSuchSave(_) | Error::AmbiguousSave(_) => {
            "`xylem log` lists the saves with their ids"
        }
        Error::NotInJournal(_) => {
            "a colleague's working copy may still have it; `xylem log` marks the saves that this one has dropped"
        }
        Error::NotRecorded(_) | Error::NotThereBefore(_) => {
            "`xylem log PATH` shows when it came and went, and `xylem restore PATH --before SAVE` brings it back from before a save"
        }
        Error::NothingTo("undo") => {
            "`xylem undo SAVE` takes back anybody's save; `xylem log` lists them"
        }
        Error::Edit { .. } => "the file is unchanged",
        _ => return None,
    })
}

pub fn for_hold(hold: &Hold) -> &'static str {
    match hold {
        Hold::Malformed { .. } | Hold::NoLongerXml => {
            "the other files went on; mend this one and run the command again, put the recorded version back with `xylem restore FILE`, or record it as it is with `xylem commit --force`"
        }
        Hold::BadSettings { .. } => {
            "the other files went on without these settings; mend that line and run the command again"
        }
        Hold::Damaged(_) => {
            "the other files went on; save this one again from your program, or record it as it is with `xylem commit --force`"
        }
        Hold::Unsettled => {
            "copy what you need from `xylem conflicts` or `xylem review`, then run `xylem commit --force`"
        }
        Hold::Emptied => {
            "save it again from your program, or put the recorded version back with `xylem restore FILE`; if it is meant to be empty, run `xylem commit --force`"
        }
        Hold::PastLimit(_) => "the other files went on; split this one, or name it in .xylemignore",
        Hold::MassDeletion { .. } => {
            "if you meant to delete them for everyone, run `xylem commit --force`; if not, `xylem restore PATH` puts them back"
        }
        Hold::Stale => {
            "`xylem commit --merge` keeps your edits and theirs; `xylem commit --force` records the file as it is and takes theirs back"
        }
        Hold::Unreadable(_) | Hold::Unwritable(_) => {
            "check its permissions, close programs that hold it, and run the command again"
        }
        Hold::InUse => "nothing is lost; close it there, and the next sync brings it up to date",
        Hold::Ignored => {
            "to stop syncing it, move it away, sync, which deletes the others' copies, and put it back; to send the change, take it out of .xylemignore or run `xylem commit --force`"
        }
        Hold::Evicted => {
            "have your cloud program keep it on this device, and run the command again"
        }
        Hold::Link(_) => "put a real file or directory in its place, and run the command again",
        Hold::Changing => "nothing was overwritten; run the command again",
        Hold::UnfitName(_) => "nothing was deleted; rename the file in a working copy that has it",
        Hold::InTheWay(_) => {
            "nothing was overwritten; rename one of the two, here or where it was made, and run the command again"
        }
        Hold::NotArrived => "pull again when the folder has caught up",
    }
}
