//! The final list of an edge's children: judged, united, and with moves and kept versions listed.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::graph::Graph;
use super::item::{Item, Member, What, deleter};
use super::places::{Cause, is_alive};
use super::{Conflict, ConflictKind, Loss, Node, Remedy, Target, Version};
use crate::crdt::{Edge, Fact, Id, Place, SiteId};
use crate::syntax::{Kind, Mode};

pub(super) struct Children<'t> {
    pub attributes: Vec<Item<'t>>,
    pub content: Vec<Item<'t>>,
}

impl<'t> Graph<'t> {
    /// The children that show under `parents`, which are twins.
    pub fn children_of(&mut self, parents: &[Member<'t>], mode: Mode) -> Children<'t> {
        let (mut attributes, mut content) = (Vec::new(), Vec::new());
        for parent in parents {
            let mut own = self.take_judged(parent.id, mode);
            attributes.push(own.extract_if(.., |item| item.is_attribute()).collect());
            content.push(self.join_twins(own, mode));
        }
        let mut children = Children {
            attributes: self.unite_attributes(parents, attributes),
            content: self.unite(parents, content, mode),
        };
        self.leave_out_abandoned(&mut children.content);
        self.list_moves(parents, &mut children.content);
        for items in [&mut children.attributes, &mut children.content] {
            self.list_kept(items);
            items
                .iter_mut()
                .for_each(|item| item.loose |= item.at.parent != parents[0].id);
        }
        children
    }

    /// A document has one root and one DOCTYPE, which comes first.
    pub fn single_root(&mut self, body: Member<'t>, items: Vec<Item<'t>>) -> Vec<Item<'t>> {
        if items
            .iter()
            .all(|item| body.was_born_with(item.id()) && !item.has_moved())
        {
            return items;
        }
        let mut single: Vec<Item> = Vec::new();
        let (mut root, mut doctype) = (None, None);
        for item in self.unfold_all(items) {
            let first = match item.kind() {
                Some(Kind::Element) => Some(*root.get_or_insert(single.len())),
                Some(Kind::Doctype) => Some(*doctype.get_or_insert(single.len())),
                _ => None,
            };
            match first.and_then(|index| single.get_mut(index)) {
                Some(first) => first.absorb(item),
                None => single.push(item),
            }
        }
        if let Some((root, doctype)) = root.zip(doctype).filter(|(root, doctype)| root < doctype) {
            single[doctype].loose = true;
            single[root..=doctype].rotate_right(1);
        }
        single
    }

    /// A wrapper whose content was deleted or moved elsewhere concurrently does not show empty.
    fn leave_out_abandoned(&mut self, items: &mut [Item<'t>]) {
        for item in items {
            let is_abandoned = |member: &Member| {
                let is_content = |child: &Item| {
                    !child.is_attribute() && (child.members().is_empty() || child.label().is_some())
                };
                member.edge.birth.as_ref().is_some_and(|birth| birth.wraps)
                    && self.losing_parents.contains_key(&member.id)
                    && !self.untaken(member.id).any(|child| is_content(&child))
            };
            if !item.members().is_empty() && item.members().iter().all(is_abandoned) {
                let mark = Item::new(What::Mark, item.at.clone());
                let wrapper = std::mem::replace(item, mark);
                let winner =
                    self.losing_parents[&wrapper.id()].and_then(|winner| self.doc.edge(winner));
                if winner.is_some_and(|winner| wrap_alike(winner, wrapper.members()[0].edge))
                    && !self.is_edited(&wrapper)
                {
                    self.set_aside(wrapper);
                } else {
                    self.abandoned.insert(wrapper.id(), wrapper);
                }
            }
        }
    }

    /// The moves of an item that ask for another place than the one where it shows.
    fn losing_moves(
        &self,
        parents: &[Member],
        items: &[Item<'t>],
        index: usize,
        steady: &[usize],
    ) -> Vec<&'t Fact<Place>> {
        let item = &items[index];
        let Some(member) = item.members().first() else {
            return Vec::new();
        };
        let falls_back = self.fallbacks.contains_key(&member.id);
        let places = &member.edge.places[..member.edge.places.len() - usize::from(!falls_back)];
        let loses = |place: &&Fact<Place>| {
            let at = &place.value.at;
            if !parents.iter().any(|parent| parent.id == at.parent) {
                return falls_back
                    || self.doc.edge(at.parent).is_some_and(|other| {
                        is_alive(other) && !wrap_alike(other, parents[0].edge)
                    });
            }
            // Two moves into one gap between the siblings that stayed are the same move.
            let gap = steady.partition_point(|&other| items[other].at.key < at.key);
            item.kind() != Some(Kind::Word)
                && at.parent == item.at.parent
                && gap != steady.partition_point(|&other| other < index)
        };
        places.iter().rev().filter(loses).collect()
    }

    fn list_moves(&mut self, parents: &[Member<'t>], items: &mut [Item<'t>]) {
        let is_disputed = |item: &Item| {
            item.members()
                .first()
                .is_some_and(|m| m.edge.places.len() > 1 || self.fallbacks.contains_key(&m.id))
        };
        let disputed: Vec<usize> = (0..items.len())
            .filter(|&index| is_disputed(&items[index]))
            .collect();
        if disputed.is_empty() {
            return;
        }
        let places = disputed
            .iter()
            .flat_map(|&index| &items[index].members()[0].edge.places);
        let steady = steady(parents, items, &places.map(|place| place.id.site).collect());
        let mut previous: Option<(usize, Vec<Id>)> = None;
        for index in disputed {
            let losers = self.losing_moves(parents, items, index, &steady);
            let wanted: Vec<Id> = losers.iter().map(|place| place.value.at.parent).collect();
            let item = &mut items[index];
            if losers.is_empty() {
                // The moves agree. A later insertion between their two places would make them seem
                // to disagree, so the next save removes all but the one that shows.
                let places = &item.members()[0].edge.places;
                let agree = |place: &&Fact<Place>| place.value.at.parent == item.at.parent;
                if !self.fallbacks.contains_key(&item.id()) {
                    let others = places.iter().rev().skip(1).filter(agree);
                    self.junk
                        .extend(others.map(|place| Target::Fact(item.id(), place.id)));
                }
                continue;
            }
            // Neighbours that were moved together are one conflict.
            if previous != index.checked_sub(1).map(|before| (before, wanted.clone())) || index == 0
            {
                let site = item.members()[0]
                    .edge
                    .place()
                    .map(|place| place.id.site)
                    .filter(|_| !self.fallbacks.contains_key(&item.id()));
                let shown = Version {
                    parent: Some(parents[0].id),
                    ..Version::shown(site)
                };
                let hidden = losers.iter().map(|place| Version {
                    parent: Some(place.value.at.parent),
                    ..Version::hidden(place.id.site, Vec::new())
                });
                self.list(Conflict::new(
                    ConflictKind::Move,
                    losers[0].id,
                    [shown].into_iter().chain(hidden).collect(),
                ));
            }
            previous = Some((index, wanted));
            let number = self.conflicts.len() - 1;
            item.conflicts.push(number);
            let ids: Vec<Id> = item.members().iter().map(|member| member.id).collect();
            let conflict = &mut self.conflicts[number];
            conflict
                .keep
                .push(Remedy::Move(ids.clone(), item.at.clone()));
            for (version, place) in conflict.versions[1..].iter_mut().zip(losers) {
                version
                    .take
                    .push(Remedy::Move(ids.clone(), place.value.at.clone()));
                match self.fallbacks.get(&ids[0]) {
                    Some(Cause::FallsBack(others)) if !others.is_empty() => {
                        version.take.extend(
                            others
                                .iter()
                                .map(|(other, left)| Remedy::Move(vec![*other], left.clone())),
                        );
                    }
                    Some(_) => {
                        version.take =
                            vec![Remedy::Refuse("the place that it was moved to is gone")]
                    }
                    None => {}
                }
            }
        }
    }

    /// Turns kept versions into conflicts, one for all the versions of one thing.
    fn list_kept(&mut self, items: &mut [Item<'t>]) {
        let mut numbers: BTreeMap<Id, usize> = BTreeMap::new();
        let mut index_of: Option<HashMap<Id, usize>> = None;
        for index in 0..items.len() {
            let (id, Some(label @ (Node::Kept(_) | Node::Revert(_)))) =
                (items[index].id(), items[index].label())
            else {
                continue;
            };
            let mut version = Version::hidden(id.site, vec![Target::Subtree(id)]);
            let number = match label {
                Node::Kept(kept) => {
                    version.text = Some(kept.source.trim().to_owned());
                    version.take = vec![Remedy::Restore(
                        items[index].at.clone(),
                        kept.mode,
                        kept.source.clone(),
                    )];
                    let (kind, site) = match &kept.lost_to {
                        Loss::Deletion(site) => {
                            let named = items[index]
                                .members()
                                .iter()
                                .find_map(|it| deleter(it.edge));
                            (ConflictKind::Delete, site.or(named))
                        }
                        Loss::Rewrite { covers, .. } => {
                            version.covers.clone_from(covers);
                            (ConflictKind::Change, None)
                        }
                        Loss::Repair => {
                            version.take = vec![Remedy::Refuse(Remedy::WOULD_NOT_OPEN)];
                            (ConflictKind::Repair, None)
                        }
                    };
                    let number = *numbers.entry(kept.of).or_insert_with(|| {
                        self.list(Conflict::new(kind, kept.of, vec![Version::shown(site)]))
                    });
                    if let Loss::Rewrite { left, right, .. } = kept.lost_to {
                        let index_of = index_of.get_or_insert_with(|| members_by_id(items));
                        let start =
                            left.map_or(Some(0), |left| index_of.get(&left).map(|index| index + 1));
                        let end =
                            right.map_or(Some(items.len()), |right| index_of.get(&right).copied());
                        self.show_between(
                            number,
                            start
                                .zip(end)
                                .and_then(|(start, end)| items.get_mut(start..end)),
                        );
                    }
                    number
                }
                Node::Revert(revert) => {
                    let join = |side: fn(&(String, String)) -> &str| {
                        Some(
                            revert
                                .patches
                                .iter()
                                .map(side)
                                .collect::<Vec<_>>()
                                .join("\n…\n"),
                        )
                    };
                    (version.text, version.take) = (
                        join(|patch| &patch.1),
                        vec![Remedy::Patch(revert.patches.clone())],
                    );
                    self.list(Conflict::new(
                        ConflictKind::Revert,
                        id,
                        vec![Version {
                            text: join(|patch| &patch.0),
                            ..Version::shown(None)
                        }],
                    ))
                }
                _ => continue,
            };
            let versions = &mut self.conflicts[number].versions;
            match versions[1..]
                .iter_mut()
                .find(|other| other.text == version.text)
            {
                Some(same) => same.hidden.extend(version.hidden),
                None => versions.push(version),
            }
            items[index] = Item::mark(items[index].at.clone(), number);
        }
    }

    fn show_between(&mut self, number: usize, items: Option<&mut [Item<'t>]>) {
        for item in items
            .into_iter()
            .flatten()
            .filter(|item| !item.is_mark() && !matches!(item.label(), Some(Node::Kept(_))))
        {
            item.conflicts.push(number);
            self.conflicts[number].versions[0]
                .site
                .get_or_insert(item.id().site);
        }
    }
}

/// Whether two wrappers were added alike, around the same thing.
fn wrap_alike(a: &Edge<Node>, b: &Edge<Node>) -> bool {
    a.birth
        .as_ref()
        .zip(b.birth.as_ref())
        .is_some_and(|(a, b)| a.wraps && a.hash == b.hash)
}

/// The siblings that stayed and that all the `movers` are known to have had.
fn steady(parents: &[Member], items: &[Item], movers: &BTreeSet<SiteId>) -> Vec<usize> {
    let mut latest: BTreeMap<SiteId, &Item> = BTreeMap::new();
    for item in items
        .iter()
        .filter(|item| item.seen().is_some() && movers.contains(&item.id().site))
    {
        latest
            .entry(item.id().site)
            .and_modify(|known| *known = std::cmp::max_by_key(*known, item, |item| item.id()))
            .or_insert(item);
    }
    let is_known = |id: Id| {
        let has_it =
            |site: &SiteId| *site == id.site || latest.get(site).is_some_and(|item| item.had(id));
        !movers.contains(&id.site)
            || parents.iter().any(|parent| parent.was_born_with(id))
            || movers.iter().all(has_it)
    };
    let stayed = |item: &Item| !item.is_mark() && !item.loose && !item.has_moved();
    (0..items.len())
        .filter(|&index| stayed(&items[index]) && is_known(items[index].id()))
        .collect()
}

fn members_by_id(items: &[Item]) -> HashMap<Id, usize> {
    items
        .iter()
        .enumerate()
        .flat_map(|(index, item)| item.members().iter().map(move |member| (member.id, index)))
        .collect()
}
