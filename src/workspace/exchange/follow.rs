//! After an arrival, carrying this site's edits to where the records that they were of have gone.
//!
//! `diff::carry` compares the texts. This finds in the journal which files to give it. Without the
//! journal nothing is carried, and the edit stays listed as lost to a deletion.

use std::collections::{BTreeMap, BTreeSet};

use super::Exchange;
use super::displaced::Displaced;
use crate::crdt::{DocId, Id, Op, SiteId, Span};
use crate::diff::{Carried, Draft, Newness, Origins, Place, Rewrite, carry, unite_doubles};
use crate::store::{DocChange, Entry, EntryId, Event};
use crate::syntax::Kind;
use crate::view::{FileView, Node, Target, View};
use crate::workspace::replica::{CARRY, brings_back};
use crate::workspace::{Note, Result};

/// What the store calls the list of [`Displaced`] edits, and how long that may be.
const DISPLACED: &str = "displaced edits";
const MOST_DISPLACED: usize = 256;
/// How many spare copies of one record a pull unites.
const MOST_COPIES: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Edits,
    Doubles,
}

/// Whether an operation may add an element. An edit of words or values brings no record back.
pub(super) fn adds_markup(op: &Op<Node>) -> bool {
    match op {
        Op::AddRun { source, .. } => source.contains('<'),
        Op::Add { label, .. } => label.kind() == Some(Kind::Element),
        _ => false,
    }
}

/// What the journal says of the time since a displaced edit.
#[derive(Default)]
struct Since {
    /// The ids that have been made, sorted.
    spans: Vec<(Span, Newness)>,
    /// The documents that may have gained a record.
    docs: BTreeSet<DocId>,
    /// Whether this site added to another of them before the arrival.
    may_have_moved: bool,
    has_undo: bool,
    /// What others have deleted from the document, and this site before the arrival.
    deleted: Vec<Span>,
    own_deleted: Vec<Span>,
    /// What this site has deleted from the arrival on.
    rescued: Vec<Span>,
    /// The ids of others' saves to it after this site's last one, up to the arrival.
    late: Vec<Span>,
}

impl Since {
    fn newness(&self, id: Id) -> Newness {
        let last = self.spans[..self.spans.partition_point(|(span, _)| span.first <= id)].last();
        last.filter(|(span, _)| span.contains(id))
            .map_or(Newness::Unrelated, |it| it.1)
    }
}

/// The documents that records left or may have gone to: as they are, and as the latter were before the edit.
#[derive(Default)]
struct Views {
    now: BTreeMap<DocId, View>,
    earlier: BTreeMap<DocId, Vec<FileView>>,
}

impl Views {
    /// The files of `now`, numbered as the places of a [`Rewrite`] are.
    fn files(&self) -> Vec<(DocId, &FileView)> {
        let docs = self.now.iter();
        docs.flat_map(|(&doc, view)| view.files.iter().map(move |file| (doc, file)))
            .collect()
    }
}

impl Exchange<'_> {
    /// Looks for the records of these edits, and of earlier ones if the arrivals from `first` on
    /// may have brought theirs. `has_markup` says whether they may have added any element at all.
    pub(super) fn follow_records(
        &mut self,
        new: Vec<Displaced>,
        first: EntryId,
        has_markup: bool,
    ) -> Result<()> {
        let earlier: Vec<Displaced> = self
            .replica
            .store
            .optional_setting(DISPLACED)?
            .unwrap_or_default();
        if earlier.is_empty() && new.is_empty() {
            return Ok(());
        }
        let (mut waiting, mut followed) = (Vec::new(), Vec::new());
        for mut displaced in earlier.into_iter().chain(new) {
            let edit = self.replica.store.entry(displaced.edit)?;
            if !edit.is_some_and(|it| it.is_kept) {
                continue;
            } else if self.is_due(&mut displaced, first, has_markup)? {
                let is_waiting = self.follow(&mut displaced, first, Pass::Edits)?;
                followed.push((displaced, is_waiting));
            } else if displaced.has_edits || displaced.pulls_to_wait > 0 {
                waiting.push(displaced);
            }
        }
        // Only now is each of this site's copies where it is going to be.
        for (mut displaced, has_edits) in followed {
            // A pass unites two copies of a record, and there may be more.
            let mut has_copies = false;
            for _ in 0..MOST_COPIES {
                let done = displaced.done.len();
                has_copies = self.follow(&mut displaced, first, Pass::Doubles)?;
                if displaced.done.len() == done {
                    break;
                }
            }
            displaced.has_edits = has_edits;
            waiting.extend((has_edits || has_copies).then_some(displaced));
        }
        waiting.drain(..waiting.len().saturating_sub(MOST_DISPLACED));
        Ok(self.replica.store.set(DISPLACED, &waiting)?)
    }

    /// Looking loads all that has changed since the edit, which an ordinary pull must not.
    fn is_due(&self, displaced: &mut Displaced, first: EntryId, has_markup: bool) -> Result<bool> {
        let store = &self.replica.store;
        if displaced.arrival == first {
            return Ok(true);
        }
        for entry in store.entries_from(first)? {
            let may_return =
                brings_back(entry.event.message()) || matches!(entry.event, Event::Snapshot { .. });
            if may_return && store.change(entry.id, displaced.doc)?.is_some() {
                return Ok(true);
            }
        }
        let may_be_pasted =
            displaced.pulls_to_wait > 0 && !self.since(displaced, first)?.docs.is_empty();
        displaced.pulls_to_wait -= u8::from(may_be_pasted);
        Ok(may_be_pasted && has_markup)
    }

    /// What the entries from `first` on say of a displaced edit.
    fn since(&self, displaced: &Displaced, first: EntryId) -> Result<Since> {
        let store = &self.replica.store;
        let mut deleters: BTreeSet<SiteId> = BTreeSet::new();
        let changes = self.last_changes(displaced.doc)?;
        let (mut since, mut deletions) = (Since::default(), Vec::new());
        for change in changes.iter().rev().filter(|it| it.entry >= displaced.edit) {
            let Some(Entry { event, .. }) = store.entry(change.entry)? else {
                continue;
            };
            let (spans, deleted) = (event.spans(), &change.footprint.deleted);
            let is_own = spans.iter().all(|it| self.replica.is_own(it.first.site));
            match (change.entry >= displaced.arrival, is_own) {
                (false, true) => {
                    since.own_deleted.extend(deleted);
                    since.late.clear();
                }
                (false, false) => since.late.extend(spans),
                (true, _) => {
                    since.has_undo |=
                        brings_back(event.message()) || matches!(event, Event::Snapshot { .. });
                    since.rescued.extend(deleted.iter().filter(|_| is_own));
                    deletions.extend((!deleted.is_empty()).then_some(change.entry));
                }
            }
            if !is_own && !deleted.is_empty() {
                since.deleted.extend(deleted);
                deleters.extend(spans.iter().map(|span| span.first.site));
            }
        }
        since.deleted = Span::coalesce(since.deleted);
        since.own_deleted = Span::coalesce(since.own_deleted);
        since.rescued = Span::coalesce(since.rescued);
        for Entry { id, event, .. } in store.entries_from(first)? {
            let is_snapshot = matches!(event, Event::Snapshot { .. });
            // Whoever took something out of where the records may have gone may have moved them on.
            let changes = store.changes_in(id)?;
            let is_onward =
                |it: &DocChange| since.docs.contains(&it.doc) && !it.footprint.deleted.is_empty();
            if !is_snapshot && changes.iter().any(is_onward) {
                deleters.extend(event.spans().iter().map(|span| span.first.site));
            }
            let newness = |span: &Span| match span.first.site {
                site if self.replica.is_own(site) => Newness::Own,
                _ if is_snapshot => Newness::Likely,
                _ if brings_back(event.message()) && !deletions.contains(&id) => Newness::Returned,
                site if deleters.contains(&site) => Newness::Sure,
                _ => Newness::Unrelated,
            };
            let known = since.spans.len();
            let spans = event.spans().iter().map(|span| (*span, newness(span)));
            since
                .spans
                .extend(spans.filter(|it| it.1 != Newness::Unrelated));
            // This site's own additions count only while they may be a move that met theirs.
            let counts = |it: &(Span, Newness)| match it.1 {
                Newness::Own => id < displaced.arrival,
                newness => newness != Newness::Returned,
            };
            if since.spans[known..].iter().any(counts) {
                let gaining = changes
                    .into_iter()
                    .filter(|it| is_snapshot || it.footprint.gained > 0);
                for change in gaining {
                    since.may_have_moved |= change.doc != displaced.doc
                        && since.spans[known..].iter().all(|it| it.1 == Newness::Own);
                    since.docs.insert(change.doc);
                }
            }
        }
        since.spans.push((self.replica.unsealed(), Newness::Own));
        since.spans.sort_unstable_by_key(|it| it.0);
        Ok(since)
    }

    /// Returns whether the pass has something left to wait for.
    fn follow(&mut self, displaced: &mut Displaced, first: EntryId, pass: Pass) -> Result<bool> {
        let Displaced {
            doc, edit, arrival, ..
        } = *displaced;
        let (since, mut is_waiting) = (self.since(displaced, edit)?, false);
        let has_work = match pass {
            Pass::Edits => displaced.has_edits,
            Pass::Doubles => since.docs.iter().any(|&other| other != doc),
        };
        if !has_work {
            return Ok(false);
        } else if let Some(is_waiting) = self.glance(displaced, &since, (pass, first))? {
            return Ok(is_waiting);
        }
        let both = self
            .replica
            .view_before(doc, edit)?
            .zip(self.replica.view_before(doc, arrival)?);
        let Some((base, had)) = both else {
            return Ok(false);
        };
        for base in &base.files {
            let had = base.ids.iter().find_map(|&id| had.file(id));
            // A file that this site deleted may have been joined to another.
            let Some(had) = had.or((pass == Pass::Doubles).then_some(base)) else {
                continue;
            };
            let is_spared = |&id: &Id| displaced.done.contains(&id) || displaced.is_meant_to_go(id);
            if pass == Pass::Doubles
                || had.ids.iter().any(is_spared)
                || !self.follow_file(doc, [base, had], &since)?
            {
                is_waiting |= self.follow_within(displaced, [base, had], &since, (pass, first))?;
            }
        }
        Ok(is_waiting)
    }

    /// The same through windows on what has changed since the edit, which hold all that is gone and
    /// all that is new. It gives nothing, and changes nothing, if something new may be something
    /// that is gone: only whole files tell whether a record stands out enough to be recognised.
    fn glance(
        &self,
        displaced: &mut Displaced,
        since: &Since,
        pass: (Pass, EntryId),
    ) -> Result<Option<bool>> {
        let mut source = self.replica.changed_since(displaced.doc, displaced.edit)?;
        let entries = [displaced.edit, displaced.arrival];
        let past = self.replica.views_beside(&mut source, &entries)?;
        let [Some(base), Some(had)] = &past[..] else {
            return Ok(Some(false));
        };
        let now = View::of(&source.tree);
        let ([base], [had]) = (&base.files[..], &had.files[..]) else {
            return Ok(None);
        };
        let is_same = |file: &FileView| file.ids.iter().any(|id| had.ids.contains(id));
        if !is_same(base) || !now.files.iter().any(is_same) {
            return Ok(None);
        }
        let mut views = Views::default();
        views.now.insert(displaced.doc, now);
        for &doc in since.docs.iter().filter(|&&doc| doc != displaced.doc) {
            let mut window = self.replica.changed_since(doc, displaced.edit)?;
            views.now.insert(doc, self.replica.view_of(&mut window)?);
        }
        let mut after = displaced.clone();
        let (carried, is_waiting) = self.compare(&mut after, [base, had], &views, since, pass);
        if carried.needs_whole {
            return Ok(None);
        }
        *displaced = after;
        Ok(Some(is_waiting))
    }

    /// A file that was deleted has come back, and maybe meets the copy that this site made of it.
    /// Returns whether that is so and has been seen to.
    fn follow_file(
        &mut self,
        doc: DocId,
        [base, had]: [&FileView; 2],
        since: &Since,
    ) -> Result<bool> {
        let tree = self.replica.load_doc(doc)?.tree;
        let now = View::of(&tree);
        let is_new = |file: &&FileView| !file.ids.iter().any(|id| had.ids.contains(id));
        let Some(file) = now.counterpart(had).filter(is_new) else {
            return Ok(false);
        };
        let (own, theirs): (Vec<Id>, Vec<Id>) =
            file.ids.iter().partition(|id| self.replica.is_own(id.site));
        let alone = |twins: &[Id], others: &[Id]| {
            let mut tree = tree.clone();
            let mut draft = Draft::new(&mut tree, Id::new(SiteId::NOBODY, 1));
            draft.withdraw(others.iter().copied().map(Target::Subtree));
            let view = draft.view();
            let is_contested = view.conflicts.iter().any(|it| it.at.is_some());
            Some((view.file(*twins.first()?)?.clone(), is_contested))
        };
        // Writing into it would settle its conflicts, and drop versions that nobody has looked at.
        let Some((back, false)) = alone(&theirs, &own) else {
            return Ok(false);
        };
        // Another editor's copy is no return. Each would withdraw theirs in favour of the other's.
        let is_back = theirs
            .iter()
            .any(|&id| matches!(since.newness(id), Newness::Sure | Newness::Returned))
            || back.has_content_of(base);
        let rules = self.replica.settings_for(&back.path, back.markup()).0;
        let copy = match alone(&own, &theirs) {
            Some((_, true)) => return Ok(false),
            copy => copy.map(|it| it.0),
        };
        let merged = is_back
            .then(|| Draft::merged_file([base, copy.as_ref().unwrap_or(had), &back], &rules));
        let Some(merged) = merged.flatten() else {
            return Ok(false);
        };
        self.answer(doc, |draft| {
            draft.withdraw(own.iter().copied().map(Target::Subtree));
            let view = draft.view();
            draft.record(view, back.ids[0], &merged, &rules);
        })?;
        self.report
            .notes
            .push(Note::Carried(had.path.clone(), back.path));
        Ok(true)
    }

    /// Works out what is to be written for the records of one file, and notes it in `displaced`.
    /// Also returns whether some are still waited for.
    fn compare(
        &self,
        displaced: &mut Displaced,
        [base, had]: [&FileView; 2],
        views: &Views,
        since: &Since,
        (pass, first): (Pass, EntryId),
    ) -> (Carried, bool) {
        let files = views.files();
        let position = |wanted: &dyn Fn(&FileView) -> bool| {
            files
                .iter()
                .position(|(doc, file)| *doc == displaced.doc && wanted(file))
        };
        let now = position(&|file| file.ids.iter().any(|id| had.ids.contains(id)));
        let stand_in = position(&|file| now.is_none() && file.path == had.path);
        if pass == Pass::Edits
            && stand_in.is_some_and(|it| {
                files[it].1.text != had.text
                    || files[it]
                        .1
                        .ids
                        .iter()
                        .any(|id| !self.replica.is_own(id.site))
            })
        {
            // The copy has taken on a life of its own. Only the return of the whole file is waited for.
            return (
                Carried::default(),
                !had.ids.iter().any(|id| displaced.done.contains(id)),
            );
        }
        let conflicts = &views.now[&displaced.doc].conflicts;
        // Whoever settled the conflict has decided what becomes of the edit.
        let is_settled = |id: &mut Id| !conflicts.iter().any(|it| it.about == *id);
        let settled = displaced.listed.extract_if(.., is_settled);
        displaced.done.extend(settled);
        let rules = self.replica.settings_for(&had.path, had.markup()).0;
        let origins = Origins {
            base,
            had,
            now,
            stand_in,
            conflicts,
            deleted: &since.deleted,
            own_deleted: &since.own_deleted,
            rescued: &since.rescued,
            is_new: displaced.arrival == first,
            had_at_last_edit: &|id| !since.late.iter().any(|span| span.contains(id)),
            done: &displaced.done,
            is_meant_to_go: &|id| displaced.is_meant_to_go(id),
            may_have_moved: since.may_have_moved,
            has_undo: since.has_undo,
            own: &self.replica.identity.sites,
            newness: &|id| since.newness(id),
            rules: &rules,
        };
        let places = files.iter().map(|&(doc, file)| {
            let View {
                files, conflicts, ..
            } = &views.now[&doc];
            let own = conflicts
                .iter()
                .filter(|it| it.file.is_some_and(|index| files[index].ids == file.ids));
            Place {
                file,
                is_source: doc == displaced.doc,
                contested: own.filter_map(|it| it.at.clone()).collect(),
                earlier: views.earlier.get(&doc).map_or(&[], |files| &files[..]),
            }
        });
        let carried = match pass {
            Pass::Edits => carry(&origins, &Vec::from_iter(places)),
            Pass::Doubles => unite_doubles(&origins, &Vec::from_iter(places)),
        };
        displaced.done.extend(&carried.done);
        if pass == Pass::Edits {
            displaced.listed.clone_from(&carried.listed);
        }
        let is_file_waiting = pass == Pass::Edits && now.is_none() && displaced.done.is_empty();
        let is_waiting = carried.waiting > 0 || is_file_waiting;
        (carried, is_waiting)
    }

    /// Follows the records of one file, in whole documents. Returns whether some are still waited for.
    fn follow_within(
        &mut self,
        displaced: &mut Displaced,
        [base, had]: [&FileView; 2],
        since: &Since,
        (pass, first): (Pass, EntryId),
    ) -> Result<bool> {
        let mut views = Views::default();
        views.now.insert(
            displaced.doc,
            View::of(&self.replica.load_doc(displaced.doc)?.tree),
        );
        for &doc in since.docs.iter().filter(|&&doc| doc != displaced.doc) {
            views
                .now
                .insert(doc, View::of(&self.replica.load_doc(doc)?.tree));
            if pass == Pass::Doubles {
                let view = self.replica.view_before(doc, displaced.edit)?;
                views.earlier.extend(view.map(|view| (doc, view.files)));
            }
        }
        let (carried, is_waiting) =
            self.compare(displaced, [base, had], &views, since, (pass, first));
        let (
            files,
            Carried {
                rewrites,
                withdrawn,
                ..
            },
        ) = (views.files(), carried);
        let mut by_place: BTreeMap<usize, Vec<Rewrite>> = BTreeMap::new();
        rewrites
            .into_iter()
            .for_each(|it| by_place.entry(it.place).or_default().push(it));
        for (place, rewrites) in by_place {
            let (doc, file) = files[place];
            let is_edit = rewrites.iter().any(|it| !it.text.is_empty()) || doc != displaced.doc;
            let rules = self.replica.settings_for(&file.path, file.markup()).0;
            self.answer(doc, |draft| draft.rewrite(file, rewrites, &rules))?;
            self.report
                .notes
                .extend(is_edit.then(|| Note::Carried(had.path.clone(), file.path.clone())));
        }
        if !withdrawn.is_empty() {
            let own = self.replica.identity.sites.clone();
            let conflicts = &views.now[&displaced.doc].conflicts;
            self.answer(displaced.doc, |draft| {
                draft.withdraw_carried(withdrawn, (had, conflicts), &own)
            })?;
        }
        Ok(is_waiting)
    }

    /// Changes a document that has been stored, as a part of this site's answer to an arrival.
    pub(super) fn answer(&mut self, doc: DocId, write: impl FnOnce(&mut Draft)) -> Result<()> {
        CARRY.clone_into(&mut self.replica.message);
        let own_writes = self.staging.own_writes.clone();
        self.checkout().change_doc(doc, |draft| {
            write(draft);
            Ok(())
        })?;
        // To an editor that has the file open, this is an arrival like any other.
        self.staging.own_writes = own_writes;
        Ok(())
    }
}
