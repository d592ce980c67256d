//! Values written side by side in columns, so that like follows like and compresses well.
//!
//! The encoding is the length of each column, then the columns. An id is written as its distance
//! from an id that the reader has already. Of a long distance only the size goes in its column: the
//! other bits are as good as random, and would hide the patterns there.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::crdt::{Id, SiteId};

/// Ends a text. UTF-8 never holds it.
const END: u8 = 0xFF;
/// A distance of up to this many bits is written as it is.
const SHORT_BITS: u32 = 6;
/// How many ids a column remembers. Facts of many saves lie side by side, and each save's are close
/// to each other.
const RECENT: usize = 48;
/// An id that is within this many bits of a remembered one takes its place.
const FOLLOWS_BITS: u32 = 10;

/// The order is the format.
#[derive(Clone, Copy)]
pub(super) enum Column {
    Sites,
    /// All that records of one kind have in common, so that one match covers a whole record.
    Shape,
    Fact,
    Level,
    Parent,
    Key,
    Offset,
    Passage,
    Neighbour,
    Length,
    Miss,
    Other,
    /// The low bits of long distances.
    Noise,
    Hash,
    Sketch,
    Text,
}

const COLUMNS: usize = Column::Text as usize + 1;

/// The last ids of one column, the latest first. Writer and reader keep it alike.
#[derive(Default)]
struct Recent(Vec<Id>);

impl Recent {
    /// Notes an id that was written as `distance` from a hint, or from the id of this `age`.
    fn note(&mut self, id: Id, age: Option<usize>, distance: u64) {
        match (age, bits(distance)) {
            (None, ..=SHORT_BITS) => {}
            (Some(age), ..=FOLLOWS_BITS) => {
                self.0[..=age].rotate_right(1);
                self.0[0] = id;
            }
            _ => {
                self.0.truncate(RECENT - 1);
                self.0.insert(0, id);
            }
        }
    }
}

fn bits(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

fn zigzag(from: u64, to: u64) -> u64 {
    let distance = to.wrapping_sub(from) as i64;
    (distance << 1 ^ distance >> 63) as u64
}

fn unzigzag(from: u64, distance: u64) -> u64 {
    from.wrapping_add(distance >> 1 ^ (distance & 1).wrapping_neg())
}

/// Bits on their way to or from [`Column::Noise`], the first lowest.
#[derive(Default)]
struct Noise {
    bits: u128,
    count: u32,
}

#[derive(Default)]
pub(super) struct Writer {
    columns: [Vec<u8>; COLUMNS],
    recent: [Recent; COLUMNS],
    noise: Noise,
    sites: foldhash::HashMap<SiteId, usize>,
}

impl Writer {
    pub fn bytes(&mut self, column: Column, bytes: &[u8]) {
        self.columns[column as usize].extend_from_slice(bytes);
    }

    pub fn number(&mut self, column: Column, number: u64) {
        put_number(&mut self.columns[column as usize], number);
    }

    pub fn signed(&mut self, column: Column, number: i64) {
        self.number(column, zigzag(0, number as u64));
    }

    pub fn flags<const N: usize>(&mut self, column: Column, flags: [bool; N]) {
        let all = flags
            .iter()
            .rfold(0, |all, &flag| all << 1 | u64::from(flag));
        self.number(column, all);
    }

    pub fn text(&mut self, column: Column, text: &str) {
        self.bytes(column, text.as_bytes());
        self.bytes(column, &[END]);
    }

    /// Anything that is too rare for a form of its own.
    pub fn value(&mut self, column: Column, value: &impl Serialize) {
        postcard::serialize_with_flavor(value, &mut self.columns[column as usize])
            .expect("a Vec takes any bytes");
    }

    /// A number that is likely to be near `from`.
    pub fn distance(&mut self, column: Column, from: u64, to: u64) {
        let distance = zigzag(from, to);
        if bits(distance) <= SHORT_BITS {
            return self.bytes(column, &[distance as u8]);
        }
        let low = bits(distance) - 1;
        self.bytes(column, &[(1 << SHORT_BITS) + low as u8]);
        self.noise.bits |= u128::from(distance ^ 1 << low) << self.noise.count;
        self.noise.count += low;
        while self.noise.count >= 8 {
            self.bytes(Column::Noise, &[self.noise.bits as u8]);
            self.noise.bits >>= 8;
            self.noise.count -= 8;
        }
    }

    pub fn site(&mut self, column: Column, site: SiteId) {
        let known = self.sites.len();
        let index = *self.sites.entry(site).or_insert(known);
        if index == known {
            self.value(Column::Sites, &site);
        }
        self.number(column, index as u64);
    }

    /// Writes which of the `hints` and the column's recent ids it is near, or else 0 and its site.
    /// Then the distance.
    pub fn id(&mut self, column: Column, id: Id, hints: &[Id]) {
        let recent = &self.recent[column as usize].0;
        let (mut way, mut from, mut least) = (0, 0, u32::MAX);
        for (index, near) in hints.iter().chain(recent).enumerate() {
            // Roughly the bits that it takes to name the id.
            let naming = index
                .checked_sub(hints.len())
                .map_or(0, |age| 1 + bits(age as u64));
            if naming >= least {
                break;
            }
            let cost = naming + bits(zigzag(near.counter, id.counter));
            if near.site == id.site && cost < least {
                (way, from, least) = (index + 1, near.counter, cost);
            }
        }
        self.number(column, way as u64);
        if way == 0 {
            self.site(column, id.site);
        }
        self.distance(column, from, id.counter);
        let distance = if way == 0 {
            u64::MAX
        } else {
            zigzag(from, id.counter)
        };
        self.recent[column as usize].note(id, way.checked_sub(1 + hints.len()), distance);
    }

    pub fn finish(mut self, out: &mut Vec<u8>) {
        if self.noise.count > 0 {
            self.bytes(Column::Noise, &[self.noise.bits as u8]);
        }
        for column in &self.columns {
            put_number(out, column.len() as u64);
        }
        self.columns.iter().for_each(|column| out.extend(column));
    }
}

fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take_number(rest: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *rest.split_off_first()?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

/// Gives `None` for bytes that no writer made. Whatever it gives has used up some of them.
pub(super) struct Reader<'b> {
    columns: [&'b [u8]; COLUMNS],
    recent: [Recent; COLUMNS],
    noise: Noise,
    sites: Vec<SiteId>,
}

impl<'b> Reader<'b> {
    pub fn new(mut rest: &'b [u8]) -> Option<Reader<'b>> {
        let mut lengths = [0; COLUMNS];
        for length in &mut lengths {
            *length = usize::try_from(take_number(&mut rest)?).ok()?;
        }
        let mut columns = [&rest[..0]; COLUMNS];
        for (column, length) in columns.iter_mut().zip(lengths) {
            *column = rest.split_off(..length)?;
        }
        rest.is_empty().then_some(Reader {
            columns,
            recent: Default::default(),
            noise: Noise::default(),
            sites: Vec::new(),
        })
    }

    pub fn is_used_up(&self) -> bool {
        self.columns.iter().all(|column| column.is_empty())
    }

    pub fn bytes<const N: usize>(&mut self, column: Column) -> Option<[u8; N]> {
        self.columns[column as usize]
            .split_off(..N)?
            .try_into()
            .ok()
    }

    pub fn number(&mut self, column: Column) -> Option<u64> {
        take_number(&mut self.columns[column as usize])
    }

    pub fn index(&mut self, column: Column) -> Option<usize> {
        self.number(column)?.try_into().ok()
    }

    pub fn signed(&mut self, column: Column) -> Option<i64> {
        Some(unzigzag(0, self.number(column)?) as i64)
    }

    pub fn flags<const N: usize>(&mut self, column: Column) -> Option<[bool; N]> {
        let all = self.number(column)?;
        Some(std::array::from_fn(|bit| all >> bit & 1 == 1))
    }

    pub fn text(&mut self, column: Column) -> Option<&'b str> {
        let rest = &mut self.columns[column as usize];
        let text = rest.split_off(..memchr::memchr(END, rest)?)?;
        rest.split_off_first();
        str::from_utf8(text).ok()
    }

    pub fn value<T: DeserializeOwned>(&mut self, column: Column) -> Option<T> {
        let (value, rest) = postcard::take_from_bytes(self.columns[column as usize]).ok()?;
        self.columns[column as usize] = rest;
        Some(value)
    }

    pub fn distance(&mut self, column: Column, from: u64) -> Option<u64> {
        let [size] = self.bytes(column)?;
        let Some(low) = u32::from(size).checked_sub(1 << SHORT_BITS) else {
            return Some(unzigzag(from, size.into()));
        };
        let top = 1u64.checked_shl(low)?;
        while self.noise.count < low {
            let [byte] = self.bytes(Column::Noise)?;
            self.noise.bits |= u128::from(byte) << self.noise.count;
            self.noise.count += 8;
        }
        let distance = top | self.noise.bits as u64 & (top - 1);
        self.noise.bits >>= low;
        self.noise.count -= low;
        Some(unzigzag(from, distance))
    }

    pub fn site(&mut self, column: Column) -> Option<SiteId> {
        let index = self.index(column)?;
        if index == self.sites.len() {
            let site = self.value(Column::Sites)?;
            self.sites.push(site);
        }
        self.sites.get(index).copied()
    }

    pub fn id(&mut self, column: Column, hints: &[Id]) -> Option<Id> {
        let way = self.index(column)?;
        let age = way.checked_sub(1 + hints.len());
        let from = match (way, age) {
            (0, _) => Id::new(self.site(column)?, 0),
            (_, None) => hints[way - 1],
            (_, Some(age)) => *self.recent[column as usize].0.get(age)?,
        };
        let id = Id::new(from.site, self.distance(column, from.counter)?);
        let distance = if way == 0 {
            u64::MAX
        } else {
            zigzag(from.counter, id.counter)
        };
        self.recent[column as usize].note(id, age, distance);
        Some(id)
    }
}
