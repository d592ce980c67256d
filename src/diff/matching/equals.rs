//! Pairing the children of two partners that have equal content.
//!
//! Content that is unique shows which child it is, wherever it stands. Content that is repeated or
//! commonplace does not, and is paired by its position once everything surer has been.

use std::ops::Range;

use super::Matching;
use super::readings::{CHANGE, FILL, Slides, read};
use crate::diff::side::Side;
use crate::syntax::{Kind, chain, common, hunks};

/// What equal children share. The `<true/>` after one key is not the one after another.
fn content(side: &Side, node: usize) -> Option<(Kind, u64)> {
    let hash = side.hash(node);
    Some((
        side.kind(node),
        side.key_of_pair(node).map_or(hash, |key| chain(key, hash)),
    ))
}

impl Matching<'_> {
    /// The equal children at both ends of the list, and those whose content is theirs alone.
    pub(super) fn link_surely_equal(&mut self, o: usize, n: usize) {
        let (mut old, mut new) = (self.old.children(o), self.new.children(n));
        let mut pairs = Vec::new();
        let is_same = |a: usize, b: usize| {
            self.old.body(a) == self.new.body(b)
                && self.old.key_of_pair(a) == self.new.key_of_pair(b)
        };
        while !old.is_empty() && !new.is_empty() && is_same(old.start, new.start) {
            pairs.extend(old.next().zip(new.next()));
        }
        while !old.is_empty() && !new.is_empty() && is_same(old.end - 1, new.end - 1) {
            pairs.extend(old.next_back().zip(new.next_back()));
        }
        self.link_markup(pairs);
        let free = self.free_children(o, n);
        if free.iter().any(Vec::is_empty) {
            return;
        }
        self.link_renumbered(&free);
        // Among words, the words around a `<lb/>` say which one it is.
        if old.clone().any(|child| self.old.is_word(child)) {
            let [a, b] = self.identities(&old, &new);
            let pairs = common(&a, &b).into_iter();
            self.link_markup(pairs.map(|(i, j)| (old.start + i, new.start + j)).collect());
        }
        for [old, new] in self.group(&free, content).into_values() {
            if let ([a], [b]) = (&old[..], &new[..])
                && (self.old.key(*a).is_some() || !self.old.is_commonplace(*a))
            {
                self.link(*a, *b);
            }
        }
    }

    fn link_markup(&mut self, mut pairs: Vec<(usize, usize)>) {
        pairs.retain(|&(a, b)| {
            !self.old.is_word(a) && !self.old.is_mark(a) && self.old.kind(a) == self.new.kind(b)
        });
        pairs.into_iter().for_each(|(a, b)| self.link(a, b));
    }

    fn identities(&self, old: &Range<usize>, new: &Range<usize>) -> [Vec<u64>; 2] {
        [(0, old), (1, new)].map(|(side, nodes)| {
            nodes
                .clone()
                .map(|node| self.identity(side, node))
                .collect()
        })
    }

    /// The free children that have no equal among the free ones of the other side.
    pub(super) fn without_equals(&self, free: &[Vec<usize>; 2]) -> [Vec<usize>; 2] {
        let equals = self.group(free, content);
        [0, 1].map(|index| {
            let side = self.side(index);
            let has_none = |&node: &usize| {
                side.is_free(node)
                    && (equals.is_empty()
                        || content(side, node).is_none_or(|own| !equals.contains_key(&own)))
            };
            free[index].iter().copied().filter(has_none).collect()
        })
    }

    /// The equal children that are left: with a neighbour that moved, by position, and then anywhere.
    pub(super) fn link_repeated(&mut self, o: usize, n: usize) {
        let free = self.free_children(o, n);
        if self.group(&free, content).is_empty() {
            return;
        }
        let (old, new) = (self.old.children(o), self.new.children(n));
        if !old.clone().any(|child| self.old.is_word(child)) {
            let anchors = self.in_order(old.clone(), new.clone());
            self.link_followers(&old, &new, &anchors);
            for (xs, ys) in self.stretches(&old, &new, &anchors) {
                self.link_by_position(xs, ys);
            }
        }
        let is_loose = |side: &Side, node: usize| {
            content(side, node).filter(|_| !side.nodes[node].is_positioned)
        };
        for [old, new] in self.group(&free, is_loose).into_values() {
            old.into_iter().zip(new).for_each(|(a, b)| self.link(a, b));
        }
    }

    /// When a `<dt>` is moved, the `<dd>yes</dd>` after it goes along, whichever others say the same.
    fn link_followers(
        &mut self,
        old: &Range<usize>,
        new: &Range<usize>,
        anchors: &[(usize, usize)],
    ) {
        for (xs, _) in hunks(anchors, (old.len(), new.len())) {
            for a in (old.start + xs.start..old.start + xs.end).filter(|a| old.contains(&(a + 1))) {
                if let Some(b) = self
                    .old
                    .partner(a)
                    .filter(|b| new.contains(b) && new.contains(&(b + 1)))
                    && self.old.name(a) != self.old.name(a + 1)
                    && content(&self.old, a + 1) == content(&self.new, b + 1)
                {
                    self.link_markup(vec![(a + 1, b + 1)]);
                }
            }
        }
    }

    /// The children between the `anchors`. A value that was cut and pasted two empty cells further on
    /// is no anchor: it would have those cells move the other way.
    fn stretches(
        &self,
        old: &Range<usize>,
        new: &Range<usize>,
        anchors: &[(usize, usize)],
    ) -> Vec<(Range<usize>, Range<usize>)> {
        const MOST_PASTED: usize = 8;
        let mut stretches: Vec<(Range<usize>, Range<usize>)> = Vec::new();
        for (xs, ys) in hunks(anchors, (old.len(), new.len())) {
            let xs = old.start + xs.start..old.start + xs.end;
            let ys = new.start + ys.start..new.start + ys.end;
            let is_undone = |(was, now): &(Range<usize>, Range<usize>)| {
                let is_cell = |node: usize| {
                    self.old.name(node) == self.old.name(was.start)
                        && !self.old.nodes[node].pinned
                        && self.old.key(node).is_none()
                };
                was.len() != now.len()
                    && was.len() + xs.len() == now.len() + ys.len()
                    && xs.start - was.end <= MOST_PASTED
                    && (was.start..xs.end).all(is_cell)
            };
            match stretches.last_mut() {
                Some(last) if is_undone(last) => (last.0.end, last.1.end) = (xs.end, ys.end),
                _ => stretches.push((xs, ys)),
            }
        }
        stretches
    }

    fn link_by_position(&mut self, old: Range<usize>, new: Range<usize>) {
        if old.is_empty() || new.is_empty() {
            return;
        }
        let [a, b] = self.identities(&old, &new);
        let [was, now] = [(&self.old, &old), (&self.new, &new)].map(|(side, nodes)| {
            let kind = |node: usize| (side.kind(node), side.name(node), side.key(node));
            nodes.clone().map(kind).collect::<Vec<_>>()
        });
        let is_blank: Vec<bool> = old
            .clone()
            .map(|node| self.old.tokens(node).next().is_none())
            .collect();
        let change = |i: usize, j: usize| {
            (was[i] == now[j]).then_some(if is_blank[i] { FILL } else { CHANGE })
        };
        let reading = read(&a, &b, &change, Slides::Harmless);
        let mut equal = Vec::new();
        let mut settled = reading.doubtful;
        for (i, j) in reading.pairs {
            if a[i] == b[j] && was[i] == now[j] {
                equal.push((old.start + i, new.start + j));
            } else {
                settled.push((i..i + 1, j..j + 1));
            }
        }
        for (xs, ys) in settled {
            xs.for_each(|i| self.old.nodes[old.start + i].is_positioned = true);
            ys.for_each(|j| self.new.nodes[new.start + j].is_positioned = true);
        }
        self.link_markup(equal);
    }
}
