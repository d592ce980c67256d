//! Where a stretch of one text is in another version of it.

use std::ops::Range;

use crate::syntax::{common, hash, is_space};

/// The stretches that two texts share, in order.
pub struct Alignment {
    shared: Vec<Shared>,
    new_len: usize,
}

#[derive(Clone, Copy)]
struct Shared {
    old: usize,
    new: usize,
    len: usize,
}

fn is_boundary(text: &[u8], at: usize) -> bool {
    let ends = |byte: u8| is_space(byte) || byte == b'>';
    at == 0 || at == text.len() || ends(text[at - 1]) || ends(text[at]) || text[at] == b'<'
}

/// The words, tags' parts and white space within `range`, which starts and ends at a boundary.
fn pieces(text: &str, range: Range<usize>) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    let mut start = range.start;
    for end in (range.start + 1..=range.end).filter(|&at| is_boundary(text.as_bytes(), at)) {
        pieces.extend((!is_space(text.as_bytes()[start])).then_some(start..end));
        start = end;
    }
    pieces
}

impl Alignment {
    pub fn of(old: &str, new: &str) -> Alignment {
        let (a, b) = (old.as_bytes(), new.as_bytes());
        let mut head = a.iter().zip(b).take_while(|(x, y)| x == y).count();
        while !is_boundary(a, head) || !is_boundary(b, head) {
            head -= 1;
        }
        let ends = a[head..].iter().rev().zip(b[head..].iter().rev());
        let mut tail = ends.take_while(|(x, y)| x == y).count();
        while !is_boundary(a, a.len() - tail) || !is_boundary(b, b.len() - tail) {
            tail -= 1;
        }
        let (xs, ys) = (
            pieces(old, head..a.len() - tail),
            pieces(new, head..b.len() - tail),
        );
        let hashes = |text: &str, pieces: &[Range<usize>]| -> Vec<u64> {
            let each = pieces.iter().map(|piece| hash(0, &text[piece.clone()]));
            each.collect()
        };
        let stretch = |old, new, len| Shared { old, new, len };
        let mut shared = vec![stretch(0, 0, head)];
        let pairs = common(&hashes(old, &xs), &hashes(new, &ys)).into_iter();
        shared.extend(pairs.map(|(x, y)| stretch(xs[x].start, ys[y].start, xs[x].len())));
        shared.push(stretch(a.len() - tail, b.len() - tail, tail));
        shared.retain(|shared| shared.len > 0);
        Alignment {
            shared,
            new_len: b.len(),
        }
    }

    /// What has become of `range`: its ends stay with the shared text that they are in, and
    /// otherwise move outwards to the nearest.
    pub fn follow(&self, range: Range<usize>) -> Range<usize> {
        // What was put in just where an empty range is belongs to that range.
        let before = range.start + usize::from(!range.is_empty());
        let left = self.shared[..self.shared.partition_point(|it| it.old < before)].last();
        let start = left.map_or(0, |it| it.new + (range.start - it.old).min(it.len));
        let after = range.end + usize::from(range.is_empty());
        let right = self.shared.partition_point(|it| it.old + it.len < after);
        let end = self.shared.get(right);
        start..end.map_or(self.new_len, |it| it.new + range.end.saturating_sub(it.old))
    }
}

/// A text without its white space, by which two are compared whatever their layout.
pub fn squeezed(text: &str) -> String {
    text.split_ascii_whitespace().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_is_followed_through_edits_on_both_sides() {
        let old = "<p>one two</p><p>três four</p><p>five</p>";
        let new = "<p>1 and two</p><i/><p>três 4</p><p>six</p>";
        let alignment = Alignment::of(old, new);
        let follow = |words: &str| {
            let at = old.find(words).unwrap();
            new[alignment.follow(at..at + words.len())].trim()
        };
        assert_eq!(
            ["two", "três", "four", "five"].map(follow),
            ["two", "três", "4", "six"]
        );
        let gap = Alignment::of("<a/> <c/>", "<a/> <b/> <c/>").follow(5..5);
        assert!(gap.start <= 6 && gap.end >= 5, "{gap:?}");
        assert_eq!(Alignment::of("", "new").follow(0..0), 0..3);
    }
}
