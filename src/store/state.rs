//! A document as it is stored and sent. A large one is in segments that are named by their hash, so
//! that an edit rewrites few of them and earlier states share the rest.

use foldhash::HashSet;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::packing::{Effort, pack, with_buffer};
use super::{BlobUse, Result, facts};
use crate::crdt::Pieces;
use crate::pages::{Page, Placed, Split};
use crate::view::{Document, Node};

/// A document of less than about this many bytes is stored in one piece.
const SMALL_DOCUMENT: usize = 64 * 1024;
/// Roughly what an open edge takes.
const EDGE_BYTES: usize = 20;
/// Fewer pieces than this are quicker, and no larger, one after the other than in columns.
const FEW_PIECES: usize = 16;
/// In a document of up to this many bytes, births are predicted from the text.
const MOST_PREDICTED: usize = 4 << 20;

pub(super) type SegmentHash = [u8; 16];
/// A segment's hash and packed size.
pub(super) type Segment = (SegmentHash, u32);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum State {
    /// The packed facts, in postcard.
    Whole(#[serde(with = "serde_bytes")] Vec<u8>),
    /// Segments of facts in postcard, as format 1 made them.
    Segments(Vec<Segment>),
    /// One packed [`Frame`] of facts.
    Columns(#[serde(with = "serde_bytes")] Vec<u8>),
    /// Each segment is a [`Frame`]. A page has one for its summary and one for its facts.
    Paged {
        spine: Vec<Segment>,
        pages: Vec<[Segment; 2]>,
    },
}

/// What a segment of format 2 holds, after a byte that says which.
pub enum Frame {
    Facts(Document),
    /// The summary of the page whose facts are in the next frame.
    Page(Box<Page>),
}

impl Frame {
    pub(super) const POSTCARD: u8 = 0;
    const COLUMNS: u8 = 1;
    const PAGE: u8 = 2;

    /// The facts are not checked.
    pub fn decode(frame: &[u8]) -> Option<Frame> {
        fn exactly<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Option<T> {
            let (value, rest) = postcard::take_from_bytes(bytes).ok()?;
            rest.is_empty().then_some(value)
        }
        match frame.split_first()? {
            (&Frame::POSTCARD, bytes) => exactly(bytes).map(Frame::Facts),
            (&Frame::COLUMNS, bytes) => facts::decode(bytes).map(Frame::Facts),
            (&Frame::PAGE, bytes) => exactly(bytes).map(Frame::Page),
            _ => None,
        }
    }

    /// The frame of format 2 that says what one of format 1 does.
    pub fn upgrade(frame: &[u8]) -> Vec<u8> {
        [&[Frame::POSTCARD], frame].concat()
    }

    pub fn is_page(frame: &[u8]) -> bool {
        frame.first() == Some(&Frame::PAGE)
    }

    pub fn into_facts(self) -> Option<Document> {
        match self {
            Frame::Facts(facts) => Some(facts),
            Frame::Page(_) => None,
        }
    }

    pub fn into_page(self) -> Option<Page> {
        match self {
            Frame::Page(page) => Some(*page),
            Frame::Facts(_) => None,
        }
    }

    /// Appends a frame of facts. With `predicts`, it takes less room and more time.
    pub fn encode(pieces: &Pieces<Node>, predicts: bool, out: &mut Vec<u8>) {
        out.push(Frame::COLUMNS);
        facts::encode(pieces, predicts, out);
    }
}

impl State {
    /// What it takes in the store.
    pub fn weight(&self) -> u64 {
        match self {
            State::Whole(packed) | State::Columns(packed) => packed.len() as u64,
            _ => self.segments().map(|&(_, size)| u64::from(size)).sum(),
        }
    }

    /// In the order in which they are sent.
    pub(super) fn segments(&self) -> impl Iterator<Item = &Segment> {
        let pages = self.pages().as_flattened();
        self.spine().iter().chain(pages)
    }

    pub(super) fn spine(&self) -> &[Segment] {
        match self {
            State::Segments(spine) | State::Paged { spine, .. } => spine,
            State::Whole(_) | State::Columns(_) => &[],
        }
    }

    pub(super) fn pages(&self) -> &[[Segment; 2]] {
        match self {
            State::Paged { pages, .. } => pages,
            _ => &[],
        }
    }

    /// The index of each page by the frames that it is made of.
    pub fn pages_by_frames(&self) -> impl Fn(&[Vec<u8>; 2]) -> Option<usize> + use<> {
        let names = self.pages().iter().map(|page| page.map(|(name, _)| name));
        let index_of: foldhash::HashMap<_, usize> = names.zip(0..).collect();
        move |frames| {
            index_of
                .get(&frames.each_ref().map(|frame| name_of(frame)))
                .copied()
        }
    }

    pub fn has_pages(&self) -> bool {
        !self.pages().is_empty()
    }

    /// What keeping this state takes, given that `other` is kept anyway.
    pub(super) fn weight_beside(&self, other: Option<&State>) -> u64 {
        let shared: HashSet<_> = other.into_iter().flat_map(State::segments).collect();
        let shared = self.segments().filter(|segment| shared.contains(segment));
        self.weight() - shared.map(|&(_, size)| u64::from(size)).sum::<u64>()
    }
}

/// A document that is ready to be stored. Any thread can make one.
pub struct Encoded {
    pub(super) state: State,
    /// The packed segments that the store lacks.
    pub(super) segments: Vec<(SegmentHash, Vec<u8>)>,
    pub(super) blobs: Vec<BlobUse>,
}

/// A segment, and its packed form unless the store has it.
type Packed = (Segment, Option<Vec<u8>>);

/// What is known of the segments that are stored already.
pub(super) struct Known<'k> {
    pub sizes: &'k foldhash::HashMap<SegmentHash, u32>,
    /// The state that the window was opened on, whose pages may be used again.
    pub earlier: Option<&'k State>,
    /// How much text the pages hold that are not loaded.
    pub absent_bytes: usize,
}

fn name_of(frame: &[u8]) -> SegmentHash {
    let hash = blake3::hash(frame);
    std::array::from_fn(|index| hash.as_bytes()[index])
}

fn pack_frame(frame: &[u8], size_of: impl Fn(&SegmentHash) -> Option<u32>) -> Result<Packed> {
    let name = name_of(frame);
    if let Some(size) = size_of(&name) {
        return Ok(((name, size), None));
    }
    let packed = pack(frame, Effort::Usual)?;
    Ok(((name, packed.len() as u32), Some(packed)))
}

fn size_of(pieces: &Pieces<Node>) -> usize {
    let packed: usize = pieces.runs.iter().map(|(_, run)| run.source.len()).sum();
    packed + pieces.edges.len() * EDGE_BYTES
}

impl Encoded {
    /// A document that is new to the store. There may be thousands, so a small one is packed hastily.
    pub fn of(tree: &Document, split: &Split) -> Result<Encoded> {
        let known = Known {
            sizes: &Default::default(),
            earlier: None,
            absent_bytes: 0,
        };
        Encoded::beside(tree, split, &known, Effort::Hasty)
    }

    pub(super) fn beside(
        tree: &Document,
        split: &Split,
        known: &Known,
        effort: Effort,
    ) -> Result<Encoded> {
        let (spine, blobs) = (&split.spine, BlobUse::all_in(tree));
        if split.pages.is_empty() && size_of(spine) < SMALL_DOCUMENT {
            let state = with_buffer(|plain| -> Result<State> {
                if spine.edges.len() + spine.runs.len() < FEW_PIECES {
                    postcard::serialize_with_flavor(spine, &mut *plain)?;
                    return pack(plain, effort).map(State::Whole);
                }
                Frame::encode(spine, true, plain);
                pack(plain, Effort::Usual).map(State::Columns)
            })?;
            return Ok(Encoded {
                state,
                segments: Vec::new(),
                blobs,
            });
        }
        let predicts =
            known.absent_bytes + tree.packed_len() + tree.pieces() * EDGE_BYTES <= MOST_PREDICTED;
        let stored = |hash: &SegmentHash| known.sizes.get(hash).copied();
        let pack_facts = |pieces: &Pieces<Node>| {
            with_buffer(|plain| {
                Frame::encode(pieces, predicts, plain);
                pack_frame(plain, stored)
            })
        };
        let pack_page =
            |placed: &Placed| match placed {
                Placed::Absent(index) => Ok(known.earlier.map_or(&[][..], State::pages)[*index]
                    .map(|segment| (segment, None))),
                Placed::New(page, pieces) => {
                    let summary = postcard::serialize_with_flavor(page, vec![Frame::PAGE])?;
                    Ok([pack_frame(&summary, stored)?, pack_facts(pieces)?])
                }
            };
        let spine = spine
            .segments()
            .par_iter()
            .map(pack_facts)
            .collect::<Result<_>>()?;
        let pages = split
            .pages
            .par_iter()
            .map(pack_page)
            .collect::<Result<_>>()?;
        Ok(Encoded::paged(spine, pages, blobs))
    }

    /// A document in the frames that it came in: those of its `spine`, then two for each page.
    pub fn from_frames(spine: &Document, frames: Vec<Vec<u8>>) -> Result<Encoded> {
        let first_page = frames
            .iter()
            .take_while(|frame| !Frame::is_page(frame))
            .count();
        let packed = frames
            .into_par_iter()
            .map(|frame| pack_frame(&frame, |_| None));
        let mut packed: Vec<Packed> = packed.collect::<Result<_>>()?;
        let mut rest = packed.split_off(first_page).into_iter();
        let pages = std::iter::from_fn(|| Some([rest.next()?, rest.next()?])).collect();
        Ok(Encoded::paged(packed, pages, BlobUse::all_in(spine)))
    }

    fn paged(spine: Vec<Packed>, pages: Vec<[Packed; 2]>, blobs: Vec<BlobUse>) -> Encoded {
        let mut segments = Vec::new();
        let mut name = |(segment, packed): Packed| {
            segments.extend(packed.map(|packed| (segment.0, packed)));
            segment
        };
        let state = State::Paged {
            spine: spine.into_iter().map(&mut name).collect(),
            pages: pages.into_iter().map(|page| page.map(&mut name)).collect(),
        };
        Encoded {
            state,
            segments,
            blobs,
        }
    }
}
