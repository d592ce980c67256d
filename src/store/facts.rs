//! A document's facts in columns.
//!
//! Edges and runs go in the order of their ids, which within one addition is the order of the text.
//! So most of what an opened edge holds follows from the pieces before it: it starts where the last
//! one ended, its parent is the edge that is still open, and it ends soon after its last child.
//! Passages and the hashes of births come afterwards, since all the pieces are needed to guess them.

use std::sync::Arc;

use smallvec::SmallVec;

use super::columns::{Column, Reader, Writer};
use super::positions::{Owner, Trail};
use super::{births, passages};
use crate::crdt::{Edge, Fact, Id, Layout, Piece, Pieces, Place, Position, Run};
use crate::view::{Birth, Document, Node, Origin, Seen};

/// What comes next: a run, an edge without or with a birth, the end of the last edge that has a
/// birth and is still open, the pieces of another site, or no more pieces.
const RUN: u64 = 0;
const EDGE: u64 = 1;
const BORN_EDGE: u64 = 2;
const CLOSE: u64 = 3;
const SITE: u64 = 4;
const END: u64 = 5;
/// How a label begins: as any node, as a passage, or as a token that is lasting or volatile.
const NODE: u64 = 0;
const PASSAGE: u64 = 1;
const TOKEN: u64 = 2;
const VOLATILE_TOKEN: u64 = 3;
/// How what an author had seen begins: as nothing, as the same as the last time, or with its length.
const UNSEEN: u64 = 0;
const SEEN_AGAIN: u64 = 1;
const SEEN: u64 = 2;
/// How many origins back an equal one is looked for.
const REACH: usize = 64;

/// An edge among whose ids the pieces are. Its length is written when they leave it.
struct Open {
    id: Id,
    /// Its index among the edges.
    index: usize,
    /// That of [`Column::Shape`] if its label tells its length.
    column: Column,
    children: Trail,
}

/// What the pieces so far let one expect of the next. Writer and reader keep it alike.
struct Expected {
    /// The first id that no piece has accounted for.
    id: Id,
    open: Vec<Open>,
    /// The positions of the pieces that are in no open edge, and those that edges were moved to.
    outermost: Trail,
    moves: Trail,
    /// Each without what its author had seen.
    origins: Vec<Origin>,
    seen: Seen,
}

impl Expected {
    fn new() -> Expected {
        Expected {
            id: Id::ROOT,
            open: Vec::new(),
            outermost: Trail::under(Id::ROOT),
            moves: Trail::under(Id::ROOT),
            origins: Vec::new(),
            seen: None,
        }
    }

    fn trail(&mut self, owner: Owner) -> &mut Trail {
        match self.open.last_mut() {
            _ if owner.fact != owner.piece => &mut self.moves,
            Some(parent) => &mut parent.children,
            None => &mut self.outermost,
        }
    }

    fn pass_edge(&mut self, id: Id, index: usize, edge: &Edge<Node>) {
        if edge.birth.is_none() {
            self.id = id.plus(1);
            return;
        }
        let label = edge.labels.first();
        let is_born = label.is_some_and(|fact| fact.id == id);
        self.id = id.plus(label.map_or(0, |fact| fact.value.text().len() as u64));
        self.open.push(Open {
            id,
            index,
            column: if is_born {
                Column::Shape
            } else {
                Column::Length
            },
            children: Trail::under(id),
        });
    }
}

/// The owner of the position that a piece was added at. The one that a move left is mostly that too.
fn born(piece: Id) -> Owner {
    Owner { piece, fact: piece }
}

/// Words go with the text of the runs around them, and names with the shape of their record.
fn text_column(kind: crate::syntax::Kind) -> Column {
    match kind.inner_mode() {
        Some(_) => Column::Shape,
        None => Column::Text,
    }
}

struct Encoder<'p> {
    pieces: &'p Pieces<'p, Node>,
    out: Writer,
    expected: Expected,
}

/// Appends the encoding. With `predicts`, births take less room and more time.
pub(super) fn encode(pieces: &Pieces<Node>, predicts: bool, out: &mut Vec<u8>) {
    let mut encoder = Encoder {
        pieces,
        out: Writer::default(),
        expected: Expected::new(),
    };
    let mut runs = pieces.runs.iter().peekable();
    for (index, &(id, edge)) in pieces.edges.iter().enumerate() {
        while let Some((_, run)) = runs.next_if(|(first, _)| *first < id) {
            encoder.run(run);
        }
        encoder.edge(id, edge);
        encoder.expected.pass_edge(id, index, edge);
    }
    runs.for_each(|(_, run)| encoder.run(run));
    encoder.close_before(None);
    encoder.out.number(Column::Shape, END);
    passages::encode(pieces, &mut encoder.out);
    births::encode(pieces, predicts, &mut encoder.out);
    encoder.out.finish(out);
}

impl Encoder<'_> {
    /// Closes the open edges that `next` is not in.
    fn close_before(&mut self, next: Option<Id>) {
        let Expected { id, open, .. } = &mut self.expected;
        let end_of = |open: &Open| {
            let birth = self.pieces.edges[open.index].1.birth.as_ref();
            let len = birth.map_or(0, |birth| birth.len.into());
            Id::new(open.id.site, open.id.counter.wrapping_add(len))
        };
        while let Some(edge) = open.pop_if(|edge| next.is_none_or(|next| end_of(edge) <= next)) {
            let end = end_of(&edge).counter;
            self.out.number(Column::Shape, CLOSE);
            self.out.distance(edge.column, id.counter, end);
            id.counter = end;
        }
    }

    fn start(&mut self, form: u64, id: Id) {
        self.close_before(Some(id));
        if id.site != self.expected.id.site {
            self.out.number(Column::Shape, SITE);
            self.out.site(Column::Other, id.site);
            self.expected.id = Id::new(id.site, 0);
        }
        self.out.number(Column::Shape, form);
        self.out
            .distance(Column::Shape, self.expected.id.counter, id.counter);
    }

    fn position(&mut self, owner: Owner, at: &Position) {
        self.expected.trail(owner).encode(owner, at, &mut self.out);
    }

    fn run(&mut self, run: &Run<Node>) {
        self.start(RUN, run.first);
        self.position(born(run.first), &run.at);
        self.origin(&run.origin);
        self.out.text(Column::Text, &run.source);
        self.facts(run.first, &run.spacings, |encoder, fact| {
            encoder.out.value(Column::Other, &fact.value)
        });
        self.expected.id = run.span().end();
    }

    fn origin(&mut self, origin: &Origin) {
        let Origin {
            mode,
            seen,
            rules,
            wraps,
        } = origin;
        let origins = &mut self.expected.origins;
        let is_same =
            |known: &Origin| (&known.mode, &known.rules, &known.wraps) == (mode, rules, wraps);
        let age = origins.iter().rev().take(REACH).position(is_same);
        let index = origins.len() - age.map_or(0, |age| age + 1);
        self.out.number(Column::Shape, index as u64);
        if age.is_none() {
            origins.push(Origin {
                seen: None,
                ..origin.clone()
            });
            self.out.value(Column::Other, &origins[index]);
        }
        self.seen(seen);
    }

    fn seen(&mut self, seen: &Seen) {
        match seen {
            None => self.out.number(Column::Shape, UNSEEN),
            _ if *seen == self.expected.seen => self.out.number(Column::Shape, SEEN_AGAIN),
            Some(ids) => {
                self.out.number(Column::Shape, SEEN + ids.len() as u64);
                ids.iter()
                    .for_each(|&id| self.out.id(Column::Other, id, &[]));
                self.expected.seen = seen.clone();
            }
        }
    }

    fn edge(&mut self, id: Id, edge: &Edge<Node>) {
        self.start(edge.birth.as_ref().map_or(EDGE, |_| BORN_EDGE), id);
        self.facts(id, &edge.labels, |encoder, fact| encoder.label(&fact.value));
        self.facts(id, &edge.places, |encoder, fact| {
            let (Place { at, left }, fact) = (&fact.value, fact.id);
            encoder.position(Owner { piece: id, fact }, at);
            encoder.out.number(Column::Shape, left.is_some().into());
            left.iter()
                .for_each(|left| encoder.position(born(id), left));
        });
        self.facts(id, &edge.layouts, |encoder, fact| {
            let Layout {
                part,
                text,
                is_bulk,
            } = &fact.value;
            encoder
                .out
                .bytes(Column::Shape, &[*part, (*is_bulk).into()]);
            encoder.out.text(Column::Shape, text);
        });
        edge.birth.iter().for_each(|birth| self.nature(birth));
    }

    /// Which parts a birth has, and those that are not hashes.
    fn nature(&mut self, birth: &Birth) {
        let Birth {
            hash: _,
            len: _,
            sketch: _,
            identity,
            leaf,
            prose,
            wraps,
            title,
            seen,
        } = birth;
        let flags = [*leaf, *prose, *wraps, title.is_some()];
        self.out.flags(Column::Shape, flags);
        let mut identity = identity.clone();
        identity.set_hashes(0, 0);
        self.out.value(Column::Shape, &identity);
        self.seen(seen);
    }

    fn facts<T>(
        &mut self,
        edge: Id,
        facts: &[Fact<T>],
        mut value: impl FnMut(&mut Self, &Fact<T>),
    ) {
        self.out.number(Column::Shape, facts.len() as u64);
        for fact in facts {
            let is_later = (fact.id, fact.level) != (edge, 0);
            self.out.number(Column::Shape, is_later.into());
            if is_later {
                self.out.id(Column::Fact, fact.id, &[edge]);
                self.out.number(Column::Level, fact.level.into());
            }
            value(self, fact);
        }
    }

    fn label(&mut self, label: &Node) {
        match label {
            Node::Token {
                kind,
                text,
                volatile,
            } => {
                let form = if *volatile { VOLATILE_TOKEN } else { TOKEN };
                self.out.number(Column::Shape, form);
                self.out.value(Column::Shape, kind);
                self.out.text(text_column(*kind), text);
            }
            Node::Passage(_) => self.out.number(Column::Shape, PASSAGE),
            node => {
                self.out.number(Column::Shape, NODE);
                self.out.value(Column::Other, node);
            }
        }
    }
}

struct Decoder<'b> {
    from: Reader<'b>,
    expected: Expected,
    edges: Vec<(Id, Box<Edge<Node>>)>,
    runs: Vec<Run<Node>>,
}

/// Reads what [`encode`] wrote. The facts are not checked.
pub(super) fn decode(bytes: &[u8]) -> Option<Document> {
    let mut decoder = Decoder {
        from: Reader::new(bytes)?,
        expected: Expected::new(),
        edges: Vec::new(),
        runs: Vec::new(),
    };
    decoder.pieces()?;
    let Decoder {
        mut from,
        edges,
        runs,
        ..
    } = decoder;
    let pieces = Pieces {
        edges: edges.iter().map(|(id, edge)| (*id, &**edge)).collect(),
        runs: runs.iter().map(|run| (run.first, run)).collect(),
    };
    let mut passages = passages::decode(&pieces, &mut from)?.into_iter();
    let hashes = births::decode(&pieces, &mut from)?;
    let mut tree = Document::default();
    for ((id, mut edge), hashes) in edges.into_iter().zip(hashes) {
        for fact in &mut edge.labels {
            if let Node::Passage(blank) = &mut fact.value {
                **blank = passages.next()?;
            }
        }
        if let Some(birth) = &mut edge.birth {
            hashes.complete(birth);
        }
        tree.insert(Piece::Edge(id, edge));
    }
    runs.into_iter()
        .for_each(|run| tree.insert(Piece::Run(run)));
    from.is_used_up().then_some(tree)
}

impl Decoder<'_> {
    fn flag(&mut self) -> Option<bool> {
        self.from.value(Column::Shape)
    }

    fn pieces(&mut self) -> Option<()> {
        loop {
            match self.from.number(Column::Shape)? {
                RUN => self.run()?,
                form @ (EDGE | BORN_EDGE) => self.edge(form == BORN_EDGE)?,
                CLOSE => self.close()?,
                SITE => self.expected.id = Id::new(self.from.site(Column::Other)?, 0),
                END if self.expected.open.is_empty() => return Some(()),
                _ => return None,
            }
        }
    }

    fn close(&mut self) -> Option<()> {
        let (edge, end) = (self.expected.open.pop()?, &mut self.expected.id.counter);
        *end = self.from.distance(edge.column, *end)?;
        let birth = self.edges[edge.index].1.birth.as_mut()?;
        birth.len = end.wrapping_sub(edge.id.counter).try_into().ok()?;
        Some(())
    }

    fn start(&mut self) -> Option<Id> {
        let Id { site, counter } = self.expected.id;
        Some(Id::new(site, self.from.distance(Column::Shape, counter)?))
    }

    fn position(&mut self, owner: Owner) -> Option<Position> {
        self.expected.trail(owner).decode(owner, &mut self.from)
    }

    fn run(&mut self) -> Option<()> {
        let first = self.start()?;
        let at = self.position(born(first))?;
        let origin = self.origin()?;
        let source = self.from.text(Column::Text)?.to_owned().into();
        let spacings = self.facts(first, |decoder, _| {
            decoder.from.value(Column::Other).map(Arc::new)
        })?;
        let run = Run {
            first,
            at,
            origin,
            source,
            spacings: spacings.into_vec(),
        };
        self.expected.id = run.span().end();
        self.runs.push(run);
        Some(())
    }

    fn origin(&mut self) -> Option<Origin> {
        let (index, origins) = (self.from.index(Column::Shape)?, &mut self.expected.origins);
        if index == origins.len() {
            origins.push(self.from.value(Column::Other)?);
        }
        let origin = origins.get(index)?.clone();
        Some(Origin {
            seen: self.seen()?,
            ..origin
        })
    }

    fn seen(&mut self) -> Option<Seen> {
        match self.from.number(Column::Shape)? {
            UNSEEN => return Some(None),
            SEEN_AGAIN => {}
            form => {
                let ids = (SEEN..form).map(|_| self.from.id(Column::Other, &[]));
                self.expected.seen = Some(ids.collect::<Option<Vec<Id>>>()?.into());
            }
        }
        Some(self.expected.seen.clone())
    }

    fn edge(&mut self, has_birth: bool) -> Option<()> {
        let id = self.start()?;
        let labels = self.facts(id, |decoder, _| decoder.label())?;
        let places = self.facts(id, |decoder, fact| {
            let at = decoder.position(Owner { piece: id, fact })?;
            let left = match decoder.flag()? {
                true => Some(Box::new(decoder.position(born(id))?)),
                false => None,
            };
            Some(Place { at, left })
        })?;
        let layouts = self.facts(id, |decoder, _| {
            let [part, is_bulk] = decoder.from.bytes(Column::Shape)?;
            let text = decoder.from.text(Column::Shape)?.into();
            Some(Layout {
                part,
                text,
                is_bulk: is_bulk != 0,
            })
        })?;
        let edge = Box::new(Edge {
            birth: match has_birth {
                true => Some(Box::new(self.nature()?)),
                false => None,
            },
            labels,
            places,
            layouts: layouts.into_vec(),
        });
        self.expected.pass_edge(id, self.edges.len(), &edge);
        self.edges.push((id, edge));
        Some(())
    }

    /// A birth whose length and hashes are still blank.
    fn nature(&mut self) -> Option<Birth> {
        let [leaf, prose, wraps, has_title] = self.from.flags(Column::Shape)?;
        Some(Birth {
            identity: self.from.value(Column::Shape)?,
            leaf,
            prose,
            wraps,
            title: has_title.then(Box::default),
            seen: self.seen()?,
            ..Birth::default()
        })
    }

    fn facts<T>(
        &mut self,
        edge: Id,
        mut value: impl FnMut(&mut Self, Id) -> Option<T>,
    ) -> Option<SmallVec<Fact<T>, 1>> {
        let count = self.from.number(Column::Shape)?;
        let mut facts = SmallVec::with_capacity(count.min(8) as usize);
        for _ in 0..count {
            let (id, level) = match self.flag()? {
                true => (
                    self.from.id(Column::Fact, &[edge])?,
                    self.from.number(Column::Level)?,
                ),
                false => (edge, 0),
            };
            facts.push(Fact {
                id,
                level: level.try_into().ok()?,
                value: value(self, id)?,
            });
        }
        Some(facts)
    }

    fn label(&mut self) -> Option<Node> {
        match self.from.number(Column::Shape)? {
            NODE => self.from.value(Column::Other),
            PASSAGE => Some(Node::Passage(Box::new(passages::blank()))),
            form @ (TOKEN | VOLATILE_TOKEN) => {
                let kind = self.from.value(Column::Shape)?;
                let text = self.from.text(text_column(kind))?.into();
                Some(Node::Token {
                    kind,
                    text,
                    volatile: form == VOLATILE_TOKEN,
                })
            }
            _ => None,
        }
    }
}
