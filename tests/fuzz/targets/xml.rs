//! Any bytes decode and encode to themselves, and checking them reports only places that exist.
#![no_main]

use xylem::syntax::{check, check_content, decode, encode, looks_binary, unencodable};

/// Declarations to put before the input, which a fuzzer would be slow to spell by itself.
const ENCODINGS: [&str; 8] = [
    "Shift_JIS",
    "EUC-JP",
    "ISO-2022-JP",
    "Big5",
    "GBK",
    "gb18030",
    "EUC-KR",
    "ISO-8859-11",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match bytes.split_first() {
        Some((&first, rest)) if usize::from(first) < ENCODINGS.len() => {
            let name = ENCODINGS[usize::from(first)];
            let declaration = format!("<?xml version='1.0' encoding='{name}'?>");
            examine(&[declaration.as_bytes(), rest].concat());
        }
        _ => examine(bytes),
    }
});

fn examine(bytes: &[u8]) {
    let (text, form) = match decode(bytes.to_vec()) {
        Ok(decoded) => decoded,
        Err(returned) => return assert_eq!(returned, bytes),
    };
    assert!(!looks_binary(bytes));
    assert_eq!(unencodable(&text, form.encoding), [0; 0]);
    assert_eq!(encode(text.clone(), &form), bytes);

    let mut faults = Vec::from_iter(form.lapse(&text));
    match check(&text) {
        Ok(profile) => {
            for span in &profile.undeclared {
                assert!(text[span.clone()].ends_with(';'));
            }
            for span in &profile.clashes {
                assert!(text[span.clone()].ends_with(['"', '\'']));
            }
            faults.extend(profile.lapse(&text));
        }
        Err(malformed) => faults.push(malformed),
    }
    match check_content(&text) {
        Ok(()) => assert!(check(&format!("<a>{text}</a>")).is_ok()),
        Err(malformed) => faults.push(malformed),
    }
    for fault in faults {
        assert!(text.get(fault.span.clone()).is_some(), "{fault:?}");
    }
}
