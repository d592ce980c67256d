//! How much of this site's work the authors of a pull's arrivals had.
//!
//! A site's saves run whole and in order, so whoever names one of its ids had that save and all the
//! earlier ones. A save names ids in its operations and in its stamp. One that deletes a whole file
//! lays no stamp, but it removes those that its author had, and they tell as much.

use std::collections::BTreeMap;

use crate::crdt::{Id, Op, SiteId, StateVector};
use crate::diff::last_seen;
use crate::store::EntryId;
use crate::view::{Document, Node, Part};

/// The last counter of each of this working copy's sites that somebody is known to have had.
#[derive(Default, Clone)]
pub(super) struct Had(BTreeMap<SiteId, u64>);

impl Had {
    /// What a change tells, before it has run on `tree`.
    pub fn of(tree: &Document, (first, ops): (Id, &[Op<Node>]), own: &[SiteId]) -> Had {
        let mut had = Had::default();
        let mut see = |id: Id| {
            if own.contains(&id.site) {
                had.add(id);
            }
        };
        see(first);
        let mut stamps = Vec::new();
        for op in ops {
            op.dependences(&mut see);
            match op {
                Op::Lay { layout, .. } if layout.part == Part::Stamp as u8 => stamps.push(layout),
                Op::Del { later, .. } => stamps.extend(later.iter().filter_map(|&(edge, fact)| {
                    let removed = tree.edge(edge)?.layouts.iter().find(|it| it.id == fact)?;
                    (removed.value.part == Part::Stamp as u8).then_some(&removed.value)
                })),
                _ => {}
            }
        }
        for stamp in stamps {
            let seen = own.iter().filter_map(|&site| last_seen(&stamp.text, site));
            seen.for_each(&mut see);
        }
        had
    }

    fn add(&mut self, id: Id) {
        let last = self.0.entry(id.site).or_default();
        *last = id.counter.max(*last);
    }

    pub fn has(&self, id: Id) -> bool {
        self.0.get(&id.site).is_some_and(|&last| id.counter <= last)
    }
}

#[derive(Default)]
pub(super) struct Seen {
    authors: BTreeMap<SiteId, Had>,
    saves: BTreeMap<EntryId, Had>,
    /// The state vectors of the snapshots. A deletion in one may be older than much that it covers.
    pub snapshots: Vec<StateVector>,
}

impl Seen {
    /// Takes in what one change of a save tells. Its author still had what their earlier ones told.
    pub fn note(&mut self, entry: EntryId, author: SiteId, had: Had) {
        let all = self.authors.entry(author).or_default();
        for (site, last) in had.0 {
            all.add(Id::new(site, last));
        }
        self.saves.insert(entry, all.clone());
    }

    /// What the author of an arrival had. None for a snapshot.
    pub fn by(&self, entry: EntryId) -> Option<&Had> {
        self.saves.get(&entry)
    }
}
