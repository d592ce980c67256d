//! What it takes besides the normal form to make a saved file again, byte for byte.
//!
//! The order of fields and variants here is part of the stored format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::blob::Blob;
use super::container::delta::Delta;
use super::container::zlib::Zlib;
use super::container::{Header, MAX_SIZE, deflate};
use super::spelling::Spelling;

/// Gives the bytes of a blob, if they are there.
pub type Fetch<'f> = &'f dyn Fn(Blob) -> Option<Vec<u8>>;

/// Why a file cannot be made from its normal form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unbuilt {
    #[error("a part of it has not arrived yet")]
    Missing,
    #[error("its parts do not make a file of a size that is allowed")]
    Unfit,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// The saved file.
    pub file: Option<Blob>,
    /// Its members, in the order of their bytes.
    pub members: Vec<MemberRecipe>,
    /// What follows the last of them, such as a zip file's directory.
    #[serde(with = "serde_bytes")]
    pub end: Vec<u8>,
    /// The members that lifting left out of the normal form.
    pub volatile: Vec<(String, Source)>,
    pub renumbered: BTreeMap<String, String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MemberRecipe {
    pub name: String,
    pub header: Header,
    pub spelling: Option<Spelling>,
    /// The file's bytes between the member before and this one's stream.
    #[serde(with = "serde_bytes")]
    pub before: Vec<u8>,
    pub source: Source,
    pub stream: Stream,
    /// The start of a hash of a large stream, by which the next save sees that it has not changed.
    pub mark: Option<[u8; 16]>,
    /// How many bytes of deltas have been sent for it since it last became a base itself.
    pub spent: u32,
}

/// Where a member's content comes from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub base: Base,
    pub delta: Delta,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Base {
    /// The member of the same name that lowering gives.
    Lowered,
    Stored(Bytes),
    Deflated(Bytes),
    /// The normal form itself, which spares lowering a file that lifting hardly changes.
    Unlowered,
}

/// How a member's content becomes its bytes in the file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Stream {
    Stored,
    /// They are the bytes of the base.
    Base,
    /// Deflated as these corrections say.
    Rebuilt(Bytes),
    /// No corrections were found, so the stream is kept as it is.
    Kept(Bytes),
    Zlib(Zlib),
}

/// Many bytes go in a blob, which is sent once however many saves name it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Bytes {
    Here(#[serde(with = "serde_bytes")] Vec<u8>),
    Blob(Blob),
}

impl Bytes {
    pub fn blob(&self) -> Option<Blob> {
        match self {
            Bytes::Here(_) => None,
            Bytes::Blob(blob) => Some(*blob),
        }
    }

    pub fn get(&self, fetch: Fetch) -> Result<Vec<u8>, Unbuilt> {
        match self {
            Bytes::Here(bytes) => Ok(bytes.clone()),
            Bytes::Blob(blob) if blob.size > MAX_SIZE as u64 => Err(Unbuilt::Unfit),
            Bytes::Blob(blob) => fetch(*blob).ok_or(Unbuilt::Missing),
        }
    }
}

impl Base {
    pub fn bytes(&self) -> Option<&Bytes> {
        match self {
            Base::Lowered | Base::Unlowered => None,
            Base::Stored(bytes) | Base::Deflated(bytes) => Some(bytes),
        }
    }

    /// Its content, unless that comes from the normal form.
    pub fn content(&self, fetch: Fetch) -> Result<Vec<u8>, Unbuilt> {
        let bytes = self.bytes().ok_or(Unbuilt::Unfit)?.get(fetch)?;
        if matches!(self, Base::Stored(_)) {
            return Ok(bytes);
        }
        let inflated = deflate::inflate(&bytes, 16 * bytes.len(), MAX_SIZE);
        Ok(inflated.map_err(|_| Unbuilt::Unfit)?.content)
    }
}

impl Source {
    pub fn of(base: Base) -> Source {
        Source {
            base,
            delta: Delta::default(),
        }
    }

    /// The content, unless its base comes from the normal form.
    pub fn content(&self, fetch: Fetch) -> Result<Vec<u8>, Unbuilt> {
        let base = self.base.content(fetch)?;
        self.delta.apply(base).ok_or(Unbuilt::Unfit)
    }
}

impl Recipe {
    pub fn by_name(&self) -> BTreeMap<&str, &MemberRecipe> {
        let named = self.members.iter();
        named.map(|member| (&*member.name, member)).collect()
    }

    pub fn blobs(&self) -> impl Iterator<Item = Blob> {
        let streams = self
            .members
            .iter()
            .filter_map(|member| match &member.stream {
                Stream::Rebuilt(corrections) => Some(corrections),
                Stream::Kept(stream) => Some(stream),
                Stream::Stored | Stream::Base | Stream::Zlib(_) => None,
            });
        let sources = self.members.iter().map(|member| &member.source);
        let sources = sources.chain(self.volatile.iter().map(|(_, source)| source));
        let bases = sources.filter_map(|source| source.base.bytes());
        bases.chain(streams).filter_map(Bytes::blob)
    }

    /// The saved file. `lower` gives the lowered members by name, and is called only if need be.
    pub fn build(
        &self,
        unlowered: impl Fn() -> Vec<u8>,
        lower: impl FnOnce() -> Result<BTreeMap<String, Vec<u8>>, Unbuilt>,
        fetch: Fetch,
    ) -> Result<Vec<u8>, Unbuilt> {
        let is_lowered = |member: &MemberRecipe| member.source.base == Base::Lowered;
        let mut lowered = match self.members.iter().any(is_lowered) {
            true => lower()?,
            false => BTreeMap::new(),
        };
        let (mut file, mut unpacked) = (Vec::new(), 0);
        for member in &self.members {
            let Source { base, delta } = &member.source;
            let mut content = || {
                let content = match base {
                    Base::Lowered => lowered
                        .remove(&member.name)
                        .and_then(|base| delta.apply(base)),
                    Base::Unlowered => delta.apply(unlowered()),
                    _ => Some(member.source.content(fetch)?),
                };
                unpacked += content.as_ref().map_or(0, Vec::len);
                content
                    .filter(|_| unpacked <= MAX_SIZE)
                    .ok_or(Unbuilt::Unfit)
            };
            let stream = match &member.stream {
                Stream::Stored => content()?,
                Stream::Base => base.bytes().ok_or(Unbuilt::Unfit)?.get(fetch)?,
                Stream::Kept(stream) => stream.get(fetch)?,
                Stream::Zlib(setting) => setting.deflate(&content()?).ok_or(Unbuilt::Unfit)?,
                Stream::Rebuilt(corrections) => {
                    deflate::rebuild(&content()?, &corrections.get(fetch)?).ok_or(Unbuilt::Unfit)?
                }
            };
            file.extend(&member.before);
            file.extend(stream);
            if file.len() > MAX_SIZE {
                return Err(Unbuilt::Unfit);
            }
        }
        file.extend(&self.end);
        (Some(Blob::of(&file)) == self.file)
            .then_some(file)
            .ok_or(Unbuilt::Unfit)
    }
}
