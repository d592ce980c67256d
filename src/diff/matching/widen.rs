//! Widening a change of words to the neighbour that it belongs with.
//!
//! An insertion is tied to neither neighbour, and a changed word is no rival of the next one. Where
//! that would let two edits blend, the neighbour is recorded as rewritten too.

use std::ops::Range;

use super::Matching;
use super::sentences::ends_sentence;
use super::words::starts_sentence;
use crate::diff::side::Side;
use crate::syntax::Mode;

fn is_edge(side: &Side, siblings: &Range<usize>, node: usize) -> bool {
    node == siblings.end || starts_sentence(side, node)
}

impl Matching<'_> {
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
}
