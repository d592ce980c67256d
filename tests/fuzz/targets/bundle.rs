//! Any content behind a valid checksum is refused, or merges into files that open.
#![no_main]

use std::fs;
use std::path::Path;

mod arrival;

libfuzzer_sys::fuzz_target!(init: write_seeds(), |bytes: &[u8]| {
    arrival::take_in(bytes);
});

/// The seeds are made afresh, so that they follow the format.
fn write_seeds() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/bundle");
    fs::create_dir_all(&corpus).unwrap();
    for (number, seed) in arrival::seeds().iter().enumerate() {
        fs::write(corpus.join(format!("seed-{number}")), seed).unwrap();
    }
}
