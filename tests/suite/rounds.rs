//! Several sites save and exchange one random document for many rounds, with the first four
//! promises checked at every step. `XYLEM_ROUNDS=20000` runs more seeds.

mod blocks;
pub mod people;
mod truth;
mod twins;

use std::collections::BTreeSet;

use xylem::syntax::Rules;
use xylem::view::{Document, View};

use crate::documents::{Element, Typist, marks};
use crate::engine::peer::opened;
use people::{Person, seeds};

impl Person {
    /// The marks in the file and in the list of conflicts.
    fn marks(&self) -> Vec<String> {
        let versions = self
            .shows()
            .1
            .into_iter()
            .flat_map(|listed| listed.conflict.versions);
        marks(
            &versions
                .filter_map(|version| version.text)
                .chain([self.text()])
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// Settles one conflict at random, and checks that it is gone.
    fn resolve(&mut self, rng: &mut fastrand::Rng) {
        let (view, rules, shown) = (View::of(&self.doc), Rules::default(), self.text());
        let Some(conflict) = rng.choice(&view.conflicts) else {
            return;
        };
        if rng.bool() {
            self.draft(|draft| draft.keep(&view, &[conflict], &rules));
            assert_eq!(self.text(), shown, "keeping changed the file: {conflict:?}");
        } else if self
            .draft(|draft| {
                draft.take(
                    &view,
                    conflict,
                    rng.usize(..conflict.versions.len()),
                    &rules,
                )
            })
            .is_err()
        {
            return;
        }
        assert!(
            !View::of(&self.doc).conflicts.contains(conflict),
            "still listed: {conflict:?}"
        );
    }
}

fn written(root: &Element, rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut text = String::new();
    root.write(&mut text);
    text = text.replace("]]>", "]] >") + "\n";
    match rng.u8(..20) {
        0 => text.replace('\n', "\r\n").into_bytes(),
        1 => "\u{FEFF}"
            .encode_utf16()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect(),
        _ => text.into_bytes(),
    }
}

/// Returns the document that the sites end with.
pub fn play(seed: u64) -> Document {
    let (mut typist, mut rng) = (Typist::new(seed), fastrand::Rng::with_seed(seed));
    let mut people: Vec<Person> = (0..rng.u64(3..5))
        .map(|_| Person::new(rng.u64(1..1 << 56)))
        .collect();
    let first = written(&typist.document(), &mut rng);
    people[0].save(&first);
    for index in 1..people.len() {
        // Some add the same file for themselves, which makes twins of everything in it.
        match (rng.u8(..6), people[0].clone()) {
            (0, _) => people[index].save(&first),
            (_, founder) => people[index].pull(&founder, rng.bool(), &mut rng),
        }
    }
    let (mut typed, mut erased) = (BTreeSet::from_iter(people[0].marks()), BTreeSet::new());
    for _ in 0..rng.usize(4..40) {
        let (index, other) = (
            rng.usize(..people.len()),
            rng.choice(&people).unwrap().clone(),
        );
        let person = &mut people[index];
        let had = person.marks();
        match rng.u8(..10) {
            0..3 => {
                person.pull(&other, rng.bool(), &mut rng);
                continue;
            }
            3 => person.resolve(&mut rng),
            _ => {
                let mut root = Element::read(&person.text());
                (0..rng.usize(1..4)).for_each(|_| typist.edit(&mut root));
                person.save(&written(&root, &mut rng));
            }
        }
        let has = person.marks();
        let count =
            |marks: &[String], mark: &String| marks.iter().filter(|other| *other == mark).count();
        erased.extend(
            had.iter()
                .filter(|mark| count(&has, mark) < count(&had, mark))
                .cloned(),
        );
        typed.extend(has);
    }
    for round in 0..4 * people.len() {
        let (index, other) = (
            (round + 1) % people.len(),
            people[round % people.len()].clone(),
        );
        people[index].pull(&other, rng.bool(), &mut rng);
    }
    for person in &people[1..] {
        assert_eq!(
            person.site.vector(),
            people[0].site.vector(),
            "the sites never fall silent"
        );
        assert_eq!(person.shows(), people[0].shows());
    }
    let unpacked = Person {
        doc: opened(&people[0].doc),
        ..people[0].clone()
    };
    assert_eq!(
        unpacked.text(),
        people[0].text(),
        "the file depends on what is packed"
    );
    let ids = |person: &Person| {
        person
            .shows()
            .1
            .iter()
            .map(|listed| listed.conflict.id())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        ids(&unpacked),
        ids(&people[0]),
        "the conflicts depend on what is packed"
    );
    let left = people[0].marks();
    let lost: Vec<&String> = typed
        .iter()
        .filter(|mark| !erased.contains(*mark) && !left.contains(mark))
        .collect();
    assert!(lost.is_empty(), "nobody erased {lost:?}, yet they are gone");
    people.swap_remove(0).doc
}

#[test]
fn sites_converge_on_well_formed_files_and_lose_nothing() {
    let failed: Vec<u64> = seeds(60)
        .filter(|&seed| std::panic::catch_unwind(|| play(seed)).is_err())
        .collect();
    assert!(failed.is_empty(), "failed with XYLEM_SEED in {failed:?}");
}

#[test]
fn rare_meetings_of_edits_converge_and_lose_nothing() {
    let cases = [
        (370, "two elements are added to a twin that is deleted"),
        (2926, "an attribute of twins is deleted, and added again"),
        (2969, "a kept version has the key of a packed word"),
        (5699, "a cycle falls back to a root that is packed"),
        (5793, "a reformat meets an edge that outlives its deletion"),
        (9508, "one of three twins moves words by typing them again"),
        (
            10_241,
            "a changed word lies under a rewrite that was uprooted",
        ),
        (16_990, "a name is put before an element of one twin"),
    ];
    for (seed, what) in cases {
        println!("{what}");
        play(seed);
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        cases: 100,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    /// `view(record(state, file)) == file`, for edits and for files that have nothing in common.
    #[test]
    fn the_view_shows_what_was_recorded(seed: u64, saves in proptest::collection::vec(0..6usize, 1..8)) {
        let (mut typist, mut person) = (Typist::new(seed), Person::new(1));
        let mut root = typist.document();
        for edits in saves {
            person.save(&written(&root, &mut typist.rng));
            root = if edits == 0 { typist.document() } else { root };
            (0..edits).for_each(|_| typist.edit(&mut root));
        }
    }
}
