//! Running other sites' saves, and this site's answer to what an arrival took away.

use std::collections::{BTreeMap, BTreeSet};

use super::Exchange;
use super::bundle::Framed;
use super::import::{Arrived, weight};
use crate::crdt::{DocId, Fork, SiteId, StateVector};
use crate::diff::may_need_rescue;
use crate::disk::ProjectPath;
use crate::store::{EntryId, Event, State, Summary};
use crate::view::{Document, View};
use crate::workspace::Result;
use crate::workspace::replica::{Loaded, Replica};

/// How many bytes of documents stay in memory while saves arrive.
const MOST_CACHED: usize = 64 << 20;

#[derive(Default)]
struct Touched {
    /// The state that this site had.
    before: Option<State>,
    /// The present tree, unless it has been stored to make room.
    tree: Option<Document>,

    sites: BTreeSet<SiteId>,
}

/// The documents that one pull has changed.
#[derive(Default)]
pub(super) struct Arrivals {
    touched: BTreeMap<DocId, Touched>,
    cached: Vec<DocId>,
    weight: usize,
    /// Whether the waiting list has been loaded.
    has_waiting: bool,
    pub forks: Vec<Fork>,
    /// The first entry of the journal that is theirs, and what had run here before it.
    first: EntryId,
    known: StateVector,
    /// The state vectors of the snapshots among them.
    snapshots: Vec<StateVector>,
}

impl Arrivals {
    pub fn has(&self, doc: DocId) -> bool {
        self.touched.contains_key(&doc)
    }

    pub fn docs(&self) -> impl Iterator<Item = DocId> {
        self.touched.keys().copied()
    }

    /// Adds what changed since these documents were all stored.
    pub fn absorb(&mut self, later: Arrivals) {
        (self.cached, self.weight) = (later.cached, later.weight);
        for (
            doc,
            Touched {
                before,
                tree,
                sites,
            },
        ) in later.touched
        {
            let touched = self.touched.entry(doc).or_insert(Touched {
                before,
                ..Touched::default()
            });
            touched.tree = tree;
            touched.sites.extend(sites);
        }
    }
}

impl Exchange<'_> {
    pub(super) fn start_arrivals(&mut self) -> Result<Arrivals> {
        self.replica.seal()?;
        Ok(Arrivals {
            first: self.replica.store.next_entry()?,
            known: self.replica.site.vector().clone(),
            ..Arrivals::default()
        })
    }

    /// The tree of a document that is about to change.
    fn touch<'a>(
        &self,
        arrivals: &'a mut Arrivals,
        doc: DocId,
        site: Option<SiteId>,
    ) -> Result<&'a mut Document> {
        if arrivals
            .touched
            .get(&doc)
            .is_none_or(|touched| touched.tree.is_none())
        {
            let Loaded { state, tree, .. } = self.replica.load_doc(doc)?;
            self.admit(arrivals, doc, state, tree, BTreeSet::new())?;
        }
        let touched = arrivals.touched.entry(doc).or_default();
        touched.sites.extend(site);
        Ok(touched.tree.get_or_insert_default())
    }

    /// Holds the tree that `sites` have made of a document that was in `state`.
    pub(super) fn admit(
        &self,
        arrivals: &mut Arrivals,
        doc: DocId,
        state: Option<State>,
        tree: Document,
        sites: BTreeSet<SiteId>,
    ) -> Result<()> {
        if arrivals.weight > MOST_CACHED {
            self.store_cached(arrivals)?;
        }
        arrivals.weight += weight(&tree);
        arrivals.cached.push(doc);
        let touched = arrivals.touched.entry(doc).or_insert(Touched {
            before: state,
            ..Touched::default()
        });
        touched.tree = Some(tree);
        touched.sites.extend(sites);
        Ok(())
    }

    pub(super) fn store_cached(&self, arrivals: &mut Arrivals) -> Result<()> {
        arrivals.weight = 0;
        for doc in std::mem::take(&mut arrivals.cached) {
            if let Some(tree) = arrivals
                .touched
                .get_mut(&doc)
                .and_then(|touched| touched.tree.take())
            {
                self.replica
                    .store
                    .put_doc(doc, &tree, self.replica.store.conflicts_in(doc)?)?;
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
            let mut first = save.first;
            for change in save.changes {
                let width = change.width();
                let tree = self.touch(arrivals, change.doc, Some(first.site))?;
                self.replica
                    .run_arrived(entry, change.doc, tree, (first, change.ops))?;
                arrivals.weight += width as usize;
                first = first.plus(width);
            }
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
        arrivals.snapshots.push(theirs.clone());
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
            snapshots,
            ..
        } = arrivals;
        let mut unstored = Vec::new();
        for (&id, new) in touched
            .iter_mut()
            .filter(|(_, touched)| touched.before.is_none())
        {
            if self.replica.store.state(id)?.is_none() {
                unstored.extend(new.tree.take().map(|tree| Arrived {
                    id,
                    tree,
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
                    before: None,
                    tree: Some(tree),
                    sites,
                },
            );
        }
        let (total, mut displaced, mut renamed) = (touched.len(), Vec::new(), Vec::new());
        for (done, (id, touched)) in touched.into_iter().enumerate() {
            let Touched {
                before,
                tree,
                sites,
            } = touched;
            (self.replica.host.progress)("merging", done, total);
            self.checkout().hold_bases(id, before.as_ref())?;
            let mut doc = Loaded {
                id,
                state: None,
                tree: tree.map_or_else(|| self.replica.load_doc(id).map(|doc| doc.tree), Ok)?,
            };
            let mut view = View::of(&doc.tree);
            if before.is_some() && !self.replica.journal.is_first {
                let merged = (id, &doc.tree, &view);
                displaced.extend(self.displaced_in(merged, first, &snapshots)?);
                renamed.extend(self.renamed_dirs(merged, &known)?);
            }
            if before.is_some() && may_need_rescue(&doc.tree, &view, &self.replica.identity.sites) {
                let old = self.replica.store.load(id, before.as_ref())?;
                let deleter = self.sole_deleter(id, first)?;
                view = self.checkout().rescue(&mut doc, &old, view, deleter)?;
            }
            if !self.replica.journal.is_first {
                view = self.name_deleters(&mut doc, view)?;
            }
            let earlier = |replica: &Replica| {
                let tree = before
                    .as_ref()
                    .map(|state| replica.store.load(id, Some(state)));
                Ok(tree.transpose()?)
            };
            let view = self.checkout().check_merge(&mut doc, &earlier, view)?;
            let paths = self.checkout().store_and_stage(&doc, view)?;
            self.note_authors(&sites, &paths);
        }
        (self.replica.host.progress)("merging", total, total);
        self.replica.journal.all_stored();
        if total > 0 || first < self.replica.store.next_entry()? {
            self.follow_records(displaced, first)?;
            self.follow_dirs(renamed)?;
        }
        self.replica.seal()?;
        self.replica.message.clear();
        Ok(())
    }

    pub(super) fn note_authors(&mut self, sites: &BTreeSet<SiteId>, paths: &[ProjectPath]) {
        for progress in sites
            .iter()
            .filter_map(|&site| self.replica.site.vector().get(site))
        {
            let arrived = self.report.arrived.entry(progress.author.to_string());
            arrived.or_default().extend(paths.iter().cloned());
        }
    }
}
