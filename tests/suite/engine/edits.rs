//! Random operations of every kind, aimed at edges whether or not their author has them open.

use std::collections::BTreeMap;

use fastrand::Rng;
use xylem::crdt::{Edge, Id, Key, Layout, Op, Place, Position, Run, Save, Span, Versions};
use xylem::syntax::Kind;
use xylem::view::{Document, Node, Part, Seen};

use super::peer::{Peer, add_run, children, element, opened, token};

pub const LEXICON: &str = "<?xml version='1.0'?>
<lift>
  <entry id='a' n=\"1\"><form>uma casa</form><note/></entry>
  <!-- two senses -->
  <entry id='b'>
    <sense>a <b>small</b> house &amp; yard </sense >
    <sense><![CDATA[x < y]]> 日本語</sense>
  </entry>
</lift>
";

/// Siblings that are too long for one run, the last of which is too long by itself.
pub fn long_xml(rng: &mut Rng) -> String {
    let mut entries = |bytes: usize| -> String {
        let entry = |_| format!("\n <e n='{}'>w {}</e>", rng.u32(..), "x".repeat(4000));
        (0..bytes / 4000 + 1).map(entry).collect()
    };
    format!(
        "{}<all>{}\n</all>",
        entries(Run::<Node>::MAX_LEN),
        entries(Run::<Node>::MAX_LEN)
    )
}

/// Makes a save of up to three operations, the later of which may name what the earlier made.
pub fn random_save(peer: &mut Peer, seed: u64, long: bool) -> Save<Node> {
    let mut editor = Editor {
        tree: opened(&peer.tree),
        next: peer.next(),
        rng: Rng::with_seed(seed),
        long,
    };
    let mut ops = Vec::new();
    for _ in 0..editor.rng.usize(1..=3) {
        let op = editor.op();
        editor.tree.execute(editor.next, std::slice::from_ref(&op));
        editor.tree = opened(&editor.tree);
        editor.next = editor.next.plus(op.width());
        ops.push(op);
    }
    let save = peer.save(ops);
    assert!(
        opened(&peer.tree) == editor.tree,
        "packing changed what a save does"
    );
    save
}

struct Editor {
    /// Fully open.
    tree: Document,
    next: Id,
    rng: Rng,
    long: bool,
}

impl Editor {
    /// An edge of one of these kinds, other than the file's root element, which is never removed.
    fn pick(&mut self, kinds: &[Kind]) -> Option<(Id, Edge<Node>)> {
        let root = self.root();
        let fits = |&(id, edge): &(Id, &Edge<Node>)| {
            let kind = edge.label().and_then(|label| label.value.kind());
            id != root && edge.place().is_some() && kind.is_some_and(|kind| kinds.contains(&kind))
        };
        let edges: Vec<_> = self.tree.edges().filter(fits).collect();
        self.rng.choice(edges).map(|(id, edge)| (id, edge.clone()))
    }

    fn root(&self) -> Id {
        let first_child = |parent| children(&self.tree, parent)[0].1;
        first_child(first_child(first_child(Id::ROOT)))
    }

    fn position(&mut self, len: usize) -> Position {
        let inner = self.pick(&[Kind::Element]).filter(|_| self.rng.bool());
        let parent = inner.map_or_else(|| self.root(), |(id, _)| id);
        let is_content = |(_, id): &(Key, Id)| {
            let label = self.tree.edge(*id).and_then(Edge::label);
            label.is_some_and(|label| label.value.kind() != Some(Kind::Attribute))
        };
        let siblings: Vec<_> = children(&self.tree, parent)
            .into_iter()
            .filter(is_content)
            .collect();
        let gap = self.rng.usize(..=siblings.len());
        let key = |index: Option<usize>| Some(&siblings.get(index?)?.0);
        let key = Key::between(
            key(gap.checked_sub(1)),
            key(Some(gap)),
            self.next,
            len as u64,
        );
        Position { parent, key }
    }

    fn op(&mut self) -> Op<Node> {
        let name = format!("n{}", self.rng.u16(..));
        let change = match self.rng.u8(..7) {
            0 => Some(Op::Add {
                at: self.position(1),
                label: element(&name),
            }),
            1 => self.relabel(&name),
            2 => self.relocate(),
            3 => self.lay(),
            4 => self.delete(),
            _ => None,
        };
        change.unwrap_or_else(|| {
            let xml = match self.rng.u8(..4) {
                0 if self.long => long_xml(&mut self.rng),
                0 | 1 => format!(" {name} a <i>{name}</i> more"),
                _ => format!("\n  <{name} k='v'>one <b>two</b>\n</{name}><{name}x/><!--{name}-->"),
            };
            let mut op = add_run(self.position(xml.len()), &xml);
            if let Op::AddRun { origin, .. } = &mut op {
                origin.seen = self.seen();
            }
            op
        })
    }

    /// The last edge of each other site, so that only concurrent additions can be twins.
    fn seen(&self) -> Seen {
        let others = self
            .tree
            .edges()
            .filter(|(id, _)| id.site != self.next.site);
        let last: BTreeMap<_, _> = others.map(|(id, _)| (id.site, id)).collect();
        Some(last.into_values().collect())
    }

    fn relabel(&mut self, name: &str) -> Option<Op<Node>> {
        let (id, edge) = self.pick(&[Kind::Element, Kind::Word, Kind::Attribute])?;
        let old = &edge.label()?.value;
        let label = match old.kind()? {
            Kind::Attribute => token(Kind::Attribute, &format!("{}={name}", old.attribute().0)),
            kind => token(kind, name),
        };
        Some(Op::ChLab {
            of: Versions::replacing(id, &edge.labels),
            label,
        })
    }

    fn relocate(&mut self) -> Option<Op<Node>> {
        let (id, edge) = self.pick(&[Kind::Element, Kind::Word])?;
        let left = Some(Box::new(edge.place()?.value.at.clone()));
        let place = Place {
            at: self.position(1),
            left,
        };
        Some(Op::Move {
            of: Versions::replacing(id, &edge.places),
            place,
        })
    }

    fn lay(&mut self) -> Option<Op<Node>> {
        let (id, edge) = self.pick(&[Kind::Element])?;
        let part = self.rng.choice([Part::Lead, Part::Tail, Part::Gap])? as u8;
        let versions = edge.layouts.iter().filter(|fact| fact.value.part == part);
        let layout = Layout::new(part, &" ".repeat(self.rng.usize(..3)));
        Some(Op::Lay {
            of: Versions::replacing(id, versions),
            layout,
        })
    }

    /// Removes a range of ids: one edge alone, or all that was born inside it.
    fn delete(&mut self) -> Option<Op<Node>> {
        let (first, edge) =
            self.pick(&[Kind::Element, Kind::Word, Kind::Attribute, Kind::Comment])?;
        let whole = edge.birth.filter(|_| self.rng.u8(..4) > 0);
        let span = Span {
            first,
            len: whole.map_or(1, |birth| birth.len.into()),
        };
        let facts = self
            .tree
            .edges_in(span)
            .flat_map(|(id, edge)| edge.fact_ids().map(move |fact| (id, fact)));
        Some(Op::Del {
            born: vec![span],
            later: facts.filter(|(id, fact)| id != fact).collect(),
        })
    }
}
