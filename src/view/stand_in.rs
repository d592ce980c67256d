//! The mark of a body that is one person's whole version, and shows in place of a merge that does not open.
//!
//! No site keeps a history, so each can offer only the version that it had itself. The site that
//! finds the fault adds its own, and the other authors add theirs when that arrives.

use std::cmp::Reverse;

use super::{Document, Part};
use crate::crdt::Id;

/// Whose version it is. The first shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// An author of the merge, who found the fault.
    Finder,
    /// Another author.
    Answer,
    /// A site that had no part in the merge. Its version is only of use until an author's arrives.
    Bystander,
}

const RANKS: [Rank; 3] = [Rank::Finder, Rank::Answer, Rank::Bystander];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StandIn {
    /// One more than that of the body whose merge broke, since a stand-in is edited and merged in turn.
    pub generation: u32,
    pub rank: Rank,
    /// Whether it has all of its author's work: no conflict held any back.
    pub is_complete: bool,
}

impl StandIn {
    pub fn of(doc: &Document, body: Id) -> Option<StandIn> {
        let text = &doc.edge(body)?.layout(Part::StandIn as u8)?.value.text;
        let mut numbers = text.split(' ').map(|number| number.parse::<u32>().ok());
        Some(StandIn {
            generation: numbers.next()??,
            rank: *RANKS.get(numbers.next()?? as usize)?,
            is_complete: numbers.next()?? == 1,
        })
    }

    /// What was wrong with the merge that a body stands in for.
    pub fn reason(doc: &Document, body: Id) -> Option<&str> {
        let text = &doc.edge(body)?.layout(Part::StandIn as u8)?.value.text;
        text.splitn(4, ' ').nth(3)
    }

    pub fn to_layout(self, reason: &str) -> String {
        let (rank, is_complete) = (self.rank as u8, u8::from(self.is_complete));
        format!("{} {rank} {is_complete} {reason}", self.generation)
    }

    /// The least shows.
    pub(super) fn order(self) -> (Reverse<u32>, Rank) {
        (Reverse(self.generation), self.rank)
    }
}
