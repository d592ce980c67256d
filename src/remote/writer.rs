//! Writes one file as a stream, in memory that does not grow with its size.

use std::io::Read;
use std::mem;

use super::block::{self, BLOCK_BYTES, Effort, Packer};
use super::record::Encoder;
use super::temp::Temp;
use super::{Covers, Folder, FolderError, Listed, MAX_FRAME_BYTES};
use crate::disk::{Sink, fill};

/// A file under way. Dropping it leaves nothing behind, and after an error that is all it is for.
pub struct Writer<'a> {
    folder: &'a Folder,
    // Before `temp`, so that the file is closed by the time it is removed.
    sink: Box<dyn Sink>,
    temp: Temp<'a>,
    encoder: Encoder<'a>,
    packer: Packer,
    /// The block that is being filled.
    plain: Vec<u8>,
    /// Bytes of the file that await the next write.
    out: Vec<u8>,
}

/// A whole file that is neither durable nor visible until [`Folder::publish`].
pub struct Staged<'a> {
    pub(super) temp: Temp<'a>,
    pub(super) name: String,
}

impl<'a> Writer<'a> {
    pub(super) fn start(folder: &'a Folder, covers: &Covers) -> Result<Self, FolderError> {
        if let Some(flaw) = covers.flaw() {
            return Err(FolderError::Unfit(flaw));
        }
        let header = postcard::to_vec(covers)
            .ok()
            .filter(|header| header.len() <= BLOCK_BYTES)
            .ok_or(FolderError::Unfit("the header is larger than 1 MiB"))?;
        let mut out = Vec::new();
        let mut encoder = Encoder::start(folder.project(), &mut out);
        encoder.record(&header, false, &mut out);
        let (temp, sink) = folder.temp()?;
        Ok(Self {
            folder,
            sink,
            temp,
            encoder,
            packer: Packer::default(),
            plain: Vec::new(),
            out,
        })
    }

    pub fn with_effort(mut self, effort: Effort) -> Self {
        self.packer.effort = effort;
        self
    }

    /// Adds one frame.
    pub fn frame(&mut self, frame: &[u8]) -> Result<(), FolderError> {
        if frame.len() > MAX_FRAME_BYTES {
            return Err(FolderError::Unfit("a frame is larger than 600 MiB"));
        }
        self.append(&(frame.len() as u32).to_le_bytes())?;
        self.append(frame)
    }

    /// Makes the file durable under its name, in place of any namesake.
    pub fn finish(mut self) -> Result<Listed, FolderError> {
        self.write_rest()?;
        self.sink
            .sync()
            .map_err(FolderError::io("flush a file in", self.folder.path()))?;
        let folder = self.folder;
        let listed = folder.place(self.close()?)?;
        folder.flush_placed(&[&listed.name])?;
        Ok(listed)
    }

    /// Completes the file, and leaves the flush to [`Folder::publish`].
    pub fn stage(mut self) -> Result<Staged<'a>, FolderError> {
        self.write_rest()?;
        self.close()
    }

    /// Adds all of `source`, which must have this hash and size.
    pub(super) fn copy_blob(
        &mut self,
        source: &mut dyn Read,
        hash: &[u8; 32],
        size: u64,
    ) -> Result<(), FolderError> {
        // One byte more than expected is enough to see that the source has grown.
        let mut source = source.take(size + 1);
        let mut buffer = vec![0; (size + 1).min(1 << 18) as usize];
        let mut hasher = blake3::Hasher::new();
        loop {
            let count = fill(&mut source, &mut buffer).map_err(FolderError::BlobUnreadable)?;
            hasher.update(&buffer[..count]);
            self.append(&buffer[..count])?;
            if count < buffer.len() {
                let is_same = hasher.count() == size && hasher.finalize() == *hash;
                return if is_same {
                    Ok(())
                } else {
                    Err(FolderError::BlobChanged)
                };
            }
        }
    }

    fn append(&mut self, mut bytes: &[u8]) -> Result<(), FolderError> {
        while let Some((fits, rest)) = bytes.split_at_checked(BLOCK_BYTES - self.plain.len()) {
            self.plain.extend_from_slice(fits);
            let full = mem::replace(&mut self.plain, Vec::with_capacity(BLOCK_BYTES));
            if let Some(packed) = self.packer.push(full) {
                self.write_block(&packed, false)?;
            }
            bytes = rest;
        }
        self.plain.extend_from_slice(bytes);
        Ok(())
    }

    fn write_rest(&mut self) -> Result<(), FolderError> {
        let last = block::pack(&self.plain, self.packer.next_level());
        while let Some(packed) = self.packer.pop() {
            self.write_block(&packed, false)?;
        }
        self.write_block(&last, true)
    }

    fn write_block(&mut self, packed: &[u8], is_last: bool) -> Result<(), FolderError> {
        self.encoder.record(packed, is_last, &mut self.out);
        self.sink
            .write_all(&self.out)
            .map_err(FolderError::io("write in", self.folder.path()))?;
        self.out.clear();
        Ok(())
    }

    fn close(self) -> Result<Staged<'a>, FolderError> {
        self.sink
            .close()
            .map_err(FolderError::io("write in", self.folder.path()))?;
        Ok(Staged {
            name: self.encoder.name(),
            temp: self.temp,
        })
    }
}
