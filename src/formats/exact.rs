//! Working out a small recipe for the saved bytes.
//!
//! A member's content is a delta from what lowering gives. Where lifting lost too much for that to
//! be small, as with the results of a sheet's formulas, the member is kept as a blob once, and later
//! saves are deltas from that blob until they have cost as much as a new one would. The content is
//! then deflated again as its program did. Any choice here gives the same bytes, so a later release
//! may choose otherwise.

use std::collections::BTreeMap;

use super::blob::{Blob, Blobs};
use super::container::delta::Delta;
use super::container::zlib::Zlib;
use super::container::{Entry, Wrapper, deflate};
use super::lift::{Opened, SetAside};
use super::lower::Packed;
use super::package::Package;
use super::packing::Packing;
use super::recipe::{Base, Bytes, Fetch, MemberRecipe, Recipe, Source, Stream};
use super::spelling::Decoded;

/// A stream of this many bytes costs less than saying how to make it again.
const TINY: usize = 64;
/// More bytes than this go in a blob.
const SMALL: usize = 1536;
/// For a stream of more bytes, it is worth remembering how it was deflated.
const LARGE: usize = 16 << 10;

/// Roughly what it takes to send a member as the file has it.
fn price(entry: &Entry) -> usize {
    entry.stream.len() / if entry.header.is_stored { 8 } else { 1 }
}

/// A delta of this size can be sent with every save.
fn allowance(entry: &Entry) -> usize {
    SMALL.max(price(entry) / 64)
}

struct Planner<'p> {
    opened: &'p Opened,
    /// The recipe of the save before.
    earlier: BTreeMap<&'p str, &'p MemberRecipe>,
    lowered: BTreeMap<String, Vec<u8>>,
    blobs: Blobs,
    fetch: Fetch<'p>,
}

fn cheapest(sources: [Option<Source>; 2]) -> Option<Source> {
    sources
        .into_iter()
        .flatten()
        .min_by_key(|source| source.delta.cost())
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
        let (earlier, entries) = (earlier.recipe(), &self.archive.entries);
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
        // Lowering a large file is slow, here and wherever it arrives. So the main member decides:
        // unless that goes by what lowering gives, none does.
        let texts = (0..entries.len()).filter(|&index| self.texts[index].is_some());
        let main = texts.max_by_key(|&index| self.archive.content(&entries[index]).len());
        let mut of_main = None;
        if let Some(entry) = main.map(|index| &entries[index]) {
            of_main = planner
                .near_unlowered(entry, normal)
                .or_else(|| planner.near_earlier(entry));
            if of_main
                .as_ref()
                .is_none_or(|near| near.delta.cost() > allowance(entry))
            {
                let lowered = normal
                    .lower(&recipe, &|blob| planner.get(blob))
                    .unwrap_or_default();
                let needs_nothing =
                    recipe.volatile.is_empty() && lowered.renumbered == rest.renumbered;
                planner.lowered = lowered.by_name();
                let is_exact = || planner.lowered.get(Package::ONLY) == Some(&self.archive.bytes);
                if self.archive.wrapper == Wrapper::Plain && needs_nothing && is_exact() {
                    return (normal.packing.clone(), planner.blobs);
                }
                of_main = cheapest([of_main, planner.near_lowered(entry)]);
            }
            if of_main
                .as_ref()
                .is_none_or(|source| source.base != Base::Lowered)
            {
                planner.lowered.clear();
            }
        }
        for (index, (entry, member)) in entries.iter().zip(&mut recipe.members).enumerate() {
            let source = match Some(index) == main {
                true => of_main.take(),
                false => planner.source(entry, &recipe.volatile),
            };
            planner.complete(member, entry, source);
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
        let member = |(entry, text): (&Entry, &Option<Decoded>)| {
            let before = std::mem::replace(&mut done, entry.stream.end)..entry.stream.start;
            MemberRecipe {
                name: entry.name.clone(),
                header: entry.header,
                spelling: text.as_ref().map(Decoded::spelling),
                before: archive.bytes[before].to_vec(),
                source: Source::of(Base::Lowered),
                stream: Stream::Stored,
                mark: None,
                spent: 0,
            }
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

    fn get(&self, blob: Blob) -> Option<Vec<u8>> {
        let own = self.blobs.get(blob).map(<[u8]>::to_vec);
        own.or_else(|| (self.fetch)(blob))
    }

    fn keep(&mut self, bytes: &[u8]) -> Bytes {
        match bytes.len() > SMALL {
            true => Bytes::Blob(self.blobs.keep(bytes)),
            false => Bytes::Here(bytes.to_vec()),
        }
    }

    /// The member as the file has it.
    fn own_source(&mut self, entry: &Entry) -> Source {
        let bytes = self.keep(self.opened.archive.stream(entry));
        Source::of(match entry.header.is_stored {
            true => Base::Stored(bytes),
            false => Base::Deflated(bytes),
        })
    }

    /// How large a delta may be before the member had better become a base itself. A large one may
    /// be the last, so it is sent until the deltas together have cost half of what the member would.
    fn limit(&self, entry: &Entry) -> usize {
        let earlier = self.earlier.get(&*entry.name);
        let left = earlier.map_or(0, |was| {
            (price(entry) / 2).saturating_sub(was.spent as usize)
        });
        allowance(entry).max(left)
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
        // Without a codec, lowering is quick and loses nothing.
        let earlier = self.opened.codec().and(self.earlier.get(&*entry.name))?;
        self.near(
            &earlier.source,
            self.opened.archive.content(entry),
            self.limit(entry),
        )
    }

    fn near_unlowered(&self, entry: &Entry, normal: Packed) -> Option<Source> {
        let is_near = !normal.packing.is_zip()
            && normal
                .packing
                .codec()
                .is_none_or(|codec| codec.merges_unlifted());
        let unlowered = is_near.then(|| normal.unlowered())?;
        Some(Source {
            base: Base::Unlowered,
            delta: Delta::between(&unlowered, self.opened.archive.content(entry), SMALL)?,
        })
    }

    fn near_lowered(&self, entry: &Entry) -> Option<Source> {
        let (lowered, content) = (
            self.lowered.get(&entry.name)?,
            self.opened.archive.content(entry),
        );
        Some(Source {
            base: Base::Lowered,
            delta: Delta::between(lowered, content, self.limit(entry))?,
        })
    }

    fn volatile(&mut self, name: &str, content: &[u8], earlier: Option<&Source>) -> Source {
        let archive = &self.opened.archive;
        let is_saved = |entry: &&Entry| entry.name == name && archive.content(entry) == content;
        let near = earlier.and_then(|earlier| self.near(earlier, content, SMALL));
        near.unwrap_or_else(|| match archive.entries.iter().find(is_saved) {
            Some(entry) => self.own_source(entry),
            None => Source::of(Base::Deflated(self.keep(&deflate::deflate(content)))),
        })
    }

    /// Where a member's content can be had for less than its own bytes.
    fn source(&self, entry: &Entry, volatile: &[(String, Source)]) -> Option<Source> {
        let content = self.opened.archive.content(entry);
        let blob = (entry.stream.len() > TINY).then(|| Blob::of(content))?;
        if self.blobs.get(blob).is_some() {
            return Some(Source::of(Base::Stored(Bytes::Blob(blob))));
        }
        let is_it = |(name, source): &&(String, Source)| {
            let held = || source.content(&|blob| self.get(blob));
            *name == entry.name && held().is_ok_and(|held| held == content)
        };
        let as_volatile = volatile
            .iter()
            .find(is_it)
            .map(|(_, source)| source.clone());
        as_volatile.or_else(|| cheapest([self.near_earlier(entry), self.near_lowered(entry)]))
    }

    fn complete(&mut self, member: &mut MemberRecipe, entry: &Entry, source: Option<Source>) {
        let Some(source) = source else {
            (member.source, member.stream) = (self.own_source(entry), Stream::Base);
            return;
        };
        let (stream, earlier) = (
            self.opened.archive.stream(entry),
            self.earlier.get(&*entry.name).copied(),
        );
        let blob = Blob::of(stream);
        let is_base = match &source.base {
            Base::Deflated(Bytes::Here(bytes)) => bytes == stream,
            Base::Deflated(Bytes::Blob(base)) => *base == blob,
            _ => false,
        };
        member.stream = if entry.header.is_stored {
            Stream::Stored
        } else if is_base {
            Stream::Base
        } else {
            member.mark = blob
                .hash
                .first_chunk()
                .copied()
                .filter(|_| stream.len() > LARGE);
            let unchanged = earlier.filter(|was| was.mark.is_some() && was.mark == member.mark);
            self.deflating(entry, unchanged.map(|was| &was.stream))
        };
        let spent = earlier.map_or(0, |was| was.spent);
        member.spent = spent.saturating_add(source.delta.cost() as u32);
        member.source = source;
    }

    /// How the member was deflated. That takes long to find, and is known if it is `unchanged`.
    fn deflating(&mut self, entry: &Entry, unchanged: Option<&Stream>) -> Stream {
        let (stream, content) = (
            self.opened.archive.stream(entry),
            self.opened.archive.content(entry),
        );
        let known = match unchanged {
            Some(Stream::Zlib(setting)) => return Stream::Zlib(*setting),
            Some(Stream::Kept(_)) => return Stream::Kept(self.keep(stream)),
            Some(Stream::Rebuilt(corrections)) => corrections.get(self.fetch).ok(),
            _ => None,
        };
        if let Some(setting) = known
            .is_none()
            .then(|| Zlib::find(stream, content))
            .flatten()
        {
            return Stream::Zlib(setting);
        }
        let corrections = known.or_else(|| deflate::corrections(stream, content));
        match corrections.filter(|corrections| corrections.len() < stream.len()) {
            Some(corrections) => Stream::Rebuilt(self.keep(&corrections)),
            None => Stream::Kept(self.keep(stream)),
        }
    }
}
