//! Which node of the old text is which node of the new one. This decides the quality of every merge.
//!
//! The surest evidence goes first: equal content, then keys, then likeness, each among the children
//! of two partners. What is left may have moved (`moves`). Words are aligned last (`words`).

use std::collections::BTreeMap;
use std::ops::Range;

use super::respace::is_respaced;
use super::side::{Side, TOP};
use super::similar::{Features, best_pairs};
use super::skip::open_both;
use crate::syntax::{Digests, Kind, chain, common, hunks, increasing};
use crate::view::FileKind;

/// How the diff goes about its work.
#[derive(Debug, Clone, Copy)]
pub(super) struct MatchOptions {
    /// Whether long stretches of equal siblings may be passed over.
    pub skips: bool,
    /// An element that differs and holds this offset of the old text is replaced, not matched.
    pub replaces: Option<usize>,
    /// Whether partners that differ only in white space stay closed.
    pub respaces: bool,
}

impl Default for MatchOptions {
    fn default() -> MatchOptions {
        MatchOptions {
            skips: true,
            replaces: None,
            respaces: true,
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
}

/// Free nodes of both sides that have something in common.
pub(super) type Groups<K> = BTreeMap<K, [Vec<usize>; 2]>;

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

    pub fn link(&mut self, o: usize, n: usize) {
        if !self.old.is_free(o) || !self.new.is_free(n) || self.is_replaced(o) {
            return;
        }
        self.old.set_partner(o, Some(n));
        self.new.set_partner(n, Some(o));
        let has_children = o == TOP || self.old.kind(o).inner_mode().is_some();
        let is_alike = || {
            self.old.body(o) == self.new.body(n)
                || (o != TOP && self.options.respaces && is_respaced(&self.old, o, &self.new, n))
        };
        if has_children && (self.old.is_open(o) || self.new.is_open(n) || !is_alike()) {
            self.changed.push((o, n));
        }
    }

    fn is_replaced(&self, o: usize) -> bool {
        self.options.replaces.is_some_and(|at| {
            let is_inner = |token: crate::syntax::Token| {
                token.kind == Kind::Element && token.body().contains(&at)
            };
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

    /// The children of two partners that have no partner yet and are not words.
    pub fn free_children(&self, o: usize, n: usize) -> [Vec<usize>; 2] {
        [(&self.old, o), (&self.new, n)].map(|(side, node)| {
            side.children(node)
                .filter(|&c| side.is_free(c) && !side.is_word(c))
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

    pub fn features(&self, nodes: &[Vec<usize>; 2]) -> [Vec<Features>; 2] {
        [0, 1].map(|index| {
            let side = self.side(index);
            nodes[index]
                .iter()
                .filter(|&&node| side.is_free(node))
                .map(|&node| Features::of(side, node))
                .collect()
        })
    }

    pub fn link_alike(
        &mut self,
        nodes: &[Vec<usize>; 2],
        accepts: impl Fn(&Features, &Features, usize) -> bool,
    ) {
        let [old, new] = self.features(nodes);
        best_pairs(&old, &new, accepts)
            .into_iter()
            .for_each(|(o, n)| self.link(o, n));
    }

    pub fn link_unique<K>(&mut self, groups: &Groups<K>) {
        for [old, new] in groups.values() {
            if let ([o], [n]) = (&old[..], &new[..]) {
                self.link(*o, *n);
            }
        }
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
        self.link_equal(o, n);
        let free = self.free_children(o, n);
        if free.iter().any(Vec::is_empty) {
            return;
        }
        self.link_unique(&self.group(&free, renumbered));
        let keyed = self.group(&free, Side::key);
        self.link_unique(&keyed);
        keyed
            .values()
            .filter(|[old, new]| old.len() + new.len() > 2)
            .for_each(|group| self.link_alike(group, |_, _, _| true));
        self.link_wrapped_in_namesake(&free);
        self.link_single_fields(o, n);
        for group in self
            .group(&free, |side, node| Some((side.kind(node), side.name(node))))
            .values()
        {
            self.link_alike(group, |a, b, likeness| {
                a.len() > 0 && likeness >= if a.keys_differ(b) { 70 } else { 50 }
            });
        }
    }

    /// Equal children, in order where that can be and then wherever they are.
    fn link_equal(&mut self, o: usize, n: usize) {
        let free = self.free_children(o, n);
        if free.iter().any(Vec::is_empty) {
            return;
        }
        let (mut old, mut new) = (self.old.children(o), self.new.children(n));
        let mut pairs = Vec::new();
        let is_same = |a: usize, b: usize| self.old.body(a) == self.new.body(b);
        while !old.is_empty() && !new.is_empty() && is_same(old.start, new.start) {
            pairs.extend(old.next().zip(new.next()));
        }
        while !old.is_empty() && !new.is_empty() && is_same(old.end - 1, new.end - 1) {
            pairs.extend(old.next_back().zip(new.next_back()));
        }
        if !old.is_empty() && !new.is_empty() {
            let (a, b): (Vec<u64>, Vec<u64>) = (
                old.clone().map(|c| self.identity(0, c)).collect(),
                new.clone().map(|c| self.identity(1, c)).collect(),
            );
            pairs.extend(
                common(&a, &b)
                    .into_iter()
                    .map(|(i, j)| (old.start + i, new.start + j)),
            );
        }
        pairs.retain(|&(a, b)| !self.old.is_word(a) && self.old.kind(a) == self.new.kind(b));
        pairs.into_iter().for_each(|(a, b)| self.link(a, b));
        for [old, new] in self
            .group(&free, |side, node| Some((side.kind(node), side.hash(node))))
            .into_values()
        {
            old.into_iter().zip(new).for_each(|(a, b)| self.link(a, b));
        }
    }

    /// A hash that partners share, and that free nodes share if their content is equal.
    pub fn identity(&self, side: usize, node: usize) -> u64 {
        match self.side(side).partner(node) {
            Some(partner) => chain(0, if side == 0 { node } else { partner } as u64),
            None => self.side(side).hash(node),
        }
    }

    /// An element that is now inside a namesake, or no longer is, is not that namesake.
    fn link_wrapped_in_namesake(&mut self, free: &[Vec<usize>; 2]) {
        for outer in [0, 1] {
            let side = self.side(outer);
            let has_namesake = |&node: &usize| {
                side.is_free(node)
                    && side.tokens(node).take(64).any(|t| {
                        t.kind == Kind::Element && side.outline().name(t) == side.name(node)
                    })
            };
            let wrappers: Vec<usize> = free[outer]
                .iter()
                .copied()
                .filter(|&node| side.is_element(node))
                .filter(has_namesake)
                .collect();
            let other = self.side(1 - outer);
            let plain: BTreeMap<u64, usize> = free[1 - outer]
                .iter()
                .filter(|&&node| !wrappers.is_empty() && other.is_free(node))
                .map(|&node| (other.hash(node), node))
                .collect();
            for wrapper in wrappers {
                let side = if outer == 0 {
                    &mut self.old
                } else {
                    &mut self.new
                };
                let digest = |token: crate::syntax::Token| {
                    side.digests.hash(token, crate::syntax::Mode::Content)
                };
                let found = side
                    .tokens(wrapper)
                    .take(64)
                    .enumerate()
                    .filter(|(_, t)| t.kind == Kind::Element && t.body().len() < 1 << 15);
                let found: Vec<(usize, usize)> = found
                    .filter_map(|(index, token)| Some((index, *plain.get(&digest(token))?)))
                    .collect();
                for (index, partner) in found {
                    let side = if outer == 0 {
                        &mut self.old
                    } else {
                        &mut self.new
                    };
                    side.open(wrapper);
                    side.nodes[wrapper].wraps = true;
                    let inner = side.children(wrapper).start + index;
                    if outer == 0 {
                        self.link(inner, partner)
                    } else {
                        self.link(partner, inner)
                    }
                }
            }
        }
    }

    /// A child that is the only one of its name, before and after, is a field of its parent.
    fn link_single_fields(&mut self, o: usize, n: usize) {
        let is_partial = self
            .old
            .children(o)
            .any(|child| self.old.nodes[child].pinned);
        let all = [self.old.children(o), self.new.children(n)];
        let mut named: Groups<(Kind, &str)> = Groups::new();
        for (index, children) in all.into_iter().enumerate() {
            let side = self.side(index);
            children.filter(|&c| !side.is_word(c)).for_each(|c| {
                named.entry((side.kind(c), side.name(c))).or_default()[index].push(c)
            });
        }
        named.retain(|&(kind, _), [old, new]| match (&old[..], &new[..]) {
            (&[a], &[b]) => {
                let is_inline = |side: &Side, node: usize| {
                    side.children(side.parent(node))
                        .any(|sibling| side.is_word(sibling))
                };
                let keys_differ = || {
                    self.old
                        .key(a)
                        .zip(self.new.key(b))
                        .is_some_and(|(x, y)| x != y)
                };
                let is_field = kind == Kind::Doctype
                    || (kind != Kind::Comment && !is_inline(&self.old, a) && !keys_differ());
                self.old.is_free(a)
                    && !self.old.nodes[a].wraps
                    && !self.new.nodes[b].wraps
                    && (o == TOP && kind == Kind::Element || is_field && !is_partial)
            }
            _ => false,
        });
        self.link_unique(&named);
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
                .filter(|&c| side.is_free(c) && !side.is_word(c))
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

/// A hash of a record without its key, which finds it again after its ids were counted anew.
fn renumbered(side: &Side, node: usize) -> Option<u64> {
    let (outline, shape) = (side.outline(), side.shape(node));
    let keys = side.digests.key_attributes(&shape);
    let is_number = |key: &crate::syntax::Token| {
        outline
            .slice(outline.shape(*key).content)
            .ends_with(|c: char| c.is_ascii_digit())
    };
    if !side.is_element(node)
        || !keys.first().is_some_and(is_number)
        || shape.content.is_empty()
        || shape.content.len() > 1 << 15
    {
        return None;
    }
    let parts = outline
        .attributes(&shape)
        .filter(|attribute| !keys.contains(attribute))
        .chain(side.tokens(node));
    Some(
        parts.fold(crate::syntax::hash(0, side.name(node)), |sum, part| {
            chain(sum, side.digests.hash(part, crate::syntax::Mode::Content))
        }),
    )
}
