//! The envelope of a file: a prelude, then records, of which the last is marked.
//!
//! Each record ends in a checksum of the whole file up to there, so it can be trusted before the
//! next is read. A sealed record authenticates that same running hash, which covers the version,
//! the flags, the project, every earlier record, and its own length and mark.

use std::io::Read;

use super::block::MAX_PACKED_BYTES;
use super::key::SEAL_BYTES;
use super::{FORMAT_VERSION, FaultKind, Project};
use crate::disk::fill;

const MAGIC: [u8; 4] = *b"\x89XYL";
const ENCRYPTED: u8 = 1;
const PROJECT_BYTES: usize = 8;
/// Magic, version, flags and project.
const PRELUDE_FIELDS: usize = 6 + PROJECT_BYTES;
pub(super) const PRELUDE_BYTES: usize = PRELUDE_FIELDS + 4;
pub(super) const LAST: u32 = 1 << 31;
pub(super) const CHECK_BYTES: usize = 16;
/// 128 bits of the hash make a name.
const NAME_DIGITS: usize = 32;
pub(super) const EXTENSION: &str = "xyl";

/// Turns messages into the bytes of one file.
pub(super) struct Encoder<'a> {
    project: &'a Project,
    hasher: blake3::Hasher,
}

impl<'a> Encoder<'a> {
    /// Appends the prelude to `out`.
    pub fn start(project: &'a Project, out: &mut Vec<u8>) -> Self {
        let flags = if project.sealer().is_some() {
            ENCRYPTED
        } else {
            0
        };
        let id = project.marker().id();
        let prelude = prelude(FORMAT_VERSION, flags, &id[..PROJECT_BYTES]);
        let mut hasher = blake3::Hasher::new();
        hasher.update(&prelude);
        out.extend_from_slice(&prelude);
        Self { project, hasher }
    }

    /// Appends a record to `out`. The message is no longer than `MAX_PACKED_BYTES`.
    pub fn record(&mut self, message: &[u8], is_last: bool, out: &mut Vec<u8>) {
        let sealer = self.project.sealer();
        let length = message.len() + sealer.map_or(0, |_| SEAL_BYTES);
        let word = length as u32 | if is_last { LAST } else { 0 };
        self.put(&word.to_le_bytes(), out);
        // The complement tells a damaged length from a file that is still arriving.
        self.put(&(!word).to_le_bytes(), out);
        let start = out.len();
        out.extend_from_slice(message);
        if let Some(sealer) = sealer {
            sealer.seal(&self.hasher.finalize(), out, start);
        }
        let check = self.hasher.update(&out[start..]).finalize();
        self.put(&check.as_bytes()[..CHECK_BYTES], out);
    }

    /// The name of the file, once its last record is in.
    pub fn name(&self) -> String {
        let content = self.hasher.finalize();
        let hash = self
            .project
            .sealer()
            .map_or(content, |sealer| sealer.name(&content));
        format!("{}.{EXTENSION}", &hash.to_hex()[..NAME_DIGITS])
    }

    fn put(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.hasher.update(bytes);
        out.extend_from_slice(bytes);
    }
}

pub(super) fn prelude(version: u8, flags: u8, project: &[u8]) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &[version, flags], project].concat();
    let check = blake3::hash(&bytes);
    bytes.extend_from_slice(&check.as_bytes()[..PRELUDE_BYTES - PRELUDE_FIELDS]);
    bytes
}

/// Turns the bytes of one file back into checked messages.
pub(super) struct Decoder<'a, R> {
    project: &'a Project,
    source: R,
    hasher: blake3::Hasher,
    ended: bool,
    pub format: u8,
}

impl<'a, R: Read> Decoder<'a, R> {
    /// Reads and judges the prelude.
    pub fn start(project: &'a Project, mut source: R) -> Result<Self, FaultKind> {
        let mut found = [0; PRELUDE_BYTES];
        let length = fill(&mut source, &mut found).map_err(FaultKind::Unreadable)?;
        if !MAGIC.starts_with(&found[..length.min(MAGIC.len())]) {
            return Err(FaultKind::Damaged("it does not start as Xylem's files do"));
        }
        if length < PRELUDE_BYTES {
            return Err(FaultKind::Short);
        }
        let (version, flags, owner) = (found[4], found[5], &found[6..PRELUDE_FIELDS]);
        if version == 0 || prelude(version, flags, owner) != found {
            return Err(FaultKind::Damaged("its first bytes are wrong"));
        }
        if !project.marker().id().starts_with(owner) {
            return Err(FaultKind::OtherProject);
        }
        if version > FORMAT_VERSION || flags & !ENCRYPTED != 0 {
            return Err(FaultKind::Newer);
        }
        match (flags == ENCRYPTED, project.sealer()) {
            (false, Some(_)) => return Err(FaultKind::NotEncrypted),
            (true, None) => return Err(FaultKind::Encrypted),
            _ => {}
        }
        let mut hasher = blake3::Hasher::new();
        hasher.update(&found);
        Ok(Self {
            project,
            source,
            hasher,
            ended: false,
            format: version,
        })
    }

    /// Puts the next message in `message`, or gives `false` after the last.
    pub fn record(&mut self, message: &mut Vec<u8>) -> Result<bool, FaultKind> {
        if self.ended {
            return Ok(false);
        }
        let word = u32::from_le_bytes(self.take_array()?);
        let complement = u32::from_le_bytes(self.take_array()?);
        let length = (word & !LAST) as usize;
        if complement != !word || length > MAX_PACKED_BYTES + SEAL_BYTES {
            return Err(FaultKind::Damaged("a length is wrong"));
        }
        let context = self.hasher.finalize();
        message.resize(length, 0);
        self.take(message)?;
        let expected = self.hasher.finalize();
        if !expected
            .as_bytes()
            .starts_with(&self.take_array::<CHECK_BYTES>()?)
        {
            return Err(FaultKind::Damaged("a checksum is wrong"));
        }
        if let Some(sealer) = self.project.sealer() {
            let altered = FaultKind::Damaged("it was altered, or sealed with another key");
            sealer.open(&context, message).ok_or(altered)?;
        }
        if word & LAST != 0 {
            if fill(&mut self.source, &mut [0]).map_err(FaultKind::Unreadable)? != 0 {
                return Err(FaultKind::Damaged("it goes on past its end"));
            }
            self.ended = true;
        }
        Ok(true)
    }

    fn take_array<const N: usize>(&mut self) -> Result<[u8; N], FaultKind> {
        let mut bytes = [0; N];
        self.take(&mut bytes).map(|()| bytes)
    }

    fn take(&mut self, bytes: &mut [u8]) -> Result<(), FaultKind> {
        if fill(&mut self.source, bytes).map_err(FaultKind::Unreadable)? < bytes.len() {
            return Err(FaultKind::Short);
        }
        self.hasher.update(bytes);
        Ok(())
    }
}
