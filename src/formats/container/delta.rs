//! What turns some bytes into others that are much like them.

use serde::{Deserialize, Serialize};
use zstd::zstd_safe::{CCtx, CParameter, DCtx, DParameter};

use super::MAX_SIZE;

const LEVEL: i32 = 6;
/// The window has to span the old bytes and the new ones.
const WINDOW_LOG: u32 = (2 * MAX_SIZE).ilog2();

/// The default one changes nothing.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delta {
    /// How many bytes stay at the start.
    start: u32,
    /// How many go after those, and how many come in their place.
    removed: u32,
    added: u32,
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
        let mut context = CCtx::try_create()?;
        let window = (old.len() + new.len()).next_power_of_two().ilog2();
        for parameter in [
            CParameter::CompressionLevel(LEVEL),
            CParameter::WindowLog(window.clamp(10, WINDOW_LOG)),
            CParameter::EnableLongDistanceMatching(true),
        ] {
            context.set_parameter(parameter).ok()?;
        }
        context.ref_prefix(old).ok()?;
        let mut frame = Vec::with_capacity(limit);
        context.compress2(&mut frame, new).ok()?;
        Some(Delta {
            start: start as u32,
            removed: old.len() as u32,
            added: new.len() as u32,
            frame,
        })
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
        let mut context = DCtx::try_create()?;
        context
            .set_parameter(DParameter::WindowLogMax(WINDOW_LOG))
            .ok()?;
        context.ref_prefix(old.get(removed.clone())?).ok()?;
        context.decompress(&mut added, &self.frame).ok()?;
        drop(context);
        old.splice(removed, added);
        Some(old)
    }
}
