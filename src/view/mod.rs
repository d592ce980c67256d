//! From a document's facts to its files and their conflicts.
//!
//! This is a pure function of the facts, and every judgement about a merge is made here. So no
//! judgement can keep sites from converging. The stages, in order: `places` says where each edge
//! stands; `rivals`, `twins`, `unite` and `children` judge each list of children; `render` writes
//! the text; `repair` keeps it well-formed.

mod bodies;
mod children;
mod conflict;
mod contenders;
mod duplicates;
mod file_layout;
mod files;
mod findings;
mod graph;
mod grouping;
mod hints;
mod identity;
mod item;
mod likeness;
mod map;
mod node;
mod order;
mod orphans;
mod output;
mod parts;
mod places;
mod record_name;
mod relisted;
mod renamings;
mod render;
mod repair;
mod rivals;
mod slots;
mod spaces;
mod stand_in;
mod ties;
mod twins;
mod unite;
mod unpack;

pub use conflict::{Conflict, ConflictKind, ConflictMark, Remedy, Target, Version};
pub use file_layout::{Scope, encoding_layout, line_end_layout};
pub use files::{FileView, View};
pub use findings::{Fault, Finding};
pub use hints::{Hints, Role, Standing};
pub use map::{Entry, Ids, Offsets, SourceIds, SourceMap};
pub use node::{
    Birth, Body, FileKind, Kept, Loss, MAX_BLOB, MAX_TREE, Node, Origin, Part, Passage, Revert,
    Seen,
};
pub use output::{Listed, Output};
pub use parts::{Ancestry, Parts};
pub use places::is_slot;
pub use relisted::{Relisted, RelistedVersion, ShownText, Take};
pub use renamings::Renaming;
pub use repair::{Repair, repair};
pub use stand_in::{Rank, StandIn};
pub use ties::Tie;
pub(crate) use unpack::{label, layout};

/// The facts of the files that were added under one path.
pub type Document = crate::crdt::Tree<Node>;
