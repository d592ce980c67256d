//! The facts that a run's source implies, made explicit for the edges that need them.

use std::ops::Range;

use compact_str::{CompactString, format_compact};
use xxhash_rust::xxh3::xxh3_64;

use super::hints::{Hints, Role, Standing};
use super::identity::{Identity, Traits};
use super::{Birth, Node, Origin, Part};
use crate::crdt::{Cut, Edge, Fact, Id, Key, Layout, Piece, Position, Run, Spaces};
use crate::syntax::{Digests, Kind, Mode, Outline, Shape, Token, chain};

/// How far to take a run apart.
#[derive(Clone, Copy)]
pub(super) enum Depth<'c> {
    /// As far as the cuts and the limit on a run's length demand.
    At(&'c [Cut]),
    /// Every sibling, and nothing inside them.
    Level,
}

/// How many long containers in one source get a hash of their bytes. The others get no twins,
/// which keeps the cost linear however deep they nest.
const HASHED_LONG_TOKENS: usize = 16;

/// Siblings that are still to be looked at.
struct Stretch {
    range: Range<usize>,
    parent: Option<Id>,
    origin: Origin,
}

struct Unpacker<'a> {
    run: &'a Run<Node>,
    digests: Digests<'a>,
    spaces: Spaces<'a>,
    depth: Depth<'a>,
    pending: Vec<Stretch>,
    pieces: Vec<Piece<Node>>,
    long_tokens: usize,
}

pub(super) fn unpack(run: &Run<Node>, depth: Depth) -> Vec<Piece<Node>> {
    let outline = Outline::for_mode(&run.source, run.origin.mode);
    let rules = run
        .origin
        .rules
        .as_deref()
        .map(Hints::rules)
        .unwrap_or_default();
    let mut unpacker = Unpacker {
        run,
        digests: Digests::new(&outline, &rules),
        depth,
        spaces: Spaces::of(&run.spacings),
        pending: vec![Stretch {
            range: 0..run.source.len(),
            parent: None,
            origin: run.origin.clone(),
        }],
        pieces: Vec::new(),
        long_tokens: 0,
    };
    while let Some(stretch) = unpacker.pending.pop() {
        unpacker.split(&stretch);
    }
    unpacker.pieces
}

impl Unpacker<'_> {
    fn id(&self, offset: usize) -> Id {
        self.run.first.plus(offset as u64)
    }

    fn position(&self, stretch: &Stretch, offset: usize) -> Position {
        match stretch.parent {
            Some(parent) => Position {
                parent,
                key: Key::implied(self.id(offset)),
            },
            None => Position {
                parent: self.run.at.parent,
                key: self.run.at.key.plus(offset as u64),
            },
        }
    }

    fn split(&mut self, stretch: &Stretch) {
        let (mut cuts, opens_all) = match self.depth {
            Depth::At(cuts) => (cuts, false),
            Depth::Level => (&[][..], stretch.parent.is_none()),
        };
        cuts = &cuts[cuts.partition_point(|cut| cut.at < self.id(stretch.range.start))..];
        let mut packed = stretch.range.start..stretch.range.start;
        for token in self
            .digests
            .outline
            .tokens(stretch.range.clone(), stretch.origin.mode)
        {
            let uncut = cuts
                .first()
                .is_none_or(|cut| cut.at >= self.id(stretch.range.end));
            if uncut && !opens_all && stretch.range.end - packed.start <= Run::<Node>::MAX_LEN {
                packed.end = stretch.range.end;
                break;
            }
            let own = self.id(token.start());
            let (here, later) =
                cuts.split_at(cuts.partition_point(|cut| cut.at < self.id(token.end())));
            cuts = later;
            let is_long = token.body().len() > Run::<Node>::MAX_LEN;
            let opens = opens_all || is_long || here.iter().any(|cut| cut.at > own || cut.opens);
            if opens || !here.is_empty() || token.end() - packed.start > Run::<Node>::MAX_LEN {
                self.keep_packed(stretch, packed);
                packed = token.whole();
            }
            if opens {
                self.open(stretch, token, is_long);
                packed.start = token.end();
            }
            packed.end = token.end();
        }
        self.keep_packed(stretch, packed);
    }

    fn keep_packed(&mut self, stretch: &Stretch, range: Range<usize>) {
        if !range.is_empty() {
            self.pieces.push(Piece::Run(Run {
                first: self.id(range.start),
                at: self.position(stretch, range.start),
                origin: stretch.origin.clone(),
                spacings: self.spaces.pack(range.clone()),
                source: self.run.source.slice(range),
            }));
        }
    }

    fn open(&mut self, stretch: &Stretch, token: Token, is_long: bool) {
        let outline = self.digests.outline;
        let (id, shape) = (self.id(token.start()), outline.shape(token));
        let name = outline.slice(shape.name.clone());
        let hints = &stretch.origin.rules;
        let volatile = hints.as_ref().is_some_and(|hints| match token.kind {
            Kind::Attribute => hints.volatile.iter().any(|listed| listed == name),
            _ => hints.standing().is_volatile,
        });
        let mut edge = Edge::born(
            id,
            self.position(stretch, token.start()),
            label(outline, token, &shape, volatile),
        );
        edge.birth = Some(Box::new(self.birth(stretch, token, &shape, is_long)));
        let parts = layout(outline, token, &shape)
            .into_iter()
            .filter(|(_, text)| !text.is_empty());
        edge.layouts = parts
            .map(|(part, text)| Fact::born(id, Layout::new(part as u8, text)))
            .collect();
        edge.layouts.shrink_to_fit();
        edge.layouts.sort_unstable_by_key(|fact| fact.value.part);
        for Fact {
            id: request,
            level,
            value,
        } in self.spaces.within(token.start()..token.start() + 1)
        {
            let value = Layout::bulk(value.part, value.text);
            edge.lay(
                Fact {
                    id: *request,
                    level: *level,
                    value,
                },
                |old| old == id,
            );
        }
        self.pieces.push(Piece::Edge(id, Box::new(edge)));

        let Some(mode) = token.kind.inner_mode() else {
            return;
        };
        let inner = |range, mode, rules| Stretch {
            range,
            parent: Some(id),
            origin: Origin {
                mode,
                seen: None,
                rules,
                wraps: None,
            },
        };
        let volatile = Hints::of_attributes(self.digests.rules, outline, &shape);
        self.pending
            .push(inner(shape.attributes, Mode::Attributes, volatile));
        self.pending.push(inner(
            shape.content,
            mode,
            hints
                .as_ref()
                .filter(|_| mode == Mode::Content)
                .map(Hints::inside),
        ));
    }

    fn birth(&mut self, stretch: &Stretch, token: Token, shape: &Shape, is_long: bool) -> Birth {
        let (origin, is_added) = (
            &stretch.origin,
            stretch.parent.is_none() && !self.run.at.key.is_implied(),
        );
        let outline = self.digests.outline;
        self.long_tokens += usize::from(is_long);
        let hash = match (is_long, self.long_tokens) {
            (false, _) => self.digests.hash(token, origin.mode),
            (true, ..=HASHED_LONG_TOKENS) => xxh3_64(outline.slice(token.body()).as_bytes()),
            (true, _) => chain(self.run.first.site.0, self.id(token.start()).counter),
        };
        let first_children = || outline.children(token, shape).take(256);
        let prose = first_children().any(|child| child.kind == Kind::Word);
        let key = self.digests.key(token);
        let leaf = first_children().all(|child| child.kind != Kind::Element);
        let values: Vec<u64> = if prose && (leaf || key.is_none()) {
            first_children()
                .filter(|child| child.kind == Kind::Word)
                .map(|word| self.digests.hash(word, Mode::Content))
                .collect()
        } else if token.kind == Kind::Element {
            self.digests
                .fields(token)
                .into_iter()
                .map(|(_, value)| value)
                .collect()
        } else {
            Vec::new()
        };
        let standing = standing(origin, token.kind, outline.name(token));
        let role = standing.unwrap_or_default().role;
        let identity = match standing {
            Some(standing) => {
                let key = key.or(matches!(role, Role::Name | Role::SetMember).then_some(hash));
                let first_value = values.first().copied().filter(|_| key.is_none() && !prose);
                Identity::Traits(Box::new(Traits {
                    key,
                    first_value,
                    standing,
                }))
            }
            None => key.map_or(Identity::None, |key| Identity::ShortKey(key as u32)),
        };
        // A cell is only the twin of an equal one in equal columns, and is sorted as its columns are.
        let (hash, title) = match role {
            Role::Cell(columns) => (chain(hash, columns), Some(format!("{columns:016x}"))),
            _ => (
                hash,
                (is_added && token.kind == Kind::Element).then(|| self.digests.title(token)),
            ),
        };
        let mut sketch: Vec<u16> = values
            .into_iter()
            .map(|value| (value >> 48) as u16)
            .collect();
        sketch.sort_unstable();
        sketch.dedup();
        Birth {
            hash: origin.wraps.map_or(hash, |wrapped| chain(hash, wrapped)),
            identity,
            len: token.body().len() as u32,
            sketch: sketch.into_iter().take(Birth::SKETCH).collect(),
            leaf,
            prose,
            wraps: origin.wraps.is_some(),
            title: title.map(Into::into),
            seen: origin.seen.clone(),
        }
    }
}

/// The standing of a token of format 2, unless it is a word or the like with nothing to say.
fn standing(origin: &Origin, kind: Kind, name: &str) -> Option<Standing> {
    let judged = origin.rules.as_ref()?.judged.as_ref()?;
    let is_among = |names: &[String]| kind == Kind::Element && names.iter().any(|own| own == name);
    let role = match judged.standing.role {
        Role::Free if is_among(&judged.names) => Role::Name,
        Role::Free if is_among(&judged.united) => Role::United,
        role => role,
    };
    (kind == Kind::Element || role != Role::Free || judged.standing.opens_section).then_some(
        Standing {
            role,
            ..judged.standing
        },
    )
}

/// The label of a token.
pub(crate) fn label(outline: &Outline, token: Token, shape: &Shape, volatile: bool) -> Node {
    let (name, content) = (
        outline.slice(shape.name.clone()),
        outline.slice(shape.content.clone()),
    );
    let text: CompactString = match token.kind {
        Kind::Word | Kind::Declaration => content.into(),
        Kind::Attribute => format_compact!("{name}={content}"),
        _ => name.into(),
    };
    Node::Token {
        kind: token.kind,
        text,
        volatile,
    }
}

/// The layout of a token.
pub(crate) fn layout<'t>(
    outline: &Outline<'t>,
    token: Token,
    shape: &Shape,
) -> [(Part, &'t str); 5] {
    let gap = outline.slice(shape.gap.clone());
    let first_word = outline
        .children(token, shape)
        .next()
        .filter(|child| child.kind == Kind::Word);
    [
        (Part::Lead, outline.slice(token.lead())),
        (
            Part::Head,
            first_word.map_or("", |word| outline.slice(word.lead())),
        ),
        (Part::Tail, outline.slice(shape.tail.clone())),
        (Part::Gap, if gap == Part::PLAIN_GAP { "" } else { gap }),
        (
            Part::Closing,
            shape
                .closing
                .clone()
                .map_or(Part::SELF_CLOSING, |range| outline.slice(range)),
        ),
    ]
}
