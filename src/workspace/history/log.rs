//! The saves that ran here last, of the whole project or of some files.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::changes::{Counts, FileCounts};
use super::entries::undoers;
use crate::crdt::DocId;
use crate::disk::ProjectPath;
use crate::store::{DocChange, Entry, EntryId, Event};
use crate::workspace::{Result, Workspace};

/// How many of an entry's files are named.
const MOST_NAMED: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EntryKind {
    Save,
    /// Saves that came only in a snapshot, as one.
    Snapshot,
    /// Unrecorded content that `restore` replaced. Only this working copy has it.
    Restore,
}

#[derive(Debug, Serialize)]
pub struct LogEntry {
    pub id: String,
    pub kind: EntryKind,
    pub author: String,
    pub site: String,
    pub time: i64,
    pub message: String,
    pub requests: u64,
    /// The present names of its first few files, and how many it changed.
    pub files: Vec<ProjectPath>,
    pub file_count: u64,
    /// The last names of the first few that are gone.
    pub gone: Vec<ProjectPath>,
    /// Whether the journal has what it changed, so that it can be shown and taken back.
    pub in_journal: bool,
    #[serde(flatten)]
    pub counts: Counts,
    pub undone_by: Option<String>,
}

#[derive(Debug)]
pub struct Log {
    /// The latest first.
    pub entries: Vec<LogEntry>,
    /// Whether it ends where the journal does, although the project has earlier saves.
    pub is_cut_short: bool,
}

/// Follows files back through their renames while the journal is read from its end.
struct Trail<'w> {
    wanted: &'w dyn Fn(&str) -> bool,
    /// The documents that have had a wanted name at some time.
    docs: BTreeSet<DocId>,
    /// The names that wanted files had at the point that has been reached.
    names: BTreeSet<(DocId, ProjectPath)>,
}

impl Trail<'_> {
    fn passes(&mut self, doc: DocId, file: &FileCounts) -> bool {
        let is_followed = file
            .to
            .clone()
            .is_some_and(|to| self.names.remove(&(doc, to)));
        let mut names = file.from.iter().chain(&file.to);
        let is_wanted = is_followed || names.any(|name| (self.wanted)(name.as_str()));
        if is_wanted {
            self.names.extend(file.from.clone().map(|from| (doc, from)));
        }
        is_wanted
    }
}

impl Workspace {
    /// The documents whose files have, or had in the journal's time, a name that is `wanted`.
    pub(super) fn docs_named(&self, wanted: &dyn Fn(&str) -> bool) -> Result<BTreeSet<DocId>> {
        let store = &self.replica.store;
        let present = store
            .all_claims()?
            .into_iter()
            .map(|(path, claim)| (path, claim.doc));
        let former = store
            .changes_from(EntryId::FIRST)?
            .into_iter()
            .flat_map(|change| {
                let paths = change.footprint.paths.into_iter();
                paths.map(move |path| (path, change.doc))
            });
        let named = present
            .chain(former)
            .filter(|(path, _)| wanted(path.as_str()));
        Ok(named.map(|(_, doc)| doc).collect())
    }

    /// Whether `path` was a file or directory of the project at some time that the journal covers.
    pub fn knew(&self, path: &str) -> Result<bool> {
        let is_inside = |file: &str| {
            file.strip_prefix(path)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        Ok(!self.docs_named(&is_inside)?.is_empty())
    }

    /// The last `most` saves that ran here. With `wanted`, only those that changed such a file,
    /// under that name or an earlier one.
    pub fn log(&mut self, most: usize, wanted: Option<&dyn Fn(&str) -> bool>) -> Result<Log> {
        let all = self.replica.store.entries_from(EntryId::FIRST)?;
        let mut trail = match wanted {
            Some(wanted) => Some(Trail {
                wanted,
                docs: self.docs_named(wanted)?,
                names: BTreeSet::new(),
            }),
            None => None,
        };
        let (undoers, mut entries) = (undoers(&all), Vec::new());
        for entry in all.iter().rev() {
            if entries.len() == most {
                break;
            }
            (self.replica.host.progress)("reading the journal", entries.len(), most);
            if let Some(mut listed) = self.log_entry(entry, trail.as_mut())? {
                let undoer = undoers.get(&listed.id);
                listed.undone_by = undoer.map(|undoer| self.replica.author_in(&undoer.event));
                entries.push(listed);
            }
        }
        (self.replica.host.progress)("reading the journal", most, most);
        // Only counts have been stored. Failing to keep them costs time and nothing else.
        let _ = self.replica.store.commit();
        let mut known: BTreeMap<_, u64> = BTreeMap::new();
        for span in all.iter().flat_map(|entry| entry.event.spans()) {
            *known.entry(span.first.site).or_default() += span.len;
        }
        let mut sites = self.replica.site.vector().people();
        let has_earlier =
            sites.any(|(site, progress)| known.get(&site).is_none_or(|&ids| ids < progress.next));
        Ok(Log {
            is_cut_short: entries.len() < most && has_earlier,
            entries,
        })
    }

    fn log_entry(&self, entry: &Entry, mut trail: Option<&mut Trail>) -> Result<Option<LogEntry>> {
        let Some(mut listed) = self.heading(entry) else {
            return Ok(None);
        };
        if let Event::Restore { replaced, .. } = &entry.event {
            let wanted = replaced.iter().filter(|file| {
                trail
                    .as_ref()
                    .is_none_or(|it| (it.wanted)(file.path.as_str()))
            });
            for file in wanted {
                listed.counts.changed += u64::from(file.content.is_some());
                listed.counts.added += u64::from(file.content.is_none());
                listed.files.push(file.path.clone());
            }
            listed.file_count = listed.files.len() as u64;
            listed.files.truncate(MOST_NAMED);
            return Ok((listed.file_count > 0).then_some(listed));
        }
        let mut docs: Vec<(DocId, Option<DocChange>)> = match &entry.event {
            Event::Save(summary) if !entry.is_kept => {
                summary.docs.iter().map(|&doc| (doc, None)).collect()
            }
            _ => {
                let changes = self.replica.store.changes_in(entry.id)?.into_iter();
                changes.map(|change| (change.doc, Some(change))).collect()
            }
        };
        docs.retain(|(doc, _)| trail.as_ref().is_none_or(|trail| trail.docs.contains(doc)));
        let mut touched = 0;
        for (doc, change) in docs {
            let known = change
                .as_ref()
                .map(|change| self.counts_of(change))
                .transpose()?
                .flatten();
            listed.in_journal &= known.is_some();
            if let Some(mut files) = known {
                if let Some(trail) = &mut trail {
                    files.retain(|file| trail.passes(doc, file));
                    if files.is_empty() {
                        continue;
                    }
                }
                files.iter().for_each(|file| listed.counts += file.counts);
            }
            touched += 1;
            if touched <= MOST_NAMED {
                let claims = self.replica.store.claims_of(doc)?;
                let last = change.and_then(|mut change| change.footprint.paths.pop());
                listed.gone.extend(last.filter(|_| claims.is_empty()));
                listed
                    .files
                    .extend(claims.into_iter().map(|(path, _)| path));
            }
        }
        listed.files.sort_unstable();
        listed.files.dedup();
        listed.gone.sort_unstable();
        if entry.is_kept || trail.is_some() {
            listed.file_count = touched as u64;
        }
        let is_listed = touched > 0 || (trail.is_none() && listed.kind == EntryKind::Save);
        Ok(is_listed.then_some(listed))
    }

    /// What the log says of an entry before any of its changes is looked at.
    fn heading(&self, entry: &Entry) -> Option<LogEntry> {
        let site = entry
            .event
            .spans()
            .first()
            .map_or(self.replica.identity.site(), |span| span.first.site);
        let (kind, time, requests, file_count) = match &entry.event {
            Event::Save(save) if save.author.is_empty() => return None,
            Event::Save(save) => (EntryKind::Save, save.time, save.requests, save.doc_count),
            Event::Snapshot { time, .. } => (EntryKind::Snapshot, *time, 0, 0),
            _ => (EntryKind::Restore, entry.noted, 0, 0),
        };
        Some(LogEntry {
            id: entry.event.name()?,
            kind,
            author: self.replica.author_in(&entry.event),
            site: site.to_string(),
            time,
            message: entry.event.message().to_owned(),
            requests,
            files: Vec::new(),
            file_count,
            gone: Vec::new(),
            in_journal: entry.is_kept,
            counts: Counts::default(),
            undone_by: None,
        })
    }
}
