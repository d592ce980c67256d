//! Finding in the journal what others have done to the records that a save deleted or moved.

use std::collections::BTreeSet;

use crate::crdt::{DocId, Span};
use crate::diff::{Earlier, LostEdits, MovedBack};
use crate::store::{Entry, EntryId};
use crate::view::View;
use crate::workspace::replica::{FilePair, Sides};
use crate::workspace::{Result, Workspace};

/// Of the states before a deletion, the last few are always searched for the one that an editor had.
const LAST_STATES: usize = 4;
/// Older ones are if they touched what was deleted, up to this many, and this many bytes.
const MOST_STATES: usize = 64;
const MOST_STATE_BYTES: usize = 256 << 20;

fn overlap(a: &[Span], b: &[Span]) -> bool {
    let starts_in = |a: &[Span], b| a.iter().any(|it| Span::any_contains(b, it.first));
    starts_in(a, b) || starts_in(b, a)
}

impl Workspace {
    /// What has become of the records that the entries from `first` to `last` moved between `docs`.
    pub(super) fn moved_back(
        &self,
        docs: &BTreeSet<DocId>,
        first: EntryId,
        last: EntryId,
    ) -> Result<MovedBack> {
        let (replica, mut moved) = (&self.replica, MovedBack::default());
        let (mut unchanged, mut lost) = (Vec::new(), BTreeSet::new());
        for &doc in docs {
            if replica.store.before(doc, last.next())?.is_none() {
                unchanged.push(doc);
            } else if let Some(sides) = replica.sides(doc, first, last)? {
                let now = View::of(&replica.load_doc(doc)?.tree);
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
            if let Some(sides) = replica.sides(doc, first, last)? {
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
            let sides = replica.sides(doc, first, last)?;
            for FilePair { old, new } in sides.iter().flat_map(Sides::changed_files) {
                if let Some(old) = old {
                    let rules = replica.settings_for(&old.path, old.markup()).0;
                    moved.find_origins(old, new, lost.contains(&old.ids[0]), &rules);
                }
            }
        }
        Ok(moved)
    }

    /// The states before the entry `first` that may explain the edits that were lost to it.
    /// `sides` go from after it to before it.
    pub(super) fn earlier_states(
        &self,
        doc: DocId,
        sides: &Sides,
        first: EntryId,
    ) -> Result<Vec<Earlier>> {
        let (replica, mut earlier) = (&self.replica, Vec::new());
        if replica.store.conflicts_in(doc)? == 0 {
            return Ok(earlier);
        }
        let Some(tree) = replica.tree_before(doc, first)? else {
            return Ok(earlier);
        };
        let now = View::of(&replica.load_doc(doc)?.tree);
        let lost = |pair: FilePair| {
            let lost = LostEdits::of([pair.new?, pair.old?], &now)?;
            Some(lost.ids(&tree))
        };
        let ids = Span::coalesce(
            sides
                .changed_files()
                .into_iter()
                .filter_map(lost)
                .flatten()
                .collect(),
        );
        let changes = replica.store.changes_of(doc, first, u32::MAX as usize)?;
        let mut bytes = 0;
        for (age, change) in changes.iter().enumerate() {
            if ids.is_empty() || earlier.len() == MOST_STATES || bytes > MOST_STATE_BYTES {
                break;
            }
            let Some(Entry { event, .. }) = replica.store.entry(change.entry)? else {
                continue;
            };
            let is_near = overlap(event.spans(), &ids) || overlap(&change.footprint.deleted, &ids);
            if (age < LAST_STATES || is_near)
                && let Some(View { files, .. }) = replica.view_before(doc, change.entry)?
            {
                bytes += files.iter().map(|file| file.text.len()).sum::<usize>();
                let makers = event.spans().iter().map(|span| span.first.site).collect();
                earlier.push(Earlier { files, makers });
            }
        }
        earlier.reverse();
        Ok(earlier)
    }
}
