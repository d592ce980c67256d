//! The blobs that containers name: their binary members, and what makes their bytes again.

use super::Replica;
use crate::formats::{Blob, Blobs};
use crate::workspace::Result;

/// So many blobs wait to be flushed together, and are looked through for each new one.
const MOST_UNKEPT: usize = 1000;

impl Replica {
    fn unkept(&self, blob: Blob) -> Option<&std::path::PathBuf> {
        let mut temps = self.blobs.iter();
        temps.find_map(|(temp, hash)| (*hash == blob.hash).then_some(temp))
    }

    /// The bytes of a blob, if they are here and sound.
    pub fn fetch(&self, blob: Blob) -> Option<Vec<u8>> {
        let path = self.unkept(blob).cloned();
        let path = path.unwrap_or_else(|| self.store.blob_path(&blob.hash));
        let bytes = self.host.disk.read(&path).ok()?;
        let found = Blob::of(&bytes);
        if found.hash != blob.hash {
            // The next pull fetches it. If it cannot be removed, it is found damaged again.
            let _ = self.store.discard_blob(&blob.hash);
        }
        (found == blob).then_some(bytes)
    }

    /// Keeps those that are not here yet.
    pub fn keep_blobs(&mut self, blobs: &Blobs) -> Result<()> {
        for (blob, bytes) in blobs.iter().filter(|(blob, _)| blob.size > 0) {
            if self.unkept(blob).is_none() && !self.store.has_blob(&blob.hash)? {
                let temp = self.store.temp().write_all(bytes)?;
                self.blobs.push((temp, blob.hash));
            }
            if self.blobs.len() > MOST_UNKEPT {
                self.store.keep_blobs(std::mem::take(&mut self.blobs))?;
            }
        }
        Ok(())
    }
}
