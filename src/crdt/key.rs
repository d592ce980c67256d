//! Order keys: a dense total order on siblings that needs no tombstones.
//!
//! A key is a path of steps, compared in dictionary order. A site that writes next to its own
//! work reuses that work's path and changes only the last offset. So appending or prepending
//! adds no step, and the runs of two sites at one place stay whole.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::{Id, SiteId};

/// Far enough from zero that no ordinary step gets between a key and the neighbour it hugs.
const HUG: i32 = 1 << 20;
const MAX_DIGIT: u32 = 1 << 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
struct Step {
    digit: i32,
    site: SiteId,
    /// The request's counter, negated for work placed before the site's earlier work.
    offset: i64,
}

impl Step {
    fn new(digit: i32, id: Id) -> Step {
        Step {
            digit,
            site: id.site,
            offset: id.counter as i64,
        }
    }
}

/// Where an edge stands among its siblings.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(SmallVec<[Step; 1]>);

impl Key {
    /// The key of an edge that was added as part of its parent's source.
    pub fn implied(id: Id) -> Key {
        Key(smallvec![Step::new(0, Id::new(SiteId::NOBODY, id.counter))])
    }

    /// The key of the edge whose id is `distance` further on in the same run.
    pub fn plus(&self, distance: u64) -> Key {
        let mut key = self.clone();
        if let Some(last) = key.0.last_mut() {
            last.offset = last.offset.saturating_add_unsigned(distance);
        }
        key
    }

    /// How far into the run that starts at this key `other` stands, if it stands within or
    /// below one of the run's keys: the largest `n` with `self.plus(n) <= other`.
    pub fn distance_to(&self, other: &Key) -> Option<u64> {
        let (last, path) = self.0.split_last()?;
        let step = other.0.strip_prefix(path)?.first()?;
        if (step.digit, step.site) != (last.digit, last.site) {
            return None;
        }
        u64::try_from(step.offset.checked_sub(last.offset)?).ok()
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    /// The first of `len` consecutive keys between two neighbours, for the ids from `first` on.
    pub fn between(left: Option<&Key>, right: Option<&Key>, first: Id, len: u64) -> Key {
        let age = |key: Option<&Key>| {
            let last = key?.0.last()?;
            (last.site == first.site).then_some(last.offset.unsigned_abs())
        };
        let beside = |neighbour: Option<&Key>, offset: i64| {
            age(neighbour)?;
            let mut key = neighbour?.clone();
            key.0.last_mut()?.offset = offset;
            let fits = left.is_none_or(|l| *l < key) && right.is_none_or(|r| key.plus(len) <= *r);
            fits.then_some(key)
        };
        let after = || beside(left, first.counter as i64);
        let before = || beside(right, -((first.counter + len) as i64));
        let hugs_right = age(right) > age(left);
        let reused = if hugs_right { before() } else { after() };
        reused.unwrap_or_else(|| Key::descend(left, right, first, if hugs_right { HUG } else { 0 }))
    }

    /// The shortest key between the neighbours; `free` is its digit where neither bounds it.
    fn descend(left: Option<&Key>, right: Option<&Key>, first: Id, free: i32) -> Key {
        let mut left = left.map_or(&[][..], |key| &key.0).iter();
        let mut right = right.map_or(&[][..], |key| &key.0).iter();
        let mut steps = SmallVec::new();
        let digit = loop {
            match (left.next(), right.next()) {
                (None, None) => break free,
                (Some(l), None) => break l.digit.saturating_add(1).max(free),
                (None, Some(r)) => break r.digit.saturating_sub(1).min(free),
                (Some(l), Some(r)) if r.digit.saturating_sub(l.digit) > 1 => {
                    break l.digit.midpoint(r.digit);
                }
                (Some(l), Some(r)) => {
                    steps.push(*l);
                    if l != r {
                        right = [].iter();
                    }
                }
            }
        };
        steps.push(Step::new(digit, first));
        Key(steps)
    }

    /// A key so close after this one that what others put after this one concurrently comes later.
    pub fn hugged(&self, right: Option<&Key>, first: Id) -> Key {
        let below = right.and_then(|r| r.0.strip_prefix(self.0.as_slice())?.first());
        let digit = below.map_or(-HUG, |step| step.digit.saturating_sub(1).min(-HUG));
        let mut key = self.clone();
        key.0.push(Step::new(digit, first));
        key
    }

    pub(super) fn is_sound(&self) -> bool {
        let in_range = |step: &Step| {
            step.digit.unsigned_abs() < MAX_DIGIT && step.offset.unsigned_abs() < Id::MAX_COUNTER
        };
        !self.0.is_empty() && self.0.iter().all(in_range)
    }

    /// Gives the forward steps that `from.site` made since `from` to the site `to`.
    pub(super) fn rename(&mut self, from: Id, to: SiteId) {
        for step in &mut self.0 {
            if step.site == from.site && step.offset >= from.counter as i64 {
                step.site = to;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One site's list of siblings.
    #[derive(Clone)]
    struct List {
        keys: Vec<Key>,
        next: Id,
    }

    impl List {
        fn new(site: u64) -> List {
            List {
                keys: Vec::new(),
                next: Id::new(SiteId(site), 1),
            }
        }

        fn insert(&mut self, at: usize, len: u64) -> Key {
            let left = at.checked_sub(1).map(|i| &self.keys[i]);
            let key = Key::between(left, self.keys.get(at), self.next, len);
            self.keys.splice(at..at, (0..len).map(|n| key.plus(n)));
            self.next = self.next.plus(len);
            key
        }
    }

    fn random_list(rng: &mut fastrand::Rng, edits: usize) -> List {
        let mut list = List::new(1);
        for _ in 0..edits {
            list.next.site = SiteId(rng.u64(1..4));
            let len = list.keys.len();
            if len > 0 && rng.u8(..4) == 0 {
                list.keys.remove(rng.usize(..len));
            } else {
                list.insert(rng.usize(..=len), rng.u64(1..4));
            }
        }
        list
    }

    #[test]
    fn there_is_always_room_between_two_keys() {
        for seed in 0..200 {
            let list = random_list(&mut fastrand::Rng::with_seed(seed), 200);
            assert!(list.keys.is_sorted_by(|a, b| a < b), "seed {seed}");
            assert!(list.keys.iter().all(Key::is_sound));
        }
    }

    #[test]
    fn appending_and_prepending_keep_keys_short() {
        for sites in [1, 3] {
            for place in [|_| 0, |len| len, |_| 1, |len| len - 1] {
                let mut list = List::new(9);
                list.insert(0, 2);
                for n in 0..3000 {
                    list.next.site = SiteId(1 + n % sites);
                    let key = list.insert(place(list.keys.len()), 1);
                    let bytes = postcard::to_stdvec(&key).unwrap().len();
                    assert!(
                        bytes <= 24,
                        "{bytes} bytes after {n} insertions by {sites} sites"
                    );
                }
            }
        }
    }

    #[test]
    fn concurrent_runs_at_one_place_do_not_interleave() {
        for seed in 0..3000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let base = random_list(&mut rng, 12);
            let gap = rng.usize(..=base.keys.len());
            let mut merged = Vec::new();
            for site in 1..4 {
                let mut list = base.clone();
                list.next.site = SiteId(site);
                for typed in 0..6 {
                    merged.push((list.insert(gap + rng.usize(..=typed), 1), site));
                }
            }
            merged.sort();
            let runs = merged.chunk_by(|a, b| a.1 == b.1).count();
            assert_eq!(runs, 3, "seed {seed}: {merged:?}");
        }
    }

    #[test]
    fn a_hugging_key_comes_before_a_concurrent_insertion() {
        let mut list = List::new(1);
        list.insert(0, 2);
        let hug = list.keys[0].hugged(list.keys.get(1), Id::new(SiteId(7), 0));
        list.next.site = SiteId(2);
        let other = list.insert(1, 1);
        assert!(list.keys[0] < hug && hug < other);
        assert_eq!(list.keys[0].distance_to(&hug), Some(0));
    }
}
