//! The simplest ways to read a change to a list whose items say little, and where they disagree.
//!
//! A longest common subsequence knows only insertions and deletions. It reads `1 4 1 1` to `1 1 1 4`
//! as two items that moved, and so puts somebody's edit of the third item on the second. Here a
//! change in place is cheaper than that, and one block is cheaper than two. Where several readings
//! are equally cheap, the two outermost are compared, and what lies between them is doubtful.

use std::ops::Range;

use crate::syntax::{common, hunks};

/// What changing an item in place costs, where nothing speaks for or against it.
pub(super) const CHANGE: u32 = 100;
/// What filling an empty one costs.
pub(super) const FILL: u32 = 60;
/// What a block of insertions or deletions costs, and what each item of it does.
const BLOCK: u32 = 100;
const ITEM: u32 = 50;
/// Longer lists are read piece by piece.
const LONGEST: usize = 192;
const NEVER: u32 = u32::MAX / 4;

type Pairs = Vec<(usize, usize)>;
/// The cost of changing an old item into a new one that differs, if it can be.
pub(super) type Change<'c> = &'c dyn Fn(usize, usize) -> Option<u32>;

/// What to make of `a a` to `a a a`, where every reading gives the same items the same neighbours.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slides {
    /// The last is taken for the new one. Which empty line was added makes no difference.
    Harmless,
    /// In `10 5` to `10 3 10 5` it does, since the numbers count in pairs.
    Doubtful,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Reading {
    /// The items that are each other, equal or changed.
    pub pairs: Pairs,
    /// The old and new items of the stretches that can be read in several ways.
    pub doubtful: Vec<(Range<usize>, Range<usize>)>,
}

pub(super) fn read(a: &[u64], b: &[u64], change: Change, slides: Slides) -> Reading {
    if a.is_empty() || b.is_empty() {
        return Reading::default();
    }
    let [late, early] = if a.len() * b.len() <= LONGEST * LONGEST {
        cheapest(a, b, change)
    } else {
        by_pieces(a, b, change)
    };
    let mut others = early.iter().peekable();
    let mut pairs = late.clone();
    pairs.retain(|pair| {
        while others.next_if(|other| *other < pair).is_some() {}
        others.peek() == Some(&pair)
    });
    let mut doubtful = Vec::new();
    for (xs, ys) in hunks(&pairs, (a.len(), b.len())) {
        let [one, other] = [&late, &early].map(|reading| {
            let from = |i: usize| reading.partition_point(|pair| pair.0 < i);
            &reading[from(xs.start)..from(xs.end)]
        });
        let is_slide = one.iter().chain(other).all(|&(i, j)| a[i] == b[j]);
        if is_slide && (slides == Slides::Harmless || one == other) {
            pairs.extend(one);
        } else {
            doubtful.push((xs, ys));
        }
    }
    pairs.sort_unstable();
    Reading { pairs, doubtful }
}

/// How a reading ends.
const PAIR: usize = 0;
const DELETION: usize = 1;
const INSERTION: usize = 2;

/// The two outermost of the cheapest readings, by Gotoh's algorithm. The first has its insertions
/// and deletions late.
fn cheapest(a: &[u64], b: &[u64], change: Change) -> [Pairs; 2] {
    let at = |i: usize, j: usize| i * (b.len() + 1) + j;
    let step = |from: usize, to: usize| if from == to { ITEM } else { BLOCK + ITEM };
    let mut costs = vec![[NEVER; 3]; at(a.len(), b.len()) + 1];
    costs[0][PAIR] = 0;
    let least = |cell: [u32; 3]| cell[PAIR].min(cell[DELETION]).min(cell[INSERTION]);
    let extend = |cell: [u32; 3], to: usize| cell[to].min(least(cell) + BLOCK) + ITEM;
    for (i, j) in (0..=a.len()).flat_map(|i| (0..=b.len()).map(move |j| (i, j))) {
        if i > 0 && j > 0 {
            let cost = if a[i - 1] == b[j - 1] {
                Some(0)
            } else {
                change(i - 1, j - 1)
            };
            costs[at(i, j)][PAIR] =
                cost.map_or(NEVER, |cost| least(costs[at(i - 1, j - 1)]) + cost);
        }
        if i > 0 {
            costs[at(i, j)][DELETION] = extend(costs[at(i - 1, j)], DELETION);
        }
        if j > 0 {
            costs[at(i, j)][INSERTION] = extend(costs[at(i, j - 1)], INSERTION);
        }
    }
    let mut orders = [[INSERTION, PAIR, DELETION], [DELETION, PAIR, INSERTION]];
    if a.len() > b.len() {
        orders.reverse();
    }
    orders.map(|order| {
        let (mut i, mut j, mut pairs, mut next) = (a.len(), b.len(), Vec::new(), PAIR);
        while i > 0 && j > 0 {
            let cell = costs[at(i, j)];
            let cost = |&last: &usize| cell[last] + if next == PAIR { 0 } else { step(last, next) };
            next = order.into_iter().min_by_key(cost).unwrap_or(PAIR);
            i -= usize::from(next != INSERTION);
            j -= usize::from(next != DELETION);
            pairs.extend((next == PAIR).then_some((i, j)));
        }
        pairs.reverse();
        pairs
    })
}

/// For each place where one block may have been inserted or deleted, how many other items differ then.
pub(super) fn differences_by_place(a: &[u64], b: &[u64]) -> Vec<usize> {
    let len = a.len().min(b.len());
    let (x, y) = (&a[a.len() - len..], &b[b.len() - len..]);
    let mut count = x.iter().zip(y).filter(|(x, y)| x != y).count();
    let mut counts = vec![count];
    for index in 0..len {
        count = count + usize::from(a[index] != b[index]) - usize::from(x[index] != y[index]);
        counts.push(count);
    }
    counts
}

/// The pairs of two lists of these lengths, if the one block is at `place`.
pub(super) fn around_block(
    place: usize,
    (a, b): (usize, usize),
) -> impl Iterator<Item = (usize, usize)> {
    let len = a.min(b);
    (0..place)
        .zip(0..place)
        .chain((a - len + place..a).zip(b - len + place..))
}

/// Long lists are read as one block and changes in place, unless a common subsequence explains
/// them better. Then that says where to cut them.
fn by_pieces(a: &[u64], b: &[u64], change: Change) -> [Pairs; 2] {
    let (guide, lengths) = (common(a, b), (a.len(), b.len()));
    let block = |len: usize| {
        if len == 0 {
            0
        } else {
            BLOCK as usize + ITEM as usize * len
        }
    };
    let cost = |(xs, ys): &(Range<usize>, Range<usize>)| {
        CHANGE as usize * xs.len().min(ys.len()) + block(xs.len().abs_diff(ys.len()))
    };
    let by_guide: usize = hunks(&guide, lengths).iter().map(cost).sum();
    let (in_place, differing) = one_block(a, b, change);
    if CHANGE as usize * differing + block(a.len().abs_diff(b.len())) <= by_guide {
        return in_place;
    }
    let (mut readings, mut done) = ([Vec::new(), Vec::new()], (0, 0));
    // A cut has equal items on both sides if possible, so that a block is seen with its surroundings.
    let is_amid_equals = |index: usize| {
        let around = guide.get(index.saturating_sub(8)).zip(guide.get(index + 8));
        around.is_some_and(|(from, to)| (to.0 - from.0, to.1 - from.1) == (16, 16))
    };
    for (index, &(i, j)) in guide.iter().chain([&lengths]).enumerate() {
        let len = (i - done.0).max(j - done.1);
        if index == guide.len() || len > LONGEST / 2 || (len > LONGEST / 8 && is_amid_equals(index))
        {
            let (x, y) = (&a[done.0..i], &b[done.1..j]);
            let change = |i, j| change(done.0 + i, done.1 + j);
            let piece = if x == y || x.len() * y.len() > LONGEST * LONGEST {
                one_block(x, y, &change).0
            } else {
                cheapest(x, y, &change)
            };
            for (reading, pairs) in readings.iter_mut().zip(piece) {
                reading.extend(pairs.into_iter().map(|(i, j)| (done.0 + i, done.1 + j)));
            }
            done = (i, j);
        }
    }
    readings
}

/// The two outermost of the best readings with one block, and how many items they change.
fn one_block(a: &[u64], b: &[u64], change: Change) -> ([Pairs; 2], usize) {
    let counts = differences_by_place(a, b);
    let least = counts.iter().copied().min().unwrap_or(0);
    let is_best = |&count: &usize| count == least;
    let places = [
        counts.iter().rposition(is_best),
        counts.iter().position(is_best),
    ];
    let readings = places.map(|place| {
        around_block(place.unwrap_or(0), (a.len(), b.len()))
            .filter(|&(i, j)| a[i] == b[j] || change(i, j).is_some())
            .collect()
    });
    (readings, least)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reading(a: &str, b: &str, slides: Slides) -> Reading {
        let [a, b] = [a, b].map(|text| text.bytes().map(u64::from).collect::<Vec<_>>());
        read(&a, &b, &|_, _| Some(CHANGE), slides)
    }

    #[test]
    fn a_change_in_place_is_simpler_than_two_moves() {
        for rest in [0, 400] {
            let [a, b] = ["14111", "11141"].map(|start| start.to_owned() + &"1".repeat(rest));
            let pairs = reading(&a, &b, Slides::Doubtful).pairs;
            assert_eq!(pairs, (0..a.len()).zip(0..).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_slide_is_a_doubt_only_where_it_matters() {
        assert_eq!(
            reading("xaay", "xaaay", Slides::Harmless).pairs,
            [(0, 0), (1, 1), (2, 2), (3, 4)]
        );
        assert_eq!(
            reading("xaaay", "xaay", Slides::Harmless).pairs,
            [(0, 0), (1, 1), (2, 2), (4, 3)]
        );
        assert_eq!(
            reading("0150", "013150", Slides::Doubtful).doubtful,
            [(1..2, 1..4)]
        );
    }

    #[test]
    fn either_of_two_items_may_be_the_new_one() {
        let Reading { pairs, doubtful } = reading("a...b", "aX..Yb", Slides::Harmless);
        assert_eq!(
            (pairs, doubtful),
            (vec![(0, 0), (4, 5)], vec![(1..4, 1..5)])
        );
    }

    #[test]
    fn a_long_list_is_followed_through_several_blocks() {
        let mut rng = fastrand::Rng::with_seed(1);
        let a: String = (0..3000).map(|_| rng.digit(10)).collect();
        let b = [&a[..500], "xy", &a[500..2000], &a[2010..]].concat();
        let pairs = reading(&a, &b, Slides::Harmless).pairs;
        assert!(
            pairs.len() == 2990 && pairs.contains(&(1000, 1002)) && pairs.contains(&(2500, 2492))
        );
    }
}
