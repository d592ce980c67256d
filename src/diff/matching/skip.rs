//! Passing over long stretches of siblings that are the same in both texts.
//!
//! Only the first and last sibling of such a stretch get nodes, so that the cost of a diff follows
//! the edit and not the file.

use foldhash::HashMap;

use crate::diff::side::Side;
use crate::syntax::{Token, chain, common, hash};

/// Shorter lists are opened whole.
const MANY_SIBLINGS: usize = 512;
const USUAL_CHUNK: u64 = 32;
const LONGEST_CHUNK: usize = 128;
/// How many chunks beside an edit of a text file are kept, to show what its blocks have in common.
const BLOCK_CONTEXT: usize = 8;

/// Consecutive siblings. Where a chunk ends depends on its content, so an edit changes few.
#[derive(Clone, Copy)]
struct Chunk {
    first: Token,
    last: Token,
    /// How many siblings there are up to its end.
    end: usize,
}

fn chunks(side: &Side, node: usize) -> (Vec<Chunk>, Vec<u64>) {
    let (mut chunks, mut hashes): (Vec<Chunk>, Vec<u64>) = (Vec::new(), Vec::new());
    let mut len = 0;
    for (token, end) in side.tokens(node).zip(1..) {
        let digest = hash(0, side.outline().slice(token.whole()));
        match chunks.last_mut().zip(hashes.last_mut()).filter(|_| len > 0) {
            Some((chunk, sum)) => (chunk.last, chunk.end, *sum) = (token, end, chain(*sum, digest)),
            None => {
                chunks.push(Chunk {
                    first: token,
                    last: token,
                    end,
                });
                hashes.push(digest);
            }
        }
        len = if digest.is_multiple_of(USUAL_CHUNK) || len == LONGEST_CHUNK {
            0
        } else {
            len + 1
        };
    }
    (chunks, hashes)
}

/// Opens a node, giving nodes only to the ends of each stretch of `equal` chunks. Returns those.
fn open_around(
    side: &mut Side,
    node: usize,
    chunks: &[Chunk],
    equal: impl Iterator<Item = (usize, usize)>,
) -> Vec<usize> {
    let (outline, mode) = (side.outline(), side.inner_mode(node));
    let all = |chunks: &[Chunk]| {
        let range = chunks
            .first()
            .zip(chunks.last())
            .map_or(0..0, |(a, z)| a.first.lead().start..z.last.end());
        outline.tokens(range, mode)
    };
    let (mut tokens, mut ends, mut done) = (Vec::new(), Vec::new(), 0);
    for (first, last) in equal {
        tokens.extend(all(&chunks[done..first]));
        let mut both = vec![chunks[first].first, chunks[last].last];
        both.dedup();
        ends.extend(tokens.len()..tokens.len() + both.len());
        tokens.extend(both);
        done = last + 1;
    }
    tokens.extend(all(&chunks[done..]));
    side.open_with(node, tokens.into_iter());
    ends.into_iter()
        .map(|index| side.children(node).start + index)
        .collect()
}

/// Opens two partners, and returns the pairs of children that border on what was passed over.
pub(super) fn open_both(old: &mut Side, o: usize, new: &mut Side, n: usize) -> Vec<(usize, usize)> {
    let is_long = |side: &Side, node| {
        !side.is_open(node)
            && side.body(node).len() > MANY_SIBLINGS
            && side.tokens(node).nth(MANY_SIBLINGS).is_some()
    };
    if !is_long(old, o) || !is_long(new, n) {
        return Vec::new();
    }
    let ((old_chunks, a), (new_chunks, b)) = (chunks(old, o), chunks(new, n));
    let pairs = common(&a, &b);
    let mut counts: HashMap<u64, usize> = HashMap::default();
    a.iter()
        .chain(&b)
        .for_each(|&chunk| *counts.entry(chunk).or_default() += 1);
    let totals = [&old_chunks, &new_chunks].map(|chunks| chunks.last().map_or(0, |last| last.end));
    // One chunk of empty rows is like another. It is itself only if it is as far from one end of
    // the list as it was, or lies between chunks that are unique.
    let is_sure = |&(i, j): &(usize, usize)| {
        let (was, now) = (old_chunks[i].end, new_chunks[j].end);
        counts[&a[i]] == 2 || was == now || totals[0] - was == totals[1] - now
    };
    let context = if old.has_blocks(o) { BLOCK_CONTEXT } else { 0 };
    // A stretch of a few chunks may be part of a larger move, so it is compared as usual.
    let stretches: Vec<&[(usize, usize)]> = pairs
        .chunk_by(|x, y| (x.0 + 1, x.1 + 1) == *y)
        .filter_map(|stretch| {
            stretch.get(stretch.iter().position(is_sure)?..=stretch.iter().rposition(is_sure)?)
        })
        .filter_map(|stretch| stretch.get(context..stretch.len().checked_sub(context)?))
        .filter(|stretch| stretch.len() > 2)
        .collect();
    let old_ends = open_around(
        old,
        o,
        &old_chunks,
        stretches.iter().map(|s| (s[0].0, s[s.len() - 1].0)),
    );
    let new_ends = open_around(
        new,
        n,
        &new_chunks,
        stretches.iter().map(|s| (s[0].1, s[s.len() - 1].1)),
    );
    old_ends.into_iter().zip(new_ends).collect()
}
