//! Finding the edits that keep a file's size and modification time, where no other time tells.
//!
//! Tag editors, unpackers and backup programs make such edits. On Windows only the content shows them.

use foldhash::HashSet;
use rayon::prelude::*;

use super::Recorder;
use super::scan::Scan;
use crate::disk::{HAS_CHANGE_TIME, ProjectPath};
use crate::store::Tracked;
use crate::view::FileKind;
use crate::workspace::files::hash_file;

/// A larger binary file, such as a recording, is read only when something has arrived for it.
const LARGEST_BINARY: u64 = 16 << 20;

impl Recorder<'_> {
    /// Adds to the suspects the files that look as they did and hold something else.
    pub(super) fn reread(&self, scan: &mut Scan) {
        if HAS_CHANGE_TIME {
            return;
        }
        let suspects = scan.suspects.iter().map(|(path, _)| path);
        let known: HashSet<&ProjectPath> = suspects.chain(&scan.missing).collect();
        let is_doubtful = |&(path, tracked): &(&ProjectPath, &Tracked)| {
            let is_cheap =
                tracked.claim.kind != FileKind::Binary || tracked.stat.size <= LARGEST_BINARY;
            ((self.guards.rereads && is_cheap) || self.pending.contains_key(path))
                && !tracked.stat.placeholder
                && !known.contains(path)
                && !self.report.held.contains_key(path.as_str())
        };
        let doubtful: Vec<_> = self.files.tracked.iter().filter(is_doubtful).collect();
        let (disk, root) = (&*self.files.disk, &self.files.root);
        // A file that cannot be read now is not known to have changed.
        let changed = doubtful.into_par_iter().filter(|(path, tracked)| {
            hash_file(disk, &path.under(root)).is_ok_and(|hash| hash != tracked.hash)
        });
        let changed: Vec<_> = changed
            .map(|(path, tracked)| (path.clone(), tracked.stat))
            .collect();
        scan.suspects.extend(changed);
    }
}
