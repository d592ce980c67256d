//! Values written side by side in columns, so that like follows like and compresses well.
//!
//! The encoding is the length of each column, then the columns. An id is written as its distance
//! from an id that the reader has already, which is mostly a byte or two that repeat from record
//! to record.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::crdt::{Id, SiteId};

/// Ends a text. UTF-8 never holds it.
const END: u8 = 0xFF;

/// The order is the format.
#[derive(Clone, Copy)]
pub(super) enum Column {
    Sites,
    Shape,
    Piece,
    Fact,
    Parent,
    Key,
    Offset,
    Passage,
    Name,
    Layout,
    Length,
    Other,
    Identity,
    Hash,
    Sketch,
    Text,
}

const COLUMNS: usize = Column::Text as usize + 1;

/// What an id is told from. Writer and reader keep it alike.
#[derive(Default)]
struct Recent {
    /// Each site met so far, with its last counter in each column.
    sites: Vec<(SiteId, [u64; COLUMNS])>,
}

fn zigzag(from: u64, to: u64) -> u64 {
    let distance = to.wrapping_sub(from) as i64;
    (distance << 1 ^ distance >> 63) as u64
}

fn unzigzag(from: u64, distance: u64) -> u64 {
    from.wrapping_add(distance >> 1 ^ (distance & 1).wrapping_neg())
}

#[derive(Default)]
pub(super) struct Writer {
    columns: [Vec<u8>; COLUMNS],
    recent: Recent,
    index_of: foldhash::HashMap<SiteId, usize>,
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

    pub fn text(&mut self, column: Column, text: &str) {
        self.bytes(column, text.as_bytes());
        self.bytes(column, &[END]);
    }

    /// Anything that is too rare for a form of its own.
    pub fn value(&mut self, column: Column, value: &impl Serialize) {
        postcard::serialize_with_flavor(value, &mut self.columns[column as usize])
            .expect("a Vec takes any bytes");
    }

    /// Writes 0 and the distance from `near`, or else the site's number and the distance from its
    /// last id in this column, whichever is closer.
    pub fn id(&mut self, column: Column, id: Id, near: Id) {
        let from_near = (id.site == near.site).then(|| zigzag(near.counter, id.counter));
        if let Some(distance @ ..128) = from_near {
            return self.bytes(column, &[0, distance as u8]);
        }
        let known = self.recent.sites.len();
        let index = *self.index_of.entry(id.site).or_insert(known);
        if index == known {
            self.recent.sites.push((id.site, [0; COLUMNS]));
            self.value(Column::Sites, &id.site);
        }
        let last = &mut self.recent.sites[index].1[column as usize];
        let from_last = zigzag(*last, id.counter);
        let (way, distance) = match from_near.filter(|&near| near <= from_last && index < known) {
            Some(distance) => (0, distance),
            None => {
                *last = id.counter;
                (index as u64 + 1, from_last)
            }
        };
        self.number(column, way);
        self.number(column, distance);
    }

    pub fn finish(self, out: &mut Vec<u8>) {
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
    recent: Recent,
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
        let recent = Recent::default();
        rest.is_empty().then_some(Reader { columns, recent })
    }

    pub fn has_more(&self, column: Column) -> bool {
        !self.columns[column as usize].is_empty()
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

    pub fn signed(&mut self, column: Column) -> Option<i64> {
        Some(unzigzag(0, self.number(column)?) as i64)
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

    pub fn id(&mut self, column: Column, near: Id) -> Option<Id> {
        let (way, distance) = (self.number(column)?, self.number(column)?);
        let Some(index) = usize::try_from(way).ok()?.checked_sub(1) else {
            return Some(Id::new(near.site, unzigzag(near.counter, distance)));
        };
        if index == self.recent.sites.len() {
            let site = self.value(Column::Sites)?;
            self.recent.sites.push((site, [0; COLUMNS]));
        }
        let (site, lasts) = self.recent.sites.get_mut(index)?;
        let last = &mut lasts[column as usize];
        *last = unzigzag(*last, distance);
        Some(Id::new(*site, *last))
    }
}
