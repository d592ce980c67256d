//! Bringing a working copy of an earlier format up to date, at its first use.
//!
//! Facts are read as they are. What was derived from them is derived again, since the view may have
//! new rules. It all happens in one transaction, and no working file is touched and no save is
//! made: a file that now shows differently is noted as one to write, like any other arrival.

use super::checkout::Rendered;
use super::{Result, Workspace};
use crate::pages::Split;
use crate::view::View;

impl Workspace {
    pub(super) fn upgrade(&mut self) -> Result<()> {
        let ids = self.replica.store.doc_ids()?;
        for (done, &id) in ids.iter().enumerate() {
            (self.replica.host.progress)("upgrading", done + 1, ids.len());
            let doc = self.replica.load_doc(id)?;
            let view = View::of(&doc.tree);
            let mut split = Split::of(&doc.tree, &doc.window, &view, self.replica.host.page_bytes);
            let rendered = Rendered::of(id, view);
            if rendered.is_repaired() {
                split = Split::plain(&doc.tree, &doc.window, None);
            }
            self.replica.store_split(&doc, &split)?;
            self.replica
                .store
                .set_conflicts(id, rendered.conflicts.clone())?;
            self.replica.set_claims(id, &rendered.claims)?;
            for (path, hash) in rendered.hashes() {
                let tracked = self.files.tracked.get(path);
                if tracked.is_none_or(|tracked| tracked.hash != hash) {
                    self.replica.store.keep_pending(path)?;
                }
            }
        }
        self.replica.reclaimed.clear();
        self.replica.save_state()
    }
}
