//! Checking a merge as a whole: what held for each author, and no longer does.
//!
//! Edits that are each sound can together double an id, cite what is gone, or break a table or a
//! schema. The site where they meet looks for that, and records what it finds as a request, so that
//! every site lists it whatever its rules and its release. The checks run only while a file has
//! concurrent `heads`, and look only at the `changes` that not all of those have. So nobody's own
//! typing is a finding, and the cost follows the edits.

mod changes;
mod counts;
mod doubts;
mod fields;
mod formattings;
mod halves;
mod heads;
mod ids;
mod mend;
mod notes;
mod paragraphs;
mod plain;
mod recheck;
mod records;
mod reformat;
mod removals;
mod run;
mod schema;
mod sequences;
mod splits;
mod subject;
mod tables;
mod walk;

pub use heads::last_seen;
pub(super) use paragraphs::has_formats;
pub(super) use removals::Removal;
pub use run::{Checking, needs_check};
pub use schema::Violation;
