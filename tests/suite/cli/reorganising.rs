//! Edits that meet a deletion which is undone, a record that moves to another file, or a directory
//! that is renamed.

use std::collections::BTreeMap;

use serde_json::json;

use super::{BOOK, Person, World, book, settle};

type Files<'a> = &'a [(&'a str, &'a str)];

fn put(person: &Person, files: Files) {
    person.names().iter().for_each(|name| person.remove(name));
    files
        .iter()
        .for_each(|(name, text)| person.write(name, text));
}

#[track_caller]
fn assert_files(person: &Person, expected: Files, conflicts: usize) {
    let text = |(name, bytes)| (name, String::from_utf8(bytes).unwrap());
    let found: BTreeMap<String, String> = person.files().into_iter().map(text).collect();
    let expected = expected
        .iter()
        .map(|(name, text)| (name.to_string(), text.to_string()));
    assert_eq!(found, expected.collect());
    let listed = person.json(&["conflicts"]);
    assert_eq!(listed.as_array().unwrap().len(), conflicts, "{listed}");
}

/// Ana reorganises while Bob edits. Either may send first, and hers may come in a snapshot.
#[track_caller]
fn meet(base: Files, anas: Files, bobs: Files, expected: Files, conflicts: usize) {
    for way in ["ana first", "bob first", "snapshot"] {
        let world = World::new();
        let (ana, bob) = world.pair(base);
        put(&ana, anas);
        put(&bob, bobs);
        match way {
            "bob first" => drop(bob.run(&["sync"], 0)),
            "snapshot" => drop([ana.run(&["sync"], 0), ana.run(&["gc"], 0)]),
            _ => {}
        }
        settle(&ana, &bob);
        settle(&ana, &bob);
        println!("{way}");
        assert_files(&ana, expected, conflicts);
    }
}

fn keys(text: &str) -> String {
    text.replace("about ash", "about keys")
}

#[test]
fn a_record_takes_an_edit_along_to_another_file() {
    let (left, fir, both) = (book(["oak", "elm"]), book(["fir"]), book(["ash", "fir"]));
    let base = [("b.xml", BOOK), ("c.xml", &fir)];
    let edits: [&dyn Fn(&str) -> String; 2] = [&keys, &|text| text.replace("<form>ash</form>", "")];
    for edit in edits {
        meet(
            &base,
            &[("b.xml", &left), ("c.xml", &both)],
            &[("b.xml", &edit(BOOK)), ("c.xml", &fir)],
            &[("b.xml", &left), ("c.xml", &edit(&both))],
            0,
        );
    }
}

#[test]
fn the_movers_own_changes_are_merged_and_rivals_are_listed() {
    let rich = |text: &str| {
        text.replace(
            "</form><gloss>about ash",
            "</form><latin>Fraxinus excelsior</latin><gloss>about ash",
        )
    };
    let (base, left, moved) = (rich(BOOK), book(["oak", "elm"]), rich(&book(["ash"])));
    let changed = moved.replace("<form>ash", "<form>common ash");
    meet(
        &[("b.xml", &base)],
        &[("b.xml", &left), ("c.xml", &changed)],
        &[("b.xml", &keys(&base))],
        &[("b.xml", &left), ("c.xml", &keys(&changed))],
        0,
    );

    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", &base)]);
    put(
        &ana,
        &[
            ("b.xml", &left),
            ("c.xml", &moved.replace("about ash", "about timber")),
        ],
    );
    bob.write("b.xml", keys(&base));
    settle(&ana, &bob);
    assert_eq!(ana.conflict()["file"], "c.xml");
    ana.run(&["resolve", "--all", "--take-from", "ana"], 0);
    assert_files(
        &ana,
        &[
            ("b.xml", &left),
            ("c.xml", &moved.replace("about ash", "about timber")),
        ],
        0,
    );
}

#[test]
fn files_are_joined_and_split_under_an_editor() {
    let (firs, all) = (
        book(["fir", "yew", "box", "bay"]),
        book(["fir", "yew", "box", "bay", "oak", "elm", "ash"]),
    );
    meet(
        &[("b.xml", BOOK), ("c.xml", &firs)],
        &[("c.xml", &all)],
        &[
            ("b.xml", &keys(&book(["oak", "lime", "ash"]))),
            ("c.xml", &firs),
        ],
        &[(
            "c.xml",
            &keys(&book(["fir", "yew", "box", "bay", "oak", "lime", "ash"])),
        )],
        0,
    );
    let bows = |text: &str| text.replace("about yew", "about bows");
    meet(
        &[("all.xml", &all)],
        &[("one.xml", &firs), ("two.xml", BOOK)],
        &[("all.xml", &bows(&keys(&all)))],
        &[("one.xml", &bows(&firs)), ("two.xml", &keys(BOOK))],
        0,
    );
}

#[test]
fn a_record_that_is_joined_and_rewritten_is_listed_beside_its_edited_copy() {
    let rewritten = book(["fir", "oak", "elm", "ash"]).replace(
        "<form>ash</form><gloss>about ash",
        "<form>Esche</form><gloss>ein Baum",
    );
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", &book(["fir"]))]);
    put(&ana, &[("c.xml", &rewritten)]);
    bob.write("b.xml", keys(BOOK));
    settle(&ana, &bob);
    let kept = keys(&book(["ash"]));
    assert_files(&ana, &[("b.xml", &kept), ("c.xml", &rewritten)], 1);
    let conflict = ana.conflict();
    assert_eq!(conflict["file"], "c.xml");
    assert_eq!(conflict["versions"][1]["text"], "(also in b.xml)");
}

#[test]
fn a_translation_with_the_keys_of_a_deleted_file_doubles_nothing() {
    let (firs, edited) = (book(["fir", "yew", "box", "bay"]), keys(BOOK));
    let translated = book(["fir", "yew", "box", "bay", "oak", "elm", "ash"])
        .replace("<form>", "<form>le_")
        .replace("about ", "sur le_");
    meet(
        &[("b.xml", BOOK), ("c.xml", &firs)],
        &[("c.xml", &translated)],
        &[("b.xml", &edited), ("c.xml", &firs)],
        &[("b.xml", &edited), ("c.xml", &translated)],
        0,
    );
}

/// Ana joins two files, unaware that Bob and then Cy have worked on one. Cy syncs with her first.
#[test]
fn a_colleagues_edit_that_came_before_ones_own_follows_a_join_too() {
    let joined = |text: &str| text.replace("<book>\n", book(["fir"]).trim_end_matches("</book>\n"));
    let added = book(["oak", "lime", "elm", "ash"]);
    for bobs in [added, BOOK.replace("about oak", "about oak trees")] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", &book(["fir"]))]);
        let cy = world.join("cy");
        put(&ana, &[("c.xml", &joined(BOOK))]);
        bob.write("b.xml", &bobs);
        settle(&bob, &cy);
        cy.write("b.xml", keys(&bobs));
        settle(&ana, &cy);
        settle(&ana, &bob);
        assert_files(&bob, &[("c.xml", &joined(&keys(&bobs)))], 0);
    }
}

#[test]
fn an_edit_follows_a_record_that_one_person_moved_and_another_moved_on() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", &book(["fir"]))]);
    let cy = world.join("cy");
    bob.write("b.xml", keys(BOOK));
    put(&ana, &[("c.xml", &book(["fir", "oak", "elm", "ash"]))]);
    settle(&ana, &cy);
    let (left, ash) = (book(["fir", "oak", "elm"]), book(["ash"]));
    put(&cy, &[("c.xml", &left), ("d.xml", &ash)]);
    settle(&cy, &bob);
    assert_files(&cy, &[("c.xml", &left), ("d.xml", &keys(&ash))], 0);
}

#[test]
fn an_edit_does_not_go_to_a_copy_or_to_a_lookalike() {
    let left = book(["oak", "elm"]);
    let backup = [("b.xml", &*left), ("backup.xml", BOOK)];
    meet(
        &[("b.xml", BOOK)],
        &backup,
        &[("b.xml", &keys(BOOK))],
        &backup,
        1,
    );
    let list = |rows: &[(u8, &str)]| {
        let row = |(id, word): &(u8, &str)| {
            format!("<e id='{id}'><w>{word}</w><pos>noun</pos><by>the team</by></e>\n")
        };
        format!("<l>\n{}</l>", rows.iter().map(row).collect::<String>())
    };
    let (base, anas) = (
        list(&[(1, "oak"), (2, "elm")]),
        [
            ("b.xml", &*list(&[(2, "elm")])),
            ("c.xml", &list(&[(1, "fir")])),
        ],
    );
    meet(
        &[("b.xml", &base)],
        &anas,
        &[("b.xml", &base.replacen("noun", "verb", 1))],
        &anas,
        1,
    );
}

#[test]
fn a_record_that_both_took_out_is_never_doubled() {
    for is_deleted in [false, true] {
        let world = World::new();
        let (left, [fir, yew]) = (book(["oak", "elm"]), [book(["fir"]), book(["yew"])]);
        let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", &fir), ("d.xml", &yew)]);
        ana.write("c.xml", book(["fir", "ash"]));
        if !is_deleted {
            bob.write("d.xml", book(["yew", "ash"]));
        }
        [&ana, &bob]
            .into_iter()
            .for_each(|person| person.write("b.xml", &left));
        settle(&ana, &bob);
        let copies = ana
            .names()
            .iter()
            .filter(|name| ana.read(name).contains("about ash"))
            .count();
        let listed = ana.json(&["conflicts"]).as_array().unwrap().len();
        assert_eq!([copies, listed], [usize::from(!is_deleted), 1]);
        if is_deleted {
            ana.take(|version| version["author"] == "ana");
            assert_eq!(ana.read("c.xml"), book(["fir", "ash"]));
        }
    }
}

#[test]
fn a_record_may_be_cut_in_one_sync_and_pasted_in_the_next() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    bob.write("b.xml", keys(BOOK));
    ana.write("b.xml", book(["oak", "elm"]));
    settle(&ana, &bob);
    ana.conflict();
    ana.write("c.xml", book(["ash"]));
    settle(&ana, &bob);
    assert_files(
        &ana,
        &[
            ("b.xml", &book(["oak", "elm"])),
            ("c.xml", &keys(&book(["ash"]))),
        ],
        0,
    );
}

#[test]
fn an_undone_deletion_takes_up_the_edits_whenever_they_meet() {
    let prose = "<p>We left at dawn. It rained all day long. We slept.</p>";
    let base: Files = &[
        ("b.xml", BOOK),
        ("c.xml", BOOK),
        ("d.xml", BOOK),
        ("p.xml", prose),
        ("p.png", "\0one"),
    ];
    let (edited, shorter, wet) = (
        keys(BOOK),
        book(["oak", "elm"]),
        prose.replace("rained", "poured"),
    );
    let bobs: Files = &[
        ("b.xml", &edited),
        ("c.xml", &edited),
        ("d.xml", &shorter),
        ("p.xml", &wet),
        ("p.png", "\0two"),
    ];
    // How many syncs, by turns, come between the deletion and its undoing.
    for syncs in 0..4 {
        let world = World::new();
        let (ana, bob) = world.pair(base);
        put(&bob, bobs);
        put(
            &ana,
            &[
                ("b.xml", &book(["oak"])),
                ("p.xml", "<p>We left at dawn. We slept.</p>"),
            ],
        );
        ana.run(&["commit"], 0);
        [&ana, &bob, &ana][..syncs]
            .iter()
            .for_each(|person| drop(person.run(&["sync"], 0)));
        ana.run(&["undo"], 0);
        settle(&ana, &bob);
        println!("after {syncs} syncs");
        assert_files(&ana, bobs, 0);
    }
}

#[test]
fn two_editors_edits_both_follow_a_record() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    let cy = world.join("cy");
    put(
        &ana,
        &[("b.xml", &book(["oak", "elm"])), ("c.xml", &book(["ash"]))],
    );
    bob.write("b.xml", keys(BOOK));
    cy.replace("b.xml", "<form>ash", "<form>common ash");
    for person in [&bob, &ana, &cy, &bob, &ana, &cy, &bob, &ana] {
        person.run(&["sync"], 0);
    }
    let moved = keys(&book(["ash"])).replace("<form>ash", "<form>common ash");
    assert_files(
        &ana,
        &[("b.xml", &book(["oak", "elm"])), ("c.xml", &moved)],
        0,
    );
}

#[test]
fn a_new_file_follows_a_renamed_directory_but_not_a_moved_file() {
    for way in ["ana first", "bob first", "snapshot", "twice", "files only"] {
        let world = World::new();
        let (ana, bob) = world.pair(&[
            ("a/drafts/b.xml", BOOK),
            ("a/drafts/c.txt", "note\n"),
            ("a/k.txt", "kept\n"),
        ]);
        bob.write("a/drafts/new/d.txt", "fresh\n");
        let rename =
            |from: &str, to: &str| std::fs::rename(ana.dir.join(from), ana.dir.join(to)).unwrap();
        match way {
            "files only" => ["b.xml", "c.txt"]
                .into_iter()
                .for_each(|name| ana.rename(&format!("a/drafts/{name}"), &format!("texts/{name}"))),
            "twice" => {
                rename("a/drafts", "between");
                ana.run(&["commit"], 0);
                rename("between", "texts");
            }
            _ => rename("a/drafts", "texts"),
        }
        match way {
            "bob first" => drop(bob.run(&["sync"], 0)),
            "snapshot" => drop([ana.run(&["sync"], 0), ana.run(&["gc"], 0)]),
            _ => {}
        }
        settle(&ana, &bob);
        let dir = if way == "files only" {
            "a/drafts"
        } else {
            "texts"
        };
        assert_eq!(ana.read(&format!("{dir}/new/d.txt")), "fresh\n", "{way}");
        bob.write("a/drafts/later.txt", "on purpose\n");
        ana.replace("texts/b.xml", "about oak", "about acorns");
        settle(&ana, &bob);
        assert_eq!(
            (ana.read("a/drafts/later.txt"), ana.json(&["conflicts"])),
            ("on purpose\n".into(), json!([]))
        );
    }
}

#[test]
fn a_record_that_both_moved_to_one_file_is_there_once() {
    let (left, fir) = (book(["oak", "elm"]), book(["fir"]));
    let moved: Files = &[("b.xml", &left), ("c.xml", &book(["fir", "ash"]))];
    meet(&[("b.xml", BOOK), ("c.xml", &fir)], moved, moved, moved, 0);
}

#[test]
fn a_copy_that_holds_a_conflict_is_not_given_up_for_another() {
    // Which copy gives way depends on the sites' ids.
    for _ in 0..3 {
        let world = World::new();
        let left = book(["oak", "elm"]);
        let (ana, bob) = world.pair(&[
            ("b.xml", BOOK),
            ("c.xml", &book(["fir"])),
            ("d.xml", &book(["yew"])),
        ]);
        let cy = world.join("cy");
        [&ana, &bob, &cy]
            .into_iter()
            .for_each(|person| person.write("b.xml", &left));
        ana.write("d.xml", book(["yew", "ash"]));
        bob.write("c.xml", book(["fir", "ash"]));
        cy.write(
            "c.xml",
            book(["fir", "ash"]).replace("about ash", "about ash keys"),
        );
        for person in [&cy, &bob, &ana, &bob, &cy, &ana, &bob, &cy] {
            person.run(&["sync"], 0);
        }
        let all = [
            cy.read("c.xml"),
            cy.read("d.xml"),
            cy.json(&["conflicts"]).to_string(),
        ];
        assert!(all.concat().contains("keys"), "{all:?}");
    }
}
