//! Each case goes through `merge-file`, in both orders.

use xylem::formats::xml::{Document, Node};

use super::cases::{Case, Format};
use crate::cli::{Person, World};

/// A document without its layout and comments.
pub fn content(text: &str) -> String {
    let mut root = Document::parse(text).unwrap().root;
    root.visit_mut(|element| {
        element.layout = Default::default();
        element.attributes.sort_by(|a, b| a.name.cmp(&b.name));
        element
            .attributes
            .iter_mut()
            .for_each(|held| held.layout = Default::default());
        element
            .children
            .retain(|node| !node.is_blank() && !matches!(node, Node::Other(_)));
        if element.elements().next().is_none() && !element.children.is_empty() {
            element.set_text(element.text().trim());
        }
    });
    root.source()
}

fn right_results(format: &Format, case: &Case) -> Vec<String> {
    let (ours, theirs) = (case.ours.clone(), case.theirs.clone());
    let is_described = [&case.has, &case.once, &case.lacks]
        .iter()
        .any(|list| !list.is_empty());
    let versions = match (
        is_described || !case.merged.is_empty(),
        case.listed.is_empty(),
    ) {
        (true, _) => {
            return case
                .merged
                .iter()
                .map(|edits| content(&format.version(edits)))
                .collect();
        }
        (false, true) => [[&ours[..], &theirs].concat(), [theirs, ours].concat()],
        (false, false) => [ours, theirs],
    };
    let results: Vec<String> = versions
        .iter()
        .filter_map(|edits| Some(content(&format.edited(&format.base, edits)?)))
        .collect();
    assert!(
        !results.is_empty(),
        "{}: the edits do not fit together",
        case.name
    );
    results
}

fn judge(
    person: &Person,
    format: &Format,
    case: &Case,
    [ours, theirs]: [&str; 2],
) -> Result<(), String> {
    for (name, text) in [
        (&*format.file, ours),
        ("base", &format.base),
        ("theirs", theirs),
    ] {
        person.write(name, text);
    }
    let output = person
        .command(&["merge-file", &format.file, "base", "theirs"])
        .output()
        .unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let (merged, right) = (person.read(&format.file), right_results(format, case));
    let count = |piece: &String| {
        merged
            .matches(piece)
            .count()
            .max(content(&merged).matches(piece).count())
    };
    let is_right = output.status.success() == case.listed.is_empty()
        && case.listed.iter().all(|words| said.contains(words))
        && (right.is_empty() || right.contains(&content(&merged)))
        && case.has.iter().all(|piece| count(piece) > 0)
        && case.once.iter().all(|piece| count(piece) == 1)
        && case.lacks.iter().all(|piece| count(piece) == 0)
        && !merged.contains("auto.")
        && !merged.contains("_.");
    is_right
        .then_some(())
        .ok_or_else(|| format!("{}: {}\n{said}{merged}", format.file, case.name))
}

#[test]
fn each_case_merges_as_the_program_and_its_user_would_have_it() {
    let (world, mut failures) = (World::new(), Vec::new());
    let person = world.person("ana");
    for format in Format::all() {
        for case in &format.cases {
            let [ours, theirs] = [&case.ours, &case.theirs].map(|edits| format.version(edits));
            let outcome = judge(&person, &format, case, [&ours, &theirs])
                .and_then(|()| judge(&person, &format, case, [&theirs, &ours]));
            failures.extend(outcome.err());
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}
