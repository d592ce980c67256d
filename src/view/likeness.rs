//! Whether two edges were added as the same thing, judged by their births alone.

use foldhash::HashMap;

use super::graph::Graph;
use super::item::Item;
use super::{Birth, Conflict, ConflictKind, Remedy, Role, Version};
use crate::syntax::{Kind, common};

/// How many entries two sketches share, and how many each has in the range that both cover.
fn overlap(a: &Birth, b: &Birth) -> (usize, usize, usize) {
    let reach = |birth: &Birth| {
        birth
            .sketch
            .get(Birth::SKETCH - 1)
            .copied()
            .unwrap_or(u16::MAX)
    };
    let limit = reach(a).min(reach(b));
    let within = |birth: &Birth| birth.sketch.iter().filter(|&&entry| entry <= limit).count();
    (
        a.sketch
            .iter()
            .filter(|entry| b.sketch.contains(entry))
            .count(),
        within(a),
        within(b),
    )
}

/// Whether two things with one key are one thing: leaves are, and records if most values agree.
///
/// Programs count ids up, so two new people may both be `I0001` and share a surname. Records of
/// format 2 that each have several values of their own must therefore agree in three of four.
pub(super) fn are_one(a: &Birth, b: &Birth) -> bool {
    let (shared, in_a, in_b) = overlap(a, b);
    let fewer = in_a.min(in_b);
    let traits = [a, b].map(|birth| birth.identity.traits());
    let is_united = traits
        .iter()
        .flatten()
        .any(|it| it.standing.role == Role::United);
    let is_doubtful =
        traits.iter().any(Option::is_some) && fewer >= shared + 2 && 4 * shared < 3 * fewer;
    let agree = fewer == 0 || (2 * shared > fewer && !is_doubtful);
    a.hash == b.hash
        || (!a.identity.differs_from(&b.identity) && (is_united || (a.leaf && b.leaf) || agree))
}

/// Whether two things with no key, added at one place, are so alike that one was meant.
pub(super) fn are_nearly_the_same(a: &Item, b: &Item) -> bool {
    let (Some(x), Some(y)) = (a.birth(), b.birth()) else {
        return false;
    };
    let comparable = a.label().map(|l| (l.kind(), l.text()))
        == b.label().map(|l| (l.kind(), l.text()))
        && a.kind() != Some(Kind::Word);
    let has_key = [x, y]
        .iter()
        .any(|birth| birth.identity.short_key().is_some());
    let is_exact = [a.standing(), b.standing()]
        .iter()
        .any(|it| matches!(it.role, Role::Cell(_) | Role::Exact));
    let traits = x.identity.traits().zip(y.identity.traits());
    let begin_apart = traits.is_some_and(|(x, y)| x.first_value != y.first_value);
    if !comparable || has_key || is_exact || begin_apart || x.prose != y.prose || x.wraps || y.wraps
    {
        return false;
    }
    let (shared, in_x, in_y) = overlap(x, y);
    if x.prose {
        shared >= 6 && 4 * shared >= 3 * in_x.max(in_y)
    } else {
        shared > 0 && shared == in_x.min(in_y)
    }
}

/// Whether two blocks of words are alike only in what every record of their file has.
pub(super) fn are_other_records<'t>(a: &[&Item<'t>], b: &[&Item<'t>]) -> bool {
    let [x, y] = [a, b].map(|block| {
        let own = block
            .iter()
            .filter(|item| item.standing().role != Role::Exact);
        own.filter_map(|item| Some(item.birth()?.hash))
            .collect::<Vec<_>>()
    });
    let mut words = a
        .iter()
        .chain(b)
        .filter(|item| item.kind() == Some(Kind::Word));
    words.any(|word| word.standing().role == Role::Exact)
        && 2 * common(&x, &y).len() < x.len().min(y.len())
}

/// Two things that both show, although they have one name. Taking one deletes the other.
pub(super) fn clash(earlier: &Item, later: &Item) -> Conflict {
    let version = |own: &Item, other: &Item| Version {
        take: other.targets().into_iter().map(Remedy::Remove).collect(),
        ..Version::shown(Some(own.id().site))
    };
    let keep = vec![Remedy::Pin(
        later.members().iter().map(|member| member.id).collect(),
    )];
    Conflict {
        keep,
        ..Conflict::new(
            ConflictKind::Clash,
            later.id(),
            vec![version(earlier, later), version(later, earlier)],
        )
    }
}

impl<'t> Graph<'t> {
    /// Pairs items that were added independently with one key, as (earlier, later).
    /// Those that are not one thing both show, and the clash is listed.
    pub fn pair_keys(
        &mut self,
        items: &mut [Item<'t>],
        candidates: impl Iterator<Item = usize>,
    ) -> Vec<(usize, usize)> {
        // A key that is repeated this often names nothing.
        const MOST_HOLDERS: usize = 8;
        let mut holders: HashMap<u32, Vec<(usize, Vec<crate::crdt::SiteId>)>> = HashMap::default();
        let (mut pairs, mut clashes) = (Vec::new(), Vec::new());
        for later in candidates {
            let Some((birth, key)) = items[later]
                .birth()
                .and_then(|birth| Some((birth, birth.identity.short_key()?)))
            else {
                continue;
            };
            let earlier = holders.entry(key).or_default();
            let site = items[later].id().site;
            let is_rival = |(index, sites): &(usize, Vec<_>)| {
                let is_other_key = |other: &Birth| other.identity.differs_from(&birth.identity);
                !sites.contains(&site)
                    && items[*index].is_independent_of(&items[later])
                    && !items[*index].birth().is_some_and(is_other_key)
            };
            let is_twin = |holder: &(usize, Vec<_>)| {
                is_rival(holder)
                    && items[holder.0]
                        .birth()
                        .is_some_and(|other| are_one(other, birth))
            };
            if let Some((twin, sites)) = earlier.iter_mut().find(|holder| is_twin(holder)) {
                sites.push(site);
                pairs.push((*twin, later));
                continue;
            }
            clashes.extend(
                earlier
                    .iter()
                    .find(|holder| is_rival(holder))
                    .map(|(rival, _)| (*rival, later)),
            );
            if earlier.len() < MOST_HOLDERS {
                earlier.push((later, Vec::new()));
            }
        }
        for (earlier, later) in clashes {
            self.list_clash(items, earlier, later);
        }
        pairs
    }

    pub fn list_clash(&mut self, items: &mut [Item<'t>], earlier: usize, later: usize) {
        let number = self.list(clash(&items[earlier], &items[later]));
        items[earlier].clashes.push((number, 0));
        items[later].clashes.push((number, 1));
    }
}
