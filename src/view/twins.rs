//! Twins among the children of one edge: what two sites added independently shows once.

use std::collections::BTreeMap;
use std::ops::Range;

use super::graph::Graph;
use super::item::Item;
use super::likeness::{are_nearly_the_same, are_other_records};
use super::order::order_blocks;
use super::slots::{Meeting, after_twins, in_one_slot, leaders, singles};
use super::{Conflict, ConflictKind, Role, Standing, Version};
use crate::crdt::{Id, SiteId};
use crate::syntax::{Kind, Mode, common, find, hunks};

/// How many batches back the search for additions at the same place goes.
const REACH: usize = 32;
/// How many pairs are compared to find near twins in one stretch.
const MOST_COMPARISONS: usize = 10_000;

/// Which items were added while some other site was adding siblings too.
fn contested(items: &[Item]) -> Vec<bool> {
    let mut by_site: BTreeMap<SiteId, Vec<(Id, usize)>> = BTreeMap::new();
    for (index, item) in items
        .iter()
        .enumerate()
        .filter(|(_, item)| item.seen().is_some())
    {
        by_site
            .entry(item.id().site)
            .or_default()
            .push((item.id(), index));
    }
    by_site.values_mut().for_each(|added| added.sort_unstable());
    let has_rival = |item: &Item| {
        by_site
            .iter()
            .filter(|(site, _)| **site != item.id().site)
            .any(|(_, added)| {
                // If the first that it had not seen had seen it, so had the later ones.
                let unseen = added.get(added.partition_point(|&(id, _)| item.had(id)));
                unseen.is_some_and(|&(_, other)| !items[other].had(item.id()))
            })
    };
    items
        .iter()
        .map(|item| item.seen().is_some() && has_rival(item))
        .collect()
}

/// Twins that were moved as one have one key.
fn join_equal_keys<'t>(items: Vec<Item<'t>>) -> Vec<Item<'t>> {
    let mut joined: Vec<Item> = Vec::with_capacity(items.len());
    let moved = |item: &Item| !item.early && item.has_moved();
    for item in items {
        match joined.last_mut() {
            Some(last)
                if moved(last)
                    && moved(&item)
                    && last.at.key == item.at.key
                    && last.kind() == item.kind() =>
            {
                last.absorb(item)
            }
            _ => joined.push(item),
        }
    }
    joined
}

/// Pairs of things that are not the same but nearly, among those that `pairs` leaves out.
pub(super) fn near_pairs(
    a: &[&Item],
    b: &[&Item],
    pairs: &[(usize, usize)],
) -> Vec<(usize, usize)> {
    let mut near = Vec::new();
    for (mut xs, ys) in hunks(pairs, (a.len(), b.len()))
        .into_iter()
        .filter(|(xs, ys)| xs.len() * ys.len() <= MOST_COMPARISONS)
    {
        for y in ys {
            if let Some(x) = xs.clone().find(|&x| are_nearly_the_same(a[x], b[y])) {
                near.push((x, y));
                xs.start = x + 1;
            }
        }
    }
    near
}

struct Siblings<'t> {
    items: Vec<Item<'t>>,
    contested: Vec<bool>,
    /// The earlier item that each is a twin of.
    twin_of: Vec<Option<usize>>,
    /// The last site to have found a twin in each item.
    claimed: Vec<Option<SiteId>>,
    /// The item that each has to stand before, to keep its place next to a twin.
    before: Vec<Option<usize>>,
    /// The element that each belongs to, if it is no record of its own.
    leaders: Vec<Option<usize>>,
    /// Stretches that are rivals: (shown, hidden).
    rivals: Vec<(Vec<usize>, Vec<usize>)>,
}

impl<'t> Graph<'t> {
    pub fn join_twins(&mut self, items: Vec<Item<'t>>, mode: Mode) -> Vec<Item<'t>> {
        let items = join_equal_keys(items);
        if items
            .iter()
            .all(|item| item.id().site == items[0].id().site)
        {
            return items;
        }
        let flags = contested(&items);
        if !flags.contains(&true) {
            return items;
        }
        let mut flags = flags.into_iter();
        let items = self.unfold(items, |_| flags.next() == Some(true));
        let len = items.len();
        let contested = contested(&items);
        // What both authors had before binds nothing: an addition to it is a block of its own.
        let leaders = leaders(&items)
            .into_iter()
            .map(|leader| leader.filter(|&leader| contested[leader]));
        let mut siblings = Siblings {
            leaders: leaders.collect(),
            contested,
            items,
            twin_of: vec![None; len],
            claimed: vec![None; len],
            before: vec![None; len],
            rivals: Vec::new(),
        };
        let batches = siblings.batches();
        for index in 0..batches.len() {
            siblings.pair_at_one_place(&batches[..index], batches[index].clone());
        }
        let unpaired = siblings.key_holders();
        for (earlier, later) in self.pair_keys(&mut siblings.items, unpaired.into_iter()) {
            siblings.twin_of[later] = Some(earlier);
        }
        siblings.fill_slots(self);
        let mut items = siblings.finish(self, mode);
        order_blocks(&mut items);
        items
    }
}

impl<'t> Siblings<'t> {
    /// Stretches of items that one site added knowing the same.
    fn batches(&self) -> Vec<Range<usize>> {
        let mut batches: Vec<Range<usize>> = Vec::new();
        let kind = |i: usize| {
            (
                self.items[i].id().site,
                self.contested[i].then(|| self.items[i].seen()),
            )
        };
        // What was moved here says nothing about where the authors thought they were adding.
        let counts = |&index: &usize| {
            self.contested[index] || !(self.items[index].is_mark() || self.items[index].has_moved())
        };
        for index in (0..self.items.len()).filter(counts) {
            match batches.last_mut() {
                Some(last) if kind(last.start) == kind(index) => last.end = index + 1,
                _ => batches.push(index..index + 1),
            }
        }
        batches
    }

    /// The earlier items that no sibling known to both authors separates from `batch`.
    fn mates(&self, earlier: &[Range<usize>], batch: &Range<usize>) -> Vec<usize> {
        let own = &self.items[batch.start];
        let (mut passed, mut mates): (Vec<Id>, Vec<Range<usize>>) = (Vec::new(), Vec::new());
        for other in earlier.iter().rev().take(REACH) {
            let item = &self.items[other.start];
            if self.items[other.clone()]
                .iter()
                .any(|item| own.had(item.id()) && !item.has_moved())
                && !self.contested[other.start]
            {
                break;
            } else if own.had(item.id()) {
                passed.push(item.id());
            } else if self.contested[other.start]
                && item.is_independent_of(own)
                && !passed.iter().any(|&id| item.had(id))
            {
                mates.push(other.clone());
            }
        }
        let is_free = |&i: &usize| {
            self.contested[i] && self.twin_of[i].is_none() && self.claimed[i] != Some(own.id().site)
        };
        mates.into_iter().rev().flatten().filter(is_free).collect()
    }

    fn pair_at_one_place(&mut self, earlier: &[Range<usize>], batch: Range<usize>) {
        if !self.contested[batch.start] {
            return;
        }
        let mates = self.mates(earlier, &batch);
        let own: Vec<usize> = batch.clone().filter(|&i| self.contested[i]).collect();
        let [a, b] =
            [&mates, &own].map(|side| side.iter().map(|&i| &self.items[i]).collect::<Vec<_>>());
        let [x, y] = [&a, &b].map(|side| {
            side.iter()
                .map(|item| item.birth().map_or(0, |birth| birth.hash))
                .collect::<Vec<_>>()
        });
        if mates.is_empty() {
            return;
        }
        let has_words = a
            .iter()
            .chain(&b)
            .any(|item| item.kind() == Some(Kind::Word));
        let pairs: Vec<(usize, usize)> = if !has_words {
            let mut pairs = common(&x, &y);
            pairs.extend(near_pairs(&a, &b, &pairs));
            pairs.sort_unstable();
            // What belongs to the element before it is paired with that, unless a whole block is shared.
            let is_whole_block = pairs.len() == x.len().min(y.len());
            let is_bound = |index: usize| {
                self.is_named(index) || (self.leaders[index].is_some() && !is_whole_block)
            };
            pairs.retain(|&(i, j)| !is_bound(mates[i]) && !is_bound(own[j]));
            pairs
        } else if let Some(at) = find(&x, &y) {
            (0..y.len()).map(|n| (at + n, n)).collect()
        } else if let Some(at) = find(&y, &x) {
            (0..x.len()).map(|n| (n, at + n)).collect()
        } else {
            let shared = common(&x, &y).len();
            let fills = |side: &[&Item]| {
                side.iter()
                    .any(|item| item.standing().role == Role::Filling)
            };
            let is_text = |side: &[&Item]| side.iter().any(|item| item.kind() == Some(Kind::Word));
            let is_one_gap = (fills(&a) || fills(&b)) && is_text(&a) && is_text(&b);
            let replaces = |side: &[&Item]| side.iter().any(|item| item.replaces);
            let is_near = shared >= 4 && 3 * shared >= 2 * x.len().max(y.len());
            if is_one_gap && replaces(&b) && !replaces(&a) {
                // Without the rewrite, the words that it replaced would be missing.
                self.rivals.push((own, mates));
            } else if is_one_gap || (is_near && !are_other_records(&a, &b)) {
                self.rivals.push((mates, batch.collect()));
            }
            return;
        };
        // Where both also moved the same things here, the twins stay among the moves that won.
        let site = self.items[batch.start].id().site;
        let won_here = |item: &Item| {
            item.members().first().is_some_and(|m| {
                m.edge.places.len() > 1 && m.edge.place().is_some_and(|p| p.id.site == site)
            })
        };
        let shows_later = self.items[mates[0]..(batch.end + 1).min(self.items.len())]
            .iter()
            .any(won_here);
        let mut placed = 0;
        for (i, j) in pairs {
            if shows_later {
                self.before[mates[i]] = Some(own[j]);
                placed = j;
            }
            self.twin_of[own[j]] = Some(mates[i]);
            self.claimed[mates[i]] = Some(self.items[own[j]].id().site);
            own[placed..j]
                .iter()
                .for_each(|&extra| self.before[extra] = Some(mates[i]));
            placed = j + 1;
        }
    }

    /// The additions that may yet be paired by their keys. One that has twins is among them, for a
    /// third site's version of it, unless the author of a twin has used that key twice.
    fn key_holders(&self) -> Vec<usize> {
        let keyed = |index: usize| {
            let key = self.items[index].birth()?.identity.short_key()?;
            self.contested[index].then_some((self.items[index].id().site, key))
        };
        let mut uses: BTreeMap<(SiteId, u32), usize> = BTreeMap::new();
        for key in (0..self.items.len()).filter_map(keyed) {
            *uses.entry(key).or_default() += 1;
        }
        let mut is_open: Vec<bool> = self.twin_of.iter().map(Option::is_none).collect();
        for (later, earlier) in self.twin_of.iter().enumerate() {
            if let Some(earlier) = *earlier {
                is_open[earlier] &= [earlier, later]
                    .iter()
                    .all(|&index| keyed(index).is_some_and(|key| uses[&key] == 1));
            }
        }
        let holds =
            |&index: &usize| is_open[index] && self.contested[index] && !self.is_named(index);
        (0..self.items.len()).filter(holds).collect()
    }

    /// Whether an item is the value of the name before it.
    fn is_named(&self, index: usize) -> bool {
        self.leaders[index].is_some_and(|leader| self.items[leader].standing().role == Role::Name)
    }

    /// Judges the additions that fill one slot: a place for a single element, or the one after a twin.
    fn fill_slots(&mut self, graph: &mut Graph<'t>) {
        let is_open = |&index: &usize| {
            self.contested[index]
                && self.twin_of[index].is_none()
                && self.items[index].clashes.is_empty()
        };
        let candidates: Vec<usize> = (0..self.items.len()).filter(is_open).collect();
        for (earlier, later, meeting) in singles(&self.items, &candidates) {
            self.meet(graph, earlier, later, meeting);
        }
        let mut followers = vec![None; self.items.len()];
        for (index, leader) in self.leaders.iter().enumerate() {
            leader
                .iter()
                .for_each(|&leader| followers[leader] = Some(index));
        }
        for later in 0..self.items.len() {
            let Some(earlier) = self.twin_of[later] else {
                continue;
            };
            if in_one_slot(&self.items[earlier], &self.items[later]) == Meeting::Rivals {
                self.twin_of[later] = None;
                self.meet(graph, earlier, later, Meeting::Rivals);
            } else if let Some((a, b)) = followers[earlier].zip(followers[later])
                && a < b
                && self.twin_of[b].is_none()
                && self.items[a].is_independent_of(&self.items[b])
                && let Some(meeting) =
                    after_twins(&self.items[earlier], &self.items[a], &self.items[b])
            {
                self.meet(graph, a, b, meeting);
            }
        }
    }

    fn meet(&mut self, graph: &mut Graph<'t>, earlier: usize, later: usize, meeting: Meeting) {
        match meeting {
            Meeting::Twins => self.twin_of[later] = Some(earlier),
            Meeting::Rivals => self.rivals.push((vec![earlier], vec![later])),
            Meeting::Clash if self.items[later].standing().is_volatile => {}
            Meeting::Clash => graph.list_clash(&mut self.items, earlier, later),
        }
    }

    fn finish(self, graph: &mut Graph<'t>, mode: Mode) -> Vec<Item<'t>> {
        let flagged = self.items.into_iter().zip(self.contested);
        let mut slots: Vec<Option<Item>> = flagged
            .map(|(item, contested)| Some(Item { contested, ..item }))
            .collect();
        for (later, &earlier) in self.twin_of.iter().enumerate().rev() {
            if let Some(earlier) = earlier
                && let Some(twin) = slots[later].take()
                && let Some(item) = &mut slots[earlier]
            {
                item.absorb(twin);
            }
        }
        let mut listed: BTreeMap<usize, usize> = BTreeMap::new();
        for (shown, hidden) in self.rivals {
            let site = shown
                .iter()
                .find_map(|&index| Some(slots[index].as_ref()?.id().site));
            let movable = |slot: &mut Option<Item<'t>>| {
                slot.take_if(|item| !item.is_mark() && !graph.holds_moved(item))
            };
            let items: Vec<Item> = hidden
                .into_iter()
                .filter(|_| site.is_some())
                .filter_map(|index| movable(&mut slots[index]))
                .collect();
            let Some(first) = items.first().map(Item::id) else {
                continue;
            };
            if items.iter().all(|item| item.standing().is_volatile) {
                items.into_iter().for_each(|item| graph.set_aside(item));
                continue;
            }
            // A third filling of one slot is one more version, not a second conflict.
            let is_slot = items[0].standing() != Standing::default();
            let number = match listed.get(&shown[0]).filter(|_| is_slot) {
                Some(&number) => number,
                None => graph.list(Conflict::new(
                    ConflictKind::Change,
                    first,
                    vec![Version::shown(site)],
                )),
            };
            listed.insert(shown[0], number);
            let versions = &mut graph.conflicts[number].versions;
            versions.push(Version::hidden(first.site, Vec::new()));
            let version = versions.len() - 1;
            graph.hide(number, version, items, mode);
            shown.into_iter().for_each(|index| {
                slots[index]
                    .iter_mut()
                    .for_each(|item| item.conflicts.push(number))
            });
        }
        let ranked =
            slots
                .into_iter()
                .zip(self.before)
                .enumerate()
                .filter_map(|(index, (item, before))| {
                    let item = Item {
                        loose: item.as_ref()?.loose || before.is_some(),
                        ..item?
                    };
                    Some(((before.unwrap_or(index), before.is_none()), item))
                });
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        ranked.into_iter().map(|(_, item)| item).collect()
    }
}
