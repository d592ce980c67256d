//! Compression of a file's body, in blocks that stand alone.
//!
//! Separate blocks bound zstd's window, can be packed on several cores, and state their size up
//! front, so that a decompression bomb is refused without being unpacked.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use zstd::zstd_safe;

use super::FaultKind;

pub(super) const BLOCK_BYTES: usize = 1 << 20;
/// The method, and the size when unpacked.
const HEAD_BYTES: usize = 5;
pub(super) const MAX_PACKED_BYTES: usize = HEAD_BYTES + BLOCK_BYTES;
/// A block that would shrink further than this is padded.
pub(super) const MAX_RATIO: usize = 128;

const STORED: u8 = 0;
pub(super) const ZSTD: u8 = 1;
/// Below this, zstd's own framing eats the gain.
const WORTH_PACKING: usize = 64;
const MAX_THREADS: usize = 4;

/// How much time a file's size is worth. Unpacking is as quick whatever it was.
#[derive(Debug, Clone, Copy, Default)]
pub enum Effort {
    /// For what somebody waits for after each save.
    #[default]
    Quick,
    /// For what replaces all the rest of a folder, and stays.
    Thorough,
}

impl Effort {
    /// The zstd level for the block with this index. Of facts, level 6 saves an eighth and takes four
    /// times as long. Level 16 saves a fifth and takes forty times, so only small files get it all through.
    fn level(self, block: usize) -> i32 {
        match (self, block) {
            (Effort::Quick, _) => 1,
            (Effort::Thorough, ..2) => 16,
            (Effort::Thorough, _) => 6,
        }
    }
}

/// Packs at most `BLOCK_BYTES`, in a way that [`unpack`] always accepts.
pub(super) fn pack(plain: &[u8], level: i32) -> Vec<u8> {
    let compressed = (plain.len() >= WORTH_PACKING)
        .then(|| zstd::bulk::compress(plain, level).ok())
        .flatten()
        .filter(|compressed| compressed.len() < plain.len());
    let (method, data) = compressed
        .as_deref()
        .map_or((STORED, plain), |data| (ZSTD, data));
    let mut packed = [&[method][..], &(plain.len() as u32).to_le_bytes(), data].concat();
    packed.resize(packed.len().max(plain.len().div_ceil(MAX_RATIO)), 0);
    packed
}

/// The size that a block will have when unpacked, if that is within bounds.
pub(super) fn unpacked_size(packed: &[u8]) -> Result<usize, FaultKind> {
    let Some((&[method, a, b, c, d], data)) = packed.split_first_chunk::<HEAD_BYTES>() else {
        return Err(FaultKind::Damaged("a block is incomplete"));
    };
    let size = u32::from_le_bytes([a, b, c, d]) as usize;
    if size > BLOCK_BYTES || size > packed.len() * MAX_RATIO {
        return Err(FaultKind::Damaged(
            "it would unpack to far more than its size",
        ));
    }
    match method {
        STORED if size == data.len() => Ok(size),
        // The library would also take the formats of its early versions.
        ZSTD if data.starts_with(&zstd_safe::MAGICNUMBER.to_le_bytes()) => Ok(size),
        _ => Err(FaultKind::Damaged("a block is not what it claims to be")),
    }
}

/// Replaces the content of `plain` with that of the block.
pub(super) fn unpack(packed: &[u8], plain: &mut Vec<u8>) -> Result<(), FaultKind> {
    plain.resize(unpacked_size(packed)?, 0);
    let data = &packed[HEAD_BYTES..];
    if packed[0] == STORED {
        plain.copy_from_slice(data);
        return Ok(());
    }
    let frame = zstd_safe::find_frame_compressed_size(data)
        .ok()
        .and_then(|end| data.get(..end));
    match frame.map(|frame| zstd_safe::decompress(plain.as_mut_slice(), frame)) {
        Some(Ok(size)) if size == plain.len() => Ok(()),
        _ => Err(FaultKind::Damaged("a block does not unpack")),
    }
}

/// Packs a few blocks at a time in the background, and hands them back in order.
#[derive(Default)]
pub(super) struct Packer {
    pub effort: Effort,
    /// How many blocks it has been given.
    count: usize,
    jobs: VecDeque<Job>,
}

struct Job {
    plain: Arc<Vec<u8>>,
    level: i32,
    /// `None` if the system had no thread to spare.
    thread: Option<JoinHandle<Vec<u8>>>,
}

impl Packer {
    pub fn next_level(&mut self) -> i32 {
        self.count += 1;
        self.effort.level(self.count - 1)
    }

    /// Starts on a block, and gives back the oldest one if enough are under way.
    pub fn push(&mut self, plain: Vec<u8>) -> Option<Vec<u8>> {
        let plain = Arc::new(plain);
        let (shared, level) = (Arc::clone(&plain), self.next_level());
        let thread = thread::Builder::new()
            .spawn(move || pack(&shared, level))
            .ok();
        self.jobs.push_back(Job {
            plain,
            level,
            thread,
        });
        if self.jobs.len() < MAX_THREADS {
            None
        } else {
            self.pop()
        }
    }

    /// Waits for the oldest block.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        let Job {
            plain,
            level,
            thread,
        } = self.jobs.pop_front()?;
        Some(
            thread
                .and_then(|thread| thread.join().ok())
                .unwrap_or_else(|| pack(&plain, level)),
        )
    }
}
