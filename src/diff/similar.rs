//! How alike two subtrees are, and which of many are most alike, without comparing every pair.

use foldhash::HashMap;

use super::side::Side;
use crate::syntax::{Kind, Mode};

/// How many tokens of a subtree are looked at.
const SAMPLE: usize = 600;
/// Up to this many pairs are all compared.
const FEW_PAIRS: usize = 400;
/// A value that more subtrees than this share says little about which belong together.
const COMMON: usize = 12;
/// How many likely partners are compared with each subtree.
const LIKELY: usize = 4;

/// The values and words in a subtree, apart from its key.
pub(super) struct Features {
    pub node: usize,
    pub key: Option<u64>,
    pub is_leaf: bool,
    pub is_prose: bool,
    values: Vec<u64>,
}

impl Features {
    pub fn of(side: &Side, node: usize) -> Features {
        let top = side.token(node);
        let keys = if top.kind == Kind::Element {
            side.digests.key_attributes(&side.shape(node))
        } else {
            Vec::new()
        };
        let mut features = Features {
            node,
            key: side.key(node),
            is_leaf: true,
            is_prose: false,
            values: Vec::new(),
        };
        side.digests.survey(top, SAMPLE, |parent, token| {
            features.is_leaf &= token.kind != Kind::Element;
            features.is_prose |= token.kind == Kind::Word && parent == top;
            let is_remark = parent.kind == Kind::Comment && parent != top;
            if matches!(token.kind, Kind::Word | Kind::Attribute | Kind::Declaration)
                && !keys.contains(&token)
                && !is_remark
            {
                features
                    .values
                    .push(side.digests.hash(token, Mode::Content));
            }
        });
        if top.kind == Kind::Declaration {
            features.values = side
                .body(node)
                .split_ascii_whitespace()
                .map(|word| crate::syntax::hash(0, word))
                .collect();
        }
        features.values.sort_unstable();
        features
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether both have a key, and not the same one.
    pub fn keys_differ(&self, other: &Features) -> bool {
        self.key.zip(other.key).is_some_and(|(a, b)| a != b)
    }

    /// The share of values that the two have in common, in percent. One that holds nearly all of
    /// the other is half like it, however much more it holds.
    pub fn likeness(&self, other: &Features) -> usize {
        let (mut shared, mut theirs) = (0, other.values.iter().peekable());
        for value in &self.values {
            while theirs.next_if(|their| *their < value).is_some() {}
            shared += usize::from(theirs.next_if(|their| *their == value).is_some());
        }
        let smaller = self.len().min(other.len());
        let has_grown = smaller >= 8 && 10 * shared >= 9 * smaller;
        (200 * shared)
            .checked_div(self.len() + other.len())
            .unwrap_or(100)
            .max(if has_grown { 50 } else { 0 })
    }
}

/// Pairs the nodes of two lists, the most alike first, as far as `accepts` their likeness.
pub(super) fn best_pairs(
    old: &[Features],
    new: &[Features],
    accepts: impl Fn(&Features, &Features, usize) -> bool,
) -> Vec<(usize, usize)> {
    let mut scored = Vec::new();
    for (i, j) in candidates(old, new) {
        let likeness = old[i].likeness(&new[j]);
        if accepts(&old[i], &new[j], likeness) {
            scored.push((std::cmp::Reverse(likeness), i.abs_diff(j), i, j));
        }
    }
    scored.sort_unstable();
    let (mut old_taken, mut new_taken) = (vec![false; old.len()], vec![false; new.len()]);
    let mut pairs = Vec::new();
    for (_, _, i, j) in scored {
        if !old_taken[i] && !new_taken[j] {
            (old_taken[i], new_taken[j]) = (true, true);
            pairs.push((old[i].node, new[j].node));
        }
    }
    pairs
}

fn candidates(old: &[Features], new: &[Features]) -> Vec<(usize, usize)> {
    if old.len() * new.len() <= FEW_PAIRS {
        return (0..old.len())
            .flat_map(|i| (0..new.len()).map(move |j| (i, j)))
            .collect();
    }
    let mut holders: Vec<(u64, u32)> = new
        .iter()
        .zip(0..)
        .flat_map(|(features, j)| features.values.iter().map(move |&value| (value, j)))
        .collect();
    holders.sort_unstable();
    holders.dedup();
    let mut pairs = Vec::new();
    let mut votes: HashMap<u32, usize> = HashMap::default();
    for (i, features) in old.iter().enumerate() {
        for &value in &features.values {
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
        if old.len() == new.len() {
            pairs.push((i, i));
        }
    }
    pairs
}
