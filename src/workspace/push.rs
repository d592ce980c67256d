//! Adding to a shared folder what it lacks, and compacting it.

use std::path::Path;

use foldhash::HashSet;

use super::pull::{stretch_of, stretches_of};
use super::shelf::{Broken, Shelf, Whole, has_run};
use super::{Creation, Error, Guards, Refused, Result, Sent, Workspace};
use crate::crdt::{Id, SiteId};
use crate::remote::{Coverage, Covers, FolderError, Listed, Stretch};
use crate::store::{StoreError, Summary, Verdict};

/// A receiver holds a bundle in memory, so more than this many bytes make a second one.
pub(super) const LARGEST_BUNDLE: usize = 16 << 20;
/// A folder with fewer files than this is never compacted unasked.
const MANY_FILES: u64 = 256;
/// What one more file costs a carrier, in bytes of snapshot.
const FILE_COST: u64 = 4096;

impl Workspace {
    /// Commits, then adds to the folders what they lack.
    pub fn push(
        &mut self,
        named: Option<&Path>,
        guards: &Guards,
        creation: Creation,
    ) -> Result<()> {
        self.commit(guards, "")?;
        let folders = self.folders(named, creation)?;
        let mut shelves = self.shelves(&folders)?;
        self.send_all(&mut shelves)
    }

    /// A folder that fails does not keep the others from being served.
    pub(super) fn send_all(&mut self, shelves: &mut [Shelf]) -> Result<()> {
        // What a folder has must never be numbered again, so it is durable here first.
        self.save_state()?;
        let mut failures = Vec::new();
        for shelf in shelves.iter_mut() {
            match self.send(shelf, false) {
                Err(Error::Folder { path, error }) => failures.push((path, error)),
                outcome => outcome?,
            }
        }
        self.save_state()?;
        match failures.pop() {
            Some((path, error)) if failures.len() + 1 == shelves.len() => {
                Err(Error::Folder { path, error })
            }
            last => {
                self.report
                    .refused
                    .extend(
                        failures
                            .into_iter()
                            .chain(last)
                            .map(|(path, error)| Refused {
                                path,
                                reason: error.to_string(),
                            }),
                    );
                Ok(())
            }
        }
    }

    /// The saves that a folder lacks, or none if the buffer does not reach back far enough.
    pub(super) fn lacking(&self, coverage: &Coverage) -> Result<Option<Vec<Summary>>> {
        let mut saves = Vec::new();
        for (site, progress) in self
            .site
            .vector()
            .iter()
            .filter(|(site, progress)| coverage.reach(site.0) < progress.next)
        {
            let logged = self.store.saves_of(site, coverage.reach(site.0))?;
            let lacks = logged.into_iter().filter(|logged| {
                logged.is_kept
                    && !logged.is_waiting
                    && !coverage.holds(&stretch_of(logged.summary.span, 0))
            });
            let lacks: Vec<Summary> = lacks.map(|logged| logged.summary).collect();
            let mut ends = lacks
                .iter()
                .map(|summary| summary.span)
                .map(|span| (span.first.counter, span.end().counter))
                .chain([(progress.next, 0)]);
            let bridges = |from: u64, (to, end): (u64, u64)| {
                (from >= to
                    || coverage.holds(&Stretch {
                        site: site.0,
                        from,
                        to,
                        mark: 0,
                    }))
                .then_some(end)
            };
            if ends.try_fold(0, bridges).is_none() {
                return Ok(None);
            }
            saves.extend(lacks);
        }
        Ok(Some(saves))
    }

    fn send(&mut self, shelf: &mut Shelf, compacts: bool) -> Result<()> {
        let (coverage, folder) = (shelf.coverage(), shelf.folder);
        let mut sent = Sent {
            folder: folder.path().to_owned(),
            ..Sent::default()
        };
        let known = shelf.whole.len();
        folder.sweep(&shelf.temps);
        // Blobs go first, so that no reader finds a request whose blob is not there.
        self.send_blobs(shelf, &coverage)?;
        sent.blobs = (shelf.whole.len() - known) as u64;
        let has_snapshot = shelf
            .whole
            .iter()
            .any(|file| matches!(file.covers, Covers::Snapshot(_)));
        let compacts = compacts || self.is_cluttered(shelf);
        let mut saves = match self
            .lacking(&coverage)?
            .filter(|saves| !compacts && (has_snapshot || saves.is_empty()))
        {
            Some(saves) => saves,
            None => {
                sent.snapshot = self.send_snapshot(shelf)?;
                Vec::new()
            }
        };
        let waiting = self
            .store
            .waiting_saves()?
            .into_iter()
            .map(|logged| logged.summary);
        saves.extend(waiting.filter(|summary| !coverage.holds(&stretch_of(summary.span, 0))));
        sent.saves = saves.len() as u64;
        self.send_bundles(shelf, saves)?;
        sent.bytes = shelf.whole[known..].iter().map(|file| file.stat.size).sum();
        if compacts {
            sent.removed = self.remove_covered(shelf)?;
        }
        if sent.bytes == 0 || sent.removed > 0 {
            // A push that was killed may have put its files in place and not flushed their names.
            folder.flush().map_err(Error::folder(folder.path()))?;
        }
        self.identity.left.clear();
        let own = self.site.vector().get(self.identity.site());
        self.identity.sent = own.map_or((0, 0), |own| (own.next, own.mark));
        self.report.sent.push(sent);
        Ok(())
    }

    /// Notes a file that has just been written. It may have replaced a broken namesake.
    fn shelve(
        &self,
        shelf: &mut Shelf,
        Listed { name, stat }: Listed,
        covers: Covers,
    ) -> Result<()> {
        self.store.set_verdict(
            &shelf.key(),
            &name,
            Some(&Verdict {
                stat: None,
                covers: Some(covers.clone()),
                refusal: None,
            }),
        )?;
        shelf.broken.retain(|broken| broken.name != name);
        shelf.whole.push(Whole { name, stat, covers });
        Ok(())
    }

    fn send_blobs(&mut self, shelf: &mut Shelf, coverage: &Coverage) -> Result<()> {
        let folder = shelf.folder;
        let (mut staged, mut headers) = (Vec::new(), Vec::new());
        let lacking: Vec<_> = self
            .store
            .blobs()?
            .into_iter()
            .filter(|used| !coverage.holds_blob(&used.hash))
            .collect();
        for (done, used) in lacking.iter().enumerate() {
            (self.host.progress)("sending", done, lacking.len());
            let path = self.store.blob_path(&used.hash);
            let mut source = match self.host.disk.open(&path) {
                Err(error) if error.kind() == std::io::ErrorKind::NotFound => continue,
                opened => opened.map_err(StoreError::io("read", &path))?,
            };
            let covers = Covers::Blob {
                hash: used.hash,
                size: used.size,
                site: used.fact.site.0,
                counter: used.fact.counter,
            };
            match folder.stage_blob(&covers, &mut source) {
                Err(FolderError::BlobChanged) => {
                    return Err(StoreError::Ruined(
                        "the copy of a binary file has changed; `xylem check` mends that"
                            .to_owned(),
                    )
                    .into());
                }
                outcome => staged.push(outcome.map_err(Error::folder(folder.path()))?),
            }
            headers.push(covers);
        }
        (self.host.progress)("sending", lacking.len(), lacking.len());
        let listed = folder
            .publish(staged)
            .map_err(Error::folder(folder.path()))?;
        listed
            .into_iter()
            .zip(headers)
            .try_for_each(|(listed, covers)| self.shelve(shelf, listed, covers))
    }

    fn send_bundles(&self, shelf: &mut Shelf, mut saves: Vec<Summary>) -> Result<()> {
        let (folder, failed) = (shelf.folder, |error| {
            Error::folder(shelf.folder.path())(error)
        });
        saves.sort_by_key(|summary| std::cmp::Reverse(summary.span.first));
        let mut written = Vec::new();
        while !saves.is_empty() {
            let (mut frames, mut stretches, mut size): (Vec<Vec<u8>>, Vec<Stretch>, usize) =
                Default::default();
            while let Some(summary) = saves.pop_if(|_| size < LARGEST_BUNDLE) {
                let Some(frame) = self.store.encoded_save(summary.span.first)? else {
                    continue;
                };
                let stretch = stretch_of(summary.span, summary.mark);
                match stretches
                    .last_mut()
                    .filter(|last| (last.site, last.to) == (stretch.site, stretch.from))
                {
                    Some(last) => (last.to, last.mark) = (stretch.to, stretch.mark),
                    None => stretches.push(stretch),
                }
                size += frame.len();
                frames.push(frame);
            }
            let covers = Covers::Bundle(stretches);
            let mut writer = folder.writer(&covers).map_err(failed)?;
            frames
                .iter()
                .try_for_each(|frame| writer.frame(frame))
                .map_err(failed)?;
            written.push((writer.finish().map_err(failed)?, covers));
        }
        written
            .into_iter()
            .try_for_each(|(listed, covers)| self.shelve(shelf, listed, covers))
    }

    /// Writes the whole replica, unless a snapshot has all of it. Returns whether it wrote.
    fn send_snapshot(&self, shelf: &mut Shelf) -> Result<bool> {
        let (folder, covers) = (shelf.folder, self.snapshot_header()?);
        if covers.stretches().is_empty() || self.covering_snapshot(shelf).is_some() {
            return Ok(false);
        }
        let failed = |error| Error::folder(folder.path())(error);
        let mut writer = folder.writer(&covers).map_err(failed)?;
        writer
            .frame(&postcard::to_stdvec(self.site.vector()).map_err(StoreError::from)?)
            .map_err(failed)?;
        let docs = self.store.doc_ids()?;
        for (done, doc) in docs.iter().enumerate() {
            (self.host.progress)("sending", done, docs.len());
            for segment in self.store.encoded_segments(*doc)? {
                writer
                    .frame(&[&doc.0[..], &segment?].concat())
                    .map_err(failed)?;
            }
        }
        (self.host.progress)("sending", docs.len(), docs.len());
        self.shelve(shelf, writer.finish().map_err(failed)?, covers)
            .map(|()| true)
    }

    /// The snapshot with the lowest name that has all that this site has, and no more.
    /// Sites that compact at once so agree on which of two equal snapshots stays.
    fn covering_snapshot<'s>(&self, shelf: &'s Shelf) -> Option<&'s Whole> {
        let own = stretches_of(self.site.vector());
        shelf
            .whole
            .iter()
            .filter(|file| matches!(file.covers, Covers::Snapshot(_)))
            .filter(|file| file.covers.heads().eq(own.iter().copied()))
            .min_by_key(|file| &file.name)
    }

    /// Whether the files that a snapshot would replace cost more than writing it.
    fn is_cluttered(&self, shelf: &Shelf) -> bool {
        let covered = shelf.whole.iter().filter(|file| {
            !matches!(file.covers, Covers::Blob { .. }) && has_run(self.site.vector(), &file.covers)
        });
        let (count, bytes, largest) = covered.fold((0, 0, 0), |(count, bytes, largest), file| {
            (
                count + 1,
                bytes + file.stat.size,
                file.stat.size.max(largest),
            )
        });
        (count >= MANY_FILES && count * FILE_COST >= largest / 4)
            || bytes > 3 * largest + MANY_FILES * FILE_COST * 16
    }

    /// Removes what a durable snapshot of this site's state covers. Returns how many files went.
    fn remove_covered(&self, shelf: &mut Shelf) -> Result<u64> {
        let (folder, vector) = (shelf.folder, self.site.vector());
        let Some(keeper) = self.covering_snapshot(shelf).map(|file| file.name.clone()) else {
            return Ok(0);
        };
        let failed = |error| Error::folder(folder.path())(error);
        // Neither the carrier's copy nor our own write is taken on trust.
        folder.make_durable(&[&keeper]).map_err(failed)?;
        if let Err(fault) = folder.verify(&keeper) {
            return self
                .refuse(shelf, &keeper, fault.to_string(), false)
                .map(|()| 0);
        }
        let mut used: HashSet<[u8; 32]> = self
            .store
            .blobs()?
            .into_iter()
            .map(|used| used.hash)
            .collect();
        let has_news = shelf
            .whole
            .iter()
            .any(|file| !has_run(vector, &file.covers));
        let mut is_spent = |file: &mut Whole| match &file.covers {
            // A blob may be named again by a request that has not been pulled.
            Covers::Blob {
                hash,
                site,
                counter,
                ..
            } => !used.remove(hash) && !has_news && vector.covers(Id::new(SiteId(*site), *counter)),
            covers => {
                file.name != keeper
                    && has_run(vector, covers)
                    && self
                        .forked_author(covers)
                        .is_ok_and(|author| author.is_none())
            }
        };
        shelf.whole.sort_by(|a, b| a.name.cmp(&b.name));
        let mut spent: Vec<String> = shelf
            .whole
            .extract_if(.., |file| is_spent(file))
            .map(|file| file.name)
            .collect();
        spent.extend(
            shelf
                .broken
                .extract_if(.., |file| {
                    file.is_litter
                        && file
                            .covers
                            .as_ref()
                            .is_some_and(|c| !c.stretches().is_empty() && has_run(vector, c))
                })
                .map(|file| file.name),
        );
        for name in &spent {
            folder.remove(name).map_err(failed)?;
            self.store.set_verdict(&shelf.key(), name, None)?;
        }
        Ok(spent.len() as u64)
    }

    /// Compacts the folders and the hidden directory. With `forgets`, drops the buffers too.
    pub fn gc(&mut self, named: Option<&Path>, forgets: bool) -> Result<()> {
        let folders = match self.folders(named, Creation::Never) {
            Err(Error::NoFolder) => Vec::new(),
            Err(Error::Folder {
                path,
                error: FolderError::Missing | FolderError::NoMarker,
            }) if named.is_none() => {
                self.report.notes.push(super::Note::Absent(path));
                Vec::new()
            }
            folders => folders?,
        };
        let mut shelves = self.shelves(&folders)?;
        self.save_state()?;
        for shelf in &mut shelves {
            self.send(shelf, true)?;
            let coverage = shelf.coverage();
            // A file that is still arriving may be the only copy, and a carrier would spread its removal.
            let is_spent = |file: &mut Broken| {
                let is_needed = |covers| !coverage.includes(covers);
                file.is_litter && !(file.is_short && file.covers.as_ref().is_some_and(is_needed))
            };
            // Whoever has what a damaged file held writes it again, since it counts as absent.
            let mut spent = self.take_superseded(shelf)?;
            spent.extend(shelf.broken.extract_if(.., is_spent).map(|file| file.name));
            for name in spent {
                shelf
                    .folder
                    .remove(&name)
                    .map_err(Error::folder(shelf.folder.path()))?;
                self.report
                    .sent
                    .last_mut()
                    .into_iter()
                    .for_each(|sent| sent.removed += 1);
            }
        }
        if forgets {
            self.store.forget_saves()?;
            self.store.forget_undo()?;
        }
        self.work.is_changed = true;
        self.trim()?;
        Ok(self.store.shrink()?)
    }
}
