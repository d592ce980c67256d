//! Reads one untrusted file as a stream. No byte is handed on before its checksum has passed.

use std::io::{self, BufReader};

use super::record::Decoder;
use super::{Covers, Fault, FaultKind, MAX_FRAME_BYTES, Project, block};
use crate::disk::Source;

const WRONG_BLOB: FaultKind = FaultKind::Damaged("the blob is not the one that its header names");

/// What a file says of itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub format: u8,
    pub covers: Covers,
}

/// An open file whose header has passed. The file is whole only once a read has given `None`.
pub struct Reader<'a> {
    decoder: Decoder<'a, BufReader<Box<dyn Source>>>,
    covers: Covers,
    packed: Vec<u8>,
    plain: Vec<u8>,
    /// How much of `plain` has been handed on.
    used: usize,
    /// The unpacked size of the blocks so far.
    size: u64,
    blob_hasher: blake3::Hasher,
}

impl<'a> Reader<'a> {
    pub(super) fn start(project: &'a Project, source: Box<dyn Source>) -> Result<Self, FaultKind> {
        let mut decoder = Decoder::start(project, BufReader::new(source))?;
        let mut packed = Vec::new();
        decoder.record(&mut packed)?;
        let Ok((covers, [])) = postcard::take_from_bytes::<Covers>(&packed) else {
            return Err(FaultKind::Undecodable);
        };
        if let Some(flaw) = covers.flaw() {
            return Err(FaultKind::Damaged(flaw));
        }
        let blob_hasher = blake3::Hasher::new();
        Ok(Self {
            decoder,
            covers,
            packed,
            plain: Vec::new(),
            used: 0,
            size: 0,
            blob_hasher,
        })
    }

    /// The format version that the file was written in.
    pub fn format(&self) -> u8 {
        self.decoder.format
    }

    pub fn covers(&self) -> &Covers {
        &self.covers
    }

    /// The next frame of a bundle or a snapshot.
    pub fn next_frame(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        self.read_frame().map_err(|kind| self.fault(kind))
    }

    /// The next piece of a blob, of at most 1 MiB. `None` vouches for the blob's hash and size.
    pub fn next_chunk(&mut self) -> Result<Option<&[u8]>, Fault> {
        let has_more = self.refill().map_err(|kind| self.fault(kind))?;
        let start = std::mem::replace(&mut self.used, self.plain.len());
        Ok(has_more.then(|| &self.plain[start..]))
    }

    /// Checks the rest of the file without unpacking it.
    pub(super) fn verify(mut self) -> Result<Header, Fault> {
        while self.next_block().map_err(|kind| self.fault(kind))? {}
        Ok(Header {
            format: self.format(),
            covers: self.covers,
        })
    }

    fn read_frame(&mut self) -> Result<Option<Vec<u8>>, FaultKind> {
        if !self.refill()? {
            return Ok(None);
        }
        let prefix = self.take(size_of::<u32>())?;
        let length = prefix
            .iter()
            .rfold(0, |length, &byte| length << 8 | usize::from(byte));
        if length > MAX_FRAME_BYTES {
            return Err(FaultKind::Damaged("a frame is larger than 600 MiB"));
        }
        self.take(length).map(Some)
    }

    fn take(&mut self, length: usize) -> Result<Vec<u8>, FaultKind> {
        let mut bytes = Vec::new();
        while bytes.len() < length {
            if !self.refill()? {
                return Err(FaultKind::Damaged("a frame runs past the end"));
            }
            let missing = length - bytes.len();
            let piece = &self.plain[self.used..self.plain.len().min(self.used + missing)];
            // The length is only a claim, so the buffer at most doubles what has really come.
            if bytes.capacity() - bytes.len() < piece.len() {
                bytes
                    .try_reserve_exact(missing.min(bytes.len().max(piece.len())))
                    .map_err(|_| FaultKind::Unreadable(io::ErrorKind::OutOfMemory.into()))?;
            }
            bytes.extend_from_slice(piece);
            self.used += piece.len();
        }
        Ok(bytes)
    }

    /// Sees to it that `plain` has unused bytes, or gives `false` at the end of the file.
    fn refill(&mut self) -> Result<bool, FaultKind> {
        while self.used == self.plain.len() {
            if !self.next_block()? {
                return match &self.covers {
                    Covers::Blob { hash, .. } if self.blob_hasher.finalize() != *hash => {
                        Err(WRONG_BLOB)
                    }
                    _ => Ok(false),
                };
            }
            let unpacked = block::unpack(&self.packed, &mut self.plain);
            self.used = if unpacked.is_ok() {
                0
            } else {
                self.plain.len()
            };
            unpacked?;
            if matches!(self.covers, Covers::Blob { .. }) {
                self.blob_hasher.update(&self.plain);
            }
        }
        Ok(true)
    }

    /// Reads a block into `packed` and checks what it claims, or gives `false` after the last.
    fn next_block(&mut self) -> Result<bool, FaultKind> {
        let has_more = self.decoder.record(&mut self.packed)?;
        if has_more {
            self.size += block::unpacked_size(&self.packed)? as u64;
        }
        match self.covers {
            Covers::Blob { size, .. } if self.size > size || (!has_more && self.size < size) => {
                Err(WRONG_BLOB)
            }
            _ => Ok(has_more),
        }
    }

    fn fault(&self, kind: FaultKind) -> Fault {
        Fault {
            kind,
            covers: Some(self.covers.clone()),
        }
    }
}
