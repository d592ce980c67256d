//! From the members of a package to one tree.

use std::collections::{BTreeMap, BTreeSet};

use super::properties;
use super::vocabulary::{
    LINK_NAMESPACES, PART, THUMBNAIL_REL, TREE, TYPES, USUAL_REL, last_segment, links_of,
};
use crate::formats::codecs::numbered::{NUMBER, pattern, split_extension};
use crate::formats::codecs::packed::{unindent, usual_layout};
use crate::formats::xml::{Document, Element, local};
use crate::formats::{Blobs, Content, Declined, Member, Merging, Package};

/// How long a chain of parts may be, each linking to the next.
const MAX_CHAIN: usize = 8;
/// How many elements may be copied for parts that stand in several places.
const MAX_COPIED: usize = 1 << 20;
/// Parts that mean nothing unless an element names them, and of which each user may have a copy.
const NAMED_BY_ELEMENTS: [&str; 5] = ["image", "hyperlink", "header", "footer", "hdphoto"];

/// Replaces the members by one tree called `root`, and returns that for the codec to change.
///
/// `opens` says for the kind of a part, such as `styles`, whether the codec knows it. Other parts
/// become blobs, as do all that they link to.
pub fn unfold<'p>(
    package: &'p mut Package,
    root: &str,
    opens: &dyn Fn(&str) -> bool,
) -> Result<&'p mut Element, Declined> {
    let types = package.remove(TYPES).and_then(Member::into_root);
    let members = std::mem::take(&mut package.members);
    let mut unfolder = Unfolder {
        types: ContentTypes::read(&types.ok_or("it has no content types")?),
        members: members
            .into_iter()
            .filter(|member| !member.name.ends_with('/'))
            .map(|member| (member.name.to_ascii_lowercase(), member))
            .collect(),
        blobs: &mut package.blobs,
        opens,
        links: BTreeMap::new(),
        uses: BTreeMap::new(),
        done: BTreeMap::new(),
        shared: Vec::new(),
        room: MAX_COPIED,
        is_below_blob: false,
    };
    if unfolder.members.keys().any(|name| name.contains(NUMBER)) {
        return Err("a part is oddly named".into());
    }
    unfolder.read_links("");
    let thumbnail = unfolder.take_thumbnail();
    let mut tree = Element::new(root);
    unfolder.add_linked(&mut tree, "", None, 0)?;
    unfolder.add_shared(&mut tree)?;
    unfolder.add_unlinked(&mut tree);
    properties::lift(&mut tree);
    package.members = [Member::xml(TREE, tree)]
        .into_iter()
        .chain(thumbnail)
        .collect();
    Ok(package.root_mut(TREE).ok_or("it has no parts")?)
}

/// By extension, and by a part's name with its leading slash. Both are in lower case.
struct ContentTypes(BTreeMap<String, String>);

impl ContentTypes {
    fn read(root: &Element) -> ContentTypes {
        let entry = |entry: &Element| {
            let name = entry.get("PartName").or(entry.get("Extension"))?;
            Some((
                name.to_ascii_lowercase(),
                entry.get("ContentType")?.to_owned(),
            ))
        };
        ContentTypes(root.elements().filter_map(entry).collect())
    }

    fn of(&self, key: &str) -> &str {
        let by_extension = || self.0.get(split_extension(key).1.trim_start_matches('.'));
        let found = self.0.get(&format!("/{key}")).or_else(by_extension);
        found.map_or("application/octet-stream", String::as_str)
    }
}

#[derive(Clone)]
struct Link {
    id: String,
    rel: String,
    target: Target,
}

#[derive(Clone)]
enum Target {
    /// The name of a member, in lower case.
    Part(String),
    External(String),
    Missing(String),
}

struct Unfolder<'u> {
    types: ContentTypes,
    /// The members that are not in the tree yet, by their names in lower case.
    members: BTreeMap<String, Member>,
    blobs: &'u mut Blobs,
    opens: &'u dyn Fn(&str) -> bool,
    links: BTreeMap<String, Vec<Link>>,
    /// How many relationships lead to each part.
    uses: BTreeMap<String, usize>,
    /// The parts that may be needed again.
    done: BTreeMap<String, Element>,
    /// Parts that are to stand at the top, each with its kind.
    shared: Vec<(String, String)>,
    room: usize,
    /// What a part that is not opened links to may be known to it by numbers, and is not opened either.
    is_below_blob: bool,
}

impl Unfolder<'_> {
    /// Reads the relationships of a part, and of all that it leads to.
    fn read_links(&mut self, first: &str) {
        let mut waiting = vec![first.to_owned()];
        while let Some(owner) = waiting.pop() {
            let root = self
                .members
                .remove(&links_of(&owner))
                .and_then(Member::into_root);
            let entries = root.iter().flat_map(Element::elements);
            let links: Vec<Link> = entries
                .filter_map(|entry| self.link(&owner, entry))
                .collect();
            for link in &links {
                if let Target::Part(key) = &link.target {
                    let uses = self.uses.entry(key.clone()).or_default();
                    *uses += 1;
                    waiting.extend((*uses == 1).then(|| key.clone()));
                }
            }
            self.links.insert(owner, links);
        }
    }

    fn link(&self, owner: &str, entry: &Element) -> Option<Link> {
        let (written, rel) = (entry.get("Target")?, entry.get("Type")?);
        let key = resolve(owner, written).to_ascii_lowercase();
        let found = [key.replace("%20", " "), key]
            .into_iter()
            .rfind(|key| self.members.contains_key(key));
        Some(Link {
            id: entry.get("Id")?.to_owned(),
            rel: rel.strip_prefix(USUAL_REL).unwrap_or(rel).to_owned(),
            target: match (entry.get("TargetMode"), found) {
                (Some("External"), _) => Target::External(written.to_owned()),
                (_, Some(key)) => Target::Part(key),
                (_, None) => Target::Missing(written.to_owned()),
            },
        })
    }

    fn take_thumbnail(&mut self) -> Option<Member> {
        let links = self.links.get_mut("")?;
        let index = links.iter().position(|link| link.rel == THUMBNAIL_REL)?;
        let Target::Part(key) = links.remove(index).target else {
            return None;
        };
        let mut member = self.members.remove(&key)?;
        member.merging = Merging::Volatile;
        Some(member)
    }

    /// Gives `holder` the content of the part `owner`, if it is opened, and the parts that it links to.
    fn add_linked(
        &mut self,
        holder: &mut Element,
        owner: &str,
        content: Option<Element>,
        depth: usize,
    ) -> Result<(), Declined> {
        let mut links = self.links.remove(owner).unwrap_or_default();
        let keeps_ids = content.is_none() && !owner.is_empty();
        if let Some(mut content) = content {
            let placed = self.place_named(&mut content, &links, depth)?;
            let is_idle = |link: &Link| NAMED_BY_ELEMENTS.contains(&last_segment(&link.rel));
            links.retain(|link| !placed.contains(&link.id) && !is_idle(link));
            holder.push(content);
        }
        let mut parts = Vec::new();
        for link in &links {
            let (mut part, kind) = (self.linked(link, depth)?, last_segment(&link.rel));
            // A diagram's data names its drawing by an id of the part that shows the diagram.
            if keeps_ids || kind == "diagramDrawing" {
                part.set("id", link.id.as_str());
                part.set("key", link.id.as_str());
            } else if kind != "customXml" {
                part.set("key", kind);
            }
            parts.push(part);
        }
        parts.sort_by_cached_key(|part| {
            ["rel", "key", "name", "blob"].map(|name| part.get(name).map(str::to_owned))
        });
        // A key that does not tell two parts apart is none.
        for same in parts.chunk_by_mut(|a, b| a.get("key") == b.get("key")) {
            if same.len() > 1 {
                same.iter_mut().for_each(|part| drop(part.remove("key")));
            }
        }
        parts.into_iter().for_each(|part| holder.push(part));
        Ok(())
    }

    /// Puts parts into the elements that name them, and returns the ids that were named.
    fn place_named(
        &mut self,
        content: &mut Element,
        links: &[Link],
        depth: usize,
    ) -> Result<BTreeSet<String>, Declined> {
        if !content.use_prefixes(&LINK_NAMESPACES) {
            return Err("a part uses the prefix r for something else".into());
        }
        let by_id: BTreeMap<&str, &Link> = links.iter().map(|link| (&*link.id, link)).collect();
        let (mut placed, mut waiting) = (BTreeSet::new(), vec![content]);
        while let Some(element) = waiting.pop() {
            if element.name == PART {
                return Err("a part has an element that is called part".into());
            }
            usual_layout(element);
            unindent(element);
            let own = element.children.len();
            let names_a_link = |name: &str| name.starts_with("r:") || name == "o:relid";
            let named: Vec<_> = element
                .attributes
                .extract_if(.., |held| {
                    names_a_link(&held.name) && !held.value.is_empty()
                })
                .collect();
            for held in named {
                match by_id.get(held.value.as_str()) {
                    Some(link) => {
                        element.push(self.linked(link, depth)?.with("via", held.name));
                        placed.insert(link.id.clone());
                    }
                    None => element.set(&held.name, ""),
                }
            }
            let children = element.children.iter_mut().take(own).rev();
            waiting.extend(children.filter_map(|child| child.element_mut()));
        }
        Ok(placed)
    }

    fn linked(&mut self, link: &Link, depth: usize) -> Result<Element, Declined> {
        let kind = last_segment(&link.rel);
        let part = match &link.target {
            Target::External(target) => Element::new(PART).with("external", target.as_str()),
            Target::Missing(target) => Element::new(PART).with("missing", target.as_str()),
            Target::Part(key) if NAMED_BY_ELEMENTS.contains(&kind) => {
                self.copy(key, kind, depth)?
            }
            Target::Part(key) if self.uses.get(key) > Some(&1) => {
                self.shared.push((key.clone(), kind.to_owned()));
                Element::new(PART).with("to", key.as_str())
            }
            Target::Part(key) if (self.opens)(kind) => self.part(key, kind, depth)?,
            Target::Part(key) => self.copy(key, kind, depth)?,
        };
        Ok(part.with("rel", link.rel.as_str()))
    }

    /// A part that may stand in several places.
    fn copy(&mut self, key: &str, kind: &str, depth: usize) -> Result<Element, Declined> {
        if let Some(part) = self.done.get(key) {
            let left = self.room.checked_sub(part.descendants().count());
            self.room = left.ok_or("its parts are used too often")?;
            return Ok(part.clone());
        }
        let part = self.part(key, kind, depth)?;
        self.done.insert(key.to_owned(), part.clone());
        Ok(part)
    }

    fn part(&mut self, key: &str, kind: &str, depth: usize) -> Result<Element, Declined> {
        let member = self.members.remove(key).filter(|_| depth < MAX_CHAIN);
        let member = member.ok_or("its parts are linked in an unusual way")?;
        let (name, number) = pattern(&member.name);
        let mut part = Element::new(PART)
            .with("type", self.types.of(key))
            .with("name", name);
        let is_opened =
            !self.is_below_blob && ((self.opens)(kind) || kind.ends_with("-properties"));
        let content = match member.content {
            Content::Xml(document) if is_opened => {
                if !number.is_empty() {
                    part.set("auto.number", number);
                }
                Some(document.root)
            }
            other => {
                part.set("blob", self.blob(other));
                None
            }
        };
        let was_below_blob = std::mem::replace(&mut self.is_below_blob, content.is_none());
        self.add_linked(&mut part, key, content, depth + 1)?;
        self.is_below_blob = was_below_blob;
        Ok(part)
    }

    fn blob(&mut self, content: Content) -> String {
        let bytes = match content {
            Content::Binary(blob) => return blob.to_string(),
            Content::Text(text) => text,
            Content::Xml(mut document) => {
                count_axes(&mut document.root);
                Document::new(document.root).source()
            }
        };
        self.blobs.keep(bytes.into_bytes()).to_string()
    }

    fn add_shared(&mut self, tree: &mut Element) -> Result<(), Declined> {
        let mut parts = BTreeMap::new();
        while let Some((key, kind)) = self.shared.pop() {
            if !parts.contains_key(&key) {
                let part = self.copy(&key, &kind, 0)?.with("shared", key.as_str());
                parts.insert(key.clone(), part.with("key", key));
            }
        }
        parts.into_values().for_each(|part| tree.push(part));
        Ok(())
    }

    /// Members that nothing links to are kept as they are. Idle pictures and headers are not.
    fn add_unlinked(&mut self, tree: &mut Element) {
        for (key, member) in std::mem::take(&mut self.members) {
            if !self.uses.contains_key(&key) && !key.ends_with(".rels") {
                let part = Element::new(PART).with("type", self.types.of(&key));
                let part = part.with("key", key).with("name", member.name);
                tree.push(part.with("blob", self.blob(member.content)));
            }
        }
    }
}

/// The name of the member that `target` means in the part `owner`.
fn resolve(owner: &str, target: &str) -> String {
    let mut path: Vec<&str> = owner.split('/').collect();
    path.pop();
    if target.starts_with('/') {
        path.clear();
    }
    for step in target.split('/') {
        match step {
            "" | "." => {}
            ".." => drop(path.pop()),
            _ => path.push(step),
        }
    }
    path.join("/")
}

/// LibreOffice gives the axes of a chart random ids at each save, which would look like an edit.
pub fn count_axes(root: &mut Element) {
    if local(&root.name) != "chartSpace" {
        return;
    }
    let mut ids: BTreeMap<String, usize> = BTreeMap::new();
    root.visit_mut(|element| {
        if let ("axId" | "crossAx", Some(id)) = (local(&element.name), element.get("val")) {
            let next = ids.len() + 1;
            let number = *ids.entry(id.to_owned()).or_insert(next);
            element.set("val", number.to_string());
        }
    });
}
