//! Documents that are new to this site. A clone brings thousands, and none needs an answer from
//! this site. So any thread can make their files, and their trees need not stay in memory.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::arrive::weight;
use super::nursery::Nursery;
use super::parallel::{BATCH_BYTES, LARGE_FILE, pipeline};
use super::staged::{Finished, Presented};
use super::{Result, Workspace};
use crate::crdt::{DocId, SiteId};
use crate::store::Frozen;
use crate::view::{Document, View};

/// A document's tree, and the sites that made what is new in it.
pub(super) struct Arrived {
    pub id: DocId,
    pub tree: Document,
    pub sites: BTreeSet<SiteId>,
}

/// A new document whose files are staged.
pub(super) struct Fresh {
    id: DocId,
    presented: Presented,
    sites: BTreeSet<SiteId>,
}

pub(super) enum Prepared {
    Fresh(Fresh, Frozen),
    /// It has to be settled as a changed document is.
    Other(Arrived),
}

/// Stages the files of the documents for which `is_new` holds, and packs those for the store.
///
/// Each step is taken for all of them before the next, which keeps its code in the processor's cache.
pub(super) fn prepare(
    nursery: &Nursery,
    docs: Vec<Arrived>,
    is_new: impl Fn(DocId) -> bool,
) -> Result<Vec<Prepared>> {
    let finish = |Arrived { id, tree, .. }: &Arrived| {
        // A large document is better served by sharing its own work between threads.
        let is_small = tree.packed_len() <= LARGE_FILE;
        let finished = (is_small && !tree.is_empty() && is_new(*id))
            .then(|| Finished::of(*id, View::of(tree)));
        // A later save may settle a conflict, which must then not have been announced.
        finished.filter(|finished| finished.conflicts == 0)
    };
    let finished: Vec<Option<Finished>> = docs.iter().map(finish).collect();
    let freeze = |(doc, finished): (&Arrived, Option<Finished>)| {
        finished
            .map(|finished| Ok((finished, Frozen::of(&doc.tree)?)))
            .transpose()
    };
    let frozen: Vec<_> = docs
        .iter()
        .zip(finished)
        .map(freeze)
        .collect::<Result<_>>()?;
    let stage = |(doc, frozen): (Arrived, Option<(Finished, Frozen)>)| {
        let Some((finished, frozen)) = frozen else {
            return Ok(Prepared::Other(doc));
        };
        let presented =
            finished.stage(|output, _| nursery.write(&output.path, &output.bytes).map(Some))?;
        Ok(Prepared::Fresh(
            Fresh {
                id: doc.id,
                presented,
                sites: doc.sites,
            },
            frozen,
        ))
    };
    docs.into_iter().zip(frozen).map(stage).collect()
}

impl Workspace {
    pub(super) fn nursery(&mut self) -> Arc<Nursery> {
        let new = || Arc::new(Nursery::new(self.host.disk.clone(), self.store.temp()));
        Arc::clone(self.work.nursery.get_or_insert_with(new))
    }

    /// Changes only the store, so that it can be taken back.
    pub(super) fn store_fresh(&self, fresh: &Fresh, frozen: &Frozen) -> Result<()> {
        let claims = &fresh.presented.claims;
        self.store.add_doc(fresh.id, frozen)?;
        self.store.add_claims(claims)?;
        claims
            .iter()
            .try_for_each(|(path, _)| self.mark_pending(path))
    }

    /// Has the files of stored documents written out.
    pub(super) fn adopt_fresh(&mut self, all: Vec<Fresh>) {
        let (mut staged, mut by_sites) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for Fresh {
            presented, sites, ..
        } in all
        {
            let paths = presented.claims.iter().map(|(path, _)| path.clone());
            by_sites.entry(sites).or_default().extend(paths);
            staged.extend(presented.into_staged());
        }
        self.work.staged.extend(staged);
        for (sites, mut paths) in by_sites {
            paths.sort_unstable();
            self.note_authors(&sites, &paths);
            self.work.reclaimed.extend(paths);
            self.work.is_changed = true;
        }
    }

    /// Settles those of the new documents that need no more than this, and returns the others.
    pub(super) fn settle_fresh(&mut self, docs: Vec<Arrived>) -> Result<Vec<Arrived>> {
        let (nursery, total) = (self.nursery(), docs.len());
        let (mut rest, mut stored, mut others) = (docs.into_iter(), Vec::new(), Vec::new());
        pipeline(
            || {
                let (mut batch, mut size) = (Vec::new(), 0);
                while size < BATCH_BYTES
                    && let Some(doc) = rest.next()
                {
                    size += weight(&doc.tree);
                    batch.push(doc);
                }
                Ok((batch, size))
            },
            |docs| prepare(&nursery, docs, |_| true),
            |batch| {
                for prepared in batch {
                    match prepared {
                        Prepared::Fresh(fresh, frozen) => {
                            self.store_fresh(&fresh, &frozen)?;
                            stored.push(fresh);
                        }
                        Prepared::Other(other) => others.push(other),
                    }
                }
                (self.host.progress)("merging", stored.len() + others.len(), total);
                nursery.start_flush()
            },
        )?;
        self.adopt_fresh(stored);
        Ok(others)
    }
}
