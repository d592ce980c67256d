//! Records without a key that two sites added, and that seem to be about the same thing.
//!
//! Many formats name a record by its fields, such as a version number or a source string. The name
//! is taken to be the first field in which the older siblings all differ; or else a first field that
//! is called a name; or else the leading fields that tell apart a series that both sites added. It
//! is a guess, so it only ever lists a clash: both records show.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashSet;

use super::graph::Graph;
use super::item::Item;
use super::likeness::clash;
use crate::crdt::SiteId;
use crate::syntax::{Digests, Kind, Mode, Outline, Rules, Token, chain, hash};

/// How many siblings it takes to show that a field names them.
const LEAST_SIBLINGS: usize = 3;
/// Elements that name a record if they come first in it.
const NAMES: [&str; 6] = ["guid", "uuid", "id", "name", "key", "version"];
/// Stands for the key of a record's first child.
const HELD_KEY: u64 = 0;
/// How many fields may make up one name.
const MOST_FIELDS: usize = 6;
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
    let record = |token: Token| {
        let (mut fields, shape) = (first_values(digests.fields(token)), outline.shape(token));
        // The key of what a record holds says more than that thing's other values.
        let held = outline
            .children(token, &shape)
            .next()
            .and_then(|child| digests.key(child));
        let own = outline.attributes(&shape).count().min(fields.len());
        fields.splice(own..own, held.map(|key| (HELD_KEY, key)));
        (token.start(), fields)
    };
    namesakes.map(record).collect()
}

fn value(fields: &Fields, field: u64) -> Option<u64> {
    fields
        .iter()
        .find(|(own, _)| *own == field)
        .map(|&(_, value)| value)
}

/// What the `fields` of a record say together, if it has them all.
fn name_by(record: &Fields, fields: &[u64]) -> Option<u64> {
    fields
        .iter()
        .try_fold(0, |name, &field| Some(chain(name, value(record, field)?)))
}

/// How many of the records have a name by these fields, and how many different names they have.
fn tally<'f>(records: impl IntoIterator<Item = &'f Fields>, fields: &[u64]) -> (usize, usize) {
    let names: Vec<u64> = records
        .into_iter()
        .filter_map(|record| name_by(record, fields))
        .collect();
    (names.len(), names.iter().collect::<HashSet<_>>().len())
}

/// Which of the `first` addition's fields name the records of its list.
fn naming_fields(
    (first, is_judged): (&Fields, bool),
    older: &[Fields],
    added: &BTreeMap<SiteId, Vec<&Fields>>,
) -> Option<Vec<u64>> {
    let fields: Vec<u64> = first.iter().map(|&(field, _)| field).collect();
    let tells_older_apart = |field: &&[u64]| {
        let (named, distinct) = tally(older, field);
        // An author who gives a record the value of an older one does not take it for a name.
        // Format 1 did.
        let is_reused = || tally(older.iter().chain([first]), field).1 == distinct;
        named >= LEAST_SIBLINGS
            && 4 * named >= 3 * older.len()
            && 20 * distinct >= 19 * named
            && !(is_judged && is_reused())
    };
    let is_repeated = |fields: &[u64]| {
        let own = added.values().map(|own| tally(own.iter().copied(), fields));
        own.chain([tally(older, fields)])
            .any(|(named, distinct)| distinct < named)
    };
    let is_called_a_name =
        |first: &&[u64]| NAMES.iter().any(|name| [hash(0, name)] == **first) && !is_repeated(first);
    let is_shared_series = |leading: &&[u64]| {
        let (named, distinct) = tally(added.values().flatten().copied(), leading);
        named - distinct >= LEAST_SIBLINGS
    };
    let mut leading = (1..fields.len().min(MOST_FIELDS + 1)).map(|len| &fields[..len]);
    let found = fields
        .chunks(1)
        .find(tells_older_apart)
        .or_else(|| fields.get(..1).filter(is_called_a_name))
        .or_else(|| {
            leading
                .find(|fields| !is_repeated(fields))
                .filter(is_shared_series)
        });
    found.map(<[u64]>::to_vec)
}

impl Addition<'_> {
    /// Whether a rule gave it a key that is not the usual attribute. Then no guess is needed.
    fn has_declared_key(&self, text: &str) -> bool {
        let Some(key) = (self.item.birth()).and_then(|birth| birth.identity.traits()?.key) else {
            return false;
        };
        let (outline, rules) = (Outline::of(&text[self.range.clone()]), Rules::default());
        let top = outline.top(Mode::Content).next();
        top.and_then(|top| Digests::new(&outline, &rules).key(top)) != Some(key)
    }
}

impl<'t> Graph<'t> {
    /// Returns where the later of each pair is.
    pub fn list_duplicates(&mut self, text: &str, additions: &[Addition<'t>]) -> Vec<Range<usize>> {
        let mut quoted = Vec::new();
        let mut lists: BTreeMap<(usize, &str), Vec<&Addition>> = BTreeMap::new();
        for addition in additions.iter().filter(|it| !it.has_declared_key(text)) {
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
            let records: Vec<Fields> = added.iter().copied().map(fields_of).collect();
            let mut by_site: BTreeMap<SiteId, Vec<&Fields>> = BTreeMap::new();
            for (addition, record) in added.iter().zip(&records) {
                by_site
                    .entry(addition.item.id().site)
                    .or_default()
                    .push(record);
            }
            let first = (&records[0], added[0].item.is_judged());
            let Some(fields) = naming_fields(first, &others, &by_site) else {
                continue;
            };
            let mut holders: BTreeMap<u64, Vec<&Addition>> = BTreeMap::new();
            for (&later, record) in added.iter().zip(&records) {
                let Some(named) = name_by(record, &fields) else {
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
                    quoted.push(later.range.clone());
                }
                earlier.extend((earlier.len() < MOST_HOLDERS).then_some(later));
            }
        }
        quoted
    }
}
