//! Names for the places of rows and columns that stay true when others are inserted or deleted.
//!
//! A sheet starts with the slots 1, 2, 3 and so on without end, or A, B, C. A line that is inserted
//! gets a slot that sorts between its neighbours': `6_0kqbzdm` is after row 6 and before row 7. So
//! the order of two slots is known from their names, even if one of them is gone.

use std::fmt::Write;

use compact_str::CompactString;

use super::reference::{Direction, letters, number_of};

const TAG_LETTERS: u32 = 6;

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    /// The original slot that it is or follows. 0 is before the first.
    pub base: u32,
    steps: Vec<Step>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Step {
    rank: i32,
    /// Keeps apart what two people insert at one place. 0 is none.
    tag: u32,
}

impl Slot {
    pub fn original(base: u32) -> Slot {
        Slot {
            base,
            steps: Vec::new(),
        }
    }

    pub fn is_inserted(&self) -> bool {
        !self.steps.is_empty()
    }

    /// The slots for lines inserted between two neighbours. All start with the first one's name, so
    /// a block that someone else inserts there is not interleaved with them.
    pub fn between(left: &Slot, right: &Slot, seed: u64) -> impl Iterator<Item = Slot> + use<> {
        let tag = 1 + (seed % u64::from(26u32.pow(TAG_LETTERS) - 1)) as u32;
        let mut first = Slot::original(left.base);
        let mut is_bounded = left.base == right.base;
        let rank = loop {
            let depth = first.steps.len();
            let high = right.steps.get(depth).filter(|_| is_bounded);
            match (left.steps.get(depth), high) {
                (None, None) => break 0,
                (None, Some(high)) => break high.rank - 1,
                (Some(low), None) => break low.rank + 1,
                (Some(low), Some(high)) if low.rank + 1 < high.rank => break low.rank + 1,
                (Some(low), Some(high)) => {
                    is_bounded = low == high;
                    first.steps.push(*low);
                }
            }
        };
        first.steps.push(Step { rank, tag });
        (0..).map(move |rank| {
            let mut slot = first.clone();
            slot.steps
                .extend((rank > 0).then_some(Step { rank, tag: 0 }));
            slot
        })
    }

    pub fn name(&self, direction: Direction) -> CompactString {
        let mut name = match (direction, self.base) {
            (Direction::Rows, base) => compact_str::format_compact!("{base}"),
            (Direction::Columns, 0) => CompactString::default(),
            (Direction::Columns, base) => letters(base - 1).into(),
        };
        for step in &self.steps {
            let minus = if step.rank < 0 { "N" } else { "" };
            let _ = write!(name, "_{minus}{}", step.rank.unsigned_abs());
            let letter = |place| char::from(b'a' + (step.tag / 26u32.pow(place) % 26) as u8);
            name.extend((0..TAG_LETTERS).rev().filter(|_| step.tag > 0).map(letter));
        }
        name
    }

    pub fn read(name: &str, direction: Direction) -> Option<Slot> {
        /// Far beyond any sheet, and far from overflow.
        const LARGEST: u32 = 1 << 28;
        let mut parts = name.split('_');
        let base = match direction {
            Direction::Rows => parts.next()?.parse().ok()?,
            Direction::Columns => number_of(parts.next()?)?,
        };
        let step = |part: &str| {
            let (sign, part) = part.strip_prefix('N').map_or((1, part), |rest| (-1, rest));
            let (rank, tag) = part.split_at(part.bytes().take_while(u8::is_ascii_digit).count());
            let digit = |sum: u32, byte: u8| {
                sum.checked_mul(26)?
                    .checked_add(byte.checked_sub(b'a')?.into())
            };
            Some(Step {
                rank: sign
                    * rank
                        .parse::<i32>()
                        .ok()
                        .filter(|&rank| rank < LARGEST as i32)?,
                tag: tag.bytes().try_fold(0, digit)?,
            })
        };
        let steps: Vec<Step> = parts.map(step).collect::<Option<_>>()?;
        (base < LARGEST && (base > 0 || !steps.is_empty())).then_some(Slot { base, steps })
    }
}

/// What a line's id says. It is the slot that the line was first seen in, then perhaps `-` and a suffix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin<'i> {
    /// Whoever types into this slot types into this line.
    Plain,
    /// It is a record that this site added below all others. Another site's is another line.
    Appended(&'i str),
    /// It took the place of a line that it may or may not be.
    Renewed,
}

impl Origin<'_> {
    /// Starts the suffix of a renewed line. No site's tag has it.
    pub const RENEWED: &'static str = "-";

    pub fn of(id: &str) -> Origin<'_> {
        match id.split_once('-') {
            None => Origin::Plain,
            Some((_, suffix)) if suffix.starts_with(Origin::RENEWED) => Origin::Renewed,
            Some((_, site)) => Origin::Appended(site),
        }
    }
}

/// The name of the slot that the line with this id was first seen in.
pub fn first_slot(id: &str) -> &str {
    id.split_once('-').map_or(id, |(slot, _)| slot)
}
