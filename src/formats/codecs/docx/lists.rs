//! The definitions of lists. Programs number them anew at each save, so each gets a tag.
//!
//! ```xml
//! <list key="x51…" group="x07…" levels="&lt;w:abstractNum>…" own="&lt;w:lvlOverride>…" auto.id="3"/>
//! ```
//!
//! Lists of one `group` had one `w:abstractNum`, and so go on with each other's count.
//!
//! A list that a save dropped stays, marked as `dropped`, and is written only if someone else has used it.
//! Were it deleted, the lists that two people begin would be rivals for its place.

use std::collections::{BTreeMap, BTreeSet};

use super::parts;
use super::properties::sort;
use crate::formats::Doubt;
use crate::formats::codecs::numbered::Names;
use crate::formats::codecs::opc;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::codecs::prose::retired;
use crate::formats::codecs::prose::tags::{Clues, text_clue};
use crate::formats::xml::Element;
use crate::syntax::hash;

const LIST: &str = "list";
const DROPPED: &str = "dropped";
/// How many dropped lists are kept.
const MAX_DROPPED: usize = 200;
/// The number by which a paragraph says that it is in no list.
const NONE: &str = "0";
/// How long the definitions may be in all, with each written out for every list that has it.
const MAX_WRITTEN: usize = 64 << 20;

/// The list of a paragraph or a style, before or after its properties have become attributes.
fn list_of(element: &Element) -> Option<&str> {
    let saved = || {
        element
            .child("w:pPr")?
            .child("w:numPr")?
            .child("w:numId")?
            .get("w:val")
    };
    element
        .get("pPr.numPr.numId")
        .or_else(saved)
        .filter(|id| *id != NONE)
}

fn is_dropped(list: &Element) -> bool {
    list.get(DROPPED).is_some()
}

fn clues(main: Option<&Element>) -> Clues {
    let mut clues = Clues::default();
    for element in main.into_iter().flat_map(Element::descendants) {
        match element.name.as_str() {
            LIST if !is_dropped(element) => clues.add(
                element.get("key").unwrap_or_default(),
                element.get("levels").map(|levels| hash(1, levels)),
            ),
            "w:p" | "w:style" => {
                if let Some(id) = list_of(element) {
                    clues.add(
                        id,
                        element
                            .get("key")
                            .map(|key| hash(2, key))
                            .or_else(|| text_clue(element)),
                    );
                }
            }
            _ => {}
        }
    }
    clues
}

fn rename_references(main: &mut Element, mut rename: impl FnMut(&str) -> String) {
    main.visit_mut(|element| {
        if let Some(id) = element
            .get("w:val")
            .filter(|id| element.name == "w:numId" && *id != NONE)
        {
            element.set("w:val", rename(id));
        }
    });
}

pub(super) fn lift(main: &mut Element, previous: Option<&Element>) -> Option<()> {
    let known = lift_definitions(parts::root(main, "numbering")?)?;
    let tags = clues(Some(main)).tags(&clues(previous));
    let tag = |id: &str| {
        tags.get(id)
            .filter(|_| known.contains(id))
            .map_or(NONE, String::as_str)
            .to_owned()
    };
    rename_references(main, tag);
    let numbering = parts::root(main, "numbering")?;
    for list in numbering.elements_mut() {
        list.set("key", tag(list.get("key")?));
    }
    let previous = previous.and_then(|previous| opc::content(opc::find(previous, "numbering")?));
    let mut previous = previous.cloned().unwrap_or_default();
    let dropped_before = previous.take_children(is_dropped);
    tag_groups(numbering, &previous);
    let key = |list: &Element| list.get("key").map(str::to_owned);
    let mut keys: BTreeSet<_> = numbering.elements().map(key).collect();
    let former = previous.into_elements().chain(dropped_before);
    let dropped = former.filter(|list| list.name == LIST && keys.insert(key(list)));
    for list in dropped.take(MAX_DROPPED) {
        numbering.push(list.with(DROPPED, ""));
    }
    numbering
        .children
        .sort_by_cached_key(|list| key(list.element()?));
    Some(())
}

/// A group is known by its lists alone. What else they say, a program may rewrite for all of them at once.
fn tag_groups(numbering: &mut Element, previous: &Element) {
    let clues = |lists: &Element| {
        let mut clues = Clues::default();
        for list in lists.all(LIST) {
            let key = list.get("key").map(|key| hash(0, key));
            clues.add(list.get("group").unwrap_or_default(), key);
        }
        clues
    };
    let tags = clues(numbering).tags(&clues(previous));
    for list in numbering.elements_mut() {
        if let Some(tag) = list.get("group").and_then(|id| tags.get(id)) {
            list.set("group", tag.as_str());
        }
    }
}

/// Makes a `list` of each `w:num`, and returns their ids.
fn lift_definitions(numbering: &mut Element) -> Option<BTreeSet<String>> {
    let mut by_id = |name: &str, id: &str| -> BTreeMap<String, Element> {
        let keyed = |mut child: Element| Some((child.remove(id)?.to_string(), child));
        numbering
            .take_children(|child| child.name == name)
            .into_iter()
            .filter_map(keyed)
            .collect()
    };
    let bullets = by_id("w:numPicBullet", "w:numPicBulletId");
    let (groups, lists) = (
        by_id("w:abstractNum", "w:abstractNumId"),
        by_id("w:num", "w:numId"),
    );
    numbering.children.clear();
    let (known, mut room) = (lists.keys().cloned().collect(), MAX_WRITTEN);
    for (id, mut list) in lists {
        let group = list.take_child("w:abstractNumId").unwrap_or_default();
        let group = group.get("w:val").unwrap_or_default();
        let mut levels = groups
            .get(group)
            .cloned()
            .unwrap_or_else(|| Element::new("w:abstractNum"));
        for level in levels
            .elements_mut()
            .chain(list.elements_mut().flat_map(Element::elements_mut))
        {
            if let Some(bullet) = level.child_mut("w:lvlPicBulletId") {
                let picture = bullet
                    .remove("w:val")
                    .and_then(|id| bullets.get(id.as_str()));
                room = room.checked_sub(pack(picture).len())?;
                bullet.children.extend(picture.cloned().map(Into::into));
            }
        }
        let (levels, own) = (pack([&levels]), pack(list.elements()));
        room = room.checked_sub(levels.len())?;
        let lifted = Element::new(LIST)
            .with("key", id.as_str())
            .with("group", group);
        numbering.push(
            lifted
                .with("levels", levels)
                .with("own", own)
                .with("auto.id", id),
        );
    }
    Some(known)
}

pub(super) fn lower(main: &mut Element, doubts: &mut Vec<Doubt>) -> Option<()> {
    let mut used = BTreeSet::new();
    rename_references(main, |tag| {
        used.insert(tag.to_owned());
        tag.to_owned()
    });
    let numbering = parts::root(main, "numbering")?;
    let mut retired = retired::take(numbering);
    retired.extend(numbering.take_children(is_dropped));
    retired.retain(|list| list.get("key").is_some_and(|tag| used.contains(tag)));
    let mut lists = numbering.take_children(|_| true);
    let number = |list: &Element| list.get("auto.id").and_then(|id| id.parse::<u32>().ok());
    lists.sort_by_key(number);
    let (mut ids, mut groups, mut names) = (BTreeMap::new(), BTreeMap::new(), Names::default());
    // A script may know a list by its number, so those that can keep theirs.
    let wishes: Vec<_> = lists
        .iter()
        .map(|list| number(list).filter(|id| *id > 0 && names.take(&id.to_string())))
        .collect();
    for (list, wish) in lists
        .iter()
        .chain(&retired)
        .zip(wishes.into_iter().chain(std::iter::repeat(None)))
    {
        let [tag, group, levels, own] =
            ["key", "group", "levels", "own"].map(|name| list.get(name).unwrap_or_default());
        if ids.contains_key(tag) {
            continue;
        }
        let id = wish.map_or_else(|| names.next("#"), |id| id.to_string());
        let count = groups.len().to_string();
        let group = groups.entry((group, levels)).or_insert_with(|| {
            let levels = unpack(levels)
                .pop()
                .unwrap_or_else(|| Element::new("w:abstractNum"));
            numbering.push(levels.with("w:abstractNumId", count.as_str()));
            count
        });
        let mut written = Element::new("w:num").with("w:numId", id.as_str());
        written.push(Element::new("w:abstractNumId").with("w:val", group.as_str()));
        unpack(own)
            .into_iter()
            .for_each(|level| written.push(level));
        numbering.push(written);
        ids.insert(tag, id);
    }
    lower_bullets(numbering);
    sort(numbering);
    rename_references(main, |tag| {
        ids.get(tag).cloned().unwrap_or_else(|| {
            doubts.push(Doubt::new(
                "",
                "one person deleted a list to which another has added",
            ));
            NONE.to_owned()
        })
    });
    Some(())
}

fn lower_bullets(numbering: &mut Element) {
    let (mut ids, mut bullets) = (BTreeMap::new(), Vec::new());
    numbering.visit_mut(|element| {
        if element.name == "w:lvlPicBulletId" {
            let picture = element.take_child("w:numPicBullet");
            let id = ids.entry(pack(&picture)).or_insert_with(|| {
                let id = bullets.len().to_string();
                bullets
                    .extend(picture.map(|picture| picture.with("w:numPicBulletId", id.as_str())));
                id
            });
            element.set("w:val", id.as_str());
        }
    });
    bullets
        .into_iter()
        .for_each(|bullet| numbering.push(bullet));
}
