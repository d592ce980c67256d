//! From a view and a saved file to operations.
//!
//! `matching` compares two texts and knows nothing of edges. `script` and
//! `placing` turn their result into operations. `record` checks that the view then shows the file.

mod ancestry;
mod changes;
mod draft;
mod matching;
mod merge;
mod opening;
mod placing;
mod record;
mod renamings;
mod rescue;
mod resolve;
mod respace;
mod roles;
mod saved;
mod script;
mod side;
mod spacing;

pub use changes::{ChangeOp, Difference, between, differences, distance};
pub use draft::Draft;
pub use merge::{Merge, OURS, THEIRS};
pub use opening::{Flaw, Lifting, Opening};
pub use record::doc_for;
pub use rescue::{Arrival, may_need_rescue};
pub use resolve::Untakeable;
pub use saved::{Saved, Text};
