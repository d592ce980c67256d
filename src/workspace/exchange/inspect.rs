//! Looking at a shared folder without changing it: how it stands, and whether it is sound.

use std::path::PathBuf;

use serde::Serialize;

use super::Exchange;
use super::bundle::{Refusal, read_bundle};
use super::inventory::{Cause, has_run};
use super::snapshot::Snapshot;
use crate::remote::{Covers, Folder, FolderError};
use crate::workspace::{Error, Refused, Remote, Result};

#[derive(Debug, Serialize)]
pub struct FolderStatus {
    pub name: Option<String>,
    pub path: PathBuf,
    pub present: bool,
    /// Why it cannot be used, if it is there.
    pub problem: Option<String>,
    /// The authors of whose saves it lacks some.
    pub lacks: Vec<String>,
    /// How many saves it lacks, if the relay buffer reaches back far enough to tell.
    pub lacks_saves: Option<usize>,
    /// How many of its files hold something that has not been pulled.
    pub to_pull: usize,
    pub damaged: Vec<PathBuf>,
    /// The files that a later release wrote.
    pub newer: Vec<PathBuf>,
}

impl Exchange<'_> {
    pub fn folder_status(&self, remote: &Remote) -> Result<FolderStatus> {
        let (name, path) = (remote.name.clone(), remote.path.clone());
        let mut status = FolderStatus {
            name,
            path,
            present: true,
            problem: None,
            lacks: Vec::new(),
            lacks_saves: None,
            to_pull: 0,
            damaged: Vec::new(),
            newer: Vec::new(),
        };
        let folder = match self.open_folder(&remote.path, false) {
            Ok(folder) => folder,
            Err(FolderError::Missing | FolderError::NoMarker) => {
                return Ok(FolderStatus {
                    present: false,
                    ..status
                });
            }
            Err(error) => {
                return Ok(FolderStatus {
                    problem: Some(error.to_string()),
                    ..status
                });
            }
        };
        let inventory = match self.inventory(&folder) {
            Err(Error::Folder { error, .. }) => {
                return Ok(FolderStatus {
                    problem: Some(error.to_string()),
                    ..status
                });
            }
            inventory => inventory?,
        };
        let (coverage, vector) = (inventory.coverage(), self.replica.site.vector());
        status.lacks = vector
            .iter()
            .filter(|(site, own)| coverage.reach(site.0) < own.next)
            .map(|(_, own)| own.author.to_string())
            .collect();
        status.lacks.sort_unstable();
        status.lacks.dedup();
        status.lacks_saves = self.lacking(&coverage)?.map(|saves| saves.len());
        let waiting = crate::remote::Coverage::new([&self.waiting_covers()?]);
        status.to_pull = inventory
            .whole
            .iter()
            .filter(|file| !has_run(vector, &file.covers) && !waiting.includes(&file.covers))
            .count();
        [status.damaged, status.newer] = [false, true].map(|is_newer| {
            let files = inventory.uncovered_for(|cause| (cause == Cause::Newer) == is_newer);
            files.into_iter().map(|refused| refused.path).collect()
        });
        Ok(status)
    }

    pub fn check_folder(&mut self, folder: &Folder) -> Result<()> {
        self.replica
            .store
            .forget_checks(&folder.path().to_string_lossy())?;
        let mut inventory = self.inventory(folder)?;
        let files: Vec<(String, Covers)> = inventory
            .whole
            .iter()
            .map(|file| (file.name.clone(), file.covers.clone()))
            .collect();
        for (name, covers) in files {
            let read = || -> std::result::Result<(), Refusal> {
                match covers {
                    Covers::Bundle(_) => drop(read_bundle(folder, &name)?),
                    Covers::Snapshot(_) => Snapshot::open(folder, &name)?.check()?,
                    Covers::Blob { .. } => {
                        let mut reader = folder.reader(&name)?;
                        while reader.next_chunk()?.is_some() {}
                    }
                }
                Ok(())
            };
            if let Err(refusal) = read() {
                self.refuse(
                    &mut inventory,
                    &name,
                    refusal.to_string(),
                    refusal.is_lasting(),
                )?;
            }
        }
        let broken = inventory.broken.into_iter().map(|broken| Refused {
            path: folder.path().join(broken.name),
            reason: broken.reason,
        });
        self.report.refused.extend(broken);
        Ok(())
    }
}
