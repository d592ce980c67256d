//! What is no cell, in the normal form: names, merged areas, rules, pictures, charts and settings.

use std::collections::{BTreeMap, VecDeque};

use compact_str::{CompactString, format_compact};
use foldhash::{HashMap, HashSet};

use super::book::{Fields, Identity, Item, LASTING, UNMARKED, VOLATILE};
use super::naming::{Frame, Scope, Trouble};
use super::stored::{id, in_former_order, list, listed, short};
use crate::formats::xml::Element;
use crate::formats::{Blob, Doubt};
use crate::syntax::{chain, hash};

/// The list whose order means nothing, and the one whose order matters.
const LISTS: [&str; 2] = ["settings", "objects"];

fn stored(owner: &Element) -> impl Iterator<Item = &Element> {
    LISTS
        .into_iter()
        .flat_map(|name| listed(owner, name, "item"))
}

fn kind_and_name(element: &Element) -> (&str, &str) {
    id(element).split_once(' ').unwrap_or((id(element), ""))
}

fn fields(element: &Element, scope: Scope, mut report: impl FnMut(Trouble)) -> Fields {
    let own = element.attributes.iter().filter(|held| held.name != "id");
    own.map(|held| (held.name.clone(), scope.resolve(&held.value, &mut report)))
        .collect()
}

/// A hash of where the lines of some sheets are, and of the item that depends on that.
fn stamp(item: &Element, sheets: &str, scope: Scope, names: &[&str]) -> CompactString {
    let mut sum = hash(0, item.get("source").unwrap_or_default());
    let is_meant = |(frame, _): &(&Frame, _)| sheets.split(' ').any(|id| id == frame.id);
    for (frame, name) in scope.frames.iter().zip(names).filter(is_meant) {
        sum = hash(sum, name);
        for axis in [&frame.rows, &frame.columns] {
            for run in &axis.slots.0 {
                sum = chain(
                    hash(sum, &run.slot.name(axis.direction)),
                    run.position.into(),
                );
            }
            for line in axis.occupants.iter().filter(|line| !line.is_at_home) {
                sum = chain(hash(sum, &line.id), line.position.into());
            }
        }
    }
    short(sum)
}

/// The ids of the sheets that addresses in `text` may be on.
fn sheets_meant(text: &str, scope: Scope, names: &[&str]) -> String {
    let is_named = |index: usize| scope.home == Some(index) || text.contains(names[index]);
    let is_vague = !(0..names.len()).any(is_named);
    let meant = (0..names.len()).filter(|&index| is_vague || is_named(index));
    meant
        .map(|index| scope.frames[index].id.as_str())
        .collect::<Vec<_>>()
        .join(" ")
}

/// For each item, the index of the stored one that it is: by name, or else by being equal, or else by
/// having one field in common.
fn partners(items: &[Item], old: &[&Element], scope: Scope) -> Vec<Option<usize>> {
    let by_id: HashMap<_, usize> = old.iter().map(|old| kind_and_name(old)).zip(0..).collect();
    let named = |item: &Item| match &item.identity {
        Identity::Name(name) => by_id.get(&(&*item.kind, &**name)).copied(),
        _ => None,
    };
    let mut partners: Vec<Option<usize>> = items.iter().map(named).collect();
    let mut is_taken = vec![false; old.len()];
    let before: Vec<Fields> = old.iter().map(|old| fields(old, scope, drop)).collect();
    for field in [None, Some("range"), Some("source")] {
        let key = |kind: &str, fields: &Fields| {
            let is_compared = |name: &str| field.map_or(name != VOLATILE, |field| field == name);
            let values = fields.iter().filter(|(name, _)| is_compared(name));
            let sum = values
                .map(|(name, value)| hash(hash(0, name), value))
                .reduce(chain)?;
            Some(hash(sum, kind))
        };
        let mut free: BTreeMap<u64, VecDeque<usize>> = BTreeMap::new();
        for index in (0..old.len()).filter(|&index| !is_taken[index]) {
            if let Some(key) = key(kind_and_name(old[index]).0, &before[index]) {
                free.entry(key).or_default().push_back(index);
            }
        }
        for (item, partner) in items.iter().zip(&mut partners) {
            if partner.is_none() && !matches!(item.identity, Identity::Name(_)) {
                let found = key(&item.kind, &item.fields).and_then(|key| free.get_mut(&key));
                *partner = found.and_then(VecDeque::pop_front);
                partner.iter().for_each(|&index| is_taken[index] = true);
            }
        }
    }
    partners
}

/// The two lists for the items of a sheet or a book, which was `previous`.
pub fn lift(items: &[Item], previous: &Element, scope: Scope, names: &[&str]) -> [Element; 2] {
    let old: Vec<&Element> = stored(previous).collect();
    let mut taken: HashSet<CompactString> = old.iter().map(|old| id(old).into()).collect();
    let (mut settings, mut objects, mut seen) = (Vec::new(), Vec::new(), HashSet::default());
    for (item, partner) in items.iter().zip(partners(items, &old, scope)) {
        let before = partner.map(|index| old[index]);
        let mut element = Element::new("item").with("id", "");
        for (name, value) in item.fields.iter().filter(|(name, _)| *name != UNMARKED) {
            element.set(
                name,
                scope.name(value, before.and_then(|old| old.get(name))),
            );
        }
        if let Some(text) = item.fields.get(UNMARKED) {
            let sheets = sheets_meant(text, scope, names);
            let stamp = stamp(&element, &sheets, scope, names);
            element.set(UNMARKED, format!("{stamp} {sheets}"));
        }
        let own = match (before, &item.identity) {
            (Some(before), _) => id(before).into(),
            (None, Identity::Name(name)) => format_compact!("{} {name}", item.kind),
            (None, identity) => {
                let telling = element.attributes.iter().filter(|held| match identity {
                    Identity::Range => held.name == "range",
                    _ => held.name != VOLATILE,
                });
                let seed = telling.fold(0, |sum, held| hash(sum, &held.value));
                let ids = (0..).map(|n| format_compact!("{} {}", item.kind, short(chain(seed, n))));
                let id = ids
                    .into_iter()
                    .find(|id| !taken.contains(id))
                    .unwrap_or_default();
                taken.insert(id.clone());
                id
            }
        };
        element.set("id", own.clone());
        match item.identity {
            _ if !seen.insert(own) => {}
            Identity::Content => objects.push(element),
            _ => settings.push((partner, element)),
        }
    }
    for (index, &element) in old.iter().enumerate() {
        // A picture that the saved file lacks is not at hand.
        let has_picture = || {
            element
                .attributes
                .iter()
                .any(|held| held.value.contains(Blob::SCHEME))
        };
        if kind_and_name(element).0 == LASTING && !seen.contains(id(element)) && !has_picture() {
            settings.push((Some(index), element.clone()));
        }
    }
    [
        list(LISTS[0], in_former_order(settings)),
        list(LISTS[1], objects),
    ]
}

/// The items of a sheet or a book. Each has a name now, whatever its identity was.
pub fn lower(owner: &Element, scope: Scope, names: &[&str], doubts: &mut Vec<Doubt>) -> Vec<Item> {
    let place = scope.home.map_or("", |home| names[home]);
    let (mut items, mut seen) = (Vec::new(), HashSet::default());
    for element in stored(owner).filter(|element| seen.insert(id(element))) {
        let (kind, name) = kind_and_name(element);
        let what = match kind {
            super::checks::NAME => format!("the name {name}"),
            _ => format!("a {kind}"),
        };
        if let Some((stamped, sheets)) = element.get(UNMARKED).and_then(|it| it.split_once(' '))
            && stamp(element, sheets, scope, names) != stamped
        {
            let message = format!("{what} holds addresses of cells that someone else moved");
            doubts.push(Doubt::grave(message));
        }
        let mut trouble = None;
        items.push(Item {
            kind: kind.into(),
            identity: Identity::Name(name.to_owned()),
            fields: fields(element, scope, |found| trouble = Some(found)),
        });
        doubts.extend(trouble.map(|found| Doubt::new(place, found.message(&what))));
    }
    items
}
