//! Aligning two sequences of token hashes.
//!
//! The view pairs twins with [`common`], so its result is part of the stored format. That is why
//! `imara-diff` is pinned, and why a test holds a digest of its answers.

use std::ops::Range;

use foldhash::HashMap;
use imara_diff::{Algorithm, Diff, Token};

use super::digest::chain;

/// Longer sequences are first anchored on what is unique in both, since Myers' algorithm is
/// slow on a shuffle.
const ANCHOR_ABOVE: usize = 2000;
/// The most items that differ which `imara-diff` is given at once. Its time is quadratic where
/// there are few distinct items.
const MOST_AT_ONCE: usize = 8192;
/// How many items in a row make an anchor where single items are never unique.
const SHINGLE: usize = 32;
/// How many items of each sequence are compared at a time where nothing is unique.
const WINDOW: usize = 512;

type Pairs = Vec<(usize, usize)>;

/// The index pairs of a long common subsequence, in order. The time is about linear.
pub fn common(a: &[u64], b: &[u64]) -> Pairs {
    let anchors = if a.len() + b.len() > ANCHOR_ABOVE {
        unique_in_order(a, b, |_| true)
    } else {
        Vec::new()
    };
    fill(a, b, anchors, |a, b| bounded(a, b, by_shingles))
}

/// The `anchors`, with the pairs that `align` finds between them.
fn fill(a: &[u64], b: &[u64], anchors: Pairs, align: impl Fn(&[u64], &[u64]) -> Pairs) -> Pairs {
    let mut pairs = Vec::new();
    let mut done = (0, 0);
    for (i, j) in anchors.into_iter().chain([(a.len(), b.len())]) {
        let within = align(&a[done.0..i], &b[done.1..j]);
        pairs.extend(within.into_iter().map(|(x, y)| (done.0 + x, done.1 + y)));
        if i < a.len() {
            pairs.push((i, j));
        }
        done = (i + 1, j + 1);
    }
    pairs
}

/// How many items two sequences start with alike, and how many of the rest they end with alike.
pub fn equal_ends<T: PartialEq>(a: &[T], b: &[T]) -> (usize, usize) {
    let head = a.iter().zip(b).take_while(|(x, y)| x == y).count();
    let backwards = a[head..].iter().rev().zip(b[head..].iter().rev());
    (head, backwards.take_while(|(x, y)| x == y).count())
}

/// Aligns by Myers' algorithm, or by `otherwise` if too much lies between the equal ends.
fn bounded(a: &[u64], b: &[u64], otherwise: fn(&[u64], &[u64]) -> Pairs) -> Pairs {
    let (head, tail) = equal_ends(a, b);
    let (x, y) = (&a[head..a.len() - tail], &b[head..b.len() - tail]);
    let middle = if x.len() + y.len() <= MOST_AT_ONCE {
        myers(x, y)
    } else {
        otherwise(x, y)
    };
    (0..head)
        .zip(0..head)
        .chain(middle.into_iter().map(|(i, j)| (head + i, head + j)))
        .chain((a.len() - tail..a.len()).zip(b.len() - tail..))
        .collect()
}

/// In a long list of digits no item is unique, but most runs of them are.
fn by_shingles(a: &[u64], b: &[u64]) -> Pairs {
    let shingles = |items: &[u64]| -> Vec<u64> {
        let runs = items.windows(SHINGLE);
        runs.map(|run| run.iter().copied().fold(0, chain)).collect()
    };
    let anchors = unique_in_order(&shingles(a), &shingles(b), |_| true);
    fill(a, b, anchors, |a, b| bounded(a, b, by_windows))
}

/// Goes through both sequences at a pace that ends them together. Of each window's pairs only those
/// in its first half are kept, since the later ones were chosen without seeing what follows.
fn by_windows(a: &[u64], b: &[u64]) -> Pairs {
    let (mut pairs, mut i, mut j) = (Vec::new(), 0, 0);
    while i < a.len() && j < b.len() {
        let (x, y) = (&a[i..], &b[j..]);
        let longer = x.len().max(y.len());
        let share = |rest: &[u64]| (WINDOW * rest.len()).div_ceil(longer).min(rest.len());
        let half = (share(x).div_ceil(2), share(y).div_ceil(2));
        let mut found = myers(&x[..WINDOW.min(x.len())], &y[..WINDOW.min(y.len())]);
        found.retain(|&(p, q)| longer <= WINDOW || p.max(q) < WINDOW / 2);
        let step = match found.last() {
            Some(&(p, q)) if p.max(q) >= WINDOW / 8 => (p + 1, q + 1),
            last => last.map_or(half, |&(p, q)| (half.0.max(p + 1), half.1.max(q + 1))),
        };
        pairs.extend(found.into_iter().map(|(p, q)| (i + p, j + q)));
        (i, j) = (i + step.0, j + step.1);
    }
    pairs
}

/// The most pairs of items that occur once in each sequence and keep their order. Only those
/// count whose index in `a` passes the test.
pub fn unique_in_order(a: &[u64], b: &[u64], counts: impl Fn(usize) -> bool) -> Pairs {
    let mut found: HashMap<u64, [(u32, u32); 2]> = HashMap::default();
    for (side, hashes) in [a, b].into_iter().enumerate() {
        for (index, &hash) in hashes.iter().enumerate() {
            let (count, at) = &mut found.entry(hash).or_default()[side];
            (*count, *at) = (*count + 1, index as u32);
        }
    }
    let unique = |hash| match found[hash] {
        [(1, i), (1, j)] if counts(i as usize) => Some((i as usize, j as usize)),
        _ => None,
    };
    let pairs: Vec<(usize, usize)> = a.iter().filter_map(unique).collect();
    let order: Vec<usize> = pairs.iter().map(|&(_, j)| j).collect();
    increasing(&order)
        .into_iter()
        .map(|index| pairs[index])
        .collect()
}

fn myers(a: &[u64], b: &[u64]) -> Pairs {
    if a.is_empty() || b.is_empty() {
        return Vec::new();
    }
    let mut numbers: HashMap<u64, u32> = HashMap::default();
    let mut intern = |&hash: &u64| {
        let next = numbers.len() as u32;
        Token(*numbers.entry(hash).or_insert(next))
    };
    let (before, after): (Vec<Token>, Vec<Token>) = (
        a.iter().map(&mut intern).collect(),
        b.iter().map(&mut intern).collect(),
    );
    let mut diff = Diff::default();
    diff.compute_with(Algorithm::Myers, &before, &after, numbers.len() as u32);
    let kept = (0..a.len()).filter(|&i| !diff.is_removed(i as u32));
    kept.zip((0..b.len()).filter(|&j| !diff.is_added(j as u32)))
        .collect()
}

/// Where `inner` first occurs in `outer`, in linear time.
pub fn find(outer: &[u64], inner: &[u64]) -> Option<usize> {
    let bytes = |hashes: &[u64]| {
        hashes
            .iter()
            .flat_map(|hash| hash.to_le_bytes())
            .collect::<Vec<u8>>()
    };
    memchr::memmem::find_iter(&bytes(outer), &bytes(inner))
        .find(|at| at % 8 == 0)
        .map(|at| at / 8)
}

/// The indices of a longest strictly increasing subsequence.
pub fn increasing<T: Ord>(values: &[T]) -> Vec<usize> {
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = vec![usize::MAX; values.len()];
    for (index, value) in values.iter().enumerate() {
        let extends = ends.last().is_none_or(|&last| values[last] < *value);
        let length = if extends {
            ends.len()
        } else {
            ends.partition_point(|&end| values[end] < *value)
        };
        previous[index] = length
            .checked_sub(1)
            .map_or(usize::MAX, |before| ends[before]);
        match ends.get_mut(length) {
            Some(end) => *end = index,
            None => ends.push(index),
        }
    }
    let back = std::iter::successors(ends.last().copied(), |&index| {
        Some(previous[index]).filter(|&p| p != usize::MAX)
    });
    let mut chain: Vec<usize> = back.collect();
    chain.reverse();
    chain
}

/// What lies between increasing `pairs` of two sequences of these lengths, where anything does.
pub fn hunks(
    pairs: &[(usize, usize)],
    lengths: (usize, usize),
) -> Vec<(Range<usize>, Range<usize>)> {
    let mut done = (0, 0);
    let between = pairs.iter().chain([&lengths]).map(|&(i, j)| {
        let hunk = (done.0..i, done.1..j);
        done = (i + 1, j + 1);
        hunk
    });
    between
        .filter(|(a, b)| !a.is_empty() || !b.is_empty())
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_moved_item_leaves_the_rest_in_order() {
        assert_eq!(increasing(&[1, 2, 9, 3, 4]), [0, 1, 3, 4]);
        for len in [5, 3000] {
            let a: Vec<u64> = (0..len).collect();
            let b: Vec<u64> = (1..len).chain([0]).collect();
            let len = len as usize;
            assert_eq!(
                hunks(&common(&a, &b), (len, len)),
                [(0..1, 0..0), (len..len, len - 1..len)]
            );
        }
    }

    fn random(rng: &mut fastrand::Rng, len: usize, distinct: u64) -> Vec<u64> {
        (0..len).map(|_| rng.u64(..distinct)).collect()
    }

    /// How many pairs `common` finds, once it is checked that they are a common subsequence.
    fn kept(a: &[u64], b: &[u64]) -> usize {
        let pairs = common(a, b);
        assert!(pairs.iter().all(|&(i, j)| a[i] == b[j]));
        assert!(pairs.is_sorted_by(|x, y| x.0 < y.0 && x.1 < y.1));
        pairs.len()
    }

    #[test]
    fn long_sequences_of_few_values_keep_what_they_share() {
        let a = random(&mut fastrand::Rng::with_seed(1), 20_000, 4);
        let replaced: Vec<u64> = a.iter().map(|&v| if v == 0 { 9 } else { v }).collect();
        let unchanged = a.iter().filter(|&&v| v != 0).count();
        assert!(kept(&a, &replaced) * 100 >= unchanged * 97);
        let cut = [&[7], &a[..3000], &a[9000..], &[7]].concat();
        assert_eq!(kept(&a, &cut), 14_000);
        assert_eq!(kept(&a, &[8; 9000]), 0);
        assert_eq!(kept(&[8, 9], &a), 0);
    }

    /// If this fails, the view shows other bytes for the same facts, which needs a new format.
    #[test]
    fn the_pairs_are_those_of_the_format() {
        let mut digest = 0;
        for (len, distinct) in [(9, 3), (60, 5), (700, 40), (1500, 900), (6000, 3)] {
            let [a, b] = [1, 2].map(|seed| {
                let items = (0..len).map(|index| chain(seed, index) % distinct);
                items.collect::<Vec<_>>()
            });
            for (i, j) in common(&a, &b) {
                digest = chain(chain(digest, i as u64), j as u64);
            }
        }
        assert_eq!(digest, 495_745_024_366_974_411);
    }
}
