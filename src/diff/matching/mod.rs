//! Which node of the old text is which node of the new one. This decides the quality of every merge.
//!
//! Among the children of two partners the surest evidence goes first: unique content (`equals`), then
//! keys and likeness (`records`), then position (`columns`, `readings`). What is left may have moved
//! (`moves`). Words are aligned last (`words`, `blocks`, `sentences`).
//!
//! A wrong pair puts somebody's edit on something else, unseen. A missing pair only has that edit
//! listed. So where the evidence is thin, nodes are left without a partner.

mod blocks;
mod census;
mod columns;
mod equals;
mod features;
mod identity;
mod in_place;
mod keyed_moves;
mod marks;
mod moves;
mod readings;
mod records;
mod relatives;
mod renumbered;
mod replaced;
mod sentences;
mod similar;
mod skip;
mod values;
mod widen;
mod words;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::respace::is_respaced;
use super::side::{Side, TOP};
use super::significant::may_hold_significant;
use crate::syntax::{Digests, Kind, Token, chain, hunks, increasing};
use crate::view::FileKind;
use relatives::Relatives;
use skip::open_both;

/// How the diff goes about its work.
#[derive(Debug, Clone, Copy)]
pub(super) struct MatchOptions {
    /// Whether long stretches of equal siblings may be passed over.
    pub skips: bool,
    /// An element that differs and holds this offset of the old text is replaced, not matched.
    pub replaces: Option<usize>,
    /// Whether partners that differ only in white space stay closed.
    pub respaces: bool,
    /// Whether changes are widened to what they should be rivals of. A diff for people is not.
    pub widens: bool,
}

impl Default for MatchOptions {
    fn default() -> MatchOptions {
        MatchOptions {
            skips: true,
            replaces: None,
            respaces: true,
            widens: false,
        }
    }
}

pub(super) struct Matching<'o> {
    pub old: Side<'o>,
    pub new: Side<'o>,
    /// The partners that differ inside, parents before children.
    pub changed: Vec<(usize, usize)>,
    /// How many of them have had their children matched.
    matched: usize,
    options: MatchOptions,
    /// For each new element that rewrites an old one as a whole, that one.
    wholes: BTreeMap<usize, usize>,
    relatives: RefCell<Relatives<'o>>,
    /// Where a column came or went, by the table, the name of its rows, and how much they grew.
    column_places: HashMap<(usize, &'o str, isize), usize>,
    /// The keyed elements in what has no partner yet on each side, unless several have the key.
    loose_keys: [HashMap<u64, Option<Token>>; 2],
}

/// Free nodes of both sides that have something in common.
pub(super) type Groups<K> = BTreeMap<K, [Vec<usize>; 2]>;

/// The groups that have one node of each side.
fn unique_pairs<K>(groups: &Groups<K>) -> Vec<(usize, usize)> {
    let pair = |[old, new]: &[Vec<usize>; 2]| match (&old[..], &new[..]) {
        (&[o], &[n]) => Some((o, n)),
        _ => None,
    };
    groups.values().filter_map(pair).collect()
}

impl<'o> Matching<'o> {
    pub fn of(
        old: &'o Digests<'o>,
        new: &'o Digests<'o>,
        kind: FileKind,
        options: MatchOptions,
    ) -> Matching<'o> {
        let mut matching = Matching {
            old: Side::new(old, kind),
            new: Side::new(new, kind),
            changed: Vec::new(),
            matched: 0,
            wholes: BTreeMap::new(),
            relatives: RefCell::default(),
            column_places: HashMap::default(),
            loose_keys: Default::default(),
            options,
        };
        matching.link(TOP, TOP);
        matching.descend();
        matching.find_moves();
        matching.align_words();
        matching
    }

    pub fn side(&self, side: usize) -> &Side<'o> {
        [&self.old, &self.new][side]
    }

    fn side_mut(&mut self, side: usize) -> &mut Side<'o> {
        if side == 0 {
            &mut self.old
        } else {
            &mut self.new
        }
    }

    /// Makes two nodes partners, unless their sure keys differ, or the rules call for a rewrite
    /// of the whole.
    fn link(&mut self, o: usize, n: usize) {
        if !self.old.is_free(o) || !self.new.is_free(n) || self.is_replaced(o) {
            return;
        }
        if self.old.parent(o) != TOP
            && self.old.is_element(o)
            && self.old.body(o) != self.new.body(n)
        {
            let (was, now) = (
                (self.old.digests, self.old.token(o)),
                (self.new.digests, self.new.token(n)),
            );
            let is_other = |key| self.new.sure_key(n).is_some_and(|other| other != key);
            if self.old.sure_key(o).is_some_and(is_other) {
                return;
            }
            let (rules, parent) = (self.new.digests.rules, self.new.tag(self.new.parent(n)));
            if self.options.widens && rules.is_rewritten_whole(parent, was, now) {
                (self.old.nodes[o].is_sealed, self.new.nodes[n].is_sealed) = (true, true);
                self.wholes.insert(n, o);
            }
        }
        if self.old.nodes[o].is_sealed || self.new.nodes[n].is_sealed {
            return;
        }
        self.old.set_partner(o, Some(n));
        self.new.set_partner(n, Some(o));
        let has_children = o == TOP || self.old.kind(o).inner_mode().is_some();
        let is_alike = || {
            self.old.body(o) == self.new.body(n)
                || (o != TOP
                    && self.options.respaces
                    && is_respaced(&self.old, o, &self.new, n)
                    && !may_hold_significant(&self.new, n))
        };
        if has_children && (self.old.is_open(o) || self.new.is_open(n) || !is_alike()) {
            self.changed.push((o, n));
        }
    }

    fn is_replaced(&self, o: usize) -> bool {
        self.options.replaces.is_some_and(|at| {
            let is_inner = |token: Token| token.kind == Kind::Element && token.body().contains(&at);
            o != TOP && self.old.token(o).whole().contains(&at) && !self.old.tokens(o).any(is_inner)
        })
    }

    /// Matches the children of every pair that has not been looked at.
    pub fn descend(&mut self) {
        while let Some(&(o, n)) = self.changed.get(self.matched) {
            self.matched += 1;
            self.match_children(o, n);
        }
    }

    /// The children of two partners that may still get a partner, and are not aligned as words are.
    pub fn free_children(&self, o: usize, n: usize) -> [Vec<usize>; 2] {
        [(&self.old, o), (&self.new, n)].map(|(side, node)| {
            side.children(node)
                .filter(|&c| side.is_unmatched_markup(c))
                .collect()
        })
    }

    pub fn group<K: Ord>(
        &self,
        nodes: &[Vec<usize>; 2],
        by: impl Fn(&Side<'o>, usize) -> Option<K>,
    ) -> Groups<K> {
        let mut groups = Groups::new();
        if nodes.iter().all(|side| !side.is_empty()) {
            for (index, side) in [&self.old, &self.new].into_iter().enumerate() {
                for (node, name) in nodes[index]
                    .iter()
                    .filter(|&&node| side.is_free(node))
                    .filter_map(|&node| Some((node, by(side, node)?)))
                {
                    groups.entry(name).or_default()[index].push(node);
                }
            }
        }
        groups.retain(|_, [a, b]: &mut [Vec<usize>; 2]| !a.is_empty() && !b.is_empty());
        groups
    }

    fn link_all(&mut self, pairs: Vec<(usize, usize)>) {
        pairs.into_iter().for_each(|(o, n)| self.link(o, n));
    }

    fn link_unique<K>(&mut self, groups: &Groups<K>) {
        self.link_all(unique_pairs(groups));
    }

    fn match_children(&mut self, o: usize, n: usize) {
        for (a, b) in if self.options.skips {
            open_both(&mut self.old, o, &mut self.new, n)
        } else {
            Vec::new()
        } {
            (self.old.nodes[a].pinned, self.new.nodes[b].pinned) = (true, true);
            self.link(a, b);
        }
        self.old.open(o);
        self.new.open(n);
        let attributes = [
            self.old.attributes(o).collect(),
            self.new.attributes(n).collect(),
        ];
        self.link_unique(&self.group(&attributes, |side, node| Some(side.name(node))));
        self.link_columns(o, n);
        self.link_surely_equal(o, n);
        let free = self.free_children(o, n);
        if free.iter().any(Vec::is_empty) {
            return;
        }
        self.link_keyed(&free);
        let differing = self.without_equals(&free);
        self.link_wrapped_in_namesake(&differing);
        self.link_single_fields(o, n);
        self.link_named_or_alike(&differing);
        self.link_repeated(o, n);
    }

    /// A hash that partners share, and that free nodes share if their content is equal.
    pub fn identity(&self, side: usize, node: usize) -> u64 {
        match self.side(side).partner(node) {
            Some(partner) => chain(0, if side == 0 { node } else { partner } as u64),
            None => self.side(side).hash(node),
        }
    }

    /// The pairs of children that are in the same order on both sides, as offsets in the lists.
    pub fn in_order(&self, old: Range<usize>, new: Range<usize>) -> Vec<(usize, usize)> {
        let partner = |a: usize| {
            self.old
                .partner(a)
                .filter(|b| new.contains(b))
                .map(|b| (a, b))
        };
        let linked: Vec<(usize, usize)> = old.clone().filter_map(partner).collect();
        let mut kept = Vec::new();
        let mut from = new.start;
        for stretch in linked.split_inclusive(|&(a, _)| self.old.nodes[a].pinned) {
            let pin = stretch.last().filter(|&&(a, _)| self.old.nodes[a].pinned);
            let bounds = from..pin.map_or(new.end, |&(_, b)| b + 1);
            let within: Vec<(usize, usize)> = stretch
                .iter()
                .copied()
                .filter(|(_, b)| bounds.contains(b))
                .collect();
            let order: Vec<usize> = within.iter().map(|&(_, b)| b).collect();
            kept.extend(
                increasing(&order)
                    .into_iter()
                    .map(|index| (within[index].0 - old.start, within[index].1 - new.start)),
            );
            from = bounds.end;
        }
        kept
    }

    /// The free children of two partners, gap by gap between those that keep their order.
    pub fn gaps(&self, o: usize, n: usize) -> Vec<[Vec<usize>; 2]> {
        let (old, new) = (self.old.children(o), self.new.children(n));
        let free = |side: &Side, start: usize, range: Range<usize>| -> Vec<usize> {
            range
                .map(|index| start + index)
                .filter(|&c| side.is_unmatched_markup(c))
                .collect()
        };
        let gaps = hunks(
            &self.in_order(old.clone(), new.clone()),
            (old.len(), new.len()),
        )
        .into_iter();
        let gaps =
            gaps.map(|(a, b)| [free(&self.old, old.start, a), free(&self.new, new.start, b)]);
        gaps.filter(|gap| gap.iter().all(|side| !side.is_empty()))
            .collect()
    }

    /// The stretches of old and new children, or attributes, between those that stay.
    pub fn hunks(&self, old: Range<usize>, new: Range<usize>) -> Vec<(Range<usize>, Range<usize>)> {
        let staying = new.clone().filter(|&b| self.new.nodes[b].stays);
        let pairs: Vec<(usize, usize)> = staying
            .filter_map(|b| Some((self.new.partner(b)? - old.start, b - new.start)))
            .collect();
        let shift = |range: Range<usize>, by: usize| range.start + by..range.end + by;
        hunks(&pairs, (old.len(), new.len()))
            .into_iter()
            .map(|(a, b)| (shift(a, old.start), shift(b, new.start)))
            .collect()
    }
}
