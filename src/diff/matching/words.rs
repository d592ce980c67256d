//! Aligning words: within each text, into and out of tags, and across paragraphs.

use std::ops::Range;

use foldhash::HashMap;

use super::Matching;
use super::sentences::{CLOSERS, Word, align, ends_sentence};
use super::values::is_number;
use crate::diff::side::Side;
use crate::syntax::{Mode, canonical, chain, common, hash, hunks};

/// How many words in a row are looked up to find a moved passage.
const SHINGLE: usize = 3;
/// A passage this long is not in two places by chance.
const TELLING_WORDS: usize = 5;
/// Up to this many equal words between two longer rewrites are taken for chance.
const CHANCE_WORDS: usize = 2;
/// How many words it is worth to leave an element in its place.
const ELEMENT_WORDS: usize = 3;
const MOST_FLAT_WORDS: usize = 500_000;

/// The free words of one stretch in reading order, with those inside free elements.
type Flat = Vec<usize>;

fn flatten(side: &mut Side, nodes: Range<usize>, budget: &mut usize) -> Flat {
    let (mut words, mut pending) = (Vec::new(), vec![nodes]);
    while let Some(siblings) = pending.last_mut() {
        match siblings.next() {
            None => drop(pending.pop()),
            Some(node)
                if !side.is_free(node) || side.nodes[node].is_sealed || side.is_mark(node) => {}
            Some(node) if side.is_word(node) => words.push(node),
            Some(node) if side.is_element(node) && side.body(node).len() / 4 < *budget => {
                side.open(node);
                *budget = budget.saturating_sub(side.children(node).len());
                pending.push(side.children(node));
            }
            Some(_) => {}
        }
    }
    words
}

/// Whether a word is right inside a node that has a partner.
fn is_direct(side: &Side, word: usize) -> bool {
    !side.is_free(side.parent(word))
}

/// A word's hash without the punctuation around it, which tags often leave outside.
fn stem(side: &Side, word: usize) -> u64 {
    let text = canonical(side.body(word));
    let stem = text.trim_matches(|c: char| !c.is_alphanumeric());
    hash(0, if stem.is_empty() { &text } else { stem })
}

/// Whether a node is the first of a line or a sentence. A tag that is glued to a full stop goes with
/// the sentence before, and so does a word in lower case, which follows an abbreviation.
pub(super) fn starts_sentence(side: &Side, node: usize) -> bool {
    let (siblings, lead) = (side.children(side.parent(node)), side.lead(node));
    // In a script without spaces, the quotation mark after a full stop is a word of its own.
    let closes = |word: usize| {
        let is_closer = |c: char| CLOSERS.contains(&c) && !matches!(c, '“' | '«');
        word > siblings.start
            && side.lead(word).is_empty()
            && side.body(word).chars().all(is_closer)
    };
    let Some(last) = (siblings.start..node)
        .rev()
        .take(8)
        .find(|&other| !side.is_mark(other) && !closes(other))
    else {
        return true;
    };
    let follows_stop = side.is_word(last) && ends_sentence(side.body(last));
    let is_lower = side.body(node).starts_with(char::is_lowercase);
    // Thai and its neighbours have a space where others have a full stop.
    let is_thai = |word: usize| {
        let mut letters = side.body(word).chars();
        matches!(
            letters.next(),
            Some('\u{e00}'..='\u{eff}' | '\u{1780}'..='\u{17ff}')
        )
    };
    lead.contains(['\n', '\r'])
        || (!lead.is_empty() && is_thai(last) && is_thai(node))
        || (follows_stop && !is_lower && !closes(node) && (!lead.is_empty() || side.is_word(node)))
}

impl Matching<'_> {
    pub fn align_words(&mut self) {
        let changed = self.changed.clone();
        changed.iter().for_each(|&(o, n)| self.align_children(o, n));
        let mut stretches = Vec::new();
        for &(o, n) in &changed {
            let hunks = self.hunks(self.old.children(o), self.new.children(n));
            // Raw text is escaped differently, so its words move only within it.
            match self.old.inner_mode(o) {
                Mode::Content => stretches.extend(hunks),
                _ => self.link_moved_words(&hunks),
            }
        }
        self.link_moved_words(&stretches);
        self.link_marks(&changed);
        for &(o, n) in &changed {
            self.join_rewrites(o, n);
            if self.options.widens {
                self.widen_changes(o, n);
            }
            self.link_replaced_words(o, n);
        }

        self.mark_wrappers();
    }

    pub(super) fn stay(&mut self, o: usize, n: usize) {
        self.link(o, n);
        let stays = self.old.partner(o) == Some(n);
        (self.old.nodes[o].stays, self.new.nodes[n].stays) = (stays, stays);
    }

    pub(super) fn unlink(&mut self, o: usize) {
        if let Some(n) = self.old.partner(o) {
            (self.old.nodes[o].stays, self.new.nodes[n].stays) = (false, false);
            self.old.set_partner(o, None);
            self.new.set_partner(n, None);
        }
    }

    fn align_children(&mut self, o: usize, n: usize) {
        let attributes = (self.old.attributes(o), self.new.attributes(n));
        for (i, j) in self.in_order(attributes.0.clone(), attributes.1.clone()) {
            self.stay(attributes.0.start + i, attributes.1.start + j);
        }
        let (old, new) = (self.old.children(o), self.new.children(n));
        let is_text = |side: &Side, node: usize| side.is_word(node) || side.is_mark(node);
        let has_words = old.clone().any(|c| is_text(&self.old, c))
            && new.clone().any(|c| is_text(&self.new, c));
        let pairs = if has_words {
            self.align_mixed(old.clone(), new.clone())
        } else {
            self.in_order(old.clone(), new.clone())
        };
        pairs
            .into_iter()
            .for_each(|(i, j)| self.stay(old.start + i, new.start + j));
    }

    /// Aligns words and elements together, or the words between the elements if that keeps more.
    fn align_mixed(&self, old: Range<usize>, new: Range<usize>) -> Vec<(usize, usize)> {
        let elements = self.in_order(old.clone(), new.clone());
        let pins = elements
            .iter()
            .copied()
            .filter(|&(i, _)| self.old.nodes[old.start + i].pinned)
            .collect();
        let together = self.align_between(&old, &new, pins);
        let count = |pairs: &[(usize, usize)], words: bool| {
            pairs
                .iter()
                .filter(|(i, _)| self.old.is_word(old.start + i) == words)
                .count()
        };
        if count(&together, false) >= count(&elements, false) {
            return together;
        }
        let apart = self.align_between(&old, &new, elements);
        std::cmp::max_by_key(together, apart, |pairs| {
            count(pairs, true) + ELEMENT_WORDS * count(pairs, false)
        })
    }

    fn align_between(
        &self,
        old: &Range<usize>,
        new: &Range<usize>,
        mut pairs: Vec<(usize, usize)>,
    ) -> Vec<(usize, usize)> {
        let words = |index: usize, start: usize, places: &[usize]| -> Vec<Word> {
            let side = self.side(index);
            let word = |node: usize| Word {
                hash: match side.is_free(node) && !side.is_word(node) {
                    true => chain(1 + index as u64, node as u64),
                    false => self.identity(index, node),
                },
                text: if side.is_word(node) {
                    side.body(node)
                } else {
                    ""
                },
                starts_sentence: starts_sentence(side, node),
                starts_block: side.starts_block(node),
            };
            places.iter().map(|i| word(start + i)).collect()
        };
        for (xs, ys) in hunks(&pairs, (old.len(), new.len())) {
            let xs: Vec<usize> = xs.filter(|i| !self.old.is_mark(old.start + i)).collect();
            let ys: Vec<usize> = ys.filter(|j| !self.new.is_mark(new.start + j)).collect();
            let within = align(&words(0, old.start, &xs), &words(1, new.start, &ys));
            pairs.extend(within.into_iter().map(|(i, j)| (xs[i], ys[j])));
        }
        pairs.sort_unstable();
        pairs
    }

    fn link_moved_words(&mut self, stretches: &[(Range<usize>, Range<usize>)]) {
        let has = |index: usize, test: fn(&Side, usize) -> bool| {
            let side = self.side(index);
            stretches
                .iter()
                .flat_map(|s| if index == 0 { s.0.clone() } else { s.1.clone() })
                .any(|node| side.is_free(node) && test(side, node))
        };
        let [old_words, new_words] =
            [0, 1].map(|index| has(index, |side, node| side.is_word(node)));
        if !(old_words || new_words) || !(0..2).all(|index| has(index, |_, _| true)) {
            return;
        }
        let mut budgets = [MOST_FLAT_WORDS; 2];
        let mut flats: [Vec<Flat>; 2] = Default::default();
        for (old, new) in stretches {
            let (a, b) = (
                flatten(&mut self.old, old.clone(), &mut budgets[0]),
                flatten(&mut self.new, new.clone(), &mut budgets[1]),
            );
            self.link_tagged(&a, &b);
            flats[0].push(a);
            flats[1].push(b);
        }
        self.link_passages(&flats);
    }

    /// Words that a new element was put around, or an old one taken from.
    fn link_tagged(&mut self, old: &[usize], new: &[usize]) {
        let direct = |index: usize, words: &[usize]| {
            words
                .iter()
                .filter(|&&word| is_direct(self.side(index), word))
                .count()
        };
        let counts = [direct(0, old), direct(1, new)];
        if counts == [0, 0] || counts == [old.len(), new.len()] {
            return;
        }
        let stems = |index: usize, words: &[usize]| {
            words
                .iter()
                .map(|&word| stem(self.side(index), word))
                .collect::<Vec<_>>()
        };
        let pairs: Vec<(usize, usize)> = common(&stems(0, old), &stems(1, new))
            .into_iter()
            .map(|(i, j)| (old[i], new[j]))
            .collect();
        let homes = |&(a, b): &(usize, usize)| (self.old.parent(a), self.new.parent(b));
        let mut accepted = Vec::new();
        for group in pairs.chunk_by(|x, y| homes(x) == homes(y)) {
            let (a, b) = group[0];
            let mostly = |side: &Side, word: usize| {
                2 * group.len()
                    >= side
                        .children(side.parent(word))
                        .filter(|&c| side.is_word(c))
                        .count()
            };
            match (is_direct(&self.old, a), is_direct(&self.new, b)) {
                (true, false) if mostly(&self.new, b) => accepted.extend(group),
                (false, true) if mostly(&self.old, a) => accepted.extend(group),
                _ => {}
            }
        }
        accepted.into_iter().for_each(|(a, b)| self.link(a, b));
    }

    /// Passages that went elsewhere whole, as when a paragraph is split or two are joined.
    fn link_passages(&mut self, flats: &[Vec<Flat>; 2]) {
        let hashes = [0, 1].map(|index| {
            let each = |flat: &Flat| {
                flat.iter()
                    .map(|&word| self.side(index).hash(word))
                    .collect::<Vec<_>>()
            };
            flats[index].iter().map(each).collect::<Vec<_>>()
        });
        let shingle = |words: &[u64]| words.iter().take(SHINGLE).copied().fold(0, chain);
        let starts = |len: usize| 0..len.saturating_sub(SHINGLE - 1).max(len.min(1));
        let mut found: HashMap<u64, Option<(usize, usize)>> = HashMap::default();
        for (flat, words) in hashes[1].iter().enumerate() {
            for at in starts(words.len()) {
                found
                    .entry(shingle(&words[at..]))
                    .and_modify(|place| *place = None)
                    .or_insert(Some((flat, at)));
            }
        }
        for (stretch, (old, words)) in flats[0].iter().zip(&hashes[0]).enumerate() {
            let mut done = 0;
            for i in starts(words.len()) {
                let Some(&Some((flat, j))) = found.get(&shingle(&words[i..])).filter(|_| i >= done)
                else {
                    continue;
                };
                let (new, theirs) = (&flats[1][flat], &hashes[1][flat]);
                let agree = |&(x, y): &(usize, usize)| {
                    words[x] == theirs[y] && self.old.is_free(old[x]) && self.new.is_free(new[y])
                };
                let back = (done..i).rev().zip((0..j).rev()).take_while(agree).count();
                let forth = (i..old.len()).zip(j..new.len()).take_while(agree).count();
                let kept = self.whole_blocks(&old[i - back..i + forth], &new[j - back..j + forth]);
                if !kept.contains(&back) {
                    continue;
                }
                let (back, forth) = (back - kept.start, kept.end - back);
                let (a, b) = (&old[i - back..i + forth], &new[j - back..j + forth]);
                done = i + forth;
                let is_all_that_changed = (a.len(), b.len()) == (old.len(), new.len())
                    && (a.len() >= SHINGLE || self.is_rare_and_formattable(a, b));
                // Words that a rewrite has in common with what it replaces were judged to be chance.
                let is_in_place =
                    || stretch == flat && is_direct(&self.old, a[0]) && is_direct(&self.new, b[0]);
                if !is_in_place() && self.is_moved_passage(a, b, is_all_that_changed) {
                    a.iter().zip(b).for_each(|(&a, &b)| self.link(a, b));
                }
            }
        }
    }

    /// A moved passage without the few words that it has of the blocks around it. A record that is
    /// sorted to another place does not take along the last line of the one before, which all have.
    /// Nor has a line moved that is gone from one record and new in another.
    fn whole_blocks(&self, old: &[usize], new: &[usize]) -> Range<usize> {
        let is_edge = |side: &Side, words: &[usize], at: usize| {
            let word = words.get(at).copied().unwrap_or(words[words.len() - 1] + 1);
            side.is_block_edge(word)
        };
        if old.is_empty() || !self.old.has_blocks(self.old.parent(old[0])) {
            return 0..old.len();
        }
        let mut edges = (0..=old.len())
            .filter(|&at| is_edge(&self.old, old, at) && is_edge(&self.new, new, at));
        let first = edges.next().unwrap_or(0);
        let last = edges.next_back().unwrap_or(first);
        let is_own = |part: &[usize]| {
            !part.is_empty() && !self.old.recurs(part[0]..part[part.len() - 1] + 1)
        };
        let start = if is_own(&old[..first]) { 0 } else { first };
        let end = if is_own(&old[last..]) {
            old.len()
        } else {
            last
        };
        start..if is_own(&old[start..end]) { end } else { start }
    }

    /// Whether a word or two are in each text only once, in a file with marks. If they were taken to be
    /// retyped, another person's edit of them would be listed, but a format would be lost unseen.
    fn is_rare_and_formattable(&self, old: &[usize], new: &[usize]) -> bool {
        let is_once = |side: &Side, words: &[usize]| {
            let place = side.token(words[0]).start()..side.token(words[words.len() - 1]).end();
            let text = side.outline().text.as_bytes();
            memchr::memmem::find_iter(text, &text[place])
                .nth(1)
                .is_none()
        };
        !self.old.digests.rules.marks.is_empty()
            && is_once(&self.old, old)
            && is_once(&self.new, new)
    }

    fn is_moved_passage(&self, old: &[usize], new: &[usize], is_all_that_changed: bool) -> bool {
        let (from, to) = (self.old.parent(old[0]), self.new.parent(new[0]));
        let fills = |side: &Side, parent: usize| {
            side.is_free(parent)
                && side.children(parent).filter(|&c| !side.is_mark(c)).count() == old.len()
        };
        let are_siblings = self.old.partner(self.old.parent(from)) == Some(self.new.parent(to))
            && self.old.name(from) == self.new.name(to);
        let said = old
            .iter()
            .filter(|&&word| self.old.body(word).contains(char::is_alphanumeric));
        let has_words = old.iter().any(|&word| !is_number(self.old.body(word)));
        let is_whole = |side: &Side, words: &[usize]| {
            let (first, next) = (words[0], words[words.len() - 1] + 1);
            let siblings = side.children(side.parent(first));
            starts_sentence(side, first)
                && (next == siblings.end
                    || (siblings.contains(&next) && starts_sentence(side, next)))
        };
        let is_whole_lines = self.old.partner(from) == Some(to)
            && is_whole(&self.old, old)
            && is_whole(&self.new, new);
        let is_split_or_join = are_siblings && (fills(&self.old, from) || fills(&self.new, to));
        (is_direct(&self.old, old[0]) || is_direct(&self.new, new[0]))
            && (is_split_or_join
                || (has_words
                    && (said.count() >= TELLING_WORDS || is_all_that_changed || is_whole_lines)))
    }

    /// Makes one passage of what was mostly rewritten.
    fn join_rewrites(&mut self, o: usize, n: usize) {
        let (old, new) = (self.old.children(o), self.new.children(n));
        let count = |side: &Side, nodes: Range<usize>, free: bool| {
            nodes
                .filter(|&c| side.is_word(c) && side.is_free(c) == free)
                .count()
        };
        let (gone, kept, fresh) = (
            count(&self.old, old.clone(), true),
            count(&self.old, old.clone(), false),
            count(&self.new, new.clone(), true),
        );
        if gone == 0 || fresh == 0 {
            return;
        }
        let unlink_words = |matching: &mut Self, nodes: Range<usize>| {
            let staying = |&c: &usize| {
                matching.old.is_word(c)
                    && matching.old.nodes[c].stays
                    && !matching.old.nodes[c].pinned
            };
            nodes
                .filter(staying)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|word| matching.unlink(word));
        };
        if gone > kept && fresh > kept && !old.clone().any(|c| self.old.nodes[c].pinned) {
            unlink_words(self, old.clone());
        }
        let rewritten = |matching: &Self, (a, b): &(Range<usize>, Range<usize>)| {
            count(&matching.old, a.clone(), true).min(count(&matching.new, b.clone(), true))
        };
        for pair in self.hunks(old.clone(), new.clone()).windows(2) {
            let between = pair[0].0.end..pair[1].0.start;
            let size = |(a, b): &(Range<usize>, Range<usize>)| {
                count(&self.old, a.clone(), true).max(count(&self.new, b.clone(), true))
            };
            let is_between_rewrites = pair
                .iter()
                .all(|hunk| rewritten(self, hunk) > 0 && size(hunk) > between.len());
            if between.len() <= CHANCE_WORDS
                && is_between_rewrites
                && between.clone().all(|c| self.old.is_word(c))
            {
                unlink_words(self, between);
            }
        }
    }

    /// Makes one change of a word that replaces a word, unless it is all the text.
    fn link_replaced_words(&mut self, o: usize, n: usize) {
        let (old, new) = (self.old.children(o), self.new.children(n));
        let is_one_word = |side: &Side, nodes: &Range<usize>| {
            nodes.len() == 1 && side.is_word(nodes.start) && side.is_free(nodes.start)
        };
        if old.len() + new.len() > 2 {
            for (a, b) in self.hunks(old, new) {
                if is_one_word(&self.old, &a) && is_one_word(&self.new, &b) {
                    self.stay(a.start, b.start);
                }
            }
        }
    }
}
