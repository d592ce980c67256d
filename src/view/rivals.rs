//! Judging the passages among one edge's children: which rewrite shows, and what is listed.
//!
//! `contenders` says which versions cannot show together. Of each such group one shows whole, since
//! a blend of two rewrites is a sentence that nobody wrote. A loser is listed, unless the winner has
//! all of it.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::contenders::Contender;
use super::graph::Graph;
use super::item::{Item, What, deleter};
use super::places::{Written, is_alive};
use super::{Conflict, ConflictKind, Node, Remedy, Target, Version};
use crate::crdt::{Fact, Id, Span};
use crate::syntax::{Kind, Mode, canonical, find, hash};

/// A whole text that is this many words long is not in another one by chance.
const TELLING_WORDS: usize = 5;

/// What becomes of an item that does not show.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// It goes into this version of this conflict.
    Listed(usize, usize),
    /// What shows has it too.
    Redundant,
}

struct Judge<'g, 't> {
    graph: &'g mut Graph<'t>,
    items: Vec<Item<'t>>,
    fates: Vec<Option<Fate>>,
    index_of: HashMap<Id, usize>,
    mode: Mode,
}

impl<'t> Graph<'t> {
    /// Takes the children of one edge, without the passages that lose and the slots of those that win.
    pub fn take_judged(&mut self, parent: Id, mode: Mode) -> Vec<Item<'t>> {
        let mut items = self.take(parent);
        let written = self.passages.remove(&parent).unwrap_or_default();
        let is_slot = |item: &Item| {
            item.members()
                .first()
                .is_some_and(|member| member.label().is_none())
        };
        if written.iter().any(|passage| self.is_disputed(passage))
            || written.iter().filter(|w| w.passage.is_whole()).count() > 1
        {
            let is_written = membership(&written);
            items = self.unfold(items, |item| is_written(item).is_some());
            let index_of = items
                .iter()
                .enumerate()
                .map(|(index, item)| (item.id(), index))
                .collect();
            let judge = Judge {
                fates: vec![None; items.len()],
                graph: self,
                items,
                index_of,
                mode,
            };
            items = judge.run(&written);
        }
        items.retain(|item| !is_slot(item));
        for (passage, range) in written.iter().zip(ranges(&written, &items)) {
            for item in &mut items[range.clone()] {
                item.replaces |= !passage.passage.covers.is_empty();
            }
            if let Some(last) = items[range].last_mut() {
                last.spaced |= passage.passage.spaced;
            }
        }
        items
    }

    /// Whether anything was done concurrently to what a passage replaced, or stood between. Most
    /// passages met nothing, and their runs then stay packed.
    fn is_disputed(&self, written: &Written) -> bool {
        let passage = written.passage;
        let slot_is_quiet = self
            .doc
            .edge(written.slot)
            .is_some_and(|edge| is_alive(edge) && edge.labels.len() == 1);
        let covers_orphan = passage.covers.iter().any(|span| {
            self.orphan_labels
                .range(span.first..span.end())
                .next()
                .is_some()
        });
        let is_unanchored = passage.left.or(passage.right).is_some() && !self.is_anchored(passage);
        !slot_is_quiet || covers_orphan || (is_unanchored && passage.needs_anchor())
    }
}

/// Tells which passage put an item where it is.
fn membership(written: &[Written]) -> impl Fn(&Item) -> Option<usize> + use<> {
    let spans = written
        .iter()
        .enumerate()
        .flat_map(|(index, w)| w.passage.members.iter().map(move |&span| (span, index)));
    let mut spans: Vec<(Span, usize)> = spans.collect();
    spans.sort_unstable();
    move |item| {
        let id = item.id();
        let (span, index) = spans[..spans.partition_point(|(span, _)| span.first <= id)].last()?;
        (span.contains(id) && !item.has_moved()).then_some(*index)
    }
}

/// For each passage, the items from its first member to its last.
fn ranges(written: &[Written], items: &[Item]) -> Vec<Range<usize>> {
    let mut ranges = vec![0..0; written.len()];
    if !written.is_empty() {
        let is_written = membership(written);
        for (index, passage) in items
            .iter()
            .enumerate()
            .filter_map(|(index, item)| Some((index, is_written(item)?)))
        {
            let range: &mut Range<usize> = &mut ranges[passage];
            *range = if range.end == 0 { index } else { range.start }..index + 1;
        }
    }
    ranges
}

impl<'t> Judge<'_, 't> {
    fn run(mut self, written: &[Written<'t>]) -> Vec<Item<'t>> {
        let ranges = ranges(written, &self.items);
        for group in self
            .graph
            .contenders(written, &ranges, &self.items, &self.index_of)
        {
            self.decide(group);
        }
        // What was written next to a passage that does not show goes with it. Someone who rewrote
        // `barn` as `small shed` and later added `red` before `shed` would otherwise leave `red`
        // in the other's text. One pass each way carries that along a chain of such insertions.
        let mut order: Vec<usize> = (0..written.len())
            .filter(|&i| written[i].passage.covers.is_empty())
            .collect();
        order.sort_by_key(|&i| ranges[i].start);
        let forward = order.iter().map(|&i| (i, written[i].passage.beside()[0]));
        for (index, anchor) in forward.chain(
            order
                .iter()
                .rev()
                .map(|&i| (i, written[i].passage.beside()[1])),
        ) {
            let fate = anchor.and_then(|id| self.fates[*self.index_of.get(&id)?]);
            if let Some(fate @ Fate::Listed(..)) = fate {
                self.withdraw(ranges[index].clone(), fate);
            }
        }
        self.finish()
    }

    /// The hashes of what was typed for a version. What was only moved there is older.
    fn words(&self, contender: &Contender) -> Vec<u64> {
        match &contender.fact.value {
            Node::Passage(_) => self.items[contender.range.clone()]
                .iter()
                .filter(|item| item.label().is_some() && !item.has_moved())
                .map(Item::digest)
                .collect(),
            word => vec![hash(0, &canonical(word.text()))],
        }
    }

    /// Whether showing `winner` shows all that was typed for `loser`, as `the new shed` does for
    /// `new shed`. A short whole text is not taken to be in a longer one: `Open` and `Open all` are
    /// two translations. Nor is an element that was edited since, whose hash is that of its birth.
    fn subsumes(&self, winner: &Contender, loser: &Contender) -> bool {
        let (outer, inner) = (self.words(winner), self.words(loser));
        let is_edited = |item: &Item| {
            item.birth().is_some_and(|birth| !birth.leaf || birth.prose)
                && self.graph.is_edited(item)
        };
        let packed = |item: &Item| matches!(item.what, What::Run(..));
        let opaque = loser.fact.value.passage().is_some()
            && self.items[loser.range.clone()]
                .iter()
                .any(|i| is_edited(i) || packed(i));
        !opaque
            && (outer == inner
                || (find(&outer, &inner).is_some()
                    && (!loser.whole || inner.len() >= TELLING_WORDS)))
    }

    /// Whether a version begins with an element that was added after format 1.
    fn is_judged(&self, contender: &Contender) -> bool {
        let first = self.items[contender.range.clone()].first();
        first.is_some_and(Item::is_judged) && contender.fact.value.passage().is_some()
    }

    /// Whether a version is nothing but a time stamp or the like, which loses without a word.
    fn is_volatile(&self, contender: &Contender) -> bool {
        let is_volatile = |item: &Item| item.label().is_none() || item.standing().is_volatile;
        match &contender.fact.value {
            Node::Passage(_) => {
                let items = &self.items[contender.range.clone()];
                items.iter().any(|item| item.standing().is_volatile)
                    && items.iter().all(is_volatile)
            }
            label => label.is_volatile(),
        }
    }

    fn decide(&mut self, mut group: Vec<Contender<'t>>) {
        if let [only] = &group[..] {
            if only.anchor_deleted {
                self.decide_against_deletion(only.clone());
            }
            return;
        }
        // The last shows. A word whose edge was deleted cannot. Then the widest does, because it
        // has deleted words that a narrower one needs around it. Ids break a tie.
        group.sort_by_key(|c| (!c.range.is_empty(), c.width(), !c.anchor_deleted, c.id()));
        let Some(mut winner) = group.pop() else {
            return;
        };
        // Of `new shed` and `big new shed` for the same words, the longer leaves nothing to list.
        for other in &mut group {
            let is_peer = other.width() >= winner.width() && !other.range.is_empty();
            // Of equal elements the first shows, since what either author added after theirs comes later.
            let is_earlier = other.range.start < winner.range.start
                && self.is_judged(other)
                && self.is_judged(&winner);
            if is_peer
                && self.subsumes(other, &winner)
                && (is_earlier || !self.subsumes(&winner, other))
            {
                std::mem::swap(other, &mut winner);
            }
        }
        if winner.fact.value.passage().is_none() {
            // The versions of a word that shows are compared as its label is written.
            group.retain(|loser| loser.fact.value.passage().is_some() || loser.slot != winner.slot);
        }
        let shown = Version {
            covers: winner.covers().to_vec(),
            ..Version::shown(Some(winner.id().site))
        };
        let mut conflict = Conflict::new(ConflictKind::Change, winner.id(), vec![shown]);
        let number = self.graph.conflicts.len();
        for loser in group.iter().rev() {
            let labels = self.labels(loser);
            if self.subsumes(&winner, loser) || self.is_volatile(loser) {
                self.graph.junk.extend(labels);
                self.unshow(loser, Fate::Redundant);
                continue;
            }
            let mut version = Version {
                covers: loser.covers().to_vec(),
                ..Version::hidden(loser.id().site, labels)
            };
            if let Some(kind) = loser.fact.value.kind() {
                version.text = Version::of_label(loser.fact).text;
                version.take = vec![match kind {
                    Kind::Word => Remedy::Splice(loser.fact.value.text().to_owned()),
                    _ => Remedy::Refuse(Remedy::UNPLACED),
                }];
            }
            self.unshow(loser, Fate::Listed(number, conflict.versions.len()));
            conflict.versions.push(version);
        }
        if conflict.versions.len() > 1 {
            self.graph.list(conflict);
            self.items[winner.range]
                .iter_mut()
                .for_each(|item| item.conflicts.push(number));
        }
    }

    /// A deletion inside a rewrite loses to it. One that reaches beyond it wins.
    ///
    /// If `old red` became `new` and someone else deleted `old`, the sentence still reads well with
    /// `new`. If they deleted the whole sentence, `new` would stand alone, so it is listed. So is an
    /// insertion that has lost both its neighbours.
    fn decide_against_deletion(&mut self, edit: Contender<'t>) {
        let Some(passage) = edit.fact.value.passage() else {
            return;
        };
        let is_gone = |id: &Id| !self.graph.doc.edge(*id).is_some_and(is_alive);
        let loses =
            passage.covers.is_empty() || passage.left.iter().chain(&passage.right).any(is_gone);
        let (site, labels) = (edit.id().site, self.labels(&edit));
        if self.is_volatile(&edit) {
            self.graph.junk.extend(labels);
            return self.unshow(&edit, Fate::Redundant);
        }
        let mut conflict = Conflict::new(ConflictKind::Delete, edit.id(), Vec::new());
        let number = self.graph.conflicts.len();
        if loses {
            let take = labels.iter().copied().map(Remedy::Remove).collect();
            conflict.versions = vec![
                Version::shown(None),
                Version {
                    take,
                    ..Version::hidden(site, labels)
                },
            ];
            self.unshow(&edit, Fate::Listed(number, 1));
        } else {
            let deletion = Version {
                site: self.graph.doc.edge(edit.slot).and_then(deleter),
                take: vec![Remedy::Splice(String::new())],
                ..Version::default()
            };
            conflict.versions = vec![Version::shown(Some(site)), deletion];
            conflict.keep = labels.into_iter().map(Remedy::Remove).collect();
            self.items[edit.range]
                .iter_mut()
                .for_each(|item| item.conflicts.push(number));
        }
        self.graph.list(conflict);
    }

    /// The contender's label, and copies of it that were given other neighbours.
    fn labels(&self, contender: &Contender) -> Vec<Target> {
        let members =
            |fact: &'_ Fact<Node>| fact.value.passage().map(|passage| passage.members.clone());
        let same = |fact: &&Fact<Node>| {
            fact.id == contender.fact.id
                || (members(fact).is_some() && members(fact) == members(contender.fact))
        };
        let labels = self
            .graph
            .doc
            .edge(contender.slot)
            .into_iter()
            .flat_map(|edge| &edge.labels);
        labels
            .filter(same)
            .map(|fact| Target::Fact(contender.slot, fact.id))
            .collect()
    }

    /// Takes a loser out of the text: a passage's items, or the one word.
    fn unshow(&mut self, loser: &Contender, fate: Fate) {
        if loser.fact.value.passage().is_some() {
            self.withdraw(loser.range.clone(), fate);
        } else if let Some(slot) = self.items[loser.range.clone()].first_mut() {
            slot.what = What::Mark;
        }
    }

    /// Older things that were moved among or into the items stay: they are not the loser's to take.
    /// A rewrite that wrapped an old word in `<b>` must not take that word out of the file with it.
    fn withdraw(&mut self, range: Range<usize>, fate: Fate) {
        for index in range {
            let item = &self.items[index];
            let is_older = item.has_moved() || self.graph.holds_moved(item);
            if !is_older && !item.is_mark() && !matches!(item.label(), Some(Node::Kept(_))) {
                self.fates[index].get_or_insert(fate);
            }
        }
    }

    /// The items that show, with a mark where each listed one stood.
    fn finish(self) -> Vec<Item<'t>> {
        let mut shown = Vec::new();
        let mut listed: BTreeMap<(usize, usize), Vec<Item>> = BTreeMap::new();
        for (item, fate) in self.items.into_iter().zip(self.fates) {
            match fate {
                None => shown.push(item),
                Some(Fate::Redundant) => self.graph.set_aside(item),
                Some(Fate::Listed(conflict, version)) => {
                    shown.push(Item::mark(item.at.clone(), conflict));
                    listed.entry((conflict, version)).or_default().push(item);
                }
            }
        }
        for ((conflict, version), items) in listed {
            self.graph.hide(conflict, version, items, self.mode);
        }
        shown
    }
}
