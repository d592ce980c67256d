//! Dividing the facts of a document, or of a window, into a spine and pages.

use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::page::label_mentions;
use super::text::reduce;
use super::units::{Unit, lead, units};
use super::window::{conflict_ids, disputed, only_file, touches};
use super::{Page, Window};
use crate::crdt::{Edge, Id, Key, Pieces, Span};
use crate::syntax::chain;
use crate::view::{Document, FileView, Node, Remedy, View};

/// A text of fewer pages than this is not worth dividing.
pub const LEAST_PAGES: usize = 4;
/// Units that are tied to each other share a page if they are within this many pages' text.
const LONGEST_TIE: usize = 2;

/// A page of the divided document.
pub enum Placed<'t> {
    /// The window's page with this index, which was not loaded and stays as it is.
    Absent(usize),
    New(Box<Page>, Pieces<'t, Node>),
}

pub struct Split<'t> {
    pub spine: Pieces<'t, Node>,
    /// In the order of the text.
    pub pages: Vec<Placed<'t>>,
}

impl<'t> Split<'t> {
    /// Makes no new pages: all that is loaded goes into the spine. That is always right.
    pub fn plain(tree: &'t Document, window: &Window, view: Option<&View>) -> Split<'t> {
        let mut spine = tree.all();
        spine.edges.retain(|(id, _)| id.stands_in_for().is_none());
        let entries = view
            .and_then(only_file)
            .map_or(&[][..], |file| file.map.entries());
        let mut absent: Vec<usize> = entries
            .iter()
            .filter_map(|entry| entry.ids[0].stands_in_for())
            .collect();
        if absent.is_empty() {
            absent.extend(window.absent());
        }
        Split {
            spine,
            pages: absent.into_iter().map(Placed::Absent).collect(),
        }
    }

    /// Makes pages of about `page_bytes` where it can. No page of `window` may be disturbed.
    pub fn of(tree: &'t Document, window: &Window, view: &View, page_bytes: usize) -> Split<'t> {
        let is_worth_it = |file: &&FileView| {
            let is_large = !window.is_whole() || file.text.len() >= LEAST_PAGES * page_bytes;
            is_large && file.scope.is_strict()
        };
        let divided = only_file(view).filter(is_worth_it).and_then(|file| {
            let units = units(file, window.pages(), page_bytes);
            Splitter::new(tree, file, &units, page_bytes).run(window, view)
        });
        divided.unwrap_or_else(|| Split::plain(tree, window, Some(view)))
    }
}

struct Splitter<'t, 'v> {
    tree: &'t Document,
    file: &'v FileView,
    units: &'v [Unit],
    page_bytes: usize,
    /// The unit of each open edge and run that has been looked at; none for the spine's.
    homes: HashMap<Id, Option<usize>>,
    /// Which units stay in the spine.
    is_pinned: Vec<bool>,
    /// For each unit, the last one that has to share its page.
    tied_to: Vec<usize>,
}

impl<'t, 'v> Splitter<'t, 'v> {
    fn new(tree: &'t Document, file: &'v FileView, units: &'v [Unit], page_bytes: usize) -> Self {
        let entries = file.map.entries();
        let is_pinned = |unit: &Unit| !unit.is_plain || unit.stands_in_for(entries).is_some();
        Splitter {
            tree,
            file,
            units,
            page_bytes,
            homes: HashMap::with_capacity_and_hasher(tree.pieces(), Default::default()),
            is_pinned: units.iter().map(is_pinned).collect(),
            tied_to: (0..units.len()).collect(),
        }
    }

    fn run(mut self, window: &Window, view: &View) -> Option<Split<'t>> {
        self.place_shown();
        self.place_unshown();
        self.pin_disputed(view);
        self.pin_out_of_order();
        let stretches = self.stretches();
        let split = self.divide(&stretches)?;
        self.is_independent(&split, &stretches, window, view)
            .then_some(split)
    }

    /// The open edge or the run that holds an id.
    fn piece(&self, id: Id) -> Id {
        self.tree.run_at(id).map_or(id, |run| run.first)
    }

    /// Keeps two things on one page, or else both in the spine.
    fn tie(&mut self, a: Option<usize>, b: Option<usize>) {
        match a.zip(b).map(|(a, b)| (a.min(b), a.max(b))) {
            Some((a, b))
                if self.units[b].text.start - self.units[a].text.start
                    <= LONGEST_TIE * self.page_bytes =>
            {
                self.tied_to[a] = self.tied_to[a].max(b);
            }
            _ => a
                .into_iter()
                .chain(b)
                .for_each(|unit| self.is_pinned[unit] = true),
        }
    }

    fn place_shown(&mut self) {
        let mut next = 0;
        for (index, entry) in self.file.map.entries().iter().enumerate() {
            next += usize::from(
                self.units
                    .get(next)
                    .is_some_and(|unit| unit.entries.end <= index),
            );
            let home = self
                .units
                .get(next)
                .filter(|unit| unit.entries.contains(&index))
                .map(|_| next);
            for &id in &entry.ids {
                // The view may have taken one run apart.
                let earlier = *self.homes.entry(self.piece(id)).or_insert(home);
                if earlier != home {
                    self.tie(earlier, home);
                }
            }
        }
    }

    /// The unit of a piece that may not show: that of the nearest edge above it that does. The label
    /// of an insertion among units goes with what was inserted.
    fn home(&mut self, id: Id) -> Option<usize> {
        let (mut path, mut id) = (Vec::new(), Some(self.piece(id)));
        let home = loop {
            let Some(piece) = id else { break None };
            if let Some(&known) = self.homes.get(&piece) {
                break known;
            }
            // Until it is known, which also ends a cycle.
            self.homes.insert(piece, None);
            path.push(piece);
            let edge = self.tree.edge(piece);
            let member = edge.and_then(|edge| self.first_member(edge));
            let parent = match edge {
                Some(edge) => edge.place().map(|place| place.value.at.parent),
                None => self.tree.run_at(piece).map(|run| run.at.parent),
            };
            id = member.or(parent);
        };
        self.homes
            .extend(path.into_iter().map(|piece| (piece, home)));
        home
    }

    fn pieces_in(&self, span: Span) -> impl Iterator<Item = Id> + use<'t> {
        let edges = self.tree.edges_in(span).map(|(id, _)| id);
        edges.chain(self.tree.runs_in(span).map(|run| run.first))
    }

    fn first_member(&self, slot: &Edge<Node>) -> Option<Id> {
        let members = &slot.label()?.value.passage()?.members;
        let mut pieces = members.iter().flat_map(|&span| self.pieces_in(span));
        pieces.find(|piece| self.homes.get(piece).is_some_and(Option::is_some))
    }

    /// Finds a home for every piece, and ties together what the view reads together. Elements that
    /// were inserted show alike whatever their neighbours are, so those are not tied; the page
    /// remembers them instead, for when one of them moves.
    fn place_unshown(&mut self) {
        let tree = self.tree;
        for run in tree.runs() {
            self.home(run.first);
        }
        for (id, edge) in tree.edges() {
            let (home, mut read) = (self.home(id), Vec::new());
            for fact in &edge.labels {
                let is_insertion = fact
                    .value
                    .passage()
                    .is_some_and(|it| !it.prose && it.covers.is_empty());
                if !is_insertion {
                    label_mentions(&fact.value, |span| read.push(span));
                }
            }
            // A place under a large element is always there to be read.
            let parents = edge.places.iter().map(|place| place.value.at.parent);
            for parent in parents.filter(|&parent| tree.edge(parent).is_some()) {
                if let Some(other) = self.home(parent).filter(|&other| Some(other) != home) {
                    self.tie(home, Some(other));
                }
            }
            for piece in read
                .into_iter()
                .flat_map(|span| self.pieces_in(span))
                .collect::<Vec<_>>()
            {
                let other = self.home(piece);
                if other != home {
                    self.tie(home, other);
                }
            }
        }
    }

    /// Every conflict is in the spine, so that every window lists it.
    fn pin_disputed(&mut self, view: &View) {
        let disputed = disputed(view);
        for (unit, is_pinned) in self.units.iter().zip(&mut self.is_pinned) {
            *is_pinned |= touches(&disputed, &unit.text);
        }
        for conflict in &view.conflicts {
            let remedies = conflict
                .versions
                .iter()
                .flat_map(|version| &version.take)
                .chain(&conflict.keep);
            let removed = remedies.filter_map(|remedy| match remedy {
                Remedy::Remove(target) => Some(*target),
                _ => None,
            });
            for target in conflict.hidden().chain(removed) {
                let home = self.home(target.edge());
                self.tie(home, None);
            }
        }
    }

    /// A stand-in has one key, so pages must follow each other in the order of their keys.
    fn pin_out_of_order(&mut self) {
        let entries = self.file.map.entries();
        let key = |unit: &Unit| &entries[unit.entries.start].at.key;
        let is_content =
            |&(_, unit): &(usize, &Unit)| self.file.text[unit.text.clone()].starts_with('<');
        let units: Vec<_> = self.units.iter().enumerate().filter(is_content).collect();
        let mut highest: HashMap<Id, &Key> = HashMap::default();
        for &(index, unit) in &units {
            let high = highest.entry(unit.parent).or_insert(key(unit));
            self.is_pinned[index] |= key(unit) < *high;
            *high = key(unit).max(*high);
        }
        let mut lowest: HashMap<Id, &Key> = HashMap::default();
        for &(index, unit) in units.iter().rev() {
            let low = lowest.entry(unit.parent).or_insert(key(unit));
            self.is_pinned[index] |= key(unit) > *low;
            *low = key(unit).min(*low);
        }
    }

    /// The units of each page. Where a page ends depends on the ids there, so that two states of a
    /// document share most of their pages however each was arrived at.
    fn stretches(&self) -> Vec<Range<usize>> {
        let (units, entries) = (self.units, self.file.map.entries());
        let follows = |index: usize| {
            units[index - 1].entries.end == units[index].entries.start
                && units[index - 1].parent == units[index].parent
        };
        let (mut stretches, mut start) = (Vec::<Range<usize>>::new(), 0);
        while start < units.len() {
            let (mut end, mut next) = (start + 1, start);
            while next < end {
                end = end.max(self.tied_to[next] + 1);
                next += 1;
            }
            let group = std::mem::replace(&mut start, end)..end;
            if self.is_pinned[group.clone()].contains(&true) || !(group.start + 1..end).all(follows)
            {
                continue;
            }
            let (id, size) = (
                entries[units[group.start].entries.start].ids[0],
                units[group.start].text.len(),
            );
            let may_begin =
                chain(id.site.0, id.counter) % (self.page_bytes as u64 / 2).max(1) < size as u64;
            let takes_it = |last: &&mut Range<usize>| {
                let held = units[last.end - 1].text.end - units[last.start].text.start;
                let is_full =
                    held >= 2 * self.page_bytes || (may_begin && held >= self.page_bytes / 2);
                last.end == group.start && follows(group.start) && !is_full
            };
            match stretches.last_mut().filter(takes_it) {
                Some(last) => last.end = end,
                None => stretches.push(group),
            }
        }
        stretches
    }

    fn text_of(&self, stretch: &Range<usize>) -> Range<usize> {
        self.units[stretch.start].text.start..self.units[stretch.end - 1].text.end
    }

    fn divide(&self, stretches: &[Range<usize>]) -> Option<Split<'t>> {
        // The last part is the spine.
        let mut part_of = vec![stretches.len(); self.units.len()];
        for (part, stretch) in stretches.iter().enumerate() {
            part_of[stretch.clone()].fill(part);
        }
        let part = |id: Id| self.homes[&id].map_or(stretches.len(), |unit| part_of[unit]);
        let mut parts: Vec<Pieces<Node>> =
            (0..=stretches.len()).map(|_| Pieces::default()).collect();
        for (id, edge) in self
            .tree
            .edges()
            .filter(|(id, _)| id.stands_in_for().is_none())
        {
            parts[part(id)].edges.push((id, edge));
        }
        for run in self.tree.runs() {
            parts[part(run.first)].runs.push((run.first, run));
        }
        let spine = parts.pop()?;
        let summarise = |(pieces, stretch): (Pieces<'t, Node>, &Range<usize>)| {
            let (first, range, text) = (
                &self.units[stretch.start],
                self.text_of(stretch),
                &self.file.text,
            );
            let page = Page::of_facts(first.parent, &pieces)?
                .with_text([lead(text, range.start), &text[range]], first.context)?;
            Some((stretch.start, Placed::New(Box::new(page), pieces)))
        };
        let mut pages: Vec<_> = parts
            .into_par_iter()
            .zip(stretches)
            .map(summarise)
            .collect::<Option<_>>()?;
        let absent = |(index, unit): (usize, &Unit)| {
            Some((
                index,
                Placed::Absent(unit.stands_in_for(self.file.map.entries())?),
            ))
        };
        pages.extend(self.units.iter().enumerate().filter_map(absent));
        pages.sort_by_key(|&(unit, _)| unit);
        Some(Split {
            spine,
            pages: pages.into_iter().map(|(_, page)| page).collect(),
        })
    }

    /// Whether the spine alone, with a stand-in for each new page, shows and lists what it does with
    /// those pages. The rules above aim at that; this is what vouches for it.
    fn is_independent(
        &self,
        split: &Split,
        stretches: &[Range<usize>],
        window: &Window,
        view: &View,
    ) -> bool {
        let mut pages = window.pages().to_vec();
        let mut found = vec![None; pages.len()];
        let mut spine = split.spine.to_tree();
        for placed in &split.pages {
            let index = match placed {
                Placed::Absent(index) => *index,
                Placed::New(page, _) => {
                    pages.push((**page).clone());
                    pages.len() - 1
                }
            };
            spine.insert(pages[index].stand_in(index));
        }
        found.extend(stretches.iter().map(|stretch| Some(self.text_of(stretch))));
        let alone = View::of(&spine);

        only_file(&alone).is_some_and(|file| file.text == reduce(&self.file.text, &pages, &found))
            && conflict_ids(&alone) == conflict_ids(view)
    }
}
