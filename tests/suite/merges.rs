//! Each file of `tests/merges/` is one concurrent edit with its known answer.
//!
//! `merged` lists the right results, and `conflicts` the kinds of what must be listed. Each case
//! also runs with the two sides swapped, and taking one side's versions must leave it well-formed.

use std::path::Path;

use serde::Deserialize;
use xylem::diff::{Merge, Saved};
use xylem::disk::ProjectPath;
use xylem::syntax::check;
use xylem::workspace::settings::Settings;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    base: String,
    ours: String,
    theirs: String,
    merged: Vec<String>,
    #[serde(default)]
    conflicts: Vec<String>,
}

fn judge(case: &Case, sides: [&str; 2]) -> Result<(), String> {
    let [base, ours, theirs] =
        [&case.base, sides[0], sides[1]].map(|text| Saved::read(text.into()).unwrap());
    let rules = Settings::default().for_file("file", base.markup()).rules();
    let merge = || {
        Merge::of(
            &ProjectPath::parse("file").unwrap(),
            [&base, &ours, &theirs],
            &rules,
            false,
        )
    };
    let (output, listed) = merge().finish();
    let merged = String::from_utf8(output.unwrap().bytes).unwrap();
    let kinds: Vec<String> = listed
        .iter()
        .map(|listed| format!("{:?}", listed.conflict.kind).to_lowercase())
        .collect();
    if !case.merged.contains(&merged) || kinds != case.conflicts {
        return Err(format!("got {kinds:?} and\n{merged}"));
    }
    let mut settled = merge();
    settled.prefer_ours(&rules);
    let text = String::from_utf8(settled.finish().0.unwrap().bytes).unwrap();
    check(&text)
        .map(drop)
        .map_err(|flaw| format!("taking our versions gave {flaw} in\n{text}"))
}

#[test]
fn each_case_merges_as_a_careful_person_would() {
    let mut failures = Vec::new();
    let mut count = 0;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/merges")
        .read_dir()
        .unwrap()
    {
        let path = entry.unwrap().path();
        if path.is_dir() {
            continue;
        }
        let case: Case = toml::from_str(&std::fs::read_to_string(&path).unwrap()).unwrap();
        let outcome = judge(&case, [&case.ours, &case.theirs])
            .and_then(|()| judge(&case, [&case.theirs, &case.ours]));
        failures.extend(
            outcome
                .err()
                .map(|why| format!("{}: {why}", path.display())),
        );
        count += 1;
    }
    assert!(
        count > 0 && failures.is_empty(),
        "{}",
        failures.join("\n\n")
    );
}
