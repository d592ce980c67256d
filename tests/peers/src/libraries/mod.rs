//! One interface to the four libraries.

mod automerge;
mod loro;
mod xylem;
mod yrs;

use anyhow::Result;

pub use self::xylem::{Replica, element, site};
use crate::workload::{Content, Edit, Shape};

pub type Message = Vec<u8>;
pub type Arrivals<'a> = Box<dyn Iterator<Item = &'a Message> + 'a>;

/// One copy of the document.
pub trait Library {
    /// Makes the next edits those of another author, who has seen all the earlier ones.
    fn hand_to(&mut self, author: u64) -> Result<()>;

    /// Makes one edit and commits it.
    fn edit(&mut self, edit: &Edit) -> Result<()>;

    /// The last edit, encoded.
    fn message(&mut self) -> Result<Message>;

    /// Decodes and applies messages in one of the ways that its [`Entrant`] names.
    fn receive(&mut self, way: &str, messages: Arrivals) -> Result<()>;

    fn content(&self) -> Option<Content>;

    /// The size of the whole state in each form that the library stores.
    fn stored(&mut self) -> Result<Vec<(&'static str, usize)>>;
}

pub struct Entrant {
    pub name: &'static str,
    pub new: fn(Shape) -> Box<dyn Library>,
    pub ways: &'static [&'static str],
}

const ONE_BY_ONE: &str = "one by one";

/// Ours comes first.
pub const ENTRANTS: [Entrant; 4] = [
    xylem::ENTRANT,
    yrs::ENTRANT,
    loro::ENTRANT,
    automerge::ENTRANT,
];
