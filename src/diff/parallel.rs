//! Lists of values that stand side by side and are read by position, such as labels and their codes.
//!
//! If two people each add an item to both lists, the two items must come in one order in both. So they
//! are recorded as the cells of a column are.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::side::Side;
use crate::syntax::{Kind, Mode, Token, chain};

/// Lists with fewer old items are equally long by chance.
const LEAST_ITEMS: usize = 2;

/// For each item of a list of plain values whether it is new, and a hash of the new ones.
fn growth(side: &Side, list: usize) -> Option<(Vec<bool>, u64)> {
    let outline = side.outline();
    let is_new = |&node: &usize| side.is_element(node) && side.is_free(node);
    let new: Vec<usize> = side.children(list).filter(is_new).collect();
    let name = side.name(*new.first().filter(|_| !side.is_free(list))?);
    let is_value = |item: Token| {
        let content = outline.slice(outline.shape(item).content);
        outline.name(item) == name && !content.contains('<') && side.digests.key(item).is_none()
    };
    let mut starts = new.iter().map(|&node| side.token(node).start()).peekable();
    let items = side.tokens(list).filter(|item| item.kind == Kind::Element);
    let are_new = items.map(|it| is_value(it).then(|| starts.next_if_eq(&it.start()).is_some()));
    let are_new: Vec<bool> = are_new.collect::<Option<_>>()?;
    let hash = |&node: &usize| side.digests.hash(side.token(node), Mode::Content);
    (are_new.len() >= new.len() + LEAST_ITEMS)
        .then(|| (are_new, new.iter().map(hash).fold(0, chain)))
}

/// The children of `parent` that are equally long lists and gained items at the same places, each
/// with a hash of all that those gained. One value that is put into several lists does not count.
pub(super) fn parallel_lists(side: &Side, parent: usize) -> HashMap<usize, u64> {
    let mut alike: BTreeMap<Vec<bool>, Vec<(usize, u64)>> = BTreeMap::new();
    for list in side.children(parent) {
        if let Some((places, gained)) = growth(side, list) {
            alike.entry(places).or_default().push((list, gained));
        }
    }
    let mut lists = HashMap::default();
    for group in alike.values() {
        if group.iter().any(|(_, gained)| *gained != group[0].1) {
            let all = group.iter().map(|(_, gained)| *gained).fold(0, chain);
            lists.extend(group.iter().map(|(list, _)| (*list, all)));
        }
    }
    lists
}
