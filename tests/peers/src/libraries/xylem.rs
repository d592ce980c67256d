//! Our engine, on the path that the product takes for each save that arrives.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow};
use xylem::crdt::{Change, DocId, Id, Key, Op, Position, Site, SiteId, StateVector, Versions};
use xylem::syntax::Kind;
use xylem::view::{Document, Node};
use xylem::workspace::read_save;

use super::{Arrivals, Entrant, Library, Message, ONE_BY_ONE};
use crate::workload::{Content, Edit, walk};

pub const ENTRANT: Entrant = Entrant {
    name: "Xylem",
    new: |_| Box::new(Xylem::default()),
    ways: &[ONE_BY_ONE],
};

const DOC: DocId = DocId([7; 16]);

/// A site id as long as the product's random ones, so that it costs as much to encode.
pub fn site(number: u64) -> SiteId {
    SiteId((1 << 55) + number)
}

pub fn element(name: &str) -> Node {
    Node::Token {
        kind: Kind::Element,
        text: name.into(),
        volatile: false,
    }
}

#[derive(Clone)]
pub struct Replica {
    pub site: Site<Node>,
    pub tree: Document,
}

impl Default for Replica {
    fn default() -> Replica {
        Replica {
            site: Site::new(StateVector::default()),
            tree: Document::default(),
        }
    }
}

impl Replica {
    /// Runs one operation as `author`, and encodes the save that carries it.
    pub fn make(&mut self, author: SiteId, op: Op<Node>) -> Result<Message> {
        let ops = vec![op];
        self.tree.execute(self.site.vector().next(author), &ops);
        let changes = vec![Change::new(DOC, ops)];
        let save = self
            .site
            .generate(author, "Henri", 1_800_000_000, "", changes);
        Ok(postcard::to_vec(&save)?)
    }

    pub fn receive(&mut self, message: &[u8]) -> Result<()> {
        self.site.receive(read_save(message)?);
        while let Some(save) = self.site.next_executable() {
            let save = save.map_err(|fork| anyhow!("{fork:?}"))?;
            for (first, change) in save.numbered() {
                self.tree.execute(first, &change.ops);
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Xylem {
    replica: Replica,
    author: u64,
    nodes: Vec<Id>,
    last_keys: BTreeMap<Id, Key>,
    message: Message,
}

impl Library for Xylem {
    fn hand_to(&mut self, author: u64) -> Result<()> {
        self.author = author;
        Ok(())
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        let id = self.replica.site.vector().next(site(self.author));
        let label = element(&edit.label);
        let op = if edit.adds {
            let parent = edit.parent.map_or(Id::ROOT, |parent| self.nodes[parent]);
            let key = Key::between(self.last_keys.get(&parent), None, id, 1);
            self.last_keys.insert(parent, key.clone());
            self.nodes.push(id);
            Op::Add {
                at: Position { parent, key },
                label,
            }
        } else {
            let node = self.nodes[edit.node];
            let edge = self.replica.tree.edge(node).context("no such edge")?;
            Op::ChLab {
                of: Versions::replacing(node, &edge.labels),
                label,
            }
        };
        self.message = self.replica.make(id.site, op)?;
        Ok(())
    }

    fn message(&mut self) -> Result<Message> {
        Ok(self.message.clone())
    }

    fn receive(&mut self, _: &str, mut messages: Arrivals) -> Result<()> {
        messages.try_for_each(|message| self.replica.receive(message))
    }

    fn content(&self) -> Option<Content> {
        let tree = &self.replica.tree;
        let mut children: BTreeMap<Id, BTreeMap<&Key, Id>> = BTreeMap::new();
        for (id, edge) in tree.edges() {
            let at = &edge.place()?.value.at;
            children.entry(at.parent).or_default().insert(&at.key, id);
        }
        let mut under = |id| {
            children
                .remove(&id)
                .unwrap_or_default()
                .into_values()
                .collect()
        };
        walk(under(Id::ROOT), |id| {
            Some((tree.edge(id)?.label()?.value.text().to_owned(), under(id)))
        })
    }

    fn stored(&mut self) -> Result<Vec<(&'static str, usize)>> {
        let state = (self.replica.site.vector(), self.replica.tree.segments());
        Ok(vec![(
            "state, not compressed",
            postcard::to_vec(&state)?.len(),
        )])
    }
}
