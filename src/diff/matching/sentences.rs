//! Aligning two texts on their lines and sentences, and only then on their words.
//!
//! Word by word, `The dog barked.` to `The cat slept. The dog barked.` may just as well be read as
//! `cat slept. The` put after the old `The`. Somebody else's `angry`, typed after that word, would go
//! to the cat. So the alignment starts from what is unique, and what is left is cut where lines and
//! sentences end. Both are called sentences here.

use std::ops::Range;

use super::blocks::Blocks;
use super::readings::{CHANGE, Slides, read};
use super::values::{is_number, is_respelling};
use crate::syntax::{chain, common, equal_ends, hunks, unique_in_order};

/// This many words in a row are not shared by chance.
const TELLING_RUN: usize = 4;
/// Fewer numbers than this are no list.
const LEAST_NUMBERS: usize = 3;
/// How many words of two sentences are compared to see whether they are alike.
const FIRST_WORDS: usize = 32;
/// How many sentences to each side show what is usual.
const NEAR_SENTENCES: usize = 6;

/// What may follow a full stop and still belong to its sentence.
pub(super) const CLOSERS: [char; 12] = [
    '"', '\'', ')', ']', '”', '’', '»', '“', '«', '」', '』', '）',
];

/// A word, or markup among words.
#[derive(Debug, Clone, Copy)]
pub(super) struct Word<'t> {
    pub hash: u64,
    /// Empty for markup.
    pub text: &'t str,
    pub starts_sentence: bool,
    pub starts_block: bool,
}

impl Word<'_> {
    fn is_markup(&self) -> bool {
        self.text.is_empty()
    }

    /// Whether it is more than punctuation.
    pub fn says_something(&self) -> bool {
        self.text.chars().any(char::is_alphanumeric)
    }

    /// Whether finding it once in each text shows that it is the same.
    fn is_telling(&self) -> bool {
        self.is_markup() || (self.says_something() && !is_number(self.text))
    }
}

/// Whether a word ends in a full stop, or in what another script has for one.
pub(super) fn ends_sentence(word: &str) -> bool {
    word.trim_end_matches(CLOSERS).ends_with([
        '.', '!', '?', '…', '。', '！', '？', '।', '॥', '؟', '۔', '።', '։', '။', '។',
    ])
}

type Pairs = Vec<(usize, usize)>;

fn is_edge(words: &[Word], index: usize) -> bool {
    index == 0 || words.get(index).is_none_or(|word| word.starts_sentence)
}

fn hashes(words: &[Word]) -> Vec<u64> {
    words.iter().map(|word| word.hash).collect()
}

pub(super) fn sentences(words: &[Word]) -> Vec<Range<usize>> {
    let runs = words.chunk_by(|_, next| !next.starts_sentence);
    runs.scan(0..0, |last, run| {
        *last = last.end..last.end + run.len();
        Some(last.clone())
    })
    .collect()
}

fn sentence_hashes(words: &[Word], sentences: &[Range<usize>]) -> Vec<u64> {
    let hash = |range: &Range<usize>| {
        words[range.clone()]
            .iter()
            .fold(0, |sum, word| chain(sum, word.hash))
    };
    sentences.iter().map(hash).collect()
}

/// Two texts, and the pairs of equal words that have been found in them.
struct Aligner<'a, 't> {
    old: &'a [Word<'t>],
    new: &'a [Word<'t>],
    pairs: Pairs,
}

/// The pairs of words that stay, in order.
pub(super) fn align(old: &[Word], new: &[Word]) -> Pairs {
    let mut aligner = Aligner {
        old,
        new,
        pairs: Vec::new(),
    };
    let (blocks, mut done) = (Blocks::of(old, new), (0, 0));
    for [xs, ys] in blocks.iter().flat_map(Blocks::anchors) {
        aligner.by_equal_ends(done.0..xs.start, done.1..ys.start);
        done = (xs.end, ys.end);
        aligner.by_equal_ends(xs, ys);
    }
    aligner.by_equal_ends(done.0..old.len(), done.1..new.len());
    aligner.pairs.sort_unstable();
    let pairs = aligner.without_chance();
    match blocks {
        Some(blocks) => blocks.without_strangers(&pairs),
        None => pairs,
    }
}

impl Aligner<'_, '_> {
    /// Takes `pairs`, which count from the starts of `xs` and `ys`, and returns what lies between them.
    fn take(
        &mut self,
        pairs: &[(usize, usize)],
        xs: &Range<usize>,
        ys: &Range<usize>,
    ) -> Vec<(Range<usize>, Range<usize>)> {
        self.pairs
            .extend(pairs.iter().map(|&(i, j)| (xs.start + i, ys.start + j)));
        let between = hunks(pairs, (xs.len(), ys.len())).into_iter();
        between
            .filter(|(a, b)| !a.is_empty() && !b.is_empty())
            .map(|(a, b)| {
                (
                    xs.start + a.start..xs.start + a.end,
                    ys.start + b.start..ys.start + b.end,
                )
            })
            .collect()
    }

    fn by_equal_ends(&mut self, xs: Range<usize>, ys: Range<usize>) {
        let (a, b) = (&self.old[xs.clone()], &self.new[ys.clone()]);
        let (mut head, mut tail) = equal_ends(&hashes(a), &hashes(b));
        while !(is_edge(a, head) && is_edge(b, head)) {
            head -= 1;
        }
        while !(is_edge(a, a.len() - tail) && is_edge(b, b.len() - tail)) {
            tail -= 1;
        }
        let ends = (a.len() - tail..a.len()).zip(b.len() - tail..);
        let pairs: Pairs = (0..head).zip(0..).chain(ends).collect();
        for (xs, ys) in self.take(&pairs, &xs, &ys) {
            self.by_unique_sentences(xs, ys);
        }
    }

    fn by_unique_sentences(&mut self, xs: Range<usize>, ys: Range<usize>) {
        let (a, b) = (&self.old[xs.clone()], &self.new[ys.clone()]);
        let (was, now) = (sentences(a), sentences(b));
        let unique = unique_in_order(
            &sentence_hashes(a, &was),
            &sentence_hashes(b, &now),
            |index| a[was[index].clone()].iter().any(Word::is_telling),
        );
        let pairs: Pairs = unique
            .into_iter()
            .flat_map(|(i, j)| was[i].clone().zip(now[j].clone()))
            .collect();
        for (xs, ys) in self.take(&pairs, &xs, &ys) {
            self.by_unique_words(xs, ys);
        }
    }

    /// Each unique word takes its equal neighbours along, as far as its sentence goes in both texts.
    /// A sentence that ends in only one of them was split, joined or wrapped anew.
    fn by_unique_words(&mut self, xs: Range<usize>, ys: Range<usize>) {
        let (a, b) = (&self.old[xs.clone()], &self.new[ys.clone()]);
        let mut pairs = unique_in_order(&hashes(a), &hashes(b), |index| a[index].is_telling());
        let is_cut = |i: usize, j: usize| is_edge(a, i) && is_edge(b, j);
        // Numbers are left to `by_words`, which sees whether they could be others.
        let goes_along = |i: usize, j: usize| a[i].hash == b[j].hash && !is_number(a[i].text);
        for (gone, fresh) in hunks(&pairs, (a.len(), b.len())) {
            let onwards = gone.clone().zip(fresh.clone());
            let count = onwards
                .clone()
                .take_while(|&(i, j)| !is_cut(i, j) && goes_along(i, j))
                .count();
            pairs.extend(onwards.take(count));
            let backwards = (gone.start + count..gone.end)
                .rev()
                .zip((fresh.start + count..fresh.end).rev());
            pairs.extend(backwards.take_while(|&(i, j)| !is_cut(i + 1, j + 1) && goes_along(i, j)));
        }
        pairs.sort_unstable();
        for (xs, ys) in self.take(&pairs, &xs, &ys) {
            self.by_position(xs, ys);
        }
    }

    /// Aligns the end of one sentence, some whole ones and the start of another, each with its like.
    fn by_position(&mut self, xs: Range<usize>, ys: Range<usize>) {
        let (a, b) = (&self.old[xs.clone()], &self.new[ys.clone()]);
        let whole = |words: &[Word], range: &Range<usize>| {
            let mut edges = (range.start..=range.end).filter(|&index| is_edge(words, index));
            let first = edges.next()?;
            Some(first - range.start..edges.next_back().unwrap_or(first) - range.start)
        };
        let Some((was, now)) = whole(self.old, &xs).zip(whole(self.new, &ys)) else {
            self.take(&by_words(a, b), &xs, &ys);
            return;
        };
        let mut pairs = by_words(&a[..was.start], &b[..now.start]);
        let middle = by_sentences(&a[was.clone()], &b[now.clone()]);
        pairs.extend(
            middle
                .into_iter()
                .map(|(i, j)| (was.start + i, now.start + j)),
        );
        let end = by_words(&a[was.end..], &b[now.end..]);
        pairs.extend(end.into_iter().map(|(i, j)| (was.end + i, now.end + j)));
        // Where the lines were wrapped anew, they say nothing, and going by them loses far more words.
        let lost = |pairs: &Pairs| a.len() + b.len() - 2 * pairs.len();
        let is_wrapped = |words: &[Word]| words.iter().skip(1).any(|word| word.starts_sentence);
        if lost(&pairs) > 2 * TELLING_RUN && (is_wrapped(a) || is_wrapped(b)) {
            let plain = by_words(a, b);
            if 2 * lost(&plain) + 2 * TELLING_RUN < lost(&pairs) {
                pairs = plain;
            }
        }
        self.take(&pairs, &xs, &ys);
    }

    /// Leaves out the words that two sentences share although both say mostly other things. In `The
    /// dog barked.` to `The cat slept.` all three words are replaced, so that an insertion after the
    /// first is a rival. So are all of `- [ ] milk` to `- [ ] jam`, but not to `- [ ] milks`.
    fn without_chance(self) -> Pairs {
        let (was, now) = (sentences(self.old), sentences(self.new));
        let around = |&(i, j): &(usize, usize)| {
            (
                was.partition_point(|range| range.end <= i),
                now.partition_point(|range| range.end <= j),
            )
        };
        let mut is_in_run = Vec::new();
        for run in self.pairs.chunk_by(|x, y| {
            (x.0 + 1, x.1 + 1) == *y && !(is_edge(self.old, y.0) && is_edge(self.new, y.1))
        }) {
            let words = run.iter().filter(|&&(i, _)| self.old[i].says_something());
            is_in_run.extend(std::iter::repeat_n(words.count() >= TELLING_RUN, run.len()));
        }
        let mut is_paired = [self.old, self.new].map(|words| vec![false; words.len()]);
        for &(i, j) in &self.pairs {
            (is_paired[0][i], is_paired[1][j]) = (true, true);
        }
        let (mut kept, mut done) = (Vec::new(), 0);
        for shared in self.pairs.chunk_by(|x, y| around(x) == around(y)) {
            let (i, j) = around(&shared[0]);
            let count = shared
                .iter()
                .filter(|&&(i, _)| self.old[i].says_something())
                .count();
            let [a, b] = [&self.old[was[i].clone()], &self.new[now[j].clone()]].map(|words| {
                let said = words.iter().filter(|word| word.says_something());
                said.take(2 * count + 2)
                    .map(|word| word.text)
                    .collect::<Vec<_>>()
            });
            let is_meant = 2 * count >= a.len().min(b.len())
                || is_in_run[done..done + shared.len()].contains(&true)
                || matches!((&a[..], &b[..]), ([a], [b]) if is_respelling(a, b));
            let [lost, gained] =
                [(self.old, &was[i], 0), (self.new, &now[j], 1)].map(|(words, sentence, side)| {
                    let first = sentence
                        .clone()
                        .take(FIRST_WORDS)
                        .filter(|&at| !is_paired[side][at]);
                    first
                        .map(|at| words[at])
                        .filter(|word| !word.is_markup() && word.is_telling())
                        .collect::<Vec<_>>()
                });
            let is_meant = is_meant && !keeps_only_pattern(self.old, &was, i, &lost, &gained);
            kept.extend(
                shared
                    .iter()
                    .filter(|&&(i, _)| is_meant || self.old[i].is_markup()),
            );
            done += shared.len();
        }
        kept
    }
}

/// Whether a sentence has exchanged all that set it apart from those around it. Among other lines that
/// start with `- [ ] buy`, one with `jam` is not the one that had `milk`.
fn keeps_only_pattern(
    words: &[Word],
    sentences: &[Range<usize>],
    index: usize,
    lost: &[Word],
    gained: &[Word],
) -> bool {
    let own = &words[sentences[index].clone()];
    if lost.is_empty() || gained.is_empty() || own.len() > FIRST_WORDS {
        return false;
    }
    let near = (index.saturating_sub(NEAR_SENTENCES)
        ..sentences.len().min(index + NEAR_SENTENCES + 1))
        .filter(|&other| other != index);
    let others: Vec<u64> = near
        .flat_map(|other| sentences[other].clone().take(FIRST_WORDS))
        .map(|at| words[at].hash)
        .collect();
    let is_gone = |word: &Word| {
        lost.iter().any(|other| other.hash == word.hash)
            && !gained
                .iter()
                .any(|other| is_respelling(word.text, other.text))
    };
    let mut rare = own
        .iter()
        .filter(|word| word.says_something() && !others.contains(&word.hash))
        .peekable();
    rare.peek().is_some() && rare.all(is_gone)
}

/// Whole sentences that have nothing unique, such as the rows of a tile map, go by their place.
fn by_sentences(a: &[Word], b: &[Word]) -> Pairs {
    let (was, now) = (sentences(a), sentences(b));
    let change = |i: usize, j: usize| {
        let [x, y] = [&a[was[i].clone()], &b[now[j].clone()]]
            .map(|words| &words[..words.len().min(FIRST_WORDS)]);
        let shared = x
            .iter()
            .filter(|word| y.iter().any(|other| other.hash == word.hash));
        Some(if 4 * shared.count() >= x.len() + y.len() {
            CHANGE - 20
        } else {
            CHANGE
        })
    };
    let reading = read(
        &sentence_hashes(a, &was),
        &sentence_hashes(b, &now),
        &change,
        Slides::Harmless,
    );
    let words = |(i, j): (usize, usize)| {
        let (xs, ys) = (was[i].clone(), now[j].clone());
        let pairs = by_words(&a[xs.clone()], &b[ys.clone()]);
        pairs
            .into_iter()
            .map(move |(i, j)| (xs.start + i, ys.start + j))
    };
    reading.pairs.into_iter().flat_map(words).collect()
}

/// In a list of numbers, only those stay that every simplest reading keeps.
fn by_words(a: &[Word], b: &[Word]) -> Pairs {
    let (x, y) = (hashes(a), hashes(b));
    if x == y {
        return (0..x.len()).zip(0..).collect();
    }
    let numbers = a.iter().filter(|word| is_number(word.text)).count();
    if numbers < LEAST_NUMBERS || 2 * numbers <= a.len() {
        return common(&x, &y);
    }
    let mut pairs = read(&x, &y, &|_, _| Some(CHANGE), Slides::Doubtful).pairs;
    pairs.retain(|&(i, j)| x[i] == y[j]);
    pairs
}
