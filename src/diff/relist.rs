//! Listing a conflict again whose rival facts are gone, or were never in this document.

use std::ops::Range;

use super::draft::Draft;
use crate::syntax::Kind;
use crate::view::{
    Conflict, FileView, Node, Relisted, RelistedVersion, Remedy, ShownText, Take, Version,
};

impl Draft<'_> {
    /// Lists `conflict` in `file`, where what shows of it is `at`.
    pub fn relist(&mut self, file: &FileView, conflict: &Conflict, at: Option<Range<usize>>) {
        let mut takes = conflict.versions.iter().flat_map(|version| &version.take);
        let is_of_name = takes.any(|remedy| {
            matches!(remedy, Remedy::Relabel(_, label) if label.kind() == Some(Kind::Element))
        });
        let shown = at.and_then(|at| {
            let rest = file.text.get(at.start..)?;
            let start = at.start + rest.len() - rest.trim_ascii_start().len();
            let mut text = file.text.get(start..at.end).unwrap_or_default();
            if is_of_name {
                // An edit inside the element is none of its name.
                text = text.split([' ', '\t', '\r', '\n', '>']).next()?;
            }
            // An end tag is no edge, so a gap before one is placed by what precedes it.
            let near = (start.saturating_sub(if text.is_empty() { 256 } else { 0 })..=start).rev();
            let edges = near
                .into_iter()
                .find_map(|at| file.map.source_ids(at..at + 1, None))?;
            Some(ShownText::of(edges.ids[0], text))
        });
        let version = |version: &Version| RelistedVersion {
            site: version.site,
            text: version.text.clone(),
            blob: version.blob,
            shown: version.shown,
            parent: version.parent,
            take: stored_take(conflict, version),
        };
        let relisted = Relisted {
            about: conflict.about,
            kind: conflict.kind,
            shown,
            versions: conflict.versions.iter().map(version).collect(),
        };
        let id = self.add(self.under(file.ids[0]), Node::Relisted(Box::new(relisted)));
        // A blob is kept and sent for as long as some edge has it as its label.
        for body in conflict.versions.iter().filter_map(|version| version.blob) {
            self.add(self.under(id), Node::Body(Box::new(body)));
        }
    }
}

/// What taking a version does, without the removal of facts that are gone by now.
fn stored_take(conflict: &Conflict, version: &Version) -> Vec<Take> {
    let is_spent = |remedy: &&Remedy| matches!(remedy, Remedy::Remove(target) if conflict.hidden().any(|hidden| hidden == *target));
    let take = version.take.iter().filter(|remedy| !is_spent(remedy));
    let mut take: Vec<Take> = take.map(Take::of).collect();
    // Removing what shows would have uncovered a version that is no longer under it.
    let uncovers = !version.shown && take.iter().all(|take| matches!(take, Take::Remove(_)));
    if uncovers || take.contains(&Take::Nothing) {
        take = vec![Take::Nothing];
    }
    take
}
