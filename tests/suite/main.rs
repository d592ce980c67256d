//! The integration tests, in one binary so that they link once.

mod documents;
mod engine;
mod rounds;
mod safety;
