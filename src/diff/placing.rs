//! Turning one list of siblings into another: where each hunk goes, and what it is a rewrite of.

use std::ops::Range;

use super::cursor::{Cursor, DEEPEST_HUG};
use super::script::{Parent, Script};
use super::side::TOP;
use crate::crdt::{Id, Key, Span};
use crate::syntax::Mode;
use crate::view::{Node, Part, Passage, Seen, Standing, Target, Tie};

/// How many ranges of replaced ids a passage hands on when it is rewritten in turn.
const MOST_INHERITED: usize = 8;

/// Old siblings, and the new ones that are put in their place together.
struct Stretch {
    gone: Range<usize>,
    fresh: Range<usize>,
    /// The old element of which that is a rewrite.
    replaced: Option<usize>,
}

impl Script<'_, '_, '_> {
    pub fn place_siblings(
        &mut self,
        parent: &Parent,
        mode: Mode,
        old: Range<usize>,
        new: Range<usize>,
    ) {
        if self.matching.hunks(old.clone(), new.clone()).is_empty() {
            return;
        }
        self.move_loose_siblings(parent.ids[0], new.clone());
        let seen = self
            .child_index
            .seen(self.draft.doc, &parent.ids, self.draft.next().site);
        for (gone, fresh) in self.matching.hunks(old.clone(), new.clone()) {
            let left = (gone.start > old.start)
                .then(|| self.source_ids(gone.start - 1))
                .flatten();
            let right = (gone.end < old.end)
                .then(|| self.source_ids(gone.end))
                .flatten();
            let beside = [&left, &right].map(|edges| edges.as_ref().map(|edges| edges.ids[0]));
            let [left, right] = [left, right].map(|edges| edges.map(|edges| edges.at.key));
            let mut cursor = Cursor {
                parent: parent.ids[0],
                left,
                right: None,
                hugs: false,
                leans_right: None,
            };
            let parts = self
                .matching
                .split_at_wholes(gone.clone(), fresh)
                .into_iter();
            let parts: Vec<_> = parts
                .flat_map(|part| self.matching.split_at_blocks(part))
                .flat_map(|part| self.matching.split_at_line(part))
                .flat_map(|part| self.with_replaced(part))
                .collect();
            for stretch in parts {
                let (xs, ys) = (stretch.gone.clone(), stretch.fresh.clone());
                let next = (xs.end < gone.end)
                    .then(|| self.source_ids(xs.end))
                    .flatten();
                let is_ahead = |key: &Key| {
                    cursor.left.as_ref().is_none_or(|left| left < key)
                        && right.as_ref().is_none_or(|right| key < right)
                };
                cursor.right = next
                    .map(|edges| edges.at.key)
                    .filter(is_ahead)
                    .or(right.clone());
                let beside = self.beside(&ys, beside);
                if self.are_only_marks(&xs, &ys) {
                    self.place_marks(parent, &seen, ys, beside, &mut cursor);
                    self.remove_nodes(xs, None);
                } else {
                    self.place_hunk(parent, mode, &seen, stretch, beside, &mut cursor);
                }
            }
        }
    }

    fn with_replaced(&self, (gone, fresh): (Range<usize>, Range<usize>)) -> Vec<Stretch> {
        let stretch = |gone, fresh, replaced| Stretch {
            gone,
            fresh,
            replaced,
        };
        if self.matching.is_one_for_each(&gone, &fresh) {
            let each = |(o, n)| stretch(o..o + 1, n..n + 1, None);
            return gone.zip(fresh).map(each).collect();
        }
        let replaced = self.matching.replaced_element(&gone, &fresh);
        vec![stretch(gone, fresh, replaced)]
    }

    fn are_only_marks(&self, gone: &Range<usize>, fresh: &Range<usize>) -> bool {
        let (old, new) = (&self.matching.old, &self.matching.new);
        !fresh.is_empty()
            && !new.is_free(new.parent(fresh.start))
            && fresh.clone().all(|n| new.is_free(n) && new.is_mark(n))
            && gone.clone().all(|o| old.is_free(o) && old.is_mark(o))
    }

    /// Glues the marks that end a range to the word before, and those that begin one to the word
    /// after. What others insert there stays outside the range, and a word takes its marks along.
    fn place_marks(
        &mut self,
        parent: &Parent,
        seen: &Seen,
        fresh: Range<usize>,
        [left, right]: [Option<Id>; 2],
        cursor: &mut Cursor,
    ) {
        let new = &self.matching.new;
        let middle = fresh.end
            - fresh
                .clone()
                .rev()
                .take_while(|&n| new.begins_range(n))
                .count();
        let all = new.children(parent.node);
        let are_around_all = (fresh.start == all.start || fresh.end == all.end)
            && [all.start, all.end - 1].iter().all(|&n| new.is_mark(n));
        for (marks, begin) in [(fresh.start..middle, false), (middle..fresh.end, true)] {
            if marks.is_empty() {
                continue;
            }
            cursor.leans_right = Some(begin);
            let standings = vec![Standing::default(); marks.len()];
            let placed = self.place_nodes(parent, Mode::Content, seen, (marks, &standings), cursor);
            let beside = [left.filter(|_| !begin), right.filter(|_| begin)];
            if beside != [None; 2] {
                let passage = Passage::glued(Span::coalesce(placed.added), beside, are_around_all);
                let at = cursor.advance(self.draft.next(), 1);
                self.draft.add(at, Node::Passage(Box::new(passage)));
            }
        }
    }

    /// What shows elsewhere than its facts say is moved there, so that new keys mean what they seem to.
    fn move_loose_siblings(&mut self, parent: Id, new: Range<usize>) {
        let mut last: Option<Key> = None;
        for n in if self.has_loose { new } else { 0..0 } {
            let Some(o) = self
                .matching
                .new
                .partner(n)
                .filter(|_| self.matching.new.nodes[n].stays)
            else {
                continue;
            };
            match self.source_ids(o).filter(|b| {
                !b.loose
                    && b.at.parent == parent
                    && last.as_ref().is_none_or(|last| *last < b.at.key)
            }) {
                Some(edges) => last = Some(edges.at.key),
                None => {
                    (
                        self.matching.old.nodes[o].stays,
                        self.matching.new.nodes[n].stays,
                    ) = (false, false)
                }
            }
        }
    }

    fn place_hunk(
        &mut self,
        parent: &Parent,
        mode: Mode,
        seen: &Seen,
        Stretch {
            gone,
            fresh,
            replaced,
        }: Stretch,
        [left, right]: [Option<Id>; 2],
        cursor: &mut Cursor,
    ) {
        let (old, new) = (&self.matching.old, &self.matching.new);
        let adds = fresh.clone().any(|n| new.is_free(n));
        let first_word = gone
            .clone()
            .find(|&o| old.is_free(o) && old.is_word(o))
            .filter(|_| adds);
        let first_replaced = first_word.or(replaced);
        let slot = first_replaced.and_then(|node| self.choose_slot(node, gone.end, right, cursor));
        if slot.is_none() && adds {
            // What is put in place of something, or around it, stands where that stood.
            let is_wrapped = |o: usize| {
                let outwards = std::iter::successors(old.partner(o), |&n| Some(new.parent(n)));
                outwards
                    .skip(1)
                    .take_while(|&n| new.is_free(n))
                    .any(|n| fresh.contains(&n))
            };
            let replaced = gone
                .clone()
                .find(|&o| old.is_free(o) || is_wrapped(o))
                .and_then(|o| self.source_ids(o));
            replaced
                .filter(|edges| edges.at.key.depth() < DEEPEST_HUG)
                .map(|edges| cursor.hug(&edges.at));
        }
        // A comma or a note that is glued to a word stays with it, whatever others insert after it.
        let is_glued = gone.is_empty()
            && left.is_some()
            && mode != Mode::Attributes
            && new.lead(fresh.start).is_empty()
            && (new.is_word(fresh.start) || new.is_word(fresh.start - 1))
            && (right.is_none() || !new.lead(fresh.end).is_empty());
        cursor.hugs |= is_glued
            && cursor
                .left
                .as_ref()
                .is_some_and(|key| key.depth() < DEEPEST_HUG);
        if gone.is_empty() && !fresh.is_empty() {
            let is_half = |n: usize, of: usize| {
                let mut sources = new.children(n).filter_map(|child| new.partner(child));
                new.is_free(n) && sources.any(|o| old.is_word(o) && old.parent(o) == of)
            };
            let follows = left.is_some() && is_half(fresh.start, gone.start - 1);
            let leads = right.is_some() && is_half(fresh.start, gone.end);
            let ends_verse = || mode == Mode::Content && !cursor.hugs && new.ends_verse(&fresh);
            cursor.leans_right = match follows != leads {
                true => Some(leads),
                false => ends_verse().then_some(false),
            };
        }
        let section = self.section(&gone, &fresh);
        let tie = self.tie(&gone, &fresh, section);
        if let Some((tie, _)) = tie {
            cursor.leans_right = Some(tie == Tie::Start);
        }
        let is_inside_section = matches!(section, Some((_, false)));
        let is_word = |node: Option<usize>| node.is_some_and(|n| new.is_word(n));
        let prose = (slot.is_some() && first_word.is_some())
            || fresh.clone().any(|n| new.is_word(n))
            || is_word(left.map(|_| fresh.start - 1))
            || is_word(right.map(|_| fresh.end));
        let spaced = prose
            && right.is_some()
            && !new.lead(fresh.end).is_empty()
            && fresh.clone().next_back().is_some_and(|n| new.is_free(n));
        let has_passage = matches!(mode, Mode::Content | Mode::Raw)
            && !new.is_free(parent.node)
            && (prose || parent.node != TOP);
        let width = gone
            .clone()
            .filter(|&o| {
                old.is_free(o) && (old.is_word(o) || (first_word.is_none() && slot.is_some()))
            })
            .count() as u32;
        if adds && gone.is_empty() && !new.is_free(parent.node) {
            // What is typed among moved blocks has a right neighbour even at the old text's end.
            let is_last = new.has_blocks(parent.node) && gone.end == old.children(TOP).end;
            let at = if right.is_some() && !is_last {
                old.token(gone.end).lead().start
            } else {
                usize::MAX
            };
            self.outcome.touched.push(at..at);
        }

        let is_insertion = gone.is_empty() && !new.is_free(parent.node);
        let standings = self
            .roles
            .judge(new, self.rules, fresh.clone(), is_insertion);
        let placed = self.place_nodes(parent, mode, seen, (fresh, &standings), cursor);
        let covers = self.remove_nodes(gone.clone(), slot);
        if let Some(element) = first_replaced.filter(|_| first_word.is_none()) {
            self.empty_slot(element, slot);
        }

        let now = placed
            .ends
            .map_or([left, right], |(first, last)| [Some(last), Some(first)]);
        for id in gone
            .filter(|_| !self.slots.is_empty())
            .filter_map(|o| self.source_ids(o))
            .flat_map(|edges| edges.ids)
            .collect::<Vec<_>>()
        {
            self.outcome.neighbour_changes.neighbours.insert(id, now);
        }
        let mut passage = Passage {
            members: Span::coalesce(placed.added),
            covers: Vec::new(),
            width: 0,
            left,
            right,
            prose: prose || is_inside_section,
            spaced,
        };
        if let Some(slot) = slot {
            // Whoever has seen a word's white space brings it along in the rewrite.
            let marks = self
                .draft
                .doc
                .edge(slot)
                .into_iter()
                .flat_map(|edge| &edge.layouts);
            let marks = marks.filter(|fact| fact.value.part == Part::Significant as u8);
            self.outcome
                .removed
                .extend(marks.map(|fact| Target::Fact(slot, fact.id)));
            let before = self
                .draft
                .doc
                .edge(slot)
                .and_then(|edge| edge.label()?.value.passage());
            let inherited = before
                .into_iter()
                .flat_map(|before| before.covers.iter().copied().take(MOST_INHERITED));
            passage.width = width.max(before.map_or(0, Passage::words_replaced));
            // A line that was added to a block belongs to it however it is reworded.
            if let Some((tie, far)) = before.and_then(|before| before.tie().zip(before.far())) {
                passage.tie_to(tie, far);
            }
            passage.covers = Span::coalesce(inherited.chain(covers).collect());
            self.draft
                .relabel(&[slot], &Node::Passage(Box::new(passage)));
        } else if adds && has_passage && (prose || left.or(right).is_some()) {
            if let Some((tie, far)) = tie {
                passage.tie_to(tie, far);
                // A later rewrite will stand where this label does.
                cursor.leans_right = Some(false);
            }
            let at = cursor.advance(self.draft.next(), 1);
            self.draft.add(at, Node::Passage(Box::new(passage)));
        }
    }

    /// The edge that a rewrite becomes the label of: the slot of the passage that it replaces
    /// whole, so that rivals still meet there, or else its first word or element.
    fn choose_slot(
        &self,
        word: usize,
        end: usize,
        right: Option<Id>,
        cursor: &mut Cursor,
    ) -> Option<Id> {
        let edges = self.source_ids(word)?;
        let earlier = self.slots[..self
            .slots
            .partition_point(|(span, _)| span.first <= edges.ids[0])]
            .last();
        let reusable = earlier
            .filter(|(span, _)| span.contains(edges.ids[0]))
            .and_then(|&(_, slot)| {
                let edge = self
                    .draft
                    .doc
                    .edge(slot)
                    .filter(|edge| edge.labels.len() == 1)?;
                let members = &edge.label()?.value.passage()?.members;
                let siblings = self.matching.old.children(self.matching.old.parent(word));
                let is_member = |node: usize| {
                    siblings.contains(&node)
                        && self
                            .source_ids(node)
                            .is_some_and(|b| Span::any_contains(members, b.ids[0]))
                };
                let goes_on = is_member(word - 1) || (right.is_some() && is_member(end));
                (!goes_on).then_some((slot, &edge.place()?.value.at))
            });
        let mut choices = reusable
            .into_iter()
            .chain([(edges.ids[0], &edges.at)])
            .filter(|_| !edges.loose);
        choices.find(|(_, at)| cursor.hug(at)).map(|(slot, _)| slot)
    }
}
