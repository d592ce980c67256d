//! From the working files to saves: finding what changed, guarding against accidents, and recording it.

mod base;
mod commit;
mod conversion;
mod corrections;
mod directories;
mod ignore;
mod naming;
mod opening;
mod renames;
mod reread;
mod scan;
mod window;

use std::collections::{BTreeMap, BTreeSet};

pub(super) use scan::{Scan, Walk};

use super::Report;
use super::checkout::{Checkout, Staging};
use super::files::WorkingFiles;
use super::replica::Replica;
use crate::disk::ProjectPath;

/// What to do with a save from an editor that missed an arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StaleSave {
    Hold,
    /// Record it, keep what arrived, and list what it would have taken back as a conflict.
    Merge,
    /// The same, but a save that takes just that back again is a correction, and stands.
    MergeUnlessRepeated,
}

#[derive(Debug, Clone)]
pub struct Guards {
    /// Record what a guard would hold back, as it is.
    pub force: bool,
    pub stale: StaleSave,
    /// If given, only these files may count as deleted. The others may be in the middle of a save.
    pub deletable: Option<BTreeSet<ProjectPath>>,
    pub keeps_undo: bool,
    /// A file that a command of ours has edited, which says nothing of an editor that has it open.
    pub edited_here: Option<ProjectPath>,
    /// Where a file can change and keep its times, read those too that look unchanged.
    pub rereads: bool,
    /// Only say what would be recorded.
    pub is_dry: bool,
}

impl Default for Guards {
    fn default() -> Guards {
        Guards {
            force: false,
            stale: StaleSave::Hold,
            deletable: None,
            keeps_undo: true,
            edited_here: None,
            rereads: true,
            is_dry: false,
        }
    }
}

/// One run over the working copy.
pub(super) struct Recorder<'w> {
    replica: &'w mut Replica,
    files: &'w mut WorkingFiles,
    staging: &'w mut Staging,
    report: &'w mut Report,
    guards: &'w Guards,
    /// The time before the files were listed.
    began: i64,
    /// The paths that are still to be written, and whether each may have been.
    pending: BTreeMap<ProjectPath, bool>,
    /// The directories that were renamed, each under the new path of one of its files.
    renamed_dirs: BTreeMap<ProjectPath, directories::DirRename>,
}

impl<'w> Recorder<'w> {
    pub fn new(checkout: Checkout<'w>, guards: &'w Guards) -> Recorder<'w> {
        let Checkout {
            replica,
            files,
            staging,
            report,
        } = checkout;
        Recorder {
            replica,
            files,
            staging,
            report,
            guards,
            began: 0,
            pending: BTreeMap::new(),
            renamed_dirs: BTreeMap::new(),
        }
    }

    fn checkout(&mut self) -> Checkout<'_> {
        Checkout {
            replica: self.replica,
            files: self.files,
            staging: self.staging,
            report: self.report,
        }
    }
}
