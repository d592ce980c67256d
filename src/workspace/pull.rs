//! Reading what a shared folder has and this site lacks. All of it is untrusted until checked.

use foldhash::HashMap;

use serde::de::DeserializeOwned;

use super::arrive::Arrivals;
use super::push::LARGEST_BUNDLE;
use super::shelf::{Shelf, has_run};
use super::snapshot::Snapshot;
use super::{Creation, Guards, Refused, Result, Workspace};
use crate::crdt::{Impossible, Save, SiteId, StateVector};
use crate::remote::{Coverage, Covers, Fault, FaultKind, Folder, Stretch};
use crate::store::StoreError;
use crate::view::Node;

/// Why a file whose checksums were right is not used.
#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error("damaged: {0}")]
    Impossible(#[from] Impossible),
}

impl Refusal {
    /// Whether reading it again would be no use.
    pub fn is_lasting(&self) -> bool {
        !matches!(
            self,
            Refusal::Fault(Fault {
                kind: FaultKind::Unreadable(_) | FaultKind::Short,
                ..
            })
        )
    }
}

const UNDECODABLE: Impossible =
    Impossible("its content cannot be decoded, or names a path that is not allowed");

pub(super) fn decode<T: DeserializeOwned>(frame: &[u8]) -> std::result::Result<T, Impossible> {
    match postcard::take_from_bytes(frame) {
        Ok((value, [])) => Ok(value),
        _ => Err(UNDECODABLE),
    }
}

pub(super) fn stretch_of(span: crate::crdt::Span, mark: u64) -> Stretch {
    Stretch {
        site: span.first.site.0,
        from: span.first.counter,
        to: span.end().counter,
        mark,
    }
}

pub(super) fn stretches_of(vector: &StateVector) -> Vec<Stretch> {
    vector
        .iter()
        .map(|(site, progress)| Stretch {
            site: site.0,
            from: 0,
            to: progress.next,
            mark: progress.mark,
        })
        .collect()
}

/// Decodes and checks one frame of a bundle.
pub fn read_save(frame: &[u8]) -> std::result::Result<Box<Save<Node>>, Impossible> {
    let save = Save::decode(frame).ok_or(UNDECODABLE)?;
    save.check().map(|()| save)
}

/// A save, and the frame that it came in.
pub(super) type Framed = (Box<Save<Node>>, Vec<u8>);

/// The checked saves of a bundle.
pub(super) fn read_bundle(
    folder: &Folder,
    name: &str,
) -> std::result::Result<Vec<Framed>, Refusal> {
    let mut reader = folder.reader(name)?;
    let (mut saves, mut size) = (Vec::new(), 0);
    while let Some(frame) = reader.next_frame()? {
        Impossible::unless(size < LARGEST_BUNDLE, "it is larger than a bundle can be")?;
        size += frame.len();
        saves.push((read_save(&frame)?, frame));
    }
    let held = Covers::Bundle(
        saves
            .iter()
            .map(|(save, _)| stretch_of(save.span(), save.mark))
            .collect(),
    );
    let is_as_said = Coverage::new([&held]).includes(reader.covers())
        && Coverage::new([reader.covers()]).includes(&held);
    Impossible::unless(is_as_said, "it does not hold what its header says")?;
    Ok(saves)
}

impl Workspace {
    /// Commits, merges what the folders have, and then, if asked to, adds to them what they lack.
    pub fn pull(
        &mut self,
        named: Option<&std::path::Path>,
        guards: &Guards,
        then_push: Option<Creation>,
    ) -> Result<()> {
        self.record(guards)?;
        match self.folders(named, then_push.unwrap_or(Creation::Never)) {
            Ok(folders) => self.exchange(&folders, then_push.is_some()),
            Err(error) => self.write_out().and(Err(error)),
        }
    }

    pub(super) fn exchange(&mut self, folders: &[Folder], pushes: bool) -> Result<()> {
        let mut shelves = self.take_in(folders)?;
        self.write_out()?;
        let outcome = if pushes {
            self.send_all(&mut shelves)
        } else {
            Ok(())
        };
        self.report
            .refused
            .extend(shelves.iter().flat_map(Shelf::uncovered));
        outcome
    }

    /// Merges what the folders have, and leaves the writing out to the caller.
    pub(super) fn receive(&mut self, folders: &[Folder]) -> Result<()> {
        let shelves = self.take_in(folders)?;
        self.report
            .refused
            .extend(shelves.iter().flat_map(Shelf::uncovered));
        Ok(())
    }

    pub(super) fn shelves<'f>(&mut self, folders: &'f [Folder]) -> Result<Vec<Shelf<'f>>> {
        let shelves = folders
            .iter()
            .map(|folder| self.shelf(folder))
            .collect::<Result<Vec<_>>>()?;
        self.mend_own_forks(&shelves)?;
        Ok(shelves)
    }

    fn take_in<'f>(&mut self, folders: &'f [Folder]) -> Result<Vec<Shelf<'f>>> {
        let mut shelves = self.shelves(folders)?;
        let mut arrivals = Arrivals::default();
        for shelf in &mut shelves {
            self.take_from(shelf, &mut arrivals)?;
        }
        self.settle(arrivals)?;
        for shelf in &mut shelves {
            self.fetch_blobs(shelf)?;
            self.take_superseded(shelf)?;
        }
        Ok(shelves)
    }

    /// The saves in the waiting list, which need not be read again.
    pub(super) fn waiting_covers(&self) -> Result<Covers> {
        let waiting = self.store.waiting_saves()?;
        Ok(Covers::Bundle(
            waiting
                .iter()
                .map(|logged| stretch_of(logged.summary.span, 0))
                .collect(),
        ))
    }

    fn take_from(&mut self, shelf: &mut Shelf, arrivals: &mut Arrivals) -> Result<()> {
        let waiting = self.waiting_covers()?;
        let had = Coverage::new([
            &waiting,
            &Covers::Snapshot(stretches_of(self.site.vector())),
        ]);
        let mut new: Vec<(String, Covers)> = Vec::new();
        for file in shelf
            .whole
            .iter()
            .filter(|file| !matches!(file.covers, Covers::Blob { .. }))
        {
            let is_new = if matches!(file.covers, Covers::Bundle(_)) {
                !had.includes(&file.covers)
            } else {
                !has_run(self.site.vector(), &file.covers)
            };
            match self.forked_author(&file.covers)? {
                Some(author) => self.report_fork(shelf, &file.name, &author),
                None => new.extend(is_new.then(|| (file.name.clone(), file.covers.clone()))),
            }
        }
        // The fullest snapshot first, as it may spare the rest; then bundles, each site's in order.
        let size = |covers: &Covers| {
            covers
                .heads()
                .fold(0, |sum: u64, stretch| sum.saturating_add(stretch.to))
        };
        new.sort_by_key(|(_, covers)| match covers {
            Covers::Snapshot(_) => (0, u64::MAX - size(covers)),
            _ => (
                1,
                covers.stretches().first().map_or(0, |stretch| stretch.from),
            ),
        });
        for (done, (name, covers)) in new.iter().enumerate() {
            (self.host.progress)("reading the folder", done, new.len());
            if has_run(self.site.vector(), covers) {
                continue;
            } else if let Some(author) = self.forked_author(covers)? {
                // It contradicts a file that was taken in just now.
                self.report_fork(shelf, name, &author);
                continue;
            }
            if let Err(refusal) = self.take_file(shelf.folder, name, covers, arrivals)? {
                self.refuse(shelf, name, refusal.to_string(), refusal.is_lasting())?;
            }
            if let Some(fork) = std::mem::take(&mut arrivals.forks).first() {
                self.report_fork(shelf, name, &self.author_of(fork.0.site));
            }
        }
        (self.host.progress)("reading the folder", new.len(), new.len());
        Ok(())
    }

    fn take_file(
        &mut self,
        folder: &Folder,
        name: &str,
        covers: &Covers,
        arrivals: &mut Arrivals,
    ) -> Result<std::result::Result<(), Refusal>> {
        if matches!(covers, Covers::Bundle(_)) {
            return match read_bundle(folder, name) {
                Ok(saves) => self.take_saves(arrivals, saves).map(Ok),
                Err(refusal) => Ok(Err(refusal)),
            };
        }
        match Snapshot::open(folder, name) {
            Ok(snapshot) => {
                let taken = self.take_snapshot(arrivals, snapshot)?;
                taken.iter().try_for_each(|()| self.learn_marks(covers))?;
                Ok(taken)
            }
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    fn report_fork(&mut self, shelf: &Shelf, name: &str, author: &str) {
        let reason = format!(
            "it has other saves by {author} under ids that this copy knows; their disk was rolled back; if this stays after their next sync, have them empty the folder and run `xylem push --create`"
        );
        self.report.refused.push(Refused {
            path: shelf.folder.path().join(name),
            reason,
        });
    }

    pub(super) fn author_of(&self, site: SiteId) -> String {
        self.site.vector().get(site).map_or_else(
            || "someone".to_owned(),
            |progress| progress.author.to_string(),
        )
    }

    fn fetch_blobs(&mut self, shelf: &mut Shelf) -> Result<()> {
        let mut missing: HashMap<[u8; 32], u64> = self
            .store
            .missing_blobs()?
            .into_iter()
            .map(|used| (used.hash, used.size))
            .collect();
        for (_, hash) in &self.work.blobs {
            missing.remove(hash);
        }
        let holds = |file: &super::shelf::Whole| match file.covers {
            Covers::Blob { hash, size, .. } if missing.get(&hash) == Some(&size) => {
                Some((file.name.clone(), hash))
            }
            _ => None,
        };
        let wanted: Vec<(String, [u8; 32])> = shelf.whole.iter().filter_map(holds).collect();
        for (done, (name, hash)) in wanted.iter().enumerate() {
            (self.host.progress)("fetching", done, wanted.len());
            if !missing.contains_key(hash) {
                continue;
            }
            let mut read: std::result::Result<(), Refusal> = Ok(());
            let temp = self.store.temp().write(|sink| {
                let mut written = Ok(());
                read = shelf.folder.reader(name).map_err(Refusal::from).and_then(|mut reader| {
                    Impossible::unless(matches!(reader.covers(), Covers::Blob { hash: own, .. } if own == hash), "it has changed")?;
                    while let Some(chunk) = reader.next_chunk()?.filter(|_| written.is_ok()) {
                        written = sink.write_all(chunk);
                    }
                    Ok(())
                });
                written
            });
            let temp = temp.map_err(StoreError::io("write", self.store.dir()))?;
            match read {
                Ok(()) => self
                    .work
                    .blobs
                    .extend(missing.remove(hash).map(|_| (temp, *hash))),
                Err(refusal) => {
                    self.refuse(shelf, name, refusal.to_string(), refusal.is_lasting())?
                }
            }
        }
        (self.host.progress)("fetching", wanted.len(), wanted.len());
        Ok(self
            .store
            .keep_blobs(std::mem::take(&mut self.work.blobs))?)
    }
}
