//! Files inside the hidden directory: blobs, named by their hash, and files on their way into place.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::{EntryId, Result, Store, StoreError, bytes, value};
use crate::crdt::{DocId, Id, Op};
use crate::disk::{Access, Disk, Kind};
use crate::formats::Blob;
use crate::view::{Document, FileKind, Node, Part};

const BLOBS: &str = "blobs";
const TEMPS: &str = "tmp";

/// A blob that the replica names.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct BlobUse {
    pub hash: [u8; 32],
    pub size: u64,
    /// The request that named it.
    pub fact: Id,
}

impl BlobUse {
    pub(super) fn all_in(tree: &Document) -> Vec<BlobUse> {
        let labels = tree.edges().flat_map(|(_, edge)| &edge.labels);
        let uses = labels.filter_map(|fact| {
            let body = fact
                .value
                .body()
                .filter(|body| body.kind == FileKind::Binary)?;
            Some(BlobUse {
                hash: body.hash,
                size: body.size,
                fact: fact.id,
            })
        });
        let mut uses: Vec<BlobUse> = uses.collect();
        uses.extend(BlobUse::in_normal_forms(tree));
        uses
    }

    /// The blobs that operations may name, the first of which has the id `fact`.
    pub fn named_by(fact: Id, ops: &[Op<Node>]) -> Vec<BlobUse> {
        let mut blobs: Vec<Blob> = Vec::new();
        for op in ops {
            let text = match op {
                Op::Add { label, .. } | Op::ChLab { label, .. } => {
                    let body = label.body().filter(|body| body.kind == FileKind::Binary);
                    blobs.extend(body.copied().map(Blob::from));
                    label.text()
                }
                Op::AddRun { source, .. } => source,
                Op::Lay { layout, .. } => &layout.text,
                _ => continue,
            };
            if text.len() > Blob::SCHEME.len() {
                blobs.extend(Blob::all_in(text).map(|(_, blob)| blob));
            }
        }
        blobs
            .into_iter()
            .map(|Blob { hash, size }| BlobUse { hash, size, fact })
            .collect()
    }

    /// A normal form names blobs in its text, shown or not, and in its packing.
    fn in_normal_forms(tree: &Document) -> Vec<BlobUse> {
        let layouts = tree.edges().flat_map(|(_, edge)| &edge.layouts);
        let packings = layouts.filter(|fact| fact.value.part == Part::Packing as u8);
        let mut texts: Vec<(Id, &str)> =
            packings.map(|fact| (fact.id, &*fact.value.text)).collect();
        if texts.iter().all(|(_, packing)| packing.is_empty()) {
            return Vec::new();
        }
        texts.extend(tree.runs().map(|run| (run.first, &*run.source)));
        for fact in tree.edges().flat_map(|(_, edge)| &edge.labels) {
            match &fact.value {
                Node::Kept(kept) => texts.push((fact.id, &kept.source)),
                Node::Revert(revert) => {
                    texts.extend(revert.patches.iter().map(|(_, stale)| (fact.id, &**stale)))
                }
                Node::Relisted(relisted) => {
                    let versions = relisted.versions.iter();
                    texts.extend(versions.filter_map(|it| Some((fact.id, it.text.as_deref()?))))
                }
                label => texts.push((fact.id, label.text())),
            }
        }
        let named = texts.into_iter().flat_map(|(fact, text)| {
            Blob::all_in(text).map(move |(_, Blob { hash, size })| BlobUse { hash, size, fact })
        });
        named.collect()
    }
}

/// Hands out temporary files. Unlike the store, it can be shared between threads.
pub struct Temp {
    disk: Arc<dyn Disk>,
    dir: PathBuf,
    count: Arc<AtomicU64>,
}

impl Temp {
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    fn next_path(&self) -> PathBuf {
        self.dir
            .join(self.count.fetch_add(1, Ordering::Relaxed).to_string())
    }

    pub fn make_dir(&self) -> Result<PathBuf> {
        let dir = self.next_path();
        self.disk
            .create_dir(&dir)
            .map_err(StoreError::io("create", &dir))?;
        Ok(dir)
    }

    pub fn write_all(&self, bytes: &[u8]) -> Result<PathBuf> {
        self.write(|sink| sink.write_all(bytes))
            .map_err(StoreError::io("write", &self.dir))
    }

    /// Makes a file that `fill` writes. It is not flushed.
    pub fn write(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<PathBuf> {
        let path = self.next_path();
        let mut sink = self.disk.create(&path, Access::Usual)?;
        fill(&mut sink)?;
        sink.close().map(|()| path)
    }
}

impl Store {
    pub fn temp(&self) -> Temp {
        Temp {
            disk: Arc::clone(&self.disk),
            dir: self.dir.join(TEMPS),
            count: Arc::clone(&self.temps),
        }
    }

    /// Makes the directories that are missing, and removes the temporary files of an earlier run.
    pub fn tidy(&self) -> Result<()> {
        let (blobs, temps) = (self.dir.join(BLOBS), self.dir.join(TEMPS));
        for dir in [&blobs, &temps] {
            if self
                .disk
                .stat_if_present(dir)
                .map_err(StoreError::io("examine", dir))?
                .is_none()
            {
                self.disk
                    .create_dir(dir)
                    .and_then(|()| self.disk.flush_dir(&self.dir))
                    .map_err(StoreError::io("create", dir))?;
            }
        }
        self.remove_all(&temps, &|_| true)
    }

    /// Removes the temporary files of this run that were not put in place.
    pub fn drop_temps(&self) -> Result<()> {
        if self.temps.load(Ordering::Relaxed) == 0 {
            return Ok(());
        }
        self.remove_all(&self.dir.join(TEMPS), &|_| true)
    }

    /// A blob that was found in place may be one that a killed run renamed and never flushed.
    pub(super) fn flush_named_blobs(&self) -> Result<()> {
        if !self.names_blobs.take() {
            return Ok(());
        }
        let dir = self.dir.join(BLOBS);
        self.disk
            .flush_dir(&dir)
            .map_err(StoreError::io("write", &dir))
    }

    fn remove_all(&self, dir: &Path, is_unwanted: &dyn Fn(&str) -> bool) -> Result<()> {
        for entry in self.disk.list(dir).map_err(StoreError::io("list", dir))? {
            let path = dir.join(&entry.name);
            if !is_unwanted(&entry.name.to_string_lossy()) {
                continue;
            }
            let removed = if entry.stat.is_ok_and(|stat| stat.kind == Kind::Dir) {
                self.remove_all(&path, &|_| true)?;
                self.disk.remove_dir(&path)
            } else {
                self.disk.remove_file(&path)
            };
            removed.map_err(StoreError::io("remove", &path))?;
        }
        Ok(())
    }

    pub fn blob_path(&self, hash: &[u8; 32]) -> PathBuf {
        self.dir
            .join(BLOBS)
            .join(blake3::Hash::from_bytes(*hash).to_hex().as_str())
    }

    pub fn has_blob(&self, hash: &[u8; 32]) -> Result<bool> {
        let path = self.blob_path(hash);
        Ok(self
            .disk
            .stat_if_present(&path)
            .map_err(StoreError::io("examine", &path))?
            .is_some())
    }

    /// Makes temporary files durable as the blobs with these hashes.
    pub fn keep_blobs(&self, blobs: Vec<(PathBuf, [u8; 32])>) -> Result<()> {
        if blobs.is_empty() {
            return Ok(());
        }
        let (dir, temps): (_, Vec<PathBuf>) = (
            self.dir.join(BLOBS),
            blobs.iter().map(|(temp, _)| temp.clone()).collect(),
        );
        self.disk
            .flush_many(&temps)
            .map_err(StoreError::io("write", &dir))?;
        for (temp, hash) in &blobs {
            self.disk
                .rename(temp, &self.blob_path(hash))
                .map_err(StoreError::io("write", &dir))?;
        }
        // FAT writes a file's size beside its new name only when the file is flushed.
        let kept: Vec<_> = blobs.iter().map(|(_, hash)| self.blob_path(hash)).collect();
        self.disk
            .flush_reachable(&kept)
            .and_then(|()| self.disk.flush_dir(&dir))
            .map_err(StoreError::io("write", &dir))
    }

    pub(super) fn note_blobs(&self, doc: DocId, tree: &Document) -> Result<()> {
        self.run("DELETE FROM blobs WHERE doc = ?", [doc.0])?;
        self.add_blobs(doc, &BlobUse::all_in(tree))
    }

    pub(super) fn add_blobs(&self, doc: DocId, blobs: &[BlobUse]) -> Result<()> {
        for used in blobs {
            self.names_blobs.set(true);
            self.run(
                "INSERT OR IGNORE INTO blobs VALUES (?, ?, ?, 0)",
                (doc.0, used.hash, bytes(used)?),
            )?;
        }
        Ok(())
    }

    /// Every blob that the replica names.
    pub fn blobs(&self) -> Result<Vec<BlobUse>> {
        self.rows("SELECT min(use) FROM blobs GROUP BY hash", [], |row| {
            value(row, 0)
        })
    }

    /// The blobs that one document names.
    pub(super) fn blobs_of(&self, doc: DocId) -> Result<Vec<BlobUse>> {
        self.rows("SELECT use FROM blobs WHERE doc = ?", [doc.0], |row| {
            value(row, 0)
        })
    }

    /// The blobs that the replica names and that have not arrived.
    pub fn missing_blobs(&self) -> Result<Vec<BlobUse>> {
        let mut missing = Vec::new();
        for (doc, used) in self.rows("SELECT doc, use FROM blobs WHERE NOT present", [], |row| {
            Ok((row.get::<_, [u8; 16]>(0)?, value::<BlobUse>(row, 1)?))
        })? {
            if self.has_blob(&used.hash)? {
                self.names_blobs.set(true);
                self.run(
                    "UPDATE blobs SET present = 1 WHERE doc = ? AND hash = ?",
                    (doc, used.hash),
                )?;
            } else {
                missing.push(used);
            }
        }
        Ok(missing)
    }

    /// Removes a blob that turned out to be damaged, so that the next pull fetches it.
    pub fn discard_blob(&self, hash: &[u8; 32]) -> Result<()> {
        self.run("UPDATE blobs SET present = 0 WHERE hash = ?", [hash])?;
        let path = self.blob_path(hash);
        if self.has_blob(hash)? {
            self.disk
                .remove_file(&path)
                .map_err(StoreError::io("remove", &path))
        } else {
            Ok(())
        }
    }

    /// Removes the blobs that nothing names. Call it only right after a commit.
    pub fn sweep_blobs(&self) -> Result<()> {
        let dir = self.dir.join(BLOBS);
        if self
            .disk
            .list(&dir)
            .map_err(StoreError::io("list", &dir))?
            .is_empty()
        {
            return Ok(());
        }
        let used = self.blobs()?.into_iter().map(|used| used.hash).chain(
            self.journal_blobs(EntryId::FIRST)?
                .into_iter()
                .map(|(hash, _)| hash),
        );
        let used: HashSet<[u8; 32]> = used.collect();
        self.remove_all(&dir, &|name| {
            blake3::Hash::from_hex(name).is_ok_and(|hash| !used.contains(hash.as_bytes()))
        })
    }
}
