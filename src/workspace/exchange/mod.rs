//! Between the replica and shared folders: taking in what they have, and adding what they lack.

mod apply;
mod bundle;
mod compact;
mod fork;
mod import;
mod inspect;
mod inventory;
mod pull;
mod push;
mod remotes;
mod snapshot;

pub use bundle::read_save;
pub use inspect::FolderStatus;
pub use remotes::Creation;

use super::Report;
use super::checkout::{Checkout, Staging};
use super::files::WorkingFiles;
use super::replica::Replica;
use crate::remote::Project;

/// One command's dealings with shared folders.
pub(super) struct Exchange<'w> {
    pub replica: &'w mut Replica,
    pub files: &'w mut WorkingFiles,
    pub staging: &'w mut Staging,
    pub report: &'w mut Report,
    pub project: &'w Project,
}

impl Exchange<'_> {
    fn checkout(&mut self) -> Checkout<'_> {
        Checkout {
            replica: self.replica,
            files: self.files,
            staging: self.staging,
            report: self.report,
        }
    }
}
