//! From a place in a file's text back to the edges that it shows.

use smallvec::SmallVec;

use crate::crdt::{Id, Key, Position};

pub type Ids = SmallVec<[Id; 1]>;

/// An open edge that starts at `start`, or `len` bytes of a run that do.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub start: u32,
    pub len: u32,
    /// The ids of the first byte in each twin.
    pub ids: Ids,
    pub at: Position,
    pub loose: bool,
}

/// The edges behind one token.
#[derive(Debug, Clone)]
pub struct Behind {
    /// The first is the twin that new children go under.
    pub ids: Ids,
    pub at: Position,
    /// Whether it shows somewhere else than its facts say.
    pub loose: bool,
    /// Whether its subtree is all of a piece, with ids as its bytes count.
    pub packed: bool,
}

#[derive(Debug, Clone, Default)]
pub struct SourceMap {
    pub(super) entries: Vec<Entry>,
}

impl SourceMap {
    fn entry(&self, offset: usize) -> Option<&Entry> {
        let entry = self.entries[..self
            .entries
            .partition_point(|entry| entry.start as usize <= offset)]
            .last()?;
        (offset - (entry.start as usize) < entry.len.max(1) as usize).then_some(entry)
    }

    /// The edges behind the token that starts at `offset`, whose parent starts at `parent`.
    pub fn behind(&self, offset: usize, parent: Option<usize>) -> Option<Behind> {
        let entry = self.entry(offset)?;
        let id = |first: Id, offset: usize| first.plus((offset - entry.start as usize) as u64);
        let ids: Ids = entry.ids.iter().map(|&first| id(first, offset)).collect();
        let packed = entry.len > 0;
        Some(
            match parent.filter(|&parent| packed && parent >= entry.start as usize) {
                Some(parent) => Behind {
                    at: Position {
                        parent: id(entry.ids[0], parent),
                        key: Key::implied(ids[0]),
                    },
                    ids,
                    loose: false,
                    packed,
                },
                None => {
                    let key = entry.at.key.plus((offset - entry.start as usize) as u64);
                    Behind {
                        at: Position {
                            parent: entry.at.parent,
                            key,
                        },
                        ids,
                        loose: entry.loose,
                        packed,
                    }
                }
            },
        )
    }

    pub fn has_loose(&self) -> bool {
        self.entries.iter().any(|entry| entry.loose)
    }

    /// The other direction.
    pub fn offsets(&self) -> Offsets {
        let each = self.entries.iter().flat_map(|entry| {
            entry
                .ids
                .iter()
                .map(|&id| (id, entry.len.max(1), entry.start))
        });
        let mut spans: Vec<_> = each.collect();
        spans.sort_unstable();
        Offsets(spans)
    }
}

/// Where each id shows: (first id, how many, offset).
#[derive(Debug)]
pub struct Offsets(Vec<(Id, u32, u32)>);

impl Offsets {
    pub fn of(&self, id: Id) -> Option<usize> {
        let &(first, len, start) =
            self.0[..self.0.partition_point(|&(first, ..)| first <= id)].last()?;
        (id < first.plus(u64::from(len)))
            .then(|| start as usize + (id.counter - first.counter) as usize)
    }
}
