//! Adding to a shared folder what it lacks, and compacting it.

use foldhash::HashSet;

use super::Exchange;
use super::bundle::{LARGEST_BUNDLE, stretch_of};
use super::inventory::{Inventory, Whole};
use crate::crdt::{Id, SiteId};
use crate::remote::{
    Coverage, Covers, Effort, FORMAT_VERSION, Folder, FolderError, Listed, MAX_FRAME_BYTES, Stretch,
};
use crate::store::{BlobUse, CachedCheck, StoreError, Summary};
use crate::workspace::{Error, Result, Sent};

/// A newcomer would have to hold a whole document to run so many requests. A snapshot beside them
/// can be taken in a page at a time.
const MANY_REQUESTS: u64 = 100_000;

impl Exchange<'_> {
    /// Adds to the folders what they lack.
    pub fn push(&mut self, folders: &[Folder]) -> Result<()> {
        let mut inventories = self.inventories(folders)?;
        self.send_all(&mut inventories)
    }

    pub(super) fn send_all(&mut self, inventories: &mut [Inventory]) -> Result<()> {
        // What a folder has must never be numbered again, so it is durable here first.
        self.replica.save_state()?;
        match self.with_each(inventories, |this, inventory| this.send(inventory, false)) {
            Err(error @ Error::Folder { .. }) => self.replica.save_state().and(Err(error)),
            outcome => outcome.and_then(|_| self.replica.save_state()),
        }
    }

    /// The saves that a folder lacks, or none if the buffer does not reach back far enough.
    pub(super) fn lacking(&self, coverage: &Coverage) -> Result<Option<Vec<Summary>>> {
        let mut saves = Vec::new();
        for (site, progress) in self
            .replica
            .site
            .vector()
            .iter()
            .filter(|(site, progress)| coverage.reach(site.0) < progress.next)
        {
            let logged = self.replica.store.saves_of(site, coverage.reach(site.0))?;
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

    pub(super) fn send(&mut self, inventory: &mut Inventory, compacts: bool) -> Result<()> {
        let compacts = compacts || self.is_cluttered(inventory);
        if compacts {
            self.vet_snapshots(inventory)?;
        }
        let effort = if compacts {
            Effort::Thorough
        } else {
            Effort::Quick
        };
        let (coverage, folder) = (inventory.coverage(), inventory.folder);
        let mut sent = Sent {
            folder: folder.path().to_owned(),
            ..Sent::default()
        };
        let known = inventory.whole.len();
        folder.sweep(&inventory.temps);
        // Blobs go first, so that no reader finds a request whose blob is not there.
        self.send_blobs(inventory)?;
        sent.blobs = (inventory.whole.len() - known) as u64;
        let has_snapshot = inventory
            .whole
            .iter()
            .any(|file| matches!(file.covers, Covers::Snapshot(_)));

        let mut saves = match self
            .lacking(&coverage)?
            .filter(|saves| !compacts && (has_snapshot || saves.is_empty()))
        {
            Some(saves) => saves,
            None => {
                sent.snapshot = self.send_snapshot(inventory, effort)?;
                Vec::new()
            }
        };
        let waiting = self
            .replica
            .store
            .waiting_saves()?
            .into_iter()
            .map(|logged| logged.summary);
        saves.extend(waiting.filter(|summary| !coverage.holds(&stretch_of(summary.span, 0))));
        sent.saves = saves.len() as u64;
        let requests: u64 = saves.iter().map(|summary| summary.requests).sum();
        match self.send_bundles(inventory, saves) {
            // A save is one frame, and can be too large for that. A snapshot comes in pieces.
            Err(Error::Folder {
                error: FolderError::Unfit(_),
                ..
            }) => {
                (sent.snapshot, sent.saves) = (self.send_snapshot(inventory, effort)?, 0);
            }
            outcome => outcome?,
        }
        if requests > MANY_REQUESTS {
            sent.snapshot |= self.send_snapshot(inventory, effort)?;
        }
        sent.bytes = inventory.whole[known..]
            .iter()
            .map(|file| file.stat.size)
            .sum();
        if compacts {
            sent.removed = self.remove_covered(inventory)?;
        }
        if sent.bytes == 0 || sent.removed > 0 {
            // A push that was killed may have put its files in place and not flushed their names.
            folder.flush().map_err(Error::folder(folder.path()))?;
        }
        self.replica.identity.left.clear();
        let own = self.replica.site.vector().get(self.replica.identity.site());
        self.replica.identity.sent = own.map_or((0, 0), |own| (own.next, own.mark));
        self.report.sent.push(sent);
        Ok(())
    }

    /// Notes a file that has just been written. It may have replaced a broken namesake.
    fn note_written(
        &self,
        inventory: &mut Inventory,
        Listed { name, stat }: Listed,
        covers: Covers,
    ) -> Result<()> {
        self.replica.store.cache_check(
            &inventory.key(),
            &name,
            Some(&CachedCheck {
                stat: None,
                covers: Some(covers.clone()),
                format: FORMAT_VERSION,
                refusal: None,
            }),
        )?;
        inventory.broken.retain(|broken| broken.name != name);
        inventory.whole.push(Whole {
            name,
            stat,
            format: FORMAT_VERSION,
            covers,
        });
        Ok(())
    }

    fn send_blobs(&mut self, inventory: &mut Inventory) -> Result<()> {
        let folder = inventory.folder;
        let (mut staged, mut headers) = (Vec::new(), Vec::new());
        // Format 1 removes a blob once the request in its header is superseded, and cannot see that
        // a newer request names it again. So its copy serves for that one request only.
        let held: HashSet<([u8; 32], Option<Id>)> = inventory
            .whole
            .iter()
            .filter_map(|file| match file.covers {
                Covers::Blob {
                    hash,
                    site,
                    counter,
                    ..
                } => Some((
                    hash,
                    (file.format == 1).then_some(Id::new(SiteId(site), counter)),
                )),
                _ => None,
            })
            .collect();
        let is_held = |used: &BlobUse| {
            [None, Some(used.fact)]
                .iter()
                .any(|&fact| held.contains(&(used.hash, fact)))
        };
        let lacking: Vec<_> = self
            .replica
            .store
            .blobs()?
            .into_iter()
            .filter(|used| !is_held(used))
            .collect();
        for (done, used) in lacking.iter().enumerate() {
            (self.replica.host.progress)("sending", done, lacking.len());
            let path = self.replica.store.blob_path(&used.hash);
            let mut source = match self.files.disk.open(&path) {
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
        (self.replica.host.progress)("sending", lacking.len(), lacking.len());
        let listed = folder
            .publish(staged)
            .map_err(Error::folder(folder.path()))?;
        listed
            .into_iter()
            .zip(headers)
            .try_for_each(|(listed, covers)| self.note_written(inventory, listed, covers))
    }

    fn send_bundles(&self, inventory: &mut Inventory, mut saves: Vec<Summary>) -> Result<()> {
        let (folder, failed) = (inventory.folder, |error| {
            Error::folder(inventory.folder.path())(error)
        });
        saves.sort_by_key(|summary| std::cmp::Reverse(summary.span.first));
        let mut written = Vec::new();
        while !saves.is_empty() {
            let (mut frames, mut stretches, mut size): (Vec<Vec<u8>>, Vec<Stretch>, usize) =
                Default::default();
            while let Some(summary) = saves.pop_if(|_| size < LARGEST_BUNDLE) {
                let Some(frame) = self.replica.store.encoded_save(summary.span.first)? else {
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
            .try_for_each(|(listed, covers)| self.note_written(inventory, listed, covers))
    }

    /// Writes the whole replica, unless a snapshot has all of it. Returns whether it wrote.
    fn send_snapshot(&self, inventory: &mut Inventory, effort: Effort) -> Result<bool> {
        let (folder, covers) = (inventory.folder, self.snapshot_header()?);
        if covers.stretches().is_empty() || self.covering_snapshot(inventory).is_some() {
            return Ok(false);
        }
        let failed = |error| Error::folder(folder.path())(error);
        let mut writer = folder.writer(&covers).map_err(failed)?.with_effort(effort);
        writer
            .frame(&postcard::to_vec(self.replica.site.vector()).map_err(StoreError::from)?)
            .map_err(failed)?;
        let docs = self.replica.store.doc_ids()?;
        for (done, doc) in docs.iter().enumerate() {
            (self.replica.host.progress)("sending", done, docs.len());
            for segment in self.replica.store.frames(*doc)? {
                let frame = [&doc.0[..], &segment?].concat();
                // Format 1 recorded files that grow past the limit when they are decoded.
                if frame.len() > MAX_FRAME_BYTES
                    && let Some((path, _)) = self.replica.store.claims_of(*doc)?.pop()
                {
                    return Err(Error::TooLarge(path));
                }
                writer.frame(&frame).map_err(failed)?;
            }
        }
        (self.replica.host.progress)("sending", docs.len(), docs.len());
        self.note_written(inventory, writer.finish().map_err(failed)?, covers)
            .map(|()| true)
    }
}
