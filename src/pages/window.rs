//! Which pages of a document are loaded, and which more a change needs.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::page::{edge_mentions, overlap};
use super::reach::{Placing, Reach};
use super::units::units;
use super::{PAGE_BYTES, Page};
use crate::crdt::{Id, Position, SiteId, Span};
use crate::view::{Conflict, ConflictKind, Document, FileKind, FileView, View};

/// The pages of one state of a document, in the order of the text.
#[derive(Debug, Clone, Default)]
pub struct Window {
    pages: Vec<Page>,
    is_loaded: Vec<bool>,
}

/// The one plain XML file of a view, if that is all that it shows. A normal form is lifted and
/// lowered whole, so pages would spare it little.
pub(super) fn only_file(view: &View) -> Option<&FileView> {
    // An old name may be in use in any page, and so may the id that a finding is about.
    let is_global = view
        .conflicts
        .iter()
        .any(|conflict| matches!(conflict.kind, ConflictKind::Rename | ConflictKind::Check));
    match &view.files[..] {
        [file] if file.body.kind == FileKind::Xml && file.packing.is_none() && !is_global => {
            Some(file)
        }
        _ => None,
    }
}

impl Window {
    /// The window that has no page loaded. Adds the stand-ins to the spine.
    pub fn onto(spine: &mut Document, pages: Vec<Page>) -> Window {
        for (index, page) in pages.iter().enumerate() {
            spine.insert(page.stand_in(index));
        }
        Window {
            is_loaded: vec![false; pages.len()],
            pages,
        }
    }

    pub fn pages(&self) -> &[Page] {
        &self.pages
    }

    pub fn is_loaded(&self, index: usize) -> bool {
        self.is_loaded[index]
    }

    /// How many pages are loaded.
    pub fn loaded(&self) -> usize {
        self.pages.len() - self.absent().count()
    }

    pub fn absent(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.pages.len()).filter(|&index| !self.is_loaded[index])
    }

    /// How much text the pages hold that are not loaded.
    pub fn absent_bytes(&self) -> usize {
        self.absent().map(|index| self.pages[index].size()).sum()
    }

    pub fn is_whole(&self) -> bool {
        self.absent().next().is_none()
    }

    /// The pages that are not loaded, and in which some site's newest fact `is_wanted`.
    pub fn holding(&self, is_wanted: impl Fn(Id) -> bool) -> Vec<usize> {
        let holds = |&index: &usize| self.pages[index].newest.iter().any(|&id| is_wanted(id));
        self.absent().filter(holds).collect()
    }

    /// The pages that are not loaded, unless a window on another state lacks the very same.
    pub fn lacks_alone(&self, other: &Window) -> Vec<usize> {
        let theirs = other.absent().map(|index| &other.pages[index]);
        let theirs: HashMap<_, _> = theirs.map(|page| (page.identity(), page)).collect();
        let is_shared = |page: &Page| theirs.get(&page.identity()) == Some(&page);
        self.absent()
            .filter(|&index| !is_shared(&self.pages[index]))
            .collect()
    }

    /// Gives the `tree` of an `other` window, which lacks the same pages, the stand-ins of this one.
    /// The texts of the two then differ only where the states do.
    pub fn lend_stand_ins(&self, other: &Window, tree: &mut Document) {
        other.remove_stand_ins(tree);
        self.insert_stand_ins(tree);
    }

    /// Lets `change` work on the facts of a window alone.
    pub fn without_stand_ins(&self, tree: &mut Document, change: impl FnOnce(&mut Document)) {
        self.remove_stand_ins(tree);
        change(tree);
        self.insert_stand_ins(tree);
    }

    fn remove_stand_ins(&self, tree: &mut Document) {
        self.absent()
            .for_each(|index| tree.remove_stand_in(Id::stand_in(index)));
    }

    fn insert_stand_ins(&self, tree: &mut Document) {
        self.absent()
            .for_each(|index| tree.insert(self.pages[index].stand_in(index)));
    }

    /// Puts a page's facts in place of its stand-in.
    pub fn load(&mut self, tree: &mut Document, index: usize, facts: Document) {
        tree.remove_stand_in(Id::stand_in(index));
        tree.absorb(facts);
        self.is_loaded[index] = true;
    }

    /// The pages that a change to `tree` needs. Loading them can call for more.
    pub fn needed_by(&self, tree: &Document, reach: &Reach) -> Vec<usize> {
        if reach.is_global || self.is_whole() {
            return self.absent().collect();
        }
        // A passage follows its neighbours, and a move falls back to where it came from. So what a
        // loaded edge refers to is needed once the operations reach that edge or any of those things.
        let mut wanted = reach.named.clone();
        let mut mentioned = Vec::new();
        for (id, edge) in tree.edges() {
            edge_mentions(edge, |span| mentioned.push(span));
            let parent = edge.place().map(|place| place.value.at.parent);
            let own = [
                Some(id),
                parent.filter(|_| edge.place().is_some_and(|place| place.id != id)),
            ];
            let mut all = mentioned
                .iter()
                .copied()
                .chain(own.into_iter().flatten().map(Span::one));
            if !mentioned.is_empty() && all.any(|span| overlap(&reach.named, span)) {
                wanted.append(&mut mentioned);
            }
            mentioned.clear();
        }
        let wanted = Span::coalesce(wanted);
        let mut needed: BTreeSet<usize> = self
            .absent()
            .filter(|&index| {
                let page = &self.pages[index];
                overlap(&wanted, Span::one(Id::stand_in(index)))
                    || page.owns.iter().any(|&span| overlap(&wanted, span))
                    || page
                        .mentions
                        .iter()
                        .any(|&span| overlap(&reach.named, span))
            })
            .collect();
        let parents: BTreeSet<Id> = self
            .absent()
            .map(|index| self.pages[index].parent)
            .collect();
        for Placing { at, addition } in reach
            .placings
            .iter()
            .filter(|it| parents.contains(&it.at.parent))
        {
            needed.extend(self.beside(at));
            if let Some((author, seen)) = addition {
                needed.extend(self.rivals(at.parent, *author, seen.as_deref().unwrap_or_default()));
            }
        }
        needed
            .into_iter()
            .filter(|&index| !self.is_loaded[index])
            .collect()
    }

    fn under(&self, parent: Id) -> impl DoubleEndedIterator<Item = (usize, &Page)> {
        self.pages
            .iter()
            .enumerate()
            .filter(move |(_, page)| page.parent == parent)
    }

    /// The pages that hold a position or its neighbours.
    fn beside(&self, at: &Position) -> impl Iterator<Item = usize> {
        let before = self
            .under(at.parent)
            .rfind(|(_, page)| page.keys[0] <= at.key);
        let after = self
            .under(at.parent)
            .find(|(_, page)| at.key <= page.keys[1]);
        before.into_iter().chain(after).map(|(index, _)| index)
    }

    /// The pages that an addition is judged against: those with additions that its author had not
    /// seen, which may be its twins, and the start of the list, which shows what names its records.
    fn rivals(&self, parent: Id, author: SiteId, seen: &[Id]) -> Vec<usize> {
        let had = |id: &Id| {
            id.site == author || seen.iter().any(|last| last.site == id.site && id <= last)
        };
        let (mut rivals, mut before) = (Vec::new(), 0);
        for (index, page) in self.under(parent) {
            if before <= PAGE_BYTES || !page.latest.iter().all(had) {
                rivals.push(index);
            }
            before += page.size();
        }
        rivals
    }

    /// The pages whose stand-ins no longer show as the pages did, because something around them was
    /// deleted, moved, renamed or doubled. They have to be loaded for the view to be right.
    pub fn disturbed(&self, view: &View) -> Vec<usize> {
        let mut disturbed: BTreeSet<usize> = self.absent().collect();
        if let Some(file) = only_file(view).filter(|_| !disturbed.is_empty()) {
            let disputed = disputed(view);
            for unit in units(file, &self.pages, usize::MAX) {
                if let Some(index) = unit.stands_in_for(file.map.entries())
                    && unit.is_plain
                    && unit.context == self.pages[index].context
                    && !touches(&disputed, &unit.text)
                {
                    disturbed.remove(&index);
                }
            }
        }
        disturbed.into_iter().collect()
    }
}

/// The stretches of the text that conflicts are about, in order and apart from each other.
pub(super) fn disputed(view: &View) -> Vec<Range<usize>> {
    // A conflict between whole files quotes all of the one that shows.
    let place = |conflict: &Conflict| {
        let mut versions = conflict.versions.iter();
        match conflict.kind == ConflictKind::File
            && versions.any(|it| it.shown && it.text.is_some())
        {
            true => Some(0..usize::MAX),
            false => conflict.at.clone(),
        }
    };
    let mut places: Vec<_> = view
        .conflicts
        .iter()
        .filter_map(place)
        .chain(view.files.iter().flat_map(|file| file.compared.clone()))
        .collect();
    places.sort_by_key(|place| place.start);
    places.dedup_by(|next, kept| {
        let overlaps = next.start <= kept.end;
        kept.end = kept.end.max(if overlaps { next.end } else { 0 });
        overlaps
    });
    places
}

/// Whether a stretch overlaps or borders on one of the `disputed` ones.
pub(super) fn touches(disputed: &[Range<usize>], text: &Range<usize>) -> bool {
    let next = disputed.get(disputed.partition_point(|place| place.end < text.start));
    next.is_some_and(|place| place.start <= text.end)
}

pub(super) fn conflict_ids(view: &View) -> Vec<String> {
    view.conflicts
        .iter()
        .map(|conflict| conflict.id())
        .collect()
}
