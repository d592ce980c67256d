//! Verifying things: files against their schemas, and the store and the folders against themselves.

use std::path::Path;

use super::files::hash_file;
use super::record::Scan;
use super::replica::claim_of;
use super::schemas::Validator;
use super::validate::Verdict;
use super::{Result, Workspace};
use crate::disk::ProjectPath;
use crate::store::{State, StoreError};
use crate::view::View;

impl Workspace {
    /// Validates the working files for which `wanted` holds, as they are on the disk.
    pub fn validate(
        &mut self,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<(ProjectPath, Verdict)>> {
        let scan = Scan::of(&self.files, &mut self.report, self.walk.take())?;
        let validator = Validator {
            replica: &self.replica,
            files: &self.files,
        };
        let mut paths: Vec<&ProjectPath> = self
            .files
            .tracked
            .keys()
            .chain(scan.added.iter().map(|(path, _)| path))
            .collect();
        paths.retain(|path| wanted(path.as_str()) && scan.missing.binary_search(path).is_err());
        paths.sort_unstable();
        let judge = |(done, path): (usize, &&ProjectPath)| {
            (self.replica.host.progress)("validating", done + 1, paths.len());
            let verdict = match validator.validate_file(path) {
                Verdict::NoSchema => validator
                    .lost_form(path)
                    .map_or(Verdict::NoSchema, |problem| Verdict::Invalid(vec![problem])),
                verdict => verdict,
            };
            ((*path).clone(), verdict)
        };
        Ok(paths.iter().enumerate().map(judge).collect())
    }

    /// Verifies every checksum and invariant. Returns what is wrong with the hidden directory;
    /// the report names the folders' damaged files.
    pub fn check(&mut self, named: Option<&Path>) -> Result<Vec<String>> {
        let mut problems = self.replica.store.integrity()?;
        let (docs, pending) = (self.replica.store.doc_ids()?, self.replica.store.pending()?);
        for (done, &id) in docs.iter().enumerate() {
            (self.replica.host.progress)("checking", done + 1, docs.len());
            let doc = self.replica.load_doc(id)?;
            let view = View::of(&doc.tree);
            let claims: Vec<_> = view.files.iter().map(|file| claim_of(id, file)).collect();
            let name = claims
                .first()
                .map_or("a deleted file", |(path, _)| path.as_str());
            let (outputs, conflicts) = view.finish();
            let has_pages = doc.state.as_ref().is_some_and(State::has_pages);
            let paged = has_pages.then(|| self.view_to_read(id)).transpose()?;
            let pages_agree = paged.map(View::finish).is_none_or(|(own, listed)| {
                let bytes = own.iter().map(|output| &output.bytes);
                listed == conflicts && bytes.eq(outputs.iter().map(|output| &output.bytes))
            });
            let mut incomplete = Vec::new();
            let is_recorded = |output: crate::view::Output| {
                let tracked = self.files.tracked.get(&output.path).filter(|tracked| {
                    tracked.claim.doc == id && !pending.contains_key(&output.path)
                });
                tracked.is_none_or(|tracked| {
                    let (path, hash) = (output.path.clone(), self.replica.hash_of(output));
                    incomplete.extend(hash.is_none().then_some(path));
                    hash.is_none_or(|hash| hash == tracked.hash)
                })
            };
            let faults = [
                doc.tree
                    .check(self.replica.site.vector())
                    .err()
                    .map(|impossible| impossible.0),
                (claims != self.replica.store.claims_of(id)?)
                    .then_some("the list of files is out of step"),
                (conflicts.len() != self.replica.store.conflicts_in(id)?)
                    .then_some("the count of conflicts is out of step"),
                (!pages_agree).then_some("its pages do not show what the whole of it does"),
                (!outputs.into_iter().all(is_recorded))
                    .then_some("the replica does not show what was recorded"),
            ];
            problems.extend(
                faults
                    .into_iter()
                    .flatten()
                    .map(|fault| format!("{name}: {fault}")),
            );
            incomplete
                .iter()
                .try_for_each(|path| self.keep_members(path))?;
        }
        problems.extend(
            self.replica
                .stored_waiting()?
                .iter()
                .filter_map(|save| save.check().err())
                .map(|fault| format!("a waiting save: {fault}")),
        );
        self.check_blobs()?;
        for folder in self.exchange().present_folders(named)? {
            self.exchange().check_folder(&folder)?;
        }
        self.replica.save_state()?;
        Ok(problems)
    }

    /// Takes the blobs of a container from its working file again, since one is missing or damaged.
    fn keep_members(&mut self, path: &ProjectPath) -> Result<()> {
        let stat = self.files.examine(path).ok().flatten();
        let Some(mut reading) = stat.and_then(|stat| self.files.read(path, stat, true).ok()) else {
            return Ok(());
        };
        let opening = reading.open(path);
        let blobs = opening.pack(&mut opening.lift_first(), None, &|_| None);
        self.replica.keep_blobs(&blobs)?;
        self.replica.save_state()
    }

    /// A damaged copy of a binary file is made again from the working file, or fetched by the next pull.
    fn check_blobs(&mut self) -> Result<()> {
        for used in self.replica.store.blobs()? {
            let path = self.replica.store.blob_path(&used.hash);
            if self.replica.store.has_blob(&used.hash)?
                && hash_file(&*self.files.disk, &path).map_err(StoreError::io("read", &path))?
                    == used.hash
            {
                continue;
            }
            self.replica.store.discard_blob(&used.hash)?;
            let holder = self
                .files
                .tracked
                .iter()
                .find(|(_, tracked)| tracked.hash == used.hash)
                .map(|(path, _)| path.clone());
            let reading = holder.and_then(|path| {
                Some((
                    self.files
                        .read(&path, self.files.examine(&path).ok()??, true)
                        .ok()?,
                    path,
                ))
            });
            let is_mended = match reading.filter(|(reading, _)| reading.hash == used.hash) {
                Some((reading, path)) => self
                    .files
                    .keep_blob(&mut self.replica, &path, &reading)?
                    .is_ok(),
                None => false,
            };
            let reason =
                "this binary content is damaged or has not arrived; the next pull fetches it"
                    .to_owned();
            self.report
                .refused
                .extend((!is_mended).then_some(super::Refused { path, reason }));
        }
        Ok(())
    }
}
