//! Changing the replica on behalf of this site, and keeping the tables that follow from it in step.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use super::nursery::Nursery;
use super::scan::Walk;
use super::staged::Staged;
use super::{Result, Workspace};
use crate::crdt::{Change, DocId, Id, Op};
use crate::diff::Draft;
use crate::disk::{ProjectPath, now_ns};
use crate::store::{Claim, Standing, State, StoreError, Summary};
use crate::view::{Document, FileView, Node, View};

/// A command that adds more bytes than this makes several saves, which bounds its memory.
const LARGEST_SAVE: u64 = 16 << 20;

/// What a command has done that the store does not show yet.
#[derive(Default)]
pub(super) struct Work {
    /// The changes of the save in the making, and how many ids they take.
    changes: Vec<Change<Node>>,
    width: u64,
    pub message: String,
    /// What the next scan is to use, if the files have just been listed.
    pub walk: Option<Result<Walk>>,
    /// Temporary files that are to become blobs.
    pub blobs: Vec<(PathBuf, [u8; 32])>,
    /// Content that is ready to replace working files.
    pub staged: BTreeMap<(DocId, Id), Staged>,
    pub nursery: Option<Arc<Nursery>>,
    /// Paths whose claims changed, so that they or their directories may clash.
    pub reclaimed: BTreeSet<ProjectPath>,
    /// Paths that this site's own command changes, not an arrival.
    pub own_writes: BTreeSet<ProjectPath>,
    /// Whether the replica changed, so that buffers may need trimming.
    pub is_changed: bool,
}

/// A document that has been loaded in order to change it.
pub(super) struct Loaded {
    pub id: DocId,
    pub state: Option<State>,
    pub tree: Document,
}

pub(super) fn claim_of(doc: DocId, file: &FileView) -> (ProjectPath, Claim) {
    (
        file.path.clone(),
        Claim {
            file: file.ids[0],
            doc,
            kind: file.body.kind,
        },
    )
}

impl Workspace {
    pub(super) fn load_doc(&self, id: DocId) -> Result<Loaded> {
        let state = self.store.state(id)?;
        Ok(Loaded {
            id,
            tree: self.store.load(id, state.as_ref())?,
            state,
        })
    }

    /// Lets `write` change a tree as this site. Returns its first id and operations, which are
    /// also part of the save in the making.
    pub(super) fn draft<T>(
        &mut self,
        doc: DocId,
        tree: &mut Document,
        write: impl FnOnce(&mut Draft) -> T,
    ) -> Result<(T, Id, &[Op<Node>])> {
        if self.work.width > LARGEST_SAVE {
            self.seal()?;
        }
        let site = self.own_site()?;
        let first = self.site.vector().next(site).plus(self.work.width);
        let mut draft = Draft::new(tree, first);
        let result = write(&mut draft);
        let change = Change {
            doc,
            ops: draft.finish(),
        };
        if change.ops.is_empty() {
            return Ok((result, first, &[]));
        }
        self.work.width += change.width();
        self.work.changes.push(change);
        Ok((
            result,
            first,
            self.work.changes.last().map_or(&[], |change| &change.ops),
        ))
    }

    /// Ends the save in the making, and puts it in the queue to send.
    pub(super) fn seal(&mut self) -> Result<()> {
        if self.work.changes.is_empty() {
            return Ok(());
        }
        self.work.width = 0;
        let changes = std::mem::take(&mut self.work.changes);
        let save = self.site.generate(
            self.identity.site(),
            &self.identity.author,
            now_ns() / 1_000_000_000,
            &self.work.message,
            changes,
        );
        // The first push to any folder sends a snapshot.
        let encoded = (!self.remotes.is_empty())
            .then(|| postcard::to_stdvec(&save))
            .transpose()
            .map_err(StoreError::from)?;
        Ok(self
            .store
            .put_save(&Summary::of(&save), encoded.as_deref(), false)?)
    }

    /// Stores a document whose view is on the disk already. Returns its state.
    pub(super) fn put_doc(&mut self, doc: &Loaded, view: &View) -> Result<Option<State>> {
        let claims: Vec<_> = view
            .files
            .iter()
            .map(|file| claim_of(doc.id, file))
            .collect();
        self.set_claims(doc.id, &claims)?;
        Ok(self
            .store
            .put_doc(doc.id, &doc.tree, view.conflicts.len())?)
    }

    /// Returns the claims that the document had.
    pub(super) fn set_claims(
        &mut self,
        doc: DocId,
        claims: &[(ProjectPath, Claim)],
    ) -> Result<Vec<(ProjectPath, Claim)>> {
        self.work.is_changed = true;
        let before = self.store.set_claims(doc, claims)?;
        if before != claims {
            self.work
                .reclaimed
                .extend(before.iter().chain(claims).map(|(path, _)| path.clone()));
        }
        Ok(before)
    }

    /// Before a document changes behind its working files' backs, notes the state that they are in.
    pub(super) fn hold_bases(&self, doc: DocId, state: Option<&State>) -> Result<()> {
        let Some(state) = state else { return Ok(()) };
        for (path, _) in self.store.claims_of(doc)? {
            if let Some(tracked) = self
                .tracked
                .get(&path)
                .filter(|tracked| tracked.claim.doc == doc)
            {
                self.store.hold_base(&path, tracked.claim, state)?;
            }
        }
        Ok(())
    }

    /// Changes a document by a command of this site's, and has its files written out afterwards.
    pub(super) fn change_doc<T>(
        &mut self,
        id: DocId,
        write: impl FnOnce(&mut Draft) -> Result<T>,
    ) -> Result<T> {
        let mut doc = self.load_doc(id)?;
        self.hold_bases(id, doc.state.as_ref())?;
        let result = self.draft(id, &mut doc.tree, write)?.0?;
        let view = View::of(&doc.tree);
        self.work
            .own_writes
            .extend(view.files.iter().map(|file| file.path.clone()));
        self.present(&doc, view)?;
        Ok(result)
    }

    /// The claim that shows under a path. A directory beats a file.
    pub(super) fn shown_at(&self, path: &ProjectPath) -> Result<Option<Claim>> {
        Ok(self.store.standing(path)?.shown())
    }

    /// Lists the paths that are claimed twice now, and has those looked at whose owner may have changed.
    /// Returns what it found of each path that it asked about.
    pub(super) fn update_clashes(&mut self) -> Result<HashMap<ProjectPath, Standing>> {
        let reclaimed = std::mem::take(&mut self.work.reclaimed);
        let dirs: BTreeSet<ProjectPath> =
            reclaimed.iter().filter_map(ProjectPath::parent).collect();
        let above = dirs
            .iter()
            .flat_map(ProjectPath::ancestors)
            .chain(dirs.iter().cloned());
        let known: BTreeSet<ProjectPath> = self.store.clashes()?.into_iter().collect();
        let mut paths = reclaimed;
        paths.extend(above);
        let standings = self.store.standings(&paths)?;
        for (path, standing) in paths.iter().zip(&standings) {
            let clashes = standing.clashes();
            if clashes || known.contains(path) {
                self.report.new_conflicts += usize::from(!known.contains(path));
                self.store.set_clash(path, clashes)?;
                self.store.set_pending(path, Some(true))?;
            }
        }
        Ok(paths.into_iter().zip(standings).collect())
    }

    /// Keeps the buffers within their bounds, and drops what nothing refers to.
    pub(super) fn trim(&mut self) -> Result<()> {
        if std::mem::take(&mut self.work.is_changed) {
            self.store.trim_undo()?;
            self.store.trim_bases()?;
            self.store.trim_saves()?;
            self.store.sweep_segments()?;
            self.save_state()?;
            self.store.sweep_blobs()?;
        }
        self.save_state()
    }
}
