//! Reading another site's whole state from a folder, and merging it into this one's.

use std::collections::BTreeSet;

use super::Exchange;
use super::arrivals::Arrivals;
use super::bundle::{Refusal, decode, stretches_of};
use super::frames::{Frames, Verified, unseen_sites};
use super::import::{Arrived, Imported, Prepared, prepare};
use crate::crdt::{DocId, Id, Impossible, StateVector};
use crate::pages::Reach;
use crate::remote::{Folder, Reader};
use crate::store::{Encoded, EntryId, Frame, State};
use crate::workspace::checkout::StagingDirs;
use crate::workspace::parallel::{BATCH_BYTES, Batch, pipeline};
use crate::workspace::replica::{Loaded, size_of};
use crate::workspace::{Error, Result};

use crate::view::Document;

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
                    .try_for_each(|packed| packed.check(&vector))
            },
            Ok,
        )
    }

    fn next_batch(&mut self) -> std::result::Result<Batch<Frames>, Refusal> {
        let (mut batch, mut size) = (Vec::<Frames>::new(), 0);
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
                batch.push(Frames {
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
        let (entry, page_bytes) = (
            self.replica.add_snapshot_entry(theirs)?,
            self.replica.host.page_bytes,
        );
        let is_new = |doc: DocId| stored.binary_search(&doc).is_err() && !earlier.has(doc);
        let open = |packed: Frames| {
            let (id, mut tree) = (packed.doc, packed.open(theirs, |_| true)?);
            let sites = unseen_sites(&tree, ours);
            if is_new(id) {
                let their_tree = std::mem::take(&mut tree);
                tree.merge(ours, their_tree, theirs);
            }
            Ok(Arrived { id, tree, sites })
        };
        let work = |mut batch: Vec<Frames>| {
            let paged: Vec<Frames> = batch.extract_if(.., |frames| frames.has_pages()).collect();
            let docs = batch
                .into_iter()
                .map(open)
                .collect::<std::result::Result<_, Refusal>>()?;
            Ok((prepare(staging_dirs, docs, page_bytes, is_new)?, paged))
        };
        let (mut merged, mut imported) = (Arrivals::default(), Vec::new());
        let mut unmet: BTreeSet<DocId> = stored.iter().copied().collect();
        let mut take = |(batch, paged): (Vec<Prepared>, Vec<Frames>)| {
            for frames in paged {
                unmet.remove(&frames.doc);
                self.merge_paged(&mut merged, frames, theirs, entry)?;
            }
            for prepared in batch {
                match prepared {
                    Prepared::Other(doc) => {
                        unmet.remove(&doc.id);
                        self.merge_doc(
                            &mut merged,
                            self.replica.load_doc(doc.id)?,
                            doc,
                            theirs,
                            entry,
                        )?;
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
            Ok(staging_dirs.start_flush()?)
        };
        pipeline::<_, _, Stop>(|| Ok(snapshot.next_batch()?), work, &mut take)?;
        for id in unmet {
            let lacking = Arrived {
                id,
                tree: Document::default(),
                sites: BTreeSet::new(),
            };
            self.merge_doc(
                &mut merged,
                self.replica.load_doc(id)?,
                lacking,
                theirs,
                entry,
            )?;
        }
        Ok((merged, imported))
    }

    /// A document that is new here is stored as it came. Of any other, the pages that are the same
    /// on both sides are left where they are.
    fn merge_paged(
        &self,
        arrivals: &mut Arrivals,
        frames: Frames,
        theirs: &StateVector,
        entry: Option<EntryId>,
    ) -> std::result::Result<(), Stop> {
        let (id, ours, store) = (frames.doc, self.replica.site.vector(), &self.replica.store);
        let mut doc = self.replica.open_doc(id)?;
        if doc.state.is_none()
            && let Some(Verified {
                spine,
                texts,
                sites,
            }) = frames.verify(ours, theirs)?
        {
            let state = Encoded::from_frames(&spine.tree, frames.frames)
                .and_then(|encoded| store.put_segments(id, &encoded));
            let doc = Loaded {
                id,
                state: Some(state.map_err(Error::from)?),
                tree: spine.tree,
                window: spine.window,
            };
            entry
                .map(|entry| self.replica.note_replaced(entry, id, Vec::new(), 0))
                .transpose()?;
            self.admit(arrivals, None, doc, sites)?;
            arrivals.keep_texts(id, texts);
            return Ok(());
        }
        let index_of = doc.state.as_ref().map(State::pages_by_frames);
        let shared: Vec<Option<usize>> = frames
            .pages()?
            .iter()
            .map(|page| index_of.as_ref()?(page))
            .collect();
        let kept: BTreeSet<usize> = shared.iter().flatten().copied().collect();
        let own: Vec<usize> = doc
            .window
            .absent()
            .filter(|index| !kept.contains(index))
            .collect();
        store.load_pages(&mut doc, own).map_err(Error::from)?;
        let tree = frames.open(theirs, |index| shared[index].is_none())?;
        let sites = unseen_sites(&tree, ours);
        Ok(self.merge_doc(arrivals, doc, Arrived { id, tree, sites }, theirs, entry)?)
    }

    /// Merges their facts into ours, of which `doc` has all that they do not share.
    fn merge_doc(
        &self,
        arrivals: &mut Arrivals,
        mut doc: Loaded,
        arrived: Arrived,
        theirs: &StateVector,
        entry: Option<EntryId>,
    ) -> Result<()> {
        let (
            Arrived {
                id,
                tree,
                mut sites,
            },
            ours,
        ) = (arrived, self.replica.site.vector());
        if doc.tree == tree {
            return Ok(());
        }
        let before = (sites.is_empty() || !doc.window.is_whole()).then(|| doc.tree.clone());
        let size = size_of(&doc);
        doc.window
            .without_stand_ins(&mut doc.tree, |own| own.merge(ours, tree, theirs));
        if before.as_ref() == Some(&doc.tree) {
            return Ok(());
        } else if sites.is_empty() {
            // A deletion leaves no fact to tell its author by.
            let ahead = theirs
                .iter()
                .filter(|(site, progress)| ours.next(*site).counter < progress.next);
            sites.extend(ahead.map(|(site, _)| site));
        }
        if let Some(entry) = entry {
            let lost = match doc.tree.is_empty() {
                true => u64::MAX,
                false => size.saturating_sub(size_of(&doc)),
            };
            self.replica.note_replaced(entry, id, Vec::new(), lost)?;
        }
        if let Some(before) = before.filter(|_| !doc.window.is_whole()) {
            let reach = Reach::between(&before, &doc.tree);
            self.replica.widen(&mut doc, &reach)?;
        }
        self.admit(arrivals, doc.state.clone(), doc, sites)
    }
}
