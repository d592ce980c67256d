//! Aligning two sequences of token hashes.

use std::ops::Range;

use foldhash::HashMap;
use imara_diff::{Algorithm, Diff, Token};

/// Longer sequences are first anchored on what is unique in both, since Myers' algorithm is
/// slow on a shuffle.
const ANCHOR_ABOVE: usize = 2000;

/// The index pairs of a long common subsequence, in order.
pub fn common(a: &[u64], b: &[u64]) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    let mut done = (0, 0);
    let anchors = if a.len() + b.len() > ANCHOR_ABOVE {
        anchors(a, b)
    } else {
        Vec::new()
    };
    for (i, j) in anchors.into_iter().chain([(a.len(), b.len())]) {
        myers(&a[done.0..i], &b[done.1..j], |x, y| {
            pairs.push((done.0 + x, done.1 + y))
        });
        if i < a.len() {
            pairs.push((i, j));
        }
        done = (i + 1, j + 1);
    }
    pairs
}

fn anchors(a: &[u64], b: &[u64]) -> Vec<(usize, usize)> {
    let mut found: HashMap<u64, [(u32, u32); 2]> = HashMap::default();
    for (side, hashes) in [a, b].into_iter().enumerate() {
        for (index, &hash) in hashes.iter().enumerate() {
            let (count, at) = &mut found.entry(hash).or_default()[side];
            (*count, *at) = (*count + 1, index as u32);
        }
    }
    let unique = |hash| match found[hash] {
        [(1, i), (1, j)] => Some((i as usize, j as usize)),
        _ => None,
    };
    let pairs: Vec<(usize, usize)> = a.iter().filter_map(unique).collect();
    let order: Vec<usize> = pairs.iter().map(|&(_, j)| j).collect();
    increasing(&order)
        .into_iter()
        .map(|index| pairs[index])
        .collect()
}

fn myers(a: &[u64], b: &[u64], mut pair: impl FnMut(usize, usize)) {
    if a.is_empty() || b.is_empty() {
        return;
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
        .for_each(|(i, j)| pair(i, j));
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
}
