//! The replica, document by document. A large document is stored in segments that are named by
//! their hash, so that an edit rewrites few of them and earlier states share the rest.

use foldhash::HashSet;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::packing::{Effort, decode, pack, unpack, with_encoded};
use super::{BlobUse, Result, Store, StoreError, UndoEntry, blob, bytes, value};
use crate::crdt::DocId;
use crate::view::Document;

/// A document of less than about this many bytes is stored in one piece.
const SMALL_DOCUMENT: usize = 64 * 1024;
/// Roughly what an open edge takes.
const EDGE_BYTES: usize = 80;
/// How many segments are in memory at once while they are packed or unpacked.
const BATCH: usize = 32;

type SegmentHash = [u8; 16];

/// A document as it is stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum State {
    Whole(#[serde(with = "serde_bytes")] Vec<u8>),
    /// Each segment's hash and packed size.
    Segments(Vec<(SegmentHash, u32)>),
}

impl State {
    /// Whether a document is stored in one piece.
    fn fits_whole(tree: &Document) -> bool {
        tree.packed_len() + tree.edges().count() * EDGE_BYTES < SMALL_DOCUMENT
    }

    fn whole(tree: &Document, effort: Effort) -> Result<State> {
        with_encoded(tree, |plain| pack(plain, effort)).map(State::Whole)
    }

    /// The document, or as much of it as needs no segments.
    fn decode_whole(&self) -> Result<Document> {
        match self {
            State::Whole(packed) => decode(packed),
            State::Segments(_) => Ok(Document::default()),
        }
    }

    pub(super) fn weight(&self) -> u64 {
        match self {
            State::Whole(packed) => packed.len() as u64,
            State::Segments(segments) => segments.iter().map(|&(_, size)| u64::from(size)).sum(),
        }
    }

    fn segments(&self) -> &[(SegmentHash, u32)] {
        match self {
            State::Whole(_) => &[],
            State::Segments(segments) => segments,
        }
    }

    /// What keeping this state takes, given that `other` is kept anyway.
    pub(super) fn weight_beside(&self, other: Option<&State>) -> u64 {
        let shared: HashSet<_> = other.map_or(&[][..], State::segments).iter().collect();
        self.weight()
            - self
                .segments()
                .iter()
                .filter(|segment| shared.contains(segment))
                .map(|&(_, size)| u64::from(size))
                .sum::<u64>()
    }
}

/// A document that is ready to be stored. Any thread can make one.
pub struct Encoded {
    state: State,
    /// The packed segments, in the order that the state names them.
    segments: Vec<Vec<u8>>,
    blobs: Vec<BlobUse>,
}

impl Encoded {
    pub fn of(tree: &Document) -> Result<Encoded> {
        let (mut names, mut segments) = (Vec::new(), Vec::new());
        let state = if State::fits_whole(tree) {
            State::whole(tree, Effort::Hasty)?
        } else {
            for segment in tree.segments() {
                let (hash, packed) = pack_segment(&segment, |_| false)?;
                let packed = packed.unwrap_or_default();
                names.push((hash, packed.len() as u32));
                segments.push(packed);
            }
            State::Segments(names)
        };
        Ok(Encoded {
            state,
            segments,
            blobs: BlobUse::all_in(tree),
        })
    }
}

/// A segment's name, and its packed form unless that name `is_known`.
fn pack_segment(
    segment: &impl Serialize,
    is_known: impl Fn(&SegmentHash) -> bool,
) -> Result<(SegmentHash, Option<Vec<u8>>)> {
    with_encoded(segment, |plain| {
        let hash = blake3::hash(plain);
        let name = std::array::from_fn(|index| hash.as_bytes()[index]);
        Ok((
            name,
            (!is_known(&name))
                .then(|| pack(plain, Effort::Usual))
                .transpose()?,
        ))
    })
}

impl Store {
    pub fn doc_ids(&self) -> Result<Vec<DocId>> {
        self.rows("SELECT doc FROM docs ORDER BY doc", [], |row| {
            Ok(DocId(row.get(0)?))
        })
    }

    pub fn docs_with_conflicts(&self) -> Result<Vec<(DocId, usize)>> {
        self.rows(
            "SELECT doc, conflicts FROM docs WHERE conflicts > 0",
            [],
            |row| Ok((DocId(row.get(0)?), row.get::<_, u32>(1)? as usize)),
        )
    }

    pub fn conflicts_in(&self, doc: DocId) -> Result<usize> {
        Ok(self.number("SELECT conflicts FROM docs WHERE doc = ?", [doc.0])? as usize)
    }

    pub fn state(&self, doc: DocId) -> Result<Option<State>> {
        self.row("SELECT state FROM docs WHERE doc = ?", [doc.0], |row| {
            value(row, 0)
        })
    }

    fn segment(&self, doc: DocId, hash: &SegmentHash) -> Result<Vec<u8>> {
        let data = self.row(
            "SELECT data FROM segments WHERE doc = ? AND hash = ?",
            (doc.0, hash),
            |row| Ok(blob(row, 0)?.to_vec()),
        )?;
        data.ok_or_else(|| StoreError::ruined("a part of a document is missing"))
    }

    fn put_segment(&self, doc: DocId, hash: &SegmentHash, packed: &[u8]) -> Result<()> {
        self.run(
            "INSERT OR IGNORE INTO segments VALUES (?, ?, ?)",
            (doc.0, hash, packed),
        )
        .map(drop)
    }

    /// A document in one of its states. With none, it is empty.
    pub fn load(&self, doc: DocId, state: Option<&State>) -> Result<Document> {
        let mut tree = state
            .map(State::decode_whole)
            .transpose()?
            .unwrap_or_default();
        for batch in state.map_or(&[][..], State::segments).chunks(BATCH) {
            let packed = batch
                .iter()
                .map(|(hash, _)| self.segment(doc, hash))
                .collect::<Result<Vec<_>>>()?;
            let segments = packed
                .par_iter()
                .map(|packed| decode(packed))
                .collect::<Result<Vec<_>>>()?;
            segments
                .into_iter()
                .for_each(|segment| tree.absorb(segment));
        }
        Ok(tree)
    }

    /// Each segment of a document, encoded but not packed.
    pub fn encoded_segments(&self, doc: DocId) -> Result<impl Iterator<Item = Result<Vec<u8>>>> {
        let state = self.state(doc)?.unwrap_or(State::Segments(Vec::new()));
        let whole = if let State::Whole(packed) = &state {
            Some(unpack(packed))
        } else {
            None
        };
        let segments = state.segments().to_vec().into_iter();
        Ok(whole
            .into_iter()
            .chain(segments.map(move |(hash, _)| unpack(&self.segment(doc, &hash)?))))
    }

    /// Stores what a state of the document needs. It lasts while a row refers to it.
    pub fn encode(&self, doc: DocId, tree: &Document) -> Result<State> {
        if State::fits_whole(tree) {
            return State::whole(tree, Effort::Usual);
        }
        let sizes = self.rows(
            "SELECT hash, length(data) FROM segments WHERE doc = ?",
            [doc.0],
            |row| Ok((row.get(0)?, row.get(1)?)),
        )?;
        let known: foldhash::HashMap<SegmentHash, u32> = sizes.into_iter().collect();
        let mut segments = Vec::new();
        for batch in tree.segments().chunks(BATCH) {
            let pack_if_new = |segment| pack_segment(segment, |hash| known.contains_key(hash));
            for (hash, packed) in batch
                .par_iter()
                .map(pack_if_new)
                .collect::<Result<Vec<_>>>()?
            {
                if let Some(packed) = &packed {
                    self.put_segment(doc, &hash, packed)?;
                }
                segments.push((
                    hash,
                    packed.map_or_else(|| known[&hash], |packed| packed.len() as u32),
                ));
            }
        }
        Ok(State::Segments(segments))
    }

    /// Makes `tree` the document's present state, which it returns. An empty document has none.
    pub fn put_doc(&self, doc: DocId, tree: &Document, conflicts: usize) -> Result<Option<State>> {
        self.note_blobs(doc, tree)?;
        if tree.is_empty() {
            return self
                .run("DELETE FROM docs WHERE doc = ?", [doc.0])
                .map(|_| None);
        }
        let state = self.encode(doc, tree)?;
        self.put_state(doc, &state, conflicts).map(|()| Some(state))
    }

    /// The same for a document that has no state yet, and no conflicts.
    pub fn add_doc(&self, doc: DocId, encoded: &Encoded) -> Result<()> {
        for ((hash, _), packed) in encoded.state.segments().iter().zip(&encoded.segments) {
            self.put_segment(doc, hash, packed)?;
        }
        self.add_blobs(doc, &encoded.blobs)?;
        self.put_state(doc, &encoded.state, 0)
    }

    fn put_state(&self, doc: DocId, state: &State, conflicts: usize) -> Result<()> {
        let sql = "INSERT INTO docs VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET conflicts = ?2, weight = ?3, state = ?4";
        self.run(
            sql,
            (
                doc.0,
                conflicts as i64,
                state.weight() as i64,
                bytes(state)?,
            ),
        )
        .map(drop)
    }

    pub fn set_conflicts(&self, doc: DocId, conflicts: usize) -> Result<()> {
        self.run(
            "UPDATE docs SET conflicts = ?2 WHERE doc = ?1 AND conflicts != ?2",
            (doc.0, conflicts as i64),
        )
        .map(drop)
    }

    /// Deletes the segments that no state refers to any more.
    pub fn sweep_segments(&self) -> Result<()> {
        for doc in self.rows("SELECT DISTINCT doc FROM segments", [], |row| {
            Ok(DocId(row.get(0)?))
        })? {
            let mut states: Vec<State> =
                self.rows("SELECT state FROM bases WHERE doc = ?", [doc.0], |row| {
                    value(row, 0)
                })?;
            let undone: Vec<UndoEntry> =
                self.rows("SELECT entry FROM undo WHERE doc = ?", [doc.0], |row| {
                    value(row, 0)
                })?;
            states.extend(
                undone
                    .into_iter()
                    .flat_map(|entry| [entry.before, entry.after])
                    .flatten()
                    .map(|version| version.state),
            );
            states.extend(self.state(doc)?);
            let used: HashSet<&SegmentHash> = states
                .iter()
                .flat_map(State::segments)
                .map(|(hash, _)| hash)
                .collect();
            let stored: Vec<SegmentHash> =
                self.rows("SELECT hash FROM segments WHERE doc = ?", [doc.0], |row| {
                    Ok(row.get(0)?)
                })?;
            for hash in stored.iter().filter(|hash| !used.contains(hash)) {
                self.run(
                    "DELETE FROM segments WHERE doc = ? AND hash = ?",
                    (doc.0, hash),
                )?;
            }
        }
        Ok(())
    }
}
