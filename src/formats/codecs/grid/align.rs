//! Which row or column of a saved sheet is which of the sheet that it was saved over.
//!
//! Lines that are unique, or that share most of what is rare in them, are paired wherever they
//! stand. The stretches between those are aligned by likeness, where a change in place goes before
//! an insertion with a deletion. Where two readings are equally good, the lines are given out as new.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::axis::ENDLESS;
use super::book::Evidence;
use super::reference::Direction;
use super::stretch::{Diagonal, Profile, Stretch, shared};
use crate::syntax::{chain, increasing};

/// A cell that has a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub gist: u64,
    pub evidence: Evidence,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Alignment {
    /// The slots that stay, in order. The last is endless.
    pub diagonals: Vec<Diagonal>,
    /// The old position of each line that left its slot, by its new one.
    moved: BTreeMap<u32, u32>,
    vacated: BTreeSet<u32>,
    /// New lines that are not to be taken for the line that had their slot.
    renewed: BTreeSet<u32>,
}

/// A stretch of lines, before and after.
type Window = [Range<u32>; 2];

/// A gap wider than this is taken for a move, since each inserted line is stored.
const MOST_INSERTED_BLANKS: u32 = 4096;

impl Alignment {
    pub fn unchanged() -> Alignment {
        Alignment {
            diagonals: vec![Diagonal::new(0, 0, ENDLESS)],
            moved: BTreeMap::new(),
            vacated: BTreeSet::new(),
            renewed: BTreeSet::new(),
        }
    }

    /// The old position of the slot that is now at `new`.
    pub fn slot_of(&self, new: u32) -> Option<u32> {
        let after = self
            .diagonals
            .partition_point(|diagonal| diagonal.new <= new);
        let diagonal = self.diagonals[after.checked_sub(1)?];
        (new - diagonal.new < diagonal.len).then(|| diagonal.old + (new - diagonal.new))
    }

    /// The old position of the line that is now at `new`, or that it took the place of.
    fn predecessor(&self, new: u32) -> Option<u32> {
        let in_slot = || self.slot_of(new).filter(|old| !self.vacated.contains(old));
        self.moved.get(&new).copied().or_else(in_slot)
    }

    /// The old position of the line that is now at `new`.
    pub fn line_of(&self, new: u32) -> Option<u32> {
        self.predecessor(new)
            .filter(|_| !self.renewed.contains(&new))
    }

    /// The alignments of rows and of columns. Each helps to find the other.
    pub fn of_sheet(old: &[Entry], new: &[Entry]) -> [Alignment; 2] {
        if old == new || old.is_empty() || new.is_empty() {
            return [Alignment::unchanged(), Alignment::unchanged()];
        }
        let align = |direction, across: Option<&Alignment>| {
            Alignment::of(profiles([old, new], direction, across), across.is_some())
        };
        let rough = align(Direction::Columns, None);
        let rows = align(Direction::Rows, Some(&rough));
        let used = |entries: &[Entry]| entries.iter().map(|entry| entry.column).max();
        if rough == Alignment::unchanged() && used(old) == used(new) {
            return [rows, rough];
        }
        let columns = align(Direction::Columns, Some(&rows));
        if columns == rough {
            return [rows, columns];
        }
        [align(Direction::Rows, Some(&columns)), columns]
    }

    /// `is_placed` says that a value counts with the line across it.
    fn of([old, new]: [Vec<Profile>; 2], is_placed: bool) -> Alignment {
        let pairs = sure_pairs(&old, &new);
        let at = |&(i, j): &(usize, usize)| (old[i].position, new[j].position);
        let pairs: Vec<(u32, u32)> = pairs.iter().map(at).collect();
        let mut alignment = Alignment {
            diagonals: Vec::new(),
            ..Alignment::unchanged()
        };
        let (anchors, sorted) = alignment.set_moves_aside(&pairs);
        let is_sorted = |side: usize, position: u32| {
            let index = sorted.partition_point(|window| window[side].end <= position);
            sorted
                .get(index)
                .is_some_and(|window| window[side].contains(&position))
        };
        let stays = |line: &&Profile| {
            !alignment.vacated.contains(&line.position) && !is_sorted(0, line.position)
        };
        let old_staying: Vec<&Profile> = old.iter().filter(stays).collect();
        let mut new_staying = Vec::new();
        for line in new
            .iter()
            .filter(|line| !alignment.moved.contains_key(&line.position))
        {
            match is_sorted(1, line.position) {
                true => drop(alignment.renewed.insert(line.position)),
                false => new_staying.push(line),
            }
        }
        let mut done = (0, 0);
        for anchor in anchors.into_iter().map(Some).chain([None]) {
            if anchor != Some(done) {
                let end = anchor.unwrap_or((ENDLESS, ENDLESS));
                let stretch =
                    Stretch::new(&old_staying, done.0..end.0, &new_staying, done.1..end.1);
                stretch.align(&mut alignment.diagonals, &mut alignment.renewed);
            }
            if let Some((i, j)) = anchor {
                Diagonal::new(i, j, 1).append_to(&mut alignment.diagonals);
                done = (i + 1, j + 1);
            }
        }
        if alignment.inserted() > new.len() as u32 + MOST_INSERTED_BLANKS {
            alignment.keep_slots(&new);
        }
        if is_placed {
            alignment.renew_torn(&old, &new);
        }
        alignment.renew_rewritten(&old, &new, &pairs);
        alignment
    }

    /// Notes the pairs that are out of order. Returns the others, and the old and new stretches that
    /// were sorted. A few lines that jump over many take their slots along; a sort leaves them.
    fn set_moves_aside(&mut self, pairs: &[(u32, u32)]) -> (Vec<(u32, u32)>, Vec<Window>) {
        /// How many lines a window needs for each block that moved, not to count as sorted.
        const LINES_PER_MOVE: usize = 6;
        let mut least_after = vec![u32::MAX; pairs.len() + 1];
        for (index, pair) in pairs.iter().enumerate().rev() {
            least_after[index] = least_after[index + 1].min(pair.1);
        }
        let (mut anchors, mut sorted, mut start, mut most) = (Vec::new(), Vec::new(), 0, 0);
        for (index, pair) in pairs.iter().enumerate() {
            most = most.max(pair.1);
            if most > least_after[index + 1] {
                continue;
            }
            let (window, least) = (&pairs[start..=index], least_after[start]);
            start = index + 1;
            if let [only] = window {
                anchors.push(*only);
                continue;
            }
            let order: Vec<u32> = window.iter().map(|pair| pair.1).collect();
            let mut stays = vec![false; window.len()];
            increasing(&order)
                .into_iter()
                .for_each(|at| stays[at] = true);
            let starts_block = |&at: &usize| {
                !stays[at] && (at == 0 || stays[at - 1] || order[at] != order[at - 1] + 1)
            };
            if (0..window.len()).filter(starts_block).count() * LINES_PER_MOVE > window.len() {
                stays.fill(false);
                sorted.push([window[0].0..pair.0 + 1, least..most + 1]);
            }
            for (&(old, new), stays) in window.iter().zip(stays) {
                match stays {
                    true => anchors.push((old, new)),
                    false => self.note_move(old, new),
                }
            }
        }
        (anchors, sorted)
    }

    fn note_move(&mut self, old: u32, new: u32) {
        self.moved.insert(new, old);
        self.vacated.insert(old);
    }

    fn inserted(&self) -> u32 {
        let kept: u32 = self.diagonals.iter().rev().skip(1).map(|d| d.len).sum();
        self.diagonals.last().map_or(0, |last| last.new - kept)
    }

    /// Says the same about the lines, with no slot inserted or deleted.
    fn keep_slots(&mut self, new: &[Profile]) {
        let shifted = std::mem::replace(self, Alignment::unchanged());
        for line in new {
            match shifted.line_of(line.position) {
                Some(old) => self.note_move(old, line.position),
                None => drop(self.renewed.insert(line.position)),
            }
        }
    }

    /// The lines that differ from what they were, each after that.
    fn changed<'p>(
        &self,
        old: &'p [Profile],
        new: &'p [Profile],
    ) -> Vec<(&'p Profile, &'p Profile)> {
        let with_former = |line: &'p Profile| {
            let position = self.line_of(line.position)?;
            let index = old
                .binary_search_by_key(&position, |line| line.position)
                .ok()?;
            (old[index].hash != line.hash).then_some((&old[index], line))
        };
        new.iter().filter_map(with_former).collect()
    }

    /// A line that has handed a unique text to another, and taken one from another, is torn: only
    /// some of its cells were shifted or sorted. Nothing says which half someone else's edit belongs to.
    fn renew_torn(&mut self, old: &[Profile], new: &[Profile]) {
        let changed = self.changed(old, new);
        if changed.len() < 2 {
            return;
        }
        let mut tallies: HashMap<u64, Tally> = HashMap::default();
        for (side, lines) in [old, new].into_iter().enumerate() {
            for line in lines {
                line.texts().for_each(|text| {
                    tallies
                        .entry(text)
                        .or_default()
                        .add(side, line.position as usize)
                });
            }
        }
        for (was, is) in changed {
            let is_shared = |text: u64| {
                let Tally { counts, lines } = tallies[&text];
                counts == [1, 1] && lines != [was.position as usize, is.position as usize]
            };
            if was.texts().any(is_shared) && is.texts().any(is_shared) {
                self.renewed.insert(is.position);
            }
        }
    }

    /// A line that is paired only by its place is another one if its first value and most others are
    /// new, or if it and the line that was there have both merely changed places with their like.
    fn renew_rewritten(&mut self, old: &[Profile], new: &[Profile], sure: &[(u32, u32)]) {
        let sure: HashSet<u32> = sure.iter().map(|pair| pair.1).collect();
        let mut changed = self.changed(old, new);
        changed.retain(|(was, is)| !sure.contains(&is.position) && was.typed.min(is.typed) >= 2);
        let gone: HashSet<u64> = changed.iter().map(|(was, _)| was.hash).collect();
        let come: HashSet<u64> = changed.iter().map(|(_, is)| is.hash).collect();
        for (was, is) in changed {
            let kept = shared(was, is)
                .filter(|f| f.evidence > Evidence::Formula)
                .count();
            if (was.leading != is.leading && 2 * kept < was.typed.min(is.typed))
                || (come.contains(&was.hash) && gone.contains(&is.hash))
            {
                self.renewed.insert(is.position);
            }
        }
    }
}

/// The lines that have values. With an alignment of the lines `across` them, a value counts only in
/// a line that both sides use, and only as what stands in that line.
fn profiles(
    sides: [&[Entry]; 2],
    direction: Direction,
    across: Option<&Alignment>,
) -> [Vec<Profile>; 2] {
    let place = |entry: &Entry| match direction {
        Direction::Rows => (entry.row, entry.column),
        Direction::Columns => (entry.column, entry.row),
    };
    let mut partners: [HashMap<u32, u32>; 2] = Default::default();
    if let Some(across) = across {
        let [old, new] =
            sides.map(|side| side.iter().map(|e| place(e).1).collect::<HashSet<u32>>());
        for position in new {
            if let Some(before) = across.predecessor(position).filter(|at| old.contains(at)) {
                partners[0].insert(before, before);
                partners[1].insert(position, before);
            }
        }
    }
    [0, 1].map(|side| {
        let mut lines: Vec<Profile> = Vec::new();
        let mut index_of: HashMap<u32, usize> = HashMap::default();
        for entry in sides[side] {
            let (position, other) = place(entry);
            let feature = match (across, partners[side].get(&other)) {
                (None, _) => entry.gist,
                (_, Some(&partner)) => chain(entry.gist, partner.into()),
                (_, None) => continue,
            };
            let index = *index_of.entry(position).or_insert(lines.len());
            if index == lines.len() {
                lines.push(Profile::new(position));
            }
            lines[index].add(feature, entry.evidence);
        }
        lines.iter_mut().for_each(Profile::finish);
        lines.sort_unstable_by_key(|line| line.position);
        lines
    })
}

/// How often something occurs on each side, and the last line that it occurs in.
#[derive(Clone, Copy, Default)]
struct Tally {
    counts: [u32; 2],
    lines: [usize; 2],
}

impl Tally {
    fn add(&mut self, side: usize, line: usize) {
        self.counts[side] += 1;
        self.lines[side] = line;
    }

    fn only_partner(&self) -> Option<usize> {
        (self.counts == [1, 1]).then_some(self.lines[1])
    }
}

/// The indices of lines that are the same wherever they stand, in the old order.
fn sure_pairs(old: &[Profile], new: &[Profile]) -> Vec<(usize, usize)> {
    let sides = [old, new];
    let mut wholes: HashMap<u64, Tally> = HashMap::default();
    for (side, lines) in sides.iter().enumerate() {
        for (index, line) in lines.iter().enumerate() {
            wholes.entry(line.hash).or_default().add(side, index);
        }
    }
    let equal = |line: &Profile| wholes[&line.hash].only_partner().filter(|_| line.typed > 0);
    let mut partners: Vec<Option<usize>> = old.iter().map(equal).collect();
    let mut is_taken = vec![false; new.len()];
    partners.iter().flatten().for_each(|&j| is_taken[j] = true);

    let free = || (0..old.len()).filter(|&i| partners[i].is_none());
    let free_new = (0..new.len()).filter(|&j| !is_taken[j]).map(|j| &new[j]);
    let wanted = free()
        .map(|i| &old[i])
        .chain(free_new)
        .flat_map(|line| &line.features);
    let mut values: HashMap<u64, Tally> = wanted.map(|f| (f.hash, Tally::default())).collect();
    for (side, lines) in sides.iter().enumerate() {
        for (index, line) in lines.iter().enumerate() {
            for feature in &line.features {
                if let Some(tally) = values.get_mut(&feature.hash) {
                    tally.add(side, index);
                }
            }
        }
    }
    let weight = |feature: &super::stretch::Feature| {
        let [in_old, in_new] = values[&feature.hash].counts;
        1 + 1000 * feature.weight() / u64::from(in_old.max(in_new))
    };
    let total = |line: &Profile| line.features.iter().map(weight).sum::<u64>();
    let mut likely = Vec::new();
    for i in free() {
        let mut votes: BTreeMap<usize, u64> = BTreeMap::new();
        for feature in old[i]
            .features
            .iter()
            .filter(|f| f.evidence > Evidence::Formula)
        {
            if let Some(j) = values[&feature.hash]
                .only_partner()
                .filter(|&j| !is_taken[j])
            {
                *votes.entry(j).or_default() += feature.weight();
            }
        }
        let Some((j, _)) = votes.into_iter().max_by_key(|&(_, votes)| votes) else {
            continue;
        };
        let (was, is) = (&old[i], &new[j]);
        let common: u64 = shared(was, is).map(weight).sum();
        if 2 * common > total(was).max(total(is))
            && 2 * shared(was, is).count() >= was.features.len().min(is.features.len())
        {
            likely.push((std::cmp::Reverse(common), i, j));
        }
    }
    likely.sort_unstable();
    for (_, i, j) in likely {
        if !std::mem::replace(&mut is_taken[j], true) {
            partners[i] = Some(j);
        }
    }
    let paired = partners.into_iter().enumerate();
    paired.filter_map(|(i, j)| Some((i, j?))).collect()
}
