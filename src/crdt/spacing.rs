//! White space that has changed inside a run, kept without opening the run's edges.
//!
//! Indenting a large file anew gives a layout fact to nearly every edge. These are the same facts
//! that `Lay` makes, at a few bytes each.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use compact_str::CompactString;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{Fact, Id, Impossible};

/// One part of one edge's layout.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Space<'s> {
    /// The edge's offset in the run.
    pub edge: u32,
    pub part: u8,
    /// How far after the edge's start the white space ends that this replaces.
    pub end: u32,
    pub text: &'s str,
}

/// The spaces that one request changed, in the order of their edges.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Spacing {
    texts: Vec<CompactString>,
    /// (distance from the edge before, part, end, index of the text)
    changes: Vec<(u32, u8, u32, u32)>,
}

impl Spacing {
    /// Packs spaces that are sorted by edge.
    pub fn new<'s>(spaces: impl IntoIterator<Item = Space<'s>>) -> Spacing {
        let (mut spacing, mut last) = (Spacing::default(), 0);
        let mut known: HashMap<&str, u32> = HashMap::default();
        for Space {
            edge,
            part,
            end,
            text,
        } in spaces
        {
            let index = *known.entry(text).or_insert_with(|| {
                spacing.texts.push(text.into());
                spacing.texts.len() as u32 - 1
            });
            spacing.changes.push((edge - last, part, end, index));
            last = edge;
        }
        spacing.changes.shrink_to_fit();
        spacing
    }

    pub fn iter(&self) -> impl Iterator<Item = Space<'_>> {
        self.changes
            .iter()
            .scan(0u32, |edge, &(step, part, end, index)| {
                *edge = edge.checked_add(step)?;
                Some(Space {
                    edge: *edge,
                    part,
                    end,
                    text: self.texts.get(index as usize)?,
                })
            })
    }

    /// Refuses anything but white space for the first `len` ids.
    pub(super) fn check(&self, len: u64) -> Result<(), Impossible> {
        let is_blank = self
            .texts
            .iter()
            .all(|text| text.bytes().all(|byte| b" \t\r\n".contains(&byte)));
        let within = self
            .iter()
            .filter(|space| u64::from(space.edge) + u64::from(space.end) < len)
            .count();
        Impossible::unless(
            is_blank && within == self.changes.len(),
            "a change of white space is malformed",
        )
    }
}

/// A run's spacings as single facts, by edge, then part, then strength.
#[derive(Debug, Default)]
pub struct Spaces<'s>(pub Vec<Fact<Space<'s>>>);

impl<'s> Spaces<'s> {
    pub fn of(spacings: &'s [Fact<Arc<Spacing>>]) -> Spaces<'s> {
        let each = |fact: &'s Fact<Arc<Spacing>>| {
            fact.value.iter().map(|value| Fact {
                id: fact.id,
                level: fact.level,
                value,
            })
        };
        let mut spaces = Spaces(spacings.iter().flat_map(each).collect());
        spaces.sort();
        spaces
    }

    pub(super) fn sort(&mut self) {
        self.0
            .sort_by_key(|fact| (fact.value.edge, fact.value.part, fact.strength()));
    }

    /// Those of the edges at these offsets.
    pub fn within(&self, range: Range<usize>) -> &[Fact<Space<'s>>] {
        let index = |offset: usize| {
            self.0
                .partition_point(|fact| (fact.value.edge as usize) < offset)
        };
        &self.0[index(range.start)..index(range.end)]
    }

    /// The spacings of a run that is this range of the whole one.
    pub fn pack(&self, range: Range<usize>) -> Vec<Fact<Arc<Spacing>>> {
        let mut by_request: BTreeMap<(u32, Id), Vec<Space>> = BTreeMap::new();
        for fact in self.within(range.clone()) {
            by_request.entry(fact.strength()).or_default().push(Space {
                edge: fact.value.edge - range.start as u32,
                ..fact.value
            });
        }
        by_request
            .into_iter()
            .map(|((level, id), spaces)| Fact {
                id,
                level,
                value: Arc::new(Spacing::new(spaces)),
            })
            .collect()
    }

    pub(super) fn has(&self, fact: &Fact<Space>) -> bool {
        let edge = fact.value.edge as usize;
        self.within(edge..edge + 1)
            .iter()
            .any(|own| (own.id, own.value.part) == (fact.id, fact.value.part))
    }

    /// The ones that show.
    pub fn strongest(&self) -> impl Iterator<Item = Space<'s>> {
        let versions = self
            .0
            .chunk_by(|a, b| (a.value.edge, a.value.part) == (b.value.edge, b.value.part));
        versions.filter_map(|versions| Some(versions.last()?.value))
    }
}
