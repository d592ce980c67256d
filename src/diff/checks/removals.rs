//! Notes of what the last few saves removed.
//!
//! A deletion leaves no fact, so a merge cannot see that one person took away the id that another
//! cites, or a column while another added a row. A save that removes markup therefore notes short
//! hashes of the ids that went, and of the elements that lost a child.

use std::collections::BTreeSet;
use std::ops::Range;

use super::fields::fields;
use super::walk::Places;
use crate::crdt::Id;
use crate::diff::Draft;
use crate::syntax::{Outline, Rules, chain};
use crate::view::{Document, FileKind, FileView, Part};

/// How many hashes of each sort one note has, and how many notes and bytes a body keeps.
const MOST_HASHES: usize = 256;
const MOST_NOTES: usize = 32;
const MOST_BYTES: usize = 8 * 1024;

/// Some hashes, or more than a note can hold.
#[derive(Default)]
pub(super) struct Hashes {
    known: BTreeSet<u32>,
    pub is_partial: bool,
}

impl Hashes {
    fn add(&mut self, hash: u32) {
        if self.known.len() < MOST_HASHES {
            self.known.insert(hash);
        } else {
            self.is_partial |= !self.known.contains(&hash);
        }
    }

    pub fn has(&self, hash: u32) -> bool {
        self.known.contains(&hash)
    }

    pub fn is_empty(&self) -> bool {
        self.known.is_empty()
    }

    fn write(&self) -> String {
        let hashes = self.known.iter().map(|hash| format!("{hash:08x}"));
        hashes
            .chain(self.is_partial.then(|| "+".to_owned()))
            .collect()
    }

    fn read(text: &str) -> Hashes {
        let hash = |at: usize| u32::from_str_radix(text.get(at..at + 8)?, 16).ok();
        Hashes {
            known: (0..text.len()).step_by(8).filter_map(hash).collect(),
            is_partial: text.ends_with('+'),
        }
    }
}

#[derive(Default)]
pub(in crate::diff) struct Removal {
    pub(super) ids: Hashes,
    pub(super) parents: Hashes,
}

pub(super) fn parent_hash(id: Id) -> u32 {
    chain(id.site.0, id.counter) as u32
}

impl Removal {
    /// What goes from a file, whose text has this outline, if these places of it are changed.
    pub fn of(
        file: &FileView,
        outline: &Outline,
        touched: &[Range<usize>],
        rules: &Rules,
    ) -> Removal {
        let (mut removal, places) = (Removal::default(), Places::of(touched.iter().cloned()));
        if file.body.kind != FileKind::Xml {
            return removal;
        }
        places.walk(outline, |visit| {
            if removal.ids.is_partial && removal.parents.is_partial {
                return;
            }
            let changed = fields(visit, rules)
                .filter(|field| places.touch(outline.shape(field.token).content));
            for (space, id) in changed.filter_map(|field| field.id()) {
                removal.ids.add(space.short_hash(id));
            }
            let parent = visit
                .ancestors
                .last()
                .filter(|parent| places.cover(visit.token.body()) && !places.cover(parent.body()));
            if let Some(edges) = parent.and_then(|parent| file.map.source_ids(parent.body(), None))
            {
                removal.parents.add(parent_hash(edges.ids[0]));
            }
        });
        removal
    }

    /// The notes of twin bodies, each with the request that made it.
    pub(super) fn noted(doc: &Document, bodies: &[Id]) -> Vec<(Id, Removal)> {
        let facts = bodies
            .iter()
            .filter_map(|&id| doc.edge(id))
            .flat_map(|body| &body.layouts);
        let notes = facts
            .filter(|fact| fact.value.part == Part::Removal as u8)
            .filter_map(|fact| {
                let (ids, parents) = fact.value.text.split_once(' ')?;
                Some((
                    fact.id,
                    Removal {
                        ids: Hashes::read(ids),
                        parents: Hashes::read(parents),
                    },
                ))
            });
        notes.collect()
    }
}

impl Draft<'_> {
    pub(super) fn note_removal(&mut self, body: Id, removal: &Removal) {
        if removal.ids.is_empty() && removal.parents.is_empty() {
            return;
        }
        let text = format!("{} {}", removal.ids.write(), removal.parents.write());
        let notes = self
            .doc
            .edge(body)
            .into_iter()
            .flat_map(|edge| &edge.layouts);
        let (mut bytes, mut count) = (text.len(), 1);
        let notes = notes
            .filter(|fact| fact.value.part == Part::Removal as u8)
            .rev();
        let oldest = notes.filter(|fact| {
            (bytes, count) = (bytes + fact.value.text.len(), count + 1);
            bytes > MOST_BYTES || count > MOST_NOTES
        });
        let oldest = oldest.map(|fact| fact.id).collect();
        self.note(body, Part::Removal, &text, oldest);
    }
}
