//! Any gzip, zip or draw.io file is recorded so that it comes back exactly.
#![no_main]

#[expect(dead_code, reason = "the other target uses the rest")]
mod packages;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    packages::examine_file(bytes);
});
