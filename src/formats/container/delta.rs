//! What turns some bytes into others that are much like them.

use serde::{Deserialize, Serialize};
use zstd::zstd_safe::{CCtx, CParameter, DCtx, DParameter};

use super::{MAX_SIZE, steps};

const LEVEL: i32 = 6;
/// The window has to span the old bytes and the new ones.
const WINDOW_LOG: u32 = (2 * MAX_SIZE).ilog2();
/// A frame of more bytes may be worth trying again with the numbers as steps.
const FEW_BYTES: usize = 1 << 10;

/// The default one changes nothing.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delta {
    /// How many bytes stay at the start.
    start: u32,
    /// How many go after those, and how many the frame holds in their place.
    removed: u32,
    added: u32,
    /// Whether the frame and its prefix have their numbers as [`steps`].
    has_steps: bool,
    /// A zstd frame of the bytes that come, with those that go as its prefix.
    #[serde(with = "serde_bytes")]
    frame: Vec<u8>,
}

fn alike<'b>(pairs: impl Iterator<Item = (&'b [u8], &'b [u8])>) -> usize {
    pairs
        .take_while(|(a, b)| a == b)
        .map(|(a, _)| a.len())
        .sum()
}

fn compress(prefix: &[u8], bytes: &[u8], limit: usize) -> Option<Vec<u8>> {
    if prefix.len().max(bytes.len()) > MAX_SIZE {
        return None;
    }
    let mut context = CCtx::try_create()?;
    let window = (prefix.len() + bytes.len()).next_power_of_two().ilog2();
    for parameter in [
        CParameter::CompressionLevel(LEVEL),
        CParameter::WindowLog(window.clamp(10, WINDOW_LOG)),
        CParameter::EnableLongDistanceMatching(true),
    ] {
        context.set_parameter(parameter).ok()?;
    }
    context.ref_prefix(prefix).ok()?;
    let mut frame = Vec::with_capacity(limit);
    context.compress2(&mut frame, bytes).ok()?;
    Some(frame)
}

impl Delta {
    /// None if it would take more than `limit` bytes.
    pub fn between(old: &[u8], new: &[u8], limit: usize) -> Option<Delta> {
        const STEP: usize = 32;
        if old == new {
            return Some(Delta::default());
        } else if old.len().max(new.len()) > MAX_SIZE {
            return None;
        }
        let start = alike(old.chunks(STEP).zip(new.chunks(STEP)));
        let (old, new) = (&old[start..], &new[start..]);
        let end = alike(old.rchunks(STEP).zip(new.rchunks(STEP)));
        let (old, new) = (&old[..old.len() - end], &new[..new.len() - end]);
        let with = |has_steps, prefix: &[u8], added: &[u8], limit| {
            Some(Delta {
                start: start as u32,
                removed: old.len() as u32,
                added: added.len() as u32,
                has_steps,
                frame: compress(prefix, added, limit)?,
            })
        };
        let plain = with(false, old, new, limit);
        let cost = plain.as_ref().map_or(limit, Delta::cost);
        if cost <= FEW_BYTES {
            return plain;
        }
        with(true, &steps::encode(old), &steps::encode(new), cost * 3 / 4).or(plain)
    }

    /// Roughly how many bytes it takes.
    pub fn cost(&self) -> usize {
        self.frame.len()
    }

    /// None if it was not made for `old`.
    pub fn apply(&self, mut old: Vec<u8>) -> Option<Vec<u8>> {
        if self.frame.is_empty() {
            return Some(old);
        }
        let start = self.start as usize;
        let removed = start..start.checked_add(self.removed as usize)?;
        let mut added = Vec::with_capacity(MAX_SIZE.min(self.added as usize));
        let prefix = old.get(removed.clone())?;
        let as_steps = self.has_steps.then(|| steps::encode(prefix));
        let mut context = DCtx::try_create()?;
        context
            .set_parameter(DParameter::WindowLogMax(WINDOW_LOG))
            .ok()?;
        context
            .ref_prefix(as_steps.as_deref().unwrap_or(prefix))
            .ok()?;
        context.decompress(&mut added, &self.frame).ok()?;
        drop(context);
        if self.has_steps {
            added = steps::decode(&added);
        }
        old.splice(removed, added);
        (old.len() <= MAX_SIZE).then_some(old)
    }
}
