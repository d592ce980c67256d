//! Tests of whole folders and files, and what they share.

mod files;
mod folders;
mod hostile;

use std::fs;
use std::sync::Arc;

use tempfile::TempDir;

use super::marker::Cost;
use super::*;
use crate::disk::{Disk, RealDisk};

const OWNER: u64 = 7;

struct Hub {
    folder: Folder,
    _dir: TempDir,
}

impl Hub {
    fn of(project: &Project) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let folder = Folder::create(disk(), &dir.path().join("hub"), project, OWNER).unwrap();
        Self { folder, _dir: dir }
    }

    fn both() -> [Self; 2] {
        [Self::of(&plain()), Self::of(&encrypted())]
    }

    fn write(&self, frames: &[&[u8]]) -> Listed {
        let mut writer = self.folder.writer(&bundle()).unwrap();
        frames.iter().for_each(|frame| writer.frame(frame).unwrap());
        writer.finish().unwrap()
    }

    fn bytes(&self, file: &Listed) -> Vec<u8> {
        fs::read(self.folder.path().join(&file.name)).unwrap()
    }

    /// Puts bytes in the folder as a carrier would, and returns their name.
    fn plant(&self, bytes: &[u8]) -> &'static str {
        let name = "planted.xyl";
        // Some file systems flush a file that is emptied and written again.
        self.folder.remove(name).unwrap();
        fs::write(self.folder.path().join(name), bytes).unwrap();
        name
    }

    fn frames(&self, name: &str) -> Result<Vec<Vec<u8>>, Fault> {
        let mut reader = self.folder.reader(name)?;
        std::iter::from_fn(|| reader.next_frame().transpose()).collect()
    }

    fn blob(&self, name: &str) -> Result<Vec<u8>, Fault> {
        let (mut reader, mut bytes) = (self.folder.reader(name)?, Vec::new());
        while let Some(chunk) = reader.next_chunk()? {
            bytes.extend_from_slice(chunk);
        }
        Ok(bytes)
    }

    /// Every name in the directory, dotfiles included.
    fn names(&self) -> Vec<String> {
        let entries = RealDisk.list(self.folder.path()).unwrap();
        entries
            .into_iter()
            .map(|entry| entry.name.into_string().unwrap())
            .collect()
    }
}

fn disk() -> Arc<dyn Disk> {
    Arc::new(RealDisk)
}

fn plain() -> Project {
    Project::new(Marker::new_plain().unwrap(), None).unwrap()
}

fn encrypted() -> Project {
    let (marker, key) = Marker::with_cost("passphrase", Cost::CHEAP).unwrap();
    Project::new(marker, Some(&key)).unwrap()
}

fn bundle() -> Covers {
    Covers::Bundle(vec![Stretch {
        site: u64::MAX,
        from: 1 << 30,
        to: 1 << 31,
        mark: u64::MAX,
    }])
}

fn blob_of(bytes: &[u8]) -> Covers {
    Covers::Blob {
        hash: blake3::hash(bytes).into(),
        size: bytes.len() as u64,
        site: 1,
        counter: 1,
    }
}

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}
