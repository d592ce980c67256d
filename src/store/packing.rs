//! Values as zstd frames. Each thread keeps its tools and its buffer, since setting those up costs
//! more than packing a small file.

use std::cell::{Cell, RefCell};

use serde::de::DeserializeOwned;
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::{CParameter, get_frame_content_size};

use super::{Result, StoreError};

/// What a thread's buffer holds to begin with, and at most between uses.
const BUFFER_BYTES: usize = 512 * 1024;

#[derive(Clone, Copy)]
pub(super) enum Effort {
    Usual = 1,
    /// Builds no entropy tables, which for a small value would take as long as all the rest.
    Hasty = -3,
}

thread_local! {
    static PACKER: RefCell<Compressor<'static>> = RefCell::default();
    static UNPACKER: RefCell<Decompressor<'static>> = RefCell::default();
    static BUFFER: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Lends out this thread's buffer, empty.
pub(super) fn with_buffer<T>(work: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    let mut buffer = BUFFER.take();
    buffer.reserve(BUFFER_BYTES);
    let outcome = work(&mut buffer);
    buffer.clear();
    buffer.shrink_to(BUFFER_BYTES);
    BUFFER.set(buffer);
    outcome
}

/// One frame with its size and a checksum.
pub(super) fn pack(plain: &[u8], effort: Effort) -> Result<Vec<u8>> {
    let packed = PACKER.with_borrow_mut(|packer| {
        packer.set_parameter(CParameter::CompressionLevel(effort as i32))?;
        packer.include_checksum(true)?;
        packer.compress(plain)
    });
    packed.map_err(StoreError::ruined)
}

fn unpack_into(packed: &[u8], plain: &mut Vec<u8>) -> Result<()> {
    let size = get_frame_content_size(packed)
        .ok()
        .flatten()
        .filter(|&size| size < 1 << 32);
    plain.reserve(size.ok_or_else(|| StoreError::ruined("a stored value has no size"))? as usize);
    let unpacked =
        UNPACKER.with_borrow_mut(|unpacker| unpacker.decompress_to_buffer(packed, plain));
    unpacked.map(drop).map_err(StoreError::ruined)
}

pub(super) fn unpack(packed: &[u8]) -> Result<Vec<u8>> {
    let mut plain = Vec::new();
    unpack_into(packed, &mut plain).map(|()| plain)
}

/// Lends out the unpacked bytes.
pub(super) fn with_unpacked<T>(packed: &[u8], read: impl FnOnce(&[u8]) -> T) -> Result<T> {
    with_buffer(|plain| unpack_into(packed, plain).map(|()| read(plain)))
}

pub(super) fn decode<T: DeserializeOwned>(packed: &[u8]) -> Result<T> {
    Ok(with_unpacked(packed, |plain| postcard::from_bytes(plain))??)
}
