//! Changing the replica on behalf of this site, and keeping the tables that follow from it in step.

mod base;
mod blobs;
mod identity;
mod journal;
mod past;
mod window;

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub(super) use crate::store::Loaded;
pub(super) use base::DiffBase;
pub(super) use identity::{Identity, Link};
use journal::Journal;
pub(super) use journal::{CARRY, REDO, RESTORE, SETTLE, UNDO, brings_back, size_of};
pub(super) use past::{FilePair, Sides};

use super::settings::{FileSettings, Settings};
use super::{Host, Report, Result};
use crate::crdt::{Change, DocId, Id, Op, Save, Site, SiteId, Span};
use crate::diff::Draft;
use crate::disk::{ProjectPath, now_ns, plain_path};
use crate::pages::Split;
use crate::store::{Before, Claim, Event, State, Store, StoreError, Summary};
use crate::syntax::Rules;
use crate::view::{FileView, Node, View};

/// A command that adds more bytes than this makes several saves, which bounds its memory.
const LARGEST_SAVE: u64 = 16 << 20;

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

/// A shared folder that the working copy remembers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Remote {
    pub name: Option<String>,
    pub path: PathBuf,
    /// Whether it has had the project's marker. From then on, having none means "not mounted".
    pub is_used: bool,
}

/// This site's copy of every document, and the save that it is making.
pub(super) struct Replica {
    pub host: Host,
    pub store: Store,
    pub site: Site<Node>,
    pub identity: Identity,
    /// Whether the stamp has been rewritten for this command's saves.
    is_stamped: bool,
    pub remotes: Vec<Remote>,
    pub settings: Settings,
    pub journal: Journal,
    /// The changes of the save in the making, how many ids they take, and its message.
    changes: Vec<Change<Node>>,
    width: u64,
    pub message: String,
    /// Temporary files that are to become blobs.
    pub blobs: Vec<(PathBuf, [u8; 32])>,
    /// Paths whose claims changed, so that they or their directories may clash.
    pub reclaimed: BTreeSet<ProjectPath>,
    /// Whether the replica changed, so that buffers may need trimming.
    pub is_changed: bool,
}

impl Replica {
    pub fn load(host: &Host, store: Store) -> Result<Replica> {
        let mut remotes: Vec<Remote> = store.setting("remotes")?;
        for remote in &mut remotes {
            // Format 1 kept Windows' paths with their prefix.
            remote.path = plain_path(std::mem::take(&mut remote.path));
        }
        let vector = store.setting("vector")?;
        Ok(Replica {
            journal: Journal::load(&store, &vector)?,
            host: host.clone(),
            site: Site::new(vector),
            identity: store.setting("identity")?,
            is_stamped: false,
            remotes,
            settings: Settings::default(),
            changes: Vec::new(),
            width: 0,
            message: String::new(),
            blobs: Vec::new(),
            reclaimed: BTreeSet::new(),
            is_changed: false,
            store,
        })
    }

    pub fn settings_for(&self, path: &ProjectPath, text: &str) -> (Rules, FileSettings) {
        let settings = self.settings.for_file(path.as_str(), text);
        (settings.rules(), settings)
    }

    /// Makes everything so far durable.
    pub fn save_state(&mut self) -> Result<()> {
        self.seal()?;
        self.store.keep_blobs(std::mem::take(&mut self.blobs))?;
        self.store.set("identity", &self.identity)?;
        self.store.set("vector", self.site.vector())?;
        self.store.set("remotes", &self.remotes)?;
        Ok(self.store.commit()?)
    }

    pub fn author_of(&self, site: SiteId) -> String {
        self.site.vector().person(site).map_or_else(
            || "someone".to_owned(),
            |progress| progress.author.to_string(),
        )
    }

    pub fn stored_waiting(&self) -> Result<Vec<Save<Node>>> {
        let mut saves = Vec::new();
        for logged in self.store.waiting_saves()? {
            let encoded = self
                .store
                .encoded_save(logged.summary.span.first)?
                .unwrap_or_default();
            let ruined = || StoreError::Ruined("a waiting save cannot be read".to_owned());
            saves.push(*Save::decode(&encoded).ok_or_else(ruined)?);
        }
        Ok(saves)
    }

    /// A whole document.
    pub fn load_doc(&self, id: DocId) -> Result<Loaded> {
        let state = self.store.state(id)?;
        let tree = self.store.load(id, state.as_ref())?;
        Ok(Loaded::whole(id, state, tree))
    }

    /// The id of this site's next request.
    fn next_id(&mut self) -> Result<Id> {
        if self.width > LARGEST_SAVE {
            self.seal()?;
        }
        let site = self.own_site()?;
        Ok(self.site.vector().next(site).plus(self.width))
    }

    /// The ids of the save in the making, which the journal does not know yet.
    pub fn unsealed(&self) -> Span {
        Span {
            first: self.site.vector().next(self.identity.site()),
            len: self.width,
        }
    }

    /// Makes operations that have run on a document part of the save in the making.
    fn add_change(
        &mut self,
        doc: DocId,
        before: &Before,
        ops: Vec<Op<Node>>,
    ) -> Result<&[Op<Node>]> {
        if ops.is_empty() {
            return Ok(&[]);
        }
        self.note_own(doc, before, &ops)?;
        let change = self.changes.push_mut(Change::new(doc, ops));
        self.width += change.width();
        Ok(&change.ops)
    }

    /// Lets `write` change a document as this site, in a way that needs no more of it than is
    /// loaded. Returns its first id and operations.
    pub fn draft<T>(
        &mut self,
        doc: &mut Loaded,
        write: impl FnOnce(&mut Draft) -> T,
    ) -> Result<(T, Id, &[Op<Node>])> {
        let (first, before) = (self.next_id()?, self.before_change(doc)?);
        let mut draft = Draft::new(&mut doc.tree, first);
        let result = write(&mut draft);
        let ops = draft.finish();
        Ok((result, first, self.add_change(doc.id, &before, ops)?))
    }

    /// Ends the save in the making, and puts it in the queue to send.
    pub fn seal(&mut self) -> Result<()> {
        if self.changes.is_empty() {
            return Ok(());
        }
        self.width = 0;
        let changes = std::mem::take(&mut self.changes);
        let save = self.site.generate(
            self.identity.site(),
            &self.identity.author,
            now_ns() / 1_000_000_000,
            &self.message,
            changes,
        );
        let summary = self.queue(&save)?;
        self.note_sealed(&Event::Save(summary))
    }

    /// Keeps a save that has run, to be sent.
    pub fn queue(&self, save: &Save<Node>) -> Result<Summary> {
        // The first push to any folder sends a snapshot.
        let encoded = (!self.remotes.is_empty())
            .then(|| postcard::to_vec(save))
            .transpose()
            .map_err(StoreError::from)?;
        let summary = Summary::of(save);
        self.store.put_save(&summary, encoded.as_deref(), false)?;
        Ok(summary)
    }

    /// Stores a document whose view is on the disk already. Returns its state.
    pub fn put_doc(&mut self, doc: &Loaded, view: &View) -> Result<Option<State>> {
        let claims: Vec<_> = view
            .files
            .iter()
            .map(|file| claim_of(doc.id, file))
            .collect();
        self.set_claims(doc.id, &claims)?;
        let split = Split::of(&doc.tree, &doc.window, view, self.host.page_bytes);
        let state = self.store_split(doc, &split)?;
        let marks = view.conflicts.iter().map(|it| it.mark()).collect();
        self.store.set_conflicts(doc.id, marks)?;
        Ok(state)
    }

    /// Returns the claims that the document had.
    pub fn set_claims(
        &mut self,
        doc: DocId,
        claims: &[(ProjectPath, Claim)],
    ) -> Result<Vec<(ProjectPath, Claim)>> {
        self.is_changed = true;
        let before = self.store.set_claims(doc, claims)?;
        if before != claims {
            self.reclaimed
                .extend(before.iter().chain(claims).map(|(path, _)| path.clone()));
        }
        Ok(before)
    }

    /// Notes a path that is to be written, now unless it is held back.
    pub fn mark_pending(&self, report: &Report, path: &ProjectPath) -> Result<()> {
        if report.held.contains_key(path.as_str()) {
            Ok(self.store.keep_pending(path)?)
        } else {
            Ok(self.store.set_pending(path, Some(true))?)
        }
    }

    /// The claim that shows under a path. A directory beats a file.
    pub fn shown_at(&self, path: &ProjectPath) -> Result<Option<Claim>> {
        Ok(self.store.path_claims(path)?.shown())
    }

    /// Keeps the buffers within their bounds, and drops what nothing refers to.
    pub fn trim(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_changed) {
            self.seal()?;
            self.store.trim_journal(self.host.journal)?;
            self.store.trim_bases()?;
            self.store.trim_saves()?;
            self.store.sweep_segments()?;
            self.save_state()?;
            self.store.sweep_blobs()?;
        }
        self.save_state()
    }
}
