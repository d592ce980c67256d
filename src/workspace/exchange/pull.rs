//! Reading what a shared folder has and this site lacks. All of it is untrusted until checked.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::Exchange;
use super::arrivals::Arrivals;
use super::bundle::{Refusal, stretch_of, stretches_of};
use super::inventory::{Inventory, Whole, has_run};
use super::order::read_in_order;
use super::snapshot::Snapshot;
use crate::crdt::Impossible;
use crate::remote::{Coverage, Covers, Folder};
use crate::store::StoreError;
use crate::workspace::{Refused, Result};

impl Exchange<'_> {
    /// Merges what the folders have, writes it out and, if it `pushes`, adds what they lack.
    pub fn pull(&mut self, folders: &[Folder], pushes: bool) -> Result<()> {
        let mut inventories = self.take_in(folders)?;
        self.checkout().write_out()?;
        let outcome = if pushes {
            self.send_all(&mut inventories)
        } else {
            Ok(())
        };
        self.report
            .refused
            .extend(inventories.iter().flat_map(Inventory::uncovered));
        outcome
    }

    /// Merges what the folders have, and leaves the writing out to the caller.
    pub fn receive(&mut self, folders: &[Folder]) -> Result<()> {
        let inventories = self.take_in(folders)?;
        self.report
            .refused
            .extend(inventories.iter().flat_map(Inventory::uncovered));
        Ok(())
    }

    pub(super) fn inventories<'f>(&mut self, folders: &'f [Folder]) -> Result<Vec<Inventory<'f>>> {
        let inventories = self.with_each(folders, |this, folder| this.inventory(folder))?;
        self.mend_own_forks(&inventories)?;
        Ok(inventories)
    }

    fn take_in<'f>(&mut self, folders: &'f [Folder]) -> Result<Vec<Inventory<'f>>> {
        let mut inventories = self.inventories(folders)?;
        let mut arrivals = self.start_arrivals()?;
        for inventory in &mut inventories {
            self.take_from(inventory, &mut arrivals)?;
        }
        self.finish_merge(arrivals)?;
        for inventory in &mut inventories {
            self.fetch_blobs(inventory)?;
            self.take_superseded(inventory)?;
        }
        Ok(inventories)
    }

    /// The saves in the waiting list, which need not be read again.
    pub(super) fn waiting_covers(&self) -> Result<Covers> {
        let waiting = self.replica.store.waiting_saves()?;
        Ok(Covers::Bundle(
            waiting
                .iter()
                .map(|logged| stretch_of(logged.summary.span, 0))
                .collect(),
        ))
    }

    fn take_from(&mut self, inventory: &mut Inventory, arrivals: &mut Arrivals) -> Result<()> {
        let waiting = self.waiting_covers()?;
        let had = Coverage::new([
            &waiting,
            &Covers::Snapshot(stretches_of(self.replica.site.vector())),
        ]);
        let mut new: Vec<(String, Covers)> = Vec::new();
        for file in inventory
            .whole
            .iter()
            .filter(|file| !matches!(file.covers, Covers::Blob { .. }))
        {
            let is_new = if matches!(file.covers, Covers::Bundle(_)) {
                !had.includes(&file.covers)
            } else {
                !has_run(self.replica.site.vector(), &file.covers)
            };
            match self.forked_author(&file.covers)? {
                Some(author) => self.report_fork(inventory, &file.name, &author),
                None => new.extend(is_new.then(|| (file.name.clone(), file.covers.clone()))),
            }
        }
        // The fullest snapshot first, as it may spare the rest; then bundles, each site's in order.
        // But bundles tell who did what, so a snapshot that they make needless comes last.
        let bundles = new
            .iter()
            .map(|(_, covers)| covers)
            .filter(|covers| matches!(covers, Covers::Bundle(_)));
        let own = Covers::Snapshot(stretches_of(self.replica.site.vector()));
        let without_snapshots = Coverage::new(bundles.chain([&own]));
        let size = |covers: &Covers| {
            covers
                .heads()
                .fold(0, |sum: u64, stretch| sum.saturating_add(stretch.to))
        };
        new.sort_by_key(|(_, covers)| match covers {
            Covers::Snapshot(_) if without_snapshots.includes(covers) => (2, 0),
            Covers::Snapshot(_) => (0, u64::MAX - size(covers)),
            _ => (
                1,
                covers.stretches().first().map_or(0, |stretch| stretch.from),
            ),
        });
        let (mut done, mut ahead) = (0, BTreeMap::new());
        while done < new.len() {
            (self.replica.host.progress)("reading the folder", done, new.len());
            if ahead.is_empty() {
                let is_bundle = |(_, covers): &&(_, Covers)| matches!(covers, Covers::Bundle(_));
                let count = new[done..].iter().take_while(is_bundle).count();
                let bundles = &mut new[done..done + count];
                ahead = read_in_order(inventory.folder, self.replica.site.vector(), bundles);
            }
            let (name, covers) = &new[done];
            let read = ahead.remove(name);
            done += 1;
            if has_run(self.replica.site.vector(), covers) {
                continue;
            } else if let Some(author) = self.forked_author(covers)? {
                // It contradicts a file that was taken in just now.
                self.report_fork(inventory, name, &author);
                continue;
            }
            let taken = match read {
                Some(Ok(saves)) => Ok(self.take_saves(arrivals, saves)?),
                Some(Err(refusal)) => Err(refusal),
                None => self.take_snapshot_file(inventory.folder, name, covers, arrivals)?,
            };
            if let Err(refusal) = taken {
                self.refuse(inventory, name, refusal.to_string(), refusal.is_lasting())?;
            }
            if let Some(fork) = std::mem::take(&mut arrivals.forks).first() {
                self.report_fork(inventory, name, &self.replica.author_of(fork.0.site));
            }
        }
        (self.replica.host.progress)("reading the folder", new.len(), new.len());
        Ok(())
    }

    fn take_snapshot_file(
        &mut self,
        folder: &Folder,
        name: &str,
        covers: &Covers,
        arrivals: &mut Arrivals,
    ) -> Result<std::result::Result<(), Refusal>> {
        match Snapshot::open(folder, name) {
            Ok(snapshot) => {
                let taken = self.take_snapshot(arrivals, snapshot)?;
                taken.iter().try_for_each(|()| self.learn_marks(covers))?;
                Ok(taken)
            }
            Err(refusal) => Ok(Err(refusal)),
        }
    }

    fn report_fork(&mut self, inventory: &Inventory, name: &str, author: &str) {
        let reason = format!(
            "it has other saves by {author} under ids that this copy knows; their disk was rolled back; if this stays after their next sync, have them empty the folder and run `xylem push --create`"
        );
        self.report.refused.push(Refused {
            path: inventory.folder.path().join(name),
            reason,
        });
    }

    fn fetch_blobs(&mut self, inventory: &mut Inventory) -> Result<()> {
        let mut missing: HashMap<[u8; 32], u64> = self
            .replica
            .store
            .missing_blobs()?
            .into_iter()
            .map(|used| (used.hash, used.size))
            .collect();
        if !self.replica.journal.is_first {
            // A version that was replaced before it got here can be gone back to as well.
            for (hash, size) in self
                .replica
                .store
                .journal_blobs(self.replica.journal.command)?
            {
                missing.extend((!self.replica.store.has_blob(&hash)?).then_some((hash, size)));
            }
        }
        for (_, hash) in &self.replica.blobs {
            missing.remove(hash);
        }
        let holds = |file: &Whole| match file.covers {
            Covers::Blob { hash, size, .. } if missing.get(&hash) == Some(&size) => {
                Some((file.name.clone(), hash))
            }
            _ => None,
        };
        let wanted: Vec<(String, [u8; 32])> = inventory.whole.iter().filter_map(holds).collect();
        for (done, (name, hash)) in wanted.iter().enumerate() {
            (self.replica.host.progress)("fetching", done, wanted.len());
            if !missing.contains_key(hash) {
                continue;
            }
            let mut read: std::result::Result<(), Refusal> = Ok(());
            let temp = self.replica.store.temp().write(|sink| {
                let mut written = Ok(());
                read = inventory.folder.reader(name).map_err(Refusal::from).and_then(|mut reader| {
                    Impossible::unless(matches!(reader.covers(), Covers::Blob { hash: own, .. } if own == hash), "it has changed")?;
                    while let Some(chunk) = reader.next_chunk()?.filter(|_| written.is_ok()) {
                        written = sink.write_all(chunk);
                    }
                    Ok(())
                });
                written
            });
            let temp = temp.map_err(StoreError::io("write", self.replica.store.dir()))?;
            match read {
                Ok(()) => self
                    .replica
                    .blobs
                    .extend(missing.remove(hash).map(|_| (temp, *hash))),
                Err(refusal) => {
                    self.refuse(inventory, name, refusal.to_string(), refusal.is_lasting())?
                }
            }
        }
        (self.replica.host.progress)("fetching", wanted.len(), wanted.len());
        Ok(self
            .replica
            .store
            .keep_blobs(std::mem::take(&mut self.replica.blobs))?)
    }
}
