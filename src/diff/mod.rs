//! From a view and a saved file to operations.
//!
//! `matching` compares two texts and knows nothing of edges. `script` and
//! `placing` turn their result into operations. `record` checks that the view then shows the file.

mod align;
mod ancestry;
mod carry;
mod changes;
mod checks;
mod conversion;
mod cursor;
mod draft;
mod elements;
mod matching;
mod merge;
mod nodes;
mod opening;
mod parallel;
mod placing;
mod record;
mod relist;
mod renamings;
mod rescue;
mod resolve;
mod respace;
mod roles;
mod saved;
mod script;
mod sections;
mod side;
mod significant;
mod spacing;
mod succession;
mod take_back;
mod ties;
mod typed;

pub use carry::{
    Carried, Earlier, LostEdits, MovedBack, Newness, Origins, Place, Rewrite, carry, unite_doubles,
};
pub use changes::{ChangeOp, Difference, between, differences, distance, distance_within};
pub use checks::{Checking, Violation, last_seen, needs_check};
pub use conversion::Conversion;
pub use draft::Draft;
pub use merge::{Merge, OURS, THEIRS};
pub use opening::{Flaw, Lifting, Opening};
pub use record::doc_for;
pub use rescue::{Arrival, may_need_rescue};
pub use resolve::Untakeable;
pub use saved::{Saved, Text};
pub use succession::{Succession, ended};
pub use take_back::{Taken, Turn};
pub use typed::Typed;
