//! Noting the names that a save replaces throughout a file, so that the view can list a concurrent use.

use std::collections::BTreeMap;

use super::draft::Draft;
use super::matching::Matching;
use super::side::Side;
use crate::crdt::{Id, Layout, Op, Versions};
use crate::syntax::Kind;
use crate::view::{Part, Renaming, Target};

/// Fewer changes than this are about those elements, and not about the name.
const LEAST_RENAMED: usize = 3;
/// How many notes a file keeps.
const MOST_NOTES: usize = 16;
/// How many of an element's changed attributes are compared.
const MOST_ATTRIBUTES: usize = 8;

impl<'o> Matching<'o> {
    /// The names that are gone from the new text, each with the one that mostly replaced it.
    fn renamings(&self) -> Vec<Renaming<'o>> {
        let mut counts: BTreeMap<Renaming, usize> = BTreeMap::new();
        let mut count = |kind, old, new| {
            *counts.entry(Renaming { kind, old, new }).or_default() += usize::from(old != new)
        };
        let free = |side: &Side<'o>, node: usize| {
            let attributes = side.attributes(node).filter(|&a| side.is_free(a));
            let named = |a| (side.name(a), side.outline().slice(side.shape(a).content));
            attributes
                .take(MOST_ATTRIBUTES)
                .map(named)
                .collect::<Vec<_>>()
        };
        for &(o, n) in self
            .changed
            .iter()
            .filter(|&&(o, _)| self.old.is_element(o))
        {
            count(Kind::Element, self.old.name(o), self.new.name(n));
            let added = free(&self.new, n);
            for (old, value) in free(&self.old, o) {
                if let Some((new, _)) = added.iter().find(|(_, same)| *same == value) {
                    count(Kind::Attribute, old, new);
                }
            }
        }
        let mut sweeping: Vec<_> = counts
            .into_iter()
            .filter(|&(_, count)| count >= LEAST_RENAMED)
            .collect();
        sweeping.sort_by_key(|&(renaming, count)| {
            (renaming.kind, renaming.old, std::cmp::Reverse(count))
        });
        sweeping.dedup_by_key(|(renaming, _)| (renaming.kind, renaming.old));
        let renamings = sweeping
            .into_iter()
            .map(|(renaming, _)| renaming)
            .take(MOST_NOTES);
        renamings
            .filter(|renaming| !renaming.is_used_in(self.new.outline().text))
            .collect()
    }
}

impl Draft<'_> {
    /// Adds the notes that a matching calls for. Returns those that are to go: the oldest, and any
    /// whose name the save brings back.
    pub(super) fn note_renamings(&mut self, bodies: &[Id], matching: &Matching) -> Vec<Target> {
        let (was, now) = (matching.old.outline().text, matching.new.outline().text);
        let (added, mut removed, mut level) = (matching.renamings(), Vec::new(), 1);
        for (&body, edge) in bodies
            .iter()
            .filter_map(|id| Some((id, self.doc.edge(*id)?)))
        {
            let notes: Vec<_> = Renaming::noted(edge).collect();
            let surplus = (notes.len() + added.len()).saturating_sub(MOST_NOTES);
            for (age, (fact, renaming)) in notes.into_iter().enumerate() {
                level = level.max(fact.level.saturating_add(1));
                let is_dropped = !added.is_empty() && age < surplus;
                if is_dropped || (renaming.is_used_in(now) && !renaming.is_used_in(was)) {
                    removed.push(Target::Fact(body, fact.id));
                }
            }
        }
        for renaming in added {
            self.push(Op::Lay {
                of: Versions {
                    edge: bodies[0],
                    replaces: Default::default(),
                    level,
                },
                layout: Layout::new(Part::Renaming as u8, &renaming.to_string()),
            });
        }
        removed
    }
}
