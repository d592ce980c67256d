//! Making the working files show the replica.
//!
//! New content is staged in the hidden directory. Then the store is committed, with the paths noted
//! as pending. Only then is each file replaced by a rename, if it is still as it was last read.

use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::path::PathBuf;

use foldhash::HashMap;

use super::Checkout;
use super::staged::{Readied, Staged, hash_of};
use super::staging_dirs::TempFile;
use crate::disk::{ProjectPath, Stat};
use crate::formats::Unbuilt;
use crate::store::{Claim, PathClaims, StoreError, Tracked};
use crate::view::{FileKind, Output};
use crate::workspace::files::copy_hashed;
use crate::workspace::parallel::side_by_side;
use crate::workspace::schemas::Validator;
use crate::workspace::{Changed, FileState, Hold, Result};

/// One working file to replace or to create.
struct Replacement {
    path: ProjectPath,
    claim: Claim,
    hash: [u8; 32],
    size: u64,
    is_runnable: bool,
    temp: TempFile,
}

impl Replacement {
    /// A file this fresh can change without its times changing, so it is read once more.
    fn into_written(self) -> (ProjectPath, Option<Tracked>) {
        let stat = Stat {
            size: self.size,
            is_runnable: self.is_runnable,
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

impl Checkout<'_> {
    /// Lists the paths that are claimed twice now, and has those looked at whose owner may have changed.
    /// Returns what it found of each path that it asked about.
    pub fn update_clashes(&mut self) -> Result<HashMap<ProjectPath, PathClaims>> {
        let reclaimed = std::mem::take(&mut self.replica.reclaimed);
        let dirs: BTreeSet<ProjectPath> =
            reclaimed.iter().filter_map(ProjectPath::parent).collect();
        let above = dirs
            .iter()
            .flat_map(ProjectPath::ancestors)
            .chain(dirs.iter().cloned());
        let known: BTreeSet<ProjectPath> = self.replica.store.clashes()?.into_iter().collect();
        let mut paths = reclaimed;
        paths.extend(above);
        let path_claims_of = self.replica.store.path_claims_of(&paths)?;
        for (path, wanted) in paths.iter().zip(&path_claims_of) {
            let clashes = wanted.clashes();
            if clashes || known.contains(path) {
                self.report.new_conflicts += usize::from(!known.contains(path));
                self.replica.store.set_clash(path, clashes)?;
                self.replica.store.set_pending(path, Some(true))?;
            }
        }
        Ok(paths.into_iter().zip(path_claims_of).collect())
    }

    pub fn hash_of(&self, claim: Claim) -> Result<Option<[u8; 32]>> {
        match self.staging.staged.get(&(claim.doc, claim.file)) {
            Some(Readied::Staged(staged)) => Ok(Some(staged.hash)),
            _ => Ok(self
                .files
                .output(self.replica, claim)?
                .and_then(|output| self.replica.hash_of(output))),
        }
    }

    /// Whether the file that a path held is still the one that shows there, maybe as a twin.
    pub fn still_shows(&self, path: &ProjectPath) -> Result<bool> {
        Ok(self
            .replica
            .shown_at(path)?
            .zip(self.files.tracked.get(path))
            .is_some_and(|(shown, tracked)| shown.doc == tracked.claim.doc))
    }

    /// Notes that a pending path now holds what the replica shows there.
    pub fn finish_writing(&mut self, path: &ProjectPath, now: Option<Tracked>) -> Result<()> {
        match self
            .files
            .tracked
            .get(path)
            .map(|was| now.map(|now| now.hash != was.hash))
        {
            None => {}
            Some(Some(true)) if !self.staging.own_writes.contains(path) => {
                self.replica.store.retire_base(path)?
            }
            Some(changed) => self.replica.store.drop_bases(path, changed.is_none())?,
        }
        self.replica.store.set_pending(path, None)?;
        self.files.track(&self.replica.store, path, now)
    }

    /// The paths to remove and the files to put in place. The store is committed if there are any.
    fn plan(&mut self) -> Result<(Vec<ProjectPath>, Vec<Replacement>)> {
        let path_claims_of = self.update_clashes()?;
        let (mut removals, mut replacements) = (Vec::new(), Vec::new());
        let deferred: BTreeSet<ProjectPath> = self.report.deferred.iter().cloned().collect();
        for (path, attempted) in self.replica.store.pending()? {
            let wanted = path_claims_of
                .get(&path)
                .map_or_else(|| self.replica.store.path_claims(&path), |&known| Ok(known))?;
            let is_held = self.report.held.contains_key(path.as_str()) || deferred.contains(&path);
            match wanted.shown() {
                _ if is_held => continue,
                Some(claim) => replacements.extend(self.prepare(&path, claim)?),
                None if self.files.tracked.contains_key(&path) => removals.push(path.clone()),
                None => self.replica.store.set_pending(&path, None)?,
            }
            if !attempted
                && (removals.last() == Some(&path)
                    || replacements
                        .last()
                        .is_some_and(|last: &Replacement| last.path == path))
            {
                self.replica.store.set_pending(&path, Some(true))?;
            }
        }
        if !removals.is_empty() || !replacements.is_empty() {
            self.replica.save_state()?;
        }
        Ok((removals, replacements))
    }

    pub fn write_out(&mut self) -> Result<()> {
        // Many files start on their way to the disk while the store is busy.
        let staging_dirs = self.staging_dirs();
        let are_many = staging_dirs.has_many_unflushed();
        let (flushed, plan) = side_by_side(are_many, || staging_dirs.flush(), || self.plan());
        flushed?;
        let (removals, replacements) = plan?;
        if !removals.is_empty() || !replacements.is_empty() {
            self.replace_all(removals, replacements)?;
        }
        self.staging.dirs = None;
        self.staging.last_recorded = None;
        self.staging.staged.clear();
        self.staging.unlowered_len = 0;
        self.report.waiting = self
            .replica
            .store
            .waiting_saves()?
            .iter()
            .map(|logged| logged.summary.requests)
            .sum();
        self.replica.trim()?;
        Ok(self.replica.store.drop_temps()?)
    }

    fn prepare(&mut self, path: &ProjectPath, claim: Claim) -> Result<Option<Replacement>> {
        let staged = self.staged(claim)?;
        let Some(staged) = self.unless_held(path, staged)?.flatten() else {
            return Ok(None);
        };
        let Staged {
            hash,
            size,
            is_runnable,
            temp,
        } = staged;
        if let Some(&tracked) = self
            .files
            .tracked
            .get(path)
            .filter(|tracked| tracked.hash == hash)
        {
            return self
                .leave_content(path, Tracked { claim, ..tracked }, is_runnable)
                .map(|()| None);
        }
        let temp = match (temp, path.unfit()) {
            (_, Some(reason)) => Err(Hold::UnfitName(reason.to_owned())),
            (Some(temp), _) => Ok(temp),
            (None, _) if claim.kind == FileKind::Binary => {
                self.stage_blob(&hash)?.map(TempFile::loose)
            }
            (None, _) => return self.prepare(path, claim),
        };
        Ok(self.unless_held(path, temp)?.map(|temp| Replacement {
            path: path.clone(),
            claim,
            hash,
            size,
            is_runnable,
            temp,
        }))
    }

    /// Finishes with a working file that holds the right bytes already.
    fn leave_content(
        &mut self,
        path: &ProjectPath,
        mut tracked: Tracked,
        is_runnable: bool,
    ) -> Result<()> {
        if tracked.stat.is_runnable != is_runnable {
            let outcome = self.set_runnable_in_place(path, is_runnable);
            let Some(now) = self.unless_held(path, outcome)? else {
                return Ok(());
            };
            (tracked.stat.is_runnable, tracked.is_trusted) = (now, false);
        }
        self.finish_writing(path, Some(tracked))
    }

    /// Gives each new file its permissions, while the file that it follows is still there.
    /// Returns those that are not held back.
    fn with_permissions(&mut self, replacements: Vec<Replacement>) -> Result<Vec<Replacement>> {
        let tracked = &self.files.tracked;
        let identity = |claim: Claim| (claim.doc, claim.file);
        let paths: LazyCell<HashMap<_, _>, _> = LazyCell::new(|| {
            tracked
                .iter()
                .map(|entry| (identity(entry.1.claim), entry))
                .collect()
        });
        let permit = |new: &mut Replacement| {
            let own = tracked.get_key_value(&new.path);
            let former = own
                .filter(|(_, own)| identity(own.claim) == identity(new.claim))
                .or_else(|| paths.get(&identity(new.claim)).copied())
                .or(own);
            if let Some((former, _)) = former {
                self.inherit_permissions(former, &new.path, &new.temp.path)?;
            }
            if new.is_runnable != former.is_some_and(|(_, former)| former.stat.is_runnable) {
                new.is_runnable = self.set_runnable(&new.temp.path, new.is_runnable)?;
            }
            Ok(())
        };
        let outcomes: Vec<_> = replacements
            .into_iter()
            .map(|mut new| (permit(&mut new), new))
            .collect();
        let mut permitted = Vec::with_capacity(outcomes.len());
        for (outcome, new) in outcomes {
            permitted.extend(self.unless_held(&new.path, outcome)?.map(|()| new));
        }
        Ok(permitted)
    }

    /// What a file is to hold, if the replica has it. It is made now unless it has been staged.
    fn staged(&mut self, claim: Claim) -> Result<std::result::Result<Option<Staged>, Hold>> {
        let output = match self.staging.staged.remove(&(claim.doc, claim.file)) {
            Some(Readied::Staged(staged)) => return Ok(Ok(Some(staged))),
            Some(Readied::Unlowered(Some(output))) => Some(*output),
            _ => self.files.output(self.replica, claim)?,
        };
        let Some(mut output) = output else {
            return Ok(Ok(None));
        };
        match output.lower(&|blob| self.replica.fetch(blob)) {
            Ok(()) => {}
            Err(Unbuilt::Missing) => return Ok(Err(Hold::NotArrived)),
            Err(unfit) => return Ok(Err(Hold::PastLimit(unfit.to_string()))),
        }
        let write = |output: &Output, _| {
            let temp = self.replica.store.temp().write_all(&output.bytes)?;
            Ok(Some(TempFile::loose(temp)))
        };
        Staged::of(&output, hash_of(&output), write).map(|staged| Ok(Some(staged)))
    }

    fn stage_blob(&mut self, hash: &[u8; 32]) -> Result<std::result::Result<PathBuf, Hold>> {
        self.replica
            .store
            .keep_blobs(std::mem::take(&mut self.replica.blobs))?;
        if !self.replica.store.has_blob(hash)? {
            return Ok(Err(Hold::NotArrived));
        }
        let (blob, mut found) = (self.replica.store.blob_path(hash), [0; 32]);
        let temp = self.replica.store.temp().write(|sink| {
            let mut source = self.files.disk.open(&blob)?;
            let size = source.stat()?.size;
            copy_hashed(&mut source, sink, size).map(|copied| found = copied)
        });
        let temp = temp.map_err(StoreError::io("copy", &blob))?;
        if found != *hash {
            self.replica.store.discard_blob(hash)?;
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
                self.report.hold(path, hold);
                Ok(self
                    .replica
                    .store
                    .set_pending(path, Some(false))
                    .map(|()| None)?)
            }
        }
    }

    fn replace_all(
        &mut self,
        removals: Vec<ProjectPath>,
        replacements: Vec<Replacement>,
    ) -> Result<()> {
        let staging_dirs = self.staging_dirs();
        let loose = replacements.iter().filter(|new| !new.temp.is_in_dir);
        let temps: Vec<PathBuf> = loose.map(|new| new.temp.path.clone()).collect();
        self.files
            .disk
            .flush_many(&temps)
            .map_err(StoreError::io("write", self.replica.store.dir()))?;
        let mut replacements = self.with_permissions(replacements)?;
        let mut known_dirs = BTreeSet::new();
        let mut done: Vec<(ProjectPath, Option<Tracked>)> =
            Vec::with_capacity(removals.len() + replacements.len());
        for path in removals {
            let outcome = self.remove(&path);
            if self.unless_held(&path, outcome)?.is_some() {
                // The file is gone, so the path stays noted as one that may have been written.
                match self.remove_emptied(&path) {
                    Ok(()) => done.push((path, None)),
                    Err(hold) => self.report.hold(&path, hold),
                }
            }
        }
        let is_in_dir =
            |new: &Replacement| new.temp.is_in_dir && !self.files.tracked.contains_key(&new.path);
        let mut rest: Vec<_> = replacements.extract_if(.., |new| !is_in_dir(new)).collect();
        let in_dirs = replacements;
        let moved = staging_dirs.rename_into_place(
            in_dirs.iter().map(|new| &new.path),
            &self.files.root,
            |dir| self.make_dirs(dir, &mut known_dirs).is_ok(),
        );
        for new in in_dirs {
            if moved.contains(new.path.dir()) {
                done.push(new.into_written());
            } else {
                rest.push(new);
            }
        }
        let (total, mut renamed) = (rest.len(), Vec::new());
        for (count, new) in rest.into_iter().enumerate() {
            (self.replica.host.progress)("writing", count, total);
            let outcome = self
                .make_dirs(&new.path, &mut known_dirs)
                .and_then(|()| self.replace(&new.path, &new.temp.path));
            if self.unless_held(&new.path, outcome)?.is_some() {
                renamed.push(new.path.under(&self.files.root));
                done.push(new.into_written());
            }
        }
        (self.replica.host.progress)("writing", total, total);
        // FAT keeps a file's size beside its name, and writes it there only when the file is flushed.
        self.files.flush(&renamed)?;
        self.files.flush_names(done.iter().map(|(path, _)| path))?;
        self.report_written(&done)?;
        done.into_iter()
            .try_for_each(|(path, now)| self.finish_writing(&path, now))
    }

    fn report_written(&mut self, done: &[(ProjectPath, Option<Tracked>)]) -> Result<()> {
        let identity = |claim: Claim| (claim.doc, claim.file);
        let removed = done.iter().filter(|(_, now)| now.is_none());
        let mut removed: std::collections::BTreeMap<_, _> = removed
            .filter_map(|(path, _)| Some((identity(self.files.tracked.get(path)?.claim), path)))
            .collect();
        let mut modified = Vec::new();
        for (path, now) in done.iter().filter_map(|(path, now)| Some((path, (*now)?))) {
            let from = removed.remove(&identity(now.claim)).cloned();
            let state = match (&from, self.files.tracked.contains_key(path)) {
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
        let validator = Validator {
            replica: self.replica,
            files: self.files,
        };
        for path in modified {
            self.report.notes.extend(validator.made_invalid(path)?);
        }
        Ok(())
    }
}
