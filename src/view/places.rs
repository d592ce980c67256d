//! Where each edge shows: at its place, unless that is in a cycle or under something deleted,
//! or it was inserted among neighbours that have since moved.

use foldhash::{HashMap, HashSet};

use super::{Document, FileKind, Node, Passage, Target};
use crate::crdt::{Edge, Fact, Id, Position, Run, Span};
use crate::syntax::{Kind, Outline};

/// A passage that still has members.
#[derive(Debug, Clone)]
pub(super) struct Written<'t> {
    /// The edge that it labels.
    pub slot: Id,
    pub fact: &'t Fact<Node>,
    pub passage: &'t Passage,
    /// The runs and edges that it put directly under its parent.
    pub members: Vec<Id>,
    pub parent: Id,
}

/// A position that differs from the facts.
#[derive(Debug, Clone)]
pub(super) struct Displacement {
    pub at: Position,
    pub early: bool,
    pub cause: Cause,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Cause {
    Follows,
    /// Its move cannot hold. In a cycle it could, if these other moves were taken back.
    FallsBack(Vec<(Id, Position)>),
    /// Nor can the place that it left.
    Unplaceable,
}

pub(super) struct Places<'t> {
    doc: &'t Document,
    pub displacements: HashMap<Id, Displacement>,
    pub passages: Vec<Written<'t>>,
    /// Passages that have outlived their members.
    pub junk: Vec<Target>,
}

/// Whether an edge has what it takes to stand in the tree.
pub(super) fn is_alive(edge: &Edge<Node>) -> bool {
    !edge.labels.is_empty() && !edge.places.is_empty()
}

/// Whether someone has written a passage in an edge's place.
pub(super) fn is_rewritten(edge: &Edge<Node>) -> bool {
    edge.labels.iter().any(|it| it.value.passage().is_some())
}

/// Whether an edge is no more than the place of passages: no rival says that it is a word or an element.
pub fn is_slot(edge: &Edge<Node>) -> bool {
    edge.labels.iter().all(|it| it.value.passage().is_some())
}

impl<'t> Places<'t> {
    pub fn of(doc: &'t Document) -> Places<'t> {
        let mut places = Places {
            doc,
            displacements: HashMap::default(),
            passages: Vec::new(),
            junk: Vec::new(),
        };
        let mut moved = Vec::new();
        for (id, edge) in doc.edges() {
            places.find_passages(id, edge);
            if is_alive(edge) && edge.place().is_some_and(|place| place.id != id) {
                moved.push(id);
            }
        }
        if moved.is_empty() {
            return places;
        }
        for &id in &moved {
            places.leave_deleted_parent(id);
        }
        places
            .passages
            .sort_by_key(|written| written.passage.members.first().copied());
        for index in 0..places.passages.len() {
            places.follow(index);
        }
        places.break_cycles(moved);
        places
    }

    fn find_passages(&mut self, slot: Id, edge: &'t Edge<Node>) {
        let start = self.passages.len();
        let mut dead = Vec::new();
        for fact in edge.labels.iter().rev() {
            let Some(passage) = fact.value.passage() else {
                continue;
            };
            if self.passages[start..]
                .iter()
                .any(|other| other.passage.members == passage.members)
            {
                continue;
            }
            match self.members(passage) {
                Some((parent, members)) => self.passages.push(Written {
                    slot,
                    fact,
                    passage,
                    members,
                    parent,
                }),
                None => dead.push(Target::Fact(slot, fact.id)),
            }
        }
        if !dead.is_empty() && dead.len() == edge.labels.len() {
            dead = vec![Target::Subtree(slot)];
        }
        self.junk.extend(dead);
    }

    fn members(&self, passage: &Passage) -> Option<(Id, Vec<Id>)> {
        let mut found = Vec::new();
        for &span in &passage.members {
            found.extend(self.doc.runs_in(span).map(|run| (run.first, run.at.parent)));
            let unmoved = |(id, edge): (Id, &Edge<Node>)| {
                let place = edge
                    .place()
                    .filter(|place| place.id == id && !edge.labels.is_empty())?;
                Some((id, place.value.at.parent))
            };
            found.extend(self.doc.edges_in(span).filter_map(unmoved));
        }
        found.retain(|&(_, parent)| !Span::any_contains(&passage.members, parent));
        // A word that has been rewritten in turn is only the slot of that rewrite.
        let is_slot = |id: Id| self.doc.edge(id).is_some_and(is_slot);
        Some((
            found.iter().find(|(id, _)| !is_slot(*id))?.1,
            found.into_iter().map(|(id, _)| id).collect(),
        ))
    }

    fn lives(&self, id: Id) -> bool {
        id == Id::ROOT || self.doc.edge(id).is_some_and(is_alive)
    }

    fn position(&self, id: Id) -> Option<&Position> {
        let own = || {
            Some(
                &self
                    .doc
                    .edge(id)
                    .filter(|edge| is_alive(edge))?
                    .place()?
                    .value
                    .at,
            )
        };
        self.displacements
            .get(&id)
            .map(|displacement| &displacement.at)
            .or_else(own)
    }

    fn left(&self, id: Id) -> Option<&'t Position> {
        let left = self.doc.edge(id)?.place()?.value.left.as_deref()?;
        self.lives(left.parent).then_some(left)
    }

    /// Nobody deleted what was moved into a deleted parent, so it goes back.
    fn leave_deleted_parent(&mut self, id: Id) {
        if self.position(id).is_some_and(|at| !self.lives(at.parent))
            && let Some(left) = self.left(id)
        {
            self.displacements.insert(
                id,
                Displacement {
                    at: left.clone(),
                    early: false,
                    cause: Cause::FallsBack(Vec::new()),
                },
            );
        }
    }

    /// The edge that a passage belongs next to, and whether before it, if that is elsewhere now.
    ///
    /// A site that moves a neighbour of a passage that it has gives the passage new neighbours.
    /// So a neighbour that is elsewhere was moved concurrently.
    fn leader(&self, written: &Written) -> Option<(Id, bool)> {
        let passage = written.passage;
        let first = *written.members.first()?;
        let home = self
            .position(first)
            .or_else(|| Some(&self.doc.run_at(first)?.at))?;
        let displaced = |id: Id| {
            self.displacements.contains_key(&id)
                || self
                    .doc
                    .edge(id)
                    .and_then(Edge::place)
                    .is_some_and(|p| p.id != id)
        };
        if !passage.covers.is_empty() && passage.tie().is_none() {
            let at = self.position(written.slot)?;
            let apart = at.parent != home.parent || at.key.distance_to(&home.key) != Some(0);
            return (apart && displaced(written.slot)).then_some((written.slot, false));
        }
        if let Some(tie) = passage.tie() {
            let [left, right] = passage.beside();
            let word = left.or(right).filter(|&word| displaced(word))?;
            let has_left = !tie.holds(&self.position(word)?.key, &home.key);
            // One line that is moved out of a list does not take the next along.
            let is_alone = passage
                .far()
                .is_some_and(|far| self.lives(far) && !displaced(far));
            return (has_left && !is_alone).then_some((word, right.is_some()));
        }
        let neighbour = |id: Option<Id>, before: bool| {
            let at = self.position(id?)?;
            let away = at.parent != home.parent || (at.key > home.key) != before;
            Some((id?, at, away && displaced(id?)))
        };
        let parent_deleted = !self.lives(home.parent);
        match (
            neighbour(passage.left, false),
            neighbour(passage.right, true),
        ) {
            (Some((left, l, true)), Some((_, r, true))) if l.parent == r.parent => {
                Some((left, false))
            }
            (Some((left, l, away)), Some((_, r, other)))
                if l.parent == r.parent && l.key < r.key =>
            {
                (away || other).then_some((left, false))
            }
            (Some((left, ..)), Some(_)) => parent_deleted.then_some((left, false)),
            (Some((id, at, true)), None) | (None, Some((id, at, true))) => {
                let at_an_end = passage.left.is_none() || passage.right.is_none();
                let tagged = self
                    .position(at.parent)
                    .is_some_and(|outer| outer.parent == home.parent);
                let carried = passage.prose && at.parent != home.parent && !tagged;
                let is_glued = passage.is_glued(at.parent != home.parent);
                (carried || is_glued || (parent_deleted && at_an_end))
                    .then_some((id, passage.left != Some(id)))
            }
            _ => None,
        }
    }

    fn follow(&mut self, index: usize) {
        let written = &self.passages[index];
        let Some((leader, early)) = self.leader(written) else {
            return;
        };
        let (Some(at), Some(span)) = (
            self.position(leader).cloned(),
            written.passage.members.first(),
        ) else {
            return;
        };
        let hugging = at.key.hugged(None, span.first);
        for &member in &written.members {
            let distance = member.counter.saturating_sub(span.first.counter);
            let key = if early {
                at.key.clone()
            } else {
                hugging.plus(distance)
            };
            let displacement = Displacement {
                at: Position {
                    parent: at.parent,
                    key,
                },
                early,
                cause: Cause::Follows,
            };
            self.displacements.insert(member, displacement);
        }
        self.passages[index].parent = at.parent;
    }

    fn break_cycles(&mut self, moved: Vec<Id>) {
        let mut acyclic = HashSet::default();
        let mut starts: Vec<Id> = moved
            .into_iter()
            .chain(self.passages.iter().flat_map(|w| w.members.iter().copied()))
            .collect();
        starts.reverse();
        while let Some(start) = starts.pop() {
            let (mut path, mut on_path) = (Vec::new(), HashMap::default());
            let mut id = start;
            while let Some(at) = self
                .position(id)
                .filter(|_| !acyclic.contains(&id) && !on_path.contains_key(&id))
            {
                on_path.insert(id, path.len());
                path.push(id);
                id = at.parent;
            }
            match on_path.get(&id) {
                Some(&from) => {
                    self.break_cycle(&path[from..]);
                    starts.extend(path);
                }
                None => acyclic.extend(path),
            }
        }
    }

    /// Each call gives up one of the few positions that an edge can have, so cycles run out.
    fn break_cycle(&mut self, cycle: &[Id]) {
        let cause = |id: &Id| {
            self.displacements
                .get(id)
                .map(|displacement| &displacement.cause)
        };
        if let Some(&follower) = cycle
            .iter()
            .filter(|id| cause(id) == Some(&Cause::Follows))
            .min()
        {
            self.displacements.remove(&follower);
            return;
        }
        let weakness = |id: &&Id| {
            let place = self.doc.edge(**id).and_then(Edge::place);
            (
                cause(id) != Some(&Cause::Unplaceable),
                place.is_none_or(|place| place.id == **id),
                place.map(Fact::strength),
            )
        };
        let Some(&weakest) = cycle.iter().min_by_key(weakness) else {
            return;
        };
        let Some(key) = self.position(weakest).map(|at| at.key.clone()) else {
            return;
        };
        let others = cycle
            .iter()
            .filter(|&&id| id != weakest)
            .filter_map(|&id| Some((id, self.left(id)?.clone())));
        let (at, cause) = match (cause(&weakest), self.left(weakest)) {
            (None, Some(left)) => (left.clone(), Cause::FallsBack(others.collect())),
            (Some(Cause::Unplaceable), _) => (
                Position {
                    parent: self.body().unwrap_or(Id::ROOT),
                    key,
                },
                Cause::Unplaceable,
            ),
            _ => (
                Position {
                    parent: self.root_element(),
                    key,
                },
                Cause::Unplaceable,
            ),
        };
        let parent = if self.position(weakest) == Some(&at) {
            Id::ROOT
        } else {
            at.parent
        };
        self.displacements.insert(
            weakest,
            Displacement {
                at: Position { parent, ..at },
                early: false,
                cause,
            },
        );
    }

    fn body(&self) -> Option<Id> {
        let is_xml = |edge: &Edge<Node>| {
            edge.label()
                .and_then(|fact| fact.value.body())
                .is_some_and(|b| b.kind == FileKind::Xml)
        };
        self.doc
            .edges()
            .find(|(_, edge)| is_alive(edge) && is_xml(edge))
            .map(|(id, _)| id)
    }

    /// The root element, or else the body.
    fn root_element(&self) -> Id {
        let body = self.body().unwrap_or(Id::ROOT);
        let is_root = |(id, edge): &(Id, &Edge<Node>)| {
            let is_element = edge
                .label()
                .is_some_and(|fact| fact.value.kind() == Some(Kind::Element));
            is_element && self.position(*id).is_some_and(|at| at.parent == body)
        };
        let packed = self
            .doc
            .runs()
            .filter(|run| run.at.parent == body)
            .find_map(first_element);
        self.doc
            .edges()
            .find(is_root)
            .map(|(id, _)| id)
            .into_iter()
            .chain(packed)
            .min()
            .unwrap_or(body)
    }
}

/// The id of a run's first element.
fn first_element(run: &Run<Node>) -> Option<Id> {
    let outline = Outline::for_mode(&run.source, run.origin.mode);
    let element = outline
        .top(run.origin.mode)
        .find(|token| token.kind == Kind::Element)?;
    Some(run.first.plus(element.start() as u64))
}

impl Passage {
    /// Marks that belong to one neighbour, and go wherever that goes. If they are around all of their
    /// parent's text, they go along only to another parent.
    pub fn glued(
        members: Vec<Span>,
        [left, right]: [Option<Id>; 2],
        are_around_all: bool,
    ) -> Passage {
        Passage {
            members,
            covers: Vec::new(),
            width: 1 + u32::from(are_around_all),
            left,
            right,
            prose: false,
            spaced: false,
        }
    }

    /// No other passage has a width although it replaced nothing.
    fn is_glued(&self, in_other_parent: bool) -> bool {
        self.covers.is_empty() && (self.width == 1 || (self.width == 2 && in_other_parent))
    }
}
