//! Puts each annotation back on its tier, and finds those that a merge has made overlap.

use std::collections::BTreeMap;

use super::names::*;
use super::slots::Slots;
use crate::formats::Doubt;
use crate::formats::codecs::siblings::{self, Indent, field};
use crate::formats::xml::Element;

const ORDER: &[&str] = &[
    "LICENSE",
    "HEADER",
    "TIME_ORDER",
    TIER,
    TYPE,
    "LOCALE",
    "LANGUAGE",
    "CONSTRAINT",
    "CONTROLLED_VOCABULARY",
    "LEXICON_REF",
    "REF_LINK_SET",
    "EXTERNAL_REF",
];

/// What a tier gets.
#[derive(Default)]
struct Tier {
    /// Each with its slots, if it is aligned.
    annotations: Vec<(Element, Option<[usize; 2]>)>,
    /// The tier of the annotations that they depend on.
    parent: Option<String>,
    /// A constraint that they meet.
    constraint: &'static str,
}

/// An annotation, as those that depend on it see it.
#[derive(Clone, Copy)]
struct Parent<'p> {
    id: &'p str,
    tier: &'p str,
    slots: Option<[usize; 2]>,
}

#[derive(Default)]
struct Flattener {
    tiers: BTreeMap<String, Tier>,
    slots: Slots,
    doubts: Vec<Doubt>,
}

fn time(annotation: &Element, side: usize) -> Option<u64> {
    annotation.get(BOUNDS[side])?.parse().ok()
}

fn place(tier: &str, time: u64) -> String {
    format!(
        "{tier} at {}:{:02}.{:03}",
        time / 60_000,
        time / 1000 % 60,
        time % 1000
    )
}

pub fn flatten(root: &mut Element) -> Vec<Doubt> {
    let (indent, mut flattener) = (Indent::of(root), Flattener::default());
    for tier in root.elements_mut().filter(|child| child.name == TIER) {
        let annotations = siblings::drain(tier);
        flattener.group(tier.get(TIER_ID).unwrap_or_default(), annotations, None, 0);
    }
    let Flattener {
        mut tiers,
        slots,
        mut doubts,
    } = flattener;
    doubts.extend(restore_tiers(root, &tiers, &indent));
    let (ids, elements) = slots.finish();
    if let Some(order) = root.child_mut("TIME_ORDER") {
        indent.fill(order, 1, elements);
    }
    for element in root.elements_mut().filter(|child| child.name == TIER) {
        let tier = tiers
            .remove(element.get(TIER_ID).unwrap_or_default())
            .unwrap_or_default();
        if let Some(parent) = tier.parent {
            element.set(PARENT_TIER, parent);
        }
        let wrapped = tier.annotations.into_iter().map(|(mut annotation, slots)| {
            for (name, slot) in SLOT_REFS.into_iter().zip(slots.into_iter().flatten()) {
                annotation.set(name, &ids[slot]);
            }
            let value = annotation
                .take_child(VALUE)
                .unwrap_or_else(|| Element::new(VALUE));
            indent.filled(
                Element::new("ANNOTATION"),
                2,
                [indent.filled(annotation, 3, [value])],
            )
        });
        indent.fill(element, 1, wrapped);
    }
    siblings::sort_by_name(root, ORDER);
    doubts
}

/// Adds the tiers that one person deleted or renamed while another annotated them.
fn restore_tiers(
    root: &mut Element,
    tiers: &BTreeMap<String, Tier>,
    indent: &Indent,
) -> Vec<Doubt> {
    let mut doubts = Vec::new();
    for (name, tier) in tiers {
        if root
            .all(TIER)
            .any(|held| held.get(TIER_ID).unwrap_or_default() == name)
        {
            continue;
        }
        let fitting = root
            .all(TYPE)
            .find(|kind| kind.get(CONSTRAINTS) == Some(tier.constraint));
        let mut added = Vec::new();
        let kind = fitting
            .and_then(|kind| kind.get(TYPE_ID))
            .unwrap_or_else(|| {
                let is_aligned = !tier.constraint.starts_with("Symbolic");
                let kind = Element::new(TYPE)
                    .with(CONSTRAINTS, tier.constraint)
                    .with(TYPE_ID, tier.constraint);
                added.push(kind.with("TIME_ALIGNABLE", is_aligned.to_string()));
                tier.constraint
            });
        added.push(Element::new(TIER).with(TYPE_REF, kind).with(TIER_ID, name));
        let end = root.children.pop_if(|last| last.is_blank());
        root.children.extend(
            added
                .into_iter()
                .flat_map(|element| [indent.line(1), element.into()])
                .chain(end),
        );
        doubts.push(Doubt::new(name, "the tier was deleted or renamed while someone annotated it, so it is back with those annotations"));
    }
    doubts
}

impl Flattener {
    /// Takes the annotations of one tier that have one parent, or none. They begin at the time `now`
    /// or later, and the time that they reach is returned.
    fn group(
        &mut self,
        tier: &str,
        mut annotations: Vec<Element>,
        parent: Option<Parent>,
        mut now: u64,
    ) -> u64 {
        annotations.retain(|annotation| {
            annotation.name == ALIGNED || (parent.is_some() && annotation.get(ID).is_some())
        });
        if annotations
            .iter()
            .all(|annotation| time(annotation, 0).is_some())
        {
            annotations.sort_by_key(|annotation| time(annotation, 0));
        }
        let starts = |annotation: &&Element| {
            annotation.get(FIRST).is_some()
                || annotation.get(BOUNDS[0]) == Some(OF_PARENT)
                || annotation.name == ASSOCIATED
        };
        let is_doubled = annotations.iter().filter(starts).count() > 1;
        if is_doubled {
            self.doubts.push(Doubt::new(
                place(tier, now),
                "two people annotated this, and the tier has what both wrote",
            ));
        }
        let mut previous: Option<(String, Option<[usize; 2]>)> = None;
        let mut previous_value = String::new();
        for mut annotation in annotations {
            let id = annotation.get(ID).unwrap_or_default().to_owned();
            let value = field(&annotation, VALUE).unwrap_or_default();
            let before = previous.as_ref().and_then(|(_, slots)| *slots);
            let slots = (annotation.name == ALIGNED).then(|| {
                self.slots_of(
                    &mut annotation,
                    parent.and_then(|parent| parent.slots),
                    before,
                )
            });
            let constraint = match (slots, parent) {
                (Some(slots), _) => {
                    let flaw = self.flaw(
                        slots,
                        parent.and_then(|parent| parent.slots),
                        before.map(|_| (now, previous_value.as_str())),
                    );
                    now = self.slots.reach(slots[0], now);
                    let doubt = |flaw| Doubt::new(place(tier, now), format!("\"{value}\" {flaw}"));
                    self.doubts.extend(flaw.filter(|_| !is_doubled).map(doubt));
                    "Included_In"
                }
                (None, parent) => refer(
                    &mut annotation,
                    parent.map_or("", |parent| parent.id),
                    previous.map(|(id, _)| id),
                ),
            };
            let own = Parent {
                id: &id,
                tier,
                slots,
            };
            let dependents = annotation
                .take_children(|child| child.name == DEPENDENT || child.name == ASSOCIATED);
            let held = self.tiers.entry(tier.to_owned()).or_default();
            held.parent = held
                .parent
                .take()
                .or(parent.map(|parent| parent.tier.to_owned()));
            held.constraint = constraint;
            held.annotations.push((annotation, slots));
            now = self.dependents(dependents, own, now);
            now = slots.map_or(now, |[_, end]| self.slots.reach(end, now));
            (previous, previous_value) = (Some((id, slots)), value);
        }
        now
    }

    fn dependents(&mut self, dependents: Vec<Element>, parent: Parent, now: u64) -> u64 {
        let mut groups: BTreeMap<String, Vec<Element>> = BTreeMap::new();
        for mut dependent in dependents {
            let group = groups
                .entry(dependent.remove(TIER).unwrap_or_default().to_string())
                .or_default();
            match dependent.name == ASSOCIATED {
                true => group.push(dependent),
                false => group.extend(dependent.into_elements()),
            }
        }
        let reached = groups
            .into_iter()
            .map(|(tier, group)| self.group(&tier, group, Some(parent), now));
        reached.fold(now, u64::max)
    }

    fn slots_of(
        &mut self,
        annotation: &mut Element,
        parent: Option<[usize; 2]>,
        before: Option<[usize; 2]>,
    ) -> [usize; 2] {
        [0, 1].map(|side| {
            let bound = annotation.remove(BOUNDS[side]).unwrap_or_default();
            let shared = match bound.as_str() {
                OF_PARENT => parent.map(|slots| slots[side]),
                OF_PREVIOUS => before
                    .map(|[_, end]| end)
                    .or(parent.map(|[start, _]| start)),
                _ => None,
            };
            shared.unwrap_or_else(|| self.slots.add(bound.parse().ok()))
        })
    }

    /// What is wrong with an annotation's times. `before` is the end and value of the one before it.
    fn flaw(
        &self,
        slots: [usize; 2],
        parent: Option<[usize; 2]>,
        before: Option<(u64, &str)>,
    ) -> Option<String> {
        let [start, end] = slots.map(|slot| self.slots.time(slot));
        let [from, until] =
            parent.map_or([None; 2], |slots| slots.map(|slot| self.slots.time(slot)));
        let is_after = |one: Option<u64>, other: Option<u64>| {
            one.zip(other).is_some_and(|(one, other)| one > other)
        };
        if let Some((_, value)) =
            before.filter(|&(reached, _)| is_after(Some(reached), start.or(end)))
        {
            Some(format!("overlaps \"{value}\""))
        } else if is_after(start, end) || (start.is_some() && start == end) {
            Some("does not end after it starts".to_owned())
        } else {
            (is_after(from, start) || is_after(end, until))
                .then(|| "lies outside the annotation that it belongs to".to_owned())
        }
    }
}

/// Makes an annotation refer to its parent and to the one before it. Returns the constraint that it meets.
fn refer(annotation: &mut Element, parent: &str, previous: Option<String>) -> &'static str {
    let is_association = annotation.name == ASSOCIATED;
    annotation.name = REFERRING.into();
    annotation.remove(FIRST);
    annotation.set(PARENT_ANNOTATION, parent);
    if let Some(previous) = previous.filter(|_| !is_association) {
        annotation.set(PREVIOUS_ANNOTATION, previous);
    }
    if is_association {
        ASSOCIATION
    } else {
        "Symbolic_Subdivision"
    }
}
