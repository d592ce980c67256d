//! The replica as lists of children, and the conflicts that judging those lists brings up.

use std::collections::BTreeMap;

use foldhash::HashMap;
use typed_arena::Arena;

use super::item::{Item, Member, What};
use super::places::{Cause, Places, Written, is_alive};
use super::unpack::{Depth, unpack};
use super::{Conflict, Document, Node, Target};
use crate::crdt::{Edge, Fact, Id, Piece, Position, Run, Span};
use crate::syntax::{Mode, Outline};

/// A version whose text is still to be written down.
pub(super) struct Unshown<'t> {
    pub conflict: usize,
    pub version: usize,
    pub items: Vec<Item<'t>>,
    pub mode: Mode,
}

/// Holds what only the view has taken apart.
#[derive(Default)]
pub(super) struct Scratch {
    edges: Arena<Edge<Node>>,
    runs: Arena<Run<Node>>,
    labels: Arena<Node>,
}

/// A child that has not been looked at yet. It takes a fraction of an item's room.
#[derive(Clone)]
enum Child<'t> {
    Edge(Member<'t>),
    Run(&'t Run<Node>),
    Item(Box<Item<'t>>),
}

impl<'t> Child<'t> {
    fn into_item(self) -> Option<Item<'t>> {
        Some(match self {
            Child::Edge(Member { id, edge }) => {
                Item::edge(id, edge, edge.place()?.value.at.clone())
            }
            Child::Run(run) => Item::run(run),
            Child::Item(item) => *item,
        })
    }
}

pub(super) struct Graph<'t> {
    pub doc: &'t Document,
    scratch: &'t Scratch,
    /// Ordered maps, since parents are met mostly in the order of their ids.
    children: BTreeMap<Id, Vec<Child<'t>>>,
    pub passages: BTreeMap<Id, Vec<Written<'t>>>,
    /// Labels whose edge was deleted concurrently, by edge.
    pub orphan_labels: BTreeMap<Id, Vec<&'t Fact<Node>>>,
    /// Edges whose move cannot hold.
    pub fallbacks: HashMap<Id, Cause>,
    /// The root element, if it is packed although something falls back to it.
    pub packed_fallback: Option<Id>,
    /// Parents that a losing move asks for, and the parent that won, unless a deletion did.
    pub losing_parents: HashMap<Id, Option<Id>>,
    /// Wrappers that do not show, because what they were to wrap went elsewhere.
    pub abandoned: BTreeMap<Id, Item<'t>>,
    pub conflicts: Vec<Conflict>,
    pub unshown: Vec<Unshown<'t>>,
    /// Facts that neither show nor are listed. The next save removes them.
    pub junk: Vec<Target>,
}

impl<'t> Graph<'t> {
    pub fn new(doc: &'t Document, scratch: &'t Scratch) -> Graph<'t> {
        let Places {
            mut displacements,
            passages,
            junk,
            ..
        } = Places::of(doc);
        let mut graph = Graph {
            doc,
            scratch,

            children: BTreeMap::new(),
            passages: BTreeMap::new(),
            orphan_labels: BTreeMap::new(),
            fallbacks: HashMap::default(),
            packed_fallback: None,
            losing_parents: HashMap::default(),
            abandoned: BTreeMap::new(),
            conflicts: Vec::new(),
            unshown: Vec::new(),
            junk,
        };
        let mut adopt = |graph: &mut Graph<'t>, id: Id, parent: Id, child: Child<'t>| {
            let Some((displacement, item)) = displacements
                .remove(&id)
                .and_then(|displacement| Some((displacement, child.clone().into_item()?)))
            else {
                return graph.children.entry(parent).or_default().push(child);
            };
            if displacement.cause == Cause::Unplaceable
                && doc.run_at(displacement.at.parent).is_some()
            {
                graph.packed_fallback = Some(displacement.at.parent);
            }
            if displacement.cause != Cause::Follows {
                graph.fallbacks.insert(id, displacement.cause);
            }
            graph.put_back(Item {
                at: displacement.at,
                early: displacement.early,
                loose: true,
                ..item
            });
        };
        for run in doc.runs() {
            adopt(&mut graph, run.first, run.at.parent, Child::Run(run));
        }
        for (id, edge) in doc.edges() {
            match edge.places.split_last().filter(|_| is_alive(edge)) {
                Some((place, losers)) => {
                    let parent = place.value.at.parent;
                    graph.losing_parents.extend(
                        losers
                            .iter()
                            .map(|loser| (loser.value.at.parent, Some(parent))),
                    );
                    adopt(&mut graph, id, parent, Child::Edge(Member { id, edge }));
                }
                None => graph.note_remains(Member { id, edge }),
            }
        }
        for written in passages {
            graph
                .passages
                .entry(written.parent)
                .or_insert_with(|| Vec::with_capacity(1))
                .push(written);
        }
        graph
    }

    /// Sorts out what is left of an edge that was deleted while somebody changed it.
    fn note_remains(&mut self, member: Member<'t>) {
        let (volatile, typed): (Vec<_>, Vec<_>) =
            member.labels().partition(|fact| fact.value.is_volatile());
        let ids = volatile
            .iter()
            .map(|fact| fact.id)
            .chain(member.edge.layouts.iter().map(|fact| fact.id));
        self.junk
            .extend(ids.map(|fact| Target::Fact(member.id, fact)));
        self.losing_parents.extend(
            member
                .edge
                .places
                .iter()
                .map(|place| (place.value.at.parent, None)),
        );
        if !typed.is_empty() {
            self.orphan_labels.insert(member.id, typed);
        }
    }

    /// Makes an item a child that has not been looked at.
    pub fn put_back(&mut self, item: Item<'t>) {
        let siblings = self.children.entry(item.at.parent).or_default();
        siblings.push(Child::Item(Box::new(item)));
    }

    /// The children of one edge that have not been taken, in no order.
    pub fn untaken(&self, parent: Id) -> impl Iterator<Item = Item<'t>> {
        let children = self.children.get(&parent).into_iter().flatten();
        children.cloned().filter_map(Child::into_item)
    }

    /// The edges whose children have not been taken.
    pub fn unvisited(&self) -> impl Iterator<Item = Id> {
        self.children.keys().copied()
    }

    /// Takes the children of one edge, in order.
    pub fn take(&mut self, parent: Id) -> Vec<Item<'t>> {
        let children = self.children.remove(&parent).unwrap_or_default();
        let mut items = Vec::with_capacity(children.len());
        items.extend(children.into_iter().filter_map(Child::into_item));
        if items.len() < 2 {
            return items;
        }
        // A kept version has the key of what it keeps. If that is back, it comes first, packed or not.
        let tie = |item: &Item| {
            (
                !item.early,
                matches!(item.label(), Some(Node::Kept(_))),
                item.id(),
            )
        };
        let order = |a: &Item, b: &Item| {
            let by_key = (a.is_attribute(), &a.at.key).cmp(&(b.is_attribute(), &b.at.key));
            by_key.then_with(|| tie(a).cmp(&tie(b)))
        };
        items.sort_by(order);
        let mut split = Vec::new();
        for index in 0..items.len() {
            let (item, later) = items[index..].split_at_mut(1);
            split_around(self.scratch, &mut item[0], later, &mut split);
        }
        if !split.is_empty() {
            items.extend(split);
            items.sort_by(order);
        }
        items
    }

    /// Opens the runs for which `wanted` holds, so that each sibling is an item of its own.
    pub fn unfold(
        &mut self,
        items: Vec<Item<'t>>,
        mut wanted: impl FnMut(&Item) -> bool,
    ) -> Vec<Item<'t>> {
        let mut unfolded = Vec::with_capacity(items.len());
        for item in items {
            let (true, What::Run(run, twins)) = (wanted(&item), &item.what) else {
                unfolded.push(item);
                continue;
            };
            let mut siblings = self.open(run, &item);
            for &first in twins {
                let twin = Run {
                    first,
                    ..(**run).clone()
                };
                siblings
                    .iter_mut()
                    .zip(self.open(&twin, &item))
                    .for_each(|(own, other)| own.absorb(other));
            }
            siblings
                .last_mut()
                .into_iter()
                .for_each(|last| last.spaced = item.spaced);
            unfolded.extend(siblings);
        }
        unfolded
    }

    pub fn unfold_all(&mut self, items: Vec<Item<'t>>) -> Vec<Item<'t>> {
        self.unfold(items, |_| true)
    }

    fn open(&mut self, run: &Run<Node>, like: &Item<'t>) -> Vec<Item<'t>> {
        let mut siblings = Vec::new();
        for piece in unpack(run, Depth::Level) {
            match piece {
                Piece::Run(inner) => self
                    .children
                    .entry(inner.at.parent)
                    .or_default()
                    .push(Child::Run(self.scratch.runs.alloc(inner))),
                Piece::Edge(id, edge) => {
                    let mut at = like.at.clone();
                    if !like.early {
                        at.key = at.key.plus(id.counter - run.first.counter);
                    }
                    let item = Item::edge(id, self.scratch.edges.alloc(*edge), at);
                    siblings.push(Item {
                        early: like.early,
                        loose: like.loose,
                        replaces: like.replaces,
                        conflicts: like.conflicts.clone(),
                        ..item
                    });
                }
            }
        }
        siblings
    }

    /// Whether anything was typed into an item after it was added.
    pub fn is_edited(&self, item: &Item) -> bool {
        item.members().iter().any(|member| {
            let span = Span {
                first: member.id,
                len: member.born_as().map_or(1, |(_, len)| len),
            };
            self.doc.edges_in(span).any(|(id, edge)| {
                edge.labels.iter().any(|fact| fact.id != id)
                    || self.untaken(id).any(|child| !span.contains(child.id()))
            })
        })
    }

    /// Whether an item holds something older that was moved into it.
    pub fn holds_moved(&self, item: &Item) -> bool {
        item.members().iter().any(|member| {
            let span = Span {
                first: member.id,
                len: member.born_as().map_or(1, |(_, len)| len),
            };
            let is_older = |child: &Member| child.has_moved() && !span.contains(child.id);
            let mut children = self.doc.edges_in(span).flat_map(|(id, _)| self.untaken(id));
            children.any(|child| child.members().iter().any(is_older))
        })
    }

    /// Keeps a label that no fact has, for as long as the view is made.
    pub fn hold(&self, label: Node) -> &'t Node {
        self.scratch.labels.alloc(label)
    }

    pub fn list(&mut self, conflict: Conflict) -> usize {
        self.conflicts.push(conflict);
        self.conflicts.len() - 1
    }

    /// Leaves out an item because what shows has all of it.
    pub fn set_aside(&mut self, item: Item<'t>) {
        self.junk.extend(item.targets());
    }

    /// Makes `items` the text of a version that does not show.
    pub fn hide(&mut self, conflict: usize, version: usize, items: Vec<Item<'t>>, mode: Mode) {
        self.conflicts[conflict].versions[version]
            .hidden
            .extend(items.iter().flat_map(Item::targets));
        self.unshown.push(Unshown {
            conflict,
            version,
            items,
            mode,
        });
    }
}

/// Shortens a run to what comes before the `later` items, and gives the rest to `split`.
fn split_around<'t>(
    scratch: &'t Scratch,
    item: &mut Item<'t>,
    later: &[Item],
    split: &mut Vec<Item<'t>>,
) {
    let What::Run(run, _) = &item.what else {
        return;
    };
    let inside = later
        .iter()
        .take_while(|other| !item.early && other.is_attribute() == item.is_attribute());
    let distances = inside.map_while(|other| item.at.key.distance_to(&other.at.key));
    let mut distances = distances
        .take_while(|&distance| distance < run.span().len)
        .peekable();
    if distances.peek().is_none() {
        return;
    }
    let outline = Outline::for_mode(&run.source, run.origin.mode);
    let mut bounds = vec![0];
    for token in outline.top(run.origin.mode) {
        let mut passed = false;
        while distances
            .next_if(|&distance| distance < token.start() as u64)
            .is_some()
        {
            passed = true;
        }
        if passed && token.lead().start > 0 {
            bounds.push(token.lead().start);
        }
    }
    bounds.push(run.source.len());
    let mut parts: Vec<Item> = Vec::new();
    for range in bounds.windows(2).map(|pair| pair[0]..pair[1]) {
        let at = Position {
            parent: item.at.parent,
            key: item.at.key.plus(range.start as u64),
        };
        parts.push(Item {
            at,
            loose: item.loose,
            ..Item::run(scratch.runs.alloc(run.slice(range)))
        });
    }
    *item = parts.remove(0);
    split.extend(parts);
}
