//! The blocks of a text file: its paragraphs, and the records of formats such as PO, Toolbox or JSON.
//!
//! Records share most of their lines. Line by line, the `msgstr ""` of a deleted message may as well
//! be that of a new one, and somebody's translation would go with it. So blocks are told apart first,
//! by the words and lines that only one of them has.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::Matching;
use super::replaced::Hunk;
use super::sentences::{Word, sentences};
use super::values::{SHORT_SERIAL, is_number, is_respelling, is_serial};
use crate::diff::side::{Side, TOP};
use crate::syntax::{Mode, chain, increasing};

/// What a word is worth as a clue. One with a digit, which may be a count, is worth half.
const WORD: usize = 2;
/// A longer block is no record.
const LONGEST_RECORD: usize = 256;

fn indent(line: &str) -> usize {
    line.len() - line.trim_start_matches([' ', '\t']).len()
}

impl Side<'_> {
    pub fn has_blocks(&self, parent: usize) -> bool {
        parent == TOP && self.inner_mode(TOP) == Mode::Raw
    }

    /// Whether a block starts at this child of a text file, or the file ends there.
    pub fn is_block_edge(&self, node: usize) -> bool {
        node == self.children(TOP).end || self.starts_block(node)
    }

    /// Whether a word is the first of a block. One starts after an empty line, at a line under which
    /// others are indented, and where that indentation ends.
    pub fn starts_block(&self, word: usize) -> bool {
        if !self.has_blocks(self.parent(word)) {
            return false;
        }
        let (text, lead) = (self.outline().text, self.lead(word));
        let Some((above, own)) = lead.rsplit_once('\n').filter(|_| !self.is_first_word(word))
        else {
            return self.is_first_word(word);
        };
        let token = self.token(word);
        let previous = text[..token.lead().start].rsplit('\n').next();
        let mut lines = text[token.start()..].split('\n');
        let (line, next) = (lines.next().unwrap_or(""), lines.next().unwrap_or(""));
        above.contains('\n')
            || (indent(next) > own.len() && !next.trim_ascii().is_empty())
            || (indent(previous.unwrap_or("")) > own.len() && line.contains(char::is_alphanumeric))
    }
}

impl Matching<'_> {
    /// Cuts a hunk where its first block ends and where its last begins. A record that is inserted
    /// above a rewritten line is no part of that rewrite.
    pub fn split_at_blocks(&self, (gone, fresh): Hunk) -> Vec<Hunk> {
        let (old, new) = (&self.old, &self.new);
        if fresh.is_empty() || !new.has_blocks(new.parent(fresh.start)) {
            return vec![(gone, fresh)];
        }
        let edges = |side: &Side, nodes: &Range<usize>| {
            let mut edges = (nodes.start..=nodes.end).filter(|&node| side.is_block_edge(node));
            let first = edges.next()?;
            Some([first, edges.next_back().unwrap_or(first)])
        };
        let Some((was, now)) = edges(old, &gone).zip(edges(new, &fresh)) else {
            return vec![(gone, fresh)];
        };
        let mut hunks = vec![(gone.start..was[0], fresh.start..now[0])];
        hunks.extend(self.split_at_moves((was[0]..was[1], now[0]..now[1])));
        hunks.push((was[1]..gone.end, now[1]..fresh.end));
        hunks.retain(|(gone, fresh)| !gone.is_empty() || !fresh.is_empty());
        hunks
    }

    /// Among whole blocks that were moved, each stretch of new words is an insertion of its own.
    fn split_at_moves(&self, (gone, fresh): Hunk) -> Vec<Hunk> {
        let new = &self.new;
        if fresh.clone().all(|n| new.is_free(n)) {
            return vec![(gone, fresh)];
        }
        let is_cut = |&n: &usize| {
            n == fresh.end
                || new.is_free(n) != new.is_free(n - 1)
                || (new.is_free(n) && new.is_block_edge(n))
        };
        let (mut hunks, mut start) = (Vec::new(), fresh.start);
        for end in (fresh.start + 1..=fresh.end).filter(is_cut) {
            hunks.push((gone.start..gone.start, start..end));
            start = end;
        }
        hunks.push((gone, fresh.end..fresh.end));
        hunks
    }
}

/// A word, a line or a whole block, and what it is worth if no other block has it.
#[derive(Clone, Copy)]
struct Clue<'t> {
    hash: u64,
    worth: usize,
    /// Empty unless it is a word.
    text: &'t str,
}

impl Clue<'_> {
    /// Whether it is a word such as an invoice's number, a date or `AB-17`.
    fn may_be_serial(&self) -> bool {
        let bare = self.text.trim_matches(|c: char| !c.is_alphanumeric());
        self.worth < WORD && !bare.is_empty() && (!is_number(bare) || is_serial(bare, SHORT_SERIAL))
    }
}

fn clues<'t>(block: &[Word<'t>]) -> Vec<Clue<'t>> {
    let has_digit = |word: &Word| word.text.contains(char::is_numeric);
    let words = block.iter().filter(|word| word.says_something());
    let mut clues: Vec<Clue> = words
        .map(|word| Clue {
            hash: word.hash,
            worth: if has_digit(word) { 1 } else { WORD },
            text: word.text,
        })
        .collect();
    for part in sentences(block)
        .into_iter()
        .chain(std::iter::once(0..block.len()))
    {
        let part = &block[part];
        // The line of one number says no more than the number.
        let worth = match part.iter().filter(|word| has_digit(word)).count() {
            _ if part.len() == block.len() => WORD,
            0 if part.len() > 1 => WORD,
            0 | 1 => continue,
            _ => 1,
        };
        clues.push(Clue {
            hash: part.iter().fold(1, |sum, word| chain(sum, word.hash)),
            worth,
            text: "",
        });
    }
    let mut seen = HashSet::default();
    clues.retain(|clue| seen.insert(clue.hash));
    clues
}

/// A block, and its last lines if they are only brackets. Those are every record's. If a record that
/// is appended to a JSON list is read as put before the last `}`, two such additions are valid together.
fn without_closers<'w, 't>(block: &'w [Word<'t>]) -> [&'w [Word<'t>]; 2] {
    let said = block.iter().rposition(Word::says_something);
    let mut rest = said.map_or(block.len(), |last| last + 1)..block.len();
    let start =
        rest.find(|&at| block[at].text.starts_with(['}', ']']) && block[at].starts_sentence);
    block.split_at(start.unwrap_or(block.len())).into()
}

struct Block<'t> {
    words: Range<usize>,
    clues: Vec<Clue<'t>>,
}

/// The blocks of the old text and of the new one.
pub(super) struct Blocks<'t> {
    sides: [Vec<Block<'t>>; 2],
    /// How many blocks of each side have a clue, and the last that does.
    holders: HashMap<u64, [(usize, usize); 2]>,
    /// Whether the save kept most serials. One that shifts all times or line numbers does not.
    keeps_serials: bool,
}

impl<'t> Blocks<'t> {
    /// None if neither text has more than one.
    pub fn of(old: &[Word<'t>], new: &[Word<'t>]) -> Option<Blocks<'t>> {
        let is_divided = |words: &[Word]| words.iter().skip(1).any(|word| word.starts_block);
        if !is_divided(old) && !is_divided(new) {
            return None;
        }
        let sides = [old, new].map(|words| {
            let mut end = 0;
            let block = |words: &[Word<'t>]| {
                end += words.len();
                Block {
                    words: end - words.len()..end,
                    clues: clues(words),
                }
            };
            let blocks = words.chunk_by(|_, next| !next.starts_block);
            let parts = blocks.flat_map(without_closers);
            parts
                .filter(|words| !words.is_empty())
                .map(block)
                .collect::<Vec<_>>()
        });
        let mut holders: HashMap<u64, [(usize, usize); 2]> = HashMap::default();
        for (side, blocks) in sides.iter().enumerate() {
            for (index, block) in blocks.iter().enumerate() {
                for clue in &block.clues {
                    let (count, last) = &mut holders.entry(clue.hash).or_default()[side];
                    (*count, *last) = (*count + 1, index);
                }
            }
        }
        let serials = sides[0].iter().flat_map(|block| &block.clues);
        let serials = serials.filter(|clue| clue.may_be_serial() && holders[&clue.hash][0].0 == 1);
        let lost = serials.clone().filter(|it| holders[&it.hash][1].0 == 0);
        Some(Blocks {
            keeps_serials: 2 * lost.count() <= serials.count(),
            sides,
            holders,
        })
    }

    /// The words of a block that no other block of its text has.
    fn own_words(&self, side: usize, index: usize) -> impl Iterator<Item = &'t str> {
        let is_own = move |clue: &&Clue| {
            clue.worth == WORD && !clue.text.is_empty() && self.holders[&clue.hash][side].0 == 1
        };
        let clues = self.sides[side][index].clues.iter();
        clues.filter(is_own).map(|clue| clue.text)
    }

    fn has_own_serial(&self, side: usize, index: usize) -> bool {
        let is_own = |clue: &Clue| clue.may_be_serial() && self.holders[&clue.hash][side].0 == 1;
        self.keeps_serials && self.sides[side][index].clues.iter().any(is_own)
    }

    /// The words of the blocks that are surely each other and keep their order. A block that was split
    /// or joined is not among them. What follows one and has no word of its own goes with it.
    pub fn anchors(&self) -> Vec<[Range<usize>; 2]> {
        let mut shared: HashMap<[usize; 2], usize> = HashMap::default();
        for clue in self.sides[0].iter().flat_map(|block| &block.clues) {
            if let [(1, i), (1, j)] = self.holders[&clue.hash] {
                *shared.entry([i, j]).or_default() += clue.worth;
            }
        }
        shared.retain(|_, worth| *worth >= WORD);
        let mut pairs: Vec<[usize; 2]> = shared.into_keys().collect();
        pairs.sort_unstable();
        let mut partners = [0, 1].map(|side| vec![0usize; self.sides[side].len()]);
        for &[i, j] in &pairs {
            partners[0][i] += 1;
            partners[1][j] += 1;
        }
        // All pairs have a say in the order, so that a split block keeps its place too.
        let order: Vec<[usize; 2]> = pairs.iter().map(|&[i, j]| [j, i]).collect();
        let words = |side: usize, index: usize| {
            let blocks = &self.sides[side];
            let is_bare = |&next: &usize| {
                partners[side][next] == 0
                    && blocks[next].clues.iter().any(|clue| !clue.text.is_empty())
                    && self.own_words(side, next).next().is_none()
            };
            let last = (index + 1..blocks.len()).take_while(is_bare).last();
            blocks[index].words.start..blocks[last.unwrap_or(index)].words.end
        };
        let in_order = increasing(&order).into_iter().map(|index| pairs[index]);
        in_order
            .filter(|&[i, j]| partners[0][i] == 1 && partners[1][j] == 1)
            .map(|[i, j]| [words(0, i), words(1, j)])
            .collect()
    }

    /// Whether two blocks each have words or serials of their own, and share only what others have too.
    fn are_strangers(&self, i: usize, j: usize) -> bool {
        let (was, now) = (&self.sides[0][i], &self.sides[1][j]);
        if was.words.len().max(now.words.len()) > LONGEST_RECORD {
            return false;
        }
        let kept: HashSet<u64> = now.clues.iter().map(|clue| clue.hash).collect();
        let is_rare = |hash: u64| self.holders[&hash].iter().any(|&(count, _)| count == 1);
        let shared = was.clues.iter();
        let shared = shared.filter(|clue| kept.contains(&clue.hash) && is_rare(clue.hash));
        let is_respelt = |lost| self.own_words(1, j).any(|new| is_respelling(lost, new));
        let shared: usize = shared.map(|clue| clue.worth).sum();
        let differ_in_words =
            || self.own_words(0, i).next().is_some() && self.own_words(1, j).next().is_some();
        let differ_in_serials = || self.has_own_serial(0, i) && self.has_own_serial(1, j);
        ((shared < WORD && differ_in_words()) || (shared == 0 && differ_in_serials()))
            && !self.own_words(0, i).any(is_respelt)
    }

    /// Leaves out the pairs of words that are in two different records.
    pub fn without_strangers(&self, pairs: &[(usize, usize)]) -> Vec<(usize, usize)> {
        let around = |&(i, j): &(usize, usize)| {
            [(0, i), (1, j)].map(|(side, word)| {
                self.sides[side].partition_point(|block| block.words.end <= word)
            })
        };
        let groups = pairs.chunk_by(|x, y| around(x) == around(y));
        let kept = groups.filter(|group| {
            let [i, j] = around(&group[0]);
            !self.are_strangers(i, j)
        });
        kept.flatten().copied().collect()
    }
}
