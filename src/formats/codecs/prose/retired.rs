//! Definitions that a save dropped, kept in case someone else has begun to use them.
//!
//! A program drops a style that is no longer used, while another person gives it to a paragraph.

use std::collections::BTreeSet;

use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::Element;

const RETIRED: &str = "retired";
/// How many are kept, the newest first.
const MAX_RETIRED: usize = 200;

/// Keeps in `holder` what the previous one had under a `key` that is now gone.
pub fn keep(holder: &mut Element, previous: Option<&Element>) {
    let keys: BTreeSet<&str> = holder
        .elements()
        .filter_map(|child| child.get("key"))
        .collect();
    let mut gone: Vec<&Element> = previous.into_iter().flat_map(Element::elements).collect();
    gone.retain(|child| child.get("key").is_some_and(|key| !keys.contains(key)));
    gone.sort_by_key(|child| child.name == RETIRED);
    for child in gone.into_iter().take(MAX_RETIRED) {
        holder.push(match child.name == RETIRED {
            true => child.clone(),
            false => Element::new(RETIRED)
                .with("key", child.get("key").unwrap_or_default())
                .with("auto.was", pack([child])),
        });
    }
}

/// Takes the retired definitions out of `holder`, as they were.
pub fn take(holder: &mut Element) -> Vec<Element> {
    let retired = holder.take_children(|child| child.name == RETIRED);
    retired
        .iter()
        .filter_map(|child| unpack(child.get("auto.was")?).pop())
        .collect()
}
