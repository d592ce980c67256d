//! The names by which elements refer to one another, most of which a program makes up at each save.

use std::collections::{BTreeMap, BTreeSet};

use crate::formats::Doubt;
use crate::formats::codecs::numbered::Names;
use crate::formats::codecs::prose::ranges::Range;
use crate::formats::codecs::prose::tags::retag_marks;
use crate::formats::xml::Element;

/// An element and one of its attributes.
type Field = (&'static str, &'static str);

/// A name that is made up at each save, and matters only where something refers to it.
struct Target {
    what: &'static str,
    named: Field,
    /// The fields that refer to it.
    by: &'static [Field],
}

const CAPTION: Field = ("text:sequence", "text:ref-name");

const TARGETS: [Target; 4] = [
    Target {
        what: "list",
        named: ("text:list", "xml:id"),
        by: &[("text:list", "text:continue-list")],
    },
    Target {
        what: "note",
        named: ("text:note", "text:id"),
        by: &[("text:note-ref", "text:ref-name")],
    },
    Target {
        what: "caption",
        named: CAPTION,
        by: &[("text:sequence-ref", "text:ref-name")],
    },
    Target {
        what: "comment",
        named: ("office:annotation", "office:name"),
        by: &[
            ("office:annotation-end", "office:name"),
            ("office:annotation", "loext:parent-name"),
        ],
    },
];

/// Ranges whose names people choose.
const NAMED_RANGES: [Range; 2] = [
    Range::new(
        "bookmark",
        "text:bookmark-start",
        "text:bookmark-end",
        "text:name",
    ),
    Range::new(
        "bookmark",
        "text:reference-mark-start",
        "text:reference-mark-end",
        "text:name",
    ),
];
const TAGGED_RANGES: [Range; 4] = [
    Range::new(
        "tracked change",
        "text:change-start",
        "text:change-end",
        "text:change-id",
    ),
    Range::new(
        "entry of an index",
        "text:toc-mark-start",
        "text:toc-mark-end",
        "text:id",
    ),
    Range::new(
        "entry of an index",
        "text:alphabetical-index-mark-start",
        "text:alphabetical-index-mark-end",
        "text:id",
    ),
    Range::new(
        "entry of an index",
        "text:user-index-mark-start",
        "text:user-index-mark-end",
        "text:id",
    ),
];
const DELETION: Field = ("text:change", "text:change-id");

/// Names that two people's programs count up alike, and that must differ.
const COUNTED: [Field; 3] = [
    ("table:table", "table:name"),
    ("draw:frame", "draw:name"),
    ("text:section", "text:name"),
];

fn values(tree: &Element, fields: &[Field]) -> BTreeSet<String> {
    let of = |element: &Element, &(name, attribute): &Field| {
        Some(
            element
                .get(attribute)
                .filter(|_| element.name == name)?
                .to_owned(),
        )
    };
    let all = tree.descendants().flat_map(|element| {
        fields
            .iter()
            .filter(|(name, _)| element.name == *name)
            .filter_map(move |field| of(element, field))
    });
    all.collect()
}

/// The names of the elements that a tree has, so that it is searched only for those.
fn present(tree: &Element) -> foldhash::HashSet<String> {
    let names: foldhash::HashSet<&str> = tree
        .descendants()
        .map(|element| element.name.as_str())
        .collect();
    names.into_iter().map(str::to_owned).collect()
}

pub(super) fn lift(tree: &mut Element, previous: Option<&Element>) {
    let present = present(tree);
    for target in TARGETS
        .iter()
        .filter(|target| present.contains(target.named.0))
    {
        let (used, (name, attribute)) = (values(tree, target.by), target.named);
        tree.visit_mut(|element| {
            if element.name == name && element.get(attribute).is_some_and(|id| !used.contains(id)) {
                element.remove(attribute);
            }
        });
        if !used.is_empty() {
            let mark = Some(target.named).filter(|named| *named == CAPTION);
            retag_marks(tree, previous, &[&[target.named], target.by].concat(), mark);
        }
    }
    for range in &TAGGED_RANGES {
        let mut fields = vec![(range.start, range.name), (range.end, range.name)];
        fields.extend((range.name == DELETION.1).then_some(DELETION));
        if fields.iter().any(|(name, _)| present.contains(*name)) {
            let mark = (range.name != DELETION.1).then_some(fields[0]);
            retag_marks(tree, previous, &fields, mark);
        }
    }
    rename_attributes(tree, ":name", ":called");
}

/// An attribute `name` would be taken for a key, and two people's `Table2` for one table.
fn rename_attributes(tree: &mut Element, from: &str, to: &str) {
    tree.visit_mut(|element| {
        if element.name.ends_with("-decl") {
            return;
        }
        for held in &mut element.attributes {
            if let Some(prefix @ ("text" | "table" | "draw")) = held.name.strip_suffix(from) {
                held.name = format!("{prefix}{to}").into();
            }
        }
    });
}

/// Undoes what [`lift`] did last.
pub(super) fn restore(tree: &mut Element) {
    rename_attributes(tree, ":called", ":name");
}

pub(super) fn lower(tree: &mut Element, doubts: &mut Vec<Doubt>) {
    let present = present(tree);
    let is_present = |range: &&Range| present.contains(range.start) || present.contains(range.end);
    for range in NAMED_RANGES.iter().chain(&TAGGED_RANGES).filter(is_present) {
        range.mend(tree, doubts);
    }
    for target in TARGETS
        .iter()
        .filter(|target| target.by.iter().any(|(name, _)| present.contains(*name)))
    {
        mend_references(tree, target, doubts);
    }
    let (mut names, mut notes) = (BTreeMap::new(), BTreeMap::new());
    let mut bookmarks = values(tree, &[(NAMED_RANGES[0].start, "text:name")]);
    let taken = values(tree, &COUNTED);
    let mut spare = Names::default();
    taken
        .iter()
        .chain(&bookmarks)
        .for_each(|name| _ = spare.take(name));
    tree.visit_mut(|element| match element.name.as_str() {
        "text:note" => {
            let class = element
                .get("text:note-class")
                .unwrap_or_default()
                .to_owned();
            if let Some(citation) = element
                .child_mut("text:note-citation")
                .filter(|citation| citation.children.is_empty())
            {
                let count: &mut usize = notes.entry(class).or_default();
                *count += 1;
                citation.set_text(count.to_string());
            }
        }
        "text:bookmark" => {
            let name = element.get("text:name").unwrap_or_default().to_owned();
            if !bookmarks.insert(name.clone()) {
                element.set("text:name", spare.like(&name));
                doubts.push(Doubt::new(name, "two places have the same bookmark"));
            }
        }
        own => {
            if let Some(&(kind, attribute)) = COUNTED.iter().find(|(name, _)| own == *name)
                && let Some(name) = element.get(attribute)
                && names.insert((kind, name.to_owned()), ()).is_some()
            {
                element.set(attribute, spare.like(name));
            }
        }
    });
}

/// Leaves each name on one element, and no reference without its target.
fn mend_references(tree: &mut Element, target: &Target, doubts: &mut Vec<Doubt>) {
    let (known, mut met) = (values(tree, &[target.named]), BTreeSet::new());
    let is_lost = |element: &Element, &(name, attribute): &Field| {
        element.name == name && element.get(attribute).is_some_and(|id| !known.contains(id))
    };
    tree.visit_mut(|element| {
        let (name, attribute) = target.named;
        if element.name == name
            && element
                .get(attribute)
                .is_some_and(|id| !met.insert(id.to_owned()))
        {
            element.remove(attribute);
            if target.named == CAPTION {
                let message = "two captions are alike, and references to either lead to the first";
                doubts.push(Doubt::new("", message));
            }
        }
        element.take_children(|child| {
            child.name == "office:annotation-end" && is_lost(child, &target.by[0])
        });
        for field in target.by {
            if is_lost(element, field) {
                doubts.push(Doubt::new(
                    "",
                    format!(
                        "one person deleted a {} to which another refers",
                        target.what
                    ),
                ));
                if element.name == name {
                    element.remove(field.1);
                }
            }
        }
    });
}
