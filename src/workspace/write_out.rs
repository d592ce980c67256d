//! Making the working files show the replica.
//!
//! New content is staged in the hidden directory. Then the store is committed, with the paths noted
//! as pending. Only then is each file replaced by a rename, if it is still as it was last read.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::parallel::{LARGE_FILE, side_by_side};
use super::reading::copy_hashed;
use super::replica::Loaded;
use super::staged::{Finished, Staged, hash_of};
use super::{Changed, FileState, Hold, Result, Workspace};

use crate::disk::{ProjectPath, Stat};
use crate::store::{Claim, StoreError, Tracked};
use crate::view::{FileKind, Output, View};

/// One working file to replace or to create.
struct Replacement {
    path: ProjectPath,
    claim: Claim,
    hash: [u8; 32],
    size: u64,
    temp: PathBuf,
}

impl Replacement {
    /// A file this fresh can change without its times changing, so it is read once more.
    fn into_written(self) -> (ProjectPath, Option<Tracked>) {
        let stat = Stat {
            size: self.size,
            ..Stat::default()
        };
        (
            self.path,
            Some(Tracked {
                claim: self.claim,
                hash: self.hash,
                stat,
                is_trusted: false,
            }),
        )
    }
}

impl Workspace {
    /// Stores a document whose files may differ from the disk's, and stages them. Returns their paths.
    pub(super) fn present(&mut self, doc: &Loaded, view: View) -> Result<Vec<ProjectPath>> {
        let known = if self.store.claims_of(doc.id)?.is_empty() {
            0
        } else {
            self.store.conflicts_in(doc.id)?
        };
        let (temp, tracked) = (self.store.temp(), &self.tracked);
        let write = |output: &Output, hash| {
            let is_there = tracked
                .get(&output.path)
                .is_some_and(|tracked| tracked.hash == hash);
            Ok((!is_there)
                .then(|| temp.write_all(&output.bytes))
                .transpose()?)
        };
        let is_large = view.files.iter().any(|file| file.text.len() > LARGE_FILE);
        let stage = || Finished::of(doc.id, view).stage(write);
        let (presented, state) = side_by_side(is_large, stage, || {
            self.store.put_doc(doc.id, &doc.tree, known)
        });
        let (presented, _) = (presented?, state?);
        self.store.set_conflicts(doc.id, presented.conflicts)?;
        self.report.new_conflicts += presented.conflicts.saturating_sub(known);
        let before = self.set_claims(doc.id, &presented.claims)?;
        let paths = before
            .iter()
            .chain(&presented.claims)
            .map(|(path, _)| path.clone());
        let paths: BTreeSet<ProjectPath> = paths.collect();
        paths.iter().try_for_each(|path| self.mark_pending(path))?;
        self.work.staged.extend(presented.into_staged());
        Ok(paths.into_iter().collect())
    }

    /// Notes a path that is to be written, now unless it is held back.
    pub(super) fn mark_pending(&self, path: &ProjectPath) -> Result<()> {
        if self.report.held.contains_key(path.as_str()) {
            Ok(self.store.keep_pending(path)?)
        } else {
            Ok(self.store.set_pending(path, Some(true))?)
        }
    }

    /// The file that a claim stands for.
    pub(super) fn output(&self, claim: Claim) -> Result<Option<Output>> {
        let outputs = View::of(&self.load_doc(claim.doc)?.tree).finish().0;
        Ok(outputs.into_iter().find(|output| output.id == claim.file))
    }

    pub(super) fn hash_of(&self, claim: Claim) -> Result<Option<[u8; 32]>> {
        match self.work.staged.get(&(claim.doc, claim.file)) {
            Some(staged) => Ok(Some(staged.hash)),
            None => Ok(self.output(claim)?.as_ref().map(hash_of)),
        }
    }

    /// Whether the file that a path held is still the one that shows there, maybe as a twin.
    pub(super) fn still_shows(&self, path: &ProjectPath) -> Result<bool> {
        Ok(self
            .shown_at(path)?
            .zip(self.tracked.get(path))
            .is_some_and(|(shown, tracked)| shown.doc == tracked.claim.doc))
    }

    /// Notes that a pending path now holds what the replica shows there.
    pub(super) fn finish_writing(
        &mut self,
        path: &ProjectPath,
        now: Option<Tracked>,
    ) -> Result<()> {
        match self
            .tracked
            .get(path)
            .map(|was| now.map(|now| now.hash != was.hash))
        {
            None => {}
            Some(Some(true)) if !self.work.own_writes.contains(path) => {
                self.store.retire_base(path)?
            }
            Some(changed) => self.store.drop_bases(path, changed.is_none())?,
        }
        self.store.set_pending(path, None)?;
        self.track(path, now)
    }

    /// The paths to remove and the files to put in place. The store is committed if there are any.
    fn plan(&mut self) -> Result<(Vec<ProjectPath>, Vec<Replacement>)> {
        let standings = self.update_clashes()?;
        let (mut removals, mut replacements) = (Vec::new(), Vec::new());
        let deferred: BTreeSet<ProjectPath> = self.report.deferred.iter().cloned().collect();
        for (path, attempted) in self.store.pending()? {
            let standing = standings
                .get(&path)
                .map_or_else(|| self.store.standing(&path), |&known| Ok(known))?;
            let is_held = self.report.held.contains_key(path.as_str()) || deferred.contains(&path);
            match standing.shown() {
                _ if is_held => continue,
                Some(claim) => replacements.extend(self.prepare(&path, claim)?),
                None if self.tracked.contains_key(&path) => removals.push(path.clone()),
                None => self.store.set_pending(&path, None)?,
            }
            if !attempted
                && (removals.last() == Some(&path)
                    || replacements
                        .last()
                        .is_some_and(|last: &Replacement| last.path == path))
            {
                self.store.set_pending(&path, Some(true))?;
            }
        }
        if !removals.is_empty() || !replacements.is_empty() {
            self.save_state()?;
        }
        Ok((removals, replacements))
    }

    pub(super) fn write_out(&mut self) -> Result<()> {
        // Many files start on their way to the disk while the store is busy.
        let nursery = self.nursery();
        let are_many = nursery.has_many_unflushed();
        let (flushed, plan) = side_by_side(are_many, || nursery.flush(), || self.plan());
        flushed?;
        let (removals, replacements) = plan?;
        if !removals.is_empty() || !replacements.is_empty() {
            self.replace_all(removals, replacements)?;
        }
        self.work.nursery = None;
        self.work.staged.clear();
        self.report.waiting = self
            .store
            .waiting_saves()?
            .iter()
            .map(|logged| logged.summary.requests)
            .sum();
        self.trim()?;
        Ok(self.store.drop_temps()?)
    }

    fn prepare(&mut self, path: &ProjectPath, claim: Claim) -> Result<Option<Replacement>> {
        let Some(staged) = self
            .work
            .staged
            .remove(&(claim.doc, claim.file))
            .map_or_else(|| self.stage_again(claim), |staged| Ok(Some(staged)))?
        else {
            return Ok(None);
        };
        let Staged { hash, size, temp } = staged;
        if let Some(&tracked) = self
            .tracked
            .get(path)
            .filter(|tracked| tracked.hash == hash)
        {
            return self
                .finish_writing(path, Some(Tracked { claim, ..tracked }))
                .map(|()| None);
        }
        let temp = match (temp, path.unfit()) {
            (_, Some(reason)) => Err(Hold::UnfitName(reason.to_owned())),
            (Some(temp), _) => Ok(temp),
            (None, _) if claim.kind == FileKind::Binary => self.stage_blob(&hash)?,
            (None, _) => return self.prepare(path, claim),
        };
        Ok(self.unless_held(path, temp)?.map(|temp| Replacement {
            path: path.clone(),
            claim,
            hash,
            size,
            temp,
        }))
    }

    fn stage_again(&self, claim: Claim) -> Result<Option<Staged>> {
        self.output(claim)?
            .map(|output| {
                Staged::of(&output, hash_of(&output), |output, _| {
                    Ok(Some(self.store.temp().write_all(&output.bytes)?))
                })
            })
            .transpose()
    }

    fn stage_blob(&mut self, hash: &[u8; 32]) -> Result<std::result::Result<PathBuf, Hold>> {
        self.store
            .keep_blobs(std::mem::take(&mut self.work.blobs))?;
        if !self.store.has_blob(hash)? {
            return Ok(Err(Hold::NotArrived));
        }
        let (blob, mut found) = (self.store.blob_path(hash), [0; 32]);
        let temp = self.store.temp().write(|sink| {
            let mut source = self.host.disk.open(&blob)?;
            let size = source.stat()?.size;
            copy_hashed(&mut source, sink, size).map(|copied| found = copied)
        });
        let temp = temp.map_err(StoreError::io("copy", &blob))?;
        if found != *hash {
            self.store.discard_blob(hash)?;
            return Ok(Err(Hold::NotArrived));
        }
        Ok(Ok(temp))
    }

    /// A path that could not be written stays pending, and is known not to have been written.
    fn unless_held<T>(
        &mut self,
        path: &ProjectPath,
        outcome: std::result::Result<T, Hold>,
    ) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(hold) => {
                self.hold(path, hold);
                Ok(self.store.set_pending(path, Some(false)).map(|()| None)?)
            }
        }
    }

    fn replace_all(
        &mut self,
        removals: Vec<ProjectPath>,
        mut replacements: Vec<Replacement>,
    ) -> Result<()> {
        let nursery = self.nursery();
        let loose = replacements.iter().filter(|new| !nursery.holds(&new.temp));
        let temps: Vec<PathBuf> = loose.map(|new| new.temp.clone()).collect();
        self.host
            .disk
            .flush_many(&temps)
            .map_err(StoreError::io("write", self.store.dir()))?;
        let mut known_dirs = BTreeSet::new();
        let mut done: Vec<(ProjectPath, Option<Tracked>)> =
            Vec::with_capacity(removals.len() + replacements.len());
        for path in removals {
            let outcome = self.remove(&path);
            if self.unless_held(&path, outcome)?.is_some() {
                // The file is gone, so the path stays noted as one that may have been written.
                match self.remove_emptied(&path) {
                    Ok(()) => done.push((path, None)),
                    Err(hold) => self.hold(&path, hold),
                }
            }
        }
        let is_bedded =
            |new: &Replacement| nursery.holds(&new.temp) && !self.tracked.contains_key(&new.path);
        let mut rest: Vec<_> = replacements.extract_if(.., |new| !is_bedded(new)).collect();
        let bedded = replacements;
        let moved = self.transplant(
            &nursery,
            bedded.iter().map(|new| &new.path),
            &mut known_dirs,
        );
        for new in bedded {
            if moved.contains(new.path.dir()) {
                done.push(new.into_written());
            } else {
                rest.push(new);
            }
        }
        let total = rest.len();
        for (count, new) in rest.into_iter().enumerate() {
            (self.host.progress)("writing", count, total);
            let outcome = self
                .make_dirs(&new.path, &mut known_dirs)
                .and_then(|()| self.replace(&new.path, &new.temp));
            if self.unless_held(&new.path, outcome)?.is_some() {
                done.push(new.into_written());
            }
        }
        (self.host.progress)("writing", total, total);
        self.flush_names(done.iter().map(|(path, _)| path))?;
        self.report_written(&done)?;
        done.into_iter()
            .try_for_each(|(path, now)| self.finish_writing(&path, now))
    }

    /// Makes it durable that these paths are there, or are gone, with the directories above them.
    pub(super) fn flush_names<'p>(
        &self,
        paths: impl Iterator<Item = &'p ProjectPath>,
    ) -> Result<()> {
        let (disk, mut dirs, mut has_any) = (&*self.host.disk, BTreeSet::new(), false);
        for path in paths {
            has_any = true;
            for dir in path.ancestors() {
                if !dirs.insert(dir) {
                    break;
                }
            }
        }
        let mut dirs: Vec<PathBuf> = dirs.iter().map(|dir| dir.under(&self.root)).collect();
        dirs.retain(|dir| !matches!(disk.stat_if_present(dir), Ok(None)));
        dirs.extend(has_any.then(|| self.root.clone()));
        Ok(disk
            .flush_many(&dirs)
            .map_err(StoreError::io("flush", &self.root))?)
    }

    fn report_written(&mut self, done: &[(ProjectPath, Option<Tracked>)]) -> Result<()> {
        let identity = |claim: Claim| (claim.doc, claim.file);
        let removed = done.iter().filter(|(_, now)| now.is_none());
        let mut removed: std::collections::BTreeMap<_, _> = removed
            .filter_map(|(path, _)| Some((identity(self.tracked.get(path)?.claim), path)))
            .collect();
        let mut modified = Vec::new();
        for (path, now) in done.iter().filter_map(|(path, now)| Some((path, (*now)?))) {
            let from = removed.remove(&identity(now.claim)).cloned();
            let state = match (&from, self.tracked.contains_key(path)) {
                (Some(_), _) => FileState::Renamed,
                (None, true) => FileState::Modified,
                (None, false) => FileState::Added,
            };
            modified.extend(
                (state == FileState::Modified && now.claim.kind == FileKind::Xml).then_some(path),
            );
            self.report.written.push(Changed {
                path: path.clone(),
                state,
                from,
            });
        }
        self.report.written.extend(
            removed
                .into_values()
                .map(|path| Changed::new(path, FileState::Deleted)),
        );
        self.report.written.sort_by(|a, b| a.path.cmp(&b.path));
        modified
            .into_iter()
            .try_for_each(|path| self.warn_if_made_invalid(path))
    }
}
