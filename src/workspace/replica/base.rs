//! The state of a document that a working file was in when it was last recorded or written.

use super::{Loaded, Replica};
use crate::crdt::Id;
use crate::disk::ProjectPath;
use crate::store::{Base, Tracked};
use crate::view::{FileView, View};
use crate::workspace::Result;

/// A state of a document, as the one that a file is compared with.
pub struct DiffBase {
    pub doc: Loaded,
    pub view: View,
    pub file: Id,
    /// None if it is the present state.
    pub base: Option<i64>,
    pub is_stale: bool,
}

impl DiffBase {
    pub fn file(&self) -> Option<&FileView> {
        self.view.file(self.file)
    }
}

impl Replica {
    pub fn base_in(&self, tracked: &Tracked, base: Option<&Base>) -> Result<DiffBase> {
        let doc = match base {
            Some(base) => Loaded::whole(
                base.doc,
                Some(base.state.clone()),
                self.store.load(base.doc, Some(&base.state))?,
            ),
            None => self.load_doc(tracked.claim.doc)?,
        };
        let (file, is_stale) = base.map_or((tracked.claim.file, false), |base| {
            (base.file, base.is_earlier)
        });
        Ok(DiffBase {
            view: View::of(&doc.tree),
            doc,
            file,
            base: base.map(|base| base.id),
            is_stale,
        })
    }

    /// The state that the working file was in when it was last recorded or written.
    pub fn recorded_base(&self, path: &ProjectPath, tracked: &Tracked) -> Result<DiffBase> {
        self.base_in(
            tracked,
            self.store.bases(path)?.iter().find(|base| !base.is_earlier),
        )
    }
}
