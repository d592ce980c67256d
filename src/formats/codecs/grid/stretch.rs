//! Aligning the lines between two that are surely paired, blank ones included.

use std::collections::BTreeSet;
use std::ops::Range;

use super::axis::ENDLESS;
use super::book::Evidence;
use crate::syntax::{chain, common};

/// One value of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Feature {
    pub hash: u64,
    pub evidence: Evidence,
}

impl Feature {
    /// A name says more than a number, which may merely count the rows.
    pub fn weight(&self) -> u64 {
        if self.evidence == Evidence::Text {
            3
        } else {
            1
        }
    }
}

/// What is known of a line that has values.
#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub position: u32,
    /// Sorted.
    pub features: Vec<Feature>,
    pub hash: u64,
    /// How many of its values are no formulas, and the first of those.
    pub typed: usize,
    pub leading: Option<u64>,
    weight: u64,
}

impl Profile {
    pub fn new(position: u32) -> Profile {
        Profile {
            position,
            ..Profile::default()
        }
    }

    pub fn add(&mut self, hash: u64, evidence: Evidence) {
        let feature = Feature { hash, evidence };
        if evidence > Evidence::Formula {
            self.typed += 1;
            self.leading.get_or_insert(hash);
        }
        self.weight += feature.weight();
        self.hash = self.hash.wrapping_add(hash);
        self.features.push(feature);
    }

    pub fn texts(&self) -> impl Iterator<Item = u64> {
        let texts = self
            .features
            .iter()
            .filter(|feature| feature.evidence == Evidence::Text);
        texts.map(|feature| feature.hash)
    }

    pub fn finish(&mut self) {
        self.features.sort_unstable();
        self.hash = chain(self.hash, self.weight);
    }
}

/// The values that both lines have.
pub fn shared<'p>(a: &'p Profile, b: &'p Profile) -> impl Iterator<Item = &'p Feature> {
    let mut others = b.features.iter().peekable();
    a.features.iter().filter(move |&feature| {
        while others.next_if(|&other| other < feature).is_some() {}
        others.next_if_eq(&feature).is_some()
    })
}

/// Slots that follow each other before and after a save.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Diagonal {
    pub old: u32,
    pub new: u32,
    pub len: u32,
}

impl Diagonal {
    pub fn new(old: u32, new: u32, len: u32) -> Diagonal {
        Diagonal { old, new, len }
    }

    pub fn append_to(self, diagonals: &mut Vec<Diagonal>) {
        match diagonals.last_mut() {
            _ if self.len == 0 => {}
            Some(last) if (last.old + last.len, last.new + last.len) == (self.old, self.new) => {
                last.len = (last.len + self.len).min(ENDLESS);
            }
            _ => diagonals.push(self),
        }
    }
}

/// Two equal lines score `SAME`. An insertion with a deletion costs more than that, so it is not
/// assumed to save one edit; and typing into a blank line costs less than inserting one.
const SAME: i32 = 100;
const PAIRED: i32 = 5;
const GAP: i32 = -60;
const FILLED: i32 = -50;

/// How many values may be compared to align one stretch line by line.
const MOST_WORK: usize = 20_000_000;
/// How many lines at each end of an equal passage are left open, in a stretch too long for that.
const MARGIN: usize = 8;

#[derive(Clone, Copy)]
struct Side<'s> {
    lines: &'s [&'s Profile],
    start: u32,
    end: u32,
}

impl<'s> Side<'s> {
    fn new(lines: &'s [&'s Profile], range: Range<u32>) -> Side<'s> {
        let index = |position| lines.partition_point(|line| line.position < position);
        Side {
            lines: &lines[index(range.start)..index(range.end)],
            start: range.start,
            end: range.end,
        }
    }

    /// How many lines have to be looked at. Below the last value of a sheet, none do.
    fn len(&self) -> usize {
        let end = match self.end {
            ENDLESS => self
                .lines
                .last()
                .map_or(self.start, |last| last.position + 1),
            end => end,
        };
        (end - self.start) as usize
    }

    fn spread(&self) -> Vec<Option<&'s Profile>> {
        let mut all = vec![None; self.len()];
        for line in self.lines {
            all[(line.position - self.start) as usize] = Some(*line);
        }
        all
    }

    fn features(&self) -> usize {
        self.len()
            + self
                .lines
                .iter()
                .map(|line| line.features.len())
                .sum::<usize>()
    }
}

pub struct Stretch<'s> {
    old: Side<'s>,
    new: Side<'s>,
}

impl<'s> Stretch<'s> {
    pub fn new(
        old: &'s [&'s Profile],
        old_range: Range<u32>,
        new: &'s [&'s Profile],
        new_range: Range<u32>,
    ) -> Stretch<'s> {
        Stretch {
            old: Side::new(old, old_range),
            new: Side::new(new, new_range),
        }
    }

    fn is_endless(&self) -> bool {
        self.old.end == ENDLESS
    }

    fn is_small(&self) -> bool {
        let (old, new) = (self.old, self.new);
        old.len() * new.features() + new.len() * old.features() <= MOST_WORK
    }

    /// Appends the slots that stay, and notes the new lines whose pairing is a guess.
    pub fn align(&self, diagonals: &mut Vec<Diagonal>, doubtful: &mut BTreeSet<u32>) {
        if self.is_small() {
            return self.align_closely(diagonals, doubtful);
        }
        let mut done = (self.old.start, self.new.start);
        let end = Diagonal::new(self.old.end, self.new.end, 0);
        for passage in self.equal_passages().into_iter().chain([end]) {
            let (old, new) = (done.0..passage.old, done.1..passage.new);
            let piece = Stretch::new(self.old.lines, old, self.new.lines, new);
            if piece.is_small() {
                piece.align_closely(diagonals, doubtful);
            } else {
                piece.align_in_place(diagonals);
                if piece.old.len() != piece.new.len() && !piece.old.lines.is_empty() {
                    doubtful.extend(piece.new.lines.iter().map(|line| line.position));
                }
            }
            passage.append_to(diagonals);
            done = (passage.old + passage.len, passage.new + passage.len);
        }
    }

    fn align_in_place(&self, diagonals: &mut Vec<Diagonal>) {
        let len = match self.is_endless() {
            true => ENDLESS,
            false => self.old.len().min(self.new.len()) as u32,
        };
        Diagonal::new(self.old.start, self.new.start, len).append_to(diagonals);
    }

    /// Long passages that are equal. Where one borders on a shift, its equal lines are left out, since
    /// any of them may be the one that was inserted or deleted.
    fn equal_passages(&self) -> Vec<Diagonal> {
        let [a, b] = [self.old, self.new].map(|side| {
            let hashes = side
                .spread()
                .into_iter()
                .map(|line| line.map_or(0, |line| line.hash));
            hashes.collect::<Vec<u64>>()
        });
        let is_in_place = |pairs: usize| {
            let equal = a.iter().zip(&b).filter(|(x, y)| x == y).count();
            equal + 2 >= pairs && (self.is_endless() || a.len() == b.len())
        };
        let mut pairs = common(&a, &b);
        let is_shifted = !is_in_place(pairs.len());
        if !is_shifted {
            pairs = (0..a.len().min(b.len())).map(|at| (at, at)).collect();
        }
        let trim = |passage: &[(usize, usize)]| {
            let equal_to = |end: &(usize, usize), pair: &(usize, usize)| {
                is_shifted && a[pair.0] == a[end.0] && a[end.0] != 0
            };
            let (first, last) = (passage.first()?, passage.last()?);
            let head = passage
                .iter()
                .take_while(|pair| equal_to(first, pair))
                .count();
            let tail = passage
                .iter()
                .rev()
                .take_while(|pair| equal_to(last, pair))
                .count();
            let inner = passage.get(head + MARGIN..passage.len().checked_sub(tail + MARGIN)?)?;
            let &(i, j) = inner.first()?;
            let (old, new) = (self.old.start + i as u32, self.new.start + j as u32);
            Some(Diagonal::new(old, new, inner.len() as u32))
        };
        let passages = pairs.chunk_by(|x, y| (x.0 + 1, x.1 + 1) == *y);
        passages.filter_map(trim).collect()
    }

    fn align_closely(&self, diagonals: &mut Vec<Diagonal>, doubtful: &mut BTreeSet<u32>) {
        let is_blank = self.old.lines.is_empty() && self.new.lines.is_empty();
        if is_blank || self.old.len() == 0 || self.new.len() == 0 {
            return self.align_in_place(diagonals);
        }
        let table = Table::new(self.old.spread(), self.new.spread(), self.is_endless());
        let (early, late) = (table.path(true), table.path(false));
        let (old, new) = (self.old.start, self.new.start);
        for (j, (one, other)) in early.partners.iter().zip(&late.partners).enumerate() {
            let has_typed = |i: &Option<usize>| {
                i.and_then(|i| table.old[i])
                    .is_some_and(|line| line.typed > 0)
            };
            if one != other && has_typed(one) {
                doubtful.insert(new + j as u32);
            }
            if let Some(i) = one {
                Diagonal::new(old + *i as u32, new + j as u32, 1).append_to(diagonals);
            }
        }
        if self.is_endless() {
            let (i, j) = early.end;
            Diagonal::new(old + i as u32, new + j as u32, ENDLESS).append_to(diagonals);
        }
    }
}

/// The best score for the rest of both sides, from each pair of positions on.
struct Table<'s> {
    old: Vec<Option<&'s Profile>>,
    new: Vec<Option<&'s Profile>>,
    scores: Vec<i32>,
}

/// One of the best alignments.
struct Path {
    /// For each new line.
    partners: Vec<Option<usize>>,
    /// Where one side runs out.
    end: (usize, usize),
}

fn likeness(old: Option<&Profile>, new: Option<&Profile>) -> i32 {
    match (old, new) {
        (None, None) => 0,
        (Some(a), Some(b)) if a.hash == b.hash => PAIRED + SAME,
        (Some(a), Some(b)) => {
            // Mostly by the lesser line, since the other may just have been filled in.
            let common = SAME as u64 * shared(a, b).map(Feature::weight).sum::<u64>();
            let shares = 2 * common / a.weight.min(b.weight) + common / a.weight.max(b.weight);
            PAIRED + (shares / 3) as i32
        }
        _ => FILLED,
    }
}

impl<'s> Table<'s> {
    fn new(
        old: Vec<Option<&'s Profile>>,
        new: Vec<Option<&'s Profile>>,
        is_endless: bool,
    ) -> Table<'s> {
        let width = new.len() + 1;
        let mut scores = vec![0; (old.len() + 1) * width];
        let unpaired = |line| {
            if is_endless {
                likeness(line, None)
            } else {
                GAP
            }
        };
        for i in (0..=old.len()).rev() {
            for j in (0..width).rev() {
                let at = i * width + j;
                scores[at] = match (old.get(i), new.get(j)) {
                    (None, None) => 0,
                    (Some(&a), None) => scores[at + width] + unpaired(a),
                    (None, Some(&b)) => scores[at + 1] + unpaired(b),
                    (Some(&a), Some(&b)) => (scores[at + width + 1] + likeness(a, b))
                        .max(scores[at + width].max(scores[at + 1]) + GAP),
                };
            }
        }
        Table { old, new, scores }
    }

    /// The best alignment that pairs lines as early as it can, or as late.
    fn path(&self, pairs_early: bool) -> Path {
        let width = self.new.len() + 1;
        let (mut partners, mut i, mut j) = (vec![None; self.new.len()], 0, 0);
        while i < self.old.len() && j < self.new.len() {
            let at = i * width + j;
            let reaches =
                |step: usize, score: i32| self.scores[at + step] + score == self.scores[at];
            let pairs = reaches(width + 1, likeness(self.old[i], self.new[j]));
            match (reaches(width, GAP), reaches(1, GAP)) {
                (true, _) if !(pairs && pairs_early) => i += 1,
                (_, true) if !(pairs && pairs_early) => j += 1,
                _ => {
                    partners[j] = Some(i);
                    (i, j) = (i + 1, j + 1);
                }
            }
        }
        Path {
            partners,
            end: (i, j),
        }
    }
}
