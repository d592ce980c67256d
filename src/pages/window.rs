//! Which pages of a document are loaded, and which more a change needs.

use std::collections::BTreeSet;
use std::ops::Range;

use super::page::{edge_mentions, hash_of, label_mentions, overlap};
use super::units::{lead, units};
use super::{PAGE_BYTES, Page};
use crate::crdt::{Id, Op, Position, Span};
use crate::view::{ConflictKind, Document, FileKind, FileView, Node, Part, View};

/// The pages of one state of a document, in the order of the text.
#[derive(Debug, Clone, Default)]
pub struct Window {
    pages: Vec<Page>,
    is_loaded: Vec<bool>,
}

/// What some operations reach.
#[derive(Default)]
struct Reach<'o> {
    named: Vec<Span>,
    /// Where they put something, with what its author had there if it is an addition.
    places: Vec<(&'o Position, Option<&'o [Id]>)>,
    /// Whether they change how the whole text is read.
    is_global: bool,
}

impl<'o> Reach<'o> {
    fn of(ops: &'o [Op<Node>]) -> Reach<'o> {
        let mut reach = Reach::default();
        for op in ops {
            op.dependences(|id| reach.named.push(Span::one(id)));
            match op {
                Op::Add { at, label } => {
                    reach.places.push((at, None));
                    label_mentions(label, |span| reach.named.push(span));
                }
                Op::AddRun { at, origin, .. } => {
                    reach
                        .places
                        .push((at, Some(origin.seen.as_deref().unwrap_or_default())));
                }
                Op::Del { born, .. } => reach.named.extend(born),
                Op::ChLab { label, .. } => label_mentions(label, |span| reach.named.push(span)),
                Op::Move { place, .. } => reach.places.push((&place.at, None)),
                Op::Lay { layout, .. } => {
                    let global = [Part::Encoding, Part::Scope, Part::Renaming];
                    reach.is_global |= global.iter().any(|&part| part as u8 == layout.part);
                }
                Op::LayRun { of, len, .. } => reach.named.push(Span {
                    first: of.edge,
                    len: *len,
                }),
            }
        }
        reach.named = Span::coalesce(reach.named);
        reach
    }
}

/// The one XML file of a view, if that is all that it shows.
pub(super) fn only_file(view: &View) -> Option<&FileView> {
    // An old name may be in use in any page.
    let is_renamed = view
        .conflicts
        .iter()
        .any(|conflict| conflict.kind == ConflictKind::Rename);
    match &view.files[..] {
        [file] if file.body.kind == FileKind::Xml && !is_renamed => Some(file),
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

    /// Puts a page's facts in place of its stand-in.
    pub fn load(&mut self, tree: &mut Document, index: usize, facts: Document) {
        tree.remove_stand_in(Id::stand_in(index));
        tree.absorb(facts);
        self.is_loaded[index] = true;
    }

    /// The pages to load before `author`'s operations run on `tree`. Loading them can call for more.
    pub fn needed_by(&self, tree: &Document, author: Id, ops: &[Op<Node>]) -> Vec<usize> {
        if self.is_whole() {
            return Vec::new();
        }
        let reach = Reach::of(ops);
        if reach.is_global {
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
        for (at, seen) in reach
            .places
            .into_iter()
            .filter(|(at, _)| parents.contains(&at.parent))
        {
            needed.extend(self.beside(at));
            needed.extend(
                seen.into_iter()
                    .flat_map(|seen| self.rivals(at.parent, author, seen)),
            );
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
    fn rivals(&self, parent: Id, author: Id, seen: &[Id]) -> Vec<usize> {
        let had = |id: &Id| {
            id.site == author.site || seen.iter().any(|last| last.site == id.site && id <= last)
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

    /// The text of each loaded page, from the view of this window in the state that it was stored
    /// in. `facts` are theirs, and `spine` is the text with none loaded. Gives nothing unless the
    /// pages are just what they are said to be.
    pub fn texts<'v>(
        &self,
        view: &'v View,
        spine: &str,
        facts: &[Document],
    ) -> Option<Vec<&'v str>> {
        let file = only_file(view)?;
        let loaded = (0..self.pages.len()).filter(|&index| self.is_loaded[index]);
        let (mut texts, mut at, mut rest) = (Vec::new(), 0, spine);
        for (index, facts) in loaded.zip(facts) {
            let page = &self.pages[index];
            let (before, after) = rest.split_once(&format!("<{}/>", page.name(index)))?;
            let start = at + before.len();
            let text = file.text.get(start..start + page.size())?;
            let is_same =
                file.text.get(at..start) == Some(before) && hash_of(text.as_bytes()) == page.hash;
            let found = Page::of(
                page.parent,
                &facts.all(),
                [lead(&file.text, start), text],
                page.context,
            );
            texts.push((is_same && found.as_ref() == Some(page)).then_some(text)?);
            (at, rest) = (start + page.size(), after);
        }
        (file.text[at..] == *rest).then_some(texts)
    }
}

/// The stretches of the text that conflicts are about, in order and apart from each other.
pub(super) fn disputed(view: &View) -> Vec<Range<usize>> {
    let mut places: Vec<_> = view
        .conflicts
        .iter()
        .filter_map(|conflict| conflict.at.clone())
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
