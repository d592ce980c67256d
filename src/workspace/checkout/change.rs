//! Storing a document that changed behind its working files' backs.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::Checkout;
use super::staged::Rendered;
use super::staging_dirs::TempFile;
use crate::crdt::{DocId, Id, Op};
use crate::diff::{Draft, may_need_rescue};
use crate::disk::ProjectPath;
use crate::pages::{Split, Window};
use crate::store::State;
use crate::view::{Document, FileView, Node, Output, View};
use crate::workspace::Result;
use crate::workspace::parallel::{LARGE_FILE, side_by_side};
use crate::workspace::replica::{Loaded, Replica};

/// How many bytes of normal forms stay in memory until their blobs have been fetched.
const MOST_UNLOWERED: usize = 128 << 20;

impl Checkout<'_> {
    /// Before a document changes behind its working files' backs, notes the state that they are in.
    pub fn hold_bases(&self, doc: DocId, state: Option<&State>) -> Result<()> {
        let Some(state) = state else { return Ok(()) };
        for (path, _) in self.replica.store.claims_of(doc)? {
            if let Some(tracked) = self
                .files
                .tracked
                .get(&path)
                .filter(|tracked| tracked.claim.doc == doc)
            {
                self.replica.store.hold_base(&path, tracked.claim, state)?;
            }
        }
        Ok(())
    }

    /// Changes a document by a command of this site's, and has its files written out afterwards.
    pub fn change_doc<T>(
        &mut self,
        id: DocId,
        write: impl FnOnce(&mut Draft) -> Result<T>,
    ) -> Result<T> {
        let mut doc = self.replica.load_doc(id)?;
        let result = self.replica.draft(&mut doc, write)?.0?;
        let view = View::of(&doc.tree);
        self.finish_change(doc, view).map(|()| result)
    }

    /// The same through a window. If the change reaches further, it is dropped, and the wider
    /// window is given back for another try.
    pub fn try_change<T>(
        &mut self,
        mut doc: Loaded,
        write: impl FnOnce(&mut Draft) -> T,
    ) -> Result<ControlFlow<T, Loaded>> {
        let mut result = None;
        let view = self.replica.try_draft(&mut doc, |_, _, draft| {
            result = Some(write(draft));
            Ok(draft.view())
        })?;
        match view.zip(result) {
            Some((view, result)) => self.finish_change(doc, view).map(|()| Break(result)),
            None => Ok(Continue(doc)),
        }
    }

    fn finish_change(&mut self, doc: Loaded, view: View) -> Result<()> {
        self.hold_bases(doc.id, doc.state.as_ref())?;
        let paths = view.files.iter().map(|file| file.path.clone());
        self.staging.own_writes.extend(paths);
        self.store_and_stage(doc, view).map(drop)
    }

    /// Stores a document whose files may differ from the disk's, and stages them. Returns their paths.
    pub fn store_and_stage(&mut self, mut doc: Loaded, view: View) -> Result<Vec<ProjectPath>> {
        let mut texts = match self.staging.page_texts.remove(&doc.id) {
            Some(texts) => texts,
            None => {
                let text = self.staging.last_recorded.take_if(|(id, _)| *id == doc.id);
                self.files
                    .find_pages(self.replica, &doc, text.map(|(_, text)| text))?
            }
        };
        let view = texts.complete(self.replica, &mut doc, view)?;
        let known = self.replica.store.conflict_marks(doc.id)?;
        let (temp, tracked) = (self.replica.store.temp(), &self.files.tracked);
        let write = |output: &Output, hash| {
            let is_there = tracked
                .get(&output.path)
                .is_some_and(|tracked| tracked.hash == hash);
            Ok((!is_there)
                .then(|| temp.write_all(&output.bytes).map(TempFile::loose))
                .transpose()?)
        };
        let is_large = view.files.iter().any(|file| file.text.len() > LARGE_FILE);
        let split = Split::of(&doc.tree, &doc.window, &view, self.replica.host.page_bytes);
        let stage = || {
            let whole = |file: &FileView| texts.expand(&file.text, &doc.window);
            let rendered = Rendered::of_window(doc.id, view, whole);
            (rendered.is_repaired(), rendered.stage(write))
        };
        let ((is_repaired, staged), state) =
            side_by_side(is_large || !doc.window.is_whole(), stage, || {
                self.replica.store_split(&doc, &split)
            });
        let (mut staged, _) = (staged?, state?);
        if is_repaired && !split.pages.is_empty() {
            // A window would not see what has to be repaired in a page.
            self.replica.store.put_doc(doc.id, &doc.tree)?;
        }
        self.staging.unlowered_len += staged.unlowered_len();
        if self.staging.unlowered_len > MOST_UNLOWERED {
            staged.forget_unlowered();
        }
        let listed = std::mem::take(&mut staged.conflicts);
        self.report.note_listed(doc.id, &known, &listed);
        self.replica.store.set_conflicts(doc.id, listed)?;
        let before = self.replica.set_claims(doc.id, &staged.claims)?;
        let paths = before
            .iter()
            .chain(&staged.claims)
            .map(|(path, _)| path.clone());
        let paths: BTreeSet<ProjectPath> = paths.collect();
        paths
            .iter()
            .try_for_each(|path| self.replica.mark_pending(self.report, path))?;
        self.staging.staged.extend(staged.into_staged());
        Ok(paths.into_iter().collect())
    }

    /// Runs operations that this site made against an earlier state, `before`, on the
    /// present one. With `stale`, lists what that file's text would have taken back.
    pub fn catch_up(
        &mut self,
        id: DocId,
        (first, ops): (Id, &[Op<Node>]),
        before: &Document,
        stale: Option<(Id, &str)>,
    ) -> Result<()> {
        let mut doc = self.replica.load_doc(id)?;
        self.hold_bases(id, doc.state.as_ref())?;
        doc.tree.execute(first, ops);
        let earlier = |_: &Replica, _: &Window| Ok(Some(before.clone()));
        let mut view = View::of(&doc.tree);
        if may_need_rescue(&doc.tree, &view, &self.replica.identity.sites) {
            view = self.rescue(&mut doc, &earlier, view, None)?;
        }
        view = self.check_merge(&mut doc, &earlier, view)?;
        if let Some((file, text)) = stale {
            self.replica
                .draft(&mut doc, |draft| draft.list_revert(&view, file, text))?;
            view = View::of(&doc.tree);
        }
        self.store_and_stage(doc, view).map(drop)
    }
}
