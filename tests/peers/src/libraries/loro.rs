//! Loro. A node is a node of its movable tree, with the label in the node's map.

use anyhow::Result;
use loro::{ExportMode, LoroDoc, LoroMap, TreeID, TreeParentId, VersionVector};

use super::{Arrivals, Entrant, Library, Message, ONE_BY_ONE};
use crate::workload::{Content, Edit, Shape, list, walk};

const BATCH: &str = "import_batch";

pub const ENTRANT: Entrant = Entrant {
    name: "Loro",
    new: |shape| {
        Box::new(Loro {
            shape,
            doc: LoroDoc::new(),
            nodes: Vec::new(),
            before: VersionVector::new(),
        })
    },
    ways: &[ONE_BY_ONE, BATCH],
};

struct Loro {
    shape: Shape,
    doc: LoroDoc,
    nodes: Vec<TreeID>,
    /// The version before the last edit.
    before: VersionVector,
}

fn text(map: &LoroMap, key: &str) -> Option<String> {
    Some(map.get(key)?.get_deep_value().as_string()?.to_string())
}

impl Library for Loro {
    fn hand_to(&mut self, author: u64) -> Result<()> {
        Ok(self.doc.set_peer_id(author)?)
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        self.before = self.doc.oplog_vv();
        let label = edit.label.as_str();
        if self.shape == Shape::Flat {
            self.doc
                .get_map("m")
                .insert(&edit.node.to_string(), label)?;
        } else {
            let tree = self.doc.get_tree("t");
            if edit.adds {
                let node = tree.create(edit.parent.map(|parent| self.nodes[parent]))?;
                self.nodes.push(node);
            }
            tree.get_meta(self.nodes[edit.node])?.insert("l", label)?;
        }
        self.doc.commit();
        Ok(())
    }

    fn message(&mut self) -> Result<Message> {
        Ok(self.doc.export(ExportMode::updates(&self.before))?)
    }

    fn receive(&mut self, way: &str, messages: Arrivals) -> Result<()> {
        if way == BATCH {
            self.doc
                .import_batch(&messages.cloned().collect::<Vec<_>>())?;
        } else {
            for message in messages {
                self.doc.import(message)?;
            }
        }
        Ok(())
    }

    fn content(&self) -> Option<Content> {
        if self.shape == Shape::Flat {
            let map = self.doc.get_map("m");
            return list(map.len(), |key| text(&map, key));
        }
        let tree = self.doc.get_tree("t");
        walk(tree.children(TreeParentId::Root)?, |node| {
            let label = text(&tree.get_meta(node).ok()?, "l")?;
            Some((label, tree.children(node).unwrap_or_default()))
        })
    }

    fn stored(&mut self) -> Result<Vec<(&'static str, usize)>> {
        let now = self.doc.oplog_frontiers();
        Ok(vec![
            ("snapshot", self.doc.export(ExportMode::Snapshot)?.len()),
            (
                "shallow snapshot",
                self.doc.export(ExportMode::shallow_snapshot(&now))?.len(),
            ),
        ])
    }
}
