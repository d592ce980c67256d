//! What the codecs of word processors share: formatted text, tables, ranges, counted ids, and what people call them.

pub mod columns;
pub mod guide;
pub mod marks;
pub mod ranges;
pub mod retired;
pub mod runs;
pub mod tags;
#[cfg(test)]
mod tests;
pub mod wording;
