//! From the tree to the members of a package, with parts and relationships numbered afresh.

use std::collections::{BTreeMap, BTreeSet};

use super::properties;
use super::vocabulary::{
    LINK_NAMESPACES, PART, THUMBNAIL_REL, TREE, TYPES, USUAL_REL, kind, links_of,
};
use crate::formats::codecs::numbered::{NUMBER, Names, split_extension};
use crate::formats::xml::{Document, Element};
use crate::formats::{Blob, Content, Doubt, Member, Package};

const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const PROLOG: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n";

/// Lets the codec change the tree, and then replaces it by the members of a package.
pub fn fold(
    package: &mut Package,
    change: impl FnOnce(&mut Element, &mut Vec<Doubt>),
) -> Vec<Doubt> {
    let Some(mut tree) = package.remove(TREE).and_then(Member::into_root) else {
        return vec![Doubt::grave("the document has no content")];
    };
    let mut folder = Folder::default();
    change(&mut tree, &mut folder.doubts);
    properties::lower(&mut tree);
    folder.names.take(TYPES);
    let mut links = Links::default();
    // Only the thumbnail is kept beside the tree.
    for thumbnail in package.members.drain(..).take(1) {
        let content_type = match split_extension(&thumbnail.name).1 {
            ".png" => "image/png",
            ".wmf" => "image/x-wmf",
            ".emf" => "image/x-emf",
            _ => "image/jpeg",
        };
        folder.names.take(&thumbnail.name);
        links.add(None, THUMBNAIL_REL, &thumbnail.name, false);
        folder.add_member(thumbnail, content_type);
    }
    let (linked, unlinked): (Vec<_>, Vec<_>) = tree
        .take_children(|child| child.name == PART)
        .into_iter()
        .partition(|part| part.get("rel").is_some());
    let names: Vec<String> = unlinked.iter().map(|part| folder.name(part)).collect();
    for (part, name) in unlinked.iter().zip(&names) {
        if let Some(key) = part.get("shared") {
            folder.shared.insert(key.to_owned(), name.clone());
        }
    }
    folder.link_all(linked, "", &mut links);
    for (part, name) in unlinked.into_iter().zip(names) {
        folder.write(part, name);
    }
    folder.members.splice(0..0, links.into_member(""));
    package.members = vec![folder.content_types()];
    package.members.append(&mut folder.members);
    folder.doubts
}

fn xml_member(name: String, root: Element) -> Member {
    let document = Document {
        prolog: PROLOG.to_owned(),
        ..Document::new(root)
    };
    Member::new(name, Content::Xml(document))
}

/// The relationships of one part.
#[derive(Default)]
struct Links {
    ids: Names,
    entries: Vec<Element>,
}

impl Links {
    fn add(&mut self, id: Option<&str>, rel: &str, target: &str, is_external: bool) -> String {
        let id = self.ids.next(id.unwrap_or("rId#"));
        let usual = if rel.contains(':') { "" } else { USUAL_REL };
        let mut entry = Element::new("Relationship")
            .with("Id", id.as_str())
            .with("Type", format!("{usual}{rel}"))
            .with("Target", target);
        if is_external {
            entry.set("TargetMode", "External");
        }
        self.entries.push(entry);
        id
    }

    fn into_member(self, owner: &str) -> Option<Member> {
        let mut root =
            Element::new("Relationships").with("xmlns", format!("{PACKAGE}/relationships"));
        root.children
            .extend(self.entries.into_iter().map(Into::into));
        (!root.children.is_empty()).then(|| xml_member(links_of(owner), root))
    }
}

#[derive(Default)]
struct Folder {
    members: Vec<Member>,
    names: Names,
    /// Each member's name and content type.
    types: Vec<(String, String)>,
    /// The names of the parts that stand at the top, by what links call them.
    shared: BTreeMap<String, String>,
    /// The names of the pictures, each of which is written once.
    pictures: BTreeMap<Blob, String>,
    doubts: Vec<Doubt>,
}

impl Folder {
    fn name(&mut self, part: &Element) -> String {
        let pattern = part.get("name").unwrap_or("part#.xml");
        match part.get("auto.number") {
            Some(number) => self.names.like(&pattern.replace(NUMBER, number)),
            None => self.names.next(pattern),
        }
    }

    fn add_member(&mut self, member: Member, content_type: &str) {
        self.types
            .push((member.name.clone(), content_type.to_owned()));
        self.members.push(member);
    }

    /// Writes the parts that no element names. Those whose ids are fixed come first.
    fn link_all(&mut self, mut parts: Vec<Element>, owner: &str, links: &mut Links) {
        parts.sort_by_key(|part| part.get("id").is_none());
        let mut keys = BTreeSet::new();
        for part in parts {
            match part.get("key") {
                Some(key) if !keys.insert(key.to_owned()) => {
                    let message = format!("two people each added the part that holds the {key}");
                    self.doubts.push(Doubt::grave(message));
                }
                _ => drop(self.link(part, owner, links)),
            }
        }
    }

    /// Writes a part, and returns the id by which `owner` links to it.
    fn link(&mut self, mut part: Element, owner: &str, links: &mut Links) -> String {
        let (id, rel) = (
            part.remove("id"),
            part.get("rel").unwrap_or_default().to_owned(),
        );
        if let Some(target) = part.get("external").or(part.get("missing")) {
            return links.add(id.as_deref(), &rel, target, part.get("external").is_some());
        }
        let picture = part
            .get("blob")
            .and_then(Blob::parse)
            .filter(|_| kind(&part) == "image");
        let known = match part.get("to") {
            Some(key) => self.shared.get(key),
            None => picture.and_then(|blob| self.pictures.get(&blob)),
        };
        let name = known.cloned().unwrap_or_else(|| {
            let name = self.name(&part);
            self.pictures
                .extend(picture.map(|blob| (blob, name.clone())));
            self.write(part, name.clone());
            name
        });
        links.add(id.as_deref(), &rel, &relative(owner, &name), false)
    }

    fn write(&mut self, mut part: Element, name: String) {
        let mut links = Links::default();
        let inner = part.take_children(|child| child.name == PART);
        let mut roots = part.take_children(|_| true);
        let blob = part.get("blob").and_then(Blob::parse);
        if roots.len() + usize::from(blob.is_some()) != 1 {
            let message = format!("the changes to {name} do not fit together");
            self.doubts.push(Doubt::grave(message));
        }
        self.link_all(inner, &name, &mut links);
        let member = match blob {
            Some(blob) => Member::new(name.as_str(), Content::Binary(blob)),
            None => {
                let mut root = roots
                    .drain(..)
                    .next()
                    .unwrap_or_else(|| Element::new("empty"));
                self.link_named(&mut root, &name, &mut links);
                xml_member(name.clone(), root)
            }
        };
        self.add_member(member, part.get("type").unwrap_or("application/xml"));
        self.members.extend(links.into_member(&name));
    }

    /// Takes the parts out of the elements that name them.
    fn link_named(&mut self, root: &mut Element, owner: &str, links: &mut Links) {
        let mut is_used = false;
        root.visit_mut(|element| {
            for part in element.take_children(|child| child.name == PART) {
                let via = part.get("via").unwrap_or("r:id").to_owned();
                if element.get(&via).is_some_and(|id| !id.is_empty()) {
                    let message = "two people each put another picture or link in one place";
                    self.doubts.push(Doubt::grave(message));
                    continue;
                }
                element.set(&via, self.link(part, owner, links));
                is_used = true;
            }
        });
        if is_used && root.get("xmlns:r").is_none() {
            root.set("xmlns:r", LINK_NAMESPACES[0].1);
        }
    }

    fn content_types(&self) -> Member {
        let links = "application/vnd.openxmlformats-package.relationships+xml";
        let mut defaults = BTreeMap::from([
            ("rels".to_owned(), links),
            ("xml".to_owned(), "application/xml"),
        ]);
        let mut overrides = Vec::new();
        for (name, content_type) in &self.types {
            let extension = split_extension(name)
                .1
                .trim_start_matches('.')
                .to_ascii_lowercase();
            let is_default = !extension.is_empty()
                && name.ends_with(&extension)
                && *defaults.entry(extension).or_insert(content_type) == content_type;
            if !is_default {
                let entry = Element::new("Override").with("PartName", format!("/{name}"));
                overrides.push(entry.with("ContentType", content_type.as_str()));
            }
        }
        let mut root = Element::new("Types").with("xmlns", format!("{PACKAGE}/content-types"));
        for (extension, content_type) in defaults {
            let entry = Element::new("Default").with("Extension", extension);
            root.push(entry.with("ContentType", content_type));
        }
        overrides.into_iter().for_each(|entry| root.push(entry));
        xml_member(TYPES.to_owned(), root)
    }
}

/// How the part `owner` names the member `target`.
fn relative(owner: &str, target: &str) -> String {
    let mut folders: Vec<&str> = owner.split('/').collect();
    folders.pop();
    let steps: Vec<&str> = target.split('/').collect();
    let shared = folders.iter().zip(&steps[..steps.len() - 1]);
    let shared = shared.take_while(|(a, b)| a == b).count();
    ("../".repeat(folders.len() - shared) + &steps[shared..].join("/")).replace(' ', "%20")
}
