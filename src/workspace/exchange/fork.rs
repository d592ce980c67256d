//! Forks: one site id that numbers two different requests, after a disk image was rolled back.
//!
//! Each site's saves are chained by their marks, so a fork shows as two marks for one counter, or
//! as a save that ends inside another.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Exchange;
use super::bundle::{read_bundle, stretch_of};
use super::inventory::Inventory;
use crate::crdt::{Id, Site, SiteId};
use crate::remote::{Covers, Stretch};
use crate::store::Claim;
use crate::view::View;
use crate::workspace::replica::{Link, Loaded};
use crate::workspace::{Note, Result};

/// How many of each site's last saves a snapshot's header names.
const RECENT_MARKS: usize = 16;

/// What files say of one site's chain of saves.
#[derive(Default, Serialize, Deserialize)]
struct Chain {
    links: Vec<Link>,
    /// Counters that are known to be one save's.
    saves: Vec<Range<u64>>,
}

impl Chain {
    /// What the store calls a site's chain.
    fn name(site: SiteId) -> String {
        format!("chain {site}")
    }

    /// Takes in the stretches that one header has for the site.
    fn add(&mut self, covers: &Covers, stretches: &[Stretch]) {
        self.links
            .extend(stretches.iter().map(|it| (it.to, it.mark)));
        if matches!(covers, Covers::Snapshot(_)) {
            self.saves
                .extend(stretches.windows(2).map(|pair| pair[0].to..pair[1].to));
        }
    }

    fn rules_out(&self, (end, mark): Link) -> bool {
        self.links
            .iter()
            .any(|link| link.0 == end && link.1 != mark)
            || self
                .saves
                .iter()
                .any(|save| save.start < end && end < save.end)
    }
}

fn by_site(covers: &Covers) -> impl Iterator<Item = (SiteId, &[Stretch])> {
    let groups = covers.stretches().chunk_by(|a, b| a.site == b.site);
    groups.map(|group| (SiteId(group[0].site), group))
}

impl Exchange<'_> {
    fn head(&self, site: SiteId) -> Link {
        let progress = self.replica.site.vector().get(site);
        progress.map_or((0, 0), |head| (head.next, head.mark))
    }

    /// The header of a snapshot of this replica. Its recent marks let a reader see a fork that a
    /// merge would pass over in silence.
    pub(super) fn snapshot_header(&self) -> Result<Covers> {
        let mut stretches = Vec::new();
        for (site, progress) in self.replica.site.vector().iter() {
            let (first, mut end) = (stretches.len(), progress.next);
            stretches.push(Stretch {
                site: site.0,
                from: 0,
                to: end,
                mark: progress.mark,
            });
            for save in self.replica.store.last_saves_of(site, RECENT_MARKS)? {
                let stretch = stretch_of(save.summary.span, save.summary.mark);
                if stretch.to != end {
                    break;
                }
                stretches.extend((end < progress.next).then_some(Stretch { from: 0, ..stretch }));
                end = stretch.from;
            }
            stretches[first..].reverse();
        }
        Ok(Covers::Snapshot(stretches))
    }

    /// Whether a save that ran here ends so, if that is still known.
    fn has_link(&self, site: SiteId, link: Link) -> Result<Option<bool>> {
        let head = self.head(site);
        if link.0 >= head.0 || link.0 == 0 {
            return Ok((link.0 == head.0).then_some(link == head));
        }
        if let Some(own) = self.replica.store.save_holding(Id::new(site, link.0 - 1))? {
            return Ok(Some((own.span.end().counter, own.mark) == link));
        }
        let chain: Chain = self
            .replica
            .store
            .optional_setting(&Chain::name(site))?
            .unwrap_or_default();
        let is_ruled_out = chain.rules_out(link);
        Ok((is_ruled_out || chain.links.contains(&link)).then_some(!is_ruled_out))
    }

    /// Keeps the recent marks of a snapshot that has been merged, as its saves never ran here.
    pub(super) fn learn_marks(&self, covers: &Covers) -> Result<()> {
        for (site, stretches) in by_site(covers) {
            let mut chain = Chain::default();
            chain.add(
                covers,
                &stretches[stretches.len().saturating_sub(RECENT_MARKS)..],
            );
            if chain.links.len() > 1 && chain.links.last() == Some(&self.head(site)) {
                self.replica.store.set(&Chain::name(site), &chain)?;
            }
        }
        Ok(())
    }

    /// The lowest counter by which a chain is known to differ from the one that ran here.
    fn parting(&self, site: SiteId, chain: &Chain) -> Result<Option<u64>> {
        let head = self.head(site);
        let mut lowest = chain.rules_out(head).then_some(head.0);
        for &link in &chain.links {
            if lowest.is_none_or(|lowest| link.0 < lowest)
                && self.has_link(site, link)? == Some(false)
            {
                lowest = Some(link.0);
            }
        }
        Ok(lowest)
    }

    /// The author whose saves in a file are not the ones that ran here, if there is one.
    pub(super) fn forked_author(&self, covers: &Covers) -> Result<Option<String>> {
        for (site, stretches) in by_site(covers) {
            let mut chain = Chain::default();
            chain.add(covers, stretches);
            if self.parting(site, &chain)?.is_some() {
                return Ok(Some(self.replica.author_of(site)));
            }
        }
        Ok(None)
    }

    /// Leaves an id if a folder has saves under it that this working copy did not make.
    pub(super) fn mend_own_forks(&mut self, inventories: &[Inventory]) -> Result<()> {
        let present = (self.replica.identity.site(), self.replica.identity.sent);
        for (site, sent) in self
            .replica
            .identity
            .left
            .clone()
            .into_iter()
            .chain([present])
        {
            self.mend_fork(inventories, site, sent)?;
        }
        Ok(())
    }

    fn mend_fork(&mut self, inventories: &[Inventory], site: SiteId, sent: Link) -> Result<()> {
        let (head, mut chain, mut bundles) = (self.head(site), Chain::default(), Vec::new());
        for inventory in inventories {
            for file in &inventory.whole {
                for (_, stretches) in by_site(&file.covers).filter(|(of, _)| *of == site) {
                    chain.add(&file.covers, stretches);
                    if matches!(file.covers, Covers::Bundle(_)) {
                        bundles.push((inventory.folder, &file.name));
                    }
                }
            }
        }
        if chain.links.iter().all(|link| link.0 <= head.0) && self.parting(site, &chain)?.is_none()
        {
            return Ok(());
        }
        for (folder, name) in bundles {
            let saves = read_bundle(folder, name).unwrap_or_default();
            for (save, _) in saves.iter().filter(|(save, _)| save.first.site == site) {
                let Stretch { from, to, mark, .. } = stretch_of(save.span(), save.mark);
                chain.links.extend([(from, save.previous), (to, mark)]);
                chain.saves.push(from..to);
            }
        }
        let (parting, is_present) = (
            self.parting(site, &chain)?,
            site == self.replica.identity.site(),
        );
        let is_shared = |link: Link| parting.is_none_or(|at| link.0 < at) && !chain.rules_out(link);
        // After a copy or a restore, the stamp kept this working copy from numbering anything.
        let is_innocent = !is_present || !self.replica.owns_its_id();
        let mut common = (0, 0);
        for link in [sent]
            .into_iter()
            .chain((is_innocent && parting.is_none()).then_some(head))
        {
            common = if is_shared(link) { link } else { common };
        }
        for &link in &chain.links {
            if link > common && is_shared(link) && self.has_link(site, link)? == Some(true) {
                common = link;
            }
        }
        self.replica.seal()?;
        if common.0 < head.0 {
            self.renumber(Id::new(site, common.0), common.1)?;
            self.report.notes.push(Note::ForkMended);
        } else if is_present {
            self.replica.take_fresh_id();
        }
        if common.0 < head.0 || is_present {
            self.replica.identity.left.retain(|(left, _)| *left != site);
        }
        Ok(())
    }

    /// Gives this site's requests from `from` on to a fresh site. They are sent in a snapshot.
    fn renumber(&mut self, from: Id, mark: u64) -> Result<()> {
        let to = SiteId(from.site.0 + 1 + (self.replica.host.random)() % (1 << 20));
        let rename = |id: Id| {
            if id.site == from.site && id >= from {
                Id::new(to, id.counter)
            } else {
                id
            }
        };
        for id in self.replica.store.doc_ids()? {
            let doc = self.replica.load_doc(id)?;
            let doc = Loaded {
                tree: doc.tree.rename(from, to),
                ..doc
            };
            self.checkout().hold_bases(id, doc.state.as_ref())?;
            let view = View::of(&doc.tree);
            self.checkout().store_and_stage(doc, view)?;
        }
        for (path, tracked) in self.files.tracked.clone().iter() {
            let (path, mut tracked) = (path.clone(), *tracked);
            let bases = self.replica.store.bases(&path)?;
            self.replica.store.drop_bases(&path, true)?;
            tracked.claim.file = rename(tracked.claim.file);
            for base in bases {
                let tree = self
                    .replica
                    .store
                    .load(base.doc, Some(&base.state))?
                    .rename(from, to);
                let claim = Claim {
                    file: rename(base.file),
                    doc: base.doc,
                    ..tracked.claim
                };
                self.replica.store.hold_base(
                    &path,
                    claim,
                    &self.replica.store.encode(base.doc, &tree)?,
                )?;
                if base.is_earlier {
                    self.replica.store.retire_base(&path)?;
                }
            }
            self.files
                .track(&self.replica.store, &path, Some(tracked))?;
        }
        let mut vector = self.replica.site.vector().clone();
        self.replica
            .store
            .drop_saves(from, vector.next(from.site).counter)?;
        // Saves under this working copy's later ids may name what has just been renumbered.
        for &later in self
            .replica
            .identity
            .sites
            .iter()
            .skip_while(|&&site| site != from.site)
            .skip(1)
        {
            self.replica
                .store
                .drop_saves(Id::new(later, 0), Id::MAX_COUNTER)?;
        }
        self.replica
            .store
            .set(&Chain::name(from.site), &Chain::default())?;
        self.replica.store.forget_journal()?;
        vector.rename(from, mark, to);
        self.replica.site = Site::new(vector);
        self.replica.identity.become_site(to);
        Ok(())
    }
}
