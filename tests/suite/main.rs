//! The integration tests, in one binary so that they link once.

mod cli;
mod columns;
mod containers;
mod documents;
mod engine;
mod frozen;
mod merges;
mod programs;
mod rounds;
mod safety;
mod sheets;
