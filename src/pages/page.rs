//! What is known of a page without loading it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::crdt::{Edge, Fact, Id, Key, Layout, Piece, Pieces, Position, SiteId, Span};
use crate::syntax::Kind;
use crate::view::{Loss, Node, Part};

/// How a stand-in's name begins.
pub(super) const STAND_IN: &str = "xylem-page-";
/// How many of a text's first bytes it is searched by, and how many tell it from its like.
const HEAD_BYTES: usize = 32;
const OPENING_BYTES: usize = 256;
/// A margin is this share of a page's text.
const MARGIN_SHARE: usize = 16;
/// Ids that are closer than this count as one range, since tags and white space lie between edges.
const SLACK: u64 = 64;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Page {
    /// The edge whose children it holds, and their lowest and highest keys.
    pub(super) parent: Id,
    pub(super) keys: [Key; 2],
    /// Each site's last id among those children.
    pub(super) latest: Vec<Id>,
    /// Each site's last id among all its facts.
    pub(super) newest: Vec<Id>,
    /// Ranges that hold the ids of its edges.
    pub(super) owns: Vec<Span>,
    /// The ids outside those that its facts refer to.
    pub(super) mentions: Vec<Span>,
    /// A hash of what it depends on around it: the elements' names, namespaces and the DOCTYPE.
    pub(super) context: u64,
    /// The white space before its text, which starts and ends with markup.
    pub(super) lead: String,
    pub(super) len: u32,
    pub(super) hash: [u8; 16],
    pub(super) head: Vec<u8>,
    /// A hash of how its text opens, unless it opens like that again further on.
    pub(super) opening: Option<u64>,
    /// Hashes of its first and its last [`Page::margin`] bytes.
    pub(super) margins: [u64; 2],
}

/// A page's first id and the hash of its text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PageIdentity(Option<Id>, [u8; 16]);

/// Visits the ids that a label refers to.
pub(super) fn label_mentions(label: &Node, mut visit: impl FnMut(Span)) {
    let (spans, neighbours): ([&[Span]; 2], _) = match label {
        Node::Passage(passage) => (
            [&passage.members, &passage.covers],
            [passage.left, passage.right],
        ),
        Node::Kept(kept) => match &kept.lost_to {
            Loss::Rewrite {
                left,
                right,
                covers,
            } => ([covers, &[]], [*left, *right]),
            _ => return,
        },
        Node::Relisted(relisted) => return relisted.mentions().map(Span::one).for_each(visit),
        _ => return,
    };
    spans.into_iter().flatten().copied().for_each(&mut visit);
    neighbours
        .into_iter()
        .flatten()
        .map(Span::one)
        .for_each(visit);
}

/// Visits the ids that an edge's facts refer to, but for the parent that it shows under.
pub(super) fn edge_mentions(edge: &Edge<Node>, mut visit: impl FnMut(Span)) {
    for fact in &edge.labels {
        label_mentions(&fact.value, &mut visit);
    }
    let losing = edge
        .places
        .iter()
        .rev()
        .skip(1)
        .map(|place| &place.value.at);
    let left = edge
        .places
        .iter()
        .filter_map(|place| place.value.left.as_deref());
    let parent = edge.place().map(|place| place.value.at.parent);
    let others = losing.chain(left).filter(|at| Some(at.parent) != parent);
    others.for_each(|at| visit(Span::one(at.parent)));
}

/// Whether coalesced `spans` share an id with `other`.
pub(super) fn overlap(spans: &[Span], other: Span) -> bool {
    let next = spans.get(spans.partition_point(|span| span.end() <= other.first));
    next.is_some_and(|span| span.first < other.end())
}

fn fact_ids<'p>(pieces: &'p Pieces<Node>) -> impl Iterator<Item = Id> + 'p {
    let of_runs = pieces.runs.iter().flat_map(|(_, run)| {
        let last = run.first.plus(run.span().len.saturating_sub(1));
        run.spacings.iter().map(|fact| fact.id).chain([last])
    });
    pieces
        .edges
        .iter()
        .flat_map(|(_, edge)| edge.fact_ids())
        .chain(of_runs)
}

fn last_of_each_site(ids: impl IntoIterator<Item = Id>) -> Vec<Id> {
    let mut last: BTreeMap<SiteId, Id> = BTreeMap::new();
    for id in ids {
        let known = last.entry(id.site).or_insert(id);
        *known = id.max(*known);
    }
    last.into_values().collect()
}

pub(super) fn opening_of(text: &[u8]) -> u64 {
    xxh3_64(&text[..text.len().min(OPENING_BYTES)])
}

pub(super) fn hash_of(text: &[u8]) -> [u8; 16] {
    xxh3_128(text).to_le_bytes()
}

impl Page {
    /// Sums up the `pieces` that show under `parent`, as yet without their text.
    pub(super) fn of_facts(parent: Id, pieces: &Pieces<Node>) -> Option<Page> {
        let edges = pieces
            .edges
            .iter()
            .filter_map(|&(id, edge)| Some((Span::one(id), &edge.place()?.value.at)));
        let all = edges.chain(pieces.runs.iter().map(|(_, run)| (run.span(), &run.at)));
        let (mut keys, mut children): (Option<[Key; 2]>, Vec<Id>) = Default::default();
        for (span, at) in all.filter(|(_, at)| at.parent == parent) {
            let reach = span.len.saturating_sub(1);
            let (last, end) = (span.first.plus(reach), at.key.plus(reach));
            children.push(last);
            keys = Some(match keys {
                Some([low, high]) => [low.min(at.key.clone()), high.max(end)],
                None => [at.key.clone(), end],
            });
        }
        let own = pieces.edges.iter().map(|&(id, _)| Span::one(id));
        let own = own.chain(pieces.runs.iter().map(|(_, run)| run.span()));
        let owns = Span::coalesce(
            own.map(|span| Span {
                len: span.len + SLACK,
                ..span
            })
            .collect(),
        );
        let mut mentions = Vec::new();
        for (_, edge) in &pieces.edges {
            edge_mentions(edge, |span| {
                let after = owns.partition_point(|own| own.first <= span.first);
                let is_own = owns[..after]
                    .last()
                    .is_some_and(|own| span.end() <= own.end());
                mentions.extend((!is_own).then_some(span));
            });
        }

        Some(Page {
            parent,
            keys: keys?,
            latest: last_of_each_site(children),
            newest: last_of_each_site(fact_ids(pieces)),
            owns,
            mentions: Span::coalesce(mentions),
            context: 0,
            lead: String::new(),
            len: 0,
            hash: [0; 16],
            head: Vec::new(),
            opening: None,
            margins: [0; 2],
        })
    }

    pub(super) fn with_text(self, [lead, text]: [&str; 2], context: u64) -> Option<Page> {
        let bytes = text.as_bytes();
        let opening = &bytes[..bytes.len().min(OPENING_BYTES)];
        let is_distinct = memchr::memmem::find(bytes.get(1..)?, opening).is_none();
        let margin = bytes.len() / MARGIN_SHARE;
        Some(Page {
            margins: [&bytes[..margin], &bytes[bytes.len() - margin..]].map(xxh3_64),
            context,
            lead: lead.to_owned(),
            len: text.len().try_into().ok()?,
            hash: hash_of(bytes),
            head: bytes[..bytes.len().min(HEAD_BYTES)].to_vec(),
            opening: is_distinct.then(|| opening_of(bytes)),
            ..self
        })
    }

    /// What tells it from the other pages, in every state of the document that has it.
    pub fn identity(&self) -> PageIdentity {
        PageIdentity(self.owns.first().map(|span| span.first), self.hash)
    }

    /// How many bytes its text has.
    pub fn size(&self) -> usize {
        self.len as usize
    }

    /// How far inside its text an edit has to be for the next page not to matter to it.
    pub(super) fn margin(&self) -> usize {
        self.size() / MARGIN_SHARE
    }

    /// The name of its stand-in as the page with this index. With the hash in it, no file holds it by chance.
    fn name(&self, index: usize) -> String {
        format!(
            "{STAND_IN}{index}-{:x}",
            u128::from_le_bytes(self.hash) as u64
        )
    }

    /// How its stand-in is written.
    pub fn tag(&self, index: usize) -> String {
        format!("<{}/>", self.name(index))
    }

    pub(super) fn stand_in(&self, index: usize) -> Piece<Node> {
        let id = Id::stand_in(index);
        let at = Position {
            parent: self.parent,
            key: self.keys[0].clone(),
        };
        let label = Node::Token {
            kind: Kind::Element,
            text: self.name(index).into(),
            volatile: false,
        };
        let mut edge = Edge::born(id, at, label);
        let parts = [
            (Part::Lead, &*self.lead),
            (Part::Closing, Part::SELF_CLOSING),
        ];
        edge.layouts
            .extend(parts.map(|(part, text)| Fact::born(id, Layout::new(part as u8, text))));
        // What a site has, loaded or not, goes into its additions and its stamps.
        let newest = self
            .newest
            .iter()
            .map(|&last| Fact::born(last, Layout::new(u8::MAX, "")));
        edge.layouts.extend(newest);
        Piece::Edge(id, Box::new(edge))
    }
}
