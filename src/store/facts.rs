//! A document's facts in columns.
//!
//! Edges and runs go in the order of their ids, which within one addition is the order of the text.
//! So most of what an opened edge holds follows from the pieces before it: it starts where the last
//! one ended, its parent is one of the edges that are still open, and its key is implied.

use std::sync::Arc;

use smallvec::SmallVec;

use super::births;
use super::columns::{Column, Reader, Writer};
use crate::crdt::{
    Edge, Fact, Id, Key, Layout, Piece, Pieces, Place, Position, Run, SiteId, Span, Step,
};
use crate::view::{Birth, Document, Node, Origin, Passage};

/// How a piece begins: as a run, or as an edge without or with a birth.
const RUN: u64 = 0;
const EDGE: u64 = 1;
const BORN_EDGE: u64 = 2;
/// How a label begins: as any node, as a passage, or as a token that is lasting or volatile.
const NODE: u64 = 0;
const PASSAGE: u64 = 1;
const TOKEN: u64 = 2;
const VOLATILE_TOKEN: u64 = 3;
/// How a key begins: implied by the edge's id, counted on from its sibling's, or with its steps.
const IMPLIED: u64 = 0;
const COUNTED_ON: u64 = 1;
const STEPS: u64 = 2;
/// How many edges back a parent is looked for, and how many origins back an equal one.
const REACH: usize = 64;

/// What the pieces so far let one expect of the next. Writer and reader keep it alike.
struct Expected {
    id: Id,
    /// The edges that may be its parent, the nearest last.
    open: Vec<Id>,
    /// The last piece that stood where it was added, under a key of its own.
    sibling: Option<(Id, Key)>,
    origins: Vec<Origin>,
}

impl Expected {
    fn new() -> Expected {
        Expected {
            id: Id::ROOT,
            open: Vec::new(),
            sibling: None,
            origins: Vec::new(),
        }
    }

    fn key_after_sibling(&self, id: Id) -> Option<Key> {
        let (sibling, key) = self.sibling.as_ref()?;
        Some(key.plus(id.counter.checked_sub(sibling.counter)?))
    }

    fn note_key(&mut self, id: Id, key: &Key) {
        if !key.is_implied() {
            self.sibling = Some((id, key.clone()));
        }
    }

    fn pass_edge(&mut self, id: Id, edge: &Edge<Node>) {
        let label = edge.labels.first().map(|fact| &fact.value);
        let is_leaf = label
            .and_then(Node::kind)
            .is_some_and(|kind| kind.inner_mode().is_none());
        self.id = match (&edge.birth, label) {
            (Some(birth), _) if is_leaf => id.plus(birth.len.into()),
            (_, Some(Node::Token { text, .. })) => id.plus(text.len() as u64),
            _ => id,
        };
        if !is_leaf {
            self.open.push(id);
        }
    }
}

/// The counter that a step's offset is likely to be near: that of the request if the step is its
/// site's, and else that of the parent, among whose children it counts.
fn step_origin(is_own: bool, fact: Id, parent: Id) -> Id {
    if is_own {
        fact
    } else {
        Id::new(SiteId::NOBODY, parent.counter)
    }
}

struct Encoder {
    out: Writer,
    expected: Expected,
}

/// Appends the encoding. With `predicts`, births take less room and more time.
pub(super) fn encode(pieces: &Pieces<Node>, predicts: bool, out: &mut Vec<u8>) {
    let mut encoder = Encoder {
        out: Writer::default(),
        expected: Expected::new(),
    };
    let mut runs = pieces.runs.iter().peekable();
    for &(id, edge) in &pieces.edges {
        while let Some((_, run)) = runs.next_if(|(first, _)| *first < id) {
            encoder.run(run);
        }
        encoder.edge(id, edge);
    }
    runs.for_each(|(_, run)| encoder.run(run));
    births::encode(pieces, predicts, &mut encoder.out);
    encoder.out.finish(out);
}

impl Encoder {
    fn run(&mut self, run: &Run<Node>) {
        self.out.number(Column::Shape, RUN);
        self.out.id(Column::Piece, run.first, self.expected.id);
        self.born_position(run.first, &run.at);
        let origins = &mut self.expected.origins;
        match origins
            .iter()
            .rev()
            .take(REACH)
            .position(|known| *known == run.origin)
        {
            Some(age) => self.out.number(Column::Shape, age as u64 + 1),
            None => {
                self.out.number(Column::Shape, 0);
                self.out.value(Column::Other, &run.origin);
                origins.push(run.origin.clone());
            }
        }
        self.out.text(Column::Text, &run.source);
        self.facts(run.first, &run.spacings, |encoder, fact| {
            encoder.out.value(Column::Other, &fact.value)
        });
        self.expected.id = run.span().end();
    }

    fn edge(&mut self, id: Id, edge: &Edge<Node>) {
        self.out.number(
            Column::Shape,
            if edge.birth.is_some() {
                BORN_EDGE
            } else {
                EDGE
            },
        );
        self.out.id(Column::Piece, id, self.expected.id);
        self.facts(id, &edge.labels, |encoder, fact| encoder.label(id, fact));
        self.facts(id, &edge.places, |encoder, fact| {
            let Place { at, left } = &fact.value;
            match fact.id == id {
                true => encoder.born_position(id, at),
                false => encoder.position(id, fact.id, at),
            }
            encoder.out.number(Column::Shape, left.is_some().into());
            left.iter()
                .for_each(|left| encoder.position(id, fact.id, left));
        });
        self.facts(id, &edge.layouts, |encoder, fact| {
            let Layout {
                part,
                text,
                is_bulk,
            } = &fact.value;
            encoder
                .out
                .bytes(Column::Layout, &[*part, (*is_bulk).into()]);
            encoder.out.text(Column::Layout, text);
        });
        if let Some(birth) = &edge.birth {
            let usual = usual_len(edge) as i64;
            self.out
                .signed(Column::Length, i64::from(birth.len) - usual);
        }
        self.expected.pass_edge(id, edge);
    }

    fn facts<T>(
        &mut self,
        edge: Id,
        facts: &[Fact<T>],
        mut value: impl FnMut(&mut Self, &Fact<T>),
    ) {
        self.out.number(Column::Shape, facts.len() as u64);
        for fact in facts {
            let is_born = fact.id == edge;
            self.out.number(
                Column::Shape,
                u64::from(fact.level) << 1 | u64::from(!is_born),
            );
            if !is_born {
                self.out.id(Column::Fact, fact.id, edge);
            }
            value(self, fact);
        }
    }

    fn label(&mut self, edge: Id, fact: &Fact<Node>) {
        match &fact.value {
            Node::Token {
                kind,
                text,
                volatile,
            } => {
                self.out.number(
                    Column::Shape,
                    if *volatile { VOLATILE_TOKEN } else { TOKEN },
                );
                self.out.value(Column::Shape, kind);
                self.out.text(text_column(*kind), text);
            }
            Node::Passage(passage) => {
                self.out.number(Column::Shape, PASSAGE);
                let Passage {
                    members,
                    covers,
                    width,
                    left,
                    right,
                    prose,
                    spaced,
                } = &**passage;
                self.out.value(Column::Shape, &(prose, spaced));
                self.out.number(Column::Passage, (*width).into());
                for (spans, near) in [(members, fact.id), (covers, edge)] {
                    self.out.number(Column::Shape, spans.len() as u64);
                    for span in spans {
                        self.out.id(Column::Passage, span.first, near);
                        self.out.number(Column::Passage, span.len);
                    }
                }
                for neighbour in [left, right] {
                    self.out.number(Column::Shape, neighbour.is_some().into());
                    neighbour
                        .iter()
                        .for_each(|&id| self.out.id(Column::Passage, id, edge));
                }
            }
            node => {
                self.out.number(Column::Shape, NODE);
                self.out.value(Column::Other, node);
            }
        }
    }

    /// The position that a piece was added at.
    fn born_position(&mut self, id: Id, at: &Position) {
        let open = &mut self.expected.open;
        match open
            .iter()
            .rev()
            .take(REACH)
            .position(|&edge| edge == at.parent)
        {
            Some(closed) => {
                open.truncate(open.len() - closed);
                self.out.number(Column::Shape, closed as u64 + 1);
            }
            None => {
                open.push(at.parent);
                self.out.number(Column::Shape, 0);
                self.out.id(Column::Parent, at.parent, id);
            }
        }
        self.key(id, id, at);
        self.expected.note_key(id, &at.key);
    }

    fn position(&mut self, edge: Id, fact: Id, at: &Position) {
        self.out.id(Column::Parent, at.parent, edge);
        self.key(edge, fact, at);
    }

    fn key(&mut self, edge: Id, fact: Id, at: &Position) {
        if at.key == Key::implied(edge) {
            return self.out.number(Column::Shape, IMPLIED);
        } else if self.expected.key_after_sibling(edge).as_ref() == Some(&at.key) {
            return self.out.number(Column::Shape, COUNTED_ON);
        }
        self.out
            .number(Column::Shape, STEPS + at.key.depth() as u64);
        for &Step {
            digit,
            site,
            offset,
        } in at.key.steps()
        {
            let flags = i64::from(offset < 0) << 1 | i64::from(site == fact.site);
            self.out.signed(Column::Key, i64::from(digit) << 2 | flags);
            let near = step_origin(site == fact.site, fact, at.parent);
            self.out.id(
                Column::Offset,
                Id::new(site, offset.max(!offset) as u64),
                near,
            );
        }
    }
}

/// The length of a word or an attribute that still has the label that it was born with.
fn usual_len(edge: &Edge<Node>) -> usize {
    edge.labels
        .first()
        .map_or(0, |fact| fact.value.text().len())
}

/// Words go with the text of the runs around them.
fn text_column(kind: crate::syntax::Kind) -> Column {
    match kind.inner_mode() {
        Some(_) => Column::Name,
        None => Column::Text,
    }
}

struct Decoder<'b> {
    from: Reader<'b>,
    expected: Expected,
}

/// Reads what [`encode`] wrote. The facts are not checked.
pub(super) fn decode(bytes: &[u8]) -> Option<Document> {
    let mut decoder = Decoder {
        from: Reader::new(bytes)?,
        expected: Expected::new(),
    };
    let (mut edges, mut runs) = (Vec::new(), Vec::new());
    while decoder.from.has_more(Column::Piece) {
        let kind = decoder.from.number(Column::Shape)?;
        let id = decoder.from.id(Column::Piece, decoder.expected.id)?;
        match kind {
            RUN => runs.push(decoder.run(id)?),
            EDGE | BORN_EDGE => edges.push((id, decoder.edge(id, kind == BORN_EDGE)?)),
            _ => return None,
        }
    }
    births::decode(&mut edges, &runs, &mut decoder.from)?;
    let mut tree = Document::default();
    edges
        .into_iter()
        .for_each(|(id, edge)| tree.insert(Piece::Edge(id, edge)));
    runs.into_iter()
        .for_each(|run| tree.insert(Piece::Run(run)));
    decoder.from.is_used_up().then_some(tree)
}

impl Decoder<'_> {
    fn flag(&mut self) -> Option<bool> {
        self.from.value(Column::Shape)
    }

    fn run(&mut self, first: Id) -> Option<Run<Node>> {
        let at = self.born_position(first)?;
        let origins = &mut self.expected.origins;
        let age = usize::try_from(self.from.number(Column::Shape)?).ok()?;
        if age == 0 {
            origins.push(self.from.value(Column::Other)?);
        }
        let origin = origins.iter().nth_back(age.saturating_sub(1))?.clone();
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
        Some(run)
    }

    fn edge(&mut self, id: Id, has_birth: bool) -> Option<Box<Edge<Node>>> {
        let labels = self.facts(id, |decoder, fact| decoder.label(id, fact))?;
        let places = self.facts(id, |decoder, fact| {
            let at = match fact == id {
                true => decoder.born_position(id)?,
                false => decoder.position(id, fact)?,
            };
            let left = match decoder.flag()? {
                true => Some(Box::new(decoder.position(id, fact)?)),
                false => None,
            };
            Some(Place { at, left })
        })?;
        let layouts = self.facts(id, |decoder, _| {
            let [part, is_bulk] = decoder.from.bytes(Column::Layout)?;
            let text = decoder.from.text(Column::Layout)?.into();
            Some(Layout {
                part,
                text,
                is_bulk: is_bulk != 0,
            })
        })?;
        let mut edge = Box::new(Edge {
            birth: None,
            labels,
            places,
            layouts: layouts.into_vec(),
        });
        if has_birth {
            let len = self
                .from
                .signed(Column::Length)?
                .checked_add(usual_len(&edge) as i64)?;
            edge.birth = Some(Box::new(Birth {
                len: len.try_into().ok()?,
                ..Birth::default()
            }));
        }
        self.expected.pass_edge(id, &edge);
        Some(edge)
    }

    fn facts<T>(
        &mut self,
        edge: Id,
        mut value: impl FnMut(&mut Self, Id) -> Option<T>,
    ) -> Option<SmallVec<Fact<T>, 1>> {
        let count = self.from.number(Column::Shape)?;
        let mut facts = SmallVec::with_capacity(count.min(8) as usize);
        for _ in 0..count {
            let head = self.from.number(Column::Shape)?;
            let id = match head & 1 {
                0 => edge,
                _ => self.from.id(Column::Fact, edge)?,
            };
            facts.push(Fact {
                id,
                level: (head >> 1).try_into().ok()?,
                value: value(self, id)?,
            });
        }
        Some(facts)
    }

    fn label(&mut self, edge: Id, fact: Id) -> Option<Node> {
        match self.from.number(Column::Shape)? {
            NODE => self.from.value(Column::Other),
            PASSAGE => {
                let (prose, spaced) = self.from.value(Column::Shape)?;
                Some(Node::Passage(Box::new(Passage {
                    width: self.from.number(Column::Passage)?.try_into().ok()?,
                    members: self.spans(fact)?,
                    covers: self.spans(edge)?,
                    left: self.neighbour(edge)?,
                    right: self.neighbour(edge)?,
                    prose,
                    spaced,
                })))
            }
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

    fn spans(&mut self, near: Id) -> Option<Vec<Span>> {
        let count = self.from.number(Column::Shape)?;
        let mut spans = Vec::with_capacity(count.min(8) as usize);
        for _ in 0..count {
            spans.push(Span {
                first: self.from.id(Column::Passage, near)?,
                len: self.from.number(Column::Passage)?,
            });
        }
        Some(spans)
    }

    fn neighbour(&mut self, edge: Id) -> Option<Option<Id>> {
        match self.flag()? {
            true => self.from.id(Column::Passage, edge).map(Some),
            false => Some(None),
        }
    }

    fn born_position(&mut self, id: Id) -> Option<Position> {
        let open = &mut self.expected.open;
        match usize::try_from(self.from.number(Column::Shape)?)
            .ok()?
            .checked_sub(1)
        {
            Some(closed) => open.truncate(open.len().checked_sub(closed)?),
            None => open.push(self.from.id(Column::Parent, id)?),
        }
        let parent = *open.last()?;
        let key = self.key(id, id, parent)?;
        self.expected.note_key(id, &key);
        Some(Position { parent, key })
    }

    fn position(&mut self, edge: Id, fact: Id) -> Option<Position> {
        let parent = self.from.id(Column::Parent, edge)?;
        Some(Position {
            parent,
            key: self.key(edge, fact, parent)?,
        })
    }

    fn key(&mut self, edge: Id, fact: Id, parent: Id) -> Option<Key> {
        let depth = match self.from.number(Column::Shape)? {
            IMPLIED => return Some(Key::implied(edge)),
            COUNTED_ON => return self.expected.key_after_sibling(edge),
            form => form - STEPS,
        };
        let mut steps = SmallVec::<Step, 4>::new();
        for _ in 0..depth {
            let head = self.from.signed(Column::Key)?;
            let near = step_origin(head & 1 == 1, fact, parent);
            let Id { site, counter } = self.from.id(Column::Offset, near)?;
            let offset = if head & 2 == 0 {
                counter as i64
            } else {
                !(counter as i64)
            };
            steps.push(Step {
                digit: (head >> 2).try_into().ok()?,
                site,
                offset,
            });
        }
        Some(Key::from_steps(&steps))
    }
}
