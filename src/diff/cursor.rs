//! The keys that new siblings get between two old ones.

use crate::crdt::{Id, Key, Position};

/// A replacement takes the key of what it replaces and one more step, up to this many steps.
pub(super) const DEEPEST_HUG: usize = 5;

/// Where the next sibling of a hunk goes.
pub(super) struct Cursor {
    pub parent: Id,
    pub left: Option<Key>,
    pub right: Option<Key>,
    /// Whether the next key keeps close to `left`.
    pub hugs: bool,
    /// If the next sibling belongs to a neighbour, whether to the right one. A mark keeps close to its
    /// word, and a half to the element that it was split off.
    pub leans_right: Option<bool>,
}

impl Cursor {
    pub fn advance(&mut self, first: Id, len: u64) -> Position {
        let (left, right) = (self.left.as_ref(), self.right.as_ref());
        let is_shallow = |key: &&Key| key.depth() < DEEPEST_HUG;
        let close = match self.leans_right.take() {
            Some(true) => (right
                .filter(is_shallow)
                .and_then(|right| right.hugged_before(first)))
            .filter(|key| left.is_none_or(|left| left < key)),
            Some(false) => left
                .filter(is_shallow)
                .map(|left| left.loosely_hugged(right, first)),
            None => left
                .filter(|_| self.hugs)
                .map(|left| left.hugged(right, first)),
        };
        let key = close.unwrap_or_else(|| Key::between(left, right, first, len));
        (self.left, self.hugs) = (Some(key.plus(len - 1)), false);
        Position {
            parent: self.parent,
            key,
        }
    }

    pub fn hug(&mut self, at: &Position) -> bool {
        let between = self.left.as_ref().is_none_or(|left| *left < at.key)
            && self.right.as_ref().is_none_or(|right| at.key < *right);
        self.hugs = between && at.parent == self.parent;
        if self.hugs {
            self.left = Some(at.key.clone());
        }
        self.hugs
    }
}
