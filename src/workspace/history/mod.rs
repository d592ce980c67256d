//! What happened, and taking it back.

mod log;
mod undo;

pub use log::LogEntry;
