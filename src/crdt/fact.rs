//! Facts: the values that requests have given to the fields of one edge.

use std::fmt::Debug;

use compact_str::CompactString;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Cut, Id, Impossible, Key, Piece, Run};

/// What edges say. The engine stores labels and never looks inside them.
pub trait Label: Debug + Clone + PartialEq + Serialize + DeserializeOwned {
    /// What an edge was when it was added. It never changes.
    type Birth: Debug + Clone + PartialEq + Serialize + DeserializeOwned;
    /// What it takes to read a run's source.
    type Origin: Debug + Clone + PartialEq + Serialize + DeserializeOwned;

    /// Splits a run at the sorted `cuts`, and wherever it is longer than [`Run::MAX_LEN`].
    /// The pieces must imply the same facts as the run.
    fn unpack(run: Run<Self>, cuts: &[Cut]) -> Vec<Piece<Self>>;

    /// Other edges that this label names. A request that sets it depends on them.
    fn mentions(&self) -> impl Iterator<Item = Id>;

    /// Refuses a label from elsewhere that no honest site could have made.
    fn check(&self) -> Result<(), Impossible>;

    /// Refuses a run from elsewhere that no honest site could have made.
    fn check_source(source: &str, origin: &Self::Origin) -> Result<(), Impossible>;

    /// Rewrites every id that the label holds.
    fn rename(&mut self, rename: &impl Fn(&mut Id));

    /// Notes that an edge's author had `last`, the last id that it gave under its former name.
    fn rename_birth(birth: &mut Self::Birth, last: Id);

    /// The same for a run.
    fn rename_origin(origin: &mut Self::Origin, last: Id);
}

/// One version of one field, made by the request `id`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Fact<T> {
    pub id: Id,
    /// The paper's dependence level: one more than the highest that this version replaced.
    pub level: u32,
    pub value: T,
}

impl<T> Fact<T> {
    /// A fact that an edge has from birth. It shares the edge's id.
    pub fn born(id: Id, value: T) -> Fact<T> {
        Fact {
            id,
            level: 0,
            value,
        }
    }

    /// The paper's rule for concurrent versions: the higher level shows, then the higher id.
    pub fn strength(&self) -> (u32, Id) {
        (self.level, self.id)
    }
}

/// A parent, and a key among its children.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Position {
    pub parent: Id,
    pub key: Key,
}

/// Where an edge is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub at: Position,
    /// The position that a `Move` left, for the view to fall back on.
    pub left: Option<Box<Position>>,
}

/// One part of how an edge is written down. Each part is a field of its own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub part: u8,
    pub text: CompactString,
    /// Whether a `LayRun` made it. It then goes with the edge's birth, as it would inside a run.
    pub is_bulk: bool,
}

impl Layout {
    pub fn new(part: u8, text: &str) -> Layout {
        Layout {
            part,
            text: text.into(),
            is_bulk: false,
        }
    }

    pub fn bulk(part: u8, text: &str) -> Layout {
        Layout {
            is_bulk: true,
            ..Layout::new(part, text)
        }
    }
}

/// The facts about one edge. Each list is sorted by strength, so equal states compare equal.
///
/// After a concurrent `Del`, any of them may be empty.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Edge<L: Label> {
    pub birth: Option<Box<L::Birth>>,
    pub labels: SmallVec<Fact<L>, 1>,
    pub places: SmallVec<Fact<Place>, 1>,
    pub layouts: Vec<Fact<Layout>>,
}

impl<L: Label> Default for Edge<L> {
    fn default() -> Self {
        Edge {
            birth: None,
            labels: SmallVec::new(),
            places: SmallVec::new(),
            layouts: Vec::new(),
        }
    }
}

impl<L: Label> Edge<L> {
    pub fn born(id: Id, at: Position, label: L) -> Edge<L> {
        Edge {
            birth: None,
            labels: SmallVec::inline([Fact::born(id, label)]),
            places: SmallVec::inline([Fact::born(id, Place { at, left: None })]),
            layouts: Vec::new(),
        }
    }

    /// The label that shows by the paper's rule.
    pub fn label(&self) -> Option<&Fact<L>> {
        self.labels.last()
    }

    /// The place that shows by the same rule.
    pub fn place(&self) -> Option<&Fact<Place>> {
        self.places.last()
    }

    pub fn layout(&self, part: u8) -> Option<&Fact<Layout>> {
        self.layouts.iter().rfind(|fact| fact.value.part == part)
    }

    pub fn fact_ids(&self) -> impl Iterator<Item = Id> {
        let labels = self.labels.iter().map(|fact| fact.id);
        let places = self.places.iter().map(|fact| fact.id);
        labels
            .chain(places)
            .chain(self.layouts.iter().map(|fact| fact.id))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.birth.is_none() && self.fact_ids().next().is_none()
    }

    /// Removes every fact that the request `fact` gave to this edge, whose id is `own`.
    pub(super) fn remove(&mut self, own: Id, fact: Id) {
        if own == fact {
            self.birth = None;
            self.drop_stale_bulk();
        }
        self.labels.retain(|version| version.id != fact);
        self.places.retain(|version| version.id != fact);
        self.layouts.retain(|version| version.id != fact);
    }

    pub(super) fn drop_stale_bulk(&mut self) {
        if self.birth.is_none() {
            self.layouts.retain(|fact| !fact.value.is_bulk);
        }
    }

    /// Adds a layout, in place of the versions of its part for whose ids `is_replaced` holds.
    pub fn lay(&mut self, fact: Fact<Layout>, is_replaced: impl Fn(Id) -> bool) {
        self.layouts
            .retain(|old| old.value.part != fact.value.part || !is_replaced(old.id));
        self.layouts.reserve_exact(1);
        self.layouts.push(fact);
        self.sort();
    }

    pub(super) fn sort(&mut self) {
        self.labels.sort_unstable_by_key(Fact::strength);
        self.places.sort_unstable_by_key(Fact::strength);
        self.layouts
            .sort_unstable_by_key(|fact| (fact.strength(), fact.value.part));
    }
}
