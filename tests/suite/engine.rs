//! The engine, driven directly with the product's labels and real XML.
//!
//! `XYLEM_SOAK=100 cargo test --test suite engine` runs a hundred times as many random cases.

mod convergence;
mod edits;
mod paper;
pub mod peer;
mod refusals;
mod state;
mod waiting;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
fn cases(quick: u32) -> Config {
    let factor = std::env::var("XYLEM_SOAK").map_or(1, |it| it.parse().expect("a number"));
    Config {
        cases: quick * factor,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}
