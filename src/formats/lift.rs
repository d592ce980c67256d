//! From a saved file to its normal form.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::blob::{Blob, Blobs};
use super::codec::{Codec, Context, Glance};
use super::codecs;
use super::container::{Archive, Entry, MAX_SIZE, Unopened, Wrapper};
use super::lower::{MIMETYPE, Packed};
use super::normal::{self, Part, Value};
use super::package::{Content, Member, Merging, Package};
use super::packing::Packing;
use super::spelling::{Decoded, spell_text, spell_xml};
use super::xml::Document;
use crate::syntax::{Form, Malformed, Outline, Summary, encode};

/// How many tags and attributes a codec is given. Each takes about 100 bytes in a tree.
const MAX_MARKS: usize = 12_000_000;

/// A container that has been unpacked, or a plain file that a codec recognises.
pub struct Opened {
    pub(super) archive: Archive,
    /// The text of each of its entries that is not binary.
    pub(super) texts: Vec<Option<Decoded>>,
    codec: Option<&'static dyn Codec>,
}

/// A normal form, with what lifting set aside.
pub struct Lifted {
    pub normal: Decoded,
    /// It has no recipe yet, so it lowers afresh.
    pub packing: Packing,
    pub rest: SetAside,
}

#[derive(Default)]
pub struct SetAside {
    /// The blobs that the normal form names.
    pub blobs: Blobs,
    pub(super) volatile: Vec<(String, Vec<u8>)>,
    pub(super) renumbered: BTreeMap<String, String>,
}

/// The codec that takes the plain file with this name, root element and text.
pub fn codec_for(name: &str, root: &str, text: &str) -> Option<&'static dyn Codec> {
    let name = name.to_ascii_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    codecs::recognising(&Glance {
        root,
        text,
        extension: name.rsplit_once('.').map_or("", |(_, extension)| extension),
        ..Glance::default()
    })
}

/// Office programs number the parts of their packages anew at each save, so only a codec can tell
/// which part is which.
fn needs_codec(glance: &Glance) -> bool {
    let suites = [
        "application/vnd.oasis.opendocument.",
        "application/vnd.sun.xml.",
    ];
    glance.has("[Content_Types].xml")
        || suites
            .iter()
            .any(|suite| glance.mimetype.starts_with(suite))
}

impl Opened {
    /// Unpacks a gzip or zip file that is called `name`.
    pub fn container(bytes: Vec<u8>, name: &str) -> Result<Opened, Unopened> {
        let archive = Archive::read(bytes)?;
        let read = |entry| Decoded::of(archive.content(entry));
        let texts: Vec<Option<Decoded>> = archive.entries.iter().map(read).collect();
        let mut texts_by_name = (archive.entries.iter().zip(&texts))
            .filter_map(|(entry, text)| Some((&*entry.name, text.as_ref()?)));
        let codec = if archive.wrapper == Wrapper::Zip {
            let names: Vec<&str> = archive.entries.iter().map(|entry| &*entry.name).collect();
            let mimetype = texts_by_name.clone().find(|(name, _)| *name == MIMETYPE);
            let glance = Glance {
                names: &names,
                mimetype: mimetype.map_or("", |(_, content)| content.text.trim()),
                ..Glance::default()
            };
            let codec = codecs::recognising(&glance);
            let has_text = texts_by_name.any(|(_, content)| !content.text.is_empty());
            if codec.is_none() && (needs_codec(&glance) || !has_text) {
                return Err(Unopened::Whole);
            }
            codec
        } else {
            let (_, only) = texts_by_name.next().ok_or(Unopened::Whole)?;
            codec_for(name, only.root().unwrap_or_default(), &only.text)
        };
        Ok(Opened {
            archive,
            texts,
            codec,
        })
    }

    /// A text that is called `name`, if a codec recognises it.
    pub fn plain(
        text: &str,
        form: &Form,
        summary: &Result<Summary, Malformed>,
        name: &str,
    ) -> Option<Opened> {
        let root = summary.as_ref().map_or("", |summary| &summary.root_name);
        let codec = codec_for(name, root, text)?;
        let only = Decoded {
            text: text.to_owned(),
            form: form.clone(),
            summary: summary.clone(),
        };
        Some(Opened {
            archive: Archive::read(encode(text.to_owned(), form)).ok()?,
            texts: vec![Some(only)],
            codec: Some(codec),
        })
    }

    pub fn codec(&self) -> Option<&'static dyn Codec> {
        self.codec
    }

    /// Whether it is no container, and small edits of it merge without its codec.
    pub fn may_stay_as_written(&self) -> bool {
        self.archive.wrapper == Wrapper::Plain && !self.codec.is_some_and(Codec::goes_by_position)
    }

    /// Whether it is a zip file, or text that a codec takes.
    pub fn need_not_be_xml(&self) -> bool {
        let is_text = |only: &Decoded| only.summary.is_err();
        self.archive.wrapper == Wrapper::Zip
            || (self.codec.is_some() && self.texts.iter().flatten().all(is_text))
    }

    fn members(&self) -> impl Iterator<Item = (&Entry, Option<&Decoded>)> {
        let texts = self.texts.iter().map(Option::as_ref);
        self.archive.entries.iter().zip(texts)
    }

    /// A member of a zip file that is not well-formed, and was or has to be.
    pub fn malformed_member(&self, before: Packed) -> Option<(&str, &Malformed)> {
        let were_xml = OnceCell::new();
        let was_xml = |name: &str| {
            let find = || -> BTreeSet<String> {
                let members = normal::members(&Outline::of(before.text));
                let xml = members.iter().filter(|member| member.is_xml());
                xml.map(|member| member.name().to_owned()).collect()
            };
            were_xml.get_or_init(find).contains(name)
        };
        let has_codec = before.packing.codec().is_some();
        let mut members = self.members().filter(|_| before.packing.is_zip());
        members.find_map(|(Entry { name, .. }, text)| {
            let flaw = text?.summary.as_ref().err()?;
            let is_meant = has_codec && name.ends_with(".xml") && text?.text.starts_with("<?xml");
            (is_meant || was_xml(name)).then_some((&**name, flaw))
        })
    }

    /// The normal form of the file, saved by `site` over the normal form `previous`. None if the
    /// file is to be recorded as it is.
    pub fn lift(&self, previous: Option<Packed>, site: &str) -> Option<Lifted> {
        let parsed = OnceCell::new();
        let previous = || parsed.get_or_init(|| previous?.as_previous()).as_ref();
        let context = Context::new(site, &previous);
        let by_codec = self.codec.and_then(|codec| self.lift_with(codec, &context));
        match (by_codec.filter(Lifted::is_sound), self.archive.wrapper) {
            (Some(lifted), _) => Some(lifted),
            (None, Wrapper::Zip) if self.codec.is_none() => {
                Some(self.lift_zip()).filter(Lifted::is_sound)
            }
            (None, Wrapper::Gzip) => {
                let normal = self.texts.first()?.clone()?;
                let is_deep = normal.summary.as_ref().is_err_and(|flaw| flaw.past_limit);
                (!is_deep
                    && normal.text.len() <= MAX_SIZE
                    && Blob::all_in(&normal.text).next().is_none())
                .then(|| Lifted {
                    normal,
                    packing: Packing::new(Wrapper::Gzip, None),
                    rest: SetAside::default(),
                })
            }
            (None, _) => None,
        }
    }

    /// Without a codec no tree is needed: the members' texts are set side by side.
    fn lift_zip(&self) -> Lifted {
        let (mut rest, mut parts) = (SetAside::default(), Vec::new());
        for (entry, decoded) in self.members() {
            let mut blob = || rest.blobs.keep(self.archive.content(entry));
            let value = match decoded.map(|decoded| (&*decoded.text, decoded.root())) {
                // A codec works on a file, so a member that would need one does not merge.
                Some((text, Some(root)))
                    if codec_for("", root, text).is_some_and(|codec| !codec.merges_unlifted()) =>
                {
                    Value::Whole(blob())
                }
                Some((text, Some(_))) => Value::Xml(text.into()),
                Some((text, None)) if normal::can_hold(text) => Value::Text(text.into()),
                _ => Value::Binary(blob()),
            };
            parts.push(Part::new(entry.name.clone(), value, decoded));
        }
        Lifted {
            normal: Decoded::new(normal::join(parts), Form::default()),
            packing: Packing::new(Wrapper::Zip, None),
            rest,
        }
    }

    fn package(&self) -> Option<Package> {
        let marks =
            |decoded: &Decoded| memchr::memchr2_iter(b'<', b'=', decoded.text.as_bytes()).count();
        if self.texts.iter().flatten().map(marks).sum::<usize>() > MAX_MARKS {
            return None;
        }
        let mut package = Package::default();
        for (entry, decoded) in self.members() {
            let content = match decoded {
                Some(xml) if xml.root().is_some() => Content::Xml(Document::parse(&xml.text).ok()?),
                Some(text) if normal::can_hold(&text.text) => Content::Text(text.text.clone()),
                _ => Content::Binary(package.blobs.keep(self.archive.content(entry))),
            };
            package.members.push(Member {
                is_stored: entry.header.is_stored,
                ..Member::new(&entry.name, content)
            });
        }
        Some(package)
    }

    fn lift_with(&self, codec: &'static dyn Codec, context: &Context) -> Option<Lifted> {
        let mut package = self.package()?;
        codec.lift(&mut package, context).ok()?;
        let saved: BTreeMap<&str, &Decoded> = (self.members())
            .filter_map(|(entry, decoded)| Some((&*entry.name, decoded?)))
            .collect();
        let (mut blobs, mut volatile, mut parts) = (package.blobs, Vec::new(), Vec::new());
        for Member {
            name,
            content,
            merging,
            ..
        } in package.members
        {
            let was = saved.get(&*name);
            let form = was.map(|was| was.form.clone()).unwrap_or_default();
            let value = match (content, merging) {
                (Content::Xml(document), Merging::Parts) => Value::Xml(document.source().into()),
                (Content::Text(text), Merging::Parts) => Value::Text(text.into()),
                (Content::Binary(blob), Merging::Parts | Merging::Whole) => Value::Binary(blob),
                (content, _) => {
                    let bytes = match content {
                        Content::Xml(document) => {
                            spell_xml(document.source(), was.map(|was| was.spelling()).as_ref())
                        }
                        Content::Text(text) => spell_text(text, form),
                        Content::Binary(blob) => blobs.get(blob)?.to_vec(),
                    };
                    if merging == Merging::Volatile {
                        volatile.push((name, bytes));
                        continue;
                    }
                    Value::Whole(blobs.keep(bytes))
                }
            };
            let was = was.copied();
            parts.push(Part::new(name, value, was));
        }
        let normal = match (self.archive.wrapper, parts.pop()?) {
            (Wrapper::Zip, last) => {
                parts.push(last);
                Decoded::new(normal::join(parts), Form::default())
            }
            (
                _,
                Part {
                    value: Value::Xml(text),
                    ..
                },
            ) if parts.is_empty() => match *saved.get(Package::ONLY)? {
                was if was.text == text => was.clone(),
                was => Decoded::new(text.into_owned(), was.form.clone()),
            },
            _ => return None,
        };
        let named: BTreeSet<Blob> = Blob::all_in(&normal.text).map(|(_, blob)| blob).collect();
        blobs.retain(|blob| named.contains(&blob));
        Some(Lifted {
            normal,
            packing: Packing::new(self.archive.wrapper, Some(codec)),
            rest: SetAside {
                blobs,
                volatile,
                renumbered: package.renumbered,
            },
        })
    }
}

impl Lifted {
    /// Whether it is XML within the limit, and nothing in it only looks like a reference to a blob.
    fn is_sound(&self) -> bool {
        let mut named = Blob::all_in(&self.normal.text);
        self.normal.summary.is_ok()
            && self.normal.text.len() <= MAX_SIZE
            && named.all(|(_, blob)| self.rest.blobs.get(blob).is_some())
    }
}
