//! Passages that belong to a block of a text file, at whose start or end they were inserted. A heading
//! and the elements after it are such a block too.
//!
//! A line that is added to a record stands between that record and the next, and has nothing to do
//! with the next. So its `left` is the block's last word and its `right` the block's first. It goes
//! along if both are moved. It is listed if the nearer is deleted, and the other deleted or moved.

use super::Passage;
use crate::crdt::{Id, Key};

/// Where in its block a passage stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tie {
    End,
    Start,
}

impl Tie {
    /// The bit of a passage's width that says so. No text has that many words.
    fn bit(self) -> u32 {
        match self {
            Tie::End => 1 << 30,
            Tie::Start => 1 << 31,
        }
    }

    /// Whether a passage that starts at `key` still keeps close to the word that is at `word`.
    pub(super) fn holds(self, word: &Key, key: &Key) -> bool {
        match self {
            Tie::End => key.steps().starts_with(word.steps()),
            Tie::Start => word
                .hugged_before(Id::ROOT)
                .is_some_and(|close| key.steps().starts_with(&close.steps()[..word.depth()])),
        }
    }
}

impl Passage {
    /// Ties a passage to the block that has this word at its other end.
    pub fn tie_to(&mut self, tie: Tie, far: Id) {
        self.width |= tie.bit();
        match tie {
            Tie::End => self.right = Some(far),
            Tie::Start => self.left = Some(far),
        }
    }

    /// The same passage with other neighbours. It is not tied anew to a word that `is_moved`, since it
    /// would then seem to have been left behind.
    pub fn between(
        &self,
        [left, right]: [Option<Id>; 2],
        is_moved: impl Fn(Id) -> bool,
    ) -> Passage {
        let mut passage = Passage {
            left,
            right,
            ..self.clone()
        };
        let beside = passage.beside();
        if self.tie().is_some()
            && beside != self.beside()
            && beside.into_iter().flatten().any(is_moved)
        {
            (passage.width, [passage.left, passage.right]) = (self.words_replaced(), beside);
        }
        passage
    }

    /// The word at the other end of the block that it is tied to.
    pub fn far(&self) -> Option<Id> {
        match self.tie()? {
            Tie::End => self.right,
            Tie::Start => self.left,
        }
    }

    pub fn words_replaced(&self) -> u32 {
        self.width & !(Tie::End.bit() | Tie::Start.bit())
    }

    pub fn tie(&self) -> Option<Tie> {
        let mut ties = [Tie::End, Tie::Start].into_iter();
        ties.find(|tie| self.width & tie.bit() != 0)
    }

    /// Whether it is listed once its neighbours are gone. Elements that were added to a list are not,
    /// unless they are part of a section.
    pub(super) fn needs_anchor(&self) -> bool {
        self.prose || self.tie().is_some()
    }

    /// The left and right neighbour that it was written next to.
    pub fn beside(&self) -> [Option<Id>; 2] {
        match self.tie() {
            Some(Tie::End) => [self.left, None],
            Some(Tie::Start) => [None, self.right],
            None => [self.left, self.right],
        }
    }
}
