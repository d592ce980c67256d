//! Which deleted elements were replaced, rather than deleted next to an addition.
//!
//! A replacement is recorded as a rewrite. Two people who each put other notes in place of one rest
//! have then made rivals, where two deletions and two additions would give a bar of eight beats.

use std::ops::Range;

use super::Matching;
use crate::diff::side::{Side, TOP};

pub(super) type Hunk = (Range<usize>, Range<usize>);

/// The elements that go or come with all that is in them.
fn plain(side: &Side, nodes: &Range<usize>) -> impl Iterator<Item = usize> {
    nodes.clone().filter(|&node| {
        side.is_element(node)
            && side.is_free(node)
            && !side.nodes[node].wraps
            && !side.is_mark(node)
    })
}

impl Matching<'_> {
    /// Makes a hunk of its own of each element that is rewritten as a whole, so that a rival for one
    /// does not take its neighbours along.
    pub fn split_at_wholes(&self, gone: Range<usize>, fresh: Range<usize>) -> Vec<Hunk> {
        let (mut hunks, mut done) = (Vec::new(), (gone.start, fresh.start));
        for (&n, &o) in self.wholes.range(fresh.clone()) {
            if (done.0..gone.end).contains(&o) {
                hunks.extend([(done.0..o, done.1..n), (o..o + 1, n..n + 1)]);
                done = (o + 1, n + 1);
            }
        }
        hunks.push((done.0..gone.end, done.1..fresh.end));
        hunks.retain(|(gone, fresh)| !gone.is_empty() || !fresh.is_empty());
        hunks
    }

    /// Whether a hunk puts as many records with other keys in place of several. Each then stands
    /// where its namesake stood, so that what someone else inserts between two of them stays there.
    pub fn is_one_for_each(&self, gone: &Range<usize>, fresh: &Range<usize>) -> bool {
        let (old, new) = (&self.old, &self.new);
        let pairs = plain(old, gone).zip(plain(new, fresh));
        let is_alike =
            |&(o, n): &(usize, usize)| old.name(o) == new.name(n) && old.key(o).is_some();
        gone.len() > 1
            && gone.len() == fresh.len()
            && pairs.take_while(is_alike).count() == gone.len()
    }

    /// The first old element of a hunk that new ones replace. Records with keys do not count, unless
    /// one stands for one: two people may well drop the last string and each append their own.
    pub fn replaced_element(&self, gone: &Range<usize>, fresh: &Range<usize>) -> Option<usize> {
        let (old, new) = (&self.old, &self.new);
        let (first, other) = (plain(old, gone).next()?, plain(new, fresh).next()?);
        let is_one_for_one =
            (gone.len(), fresh.len()) == (1, 1) && old.name(first) == new.name(other);
        let is_keyless = || old.key(first).is_none() && new.key(other).is_none();
        // What somebody moves or wraps is not theirs to lose.
        let is_plain = gone.clone().all(|o| old.is_free(o) && !old.nodes[o].wraps)
            && fresh.clone().all(|n| new.is_free(n) && !new.nodes[n].wraps);
        (old.parent(first) != TOP && is_plain && (is_one_for_one || is_keyless())).then_some(first)
    }
}
