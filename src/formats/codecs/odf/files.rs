//! The members beside the document's own XML: pictures, embedded objects, macros, and the manifest.
//!
//! A picture or an object is packed into the attribute that names it. So it is one value, and two
//! people's `Object 1` never meet.

use std::collections::{BTreeMap, BTreeSet};

use super::vocabulary::{MANIFEST, NAMESPACES};
use crate::formats::codecs::numbered::{Names, pattern, split_extension};
use crate::formats::codecs::packed::{is_packed, pack, unpack};
use crate::formats::xml::{Document, Element};
use crate::formats::{Blob, Blobs, Content, Declined, Doubt, Member, Merging, Package};

const LINK: &str = "xlink:href";
/// Holds the text of a picture that is inside a flat file.
const INLINE: &str = "office:binary-data";

/// The other members of a saved file.
pub(super) struct Files {
    /// A `file` element for each member and each directory of the manifest, by its path.
    entries: BTreeMap<String, Element>,
    used: BTreeSet<String>,
}

impl Files {
    /// Takes all members out of the package but the volatile ones.
    pub fn take(package: &mut Package) -> Result<Files, Declined> {
        let mut manifest = package
            .remove(MANIFEST)
            .and_then(Member::into_root)
            .unwrap_or_default();
        if !manifest.use_prefixes(&NAMESPACES)
            || manifest
                .elements()
                .any(|entry| entry.elements().next().is_some())
        {
            return Err("it is encrypted".into());
        }
        let mut types = BTreeMap::new();
        let mut entries = BTreeMap::new();
        for entry in manifest.elements() {
            let path = entry.get("manifest:full-path").unwrap_or("/");
            let media_type = entry.get("manifest:media-type").unwrap_or_default();
            types.insert(path, media_type);
            if path.ends_with('/') && path != "/" && !media_type.is_empty() {
                entries.insert(
                    path.to_owned(),
                    Element::new("file").with("type", media_type),
                );
            }
        }
        for mut member in std::mem::take(&mut package.members) {
            if member.name == "settings.xml" || member.name == "Thumbnails/thumbnail.png" {
                member.merging = Merging::Volatile;
                package.members.push(member);
                continue;
            }
            let blob = keep(member.content, &mut package.blobs);
            // The cache of page breaks would be wrong after a merge.
            if blob.size > 0 && member.name != "layout-cache" {
                let media_type = types.get(member.name.as_str()).copied().unwrap_or_default();
                let file = Element::new("file").with("type", media_type);
                entries.insert(member.name, file.with("blob", blob.to_string()));
            }
        }
        Ok(Files {
            entries,
            used: BTreeSet::new(),
        })
    }

    /// Packs the members that a tree names into it.
    pub fn put_in_place(&mut self, root: &mut Element, blobs: &mut Blobs) {
        root.visit_mut(|element| {
            if element.name == INLINE {
                let text: String = element.text().split_ascii_whitespace().collect();
                *element =
                    Element::new(INLINE).with("blob", blobs.keep(text.into_bytes()).to_string());
            } else if let Some(packed) = element.get(LINK).and_then(|link| self.packed(link)) {
                element.set(LINK, packed);
            }
        });
    }

    fn packed(&mut self, link: &str) -> Option<String> {
        let path = link.trim_start_matches("./").trim_end_matches('/');
        if let Some(file) = self.entries.get(path) {
            self.used.insert(path.to_owned());
            let name = match path.starts_with("Pictures/") {
                true => format!("Pictures/#{}", split_extension(path).1),
                false => pattern(path).0,
            };
            return Some(pack([&file.clone().with("name", name)]));
        }
        let folder = format!("{path}/");
        let mut object = Element::new("object").with("name", pattern(path).0);
        for (name, file) in self.entries.range(folder.clone()..) {
            let Some(inner) = name.strip_prefix(&folder) else {
                break;
            };
            self.used.insert(name.clone());
            object.push(file.clone().with("key", inner));
        }
        (!object.children.is_empty()).then(|| pack([&object]))
    }

    /// The members that nothing named.
    pub fn rest(self) -> Element {
        let mut rest = Element::new("files");
        for (path, file) in self.entries {
            if !self.used.contains(&path) {
                rest.push(file.with("key", path));
            }
        }
        rest
    }
}

fn keep(content: Content, blobs: &mut Blobs) -> Blob {
    match content {
        Content::Binary(blob) => blob,
        Content::Text(text) => blobs.keep(text.into_bytes()),
        Content::Xml(document) => blobs.keep(Document::new(document.root).source().into_bytes()),
    }
}

/// The members of a file that is being written, and its manifest.
#[derive(Default)]
pub(super) struct Listing {
    members: Vec<Member>,
    /// Each path of the manifest, with its media type.
    entries: Vec<(String, String)>,
    names: Names,
    /// The link to each file that was written.
    links: BTreeMap<String, String>,
}

impl Listing {
    pub fn add(&mut self, member: Member, media_type: &str) {
        self.names.take(&member.name);
        self.entries
            .push((member.name.clone(), media_type.to_owned()));
        self.members.push(member);
    }

    fn add_file(&mut self, path: String, file: &Element) {
        let media_type = file.get("type").unwrap_or_default();
        match file.get("blob").and_then(Blob::parse) {
            Some(blob) => self.add(Member::new(path, Content::Binary(blob)), media_type),
            None if path.ends_with('/') => self.entries.push((path, media_type.to_owned())),
            None => {}
        }
    }

    /// Adds the members that nothing names.
    pub fn add_rest(&mut self, rest: &Element, doubts: &mut Vec<Doubt>) {
        for file in rest.elements() {
            let path = file.get("key").unwrap_or_default();
            if !self.names.take(path) {
                doubts.push(Doubt::grave(format!("two people each added {path}")));
                continue;
            }
            if let Some((folder, _)) = path.split_once('/') {
                self.names.take(folder);
            }
            self.add_file(path.to_owned(), file);
        }
    }

    /// Takes pictures and objects out of a tree.
    pub fn take_from(&mut self, root: &mut Element, blobs: &Blobs) {
        root.visit_mut(|element| {
            if element.name == INLINE {
                let blob = element.remove("blob").and_then(|blob| Blob::parse(&blob));
                let text = blob.and_then(|blob| blobs.get(blob)).unwrap_or_default();
                element.set_text(String::from_utf8_lossy(text));
            } else if let Some(packed) = element.get(LINK).filter(|link| is_packed(link)) {
                let link = self
                    .links
                    .get(packed)
                    .cloned()
                    .or_else(|| self.write(packed));
                link.into_iter().for_each(|link| element.set(LINK, link));
            }
        });
    }

    fn write(&mut self, packed: &str) -> Option<String> {
        let file = unpack(packed).pop()?;
        let name = self.names.next(file.get("name")?);
        // Each use of an object has a copy of its own, as in the program.
        if file.name == "object" {
            for inner in file.elements() {
                self.add_file(
                    format!("{name}/{}", inner.get("key").unwrap_or_default()),
                    inner,
                );
            }
            return Some(format!("./{name}"));
        }
        self.add_file(name.clone(), &file);
        self.links.insert(packed.to_owned(), name.clone());
        Some(name)
    }

    pub fn into_members(self, mimetype: &str, version: Option<&str>) -> Vec<Member> {
        let entry = |path: &str, media_type: &str| {
            let entry = Element::new("manifest:file-entry").with("manifest:full-path", path);
            entry.with("manifest:media-type", media_type)
        };
        let mut manifest = Element::new("manifest:manifest").with(
            "xmlns:manifest",
            "urn:oasis:names:tc:opendocument:xmlns:manifest:1.0",
        );
        let mut whole = entry("/", mimetype);
        if let Some(version) = version {
            manifest.set("manifest:version", version);
            whole.set("manifest:version", version);
        }
        manifest.push(whole);
        for (path, media_type) in &self.entries {
            manifest.push(entry(path, media_type));
        }
        let mut first = Member::new("mimetype", Content::Text(mimetype.to_owned()));
        first.is_stored = true;
        let last = Member::xml(MANIFEST, manifest);
        [first]
            .into_iter()
            .chain(self.members)
            .chain([last])
            .collect()
    }
}
