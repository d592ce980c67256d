//! The replica, document by document.

use foldhash::HashSet;
use rayon::prelude::*;

use super::packing::{Effort, decode, unpack, with_unpacked};
use super::state::{Encoded, Frame, Known, Segment, SegmentHash, State};
use super::{Result, Store, StoreError, blob, bytes, value};
use crate::crdt::DocId;
use crate::pages::{Spine, Split, Window};
use crate::view::{ConflictMark, Document};

/// How many segments are in memory at once while they are unpacked.
const BATCH: usize = 32;

/// A document in memory: all of it, or a window on it.
#[derive(Clone)]
pub struct Loaded {
    pub id: DocId,
    /// What it was loaded from.
    pub state: Option<State>,
    pub tree: Document,
    pub window: Window,
}

impl Loaded {
    pub fn whole(id: DocId, state: Option<State>, tree: Document) -> Loaded {
        Loaded {
            id,
            state,
            tree,
            window: Window::default(),
        }
    }
}

fn read_frame<T>(packed: &[u8], wanted: fn(Frame) -> Option<T>) -> Result<T> {
    let frame = with_unpacked(packed, |plain| Frame::decode(plain).and_then(wanted))?;
    frame.ok_or_else(|| StoreError::ruined("a part of a document cannot be decoded"))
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

    /// Sorted.
    pub fn conflict_marks(&self, doc: DocId) -> Result<Vec<ConflictMark>> {
        let sql = "SELECT marks FROM docs WHERE doc = ? AND marks IS NOT NULL";
        Ok((self.row(sql, [doc.0], |row| value(row, 0))?).unwrap_or_default())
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

    /// Reads segments on all cores, a batch at a time, and hands them on in order.
    fn each_segment<T: Send>(
        &self,
        doc: DocId,
        segments: &[Segment],
        read: impl Fn(&[u8]) -> Result<T> + Sync,
        mut take: impl FnMut(T),
    ) -> Result<()> {
        for batch in segments.chunks(BATCH) {
            let packed = batch.iter().map(|(hash, _)| self.segment(doc, hash));
            let packed = packed.collect::<Result<Vec<_>>>()?;
            let values = packed.par_iter().map(|packed| read(packed));
            values
                .collect::<Result<Vec<T>>>()?
                .into_iter()
                .for_each(&mut take);
        }
        Ok(())
    }

    fn load_spine(&self, doc: DocId, state: &State) -> Result<Document> {
        let read = |packed: &[u8]| match state {
            State::Whole(_) | State::Segments(_) => decode(packed),
            State::Columns(_) | State::Paged { .. } => read_frame(packed, Frame::into_facts),
        };
        if let State::Whole(packed) | State::Columns(packed) = state {
            return read(packed);
        }
        let mut tree = Document::default();
        self.each_segment(doc, state.spine(), read, |facts| tree.absorb(facts))?;
        Ok(tree)
    }

    /// A whole document in one of its states. With none, it is empty.
    pub fn load(&self, doc: DocId, state: Option<&State>) -> Result<Document> {
        let Some(state) = state else {
            return Ok(Document::default());
        };
        let mut tree = self.load_spine(doc, state)?;
        let pages: Vec<Segment> = state.pages().iter().map(|&[_, facts]| facts).collect();
        let read = |packed: &[u8]| read_frame(packed, Frame::into_facts);
        self.each_segment(doc, &pages, read, |facts| tree.absorb(facts))?;
        Ok(tree)
    }

    /// The window on it that has no page loaded.
    pub fn open_window(&self, id: DocId, state: Option<State>) -> Result<Loaded> {
        let Some(stored) = &state else {
            return Ok(Loaded::whole(id, None, Document::default()));
        };
        let (mut tree, mut pages) = (self.load_spine(id, stored)?, Vec::new());
        for [(summary, _), _] in stored.pages() {
            pages.push(read_frame(&self.segment(id, summary)?, Frame::into_page)?);
        }
        let window = Window::onto(&mut tree, pages);
        Ok(Loaded {
            id,
            state,
            tree,
            window,
        })
    }

    /// Adds to a window those of these pages that it lacks.
    pub fn load_pages(
        &self,
        doc: &mut Loaded,
        pages: impl IntoIterator<Item = usize>,
    ) -> Result<()> {
        let Loaded {
            id,
            state,
            tree,
            window,
        } = doc;
        let mut wanted: Vec<usize> = pages
            .into_iter()
            .filter(|&index| !window.is_loaded(index))
            .collect();
        wanted.sort_unstable();
        wanted.dedup();
        let stored = state.as_ref().map_or(&[][..], State::pages);
        let segments: Vec<Segment> = wanted.iter().map(|&index| stored[index][1]).collect();
        let mut wanted = wanted.into_iter();
        let read = |packed: &[u8]| read_frame(packed, Frame::into_facts);
        self.each_segment(*id, &segments, read, |facts| {
            if let Some(index) = wanted.next() {
                window.load(tree, index, facts);
            }
        })
    }

    pub fn load_all_pages(&self, doc: &mut Loaded) -> Result<()> {
        self.load_pages(doc, 0..doc.window.pages().len())
    }

    /// The text of the `wanted` pages of the state that `doc` was loaded from, made a few at a time
    /// on all cores. Gives nothing if they do not show apart as their summaries say.
    pub fn render_pages(&self, doc: &Loaded, wanted: &[usize]) -> Result<Option<Vec<String>>> {
        let Loaded { tree, window, .. } = self.open_window(doc.id, doc.state.clone())?;
        let Some((spine, state)) = Spine::of(tree, window).zip(doc.state.as_ref()) else {
            return Ok(None);
        };
        let read = |&index: &usize| {
            let [_, (facts, _)] = &state.pages()[index];
            Ok((index, self.segment(doc.id, facts)?))
        };
        let packed = wanted.iter().map(read).collect::<Result<Vec<_>>>()?;
        let render = |batch: &[(usize, Vec<u8>)]| {
            let facts = batch
                .iter()
                .map(|(index, packed)| Ok((*index, read_frame(packed, Frame::into_facts)?)));
            Ok(spine.render(facts.collect::<Result<_>>()?))
        };
        let batches = packed.par_chunks(Spine::batch_len(packed.len()));
        let texts = batches.map(render).collect::<Result<Option<Vec<_>>>>()?;
        Ok(texts.map(|texts| texts.into_iter().flatten().collect()))
    }

    /// The frames of a document's present state.
    pub fn frames(&self, doc: DocId) -> Result<impl Iterator<Item = Result<Vec<u8>>>> {
        let state = self.state(doc)?.unwrap_or(State::Segments(Vec::new()));
        let is_postcard = matches!(state, State::Whole(_) | State::Segments(_));
        let segments: Vec<Segment> = state.segments().copied().collect();
        let whole = match state {
            State::Whole(packed) | State::Columns(packed) => Some(Ok(packed)),
            _ => None,
        };
        let packed = whole.into_iter().chain(
            segments
                .into_iter()
                .map(move |(hash, _)| self.segment(doc, &hash)),
        );
        Ok(packed.map(move |packed| {
            unpack(&packed?).map(|plain| {
                if is_postcard {
                    Frame::upgrade(&plain)
                } else {
                    plain
                }
            })
        }))
    }

    fn encoded(&self, doc: &Loaded, split: &Split) -> Result<Encoded> {
        self.encoded_beside(
            doc.id,
            &doc.tree,
            split,
            (doc.state.as_ref(), doc.window.absent_bytes()),
        )
    }

    fn encoded_beside(
        &self,
        doc: DocId,
        tree: &Document,
        split: &Split,
        (earlier, absent_bytes): (Option<&State>, usize),
    ) -> Result<Encoded> {
        let present = self.state(doc)?;
        let sizes = &present.iter().flat_map(State::segments).copied().collect();
        Encoded::beside(
            tree,
            split,
            &Known {
                sizes,
                earlier,
                absent_bytes,
            },
            Effort::Usual,
        )
    }

    /// Stores the segments of a state. They last while a row refers to it.
    pub fn put_segments(&self, doc: DocId, encoded: &Encoded) -> Result<State> {
        for (hash, packed) in &encoded.segments {
            self.run(
                "INSERT OR IGNORE INTO segments VALUES (?, ?, ?)",
                (doc.0, hash, packed),
            )?;
        }
        Ok(encoded.state.clone())
    }

    /// Stores what a state of a whole document needs, without making it the present one.
    pub fn encode(&self, doc: DocId, tree: &Document) -> Result<State> {
        let split = Split::plain(tree, &Window::default(), None);
        self.put_segments(doc, &self.encoded_beside(doc, tree, &split, (None, 0))?)
    }

    /// The same for a document or a window, divided as `split` says.
    pub fn encode_split(&self, doc: &Loaded, split: &Split) -> Result<State> {
        self.put_segments(doc.id, &self.encoded(doc, split)?)
    }

    /// Makes `state`, which `tree` is the whole or a window of, the document's present one, and
    /// returns it. An empty document has none.
    pub fn set_state(&self, doc: DocId, tree: &Document, state: State) -> Result<Option<State>> {
        self.note_blobs(doc, tree)?;
        if tree.is_empty() {
            return self
                .run("DELETE FROM docs WHERE doc = ?", [doc.0])
                .map(|_| None);
        }
        self.put_state(doc, &state).map(|()| Some(state))
    }

    /// The same for a whole document that is not divided into pages.
    pub fn put_doc(&self, doc: DocId, tree: &Document) -> Result<Option<State>> {
        self.set_state(doc, tree, self.encode(doc, tree)?)
    }

    /// The same for a document that has no state yet, and no conflicts.
    pub fn add_doc(&self, doc: DocId, encoded: &Encoded) -> Result<()> {
        self.put_segments(doc, encoded)?;
        self.add_blobs(doc, &encoded.blobs)?;
        self.put_state(doc, &encoded.state)
    }

    fn put_state(&self, doc: DocId, state: &State) -> Result<()> {
        let sql = "INSERT INTO docs VALUES (?1, 0, ?2, ?3, NULL) ON CONFLICT DO UPDATE SET weight = ?2, state = ?3";
        self.run(sql, (doc.0, state.weight() as i64, bytes(state)?))
            .map(drop)
    }

    pub fn set_conflicts(&self, doc: DocId, mut marks: Vec<ConflictMark>) -> Result<()> {
        marks.sort_unstable();
        let stored = (!marks.is_empty()).then(|| bytes(&marks)).transpose()?;
        let sql = "UPDATE docs SET conflicts = ?2, marks = ?3 WHERE doc = ?1 AND (conflicts != ?2 OR marks IS NOT ?3)";
        self.run(sql, (doc.0, marks.len() as i64, stored)).map(drop)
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
            states.extend(self.state(doc)?);
            let used: HashSet<&SegmentHash> = states
                .iter()
                .flat_map(State::segments)
                .map(|(hash, _)| hash)
                .collect();
            let sql = "SELECT hash FROM segments WHERE doc = ?1 AND hash NOT IN (SELECT hash FROM journal_segments WHERE doc = ?1)";
            let stored: Vec<SegmentHash> = self.rows(sql, [doc.0], |row| Ok(row.get(0)?))?;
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
