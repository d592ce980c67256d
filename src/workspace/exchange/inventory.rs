//! What a shared folder holds right now: its whole files, and those that count as absent.

use std::collections::BTreeSet;

use super::Exchange;
use crate::crdt::{Id, SiteId, StateVector};
use crate::disk::{Stat, now_ns};
use crate::remote::{Coverage, Covers, FaultKind, Folder, Header, Stretch};
use crate::store::CachedCheck;
use crate::workspace::{Error, Refused, Result};

pub(super) struct Whole {
    pub name: String,
    pub stat: Stat,
    pub format: u8,
    pub covers: Covers,
}

pub(super) struct Broken {
    pub name: String,
    pub covers: Option<Covers>,
    pub reason: String,
    pub cause: Cause,
}

/// Why a file counts as absent, which decides whether compaction may remove it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    /// A checksum or a seal shows it to be damaged.
    Damaged,
    /// It ends too soon, and the rest may yet arrive.
    Short,
    /// Its checksums hold, and its content was refused. Another release may well read it.
    Refused,
    Newer,
    /// It cannot be read just now, or is not this project's.
    Other,
}

impl Cause {
    fn of(fault: &FaultKind) -> Cause {
        match fault {
            FaultKind::Damaged(_) => Cause::Damaged,
            FaultKind::Short => Cause::Short,
            FaultKind::Undecodable => Cause::Refused,
            FaultKind::Newer => Cause::Newer,
            _ => Cause::Other,
        }
    }
}

impl Broken {
    /// Its header, if that is this project's and can be believed.
    pub fn trusted_covers(&self) -> Option<&Covers> {
        let is_ours = matches!(self.cause, Cause::Damaged | Cause::Short | Cause::Refused);
        self.covers.as_ref().filter(|_| is_ours)
    }
}

pub(super) struct Inventory<'f> {
    pub folder: &'f Folder,
    pub whole: Vec<Whole>,
    pub broken: Vec<Broken>,
    /// Temporary files that a kill left.
    pub temps: Vec<String>,
}

pub(super) fn stretch_end(stretch: &Stretch) -> Id {
    Id::new(SiteId(stretch.site), stretch.to)
}

/// Whether every request of a bundle or snapshot has run.
pub(super) fn has_run(vector: &StateVector, covers: &Covers) -> bool {
    covers
        .stretches()
        .iter()
        .all(|stretch| stretch_end(stretch) <= vector.next(SiteId(stretch.site)))
}

impl Inventory<'_> {
    pub fn key(&self) -> String {
        self.folder.path().to_string_lossy().into_owned()
    }

    pub fn coverage(&self) -> Coverage {
        Coverage::new(self.whole.iter().map(|file| &file.covers))
    }

    /// The broken files whose content no whole file has.
    pub fn uncovered(&self) -> Vec<Refused> {
        self.uncovered_for(|_| true)
    }

    /// The same, of those with certain causes.
    pub fn uncovered_for(&self, is_wanted: impl Fn(Cause) -> bool) -> Vec<Refused> {
        let coverage = if self.broken.is_empty() {
            Coverage::default()
        } else {
            self.coverage()
        };
        // A carrier's copy of a file keeps the start of its name.
        let stem = |name: &str| {
            name.split(|c: char| !c.is_ascii_alphanumeric())
                .next()
                .unwrap_or_default()
                .to_ascii_lowercase()
        };
        let is_covered = |broken: &Broken| match broken.trusted_covers() {
            Some(covers) => coverage.includes(covers),
            _ => self
                .whole
                .iter()
                .any(|whole| stem(&whole.name) == stem(&broken.name)),
        };
        let refuse = |broken: &Broken| Refused {
            path: self.folder.path().join(&broken.name),
            reason: broken.reason.clone(),
        };
        self.broken
            .iter()
            .filter(|broken| is_wanted(broken.cause) && !is_covered(broken))
            .map(refuse)
            .collect()
    }
}

impl Exchange<'_> {
    /// Verifies each file of the folder that is not known to be as it was when it last was.
    pub(super) fn inventory<'f>(&self, folder: &'f Folder) -> Result<Inventory<'f>> {
        let began = now_ns();
        let (listed, temps) = folder.list().map_err(Error::folder(folder.path()))?;
        let mut inventory = Inventory {
            folder,
            temps,
            whole: Vec::new(),
            broken: Vec::new(),
        };
        let key = inventory.key();
        let mut known = self.replica.store.cached_checks(&key)?;
        let total = listed.len();
        for (done, file) in listed.into_iter().enumerate() {
            (self.replica.host.progress)("checking the folder", done, total);
            let before = known.remove(&file.name);
            let (check, fault) = match before.clone().filter(|check| check.stat == Some(file.stat))
            {
                Some(check) => (check, None),
                None => match folder.verify(&file.name) {
                    Ok(Header { format, covers }) => {
                        let refusal = before.clone().filter(|before| {
                            before.covers.as_ref() == Some(&covers) && before.stat.is_none()
                        });
                        (
                            CachedCheck {
                                stat: file.stat.is_settled(began).then_some(file.stat),
                                covers: Some(covers),
                                format,
                                refusal: refusal.and_then(|r| r.refusal),
                            },
                            None,
                        )
                    }
                    Err(fault) => {
                        let covers = fault.covers.or_else(|| before.clone()?.covers);
                        (
                            CachedCheck {
                                stat: None,
                                covers,
                                format: 0,
                                refusal: None,
                            },
                            Some(fault.kind),
                        )
                    }
                },
            };
            if before.as_ref() != Some(&check) {
                self.replica
                    .store
                    .cache_check(&key, &file.name, Some(&check))?;
            }
            match (fault, check) {
                (
                    None,
                    CachedCheck {
                        covers: Some(covers),
                        format,
                        refusal: None,
                        ..
                    },
                ) => inventory.whole.push(Whole {
                    name: file.name,
                    stat: file.stat,
                    format,
                    covers,
                }),
                (
                    fault,
                    CachedCheck {
                        covers, refusal, ..
                    },
                ) => {
                    let cause = fault.as_ref().map_or(Cause::Refused, Cause::of);
                    let reason = fault
                        .map(|fault| fault.to_string())
                        .or(refusal)
                        .unwrap_or_default();
                    inventory.broken.push(Broken {
                        name: file.name,
                        covers,
                        reason,
                        cause,
                    });
                }
            }
        }
        (self.replica.host.progress)("checking the folder", total, total);
        known
            .keys()
            .try_for_each(|gone| self.replica.store.cache_check(&key, gone, None))?;
        Ok(inventory)
    }

    /// Forgets the broken blobs that the replica has left behind, which nobody would send again.
    /// Returns their names.
    pub(super) fn take_superseded(&self, inventory: &mut Inventory) -> Result<Vec<String>> {
        if inventory.broken.is_empty() {
            return Ok(Vec::new());
        }
        let used: BTreeSet<_> = self
            .replica
            .store
            .blobs()?
            .iter()
            .map(|used| used.hash)
            .collect();
        let is_superseded = |file: &mut Broken| match file.trusted_covers() {
            Some(&Covers::Blob {
                hash,
                site,
                counter,
                ..
            }) => {
                !used.contains(&hash)
                    && self
                        .replica
                        .site
                        .vector()
                        .covers(Id::new(SiteId(site), counter))
            }
            _ => false,
        };
        let superseded = inventory.broken.extract_if(.., is_superseded);
        Ok(superseded.map(|file| file.name).collect())
    }

    /// Counts a file as absent from now on, because its content is impossible.
    pub(super) fn refuse(
        &self,
        inventory: &mut Inventory,
        name: &str,
        reason: String,
        is_lasting: bool,
    ) -> Result<()> {
        let Some(index) = inventory.whole.iter().position(|file| file.name == name) else {
            return Ok(());
        };
        let Whole {
            name,
            format,
            covers,
            ..
        } = inventory.whole.remove(index);
        // A file that fails its checksums can be written again, whole, under the same name.
        let is_lasting = is_lasting && inventory.folder.verify(&name).is_ok();
        let check = CachedCheck {
            stat: None,
            covers: Some(covers),
            format,
            refusal: is_lasting.then(|| reason.clone()),
        };
        self.replica
            .store
            .cache_check(&inventory.key(), &name, Some(&check))?;
        inventory.broken.push(Broken {
            name,
            covers: check.covers,
            reason,
            cause: if is_lasting {
                Cause::Refused
            } else {
                Cause::Other
            },
        });
        Ok(())
    }
}
