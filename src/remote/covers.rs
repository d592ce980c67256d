//! The header of a file: what it holds, in terms that need no look at the payload.

use serde::{Deserialize, Serialize};

/// The size of the largest blob.
pub const MAX_BLOB_BYTES: u64 = 2 << 30;
/// Leaves room to add to any counter without overflow.
const MAX_COUNTER: u64 = 1 << 62;

/// One site's counters from `from` up to, but not including, `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stretch {
    pub site: u64,
    pub from: u64,
    pub to: u64,
    /// The hash mark of the site's last save in the stretch.
    pub mark: u64,
}

/// What a file holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Covers {
    /// The requests in these stretches.
    Bundle(Vec<Stretch>),
    /// The state after these stretches, which all start at 0 and are sorted. Where a site has
    /// several, they end at its last saves, with none left out.
    Snapshot(Vec<Stretch>),
    /// Bytes with this size and plain BLAKE3 hash, for the request `(site, counter)`.
    Blob {
        hash: [u8; 32],
        size: u64,
        site: u64,
        counter: u64,
    },
}

impl Covers {
    /// The stretches of a bundle or a snapshot. A blob has none.
    pub fn stretches(&self) -> &[Stretch] {
        match self {
            Self::Bundle(stretches) | Self::Snapshot(stretches) => stretches,
            Self::Blob { .. } => &[],
        }
    }

    /// The last stretch of each site in a snapshot.
    pub fn heads(&self) -> impl Iterator<Item = Stretch> + '_ {
        let sites = self.stretches().chunk_by(|a, b| a.site == b.site);
        sites.filter_map(|stretches| stretches.last().copied())
    }

    /// What makes this header impossible. The writer and the reader both ask.
    pub(super) fn flaw(&self) -> Option<&'static str> {
        const TOO_HIGH: &str = "a counter is impossibly high";
        if let Self::Blob { size, counter, .. } = *self {
            let too_large = (size > MAX_BLOB_BYTES).then_some("a blob is larger than 2 GiB");
            return too_large.or((counter > MAX_COUNTER).then_some(TOO_HIGH));
        }
        if matches!(self, Self::Snapshot(stretches) if !stretches.is_sorted()) {
            return Some("a snapshot's stretches are out of order");
        }
        self.stretches().iter().find_map(|stretch| {
            if stretch.site == 0 {
                Some("a stretch belongs to no site")
            } else if stretch.from >= stretch.to {
                Some("a stretch is empty or runs backwards")
            } else if stretch.to > MAX_COUNTER {
                Some(TOO_HIGH)
            } else if stretch.from != 0 && matches!(self, Self::Snapshot(_)) {
                Some("a snapshot does not start at the beginning")
            } else {
                None
            }
        })
    }
}
