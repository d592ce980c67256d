//! Operations, the saves that carry them, and their semantic dependencies.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Cut, Fact, Id, Impossible, Label, Layout, Place, Position, Source, Spacing, Span};

/// The versions of one field that an operation replaces: those that its author had.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Versions {
    pub edge: Id,
    pub replaces: SmallVec<Id, 1>,
    /// The dependence level of the new version.
    pub level: u32,
}

impl Versions {
    pub fn replacing<'a, T: 'a>(
        edge: Id,
        facts: impl IntoIterator<Item = &'a Fact<T>>,
    ) -> Versions {
        let mut versions = Versions {
            edge,
            replaces: SmallVec::new(),
            level: 1,
        };
        for fact in facts {
            versions.replaces.push(fact.id);
            versions.level = versions.level.max(fact.level.saturating_add(1));
        }
        versions
    }
}

/// An operation. With the id that its place in a save gives it, it is the paper's request.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
pub enum Op<L: Label> {
    /// Adds one edge, whose id is the request's.
    Add {
        at: Position,
        label: L,
    },
    /// `Add` for whole subtrees at once. It takes one id for each byte.
    AddRun {
        at: Position,
        origin: L::Origin,
        source: Source,
    },
    /// Removes what the edges in `born` were born with, and the `later` facts, as (edge, fact).
    Del {
        born: Vec<Span>,
        later: Vec<(Id, Id)>,
    },
    ChLab {
        of: Versions,
        label: L,
    },
    /// `ChLab` on the place.
    Move {
        of: Versions,
        place: Place,
    },
    /// `ChLab` on one part of the layout.
    Lay {
        of: Versions,
        layout: Layout,
    },
    /// `Lay` for much of the white space among the `len` ids from `of.edge` on. It also replaces
    /// what the edges were born with.
    LayRun {
        of: Versions,
        len: u64,
        spacing: Arc<Spacing>,
    },
}

impl<L: Label> Op<L> {
    /// How many ids the request takes.
    pub fn width(&self) -> u64 {
        match self {
            Op::AddRun { source, .. } => source.len() as u64,
            _ => 1,
        }
    }

    /// The edges that the operation changes or refers to.
    pub fn edges(&self, mut visit: impl FnMut(Id)) {
        match self {
            Op::Add { at, label } => {
                visit(at.parent);
                label.mentions().for_each(visit);
            }
            Op::AddRun { at, .. } => visit(at.parent),
            Op::Del { .. } | Op::LayRun { .. } => {}
            Op::ChLab { of, label } => {
                visit(of.edge);
                label.mentions().for_each(visit);
            }
            Op::Move { of, place } => {
                visit(of.edge);
                visit(place.at.parent);
                place.left.iter().for_each(|left| visit(left.parent));
            }
            Op::Lay { of, .. } => visit(of.edge),
        }
    }

    /// The paper's `dependencesOf`: every edge and fact that the operation names.
    pub fn dependences(&self, mut visit: impl FnMut(Id)) {
        self.edges(|edge| {
            if edge != Id::ROOT {
                visit(edge);
            }
        });
        match self {
            Op::Add { .. } | Op::AddRun { .. } => {}
            Op::Del { born, later } => {
                born.iter()
                    .for_each(|span| visit(span.first.plus(span.len.saturating_sub(1))));
                later
                    .iter()
                    .flat_map(|&(edge, fact)| [edge, fact])
                    .for_each(visit);
            }
            Op::ChLab { of, .. } | Op::Move { of, .. } | Op::Lay { of, .. } => {
                of.replaces.iter().copied().for_each(visit);
            }
            Op::LayRun { of, len, .. } => of
                .replaces
                .iter()
                .copied()
                .chain([of.edge.plus(len.saturating_sub(1))])
                .for_each(visit),
        }
    }

    /// Where runs must come apart before the operation can run.
    pub(super) fn cuts(&self, mut visit: impl FnMut(Cut)) {
        self.edges(|edge| visit(Cut::open(edge)));
        if let Op::Del { born, later } = self {
            born.iter()
                .flat_map(|&span| Cut::around(span))
                .for_each(&mut visit);
            later.iter().for_each(|&(edge, _)| visit(Cut::open(edge)));
        } else if let Op::LayRun { of, len, .. } = self {
            Cut::around(Span {
                first: of.edge,
                len: *len,
            })
            .into_iter()
            .for_each(visit);
        }
    }

    pub(super) fn check(&self, id: Id) -> Result<(), Impossible> {
        let mut possible = true;
        self.dependences(|named| {
            let limit = if named.site == id.site {
                id.counter
            } else {
                Id::MAX_COUNTER
            };
            possible &= named.site != Id::ROOT.site && named.counter < limit;
        });
        Impossible::unless(
            possible,
            "a request names an id that cannot exist before it",
        )?;
        if let Op::ChLab { of, .. } | Op::Move { of, .. } | Op::Lay { of, .. } = self {
            Impossible::unless(of.edge != Id::ROOT, "a request changes the root edge")?;
        }
        match self {
            Op::Add { at, label } => at.check().and_then(|()| label.check()),
            Op::AddRun { at, origin, source } => {
                at.check().and_then(|()| L::check_source(source, origin))
            }
            Op::Del { born, .. } => Impossible::unless(
                born.iter().all(|span| span.len > 0),
                "a range of ids is empty",
            ),
            Op::ChLab { label, .. } => label.check(),
            Op::Move { place, .. } => place.check(),
            Op::Lay { layout, .. } => {
                Impossible::unless(!layout.is_bulk, "a change of layout is malformed")
            }
            Op::LayRun { len, spacing, .. } => spacing.check(*len),
        }
    }
}

impl Position {
    pub fn check(&self) -> Result<(), Impossible> {
        Impossible::unless(self.key.is_sound(), "an order key is out of range")
    }
}

impl Place {
    pub(super) fn check(&self) -> Result<(), Impossible> {
        self.at.check()?;
        self.left.as_deref().map_or(Ok(()), Position::check)
    }
}
