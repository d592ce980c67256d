//! The rows or the columns of one sheet: which slots there are, and which line is in each.
//!
//! A line keeps its id for life. Sorting puts it into another slot, so that an edit goes along with
//! its record while a range still covers the same stretch of the sheet.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use compact_str::CompactString;
use foldhash::HashMap;

use super::reference::Direction;
use super::slot::{Origin, Slot, first_slot};

/// More lines than any sheet has.
pub const ENDLESS: u32 = 1 << 29;

/// Slots that stand side by side: one that was inserted, or any number of original ones.
#[derive(Debug, Clone)]
pub struct Run {
    pub slot: Slot,
    pub position: u32,
    pub count: u32,
}

/// All slots in order. The last run is endless.
#[derive(Debug, Clone, Default)]
pub struct Slots(pub Vec<Run>);

impl Slots {
    pub fn end(&self) -> u32 {
        self.0.last().map_or(0, |run| run.position + run.count)
    }

    pub fn push(&mut self, slot: Slot, count: u32) {
        let position = self.end();
        let count = count.min((2 * ENDLESS).saturating_sub(position));
        match self.0.last_mut() {
            _ if count == 0 => {}
            Some(last)
                if !last.slot.is_inserted()
                    && !slot.is_inserted()
                    && last.slot.base + last.count == slot.base =>
            {
                last.count += count;
            }
            _ => self.0.push(Run {
                slot,
                position,
                count,
            }),
        }
    }

    /// The runs from `position` on, the first of them cut to start there.
    pub fn from(&self, position: u32) -> impl Iterator<Item = Run> {
        let index = self
            .0
            .partition_point(|run| run.position + run.count <= position);
        self.0[index..].iter().map(move |run| {
            let (mut run, skipped) = (run.clone(), position.saturating_sub(run.position));
            run.slot.base += skipped;
            run.position += skipped;
            run.count -= skipped;
            run
        })
    }

    pub fn at(&self, position: u32) -> Slot {
        let run = self.from(position).next();
        run.map_or(Slot::original(2 * ENDLESS), |run| run.slot)
    }

    /// The position of a slot, or else that of the next one.
    pub fn find(&self, slot: &Slot) -> Result<u32, u32> {
        let after = self.0.partition_point(|run| run.slot <= *slot);
        let Some(run) = after.checked_sub(1).map(|index| &self.0[index]) else {
            return Err(0);
        };
        let offset = slot.base - run.slot.base;
        match (run.slot.is_inserted(), slot.is_inserted()) {
            _ if run.slot == *slot => Ok(run.position),
            (false, false) if offset < run.count => Ok(run.position + offset),
            _ => Err(run.position + run.count.min(offset + 1)),
        }
    }

    /// The original slots that are gone.
    pub fn deleted(&self) -> Vec<RangeInclusive<u32>> {
        let (mut gaps, mut next) = (Vec::new(), 1);
        for run in self.0.iter().filter(|run| !run.slot.is_inserted()) {
            gaps.extend((next < run.slot.base).then(|| next..=run.slot.base - 1));
            next = run.slot.base + run.count;
        }
        gaps
    }
}

/// A line that the normal form names.
#[derive(Debug, Clone)]
pub struct Occupant {
    pub id: CompactString,
    /// The slot that it asks for. Where two ask for one, their positions differ all the same.
    pub slot: Slot,
    pub position: u32,
    /// Whether it is in the slot that it was first seen in.
    pub is_at_home: bool,
}

impl Occupant {
    pub fn new(id: &str, slot: Slot, direction: Direction) -> Occupant {
        Occupant {
            is_at_home: Slot::read(first_slot(id), direction).as_ref() == Some(&slot),
            id: id.into(),
            slot,
            position: 0,
        }
    }

    /// The site that appended it, which keeps that site's lines together.
    pub fn lane(&self) -> &str {
        match Origin::of(&self.id) {
            Origin::Appended(site) => site,
            _ => "",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Axis {
    pub direction: Direction,
    pub slots: Slots,
    /// In order of position.
    pub occupants: Vec<Occupant>,
    by_id: HashMap<CompactString, usize>,
    /// For a slot that too many lines ask for, by position: how many were put after it.
    overflow: BTreeMap<u32, u32>,
    /// The stretches of `occupants` that asked for the same slots.
    crowds: Vec<Range<usize>>,
    /// Whether lines that two people moved ask for one slot.
    pub is_shuffled_twice: bool,
}

/// Lines that are shown as one.
type Group = Vec<Occupant>;

impl Axis {
    /// A deleted slot that a line asks for stays. Lines that ask for one slot become one, unless their
    /// cells `collide`: then each gets a position of its own.
    pub fn new(
        direction: Direction,
        mut deleted: Vec<RangeInclusive<u32>>,
        mut occupants: Vec<Occupant>,
        collide: impl Fn(&str, &str) -> bool,
    ) -> Axis {
        deleted.sort_by_key(|range| std::cmp::Reverse(*range.start()));
        occupants.sort_by(|a, b| (&a.slot, &a.id).cmp(&(&b.slot, &b.id)));
        let mut axis = Axis {
            direction,
            slots: Slots::default(),
            occupants: Vec::with_capacity(occupants.len()),
            by_id: HashMap::default(),
            overflow: BTreeMap::new(),
            crowds: Vec::new(),
            is_shuffled_twice: false,
        };
        let (mut next, mut crowd) = (1, Vec::<Group>::new());
        for rivals in occupants.chunk_by(|a, b| a.slot == b.slot) {
            let (slot, before) = (&rivals[0].slot, axis.slots.end());
            let until = slot.base + u32::from(slot.is_inserted());
            let skipped = surviving(&mut deleted, next, until);
            let groups = group(rivals, &collide);
            if !skipped.is_empty() || groups.len() == 1 {
                let following = skipped.first().map(|range| Slot::original(range.start));
                let lane = rivals[0].lane();
                axis.spread(&mut crowd, following.as_ref().unwrap_or(slot), lane, before);
            }
            for range in skipped {
                axis.slots
                    .push(Slot::original(range.start), range.end - range.start);
            }
            next = slot.base + 1;
            if groups.len() == 1 {
                axis.seat(groups.into_iter().flatten(), axis.slots.end());
            } else {
                axis.is_shuffled_twice |= rivals.iter().filter(|line| !line.is_at_home).count() > 1;
                crowd.extend(groups);
            }
            axis.slots.push(slot.clone(), 1);
        }
        axis.spread(&mut crowd, &Slot::original(next), "", axis.slots.end());
        for range in surviving(&mut deleted, next, ENDLESS) {
            axis.slots
                .push(Slot::original(range.start), range.end - range.start);
        }
        axis
    }

    /// Seats lines at one position, or at the first free one after it.
    fn seat(&mut self, lines: impl IntoIterator<Item = Occupant>, position: u32) {
        let position = self
            .occupants
            .last()
            .map_or(position, |last| position.max(last.position + 1));
        for line in lines {
            self.by_id
                .entry(line.id.clone())
                .or_insert(self.occupants.len());
            self.occupants.push(Occupant { position, ..line });
        }
    }

    /// Seats lines that asked for the slots just before `end`, each site's together. If Ana appended
    /// rows 8 to 10 and Ben 8 and 9, Ben's come first, since hers go on. Appended lines run on into
    /// the blank slots below, as typing would. For any others, slots are inserted.
    fn spread(&mut self, crowd: &mut Vec<Group>, following: &Slot, following_lane: &str, end: u32) {
        if crowd.is_empty() {
            return;
        }
        let asked = crowd.chunk_by(|a, b| a[0].slot == b[0].slot).count() as u32;
        let extra = crowd.len() as u32 - asked;
        let preceding_lane = self.occupants.last().map_or("", Occupant::lane).to_owned();
        crowd.sort_by_cached_key(|group| {
            let lane = group.iter().map(Occupant::lane).max().unwrap_or_default();
            let goes_on = !lane.is_empty() && lane == following_lane;
            (goes_on, lane != preceding_lane, lane.to_owned())
        });
        let is_appended = crowd
            .iter()
            .flatten()
            .any(|line| line.is_at_home && !line.lane().is_empty());
        let first = self.occupants.len();
        for (group, position) in crowd.drain(..).zip(end.saturating_sub(asked)..) {
            self.seat(group, position);
        }
        self.crowds.push(first..self.occupants.len());
        let last = self.slots.at(end - 1);
        for slot in
            Slot::between(&last, following, 0).take(if is_appended { 0 } else { extra as usize })
        {
            self.slots.push(slot, 1);
        }
        self.overflow.insert(end - 1, extra);
    }

    pub fn crowds(&self) -> impl Iterator<Item = &[Occupant]> {
        self.crowds
            .iter()
            .map(|crowd| &self.occupants[crowd.clone()])
    }

    pub fn line(&self, id: &str) -> Option<&Occupant> {
        self.by_id.get(id).map(|&index| &self.occupants[index])
    }

    pub fn line_at(&self, position: u32) -> Option<&Occupant> {
        let index = self
            .occupants
            .partition_point(|line| line.position < position);
        self.occupants
            .get(index)
            .filter(|line| line.position == position)
    }

    /// The first position at or after a slot.
    pub fn start_of(&self, slot: &Slot) -> u32 {
        self.slots.find(slot).unwrap_or_else(|next| next)
    }

    /// The last position at or before a slot.
    pub fn end_of(&self, slot: &Slot) -> Option<u32> {
        match self.slots.find(slot) {
            Ok(position) => Some(position + self.overflow.get(&position).unwrap_or(&0)),
            Err(next) => next.checked_sub(1),
        }
    }
}

/// The original slots from `start` up to `end` that are not `deleted`, which is sorted backwards and
/// is used up as far as that.
fn surviving(deleted: &mut Vec<RangeInclusive<u32>>, mut start: u32, end: u32) -> Vec<Range<u32>> {
    let mut ranges = Vec::new();
    while start < end {
        match deleted.last() {
            Some(gone) if *gone.end() < start => drop(deleted.pop()),
            Some(gone) if *gone.start() <= start => start = gone.end() + 1,
            gone => {
                let stop = gone.map_or(end, |gone| end.min(*gone.start()));
                ranges.push(start..stop);
                start = stop;
            }
        }
    }
    ranges
}

fn group(rivals: &[Occupant], collide: impl Fn(&str, &str) -> bool) -> Vec<Group> {
    /// More lines than people could have typed into one slot are not compared.
    const MOST_COMPARED: usize = 64;
    let mut groups: Vec<Group> = Vec::new();
    for line in rivals {
        let fits = |other: &Occupant| {
            rivals.len() <= MOST_COMPARED
                && line.is_at_home
                && other.is_at_home
                && !collide(&line.id, &other.id)
        };
        match groups
            .iter_mut()
            .take(MOST_COMPARED)
            .find(|group| group.iter().all(fits))
        {
            Some(group) => group.push(line.clone()),
            None => groups.push(vec![line.clone()]),
        }
    }
    groups
}
