//! Records without a key that two sites added, and that seem to be about the same thing.
//!
//! Many formats name a record by a field, such as a version number or a source string. The first
//! field in which all the other siblings differ is taken for that name. It is a guess, so it only
//! ever lists a clash: both records show.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashSet;

use super::graph::Graph;
use super::item::Item;
use super::likeness::clash;
use crate::syntax::{Digests, Kind, Mode, Outline, Rules};

/// How many siblings it takes to show that a field names them.
const LEAST_SIBLINGS: usize = 3;
/// How much of a list is read to find that field.
const SAMPLE_BYTES: usize = 128 * 1024;
/// A name that this many additions share names nothing.
const MOST_HOLDERS: usize = 8;

/// An element that was added while another site was adding siblings.
pub(super) struct Addition<'t> {
    pub item: Item<'t>,
    pub range: Range<usize>,
    /// Where its list of siblings starts in the text.
    pub list: usize,
}

/// The first value of each field of a record, as (field, value).
type Fields = Vec<(u64, u64)>;

/// The fields of the elements with this name at the start of `text`, by their offset.
fn records(text: &str, name: &str) -> Vec<(usize, Fields)> {
    let (outline, rules) = (Outline::of(text), Rules::default());
    let digests = Digests::new(&outline, &rules);
    let namesakes = outline
        .top(Mode::Content)
        .filter(|&token| token.kind == Kind::Element && outline.name(token) == name);
    let first_values = |mut fields: Fields| {
        let mut known = HashSet::default();
        fields.retain(|&(field, _)| known.insert(field));
        fields
    };
    namesakes
        .map(|token| (token.start(), first_values(digests.fields(token))))
        .collect()
}

fn value(fields: &Fields, field: u64) -> Option<u64> {
    fields
        .iter()
        .find(|(own, _)| *own == field)
        .map(|&(_, value)| value)
}

/// The first field of `added` that most of the records have, each with another value.
fn naming_field(added: &Fields, records: &[Fields]) -> Option<u64> {
    let names = |&field: &u64| {
        let values: Vec<u64> = records
            .iter()
            .filter_map(|fields| value(fields, field))
            .collect();
        let distinct = values.iter().collect::<HashSet<_>>().len();
        values.len() >= LEAST_SIBLINGS
            && 4 * values.len() >= 3 * records.len()
            && 20 * distinct >= 19 * values.len()
    };
    added.iter().map(|&(field, _)| field).find(names)
}

impl<'t> Graph<'t> {
    pub fn list_duplicates(&mut self, text: &str, additions: &[Addition<'t>]) {
        let mut lists: BTreeMap<(usize, &str), Vec<&Addition>> = BTreeMap::new();
        for addition in additions {
            lists
                .entry((
                    addition.list,
                    addition.item.label().map_or("", |label| label.text()),
                ))
                .or_default()
                .push(addition);
        }
        for ((list, name), added) in lists {
            if added
                .iter()
                .all(|addition| addition.item.id().site == added[0].item.id().site)
            {
                continue;
            }
            let is_added = |offset: usize| {
                added
                    .binary_search_by_key(&(list + offset), |addition| addition.range.start)
                    .is_ok()
            };
            let sample = records(
                &text[list..text.floor_char_boundary(list + SAMPLE_BYTES)],
                name,
            );
            let others: Vec<Fields> = sample
                .into_iter()
                .filter(|(offset, _)| !is_added(*offset))
                .map(|(_, fields)| fields)
                .collect();
            let fields_of = |addition: &Addition| {
                records(&text[addition.range.clone()], name)
                    .pop()
                    .map(|(_, fields)| fields)
                    .unwrap_or_default()
            };
            let Some(field) = naming_field(&fields_of(added[0]), &others) else {
                continue;
            };
            let mut holders: BTreeMap<u64, Vec<&Addition>> = BTreeMap::new();
            for &later in &added {
                let Some(named) = value(&fields_of(later), field) else {
                    continue;
                };
                let earlier = holders.entry(named).or_default();
                if let Some(rival) = earlier
                    .iter()
                    .find(|rival| rival.item.is_independent_of(&later.item))
                {
                    let mut conflict = clash(&rival.item, &later.item);
                    conflict.at = Some(rival.range.clone());
                    for (version, addition) in conflict.versions.iter_mut().zip([rival, &later]) {
                        version.text = Some(text[addition.range.clone()].to_owned());
                    }
                    self.list(conflict);
                }
                earlier.extend((earlier.len() < MOST_HOLDERS).then_some(later));
            }
        }
    }
}
