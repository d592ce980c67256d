//! The files of a view on their way to the disk: encoded, hashed and put in temporary files.

use super::staging_dirs::TempFile;

use crate::crdt::{DocId, Id};
use crate::disk::ProjectPath;
use crate::store::Claim;
use crate::view::{FileKind, Output, View};
use crate::workspace::Result;
use crate::workspace::replica::claim_of;

/// What a file is to hold.
pub struct Staged {
    pub hash: [u8; 32],
    pub size: u64,
    pub is_runnable: bool,
    /// None for a blob, and for content that is on the disk already.
    pub temp: Option<TempFile>,
}

pub fn hash_of(output: &Output) -> [u8; 32] {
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
        write: impl Fn(&Output, [u8; 32]) -> Result<Option<TempFile>>,
    ) -> Result<Staged> {
        let (size, temp) = if output.body.kind == FileKind::Binary {
            (output.body.size, None)
        } else {
            (output.bytes.len() as u64, write(output, hash)?)
        };
        Ok(Staged {
            hash,
            size,
            is_runnable: output.is_runnable,
            temp,
        })
    }
}

/// The files of one document, in memory.
pub struct Rendered {
    pub claims: Vec<(ProjectPath, Claim)>,
    outputs: Vec<([u8; 32], Output)>,
    pub conflicts: usize,
}

impl Rendered {
    pub fn of(doc: DocId, view: View) -> Rendered {
        let claims = view.files.iter().map(|file| claim_of(doc, file)).collect();
        let (outputs, conflicts) = view.finish();
        let hashed = outputs.into_iter().map(|output| (hash_of(&output), output));
        Rendered {
            claims,
            outputs: hashed.collect(),
            conflicts: conflicts.len(),
        }
    }

    /// The hash of what each path is to hold.
    pub fn hashes(&self) -> impl Iterator<Item = (&ProjectPath, [u8; 32])> {
        self.outputs
            .iter()
            .map(|(hash, output)| (&output.path, *hash))
    }

    pub fn stage(
        self,
        write: impl Fn(&Output, [u8; 32]) -> Result<Option<TempFile>>,
    ) -> Result<StagedDocument> {
        let staged = self
            .outputs
            .iter()
            .map(|(hash, output)| Staged::of(output, *hash, &write));
        Ok(StagedDocument {
            staged: staged.collect::<Result<_>>()?,
            claims: self.claims,
            conflicts: self.conflicts,
        })
    }
}

/// The files of one document, staged.
pub struct StagedDocument {
    pub claims: Vec<(ProjectPath, Claim)>,
    staged: Vec<Staged>,
    pub conflicts: usize,
}

impl StagedDocument {
    /// What each file is to hold, by its document and edge.
    pub fn into_staged(self) -> impl Iterator<Item = ((DocId, Id), Staged)> {
        let files = self
            .claims
            .into_iter()
            .map(|(_, claim)| (claim.doc, claim.file));
        files.zip(self.staged)
    }
}
