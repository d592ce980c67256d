//! Telling which of the files that are gone have come back under another name.

mod resemblance;

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::Recorder;
use super::scan::Scan;
use crate::diff::{Opening, Saved};
use crate::disk::{ProjectPath, Stat};
use crate::store::Tracked;
use crate::view::FileKind;
use crate::workspace::{Hold, Result};
use resemblance::{Fingerprint, Usage};

/// How many files are read to see what is usual in them, and how long those may be.
const SAMPLE: usize = 12;
const LONGEST_SAMPLED: u64 = 1 << 20;
/// A hash that more files than this share says little about which belong together.
const COMMON: usize = 16;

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
        let mut usage = None;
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
                    if let Some(text) = saved.text() {
                        let usage = match &usage {
                            Some(usage) => usage,
                            None => usage.insert(self.usage_around(&scan.missing)?),
                        };
                        sketches.push((
                            new,
                            Fingerprint::of(&text.text, text.kind() == FileKind::Xml, usage),
                        ));
                    }
                }
            }
        }
        self.pair_alike(scan, &sketches, &usage.unwrap_or_default(), &mut renamed_to)?;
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

    /// The recorded text of a file in its normal form, and whether that is XML.
    fn recorded_text(&self, path: &ProjectPath) -> Result<Option<(String, bool)>> {
        let Some(file) = self.files.recorded(self.replica, path)? else {
            return Ok(None);
        };
        let lifted = Opening::converted(&file, path.name(), &|blob| self.replica.fetch(blob));
        Ok(Some(match lifted.as_ref().and_then(Saved::text) {
            Some(text) => (text.text.to_string(), true),
            None => (file.text, file.body.kind == FileKind::Xml),
        }))
    }

    /// The words of some files that are gone, and of some of their kind that were next to them.
    fn usage_around(&self, missing: &[ProjectPath]) -> Result<Usage> {
        let tracked = &self.files.tracked;
        let extension = |path| ProjectPath::name(path).rsplit('.').next();
        let mut sample = BTreeSet::new();
        for path in missing.iter().step_by(missing.len().div_ceil(SAMPLE / 3)) {
            let is_like = |&(other, file): &(_, &Tracked)| {
                extension(other) == extension(path) && file.stat.size <= LONGEST_SAMPLED
            };
            let after = tracked
                .at_or_after(path.as_str())
                .take(64)
                .filter(is_like)
                .take(3);
            let before = tracked
                .before(path.as_str())
                .take(64)
                .filter(is_like)
                .take(2);
            sample.extend(after.chain(before).map(|(path, _)| path));
        }
        let mut usage = Usage::default();
        for path in sample.into_iter().take(SAMPLE) {
            if let Some((text, _)) = self.recorded_text(path)? {
                usage.count(&text);
            }
        }
        Ok(usage)
    }

    fn pair_alike(
        &self,
        scan: &Scan,
        sketches: &[(usize, Fingerprint)],
        usage: &Usage,
        renamed_to: &mut [Option<usize>],
    ) -> Result<()> {
        let mut holders: HashMap<u64, Vec<usize>> = HashMap::default();
        for (index, (_, sketch)) in sketches.iter().enumerate() {
            sketch
                .hashes()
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
            let Some((text, is_xml)) = self.recorded_text(path)? else {
                continue;
            };
            let own = Fingerprint::of(&text, is_xml, usage);
            let mut likely: Vec<usize> = own
                .hashes()
                .iter()
                .filter_map(|hash| holders.get(hash))
                .filter(|found| found.len() <= COMMON)
                .flatten()
                .copied()
                .collect();
            likely.sort_unstable();
            likely.dedup();
            for (new, sketch) in likely.into_iter().map(|index| &sketches[index]) {
                let likeness = own.resemblance(sketch);
                scored.extend(likeness.map(|likeness| (std::cmp::Reverse(likeness), old, *new)));
            }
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
