//! What a command did, and what it left undone, for the command line to tell.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::Serialize;

use super::Described;
use super::validate::Problem;
use crate::crdt::DocId;
use crate::diff::Untakeable;
use crate::disk::ProjectPath;
use crate::syntax::Malformed;
use crate::view::ConflictMark;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FileState {
    Added,
    Modified,
    Deleted,
    Renamed,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Changed {
    pub path: ProjectPath,
    pub state: FileState,
    /// The path that a renamed file had.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<ProjectPath>,
}

impl Changed {
    pub(super) fn new(path: &ProjectPath, state: FileState) -> Changed {
        Changed {
            path: path.clone(),
            state,
            from: None,
        }
    }
}

/// Why a file was neither recorded nor written.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Hold {
    #[error("{message}")]
    Malformed {
        line: usize,
        column: usize,
        message: String,
    },
    #[error("{message}")]
    BadSettings {
        line: usize,
        column: usize,
        message: String,
    },
    #[error("it was XML and no longer is")]
    NoLongerXml,
    #[error("{0}")]
    Damaged(String),
    #[error(
        "it has changed so much that it has to be sent whole, which would drop its listed conflicts"
    )]
    Unsettled,
    #[error("it is empty now")]
    Emptied,
    #[error("{0}")]
    PastLimit(String),
    #[error("{gone} of {of} files are gone at once")]
    MassDeletion { gone: usize, of: usize },
    #[error(
        "it looks like a save from a program that had the file open since before other people's edits arrived"
    )]
    Stale,
    #[error("it cannot be read: {0}")]
    Unreadable(String),
    #[error("it is kept in the cloud and is not on this disk")]
    Evicted,
    #[error("{0} is a link or a special file, and those are never followed")]
    Link(String),
    #[error("it changed while it was being read or merged")]
    Changing,
    #[error("its name cannot be used: {0}")]
    UnfitName(String),
    #[error("{0} is in its way")]
    InTheWay(String),
    #[error("its content has not arrived yet")]
    NotArrived,
    #[error("it cannot be written: {0}")]
    Unwritable(String),
    #[error("another program has it open")]
    InUse,
    #[error("it has changed, and .xylemignore names it, but it was synced before")]
    Ignored,
}

impl From<Malformed> for Hold {
    fn from(
        Malformed {
            line,
            column,
            message,
            past_limit,
            ..
        }: Malformed,
    ) -> Hold {
        if past_limit {
            Hold::PastLimit(message)
        } else {
            Hold::Malformed {
                line,
                column,
                message,
            }
        }
    }
}

/// Something worth knowing that stops nothing.
#[derive(Debug, Clone, PartialEq)]
pub enum Note {
    /// A new file that looks like XML and is not well-formed.
    NotXml(ProjectPath, Malformed),
    /// Two names that some disks cannot tell apart.
    NameClash(ProjectPath, ProjectPath),
    StaleMerged(ProjectPath),
    /// A file that was valid before what arrived.
    MadeInvalid(ProjectPath, Problem),
    /// This site's ids had been used twice, and its unsent work has been given new ones.
    ForkMended,
    /// A link or a special file, which is not synced.
    LeftOut(String),
    /// A file that `.xylemignore` names, and that the project has already.
    StillSynced(ProjectPath),
    /// A folder that is remembered and was not there.
    Absent(PathBuf),
    /// A part of a save that was not taken back, because others have changed it since.
    LeftAlone(ProjectPath),
    /// The same for some of the changes to one file.
    PartlyLeft(ProjectPath),
    /// A file whose earlier binary content this site never had.
    ContentGone(ProjectPath),
    /// A conflict, by its id, whose chosen version cannot be taken.
    Unsettled(String, Untakeable),
    /// The save was taken back before, by this author.
    AlreadyUndone(String),
    /// A save that looked stale, and was recorded as it is because it types listed versions.
    Corrected(ProjectPath),
    /// This site's edit of the first file went along with its record to the second.
    Carried(ProjectPath, ProjectPath),
    /// This site's file was in a directory that somebody renamed.
    FollowedDir(ProjectPath, ProjectPath),
}

/// A save that deleted a great deal.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Loss {
    pub save: String,
    pub author: String,
    #[serde(skip)]
    pub is_own: bool,
    pub files: Vec<ProjectPath>,
    /// What went. An element counts as one with all that is in it, unless it is a long list.
    pub elements: u64,
    pub words: u64,
    pub whole_files: u64,
    /// Whether `save` is a snapshot, which may hold other work too.
    pub in_snapshot: bool,
}

/// A conflict that is listed no more, because of a save that was not this user's `resolve`.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Ended {
    /// None if it was one of several that arrived together.
    pub save: Option<String>,
    pub author: String,
    #[serde(skip)]
    pub is_own: bool,
    pub conflict: Described,
}

/// A file of a shared folder that could not be used.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Refused {
    pub path: PathBuf,
    pub reason: String,
}

/// What one push added to one folder.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Sent {
    pub folder: PathBuf,
    pub saves: u64,
    pub snapshot: bool,
    pub blobs: u64,
    pub bytes: u64,
    /// How many files compaction removed.
    pub removed: u64,
}

#[derive(Debug, Default)]
pub struct Report {
    /// The working copy's changes that were recorded.
    pub recorded: Vec<Changed>,
    /// The working files that were changed to match the replica.
    pub written: Vec<Changed>,
    /// Who changed which files in what arrived.
    pub arrived: BTreeMap<String, BTreeSet<ProjectPath>>,
    pub held: BTreeMap<String, Hold>,
    /// Files that are gone, whose deletion was put off.
    pub deferred: Vec<ProjectPath>,
    pub notes: Vec<Note>,
    pub losses: Vec<Loss>,
    pub ended: Vec<Ended>,
    pub refused: Vec<Refused>,
    pub sent: Vec<Sent>,
    pub new_conflicts: usize,
    /// The ids of those of them that are in documents.
    new_ids: BTreeMap<DocId, BTreeSet<u64>>,
    /// Requests that wait for others.
    pub waiting: u64,
}

impl Report {
    /// The first reason to hold a file back is the one that is told.
    pub(super) fn hold(&mut self, path: &ProjectPath, hold: Hold) {
        self.held.entry(path.to_string()).or_insert(hold);
    }

    /// Notes that a document which had the conflicts `known` has those `listed`. One that a command
    /// brings and then settles itself is no news.
    pub(super) fn note_listed(
        &mut self,
        doc: DocId,
        known: &[ConflictMark],
        listed: &[ConflictMark],
    ) {
        if !known.is_empty() || !listed.is_empty() {
            let known: BTreeSet<u64> = known.iter().map(|mark| mark.id).collect();
            self.change_new_ids(doc, |new| {
                let ids = listed.iter().map(|mark| mark.id);
                *new = ids
                    .filter(|id| new.contains(id) || !known.contains(id))
                    .collect();
            });
        }
    }

    pub(super) fn change_new_ids(&mut self, doc: DocId, change: impl FnOnce(&mut BTreeSet<u64>)) {
        let new = self.new_ids.entry(doc).or_default();
        let others = self.new_conflicts.saturating_sub(new.len());
        change(new);
        self.new_conflicts = others + new.len();
    }

    /// Whether there is something to tell besides what was done and left undone.
    pub fn has_remarks(&self) -> bool {
        !self.notes.is_empty() || !self.losses.is_empty() || !self.ended.is_empty()
    }

    /// Whether something is named as not done.
    pub fn is_partial(&self) -> bool {
        !self.held.is_empty() || !self.refused.is_empty()
    }
}
