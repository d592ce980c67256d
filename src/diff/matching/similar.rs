//! Which of many subtrees are most alike, without comparing every pair.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::features::{Features, Likeness};

/// Up to this many pairs are all compared.
const FEW_PAIRS: usize = 400;
/// A value that more subtrees than this share says little about which belong together.
const COMMON: usize = 12;
/// How many likely partners are compared with each subtree.
const LIKELY: usize = 4;
/// By how many percent a pair has to beat its rivals.
const MARGIN: usize = 10;

/// Pairs the nodes of two lists, the most alike first, as far as `accepts` their likeness.
///
/// A record that is about as like two others is paired with neither, and left to its position. Prose
/// is the exception: either half of a split paragraph will do, since the other's words are found too.
pub(super) fn best_pairs(
    old: &[&Features],
    new: &[&Features],
    accepts: impl Fn(&Features, &Features, Likeness) -> bool,
) -> Vec<(usize, usize)> {
    let mut scored = Vec::new();
    let mut rivals = [old.len(), new.len()].map(|len| vec![Vec::new(); len]);
    for (i, j) in candidates(old, new) {
        let likeness = old[i].likeness(new[j]);
        if accepts(old[i], new[j], likeness) {
            scored.push((Reverse(likeness.share), i.abs_diff(j), i, j));
            rivals[0][i].push((j, likeness.share));
            rivals[1][j].push((i, likeness.share));
        }
    }
    scored.sort_unstable();
    let (mut old_taken, mut new_taken) = (vec![false; old.len()], vec![false; new.len()]);
    let mut pairs = Vec::new();
    for (Reverse(share), _, i, j) in scored {
        let is_alone = |rivals: &[(usize, usize)], taken: &[bool]| {
            let close = rivals
                .iter()
                .filter(|&&(other, theirs)| !taken[other] && theirs + MARGIN > share);
            close.count() == 1
        };
        let is_clear =
            || is_alone(&rivals[0][i], &new_taken) && is_alone(&rivals[1][j], &old_taken);
        if !old_taken[i] && !new_taken[j] && (old[i].is_prose || is_clear()) {
            (old_taken[i], new_taken[j]) = (true, true);
            pairs.push((old[i].node, new[j].node));
        }
    }
    pairs
}

fn candidates(old: &[&Features], new: &[&Features]) -> Vec<(usize, usize)> {
    if old.len() * new.len() <= FEW_PAIRS {
        return (0..old.len())
            .flat_map(|i| (0..new.len()).map(move |j| (i, j)))
            .collect();
    }
    let mut holders: Vec<(u64, u32)> = new
        .iter()
        .zip(0..)
        .flat_map(|(features, j)| features.hashes().map(move |value| (value, j)))
        .collect();
    holders.sort_unstable();
    holders.dedup();
    let mut pairs = Vec::new();
    let mut votes: HashMap<u32, usize> = HashMap::default();
    for (i, features) in old.iter().enumerate() {
        for value in features.hashes() {
            let from = &holders[holders.partition_point(|&(other, _)| other < value)..];
            if from.get(COMMON).is_none_or(|&(other, _)| other != value) {
                from.iter()
                    .take_while(|&&(other, _)| other == value)
                    .for_each(|&(_, j)| *votes.entry(j).or_default() += 1);
            }
        }
        let mut likely: Vec<(usize, u32)> = votes.drain().map(|(j, count)| (count, j)).collect();
        likely.sort_unstable();
        pairs.extend(
            likely
                .iter()
                .rev()
                .take(LIKELY)
                .map(|&(_, j)| (i, j as usize)),
        );
    }
    pairs
}
