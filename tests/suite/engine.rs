//! The engine, driven directly with the product's labels and real XML.
//!
//! `XYLEM_SOAK=100 cargo test --test suite engine` runs a hundred times as many random cases.

mod convergence;
mod decoding;
mod edits;
mod paper;
pub mod peer;
mod refusals;
mod state;
mod waiting;

use proptest::test_runner::{Config, RngSeed};

/// How many times as many random cases are wanted as a quick run has.
pub fn soak() -> u32 {
    std::env::var("XYLEM_SOAK").map_or(1, |it| it.parse().expect("a number"))
}

/// The same cases on every run.
fn cases(quick: u32) -> Config {
    Config {
        cases: quick * soak(),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
