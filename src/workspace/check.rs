//! Verifying things: files against their schemas, and the store and the folders against themselves.

use std::path::Path;

use super::pull::{Refusal, read_bundle};
use super::reading::hash_file;
use super::replica::claim_of;
use super::snapshot::Snapshot;
use super::validate::{Verdict, has_schema, validate};
use super::{Creation, Error, Note, Result, Workspace};
use crate::disk::{Kind, ProjectPath};
use crate::remote::{Covers, Folder, FolderError};
use crate::store::StoreError;
use crate::syntax::{decode, encode};
use crate::view::View;

/// How much of a file is read to see whether it names a DTD.
const HEAD: u64 = 64 * 1024;

impl Workspace {
    /// A file of the working copy, reached through no link.
    fn read_inside(&self, path: &str, limit: u64) -> Option<Vec<u8>> {
        let path = ProjectPath::parse(path).ok()?;
        self.examine(&path)
            .ok()?
            .filter(|stat| stat.kind == Kind::File)?;
        self.host
            .disk
            .read_at_most(&path.under(&self.root), limit)
            .ok()
    }

    fn validate_bytes(
        &self,
        path: &ProjectPath,
        bytes: impl FnOnce(u64) -> Option<Vec<u8>> + Copy,
    ) -> Verdict {
        let schema = self.settings_for(path, "").1.schema;
        let Some(bytes) = bytes(HEAD)
            .filter(|head| has_schema(schema.as_deref(), head))
            .and_then(|_| bytes(crate::view::MAX_TREE))
        else {
            return Verdict::NoSchema;
        };
        validate(
            &self.root,
            path.as_str(),
            schema.as_deref(),
            &bytes,
            &|other| self.read_inside(other, crate::view::MAX_TREE),
        )
    }

    fn validate_file(&self, path: &ProjectPath) -> Verdict {
        self.validate_bytes(path, |limit| self.read_inside(path.as_str(), limit))
    }

    /// Validates the working files for which `wanted` holds, as they are on the disk.
    pub fn validate(
        &mut self,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<(ProjectPath, Verdict)>> {
        let scan = self.scan()?;
        let mut paths: Vec<&ProjectPath> = self
            .tracked
            .keys()
            .chain(scan.added.iter().map(|(path, _)| path))
            .collect();
        paths.retain(|path| wanted(path.as_str()) && scan.missing.binary_search(path).is_err());
        paths.sort_unstable();
        let judge = |(done, path): (usize, &&ProjectPath)| {
            (self.host.progress)("validating", done + 1, paths.len());
            let verdict = match self.validate_file(path) {
                Verdict::NoSchema => self
                    .lost_form(path)
                    .map_or(Verdict::NoSchema, |problem| Verdict::Invalid(vec![problem])),
                verdict => verdict,
            };
            ((*path).clone(), verdict)
        };
        Ok(paths.iter().enumerate().map(judge).collect())
    }

    /// Why a file that was recorded as XML is not well-formed now.
    fn lost_form(&self, path: &ProjectPath) -> Option<super::validate::Problem> {
        self.tracked
            .get(path)
            .filter(|tracked| tracked.claim.kind == crate::view::FileKind::Xml)?;
        let flaw = crate::syntax::check(
            &decode(self.read_inside(path.as_str(), crate::view::MAX_TREE)?)
                .ok()?
                .0,
        )
        .err()?;
        Some(super::validate::Problem {
            line: flaw.line,
            column: flaw.column,
            message: flaw.message,
        })
    }

    /// Call it when the file has been written, and while the store still knows the old one.
    pub(super) fn warn_if_made_invalid(&mut self, path: &ProjectPath) -> Result<()> {
        let Verdict::Invalid(problems) = self.validate_file(path) else {
            return Ok(());
        };
        let before = self
            .recorded(path)?
            .map(|file| encode(file.text, &file.form));
        if !matches!(
            self.validate_bytes(path, |_| before.clone()),
            Verdict::Invalid(_)
        ) {
            self.report.notes.extend(
                problems
                    .into_iter()
                    .next()
                    .map(|problem| Note::MadeInvalid(path.clone(), problem)),
            );
        }
        Ok(())
    }

    /// Verifies every checksum and invariant. Returns what is wrong with the hidden directory;
    /// the report names the folders' damaged files.
    pub fn check(&mut self, named: Option<&Path>) -> Result<Vec<String>> {
        let mut problems = self.store.integrity()?;
        let (docs, pending) = (self.store.doc_ids()?, self.store.pending()?);
        for (done, &id) in docs.iter().enumerate() {
            (self.host.progress)("checking", done + 1, docs.len());
            let doc = self.load_doc(id)?;
            let view = View::of(&doc.tree);
            let claims: Vec<_> = view.files.iter().map(|file| claim_of(id, file)).collect();
            let name = claims
                .first()
                .map_or("a deleted file", |(path, _)| path.as_str());
            let (outputs, conflicts) = view.finish();
            let is_recorded = |output: &crate::view::Output| {
                let tracked = self.tracked.get(&output.path).filter(|tracked| {
                    tracked.claim.doc == id && !pending.contains_key(&output.path)
                });
                tracked.is_none_or(|tracked| tracked.hash == super::staged::hash_of(output))
            };
            let faults = [
                doc.tree
                    .check(self.site.vector())
                    .err()
                    .map(|impossible| impossible.0),
                (claims != self.store.claims_of(id)?).then_some("the list of files is out of step"),
                (conflicts.len() != self.store.conflicts_in(id)?)
                    .then_some("the count of conflicts is out of step"),
                (!outputs.iter().all(is_recorded))
                    .then_some("the replica does not show what was recorded"),
            ];
            problems.extend(
                faults
                    .into_iter()
                    .flatten()
                    .map(|fault| format!("{name}: {fault}")),
            );
        }
        problems.extend(
            self.stored_waiting()?
                .iter()
                .filter_map(|save| save.check().err())
                .map(|fault| format!("a waiting save: {fault}")),
        );
        self.check_blobs()?;
        match self.folders(named, Creation::Never) {
            Ok(folders) => folders
                .iter()
                .try_for_each(|folder| self.check_folder(folder))?,
            Err(Error::NoFolder) => {}
            Err(Error::Folder {
                path,
                error: FolderError::Missing | FolderError::NoMarker,
            }) if named.is_none() => self.report.notes.push(Note::Absent(path)),
            Err(error) => return Err(error),
        }
        self.save_state()?;
        Ok(problems)
    }

    /// A damaged copy of a binary file is made again from the working file, or fetched by the next pull.
    fn check_blobs(&mut self) -> Result<()> {
        for used in self.store.blobs()? {
            let path = self.store.blob_path(&used.hash);
            if self.store.has_blob(&used.hash)?
                && hash_file(&*self.host.disk, &path).map_err(StoreError::io("read", &path))?
                    == used.hash
            {
                continue;
            }
            self.store.discard_blob(&used.hash)?;
            let holder = self
                .tracked
                .iter()
                .find(|(_, tracked)| tracked.hash == used.hash)
                .map(|(path, _)| path.clone());
            let reading = holder.and_then(|path| {
                Some((
                    self.read(&path, self.examine(&path).ok()??, true).ok()?,
                    path,
                ))
            });
            let is_mended = match reading.filter(|(reading, _)| reading.hash == used.hash) {
                Some((reading, path)) => self.keep_blob(&path, &reading)?.is_ok(),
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

    fn check_folder(&mut self, folder: &Folder) -> Result<()> {
        self.store
            .forget_verdicts(&folder.path().to_string_lossy())?;
        let mut shelf = self.shelf(folder)?;
        let files: Vec<(String, Covers)> = shelf
            .whole
            .iter()
            .map(|file| (file.name.clone(), file.covers.clone()))
            .collect();
        for (name, covers) in files {
            let read = || -> std::result::Result<(), Refusal> {
                match covers {
                    Covers::Bundle(_) => drop(read_bundle(folder, &name)?),
                    Covers::Snapshot(_) => Snapshot::open(folder, &name)?.check()?,
                    Covers::Blob { .. } => {
                        let mut reader = folder.reader(&name)?;
                        while reader.next_chunk()?.is_some() {}
                    }
                }
                Ok(())
            };
            if let Err(refusal) = read() {
                self.refuse(&mut shelf, &name, refusal.to_string(), refusal.is_lasting())?;
            }
        }
        let broken = shelf.broken.into_iter().map(|broken| super::Refused {
            path: folder.path().join(broken.name),
            reason: broken.reason,
        });
        self.report.refused.extend(broken);
        Ok(())
    }
}
