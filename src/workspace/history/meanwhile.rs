//! Finding in the journal what others have done to the records that a save deleted or moved.

use std::collections::BTreeSet;

use crate::crdt::{DocId, SiteId, Span};
use crate::diff::{LostEdits, MovedBack};
use crate::store::{Entry, EntryId};
use crate::view::View;
use crate::workspace::replica::{FilePair, Loaded, Replica, Sides, size_of};
use crate::workspace::{Result, Workspace};

/// Of the states before a deletion, the last few are always searched for the one that an editor had.
const LAST_STATES: usize = 4;
/// Older ones are if they touched what was deleted, up to this many, and this many bytes.
const MOST_STATES: u64 = 64;
const MOST_STATE_BYTES: u64 = 256 << 20;

fn overlap(a: &[Span], b: &[Span]) -> bool {
    let starts_in = |a: &[Span], b| a.iter().any(|it| Span::any_contains(b, it.first));
    starts_in(a, b) || starts_in(b, a)
}

impl Workspace {
    /// What has become of the records that some entries, the first to the last, moved between `docs`.
    pub(super) fn moved_back(
        &self,
        docs: &BTreeSet<DocId>,
        entries: [EntryId; 2],
    ) -> Result<MovedBack> {
        // Windows tell cheaply that nothing moved. If something did, its places must be in whole texts.
        let moved = self.find_moves(docs, entries, Replica::open_doc)?;
        match moved.has_splices() {
            true => self.find_moves(docs, entries, Replica::load_doc),
            false => Ok(moved),
        }
    }

    fn find_moves(
        &self,
        docs: &BTreeSet<DocId>,
        entries: [EntryId; 2],
        load: fn(&Replica, DocId) -> Result<Loaded>,
    ) -> Result<MovedBack> {
        let (replica, mut moved) = (&self.replica, MovedBack::default());
        let sides_of = |doc| replica.sides_beside(&mut load(replica, doc)?, entries);
        let (mut unchanged, mut lost) = (Vec::new(), BTreeSet::new());
        for &doc in docs {
            if replica.store.before(doc, entries[1].next())?.is_none() {
                unchanged.push(doc);
                continue;
            }
            let mut present = load(replica, doc)?;
            if let Some(sides) = replica.sides_beside(&mut present, entries)? {
                let now = View::of(&present.tree);
                for FilePair { old, new } in sides.changed_files() {
                    new.into_iter()
                        .for_each(|new| moved.note_added(old, new, &now));
                    // Nothing goes back into a file that is deleted, or whose name another has taken.
                    let is_lost = match (old, new) {
                        (_, Some(new)) => now.counterpart(new).is_none(),
                        (old, None) => old.is_some_and(|old| {
                            now.counterpart(old)
                                .is_some_and(|it| !it.has_content_of(old))
                        }),
                    };
                    lost.extend(old.filter(|_| is_lost).map(|old| old.ids[0]));
                }
            }
        }
        for doc in unchanged.into_iter().filter(|_| !lost.is_empty()) {
            if let Some(sides) = sides_of(doc)? {
                for FilePair { old, new } in sides.changed_files() {
                    new.into_iter()
                        .for_each(|new| moved.note_added(old, new, &sides.after));
                }
            }
        }
        if moved.is_empty() {
            return Ok(moved);
        }
        for &doc in docs {
            let sides = sides_of(doc)?;
            for FilePair { old, new } in sides.iter().flat_map(Sides::changed_files) {
                if let Some(old) = old {
                    let rules = replica.settings_for(&old.path, old.markup()).0;
                    moved.find_origins(old, new, lost.contains(&old.ids[0]), &rules);
                }
            }
        }
        Ok(moved)
    }

    /// The changes before some entries that may explain the edits that were lost to those, each with
    /// its makers, the oldest first.
    pub(super) fn earlier_changes(
        &self,
        doc: &mut Loaded,
        entries: [EntryId; 2],
    ) -> Result<Vec<(EntryId, Vec<SiteId>)>> {
        let (replica, mut earlier) = (&self.replica, Vec::new());
        let ids = self.ids_of_lost(doc, entries)?.unwrap_or_default();
        if ids.is_empty() {
            return Ok(earlier);
        }
        let most = (MOST_STATE_BYTES / size_of(doc).max(1)).clamp(1, MOST_STATES);
        let changes = (replica.store).changes_of(doc.id, entries[0], u32::MAX as usize)?;
        for (age, change) in changes.iter().enumerate() {
            let Some(Entry { event, .. }) = replica.store.entry(change.entry)? else {
                continue;
            };
            let is_near = overlap(event.spans(), &ids) || overlap(&change.footprint.deleted, &ids);
            if age < LAST_STATES || is_near {
                let makers = event.spans().iter().map(|span| span.first.site).collect();
                earlier.push((change.entry, makers));
            }
            if earlier.len() as u64 == most {
                break;
            }
        }
        earlier.reverse();
        Ok(earlier)
    }

    /// The ids of what the entries deleted, where an edit of it is listed.
    fn ids_of_lost(&self, doc: &mut Loaded, entries: [EntryId; 2]) -> Result<Option<Vec<Span>>> {
        let replica = &self.replica;
        if replica.store.conflicts_in(doc.id)? == 0 {
            return Ok(None);
        }
        let sides = replica.sides_beside(doc, entries)?;
        let Some((sides, tree)) = sides.zip(replica.tree_beside(doc, entries[0])?) else {
            return Ok(None);
        };
        let now = View::of(&doc.tree);
        let lost = |pair: FilePair| Some(LostEdits::of([pair.old?, pair.new?], &now)?.ids(&tree));
        let ids = sides.changed_files().into_iter().filter_map(lost);
        Ok(Some(Span::coalesce(ids.flatten().collect())))
    }
}
