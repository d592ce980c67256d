//! Reading a save from its postcard encoding.
//!
//! A derived decoder returns each part by value, through several calls, and spends longer on that
//! than the engine does on running a small save. This one reads the parts that most saves consist
//! of in place, and leaves the others to their derived decoders. A test holds the two equal.

use serde::Deserialize;
use smallvec::SmallVec;

use super::{Change, DocId, Id, Key, Label, Op, Position, Save, SiteId, Step, Versions};

/// How many operations get room on the word of a count alone.
const MOST_RESERVED: u64 = 4096;

// The places of two variants in the declaration of `Op`.
const ADD: u8 = 0;
const CH_LAB: u8 = 3;

impl<L: Label> Save<L> {
    /// Reads exactly one save, unchecked.
    pub fn decode(frame: &[u8]) -> Option<Box<Save<L>>> {
        let from = &mut Reader(frame);
        let mut save = Box::new(Save {
            first: from.id()?,
            previous: u64::from_le_bytes(from.array()?),
            mark: u64::from_le_bytes(from.array()?),
            author: from.text()?.into(),
            time: from.signed(i64::BITS)?,
            known: from.unsigned(u64::BITS)?,
            message: from.text()?.into(),
            changes: SmallVec::new(),
        });
        for _ in 0..from.unsigned(usize::BITS)? {
            let change = save.changes.push_mut(Change {
                doc: DocId(from.bytes()?.try_into().ok()?),
                ops: SmallVec::new(),
            });
            let count = from.unsigned(usize::BITS)?;
            change.ops.reserve(count.min(MOST_RESERVED) as usize);
            for _ in 0..count {
                change.ops.push(from.op()?);
            }
        }
        from.0.is_empty().then_some(save)
    }
}

/// The bytes that are left to read. Its methods are inlined so that these stay in registers.
struct Reader<'f>(&'f [u8]);

impl<'f> Reader<'f> {
    #[inline(always)]
    fn op<L: Label>(&mut self) -> Option<Op<L>> {
        if self.skip(ADD) {
            let (at, label) = (self.position()?, self.derived()?);
            Some(Op::Add { at, label })
        } else if self.skip(CH_LAB) {
            let (of, label) = (self.versions()?, self.derived()?);
            Some(Op::ChLab { of, label })
        } else {
            self.derived()
        }
    }

    #[inline(always)]
    fn position(&mut self) -> Option<Position> {
        let parent = self.id()?;
        let key = if self.skip(1) {
            Key::from_steps(&[Step {
                digit: self.signed(i32::BITS)? as i32,
                site: self.site()?,
                offset: self.signed(i64::BITS)?,
            }])
        } else {
            self.derived()?
        };
        Some(Position { parent, key })
    }

    #[inline(always)]
    fn versions(&mut self) -> Option<Versions> {
        Some(Versions {
            edge: self.id()?,
            replaces: if self.skip(1) {
                SmallVec::inline([self.id()?])
            } else {
                self.derived()?
            },
            level: self.unsigned(u32::BITS)? as u32,
        })
    }

    #[inline(always)]
    fn id(&mut self) -> Option<Id> {
        Some(Id::new(self.site()?, self.unsigned(u64::BITS)?))
    }

    #[inline(always)]
    fn site(&mut self) -> Option<SiteId> {
        SiteId::from_bytes(self.bytes()?)
    }

    #[inline(always)]
    fn derived<T: Deserialize<'f>>(&mut self) -> Option<T> {
        let value;
        (value, self.0) = postcard::take_from_bytes(self.0).ok()?;
        Some(value)
    }

    #[inline(always)]
    fn text(&mut self) -> Option<&'f str> {
        match self.bytes()? {
            [] => Some(""),
            bytes => str::from_utf8(bytes).ok(),
        }
    }

    #[inline(always)]
    fn bytes(&mut self) -> Option<&'f [u8]> {
        let len = self.unsigned(usize::BITS)? as usize;
        self.0.split_off(..len)
    }

    /// A varint with the sign in its lowest bit.
    #[inline(always)]
    fn signed(&mut self, bits: u32) -> Option<i64> {
        let zigzag = self.unsigned(bits)?;
        Some((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// A varint that must fit in so many bits: seven to a byte, and the eighth says that more follow.
    #[inline(always)]
    fn unsigned(&mut self, bits: u32) -> Option<u64> {
        let (mut number, mut shift) = (0, 0);
        while shift + 7 < bits {
            let [byte] = self.array()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
            shift += 7;
        }
        let [last] = self.array()?;
        (last >> (bits - shift) == 0).then_some(number | u64::from(last) << shift)
    }

    /// Passes over the next byte if it is this one.
    #[inline(always)]
    fn skip(&mut self, byte: u8) -> bool {
        let rest = self.0.strip_prefix(&[byte]);
        rest.inspect(|rest| self.0 = rest).is_some()
    }

    #[inline(always)]
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        let bytes;
        (bytes, self.0) = self.0.split_first_chunk()?;
        Some(*bytes)
    }
}
