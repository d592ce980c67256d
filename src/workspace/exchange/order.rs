//! The order in which a folder's bundles are run.
//!
//! Any order gives the same replica. But the journal keeps the states in between, and those make
//! sense only if a save runs after all that its author had. An answer to a deletion, run before
//! that deletion, shows a record with a hole in it, which nobody ever had.

use std::collections::{BTreeMap, BTreeSet};

use super::bundle::{Framed, LARGEST_BUNDLE, Refusal, read_bundle};
use crate::crdt::{Id, SiteId, StateVector};
use crate::remote::{Covers, Folder};

/// Tells how many saves the author of a new save had run when making it.
struct Ranks<'v> {
    vector: &'v StateVector,
    /// Where each site's new saves start, in order.
    new: BTreeMap<SiteId, Vec<u64>>,
}

impl<'v> Ranks<'v> {
    fn of(vector: &'v StateVector, firsts: BTreeSet<Id>) -> Ranks<'v> {
        let mut new: BTreeMap<SiteId, Vec<u64>> = BTreeMap::new();
        for first in firsts.into_iter().filter(|&first| !vector.covers(first)) {
            new.entry(first.site).or_default().push(first.counter);
        }
        Ranks { vector, new }
    }

    /// Saves that knew nothing of each other go by their times. One that has run comes first.
    fn key(&self, (save, _): &Framed) -> Option<(u64, i64)> {
        let Id { site, counter } = save.first;
        let position = self.new.get(&site)?.binary_search(&counter).ok()? as u64;
        let run = self.vector.get(site).map_or(0, |had| had.saves);
        let own = run.saturating_add(position);
        Some((save.known.saturating_add(own), save.time))
    }
}

/// Reads as many of these bundles as memory allows, and puts those and their saves in order.
/// Returns the saves by the names of their files.
pub(super) fn read_in_order(
    folder: &Folder,
    vector: &StateVector,
    bundles: &mut [(String, Covers)],
) -> BTreeMap<String, Result<Vec<Framed>, Refusal>> {
    let (mut read, mut size, mut count) = (BTreeMap::new(), 0, 0);
    while let Some((name, _)) = bundles.get(count).filter(|_| size < LARGEST_BUNDLE) {
        let saves = read_bundle(folder, name);
        let frames = saves.iter().flatten().map(|(_, frame)| frame.len());
        size += frames.sum::<usize>();
        read.insert(name.clone(), saves);
        count += 1;
    }
    let saves = read.values().flatten().flatten();
    let ranks = Ranks::of(vector, saves.map(|(save, _)| save.first).collect());
    for saves in read.values_mut().flatten() {
        saves.sort_by_cached_key(|save| ranks.key(save));
    }
    let last = |name: &String| read.get(name)?.as_ref().ok()?.last();
    bundles[..count].sort_by_cached_key(|(name, _)| ranks.key(last(name)?));
    read
}
