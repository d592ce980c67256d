//! Any normal form is lowered without a panic, by any codec and with any recipe.
#![no_main]

#[expect(dead_code, reason = "the other target uses the rest")]
mod packages;

use xylem::formats::codecs;

/// `<a/>` in gzip.
const FILE: &[u8] = b"\x1F\x8B\x08\x00\x00\x00\x00\x00\x02\x03\xB3\x49\xD4\xB7\x03\x00\xD4\x1C\xD1\x01\x04\x00\x00\x00";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, rest)) = bytes.split_first() else {
        return;
    };
    match str::from_utf8(rest) {
        Ok(text) => {
            let names: Vec<&str> = codecs::names().chain(["-"]).collect();
            let wrapper = if choice % 2 == 0 { "zip" } else { "gzip" };
            let codec = names[usize::from(choice / 2) % names.len()];
            packages::examine_normal_form(text, &format!("{wrapper} {codec}"));
        }
        Err(_) => {
            let (saved, blobs) = packages::record(FILE, "file");
            let packed = saved.packed().unwrap();
            packages::examine_recipe(packed, &blobs, rest);
        }
    }
});
