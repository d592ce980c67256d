//! Binary content inside a normal form. The text holds a reference, and the bytes travel as a blob.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use memchr::memmem;
use serde::{Deserialize, Serialize};

/// Names some bytes. It is written `xylem-blob:<64 hex digits>:<size>`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Blob {
    pub hash: [u8; 32],
    pub size: u64,
}

impl Blob {
    pub const SCHEME: &str = "xylem-blob:";

    pub fn of(bytes: &[u8]) -> Blob {
        Blob {
            hash: blake3::hash(bytes).into(),
            size: bytes.len() as u64,
        }
    }

    /// Reads the reference that `text` starts with.
    pub fn parse(text: &str) -> Option<Blob> {
        let (hex, rest) = text.strip_prefix(Blob::SCHEME)?.split_at_checked(64)?;
        let rest = rest.strip_prefix(':')?;
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        Some(Blob {
            hash: blake3::Hash::from_hex(hex).ok()?.into(),
            size: u64::try_from(rest[..digits].parse::<i32>().ok()?).ok()?,
        })
    }

    /// Every reference in `text`, with its offset. No bytes need no blob.
    pub fn all_in(text: &str) -> impl Iterator<Item = (usize, Blob)> {
        static FINDER: LazyLock<memmem::Finder> =
            LazyLock::new(|| memmem::Finder::new(Blob::SCHEME));
        FINDER
            .find_iter(text.as_bytes())
            .filter_map(|at| Some((at, Blob::parse(&text[at..])?)))
            .filter(|(_, blob)| blob.size > 0)
    }
}

impl std::fmt::Display for Blob {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hash = blake3::Hash::from_bytes(self.hash);
        write!(f, "{}{hash}:{}", Blob::SCHEME, self.size)
    }
}

/// The bytes of blobs, as far as they are at hand.
#[derive(Debug, Clone, Default)]
pub struct Blobs(BTreeMap<Blob, Arc<[u8]>>);

impl Blobs {
    /// Keeps some bytes. The blob's `to_string()` may then be the value of any attribute.
    pub fn keep(&mut self, bytes: impl Into<Arc<[u8]>>) -> Blob {
        let bytes = bytes.into();
        let blob = Blob::of(&bytes);
        self.0.insert(blob, bytes);
        blob
    }

    /// The bytes are there for lifting and for writing a file, but maybe not when a merge is judged.
    pub fn get(&self, blob: Blob) -> Option<&[u8]> {
        match blob.size {
            0 => Some(&[]),
            _ => self.0.get(&blob).map(|bytes| &**bytes),
        }
    }

    /// Keeps bytes whose hash has been checked.
    pub(super) fn keep_known(&mut self, blob: Blob, bytes: Vec<u8>) {
        self.0.insert(blob, bytes.into());
    }

    pub fn extend(&mut self, more: Blobs) {
        self.0.extend(more.0);
    }

    pub fn retain(&mut self, mut is_wanted: impl FnMut(Blob) -> bool) {
        self.0.retain(|blob, _| is_wanted(*blob));
    }

    pub fn iter(&self) -> impl Iterator<Item = (Blob, &[u8])> {
        self.0.iter().map(|(blob, bytes)| (*blob, &**bytes))
    }
}
