//! Lasting tags for things that programs number anew at each save: lists, comments, columns.
//!
//! A thing is known by its clues, such as the texts of a list's items. It keeps the tag of the thing
//! in the previous normal form that had the same clues. A new thing's tag is a hash of its clues, so
//! two people's new things get one tag only if they are the same.

use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use crate::formats::codecs::packed::AUTO;
use crate::formats::xml::Element;
use crate::syntax::{chain, hash};

/// How much more a clue says when it belongs to one thing alone.
const TELLING: usize = 1000;

/// The clues of all things of one kind, in the order in which the things were first met.
#[derive(Default)]
pub struct Clues {
    places: BTreeMap<String, usize>,
    things: Vec<(String, Vec<u64>)>,
}

/// An element's text as a clue, if it has any. White space aside, lifting leaves it as it is.
pub fn text_clue(element: &Element) -> Option<u64> {
    let text: String = element.text().split_ascii_whitespace().collect();
    (!text.is_empty()).then(|| hash(0, &text))
}

impl Clues {
    pub fn add(&mut self, id: &str, clues: impl IntoIterator<Item = u64>) {
        let place = *self
            .places
            .entry(id.to_owned())
            .or_insert(self.things.len());
        if place == self.things.len() {
            self.things.push((id.to_owned(), Vec::new()));
        }
        self.things[place].1.extend(clues);
    }

    /// Takes as clues an element's text, and its attributes but for those that hold ids or are volatile.
    pub fn add_element(&mut self, id: &str, element: &Element, holds_id: impl Fn(&str) -> bool) {
        let attributes = element
            .attributes
            .iter()
            .filter(|held| !holds_id(&held.name) && !held.name.starts_with(AUTO));
        let clues = attributes.map(|held| hash(hash(0, &held.name), &held.value));
        self.add(id, clues.chain(text_clue(element)));
    }

    /// The tag for each id of these things, given the things of the previous normal form.
    pub fn tags(&self, previous: &Clues) -> BTreeMap<String, String> {
        let [new, old] = [self, previous].map(|all| {
            all.things
                .iter()
                .map(|(_, clues)| &clues[..])
                .collect::<Vec<_>>()
        });
        let mut taken: BTreeSet<String> = previous.places.keys().cloned().collect();
        let tag = |((id, clues), partner): (&(String, Vec<u64>), Option<usize>)| {
            let tag = match partner {
                Some(partner) => previous.things[partner].0.clone(),
                None => new_tag(clues, &mut taken),
            };
            (id.clone(), tag)
        };
        self.things
            .iter()
            .zip(partners(&new, &old))
            .map(tag)
            .collect()
    }
}

/// A tag that is not yet taken. It can be an XML name.
pub fn new_tag(clues: &[u64], taken: &mut BTreeSet<String>) -> String {
    let mut sum = clues
        .iter()
        .fold(0u64, |sum, &clue| sum.wrapping_add(chain(1, clue)));
    loop {
        let tag = format!("x{:010x}", sum >> 24);
        if taken.insert(tag.clone()) {
            return tag;
        }
        sum = chain(sum, taken.len() as u64);
    }
}

/// For each new thing, the old one with which it shares most clues.
pub fn partners(new: &[&[u64]], old: &[&[u64]]) -> Vec<Option<usize>> {
    let mut owners: BTreeMap<u64, [Vec<usize>; 2]> = BTreeMap::new();
    for (side, things) in [new, old].into_iter().enumerate() {
        for (thing, clues) in things.iter().enumerate() {
            for &clue in *clues {
                let known = &mut owners.entry(clue).or_default()[side];
                if known.last() != Some(&thing) {
                    known.push(thing);
                }
            }
        }
    }
    // A clue that as many things have now as had before pairs them in order.
    let mut votes: BTreeMap<(usize, usize), usize> = BTreeMap::new();
    for [now, before] in owners
        .into_values()
        .filter(|[now, before]| now.len() == before.len())
    {
        let weight = if now.len() == 1 { TELLING } else { 1 };
        for pair in now.into_iter().zip(before) {
            *votes.entry(pair).or_default() += weight;
        }
    }
    let mut votes: Vec<_> = votes.into_iter().collect();
    votes.sort_by_key(|&(_, weight)| Reverse(weight));
    let (mut partners, mut is_taken) = (vec![None; new.len()], vec![false; old.len()]);
    for ((now, before), _) in votes {
        if partners[now].is_none() && !is_taken[before] {
            (partners[now], is_taken[before]) = (Some(before), true);
        }
    }
    partners
}

/// Replaces ids by tags. `fields` are the elements and attributes that hold the ids of one kind.
pub fn retag(tree: &mut Element, previous: Option<&Element>, fields: &[(&str, &str)]) {
    retag_marks(tree, previous, fields, None);
}

/// The same where the thing is a `mark` that says nothing itself, such as the number of a caption. It is
/// known by the text that it stands in.
pub fn retag_marks(
    tree: &mut Element,
    previous: Option<&Element>,
    fields: &[(&str, &str)],
    mark: Option<(&str, &str)>,
) {
    let holds_id = |name: &str| fields.iter().any(|&(_, attribute)| attribute == name);
    let clues_of = |tree: Option<&Element>| {
        let mut clues = Clues::default();
        for element in tree.into_iter().flat_map(Element::descendants) {
            let own = fields.iter().filter(|(name, _)| element.name == *name);
            if let Some(id) = own
                .into_iter()
                .find_map(|(_, attribute)| element.get(attribute))
            {
                clues.add_element(id, element, holds_id);
            }
            if let Some((name, attribute)) = mark {
                let around = LazyCell::new(|| text_clue(element));
                for id in element.all(name).filter_map(|mark| mark.get(attribute)) {
                    clues.add(id, *around);
                }
            }
        }
        clues
    };
    let clues = clues_of(Some(tree));
    if clues.things.is_empty() {
        return;
    }
    let tags = clues.tags(&clues_of(previous));
    tree.visit_mut(|element| {
        for (name, attribute) in fields {
            if element.name == *name
                && let Some(tag) = element.get(attribute).and_then(|id| tags.get(id))
            {
                element.set(attribute, tag.as_str());
            }
        }
    });
}
