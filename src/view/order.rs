//! The order of the blocks that several sites added at one place.

use std::ops::Range;

use super::item::Item;
use crate::syntax::Kind;

/// How many blocks at one place are ordered together.
const MOST_BLOCKS: usize = 32;

/// Blocks of elements that sites added at one place go in the order of their titles, so that a
/// sorted list stays sorted and the result does not depend on the sites' random ids. A new section
/// or a lone comment comes last, since it speaks of what follows it.
pub(super) fn order_blocks(items: &mut [Item]) {
    let is_plain = |item: &Item| {
        // A replacement or a wrapper stands for something old. Format 1 sorted it like an addition.
        let wraps = item.birth().is_some_and(|birth| birth.wraps);
        let keeps_its_place = (item.replaces || wraps) && item.is_judged();
        item.contested
            && !keeps_its_place
            && !item.loose
            && !item.has_moved()
            && item.members().len() == 1
            && item.kind() != Some(Kind::Word)
    };
    let mut start = 0;
    while start < items.len() {
        let mut blocks: Vec<Range<usize>> = Vec::new();
        let mut end = start;
        while end < items.len() && is_plain(&items[end]) && blocks.len() < MOST_BLOCKS {
            let site = items[end].id().site;
            let block = end..end
                + items[end..]
                    .iter()
                    .take_while(|item| is_plain(item) && item.id().site == site)
                    .count();
            // The newest of each block has seen the most, and the oldest has been seen by the most.
            let ends = |block: &Range<usize>| {
                [
                    items[block.clone()].iter().min_by_key(|item| item.id()),
                    items[block.clone()].iter().max_by_key(|item| item.id()),
                ]
            };
            let is_rival = |other: &Range<usize>| {
                ends(other).into_iter().flatten().all(|a| {
                    ends(&block)
                        .into_iter()
                        .flatten()
                        .all(|b| a.is_independent_of(b))
                })
            };
            if !blocks.iter().all(is_rival) {
                break;
            }
            end = block.end;
            blocks.push(block);
        }
        let beside_twin = [start.wrapping_sub(1), end].iter().any(|&index| {
            items
                .get(index)
                .is_some_and(|item| item.contested && !is_plain(item))
        });
        let mut sorted = blocks.clone();
        sorted.sort_by_key(|block| {
            let block = &items[block.clone()];
            let title = block.iter().find_map(|item| item.birth()?.title.as_deref());
            (block[0].standing().opens_section, title)
        });
        let order =
            regrouped(items, &sorted).unwrap_or_else(|| sorted.into_iter().flatten().collect());
        if !order.is_sorted() && !beside_twin {
            let moved = |index: usize| Item {
                loose: !blocks[0].contains(&index),
                ..items[index].clone()
            };
            let ordered: Vec<Item> = order.into_iter().map(moved).collect();
            items[start..end].clone_from_slice(&ordered);
        }
        start = end.max(start + 1);
    }
}

/// Blocks that each group their elements by name, in one order, stay grouped: `a1 b1` and `a2 b2`
/// become `a1 a2 b1 b2`, as a schema with a sequence of lists demands.
fn regrouped(items: &[Item], blocks: &[Range<usize>]) -> Option<Vec<usize>> {
    let is_grouped = |block: &Range<usize>| {
        items[block.clone()]
            .iter()
            .all(|item| item.standing().is_grouped)
    };
    let is_uniform = |block: &Range<usize>| {
        items[block.clone()]
            .iter()
            .all(|item| item.name() == items[block.start].name())
    };
    if !blocks.iter().any(is_grouped)
        || !blocks
            .iter()
            .all(|block| is_grouped(block) || is_uniform(block))
    {
        return None;
    }
    // The blocks with several names come first, since only they say anything about the order.
    let (mixed, uniform): (Vec<_>, Vec<_>) = blocks.iter().partition(|block| is_grouped(block));
    let mut names: Vec<&str> = Vec::new();
    for block in mixed.into_iter().chain(uniform) {
        let mut next = names.len();
        for group in items[block.clone()]
            .chunk_by(|a, b| a.name() == b.name())
            .rev()
        {
            match names.iter().position(|name| *name == group[0].name()) {
                Some(known) if known < next => next = known,
                Some(_) => return None,
                None => names.insert(next, group[0].name()),
            }
        }
    }
    let mut order: Vec<usize> = blocks.iter().cloned().flatten().collect();
    order.sort_by_key(|&index| names.iter().position(|name| *name == items[index].name()));
    Some(order)
}
