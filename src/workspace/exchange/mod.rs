//! Between the replica and shared folders: taking in what they have, and adding what they lack.

mod apply;
mod arrivals;
mod bundle;
mod compact;
mod deleters;
mod directories;
mod displaced;
mod follow;
mod fork;
mod frames;
mod import;
mod inspect;
mod inventory;
mod order;
mod pull;
mod push;
mod remotes;
mod seen;
mod snapshot;

pub use bundle::read_save;
pub use inspect::FolderStatus;
pub use remotes::Creation;

use super::checkout::{Checkout, Staging};
use super::files::WorkingFiles;
use super::replica::Replica;
use super::{Error, Refused, Report, Result};
use crate::remote::{FolderError, Project};

/// One command's dealings with shared folders.
pub(super) struct Exchange<'w> {
    pub replica: &'w mut Replica,
    pub files: &'w mut WorkingFiles,
    pub staging: &'w mut Staging,
    pub report: &'w mut Report,
    pub project: &'w Project,
}

impl Exchange<'_> {
    /// Does one thing for each folder. A folder that fails is named and keeps no other from being
    /// served. It is an error only if all fail.
    fn with_each<F, T>(
        &mut self,
        folders: impl IntoIterator<Item = F>,
        mut serve: impl FnMut(&mut Self, F) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (mut served, mut failures) = (Vec::new(), Vec::new());
        for folder in folders {
            match serve(self, folder) {
                Err(Error::Folder { path, error }) => failures.push((path, error)),
                outcome => served.push(outcome?),
            }
        }
        let fatal = failures.pop_if(|_| served.is_empty());
        let refuse = |(path, error): (_, FolderError)| Refused {
            path,
            reason: error.to_string(),
        };
        self.report.refused.extend(failures.into_iter().map(refuse));
        fatal.map_or(Ok(served), |(path, error)| {
            Err(Error::Folder { path, error })
        })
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
