//! Recording what changed in the working copy, as far as the guards allow.

use std::collections::BTreeSet;

use super::corrections::typed_apart;
use super::naming::Naming;
use super::scan::{IGNORE_FILE, Scan, Walk};
use super::{Recorder, StaleSave};
use crate::diff::{Draft, Saved, doc_for};
use crate::disk::{ProjectPath, Stat};
use crate::store::{Claim, StoreError, Tracked};
use crate::view::{FileKind, MAX_TREE, View};
use crate::workspace::files::{MAX_NEW_TEXT, Reading};
use crate::workspace::parallel::{LARGE_FILE, side_by_side};
use crate::workspace::replica::{DiffBase, Loaded, claim_of};
use crate::workspace::{Changed, FileState, Hold, Note, Result};

/// Fewer deletions than this are no accident, unless they leave nothing.
const MANY_FILES: usize = 10;

impl Recorder<'_> {
    /// Records the working copy, whose files may have been listed already.
    pub fn record(mut self, walk: Option<Result<Walk>>) -> Result<()> {
        let scan = Scan::of(self.files, self.report, walk)?;
        (self.began, self.pending) = (scan.began, self.replica.store.pending()?);
        let earlier = self.report.recorded.len();
        if self.guards.keeps_undo {
            self.replica.begin_step()?;
        }
        let (early, disk) = (self.worth_flushing_early(&scan), self.files.disk.clone());
        let files: Vec<_> = early
            .iter()
            .map(|path| path.under(&self.files.root))
            .collect();
        let flush = || match files.is_empty() {
            true => Ok(()),
            false => disk.flush_reachable(&files),
        };
        let (flushed, recorded) =
            side_by_side(!early.is_empty(), flush, || self.record_changes(scan));
        recorded?;
        flushed.map_err(StoreError::io("flush", &self.files.root))?;
        if !self.guards.is_dry {
            self.flush_saves(&self.report.recorded[earlier..], &early)?;
        }
        self.report.recorded.sort_by(|a, b| a.path.cmp(&b.path));
        self.replica.end_step()
    }

    /// Records one tracked file that a command of ours has just changed.
    pub fn record_one(mut self, path: &ProjectPath, stat: Stat) -> Result<()> {
        self.replica.begin_step()?;
        self.modify(path, path, stat)?;
        self.replica.end_step()
    }

    /// The files that are likely to be recorded, if they are enough to be flushed meanwhile.
    fn worth_flushing_early(&self, scan: &Scan) -> BTreeSet<ProjectPath> {
        let is_large = |size: u64| size > LARGE_FILE as u64;
        let large = scan.suspects.iter().filter(|(_, stat)| is_large(stat.size));
        let likely = large
            .chain(&scan.added)
            .filter(|(_, stat)| !stat.placeholder);
        if self.guards.is_dry || !is_large(likely.clone().map(|(_, stat)| stat.size).sum()) {
            return BTreeSet::new();
        }
        likely.map(|(path, _)| path.clone()).collect()
    }

    /// Few editors flush a save. Were a power cut to take it back once it is recorded, that would
    /// look like an edit, and undo the save for everyone.
    fn flush_saves(&self, recorded: &[Changed], early: &BTreeSet<ProjectPath>) -> Result<()> {
        // Only a file whose times can be trusted is known not to have been written since.
        let is_flushed = |path: &ProjectPath| {
            early.contains(path) && self.files.tracked.get(path).is_some_and(|it| it.is_trusted)
        };
        let kept = recorded
            .iter()
            .filter(|changed| changed.state != FileState::Deleted && !is_flushed(&changed.path));
        let files: Vec<_> = kept
            .map(|changed| changed.path.under(&self.files.root))
            .collect();
        let names = recorded
            .iter()
            .flat_map(|changed| changed.from.iter().chain([&changed.path]));
        self.files.flush(&files)?;
        self.files.flush_names(names)
    }

    /// Warns of new names that a disk which ignores letter case or Unicode form could not hold.
    fn note_name_clashes(&mut self, new: &[ProjectPath]) {
        if !new.is_empty() {
            let mut names: Vec<(String, &ProjectPath)> = self
                .files
                .tracked
                .keys()
                .map(|path| (path.folded(), path))
                .collect();
            names.sort_unstable();
            let new: BTreeSet<&ProjectPath> = new.iter().collect();
            let clashes = names.windows(2).filter(|pair| {
                pair[0].0 == pair[1].0 && pair.iter().any(|(_, path)| new.contains(path))
            });
            self.report
                .notes
                .extend(clashes.map(|pair| Note::NameClash(pair[0].1.clone(), pair[1].1.clone())));
        }
    }

    fn record_changes(&mut self, mut scan: Scan) -> Result<()> {
        self.reread(&mut scan);
        self.adopt_written(&mut scan)?;
        let renames = self.find_renames(&mut scan)?;
        self.renamed_dirs = self.renamed_dirs(&renames);
        self.guard_deletions(&mut scan);
        self.guard_ignored(&mut scan);
        for path in &scan.missing {
            self.delete(path)?;
        }
        let changes = renames
            .iter()
            .map(|(from, to, stat)| (Some(from), to, stat));
        let changes = changes.chain(
            scan.suspects
                .iter()
                .map(|(path, stat)| (Some(path), path, stat)),
        );
        let total = renames.len() + scan.suspects.len() + scan.added.len();
        for (done, (from, to, stat)) in changes
            .chain(scan.added.iter().map(|(path, stat)| (None, path, stat)))
            .enumerate()
        {
            (self.replica.host.progress)("recording", done, total);
            match from {
                Some(from) => self.modify(from, to, *stat)?,
                None => self.add(to, *stat)?,
            }
        }
        (self.replica.host.progress)("recording", total, total);
        let new: Vec<ProjectPath> = scan
            .added
            .into_iter()
            .map(|(path, _)| path)
            .chain(renames.into_iter().map(|(_, to, _)| to))
            .collect();
        self.note_name_clashes(&new);
        Ok(())
    }

    /// What a command that was cut short wrote or removed is no edit. Nor is an equal copy at clone.
    fn adopt_written(&mut self, scan: &mut Scan) -> Result<()> {
        let mut adopted = Vec::new();
        for list in [&mut scan.added, &mut scan.suspects] {
            for (path, stat) in std::mem::take(list) {
                let shown = self
                    .pending
                    .get(&path)
                    .map(|_| self.replica.shown_at(&path));
                let Some(claim) = shown.transpose()?.flatten() else {
                    list.push((path, stat));
                    continue;
                };
                match self
                    .files
                    .read(&path, stat, true)
                    .map(|reading| reading.hash)
                {
                    Ok(hash) if self.checkout().hash_of(claim)? == Some(hash) => {
                        adopted.push((
                            path,
                            Tracked {
                                claim,
                                hash,
                                stat,
                                is_trusted: false,
                            },
                        ));
                    }
                    Ok(_) => list.push((path, stat)),
                    Err(hold) => self.report.hold(&path, hold),
                }
            }
        }
        let mut removed = Vec::new();
        for path in std::mem::take(&mut scan.missing) {
            if self.pending.get(&path) != Some(&true) || self.checkout().still_shows(&path)? {
                scan.missing.push(path);
            } else if !self.guards.is_dry {
                match self.checkout().remove_emptied(&path) {
                    Ok(()) => removed.push(path),
                    Err(hold) => self.report.hold(&path, hold),
                }
            }
        }
        // Were a power cut to take a name back after all, that would look like an edit.
        self.files
            .flush_names(adopted.iter().map(|(path, _)| path).chain(&removed))?;
        for (path, tracked) in adopted {
            self.checkout().finish_writing(&path, Some(tracked))?;
        }
        for path in removed {
            self.files.track(&self.replica.store, &path, None)?;
            self.replica.store.drop_bases(&path, true)?;
        }
        Ok(())
    }

    fn guard_deletions(&mut self, scan: &mut Scan) {
        let (gone, of) = (scan.missing.len(), self.files.tracked.count());
        if !self.guards.force && (gone == of || (gone >= MANY_FILES && 2 * gone > of)) {
            scan.missing
                .drain(..)
                .for_each(|path| self.report.hold(&path, Hold::MassDeletion { gone, of }));
        } else if let Some(deletable) = &self.guards.deletable {
            self.report.deferred.extend(
                scan.missing
                    .extract_if(.., |path| !deletable.contains(path)),
            );
        }
    }

    /// What someone has asked to keep at home is not sent, even if the project has it already.
    /// They are told of such files when the list changes, and when one of the files does.
    fn guard_ignored(&mut self, scan: &mut Scan) {
        if scan.ignored.is_empty() {
            return;
        }
        let has_changed = |(path, stat): &(ProjectPath, Stat)| {
            let hash = self
                .files
                .read(path, *stat, true)
                .map(|reading| reading.hash);
            hash.ok() != self.files.tracked.get(path).map(|tracked| tracked.hash)
        };
        let is_guarded = |file: &mut (ProjectPath, Stat)| {
            !self.guards.force && scan.ignored.contains(&file.0) && has_changed(file)
        };
        for (path, _) in scan.suspects.extract_if(.., is_guarded) {
            self.report.hold(&path, Hold::Ignored);
        }
        let mut touched = scan.suspects.iter().chain(&scan.added);
        if touched.any(|file| file.0.as_str() == IGNORE_FILE && has_changed(file)) {
            let mut named = std::mem::take(&mut scan.ignored);
            named.retain(|path| !self.report.held.contains_key(path.as_str()));
            self.report
                .notes
                .extend(named.into_iter().map(Note::StillSynced));
        }
    }

    /// Reads a file that is new, or that `was` of some kind.
    fn read_or_hold(
        &mut self,
        path: &ProjectPath,
        stat: Stat,
        was: Option<FileKind>,
    ) -> Option<Reading> {
        let (limit, as_it_is) = match was {
            Some(FileKind::Binary) => (MAX_NEW_TEXT, true),
            Some(_) => (MAX_TREE, self.guards.force),
            None => (MAX_NEW_TEXT, self.guards.force),
        };
        self.files
            .read_within(limit, path, stat, as_it_is)
            .map_err(|hold| self.report.hold(path, hold))
            .ok()
    }

    /// The run bit that a file has been given here, if it is not the one that it `had`.
    fn new_run_bit(&self, stat: Stat, had: bool) -> Option<bool> {
        (stat.is_runnable != had && self.files.has_run_bits()).then_some(stat.is_runnable)
    }

    /// Whether the file is to be recorded now. It is listed as changed or as held either way.
    fn admit(
        &mut self,
        changed: Changed,
        reading: &Reading,
        saved: &Saved,
        hold: Option<Hold>,
    ) -> Result<bool> {
        let too_deep = saved
            .text()
            .and_then(|text| text.summary.as_ref().err())
            .filter(|flaw| flaw.past_limit);
        let mut hold = hold
            .or_else(|| too_deep.cloned().map(Hold::from))
            .filter(|_| !self.guards.force);
        if hold.is_none() && saved.kind() == FileKind::Binary && !self.guards.is_dry {
            hold = self
                .files
                .keep_blob(self.replica, &changed.path, reading)?
                .err();
        }
        let is_admitted = hold.is_none() && !self.guards.is_dry;
        match hold {
            Some(hold) => self.report.hold(&changed.path, hold),
            None => self.report.recorded.push(changed),
        }
        Ok(is_admitted)
    }

    fn add(&mut self, path: &ProjectPath, stat: Stat) -> Result<()> {
        let Some(mut reading) = self.read_or_hold(path, stat, None) else {
            return Ok(());
        };
        let opening = reading.open(path);
        let mut lifting = opening.lift(None, self.replica.identity.site(), &|_| None);
        let (changed, excess) = (Changed::new(path, FileState::Added), reading.excess.take());
        if !self.admit(changed, &reading, &lifting.saved, excess)? {
            return Ok(());
        }
        self.pack(&opening, &mut lifting, None)?;
        drop(opening);
        let saved = lifting.saved;
        if let Some(text) = saved.text().filter(|text| {
            text.text.trim_start().starts_with("<?xml")
                || path.as_str().to_lowercase().ends_with(".xml")
        }) {
            self.report.notes.extend(
                text.summary
                    .clone()
                    .err()
                    .filter(|_| stat.size > 0)
                    .map(|flaw| Note::NotXml(path.clone(), flaw)),
            );
        }
        // A file that is yet to be written here gets this one as its twin, whose state is the file alone.
        let twin = if self.pending.contains_key(path) {
            self.replica.store.claims_to(path)?.first().copied()
        } else {
            None
        };
        let doc = match twin {
            Some(twin) => Loaded::whole(twin.doc, None, Default::default()),
            None => self.replica.load_doc(doc_for(path))?,
        };
        let rules = self.replica.settings_for(path, saved.markup()).0;
        let run_bit = self.new_run_bit(stat, false);
        let write = |draft: &mut Draft| {
            let file = draft.add_file(path, &saved, &rules);
            if let Some(is_runnable) = run_bit {
                draft.set_runnable(&[file], is_runnable);
            }
            let view = draft.view();
            (draft.record(view, file, &saved, &rules), file)
        };
        self.apply(doc, twin.is_some(), Some((path, &reading, None)), write)
    }

    fn delete(&mut self, path: &ProjectPath) -> Result<()> {
        self.report
            .recorded
            .push(Changed::new(path, FileState::Deleted));
        let Some(tracked) = self.files.tracked.get(path).filter(|_| !self.guards.is_dry) else {
            return Ok(());
        };
        let diff_base = self.replica.recorded_base(path, tracked)?;
        let DiffBase {
            doc,
            view,
            file,
            base,
            ..
        } = diff_base;
        self.apply(doc, base.is_some(), None, |draft| {
            view.file(file)
                .into_iter()
                .for_each(|shown| draft.delete_file(shown));
            (draft.view(), file)
        })?;
        self.replica.store.drop_bases(path, true)?;
        self.files.track(&self.replica.store, path, None)
    }

    fn modify(&mut self, from: &ProjectPath, to: &ProjectPath, stat: Stat) -> Result<()> {
        let Some(tracked) = self.files.tracked.get(from).copied() else {
            return Ok(());
        };
        let Some(mut reading) = self.read_or_hold(to, stat, Some(tracked.claim.kind)) else {
            return Ok(());
        };
        let is_same = reading.hash == tracked.hash;
        let run_bit = self.new_run_bit(stat, tracked.stat.is_runnable);
        if is_same && from == to && run_bit.is_none() {
            return self.files.track(
                &self.replica.store,
                to,
                Some(Tracked {
                    stat,
                    is_trusted: stat.is_settled(self.began),
                    ..tracked
                }),
            );
        }
        let naming = Naming {
            from,
            to,
            run_bit,
            renamed_dir: self.renamed_dirs.remove(to),
        };
        if self.modify_in_window(&naming, &tracked, &mut reading)? {
            return Ok(());
        }
        let (opening, recorded) = side_by_side(
            stat.size > LARGE_FILE as u64,
            || reading.open(to),
            || self.replica.recorded_base(from, &tracked),
        );
        let recorded = recorded?;
        let mut lifting = match recorded.file().filter(|_| is_same) {
            Some(was) => Saved::like(was, was.text.clone()).into(),
            None => self.lift(&opening, &recorded)?,
        };
        let excess = reading
            .excess
            .take()
            .filter(|_| tracked.claim.kind != FileKind::Binary);
        let mut hold = excess
            .or_else(|| self.guard(&opening, &lifting, stat.size, &recorded))
            .filter(|_| !is_same);
        let others = (self.pending.get(from) == Some(&true), !self.guards.force);
        let mut diff_base = if hold.is_some() || is_same {
            recorded
        } else {
            let first = recorded.base;
            let mut nearest = self.nearest(from, recorded, &lifting.saved, others)?;
            if nearest.is_stale && self.replica.store.conflicts_in(nearest.doc.id)? > 0 {
                let recorded = self.replica.recorded_base(from, &tracked)?;
                if self.is_correction(from, [&recorded, &nearest], &lifting.saved)? {
                    self.report.notes.push(Note::Corrected(to.clone()));
                    nearest = recorded;
                }
            }
            if nearest.base != first {
                lifting = self.lift(&opening, &nearest)?;
            }
            nearest
        };
        hold =
            hold.or(
                (diff_base.is_stale && self.guards.stale == StaleSave::Hold).then_some(Hold::Stale)
            );
        if !self.admit(naming.changed(), &reading, &lifting.saved, hold)? {
            return Ok(());
        }
        self.pack(&opening, &mut lifting, diff_base.file())?;
        drop(opening);
        let (saved, converted) = (lifting.saved, lifting.converted);
        self.release_bases(from, &diff_base)?;
        let rules = self.replica.settings_for(to, saved.markup()).0;
        let may_have_repairs =
            self.replica.store.conflicts_in(diff_base.doc.id)? > diff_base.view.conflicts.len();
        let stale = saved.text().filter(|_| diff_base.is_stale);

        let typed = saved
            .text()
            .map(|text| typed_apart(&diff_base.view, diff_base.file, &text.text))
            .filter(|settled| !settled.is_empty());
        let converted = converted.filter(|_| !may_have_repairs);
        let unconverted = self.convert(&mut diff_base, converted, &rules)?;
        let DiffBase {
            doc,
            mut view,
            mut file,
            base,
            ..
        } = diff_base;
        if from != to {
            self.files.track(&self.replica.store, from, None)?;
        }
        self.apply(
            doc,
            base.is_some(),
            Some((to, &reading, stale.map(|text| &*text.text))),
            |draft| {
                view = unconverted.finish(draft, view, file, &rules);
                if view.file(file).is_none() {
                    file = draft.add_file(to, &saved, &rules);
                    view = draft.view();
                }
                view = naming.write(draft, view, file);
                if let Some(settled) = typed {
                    draft.withdraw(settled);
                    view = draft.view();
                }
                if may_have_repairs {
                    view = draft.fix_repairs(view, file, &rules);
                }

                (draft.record(view, file, &saved, &rules), file)
            },
        )
    }

    /// A save that is not stale shows that the editor has caught up, unless a command of ours made it.
    pub(super) fn forget_earlier(&self, path: &ProjectPath) -> Result<()> {
        let has_caught_up = self.guards.edited_here.as_ref() != Some(path);
        Ok(self.replica.store.drop_bases(path, has_caught_up)?)
    }

    pub(super) fn track_recorded(
        &mut self,
        path: &ProjectPath,
        claim: Claim,
        reading: &Reading,
    ) -> Result<()> {
        let Reading { hash, stat, .. } = *reading;
        let tracked = Tracked {
            claim,
            hash,
            stat,
            is_trusted: stat.is_settled(self.began),
        };
        self.files.track(&self.replica.store, path, Some(tracked))
    }

    fn release_bases(&mut self, path: &ProjectPath, diff_base: &DiffBase) -> Result<()> {
        let Some(base) = diff_base.base.filter(|_| diff_base.is_stale) else {
            return self.forget_earlier(path);
        };
        self.report.notes.push(Note::StaleMerged(path.clone()));
        self.replica.store.drop_base(base)?;
        let state = self.replica.store.state(diff_base.doc.id)?;
        self.checkout()
            .hold_bases(diff_base.doc.id, state.as_ref())?;
        Ok(self.replica.store.retire_base(path)?)
    }

    /// Runs `write` on a state of a document. If that `is_behind` the present one, the operations
    /// then arrive there as another site's would. `saved` is the file that the result shows.
    fn apply(
        &mut self,
        mut doc: Loaded,
        is_behind: bool,
        saved: Option<(&ProjectPath, &Reading, Option<&str>)>,
        write: impl FnOnce(&mut Draft) -> (View, crate::crdt::Id),
    ) -> Result<()> {
        let ((view, file), first, ops) = self.replica.draft(&mut doc, write)?;
        let ops = is_behind.then(|| ops.to_vec());
        let state = if is_behind {
            Some(self.replica.store.encode(doc.id, &doc.tree)?)
        } else {
            self.replica.put_doc(&doc, &view)?
        };
        if let Some(((path, reading, _), shown)) = saved.zip(view.file(file)) {
            let claim = claim_of(doc.id, shown).1;
            self.track_recorded(path, claim, reading)?;
            if let Some(state) = state.as_ref().filter(|_| is_behind) {
                self.replica.store.hold_base(path, claim, state)?;
                self.replica.store.set_pending(path, Some(true))?;
            }
        }
        match ops {
            Some(ops) => self.checkout().catch_up(
                doc.id,
                (first, &ops),
                &doc.tree,
                saved.and_then(|(.., stale)| Some((file, stale?))),
            ),
            None => Ok(()),
        }
    }
}
