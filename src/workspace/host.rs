//! What a working copy needs from the machine, which tests can replace.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Error, Result};
use crate::disk::Disk;
use crate::store::{HIDDEN, JournalBounds, LOCK_FILE, Store, StoreError};

/// The pause between tries for the lock. The system's own wait could not be told of or given up.
const LOCK_PAUSE: Duration = Duration::from_millis(5);

/// Tells how far some long work has got: what it is, how much is done, and of how much.
pub type Progress = dyn Fn(&'static str, usize, usize) + Send + Sync;

/// Hears for how many seconds another command has had the working copy, and says whether to wait on.
pub type Patience = dyn Fn(u64) -> bool + Send + Sync;

#[derive(Clone)]
pub struct Host {
    pub disk: Arc<dyn Disk>,
    pub random: Arc<dyn Fn() -> u64 + Send + Sync>,
    pub progress: Arc<Progress>,
    pub patience: Arc<Patience>,
    /// How much of the past this machine keeps.
    pub journal: JournalBounds,
    /// About how much text a page of a large document holds.
    pub page_bytes: usize,
}

impl Host {
    /// Waits for its turn at the working copy, and opens its store, as [`Store::open`] does.
    pub(super) fn open_store(&self, root: &Path) -> Result<(Store, bool)> {
        let dir = root.join(HIDDEN);
        let (began, mut told) = (Instant::now(), 0);
        loop {
            let lock = self.disk.try_lock(&dir.join(LOCK_FILE));
            if let Some(lock) = lock.map_err(StoreError::io("lock", &dir))? {
                return Ok(Store::open(Arc::clone(&self.disk), root, lock)?);
            }
            if began.elapsed().as_secs() > told {
                told += 1;
                if !(self.patience)(told) {
                    return Err(Error::Busy);
                }
            }
            std::thread::sleep(LOCK_PAUSE);
        }
    }
}
