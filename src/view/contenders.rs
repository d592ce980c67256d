//! Which of the passages among one edge's children cannot show together.
//!
//! A rewrite is a new label for the first word that it replaces, its *slot*, and deletes the other
//! words, which it says it *covers*. Concurrent edits of one stretch meet in four ways. From
//! `the old red barn`:
//!
//! | One person | The other | They meet because |
//! |---|---|---|
//! | `the new shed` | `the tall hut` | both are labels of `old` |
//! | `the new shed` | `the old blue barn` | `blue` is a label of `red`, which the rewrite covers |
//! | `the new shed` | `the old big red barn` | `big` was put between two words that it covers |
//! | `A hut` | `Some shed` | each is the whole text, whatever its slot |

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::graph::Graph;
use super::item::Item;
use super::places::{Written, is_alive};
use super::{Node, Passage};
use crate::crdt::{Edge, Fact, Id, Span};
use crate::syntax::Kind;

/// How many covered ranges before an id are asked whether they hold it. They overlap only where
/// rivals do.
const MOST_OVERLAPS: usize = 8;

/// One version of a stretch: a passage, or one changed word.
#[derive(Clone)]
pub(super) struct Contender<'t> {
    /// The edge whose label it is.
    pub slot: Id,
    pub fact: &'t Fact<Node>,
    /// The items that show if it does.
    pub range: Range<usize>,
    /// Whether it is all the text of its parent.
    pub whole: bool,
    /// Whether the word that it rewrote was deleted, or both its neighbours were.
    pub anchor_deleted: bool,
}

impl Contender<'_> {
    /// Its first word's id, which stays when somebody else gives it new neighbours.
    pub fn id(&self) -> Id {
        self.fact
            .value
            .passage()
            .and_then(|passage| passage.members.first())
            .map_or(self.fact.id, |span| span.first)
    }

    /// How much it replaced. The widest shows, since it stands for the most of the old text.
    pub fn width(&self) -> u32 {
        match self.fact.value.passage() {
            _ if self.whole => u32::MAX,
            Some(passage) => passage.words_replaced(),
            // An element that was renamed has lost its children to its rival, so it never shows.
            None => u32::from(self.fact.value.kind() == Some(Kind::Word)),
        }
    }

    pub fn covers(&self) -> &[Span] {
        self.fact
            .value
            .passage()
            .map_or(&[], |passage| &passage.covers)
    }
}

/// Sets of versions that cannot show together, each named by a slot.
type Groups<'t> = BTreeMap<Id, Vec<Contender<'t>>>;

/// Ids that a rewrite replaced.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cover {
    span: Span,
    group: Id,
    whole: bool,
}

impl<'t> Contender<'t> {
    /// A changed word, whose edge is at `range` or else deleted.
    fn word(slot: Id, fact: &'t Fact<Node>, range: Range<usize>) -> Contender<'t> {
        Contender {
            slot,
            fact,
            anchor_deleted: range.is_empty(),
            range,
            whole: false,
        }
    }

    fn covers_in(&self, group: Id) -> impl Iterator<Item = Cover> {
        let whole = self.whole;
        self.covers()
            .iter()
            .map(move |&span| Cover { span, group, whole })
    }
}

impl<'t> Graph<'t> {
    /// Whether an edge still is the word or markup that it was, and not the slot of a rewrite.
    pub fn is_visible(&self, id: Option<Id>) -> bool {
        let edge = id.and_then(|id| self.doc.edge(id));
        edge.is_some_and(|edge| {
            is_alive(edge)
                && edge
                    .labels
                    .iter()
                    .all(|fact| fact.value.passage().is_none())
        })
    }

    /// Whether a neighbour still holds an insertion in its place.
    pub fn is_anchored(&self, passage: &Passage) -> bool {
        let stays = |id: &Id| {
            let place = self.doc.edge(*id).and_then(Edge::place);
            place.is_some_and(|place| place.id == *id)
        };
        let mut anchors = passage
            .beside()
            .into_iter()
            .chain([passage.far().filter(stays)]);
        anchors.any(|id| self.is_visible(id))
    }

    fn contender(
        &self,
        written: &Written<'t>,
        range: Range<usize>,
        items: &[Item],
    ) -> Contender<'t> {
        let passage = written.passage;
        // A text that followed its neighbours elsewhere is no longer all of a text.
        let whole = passage.is_whole() && !items[range.start].loose;
        // One neighbour is enough to hold an insertion: it may belong to what is left.
        let anchor_deleted = if passage.covers.is_empty() {
            passage.needs_anchor() && !whole && !self.is_anchored(passage)
        } else {
            !self.doc.edge(written.slot).is_some_and(is_alive)
                || (passage.tie().is_some() && !self.is_anchored(passage))
        };
        Contender {
            slot: written.slot,
            fact: written.fact,
            range,
            whole,
            anchor_deleted,
        }
    }

    /// Sets of versions that cannot show together. `ranges` says where in `items` each passage is.
    pub fn contenders(
        &mut self,
        written: &[Written<'t>],
        ranges: &[Range<usize>],
        items: &[Item<'t>],
        index_of: &HashMap<Id, usize>,
    ) -> Vec<Vec<Contender<'t>>> {
        let (mut groups, mut unanchored) = (Groups::new(), Vec::new());
        let whole_texts = written.iter().filter(|it| it.passage.is_whole());
        let first_whole = whole_texts.map(|it| it.slot).min();
        for (passage, range) in written
            .iter()
            .zip(ranges)
            .filter(|(_, range)| !range.is_empty())
        {
            let contender = self.contender(passage, range.clone(), items);
            if contender.anchor_deleted && !contender.whole {
                unanchored.push(contender);
            } else {
                let name = first_whole
                    .filter(|_| contender.whole)
                    .unwrap_or(passage.slot);
                groups.entry(name).or_default().push(contender);
            }
        }
        let mut covered: Vec<Cover> = unanchored
            .iter()
            .flat_map(|it| it.covers_in(it.slot))
            .collect();
        for (&name, group) in &mut groups {
            covered.extend(group.iter().flat_map(|it| it.covers_in(name)));
            // Someone may have changed just the word that is a rewrite's slot.
            let mut slots: Vec<Id> = group.iter().map(|contender| contender.slot).collect();
            slots.dedup();
            for (slot, &index) in slots
                .into_iter()
                .filter_map(|slot| Some((slot, index_of.get(&slot)?)))
            {
                let words = items[index]
                    .members()
                    .iter()
                    .flat_map(|member| member.labels());
                group.extend(words.map(|fact| Contender::word(slot, fact, index..index + 1)));
            }
        }
        covered.sort_unstable();
        // A changed word that a rewrite deleted lost to that rewrite, and not to a deletion.
        for cover in &covered {
            for (slot, facts) in self
                .orphan_labels
                .extract_if(cover.span.first..cover.span.end(), |_, _| true)
            {
                let words = facts
                    .into_iter()
                    .map(|fact| Contender::word(slot, fact, 0..0));
                groups.entry(cover.group).or_default().extend(words);
            }
        }
        for contender in unanchored {
            if let Some(name) = group_of_unanchored(&contender, &covered) {
                groups.entry(name).or_default().push(contender);
            }
        }
        // The rewrite that covered these words may itself have gone to another group.
        let has_no_passage =
            |_: &Id, group: &mut Vec<Contender>| group.iter().all(|it| it.range.is_empty());
        for word in groups
            .extract_if(.., has_no_passage)
            .flat_map(|(_, group)| group)
        {
            self.orphan_labels
                .entry(word.slot)
                .or_default()
                .push(word.fact);
        }
        groups.into_values().collect()
    }
}

/// The group of the rewrite that deleted a passage's anchor. If none did, it was a plain deletion,
/// and the passage is a group by itself. None if the passage simply shows.
fn group_of_unanchored(contender: &Contender, covered: &[Cover]) -> Option<Id> {
    let passage = contender.fact.value.passage()?;
    let cover = |id: Id| {
        let before = &covered[..covered.partition_point(|cover| cover.span.first <= id)];
        let mut nearest = before.iter().rev().take(MOST_OVERLAPS);
        nearest.find(|cover| cover.span.contains(id) && cover.group != contender.slot)
    };
    let rival = match (passage.covers.is_empty(), passage.left, passage.right) {
        (false, ..) => cover(contender.slot),
        (true, Some(left), Some(right)) => cover(left).or_else(|| cover(right)),
        // A sentence that is appended to a text stays when the last word before it goes. Only a
        // rewrite of all the text reaches past it.
        (true, left, right) => Some(left.or(right).and_then(cover).filter(|cover| cover.whole)?),
    };
    Some(rival.map_or(contender.slot, |cover| cover.group))
}
