//! Widening a change of words to the neighbour that it belongs with.
//!
//! An insertion is tied to neither neighbour, and a changed word is no rival of the next one. Where
//! that would let two edits blend, the neighbour is recorded as rewritten too.

use std::ops::Range;

use super::Matching;
use super::replaced::Hunk;
use super::sentences::ends_sentence;
use super::words::starts_sentence;
use crate::diff::side::Side;
use crate::syntax::Mode;

fn is_edge(side: &Side, siblings: &Range<usize>, node: usize) -> bool {
    node == siblings.end || starts_sentence(side, node)
}

impl Matching<'_> {
    /// What is typed at the end of one line and at the start of the next is two changes, although
    /// they touch once they are widened. Either line may be moved without the other.
    pub fn split_at_line(&self, (gone, fresh): Hunk) -> Vec<Hunk> {
        let (old, new) = (&self.old, &self.new);
        let is_kept =
            |o: usize, n: usize| old.is_word(o) && old.is_free(o) && old.body(o) == new.body(n);
        if gone.len() == 2
            && fresh.len() > 2
            && is_kept(gone.start, fresh.start)
            && is_kept(gone.end - 1, fresh.end - 1)
            && starts_sentence(old, gone.end - 1)
            && let Some(edge) = (fresh.start + 1..fresh.end).rfind(|&n| starts_sentence(new, n))
        {
            return vec![
                (gone.start..gone.end - 1, fresh.start..edge),
                (gone.end - 1..gone.end, edge..fresh.end),
            ];
        }
        vec![(gone, fresh)]
    }

    pub(super) fn widen_changes(&mut self, o: usize, n: usize) {
        let (old, new) = (self.old.children(o), self.new.children(n));
        if !old.clone().any(|child| self.old.is_word(child)) {
            return;
        }
        // A label or a heading has no line or sentence that somebody could put another next to.
        let has_sentences = self.old.inner_mode(o) == Mode::Raw
            || ends_sentence(self.old.body(old.end - 1))
            || old
                .clone()
                .skip(1)
                .any(|child| starts_sentence(&self.old, child));
        let mut neighbours = Vec::new();
        for (gone, fresh) in self.hunks(old.clone(), new.clone()) {
            neighbours.extend(self.slide(&old, &new, &gone, &fresh));
            if !fresh
                .clone()
                .any(|child| self.new.is_word(child) && self.new.is_free(child))
            {
                continue;
            }
            let (left, right) = (gone.start - 1, gone.end);
            // `// ` before `b();` goes where `b();` goes, and after a line that is inserted above it.
            // The same holds for what is typed at the end of a line.
            if has_sentences && gone.is_empty() && is_edge(&self.old, &old, right) {
                neighbours.extend((!is_edge(&self.new, &new, fresh.end)).then_some(right));
                neighbours.extend((!is_edge(&self.new, &new, fresh.start)).then_some(left));
            }
            // Without spaces, two characters that touch are likely one word: `北京` to `南京` and to
            // `北海` must not give `南海`. With the character before each, the two changes overlap.
            let is_glued = self.new.is_word(fresh.start) && self.new.lead(fresh.start).is_empty();
            if is_glued
                && old.contains(&left)
                && self.old.body(left).starts_with(char::is_alphabetic)
            {
                neighbours.push(left);
            }
        }
        for word in neighbours.into_iter().filter(|word| old.contains(word)) {
            if self.old.is_word(word) && !self.old.nodes[word].pinned {
                self.unlink(word);
            }
        }
    }

    /// The old words along which an insertion or a deletion could slide, with their neighbours. In
    /// `he likes tea and he likes fish`, either `he likes` may be the one that stood before `fish`.
    /// Whole sentences do not slide.
    fn slide(
        &self,
        old: &Range<usize>,
        new: &Range<usize>,
        gone: &Range<usize>,
        fresh: &Range<usize>,
    ) -> Range<usize> {
        let (side, all, run) = match (gone.is_empty(), fresh.is_empty()) {
            (true, _) => (&self.new, new, fresh),
            (_, true) => (&self.old, old, gone),
            _ => return 0..0,
        };
        let is_typed = |node: usize| side.is_word(node) && side.is_free(node);
        // A word that is retyped would lose the format that somebody else gives it.
        if !side.digests.rules.marks.is_empty()
            || !run.clone().all(is_typed)
            || (is_edge(side, all, run.start) && is_edge(side, all, run.end))
        {
            return 0..0;
        }
        let repeats = |&(outer, inner): &(usize, usize)| {
            side.nodes[outer].stays && side.body(outer) == side.body(inner)
        };
        let before = (all.start..run.start).rev().zip(run.clone().rev());
        let after = (run.end..all.end).zip(run.clone());
        let back = before
            .take_while(repeats)
            .count()
            .min(gone.start - old.start);
        let forth = after.take_while(repeats).count();
        // A word that is doubled, or no longer is, says the same whichever it is.
        if back + forth == 0 || back.max(forth) == run.len() {
            return 0..0;
        }
        gone.start - back - 1..gone.end + forth + 1
    }
}
