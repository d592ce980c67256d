//! From a place in a file's text back to the edges that it shows.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Target;
use crate::crdt::{Id, Key, Position, Span};

pub type Ids = SmallVec<Id, 1>;

/// Where white space has changed inside a run: pairs of distances from its start, in the text and
/// in ids, from which on the two count alike again.
#[derive(Debug, Clone, Default)]
pub(super) struct Shifts(pub Option<Arc<[[u32; 2]]>>);

impl Shifts {
    /// Turns a distance in one of the two measures into the other.
    fn convert(&self, distance: u32, from: usize) -> u32 {
        let pairs = self.0.as_deref().unwrap_or_default();
        let last = pairs[..pairs.partition_point(|pair| pair[from] <= distance)]
            .last()
            .unwrap_or(&[0, 0]);
        last[1 - from] + (distance - last[from])
    }

    fn to_ids(&self, distance: u32) -> u32 {
        self.convert(distance, 0)
    }

    fn to_text(&self, distance: u32) -> u32 {
        self.convert(distance, 1)
    }
}

/// An open edge that starts at `start`, or a run that takes `len` bytes from there.
#[derive(Debug, Clone)]
pub struct Entry {
    pub start: u32,
    pub len: u32,
    pub(super) shifts: Shifts,
    /// The ids of the first byte in each twin.
    pub ids: Ids,
    pub at: Position,
    pub loose: bool,
}

impl Entry {
    /// How many ids after the first the byte at `offset` is.
    fn distance(&self, offset: usize) -> u32 {
        self.shifts.to_ids(offset as u32 - self.start)
    }

    fn id_count(&self) -> u32 {
        self.shifts.to_ids(self.len.max(1) - 1) + 1
    }
}

/// The edges behind one token.
#[derive(Debug, Clone)]
pub struct SourceIds {
    /// The first is the twin that new children go under.
    pub ids: Ids,
    pub at: Position,
    /// Whether it shows somewhere else than its facts say.
    pub loose: bool,
    /// If it is in a run, that run's first id, and how many ids the token's subtree takes.
    pub packed: Option<(Id, u64)>,
}

#[derive(Debug, Clone, Default)]
pub struct SourceMap {
    pub(super) entries: Vec<Entry>,
}

impl SourceMap {
    /// In the order of the text.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Follows a change of the text between its entries, which `moved` maps each offset through.
    pub fn shift(&mut self, moved: impl Fn(usize) -> usize) {
        for entry in &mut self.entries {
            entry.start = moved(entry.start as usize) as u32;
        }
    }

    fn entry(&self, offset: usize) -> Option<&Entry> {
        let entry = self.entries[..self
            .entries
            .partition_point(|entry| entry.start as usize <= offset)]
            .last()?;
        (offset - (entry.start as usize) < entry.len.max(1) as usize).then_some(entry)
    }

    /// The edges behind the `token`, whose parent starts at `parent`.
    pub fn source_ids(&self, token: Range<usize>, parent: Option<usize>) -> Option<SourceIds> {
        let entry = self.entry(token.start)?;
        let distance = entry.distance(token.start);
        let ids: Ids = entry
            .ids
            .iter()
            .map(|first| first.plus(distance.into()))
            .collect();
        let packed = (entry.len > 0).then(|| {
            (
                entry.ids[0],
                u64::from(entry.distance(token.end - 1).saturating_sub(distance)) + 1,
            )
        });
        let (at, loose) =
            match parent.filter(|&parent| packed.is_some() && parent >= entry.start as usize) {
                Some(parent) => (
                    Position {
                        parent: entry.ids[0].plus(entry.distance(parent).into()),
                        key: Key::implied(ids[0]),
                    },
                    false,
                ),
                None => (
                    Position {
                        parent: entry.at.parent,
                        key: entry.at.key.plus(distance.into()),
                    },
                    entry.loose,
                ),
            };
        Some(SourceIds {
            ids,
            at,
            loose,
            packed,
        })
    }

    /// The run that shows at `offset`: its first id in each twin, its length in ids, and how far in that is.
    pub fn run_around(&self, offset: usize) -> Option<(&Ids, u64, u32)> {
        let entry = self.entry(offset).filter(|entry| entry.len > 0)?;
        Some((&entry.ids, entry.id_count().into(), entry.distance(offset)))
    }

    pub fn has_loose(&self) -> bool {
        self.entries.iter().any(|entry| entry.loose)
    }

    /// The other direction.
    pub fn offsets(&self) -> Offsets {
        let each = self.entries.iter().flat_map(|entry| {
            entry
                .ids
                .iter()
                .map(|&id| (id, entry.id_count(), entry.start, entry.shifts.clone()))
        });
        let mut spans: Vec<_> = each.collect();
        spans.sort_unstable_by_key(|&(first, ..)| first);
        Offsets(spans)
    }
}

/// Where each id shows: (first id, how many, offset, shifts).
#[derive(Debug)]
pub struct Offsets(Vec<(Id, u32, u32, Shifts)>);

impl Offsets {
    /// Where the ids of a run show. The view may have taken it apart, so there may be many places.
    pub fn of_run(&self, run: Span) -> impl Iterator<Item = Range<usize>> {
        let from = self.0.partition_point(|&(first, ..)| first < run.first);
        let within = self.0[from..]
            .iter()
            .take_while(move |(first, ..)| run.contains(*first));
        within.map(|(_, len, start, shifts)| {
            *start as usize..(start + shifts.to_text(len - 1)) as usize + 1
        })
    }

    /// Where some of a target shows. The white space that a run may start with has no place, and an
    /// attribute that the view took out of one shows under its first id alone.
    pub fn of_target(&self, target: Target) -> Option<usize> {
        let Target::Run(run) = target else {
            return self.of(target.edge());
        };
        let last = self.of(run.first.plus(run.len - 1));
        last.or_else(|| self.of_run(run).last().map(|place| place.start))
    }

    pub fn of(&self, id: Id) -> Option<usize> {
        let (first, len, start, shifts) =
            self.0[..self.0.partition_point(|&(first, ..)| first <= id)].last()?;
        (id < first.plus(u64::from(*len)))
            .then(|| (start + shifts.to_text((id.counter - first.counter) as u32)) as usize)
    }
}
