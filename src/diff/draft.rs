//! A site's changes to one document in the making: operations, numbered and run as they are made.

use std::collections::BTreeMap;

use crate::crdt::{
    Cut, Edge, Fact, Id, Layout, Op, Place, Position, SiteId, Source, Span, Versions,
};
use crate::view::{Document, Node, Origin, Part, Seen, Target};

pub struct Draft<'d> {
    pub(super) doc: &'d mut Document,
    ops: Vec<Op<Node>>,
    /// How many of them have run, and the id of the first that has not.
    run: (usize, Id),
    next: Id,
    /// Whether what was done is only right if the document is whole, and no window on it.
    pub needs_whole: bool,
}

/// Each edge's children as the facts give them, shown or not.
pub(super) struct ChildIndex(BTreeMap<Id, Vec<Span>>);

impl ChildIndex {
    pub fn of(doc: &Document) -> ChildIndex {
        let mut children: BTreeMap<Id, Vec<Span>> = BTreeMap::new();
        let edges = doc
            .edges()
            .filter_map(|(id, edge)| Some((edge.place()?.value.at.parent, Span::one(id))));
        for (parent, child) in edges.chain(doc.runs().map(|run| (run.at.parent, run.span()))) {
            children.entry(parent).or_default().push(child);
        }
        ChildIndex(children)
    }

    pub fn children(&self, parent: Id) -> &[Span] {
        self.0.get(&parent).map_or(&[], Vec::as_slice)
    }

    /// What `site` has seen of others' additions under the twins `parents`.
    pub fn seen(&self, doc: &Document, parents: &[Id], site: SiteId) -> Seen {
        let mut last: BTreeMap<SiteId, Id> = BTreeMap::new();
        for &parent in parents {
            // A parent that is still packed has only the children that it was born with.
            let packed = doc
                .run_at(parent)
                .map(|run| run.first.plus(run.span().len - 1));
            let children = self.children(parent).iter().flat_map(|span| {
                // A stand-in for a page carries each site's last id in that page.
                let page = span
                    .first
                    .stands_in_for()
                    .and_then(|_| doc.edge(span.first));
                let ids = page
                    .into_iter()
                    .flat_map(Edge::fact_ids)
                    .chain([span.first.plus(span.len - 1)]);
                ids.filter(|id| id.stands_in_for().is_none())
            });
            for id in children.chain(packed).filter(|id| id.site != site) {
                last.entry(id.site)
                    .and_modify(|known| *known = id.max(*known))
                    .or_insert(id);
            }
        }
        (!last.is_empty()).then(|| last.into_values().collect())
    }
}

impl<'d> Draft<'d> {
    /// Starts a draft whose first request will have the id `first`.
    pub fn new(doc: &'d mut Document, first: Id) -> Draft<'d> {
        Draft {
            doc,
            ops: Vec::new(),
            run: (0, first),
            next: first,
            needs_whole: false,
        }
    }

    /// The operations, all of which have run on the document.
    pub fn finish(mut self) -> Vec<Op<Node>> {
        self.flush();
        self.ops
    }

    pub(super) fn next(&self) -> Id {
        self.next
    }

    pub(super) fn push(&mut self, op: Op<Node>) -> Id {
        let id = self.next;
        self.next = id.plus(op.width());
        self.ops.push(op);
        id
    }

    /// Runs the operations that have been made so far.
    pub(super) fn flush(&mut self) {
        self.doc.execute(self.run.1, &self.ops[self.run.0..]);
        self.run = (self.ops.len(), self.next);
    }

    pub(super) fn add(&mut self, at: Position, label: Node) -> Id {
        self.push(Op::Add { at, label })
    }

    pub(super) fn add_run(&mut self, at: Position, origin: Origin, source: Source) -> Span {
        Span {
            len: source.len() as u64,
            first: self.push(Op::AddRun { at, origin, source }),
        }
    }

    /// The versions of one field of each twin, with one level for all so that they stay alike.
    fn versions<T>(
        &self,
        twins: &[Id],
        field: impl Fn(&Edge<Node>) -> Vec<&Fact<T>>,
    ) -> Vec<Versions> {
        let of = |&id: &Id| match self.doc.edge(id) {
            Some(edge) => Versions::replacing(id, field(edge)),
            None => Versions::replacing(id, &[Fact::born(id, ())]),
        };
        let mut all: Vec<Versions> = twins.iter().map(of).collect();
        let level = all.iter().map(|versions| versions.level).max().unwrap_or(1);
        all.iter_mut().for_each(|versions| versions.level = level);
        all
    }

    pub(super) fn relabel(&mut self, twins: &[Id], label: &Node) {
        for of in self.versions(twins, |edge| edge.labels.iter().collect()) {
            self.push(Op::ChLab {
                of,
                label: label.clone(),
            });
        }
    }

    /// Moves twins as one. Without `left`, they are no longer anything else's twins.
    pub(super) fn relocate(&mut self, twins: &[Id], at: &Position, left: Option<&Position>) {
        for of in self.versions(twins, |edge| edge.places.iter().collect()) {
            self.push(Op::Move {
                of,
                place: Place {
                    at: at.clone(),
                    left: left.cloned().map(Box::new),
                },
            });
        }
    }

    pub(super) fn lay(&mut self, twins: &[Id], part: Part, text: &str) {
        for of in self.versions(twins, |edge| {
            edge.layouts
                .iter()
                .filter(|fact| fact.value.part == part as u8)
                .collect()
        }) {
            // The white space of a packed edge may have been changed in its run.
            let earlier = Versions::replacing(
                of.edge,
                self.doc
                    .run_at(of.edge)
                    .into_iter()
                    .flat_map(|run| &run.spacings),
            );
            let of = Versions {
                level: of.level.max(earlier.level),
                replaces: of.replaces.into_iter().chain(earlier.replaces).collect(),
                ..of
            };
            self.push(Op::Lay {
                of,
                layout: Layout::new(part as u8, text),
            });
        }
    }

    /// Adds one more fact to a part that holds many, as its newest, in place of those that it `replaces`.
    pub(super) fn note(&mut self, edge: Id, part: Part, text: &str, replaces: Vec<Id>) {
        self.flush();
        let last = self.doc.edge(edge).and_then(|edge| edge.layout(part as u8));
        let of = Versions {
            replaces: replaces.into(),
            ..Versions::replacing(edge, last)
        };
        let layout = Layout::new(part as u8, text);
        self.push(Op::Lay { of, layout });
    }

    /// One `Del` of every fact that the targets have now.
    pub(super) fn remove(&mut self, targets: impl IntoIterator<Item = Target>) {
        self.flush();
        let (mut tops, mut later) = (Vec::new(), Vec::new());
        let mut runs = Vec::new();
        for target in targets {
            match target {
                Target::Subtree(id) => tops.push(id),
                Target::Run(span) => runs.push(span),
                Target::Fact(edge, fact) => later.push((edge, fact)),
            }
        }
        later.retain(|&(edge, fact)| {
            self.doc
                .edge(edge)
                .is_some_and(|edge| edge.fact_ids().any(|id| id == fact))
        });
        let cuts = tops
            .iter()
            .map(|&id| Cut::open(id))
            .chain(runs.iter().flat_map(|&span| Cut::around(span)));
        self.doc.cut(cuts.collect());
        let mut born = Vec::new();
        for span in Span::coalesce(runs) {
            let from = self
                .doc
                .run_at(span.first)
                .map_or(span.first, |run| run.first);
            let packed = self.doc.runs_in(Span {
                first: from,
                len: span.end().counter - from.counter,
            });
            born.extend(
                packed
                    .filter(|run| !span.contains(run.at.parent))
                    .map(|run| run.span()),
            );
            let is_top = |id: Id, edge: &Edge<Node>| {
                edge.place()
                    .is_some_and(|place| place.id == id && !span.contains(place.value.at.parent))
            };
            tops.extend(
                self.doc
                    .edges_in(span)
                    .filter(|(id, edge)| is_top(*id, edge))
                    .map(|(id, _)| id),
            );
        }
        let child_index = (!tops.is_empty()).then(|| ChildIndex::of(self.doc));
        let mut visited = foldhash::HashSet::default();
        while let Some(id) = tops.pop() {
            let Some(edge) = self.doc.edge(id).filter(|_| visited.insert(id)) else {
                continue;
            };
            born.push(Span::one(id));
            later.extend(
                edge.fact_ids()
                    .filter(|&fact| fact != id)
                    .map(|fact| (id, fact)),
            );
            for &child in child_index
                .iter()
                .flat_map(|child_index| child_index.children(id))
            {
                if self.doc.edge(child.first).is_some() {
                    tops.push(child.first)
                } else {
                    born.push(child)
                }
            }
        }
        later.sort_unstable();
        later.dedup();
        if !born.is_empty() || !later.is_empty() {
            self.push(Op::Del {
                born: Span::coalesce(born),
                later,
            });
            self.flush();
        }
    }
}
