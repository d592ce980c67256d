//! From a matching to operations: labels and layout here, siblings in `placing`.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::ancestry::parts_of;
use super::draft::{ChildIndex, Draft};
use super::matching::Matching;
use super::respace::{Respaced, walk};
use super::roles::Roles;
use super::side::TOP;
use super::significant::{MOST_MARKS, is_significant};
use super::spacing::Respacing;
use crate::crdt::{Id, Op, Source, Span, Versions};
use crate::syntax::{Kind, Mode, Rules, Tag, canonical};
use crate::view::{FileView, Ids, Node, Part, Passage, SourceIds, Target, label, layout};

/// A new node whose children are still to be written, and the edges that it is.
pub(super) struct Parent {
    pub node: usize,
    pub ids: Ids,
}

pub(super) struct Script<'s, 'd, 'o> {
    pub draft: &'s mut Draft<'d>,
    pub matching: Matching<'o>,
    pub file: &'s FileView,
    /// The new text.
    pub source: &'s Source,
    pub rules: &'s Rules,
    pub roles: Roles<'o>,
    pub child_index: ChildIndex,
    pub has_loose: bool,
    /// The slot of each passage, by the ids of its members.
    pub slots: Vec<(Span, Id)>,
    pub pending: Vec<Parent>,
    pub respacing: Respacing<'o>,
    /// How many changes of white space have been marked as content.
    marks: usize,
    pub outcome: Outcome,
}

/// What a script did, besides making operations.
#[derive(Default)]
pub(super) struct Outcome {
    pub removed: Vec<Target>,
    /// The places in the old text whose content changed.
    pub touched: Vec<Range<usize>>,
    /// The elements whose key changed.
    pub rekeyed: HashSet<Id>,
    /// Namespace declarations that were removed.
    pub undeclared: Vec<(String, String)>,
    pub neighbour_changes: NeighbourChanges,
}

/// What a script did next to passages.
#[derive(Default)]
pub(super) struct NeighbourChanges {
    /// For each edge that left its place, what a passage after it or before it has next to it now.
    pub neighbours: HashMap<Id, [Option<Id>; 2]>,
    /// Edges that are no longer followed by white space.
    pub unspaced: Vec<Id>,
}

impl<'s, 'd, 'o> Script<'s, 'd, 'o> {
    /// Makes every operation but the deletions, which it returns so that one `Del` can do them all.
    pub fn write(
        draft: &'s mut Draft<'d>,
        matching: Matching<'o>,
        file: &'s FileView,
        source: &'s Source,
        rules: &'s Rules,
    ) -> Outcome {
        let passages = draft.doc.edges().flat_map(|(id, edge)| {
            edge.labels
                .iter()
                .filter_map(move |fact| Some((id, fact.value.passage()?)))
        });
        let mut slots: Vec<(Span, Id)> = passages
            .flat_map(|(slot, passage)| passage.members.iter().map(move |&span| (span, slot)))
            .collect();
        slots.sort_unstable();
        let mut script = Script {
            child_index: ChildIndex::of(draft.doc),
            has_loose: file.map.has_loose(),
            draft,
            matching,
            file,
            source,
            rules,
            roles: Roles::default(),
            slots,
            pending: vec![Parent {
                node: TOP,
                ids: file.body_ids.clone(),
            }],

            respacing: Respacing::default(),
            marks: 0,
            outcome: Outcome::default(),
        };
        while let Some(parent) = script.pending.pop() {
            script.write_inside(&parent);
        }
        script.respacing.finish(script.draft);
        script.outcome
    }

    /// The edges behind an old node. Every token of the view has some.
    pub fn source_ids(&self, node: usize) -> Option<SourceIds> {
        let old = &self.matching.old;
        let parent = Some(old.parent(node))
            .filter(|&parent| parent != TOP)
            .map(|parent| old.token(parent).start());
        self.file.map.source_ids(old.token(node).body(), parent)
    }

    fn write_inside(&mut self, parent: &Parent) {
        let (old, new) = (&self.matching.old, &self.matching.new);
        let partner = new.partner(parent.node);
        let lists = [
            (
                Mode::Attributes,
                partner.map_or(0..0, |o| old.attributes(o)),
                partner.map_or(0..0, |_| new.attributes(parent.node)),
            ),
            (
                new.inner_mode(parent.node),
                partner.map_or(0..0, |o| old.children(o)),
                new.children(parent.node),
            ),
        ];
        let head = |side: &super::side::Side<'o>, list: &Range<usize>| {
            list.clone()
                .next()
                .filter(|&c| side.is_word(c))
                .map(|word| side.lead(word))
        };
        let (was, now) = (head(old, &lists[1].1), head(new, &lists[1].2));
        if let Some(now) = now.filter(|&now| was.or(partner.is_none().then_some("")) != Some(now)) {
            self.draft.lay(&parent.ids, Part::Head, now);
            if let Some((o, was)) = partner.zip(was) {
                self.mark_space(o, parent.node, was, now);
            }
        }
        for (mode, old, new) in lists {
            self.place_siblings(parent, mode, old, new.clone());
            new.for_each(|node| self.write_changes(node));
        }
    }

    /// What differs between a node and its partner, apart from its place and any open children.
    fn write_changes(&mut self, n: usize) {
        let Some(o) = self.matching.new.partner(n) else {
            return;
        };
        self.write_lead(o, n);
        let goes_along = self.goes_along(n);
        let (old, new) = (&self.matching.old, &self.matching.new);
        let has_children = new.kind(n).inner_mode().is_some();
        let is_open = old.is_open(o) && new.is_open(n) && has_children;
        if !is_open && !goes_along && old.body(o) == new.body(n) {
            return;
        } else if !is_open && has_children {
            walk(
                [old.outline(), new.outline()],
                [old.token(o), new.token(n)],
                |respaced| self.respace(respaced),
            );
            return;
        }
        let Some(SourceIds { ids, .. }) = self.source_ids(o) else {
            return;
        };
        let (was, now) = (old.shape(o), new.shape(n));
        let parts = layout(old.outline(), old.token(o), &was)
            .into_iter()
            .zip(layout(new.outline(), new.token(n), &now));
        for ((part, _), (_, text)) in
            parts.filter(|(was, now)| was != now && !matches!(was.0, Part::Lead | Part::Head))
        {
            self.draft.lay(&ids, part, text);
        }
        let volatile = new.kind(n) != Kind::Element && self.is_volatile(n);
        let (before, after) = (
            label(old.outline(), old.token(o), &was, volatile),
            label(new.outline(), new.token(n), &now, volatile),
        );
        if before != after || goes_along {
            let respelt =
                matches!(new.kind(n), Kind::Word | Kind::Attribute) && new.mode(n) != Mode::Raw;
            self.write_label(
                (o, n),
                &ids,
                respelt && !goes_along && canonical(before.text()) == canonical(after.text()),
                &after,
            );
        }
        if is_open {
            let (old, new) = (&self.matching.old, &self.matching.new);
            self.mark_space(
                o,
                n,
                old.outline().slice(was.tail),
                new.outline().slice(now.tail),
            );
            self.pending.push(Parent { node: n, ids });
        }
    }

    /// Whether a new node is an attribute that is one value with another, and one of them has changed.
    /// It is then written again, so that it meets someone else's change as a rival.
    fn goes_along(&self, n: usize) -> bool {
        let (old, new) = (&self.matching.old, &self.matching.new);
        if self.rules.together.is_empty() || new.kind(n) != Kind::Attribute {
            return false;
        }
        let element = Tag::of(new.outline(), new.token(new.parent(n)));
        let is_changed = |n: usize| new.partner(n).is_none_or(|o| old.hash(o) != new.hash(n));
        self.rules.together.iter().any(|set| {
            let is_in = |&n: &usize| set.has_attribute(element, new.name(n));
            is_in(&n) && new.attributes(new.parent(n)).filter(is_in).any(is_changed)
        })
    }

    fn respace(&mut self, respaced: Respaced<'o>) {
        self.respacing.change(self.draft, &self.file.map, respaced);
    }

    fn write_lead(&mut self, o: usize, n: usize) {
        let (old, new) = (&self.matching.old, &self.matching.new);
        if !new.is_first_word(n) && (old.lead(o) != new.lead(n) || old.is_first_word(o)) {
            let before = (o > old.children(old.parent(o)).start && new.lead(n).is_empty())
                .then(|| self.source_ids(o - 1));
            self.outcome
                .neighbour_changes
                .unspaced
                .extend(before.flatten().into_iter().flat_map(|edges| edges.ids));
            let (start, was, now) = (old.token(o).start(), old.lead(o), new.lead(n));
            let parent = (new.kind(n) != Kind::Attribute).then_some(new.parent(n));
            self.respace((start, Part::Lead, start, now));
            if let Some(parent) = parent {
                self.mark_space(o, parent, was, now);
            }
        }
    }

    /// Marks the old node `owner`, if its change of white space in the new node `parent` is content.
    fn mark_space(&mut self, owner: usize, parent: usize, was: &str, now: &str) {
        if self.marks < MOST_MARKS
            && owner != TOP
            && is_significant(&self.matching.new, parent, was, now)
            && let Some(edges) = self.source_ids(owner)
        {
            self.marks += 1;
            self.draft
                .mark_significant(&edges.ids, self.matching.old.lead(owner));
        }
    }

    /// Whether a new node is a volatile attribute, or belongs to a volatile element.
    fn is_volatile(&self, n: usize) -> bool {
        let new = &self.matching.new;
        let tag = |node: usize| Tag::of(new.outline(), new.token(node));
        let (parent, volatile) = (new.parent(n), &self.rules.volatile);
        (new.kind(n) == Kind::Attribute && volatile.has_attribute(tag(parent), new.name(n)))
            || (new.is_element(parent)
                && volatile.has_element(tag(new.parent(parent)), tag(parent)))
    }

    fn write_label(&mut self, (o, n): (usize, usize), ids: &[Id], is_respelt: bool, label: &Node) {
        if is_respelt {
            return self.draft.lay(ids, Part::Spelling, label.text());
        }
        let is_spelt = |id: &Id| {
            self.draft
                .doc
                .edge(*id)
                .and_then(|edge| edge.layout(Part::Spelling as u8))
                .is_some_and(|fact| !fact.value.text.is_empty())
        };
        if ids.iter().any(is_spelt) {
            self.draft.lay(ids, Part::Spelling, "");
        }
        let (old, new) = (&self.matching.old, &self.matching.new);
        let token = old.token(o);
        let is_value =
            token.kind == Kind::Attribute && old.name(o) == new.name(n) && !label.is_volatile();
        let element = || Tag::of(new.outline(), new.token(new.parent(n)));
        match is_value
            .then(|| parts_of(self.rules, element(), label.attribute()))
            .flatten()
        {
            Some(parts) => {
                let had = old.outline().slice(old.shape(o).content);
                self.draft.relabel_in_parts(ids, label, had, parts);
            }
            None => self.draft.relabel(ids, label),
        }
        self.outcome.touched.push(if token.kind == Kind::Element {
            old.shape(o).name
        } else {
            token.body()
        });
        if token.kind == Kind::Attribute
            && old
                .digests
                .key_attributes(&old.shape(old.parent(o)))
                .contains(&token)
        {
            self.outcome.rekeyed.extend(
                self.source_ids(old.parent(o))
                    .into_iter()
                    .flat_map(|edges| edges.ids),
            );
        }
    }
}

impl Draft<'_> {
    /// Gives new neighbours to the passages whose neighbours this save took away. Only so can the
    /// view tell that a missing neighbour went concurrently.
    pub(super) fn renew_passages(
        &mut self,
        NeighbourChanges {
            neighbours,
            mut unspaced,
        }: NeighbourChanges,
    ) {
        self.flush();
        unspaced.sort_unstable();
        let mut renewed = Vec::new();
        for (slot, edge) in self
            .doc
            .edges()
            .filter(|_| !neighbours.is_empty() || !unspaced.is_empty())
        {
            for (fact, passage) in edge
                .labels
                .iter()
                .filter_map(|fact| Some((fact, fact.value.passage()?)))
            {
                let now = |id: Option<Id>, side: usize| {
                    id.and_then(|id| neighbours.get(&id).map_or(Some(id), |new| new[side]))
                };
                let is_unspaced = |span: &Span| {
                    unspaced
                        .get(unspaced.partition_point(|id| *id < span.first))
                        .is_some_and(|id| span.contains(*id))
                };
                let spaced = passage.spaced && !passage.members.iter().any(is_unspaced);
                let (left, right) = (now(passage.left, 0), now(passage.right, 1));
                if (left, right, spaced) != (passage.left, passage.right, passage.spaced) {
                    let is_moved = |id: Id| {
                        let place = self.doc.edge(id).and_then(|edge| edge.place());
                        place.is_some_and(|place| place.id != id)
                    };
                    let label = Node::Passage(Box::new(Passage {
                        spaced,
                        ..passage.between([left, right], is_moved)
                    }));
                    renewed.push(Op::ChLab {
                        of: Versions::replacing(slot, [fact]),
                        label,
                    });
                }
            }
        }
        for op in renewed {
            self.push(op);
        }
    }
}
