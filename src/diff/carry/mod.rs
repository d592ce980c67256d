//! Carrying this site's edit of a record to where somebody else has put that record.
//!
//! To the engine, a record that moves to another file is deleted here and added there, and so is
//! one whose deletion is undone. A concurrent edit of it is then lost to the deletion, and listed.
//! But the editor's site can compare three texts: the record before its edit, after its edit, and
//! in its new place. It merges them there, and withdraws what it had listed.
//!
//! `homes` tells which new element is an old record, `records` what is to be done with each, and
//! `apply` does it. In doubt nothing is carried, and the edit stays listed. Then `doubles` sees to
//! the records that have ended up in two places.
//!
//! Whoever takes a save back has the same two jobs: `lost_edits` and `moved_back` do them.

mod apply;
mod doubles;
mod homes;
mod lost_edits;
mod moved_back;
mod records;

pub use doubles::unite_doubles;
pub use homes::{Newness, Place};
pub use lost_edits::{Earlier, LostEdits};
pub use moved_back::{MovedBack, Splices};
pub use records::{Carried, Origins, Rewrite, carry};
