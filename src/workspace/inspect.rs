//! Looking at a working copy without recording anything: status, files, differences and the log.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Changed, FileState, FolderStatus, Guards, Result, Workspace};
use crate::diff::{ChangeOp, Difference, Saved, between};
use crate::disk::{Kind, ProjectPath};

use crate::syntax::Rules;
use crate::view::FileKind;

/// Another site, as its last save that has arrived shows it.
#[derive(Debug, Serialize)]
pub struct Peer {
    pub author: String,
    pub site: String,
    pub saves: u64,
    /// Seconds since 1970, by its own clock.
    pub last_save: i64,
    /// At least how many of the saves here it did not have then.
    pub behind: u64,
}

/// Requests of one author that wait for an earlier save of another, or of the same.
#[derive(Debug, Serialize)]
pub struct Wait {
    pub author: String,
    pub requests: u64,
    pub waits_for: String,
}

#[derive(Debug)]
pub struct Status {
    pub conflicts: usize,
    pub waits: Vec<Wait>,
    pub remotes: Vec<FolderStatus>,
    pub peers: Vec<Peer>,
    /// Files that have arrived, or changed, and are not written yet.
    pub unwritten: Vec<ProjectPath>,
}

impl Status {
    /// One peer for each person. Someone whose working copy was copied or restored has several
    /// sites, and the latest speaks for them.
    pub fn people(&self) -> impl Iterator<Item = &Peer> {
        let people = self.peers.chunk_by(|a, b| a.author == b.author);
        people.map(|sites| &sites[0])
    }
}

#[derive(Debug, Serialize)]
pub struct FileDifference {
    pub file: ProjectPath,
    #[serde(flatten)]
    pub difference: Difference,
}

impl Workspace {
    /// Fills the report with what a commit would record and hold back.
    fn survey(&mut self) -> Result<()> {
        self.record(&Guards {
            is_dry: true,
            ..Guards::default()
        })?;
        // Only caches have changed. Failing to keep them costs time and nothing else.
        let _ = self.replica.store.commit();
        Ok(())
    }

    pub fn status(&mut self) -> Result<Status> {
        let remotes = self
            .replica
            .remotes
            .clone()
            .iter()
            .map(|remote| self.exchange().folder_status(remote))
            .collect::<Result<_>>()?;
        self.survey()?;
        let mut waits: BTreeMap<(String, String), u64> = BTreeMap::new();
        for save in self.replica.stored_waiting()? {
            let other = self
                .replica
                .site
                .waits_for(&save)
                .filter(|id| id.site != save.first.site);
            let waits_for = other.map_or_else(
                || save.author.to_string(),
                |id| self.replica.author_of(id.site),
            );
            *waits
                .entry((save.author.to_string(), waits_for))
                .or_default() += save.ops().count() as u64;
        }
        self.report.waiting = waits.values().sum();
        let vector = self.replica.site.vector();
        let peers = vector
            .people()
            .filter(|(site, _)| *site != self.replica.identity.site())
            .map(|(site, progress)| Peer {
                author: progress.author.to_string(),
                site: site.to_string(),
                saves: progress.saves,
                last_save: progress.time,
                behind: vector
                    .saves()
                    .saturating_sub(progress.saves.saturating_add(progress.known)),
            });
        let mut peers: Vec<Peer> = peers.collect();
        peers.sort_by(|a, b| (&a.author, a.behind).cmp(&(&b.author, b.behind)));
        Ok(Status {
            conflicts: self.conflict_count()?,
            waits: waits
                .into_iter()
                .map(|((author, waits_for), requests)| Wait {
                    author,
                    requests,
                    waits_for,
                })
                .collect(),
            remotes,
            peers,
            unwritten: self.replica.store.pending()?.into_keys().collect(),
        })
    }

    /// A word that changes whenever a save is recorded or arrives.
    pub fn revision(&self) -> Result<String> {
        let last = self.replica.store.last_entry()?;
        let state = (
            self.replica.site.vector(),
            last.map(|it| (it.id, it.is_kept)),
        );
        Ok(blake3::hash(format!("{state:?}").as_bytes()).to_hex()[..32].to_owned())
    }

    /// The id of the save that ran here last.
    pub fn latest_save(&self) -> Result<Option<String>> {
        let last = self.replica.store.last_entry()?;
        Ok(last.and_then(|entry| entry.event.name()))
    }

    /// Whether `path` is a file or directory of the project, even if it is not on the disk.
    pub fn knows(&self, path: &str) -> Result<bool> {
        let Ok(path) = ProjectPath::parse(path) else {
            return Ok(false);
        };
        Ok(!self.replica.store.claims_to(&path)?.is_empty()
            || self.replica.store.claim_under(&path)?.is_some())
    }

    /// The files that the replica shows.
    pub fn files(&self) -> Result<Vec<(ProjectPath, FileKind)>> {
        let mut files: Vec<_> = self
            .replica
            .store
            .all_claims()?
            .into_iter()
            .map(|(path, claim)| (path, claim.kind))
            .collect();
        files.dedup_by(|later, first| later.0 == first.0);
        for path in self.replica.store.clashes()? {
            if self.replica.shown_at(&path)?.is_none() {
                files.retain(|(other, _)| *other != path);
            }
        }
        Ok(files)
    }

    /// The name of the profile that a recorded file has.
    pub fn format_of(&self, path: &ProjectPath) -> Result<Option<&'static str>> {
        let file = self.files.recorded(&self.replica, path)?;
        Ok(file.and_then(|file| self.replica.settings_for(path, file.markup()).1.format))
    }

    /// How many working files are synced.
    pub fn file_count(&self) -> usize {
        self.files.tracked.count()
    }

    /// What has changed since the last commit in the files for which `wanted` holds.
    pub fn differences(&mut self, wanted: impl Fn(&str) -> bool) -> Result<Vec<FileDifference>> {
        self.survey()?;
        let held = self.report.held.iter().filter(|(_, hold)| {
            matches!(hold, super::Hold::Stale | super::Hold::MassDeletion { .. })
        });
        let held = held.filter_map(|(path, _)| {
            Some(Changed::new(
                &ProjectPath::parse(path).ok()?,
                FileState::Modified,
            ))
        });
        let mut changed: Vec<Changed> = self.report.recorded.iter().cloned().chain(held).collect();
        changed.sort_by(|a, b| a.path.cmp(&b.path));
        let mut found = Vec::new();
        for Changed { path, from, .. } in changed.into_iter().filter(|c| {
            wanted(c.path.as_str()) || c.from.as_ref().is_some_and(|from| wanted(from.as_str()))
        }) {
            let whole = Difference::whole;
            let mut list: Vec<Difference> = from
                .iter()
                .map(|from| {
                    whole(
                        ChangeOp::Move,
                        Some(from.to_string()),
                        Some(path.to_string()),
                    )
                })
                .collect();
            list.extend(self.unrecorded(from.as_ref().unwrap_or(&path), &path)?);
            found.extend(list.into_iter().map(|difference| FileDifference {
                file: path.clone(),
                difference,
            }));
        }
        Ok(found)
    }

    /// What differs between the file that was recorded at `from` and the one that is at `path`.
    fn unrecorded(&self, from: &ProjectPath, path: &ProjectPath) -> Result<Vec<Difference>> {
        let was = self.files.recorded(&self.replica, from)?;
        let mut old = was
            .as_ref()
            .map(|file| Saved::like(file, file.text.clone()));
        let stat = self.files.examine(path).ok().flatten();
        let stat = stat.filter(|stat| stat.kind == Kind::File);
        let Some(mut reading) = stat.and_then(|stat| self.files.read(path, stat, true).ok()) else {
            return Ok(between(old.as_ref(), None, &Rules::default()));
        };
        if self
            .files
            .tracked
            .get(from)
            .is_some_and(|tracked| tracked.hash == reading.hash)
        {
            return Ok(Vec::new());
        }
        let (site, fetch) = (self.replica.identity.site(), |blob| {
            self.replica.fetch(blob)
        });
        let lifting = reading.open(path).lift(was.as_ref(), site, &fetch);
        old = lifting.converted.or(old);
        let rules = self.replica.settings_for(path, lifting.saved.markup()).0;
        Ok(between(old.as_ref(), Some(&lifting.saved), &rules))
    }
}
