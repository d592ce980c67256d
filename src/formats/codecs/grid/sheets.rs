//! Which sheet of a saved workbook is which of the one that it was saved over.

use std::cmp::Reverse;

use compact_str::{CompactString, format_compact};
use foldhash::HashSet;

use super::align::Entry;
use super::book::Evidence;
use super::stored::short;
use crate::syntax::chain;

/// How many values stand for a sheet.
const SKETCH: usize = 64;
/// What an equal name counts for, where equal content counts for 100.
const SAME_NAME: usize = 60;
const LEAST_LIKENESS: usize = 50;
/// How many pairs of changed sheets are compared.
const MOST_PAIRS: usize = 100_000;

pub struct Outline<'s> {
    name: &'s str,
    /// The least hashes of its typed values.
    sketch: Vec<u64>,
}

impl<'s> Outline<'s> {
    pub fn new(name: &'s str, entries: &[Entry]) -> Outline<'s> {
        let mut sketch: Vec<u64> = Vec::with_capacity(SKETCH + 1);
        for entry in entries
            .iter()
            .filter(|entry| entry.evidence > Evidence::Formula)
        {
            if sketch.get(SKETCH - 1).is_none_or(|&most| entry.gist < most)
                && let Err(at) = sketch.binary_search(&entry.gist)
            {
                sketch.insert(at, entry.gist);
                sketch.truncate(SKETCH);
            }
        }
        Outline { name, sketch }
    }

    /// The share of values that both have, in hundredths.
    fn likeness(&self, other: &Outline) -> usize {
        let reach = |outline: &Outline| outline.sketch.get(SKETCH - 1).copied().unwrap_or(u64::MAX);
        let limit = reach(self).min(reach(other));
        let within = |outline: &Outline| outline.sketch.partition_point(|&hash| hash <= limit);
        let shared = self
            .sketch
            .iter()
            .filter(|hash| other.sketch.binary_search(hash).is_ok());
        100 * shared.count() / within(self).max(within(other)).max(1)
    }

    /// An id that is not `taken`. After the first save it depends on the content too, so that two
    /// people's `Sheet2` are two sheets.
    pub fn new_id(&self, is_first_save: bool, taken: &mut HashSet<CompactString>) -> CompactString {
        let name: CompactString = self.name.chars().filter(|c| c.is_alphanumeric()).collect();
        let mut seed = self.sketch.iter().copied().fold(0, chain);
        if is_first_save && !name.is_empty() && taken.insert(name.clone()) {
            return name;
        }
        loop {
            let id = format_compact!("{name}_{}", short(seed));
            if taken.insert(id.clone()) {
                return id;
            }
            seed = chain(seed, taken.len() as u64);
        }
    }
}

/// For each new sheet, the old one that it is.
pub fn pair(old: &[Outline], new: &[Outline]) -> Vec<Option<usize>> {
    let by_name: foldhash::HashMap<&str, usize> = old.iter().map(|s| s.name).zip(0..).collect();
    let namesake = |sheet: &Outline| by_name.get(sheet.name).copied();
    let mut scored = Vec::new();
    let (mut is_settled, mut changed) = (vec![false; old.len()], Vec::new());
    for (j, sheet) in new.iter().enumerate() {
        match namesake(sheet) {
            Some(i) if old[i].sketch == sheet.sketch => {
                is_settled[i] = true;
                scored.push((Reverse(usize::MAX), 0, i, j));
            }
            Some(i) => {
                scored.push((Reverse(SAME_NAME + old[i].likeness(sheet)), 0, i, j));
                changed.push(j);
            }
            None => changed.push(j),
        }
    }
    let open = (0..old.len()).filter(|&i| !is_settled[i]);
    for (i, &j) in open
        .flat_map(|i| changed.iter().map(move |j| (i, j)))
        .take(MOST_PAIRS)
    {
        let likeness = old[i].likeness(&new[j]);
        // A blank sheet that is named and filled in one save keeps its place.
        if likeness >= LEAST_LIKENESS || (i == j && old[i].sketch.is_empty()) {
            scored.push((Reverse(likeness), i.abs_diff(j), i, j));
        }
    }
    scored.sort_unstable();
    let (mut partners, mut is_taken) = (vec![None; new.len()], vec![false; old.len()]);
    for (.., i, j) in scored {
        if partners[j].is_none() && !std::mem::replace(&mut is_taken[i], true) {
            partners[j] = Some(i);
        }
    }
    partners
}
