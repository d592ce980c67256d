//! What happened, and taking it back. All of it is read from the journal.

mod changes;
mod endings;
mod entries;
mod log;
mod losses;
mod meanwhile;
mod restore;
mod take_back;
mod undo;

pub use changes::{Counts, SaveChanges};
pub use log::{EntryKind, Log, LogEntry};
