//! Working out a small recipe for the saved bytes.
//!
//! A member's content is a delta from what lowering gives. Where lifting lost too much for that to
//! be small, as with the results of a sheet's formulas, the member is kept as a blob once, and later
//! saves are deltas from that blob until they have drifted too far. The content is then deflated
//! again as its program did. Each step is checked here, so any choice gives the same bytes, and a
//! later release may choose otherwise.

use std::collections::BTreeMap;

use super::blob::{Blob, Blobs};
use super::container::delta::Delta;
use super::container::{Entry, Wrapper, deflate};
use super::lift::{Opened, SetAside};
use super::lower::Packed;
use super::packing::Packing;
use super::recipe::{Base, Bytes, Fetch, MemberRecipe, Recipe, Source, Stream};
use super::spelling::Decoded;

/// A stream of this many bytes costs less than working out how to make it again.
const TINY: usize = 160;
/// More bytes than this go in a blob.
const SMALL: usize = 1536;

/// How large a delta may be for a member whose own bytes are so many.
fn allowance(len: usize, is_stored: bool) -> usize {
    SMALL.max(len / if is_stored { 256 } else { 32 })
}

struct Planner<'p> {
    opened: &'p Opened,
    /// The recipe of the save before.
    earlier: BTreeMap<&'p str, &'p MemberRecipe>,
    lowered: BTreeMap<String, Vec<u8>>,
    blobs: Blobs,
    fetch: Fetch<'p>,
}

impl Opened {
    /// The packing that makes this file of `normal`, which it was lifted to, and the blobs that the
    /// two name. Those that `earlier` names already may be left out.
    pub fn pack(
        &self,
        normal: Packed,
        rest: SetAside,
        earlier: &Packing,
        fetch: Fetch,
    ) -> (Packing, Blobs) {
        let earlier = earlier.recipe();
        let mut planner = Planner {
            opened: self,
            earlier: earlier.by_name(),
            lowered: BTreeMap::new(),
            blobs: rest.blobs,
            fetch,
        };
        let mut recipe = planner.outline();
        for (name, content) in rest.volatile {
            let was = earlier.volatile.iter().find(|(held, _)| *held == name);
            let source = planner.volatile(&name, &content, was.map(|(_, source)| source));
            recipe.volatile.push((name, source));
        }
        // Lowering a large file is slow, and is spared while its main member has a blob to go by.
        let entries = &self.archive.entries;
        let has_text = |index: &usize| self.texts[*index].is_some();
        let main = (0..entries.len())
            .filter(has_text)
            .max_by_key(|&index| self.archive.content(&entries[index]).len());
        let mut of_main = main.and_then(|main| planner.near_earlier(&entries[main]));
        if let Some(main) = main.filter(|_| of_main.is_none()) {
            let own = |blob| {
                planner
                    .blobs
                    .get(blob)
                    .map(<[u8]>::to_vec)
                    .or_else(|| fetch(blob))
            };
            let lowered = normal.lower(&recipe, &own).unwrap_or_default();
            let needs_nothing = recipe.volatile.is_empty() && lowered.renumbered == rest.renumbered;
            planner.lowered = lowered.by_name();
            let is_exact = || planner.lowered.get("") == Some(&self.archive.bytes);
            if self.archive.wrapper == Wrapper::Plain && needs_nothing && is_exact() {
                return (normal.packing.clone(), planner.blobs);
            }
            of_main = planner.near_lowered(&entries[main]);
            if of_main.is_none() {
                planner.lowered.clear();
            }
        }
        for (index, (entry, member)) in entries.iter().zip(&mut recipe.members).enumerate() {
            let source = match Some(index) == main {
                true => of_main.take(),
                false => planner.source(entry, &recipe.volatile),
            };
            (member.source, member.stream) = planner.member(entry, source);
        }
        recipe.renumbered = rest.renumbered;
        let packing = normal
            .packing
            .with_recipe(normal.text, normal.form, &recipe);
        (
            packing.unwrap_or_else(|| normal.packing.clone()),
            planner.blobs,
        )
    }
}

impl Planner<'_> {
    /// A recipe that has all but the content of the members.
    fn outline(&self) -> Recipe {
        let (archive, mut done) = (&self.opened.archive, 0);
        let member = |(entry, text): (&Entry, &Option<Decoded>)| MemberRecipe {
            name: entry.name.clone(),
            header: entry.header,
            spelling: text.as_ref().map(Decoded::spelling),
            before: archive.bytes
                [std::mem::replace(&mut done, entry.stream.end)..entry.stream.start]
                .to_vec(),
            source: Source::of(Base::Lowered),
            stream: Stream::Stored,
        };
        Recipe {
            file: Some(Blob::of(&archive.bytes)),
            members: archive
                .entries
                .iter()
                .zip(&self.opened.texts)
                .map(member)
                .collect(),
            end: archive.bytes[done..].to_vec(),
            ..Recipe::default()
        }
    }

    fn keep(&mut self, bytes: &[u8]) -> Bytes {
        match bytes.len() > SMALL {
            true => Bytes::Blob(self.blobs.keep(bytes)),
            false => Bytes::Here(bytes.to_vec()),
        }
    }

    /// A base that is the member as the file has it.
    fn own_base(&mut self, entry: &Entry) -> Base {
        let bytes = self.keep(self.opened.archive.stream(entry));
        match entry.header.is_stored {
            true => Base::Stored(bytes),
            false => Base::Deflated(bytes),
        }
    }

    /// `content` as a delta from the blob that an earlier source goes by.
    fn near(&self, earlier: &Source, content: &[u8], limit: usize) -> Option<Source> {
        earlier.base.bytes()?.blob()?;
        Some(Source {
            delta: Delta::between(&earlier.base.content(self.fetch).ok()?, content, limit)?,
            base: earlier.base.clone(),
        })
    }

    fn near_earlier(&self, entry: &Entry) -> Option<Source> {
        let limit = allowance(entry.stream.len(), entry.header.is_stored);
        let content = self.opened.archive.content(entry);
        // Without a codec, lowering is quick and loses nothing.
        self.opened.codec()?;
        self.near(&self.earlier.get(&*entry.name)?.source, content, limit)
    }

    fn near_lowered(&self, entry: &Entry) -> Option<Source> {
        let limit = allowance(entry.stream.len(), entry.header.is_stored);
        let content = self.opened.archive.content(entry);
        Some(Source {
            base: Base::Lowered,
            delta: Delta::between(self.lowered.get(&entry.name)?, content, limit)?,
        })
    }

    fn volatile(&mut self, name: &str, content: &[u8], earlier: Option<&Source>) -> Source {
        let archive = &self.opened.archive;
        let is_saved = |entry: &&Entry| entry.name == name && archive.content(entry) == content;
        let near = earlier.and_then(|earlier| self.near(earlier, content, SMALL));
        near.unwrap_or_else(|| match archive.entries.iter().find(is_saved) {
            Some(entry) => Source::of(self.own_base(entry)),
            None => Source::of(Base::Deflated(self.keep(&deflate::deflate(content)))),
        })
    }

    /// Where a member's content can be had for less than its own bytes.
    fn source(&self, entry: &Entry, volatile: &[(String, Source)]) -> Option<Source> {
        if entry.stream.len() <= TINY {
            return None;
        }
        let content = self.opened.archive.content(entry);
        let blob = Blob::of(content);
        if self.blobs.get(blob).is_some() {
            return Some(Source::of(Base::Stored(Bytes::Blob(blob))));
        }
        let own = |blob| {
            self.blobs
                .get(blob)
                .map(<[u8]>::to_vec)
                .or_else(|| (self.fetch)(blob))
        };
        let is_it = |(name, source): &&(String, Source)| {
            *name == entry.name && source.content(&own).is_ok_and(|held| held == content)
        };
        let as_volatile = volatile
            .iter()
            .find(is_it)
            .map(|(_, source)| source.clone());
        let near = || {
            let both = [self.near_earlier(entry), self.near_lowered(entry)];
            both.into_iter()
                .flatten()
                .min_by_key(|source| source.delta.cost())
        };
        as_volatile.or_else(near)
    }

    fn member(&mut self, entry: &Entry, source: Option<Source>) -> (Source, Stream) {
        let archive = &self.opened.archive;
        let stream = archive.stream(entry);
        let Some(source) = source else {
            return (Source::of(self.own_base(entry)), Stream::Base);
        };
        let hash = Blob::of(stream);
        let mark = std::array::from_fn(|index| hash.hash[index]);
        let is_base = source.base.bytes().is_some_and(|bytes| match bytes {
            Bytes::Here(bytes) => bytes == stream,
            Bytes::Blob(blob) => *blob == hash,
        });
        if entry.header.is_stored {
            return (source, Stream::Stored);
        } else if is_base {
            return (source, Stream::Base);
        }
        let earlier = match self.earlier.get(&*entry.name).map(|member| &member.stream) {
            Some(Stream::Rebuilt {
                corrections,
                mark: was,
            }) if *was == mark => corrections.get(self.fetch).ok(),
            Some(Stream::Kept(Bytes::Blob(was))) if *was == hash => {
                return (source, Stream::Kept(self.keep(stream)));
            }
            _ => None,
        };
        let corrections = earlier.or_else(|| deflate::corrections(stream, archive.content(entry)));
        match corrections.filter(|corrections| corrections.len() < stream.len()) {
            Some(corrections) => {
                let corrections = self.keep(&corrections);
                (source, Stream::Rebuilt { corrections, mark })
            }
            None => (source, Stream::Kept(self.keep(stream))),
        }
    }
}
