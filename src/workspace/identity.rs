//! Which site this working copy is. A site id must never number two different requests.
//!
//! People copy working copies and restore backups, and neither keeps the inode and change time of
//! a file. So the id is bound to those of a stamp file that each save rewrites.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::{Host, Result, Workspace};
use crate::crdt::SiteId;
use crate::disk::{Access, Stat};
use crate::store::StoreError;

const STAMP: &str = "stamp";
/// How many former ids are remembered, to know this working copy's edits by.
const MOST_IDS: usize = 32;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Identity {
    pub author: String,
    /// The ids that this working copy has had. The last is the present one.
    pub sites: Vec<SiteId>,
    stamp: Stat,
    /// The counter and mark up to which the present id's saves have been sent somewhere.
    pub sent: (u64, u64),
    /// Tags this working copy's temporary files in shared folders.
    pub owner: u64,
}

impl Identity {
    pub fn new(host: &Host, author: &str) -> Identity {
        Identity {
            author: author.to_owned(),
            sites: Vec::new(),
            stamp: Stat::default(),
            sent: (0, 0),
            owner: (host.random)(),
        }
    }

    pub fn site(&self) -> SiteId {
        self.sites.last().copied().unwrap_or(SiteId::NOBODY)
    }

    pub fn become_site(&mut self, site: SiteId) {
        self.sites.push(site);
        self.sites
            .drain(..self.sites.len().saturating_sub(MOST_IDS));
        self.sent = (0, 0);
    }
}

impl Workspace {
    /// 56 bits take eight bytes to store.
    pub(super) fn take_fresh_id(&mut self) {
        self.identity
            .become_site(SiteId(((self.host.random)() >> 8).max(1)));
    }

    /// Whether the stamp shows that nobody else can be numbering requests as this site.
    pub(super) fn owns_its_id(&self) -> bool {
        self.is_stamped
            || self
                .host
                .disk
                .stat(&self.store.dir().join(STAMP))
                .is_ok_and(|stat| stat == self.identity.stamp)
    }

    /// The id to make requests under: the present one, or a fresh one at any doubt.
    pub(super) fn own_site(&mut self) -> Result<SiteId> {
        if !self.is_stamped {
            if !self.owns_its_id() {
                self.take_fresh_id();
            }
            let (path, disk) = (self.store.dir().join(STAMP), &self.host.disk);
            let written = disk
                .create(&path, Access::Usual)
                .and_then(|mut sink| sink.write_all(&(self.host.random)().to_le_bytes()));
            self.identity.stamp = written
                .and_then(|()| disk.stat(&path))
                .map_err(StoreError::io("write", &path))?;
            self.is_stamped = true;
        }
        Ok(self.identity.site())
    }
}
