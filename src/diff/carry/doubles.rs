//! Records that two sites each took out of a file, and put in different places.
//!
//! Such a record stays in one. Of the two sites, the one with the lower id merges its copy into the
//! other's and lists where it had put it. Both copies stay, and are listed, if that would drop anything.

use super::homes::{Home, Newness, Place};
use super::records::{Carried, Carrier, Origins, Rewrite, with_carrier};
use crate::crdt::{Id, Span};
use crate::view::{Conflict, ConflictKind, Version};

/// `waiting` counts this site's copies that another may yet turn up for, and `done` has those that
/// have been seen to.
pub fn unite_doubles(origins: &Origins, places: &[Place]) -> Carried {
    let mut carried = with_carrier(origins, places, |carrier| carrier.doubles(&|_| true, true));
    // What this site had moved into the file may have been moved on, to where it came from.
    let offsets = origins.base.map.offsets();
    let later = Origins {
        base: origins.had,
        done: &[origins.done, &carried.done].concat(),
        ..*origins
    };
    let is_added = |id: Id| offsets.of(id).is_none();
    let mut more = with_carrier(&later, places, |carrier| carrier.doubles(&is_added, false));
    carried.rewrites.append(&mut more.rewrites);
    carried.done.append(&mut more.done);
    carried.waiting += more.waiting;
    carried
}

impl Carrier<'_> {
    fn id_at(&self, home: Home) -> Option<Id> {
        let twins = self.places[home.place].elements.edges(home.element)?;
        twins.ids.into_iter().max()
    }

    /// Sees to the `wanted` elements that are gone from the base. `is_shared` says that the other
    /// sites had them too.
    fn doubles(&mut self, wanted: &dyn Fn(Id) -> bool, is_shared: bool) {
        let (base, mut record) = (self.base.elements, 1);
        while base.all().contains(&record) {
            let gone = base
                .id(record)
                .filter(|&id| !self.survives(id) && wanted(id));
            let Some(id) = gone.filter(|_| self.homes.has_own(record)) else {
                record += 1;
                continue;
            };
            let is_kept =
                |parent| parent == 0 || base.id(parent).is_some_and(|it| self.survives(it));
            let mut homes = self
                .homes
                .all(record, base.parent(record).is_some_and(is_kept));
            homes.retain(|home| !self.is_copied_file(record, home.place));
            let Some(&own) = homes.iter().find(|home| home.newness == Newness::Own) else {
                record += 1;
                continue;
            };
            let was_taken = !is_shared || Span::any_contains(self.origins.deleted, id);
            let is_double = |home: &Home| {
                (home.place, home.element) != (own.place, own.element)
                    && (home.newness == Newness::Likely
                        || (was_taken && home.newness == Newness::Sure))
            };
            match homes
                .into_iter()
                .filter(is_double)
                .max_by_key(|&home| self.id_at(home))
            {
                Some(theirs) => self.unite(record, [own, theirs], is_shared),
                None => self.carried.waiting += 1,
            }
            record = base.after(record);
        }
    }

    fn unite(&mut self, record: usize, [own, theirs]: [Home; 2], is_shared: bool) {
        let (Some(own_id), Some(their_id)) = (self.id_at(own), self.id_at(theirs)) else {
            return;
        };
        if own_id > their_id || self.origins.done.contains(&own_id) {
            return;
        }
        self.carried.done.push(own_id);
        let [here, there] = [own, theirs].map(|home| &self.places[home.place]);
        // Without a version that both had, nothing says whose differences are edits.
        let can_merge = is_shared || here.hash(own.element) == there.hash(theirs.element);
        let (here, there) = (here.elements, there.elements);
        let is_merged = can_merge && self.merge_into(theirs, record, here.text(own.element));
        if !is_merged {
            self.carried.rewrites.push(Rewrite {
                place: theirs.place,
                range: there.range(theirs.element),
                text: there.text(theirs.element).to_owned(),
                conflicts: Vec::new(),
            });
        }
        let version = |id: Id, path, shown| Version {
            site: Some(id.site),
            text: Some(format!("(moved to {path})")),
            shown,
            ..Version::default()
        };
        let versions = vec![
            version(their_id, &there.file.path, true),
            version(own_id, &here.file.path, false),
        ];
        if let Some(rewrite) = self.carried.rewrites.last_mut() {
            rewrite.conflicts.push(Conflict {
                at: Some(0..rewrite.text.len()),
                ..Conflict::new(ConflictKind::Move, Id::ROOT, versions)
            });
        }
        if is_merged {
            self.remove(own.place, own.element);
        }
    }
}
