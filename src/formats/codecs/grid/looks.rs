//! Formats in the normal form. A cell says only where its format differs from its row's or column's,
//! and a long value is named by its hash.

use std::collections::BTreeMap;
use std::rc::Rc;

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;

use super::book::{Field, Fields};
use super::naming::Scope;
use super::stored::{id, list, listed, short};
use crate::formats::xml::Element;
use crate::syntax::hash;

const LONGEST_IN_PLACE: usize = 24;
const NAMED: char = '@';

/// A sheet, the address of a background, and the facets that differ from it.
type Difference = (Option<usize>, usize, Vec<Field>);

/// The long values. One that is no longer used stays, since someone else may have begun to use it.
#[derive(Default)]
pub struct Looks {
    table: BTreeMap<CompactString, CompactString>,
    /// By sheet, and by the addresses of a format and its background.
    differences: HashMap<(Option<usize>, usize, usize), Rc<[Field]>>,
    wholes: HashMap<Difference, (Fields, Fields)>,
}

impl Looks {
    pub fn read(book: &Element) -> Looks {
        let entry = |look| Some((id(look).into(), Element::get(look, "source")?.into()));
        Looks {
            table: listed(book, "looks", "look").filter_map(entry).collect(),
            ..Looks::default()
        }
    }

    pub fn into_element(self) -> Element {
        let look = |(id, source)| Element::new("look").with("id", id).with("source", source);
        list("looks", self.table.into_iter().map(look))
    }

    /// The facets in which `look` differs from `background`. An empty value takes a facet away.
    /// Both have to outlive all calls, since they are known by their addresses.
    pub fn difference(&mut self, look: &Fields, background: &Fields, scope: Scope) -> Rc<[Field]> {
        let key = (scope.home, look.address(), background.address());
        let table = &mut self.table;
        let work_out = || {
            let changed = look
                .iter()
                .filter(|&(facet, value)| background.get(facet) != Some(value));
            let removed = background
                .iter()
                .filter(|(facet, _)| look.get(facet).is_none());
            let facet = |(facet, value): (&str, &str)| {
                let value = scope.name(value, None);
                if value.len() <= LONGEST_IN_PLACE && !value.starts_with(NAMED) {
                    return (facet.into(), value);
                }
                let name = format_compact!("{NAMED}{}", short(hash(0, &value)));
                table.insert(name.clone(), value);
                (facet.into(), name)
            };
            changed
                .chain(removed.map(|(facet, _)| (facet, "")))
                .map(facet)
                .collect()
        };
        self.differences.entry(key).or_insert_with(work_out).clone()
    }

    /// The format that differs from `background` in these facets.
    pub fn whole(&mut self, facets: Vec<Field>, background: &Fields, scope: Scope) -> Fields {
        if facets.is_empty() {
            return background.clone();
        }
        let table = &self.table;
        let work_out = |(.., facets): &(_, _, Vec<Field>)| {
            let own = facets.iter().map(|(facet, value)| {
                let value = match value.starts_with(NAMED) {
                    true => table.get(value).map_or("", |source| source),
                    false => value,
                };
                (facet.as_str(), scope.resolve(value, drop))
            });
            let below = background
                .iter()
                .map(|(facet, value)| (facet, value.into()));
            // The background is kept, so that nothing else gets its address.
            (below.chain(own).collect(), background.clone())
        };
        let entry = self
            .wholes
            .entry((scope.home, background.address(), facets));
        entry.or_insert_with_key(work_out).0.clone()
    }
}
