//! The formats of people's programs, by the cases of `tests/merges/programs/`.

mod cases;
mod merges;
mod mutations;
mod rounds;

pub use cases::stories;
