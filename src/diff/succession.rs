//! What became of each conflict between two states of a document.
//!
//! Ids alone do not tell. A conflict gets a new id when a third rival wins it, and when an edit that
//! it lists is recorded again by its author's site, with more around it. And it may keep its id
//! although one of its versions was dropped. So the versions that were set aside are followed.

use std::cell::OnceCell;

use foldhash::HashMap;

use super::align::{Alignment, squeezed};
use crate::view::{Conflict, ConflictKind, Version, View};

#[derive(Default)]
pub struct Succession<'b, 'a> {
    /// The earlier conflicts with a version that is listed no more.
    pub ended: Vec<&'b Conflict>,
    /// The later conflicts that are earlier ones under a new id.
    pub renamed: Vec<&'a Conflict>,
}

pub fn ended<'v>(before: &'v View, after: &View) -> Vec<&'v Conflict> {
    Succession::of(before, after).ended
}

impl<'b, 'a> Succession<'b, 'a> {
    pub fn of(before: &'b View, after: &'a View) -> Succession<'b, 'a> {
        let by_id = |it| (Conflict::mark(it).id, it);
        let were: HashMap<u64, &Conflict> = before.conflicts.iter().map(by_id).collect();
        let are: HashMap<u64, &Conflict> = after.conflicts.iter().map(by_id).collect();
        let (mut succession, mut gone) = (Succession::default(), Vec::new());
        for old in &before.conflicts {
            let has_author = |new: &Conflict, version: &Version| {
                version.site.is_none() || new.versions.iter().any(|it| it.site == version.site)
            };
            match are.get(&old.mark().id) {
                Some(new) if set_aside(old).all(|version| has_author(new, version)) => {}
                Some(_) => succession.ended.push(old),
                None => gone.push(old),
            }
        }
        let fresh = after
            .conflicts
            .iter()
            .filter(|it| !were.contains_key(&it.mark().id));
        let fresh: Vec<&Conflict> = fresh.collect();
        let alignments: Vec<OnceCell<Alignment>> =
            before.files.iter().map(|_| OnceCell::new()).collect();
        // The same words may have been typed in two places. Where a lost edit is listed is no guide.
        let is_near = |old: &Conflict, new: &Conflict| {
            let [Some((was, at)), Some((is, now))] = [old, new]
                .map(|it| (it.file.zip(it.at.clone())).filter(|_| it.kind != ConflictKind::Delete))
            else {
                return true;
            };
            let align = || Alignment::of(&before.files[was].text, &after.files[is].text);
            let at = alignments[was].get_or_init(align).follow(at);
            at.start <= now.end && now.start <= at.end
        };
        for old in gone {
            let heir = |holds: &dyn Fn(&Conflict) -> bool| {
                (fresh.iter().copied()).find(|new| holds(new) && is_near(old, new))
            };
            let heirs: Option<Vec<&Conflict>> = match set_aside(old).next() {
                None => heir(&|new| (new.kind, &new.message) == (old.kind, &old.message))
                    .map(|heir| vec![heir]),
                Some(_) => set_aside(old)
                    .map(|version| heir(&|new| new.versions.iter().any(|it| holds(it, version))))
                    .collect(),
            };
            match heirs {
                Some(heirs) => succession.renamed.extend(heirs),
                None => succession.ended.push(old),
            }
        }
        succession
    }
}

fn set_aside(conflict: &Conflict) -> impl Iterator<Item = &Version> {
    conflict.versions.iter().filter(|version| !version.shown)
}

/// Whether the `later` version has all that the `earlier` one had.
fn holds(later: &Version, earlier: &Version) -> bool {
    let has_text = || match (&later.text, &earlier.text) {
        (Some(later), Some(text)) => !text.is_empty() && squeezed(later).contains(&squeezed(text)),
        _ => earlier.blob.is_some() && later.blob == earlier.blob,
    };
    let is_same_fact = earlier.hidden.iter().any(|it| later.hidden.contains(it));
    is_same_fact || ((earlier.site.is_none() || later.site == earlier.site) && has_text())
}
