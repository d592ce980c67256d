//! Putting back what a colleague changed, which looks like a save from a stale editor.

use serde_json::json;

use super::{BOOK, Person, World, book, settle};

/// Bob's change of a gloss has reached Ana.
fn arrived(world: &World) -> (Person, Person) {
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    bob.replace("b.xml", "about elm", "about wrong");
    settle(&bob, &ana);
    (ana, bob)
}

#[test]
fn a_merged_correction_is_listed_and_stands_when_it_is_typed_again() {
    let world = World::new();
    let (ana, bob) = arrived(&world);
    ana.write("b.xml", BOOK);
    ana.run(&["commit", "--merge"], 0);
    assert_eq!(
        (ana.files(), &ana.conflict()["kind"]),
        (bob.files(), &json!("revert"))
    );
    ana.write("b.xml", BOOK);
    settle(&ana, &bob);
    assert_eq!(
        (bob.read("b.xml"), bob.json(&["conflicts"])),
        (BOOK.into(), json!([]))
    );
}

#[test]
fn a_stale_editor_that_saves_twice_is_held_twice() {
    let world = World::new();
    let (ana, _) = arrived(&world);
    let buffer = BOOK.replace("about ash", "about keys");
    for _ in 0..2 {
        ana.write("b.xml", &buffer);
        ana.run(&["sync"], 3);
        ana.run(&["commit", "--merge"], 0);
        assert_eq!(
            ana.read("b.xml"),
            buffer.replace("about elm", "about wrong")
        );
    }
}

#[test]
fn typing_a_listed_version_settles_it_and_is_not_stale() {
    let cases = [
        [
            BOOK.replace("about oak", "about acorns"),
            BOOK.replace("about oak", "about timber"),
        ],
        [
            BOOK.replace("\"ash\"", "\"ash\" n='1'"),
            BOOK.replace("\"ash\"", "\"ash\" n='2'"),
        ],
        [
            book(["oak", "ash"]),
            BOOK.replace("about elm", "about samaras"),
        ],
    ];
    for [ours, theirs] in &cases {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
        ana.write("b.xml", ours);
        bob.write("b.xml", theirs);
        settle(&ana, &bob);
        let (loser, own) = if ana.read("b.xml") == *ours {
            (&bob, theirs)
        } else {
            (&ana, ours)
        };
        let typed = own.replace("<form>ash", "<form>common ash");
        loser.write("b.xml", &typed);
        settle(&ana, &bob);
        assert_eq!(
            (ana.read("b.xml"), ana.json(&["conflicts"])),
            (typed, json!([]))
        );
    }
}

#[test]
fn a_listed_version_does_not_excuse_taking_back_other_arrivals() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    let edited = BOOK.replace("about elm", "about samaras");
    ana.write(
        "b.xml",
        book(["oak", "ash"]).replace("about ash", "about keys"),
    );
    bob.write("b.xml", &edited);
    settle(&ana, &bob);
    bob.write("b.xml", edited);
    bob.run(&["sync"], 3);
}

#[test]
fn commands_that_change_a_file_leave_its_open_editor_guarded() {
    let world = World::new();
    let (ana, _) = arrived(&world);
    ana.run(&["edit", "b.xml", "--set", "//entry[1]/form", "quercus"], 0);
    ana.write("b.xml", BOOK.replace("about ash", "about keys"));
    ana.run(&["sync"], 3);
    ana.run(&["commit", "--merge"], 0);
    let text = ana.read("b.xml");
    assert!(
        ["wrong", "quercus", "keys"]
            .iter()
            .all(|word| text.contains(word)),
        "{text}"
    );
}
