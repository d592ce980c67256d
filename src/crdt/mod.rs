//! The paper's engine: edges, facts, requests and the waiting list. No I/O and no XML.
//!
//! What a label holds, and how source bytes imply edges, comes from a [`Label`] type above.

mod decode;
mod fact;
mod id;
mod key;
mod pieces;
mod request;
mod save;
mod site;
mod snapshot;
mod source;
mod spacing;
mod step;
mod tree;

pub use fact::{Edge, Fact, Label, Layout, Place, Position};
pub use id::{DocId, Id, SiteId, Span};
pub use key::Key;
pub use pieces::Pieces;
pub use request::{Op, Versions};
pub use save::{Change, Save};
pub use site::{Fork, Progress, Site, StateVector};
pub use source::{Cut, Piece, Run, Source};
pub use spacing::{Space, Spaces, Spacing};
pub use step::Step;
pub use tree::Tree;

/// A request or snapshot that no honest site could have made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Impossible(pub &'static str);

impl Impossible {
    /// Fails with `reason` unless `condition` holds.
    pub fn unless(condition: bool, reason: &'static str) -> Result<(), Impossible> {
        if condition {
            Ok(())
        } else {
            Err(Impossible(reason))
        }
    }
}
