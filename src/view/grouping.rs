//! One conflict for one disagreement.
//!
//! Two people who drag one shape apart both change its `x` and its `y`, and it would make no sense to
//! take one from each. Rival labels of the same two authors are therefore listed as one if they
//! are in one tag or one sentence, or if they are the same rival names for several elements.

use std::collections::BTreeMap;

use super::{Conflict, ConflictKind, Remedy};
use crate::crdt::SiteId;

/// How many bytes may lie between two labels of one conflict.
const WIDEST_GAP: usize = 160;

fn is_of_labels(conflict: &Conflict) -> bool {
    conflict.kind == ConflictKind::Change
        && conflict.at.is_some()
        && matches!(conflict.keep[..], [Remedy::Relabel(..), ..])
}

fn sites(conflict: &Conflict) -> Vec<Option<SiteId>> {
    conflict
        .versions
        .iter()
        .map(|version| version.site)
        .collect()
}

/// What stands between two conflicts, if they are one.
fn gap<'t>(text: &'t str, first: &Conflict, second: &Conflict) -> Option<&'t str> {
    let (a, b) = (first.at.as_ref()?, second.at.as_ref()?);
    let gap = text
        .get(a.end..b.start)
        .filter(|gap| gap.len() <= WIDEST_GAP)?;
    let is_attribute = matches!(&second.keep[0], Remedy::Relabel(_, label) if label.kind() == Some(crate::syntax::Kind::Attribute));
    let ends_sentence = || {
        let words = text.get(a.start..b.start).unwrap_or_default();
        words.contains(['\n', '。']) || [". ", "! ", "? "].iter().any(|end| words.contains(end))
    };
    let is_one = !gap.contains(['<', '>']) && (is_attribute || !ends_sentence());
    (is_one && sites(first) == sites(second)).then_some(gap)
}

/// Makes `other` part of a conflict. With a `gap`, its texts follow the conflict's own.
fn absorb(conflict: &mut Conflict, other: Conflict, gap: Option<&str>) {
    conflict.keep.extend(other.keep);
    for (version, more) in conflict.versions.iter_mut().zip(other.versions) {
        version.hidden.extend(more.hidden);
        version.take.extend(more.take);
        if let (Some(text), Some(gap), Some(more)) = (&mut version.text, gap, more.text) {
            text.extend([gap, &more]);
        }
    }
    if let (Some(at), Some(end), Some(_)) = (&mut conflict.at, other.at, gap) {
        at.end = end.end;
    }
}

/// Joins those of the conflicts of one file, whose text this is, that are one disagreement.
pub(super) fn group(conflicts: Vec<Conflict>, text: &str) -> Vec<Conflict> {
    let (mut labels, mut grouped): (Vec<_>, Vec<_>) = conflicts.into_iter().partition(is_of_labels);
    labels.sort_by_key(|conflict| conflict.at.as_ref().map(|at| at.start));
    let (mut renamed, mut last) = (BTreeMap::new(), None);
    for conflict in labels {
        let start = conflict.at.as_ref().and_then(|at| text.get(at.start..));
        if start.is_some_and(|text| text.starts_with('<')) {
            let names: Vec<_> = conflict
                .versions
                .iter()
                .map(|version| version.text.clone())
                .collect();
            let (index, count) = renamed
                .entry((sites(&conflict), names))
                .or_insert((grouped.len(), 0));
            *count += 1;
            match grouped.get_mut(*index) {
                Some(first) => {
                    absorb(first, conflict, None);
                    first.message = Some(format!("{count} elements were given different names"));
                }
                None => grouped.push(conflict),
            }
        } else if let Some((index, gap)) =
            last.and_then(|index: usize| Some((index, gap(text, &grouped[index], &conflict)?)))
        {
            absorb(&mut grouped[index], conflict, Some(gap));
        } else {
            last = Some(grouped.len());
            grouped.push(conflict);
        }
    }
    grouped
}
