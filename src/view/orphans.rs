//! What does not show: edits under something that was deleted, and the text of each hidden version.

use std::collections::BTreeMap;

use super::graph::{Graph, Unshown};
use super::item::Item;
use super::places::{is_alive, is_rewritten};
use super::render::Writer;
use super::{Conflict, ConflictKind, Node, Remedy, Scope, Target, Version};
use crate::crdt::{Edge, Id, SiteId};
use crate::syntax::Mode;

impl<'t> Graph<'t> {
    /// Lists what was added under, or changed in, something that was deleted meanwhile.
    pub fn list_orphans(&mut self) {
        // An element that was rewritten lives on only as the slot of what replaced it.
        let is_there = |edge: &Edge<Node>| is_alive(edge) && !is_rewritten(edge);
        let is_gone =
            |id: &Id| !self.doc.edge(*id).is_some_and(is_there) && self.doc.run_at(*id).is_none();
        let gone: Vec<Id> = self.unvisited().filter(is_gone).collect();
        for parent in gone {
            let mut by_site: BTreeMap<SiteId, Vec<Item>> = BTreeMap::new();
            let items = self.take(parent);
            for item in self.unfold(items, |item| {
                item.is_attribute() || item.standing().is_volatile
            }) {
                let site = item
                    .members()
                    .first()
                    .and_then(|member| member.edge.place())
                    .map_or(item.id(), |place| place.id)
                    .site;
                match item.label() {
                    Some(label) if label.is_volatile() => self.set_aside(item),
                    None if !item.members().is_empty() => {}
                    _ => by_site.entry(site).or_default().push(item),
                }
            }
            if !by_site.is_empty() {
                let number = self.list(Conflict::new(
                    ConflictKind::Delete,
                    parent,
                    vec![Version::shown(None)],
                ));
                for (index, (site, items)) in by_site.into_iter().enumerate() {
                    self.conflicts[number]
                        .versions
                        .push(Version::hidden(site, Vec::new()));
                    self.hide(number, index + 1, items, Mode::Content);
                }
            }
        }
        for (edge, facts) in std::mem::take(&mut self.orphan_labels) {
            let version = |fact: &&crate::crdt::Fact<Node>| Version {
                hidden: vec![Target::Fact(edge, fact.id)],
                take: vec![Remedy::Refuse(Remedy::UNPLACED)],
                ..Version::of_label(fact)
            };
            let versions = [Version::shown(None)]
                .into_iter()
                .chain(facts.iter().map(version));
            self.list(Conflict::new(
                ConflictKind::Delete,
                facts[0].id,
                versions.collect(),
            ));
        }
    }

    /// Completes the conflicts from `first` on with their file and the text of each version.
    pub fn describe(&mut self, first: usize, text: &str, file: Option<usize>) {
        self.quote_shown(first, text);
        while let Some(Unshown {
            conflict,
            version,
            items,
            mode,
        }) = self.unshown.pop().or_else(|| self.next_abandoned(first))
        {
            let inner = self.conflicts.len();
            let text = self.write_unshown(items, mode);
            self.quote_shown(inner, &text);
            self.conflicts[inner..]
                .iter_mut()
                .for_each(|conflict| conflict.at = None);
            let is_placed = self.conflicts[conflict].at.is_some();
            let version = &mut self.conflicts[conflict].versions[version];
            if version.take.is_empty() {
                version.take.push(if is_placed {
                    Remedy::Splice(text.clone())
                } else {
                    Remedy::Refuse(Remedy::UNPLACED)
                });
            }
            let wrapped = version.text.take().unwrap_or_default();
            let (open, close) = text.trim().split_at(
                text.trim()
                    .rfind("</")
                    .filter(|_| !wrapped.is_empty())
                    .unwrap_or(0),
            );
            version.text = Some([open, &wrapped, close].concat());
        }
        self.conflicts[first..]
            .iter_mut()
            .for_each(|conflict| conflict.file = file);
    }

    /// An abandoned wrapper belongs to the move that lost, or else lost to a deletion.
    fn next_abandoned(&mut self, first: usize) -> Option<Unshown<'t>> {
        let (id, wrapper) = self.abandoned.pop_first()?;
        let wants_it = |conflict: &Conflict| {
            conflict
                .versions
                .iter()
                .position(|version| version.parent == Some(id))
        };
        let found = self
            .conflicts
            .iter()
            .enumerate()
            .skip(first)
            .find_map(|(number, conflict)| Some((number, wants_it(conflict)?)));
        let (number, version) = found.unwrap_or_else(|| {
            let versions = vec![Version::shown(None), Version::hidden(id.site, Vec::new())];
            (
                self.list(Conflict::new(ConflictKind::Delete, id, versions)),
                1,
            )
        });
        self.hide(number, version, vec![wrapper], Mode::Content);
        self.unshown.pop()
    }

    fn write_unshown(&mut self, items: Vec<Item<'t>>, mode: Mode) -> String {
        let first_conflict = self.conflicts.len();
        let mut writer = Writer::new(self, 0, first_conflict);
        let (kept, items): (Vec<Item>, Vec<Item>) = items
            .into_iter()
            .partition(|item| item.label().is_some_and(|label| label.kind().is_none()));
        let (attributes, content): (Vec<Item>, Vec<Item>) =
            items.into_iter().partition(Item::is_attribute);
        writer.write(attributes, Mode::Attributes, None);
        if !writer.text.is_empty() && !content.is_empty() {
            writer.text.push(' ');
        }
        writer.write(content, mode, None);
        for item in kept {
            match item.label() {
                Some(Node::Kept(kept)) => writer.text.extend([" ", kept.source.trim()]),
                Some(Node::Body(body)) => {
                    let text = writer
                        .graph
                        .write_body(item.members(), body.kind, &Scope::default())
                        .0;
                    writer.text.push_str(&text);
                }
                _ => {}
            }
        }
        writer.text
    }
}
