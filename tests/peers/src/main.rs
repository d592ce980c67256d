//! Benchmarks of the engine, alone and beside Yrs, Loro and Automerge. Each prints Markdown tables.

mod compare;
mod libraries;
mod paper;
mod plot;
mod workload;

use anyhow::{Result, bail};

/// The allocator of the `xylem` command, for every library alike.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["paper"] => paper::run(),
        ["messages"] => compare::messages(),
        ["size"] => compare::size(),
        _ => bail!("name one benchmark: paper, messages or size"),
    }
}
