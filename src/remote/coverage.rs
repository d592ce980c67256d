//! What a set of files holds between them, judged by their headers alone.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::{Covers, Stretch};

/// The union of some headers. It goes by counters and does not compare marks.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    /// For each site, sorted ranges that neither overlap nor touch.
    held: BTreeMap<u64, Vec<Range<u64>>>,
    blobs: BTreeSet<[u8; 32]>,
}

impl Coverage {
    pub fn new<'a>(files: impl IntoIterator<Item = &'a Covers>) -> Self {
        let mut coverage = Self::default();
        let mut stretches = Vec::new();
        for covers in files {
            stretches.extend_from_slice(covers.stretches());
            if let Covers::Blob { hash, .. } = covers {
                coverage.blobs.insert(*hash);
            }
        }
        stretches.sort_unstable();
        for Stretch { site, from, to, .. } in stretches {
            let ranges = coverage.held.entry(site).or_default();
            match ranges.last_mut() {
                Some(last) if from <= last.end => last.end = last.end.max(to),
                _ => ranges.push(from..to),
            }
        }
        coverage
    }

    /// The first counter of `site` that is missing: how far a newcomer would get.
    pub fn reach(&self, site: u64) -> u64 {
        self.end_of_run(site, 0)
    }

    /// Each site that appears in a header, in order, with its [`Coverage::reach`].
    pub fn reaches(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.held.keys().map(|&site| (site, self.reach(site)))
    }

    /// Whether each counter of the stretch is in some file, even one that lies beyond a gap.
    pub fn holds(&self, stretch: &Stretch) -> bool {
        self.end_of_run(stretch.site, stretch.from) >= stretch.to
    }

    pub fn holds_blob(&self, hash: &[u8; 32]) -> bool {
        self.blobs.contains(hash)
    }

    /// Whether a file with this header would add nothing to the files given to [`Coverage::new`].
    pub fn includes(&self, covers: &Covers) -> bool {
        match covers {
            Covers::Blob { hash, .. } => self.holds_blob(hash),
            _ => covers.stretches().iter().all(|stretch| self.holds(stretch)),
        }
    }

    /// The first missing counter at or after `from`.
    fn end_of_run(&self, site: u64, from: u64) -> u64 {
        let ranges = self.held.get(&site).map_or(&[][..], Vec::as_slice);
        let started = &ranges[..ranges.partition_point(|range| range.start <= from)];
        started.last().map_or(from, |range| range.end.max(from))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(site: u64, from: u64, to: u64) -> Stretch {
        Stretch {
            site,
            from,
            to,
            mark: 0,
        }
    }

    #[test]
    fn bundles_extend_snapshots_up_to_a_gap() {
        let blob = |byte| Covers::Blob {
            hash: [byte; 32],
            size: 1,
            site: 1,
            counter: 1,
        };
        let coverage = Coverage::new(&[
            Covers::Bundle(vec![stretch(1, 12, 15), stretch(3, 2, 4)]),
            Covers::Snapshot(vec![stretch(1, 0, 5), stretch(2, 0, 1)]),
            Covers::Bundle(vec![stretch(1, 3, 9), stretch(1, 9, 10)]),
            Covers::Snapshot(vec![stretch(1, 0, 2), stretch(2, 0, 7)]),
            blob(1),
        ]);
        assert_eq!(
            coverage.reaches().collect::<Vec<_>>(),
            [(1, 10), (2, 7), (3, 0)]
        );
        assert!(coverage.includes(&Covers::Bundle(vec![stretch(1, 13, 15), stretch(2, 3, 7)])));
        assert!(!coverage.includes(&Covers::Snapshot(vec![stretch(1, 0, 15)])));
        assert!(coverage.includes(&blob(1)) && !coverage.includes(&blob(2)));
    }

    #[test]
    fn it_agrees_with_counting_one_by_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut any = || {
            let from = rng.u64(0..20);
            stretch(rng.u64(1..3), from, from + rng.u64(1..8))
        };
        for _ in 0..500 {
            let stretches: Vec<_> = (0..10).map(|_| any()).collect();
            let coverage = Coverage::new([&Covers::Bundle(stretches.clone())]);
            let asked = any();
            let has = |n| {
                stretches
                    .iter()
                    .any(|s| s.site == asked.site && s.from <= n && n < s.to)
            };
            assert_eq!(coverage.holds(&asked), (asked.from..asked.to).all(has));
            assert_eq!(Some(coverage.reach(asked.site)), (0..99).find(|&n| !has(n)));
        }
    }
}
