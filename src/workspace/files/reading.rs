//! Reading a working file: its hash, and its content as XML, text or a blob.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::mpsc;

use super::WorkingFiles;
use crate::diff::{Opening, Saved};
use crate::disk::{Disk, Kind, ProjectPath, Stat, fill, room_for};
use crate::formats::{MAX_CONTAINER, Wrapper};
use crate::store::StoreError;
use crate::syntax::{Form, decode, encode, looks_binary};
use crate::view::{MAX_BLOB, MAX_TREE};
use crate::workspace::Hold;
use crate::workspace::parallel::{LARGE_FILE, side_by_side};
use crate::workspace::replica::Replica;

/// The most text that a file may have when it is added: a save that changes every record takes about
/// twenty times that in memory. From then on it may grow to [`MAX_TREE`].
pub const MAX_NEW_TEXT: u64 = 256 << 20;

const HEAD: usize = 8 * 1024;
const CHUNK: usize = 256 * 1024;

/// A file that has been read and hashed, but not parsed.
pub struct Reading {
    pub stat: Stat,
    pub hash: [u8; 32],
    /// None for a blob other than a container, which is never held in memory.
    bytes: Option<Vec<u8>>,
    /// How long its text may be once it is decoded, which can take three times the bytes.
    limit: u64,
    /// Why it was read as a blob, although it is text.
    pub excess: Option<Hold>,
}

impl Reading {
    /// Takes its content out, if that is text within the limit.
    pub fn take_text(&mut self) -> Option<(String, Form)> {
        match decode(self.bytes.take()?) {
            Ok((text, form)) if text.len() as u64 <= self.limit => return Some((text, form)),
            Ok((text, form)) => self.put_back(text, &form),
            Err(bytes) => self.bytes = Some(bytes),
        }
        None
    }

    pub fn put_back(&mut self, text: String, form: &Form) {
        self.bytes = Some(encode(text, form));
    }

    /// Decodes or unpacks it, as the file at `path`.
    pub fn open(&mut self, path: &ProjectPath) -> Opening {
        let (whole, name) = (Saved::blob(self.hash, self.stat.size), path.name());
        let opening = (self.bytes.take()).map(|bytes| Opening::of(bytes, |_| whole.clone(), name));
        if opening
            .as_ref()
            .is_some_and(|opening| opening.text_len() as u64 > self.limit)
        {
            self.excess = Some(past_limit(self.limit));
        }
        opening
            .filter(|_| self.excess.is_none())
            .unwrap_or_else(|| Opening::closed(whole, name))
    }
}

/// Copies all of `source`, and returns its hash.
pub fn copy_hashed(source: &mut dyn Read, sink: &mut dyn Write, size: u64) -> io::Result<[u8; 32]> {
    let (mut hasher, mut chunk) = (blake3::Hasher::new(), vec![0; CHUNK.min(size as usize + 1)]);
    loop {
        let len = fill(source, &mut chunk)?;
        sink.write_all(&chunk[..len])?;
        hasher.update(&chunk[..len]);
        if len < chunk.len() {
            return Ok(hasher.finalize().into());
        }
    }
}

/// Fills `bytes`, and returns their hash. Another thread hashes a large file while it is read.
fn fill_hashed(source: &mut dyn Read, bytes: &mut [u8]) -> io::Result<[u8; 32]> {
    if bytes.len() <= LARGE_FILE {
        fill(source, bytes)?;
        return Ok(blake3::hash(bytes).into());
    }
    let (filled, chunks) = mpsc::channel::<&[u8]>();
    let hash = move || {
        let mut hasher = blake3::Hasher::new();
        for chunk in chunks {
            hasher.update(chunk);
        }
        hasher.finalize().into()
    };
    let empty = bytes.chunks_mut(LARGE_FILE);
    let read = move || {
        for chunk in empty {
            fill(source, chunk)?;
            filled.send(chunk).map_err(|_| io::ErrorKind::BrokenPipe)?;
        }
        Ok(())
    };
    let (hash, read) = side_by_side(true, hash, read);
    read.map(|()| hash)
}

pub fn hash_file(disk: &dyn Disk, path: &Path) -> io::Result<[u8; 32]> {
    let mut source = disk.open(path)?;
    let size = source.stat()?.size;
    copy_hashed(&mut source, &mut io::sink(), size)
}

/// The content of a small file that need not exist.
pub fn read_optional(disk: &dyn Disk, path: &Path) -> crate::workspace::Result<Option<Vec<u8>>> {
    let stat = disk
        .stat_if_present(path)
        .map_err(StoreError::io("examine", path))?;
    let read = stat
        .filter(|stat| stat.kind == Kind::File)
        .map(|_| disk.read_at_most(path, 16 << 20));
    Ok(read.transpose().map_err(StoreError::io("read", path))?)
}

pub fn unreadable(error: io::Error) -> Hold {
    match error.kind() {
        io::ErrorKind::NotFound => Hold::Changing,
        io::ErrorKind::ResourceBusy => Hold::InUse,
        _ => Hold::Unreadable(error.to_string()),
    }
}

fn past_limit(limit: u64) -> Hold {
    Hold::PastLimit(format!(
        "its text takes more than {} MiB, counted as UTF-8",
        limit >> 20
    ))
}

impl WorkingFiles {
    /// Reads the file that a scan saw as `stat`. Text past the limit is a blob only if `as_it_is`.
    pub fn read(&self, path: &ProjectPath, stat: Stat, as_it_is: bool) -> Result<Reading, Hold> {
        self.read_within(MAX_TREE, path, stat, as_it_is)
    }

    /// The same, with a `limit` in bytes of text.
    pub fn read_within(
        &self,
        limit: u64,
        path: &ProjectPath,
        stat: Stat,
        as_it_is: bool,
    ) -> Result<Reading, Hold> {
        if stat.placeholder {
            return Err(Hold::Evicted);
        } else if stat.size > MAX_BLOB {
            return Err(Hold::PastLimit("it is larger than 2 GiB".to_owned()));
        }
        let mut source = self
            .disk
            .open(&path.under(&self.root))
            .map_err(unreadable)?;
        let size = stat.size as usize;
        let mut head = vec![0; size.min(HEAD)];
        source.read_exact(&mut head).map_err(|error| {
            if error.kind() == io::ErrorKind::UnexpectedEof {
                Hold::Changing
            } else {
                unreadable(error)
            }
        })?;
        let is_container = Wrapper::of(&head) != Wrapper::Plain && size <= MAX_CONTAINER;
        let is_blob = looks_binary(&head) && !is_container;
        let (hash, bytes) = if is_blob || (stat.size > limit && as_it_is) {
            (
                copy_hashed(&mut head.chain(&mut source), &mut io::sink(), stat.size)
                    .map_err(unreadable)?,
                None,
            )
        } else if stat.size > limit {
            return Err(past_limit(limit));
        } else {
            let mut bytes = room_for(size);
            let hash = fill_hashed(&mut head.chain(&mut source), &mut bytes);
            (hash.map_err(unreadable)?, Some(bytes))
        };
        // Reading may fetch a file from a cloud, which moves its change time and nothing else.
        let after = source.stat().map_err(unreadable)?;
        if (after.size, after.mtime_ns) != (stat.size, stat.mtime_ns) {
            return Err(Hold::Changing);
        }
        Ok(Reading {
            stat,
            hash,
            bytes,
            limit,
            excess: None,
        })
    }

    /// Copies a binary file into the hidden directory, unless its blob is there.
    pub fn keep_blob(
        &self,
        replica: &mut Replica,
        path: &ProjectPath,
        reading: &Reading,
    ) -> crate::workspace::Result<Result<(), Hold>> {
        if replica.store.has_blob(&reading.hash)? {
            return Ok(Ok(()));
        }
        let mut source = match self.disk.open(&path.under(&self.root)) {
            Ok(source) => source,
            Err(error) => return Ok(Err(unreadable(error))),
        };
        let mut hash = [0; 32];
        let temp = replica.store.temp().write(|sink| {
            copy_hashed(&mut source, sink, reading.stat.size).map(|found| hash = found)
        });
        let temp = temp.map_err(StoreError::io("keep a copy of", &path.under(&self.root)))?;
        if hash != reading.hash {
            return Ok(Err(Hold::Changing));
        }
        replica.blobs.push((temp, hash));
        Ok(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::disk::RealDisk;

    #[test]
    fn the_limit_is_on_the_decoded_text() {
        let dir = tempfile::tempdir().unwrap();
        let files = WorkingFiles {
            disk: Arc::new(RealDisk),
            root: dir.path().to_owned(),
            tracked: Default::default(),
        };
        let path = ProjectPath::parse("thai.xml").unwrap();
        let thai = [
            b"<?xml version='1.0' encoding='TIS-620'?><a>",
            &[0xA1; 1000][..],
            b"</a>",
        ]
        .concat();
        std::fs::write(path.under(dir.path()), thai).unwrap();
        let stat = files.examine(&path).unwrap().unwrap();
        for (limit, fits) in [(2000, false), (4000, true)] {
            let mut reading = files.read_within(limit, &path, stat, false).unwrap();
            reading.open(&path);
            assert_eq!(reading.excess.is_none(), fits);
        }
    }
}
