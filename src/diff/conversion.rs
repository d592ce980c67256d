//! Giving a file that was recorded as it is a body in normal form, alike on every site.
//!
//! Several people may make their first edit of such a file at once. If each added the new body,
//! their edits would be of different edges, and rival rewrites would never meet. So the body comes
//! from a save of its own, by a nameless site whose id is a hash of that save. Everyone who converts
//! the file makes the very same save, and where it arrives again it is a repeat.

use super::draft::Draft;
use super::saved::Saved;
use crate::crdt::{Change, DocId, Id, Op, Save, Site, SiteId, StateVector};
use crate::syntax::Rules;
use crate::view::{Document, FileKind, FileView, Node, Target};

/// Stands for the site until its id is known.
const UNNAMED: SiteId = SiteId(u64::MAX);

pub struct Conversion {
    pub save: Save<Node>,
    /// The vector of a site that has run only that save.
    pub vector: StateVector,
    /// The bodies that the converting site has to remove itself. How a text's removal is spelt
    /// depends on how far a site has opened its runs.
    pub left_over: Vec<Id>,
}

impl Conversion {
    /// The save that turns `was`, a file of `tree`, into `converted`. None if it can be edited into that.
    pub fn of(
        doc: DocId,
        tree: &Document,
        was: &FileView,
        converted: &Saved,
        rules: &Rules,
    ) -> Option<Conversion> {
        if converted.text()?.is_like(was) {
            return None;
        }
        let is_binary = was.body.kind == FileKind::Binary;
        let ops = |site: SiteId| -> Vec<Op<Node>> {
            let mut scratch = if is_binary {
                tree.clone()
            } else {
                Document::default()
            };
            let mut draft = Draft::new(&mut scratch, Id::new(site, 0));
            if is_binary {
                draft.remove_bodies(&was.body_ids);
            }
            draft.add_body(was.ids[0], converted, &was.packing, rules);
            draft.finish()
        };
        let hash = blake3::hash(&postcard::to_vec(&(doc, was.body_ids[0], ops(UNNAMED))).ok()?);
        let id = SiteId(u64::from_le_bytes(*hash.as_bytes().first_chunk()?) >> 8 | 1 << 55);
        let mut site = Site::new(StateVector::default());
        Some(Conversion {
            save: site.generate(id, "", 0, "", vec![Change::new(doc, ops(id))]),
            vector: site.vector().clone(),
            left_over: if is_binary {
                Vec::new()
            } else {
                was.body_ids.to_vec()
            },
        })
    }
}

impl Draft<'_> {
    pub fn remove_bodies(&mut self, bodies: &[Id]) {
        self.remove(bodies.iter().copied().map(Target::Subtree));
    }
}
