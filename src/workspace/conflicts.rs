//! The conflicts of the whole project, as people see them, and settling them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::{Break, Continue};

use serde::Serialize;

use super::edit::Field;
use super::replica::SETTLE;
use super::{Error, Guards, Note, Result, Workspace};
use crate::crdt::{DocId, SiteId};
use crate::diff::{Draft, Untakeable};
use crate::disk::ProjectPath;
use crate::formats::{Blob, Inside};
use crate::store::Claim;
use crate::syntax::{Rules, hash};
use crate::view::{
    Body, Conflict, ConflictKind, FileKind, FileView, Listed, Remedy, Version, View,
};

/// Stands for the author of a deletion that nobody saw arrive.
const UNKNOWN_AUTHOR: &str = "someone";
/// Stands for the file of an edit whose author has not yet brought that file back.
const DELETED_FILE: &str = "(deleted file)";

const NO_FIELD: Untakeable = Untakeable("no text can be typed for this conflict");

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
    #[serde(skip)]
    pub blob: Option<Blob>,
    /// Why it cannot be taken, if that is known before trying.
    #[serde(skip)]
    pub refusal: Option<&'static str>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Described {
    pub id: String,
    pub file: String,
    /// The member of a container that it is in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    /// The records that it is in, by their titles or keys.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record: Option<String>,
    /// What is wrong, where the kind does not say enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    pub path: String,
    pub line: Option<usize>,
    pub kind: ConflictKind,
    /// The words before and after the place.
    pub before: String,
    pub after: String,
    pub versions: Vec<DescribedVersion>,
    /// Where another version can be typed.
    #[serde(skip)]
    pub field: Option<Field>,
}

impl Described {
    /// The number of an author's version, counted from 0. Of two, it is the one that is set aside.
    pub fn version_by(&self, author: &str) -> Option<usize> {
        self.versions
            .iter()
            .rposition(|version| version.author == author)
    }

    pub fn new(listed: Listed, author_of: impl Fn(SiteId) -> String) -> Described {
        let Listed {
            conflict,
            file,
            member,
            record,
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
            blob: version
                .blob
                .map(|Body { hash, size, .. }| Blob { hash, size }),
            refusal: match version.take.first() {
                Some(Remedy::Refuse(reason)) => Some(reason),
                _ => None,
            },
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
            record,
            message: conflict.message,
            path: xpath,
            line,
            kind: conflict.kind,
            before,
            after,
            versions,
            field: None,
        }
    }
}

/// How a conflict is to be settled.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Choice {
    Keep,
    /// Take this version, counted from 0.
    Take(usize),
    /// Put this text into the conflict's [`Field`].
    Write(String),
}

/// Where a conflict lives.
enum Home {
    Document(DocId),
    /// The claims to one path. If a directory has it, none of them shows.
    Path(ProjectPath, Vec<Claim>, bool),
}

fn write(
    draft: &mut Draft,
    id: &str,
    typed: &str,
    rules: &Rules,
) -> std::result::Result<(), Untakeable> {
    let view = draft.view();
    let conflict = view.conflicts.iter().find(|conflict| conflict.id() == id);
    let (conflict, field) = conflict.zip(Field::all(&view).remove(id)).ok_or(NO_FIELD)?;
    draft.write(
        &view,
        conflict,
        (field.range.clone(), &field.spelt(typed)?),
        rules,
    )
}

/// Settles conflicts of `view`. Returns those whose versions cannot be taken.
fn settle_in(
    draft: &mut Draft,
    view: View,
    choices: &BTreeMap<String, Choice>,
    rules: &Rules,
) -> BTreeMap<String, Untakeable> {
    let files: Vec<_> = view.files.iter().map(|file| file.ids[0]).collect();
    let view = files
        .into_iter()
        .fold(view, |view, file| draft.fix_repairs(view, file, rules));
    let (mut kept, mut taken) = (Vec::new(), BTreeMap::new());
    for conflict in &view.conflicts {
        match choices.get(&conflict.id()) {
            Some(Choice::Keep) => kept.push(conflict),
            Some(&Choice::Take(index)) => {
                // A patch is placed by searching all of the text.
                let remedy = conflict.versions.get(index).and_then(|it| it.take.first());
                draft.needs_whole |= matches!(remedy, Some(Remedy::Patch(_)));
                taken.insert(conflict.id(), index);
            }
            _ => {}
        }
    }
    if !kept.is_empty() {
        draft.keep(&view, &kept, rules);
    }
    let mut refused = BTreeMap::new();
    for (id, choice) in choices {
        if let Choice::Write(typed) = choice
            && let Err(reason) = write(draft, id, typed, rules)
        {
            refused.insert(id.clone(), reason);
        }
    }
    refused.extend(draft.take_all(taken, rules));
    refused
}

impl Workspace {
    /// The bytes of a binary version, if they have arrived.
    pub fn content(&self, blob: Blob) -> Option<Vec<u8>> {
        self.replica.fetch(blob)
    }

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
            let view = self.view_to_read(doc)?;
            let mut fields = Field::all(&view);
            for mut described in self.describe_all(view) {
                described.field = fields.remove(&described.id);
                found.push((described, Home::Document(doc)));
            }
        }
        found.sort_by(|(a, _), (b, _)| a.file.cmp(&b.file));
        Ok(found)
    }

    /// The conflicts of one document, in the order of its text.
    pub(super) fn describe_all(&self, view: View) -> Vec<Described> {
        let describe = |listed| Described::new(listed, |site| self.replica.author_of(site));
        let rules = |file: &FileView| Some(self.replica.settings_for(&file.path, file.markup()).0);
        view.finish_by(rules).1.into_iter().map(describe).collect()
    }

    /// The names of everybody whose saves are here.
    pub fn authors(&self) -> BTreeSet<String> {
        let sites = self.replica.site.vector().people();
        sites
            .map(|(_, progress)| progress.author.to_string())
            .chain([self.author().to_owned()])
            .collect()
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

    /// Commits, then settles the conflict whose id starts with `id` as `choose` says.
    pub fn resolve(
        &mut self,
        id: &str,
        choose: impl FnOnce(&Described) -> Option<Choice>,
    ) -> Result<Described> {
        self.commit(&Guards::default(), "")?;
        let (mut found, start) = (self.find_conflicts()?, id.to_ascii_lowercase());
        found.retain(|(described, _)| !id.is_empty() && described.id.starts_with(&start));
        let (described, home) = found
            .pop()
            .ok_or_else(|| Error::NoSuchConflict(id.to_owned()))?;
        if !found.is_empty() {
            return Err(Error::AmbiguousConflict(id.to_owned()));
        }
        let choice = choose(&described).ok_or_else(|| Error::NoSuchVersion(id.to_owned()))?;
        self.replica.begin_step()?;
        if let Some((_, reason)) = self.settle(&[(&described, &home, choice)])?.pop_first() {
            return Err(reason.into());
        }
        self.finish_settling().map(|()| described)
    }

    /// Commits, then settles each conflict for which `choose` gives a choice, all in one save.
    /// Returns those that were settled. The report notes any whose version cannot be taken.
    pub fn resolve_each(
        &mut self,
        choose: impl Fn(&Described) -> Option<Choice>,
    ) -> Result<Vec<Described>> {
        self.resolve_among(|all| Ok(all.iter().map(|it| choose(it)).collect()))
    }

    /// The same, for a caller that has to see them all first. It gives a choice or none for each.
    pub fn resolve_among(
        &mut self,
        choose: impl FnOnce(&[&Described]) -> Result<Vec<Option<Choice>>>,
    ) -> Result<Vec<Described>> {
        self.commit(&Guards::default(), "")?;
        let found = self.find_conflicts()?;
        let choices = choose(&found.iter().map(|(it, _)| it).collect::<Vec<_>>())?;
        let chosen = (found.iter().zip(choices))
            .filter_map(|((described, home), choice)| Some((described, home, choice?)));
        let chosen: Vec<_> = chosen.collect();
        self.replica.begin_step()?;
        let refused = self.settle(&chosen)?;
        self.finish_settling()?;
        let settled = chosen
            .into_iter()
            .filter(|(described, ..)| !refused.contains_key(&described.id));
        let settled = settled.map(|(described, ..)| described.clone()).collect();
        self.report.notes.extend(
            refused
                .into_iter()
                .map(|(id, reason)| Note::Unsettled(id, reason)),
        );
        Ok(settled)
    }

    fn finish_settling(&mut self) -> Result<()> {
        self.replica.end_step()?;
        self.replica.message.clear();
        self.report.new_conflicts = 0;
        self.write_out()
    }

    /// Returns the conflicts whose versions cannot be taken, by id.
    fn settle(
        &mut self,
        chosen: &[(&Described, &Home, Choice)],
    ) -> Result<BTreeMap<String, Untakeable>> {
        SETTLE.clone_into(&mut self.replica.message);
        let mut by_doc: BTreeMap<DocId, BTreeMap<String, Choice>> = BTreeMap::new();
        for (described, home, choice) in chosen {
            match home {
                Home::Document(doc) => {
                    _ = by_doc
                        .entry(*doc)
                        .or_default()
                        .insert(described.id.clone(), choice.clone())
                }
                Home::Path(path, claims, is_directory) => {
                    self.resolve_clash(path, claims, *is_directory, choice)?
                }
            }
        }
        let mut refused = BTreeMap::new();
        for (doc, choices) in by_doc {
            refused.extend(self.resolve_in(doc, choices)?);
        }
        Ok(refused)
    }

    fn resolve_in(
        &mut self,
        id: DocId,
        choices: BTreeMap<String, Choice>,
    ) -> Result<BTreeMap<String, Untakeable>> {
        let mut doc = self.replica.open_doc(id)?;
        loop {
            let view = View::of(&doc.tree);
            let rules = view.files.first().map_or_else(Rules::default, |file| {
                self.replica.settings_for(&file.path, file.markup()).0
            });
            let settle = |draft: &mut Draft| settle_in(draft, view, &choices, &rules);
            match self.checkout().try_change(doc, settle)? {
                Continue(wider) => doc = wider,
                Break(refused) => return Ok(refused),
            }
        }
    }

    /// The files that lose are deleted. One that is taken from under a directory gets a free name.
    fn resolve_clash(
        &mut self,
        path: &ProjectPath,
        claims: &[Claim],
        is_directory: bool,
        choice: &Choice,
    ) -> Result<()> {
        let version = match choice {
            Choice::Keep => 0,
            Choice::Take(index) => *index,
            Choice::Write(_) => return Err(NO_FIELD.into()),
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
