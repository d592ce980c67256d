//! Validating working files against the schemas that the settings or the files themselves name.

use super::files::WorkingFiles;
use super::replica::Replica;
use super::validate::{Verdict, has_schema, validate, violations};
use super::{Note, Result};
use crate::diff::Violation;
use crate::disk::{Kind, ProjectPath};
use crate::syntax::decode;
use crate::view::FileView;

/// How much of a file is read to see whether it names a DTD.
const HEAD: u64 = 64 * 1024;

pub(super) struct Validator<'w> {
    pub replica: &'w Replica,
    pub files: &'w WorkingFiles,
}

impl Validator<'_> {
    /// A file of the working copy, reached through no link.
    fn read_inside(&self, path: &str, limit: u64) -> Option<Vec<u8>> {
        let path = ProjectPath::parse(path).ok()?;
        self.files
            .examine(&path)
            .ok()?
            .filter(|stat| stat.kind == Kind::File)?;
        self.files
            .disk
            .read_at_most(&path.under(&self.files.root), limit)
            .ok()
    }

    fn validate_bytes(
        &self,
        path: &ProjectPath,
        bytes: impl FnOnce(u64) -> Option<Vec<u8>> + Copy,
    ) -> Verdict {
        let schema = self.replica.settings_for(path, "").1.schema;
        let Some(bytes) = bytes(HEAD)
            .filter(|head| has_schema(schema.as_deref(), head))
            .and_then(|_| bytes(crate::view::MAX_TREE))
        else {
            return Verdict::NoSchema;
        };
        validate(
            &self.files.root,
            path.as_str(),
            schema.as_deref(),
            &bytes,
            &|other| self.read_inside(other, crate::view::MAX_TREE),
        )
    }

    /// What the schema of a merged file, which has not been written yet, says against it.
    pub fn violations(&self, file: &FileView, schema: Option<&str>) -> Vec<Violation> {
        let read = |other: &str| self.read_inside(other, crate::view::MAX_TREE);
        violations(&self.files.root, file.path.as_str(), schema, file, &read)
    }

    pub fn validate_file(&self, path: &ProjectPath) -> Verdict {
        self.validate_bytes(path, |limit| self.read_inside(path.as_str(), limit))
    }

    /// Why a file that was recorded as XML is not well-formed now.
    pub fn lost_form(&self, path: &ProjectPath) -> Option<super::validate::Problem> {
        self.files
            .tracked
            .get(path)
            .filter(|tracked| tracked.claim.kind == crate::view::FileKind::Xml)?;
        let flaw = crate::syntax::check(
            &decode(self.read_inside(path.as_str(), crate::view::MAX_TREE)?)
                .ok()?
                .0,
        )
        .err()?;
        // A table in CSV is merged as XML, and never was any.
        let recorded = self.files.recorded(self.replica, path).ok()??;
        let saved = recorded
            .packed()
            .bytes(&|blob| self.replica.fetch(blob))
            .ok()?;
        decode(saved)
            .ok()
            .filter(|(text, _)| text.trim_start().starts_with('<'))?;
        Some(super::validate::Problem {
            line: flaw.line,
            column: flaw.column,
            message: flaw.message,
        })
    }

    /// Call it when the file has been written, and while the store still knows the old one.
    pub fn made_invalid(&self, path: &ProjectPath) -> Result<Option<Note>> {
        let Verdict::Invalid(problems) = self.validate_file(path) else {
            return Ok(None);
        };
        let before = self
            .files
            .recorded(self.replica, path)?
            .and_then(|file| file.packed().bytes(&|blob| self.replica.fetch(blob)).ok());
        let was_invalid = matches!(
            self.validate_bytes(path, |_| before.clone()),
            Verdict::Invalid(_)
        );
        let first = problems.into_iter().next().filter(|_| !was_invalid);
        Ok(first.map(|problem| Note::MadeInvalid(path.clone(), problem)))
    }
}
