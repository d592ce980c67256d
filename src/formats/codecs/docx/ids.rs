//! Ids and marks that programs make up: editing sessions, spelling, and the numbers of bookmarks,
//! tracked changes and drawings.

use std::collections::{BTreeMap, BTreeSet};

use crate::formats::Doubt;
use crate::formats::codecs::packed::AUTO;
use crate::formats::codecs::prose::ranges::Range;
use crate::formats::codecs::prose::tags::new_tag;
use crate::formats::xml::Element;
use crate::syntax::hash;

/// Where Word's cursor was at the last edit.
const LAST_EDIT: &str = "_GoBack";

/// Holds `w:name`, which would be taken for a key, and two people's bookmarks for one.
const CALLED: &str = "called";

const RANGES: [Range; 8] = [
    Range::new("bookmark", "w:bookmarkStart", "w:bookmarkEnd", CALLED),
    Range::new(
        "tracked move",
        "w:moveFromRangeStart",
        "w:moveFromRangeEnd",
        CALLED,
    ),
    Range::new(
        "tracked move",
        "w:moveToRangeStart",
        "w:moveToRangeEnd",
        CALLED,
    ),
    Range::new("editable range", "w:permStart", "w:permEnd", "tag"),
    Range::new(
        "tracked change",
        "w:customXmlInsRangeStart",
        "w:customXmlInsRangeEnd",
        "tag",
    ),
    Range::new(
        "tracked change",
        "w:customXmlDelRangeStart",
        "w:customXmlDelRangeEnd",
        "tag",
    ),
    Range::new(
        "tracked move",
        "w:customXmlMoveFromRangeStart",
        "w:customXmlMoveFromRangeEnd",
        "tag",
    ),
    Range::new(
        "tracked move",
        "w:customXmlMoveToRangeStart",
        "w:customXmlMoveToRangeEnd",
        "tag",
    ),
];

fn range_of(name: &str) -> Option<&'static Range> {
    let may_be = name.ends_with("Start") || name.ends_with("End");
    RANGES
        .iter()
        .filter(|_| may_be)
        .find(|range| range.start == name || range.end == name)
}

fn is_tracked_change(name: &str) -> bool {
    name.starts_with("w:") && name.ends_with("Change")
        || matches!(
            name,
            "w:ins"
                | "w:del"
                | "w:moveFrom"
                | "w:moveTo"
                | "w:cellIns"
                | "w:cellDel"
                | "w:cellMerge"
        )
}

/// The attribute of a drawing's element that programs count, and that must be there.
fn counted_attribute(name: &str) -> Option<&'static str> {
    match name {
        "wp:docPr" | "pic:cNvPr" => Some("name"),
        "wp:anchor" => Some("relativeHeight"),
        _ => None,
    }
}

/// Drops what says nothing about the document.
pub(super) fn drop_traces(root: &mut Element) {
    let is_trace = |name: &str| {
        name.starts_with("w:rsid")
            || matches!(
                name,
                "w14:paraId" | "w14:textId" | "w14:anchorId" | "wp14:anchorId" | "wp14:editId"
            )
    };
    root.visit_mut(|element| {
        element.attributes.retain(|held| !is_trace(&held.name));
        element.take_children(|child| {
            matches!(
                child.name.as_str(),
                "w:proofErr" | "w:lastRenderedPageBreak" | "w:rsid"
            )
        });
    });
}

/// Gives both ends of each range a name, and drops the numbers.
pub(super) fn lift(main: &mut Element) {
    let (mut names, mut tags) = (BTreeMap::new(), BTreeSet::new());
    main.visit_mut(|element| {
        if let Some(range) = range_of(&element.name) {
            let id = (
                range.start,
                element.remove("w:id").unwrap_or_default().to_string(),
            );
            if element.name == range.start {
                let clues = element.attributes.iter().map(|held| hash(0, &held.value));
                let tag = new_tag(&Vec::from_iter(clues), &mut tags);
                names.insert(
                    id.clone(),
                    element
                        .remove("w:name")
                        .map_or(tag, |name| name.to_string()),
                );
            }
            element.set(range.name, names.get(&id).map_or(LAST_EDIT, String::as_str));
        } else if is_tracked_change(&element.name) {
            element.remove("w:id");
        } else if let Some(name) = counted_attribute(&element.name) {
            element.remove("id");
            let value = element.remove(name).unwrap_or_default();
            element.set(&format!("{AUTO}{name}"), value);
        }
    });
    main.visit_mut(|element| {
        element.take_children(|child| {
            range_of(&child.name).is_some_and(|range| child.get(range.name) == Some(LAST_EDIT))
        });
    });
}

/// Numbers ranges and tracked changes from `next_id` on, and drawings from 1.
pub(super) fn lower(main: &mut Element, next_id: &mut u32, doubts: &mut Vec<Doubt>) {
    let present: BTreeSet<&str> = main
        .descendants()
        .filter_map(|element| Some(range_of(&element.name)?.start))
        .collect();
    for range in RANGES.iter().filter(|range| present.contains(range.start)) {
        range.mend(main, doubts);
    }
    let (mut ids, mut drawings) = (BTreeMap::new(), 0);
    let mut next = || std::mem::replace(next_id, *next_id + 1).to_string();
    main.visit_mut(|element| {
        if let Some(range) = range_of(&element.name) {
            let name = element.remove(range.name).unwrap_or_default().to_string();
            if element.name == range.start && range.name == CALLED {
                element.set("w:name", name.as_str());
            }
            element.set(
                "w:id",
                ids.entry((range.start, name))
                    .or_insert_with(&mut next)
                    .as_str(),
            );
        } else if is_tracked_change(&element.name) {
            element.set("w:id", next());
        } else if let Some(name) = counted_attribute(&element.name) {
            drawings += usize::from(element.name == "wp:docPr");
            if name == "name" {
                element.set("id", drawings.to_string());
            }
            let value = element
                .remove(&format!("{AUTO}{name}"))
                .unwrap_or("0".into());
            element.set(name, value);
        }
    });
}
