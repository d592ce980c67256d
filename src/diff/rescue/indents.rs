//! Keeping this site's indentation of a line whose first word somebody else rewrote.
//!
//! We indent `stop();` in a script, and they make it `// stop();`. Their rewrite brings the white space
//! that they saw, and ours is left on an edge that no longer shows. So it is laid again.

use crate::crdt::{Id, SiteId};
use crate::diff::draft::Draft;
use crate::view::{Document, FileView, Offsets, Part, Target};

/// White space that this site changed before a word which is now the slot of a rewrite.
pub(super) struct LostIndent {
    mark: Target,
    /// The first id of what was written there.
    rewrite: Id,
    was: String,
    now: String,
}

pub(super) fn lost_indents(doc: &Document, own: &[SiteId]) -> Vec<LostIndent> {
    let lost = doc.edges().filter_map(|(id, edge)| {
        let passage = edge.label()?.value.passage()?;
        let mark = edge.layout(Part::Significant as u8)?;
        let lead = edge.layout(Part::Lead as u8).filter(|lead| lead.level > 0);
        let lead = lead.filter(|lead| own.contains(&lead.id.site))?;
        Some(LostIndent {
            mark: Target::Fact(id, mark.id),
            rewrite: passage.members.first()?.first,
            was: mark.value.text.strip_prefix(Part::WAS)?.to_owned(),
            now: lead.value.text.to_string(),
        })
    });
    lost.collect()
}

impl Draft<'_> {
    /// Returns the marks that have been dealt with. A rewrite that has white space of its own keeps it.
    pub(super) fn restore_indents(
        &mut self,
        file: &FileView,
        offsets: &Offsets,
        own: &[SiteId],
    ) -> Vec<Target> {
        let lost = lost_indents(self.doc, own);
        for indent in &lost {
            // A run starts with its white space, so its first token is that much further on.
            let first = indent.rewrite.plus(indent.was.len() as u64);
            let is_as_it_was = |&at: &usize| {
                let before = file
                    .text
                    .get(..at)
                    .and_then(|text| text.strip_suffix(&indent.was));
                before.is_some_and(|text| !text.ends_with([' ', '\t', '\r', '\n']))
            };
            let start = offsets.of(first).filter(is_as_it_was);
            if let Some(edges) = start.and_then(|at| file.map.source_ids(at..at + 1, None)) {
                self.lay(&edges.ids, Part::Lead, &indent.now);
                self.mark_significant(&edges.ids, &indent.was);
            }
        }
        lost.into_iter().map(|indent| indent.mark).collect()
    }
}
