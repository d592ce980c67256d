//! Matching what the children of partners leave over: moves, wraps, unwraps, edits in place and renames.

use std::collections::BTreeMap;

use super::records::namesakes;
use super::{Matching, unique_pairs};
use crate::diff::side::{Side, TOP};
use crate::syntax::{Kind, Mode, Token, chain};

/// Each round can uncover more partners whose children leave something over.
const ROUNDS: usize = 3;
/// Content this long is not in two places by chance.
const TELLING_BYTES: usize = 60;
/// How far below what was added or deleted the diff looks for what was wrapped or unwrapped.
const WRAP_DEPTH: usize = 4;
const MOST_INNER_NODES: usize = 300_000;

impl Matching<'_> {
    pub fn find_moves(&mut self) {
        let mut placed = 0;
        for _ in 0..ROUNDS {
            let known = self.changed.len();
            self.link_moved(TELLING_BYTES);
            self.note_loose_keys();
            while placed < self.changed.len() {
                let (o, n) = self.changed[placed];
                placed += 1;
                self.link_in_place(o, n);
                self.descend();
            }
            self.link_moved(0);
            self.link_wrapped();
            self.link_moved_and_edited();
            for index in 0..placed {
                self.link_renamed(self.changed[index].0, self.changed[index].1);
            }
            self.descend();
            // Last, since the children of a renamed element are found through it.
            self.link_unique_keys();
            if self.changed.len() == known {
                break;
            }
        }
        self.mark_wrappers();
    }

    /// The free elements and comments whose parents have partners.
    pub(super) fn tops(&self) -> [Vec<usize>; 2] {
        let mut tops = [Vec::new(), Vec::new()];
        for &(o, n) in &self.changed {
            for (index, free) in self.free_children(o, n).into_iter().enumerate() {
                let side = self.side(index);
                tops[index].extend(
                    free.into_iter()
                        .filter(|&node| matches!(side.kind(node), Kind::Element | Kind::Comment)),
                );
            }
        }
        tops
    }

    /// What was cut in one place and pasted in another. A rest that is gone from one bar and new in
    /// another was not.
    fn link_moved(&mut self, least_bytes: usize) {
        let tops = self.tops();
        let whole = |side: &Side, node: usize| {
            !side.nodes[node].wraps && side.body(node).len() >= least_bytes
        };
        let equals = self.group(&tops, |side, node| {
            whole(side, node).then(|| (side.kind(node), side.hash(node)))
        });
        let mut pairs = unique_pairs(&equals);
        pairs.retain(|&(o, n)| {
            !self.old.nodes[o].is_positioned
                && !self.old.is_commonplace(o)
                && self.old.key_of_pair(o) == self.new.key_of_pair(n)
        });
        self.link_all(pairs);
        self.link_same_key(&tops);
        self.descend();
    }

    /// A key may be unique only among siblings, so across parents the content has to agree too.
    fn link_same_key(&mut self, nodes: &[Vec<usize>; 2]) {
        for group in self
            .group(nodes, Side::key)
            .values()
            .filter(|[old, new]| old.len() + new.len() == 2)
        {
            let (o, n) = (group[0][0], group[1][0]);
            if self.are_near(o, n) || !self.old.is_commonplace(o) {
                self.link_alike(group, |_, _, likeness| likeness.share >= 50);
            }
        }
    }

    /// An element that is now inside a namesake, or no longer is, is not that namesake.
    pub(super) fn link_wrapped_in_namesake(&mut self, free: &[Vec<usize>; 2]) {
        const FIRST_CHILDREN: usize = 64;
        for outer in [0, 1] {
            let (side, other) = (self.side(outer), self.side(1 - outer));
            let has_namesake = |&node: &usize| {
                let is_namesake =
                    |t: Token| t.kind == Kind::Element && side.outline().name(t) == side.name(node);
                side.is_free(node)
                    && side.is_element(node)
                    && side.tokens(node).take(FIRST_CHILDREN).any(is_namesake)
            };
            let wrappers: Vec<usize> = free[outer].iter().copied().filter(has_namesake).collect();
            let plain: BTreeMap<u64, usize> = free[1 - outer]
                .iter()
                .filter(|&&node| !wrappers.is_empty() && other.is_free(node))
                .map(|&node| (other.hash(node), node))
                .collect();
            for wrapper in wrappers {
                let side = self.side(outer);
                let children = side.tokens(wrapper).take(FIRST_CHILDREN).enumerate();
                let found: Vec<(usize, usize)> = children
                    .filter(|(_, t)| t.kind == Kind::Element && t.body().len() < 1 << 15)
                    .filter_map(|(index, t)| {
                        Some((index, *plain.get(&side.digests.hash(t, Mode::Content))?))
                    })
                    .collect();
                for (index, partner) in found {
                    let side = self.side_mut(outer);
                    side.open(wrapper);
                    side.nodes[wrapper].wraps = true;
                    let mut pair = [partner; 2];
                    pair[outer] = side.children(wrapper).start + index;
                    self.link(pair[0], pair[1]);
                }
            }
        }
    }

    /// The free elements and comments one level below `nodes`.
    fn below(&mut self, index: usize, nodes: &[usize]) -> Vec<usize> {
        let side = self.side_mut(index);
        let mut below = Vec::new();
        for &node in nodes {
            if side.is_unmatched_markup(node)
                && side.is_element(node)
                && below.len() < MOST_INNER_NODES
                && side.tokens(node).take(256).any(|t| t.kind != Kind::Word)
            {
                side.open(node);
                below.extend(side.children(node).filter(|&c| {
                    side.is_unmatched_markup(c)
                        && matches!(side.kind(c), Kind::Element | Kind::Comment)
                }));
            }
        }
        below
    }

    /// What is now inside something new, or was inside something that is gone.
    fn link_wrapped(&mut self) {
        let tops = self.tops();
        let mut levels = tops.clone();
        for _ in 0..WRAP_DEPTH {
            if (0..2).any(|index| {
                tops[index]
                    .iter()
                    .all(|&node| !self.side(index).is_free(node))
                    && levels[index].is_empty()
            }) {
                return;
            }
            levels = [self.below(0, &levels[0]), self.below(1, &levels[1])];
            for nodes in [
                [tops[0].clone(), levels[1].clone()],
                [levels[0].clone(), tops[1].clone()],
            ] {
                for [old, new] in self
                    .group(&nodes, |side, node| {
                        Some((side.kind(node), side.hash(node)))
                    })
                    .into_values()
                {
                    let is_sure = old.len() + new.len() == 2
                        && self.old.body(old[0]).len() >= TELLING_BYTES
                        && !self.old.is_commonplace(old[0]);
                    let pairs: Vec<_> = old
                        .into_iter()
                        .zip(new)
                        .filter(|&(a, b)| is_sure || self.are_near(a, b))
                        .collect();
                    pairs.into_iter().for_each(|(a, b)| self.link(a, b));
                }
                self.link_same_key(&nodes);
                self.link_indented(&nodes);
                let home = |side: &Side<'_>, node: usize| {
                    let anchor = anchor(side, node);
                    let anchor = if std::ptr::eq(side.digests, self.old.digests) {
                        Some(anchor)
                    } else {
                        side.partner(anchor)
                    };
                    Some((anchor?, side.kind(node), side.name(node).to_owned()))
                };
                for group in self.group(&nodes, home).values() {
                    self.link_alike(group, |a, b, likeness| {
                        !a.keys_differ(b) && likeness.is_telling && likeness.share >= 60
                    });
                }
            }
            self.descend();
        }
    }

    /// Whether two nodes are under the same partners, whatever free nodes lie between.
    fn are_near(&self, o: usize, n: usize) -> bool {
        self.old.partner(anchor(&self.old, o)) == Some(anchor(&self.new, n))
    }

    /// A paragraph of a text document that has gone into a list beside it, or come out of one, has
    /// its words and may have another style.
    fn link_indented(&mut self, nodes: &[Vec<usize>; 2]) {
        let words = |side: &Side, node: usize| {
            let is_prose = !side.digests.rules.marks.is_empty() && side.is_free(node);
            let tokens = is_prose.then(|| side.tokens(node))?;
            let words = tokens.filter(|token| token.kind == Kind::Word);
            let hashes = words.map(|word| side.digests.hash(word, Mode::Content));
            hashes.reduce(chain)
        };
        let mut pairs = unique_pairs(&self.group(nodes, words));
        pairs.retain(|&(o, n)| {
            let (was, now) = (anchor(&self.old, o), anchor(&self.new, n));
            self.old.is_element(o)
                && self.old.name(o) == self.new.name(n)
                && (self.old.partner(was) == Some(self.new.parent(now))
                    || self.old.partner(self.old.parent(was)) == Some(now))
        });
        self.link_all(pairs);
    }

    fn link_moved_and_edited(&mut self) {
        for group in self.group(&self.tops(), namesakes).values() {
            self.link_alike(group, |a, b, likeness| {
                !a.keys_differ(b) && a.len() >= 4 && likeness.is_telling && likeness.share >= 75
            });
        }
    }

    /// An element that stands where one with like content stood was renamed. The root always was.
    fn link_renamed(&mut self, o: usize, n: usize) {
        let is_plain =
            |side: &Side, node: usize| side.is_element(node) && !has_linked_child(side, node);
        let gaps = if o == TOP {
            vec![self.free_children(o, n)]
        } else {
            self.gaps(o, n)
        };
        for gap in gaps {
            let gap = [0, 1].map(|index| {
                gap[index]
                    .iter()
                    .copied()
                    .filter(|&node| is_plain(self.side(index), node))
                    .collect::<Vec<_>>()
            });
            match (&gap[0][..], &gap[1][..]) {
                ([], _) | (_, []) => {}
                (&[a], &[b]) if o == TOP => self.link(a, b),
                (old, new) => {
                    let is_one_for_one = old.len() == new.len();
                    self.link_all(self.alike(&self.census(&gap), |a, b, likeness| {
                        self.old.name(a.node) != self.new.name(b.node)
                            && !a.keys_differ(b)
                            && likeness.share >= 60
                            && (a.len() > 0 || is_one_for_one)
                    }));
                }
            }
        }
    }

    /// Marks each free node that has a partner somewhere inside.
    pub fn mark_wrappers(&mut self) {
        for side in [&mut self.old, &mut self.new] {
            side.nodes.iter_mut().for_each(|node| node.wraps = false);
            for node in (1..side.nodes.len()).rev() {
                let parent = side.parent(node);
                if side.is_free(parent) && (!side.is_free(node) || side.nodes[node].wraps) {
                    side.nodes[parent].wraps = true;
                }
            }
        }
    }
}

/// The nearest ancestor that has a partner.
fn anchor(side: &Side, node: usize) -> usize {
    let mut ancestors =
        std::iter::successors(Some(side.parent(node)), |&node| Some(side.parent(node)));
    ancestors
        .find(|&ancestor| !side.is_free(ancestor))
        .unwrap_or(TOP)
}

fn has_linked_child(side: &Side, node: usize) -> bool {
    side.children(node).any(|child| !side.is_free(child))
}
