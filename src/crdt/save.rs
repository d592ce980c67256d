//! Saves: the requests that one site made at once, as they travel.

use compact_str::CompactString;
use serde::Serialize;
use smallvec::SmallVec;

use super::{DocId, Id, Impossible, Label, Op, Span};

/// What one save does to one document.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(bound = "")]
pub struct Change<L: Label> {
    pub doc: DocId,
    /// A small save is one allocation, and so one cache miss when it leaves the waiting list.
    pub ops: SmallVec<Op<L>, 1>,
}

impl<L: Label> Change<L> {
    pub fn new(doc: DocId, ops: Vec<Op<L>>) -> Change<L> {
        let ops = ops.into();
        Change { doc, ops }
    }

    pub fn width(&self) -> u64 {
        self.ops.iter().map(Op::width).sum()
    }
}

/// Requests that run together or not at all, numbered consecutively from `first`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(bound = "")]
pub struct Save<L: Label> {
    pub first: Id,
    /// The mark of the site's previous save, or 0. A break in this chain shows a fork.
    #[serde(with = "postcard::fixint::le")]
    pub previous: u64,
    /// A hash of this save, and so of all the site's saves before it.
    #[serde(with = "postcard::fixint::le")]
    pub mark: u64,
    pub author: CompactString,
    /// Seconds since 1970 by the author's clock. Shown to people; it decides nothing.
    pub time: i64,
    /// How many saves of other sites the author had.
    pub known: u64,
    pub message: String,
    pub changes: SmallVec<Change<L>, 1>,
}

impl<L: Label> Save<L> {
    pub fn span(&self) -> Span {
        Span {
            first: self.first,
            len: self.changes.iter().map(Change::width).sum(),
        }
    }

    pub fn ops(&self) -> impl Iterator<Item = &Op<L>> {
        self.changes.iter().flat_map(|change| &change.ops)
    }

    /// Each change, with the id of its first request.
    pub fn numbered(&self) -> impl Iterator<Item = (Id, &Change<L>)> {
        let mut next = self.first;
        self.changes.iter().map(move |change| {
            let first = next;
            next = next.plus(change.width());
            (first, change)
        })
    }

    /// Refuses a save from elsewhere that no honest site could have made.
    pub fn check(&self) -> Result<(), Impossible> {
        let span = self.span();
        let numbered = self.first.site != Id::ROOT.site
            && span.len > 0
            && span.end().counter < Id::MAX_COUNTER;
        Impossible::unless(numbered, "a save has impossible ids")?;
        let mut id = self.first;
        for op in self.ops() {
            op.check(id)?;
            id = id.plus(op.width());
        }
        Ok(())
    }
}
