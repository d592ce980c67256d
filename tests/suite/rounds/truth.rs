//! Two or three sites edit a list of records, and the test knows which record each edit was meant
//! for. Each edit has to be on its own record or in the list of conflicts.
//!
//! `--nocapture` shows the rates. `XYLEM_ROUNDS=2000` runs more seeds, and `XYLEM_SEED=7` tells the
//! story of one.

mod edits;
mod shapes;

use fastrand::Rng;
use xylem::syntax::{Path, Rules};
use xylem::view::Listed;

use super::people::{Person, seeds};
use edits::Story;
use shapes::{Habits, Shape};

#[derive(Debug, PartialEq)]
enum Outcome {
    Merged,
    /// Two edits disagree, and something is listed.
    Listed,
    NeedlesslyListed,
    Wrong(String),
}

/// What is wrong with a merged file, if anything is.
fn fault(shape: Shape, story: &Story, text: &str, conflicts: &[Listed]) -> Option<String> {
    let shown = shape.read(text);
    let versions = conflicts
        .iter()
        .flat_map(|listed| &listed.conflict.versions);
    let listed: Vec<&str> = versions
        .filter_map(|version| version.text.as_deref())
        .collect();
    let is_listed = |word: &str| listed.iter().any(|text| text.contains(word));
    for (word, record) in story.typed().filter(|(word, _)| !is_listed(word)) {
        let holders: Vec<&String> = shown.iter().filter(|read| read.contains(word)).collect();
        if !matches!(holders[..], [only] if shape.is(only, record)) {
            return Some(format!(
                "{word} was meant for {}, and is in {holders:?}",
                record.name
            ));
        }
    }
    if !conflicts.is_empty() {
        return None;
    }
    let living = story
        .records
        .iter()
        .filter(|record| !story.is_deleted(record));
    let mut wanted: Vec<String> = living
        .flat_map(|record| shape.read(&shape.record(record, 0, "")))
        .collect();
    let mut shown = shown;
    wanted.sort();
    shown.sort();
    // Of two people's words for one field, either may be the story's, and both were found above.
    let is_right = shown == wanted || (story.has_disagreement() && shown.len() == wanted.len());
    (!is_right).then(|| format!("the records should be {wanted:#?}"))
}

fn play(shape: Shape, seed: u64, tells: bool) -> Outcome {
    let mut rng = Rng::with_seed(seed);
    let mut story = Story::new(&mut rng);
    // With no rule, a new line number is an edit like any other, and is rightly listed if its record
    // is deleted. It must still not mislead.
    let knows_volatile = rng.bool();
    let volatile = ["changed", "seen/@line"]
        .into_iter()
        .filter(|_| knows_volatile);
    let rules = Rules {
        volatile: volatile.filter_map(Path::parse_field).collect(),
        ..Rules::default()
    };
    let mut people: Vec<Person> = (0..rng.usize(2..4))
        .map(|_| Person::with_rules(rng.u64(1..1 << 56), &rules))
        .collect();
    let base = story.records.clone();
    let first = shape.file(&base, Habits::default());
    people[0].save(first.as_bytes());
    let (founder, mut files) = (people[0].clone(), vec![first]);
    for (site, person) in people.iter_mut().enumerate() {
        person.pull(&founder, false, &mut rng);
        let habits = Habits {
            indent: ["", "", "\n\t"][rng.usize(..3)],
            recounts: site == 0 || (knows_volatile && shape != Shape::Counted),
        };
        let mut list = base.clone();
        for _ in 0..rng.usize(1..3) {
            (0..rng.usize(1..3)).for_each(|_| story.edit(site, &mut list, &mut rng));
            if !knows_volatile && site > 0 {
                list.iter_mut().for_each(|record| record.stamp = 0);
            }
            files.push(shape.file(&list, habits));
            person.save(files[files.len() - 1].as_bytes());
        }
    }
    for round in 0..3 * people.len() {
        let (other, index) = (
            people[round % people.len()].clone(),
            (round + 1) % people.len(),
        );
        people[index].pull(&other, false, &mut rng);
    }
    let (text, conflicts) = (people[0].text(), people[0].shows().1);
    if tells {
        let versions = conflicts.iter().map(|listed| {
            let texts = listed.conflict.versions.iter().map(|version| &version.text);
            (listed.conflict.kind, texts.collect::<Vec<_>>())
        });
        println!(
            "{shape:?}\n{}\n{:?}\nmerged:\n{text}{:?}",
            files.join("\n"),
            story.edits,
            versions.collect::<Vec<_>>()
        );
    }
    match fault(shape, &story, &text, &conflicts) {
        Some(fault) => Outcome::Wrong(fault),
        None if conflicts.is_empty() => Outcome::Merged,
        None if story.has_disagreement() || (!knows_volatile && shape.has_counts()) => {
            Outcome::Listed
        }
        None => Outcome::NeedlesslyListed,
    }
}

/// How many merges in a hundred may be wrong, and how many listed needlessly.
///
/// A record that is replaced by one with the same count, or with nearly the same traits and no name,
/// gives the very bytes that an edit of it would. The same goes for a sentence of a fixed pattern. Most
/// needless conflicts are of a record that one site replaced and another deleted or replaced too.
fn limits(shape: Shape) -> (usize, usize) {
    match shape {
        Shape::KeyedByAttribute | Shape::KeyedByGuid | Shape::KeyedByChild | Shape::Row => (0, 15),
        Shape::Counted | Shape::Keyless | Shape::Line | Shape::Sentence | Shape::Block => (5, 15),
    }
}

#[test]
fn each_edit_is_on_its_own_record_or_listed() {
    let (seeds, mut failures) = (seeds(24), Vec::new());
    let count = seeds.clone().count();
    for shape in Shape::ALL {
        let (mut wrong, mut needless) = (Vec::new(), Vec::new());
        for seed in seeds.clone() {
            match play(shape, seed, count == 1) {
                Outcome::Wrong(fault) if count == 1 => failures.push(format!("{shape:?}: {fault}")),
                Outcome::Wrong(_) => wrong.push(seed),
                Outcome::NeedlesslyListed => needless.push(seed),
                Outcome::Merged | Outcome::Listed => {}
            }
        }
        let rate = |seeds: &[u64]| 100.0 * seeds.len() as f64 / count as f64;
        println!(
            "{shape:?}: of {count} merges, {:.1}% wrong {wrong:?} and {:.1}% needlessly listed",
            rate(&wrong),
            rate(&needless)
        );
        let (most_wrong, most_needless) = limits(shape);
        for (what, seeds, most) in [
            ("wrong", wrong, most_wrong),
            ("needlessly listed", needless, most_needless),
        ] {
            if 100 * seeds.len() > most * count {
                failures.push(format!("{shape:?}: {what} with XYLEM_SEED in {seeds:?}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
