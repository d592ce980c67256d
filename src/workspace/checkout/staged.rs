//! The files of a view on their way to the disk: encoded, hashed and put in temporary files.

use super::staging_dirs::TempFile;

use crate::crdt::{DocId, Id};
use crate::disk::ProjectPath;
use crate::store::Claim;
use crate::syntax::encode;
use crate::view::{ConflictMark, FileKind, FileView, Output, View};
use crate::workspace::Result;
use crate::workspace::replica::{Replica, claim_of};

/// What a file is to hold.
pub struct Staged {
    pub hash: [u8; 32],
    pub size: u64,
    pub is_runnable: bool,
    /// None for a blob, and for content that is on the disk already.
    pub temp: Option<TempFile>,
}

/// How far a file has been made.
pub enum Readied {
    Staged(Staged),
    /// Its blobs are fetched after the saves that name them, so it is lowered last.
    Unlowered(Option<Box<Output>>),
}

/// The hash of a file that is no normal form, or has been lowered.
pub fn hash_of(output: &Output) -> [u8; 32] {
    if output.body.kind == FileKind::Binary {
        output.body.hash
    } else {
        blake3::hash(&output.bytes).into()
    }
}

impl Replica {
    /// The hash of a file, unless it waits for a blob.
    pub fn hash_of(&self, mut output: Output) -> Option<[u8; 32]> {
        output.lower(&|blob| self.fetch(blob)).ok()?;
        Some(hash_of(&output))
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
    /// With its hash, unless it is a normal form that waits for blobs.
    outputs: Vec<(Option<[u8; 32]>, Output)>,
    pub conflicts: Vec<ConflictMark>,
}

impl Rendered {
    pub fn of(doc: DocId, view: View) -> Rendered {
        Rendered::of_window(doc, view, |_| None)
    }

    /// The same from a window on one file, if `whole` gives the text that it stands for.
    pub fn of_window(
        doc: DocId,
        view: View,
        whole: impl FnOnce(&FileView) -> Option<String>,
    ) -> Rendered {
        let claims = view.files.iter().map(|file| claim_of(doc, file)).collect();
        let whole = view
            .files
            .first()
            .and_then(|file| Some(encode(whole(file)?, &file.form)));
        let (mut outputs, conflicts) = view.finish();
        if let Some((output, bytes)) = outputs.first_mut().zip(whole) {
            output.bytes = bytes;
        }
        let hashed = outputs.into_iter().map(|mut output| {
            let needs_blobs = output
                .packed()
                .is_some_and(|packed| !packed.blobs().is_empty());
            let is_ready = !needs_blobs && output.lower(&|_| None).is_ok();
            (is_ready.then(|| hash_of(&output)), output)
        });
        Rendered {
            claims,
            outputs: hashed.collect(),
            conflicts: conflicts.iter().map(|it| it.conflict.mark()).collect(),
        }
    }

    pub fn is_repaired(&self) -> bool {
        self.outputs.iter().any(|(_, output)| output.is_repaired)
    }

    /// The hash of what each path is to hold.
    pub fn hashes(&self) -> impl Iterator<Item = (&ProjectPath, [u8; 32])> {
        self.outputs
            .iter()
            .filter_map(|(hash, output)| Some((&output.path, (*hash)?)))
    }

    pub fn stage(
        self,
        write: impl Fn(&Output, [u8; 32]) -> Result<Option<TempFile>>,
    ) -> Result<StagedDocument> {
        let staged = self.outputs.into_iter().map(|(hash, output)| match hash {
            Some(hash) => Staged::of(&output, hash, &write).map(Readied::Staged),
            None => Ok(Readied::Unlowered(Some(Box::new(output)))),
        });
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
    staged: Vec<Readied>,
    pub conflicts: Vec<ConflictMark>,
}

impl StagedDocument {
    /// Lets go of the normal forms that wait, which are then rendered again.
    pub fn forget_unlowered(&mut self) {
        for file in &mut self.staged {
            if let Readied::Unlowered(output) = file {
                *output = None;
            }
        }
    }

    /// How many bytes of normal forms it holds.
    pub fn unlowered_len(&self) -> usize {
        let len = |file: &Readied| match file {
            Readied::Unlowered(Some(output)) => {
                output.packed().map_or(0, |packed| packed.text.len())
            }
            _ => 0,
        };
        self.staged.iter().map(len).sum()
    }

    /// What each file is to hold, by its document and edge.
    pub fn into_staged(self) -> impl Iterator<Item = ((DocId, Id), Readied)> {
        let files = self
            .claims
            .into_iter()
            .map(|(_, claim)| (claim.doc, claim.file));
        files.zip(self.staged)
    }
}
