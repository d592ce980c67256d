//! gzip and zip files in the library: exact bytes, and readers that no input breaks.

pub mod archives;
mod documents;
mod exact;
mod formatting;
mod mutations;
#[path = "../fuzz/targets/packages.rs"]
pub mod packages;

pub use documents::stories;
