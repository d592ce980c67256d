//! Keeping a note of each of the last few saves on a body, for the checks of later merges.
//!
//! A note is in postcard and then in base 64. A later release may add fields at the end.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::crdt::Id;
use crate::diff::Draft;
use crate::view::{Document, Part};

/// How many notes of one kind a body keeps, and how long one may be.
pub(super) const MOST_NOTES: usize = 32;
const MOST_BYTES: usize = 16 * 1024;

pub(super) trait Note: Serialize + DeserializeOwned {
    const PART: Part;

    /// Leaves only that there was too much to note.
    fn abridge(&mut self);
}

/// The notes of twin bodies, each with the request that made it. None comes before one that it saw.
pub(super) fn noted<N: Note>(doc: &Document, bodies: &[Id]) -> Vec<(Id, N)> {
    let read = |text: &str| postcard::from_bytes(&BASE64_STANDARD.decode(text).ok()?).ok();
    let edges = bodies.iter().filter_map(|&id| doc.edge(id));
    let facts = edges.flat_map(|body| &body.layouts);
    let notes = facts.filter(|fact| fact.value.part == N::PART as u8);
    notes
        .filter_map(|fact| Some((fact.id, read(&fact.value.text)?)))
        .collect()
}

impl Draft<'_> {
    /// Adds a note to the save that has just been made, in place of the oldest.
    pub(super) fn add_note<N: Note>(&mut self, bodies: &[Id], mut note: N) {
        let write = |note: &N| BASE64_STANDARD.encode(postcard::to_vec(note).unwrap_or_default());
        if write(&note).len() > MOST_BYTES {
            note.abridge();
        }
        let earlier = noted::<N>(self.doc, &bodies[..1]);
        let oldest = earlier.iter().rev().skip(MOST_NOTES - 1).map(|&(id, _)| id);
        self.note(bodies[0], N::PART, &write(&note), oldest.collect());
        self.stamp(bodies, "");
    }
}
