//! Running what other sites made: saves and snapshots, and this site's answer to what they took away.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::fresh::MANY;
use super::replica::Loaded;
use super::{Result, Workspace};
use crate::crdt::{DocId, Fork, Id, Op, Save, SiteId, StateVector};
use crate::diff::{Arrival, may_need_rescue};
use crate::disk::ProjectPath;
use crate::store::{State, StoreError, Summary};
use crate::view::{Document, FileView, Node, View};

/// How many bytes of documents stay in memory while saves arrive.
const MOST_CACHED: usize = 64 << 20;
/// Roughly what a loaded document takes besides its text.
const DOC_OVERHEAD: usize = 2048;

#[derive(Default)]
struct Touched {
    /// The state that this site had.
    before: Option<State>,
    /// The present tree, unless it has been stored to make room.
    tree: Option<Document>,
    /// Whether it was stored in one piece then.
    is_stored_whole: bool,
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
}

fn weight(tree: &Document) -> usize {
    DOC_OVERHEAD + tree.runs().map(|run| run.source.len()).sum::<usize>()
}

/// The name of a file's root element, read off its text.
pub(super) fn root_name(file: &FileView) -> &str {
    crate::syntax::first_element_name(&file.text)
}

impl Workspace {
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
            let Loaded { state, tree, .. } = self.load_doc(doc)?;
            self.admit(arrivals, doc, state, tree)?;
        }
        let touched = arrivals.touched.entry(doc).or_default();
        touched.sites.extend(site);
        Ok(touched.tree.get_or_insert_default())
    }

    fn admit(
        &self,
        arrivals: &mut Arrivals,
        doc: DocId,
        state: Option<State>,
        tree: Document,
    ) -> Result<()> {
        if arrivals.weight > MOST_CACHED {
            self.store_cached(arrivals)?;
        }
        arrivals.weight += weight(&tree);
        arrivals.cached.push(doc);
        arrivals
            .touched
            .entry(doc)
            .or_insert(Touched {
                before: state,
                ..Touched::default()
            })
            .tree = Some(tree);
        Ok(())
    }

    fn store_cached(&self, arrivals: &mut Arrivals) -> Result<()> {
        arrivals.weight = 0;
        let take = |doc: DocId| Some((doc, arrivals.touched.get_mut(&doc)?.tree.take()?));
        let trees: Vec<(DocId, Document)> = std::mem::take(&mut arrivals.cached)
            .into_iter()
            .filter_map(take)
            .collect();
        let pack = |(_, tree): &(DocId, Document)| {
            (State::fits_whole(tree) && !tree.is_empty()).then(|| State::whole(tree))
        };
        let packed: Vec<_> = if trees.len() < MANY {
            trees.iter().map(pack).collect()
        } else {
            trees.par_iter().map(pack).collect()
        };
        for ((doc, tree), state) in trees.iter().zip(packed) {
            let conflicts = self.store.conflicts_in(*doc)?;
            arrivals
                .touched
                .get_mut(doc)
                .into_iter()
                .for_each(|touched| touched.is_stored_whole = state.is_some());
            match state {
                Some(state) => self.store.put_state(*doc, tree, &state?, conflicts)?,
                None => drop(self.store.put_doc(*doc, tree, conflicts)?),
            }
        }
        Ok(())
    }

    fn load_waiting(&mut self, arrivals: &mut Arrivals) -> Result<()> {
        if !std::mem::replace(&mut arrivals.has_waiting, true) {
            for save in self.stored_waiting()? {
                self.site.receive(save);
            }
        }
        Ok(())
    }

    pub(super) fn stored_waiting(&self) -> Result<Vec<Save<Node>>> {
        let mut saves = Vec::new();
        for logged in self.store.waiting_saves()? {
            let encoded = self
                .store
                .encoded_save(logged.summary.span.first)?
                .unwrap_or_default();
            saves.push(postcard::from_bytes(&encoded).map_err(StoreError::from)?);
        }
        Ok(saves)
    }

    /// Takes in checked saves, each with its encoded form, and runs all that can run.
    pub(super) fn take_saves(
        &mut self,
        arrivals: &mut Arrivals,
        saves: Vec<(Save<Node>, Vec<u8>)>,
    ) -> Result<()> {
        self.load_waiting(arrivals)?;
        for (save, encoded) in saves {
            if !self.site.vector().covers(save.first) {
                self.store
                    .put_save(&Summary::of(&save), Some(&encoded), true)?;
            }
            self.site.receive(save);
            self.run_executable(arrivals)?;
        }
        Ok(())
    }

    fn run_executable(&mut self, arrivals: &mut Arrivals) -> Result<()> {
        while let Some(next) = self.site.next_executable() {
            let save = match next {
                Ok(save) => save,
                Err(fork) => {
                    if !self.site.vector().covers(fork.0) {
                        self.store.drop_saves(fork.0, fork.0.counter + 1)?;
                    }
                    arrivals.forks.push(fork);
                    continue;
                }
            };
            self.store.mark_run(save.first)?;
            for (first, change) in save.into_changes() {
                self.touch(arrivals, change.doc, Some(first.site))?
                    .execute(first, &change.ops);
                arrivals.weight += change.width() as usize;
            }
        }
        Ok(())
    }

    /// Merges a snapshot, whose checked documents `next` gives in order. If it gives an error
    /// instead, nothing has changed.
    pub(super) fn take_snapshot<E>(
        &mut self,
        arrivals: &mut Arrivals,
        theirs: &StateVector,
        mut next: impl FnMut() -> std::result::Result<Option<(DocId, Document)>, E>,
    ) -> Result<std::result::Result<(), E>> {
        self.store_cached(arrivals)?;
        self.store.begin_trial()?;
        let mut trial = Arrivals::default();
        let mut ours = self.store.doc_ids()?.into_iter().peekable();
        loop {
            let item = match next() {
                Ok(item) => item,
                Err(refusal) => {
                    return self
                        .store
                        .end_trial(false)
                        .map(|()| Err(refusal))
                        .map_err(Into::into);
                }
            };
            while let Some(lacking) =
                ours.next_if(|doc| item.as_ref().is_none_or(|(their, _)| doc < their))
            {
                self.merge_doc(&mut trial, lacking, Document::default(), theirs)?;
            }
            let Some((doc, tree)) = item else { break };
            ours.next_if_eq(&doc);
            self.merge_doc(&mut trial, doc, tree, theirs)?;
        }
        self.store.end_trial(true)?;
        (arrivals.cached, arrivals.weight) = (trial.cached, trial.weight);
        for (doc, merged) in trial.touched {
            let Touched {
                before,
                tree,
                is_stored_whole,
                sites,
            } = merged;
            let touched = arrivals.touched.entry(doc).or_insert(Touched {
                before,
                ..Touched::default()
            });
            (touched.tree, touched.is_stored_whole) = (tree, is_stored_whole);
            touched.sites.extend(sites);
        }
        self.load_waiting(arrivals)?;
        self.site.join(theirs);
        self.run_executable(arrivals)?;
        for logged in self
            .store
            .waiting_saves()?
            .into_iter()
            .filter(|logged| self.site.vector().covers(logged.summary.span.first))
        {
            self.store.mark_run(logged.summary.span.first)?;
        }
        Ok(Ok(()))
    }

    fn merge_doc(
        &self,
        arrivals: &mut Arrivals,
        doc: DocId,
        their_tree: Document,
        theirs: &StateVector,
    ) -> Result<()> {
        let Loaded {
            state, mut tree, ..
        } = self.load_doc(doc)?;
        if tree == their_tree {
            return Ok(());
        }
        let ours = self.site.vector();
        let facts = their_tree
            .edges()
            .flat_map(|(_, edge)| edge.fact_ids())
            .chain(
                their_tree
                    .runs()
                    .flat_map(|run| run.spacings.iter().map(|fact| fact.id).chain([run.first])),
            );
        let mut sites: BTreeSet<SiteId> = facts
            .filter(|&id| !ours.covers(id))
            .map(|id| id.site)
            .collect();
        let before = (sites.is_empty()).then(|| tree.clone());
        tree.merge(ours, their_tree, theirs);
        if before.is_some_and(|before| before == tree) {
            return Ok(());
        } else if sites.is_empty() {
            // A deletion leaves no fact to tell its author by.
            sites.extend(
                theirs
                    .iter()
                    .filter(|(site, progress)| ours.next(*site).counter < progress.next)
                    .map(|(site, _)| site),
            );
        }
        self.admit(arrivals, doc, state, tree)?;
        arrivals
            .touched
            .get_mut(&doc)
            .into_iter()
            .for_each(|touched| touched.sites.append(&mut sites));
        Ok(())
    }

    /// Answers what arrived, stores it, and has the changed files written out.
    pub(super) fn settle(&mut self, arrivals: Arrivals) -> Result<()> {
        let mut touched = arrivals.touched;
        if touched.len() >= MANY {
            let is_small = |touched: &Touched| {
                touched
                    .tree
                    .as_ref()
                    .map_or(touched.is_stored_whole, |tree| {
                        State::fits_whole(tree) && !tree.is_empty()
                    })
            };
            let fresh = touched.extract_if(.., |_, touched| {
                touched.before.is_none() && is_small(touched)
            });
            self.settle_fresh(
                fresh
                    .map(|(id, touched)| (id, touched.tree, touched.sites))
                    .collect(),
            )?;
        }
        let total = touched.len();
        for (done, (id, touched)) in touched.into_iter().enumerate() {
            let Touched {
                before,
                tree,
                sites,
                ..
            } = touched;
            (self.host.progress)("merging", done, total);
            self.hold_bases(id, before.as_ref())?;
            let mut doc = Loaded {
                id,
                state: None,
                tree: tree.map_or_else(|| self.load_doc(id).map(|doc| doc.tree), Ok)?,
            };
            let mut view = View::of(&doc.tree);
            if before.is_some() && may_need_rescue(&doc.tree, &view, &self.identity.sites) {
                let old = self.store.load(id, before.as_ref())?;
                view = self.rescue(
                    &mut doc,
                    &old,
                    view,
                    sites.first().copied().filter(|_| sites.len() == 1),
                )?;
            }
            let paths = self.present(&doc, view)?;
            self.note_authors(&sites, &paths);
        }
        (self.host.progress)("merging", total, total);
        Ok(())
    }

    pub(super) fn note_authors(&mut self, sites: &BTreeSet<SiteId>, paths: &[ProjectPath]) {
        for progress in sites
            .iter()
            .filter_map(|&site| self.site.vector().get(site))
        {
            self.report
                .arrived
                .entry(progress.author.to_string())
                .or_default()
                .extend(paths.iter().cloned());
        }
    }

    fn rescue(
        &mut self,
        doc: &mut Loaded,
        before: &Document,
        after: View,
        from: Option<SiteId>,
    ) -> Result<View> {
        let shown = after.files.is_empty().then(|| View::of(before));
        let Some(file) = shown.as_ref().unwrap_or(&after).files.first() else {
            return Ok(after);
        };
        let (rules, settings) = self.settings_for(&file.path, root_name(file));
        let own = self.identity.sites.clone();
        let arrival = Arrival {
            own: &own,
            from,
            rules: &rules,
            edit_beats_delete: settings.edit_beats_delete,
        };
        self.draft(doc.id, &mut doc.tree, |draft| {
            draft.rescue(before, after, &arrival)
        })?;
        Ok(View::of(&doc.tree))
    }

    /// Runs operations that this site made against an earlier state, `before`, on the
    /// present one. With `stale`, lists what that file's text would have taken back.
    pub(super) fn catch_up(
        &mut self,
        id: DocId,
        (first, ops): (Id, &[Op<Node>]),
        before: &Document,
        stale: Option<(Id, &str)>,
    ) -> Result<()> {
        let mut doc = self.load_doc(id)?;
        self.hold_bases(id, doc.state.as_ref())?;
        doc.tree.execute(first, ops);
        let mut view = View::of(&doc.tree);
        if may_need_rescue(&doc.tree, &view, &self.identity.sites) {
            view = self.rescue(&mut doc, before, view, None)?;
        }
        if let Some((file, text)) = stale {
            self.draft(id, &mut doc.tree, |draft| {
                draft.list_revert(&view, file, text)
            })?;
            view = View::of(&doc.tree);
        }
        self.present(&doc, view).map(drop)
    }
}
