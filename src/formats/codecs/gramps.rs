//! Gramps family trees. Records are linked by random handles, but each also has a counted id that
//! people see, such as `I0042`.

use foldhash::{HashMap, HashSet};

use super::ids::{self, Field, Scheme, Space};
use super::siblings::{self, field};
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Gramps;

macro_rules! spaces {
    ($($record:literal),*) => {
        &[$(Space { ids: &[Field::attribute($record, "id")], references: &[], counter: None }),*]
    };
}

const IDS: Scheme = Scheme {
    spaces: spaces![
        "person",
        "family",
        "event",
        "placeobj",
        "source",
        "citation",
        "object",
        "repository",
        "note"
    ],
    is_counted: |_, id| id.ends_with(|c: char| c.is_ascii_digit()),
    is_unstable: false,
};

const SECTIONS: &[&str] = &[
    "header",
    "name-formats",
    "tags",
    "events",
    "people",
    "families",
    "citations",
    "sources",
    "places",
    "objects",
    "repositories",
    "notes",
    "bookmarks",
    "namemaps",
];
const DATES: [&str; 4] = ["dateval", "daterange", "datespan", "datestr"];
/// Marks a note whose formatting counts the characters of its text, so that it merges as one value.
const STYLED: &str = "styled";

impl Codec for Gramps {
    fn name(&self) -> &'static str {
        "gramps"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        let head = &glance.text.as_bytes()[..glance.text.len().min(1024)];
        glance.root == "database" && memchr::memmem::find(head, b"gramps-project.org").is_some()
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        for note in notes(package).filter(|note| note.child("style").is_some()) {
            note.set(STYLED, "");
        }
        IDS.lift(package, Package::ONLY, context);
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        for note in notes(package) {
            note.remove(STYLED);
        }
        let Some(root) = package.root_mut(Package::ONLY) else {
            return Vec::new();
        };
        siblings::sort_by_name(root, SECTIONS);
        let mut doubts = dead_links(root);
        doubts.extend(doubled_facts(root));
        doubts.extend(one_sided_links(root));
        IDS.lower(package, Package::ONLY);
        doubts
    }

    fn merges_unlifted(&self) -> bool {
        true
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }
}

fn notes(package: &mut Package) -> impl Iterator<Item = &mut Element> {
    let section = package
        .root_mut(Package::ONLY)
        .and_then(|root| root.child_mut("notes"));
    section.into_iter().flat_map(Element::elements_mut)
}

fn records(root: &Element) -> impl Iterator<Item = (&str, &Element)> {
    let all = root.elements().flat_map(Element::elements);
    all.filter_map(|record| Some((record.get("handle")?, record)))
}

fn title(record: &Element) -> String {
    let names = record
        .child("name")
        .into_iter()
        .flat_map(|name| ["first", "surname"].map(|part| field(name, part)));
    let id = record.get("id").map(|id| ids::untagged(id).to_owned());
    let words: Vec<String> = [Some(record.name.to_string()), id]
        .into_iter()
        .chain(names)
        .flatten()
        .collect();
    words.join(" ")
}

/// A link to nothing stays, since it may be all that tells of the missing record. Gramps makes up a
/// record called Unknown for it.
fn dead_links(root: &mut Element) -> Vec<Doubt> {
    let handles: HashSet<String> = records(root).map(|(handle, _)| handle.to_owned()).collect();
    let is_dead = |link: &Element| {
        link.get("hlink")
            .is_some_and(|handle| !handles.contains(handle))
    };
    // A bookmark is nobody's work.
    for section in root.elements_mut() {
        siblings::take(section, is_dead);
    }
    let mut doubts = Vec::new();
    for (_, record) in records(root) {
        for link in record.descendants().filter(|link| is_dead(link)) {
            let message = format!("its <{}> names a record that was deleted", link.name);
            doubts.push(Doubt::new(title(record), message));
        }
    }
    doubts
}

/// Records to which two people each gave a date, a birth or a death.
fn doubled_facts(root: &Element) -> Vec<Doubt> {
    let kinds: HashMap<&str, String> = records(root)
        .filter_map(|(handle, event)| Some((handle, field(event, "type")?)))
        .collect();
    let mut doubts = Vec::new();
    for (_, record) in records(root) {
        if record
            .elements()
            .filter(|child| DATES.contains(&child.name.as_str()))
            .count()
            > 1
        {
            doubts.push(Doubt::new(title(record), "it has more than one date"));
        }
        for kind in ["Birth", "Death"] {
            let own = record
                .all("eventref")
                .filter(|link| link.get("role") == Some("Primary"));
            let count = own
                .filter(|link| {
                    link.get("hlink")
                        .and_then(|handle| kinds.get(handle))
                        .is_some_and(|its| its == kind)
                })
                .count();
            if count > 1 {
                doubts.push(Doubt::new(
                    title(record),
                    format!("it has {count} events of the type {kind}"),
                ));
            }
        }
    }
    doubts
}

/// A family and its members each name the other.
fn one_sided_links(root: &Element) -> Vec<Doubt> {
    let mut links = Vec::new();
    for (handle, record) in records(root) {
        for link in record.elements() {
            let (role, answer) = match link.name.as_str() {
                "father" | "mother" => ("parent", "parentin"),
                "parentin" => ("parentin", "parent"),
                "childref" => ("childref", "childof"),
                "childof" => ("childof", "childref"),
                _ => continue,
            };
            links.extend(
                link.get("hlink")
                    .map(|other| ((handle, role, other), answer, record)),
            );
        }
    }
    let all: HashSet<_> = links.iter().map(|(link, ..)| *link).collect();
    links.retain(|&((from, _, to), answer, _)| !all.contains(&(to, answer, from)));
    let message = "a family and one of its members disagree about their link; Gramps's Check and Repair mends it";
    links
        .into_iter()
        .map(|(.., record)| Doubt::new(title(record), message))
        .collect()
}
