//! Making the working files show the replica.
//!
//! New content is staged in the hidden directory. Then the store is committed, with the paths noted
//! as pending. Only then is each file replaced by a rename, if it is still as it was last read.

use std::collections::BTreeSet;
use std::io;
use std::ops::Bound;
use std::path::PathBuf;

use unicode_normalization::UnicodeNormalization;

use super::reading::{LARGE_FILE, copy_hashed, hash_file, side_by_side};
use super::replica::{Loaded, claim_of};
use super::{Changed, FileState, Hold, Result, Workspace};
use crate::crdt::DocId;
use crate::disk::{Kind, ProjectPath, Stat, patiently};
use crate::store::{Claim, StoreError, Temp, Tracked};
use crate::view::{FileKind, Output, View};

/// What a file is to hold.
pub(super) struct Staged {
    hash: [u8; 32],
    size: u64,
    /// None for a blob, and for content that is on the disk already.
    temp: Option<PathBuf>,
}

/// One working file to replace or to create.
struct Replacement {
    path: ProjectPath,
    claim: Claim,
    hash: [u8; 32],
    size: u64,
    temp: PathBuf,
}

fn unwritable(error: io::Error) -> Hold {
    match error.kind() {
        io::ErrorKind::InvalidFilename | io::ErrorKind::InvalidInput => {
            Hold::UnfitName("this disk refuses it".to_owned())
        }
        _ => Hold::Unwritable(error.to_string()),
    }
}

pub(super) fn hash_of(output: &Output) -> [u8; 32] {
    if output.body.kind == FileKind::Binary {
        output.body.hash
    } else {
        blake3::hash(&output.bytes).into()
    }
}

impl Staged {
    /// `is_there` tells whether a path holds the content with some hash already.
    fn of(
        output: &Output,
        temp: &Temp,
        is_there: impl Fn(&ProjectPath, [u8; 32]) -> bool,
    ) -> Result<Staged> {
        let (hash, is_blob) = (hash_of(output), output.body.kind == FileKind::Binary);
        let written = (!is_blob && !is_there(&output.path, hash))
            .then(|| temp.write(|sink| sink.write_all(&output.bytes)));
        let size = if is_blob {
            output.body.size
        } else {
            output.bytes.len() as u64
        };
        Ok(Staged {
            hash,
            size,
            temp: written
                .transpose()
                .map_err(StoreError::io("write", temp.dir()))?,
        })
    }
}

/// The files of one document, staged.
pub(super) struct Presented {
    claims: Vec<(ProjectPath, Claim)>,
    staged: Vec<Staged>,
    pub conflicts: usize,
}

impl Presented {
    pub fn of(
        doc: DocId,
        view: View,
        temp: &Temp,
        is_there: impl Fn(&ProjectPath, [u8; 32]) -> bool,
    ) -> Result<Presented> {
        let claims = view.files.iter().map(|file| claim_of(doc, file)).collect();
        let (outputs, conflicts) = view.finish();
        let staged = outputs
            .iter()
            .map(|output| Staged::of(output, temp, &is_there))
            .collect::<Result<_>>()?;
        Ok(Presented {
            claims,
            staged,
            conflicts: conflicts.len(),
        })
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
        let is_there = |path: &ProjectPath, hash| {
            tracked
                .get(path)
                .is_some_and(|tracked| tracked.hash == hash)
        };
        let is_large = view.files.iter().any(|file| file.text.len() > LARGE_FILE);
        let stage = || Presented::of(doc.id, view, &temp, is_there);
        let (presented, state) = side_by_side(is_large, stage, || {
            self.store.put_doc(doc.id, &doc.tree, known)
        });
        let (presented, _) = (presented?, state?);
        self.store.set_conflicts(doc.id, presented.conflicts)?;
        self.note_presented(doc.id, presented, known)
    }

    /// Has staged files written out. The document had `known` conflicts.
    pub(super) fn note_presented(
        &mut self,
        doc: DocId,
        Presented {
            claims,
            staged,
            conflicts,
        }: Presented,
        known: usize,
    ) -> Result<Vec<ProjectPath>> {
        let before = self.set_claims(doc, &claims)?;
        self.report.new_conflicts += conflicts.saturating_sub(known);
        self.work.staged.extend(
            claims
                .iter()
                .map(|(_, claim)| (doc, claim.file))
                .zip(staged),
        );
        let paths: BTreeSet<ProjectPath> = before
            .into_iter()
            .chain(claims)
            .map(|(path, _)| path)
            .collect();
        for path in &paths {
            if self.report.held.contains_key(path.as_str()) {
                self.store.keep_pending(path)?;
            } else {
                self.store.set_pending(path, Some(true))?;
            }
        }
        Ok(paths.into_iter().collect())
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

    pub(super) fn write_out(&mut self) -> Result<()> {
        self.update_clashes()?;
        let (mut removals, mut replacements) = (Vec::new(), Vec::new());
        let deferred: BTreeSet<ProjectPath> = self.report.deferred.iter().cloned().collect();
        for (path, attempted) in self.store.pending()? {
            let is_held = self.report.held.contains_key(path.as_str()) || deferred.contains(&path);
            match self.shown_at(&path)? {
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
            self.replace_all(removals, replacements)?;
        }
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
            .map(|output| Staged::of(&output, &self.store.temp(), |_, _| false))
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
        replacements: Vec<Replacement>,
    ) -> Result<()> {
        let disk = std::sync::Arc::clone(&self.host.disk);
        let temps: Vec<PathBuf> = replacements
            .iter()
            .map(|replacement| replacement.temp.clone())
            .collect();
        disk.flush_many(&temps)
            .map_err(StoreError::io("write", self.store.dir()))?;
        let mut known_dirs = BTreeSet::new();
        let mut done: Vec<(ProjectPath, Option<Tracked>)> = Vec::new();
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
        let total = replacements.len();
        for (
            count,
            Replacement {
                path,
                claim,
                hash,
                size,
                temp,
            },
        ) in replacements.into_iter().enumerate()
        {
            (self.host.progress)("writing", count, total);
            let outcome = self
                .make_dirs(&path, &mut known_dirs)
                .and_then(|()| self.replace(&path, &temp));
            if self.unless_held(&path, outcome)?.is_some() {
                // A file this fresh can change without its times changing, so it is read once more.
                done.push((
                    path,
                    Some(Tracked {
                        claim,
                        hash,
                        stat: Stat {
                            size,
                            ..Stat::default()
                        },
                        is_trusted: false,
                    }),
                ));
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

    /// The state of a working file, if it is as the store last knew it.
    fn unchanged(&self, path: &ProjectPath) -> std::result::Result<Option<Stat>, Hold> {
        let (target, disk) = (path.under(&self.root), &*self.host.disk);
        let look = || disk.stat_if_present(&target).map_err(unwritable);
        match (look()?, self.tracked.get(path)) {
            (None, None) => Ok(None),
            (Some(stat), _) if matches!(stat.kind, Kind::Link | Kind::Other) => {
                Err(Hold::Link(path.to_string()))
            }
            (Some(stat), None) if stat.kind == Kind::Dir && disk.remove_hollow(&target).is_ok() => {
                Ok(None)
            }
            (Some(_), None) => Err(Hold::InTheWay(
                "something that is not synced, or whose name this disk cannot tell from it,"
                    .to_owned(),
            )),
            (Some(stat), Some(tracked)) if stat == tracked.stat && tracked.is_trusted => {
                Ok(Some(stat))
            }
            (Some(stat), Some(_)) if stat.placeholder => Err(Hold::Evicted),
            (Some(stat), Some(tracked)) => {
                let hash = hash_file(disk, &target)
                    .map_err(|error| Hold::Unreadable(error.to_string()))?;
                if hash == tracked.hash && look()? == Some(stat) {
                    Ok(Some(stat))
                } else {
                    Err(Hold::Changing)
                }
            }
            (None, Some(_)) => Err(Hold::Changing),
        }
    }

    fn remove(&self, path: &ProjectPath) -> std::result::Result<(), Hold> {
        if self.examine(path)?.is_some() && self.unchanged(path)?.is_some() {
            let target = path.under(&self.root);
            self.host.disk.remove_file(&target).map_err(unwritable)?;
        }
        Ok(())
    }

    /// Removes the directories that a file has left empty.
    pub(super) fn remove_emptied(&self, path: &ProjectPath) -> std::result::Result<(), Hold> {
        use io::ErrorKind::{
            DirectoryNotEmpty, NotADirectory, NotFound, PermissionDenied, ResourceBusy,
        };
        for dir in path.ancestors() {
            match self.host.disk.remove_dir(&dir.under(&self.root)) {
                Err(error)
                    if matches!(
                        error.kind(),
                        DirectoryNotEmpty | PermissionDenied | ResourceBusy
                    ) =>
                {
                    break;
                }
                Err(error) if matches!(error.kind(), NotFound | NotADirectory) => {}
                removed => removed.map_err(unwritable)?,
            }
        }
        Ok(())
    }

    fn make_dirs(
        &self,
        path: &ProjectPath,
        known: &mut BTreeSet<ProjectPath>,
    ) -> std::result::Result<(), Hold> {
        let disk = &*self.host.disk;
        let unknown: Vec<ProjectPath> = path
            .ancestors()
            .take_while(|dir| !known.contains(dir))
            .collect();
        for dir in unknown.into_iter().rev() {
            let target = dir.under(&self.root);
            match disk
                .stat_if_present(&target)
                .map_err(unwritable)?
                .map(|stat| stat.kind)
            {
                None => disk.create_dir(&target).map_err(unwritable)?,
                Some(Kind::Dir) if self.tracks_under(&dir) || self.is_listed(&dir)? => {}
                Some(Kind::Dir) => {
                    return Err(Hold::InTheWay(format!(
                        "a directory whose name this disk cannot tell from {dir}"
                    )));
                }
                Some(Kind::File) => return Err(Hold::InTheWay(format!("the file {dir}"))),
                Some(Kind::Link | Kind::Other) => return Err(Hold::Link(dir.to_string())),
            }
            known.insert(dir);
        }
        Ok(())
    }

    fn tracks_under(&self, dir: &ProjectPath) -> bool {
        let inside = format!("{dir}/");
        let mut later = self
            .tracked
            .range::<str, _>((Bound::Included(&*inside), Bound::Unbounded));
        later
            .next()
            .is_some_and(|(path, _)| path.as_str().starts_with(&inside))
    }

    /// Whether a directory that exists has this very name, and not one in another letter case.
    fn is_listed(&self, dir: &ProjectPath) -> std::result::Result<bool, Hold> {
        let parent = dir
            .parent()
            .map_or(self.root.clone(), |parent| parent.under(&self.root));
        let entries = self.host.disk.list(&parent).map_err(unwritable)?;
        Ok(entries
            .iter()
            .any(|entry| entry.name.to_string_lossy().nfc().eq(dir.name().nfc())))
    }

    /// Puts a flushed temporary file in place of a working file.
    pub(super) fn replace(
        &self,
        path: &ProjectPath,
        temp: &std::path::Path,
    ) -> std::result::Result<(), Hold> {
        let (target, disk) = (path.under(&self.root), &*self.host.disk);
        if self.tracked.contains_key(path) {
            disk.copy_permissions(&target, temp).or_else(|error| {
                if error.kind() == io::ErrorKind::NotFound {
                    Ok(())
                } else {
                    Err(unwritable(error))
                }
            })?;
        }
        match self.rename_over(path, temp)? {
            Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                self.replace_across_disks(path, temp)
            }
            renamed => renamed.map_err(unwritable),
        }
    }

    /// Looks before each try, since the program that holds a file may well be saving it.
    fn rename_over(
        &self,
        path: &ProjectPath,
        temp: &std::path::Path,
    ) -> std::result::Result<io::Result<()>, Hold> {
        let mut looked = Ok(None);
        let renamed = patiently(|| {
            looked = self.unchanged(path);
            match looked {
                Ok(_) => self.host.disk.rename_once(temp, &path.under(&self.root)),
                Err(_) => Ok(()),
            }
        });
        looked.map(|_| renamed)
    }

    /// A directory of the working copy may be another disk, which a rename cannot reach.
    fn replace_across_disks(
        &self,
        path: &ProjectPath,
        temp: &std::path::Path,
    ) -> std::result::Result<(), Hold> {
        let (target, disk) = (path.under(&self.root), &*self.host.disk);
        let beside = target.with_file_name(".xylem-incoming.tmp");
        let copy = || {
            let mut sink = disk.create(&beside, crate::disk::Access::Usual)?;
            io::copy(&mut disk.open(temp)?, &mut sink)?;
            sink.sync()
                .and_then(|()| disk.copy_permissions(temp, &beside))
        };
        let placed = copy()
            .map_err(unwritable)
            .and_then(|()| self.rename_over(path, &beside)?.map_err(unwritable));
        placed.inspect_err(|_| drop(disk.remove_file(&beside)))
    }
}
