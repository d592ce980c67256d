//! Who deleted what a conflict lists an edit of.
//!
//! A deletion leaves no fact, so a snapshot does not tell. The editor's site then names nobody.
//! Any site whose journal has the deleting save, such as the deleter's own, adds the name later.

use std::collections::BTreeSet;

use super::Exchange;
use crate::crdt::{DocId, Id, SiteId, Span};
use crate::store::{DocChange, EntryId, Event};
use crate::view::{Conflict, ConflictKind, Node, Part, Remedy, Target, View};
use crate::workspace::Result;
use crate::workspace::replica::Loaded;

/// How many of a document's last changes are searched.
const MOST_CHANGES: usize = 500;

impl Exchange<'_> {
    /// The latest first.
    pub(super) fn last_changes(&self, doc: DocId) -> Result<Vec<DocChange>> {
        let store = &self.replica.store;
        Ok(store.changes_of(doc, store.next_entry()?, MOST_CHANGES)?)
    }

    /// The site that deleted anything of a document in the arrivals from `first` on, if only one can have.
    pub(super) fn sole_deleter(&self, doc: DocId, first: EntryId) -> Result<Option<SiteId>> {
        let mut sites = BTreeSet::new();
        for change in self
            .last_changes(doc)?
            .iter()
            .filter(|it| it.entry >= first)
        {
            let Some(entry) = self.replica.store.entry(change.entry)? else {
                continue;
            };
            if !change.footprint.deleted.is_empty() || matches!(entry.event, Event::Snapshot { .. })
            {
                sites.extend(entry.event.spans().iter().map(|span| span.first.site));
            }
        }
        Ok(sites.pop_first().filter(|_| sites.is_empty()))
    }

    /// Names the deleters that the journal knows and the conflicts do not. Returns the view that results.
    pub(super) fn name_deleters(&mut self, doc: &mut Loaded, view: View) -> Result<View> {
        let is_kept = |id: &Id| {
            let label = doc.tree.edge(*id).and_then(|edge| edge.label());
            label.is_some_and(|fact| matches!(fact.value, Node::Kept(_)))
        };
        // What was deleted, and the edge that is to bear the name: a version that was kept aside, or
        // the first word of a rewrite that shows.
        let bearers = |it: &Conflict| -> Vec<(Id, Id)> {
            match (&it.versions[..], it.keep.first()) {
                _ if it.kind != ConflictKind::Delete => Vec::new(),
                ([shown, ..], _) if shown.site.is_none() => {
                    let kept = it.hidden().map(Target::edge).filter(is_kept);
                    kept.map(|kept| (it.about, kept)).collect()
                }
                ([_, deletion], Some(Remedy::Remove(label))) if deletion.site.is_none() => {
                    vec![(label.edge(), label.edge())]
                }
                _ => Vec::new(),
            }
        };
        // A name that the view cannot show must not be written again at every pull.
        let is_nameless = |(_, bearer): &(Id, Id)| {
            let edge = doc.tree.edge(*bearer);
            edge.is_none_or(|edge| edge.layout(Part::DeletedBy as u8).is_none())
        };
        let kept = view.conflicts.iter().flat_map(bearers);
        let kept: Vec<(Id, Id)> = kept.filter(is_nameless).collect();
        if kept.is_empty() {
            return Ok(view);
        }
        let (changes, mut named) = (self.last_changes(doc.id)?, Vec::new());
        for (deleted, kept) in kept {
            let deletion = changes
                .iter()
                .rfind(|it| Span::any_contains(&it.footprint.deleted, deleted));
            let entry = deletion
                .map(|it| self.replica.store.entry(it.entry))
                .transpose()?
                .flatten();
            named.extend(entry.and_then(|it| Some((kept, it.event.spans().first()?.first.site))));
        }
        if named.is_empty() {
            return Ok(view);
        }
        self.replica.draft(doc, |draft| {
            named
                .into_iter()
                .for_each(|(kept, site)| draft.name_deleter(kept, site))
        })?;
        Ok(View::of(&doc.tree))
    }
}
