//! Births in columns, as what they differ in from a guess.
//!
//! A birth is mostly hashes, which do not compress. But they are hashes of the source that the edge
//! was added with, and the facts still hold most of that. So the source is put together again, with
//! spaces for what has gone, and unpacked: a record that was only moved or added to gets its whole
//! birth right, and one that lost a word all but its hash. That takes as long as opening the edges
//! did, so a large document makes do with a poorer guess: a word's own hash, or the sketch of the
//! edge around it.

use std::collections::BTreeMap;

use super::columns::{Column, Reader, Writer};
use crate::crdt::{Cut, Edge, Fact, Id, Key, Label, Piece, Pieces, Position, Run, Span};
use crate::syntax::{Kind, Mode, canonical, hash};
use crate::view::{Birth, Node, Origin, Part};

/// The fields in which a birth differs from its guess, one bit each.
const HASH: u64 = 1;
const SKETCH: u64 = 2;
const IDENTITY: u64 = 4;
const NATURE: u64 = 8;
const TITLE: u64 = 16;
const SEEN: u64 = 32;

/// Hands out the guess for each birth in turn.
struct Guesses {
    unpacked: BTreeMap<Id, Box<Birth>>,
    /// The last birth: its ids and its sketch.
    last: Option<(Span, Birth)>,
}

impl Guesses {
    fn new(pieces: &Pieces<Node>, predicts: bool) -> Guesses {
        let mut unpacked = BTreeMap::new();
        let mut edges = if predicts { &pieces.edges[..] } else { &[] };
        while let Some(&(first, top)) = edges.first() {
            let len = top.birth.as_ref().map_or(1, |birth| birth.len);
            let span = Span {
                first,
                len: len.into(),
            };
            let is_short = span.len <= Run::<Node>::MAX_LEN as u64;
            let inside = edges[1..].partition_point(|&(id, _)| is_short && span.contains(id));
            let (subtree, rest) = edges.split_at(1 + inside);
            if is_short && let Some(run) = born_run(span, subtree, &pieces.runs) {
                let mut cuts: Vec<Cut> = subtree.iter().map(|&(id, _)| Cut::open(id)).collect();
                cuts.sort_unstable();
                for piece in Node::unpack(run, &cuts) {
                    if let Piece::Edge(id, edge) = piece {
                        unpacked.extend(edge.birth.map(|birth| (id, birth)));
                    }
                }
            }
            edges = rest;
        }
        Guesses {
            unpacked,
            last: None,
        }
    }

    fn next(&mut self, id: Id, word: Option<&str>, len: u32) -> Birth {
        let around = self.last.take().filter(|(span, _)| span.contains(id));
        match (self.unpacked.remove(&id), word) {
            (Some(birth), _) => Birth { len, ..*birth },
            (None, Some(word)) => Birth {
                len,
                hash: hash(0, &canonical(word)),
                leaf: true,
                ..Birth::default()
            },
            (None, None) => Birth {
                len,
                sketch: around.map(|(_, birth)| birth.sketch).unwrap_or_default(),
                ..Birth::default()
            },
        }
    }

    fn note(&mut self, first: Id, birth: &Birth) {
        let span = Span {
            first,
            len: birth.len.into(),
        };
        self.last = Some((
            span,
            Birth {
                sketch: birth.sketch.clone(),
                ..Birth::default()
            },
        ));
    }
}

/// The label and a part of the layout that an edge was born with, if it still has them.
fn born_token(id: Id, edge: &Edge<Node>) -> Option<(Kind, &str)> {
    let label = &edge.labels.iter().find(|fact| fact.id == id)?.value;
    Some((label.kind()?, label.text()))
}

fn born_word(id: Id, labels: &[Fact<Node>]) -> Option<&str> {
    let label = &labels.iter().find(|fact| fact.id == id)?.value;
    (label.kind() == Some(Kind::Word)).then(|| label.text())
}

fn layout(edge: &Edge<Node>, part: Part) -> &str {
    edge.layout(part as u8).map_or("", |fact| &fact.value.text)
}

/// The run that the ids of `span` came in, as far as what is left of it tells.
fn born_run(
    span: Span,
    edges: &[(Id, &Edge<Node>)],
    runs: &[(Id, &Run<Node>)],
) -> Option<Run<Node>> {
    let from = runs.partition_point(|&(first, _)| first < span.first);
    let inside = &runs[from..][..runs[from..].partition_point(|&(first, _)| span.contains(first))];
    let mut source = vec![b' '; span.len as usize];
    let offset = |id: Id| id.counter.saturating_sub(span.first.counter) as usize;
    let mut write = |at: usize, parts: &[&str]| {
        let text = parts.concat();
        source
            .get_mut(at..)?
            .get_mut(..text.len())?
            .copy_from_slice(text.as_bytes());
        Some(())
    };
    // Where each start tag's attributes end.
    let mut heads: BTreeMap<Id, usize> = BTreeMap::new();
    for &(first, run) in inside {
        write(offset(first), &[&run.source])?;
        if run.origin.mode == Mode::Attributes {
            heads.insert(run.at.parent, offset(run.span().end()));
        }
    }
    for &(id, edge) in edges.iter().rev() {
        let (Some(birth), Some(label)) = (&edge.birth, edge.label()) else {
            continue;
        };
        let (start, end) = (offset(id), offset(id) + birth.len as usize);
        if label.value.kind() == Some(Kind::Attribute) {
            let head = heads.entry(edge.place()?.value.at.parent).or_default();
            *head = end.max(*head);
        }
        match born_token(id, edge) {
            Some((Kind::Element, name)) => {
                let head = heads.get(&id).copied().unwrap_or(start + 1 + name.len());
                write(start, &["<", name])?;
                match layout(edge, Part::Closing) {
                    Part::SELF_CLOSING => write(end.checked_sub(2)?, &["/>"])?,
                    _ => write(head, &[">"])
                        .and(write(end.checked_sub(name.len() + 3)?, &["</", name, ">"]))?,
                }
            }
            Some((Kind::Attribute, text)) => {
                let (name, value) = text.split_once('=')?;
                let quote = if value.contains('"') { "'" } else { "\"" };
                write(start, &[name, "=", quote, value, quote])?;
            }
            Some((kind, text)) => {
                let (open, close) = kind.brackets();
                write(start, &[open, text]).and(write(end.checked_sub(close.len())?, &[close]))?;
            }
            None => {}
        }
    }
    let neighbours = inside.iter().chain(runs[..from].iter().rev().take(8));
    let like = neighbours
        .map(|(_, run)| &run.origin)
        .find(|origin| origin.mode == Mode::Content)?;
    let origin = Origin {
        seen: None,
        wraps: None,
        ..like.clone()
    };
    let source = String::from_utf8(source).ok()?;
    Node::check_source(&source, &origin).ok()?;
    let place = &edges.first()?.1.place()?.value;
    let key: Key = place.left.as_deref().unwrap_or(&place.at).key.clone();
    let at = Position {
        parent: place.at.parent,
        key,
    };
    Some(Run {
        first: span.first,
        at,
        origin,
        source: source.into(),
        spacings: Vec::new(),
    })
}

pub(super) fn encode(pieces: &Pieces<Node>, predicts: bool, out: &mut Writer) {
    out.value(Column::Shape, &predicts);
    let mut guesses = Guesses::new(pieces, predicts);
    for &(id, edge) in &pieces.edges {
        let Some(birth) = &edge.birth else { continue };
        let Birth {
            hash,
            identity,
            len,
            sketch,
            leaf,
            prose,
            wraps,
            title,
            seen,
        } = &**birth;
        let guess = guesses.next(id, born_word(id, &edge.labels), *len);
        let differing = [
            (HASH, *hash != guess.hash),
            (SKETCH, *sketch != guess.sketch),
            (IDENTITY, *identity != guess.identity),
            (
                NATURE,
                (*leaf, *prose, *wraps) != (guess.leaf, guess.prose, guess.wraps),
            ),
            (TITLE, *title != guess.title),
            (SEEN, *seen != guess.seen),
        ];
        let fields: u64 = differing
            .iter()
            .map(|&(field, differs)| field * u64::from(differs))
            .sum();
        out.number(Column::Shape, fields);
        for (field, _) in differing.into_iter().filter(|&(_, differs)| differs) {
            match field {
                HASH => out.bytes(Column::Hash, &hash.to_le_bytes()),
                SKETCH => encode_sketch(sketch, &guess.sketch, out),
                IDENTITY => out.value(Column::Identity, identity),
                NATURE => out.value(Column::Shape, &(leaf, prose, wraps)),
                TITLE => out.value(Column::Text, title),
                _ => out.value(Column::Other, seen),
            }
        }
        guesses.note(id, birth);
    }
}

/// Which of the guess's entries it has, one bit each, and then its other entries.
fn encode_sketch(sketch: &[u16], guess: &[u16], out: &mut Writer) {
    let ascends = |entries: &[u16]| entries.is_sorted_by(|a, b| a < b);
    let guess = if ascends(sketch) && ascends(guess) {
        &guess[..guess.len().min(Birth::SKETCH)]
    } else {
        &[]
    };
    let kept = guess.iter().rfold(0, |kept, entry| {
        kept << 1 | u64::from(sketch.contains(entry))
    });
    let others = || sketch.iter().filter(|entry| !guess.contains(entry));
    out.number(Column::Length, kept);
    out.number(Column::Shape, others().count() as u64);
    others().for_each(|entry| out.bytes(Column::Sketch, &entry.to_le_bytes()));
}

/// Completes the births, of which only the lengths have been read.
pub(super) fn decode(
    edges: &mut [(Id, Box<Edge<Node>>)],
    runs: &[Run<Node>],
    from: &mut Reader,
) -> Option<()> {
    let pieces = Pieces {
        edges: edges.iter().map(|(id, edge)| (*id, &**edge)).collect(),
        runs: runs.iter().map(|run| (run.first, run)).collect(),
    };
    let mut guesses = Guesses::new(&pieces, from.value(Column::Shape)?);
    for (id, edge) in edges {
        let Some(birth) = edge.birth.as_deref_mut() else {
            continue;
        };
        *birth = guesses.next(*id, born_word(*id, &edge.labels), birth.len);
        let fields = from.number(Column::Shape)?;
        if fields & HASH != 0 {
            birth.hash = u64::from_le_bytes(from.bytes(Column::Hash)?);
        }
        if fields & SKETCH != 0 {
            let (kept, mut bit) = (from.number(Column::Length)?, 0u32..);
            birth.sketch.retain(|_| {
                bit.next()
                    .and_then(|bit| kept.checked_shr(bit))
                    .is_some_and(|rest| rest & 1 == 1)
            });
            for _ in 0..from.number(Column::Shape)? {
                birth
                    .sketch
                    .push(u16::from_le_bytes(from.bytes(Column::Sketch)?));
            }
            if kept != 0 {
                birth.sketch.sort_unstable();
            }
        }
        if fields & IDENTITY != 0 {
            birth.identity = from.value(Column::Identity)?;
        }
        if fields & NATURE != 0 {
            (birth.leaf, birth.prose, birth.wraps) = from.value(Column::Shape)?;
        }
        if fields & TITLE != 0 {
            birth.title = from.value(Column::Text)?;
        }
        if fields & SEEN != 0 {
            birth.seen = from.value(Column::Other)?;
        }
        guesses.note(*id, birth);
    }
    Some(())
}
