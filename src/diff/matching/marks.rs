//! Matching the empty elements that format text. They have no say in how words are aligned: each
//! belongs to a word, and is the same mark if it is on the same word.

use std::ops::Range;

use super::Matching;
use crate::diff::side::{Side, TOP};

/// The marks that begin a range at a node, or those that end one there.
fn marks_on(side: &Side, node: usize, begin: bool) -> Vec<usize> {
    let siblings = side.children(side.parent(node));
    let is_one = |&other: &usize| side.is_mark(other) && side.begins_range(other) == begin;
    match begin {
        true => (siblings.start..node).rev().take_while(is_one).collect(),
        false => (node + 1..siblings.end).take_while(is_one).collect(),
    }
}

impl Matching<'_> {
    pub(super) fn link_marks(&mut self, changed: &[(usize, usize)]) {
        if self.old.digests.rules.marks.is_empty() {
            return;
        }
        for o in 0..self.old.nodes.len() {
            if let Some(n) = self
                .old
                .partner(o)
                .filter(|_| o != TOP && !self.old.is_mark(o))
            {
                self.link_marks_on(o, n, true);
                self.link_marks_on(o, n, false);
            }
        }
        for &(o, n) in changed {
            for (gone, fresh) in self.hunks(self.old.children(o), self.new.children(n)) {
                self.link_marks_at_edges(gone, fresh);
            }
        }
        // Marks that were opened in the search for moves.
        for (o, n) in self.changed.split_off(changed.len()) {
            let attributes = self.old.attributes(o).zip(self.new.attributes(n));
            if self.old.is_mark(o) {
                attributes.for_each(|(a, b)| self.stay(a, b));
            }
            self.changed.push((o, n));
        }
    }

    fn are_equal_marks(&self, o: usize, n: usize) -> bool {
        let is_free_mark = |side: &Side, node: usize| side.is_free(node) && side.is_mark(node);
        is_free_mark(&self.old, o)
            && is_free_mark(&self.new, n)
            && self.old.body(o) == self.new.body(n)
    }

    /// The marks of a word stay if it stays, and move if it moves.
    fn link_marks_on(&mut self, o: usize, n: usize, begin: bool) {
        let (old, new) = (marks_on(&self.old, o, begin), marks_on(&self.new, n, begin));
        let mut rest = &new[..];
        for mark in old {
            if let Some(index) = rest
                .iter()
                .position(|&other| self.are_equal_marks(mark, other))
            {
                match self.old.nodes[o].stays {
                    true => self.stay(mark, rest[index]),
                    false => self.link(mark, rest[index]),
                }
                rest = &rest[index + 1..];
            }
        }
    }

    /// The marks around words that were retyped, added or deleted stay where they are.
    fn link_marks_at_edges(&mut self, gone: Range<usize>, fresh: Range<usize>) {
        let are_equal = |&(o, n): &(usize, usize)| self.are_equal_marks(o, n);
        let mut pairs: Vec<_> = gone
            .clone()
            .zip(fresh.clone())
            .take_while(are_equal)
            .collect();
        let [gone, fresh] = [gone, fresh].map(|nodes| nodes.skip(pairs.len()).rev());
        pairs.extend(gone.zip(fresh).take_while(are_equal));
        pairs.into_iter().for_each(|(o, n)| self.stay(o, n));
    }
}
