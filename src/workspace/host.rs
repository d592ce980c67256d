//! What a working copy needs from the machine, which tests can replace.

use std::sync::Arc;

use crate::disk::Disk;

/// Tells how far some long work has got: what it is, how much is done, and of how much.
pub type Progress = dyn Fn(&'static str, usize, usize) + Send + Sync;

#[derive(Clone)]
pub struct Host {
    pub disk: Arc<dyn Disk>,
    pub random: Arc<dyn Fn() -> u64 + Send + Sync>,
    pub progress: Arc<Progress>,
}
