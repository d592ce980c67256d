//! The files of a view on their way to the disk: encoded, hashed and put in temporary files.

use std::path::PathBuf;

use super::Result;
use super::replica::claim_of;
use crate::crdt::{DocId, Id};
use crate::disk::ProjectPath;
use crate::store::Claim;
use crate::view::{FileKind, Output, View};

/// What a file is to hold.
pub(super) struct Staged {
    pub hash: [u8; 32],
    pub size: u64,
    /// None for a blob, and for content that is on the disk already.
    pub temp: Option<PathBuf>,
}

pub(super) fn hash_of(output: &Output) -> [u8; 32] {
    if output.body.kind == FileKind::Binary {
        output.body.hash
    } else {
        blake3::hash(&output.bytes).into()
    }
}

impl Staged {
    /// `write` puts the bytes in a temporary file, unless they are not needed.
    pub fn of(
        output: &Output,
        hash: [u8; 32],
        write: impl Fn(&Output, [u8; 32]) -> Result<Option<PathBuf>>,
    ) -> Result<Staged> {
        let (size, temp) = if output.body.kind == FileKind::Binary {
            (output.body.size, None)
        } else {
            (output.bytes.len() as u64, write(output, hash)?)
        };
        Ok(Staged { hash, size, temp })
    }
}

/// The files of one document, in memory.
pub(super) struct Finished {
    claims: Vec<(ProjectPath, Claim)>,
    outputs: Vec<([u8; 32], Output)>,
    pub conflicts: usize,
}

impl Finished {
    pub fn of(doc: DocId, view: View) -> Finished {
        let claims = view.files.iter().map(|file| claim_of(doc, file)).collect();
        let (outputs, conflicts) = view.finish();
        let hashed = outputs.into_iter().map(|output| (hash_of(&output), output));
        Finished {
            claims,
            outputs: hashed.collect(),
            conflicts: conflicts.len(),
        }
    }

    pub fn stage(
        self,
        write: impl Fn(&Output, [u8; 32]) -> Result<Option<PathBuf>>,
    ) -> Result<Presented> {
        let staged = self
            .outputs
            .iter()
            .map(|(hash, output)| Staged::of(output, *hash, &write));
        Ok(Presented {
            staged: staged.collect::<Result<_>>()?,
            claims: self.claims,
            conflicts: self.conflicts,
        })
    }
}

/// The files of one document, staged.
pub(super) struct Presented {
    pub claims: Vec<(ProjectPath, Claim)>,
    staged: Vec<Staged>,
    pub conflicts: usize,
}

impl Presented {
    /// What each file is to hold, by its document and edge.
    pub fn into_staged(self) -> impl Iterator<Item = ((DocId, Id), Staged)> {
        let files = self
            .claims
            .into_iter()
            .map(|(_, claim)| (claim.doc, claim.file));
        files.zip(self.staged)
    }
}
