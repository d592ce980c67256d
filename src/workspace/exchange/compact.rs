//! Compacting a shared folder: removing what a snapshot covers, and what is damaged.

use foldhash::HashSet;

use super::Exchange;
use super::bundle::stretches_of;
use super::inventory::{Broken, Cause, Inventory, Whole, has_run};
use super::snapshot::Snapshot;
use crate::crdt::{Id, SiteId};
use crate::remote::{Covers, FORMAT_VERSION, Folder};
use crate::workspace::{Error, Result};

/// A folder with fewer files than this is never compacted unasked.
const MANY_FILES: u64 = 256;

/// What one more file costs a carrier, in bytes of snapshot.
const FILE_COST: u64 = 4096;

impl Exchange<'_> {
    /// Leaves one snapshot in each folder, and the blobs that it names.
    pub fn compact(&mut self, folders: &[Folder]) -> Result<()> {
        let mut inventories = self.inventories(folders)?;
        self.replica.save_state()?;
        self.with_each(&mut inventories, Self::compact_one)
            .map(drop)
    }

    fn compact_one(&mut self, inventory: &mut Inventory) -> Result<()> {
        self.send(inventory, true)?;
        let coverage = inventory.coverage();
        // A file that is still arriving may be the only copy, and a carrier would spread its removal.
        let is_spent = |file: &mut Broken| {
            let is_covered = file.covers.as_ref().map(|covers| coverage.includes(covers));
            match file.cause {
                Cause::Damaged => true,
                Cause::Short => is_covered.unwrap_or(true),
                Cause::Refused => is_covered.unwrap_or(false),
                Cause::Newer | Cause::Other => false,
            }
        };
        // Whoever has what a damaged file held writes it again, since it counts as absent.
        let mut spent = self.take_superseded(inventory)?;
        spent.extend(
            inventory
                .broken
                .extract_if(.., is_spent)
                .map(|file| file.name),
        );
        for name in spent {
            inventory
                .folder
                .remove(&name)
                .map_err(Error::folder(inventory.folder.path()))?;
            self.report
                .sent
                .last_mut()
                .into_iter()
                .for_each(|sent| sent.removed += 1);
        }
        Ok(())
    }

    /// The snapshot with the lowest name that has all that this site has, and no more.
    /// Sites that compact at once so agree on which of two equal snapshots stays.
    pub(super) fn covering_snapshot<'s>(&self, inventory: &'s Inventory) -> Option<&'s Whole> {
        let own = stretches_of(self.replica.site.vector());
        inventory
            .whole
            .iter()
            .filter(|file| {
                matches!(file.covers, Covers::Snapshot(_)) && file.format == FORMAT_VERSION
            })
            .filter(|file| file.covers.heads().eq(own.iter().copied()))
            .min_by_key(|file| &file.name)
    }

    /// A snapshot that adds nothing has never been read here. One that is about to replace
    /// everything else has to be, or a folder could be left with nothing that can be decoded.
    pub(super) fn vet_snapshots(&self, inventory: &mut Inventory) -> Result<()> {
        while let Some(name) = self
            .covering_snapshot(inventory)
            .map(|file| file.name.clone())
            && let Err(refusal) = Snapshot::open(inventory.folder, &name).and_then(Snapshot::check)
        {
            self.refuse(inventory, &name, refusal.to_string(), refusal.is_lasting())?;
        }
        Ok(())
    }

    /// Whether the files that a snapshot would replace cost more than writing it.
    pub(super) fn is_cluttered(&self, inventory: &Inventory) -> bool {
        let covered = inventory.whole.iter().filter(|file| {
            !matches!(file.covers, Covers::Blob { .. })
                && has_run(self.replica.site.vector(), &file.covers)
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
    pub(super) fn remove_covered(&self, inventory: &mut Inventory) -> Result<u64> {
        let (folder, vector) = (inventory.folder, self.replica.site.vector());
        let Some(keeper) = self
            .covering_snapshot(inventory)
            .map(|file| file.name.clone())
        else {
            return Ok(0);
        };
        let failed = |error| Error::folder(folder.path())(error);
        // Neither the carrier's copy nor our own write is taken on trust.
        folder.make_durable(&[&keeper]).map_err(failed)?;
        if let Err(fault) = folder.verify(&keeper) {
            return self
                .refuse(inventory, &keeper, fault.to_string(), false)
                .map(|()| 0);
        }
        let mut used: HashSet<[u8; 32]> = self
            .replica
            .store
            .blobs()?
            .into_iter()
            .map(|used| used.hash)
            .collect();
        let may_be_news = |file: &Broken| {
            file.cause != Cause::Damaged
                && file
                    .trusted_covers()
                    .is_none_or(|covers| !has_run(vector, covers))
        };
        let has_news = inventory
            .whole
            .iter()
            .any(|file| !has_run(vector, &file.covers))
            || inventory.broken.iter().any(may_be_news);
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
        // Of several copies of a blob the first stays.
        inventory
            .whole
            .sort_by(|a, b| b.format.cmp(&a.format).then(a.name.cmp(&b.name)));
        let mut spent: Vec<String> = inventory
            .whole
            .extract_if(.., |file| is_spent(file))
            .map(|file| file.name)
            .collect();
        spent.extend(
            inventory
                .broken
                .extract_if(.., |file| {
                    file.trusted_covers()
                        .is_some_and(|c| !c.stretches().is_empty() && has_run(vector, c))
                })
                .map(|file| file.name),
        );
        for name in &spent {
            folder.remove(name).map_err(failed)?;
            self.replica
                .store
                .cache_check(&inventory.key(), name, None)?;
        }
        Ok(spent.len() as u64)
    }
}
