//! Each file of `tests/merges/` is one concurrent edit with its known answer.
//!
//! `merged` lists the right results, and `conflicts` the kinds of what must be listed. Each case
//! also runs with the two sides swapped, and taking one side's versions must leave it well-formed.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use xylem::diff::{Merge, Saved};
use xylem::disk::ProjectPath;
use xylem::syntax::{Rules, check};
use xylem::view::Document;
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

/// The cases by their names, in order.
fn cases() -> Vec<(String, Case)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/merges");
    let mut paths: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| path.is_file());
    paths.sort();
    let read = |path: PathBuf| {
        let case = toml::from_str(&std::fs::read_to_string(&path).unwrap()).unwrap();
        (path.file_stem().unwrap().to_str().unwrap().to_owned(), case)
    };
    paths.into_iter().map(read).collect()
}

fn merge(case: &Case, sides: [&str; 2]) -> (Merge, Rules) {
    let [base, ours, theirs] =
        [&case.base, sides[0], sides[1]].map(|text| Saved::read(text.into()).unwrap());
    let rules = Settings::default().for_file("file", base.markup()).rules();
    let path = ProjectPath::parse("file").unwrap();
    (
        Merge::of(&path, [&base, &ours, &theirs], &rules, false),
        rules,
    )
}

/// The facts that each case ends with.
pub fn documents() -> Vec<(String, Document)> {
    let document = |(name, case): (String, Case)| {
        (
            name,
            merge(&case, [&case.ours, &case.theirs]).0.into_document(),
        )
    };
    cases().into_iter().map(document).collect()
}

fn judge(case: &Case, sides: [&str; 2]) -> Result<(), String> {
    let (output, listed) = merge(case, sides).0.finish();
    let merged = String::from_utf8(output.unwrap().bytes).unwrap();
    let kinds: Vec<String> = listed
        .iter()
        .map(|listed| format!("{:?}", listed.conflict.kind).to_lowercase())
        .collect();
    if !case.merged.contains(&merged) || kinds != case.conflicts {
        return Err(format!("got {kinds:?} and\n{merged}"));
    }
    let (mut settled, rules) = merge(case, sides);
    settled.prefer_ours(&rules);
    let text = String::from_utf8(settled.finish().0.unwrap().bytes).unwrap();
    match check(&text) {
        Err(flaw) if check(&case.base).is_ok() => {
            Err(format!("taking our versions gave {flaw} in\n{text}"))
        }
        _ => Ok(()),
    }
}

#[test]
fn each_case_merges_as_a_careful_person_would() {
    let cases = cases();
    let failure = |(name, case): &(String, Case)| {
        let outcome = judge(case, [&case.ours, &case.theirs])
            .and_then(|()| judge(case, [&case.theirs, &case.ours]));
        outcome.err().map(|why| format!("{name}: {why}"))
    };
    let failures: Vec<String> = cases.iter().filter_map(failure).collect();
    assert!(
        !cases.is_empty() && failures.is_empty(),
        "{}",
        failures.join("\n\n")
    );
}
