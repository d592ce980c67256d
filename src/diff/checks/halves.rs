//! A paragraph that one person split while another moved it, or made a list item of it. Only the half
//! that is still the old element has gone along.

use std::collections::BTreeMap;

use super::heads::Heads;
use crate::crdt::{Id, SiteId};
use crate::syntax::Kind;
use crate::view::Document;

/// The halves that stayed behind, each with the site that split it off and the one that moved the rest.
pub(super) fn parted_halves(doc: &Document, heads: &Heads) -> BTreeMap<Id, [SiteId; 2]> {
    let mut halves = BTreeMap::new();
    for (_, word) in doc.edges() {
        let is_word = word.label().and_then(|it| it.value.kind()) == Some(Kind::Word);
        let Some(split) = word.place().filter(|_| is_word) else {
            continue;
        };
        let (half, left) = (split.value.at.parent, split.value.left.as_deref());
        if let Some(moved) = left.and_then(|left| doc.edge(left.parent)?.place())
            && moved.value.left.is_some()
            && heads.having(moved.id) & heads.having(half) == 0
            && left.is_some_and(|left| left.parent != half)
        {
            halves.insert(half, [split.id.site, moved.id.site]);
        }
    }
    halves
}
