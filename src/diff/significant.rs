//! Where white space is content: in text files and CDATA, under `xml:space="preserve"`, and where the
//! rules say so. A change to it is marked, so that the view lists a rival change.

use super::draft::Draft;
use super::side::{Side, TOP};
use crate::crdt::Id;
use crate::syntax::{Kind, Mode};
use crate::view::Part;

/// How many changes one save marks. Each opens an edge for good, and a reformat changes every line.
pub(super) const MOST_MARKS: usize = 2000;
/// How far up `xml:space` is looked for.
const MOST_ANCESTORS: usize = 64;

/// Whether white space is content in a node and what is below it.
fn preserves(side: &Side, node: usize) -> bool {
    let ancestors = std::iter::successors(Some(node), |&node| Some(side.parent(node)));
    let says = |node: usize| match side.kind(node) {
        _ if node == TOP => Some(side.inner_mode(TOP) == Mode::Raw),
        Kind::Element if side.is_among(&side.digests.rules.preserve, node) => Some(true),
        Kind::Element => Some(side.tag(node).attribute("xml:space")? == "preserve"),
        kind => Some(kind == Kind::CData),
    };
    ancestors.take(MOST_ANCESTORS).find_map(says) == Some(true)
}

/// Whether a subtree may hold any white space that is content.
pub(super) fn may_hold_significant(side: &Side, node: usize) -> bool {
    let mut listed = side
        .digests
        .rules
        .preserve
        .iter()
        .map(|path| path.last_element());
    let has = |mark: &str| side.body(node).contains(mark);
    has("<![CDATA[") || has("xml:space") || listed.any(has) || preserves(side, node)
}

/// Whether a change to the white space among the children of `parent` is one of content.
///
/// Programs put `xml:space` on a root and still indent its elements, so it has to be in text. And
/// a line that is only wrapped elsewhere has no rival but the same change.
pub(super) fn is_significant(side: &Side, parent: usize, was: &str, now: &str) -> bool {
    let is_plain = |space: &str| matches!(space, " " | "\n" | "\r\n");
    let children = side.children(parent);
    let is_in_text =
        || children.is_empty() || children.clone().take(64).any(|child| side.is_word(child));
    let is_wrapping = is_plain(was) && is_plain(now) && !children.is_empty();
    let solid = |space| str::bytes(space).filter(|&byte| byte != b'\r');
    !is_wrapping && solid(was).ne(solid(now)) && is_in_text() && preserves(side, parent)
}

impl Draft<'_> {
    /// `lead` is the white space that stood before the edge.
    pub(super) fn mark_significant(&mut self, twins: &[Id], lead: &str) {
        self.lay(twins, Part::Significant, &[Part::WAS, lead].concat());
    }
}
