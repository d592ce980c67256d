//! Slots: places among siblings that take one value, which two sites filled.
//!
//! An element that may occur once is a slot, and so is the place after a name. Equal fillings are
//! twins. Of different ones, containers are united and values are rivals. Where the slot is only
//! inferred, both show and the clash is listed.

use std::collections::BTreeMap;

use super::Role;
use super::item::Item;
use super::likeness::are_nearly_the_same;
use crate::syntax::Kind;

/// How many earlier fillings of one slot a later one is compared with.
const MOST_HOLDERS: usize = 8;

/// What two additions that meet are to each other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Meeting {
    /// They show as one.
    Twins,
    /// The earlier shows, and the later is listed.
    Rivals,
    /// Both show, and that is listed.
    Clash,
}

fn are_equal(a: &Item, b: &Item) -> bool {
    a.birth().map(|birth| birth.hash) == b.birth().map(|birth| birth.hash)
}

/// What becomes of two additions that are known to fill one slot, or to have one key.
pub(super) fn in_one_slot(a: &Item, b: &Item) -> Meeting {
    if a.standing().is_whole && b.standing().is_whole && !are_equal(a, b) {
        Meeting::Rivals
    } else {
        Meeting::Twins
    }
}

/// For each item, the index of the element that it belongs to: its name, or the one before it in its block.
pub(super) fn leaders(items: &[Item]) -> Vec<Option<usize>> {
    let mut before: Option<usize> = None;
    let leader = |(index, item): (usize, &Item)| {
        if item.is_mark() || item.kind() == Some(Kind::Comment) {
            return None;
        }
        let leader = before.replace(index)?;
        let (own, other) = (item.standing().role, items[leader].standing().role);
        let is_named = other == Role::Name && own != Role::Name;
        let follows = matches!(own, Role::LikelyValue | Role::Follower)
            && items[leader].id().site == item.id().site;
        (is_named || follows).then_some(leader)
    };
    items.iter().enumerate().map(leader).collect()
}

/// What becomes of the two elements that follow twins in their blocks, if they meet at all.
pub(super) fn after_twins(leader: &Item, a: &Item, b: &Item) -> Option<Meeting> {
    let is_container = |item: &Item| {
        item.birth()
            .is_some_and(|birth| !birth.leaf && !birth.prose)
    };
    let is_likely_value = |item: &Item| item.standing().role == Role::LikelyValue;
    if are_equal(a, b) {
        Some(Meeting::Twins)
    } else if leader.standing().role != Role::Name {
        (is_likely_value(a) && is_likely_value(b)).then_some(Meeting::Clash)
    } else if is_container(a) && is_container(b) && a.name() == b.name() {
        Some(in_one_slot(a, b))
    } else {
        Some(Meeting::Rivals)
    }
}

/// The candidates that fill one slot with an earlier one, as (earlier, later, outcome).
pub(super) fn singles(items: &[Item], candidates: &[usize]) -> Vec<(usize, usize, Meeting)> {
    let is_slot = |&index: &usize| {
        matches!(
            items[index].standing().role,
            Role::Single | Role::LikelySingle
        )
    };
    // An addition of format 1 has no role, but fills the slot that its namesake says there is.
    let mut holders: BTreeMap<&str, Vec<usize>> = (candidates.iter().copied().filter(is_slot))
        .map(|index| (items[index].name(), Vec::new()))
        .collect();
    let mut meetings = Vec::new();
    for &later in candidates {
        let b = &items[later];
        let Some(earlier) = holders
            .get_mut(b.name())
            .filter(|_| b.kind() == Some(Kind::Element))
        else {
            continue;
        };
        let meet = |&index: &usize| {
            let a = &items[index];
            let has = |role: Role| [a, b].map(|item| item.standing().role == role);
            let is_old = [a, b].map(|item| {
                item.birth()
                    .is_some_and(|birth| birth.identity.traits().is_none())
            });
            let is_likely = has(Role::LikelySingle);
            let meeting = if !a.is_independent_of(b) {
                return None;
            } else if has(Role::Single).contains(&true) {
                in_one_slot(a, b)
            } else if !(0..2).all(|side| is_likely[side] || (is_old[side] && is_likely[1 - side])) {
                // One of the two authors saw that it may be repeated.
                return None;
            } else if are_equal(a, b) || are_nearly_the_same(a, b) {
                Meeting::Twins
            } else {
                Meeting::Clash
            };
            Some((index, later, meeting))
        };
        match earlier.iter().find_map(meet) {
            Some(meeting) => meetings.push(meeting),
            None => earlier.extend((earlier.len() < MOST_HOLDERS).then_some(later)),
        }
    }
    meetings
}
