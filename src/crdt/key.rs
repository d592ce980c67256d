//! Order keys: a dense total order on siblings that needs no tombstones.
//!
//! A key is a path of steps, compared in dictionary order. A site that writes next to its own
//! work reuses that work's path and changes only the last offset. So appending or prepending
//! adds no step, and the runs of two sites at one place stay whole: each new key
//! keeps so close to the site's newer neighbour that no concurrent key can come between them.

use serde::{Deserialize, Serialize};

use super::step::{Step, Steps};
use super::{Id, SiteId};

/// The digit that hugs the next key. Only the site of the step above takes it, and no other
/// site goes beyond it. Its negation hugs the previous key.
const HUG: i32 = 1 << 20;
const MAX_DIGIT: u32 = 1 << 30;

/// Where an edge stands among its siblings.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(Steps);

impl Key {
    /// The key of an edge that was added as part of its parent's source.
    pub fn implied(id: Id) -> Key {
        Key::below(&[], Step::new(0, Id::new(SiteId::NOBODY, id.counter)))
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

    pub fn is_implied(&self) -> bool {
        self.0
            .last()
            .is_some_and(|step| { step.site } == SiteId::NOBODY)
    }

    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    pub fn from_steps(steps: &[Step]) -> Key {
        Key(match steps {
            [only] => Steps::One(*only),
            _ => Steps::Many(steps.into()),
        })
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    /// The first of `len` consecutive keys between two neighbours, for the ids from `first` on.
    pub fn between(left: Option<&Key>, right: Option<&Key>, first: Id, len: u64) -> Key {
        let fits = |key: &Key| {
            left.is_none_or(|left| left < key) && right.is_none_or(|right| key.plus(len) <= *right)
        };
        let age = |key: Option<&Key>| key?.0.last()?.age(first.site);
        let forward = first.counter as i64;
        let kept_close = match (left, right) {
            (_, Some(next)) if age(right) > age(left) => Some(next.at(-forward - len as i64))
                .filter(fits)
                .or_else(|| left?.last_below(next.depth(), first).filter(fits)),
            (Some(previous), _) if age(left).is_some() => Some(previous.at(forward)).filter(fits),
            _ => None,
        };
        kept_close.unwrap_or_else(|| Key::descend(left, right, first))
    }

    /// This key's path with another last offset.
    fn at(&self, offset: i64) -> Key {
        let mut key = self.clone();
        if let Some(last) = key.0.last_mut() {
            last.offset = offset;
        }
        key
    }

    /// A key after all that other sites can put below this key's first `depth` steps.
    fn last_below(&self, depth: usize, first: Id) -> Option<Key> {
        Some(Key::below(self.0.get(..depth)?, Step::new(HUG, first)))
    }

    fn below(path: &[Step], step: Step) -> Key {
        Key(match path {
            [] => Steps::One(step),
            _ => Steps::Many(path.iter().copied().chain([step]).collect()),
        })
    }

    /// The shortest key between the neighbours whose last digit neither has at that depth.
    fn descend(left: Option<&Key>, right: Option<&Key>, first: Id) -> Key {
        let left = left.map_or(&[][..], |key| &key.0);
        let mut right = right.map_or(&[][..], |key| &key.0);
        let mut depth = 0;
        let digit = loop {
            match (left.get(depth), right.get(depth)) {
                (None, None) => break 0,
                (None, Some(r)) => break r.digit.saturating_sub(1).min(0),
                (Some(l), None) if l.digit < HUG - 1 => break (l.digit + 1).max(0),
                (Some(l), Some(r)) if r.digit.saturating_sub(l.digit) > 1 => {
                    break l.digit.midpoint(r.digit);
                }
                (l, r) if l != r => right = &[],
                _ => {}
            }
            depth += 1;
        };
        Key::below(&left[..depth], Step::new(digit, first))
    }

    /// A key so close after this one that what others put after this one concurrently comes later.
    pub fn hugged(&self, right: Option<&Key>, first: Id) -> Key {
        self.close_after(right, first, -HUG)
    }

    /// The same, but after what others put in this one's place.
    pub fn loosely_hugged(&self, right: Option<&Key>, first: Id) -> Key {
        self.close_after(right, first, 1 - HUG)
    }

    fn close_after(&self, right: Option<&Key>, first: Id, most: i32) -> Key {
        let below = right.and_then(|r| r.0.strip_prefix(&*self.0)?.first());
        let digit = below.map_or(most, |step| step.digit.saturating_sub(1).min(most));
        Key::below(&self.0, Step::new(digit, first))
    }

    /// A key so close before this one that what others put before this one concurrently comes earlier.
    pub fn hugged_before(&self, first: Id) -> Option<Key> {
        let offset = { self.0.last()?.offset }.checked_sub(1)?;
        self.at(offset).last_below(self.depth(), first)
    }

    pub(super) fn is_sound(&self) -> bool {
        let in_range = |step: &Step| {
            step.digit.unsigned_abs() < MAX_DIGIT && step.offset.unsigned_abs() < Id::MAX_COUNTER
        };
        !self.0.is_empty() && self.0.iter().all(in_range)
    }

    /// Gives the forward steps that `from.site` made since `from` to the site `to`.
    pub(super) fn rename(&mut self, from: Id, to: SiteId) {
        for step in self.0.iter_mut() {
            if { step.site } == from.site && step.offset >= from.counter as i64 {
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
                    let bytes = postcard::to_vec(&key).unwrap().len();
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
