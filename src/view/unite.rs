//! The children of twins, united into one list.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::graph::Graph;
use super::item::{Item, Member, What};
use super::likeness::are_one;
use super::slots::{Meeting, after_twins, leaders, singles};
use super::twins::near_pairs;
use super::{Conflict, ConflictKind, Node, Remedy, Role, Version};
use crate::crdt::Id;
use crate::syntax::{Kind, Mode, common, hunks, increasing};

/// Two texts that are shorter than this are rivals as wholes, not word by word.
const SHORT_TEXT: u64 = 120;

/// The children of the first twin, or of the twins so far, and those of one more.
struct Union<'g, 't> {
    graph: &'g mut Graph<'t>,
    parents: [Member<'t>; 2],
    all_parents: &'g [Member<'t>],
    lists: [Vec<Item<'t>>; 2],
    /// For each item of the second list, its twin in the first.
    twin_of: Vec<Option<usize>>,
    mode: Mode,
}

fn same_birth(a: Member, b: Member) -> bool {
    a.born_as().is_some() && a.born_as().map(|(hash, _)| hash) == b.born_as().map(|(hash, _)| hash)
}

/// For each item that is the value of a name, the index of that name.
fn named(items: &[Item]) -> Vec<Option<usize>> {
    let is_name = |leader: &usize| items[*leader].standing().role == Role::Name;
    leaders(items)
        .into_iter()
        .map(|leader| leader.filter(is_name))
        .collect()
}

fn born_hash(item: &Item) -> u64 {
    item.birth()
        .map_or(item.id().counter ^ item.id().site.0, |birth| birth.hash)
}

impl<'t> Graph<'t> {
    /// One attribute for each name, from the attributes of each twin.
    pub fn unite_attributes(
        &mut self,
        parents: &[Member<'t>],
        lists: Vec<Vec<Item<'t>>>,
    ) -> Vec<Item<'t>> {
        let mut items: Vec<Item> = lists.into_iter().flatten().collect();
        if parents.len() == 1 && items.iter().all(|item| parents[0].was_born_with(item.id())) {
            return items;
        }
        let mut index_of: HashMap<&str, usize> = HashMap::default();
        for item in std::mem::take(&mut items)
            .into_iter()
            .flat_map(|item| self.unfold_all(vec![item]))
        {
            let name = item
                .label()
                .filter(|label| label.kind().is_some())
                .map(|label| label.attribute().0);
            match name
                .map(|name| *index_of.entry(name).or_insert(items.len()))
                .and_then(|index| items.get_mut(index))
            {
                Some(first) => first.absorb(item),
                None => items.push(item),
            }
        }
        // Where twins were born alike, what only one of them still has was deleted from the other.
        items.retain_mut(|item| {
            let has_it = |parent: &&Member| {
                item.members()
                    .iter()
                    .any(|member| parent.was_born_with(member.id))
            };
            let lost_it = |home: &Member| {
                parents
                    .iter()
                    .any(|other| same_birth(*home, *other) && !has_it(&other))
            };
            if !parents.iter().find(has_it).is_some_and(lost_it) || self.is_edited(item) {
                return true;
            }
            // Somebody may have added one of that name since.
            if let What::Edges(members) = &mut item.what {
                members
                    .retain(|member| !parents.iter().any(|parent| parent.was_born_with(member.id)));
            }
            let added = item
                .members()
                .first()
                .and_then(|member| member.edge.place());
            added
                .map(|place| item.at = place.value.at.clone())
                .is_some()
        });
        items
    }

    /// One list from the content of each twin.
    pub fn unite(
        &mut self,
        parents: &[Member<'t>],
        lists: Vec<Vec<Item<'t>>>,
        mode: Mode,
    ) -> Vec<Item<'t>> {
        let mut lists = lists.into_iter();
        let mut united = lists.next().unwrap_or_default();
        for (&parent, list) in parents.iter().skip(1).zip(lists) {
            let union = Union {
                graph: self,
                parents: [parents[0], parent],
                all_parents: parents,
                lists: [united, list],
                twin_of: Vec::new(),
                mode,
            };
            united = union.run();
        }
        united
    }
}

impl<'t> Union<'_, 't> {
    fn is_born(&self, side: usize, item: &Item) -> bool {
        self.parents[side].was_born_with(item.id())
    }

    fn may_pair(&self, a: &Item, b: &Item) -> bool {
        (self.is_born(0, a) && self.is_born(1, b)) || a.is_independent_of(b)
    }

    fn run(mut self) -> Vec<Item<'t>> {
        let mut rest = std::mem::take(&mut self.lists).map(VecDeque::from);
        let mut head = self.equal_end(&mut rest, VecDeque::pop_front, VecDeque::push_front, true);
        let mut tail = self.equal_end(&mut rest, VecDeque::pop_back, VecDeque::push_back, false);
        let mut middle = rest.map(|list| self.graph.unfold_all(list.into()));
        // Equal values at the ends may belong to different names, so such lists are aligned whole.
        let ends = head.iter().filter_map(|list| list.last());
        if middle
            .iter()
            .flatten()
            .chain(ends)
            .any(|item| item.standing().role == Role::Name)
        {
            for side in 0..2 {
                head[side].append(&mut middle[side]);
                head[side].extend(tail[side].drain(..).rev());
                middle[side] = self.graph.unfold_all(std::mem::take(&mut head[side]));
            }
        }
        let mut pairs = self.align(&middle);
        let rivals = self.pair_values(&middle, &mut pairs);
        self.pair_survivors(&middle, &mut pairs);
        let (before, after) = (head[0].len(), middle[0].len() + head[0].len());
        self.twin_of = (0..before)
            .map(Some)
            .chain(pairs.into_iter().map(|twin| twin.map(|i| before + i)))
            .collect();
        self.twin_of
            .extend((0..tail[0].len()).map(|i| Some(after + i)));
        for (side, ((head, middle), tail)) in head.into_iter().zip(middle).zip(tail).enumerate() {
            self.lists[side] = head
                .into_iter()
                .chain(middle)
                .chain(tail.into_iter().rev())
                .collect();
        }
        for (shown, hidden) in rivals {
            self.list_rivals(&[before + shown], vec![before + hidden]);
        }
        self.drop_deleted();
        self.judge_words();
        self.list_deleted();
        self.interleave()
    }

    /// Takes what was born equal off one end of both lists. Equal runs stay packed.
    fn equal_end(
        &mut self,
        rest: &mut [VecDeque<Item<'t>>; 2],
        pop: fn(&mut VecDeque<Item<'t>>) -> Option<Item<'t>>,
        push: fn(&mut VecDeque<Item<'t>>, Item<'t>),
        at_front: bool,
    ) -> [Vec<Item<'t>>; 2] {
        let mut taken = [Vec::new(), Vec::new()];
        while rest.iter().all(|list| !list.is_empty())
            && let (Some(a), Some(b)) = (pop(&mut rest[0]), pop(&mut rest[1]))
        {
            let born = self.is_born(0, &a) && self.is_born(1, &b);
            let (equal, packed) = match (&a.what, &b.what) {
                (What::Run(x, _), What::Run(y, _)) => (
                    x.source == y.source && x.spacings.is_empty() && y.spacings.is_empty(),
                    true,
                ),
                (What::Run(..), _) | (_, What::Run(..)) => (false, true),
                _ => (born_hash(&a) == born_hash(&b), false),
            };
            for (side, item) in [a, b].into_iter().enumerate() {
                if born && equal {
                    taken[side].push(item);
                } else {
                    let mut opened = self.graph.unfold_all(vec![item]);
                    if at_front {
                        opened.reverse();
                    }
                    opened
                        .into_iter()
                        .for_each(|item| push(&mut rest[side], item));
                }
            }
            if !born || !(equal || packed) {
                break;
            }
        }
        taken
    }

    /// For each item of the second list its twin in the first: by content, key, name, likeness.
    fn align(&mut self, [a, b]: &[Vec<Item<'t>>; 2]) -> Vec<Option<usize>> {
        let mut twin_of = vec![None; b.len()];
        let mut taken = vec![false; a.len()];
        let [named_a, named_b] = [a, b].map(|list| named(list));
        let mut offer = |i: usize, j: usize| {
            if !taken[i]
                && named_a[i].is_none()
                && named_b[j].is_none()
                && twin_of[j].is_none()
                && a[i].kind() == b[j].kind()
                && self.may_pair(&a[i], &b[j])
            {
                (taken[i], twin_of[j]) = (true, Some(i));
            }
        };
        let are_born_alike = same_birth(self.parents[0], self.parents[1]);
        // Whoever added to one of two equal twins had all that the other began with.
        let hash = |side: usize, item: &Item| {
            born_hash(item) ^ u64::from(are_born_alike && !self.is_born(side, item))
        };
        let [x, y] = [(0, a), (1, b)]
            .map(|(side, list)| list.iter().map(|it| hash(side, it)).collect::<Vec<_>>());
        let in_order = common(&x, &y);
        in_order.iter().for_each(|&(i, j)| offer(i, j));

        let mut waiting: BTreeMap<(bool, u64), [Vec<usize>; 2]> = BTreeMap::new();
        for (xs, ys) in hunks(&in_order, (a.len(), b.len())) {
            for (side, index) in xs.map(|i| (0, i)).chain(ys.map(|j| (1, j))) {
                let item = &[a, b][side][index];
                let Some(birth) = item.birth().filter(|_| {
                    item.kind() != Some(Kind::Word) || (are_born_alike && self.is_born(side, item))
                }) else {
                    continue;
                };
                for name in birth
                    .identity
                    .short_key()
                    .map(|key| (true, u64::from(key)))
                    .into_iter()
                    .chain([(false, birth.hash)])
                {
                    waiting.entry(name).or_default()[side].push(index);
                }
            }
        }
        for (i, j) in waiting
            .into_values()
            .flat_map(|[xs, ys]| xs.into_iter().zip(ys))
        {
            if a[i]
                .birth()
                .zip(b[j].birth())
                .is_some_and(|(x, y)| are_one(x, y))
            {
                offer(i, j);
            }
        }
        if !are_born_alike {
            let [only_a, only_b] = [0, 1].map(|side| self.only_ones(side, [a, b][side]));
            for (name, j) in only_b {
                only_a
                    .get(name)
                    .copied()
                    .flatten()
                    .zip(j)
                    .into_iter()
                    .for_each(|(i, j)| offer(i, j));
            }
        }
        let [refs_a, refs_b] = [a, b].map(|list| list.iter().collect::<Vec<_>>());
        near_pairs(&refs_a, &refs_b, &in_order)
            .into_iter()
            .for_each(|(i, j)| offer(i, j));
        twin_of
    }

    /// Pairs the values of the names that are twins. Returns those that are rivals instead.
    fn pair_values(
        &self,
        [a, b]: &[Vec<Item<'t>>; 2],
        twin_of: &mut [Option<usize>],
    ) -> Vec<(usize, usize)> {
        let values = named(a).into_iter().enumerate();
        let values: BTreeMap<usize, usize> = values
            .filter_map(|(value, name)| Some((name?, value)))
            .collect();
        let mut rivals = Vec::new();
        for (j, name) in named(b).into_iter().enumerate() {
            let Some((name, &i)) = name
                .and_then(|name| twin_of[name])
                .and_then(|name| Some((name, values.get(&name)?)))
            else {
                continue;
            };
            match after_twins(&a[name], &a[i], &b[j]).filter(|_| self.may_pair(&a[i], &b[j])) {
                Some(Meeting::Twins) => twin_of[j] = Some(i),
                Some(_) => rivals.push((i, j)),
                None => {}
            }
        }
        rivals
    }

    /// Pairs what twins that were born alike both still have. Left apart, each would count as deleted
    /// from the other. Equal values of different names are not the same, if the names are as old.
    fn pair_survivors(&self, lists: &[Vec<Item<'t>>; 2], twin_of: &mut [Option<usize>]) {
        if !same_birth(self.parents[0], self.parents[1]) {
            return;
        }
        let mut is_taken = vec![false; lists[0].len()];
        twin_of.iter().flatten().for_each(|&i| is_taken[i] = true);
        let names = lists.each_ref().map(|list| named(list));
        let has_old_name = |side: usize, index: usize| {
            names[side][index].is_some_and(|name| self.is_born(side, &lists[side][name]))
        };
        let mut left: HashMap<u64, VecDeque<usize>> = HashMap::default();
        for (i, item) in lists[0].iter().enumerate() {
            if !is_taken[i] && self.is_born(0, item) {
                left.entry(born_hash(item)).or_default().push_back(i);
            }
        }
        for (j, item) in lists[1].iter().enumerate() {
            if twin_of[j].is_none()
                && self.is_born(1, item)
                && let Some(equals) = left.get_mut(&born_hash(item))
            {
                let is_it = |&i: &usize| !(has_old_name(0, i) && has_old_name(1, j));
                let found = equals.iter().position(is_it);
                twin_of[j] = found.and_then(|at| equals.remove(at));
            }
        }
    }

    /// For each name of an element born with its parent and without a key, its index if it is alone.
    fn only_ones(&self, side: usize, items: &[Item<'t>]) -> BTreeMap<&'t str, Option<usize>> {
        let mut only = BTreeMap::new();
        for (index, item) in items
            .iter()
            .enumerate()
            .filter(|(_, item)| self.is_born(side, item))
        {
            if let Some(Node::Token {
                kind: Kind::Element | Kind::Doctype,
                text,
                ..
            }) = item.label()
                && item
                    .birth()
                    .is_some_and(|birth| birth.identity.short_key().is_none())
            {
                only.entry(text.as_str())
                    .and_modify(|index| *index = None)
                    .or_insert(Some(index));
            }
        }
        only
    }

    fn unpaired(&self) -> [Vec<bool>; 2] {
        let mut first: Vec<bool> = self.lists[0].iter().map(|item| !item.is_mark()).collect();
        self.twin_of
            .iter()
            .flatten()
            .for_each(|&index| first[index] = false);
        [
            first,
            self.lists[1]
                .iter()
                .zip(&self.twin_of)
                .map(|(item, twin)| !item.is_mark() && twin.is_none())
                .collect(),
        ]
    }

    /// Where twins were born alike, what only one of them still has was deleted from the other.
    fn deleted(&self) -> Vec<(usize, usize)> {
        if !same_birth(self.parents[0], self.parents[1]) {
            return Vec::new();
        }
        // An earlier twin may have deleted it and added it again.
        let is_old = |it: &Member| self.all_parents.iter().any(|p| p.was_born_with(it.id));
        let unpaired = self.unpaired();
        let all = (0..2).flat_map(|side| (0..unpaired[side].len()).map(move |index| (side, index)));
        all.filter(|&(side, index)| {
            let item = &self.lists[side][index];
            unpaired[side][index]
                && self.is_born(side, item)
                && item.members().iter().all(is_old)
                && !item.has_moved()
        })
        .collect()
    }

    fn drop_deleted(&mut self) {
        for (side, index) in self.deleted() {
            if !self.graph.is_edited(&self.lists[side][index]) {
                self.lists[side][index].what = What::Mark;
            }
        }
    }

    /// An element that was edited in one twin stays. It is listed, since the other twin's author has
    /// deleted it or has it in another place.
    fn list_deleted(&mut self) {
        for (side, index) in self.deleted() {
            let item = &mut self.lists[side][index];
            if item.is_judged() && item.conflicts.is_empty() {
                let deletion = Version {
                    site: Some(self.parents[1 - side].id.site),
                    take: vec![Remedy::Splice(String::new())],
                    ..Version::default()
                };
                let versions = vec![Version::shown(Some(item.id().site)), deletion];
                let ids = item.members().iter().map(|member| member.id).collect();
                item.conflicts.push(self.graph.list(Conflict {
                    keep: vec![Remedy::Pin(ids)],
                    ..Conflict::new(ConflictKind::Delete, item.id(), versions)
                }));
            }
        }
    }

    /// The pairs that stand in the same order in both lists.
    fn anchors(&self) -> Vec<(usize, usize)> {
        let pairs: Vec<(usize, usize)> = self
            .twin_of
            .iter()
            .enumerate()
            .filter_map(|(j, i)| Some(((*i)?, j)))
            .collect();
        increasing(&pairs)
            .into_iter()
            .map(|index| pairs[index])
            .collect()
    }

    /// Words are never blended: where the twins' texts differ, the first shows and the other is listed.
    fn judge_words(&mut self) {
        let unpaired = self.unpaired();
        let extras = |side: usize, range: std::ops::Range<usize>| {
            range
                .filter(|&index| unpaired[side][index])
                .collect::<Vec<_>>()
        };
        let lens = (self.lists[0].len(), self.lists[1].len());
        let stretches = hunks(&self.anchors(), lens)
            .into_iter()
            .map(|(xs, ys)| [extras(0, xs), extras(1, ys)]);
        let is_prose = self
            .parents
            .iter()
            .all(|parent| parent.edge.birth.as_ref().is_some_and(|birth| birth.prose));
        let has_words = |stretch: &[Vec<usize>; 2]| {
            is_prose
                || (0..2).any(|side| {
                    stretch[side]
                        .iter()
                        .any(|&i| self.lists[side][i].kind() == Some(Kind::Word))
                })
        };
        let is_two_sided = |[xs, ys]: &[Vec<usize>; 2]| {
            xs.first()
                .zip(ys.first())
                .is_some_and(|(&i, &j)| self.may_pair(&self.lists[0][i], &self.lists[1][j]))
        };
        let is_born = |stretch: &[Vec<usize>; 2]| {
            (0..2).any(|side| {
                stretch[side]
                    .iter()
                    .any(|&i| self.is_born(side, &self.lists[side][i]))
            })
        };
        let differing: Vec<[Vec<usize>; 2]> = stretches
            .filter(|s| has_words(s) && (is_two_sided(s) || is_born(s)))
            .collect();
        let all = [0, 1].map(|side| {
            (0..self.lists[side].len())
                .filter(|&i| !self.lists[side][i].is_mark())
                .collect::<Vec<_>>()
        });
        if differing.is_empty() || all.iter().any(Vec::is_empty) {
            return;
        }
        let is_alike = |side: usize| {
            let len = self.parents[side].born_as().map_or(0, |(_, len)| len);
            let apart = differing
                .iter()
                .flat_map(|stretch| &stretch[side])
                .filter_map(|&i| self.lists[side][i].birth());
            len >= SHORT_TEXT && 3 * apart.map(|birth| u64::from(birth.len)).sum::<u64>() < len
        };
        let rivals = if is_alike(0) && is_alike(1) {
            differing.into_iter().filter(is_two_sided).collect()
        } else {
            vec![all]
        };
        for [shown, hidden] in rivals {
            self.list_rivals(&shown, hidden);
        }
    }

    fn list_rivals(&mut self, shown: &[usize], hidden: Vec<usize>) {
        let first: Id = self.lists[1][hidden[0]].id();
        let versions = vec![
            Version::shown(Some(self.lists[0][shown[0]].id().site)),
            Version::hidden(first.site, Vec::new()),
        ];
        let number = self
            .graph
            .list(Conflict::new(ConflictKind::Change, first, versions));
        shown
            .iter()
            .for_each(|&index| self.lists[0][index].conflicts.push(number));
        let mut items = Vec::new();
        for index in hidden {
            let mark = Item::new(What::Mark, self.lists[1][index].at.clone());
            items.push(std::mem::replace(&mut self.lists[1][index], mark));
            self.twin_of[index] = None;
        }
        let items = self.graph.unfold_all(items);
        self.graph.conflicts[number].about = items.first().map_or(first, Item::id);
        self.graph.hide(number, 1, items, self.mode);
    }

    /// The first list's order holds, and the second's extras go before the twin that follows them.
    fn interleave(self) -> Vec<Item<'t>> {
        let mut anchors = self.anchors().into_iter().peekable();
        let [mut first, second] = self.lists;
        let mut extras = Vec::new();
        for (j, (item, twin)) in second.into_iter().zip(self.twin_of).enumerate() {
            while anchors.next_if(|&(_, anchor)| anchor < j).is_some() {}
            match twin {
                Some(i) => first[i].absorb(item),
                None => extras.push((anchors.peek().map_or(first.len(), |&(i, _)| i), item)),
            }
        }
        let mut extras = extras.into_iter().peekable();
        let mut interleaved = Vec::new();
        for (i, item) in first.into_iter().enumerate() {
            interleaved.extend(
                std::iter::from_fn(|| extras.next_if(|(before, _)| *before == i))
                    .map(|(_, extra)| extra),
            );
            interleaved.push(item);
        }
        interleaved.extend(extras.map(|(_, extra)| extra));
        let candidates: Vec<usize> = (0..interleaved.len())
            .filter(|&index| interleaved[index].members().len() == 1)
            .collect();
        candidates
            .iter()
            .for_each(|&index| interleaved[index].contested = true);
        self.graph
            .pair_keys(&mut interleaved, candidates.iter().copied());
        // What was added to each twin later, and may occur once.
        for (earlier, later, meeting) in singles(&interleaved, &candidates) {
            if meeting == Meeting::Twins {
                let mark = Item::new(What::Mark, interleaved[later].at.clone());
                let twin = std::mem::replace(&mut interleaved[later], mark);
                interleaved[earlier].absorb(twin);
            } else if interleaved[later].clashes.is_empty() {
                self.graph.list_clash(&mut interleaved, earlier, later);
            }
        }
        interleaved
    }
}
