//! Running other sites' saves, and this site's answer to what an arrival took away.

use std::collections::BTreeSet;

use super::Exchange;
use super::arrivals::{Arrivals, Touched};
use super::bundle::Framed;
use super::follow::adds_markup;
use super::import::{Arrived, weight};
use super::seen::Had;
use crate::crdt::{DocId, SiteId, StateVector};
use crate::diff::{may_need_rescue, needs_check};
use crate::disk::ProjectPath;
use crate::pages::{STEP_PAGES, Split, Window};
use crate::store::{Event, State, Summary};
use crate::view::{Document, View};
use crate::workspace::Result;
use crate::workspace::replica::{Loaded, Replica};

/// How many bytes of documents stay in memory while saves arrive.
const MOST_CACHED: usize = 64 << 20;

impl Exchange<'_> {
    pub(super) fn start_arrivals(&mut self) -> Result<Arrivals> {
        self.replica.seal()?;
        Ok(Arrivals {
            first: self.replica.store.next_entry()?,
            known: self.replica.site.vector().clone(),
            ..Arrivals::default()
        })
    }

    /// A document that is about to change.
    fn touch<'a>(
        &self,
        arrivals: &'a mut Arrivals,
        id: DocId,
        site: SiteId,
    ) -> Result<&'a mut Loaded> {
        if arrivals
            .touched
            .get(&id)
            .is_none_or(|touched| touched.doc.is_none())
        {
            let doc = self.replica.open_doc(id)?;
            self.admit(arrivals, doc.state.clone(), doc, BTreeSet::new())?;
        }
        let touched = arrivals.touched.entry(id).or_default();
        touched.sites.insert(site);
        Ok(touched
            .doc
            .get_or_insert_with(|| Loaded::whole(id, None, Document::default())))
    }

    /// Holds what `sites` have made of a document that was in the state `before`.
    pub(super) fn admit(
        &self,
        arrivals: &mut Arrivals,
        before: Option<State>,
        doc: Loaded,
        sites: BTreeSet<SiteId>,
    ) -> Result<()> {
        if arrivals.weight > MOST_CACHED {
            self.store_cached(arrivals)?;
        }
        arrivals.weight += weight(&doc.tree);
        arrivals.cached.push(doc.id);
        let touched = arrivals.touched.entry(doc.id).or_insert(Touched {
            before,
            ..Touched::default()
        });
        touched.doc = Some(doc);
        touched.sites.extend(sites);
        Ok(())
    }

    pub(super) fn store_cached(&self, arrivals: &mut Arrivals) -> Result<()> {
        arrivals.weight = 0;
        for id in std::mem::take(&mut arrivals.cached) {
            if let Some(touched) = arrivals.touched.get_mut(&id)
                && let Some(doc) = touched.doc.take()
            {
                let split = Split::plain(&doc.tree, &doc.window, None);
                // The pages that stay are numbered anew.
                touched
                    .texts
                    .take_if(|_| split.pages.len() < doc.window.pages().len());
                self.replica.store_split(&doc, &split)?;
            }
        }
        Ok(())
    }

    fn load_waiting(&mut self, arrivals: &mut Arrivals) -> Result<()> {
        if !std::mem::replace(&mut arrivals.has_waiting, true) {
            for save in self.replica.stored_waiting()? {
                self.replica.site.receive(save);
            }
        }
        Ok(())
    }

    /// Takes in checked saves, each with its encoded form, and runs all that can run.
    pub(super) fn take_saves(&mut self, arrivals: &mut Arrivals, saves: Vec<Framed>) -> Result<()> {
        self.load_waiting(arrivals)?;
        for (save, encoded) in saves {
            if !self.replica.site.vector().covers(save.first) {
                self.replica
                    .store
                    .put_save(&Summary::of(&save), Some(&encoded), true)?;
            }
            self.replica.site.receive(save);
            self.run_executable(arrivals)?;
        }
        Ok(())
    }

    fn run_executable(&mut self, arrivals: &mut Arrivals) -> Result<()> {
        while let Some(next) = self.replica.site.next_executable() {
            let save = match next {
                Ok(save) => save,
                Err(fork) => {
                    if !self.replica.site.vector().covers(fork.0) {
                        self.replica.store.drop_saves(fork.0, fork.0.counter + 1)?;
                    }
                    arrivals.forks.push(fork);
                    continue;
                }
            };
            self.replica.store.mark_run(save.first)?;
            let entry = self.replica.add_entry(&Event::Save(Summary::of(&save)))?;
            let (mut first, mut last_doc) = (save.first, None);
            for change in save.changes {
                if last_doc.replace(change.doc) == Some(change.doc) {
                    self.page_out(arrivals, change.doc)?;
                }
                let width = change.width();
                arrivals.has_markup |= change.ops.iter().any(adds_markup);
                let doc = self.touch(arrivals, change.doc, first.site)?;
                let had = Had::of(
                    &doc.tree,
                    (first, &change.ops),
                    &self.replica.identity.sites,
                );
                self.replica
                    .run_arrived(entry, doc, (first, change.ops.into_vec()))?;
                arrivals.seen.note(entry, first.site, had);
                arrivals.weight += width as usize;
                first = first.plus(width);
            }
        }
        Ok(())
    }

    /// Whether a merge may leave this site something to record again, or to check.
    fn calls_for_answer(&self, doc: &Loaded, view: &View) -> bool {
        needs_check(&doc.tree, view)
            || may_need_rescue(&doc.tree, view, &self.replica.identity.sites)
    }

    /// Between two steps of a save, stores the pages that are loaded if they are many. An answer
    /// compares them with what they were and needs them all at once, so from the first step that
    /// calls for one, they stay.
    fn page_out(&self, arrivals: &mut Arrivals, id: DocId) -> Result<()> {
        let Some(touched) = arrivals.touched.get_mut(&id).filter(|it| !it.needs_merge) else {
            return Ok(());
        };
        let is_full =
            |doc: &mut Loaded| doc.window.loaded() >= STEP_PAGES && !doc.window.is_whole();
        let Some(mut doc) = touched.doc.take_if(is_full) else {
            return Ok(());
        };
        let view = self.replica.view_of(&mut doc)?;
        touched.is_paged_out = !self.calls_for_answer(&doc, &view);
        if touched.is_paged_out {
            let split = Split::of(&doc.tree, &doc.window, &view, self.replica.host.page_bytes);
            self.replica.store_split(&doc, &split)?;
        } else {
            (touched.doc, touched.needs_merge) = (Some(doc), true);
        }
        Ok(())
    }

    /// Counts as run all that a merged snapshot covers, and runs what waited for that.
    pub(super) fn join_vector(
        &mut self,
        arrivals: &mut Arrivals,
        theirs: &StateVector,
    ) -> Result<()> {
        self.load_waiting(arrivals)?;
        arrivals.seen.snapshots.push(theirs.clone());
        self.replica.site.join(theirs);
        self.run_executable(arrivals)?;
        for logged in self
            .replica
            .store
            .waiting_saves()?
            .into_iter()
            .filter(|logged| self.replica.site.vector().covers(logged.summary.span.first))
        {
            self.replica.store.mark_run(logged.summary.span.first)?;
        }
        Ok(())
    }

    /// Answers what arrived, stores it, and has the changed files written out.
    pub(super) fn finish_merge(&mut self, arrivals: Arrivals) -> Result<()> {
        let Arrivals {
            mut touched,
            first,
            known,
            seen,
            has_markup,
            ..
        } = arrivals;
        let mut unstored = Vec::new();
        for (&id, new) in touched
            .iter_mut()
            .filter(|(_, touched)| touched.before.is_none() && !touched.needs_merge)
        {
            if self.replica.store.state(id)?.is_none() {
                unstored.extend(new.doc.take().map(|doc| Arrived {
                    id,
                    tree: doc.tree,
                    sites: std::mem::take(&mut new.sites),
                }));
            }
        }
        unstored
            .iter()
            .for_each(|doc| drop(touched.remove(&doc.id)));
        for Arrived { id, tree, sites } in self.import_all(unstored)? {
            touched.insert(
                id,
                Touched {
                    doc: Some(Loaded::whole(id, None, tree)),
                    sites,
                    ..Touched::default()
                },
            );
        }
        let (total, mut displaced, mut renamed) = (touched.len(), Vec::new(), Vec::new());
        for (done, (id, touched)) in touched.into_iter().enumerate() {
            let Touched {
                before,
                doc,
                texts,
                sites,
                is_paged_out,
                ..
            } = touched;
            (self.replica.host.progress)("merging", done, total);
            self.checkout().hold_bases(id, before.as_ref())?;
            let mut doc = doc.map_or_else(|| self.replica.open_doc(id), Ok)?;
            self.staging
                .page_texts
                .extend(texts.map(|texts| (id, texts)));
            // Only a window on the same state can be compared with one on the state before.
            let is_comparable = before.is_none() || before == doc.state;
            let view = (is_comparable || is_paged_out)
                .then(|| self.replica.view_of(&mut doc))
                .transpose()?;
            let mut view = match view {
                Some(view) if is_comparable || !self.calls_for_answer(&doc, &view) => view,
                _ => {
                    self.replica.store.load_all_pages(&mut doc)?;
                    View::of(&doc.tree)
                }
            };
            let earlier = |replica: &Replica, window: &Window| {
                before
                    .as_ref()
                    .map(|state| replica.earlier(id, state, window))
                    .transpose()
            };
            if !self.replica.journal.is_first {
                // A document that this site had emptied has no state, and its records may have moved.
                let merged = (id, &doc.tree, &view);
                displaced.extend(self.displaced_in(merged, (first, &known), &seen)?);
                if before.is_some() {
                    renamed.extend(self.renamed_dirs(merged, &known)?);
                }
            }
            if before.is_some() && may_need_rescue(&doc.tree, &view, &self.replica.identity.sites) {
                let deleter = self.sole_deleter(id, first)?;
                view = self.checkout().rescue(&mut doc, &earlier, view, deleter)?;
            }
            if !self.replica.journal.is_first {
                view = self.name_deleters(&mut doc, view)?;
            }

            let view = self.checkout().check_merge(&mut doc, &earlier, view)?;
            let paths = self.checkout().store_and_stage(doc, view)?;
            self.note_authors(&sites, &paths);
        }
        (self.replica.host.progress)("merging", total, total);
        self.replica.journal.all_stored();
        if total > 0 || first < self.replica.store.next_entry()? {
            self.follow_records(displaced, first, has_markup || !seen.snapshots.is_empty())?;
            self.follow_dirs(renamed)?;
        }
        self.replica.seal()?;
        self.replica.message.clear();
        Ok(())
    }

    pub(super) fn note_authors(&mut self, sites: &BTreeSet<SiteId>, paths: &[ProjectPath]) {
        for progress in sites
            .iter()
            .filter_map(|&site| self.replica.site.vector().person(site))
        {
            let arrived = self.report.arrived.entry(progress.author.to_string());
            arrived.or_default().extend(paths.iter().cloned());
        }
    }
}
