//! Forks: one site id that numbers two different requests, after a disk image was rolled back.
//!
//! Each site's saves are chained by their marks, so a fork shows as two marks for one counter.

use super::pull::read_bundle;
use super::replica::Loaded;
use super::shelf::Shelf;
use super::{Note, Result, Workspace};
use crate::crdt::{Id, Site, SiteId};
use crate::remote::{Covers, Stretch};
use crate::view::View;

impl Workspace {
    /// Whether a stretch ends where no save that ran here ends, or with another mark.
    fn contradicts(&self, stretch: &Stretch) -> Result<bool> {
        let site = SiteId(stretch.site);
        let Some(head) = self
            .site
            .vector()
            .get(site)
            .filter(|head| stretch.to <= head.next)
        else {
            return Ok(false);
        };
        if stretch.to == head.next {
            return Ok(stretch.mark != head.mark);
        }
        let own = self.store.save_holding(Id::new(site, stretch.to - 1))?;
        Ok(own.is_some_and(|own| (own.span.end().counter, own.mark) != (stretch.to, stretch.mark)))
    }

    /// The author whose saves in a file are not the ones that ran here, if there is one.
    pub(super) fn forked_author(&self, covers: &Covers) -> Result<Option<String>> {
        for stretch in covers.stretches() {
            if self.contradicts(stretch)? {
                return Ok(Some(self.author_of(SiteId(stretch.site))));
            }
        }
        Ok(None)
    }

    /// Leaves the site's id if the folder has saves under it that this working copy did not make.
    pub(super) fn mend_own_fork(&mut self, shelf: &Shelf) -> Result<()> {
        let site = self.identity.site();
        let head = self
            .site
            .vector()
            .get(site)
            .map_or((0, 0), |head| (head.next, head.mark));
        let own = || {
            shelf
                .whole
                .iter()
                .flat_map(|file| {
                    file.covers
                        .stretches()
                        .iter()
                        .map(move |stretch| (file, stretch))
                })
                .filter(|(_, s)| s.site == site.0)
        };
        let mut earliest_wrong = None;
        for (_, stretch) in own() {
            if self.contradicts(stretch)? {
                earliest_wrong = Some(stretch.to.min(earliest_wrong.unwrap_or(u64::MAX)));
            }
        }
        if earliest_wrong.is_none() && own().all(|(_, stretch)| stretch.to <= head.0) {
            return Ok(());
        }
        // After a copy or a restore, the stamp kept this working copy from numbering anything.
        let mut common = if earliest_wrong.is_none() && !self.owns_its_id() {
            head
        } else {
            (0, 0)
        };
        if earliest_wrong.is_none_or(|wrong| self.identity.sent.0 < wrong) {
            common = common.max(self.identity.sent);
        }
        let mut marks: Vec<(u64, u64)> = own()
            .map(|(_, stretch)| (stretch.to, stretch.mark))
            .collect();
        for (file, _) in own().filter(|(file, stretch)| {
            matches!(file.covers, Covers::Bundle(_)) && stretch.to > common.0
        }) {
            let saves = read_bundle(shelf.folder, &file.name).unwrap_or_default();
            marks.extend(
                saves
                    .iter()
                    .filter(|(save, _)| save.first.site == site)
                    .map(|(save, _)| (save.first.counter, save.previous)),
            );
        }
        for (to, mark) in marks.into_iter().filter(|&(to, _)| to > 0) {
            let own = self
                .store
                .save_holding(Id::new(site, to - 1))?
                .map(|own| (own.span.end().counter, own.mark));
            if (to, mark) == head || own == Some((to, mark)) {
                common = common.max((to, mark));
            }
        }
        self.seal()?;
        if common.0 < head.0 {
            self.renumber(Id::new(site, common.0), common.1)?;
            self.report.notes.push(Note::ForkMended);
        } else {
            self.take_fresh_id();
        }
        Ok(())
    }

    /// Gives this site's requests from `from` on to a fresh site. They are sent in a snapshot.
    fn renumber(&mut self, from: Id, mark: u64) -> Result<()> {
        let to = SiteId(from.site.0 + 1 + (self.host.random)() % (1 << 20));
        let rename = |id: Id| {
            if id.site == from.site && id >= from {
                Id::new(to, id.counter)
            } else {
                id
            }
        };
        for id in self.store.doc_ids()? {
            let doc = self.load_doc(id)?;
            let doc = Loaded {
                tree: doc.tree.rename(from, to),
                ..doc
            };
            self.hold_bases(id, doc.state.as_ref())?;
            self.present(&doc, View::of(&doc.tree))?;
        }
        for (path, mut tracked) in self.tracked.clone() {
            let bases = self.store.bases(&path)?;
            self.store.drop_bases(&path, true)?;
            tracked.claim.file = rename(tracked.claim.file);
            for base in bases.into_iter().filter(|base| !base.is_earlier) {
                let tree = self
                    .store
                    .load(base.doc, Some(&base.state))?
                    .rename(from, to);
                self.store
                    .hold_base(&path, tracked.claim, &self.store.freeze(base.doc, &tree)?)?;
            }
            self.track(&path, Some(tracked))?;
        }
        let mut vector = self.site.vector().clone();
        self.store
            .drop_saves(from, vector.next(from.site).counter)?;
        self.store.forget_undo()?;
        vector.rename(from, mark, to);
        self.site = Site::new(vector);
        self.identity.become_site(to);
        Ok(())
    }
}
