//! Giving the rows or the columns of a saved sheet their slots and ids.

use std::collections::BTreeSet;
use std::ops::Range;

use compact_str::{CompactString, format_compact};
use foldhash::{HashMap, HashSet};

use super::align::{Alignment, Entry};
use super::axis::{Axis, Occupant, Slots};
use super::book::{Evidence, Line, line_at};
use super::reference::Direction;
use super::slot::{Origin, Slot};
use super::stored::{Stored, short};
use crate::syntax::{chain, hash};

/// This many equal lines without values are stored as one span.
pub const LEAST_SPAN: u32 = 64;

/// What a line has in it.
#[derive(Clone, Copy, Default)]
struct Summary {
    values: usize,
    /// How many of the values are no formulas, a hash of them all, and that of the first.
    typed: usize,
    hash: u64,
    leading: u64,
}

fn summaries(entries: &[Entry], direction: Direction) -> HashMap<u32, Summary> {
    let mut lines: HashMap<u32, Summary> = HashMap::default();
    for entry in entries {
        let position = [entry.row, entry.column][direction as usize];
        let line = lines.entry(position).or_default();
        line.values += 1;
        if entry.evidence > Evidence::Formula {
            line.leading = if line.typed == 0 {
                entry.gist
            } else {
                line.leading
            };
            line.typed += 1;
            line.hash = line.hash.rotate_left(7) ^ entry.gist;
        }
    }
    lines
}

/// One direction of a sheet, before and after a save.
pub struct Change<'c> {
    pub old: &'c Axis,
    pub stored: &'c Stored<'c>,
    pub alignment: &'c Alignment,
    /// The values before and after.
    pub entries: [&'c [Entry]; 2],
    pub lines: &'c [Line],
    pub site: &'c str,
}

impl Change<'_> {
    /// The new axis, and the stretches that were added. `used` are positions that need a line,
    /// besides those that follow from the lines themselves.
    pub fn axis(&self, mut used: BTreeSet<u32>) -> (Axis, Vec<Range<u32>>) {
        let direction = self.old.direction;
        let [before, after] = self.entries.map(|entries| summaries(entries, direction));
        let (slots, mut added) = self.slots(&after);
        let short_runs = self.lines.iter().filter(|line| line.count < LEAST_SPAN);
        used.extend(short_runs.flat_map(|line| line.first..line.end()));
        used.extend(
            slots
                .0
                .iter()
                .filter(|run| run.slot.is_inserted())
                .map(|run| run.position),
        );
        used.extend(self.retained(&before));

        let appended = self.appended(&before, &after);
        let suffix = match (direction, after.get(&appended.start)) {
            // Columns with one heading are one column, but two entries of one day are two rows.
            (Direction::Columns, Some(first)) => short(first.leading),
            _ => self.site.into(),
        };
        let mut fresh = HashSet::default();
        let occupant = |position: u32| {
            let slot = slots.at(position);
            let former = |old: Option<u32>| self.old.line_at(old?);
            let id = match former(self.alignment.line_of(position)) {
                Some(line) if !appended.contains(&position) => line.id.clone(),
                _ => {
                    let name = slot.name(direction);
                    let wanted = match former(self.alignment.slot_of(position)) {
                        _ if appended.contains(&position) => format_compact!("{name}-{suffix}"),
                        Some(replaced) => replaced.id.clone(),
                        None => name.clone(),
                    };
                    self.unused_id(&name, wanted, &mut fresh)
                }
            };
            Occupant::new(&id, slot, direction)
        };
        let occupants = used.into_iter().map(occupant).collect();
        added.extend((!appended.is_empty()).then_some(appended));
        (
            Axis::new(direction, slots.deleted(), occupants, |_, _| true),
            added,
        )
    }

    /// Two people who both rewrite a line come to the same new id, so that their cells are rivals.
    fn unused_id(
        &self,
        slot: &str,
        mut id: CompactString,
        fresh: &mut HashSet<CompactString>,
    ) -> CompactString {
        while self.old.line(&id).is_some() || !fresh.insert(id.clone()) {
            id = format_compact!("{slot}-{}{}", Origin::RENEWED, short(hash(0, &id)));
        }
        id
    }

    /// The slots after the save, and the stretches of those that are new.
    fn slots(&self, after: &HashMap<u32, Summary>) -> (Slots, Vec<Range<u32>>) {
        let (mut slots, mut inserted) = (Slots::default(), Vec::new());
        for diagonal in &self.alignment.diagonals {
            let gap = slots.end()..diagonal.new;
            if !gap.is_empty() {
                // Equal insertions get equal slots, and show once. Blank ones say nothing of that.
                let typed = gap
                    .clone()
                    .filter_map(|at| after.get(&at).filter(|s| s.typed > 0));
                let seed = typed.map(|line| line.hash).reduce(chain);
                let left = gap.start.checked_sub(1).map(|last| slots.at(last));
                let between = Slot::between(
                    &left.unwrap_or_default(),
                    &self.old.slots.at(diagonal.old),
                    chain(seed.unwrap_or_else(|| hash(0, self.site)), gap.len() as u64),
                );
                between.take(gap.len()).for_each(|slot| slots.push(slot, 1));
                inserted.push(gap);
            }
            let end = diagonal.old + diagonal.len;
            for run in self
                .old
                .slots
                .from(diagonal.old)
                .take_while(|run| run.position < end)
            {
                slots.push(run.slot, run.count.min(end - run.position));
            }
        }
        (slots, inserted)
    }

    /// The new positions of old lines that stay although they are empty, since someone else may be
    /// typing into them. A record that is cleared goes, so that an edit to it is listed.
    fn retained(&self, before: &HashMap<u32, Summary>) -> impl Iterator<Item = u32> {
        let diagonals = &self.alignment.diagonals;
        self.old.occupants.iter().filter_map(move |line| {
            let index = diagonals.partition_point(|diagonal| diagonal.old <= line.position);
            let diagonal = diagonals[index.checked_sub(1)?];
            let position = diagonal.new + (line.position - diagonal.old);
            let is_record = before.get(&line.position).is_some_and(|had| had.values > 1);
            let stays = self.alignment.line_of(position) == Some(line.position)
                && position < self.old.direction.limit();
            (stays && (!is_record || line_at(self.lines, position).is_some())).then_some(position)
        })
    }

    /// The records that were typed right after the last line of a table. When two people do that,
    /// both mean "at the end" rather than "in row 8".
    fn appended(
        &self,
        before: &HashMap<u32, Summary>,
        after: &HashMap<u32, Summary>,
    ) -> Range<u32> {
        let direction = self.old.direction;
        let find = || {
            let (&last, had) = before.iter().max_by_key(|(position, _)| **position)?;
            let diagonal = self.alignment.diagonals.last()?;
            let start = diagonal.new + (last + 1).checked_sub(diagonal.old)?;
            let is_blank = |line: &Occupant| {
                let element = self.stored.line(direction, &line.id);
                direction == Direction::Rows && element.is_some_and(|e| e.attributes.len() == 1)
            };
            let is_new = |position: &u32| {
                let old = self.alignment.line_of(*position).filter(|&old| old > last);
                after.contains_key(position)
                    && old.is_some_and(|old| self.old.line_at(old).is_none_or(is_blank))
            };
            let count = (start..).take_while(is_new).count() as u32;
            (had.values > 1 && after.get(&start)?.typed > 1).then_some(start..start + count)
        };
        find().unwrap_or_default()
    }
}
