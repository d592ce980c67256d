//! Yrs. A node is an XML element; its label is an attribute, because a tag cannot be changed.

use anyhow::{Context, Result};
use yrs::updates::decoder::Decode;
use yrs::{
    Doc, Map, MapRef, ReadTxn, StateVector, Transact, Update, Xml, XmlElementPrelim, XmlElementRef,
    XmlFragment, XmlFragmentRef, XmlOut,
};

use super::{Arrivals, Entrant, Library, Message, ONE_BY_ONE};
use crate::workload::{Content, Edit, Shape, list, walk};

const ONE_TRANSACTION: &str = "one transaction";
const MERGED: &str = "merge_updates by eights";

pub const ENTRANT: Entrant = Entrant {
    name: "Yrs",
    new: |shape| Box::new(Yrs::new(shape, 0)),
    ways: &[ONE_BY_ONE, ONE_TRANSACTION, MERGED],
};

struct Yrs {
    shape: Shape,
    doc: Doc,
    tree: XmlFragmentRef,
    map: MapRef,
    message: Message,
}

impl Yrs {
    fn new(shape: Shape, author: u64) -> Yrs {
        let doc = Doc::with_client_id(author);
        let (tree, map) = (
            doc.get_or_insert_xml_fragment("t"),
            doc.get_or_insert_map("m"),
        );
        Yrs {
            shape,
            doc,
            tree,
            map,
            message: Vec::new(),
        }
    }

    fn find(&self, txn: &impl ReadTxn, path: &[u32]) -> Option<XmlElementRef> {
        let (top, rest) = path.split_first()?;
        let top = self.tree.get(txn, *top)?.into_xml_element()?;
        rest.iter()
            .try_fold(top, |node, &index| node.get(txn, index)?.into_xml_element())
    }
}

impl Library for Yrs {
    fn hand_to(&mut self, author: u64) -> Result<()> {
        let state = self
            .doc
            .transact()
            .encode_state_as_update_v1(&StateVector::default());
        *self = Yrs::new(self.shape, author);
        self.receive(ONE_BY_ONE, Box::new([&state].into_iter()))
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        let (mut txn, label) = (self.doc.transact_mut(), edit.label.as_str());
        if self.shape == Shape::Flat {
            self.map.insert(&mut txn, edit.node.to_string(), label);
        } else {
            let node = if edit.adds {
                let empty = XmlElementPrelim::empty("n");
                match self.find(&txn, &edit.path[..edit.path.len() - 1]) {
                    Some(parent) => parent.push_back(&mut txn, empty),
                    None => self.tree.push_back(&mut txn, empty),
                }
            } else {
                self.find(&txn, &edit.path).context("no such node")?
            };
            node.insert_attribute(&mut txn, "l", label);
        }
        self.message = txn.encode_update_v1();
        Ok(())
    }

    fn message(&mut self) -> Result<Message> {
        Ok(self.message.clone())
    }

    fn receive(&mut self, way: &str, messages: Arrivals) -> Result<()> {
        let updates = messages.map(|message| Update::decode_v1(message));
        match way {
            MERGED => {
                // One call for all of them takes quadratic time.
                let mut updates = updates.collect::<Result<Vec<_>, _>>()?;
                while updates.len() > 1 {
                    let (groups, mut rest) = (updates.len().div_ceil(8), updates.into_iter());
                    updates = (0..groups)
                        .map(|_| Update::merge_updates(rest.by_ref().take(8)))
                        .collect();
                }
                self.doc
                    .transact_mut()
                    .apply_update(updates.pop().context("no messages")?)?;
            }
            ONE_TRANSACTION => {
                let mut txn = self.doc.transact_mut();
                for update in updates {
                    txn.apply_update(update?)?;
                }
            }
            _ => {
                for update in updates {
                    self.doc.transact_mut().apply_update(update?)?;
                }
            }
        }
        Ok(())
    }

    fn content(&self) -> Option<Content> {
        let txn = self.doc.transact();
        if self.shape == Shape::Flat {
            let label = |key: &str| Some(self.map.get(&txn, key)?.to_string(&txn));
            return list(self.map.len(&txn) as usize, label);
        }
        walk(self.tree.children(&txn).collect(), |node: XmlOut| {
            let node = node.into_xml_element()?;
            let label = node.get_attribute(&txn, "l")?.to_string(&txn);
            Some((label, node.children(&txn).collect()))
        })
    }

    fn stored(&mut self) -> Result<Vec<(&'static str, usize)>> {
        let state = self
            .doc
            .transact()
            .encode_state_as_update_v2(&StateVector::default());
        Ok(vec![("v2 update, garbage collected", state.len())])
    }
}
