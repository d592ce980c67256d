//! Documents that are new to this site. A clone brings thousands, and none needs an answer from
//! this site, so their files are made on other threads while this one fills the store.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::nursery::Nursery;
use super::write_out::Presented;
use super::{Result, Workspace};
use crate::crdt::{DocId, SiteId};
use crate::store::State;
use crate::view::{Document, View};

/// Fewer new documents than this are not worth a thread.
pub(super) const MANY: usize = 64;
const BATCH: usize = 512;

/// A new, small document: its tree, or nothing if that has been stored to make room.
pub(super) type Fresh = (DocId, Option<Document>, BTreeSet<SiteId>);

struct Ready {
    id: DocId,
    tree: Document,
    state: State,
    presented: Presented,
    sites: BTreeSet<SiteId>,
}

fn make_ready(nursery: &Nursery, (id, tree, sites): Fresh, stored: Option<State>) -> Result<Ready> {
    let (tree, state) = match (tree, stored) {
        (None, Some(state)) => (state.thaw_whole()?, state),
        (tree, _) => {
            let tree = tree.unwrap_or_default();
            let state = State::whole(&tree)?;
            (tree, state)
        }
    };
    Ok(Ready {
        presented: Presented::of(id, View::of(&tree), |output, _| {
            nursery.write(&output.path, &output.bytes).map(Some)
        })?,
        id,
        tree,
        state,
        sites,
    })
}

impl Workspace {
    pub(super) fn settle_fresh(&mut self, fresh: Vec<Fresh>) -> Result<()> {
        let nursery = Nursery::new(self.host.disk.clone(), self.store.temp());
        let total = fresh.len();
        let (mut rest, mut ready) = (fresh.into_iter(), Vec::<Ready>::new());
        while rest.len() > 0 || !ready.is_empty() {
            let stored = |fresh: &Fresh| {
                if fresh.1.is_some() {
                    Ok(None)
                } else {
                    self.store.state(fresh.0)
                }
            };
            let batch = rest
                .by_ref()
                .take(BATCH)
                .map(|fresh| Ok((stored(&fresh)?, fresh)))
                .collect::<Result<Vec<_>>>()?;
            let mut next = Ok(Vec::new());
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| {
                    next = batch
                        .into_par_iter()
                        .map(|(stored, fresh)| make_ready(&nursery, fresh, stored))
                        .collect()
                });
                for Ready {
                    id,
                    tree,
                    state,
                    presented,
                    sites,
                } in ready
                {
                    self.store
                        .put_state(id, &tree, &state, presented.conflicts)?;
                    let paths = self.note_presented(id, presented, 0)?;
                    self.note_authors(&sites, &paths);
                }
                Result::Ok(())
            })?;
            ready = next?;
            (self.host.progress)("merging", total - rest.len(), total);
        }
        self.work.beds = nursery.beds();
        Ok(())
    }
}
