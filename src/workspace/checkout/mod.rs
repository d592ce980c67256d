//! From the replica to the working files: staging their new content, and putting it in place.

mod answer;
mod change;
mod permissions;
mod replace;
mod staged;
mod staging_dirs;
mod write_out;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub(super) use staged::{Rendered, StagedDocument};
pub(super) use staging_dirs::StagingDirs;

use super::Report;
use super::files::{PageTexts, WorkingFiles};
use super::replica::Replica;
use crate::crdt::{DocId, Id};
use crate::disk::ProjectPath;

/// What a command has made ready to replace working files.
#[derive(Default)]
pub(super) struct Staging {
    pub staged: BTreeMap<(DocId, Id), staged::Readied>,
    /// How many bytes of normal forms have been kept among them.
    unlowered_len: usize,
    dirs: Option<Arc<StagingDirs>>,
    /// The text of the pages of documents that have just come whole.
    pub page_texts: BTreeMap<DocId, PageTexts>,
    /// The text of the paged document that was recorded last, which spares reading it for a merge.
    pub last_recorded: Option<(DocId, String)>,
    /// Paths that this site's own command changes, not an arrival.
    pub own_writes: BTreeSet<ProjectPath>,
}

/// Makes the working files show the replica.
pub(super) struct Checkout<'w> {
    pub replica: &'w mut Replica,
    pub files: &'w mut WorkingFiles,
    pub staging: &'w mut Staging,
    pub report: &'w mut Report,
}

impl Checkout<'_> {
    pub fn staging_dirs(&mut self) -> Arc<StagingDirs> {
        let new = || {
            Arc::new(StagingDirs::new(
                self.files.disk.clone(),
                self.replica.store.temp(),
            ))
        };
        Arc::clone(self.staging.dirs.get_or_insert_with(new))
    }
}
