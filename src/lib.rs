//! The inside of the `xylem` command, exported for its tests and benchmarks only.
//!
//! The product's interface is the command line, its JSON and its formats.
#![doc(hidden)]

pub mod cli;
pub mod crdt;
pub mod diff;
pub mod disk;
pub mod formats;
pub mod pages;
pub mod remote;
mod review;
pub mod store;
pub mod syntax;
pub mod view;
mod wording;
pub mod workspace;
