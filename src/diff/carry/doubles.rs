//! Records that two sites each took out of a file, and put in different places.
//!
//! Such a record stays in one. Whichever of the two sites notices merges the copy with the lower id
//! into the other, and lists where it had been. So two that notice at once keep the same copy. Both
//! copies stay, and are listed, if merging would drop anything or if they share little but a key.
//! If the merge changes this site's copy, that is listed as it was.

use super::homes::{Hashed, Home, Newness, Place};
use super::records::{Carried, Carrier, Origins, with_carrier};
use crate::crdt::{Id, Span};
use crate::diff::elements::Elements;
use crate::view::{Conflict, ConflictKind, Remedy, Version};

/// `waiting` counts this site's copies that another may yet turn up for, and `done` has the spare
/// copies that have been seen to.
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
    carried.needs_whole |= more.needs_whole;
    carried
}

impl Carrier<'_> {
    fn id_at(&self, home: Home) -> Option<Id> {
        let twins = self.places[home.place].elements.edges(home.element)?;
        twins.ids.into_iter().max()
    }

    /// A file that had such a record anyway, and was brought back whole, is not where this one went.
    fn was_there(&self, record: usize, place: usize) -> bool {
        self.given[place].earlier.iter().any(|file| {
            Hashed::of(&Elements::of(file), self.origins.rules).has_like(self.base, record)
        })
    }

    /// Whether a place is an editor's copy of a deleted file that had such a record.
    fn is_brought_back(&self, record: usize, place: usize) -> bool {
        let Place { file, earlier, .. } = self.given[place];
        let mut earlier = earlier.iter().flat_map(|it| &it.ids);
        let is_new = earlier.all(|id| !file.ids.contains(id));
        Some(place) == self.origins.stand_in || (is_new && self.was_there(record, place))
    }

    /// Whether another site has put the record before or after this one into a place.
    fn has_neighbour_in(&self, record: usize, place: usize) -> bool {
        let homes = self.base.elements.neighbours(record);
        homes
            .filter_map(|it| self.homes.find(it, false, false))
            .any(|home| home.place == place)
    }

    /// The new elements that have a record's key, however unlike it they are. Beside an editor's
    /// copy of a deleted file, the key alone would make a double of each record of a translation.
    fn namesakes(&self, record: usize) -> Vec<Home> {
        let mut homes = self.homes.namesakes(record);
        let is_copy =
            |home: &Home| home.newness == Newness::Own && self.is_brought_back(record, home.place);
        if homes.iter().any(is_copy) {
            homes.retain(|home| {
                home.newness == Newness::Own || self.has_neighbour_in(record, home.place)
            });
        }
        homes
    }

    /// Of a record's `homes`, this site's and those that double it, the one to keep last. `None` if
    /// none is this site's.
    fn copies(
        &self,
        (record, id): (usize, Id),
        mut homes: Vec<Home>,
        is_shared: bool,
    ) -> Option<Vec<(Id, Home)>> {
        homes.retain(|home| !self.is_copied_file(record, home.place));
        let own = *homes.iter().find(|home| home.newness == Newness::Own)?;
        let was_taken = !is_shared || Span::any_contains(self.origins.deleted, id);
        let is_double = |home: &Home| {
            (home.place, home.element) != (own.place, own.element)
                && (home.newness == Newness::Likely || (was_taken && home.newness == Newness::Sure))
        };
        let copies = homes.into_iter().filter(is_double).chain([own]);
        let mut copies: Vec<(Id, Home)> = copies
            .filter_map(|home| Some((self.id_at(home)?, home)))
            .filter(|(id, _)| !self.origins.done.contains(id))
            .collect();
        if is_shared && copies.len() > 1 {
            copies.retain(|(_, home)| !self.was_there(record, home.place));
        }
        // An editor's copy of a deleted file may yet be withdrawn, so it is never the one to keep.
        copies.sort_by_key(|(id, home)| (!self.is_brought_back(record, home.place), *id));
        Some(copies)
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
            let homes = self
                .homes
                .all(record, base.parent(record).is_some_and(is_kept));
            let sure = self.copies((record, id), homes, is_shared);
            if let Some(&[spare, .., kept]) = sure.as_deref() {
                self.unite(record, [spare, kept], is_shared);
            } else if let Some(&[spare, .., kept]) = self
                .copies((record, id), self.namesakes(record), is_shared)
                .as_deref()
            {
                self.list_both([spare, kept]);
            } else {
                self.carried.waiting += usize::from(sure.is_some());
            }
            record = sure.map_or(record + 1, |_| base.after(record));
        }
    }

    fn whereabouts(&self, (id, home): (Id, Home), how: &str, shown: bool) -> Version {
        let path = &self.given[home.place].file.path;
        Version {
            site: Some(id.site),
            text: Some(format!("({how} {path})")),
            shown,
            ..Version::default()
        }
    }

    /// Lists a conflict on all that the last rewrite writes.
    fn list(&mut self, versions: Vec<Version>) {
        if let Some(rewrite) = self.carried.rewrites.last_mut() {
            rewrite.conflicts.push(Conflict {
                at: Some(0..rewrite.text.len()),
                ..Conflict::new(ConflictKind::Move, Id::ROOT, versions)
            });
        }
    }

    fn list_both(&mut self, [spare, kept]: [(Id, Home); 2]) {
        self.carried.done.push(spare.0);
        let (Home { place, element, .. }, there) = (kept.1, self.places[kept.1.place].elements);
        self.rewrite(place, there.range(element), there.text(element).to_owned());
        self.list(vec![
            self.whereabouts(kept, "moved to", true),
            self.whereabouts(spare, "also in", false),
        ]);
    }

    fn unite(&mut self, record: usize, copies: [(Id, Home); 2], is_shared: bool) {
        let [(spare_id, spare), (kept_id, kept)] = copies;
        let [here, there] = [spare, kept].map(|home| &self.places[home.place]);
        let is_same = here.hash(spare.element) == there.hash(kept.element);
        // The base may hold an edit that the other site never had, so that their copy seems to undo it.
        let is_in_doubt = !is_same
            && [(here, spare), (there, kept)].iter().any(|(file, home)| {
                home.newness != Newness::Own && file.hash(home.element) != self.base.hash(record)
            });
        let (here, there) = (here.elements, there.elements);
        let edited = (spare_id.site, here.text(spare.element));
        // Without a version that both had, nothing says whose differences are edits.
        if !((is_shared || is_same) && self.merge_into(kept, record, edited)) {
            return self.list_both(copies);
        }
        self.carried.done.push(spare_id);
        let mut versions = vec![
            self.whereabouts(copies[1], "moved to", true),
            self.whereabouts(copies[0], "moved to", false),
        ];
        let merged = self.carried.rewrites.last().map(|it| &*it.text);
        let copies = [(spare_id, here, spare), (kept_id, there, kept)];
        let overruled = copies.into_iter().find(|(_, file, home)| {
            let is_changed = Some(file.text(home.element)) != merged;
            is_in_doubt && home.newness == Newness::Own && is_changed
        });
        versions.extend(overruled.map(|(id, file, home)| {
            let text = file.text(home.element).to_owned();
            Version {
                text: Some(text.clone()),
                take: vec![Remedy::Splice(text)],
                ..Version::hidden(id.site, Vec::new())
            }
        }));
        // An editor who kept a deleted file has moved nothing.
        let is_one_move =
            spare.place == kept.place || (is_same && self.is_brought_back(record, spare.place));
        if !is_one_move || overruled.is_some() {
            self.list(versions);
        }
        self.remove(spare.place, spare.element);
    }
}
