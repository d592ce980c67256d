//! Reading another site's whole state from a folder, and merging it into this one's.

use std::collections::BTreeSet;

use super::Exchange;
use super::apply::Arrivals;
use super::bundle::{Refusal, UNDECODABLE, decode, stretches_of};
use super::import::{Arrived, Imported, Prepared, prepare};
use crate::crdt::{DocId, Id, Impossible, SiteId, StateVector};
use crate::remote::{Folder, Reader};
use crate::store::EntryId;
use crate::workspace::checkout::StagingDirs;
use crate::workspace::parallel::{BATCH_BYTES, Batch, pipeline};
use crate::workspace::replica::{Loaded, size_of};
use crate::workspace::{Error, Result};

use crate::store::Frame;
use crate::view::Document;

/// A document as the frames that it came in.
struct Packed {
    doc: DocId,
    frames: Vec<Vec<u8>>,
}

impl Packed {
    fn open(self, vector: &StateVector) -> std::result::Result<Document, Refusal> {
        let mut tree = Document::default();
        for frame in self.frames {
            if let Frame::Facts(facts) = Frame::decode(&frame).ok_or(UNDECODABLE)? {
                tree.absorb(facts);
            }
        }
        tree.check(vector)?;
        Ok(tree)
    }
}

/// The documents of a snapshot, in order.
pub(super) struct Snapshot<'f> {
    reader: Reader<'f>,
    vector: StateVector,
    ahead: Option<Vec<u8>>,
}

impl<'f> Snapshot<'f> {
    pub fn open(folder: &'f Folder, name: &str) -> std::result::Result<Snapshot<'f>, Refusal> {
        let mut reader = folder.reader(name)?;
        let vector: StateVector = decode(&reader.next_frame()?.unwrap_or_default())?;
        let is_possible = vector
            .iter()
            .all(|(_, progress)| progress.next < Id::MAX_COUNTER);
        Impossible::unless(
            is_possible && reader.covers().heads().eq(stretches_of(&vector)),
            "it does not hold what its header says",
        )?;
        Ok(Snapshot {
            ahead: reader.next_frame()?,
            reader,
            vector,
        })
    }

    /// Reads and checks all of it.
    pub fn check(mut self) -> std::result::Result<(), Refusal> {
        let vector = self.vector.clone();
        pipeline(
            || self.next_batch(),
            |batch| {
                batch
                    .into_iter()
                    .try_for_each(|packed| packed.open(&vector).map(drop))
            },
            Ok,
        )
    }

    fn next_batch(&mut self) -> std::result::Result<Batch<Packed>, Refusal> {
        let (mut batch, mut size) = (Vec::<Packed>::new(), 0);
        while let Some(frame) = &self.ahead {
            let doc = DocId(
                *frame
                    .first_chunk()
                    .ok_or(Impossible("a frame is too short"))?,
            );
            let last = batch.last().map(|packed| packed.doc);
            Impossible::unless(last <= Some(doc), "its documents are out of order")?;
            if last != Some(doc) {
                if size >= BATCH_BYTES {
                    break;
                }
                batch.push(Packed {
                    doc,
                    frames: Vec::with_capacity(1),
                });
            }
            size += frame.len();
            let frame = std::mem::replace(&mut self.ahead, self.reader.next_frame()?);
            batch
                .last_mut()
                .into_iter()
                .zip(frame)
                .for_each(|(packed, mut frame)| {
                    frame.drain(..doc.0.len());
                    packed.frames.push(if self.reader.format() == 1 {
                        Frame::upgrade(&frame)
                    } else {
                        frame
                    });
                });
        }
        Ok((batch, size))
    }
}

/// Why a snapshot was not merged to its end.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
enum Stop {
    Refused(#[from] Refusal),
    Failed(#[from] Error),
}

/// The sites that made those of a tree's facts that have not run here.
fn unseen_sites(tree: &Document, ours: &StateVector) -> BTreeSet<SiteId> {
    let of_runs = tree
        .runs()
        .flat_map(|run| run.spacings.iter().map(|fact| fact.id).chain([run.first]));
    let facts = tree
        .edges()
        .flat_map(|(_, edge)| edge.fact_ids())
        .chain(of_runs);
    let mut sites = BTreeSet::new();
    sites.extend(facts.filter(|&id| !ours.covers(id)).map(|id| id.site));
    sites
}

impl Exchange<'_> {
    /// Merges a snapshot. If it is refused, nothing has changed.
    pub(super) fn take_snapshot(
        &mut self,
        arrivals: &mut Arrivals,
        mut snapshot: Snapshot,
    ) -> Result<std::result::Result<(), Refusal>> {
        self.store_cached(arrivals)?;
        self.replica.store.savepoint()?;
        let staging_dirs = self.checkout().staging_dirs();
        let (merged, new) = match self.merge_docs(arrivals, &mut snapshot, &staging_dirs) {
            Ok(taken) => taken,
            Err(Stop::Failed(error)) => return Err(error),
            Err(Stop::Refused(refusal)) => {
                self.replica.store.release_savepoint(false)?;
                return Ok(Err(refusal));
            }
        };
        self.replica.store.release_savepoint(true)?;
        merged
            .docs()
            .for_each(|doc| self.replica.journal.merged(doc));
        arrivals.absorb(merged);
        self.join_vector(arrivals, &snapshot.vector)?;
        // Only now are their authors known.
        self.adopt_imported(new);
        Ok(Ok(()))
    }

    /// Changes only the store. Returns the documents that are still to be settled, and the others.
    fn merge_docs(
        &self,
        earlier: &Arrivals,
        snapshot: &mut Snapshot,
        staging_dirs: &StagingDirs,
    ) -> std::result::Result<(Arrivals, Vec<Imported>), Stop> {
        let (ours, theirs) = (self.replica.site.vector(), &snapshot.vector.clone());
        let stored = self.replica.store.doc_ids().map_err(Error::from)?;
        let entry = self.replica.add_snapshot_entry(theirs)?;
        let is_new = |doc: DocId| stored.binary_search(&doc).is_err() && !earlier.has(doc);
        let open = |packed: Packed| {
            let (id, mut tree) = (packed.doc, packed.open(theirs)?);
            let sites = unseen_sites(&tree, ours);
            if is_new(id) {
                let their_tree = std::mem::take(&mut tree);
                tree.merge(ours, their_tree, theirs);
            }
            Ok(Arrived { id, tree, sites })
        };
        let work = |batch: Vec<Packed>| {
            let docs = batch
                .into_iter()
                .map(open)
                .collect::<std::result::Result<_, Refusal>>()?;
            Ok(prepare(staging_dirs, docs, is_new)?)
        };
        let (mut merged, mut imported) = (Arrivals::default(), Vec::new());
        let mut unmet: BTreeSet<DocId> = stored.iter().copied().collect();
        let mut take = |batch: Vec<Prepared>| {
            for prepared in batch {
                match prepared {
                    Prepared::Other(doc) => {
                        unmet.remove(&doc.id);
                        self.merge_doc(&mut merged, doc, theirs, entry)?;
                    }
                    Prepared::Imported(new, encoded) => {
                        if let Some(entry) = entry {
                            let paths = new.staged.claims.iter().map(|(path, _)| path.clone());
                            self.replica
                                .note_replaced(entry, new.id, paths.collect(), 0)?;
                        }
                        self.store_imported(&new, &encoded)?;
                        imported.push(new);
                    }
                }
            }
            staging_dirs.start_flush()
        };
        pipeline::<_, _, Stop>(
            || Ok(snapshot.next_batch()?),
            work,
            |batch| Ok(take(batch)?),
        )?;
        for id in unmet {
            let lacking = Arrived {
                id,
                tree: Document::default(),
                sites: BTreeSet::new(),
            };
            self.merge_doc(&mut merged, lacking, theirs, entry)?;
        }
        Ok((merged, imported))
    }

    fn merge_doc(
        &self,
        arrivals: &mut Arrivals,
        Arrived {
            id: doc,
            tree: their_tree,
            mut sites,
        }: Arrived,
        theirs: &StateVector,
        entry: Option<EntryId>,
    ) -> Result<()> {
        let Loaded {
            state, mut tree, ..
        } = self.replica.load_doc(doc)?;
        if tree == their_tree {
            return Ok(());
        }
        let ours = self.replica.site.vector();

        let before = (sites.is_empty()).then(|| tree.clone());
        let size = size_of(&tree);
        tree.merge(ours, their_tree, theirs);
        if before.is_some_and(|before| before == tree) {
            return Ok(());
        } else if sites.is_empty() {
            // A deletion leaves no fact to tell its author by.
            let ahead = theirs
                .iter()
                .filter(|(site, progress)| ours.next(*site).counter < progress.next);
            sites.extend(ahead.map(|(site, _)| site));
        }
        if let Some(entry) = entry {
            let lost = match tree.is_empty() {
                true => u64::MAX,
                false => size.saturating_sub(size_of(&tree)),
            };
            self.replica.note_replaced(entry, doc, Vec::new(), lost)?;
        }
        self.admit(arrivals, doc, state, tree, sites)
    }
}
