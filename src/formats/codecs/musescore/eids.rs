//! The `<eid>` that MuseScore 4 gives each element. Up to 4.4 it is counted, so two people's collide,
//! and nothing refers to it. Later it is random, and links the parts to the full score.
//!
//! The normal form has it as a volatile attribute, since it says nothing of the music.

use foldhash::HashSet;

use crate::formats::codecs::siblings;
use crate::formats::xml::Element;
use crate::formats::{Member, Package};

pub const EID: &str = "auto.eid";

/// Whether anything is linked by an eid, rather than by the number of a staff.
pub fn are_linked(package: &Package) -> bool {
    let mut all = package
        .members
        .iter()
        .filter_map(Member::root)
        .flat_map(Element::descendants);
    all.any(|element| element.name == "linkedTo" && element.text().trim().parse::<usize>().is_err())
}

pub fn lift(root: &mut Element) {
    root.visit_mut(|element| {
        if element.child("eid").is_some() {
            for eid in siblings::take(element, |child| child.name == "eid") {
                element.set(EID, eid.text());
            }
        }
    });
}

/// The second element with an eid is left without, and MuseScore gives it a new one.
pub fn lower(root: &mut Element) {
    let (mut seen, mut highest) = (HashSet::default(), 0);
    root.visit_mut(|element| {
        if let Some(eid) = element.remove(EID).filter(|eid| seen.insert(eid.clone())) {
            // The low half of a counted eid is the kind of element.
            highest = highest.max(eid.parse::<u64>().unwrap_or(0) >> 32);
            let mut child = Element::new("eid");
            child.set_text(eid);
            siblings::prepend(element, child);
        }
    });
    if let Some(last) = root.child_mut("LastEID")
        && last
            .text()
            .trim()
            .parse::<u64>()
            .is_ok_and(|last| last < highest)
    {
        last.set_text(highest.to_string());
    }
}
