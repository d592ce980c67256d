//! From a normal form to a file: the saved one while nobody has merged with it, or else a fresh one.

use std::collections::{BTreeMap, BTreeSet};

use super::blob::{Blob, Blobs};
use super::codec::{Codec, Doubt};
use super::container::{Fresh, Header, MAX_SIZE};
use super::normal::{self, Part, Value};
use super::package::{Content, Member, Merging, Package};
use super::packing::Packing;
use super::recipe::{Fetch, Recipe, Unbuilt};
use super::spelling::{Decoded, Spelling, form_named, spell_text, spell_xml};
use super::xml::Document;
use crate::syntax::{Form, encode};

/// The member that says what a zip file is. It has to be the first, and stored.
pub(super) const MIMETYPE: &str = "mimetype";
/// How many bytes the members of a merge may have, and how many members.
const MAX_MERGED: usize = 4 * MAX_SIZE;
const MAX_MERGED_MEMBERS: usize = u16::MAX as usize - 1;

/// A normal form, with all that says how it is written.
#[derive(Debug, Clone, Copy)]
pub struct Packed<'n> {
    pub text: &'n str,
    pub form: &'n Form,
    pub packing: &'n Packing,
}

/// The members that a normal form lowers to.
#[derive(Default)]
pub(super) struct Lowered {
    pub members: Vec<Fresh>,
    pub renumbered: BTreeMap<String, String>,
}

impl Lowered {
    pub fn by_name(self) -> BTreeMap<String, Vec<u8>> {
        let members = self.members.into_iter();
        members.map(|fresh| (fresh.name, fresh.content)).collect()
    }
}

/// A member that lifting held as bytes, as lowering is to see it.
fn reread(name: String, bytes: Vec<u8>, merging: Merging, blobs: &mut Blobs) -> Member {
    let content = match Decoded::of(&bytes) {
        Some(decoded) if decoded.root().is_none() => Some(Content::Text(decoded.text)),
        Some(decoded) => Document::parse(&decoded.text).ok().map(Content::Xml),
        None => None,
    };
    let content = content.unwrap_or_else(|| Content::Binary(blobs.keep(bytes)));
    Member {
        merging,
        ..Member::new(name, content)
    }
}

impl Packed<'_> {
    /// The file. It is the same on every site that has the blobs.
    pub fn bytes(self, fetch: Fetch) -> Result<Vec<u8>, Unbuilt> {
        let recipe = self.packing.recipe();
        if self.packing.was_saved_as(self.text, self.form) {
            let lower = || Ok(self.lower(&recipe, fetch)?.by_name());
            match recipe.build(|| self.unlowered(), lower, fetch) {
                Err(Unbuilt::Unfit) => {}
                built => return built,
            }
        }
        let mut members = self.lower(&recipe, fetch)?.members;
        let saved = recipe.members.iter().enumerate();
        let saved: BTreeMap<_, _> = saved
            .map(|(at, member)| (&*member.name, (at, member.header)))
            .collect();
        for member in &mut members {
            member.header = saved
                .get(&*member.name)
                .map_or(member.header, |(_, header)| *header);
            member.header.is_stored |= member.name == MIMETYPE;
        }
        let place = |member: &Fresh| saved.get(&*member.name).map_or(usize::MAX, |(at, _)| *at);
        members.sort_by_key(|member| (member.name != MIMETYPE, place(member)));
        Ok(self.packing.wrapper().write(members))
    }

    /// The normal form itself as a file.
    pub(super) fn unlowered(self) -> Vec<u8> {
        encode(self.text.to_owned(), self.form)
    }

    /// Every blob that writing the file may take.
    pub fn blobs(self) -> Vec<Blob> {
        let texts = [self.packing.as_layout(), self.text];
        let named = texts.into_iter().filter(|_| !self.packing.is_none());
        let mut blobs: Vec<Blob> = named.flat_map(Blob::all_in).map(|(_, blob)| blob).collect();
        blobs.sort_unstable();
        blobs.dedup();
        blobs
    }

    /// What a merge may have broken. Needs no blob.
    pub fn doubts(self) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        if !self.packing.is_zip() && self.packing.codec().is_none() {
            return doubts;
        }
        let parts = self.parts(&mut doubts);
        let is_broken_json = |part: &&Part| match &part.value {
            Value::Text(text) if part.name.to_ascii_lowercase().ends_with(".json") => {
                serde_json::from_str::<serde::de::IgnoredAny>(text).is_err()
            }
            _ => false,
        };
        let broken = parts.iter().filter(is_broken_json);
        doubts.extend(broken.map(|part| Doubt::grave(format!("{} is not valid JSON", part.name))));
        if let Some(codec) = self.packing.codec() {
            match package(&parts, Blobs::default()) {
                Some(mut package) => doubts.extend(codec.lower(&mut package)),
                None => doubts.push(Doubt::grave("its elements are nested too deeply")),
            }
        }
        doubts.sort_unstable();
        doubts.dedup();
        doubts
    }

    /// The normal form as a codec knows it, with what the file on the disk calls its ids.
    pub(super) fn as_previous(self) -> Option<Package> {
        let mut package = package(&self.parts(&mut Vec::new()), Blobs::default())?;
        if self.packing.was_saved_as(self.text, self.form) {
            package.renumbered = self.packing.recipe().renumbered;
        } else if let Some(codec) = self.packing.codec() {
            let mut lowered = package.clone();
            codec.lower(&mut lowered);
            package.renumbered = lowered.renumbered;
        }
        Some(package)
    }

    fn parts(&self, doubts: &mut Vec<Doubt>) -> Vec<Part<'_>> {
        match self.packing.is_zip() {
            true => normal::split(self.text, doubts),
            false => vec![Part {
                name: Package::ONLY.to_owned(),
                value: Value::Xml(self.text.into()),
                spelling: None,
            }],
        }
    }

    pub(super) fn lower(self, recipe: &Recipe, fetch: Fetch) -> Result<Lowered, Unbuilt> {
        let mut blobs = Blobs::default();
        for (_, blob) in Blob::all_in(self.text) {
            if blobs.get(blob).is_none() {
                blobs.keep_known(blob, fetch(blob).ok_or(Unbuilt::Missing)?);
            }
        }
        let parts = self.parts(&mut Vec::new());
        let mut writer = Writer::new(self, recipe, &parts);
        let codec = self.packing.codec();
        let Some((codec, package)) =
            codec.and_then(|codec| Some((codec, package(&parts, blobs.clone())?)))
        else {
            for Part { name, value, .. } in parts {
                writer.add(name, value, false, &blobs)?;
            }
            return Ok(writer.lowered);
        };
        let package = lower_with(codec, package, recipe, fetch)?;
        for member in package.members {
            let value = match member.content {
                Content::Xml(document) => Value::Xml(document.source().into()),
                Content::Text(text) => Value::Text(text.into()),
                Content::Binary(blob) => Value::Binary(blob),
            };
            writer.add(member.name, value, member.is_stored, &package.blobs)?;
        }
        writer.lowered.renumbered = package.renumbered;
        Ok(writer.lowered)
    }
}

fn lower_with(
    codec: &dyn Codec,
    mut package: Package,
    recipe: &Recipe,
    fetch: Fetch,
) -> Result<Package, Unbuilt> {
    let mut size = 0;
    for (name, source) in &recipe.volatile {
        match source.content(fetch) {
            Ok(bytes) if size + bytes.len() > MAX_SIZE => break,
            Ok(bytes) if package.get(name).is_none() => {
                size += bytes.len();
                let member = reread(name.clone(), bytes, Merging::Volatile, &mut package.blobs);
                package.members.push(member);
            }
            Err(Unbuilt::Missing) => return Err(Unbuilt::Missing),
            _ => {}
        }
    }
    package.members.sort_by(|a, b| a.name.cmp(&b.name));
    codec.lower(&mut package);
    Ok(package)
}

/// None if a merge has made a member too deep for a tree.
fn package(parts: &[Part], mut blobs: Blobs) -> Option<Package> {
    let mut members = Vec::new();
    for Part { name, value, .. } in parts {
        let content = match value {
            Value::Xml(text) if text.is_empty() => continue,
            Value::Xml(text) => Content::Xml(Document::parse(text).ok()?),
            Value::Text(text) => Content::Text(text.to_string()),
            Value::Binary(blob) => Content::Binary(*blob),
            Value::Whole(blob) => {
                members.push(match blobs.get(*blob).map(<[u8]>::to_vec) {
                    Some(bytes) => reread(name.clone(), bytes, Merging::Whole, &mut blobs),
                    None => Member {
                        merging: Merging::Whole,
                        ..Member::new(name, Content::Binary(*blob))
                    },
                });
                continue;
            }
        };
        members.push(Member::new(name, content));
    }
    Some(Package {
        members,
        blobs,
        ..Package::default()
    })
}

/// Spells the members as the last save did.
struct Writer<'n> {
    packed: Packed<'n>,
    spellings: BTreeMap<String, Spelling>,
    names: BTreeSet<String>,
    size: usize,
    lowered: Lowered,
}

impl<'n> Writer<'n> {
    fn new(packed: Packed<'n>, recipe: &Recipe, parts: &[Part]) -> Writer<'n> {
        let saved = recipe.members.iter();
        let saved =
            saved.filter_map(|member| Some((member.name.clone(), member.spelling.clone()?)));
        let own = parts
            .iter()
            .filter_map(|part| Some((part.name.clone(), part.spelling.clone()?)));
        Writer {
            packed,
            spellings: saved.chain(own).collect(),
            names: BTreeSet::new(),
            size: 0,
            lowered: Lowered::default(),
        }
    }

    fn add(
        &mut self,
        name: String,
        value: Value,
        is_stored: bool,
        blobs: &Blobs,
    ) -> Result<(), Unbuilt> {
        let is_zip = self.packed.packing.is_zip();
        if is_zip == name.is_empty() || !self.names.insert(name.clone()) {
            return Ok(());
        }
        let spelling = self.spellings.get(&name);
        let form = match spelling {
            _ if !is_zip => self.packed.form.clone(),
            Some(spelling) => form_named(&spelling.form),
            None => Form::default(),
        };
        let content = match value {
            Value::Xml(text) if is_zip => spell_xml(text.into_owned(), spelling),
            Value::Xml(text) => encode(text.into_owned(), &form),
            Value::Text(text) => spell_text(text.into_owned(), form),
            Value::Binary(blob) | Value::Whole(blob) => {
                blobs.get(blob).unwrap_or_default().to_vec()
            }
        };
        self.size += content.len();
        if self.size > MAX_MERGED
            || self.names.len() > MAX_MERGED_MEMBERS
            || name.len() > usize::from(u16::MAX)
        {
            return Err(Unbuilt::Unfit);
        }
        self.lowered.members.push(Fresh {
            name,
            header: Header::new(is_stored),
            content,
        });
        Ok(())
    }
}
