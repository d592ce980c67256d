//! Whether a new file is an old one under another name, judged by what is rare in it.
//!
//! Two letters of one edition share a long header and most of their tags. If one is deleted and the
//! other added, a colleague's edit of the first must not land in the second.

use foldhash::HashMap;

use crate::formats::Package;
use crate::syntax::{Digests, Kind, Mode, Outline, Rules, chain, hash};

/// How many hashes stand for a text.
const SKETCH: usize = 64;
/// How much of a text is searched for what is usual and what is its own.
const FIRST_BYTES: usize = 256 * 1024;
/// Fewer hashes than this show nothing either way.
const LEAST_EVIDENCE: usize = 3;

/// The lowest of many hashes, from which their overlap with others can be estimated.
#[derive(Default)]
struct Sketch(Vec<u64>);

impl FromIterator<u64> for Sketch {
    fn from_iter<I: IntoIterator<Item = u64>>(hashes: I) -> Sketch {
        let mut lowest = Vec::<u64>::new();
        for hash in hashes {
            if lowest.get(SKETCH - 1).is_none_or(|&highest| hash < highest)
                && let Err(at) = lowest.binary_search(&hash)
            {
                lowest.insert(at, hash);
                lowest.truncate(SKETCH);
            }
        }
        Sketch(lowest)
    }
}

impl Sketch {
    /// How many hashes the two share, and how many each has in the range that both cover.
    fn overlap(&self, other: &Sketch) -> (usize, [usize; 2]) {
        let highest = [self, other]
            .into_iter()
            .filter_map(|sketch| sketch.0.get(SKETCH - 1));
        let limit = highest.min().copied().unwrap_or(u64::MAX);
        let shared = self
            .0
            .iter()
            .filter(|hash| other.0.binary_search(hash).is_ok());
        (
            shared.count(),
            [self, other].map(|sketch| sketch.0.partition_point(|&hash| hash <= limit)),
        )
    }

    /// Whether less than `percent` of the smaller one is in the other.
    fn is_unlike(&self, other: &Sketch, percent: usize) -> bool {
        let (shared, [a, b]) = self.overlap(other);
        a.min(b) >= LEAST_EVIDENCE && 100 * shared < percent * a.min(b)
    }
}

fn words(text: &str) -> impl Iterator<Item = u64> {
    let words = text.split(|c: char| !c.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(|word| hash(0, word))
}

/// A hash for each word, of it and the `N` before it.
fn runs<const N: usize>(words: impl Iterator<Item = u64>) -> impl Iterator<Item = u64> {
    words.scan([0; N], |last, word| {
        let run = last.iter().copied().fold(word, chain);
        last.rotate_left(1);
        last[N - 1] = word;
        Some(run)
    })
}

fn start(text: &str) -> &str {
    &text[..text.floor_char_boundary(FIRST_BYTES)]
}

/// In how many of some files of the project each word is.
#[derive(Default)]
pub(super) struct Usage(HashMap<u64, usize>);

impl Usage {
    pub fn count(&mut self, text: &str) {
        let mut words: Vec<u64> = words(start(text)).collect();
        words.sort_unstable();
        words.dedup();
        words
            .into_iter()
            .for_each(|word| *self.0.entry(word).or_default() += 1);
    }
}

/// What a text is recognised by.
pub(super) struct Fingerprint {
    /// Its runs of three words, markup included.
    all: Sketch,
    /// The words that at most one of the other files has.
    rare: Sketch,
    /// The pairs of words in the text after the header, if it is XML that has one.
    body: Sketch,
    root_key: Option<u64>,
}

impl Fingerprint {
    pub fn of(text: &str, is_xml: bool, usage: &Usage) -> Fingerprint {
        let is_rare = |word: &u64| usage.0.get(word).is_none_or(|&files| files < 2);
        let mut fingerprint = Fingerprint {
            all: runs::<2>(words(text)).collect(),
            rare: words(start(text)).filter(is_rare).collect(),
            body: Sketch::default(),
            root_key: None,
        };
        let (outline, rules) = (
            Outline::of(if is_xml { text } else { "" }),
            Rules::default(),
        );
        if let Some(typed) = Package::substance(text).filter(|_| is_xml) {
            fingerprint.body = runs::<1>(typed.into_iter().flat_map(words)).collect();
        } else if let Some(root) = outline
            .top(Mode::Content)
            .find(|top| top.kind == Kind::Element)
        {
            fingerprint.root_key = Digests::new(&outline, &rules).key(root);
            let children = outline.children(root, &outline.shape(root));
            let mut elements = children.filter(|child| child.kind == Kind::Element);
            if let Some((header, next)) = elements.next().zip(elements.next())
                && outline.name(header) != outline.name(next)
            {
                let pieces = start(outline.slice(header.end()..root.end())).split('<');
                let texts = pieces.filter_map(|piece| Some(piece.split_once('>')?.1));
                fingerprint.body = runs::<1>(texts.flat_map(words)).collect();
            }
        }
        fingerprint
    }

    /// Hashes that a text which resembles it is likely to have too.
    pub fn hashes(&self) -> &[u64] {
        &self.all.0
    }

    /// How alike two texts are in percent, if they are alike enough to be one file. The body is
    /// asked as well as the rare words, since a project may have no other file to show what is usual.
    pub fn resemblance(&self, other: &Fingerprint) -> Option<usize> {
        let (shared, [a, b]) = self.all.overlap(&other.all);
        let likeness = (200 * shared).checked_div(a + b)?;
        let is_rekeyed = self
            .root_key
            .zip(other.root_key)
            .is_some_and(|(a, b)| a != b);
        let is_other = self
            .rare
            .is_unlike(&other.rare, if is_rekeyed { 70 } else { 45 })
            || self.body.is_unlike(&other.body, 30);
        (likeness >= 50 && !is_other).then_some(likeness)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: &str = "<teiHeader><title>Letters of the mill</title><licence>Free to share and adapt \
        with credit to the archive of the lower valley</licence><editor>The mill society and its \
        friends</editor></teiHeader>";
    const FIRST: &str = "Dear Ann, the river froze on Monday and the wheel stands still.";
    const SECOND: &str = "Sir, your flour was sent by cart; payment is due at Easter.";

    fn is_renamed(old: &str, new: &str, others: &[String], is_xml: bool) -> bool {
        let mut usage = Usage::default();
        others
            .iter()
            .map(String::as_str)
            .chain([old])
            .for_each(|text| usage.count(text));
        let [old, new] = [old, new].map(|text| Fingerprint::of(text, is_xml, &usage));
        old.resemblance(&new).is_some()
    }

    #[test]
    fn a_shared_header_makes_no_rename() {
        let letter = |body: &str| format!("<TEI>{HEADER}<text><p>{body}</p></text></TEI>");
        assert!(!is_renamed(&letter(FIRST), &letter(SECOND), &[], true));
        let edited = FIRST.replace("Monday", "Friday") + " Come soon.";
        assert!(is_renamed(&letter(FIRST), &letter(&edited), &[], true));
        assert!(is_renamed(
            &letter(FIRST),
            &letter(&edited),
            &[letter(SECOND)],
            true
        ));
    }

    #[test]
    fn other_files_show_what_is_boilerplate() {
        let note = |body: &str| format!("{body}\n{HEADER}");
        assert!(!is_renamed(
            &note(FIRST),
            &note(SECOND),
            &[note("Gone fishing.")],
            false
        ));
    }
}
