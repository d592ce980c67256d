//! Automerge. A node is a list: its label, then its children.

use anyhow::{Context, Result};
use automerge::transaction::Transactable;
use automerge::{ActorId, AutoCommit, Change, ObjId, ObjType, Prop, ROOT, ReadDoc};

use super::{Arrivals, Entrant, Library, Message, ONE_BY_ONE};
use crate::workload::{Content, Edit, Shape, list, walk};

const BATCH: &str = "apply_changes_batch";

pub const ENTRANT: Entrant = Entrant {
    name: "Automerge",
    new: |shape| {
        Box::new(Automerge {
            shape,
            doc: AutoCommit::new(),
            top: None,
            nodes: Vec::new(),
        })
    },
    ways: &[ONE_BY_ONE, BATCH],
};

struct Automerge {
    shape: Shape,
    doc: AutoCommit,
    /// The list of the nodes that have no parent.
    top: Option<ObjId>,
    nodes: Vec<ObjId>,
}

impl Automerge {
    fn add(&mut self, edit: &Edit) -> Result<()> {
        let parent = match (edit.parent, &self.top) {
            (Some(parent), _) => self.nodes[parent].clone(),
            (None, Some(top)) => top.clone(),
            (None, None) => self
                .top
                .insert(self.doc.put_object(ROOT, "t", ObjType::List)?)
                .clone(),
        };
        let node = self
            .doc
            .insert_object(&parent, self.doc.length(&parent), ObjType::List)?;
        self.doc.insert(&node, 0, edit.label.as_str())?;
        self.nodes.push(node);
        Ok(())
    }

    fn text(&self, object: &ObjId, at: impl Into<Prop>) -> Option<String> {
        self.doc.get(object, at).ok()??.0.into_string().ok()
    }

    fn children(&self, list: &ObjId, skipped: usize) -> Vec<ObjId> {
        self.doc
            .values(list)
            .skip(skipped)
            .map(|(_, id)| id)
            .collect()
    }
}

impl Library for Automerge {
    fn hand_to(&mut self, author: u64) -> Result<()> {
        self.doc
            .set_actor(ActorId::from(author.to_be_bytes().as_slice()));
        Ok(())
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        match self.shape {
            Shape::Flat => self
                .doc
                .put(ROOT, edit.node.to_string(), edit.label.as_str())?,
            Shape::Tree if edit.adds => self.add(edit)?,
            Shape::Tree => self
                .doc
                .put(&self.nodes[edit.node], 0, edit.label.as_str())?,
        }
        self.doc.commit();
        Ok(())
    }

    fn message(&mut self) -> Result<Message> {
        let change = self.doc.get_last_local_change().context("no change")?;
        Ok(change.raw_bytes().to_vec())
    }

    fn receive(&mut self, way: &str, messages: Arrivals) -> Result<()> {
        let changes = messages.map(|message| Change::from_bytes(message.clone()));
        if way == BATCH {
            self.doc
                .apply_changes_batch(changes.collect::<Result<Vec<_>, _>>()?)?;
        } else {
            for change in changes {
                self.doc.apply_changes([change?])?;
            }
        }
        Ok(())
    }

    fn content(&self) -> Option<Content> {
        if self.shape == Shape::Flat {
            return list(self.doc.length(ROOT), |key| self.text(&ROOT, key));
        }
        let (_, top) = self.doc.get(ROOT, "t").ok()??;
        walk(self.children(&top, 0), |node| {
            Some((self.text(&node, 0)?, self.children(&node, 1)))
        })
    }

    fn stored(&mut self) -> Result<Vec<(&'static str, usize)>> {
        Ok(vec![("save, compressed", self.doc.save().len())])
    }
}
