//! Which site this working copy is. A site id must never number two different requests.
//!
//! People copy working copies and restore backups, and neither keeps the inode and change time of
//! a file. So the id is bound to those of a stamp file that each save rewrites.

use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Replica;
use crate::crdt::SiteId;
use crate::disk::{Access, Disk, HAS_CHANGE_TIME, Stat};
use crate::store::StoreError;
use crate::workspace::{Host, Result};

/// The counter and the mark at which one of a site's saves ends.
pub type Link = (u64, u64);

const STAMP: &str = "stamp";
/// How many former ids are remembered, to know this working copy's edits by.
const MOST_IDS: usize = 32;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Identity {
    pub author: String,
    /// The ids that this working copy has had. The last is the present one.
    pub sites: Vec<SiteId>,
    /// The stamp's state and content. Two saves may fall within one tick of the disk's clock.
    stamp: (Stat, [u8; 8]),
    /// How far the present id's saves have been sent somewhere.
    pub sent: Link,
    /// The same for the ids that were given up since the last push.
    pub left: Vec<(SiteId, Link)>,
    /// Tags this working copy's temporary files in shared folders.
    pub owner: u64,
}

impl Identity {
    pub fn new(host: &Host, author: &str) -> Identity {
        Identity {
            author: author.to_owned(),
            sites: Vec::new(),
            stamp: Default::default(),
            left: Vec::new(),
            sent: (0, 0),
            owner: (host.random)(),
        }
    }

    pub fn site(&self) -> SiteId {
        self.sites.last().copied().unwrap_or(SiteId::NOBODY)
    }

    pub fn become_site(&mut self, site: SiteId) {
        self.left
            .extend(self.sites.last().map(|&old| (old, self.sent)));
        self.left.drain(..self.left.len().saturating_sub(MOST_IDS));
        self.sites.push(site);
        self.sites
            .drain(..self.sites.len().saturating_sub(MOST_IDS));
        self.sent = (0, 0);
    }
}

/// Without a change time, only a new file with a new id differs from a backup that is written over it.
fn write_stamp(disk: &dyn Disk, path: &Path, content: &[u8]) -> io::Result<()> {
    let write = |path: &Path| disk.create(path, Access::Usual)?.write_all(content);
    if HAS_CHANGE_TIME {
        return write(path);
    }
    let new = path.with_extension("new");
    write(&new).and_then(|()| disk.rename(&new, path))
}

impl Replica {
    /// 56 bits take eight bytes to store.
    pub fn take_fresh_id(&mut self) {
        self.identity
            .become_site(SiteId(((self.host.random)() >> 8).max(1)));
    }

    /// Whether the stamp shows that nobody else can be numbering requests as this site.
    pub fn owns_its_id(&self) -> bool {
        let (path, disk) = (self.store.dir().join(STAMP), &self.host.disk);
        let (stat, content) = self.identity.stamp;
        self.is_stamped
            || (disk.stat(&path).is_ok_and(|found| found == stat)
                && disk
                    .read_at_most(&path, 16)
                    .is_ok_and(|found| found == content))
    }

    /// The id to make requests under: the present one, or a fresh one at any doubt.
    pub fn own_site(&mut self) -> Result<SiteId> {
        if !self.is_stamped {
            if !self.owns_its_id() {
                self.take_fresh_id();
            }
            let (path, disk) = (self.store.dir().join(STAMP), &self.host.disk);
            let content = (self.host.random)().to_le_bytes();
            let written = write_stamp(&**disk, &path, &content);
            self.identity.stamp = written
                .and_then(|()| Ok((disk.stat(&path)?, content)))
                .map_err(StoreError::io("write", &path))?;
            self.is_stamped = true;
        }
        Ok(self.identity.site())
    }
}
