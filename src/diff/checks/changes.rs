//! The places of a merged text that not every author had.

use std::collections::BTreeMap;
use std::ops::Range;

use super::heads::{Heads, Mask};
use super::removals::{Removal, parent_hash};
use super::walk::Places;
use crate::crdt::{Id, SiteId, Span};
use crate::syntax::is_space;
use crate::view::{Document, Offsets};

#[derive(Debug, Clone, Copy)]
pub(super) struct Change {
    pub end: usize,
    /// The heads that have it.
    pub mask: Mask,
    pub site: SiteId,
    pub is_move: bool,
}

pub(super) struct Changes {
    pub all: Mask,
    /// What was added, changed or moved, by its start. For an element, that is only its `<`.
    made: BTreeMap<usize, Change>,
    /// The elements that lost a child, by their start.
    emptied: BTreeMap<usize, Vec<Change>>,
    /// The notes that some head lacks.
    pub removals: Vec<(Change, Removal)>,
}

/// The members of rewrites that meet on one slot, with the heads that have any of them. One shows,
/// and the others are the same or are listed already.
fn shared_rewrites(doc: &Document, heads: &Heads) -> BTreeMap<Id, (Span, Mask)> {
    let mut shared = BTreeMap::new();
    for (_, slot) in doc.edges().filter(|(_, edge)| edge.labels.len() > 1) {
        let passages = slot.labels.iter().filter_map(|fact| fact.value.passage());
        let members = passages.flat_map(|passage| &passage.members);
        let mask = members
            .clone()
            .fold(0, |mask, span| mask | heads.having(span.first));
        shared.extend(members.map(|&span| (span.first, (span, mask))));
    }
    shared
}

impl Changes {
    pub fn of(doc: &Document, bodies: &[Id], heads: &Heads, offsets: &Offsets) -> Changes {
        let all = heads.all();
        let shared = shared_rewrites(doc, heads);
        let having = |id: Id| {
            let rewrite = shared
                .range(..=id)
                .next_back()
                .filter(|(_, (span, _))| span.contains(id));
            rewrite.map_or_else(|| heads.having(id), |(_, (_, mask))| *mask)
        };
        let change = |id: Id, end: usize| Change {
            end,
            mask: having(id),
            site: id.site,
            is_move: false,
        };
        let mut made: BTreeMap<usize, Change> = BTreeMap::new();
        // Twins show at one place, and whoever had one of them had it.
        let mut note =
            |start: usize, change: Change| made.entry(start).or_insert(change).mask |= change.mask;
        for run in doc.runs().filter(|run| heads.having(run.first) != all) {
            for place in offsets.of_run(run.span()) {
                note(place.start, change(run.first, place.end));
            }
        }
        let notes = Removal::noted(doc, bodies).into_iter();
        let mut removals: Vec<_> = notes
            .map(|(id, removal)| (change(id, 0), removal))
            .collect();
        removals.retain(|(change, _)| change.mask != all);
        let mut emptied: BTreeMap<usize, Vec<Change>> = BTreeMap::new();
        for (id, edge) in doc.edges() {
            let (Some(label), Some(place)) = (edge.label(), edge.place()) else {
                continue;
            };
            let had = |ids: &mut dyn Iterator<Item = Id>| ids.fold(0, |mask, id| mask | having(id));
            let labelled = had(&mut edge.labels.iter().map(|fact| fact.id));
            let placed = had(&mut edge.places.iter().map(|fact| fact.id));
            if labelled & placed != all
                && label.value.kind().is_some()
                && !label.value.is_volatile()
                && let Some(start) = offsets.of(id)
            {
                let is_move = labelled == all;
                let site = if is_move {
                    place.id.site
                } else {
                    label.id.site
                };
                note(
                    start,
                    Change {
                        end: start + 1,
                        mask: labelled & placed,
                        site,
                        is_move,
                    },
                );
            }
            for (change, _) in removals
                .iter()
                .filter(|(_, removal)| removal.parents.has(parent_hash(id)))
            {
                if let Some(start) = offsets.of(id) {
                    emptied.entry(start).or_default().push(*change);
                }
            }
        }
        made.retain(|_, change| change.mask != all);
        Changes {
            all,
            made,
            emptied,
            removals,
        }
    }

    /// Whether nothing but words was changed in `text`.
    pub fn are_only_words(&self, text: &str) -> bool {
        let is_words = |(&start, change): (&usize, &Change)| {
            let rest = text.as_bytes().get(start..).unwrap_or_default();
            let word = rest
                .iter()
                .skip(change.end - start)
                .take_while(|&&byte| !is_space(byte) && byte != b'<');
            let mut bytes = rest.iter().take(change.end - start).chain(word);
            !bytes.any(|byte| matches!(byte, b'<' | b'='))
        };
        self.removals.is_empty() && self.made.iter().all(is_words)
    }

    pub fn places(&self) -> Places {
        let made = self.made.iter().map(|(&start, change)| start..change.end);
        Places::of(made.chain(self.emptied.keys().map(|&start| start..start + 1)))
    }

    /// The change that made the token which starts here.
    pub fn at(&self, offset: usize) -> Option<Change> {
        let (_, change) = self.made.range(..=offset).next_back()?;
        (offset < change.end).then_some(*change)
    }

    /// The saves that took a child from the element which starts here.
    pub fn removals_from(&self, offset: usize) -> impl Iterator<Item = Change> {
        self.emptied.get(&offset).into_iter().flatten().copied()
    }

    /// All changes in a range of the text.
    pub fn within(&self, range: Range<usize>) -> impl Iterator<Item = Change> {
        let made = self.made.range(range.clone()).map(|(_, change)| *change);
        let emptied = self
            .emptied
            .range(range.clone())
            .flat_map(|(_, changes)| changes.iter().copied());
        self.at(range.start).into_iter().chain(made).chain(emptied)
    }

    /// If no author had all of these changes, two sites that made some of them apart.
    pub fn rivals(&self, changes: impl IntoIterator<Item = Change>) -> Option<[SiteId; 2]> {
        let (mut common, mut narrowed_by) = (self.all, None);
        for change in changes.into_iter().filter(|change| change.mask != 0) {
            if common & change.mask == 0 {
                return Some([narrowed_by?, change.site]);
            } else if common & change.mask != common {
                (common, narrowed_by) = (common & change.mask, Some(change.site));
            }
        }
        None
    }
}
