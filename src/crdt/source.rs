//! Runs: untouched siblings kept as their source bytes, with their facts implied.
//!
//! An edge in a run has the id of its first byte. So a subtree is one range of ids, and no site
//! has to open a run to number what is in it.

use std::ops::{Deref, Range};
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Edge, Fact, Id, Label, Position, Spaces, Spacing, Span};

/// A shared slice of text, so that splitting a run copies nothing.
#[derive(Clone)]
pub struct Source {
    text: Arc<String>,
    range: Range<usize>,
}

impl Source {
    pub fn slice(&self, range: Range<usize>) -> Source {
        let start = self.range.start;
        Source {
            text: Arc::clone(&self.text),
            range: start + range.start..start + range.end,
        }
    }
}

impl From<String> for Source {
    fn from(text: String) -> Source {
        Source {
            range: 0..text.len(),
            text: Arc::new(text),
        }
    }
}

impl Deref for Source {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text[self.range.clone()]
    }
}

impl PartialEq for Source {
    fn eq(&self, other: &Source) -> bool {
        **self == **other
    }
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Debug::fmt(&**self, f)
    }
}

impl Serialize for Source {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl<'de> Deserialize<'de> for Source {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Source, D::Error> {
        String::deserialize(deserializer).map(Source::from)
    }
}

/// Consecutive siblings, with their subtrees, that have changed at most in white space.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Run<L: Label> {
    /// The id of the first byte.
    pub first: Id,
    /// The position of the first byte. Keys count up with the ids.
    pub at: Position,
    pub origin: L::Origin,
    pub source: Source,
    /// Later changes to its white space, the weakest first.
    pub spacings: Vec<Fact<Arc<Spacing>>>,
}

impl<L: Label> Run<L> {
    /// Longer runs are split when they are added, which bounds the cost of opening one.
    pub const MAX_LEN: usize = 32 * 1024;

    pub fn span(&self) -> Span {
        Span {
            first: self.first,
            len: self.source.len() as u64,
        }
    }

    /// The siblings in `range` of the source, as a run of their own.
    pub fn slice(&self, range: Range<usize>) -> Run<L> {
        let distance = range.start as u64;
        Run {
            first: self.first.plus(distance),
            at: Position {
                parent: self.at.parent,
                key: self.at.key.plus(distance),
            },
            origin: self.origin.clone(),
            spacings: Spaces::of(&self.spacings).pack(range.clone()),
            source: self.source.slice(range),
        }
    }
}

/// A place where a run has to come apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cut {
    /// No piece may hold both an edge before this id and one from this id on.
    pub at: Id,
    /// Whether the edge with this very id must get facts of its own.
    pub opens: bool,
}

impl Cut {
    pub fn open(at: Id) -> Cut {
        Cut { at, opens: true }
    }

    /// The two cuts that set `span` apart from its surroundings.
    pub fn around(span: Span) -> [Cut; 2] {
        [span.first, span.end()].map(|at| Cut { at, opens: false })
    }
}

/// A part of an unpacked run.
#[derive(Debug)]
pub enum Piece<L: Label> {
    Run(Run<L>),
    Edge(Id, Box<Edge<L>>),
}
