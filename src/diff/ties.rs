//! Which block of a text file, or which section of a list of elements, an insertion belongs to.

use std::ops::Range;

use super::script::Script;
use super::side::TOP;
use crate::crdt::Id;
use crate::view::Tie;

impl Script<'_, '_, '_> {
    /// If a hunk only adds elements to a section, its heading, and whether they are at its end.
    pub fn section(&self, gone: &Range<usize>, fresh: &Range<usize>) -> Option<(usize, bool)> {
        let new = &self.matching.new;
        let is_plain = |n: usize| new.is_free(n) && !new.nodes[n].wraps;
        let adds = gone.is_empty() && !fresh.is_empty() && fresh.clone().all(is_plain);
        (adds && self.rules.infers()).then(|| new.heading_of(fresh))?
    }

    /// If a hunk only adds to one end of a block, which end, and the word at the other.
    /// Among elements, that is the end of its `section`.
    pub fn tie(
        &self,
        gone: &Range<usize>,
        fresh: &Range<usize>,
        section: Option<(usize, bool)>,
    ) -> Option<(Tie, Id)> {
        let new = &self.matching.new;
        if !gone.is_empty() || fresh.is_empty() || !fresh.clone().all(|n| new.is_free(n)) {
            return None;
        }
        if !new.has_blocks(new.parent(fresh.start)) {
            let (heading, _) = section.filter(|(_, is_at_end)| *is_at_end)?;
            return Some((Tie::End, self.source_ids(new.partner(heading)?)?.ids[0]));
        }
        let all = new.children(TOP);
        let is_edge = |n: usize| new.is_block_edge(n);
        let (tie, block) = match (is_edge(fresh.start), is_edge(fresh.end)) {
            (false, true) => {
                let start = (all.start..fresh.start).rev().find(|&n| is_edge(n))?;
                (Tie::End, start..fresh.start)
            }
            (true, false) => {
                let end = (fresh.end..=all.end).find(|&n| is_edge(n))?;
                (Tie::Start, fresh.end..end)
            }
            _ => return None,
        };
        // A file without empty lines or indentation is a list of lines, which belong to nothing.
        if block.len() + fresh.len() == all.len() {
            return None;
        }
        // Before a word that this save moves, there is no key yet to keep close to.
        if tie == Tie::Start && !new.nodes[fresh.end].stays {
            return None;
        }
        let mut kept = block.filter(|&n| !new.is_free(n));
        let far = match tie {
            Tie::End => kept.next(),
            Tie::Start => kept.next_back(),
        };
        Some((tie, self.source_ids(new.partner(far?)?)?.ids[0]))
    }

    /// The neighbours of a part of a hunk, given those of the hunk. What is typed into a block while
    /// that is moved has the moved words for neighbours.
    pub fn beside(&self, fresh: &Range<usize>, outer: [Option<Id>; 2]) -> [Option<Id>; 2] {
        let new = &self.matching.new;
        if fresh.is_empty() || !new.has_blocks(new.parent(fresh.start)) || !new.is_free(fresh.start)
        {
            return outer;
        }
        let moved = |n: usize| {
            let is_moved = new.children(TOP).contains(&n) && !new.nodes[n].stays;
            Some(self.source_ids(new.partner(is_moved.then_some(n)?)?)?.ids[0])
        };
        [
            moved(fresh.start - 1).or(outer[0]),
            moved(fresh.end).or(outer[1]),
        ]
    }
}
