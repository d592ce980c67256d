//! What the codecs of word processors share: formatted text, tables, ranges and counted ids.

pub mod columns;
pub mod marks;
pub mod places;
pub mod ranges;
pub mod retired;
pub mod runs;
pub mod tags;
#[cfg(test)]
mod tests;
