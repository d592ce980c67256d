//! Deciding, for each record that this site edited and another deleted, what to write where.

use std::ops::Range;

use super::homes::{Hashed, Home, Homes, Newness, Place};
use crate::crdt::{Id, SiteId, Span};
use crate::diff::align::{Alignment, squeezed};
use crate::diff::elements::Elements;
use crate::diff::merge::{OURS, THEIRS, merge_parts};
use crate::syntax::{Kind, Mode, Rules};
use crate::view::{Conflict, ConflictKind, FileView, Remedy, Target, Version};

/// How many of a record's siblings are looked for in a file, to tell a copy from a move.
const SIBLINGS_ASKED: usize = 16;

/// The file that the records left.
#[derive(Clone, Copy)]
pub struct Origins<'a> {
    /// Before this site's edits, and with them.
    pub base: &'a FileView,
    pub had: &'a FileView,
    /// Among the places: the file as it is now, or else this site's copy of it if it was deleted.
    pub now: Option<usize>,
    pub stand_in: Option<usize>,
    /// The document's conflicts now.
    pub conflicts: &'a [Conflict],
    /// The ids that have been deleted elsewhere, as far as that is known.
    pub deleted: &'a [Span],
    /// Those that this site had deleted. Others' saves that had arrived earlier are in `had` too,
    /// and are theirs to carry.
    pub own_deleted: &'a [Span],
    /// Those that this site has taken into its copy of a deleted file, whoever had added them.
    pub rescued: &'a [Span],
    /// Whether this site also added to other files, so that what it deleted here may have gone there.
    pub may_have_moved: bool,
    /// Whether the deletion has only just arrived.
    pub is_new: bool,
    /// The records that have been seen to before, or that the deletion spared.
    pub done: &'a [Id],
    /// Whether an edge was deleted in the same pull, but by somebody who had this site's edits.
    pub is_meant_to_go: &'a dyn Fn(Id) -> bool,
    /// Whether somebody has taken a save of this document back since.
    pub has_undo: bool,
    /// The ids that this working copy has had, the present one last.
    pub own: &'a [SiteId],
    /// Whether an edge had arrived when this site last edited the document.
    pub had_at_last_edit: &'a dyn Fn(Id) -> bool,
    pub newness: &'a dyn Fn(Id) -> Newness,
    pub rules: &'a Rules,
}

/// New text for a range of one of the places, with the conflicts that are in it.
pub struct Rewrite {
    pub place: usize,
    pub range: Range<usize>,
    pub text: String,
    pub conflicts: Vec<Conflict>,
}

#[derive(Default)]
pub struct Carried {
    pub rewrites: Vec<Rewrite>,
    /// The listed versions, or the copy of the file, that are no longer needed.
    pub withdrawn: Vec<Target>,
    /// The records that have been seen to, and what the deletion spared.
    pub done: Vec<Id>,
    /// The edited records that have not turned up, and of those the ones that are listed.
    pub waiting: usize,
    pub listed: Vec<Id>,
    /// Whether all this holds only if the files were whole, and not windows on what has changed.
    pub needs_whole: bool,
}

pub(super) struct Carrier<'a> {
    pub origins: &'a Origins<'a>,
    pub base: &'a Hashed<'a>,
    had: &'a Hashed<'a>,
    pub places: &'a [Hashed<'a>],
    pub given: &'a [Place<'a>],
    pub homes: Homes<'a>,
    /// The additions, as elements of `had`, that are now in their new homes.
    placed: Vec<usize>,
    pub carried: Carried,
}

pub fn carry(origins: &Origins, places: &[Place]) -> Carried {
    with_carrier(origins, places, |carrier| {
        carrier.spared_records();
        carrier.edited_records();
        carrier.edited_words();
        carrier.removed_records();
    })
}

pub(super) fn with_carrier(
    origins: &Origins,
    places: &[Place],
    work: impl FnOnce(&mut Carrier),
) -> Carried {
    let (base, had) = (Elements::of(origins.base), Elements::of(origins.had));
    let elements: Vec<Elements> = places
        .iter()
        .map(|place| Elements::of(place.file))
        .collect();
    let hashed: Vec<Hashed> = elements
        .iter()
        .map(|it| Hashed::of(it, origins.rules))
        .collect();
    let (base, had) = (
        Hashed::of(&base, origins.rules),
        Hashed::of(&had, origins.rules),
    );
    let is_source = places.iter().map(|place| place.is_source).collect();
    let mut carrier = Carrier {
        origins,
        base: &base,
        had: &had,
        places: &hashed,
        given: places,
        homes: Homes::new(&base, &hashed, is_source, origins.newness),
        placed: Vec::new(),
        carried: Carried::default(),
    };
    work(&mut carrier);
    let (has_counted, mut carried) = (carrier.homes.has_counted(), carrier.carried);
    carried.needs_whole =
        has_counted || !carried.rewrites.is_empty() || !carried.withdrawn.is_empty();
    carried
}

impl<'a> Carrier<'a> {
    fn now(&self) -> Option<&'a Elements<'a>> {
        Some(self.places[self.origins.now?].elements)
    }

    fn own_site(&self) -> SiteId {
        *self.origins.own.last().expect("a working copy has an id")
    }

    pub fn survives(&self, id: Id) -> bool {
        self.now().is_some_and(|now| now.offset(id).is_some())
    }

    /// Whether an edge was deleted by somebody who may not have had this site's edits.
    fn is_displaced(&self, id: Id) -> bool {
        !self.survives(id) && !(self.origins.is_meant_to_go)(id)
    }

    /// Whether this site had deleted an element of the base.
    fn is_deleted_here(&self, element: usize) -> bool {
        self.base.elements.id(element).is_some_and(|id| {
            self.had.elements.offset(id).is_none()
                && Span::any_contains(self.origins.own_deleted, id)
        })
    }

    /// Whether an element is an addition that only this site can carry.
    fn is_added_here(&self, had: usize) -> bool {
        let mut twins = self
            .had
            .elements
            .edges(had)
            .into_iter()
            .flat_map(|it| it.ids);
        let Origins { own, rescued, .. } = *self.origins;
        twins.any(|id| own.contains(&id.site) || Span::any_contains(rescued, id))
    }

    /// Whether this site may have edited an element that another had added after the base.
    fn is_edited_here(&self, had: usize) -> bool {
        let id = self.had.elements.id(had);
        id.is_none_or(|id| (self.origins.had_at_last_edit)(id))
    }

    /// Whether another site has put a record that was added after the base, as it is, somewhere else.
    fn has_gone_along(&self, had: usize) -> bool {
        let copies = self.homes.named(self.had.hash(had));
        self.had.key(had).is_some() && copies.iter().any(|home| home.newness != Newness::Own)
    }

    fn in_base(&self, had: usize) -> Option<usize> {
        self.base.elements.find(self.had.elements.id(had)?)
    }

    pub fn rewrite(&mut self, place: usize, range: Range<usize>, text: String) {
        let conflicts = Vec::new();
        self.carried.rewrites.push(Rewrite {
            place,
            range,
            text,
            conflicts,
        });
    }

    /// The places of the conflicts inside an element, counted from its start.
    fn conflicts_in(&self, place: usize, element: usize) -> Vec<Range<usize>> {
        let whole = self.places[place].elements.range(element);
        let inside = self.given[place]
            .contested
            .iter()
            .filter(|at| whole.start <= at.start && at.start < whole.end && at.end <= whole.end);
        inside
            .map(|at| at.start - whole.start..at.end - whole.start)
            .collect()
    }

    /// An element that holds a conflict stays, since the versions that are set aside would go with it.
    pub fn remove(&mut self, place: usize, element: usize) {
        if self.conflicts_in(place, element).is_empty() {
            self.rewrite(
                place,
                self.places[place].elements.with_lead(element),
                String::new(),
            );
        }
    }

    /// Deletes from its new home a record that this site had deleted. As within one file, the move
    /// is listed. A record that this site may have moved too is left alone.
    fn delete_moved(&mut self, record: usize, home: Home) {
        let there = self.places[home.place].elements;
        let Some(edges) = there
            .edges(home.element)
            .filter(|_| !self.homes.has_own(record))
        else {
            return;
        };
        if !self.conflicts_in(home.place, home.element).is_empty() {
            return;
        }
        let range = there.with_lead(home.element);
        let source = there.outline.slice(range.clone()).to_owned();
        let moved = Version {
            text: Some(source.trim().to_owned()),
            take: vec![Remedy::Restore(edges.at, Mode::Content, source)],
            ..Version::hidden(edges.ids[0].site, Vec::new())
        };
        let versions = vec![Version::shown(Some(self.own_site())), moved];
        let conflict = Conflict {
            at: Some(0..0),
            ..Conflict::new(ConflictKind::Delete, Id::ROOT, versions)
        };
        self.carried.rewrites.push(Rewrite {
            place: home.place,
            range,
            text: String::new(),
            conflicts: vec![conflict],
        });
    }

    /// This site's versions in the conflicts that list edits as lost to a deletion.
    fn listings(&self) -> impl Iterator<Item = (Id, Target)> + use<'a> {
        let Origins { conflicts, own, .. } = *self.origins;
        let lost = conflicts
            .iter()
            .filter(|it| it.kind == ConflictKind::Delete);
        let targets = lost.flat_map(|it| it.hidden().map(|target| (it.about, target)));
        targets
            .filter(|(_, target)| matches!(target, Target::Subtree(id) if own.contains(&id.site)))
    }

    /// The element of the base that this site has changed into one of `had`.
    fn before_edit(&self, had: usize) -> Option<usize> {
        self.in_base(had)
            .filter(|&base| self.base.hash(base) != self.had.hash(had))
    }

    /// Notes the edited elements and the file as done if the deletion spared them. A later deletion
    /// either knows of the edits and means them to go, or is followed in its own right.
    fn spared_records(&mut self) {
        if self.origins.is_new {
            let had = self.had.elements;
            let edited = had.all().filter(|&it| self.before_edit(it).is_some());
            let ids = edited.filter_map(|it| had.id(it));
            let mut spared: Vec<Id> = ids.filter(|&id| !self.is_displaced(id)).collect();
            let file = had.file.ids[0];
            let is_file_spared = self.origins.now.is_some() || (self.origins.is_meant_to_go)(file);
            spared.extend(is_file_spared.then_some(file));
            self.carried.done.append(&mut spared);
        }
    }

    /// Sees to each element that is gone although its parent is not, and that this site had changed.
    fn edited_records(&mut self) {
        let (had, mut element) = (self.had.elements, 0);
        let listings: Vec<(Id, Target)> = self.listings().collect();
        while had.all().contains(&element) {
            let Some(id) = had.id(element).filter(|&id| self.is_displaced(id)) else {
                element += 1;
                continue;
            };
            let edited = self.before_edit(element);
            if let Some(base) = edited.filter(|_| !self.origins.done.contains(&id)) {
                let first = self.carried.rewrites.len();
                let is_whole = self.carry_record(base, element);
                let listed = listings
                    .iter()
                    .filter(|(about, _)| *about == id)
                    .map(|it| it.1);
                if self.carried.rewrites.len() == first {
                    self.carried.waiting += 1;
                } else {
                    self.carried.done.push(id);
                    self.carried.withdrawn.extend(listed.filter(|_| is_whole));
                    self.withdraw_copy(element, first, is_whole);
                }
            }
            element = had.after(element);
        }
    }

    /// Merges the edit into the record's new home. If it has none, its parts may each have one, as
    /// when the file is split. Returns whether all that this site typed has found a place.
    fn carry_record(&mut self, top: usize, edited: usize) -> bool {
        let (mut pending, mut is_whole) = (vec![(top, edited)], true);
        while let Some((base, had)) = pending.pop() {
            let home = self.homes.find(base, base == top, false);
            if let Some(home) = home.filter(|home| !self.is_copied_file(top, home.place)) {
                let edit = (self.own_site(), self.had.elements.text(had));
                is_whole &= self.merge_into(home, base, edit);
                continue;
            }
            is_whole &= self.base.own_parts(base) == self.had.own_parts(had);
            let children: Vec<usize> = self.had.elements.children(had).collect();
            for (index, &child) in children.iter().enumerate() {
                match self.in_base(child) {
                    _ if self
                        .had
                        .elements
                        .id(child)
                        .is_some_and(|id| self.survives(id)) => {}
                    Some(was) if self.base.hash(was) == self.had.hash(child) => {}
                    Some(was) => pending.push((was, child)),
                    None => {
                        let is_ours = self.is_added_here(child);
                        let is_placed = match is_ours {
                            true => self.insert_beside(top, &children, index),
                            false => self.has_gone_along(child),
                        };
                        self.placed.extend(is_placed.then_some(child));
                        is_whole &= is_placed || !(is_ours || self.is_edited_here(child));
                    }
                }
            }
            for child in self.base.elements.children(base) {
                let home = (self.origins.is_new && self.is_deleted_here(child))
                    .then(|| self.homes.find(child, false, false))
                    .flatten();
                if let Some(home) =
                    home.filter(|home| home.is_exact && !self.is_copied_file(top, home.place))
                    && !self.homes.has_own(child)
                {
                    match self.origins.may_have_moved {
                        true => self.delete_moved(child, home),
                        false => self.remove(home.place, home.element),
                    }
                }
            }
        }
        is_whole
    }

    /// Whether a place also got the record's siblings that stayed. It is then a copy of the file,
    /// such as a backup or the start of a translation, and not where the record was moved to.
    pub fn is_copied_file(&self, record: usize, place: usize) -> bool {
        let base = self.base.elements;
        let name = |element: usize| base.outline.name(base.token(element));
        let siblings = base
            .parent(record)
            .into_iter()
            .flat_map(|parent| base.children(parent));
        let stayed = siblings.filter(|&it| {
            name(it) == name(record) && base.id(it).is_some_and(|id| self.survives(id))
        });
        let copied: Vec<bool> = stayed
            .take(SIBLINGS_ASKED)
            .map(|it| self.homes.has_copy(self.base.hash(it), place))
            .collect();
        Some(place) != self.origins.now
            && 2 * copied.iter().filter(|&&it| it).count() > copied.len()
    }

    /// Merges what an editor has made of an element of the base into its new home.
    pub fn merge_into(&mut self, home: Home, base: usize, edit: (SiteId, &str)) -> bool {
        let (editor, edited) = edit;
        let there = self.places[home.place].elements;
        let texts = [
            self.base.elements.text(base),
            edited,
            there.text(home.element),
        ];
        let Some((text, mut conflicts)) = merge_parts(texts, self.origins.rules) else {
            return false;
        };
        let alignment = Alignment::of(texts[2], &text);
        let is_overwritten = |at: &Range<usize>| {
            let now = text.get(alignment.follow(at.clone())).map(squeezed);
            !at.is_empty() && now != texts[2].get(at.clone()).map(squeezed)
        };
        if self
            .conflicts_in(home.place, home.element)
            .iter()
            .any(is_overwritten)
        {
            return false;
        }
        let mover = there.id(home.element).map(|id| id.site);
        for version in conflicts
            .iter_mut()
            .flat_map(|conflict| &mut conflict.versions)
        {
            // The ids of the merge mean nothing here, so a version can only be taken as text.
            let is_name = |remedy: &Remedy| matches!(remedy, Remedy::Relabel(_, label) if label.kind() == Some(Kind::Element));
            let is_text =
                !version.shown && version.parent.is_none() && !version.take.iter().any(is_name);
            let take = version.text.clone().filter(|_| is_text).map(Remedy::Splice);
            (version.take, version.parent, version.hidden) =
                (Vec::from_iter(take), None, Vec::new());
            version.site = match version.site {
                Some(OURS) => Some(editor),
                Some(THEIRS) => mover,
                _ => None,
            };
        }
        let (place, range) = (home.place, there.range(home.element));
        self.carried.rewrites.push(Rewrite {
            place,
            range,
            text,
            conflicts,
        });
        true
    }

    /// Puts an element that this site added after the sibling before it, or before the one after
    /// it, wherever that has gone.
    fn insert_beside(&mut self, top: usize, siblings: &[usize], index: usize) -> bool {
        let home_of = |sibling: &usize| self.homes.find(self.in_base(*sibling)?, false, false);
        let is_old = |sibling: &&usize| self.in_base(**sibling).is_some();
        let before = siblings[..index].iter().rfind(is_old).and_then(home_of);
        let after = || siblings[index..].iter().find(is_old).and_then(home_of);
        let Some(home) = before
            .or_else(after)
            .filter(|home| !self.is_copied_file(top, home.place))
        else {
            return false;
        };
        if self
            .homes
            .has_copy(self.had.hash(siblings[index]), home.place)
        {
            return true;
        }
        let there = self.places[home.place].elements;
        let key = self.had.key(siblings[index]);
        let mut rivals = key.into_iter().flat_map(|key| self.homes.named(key));
        // The mover's own new record may have the same counted id, so the key is not enough.
        let is_rival = |it: &&Home| {
            it.place == home.place
                && it.newness != Newness::Own
                && there.parent(it.element) == there.parent(home.element)
                && self
                    .had
                    .is_much_like(siblings[index], &self.places[it.place], it.element)
        };
        if let Some(&rival) = rivals.find(is_rival) {
            return self.replace_rival(rival, siblings[index]);
        }
        let (whole, start) = (
            there.with_lead(home.element),
            there.range(home.element).start,
        );
        let at = if before.is_some() {
            whole.end
        } else {
            whole.start
        };
        let text = [
            there.outline.slice(whole.start..start),
            self.had.elements.text(siblings[index]),
        ]
        .concat();
        self.rewrite(home.place, at..at, text);
        true
    }

    /// A record's author has carried it without what this site changed in it. Nothing here says which
    /// differences are whose edits, so theirs is listed.
    fn replace_rival(&mut self, rival: Home, had: usize) -> bool {
        let there = self.places[rival.place].elements;
        let is_free = self.conflicts_in(rival.place, rival.element).is_empty();
        let Some(id) = there.id(rival.element).filter(|_| is_free) else {
            return false;
        };
        let [text, theirs] =
            [self.had.elements.text(had), there.text(rival.element)].map(str::to_owned);
        let ours = Version {
            text: Some(text.clone()),
            ..Version::shown(Some(self.own_site()))
        };
        let theirs = Version {
            text: Some(theirs.clone()),
            take: vec![Remedy::Splice(theirs)],
            ..Version::hidden(id.site, Vec::new())
        };
        let conflict = Conflict {
            at: Some(0..text.len()),
            ..Conflict::new(ConflictKind::Change, Id::ROOT, vec![ours, theirs])
        };
        self.carried.rewrites.push(Rewrite {
            place: rival.place,
            range: there.range(rival.element),
            text,
            conflicts: vec![conflict],
        });
        true
    }

    /// Takes away the copy that shows of a deleted record or file, so that nothing is there twice.
    /// The record's rewrites are those from `first` on.
    fn withdraw_copy(&mut self, record: usize, first: usize, is_whole: bool) {
        if let Some(place) = self.origins.stand_in {
            let copy = self.places[place].elements;
            if is_whole && self.given[place].contested.is_empty() {
                return self
                    .carried
                    .withdrawn
                    .extend(copy.file.ids.iter().copied().map(Target::Subtree));
            }
            // The copy has the text that this site had, so its elements are numbered alike.
            let mut element = 1;
            while copy.all().contains(&element) {
                let home = self
                    .in_base(element)
                    .and_then(|base| self.homes.find(base, false, false));
                let has_left = home.is_some() || self.placed.contains(&element);
                if has_left {
                    self.remove(place, element);
                }
                element = if has_left {
                    copy.after(element)
                } else {
                    element + 1
                };
            }
        } else if let Some((place, now)) = self.origins.now.zip(self.now()).filter(|_| is_whole) {
            // `edit-beats-delete` has put it back.
            let is_copy = |element: &usize| {
                let is_own = now.id(*element).is_some_and(|id| {
                    self.origins.own.contains(&id.site) && self.had.elements.offset(id).is_none()
                });
                is_own && self.places[place].hash(*element) == self.had.hash(record)
            };
            let is_apart = |element: &usize| {
                let mut others = self.carried.rewrites[first..].iter();
                others.all(|it| it.place != place || !it.range.contains(&now.range(*element).start))
            };
            if let Some(copy) = now.all().find(is_copy).filter(is_apart) {
                self.remove(place, copy);
            }
        }
    }

    /// Words that this site edited and another deleted are back if their paragraph now merges cleanly.
    fn edited_words(&mut self) {
        let mut paragraphs: std::collections::BTreeMap<Option<usize>, Vec<Target>> =
            Default::default();
        for (about, target) in self.listings() {
            let had = self.had.elements;
            if self.carried.withdrawn.contains(&target) {
                continue;
            } else if let Some(offset) = had.offset(about) {
                self.carried.listed.push(about);
                self.carried.waiting += 1;
                let is_word = had.find(about).is_none();
                paragraphs
                    .entry(had.around(offset))
                    .or_default()
                    .extend(is_word.then_some(target));
            }
        }
        let Some((place, now)) = self
            .origins
            .now
            .zip(self.now())
            .filter(|_| self.origins.has_undo)
        else {
            return;
        };
        for (paragraph, targets) in paragraphs
            .into_iter()
            .filter(|(_, targets)| !targets.is_empty())
        {
            let range_in = |elements: &Elements| match paragraph {
                Some(paragraph) => {
                    Some(elements.range(elements.find(self.had.elements.id(paragraph)?)?))
                }
                None => Some(0..elements.file.text.len()),
            };
            let text_in =
                |elements: &'a Elements| Some(elements.outline.slice(range_in(elements)?));
            let merged = (|| {
                let texts = [
                    text_in(self.base.elements)?,
                    text_in(self.had.elements)?,
                    text_in(now)?,
                ];
                let is_edited = squeezed(texts[0]) != squeezed(texts[1]);
                merge_parts(texts, self.origins.rules)
                    .filter(|(_, conflicts)| is_edited && conflicts.is_empty())
            })();
            if let Some(((text, _), range)) = merged.zip(range_in(now)) {
                self.rewrite(place, range, text);
                self.carried.withdrawn.extend(targets);
            }
        }
    }

    /// Deletes the records that this site deleted and another moved to another file.
    fn removed_records(&mut self) {
        let (base, mut element) = (self.base.elements, 0);
        while base.all().contains(&element) && self.origins.is_new {
            let Some(id) = base.id(element).filter(|_| self.is_deleted_here(element)) else {
                element += 1;
                continue;
            };
            let parent = base.parent(element).and_then(|it| base.id(it));
            let has_parent = parent.is_some_and(|it| self.survives(it));
            let is_moved = |home: &Home| {
                (home.newness == Newness::Likely || Span::any_contains(self.origins.deleted, id))
                    && !(self.origins.is_meant_to_go)(id)
                    && Some(home.place) != self.origins.now
                    && !self.is_copied_file(element, home.place)
            };
            let theirs = has_parent.then(|| self.homes.find(element, true, false));
            if let Some(theirs) = theirs.flatten().filter(is_moved) {
                self.delete_moved(element, theirs);
            }
            element = base.after(element);
        }
    }
}
