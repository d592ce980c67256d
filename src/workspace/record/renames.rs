//! Telling which of the files that are gone have come back under another name.

use foldhash::HashMap;

use super::Recorder;
use super::scan::Scan;
use crate::diff::{Opening, Saved};
use crate::disk::{ProjectPath, Stat};
use crate::syntax::{chain, hash};
use crate::workspace::{Hold, Result};

/// How many hashes stand for a text.
const SKETCH: usize = 64;
/// A hash that more files than this share says little about which belong together.
const COMMON: usize = 16;

/// The lowest hashes of the text's runs of three words.
fn sketch(text: &str) -> Vec<u64> {
    let words = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(|word| hash(0, word));
    let (mut lowest, mut last) = (Vec::<u64>::new(), [0; 2]);
    for word in words {
        let shingle = chain(chain(last[0], last[1]), word);
        last = [last[1], word];
        if lowest
            .get(SKETCH - 1)
            .is_none_or(|&highest| shingle < highest)
            && let Err(at) = lowest.binary_search(&shingle)
        {
            lowest.insert(at, shingle);
            lowest.truncate(SKETCH);
        }
    }
    lowest
}

/// The share of runs that two texts have in common, in percent.
fn likeness(a: &[u64], b: &[u64]) -> usize {
    let limit = [a, b]
        .into_iter()
        .filter_map(|sketch| sketch.get(SKETCH - 1))
        .min()
        .copied()
        .unwrap_or(u64::MAX);
    let within = a.iter().chain(b).filter(|&&hash| hash <= limit).count();
    (200 * a
        .iter()
        .filter(|hash| b.binary_search(hash).is_ok())
        .count())
    .checked_div(within)
    .unwrap_or(0)
}

impl Recorder<'_> {
    /// Takes the renamed files out of the scan, as (old path, new path, its state).
    pub(super) fn find_renames(
        &mut self,
        scan: &mut Scan,
    ) -> Result<Vec<(ProjectPath, ProjectPath, Stat)>> {
        if scan.missing.is_empty() || scan.added.is_empty() {
            return Ok(Vec::new());
        }
        let mut by_hash: HashMap<[u8; 32], Vec<usize>> = HashMap::default();
        for (old, path) in scan.missing.iter().enumerate().rev() {
            self.files
                .tracked
                .get(path)
                .into_iter()
                .for_each(|tracked| by_hash.entry(tracked.hash).or_default().push(old));
        }
        let mut renamed_to: Vec<Option<usize>> = vec![None; scan.missing.len()];
        let (mut sketches, mut unread) = (Vec::new(), Vec::new());
        for (new, (path, stat)) in scan.added.iter().enumerate() {
            let mut reading = match self.files.read(path, *stat, false) {
                Ok(reading) => reading,
                Err(Hold::PastLimit(_)) => continue,
                Err(hold) => {
                    unread.push((new, hold));
                    continue;
                }
            };
            let equal = by_hash
                .get_mut(&reading.hash)
                .filter(|olds| !olds.is_empty());
            match equal {
                Some(olds) => {
                    let namesake = olds
                        .iter()
                        .rev()
                        .take(COMMON)
                        .position(|&old| scan.missing[old].name() == path.name());
                    renamed_to[olds.remove(olds.len() - 1 - namesake.unwrap_or(0))] = Some(new);
                }
                None => {
                    let saved = reading.open(path).lift_first().saved;
                    sketches.extend(saved.text().map(|text| (new, sketch(&text.text))));
                }
            }
        }
        self.pair_alike(scan, &sketches, &mut renamed_to)?;
        let mut added: Vec<Option<(ProjectPath, Stat)>> = std::mem::take(&mut scan.added)
            .into_iter()
            .map(Some)
            .collect();
        let mut unread_sizes = HashMap::default();
        for (new, hold) in unread {
            if let Some((path, stat)) = added[new].take() {
                self.report.hold(&path, hold);
                unread_sizes.insert(stat.size, path);
            }
        }
        let mut renames = Vec::new();
        for (old, new) in std::mem::take(&mut scan.missing)
            .into_iter()
            .zip(renamed_to)
        {
            match new.and_then(|new| added[new].take()) {
                Some((new, stat)) => renames.push((old, new, stat)),
                // A file that cannot be read may be this one under a new name.
                None => match self
                    .files
                    .tracked
                    .get(&old)
                    .and_then(|was| unread_sizes.get(&was.stat.size))
                {
                    Some(new) => self
                        .report
                        .hold(&old, Hold::Unreadable(format!("it may have become {new}"))),
                    None => scan.missing.push(old),
                },
            }
        }
        scan.added.extend(added.into_iter().flatten());
        Ok(renames)
    }

    fn pair_alike(
        &self,
        scan: &Scan,
        sketches: &[(usize, Vec<u64>)],
        renamed_to: &mut [Option<usize>],
    ) -> Result<()> {
        let mut holders: HashMap<u64, Vec<usize>> = HashMap::default();
        for (index, (_, sketch)) in sketches.iter().enumerate() {
            sketch
                .iter()
                .for_each(|&hash| holders.entry(hash).or_default().push(index));
        }
        let mut scored = Vec::new();
        for (old, path) in scan
            .missing
            .iter()
            .enumerate()
            .filter(|(old, _)| renamed_to[*old].is_none() && !sketches.is_empty())
        {
            let Some(file) = self.files.recorded(self.replica, path)? else {
                continue;
            };
            let fetch = |blob| self.replica.fetch(blob);
            let lifted = Opening::converted(&file, path.name(), &fetch);
            let own = sketch(
                lifted
                    .as_ref()
                    .and_then(Saved::text)
                    .map_or(&file.text, |text| &text.text),
            );
            let mut likely: Vec<usize> = own
                .iter()
                .filter_map(|hash| holders.get(hash))
                .filter(|found| found.len() <= COMMON)
                .flatten()
                .copied()
                .collect();
            likely.sort_unstable();
            likely.dedup();
            let scores = likely.into_iter().map(|index| {
                (
                    std::cmp::Reverse(likeness(&own, &sketches[index].1)),
                    old,
                    sketches[index].0,
                )
            });
            scored.extend(scores.filter(|(score, ..)| score.0 >= 50));
        }
        scored.sort_unstable();
        let mut is_taken = vec![false; scan.added.len()];
        for (_, old, new) in scored {
            if renamed_to[old].is_none() && !std::mem::replace(&mut is_taken[new], true) {
                renamed_to[old] = Some(new);
            }
        }
        Ok(())
    }
}
