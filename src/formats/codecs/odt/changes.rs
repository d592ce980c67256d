//! Tracked changes. A file lists them before the text; here each stands in the mark where it begins.

use std::collections::{BTreeMap, BTreeSet};

use crate::formats::codecs::odf::Styles;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::Element;

const LIST: &str = "text:tracked-changes";
const INFO: &str = "office:change-info";
const HOLDS: &str = "holds";
/// Whether the program goes on tracking.
const TRACKING: &str = "auto.tracking";

/// Calls `visit` for the body's text and for each header and footer, which have lists of their own.
fn each_story(tree: &mut Element, mut visit: impl FnMut(&mut Element)) {
    for section in tree.elements_mut() {
        match section.name.as_str() {
            "office:body" => section.elements_mut().for_each(&mut visit),
            "office:master-styles" => section
                .elements_mut()
                .flat_map(Element::elements_mut)
                .for_each(&mut visit),
            _ => {}
        }
    }
}

/// Calls `visit` for each mark that begins a change, but not for those in deleted text.
fn each_mark(story: &mut Element, mut visit: impl FnMut(&mut Element)) {
    let mut waiting = vec![story];
    while let Some(element) = waiting.pop() {
        match element.name.as_str() {
            "text:change" | "text:change-start" => visit(element),
            _ => waiting.extend(element.elements_mut().rev()),
        }
    }
}

pub(super) fn lift(tree: &mut Element) {
    let mut regions = BTreeMap::new();
    each_story(tree, |story| {
        let Some(list) = story.take_child(LIST) else {
            return;
        };
        if list.get("text:track-changes") != Some("false") {
            story.set(TRACKING, "");
        }
        for region in list.into_elements() {
            let id = region
                .get("text:id")
                .or(region.get("xml:id"))
                .unwrap_or_default();
            regions.insert(id.to_owned(), region);
        }
    });
    if regions.is_empty() {
        return;
    }
    each_mark(tree, |mark| {
        let region = mark.get("text:change-id").and_then(|id| regions.remove(id));
        for mut change in region.into_iter().flat_map(Element::into_elements) {
            let info = pack(&change.take_child(INFO));
            // Among the mark's attributes, it tells two people's changes apart.
            match mark.get("info") {
                None => mark.set("info", info),
                Some(_) => change.set("info", info),
            }
            mark.push(change);
        }
    });
}

/// Packs what each mark holds. Deleted words then count as deleted, not as moved into the mark.
pub(super) fn seal(tree: &mut Element, styles: &Styles) {
    each_mark(tree, |mark| {
        styles.expand(mark);
        let changes = mark.take_children(|_| true);
        mark.set(HOLDS, pack(&changes));
    });
}

pub(super) fn unseal(tree: &mut Element) {
    each_mark(tree, |mark| {
        let changes = unpack(&mark.remove(HOLDS).unwrap_or_default());
        changes.into_iter().for_each(|change| mark.push(change));
    });
}

pub(super) fn lower(tree: &mut Element) {
    each_story(tree, |story| {
        let (mut list, mut ids) = (Element::new(LIST), BTreeSet::new());
        each_mark(story, |mark| {
            let first_info = mark.remove("info");
            let id = mark.get("text:change-id").unwrap_or_default().to_owned();
            let mut region = Element::new("text:changed-region")
                .with("xml:id", id.as_str())
                .with("text:id", id.as_str());
            for mut change in mark.take_children(|_| true) {
                let info = change
                    .remove("info")
                    .or(first_info.clone())
                    .unwrap_or_default();
                change
                    .children
                    .splice(0..0, unpack(&info).into_iter().map(Into::into));
                region.push(change);
            }
            if !region.children.is_empty() && ids.insert(id) {
                list.push(region);
            }
        });
        let is_tracking = story.remove(TRACKING).is_some();
        if is_tracking || !list.children.is_empty() {
            let after_forms = usize::from(story.child("office:forms").is_some());
            let list = if is_tracking {
                list
            } else {
                list.with("text:track-changes", "false")
            };
            story.children.insert(after_forms, list.into());
        }
    });
}
