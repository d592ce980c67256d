//! The hashes in births, as what they differ in from a guess.
//!
//! Hashes do not compress. But these are hashes of the source that the edge was added with, and the
//! facts still hold most of that, so it is put together and hashed again. Children go before their
//! parent, which is guessed with their true hashes: a value that was replaced costs one hash however
//! deep it lies, and only what has lost a child outright costs another. That takes nearly as long as
//! opening the edges did, so a large document makes do with the hashes of words and attributes and
//! the sketches of children.

use std::ops::Range;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::birth_text::{BirthText, rules_of, token_of};
use super::columns::{Column, Reader, Writer};
use crate::crdt::{Edge, Id, Pieces, Run, Span};
use crate::syntax::{Digests, Kind, Mode, Outline, Rules, Token, canonical, hash};
use crate::view::{Birth, Node};

/// What differs from its guess, one bit each.
const HASH: u64 = 1;
/// The hash, which is that of the same attribute with another number.
const NUMBER: u64 = 2;
const KEY: u64 = 4;
const FIRST_VALUE: u64 = 8;
const SKETCH: u64 = 16;
const TITLE: u64 = 32;
/// The sketch, which is out of order or too long, and so is written out.
const ODD_SKETCH: u64 = 64;

/// How many entries are offered for a sketch. With those that it adds, each has a bit in a `u64`.
const OFFERED: usize = 48;
/// How many numbers a writer hashes for one frame, to find those that attributes once had.
const MOST_NUMBERS: u64 = 32_000;

type Sketch = SmallVec<u16, { Birth::SKETCH }>;

/// The parts of a birth that are worked out from its text. Those that it lacks are 0 or empty.
#[derive(Default)]
pub(super) struct Hashes {
    hash: u64,
    key: u64,
    first_value: u64,
    /// In a guess, all the entries that it may have.
    sketch: Sketch,
    title: String,
}

impl Hashes {
    fn of(birth: &Birth) -> Hashes {
        let (key, first_value) = match birth.identity.traits() {
            Some(traits) => (traits.key, traits.first_value),
            None => (birth.identity.short_key().map(u64::from), None),
        };
        Hashes {
            hash: birth.hash,
            key: key.unwrap_or(0),
            first_value: first_value.unwrap_or(0),
            sketch: birth.sketch.clone(),
            title: birth.title.as_deref().unwrap_or("").to_owned(),
        }
    }

    /// Fills in those parts that the birth has.
    pub fn complete(self, birth: &mut Birth) {
        birth.identity.set_hashes(self.key, self.first_value);
        (birth.hash, birth.sketch) = (self.hash, self.sketch);
        if let Some(title) = &mut birth.title {
            *title = self.title.into();
        }
    }

    /// What unpacking would make of `token`, for a birth of this nature.
    fn of_token(digests: &Digests, token: Token, birth: &Birth) -> Hashes {
        let (outline, hash) = (digests.outline, digests.hash(token, Mode::Content));
        let values: Vec<u64> = if sketches_words(birth) {
            let children = outline.children(token, &outline.shape(token)).take(256);
            let words = children.filter(|child| child.kind == Kind::Word);
            words.map(|it| digests.hash(it, Mode::Content)).collect()
        } else if token.kind == Kind::Element {
            let fields = digests.fields(token).into_iter();
            fields.map(|(_, value)| value).collect()
        } else {
            Vec::new()
        };
        let traits = birth.identity.traits();
        let key = birth.identity.short_key();
        let key = key.map_or(0, |_| digests.key(token).unwrap_or(hash));
        let first_value = traits.and_then(|traits| traits.first_value);
        Hashes {
            hash,
            key: traits.map_or(u64::from(key as u32), |_| key),
            first_value: first_value.and(values.first().copied()).unwrap_or(0),
            sketch: values.into_iter().map(sketched).collect(),
            title: (birth.title.as_ref()).map_or_default(|_| digests.title(token)),
        }
    }
}

fn sketched(value: u64) -> u16 {
    (value >> 48) as u16
}

/// Whether its sketch is of its own words, and not of the values at any depth in it.
fn sketches_words(birth: &Birth) -> bool {
    birth.prose && (birth.leaf || birth.identity.short_key().is_none())
}

fn attribute_hash(name: &str, value: &str) -> u64 {
    hash(hash(2, name), &canonical(value))
}

/// One birth, and what is expected of it.
struct Guess<'e> {
    /// The index of its edge.
    index: usize,
    birth: &'e Birth,
    token: (Kind, &'e str),
    hashes: Hashes,
}

impl Guess<'_> {
    /// The name and value of an attribute.
    fn attribute(&self) -> Option<(&str, &str)> {
        let (kind, text) = self.token;
        text.split_once('=').filter(|_| kind == Kind::Attribute)
    }
}

/// A birth's hash and sketch, from which its parent's are guessed.
type Truth = (u64, Sketch);

/// Makes a guess for each birth, and has `settle` give the truth. Of the hashes in the `pieces` it
/// reads only whether they are there.
fn each_guess(
    pieces: &Pieces<Node>,
    predicts: bool,
    mut settle: impl FnMut(Guess) -> Option<Truth>,
) -> Option<()> {
    // Out of order, the same runs could be put together again for every edge.
    let predicts = predicts && pieces.edges.is_sorted_by_key(|&(id, _)| id);
    let rules = predicts.then(|| rules_of(&pieces.runs));
    let mut done = 0;
    while let Some(&(first, top)) = pieces.edges.get(done) {
        // The hash of a longer one is of its bytes, white space and all.
        let birth = top.birth.as_deref();
        let birth = birth.filter(|birth| birth.len as usize <= Run::<Node>::MAX_LEN);
        let len = birth.map_or(0, |birth| birth.len.into());
        let span = Span { first, len };
        let rest = pieces.edges[done + 1..].iter();
        let inside = rest.take_while(|(id, _)| span.contains(*id)).count();
        let edges = &pieces.edges[done..=done + inside];
        let is_container = birth.is_some_and(|it| token_of(top, it).0.inner_mode().is_some());
        let text = (rules.as_ref().filter(|_| is_container))
            .and_then(|rules| Some((BirthText::of(edges, runs_in(span, &pieces.runs))?, rules)));
        guess_subtree(done, edges, text, &mut settle)?;
        done += edges.len();
    }
    Some(())
}

/// Goes from the last of the `edges` back to the first, which holds the others and has the index `top`.
fn guess_subtree(
    top: usize,
    edges: &[(Id, &Edge<Node>)],
    text: Option<(BirthText, &Rules)>,
    settle: &mut impl FnMut(Guess) -> Option<Truth>,
) -> Option<()> {
    let outline = text.as_ref().map(|(it, _)| Outline::of(&it.text));
    let mut digests = (outline.as_ref().zip(text.as_ref()))
        .map(|(outline, (_, rules))| Digests::new(outline, rules));
    // The entries that the children so far have for their parents' sketches.
    let mut inherited: Vec<(Id, u16)> = Vec::new();
    for (index, &(id, edge)) in edges.iter().enumerate().rev() {
        let Some(birth) = &edge.birth else { continue };
        let (token, is_of_values) = (token_of(edge, birth), !sketches_words(birth));
        let range = text.as_ref().and_then(|(it, _)| it.ranges[index].clone());
        let mut hashes = guess(token, birth, digests.as_ref().zip(range.clone()));
        let end = id.plus(birth.len.into());
        while let Some((_, entry)) = inherited.pop_if(|(child, _)| *child < end) {
            if is_of_values {
                hashes.sketch.push(entry);
            }
        }
        hashes.sketch.sort_unstable();
        hashes.sketch.dedup();
        hashes.sketch.truncate(OFFERED);
        let (hash, sketch) = settle(Guess {
            index: top + index,
            birth,
            token,
            hashes,
        })?;
        if index > 0 && is_of_values {
            inherited.extend(sketch.into_iter().map(|entry| (id, entry)));
        }
        if let Some((digests, range)) = digests.as_mut().zip(range) {
            digests.assume(range.start, hash);
        }
    }
    Some(())
}

fn runs_in<'r, 't>(span: Span, runs: &'r [(Id, &'t Run<Node>)]) -> &'r [(Id, &'t Run<Node>)] {
    let rest = &runs[runs.partition_point(|&(first, _)| first < span.first)..];
    &rest[..rest.partition_point(|&(first, _)| first < span.end())]
}

fn guess(
    (kind, text): (Kind, &str),
    birth: &Birth,
    source: Option<(&Digests, Range<usize>)>,
) -> Hashes {
    let hash = match (kind, text.split_once('=')) {
        (Kind::Word, _) => hash(0, &canonical(text)),
        (Kind::Attribute, Some((name, value))) => attribute_hash(name, value),
        _ => {
            let hashes = source.and_then(|(digests, range)| {
                let token = digests.outline.tokens(range, Mode::Content).next()?;
                (token.kind == kind).then(|| Hashes::of_token(digests, token, birth))
            });
            return hashes.unwrap_or_default();
        }
    };
    Hashes {
        hash,
        ..Hashes::default()
    }
}

/// Finds the number that an attribute was born with by trying all of its length. Line numbers,
/// counts and coordinates change more than anything else, and are far shorter than their hashes.
#[derive(Default)]
struct Numbers {
    /// By the attribute's name and the count of digits.
    tables: HashMap<(String, u32), HashMap<u64, u64>>,
    tried: u64,
}

impl Numbers {
    fn find(&mut self, guess: &Guess) -> Option<u64> {
        let (name, value) = guess.attribute()?;
        value.parse::<u64>().ok()?;
        let digits = guess.birth.len.checked_sub(name.len() as u32 + 3)?;
        let end = 10u64.checked_pow(digits)?;
        let kind = (name.to_owned(), digits);
        if !self.tables.contains_key(&kind) && end <= MOST_NUMBERS - self.tried {
            self.tried += end;
            let hashed = (0..end).map(|number| (attribute_hash(name, &number.to_string()), number));
            self.tables.insert(kind.clone(), hashed.collect());
        }
        self.tables.get(&kind)?.get(&guess.birth.hash).copied()
    }
}

pub(super) fn encode(pieces: &Pieces<Node>, predicts: bool, out: &mut Writer) {
    out.value(Column::Miss, &predicts);
    let (mut numbers, mut last_number) = (Numbers::default(), 0);
    each_guess(pieces, predicts, |guess| {
        let (own, guessed) = (Hashes::of(guess.birth), &guess.hashes);
        let is_missed = own.hash != guessed.hash;
        let number = (is_missed && predicts)
            .then(|| numbers.find(&guess))
            .flatten();
        let is_odd = own.sketch.len() > Birth::SKETCH || !own.sketch.is_sorted_by(|a, b| a < b);
        let offered = offered(&guessed.sketch, own.first_value);
        let lowest = &offered[..offered.len().min(Birth::SKETCH)];
        let misses = [
            (HASH, is_missed && number.is_none()),
            (NUMBER, number.is_some()),
            (KEY, own.key != guessed.key),
            (FIRST_VALUE, own.first_value != guessed.first_value),
            (SKETCH, !is_odd && *own.sketch != *lowest),
            (TITLE, own.title != guessed.title),
            (ODD_SKETCH, is_odd),
        ];
        let misses = misses.into_iter().filter(|&(_, differs)| differs);
        out.number(Column::Miss, misses.clone().map(|(part, _)| part).sum());
        for (part, _) in misses {
            match part {
                HASH => out.bytes(Column::Hash, &own.hash.to_le_bytes()),
                NUMBER => {
                    let from = std::mem::replace(&mut last_number, number?);
                    out.distance(Column::Length, from, last_number);
                }
                KEY => out.bytes(Column::Hash, &own.key.to_le_bytes()),
                FIRST_VALUE => out.bytes(Column::Hash, &own.first_value.to_le_bytes()),
                SKETCH => encode_sketch(&own.sketch, offered.clone(), out),
                TITLE => out.text(Column::Text, &own.title),
                _ => out.value(Column::Other, &own.sketch),
            }
        }
        Some((own.hash, own.sketch))
    });
}

/// The guessed entries, and that of the first value once it is known.
fn offered(guessed: &Sketch, first_value: u64) -> Sketch {
    let mut entries = guessed.clone();
    if first_value != 0
        && let Err(at) = entries.binary_search(&sketched(first_value))
    {
        entries.insert(at, sketched(first_value));
    }
    entries
}

/// The entries that are not offered, and then which of all to pass over, one bit each.
fn encode_sketch(sketch: &[u16], mut offered: Sketch, out: &mut Writer) {
    let others: Sketch = (sketch.iter().copied())
        .filter(|entry| !offered.contains(entry))
        .collect();
    out.number(Column::Miss, others.len() as u64);
    for entry in others {
        out.bytes(Column::Sketch, &entry.to_le_bytes());
        offered.push(entry);
    }
    offered.sort_unstable();
    let limit = sketch.get(Birth::SKETCH - 1).unwrap_or(&u16::MAX);
    let passed = offered.iter().rfold(0, |passed, entry| {
        passed << 1 | u64::from(entry <= limit && !sketch.contains(entry))
    });
    out.number(Column::Length, passed);
}

fn decode_sketch(offered: &mut Sketch, from: &mut Reader) -> Option<()> {
    for _ in 0..from.number(Column::Miss)? {
        offered.push(u16::from_le_bytes(from.bytes(Column::Sketch)?));
    }
    offered.sort_unstable();
    let mut passed = from.number(Column::Length)?;
    offered.retain(|_| {
        let is_kept = passed & 1 == 0;
        passed >>= 1;
        is_kept
    });
    Some(())
}

/// The hashes that each edge's birth lacks so far.
pub(super) fn decode(pieces: &Pieces<Node>, from: &mut Reader) -> Option<Vec<Hashes>> {
    let mut all = Vec::new();
    all.resize_with(pieces.edges.len(), Hashes::default);
    let mut last_number = 0;
    each_guess(pieces, from.value(Column::Miss)?, |mut guess| {
        let misses = from.number(Column::Miss)?;
        let mut own = std::mem::take(&mut guess.hashes);
        if misses & NUMBER != 0 {
            last_number = from.distance(Column::Length, last_number)?;
            own.hash = attribute_hash(guess.attribute()?.0, &last_number.to_string());
        }
        for (part, hash) in [
            (HASH, &mut own.hash),
            (KEY, &mut own.key),
            (FIRST_VALUE, &mut own.first_value),
        ] {
            if misses & part != 0 {
                *hash = u64::from_le_bytes(from.bytes(Column::Hash)?);
            }
        }
        let mut entries = offered(&own.sketch, own.first_value);
        if misses & SKETCH != 0 {
            decode_sketch(&mut entries, from)?;
        }
        own.sketch = entries.into_iter().take(Birth::SKETCH).collect();
        if misses & TITLE != 0 {
            own.title = from.text(Column::Text)?.to_owned();
        }
        if misses & ODD_SKETCH != 0 {
            own.sketch = from.value(Column::Other)?;
        }
        let truth = (own.hash, own.sketch.clone());
        all[guess.index] = own;
        Some(truth)
    })?;
    Some(all)
}
