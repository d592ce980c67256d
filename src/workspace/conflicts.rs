//! The conflicts of the whole project, as people see them, and settling them.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{Error, Guards, Result, Workspace};
use crate::crdt::{DocId, SiteId};
use crate::diff::{Draft, Untakeable};
use crate::disk::ProjectPath;
use crate::formats::Inside;
use crate::store::Claim;
use crate::syntax::{Rules, hash};
use crate::view::{Conflict, ConflictKind, FileKind, Listed, Version, View};

/// Stands for the author of a deletion that nobody saw arrive.
const UNKNOWN_AUTHOR: &str = "someone";
/// Stands for the file of an edit whose author has not yet brought that file back.
const DELETED_FILE: &str = "(deleted file)";

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct DescribedVersion {
    pub author: String,
    pub text: Option<String>,
    pub shown: bool,
    /// For a move, the XPath of the parent that it asks for. For a directory, its path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<String>,
    /// The size of a binary file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<u64>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Described {
    pub id: String,
    pub file: String,
    /// The member of a container that it is in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    pub path: String,
    pub line: Option<usize>,
    pub kind: ConflictKind,
    /// The words before and after the place.
    pub before: String,
    pub after: String,
    pub versions: Vec<DescribedVersion>,
}

impl Described {
    pub fn new(listed: Listed, author_of: impl Fn(SiteId) -> String) -> Described {
        let Listed {
            conflict,
            file,
            member,
            xpath,
            line,
            context: [before, after],
            parents,
        } = listed;
        let id = conflict.id();
        let describe = |(version, place): (Version, Option<String>)| DescribedVersion {
            author: version
                .site
                .map_or_else(|| UNKNOWN_AUTHOR.to_owned(), &author_of),
            text: version.text,
            shown: version.shown,
            place,
            size: version.blob.map(|blob| blob.size),
        };
        let versions = conflict
            .versions
            .into_iter()
            .zip(parents)
            .map(describe)
            .collect();
        let file = file.map_or_else(|| DELETED_FILE.to_owned(), |path| path.to_string());
        Described {
            id,
            file,
            member,
            path: xpath,
            line,
            kind: conflict.kind,
            before,
            after,
            versions,
        }
    }
}

/// How a conflict is to be settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Choice {
    Keep,
    /// Take this version, counted from 0.
    Take(usize),
}

/// Where a conflict lives.
enum Home {
    Document(DocId),
    /// The claims to one path. If a directory has it, none of them shows.
    Path(ProjectPath, Vec<Claim>, bool),
}

impl Workspace {
    pub fn conflict_count(&self) -> Result<usize> {
        Ok(self
            .replica
            .store
            .docs_with_conflicts()?
            .iter()
            .map(|(_, count)| count)
            .sum::<usize>()
            + self.replica.store.clashes()?.len())
    }

    pub fn conflicts(&self) -> Result<Vec<Described>> {
        Ok(self
            .find_conflicts()?
            .into_iter()
            .map(|(described, _)| described)
            .collect())
    }

    fn find_conflicts(&self) -> Result<Vec<(Described, Home)>> {
        let mut found = Vec::new();
        for path in self.replica.store.clashes()? {
            found.push(self.describe_clash(path)?);
        }
        let mut docs = self.replica.store.docs_with_conflicts()?;
        docs.sort_unstable();
        for (doc, _) in docs {
            let listed = View::of(&self.replica.load_doc(doc)?.tree).finish().1;
            found.extend(listed.into_iter().map(|listed| {
                (
                    Described::new(listed, |site| self.replica.author_of(site)),
                    Home::Document(doc),
                )
            }));
        }
        found.sort_by(|(a, _), (b, _)| a.file.cmp(&b.file));
        Ok(found)
    }

    fn describe_clash(&self, path: ProjectPath) -> Result<(Described, Home)> {
        let (claims, inside) = (
            self.replica.store.claims_to(&path)?,
            self.replica.store.claim_under(&path)?,
        );
        let mut versions: Vec<Version> = inside
            .map(|claim| Version::shown(Some(claim.file.site)))
            .into_iter()
            .collect();
        for claim in &claims {
            let view = View::of(&self.replica.load_doc(claim.doc)?.tree);
            let Some(file) = view.file(claim.file) else {
                continue;
            };
            let blob = Some(file.body).filter(|body| body.kind == FileKind::Binary);
            let version = Version {
                text: blob
                    .is_none()
                    .then(|| Inside::of("", &file.packing).readable(&file.text, None)),
                blob,
                ..Version::shown(Some(claim.file.site))
            };
            versions.push(Version {
                shown: versions.is_empty(),
                ..version
            });
        }
        let about = crate::crdt::Id::new(SiteId::NOBODY, hash(0, path.as_str()));
        let mut listed = Listed::unplaced(
            Conflict::new(ConflictKind::Name, about, versions),
            Some(path.clone()),
        );
        listed.parents[0] = inside.map(|_| format!("{path}/"));
        Ok((
            Described::new(listed, |site| self.replica.author_of(site)),
            Home::Path(path, claims, inside.is_some()),
        ))
    }

    /// Commits, then settles the conflict whose id starts with `id`, or keeps what shows of all.
    /// Returns what was settled.
    pub fn resolve(&mut self, id: Option<&str>, choice: Choice) -> Result<Vec<Described>> {
        self.commit(&Guards::default(), "")?;
        let mut found = self.find_conflicts()?;
        if let Some(id) = id {
            found.retain(|(described, _)| {
                !id.is_empty() && described.id.starts_with(&id.to_ascii_lowercase())
            });
            match found.len() {
                0 => return Err(Error::NoSuchConflict(id.to_owned())),
                1 => {}
                _ => return Err(Error::AmbiguousConflict(id.to_owned())),
            }
        }
        self.replica.message = "Settle conflicts".to_owned();
        let ids: BTreeSet<String> = found
            .iter()
            .map(|(described, _)| described.id.clone())
            .collect();
        let mut docs = BTreeSet::new();
        for (_, home) in &found {
            match home {
                Home::Document(doc) if docs.insert(*doc) => self.resolve_in(*doc, &ids, choice)?,
                Home::Document(_) => {}
                Home::Path(path, claims, is_directory) => {
                    self.resolve_clash(path, claims, *is_directory, choice)?
                }
            }
        }
        self.report.new_conflicts = 0;
        self.checkout().write_out()?;
        Ok(found.into_iter().map(|(described, _)| described).collect())
    }

    fn resolve_in(&mut self, doc: DocId, ids: &BTreeSet<String>, choice: Choice) -> Result<()> {
        let first = View::of(&self.replica.load_doc(doc)?.tree);
        let rules = first.files.first().map_or_else(Rules::default, |file| {
            self.replica.settings_for(&file.path, file.markup()).0
        });
        self.checkout().change_doc(doc, |draft: &mut Draft| {
            let files: Vec<_> = first.files.iter().map(|file| file.ids[0]).collect();
            let view = files
                .into_iter()
                .fold(first, |view, file| draft.fix_repairs(view, file, &rules));
            let conflicts: Vec<&Conflict> = view
                .conflicts
                .iter()
                .filter(|conflict| ids.contains(&conflict.id()))
                .collect();
            match (choice, &conflicts[..]) {
                (Choice::Take(index), [conflict]) => draft.take(&view, conflict, index, &rules)?,
                _ => draft.keep(&view, &conflicts, &rules),
            }
            Ok(())
        })
    }

    /// The files that lose are deleted. One that is taken from under a directory gets a free name.
    fn resolve_clash(
        &mut self,
        path: &ProjectPath,
        claims: &[Claim],
        is_directory: bool,
        choice: Choice,
    ) -> Result<()> {
        let version = if let Choice::Take(index) = choice {
            index
        } else {
            0
        };
        if version >= claims.len() + usize::from(is_directory) {
            return Err(Untakeable("there is no such version").into());
        }
        let mut names =
            (1..1000).filter_map(|number| path.with_suffix(&format!(" (file {number})")).ok());
        let free = names.find(|name| {
            self.replica
                .store
                .claims_to(name)
                .is_ok_and(|claims| claims.is_empty())
        });
        for (index, claim) in claims.iter().enumerate() {
            let is_taken = index + usize::from(is_directory) == version;
            self.checkout().change_doc(claim.doc, |draft| {
                match (draft.view().file(claim.file), &free) {
                    (Some(file), _) if !is_taken => draft.delete_file(file),
                    (Some(file), Some(free)) if is_directory => draft.rename_file(file, free),
                    _ => {}
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
