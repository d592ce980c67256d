//! Seeing what happened and getting it back: log, show, undo and restore.

use serde_json::{Value, json};

use super::{BOOK, Person, World, book, settle};

fn many(count: usize) -> String {
    book((0..count).map(|n| format!("word{n}")))
}

fn ids(log: &Value) -> Vec<&str> {
    let saves = log.as_array().unwrap().iter();
    saves.map(|save| save["id"].as_str().unwrap()).collect()
}

fn commit(person: &Person, message: &str) {
    person.run(&["commit", "-m", message], 0);
}

#[test]
fn the_log_follows_a_file_through_its_renames_and_shows_each_saves_words() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", "<c/>")]);
    bob.replace("b.xml", "about elm", "about samaras");
    commit(&bob, "gloss");
    bob.rename("b.xml", "trees/all.xml");
    commit(&bob, "rename");
    bob.write("b.xml", "<other/>");
    bob.write("c.xml", "<c>x</c>");
    commit(&bob, "others");
    bob.replace("trees/all.xml", "<form>oak</form>", "");
    commit(&bob, "form");
    settle(&bob, &ana);
    let log = ana.json(&["log", "trees"]);
    let told = |save: &Value| {
        json!([
            save["message"],
            save["added"],
            save["changed"],
            save["deleted"],
            save["moved"]
        ])
    };
    assert_eq!(
        Value::from_iter(log.as_array().unwrap().iter().map(told)),
        json!([
            ["form", 0, 0, 1, 0],
            ["rename", 0, 0, 0, 1],
            ["gloss", 0, 1, 0, 0],
            ["", 1, 0, 0, 0]
        ])
    );
    assert_eq!(ids(&log)[..3], ids(&bob.json(&["log", "trees"])));
    for person in [&ana, &bob] {
        assert_eq!(
            person.json(&["show", &ids(&log)[2][..6].to_uppercase()]),
            json!([{"file": "b.xml", "path": "/book/entry[@id='elm']/gloss", "op": "change", "old": "elm", "new": "samaras"}])
        );
    }
    assert!(bob.run(&["log"], 0).out.contains("came only in a snapshot"));
    assert!(bob.run(&["show", ids(&log)[3]], 1).err.contains("snapshot"));
}

#[test]
fn a_large_deletion_is_told_to_both_and_comes_back_once() {
    for compacts in [false, true] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", &many(200))]);
        bob.write("b.xml", many(20));
        let sent = bob.run(&["sync"], 0).err;
        if compacts {
            bob.run(&["gc"], 0);
        }
        let received = ana.run(&["sync"], 0).err;
        for (said, person) in [(sent, &bob), (received, &ana)] {
            let command = format!("`xylem undo {}`", person.last_save("bob"));
            assert!(
                said.contains("180 elements") && said.contains(&command),
                "{said}"
            );
        }
        assert_eq!(ana.run(&["sync"], 0).err, "");
        ana.replace("b.xml", "about word3<", "about three<");
        ana.run(&["undo", &ana.last_save("bob")], 0);
        bob.run(&["undo"], 0);
        settle(&ana, &bob);
        assert_eq!(
            bob.read("b.xml"),
            many(200).replace("about word3<", "about three<")
        );
        assert_eq!(bob.json(&["conflicts"]), json!([]));
    }
}

#[test]
fn ordinary_deletions_and_moves_are_no_large_loss() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", &many(100))]);
    bob.write("b.xml", many(97));
    assert_eq!(bob.json(&["sync"])["losses"], json!([]));
    bob.write("b.xml", many(40));
    bob.write("c.xml", book((40..97).map(|n| format!("word{n}"))));
    assert_eq!(bob.json(&["sync"])["losses"], json!([]));
    assert_eq!(ana.json(&["sync"])["losses"], json!([]));
    bob.remove("c.xml");
    let loss = &bob.json(&["sync"])["losses"][0];
    assert_eq!([&loss["whole_files"], &loss["elements"]], [1, 57]);
}

#[test]
fn a_save_that_was_taken_back_is_not_taken_back_again() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("n.txt", "one two. Three four five.\n")]);
    bob.write("n.txt", "one two.\n");
    settle(&bob, &ana);
    let save = ana.last_save("bob");
    ana.run(&["undo", &save], 0);
    ana.replace("n.txt", "Three four five", "Quite other words");
    settle(&ana, &bob);
    assert!(
        bob.run(&["undo", &save], 0)
            .err
            .contains("ana has taken that save back")
    );
    assert_eq!(bob.read("n.txt"), "one two. Quite other words.\n");
    ana.run(&["undo"], 0);
    ana.run(&["undo"], 0);
    assert_eq!(ana.read("n.txt"), "one two.\n");
}

#[test]
fn redo_repeats_a_save_that_was_named() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&bob, &ana);
    ana.run(&["undo", &ana.last_save("bob")], 0);
    assert_eq!(ana.read("b.xml"), BOOK);
    ana.run(&["redo"], 0);
    assert_eq!(ana.files(), bob.files());
    ana.run(&["redo"], 1);
}

#[test]
fn every_version_of_a_picture_can_be_had_after_gc() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("p.png", "\0zero"), ("b.xml", BOOK)]);
    for version in ["\0one", "\0two", "\0three"] {
        bob.write("p.png", version);
        bob.run(&["push"], 0);
    }
    ana.run(&["sync"], 0);
    ana.run(&["gc"], 0);
    let log = ana.json(&["log", "p.png"]);
    for (save, before) in ids(&log).into_iter().zip(["\0two", "\0one", "\0zero"]) {
        ana.run(&["restore", "p.png", "--before", save], 0);
        settle(&ana, &bob);
        assert_eq!(bob.read("p.png"), before);
    }
    ana.run(&["gc", "--forget"], 0);
    assert_eq!(ana.json(&["log"]), json!([]));
    assert_eq!(super::files_under(&ana.dir.join(".xylem/blobs")).len(), 1);
}

#[test]
fn restore_replaces_what_was_never_recorded_and_undo_brings_that_back() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("d/c.xml", "<c/>"), ("e.txt", "one\n")]);
    let recorded = ana.files();
    ana.write("b.xml", "<book><entry>a secret, cut sh");
    std::fs::remove_dir_all(ana.dir.join("d")).unwrap();
    ana.write("e.txt", "two\n");
    let ruined = ana.files();
    ana.run(&["restore", "b.xml", "d"], 0);
    assert_eq!(
        (ana.read("b.xml"), ana.read("d/c.xml")),
        (BOOK.into(), "<c/>".into())
    );
    assert_eq!(
        ana.json(&["status"])["changed"],
        json!([{"path": "e.txt", "state": "modified"}])
    );
    ana.run(&["undo"], 0);
    assert_eq!(ana.files(), ruined);
    ana.run(&["redo"], 0);
    ana.run(&["restore", "."], 0);
    settle(&ana, &bob);
    assert_eq!((bob.files(), bob.json(&["log"])), (recorded, json!([])));
    assert!(
        ana.run(&["restore", "never.xml"], 1)
            .err
            .contains("never.xml")
    );
}

#[test]
fn what_restore_replaced_comes_back_without_undoing_what_arrived_since() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.replace("b.xml", "about oak", "about acorns");
    ana.run(&["restore", "b.xml"], 0);
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&bob, &ana);
    ana.run(&["undo"], 0);
    settle(&ana, &bob);
    assert_eq!(
        bob.read("b.xml"),
        BOOK.replace("about oak", "about acorns")
            .replace("about elm", "about samaras")
    );
}

#[test]
fn a_directory_is_restored_from_before_a_save_and_that_is_undone() {
    let world = World::new();
    let (ana, bob) = world.pair(&[
        ("k.xml", "<k/>"),
        ("old/b.xml", BOOK),
        ("old/p.png", "\0p"),
        ("old/n.txt", "note\n"),
    ]);
    let first = ana.files();
    bob.remove("old/p.png");
    bob.rename("old/b.xml", "b.xml");
    bob.write("old/n.txt", "another note\n");
    settle(&bob, &ana);
    ana.write("old/n.txt", "not recorded\n");
    let later = ana.files();
    ana.run(&["restore", "old", "--before", &ana.last_save("bob")], 0);
    assert_eq!(ana.files(), first);
    ana.run(&["undo"], 0);
    assert_eq!(ana.files(), later);
    settle(&ana, &bob);
    assert_eq!(bob.files(), later);
}

#[test]
fn undoing_a_resolve_lists_the_conflict_as_it_was() {
    let moves = "<r><a id='a'><t id='1'>dig</t></a><b id='b'></b><c id='c'></c></r>";
    let cases = [
        (
            BOOK,
            BOOK.replace("about oak", "about acorns"),
            BOOK.replace("about oak", "about timber"),
        ),
        (
            BOOK,
            BOOK.replace("about oak", "hard wood"),
            BOOK.replace("about oak", "a tall tree"),
        ),
        (
            BOOK,
            BOOK.replace("\"ash\"", "\"ash\" n='1'"),
            BOOK.replace("\"ash\"", "\"ash\" n='2'"),
        ),
        (
            BOOK,
            BOOK.replacen("gloss", "sense", 2),
            BOOK.replacen("gloss", "note", 2),
        ),
        (
            BOOK,
            book(["oak", "ash"]),
            BOOK.replace("about elm", "about samaras"),
        ),
        ("\0zero", "\0one".into(), "\0two!".into()),
        (
            moves,
            "<r><a id='a'></a><b id='b'><t id='1'>dig</t></b><c id='c'></c></r>".into(),
            "<r><a id='a'></a><b id='b'></b><c id='c'><t id='1'>dig</t></c></r>".into(),
        ),
    ];
    for (base, ours, theirs) in &cases {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", base)]);
        ana.write("b.xml", ours);
        bob.write("b.xml", theirs);
        settle(&ana, &bob);
        let (shown, conflict) = (ana.read("b.xml"), ana.conflict());
        let id = conflict["id"].as_str().unwrap();
        for (person, how) in [(&ana, &["--take", "2"][..]), (&bob, &["--keep"])] {
            person.run(&[&["resolve", id], how].concat(), 0);
            settle(&ana, &bob);
            ana.run(&["gc"], 0);
            person.run(&["undo"], 0);
            settle(&ana, &bob);
            assert_eq!(ana.read("b.xml"), shown);
            let again = ana.conflict();
            assert_eq!(
                [&again["id"], &again["versions"]],
                [&conflict["id"], &conflict["versions"]]
            );
        }
        bob.run(&["redo"], 0);
        assert_eq!(bob.json(&["conflicts"]), json!([]));
        bob.run(&["undo"], 0);
        bob.take(|version| version["shown"] == false);
        assert_eq!(
            &bob.read("b.xml"),
            if shown == *ours { theirs } else { ours }
        );
    }
}

#[test]
fn undoing_one_side_of_a_conflict_leaves_the_other() {
    for is_anas in [false, true] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
        ana.replace("b.xml", "about oak", "about acorns");
        bob.replace("b.xml", "about oak", "about timber");
        settle(&ana, &bob);
        let (person, left) = if is_anas {
            (&ana, "about timber")
        } else {
            (&bob, "about acorns")
        };
        person.run(&["undo"], 0);
        settle(&ana, &bob);
        assert_eq!(
            (ana.read("b.xml"), ana.json(&["conflicts"])),
            (BOOK.replace("about oak", left), json!([]))
        );
    }
}

#[test]
fn an_edit_that_ends_a_conflict_says_so_and_can_be_taken_back() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.replace("b.xml", "about oak", "about acorns");
    bob.replace("b.xml", "about oak", "about timber");
    settle(&ana, &bob);
    let (shown, conflict) = (ana.read("b.xml"), ana.conflict());
    let hidden = conflict["versions"][1]["text"].as_str().unwrap();
    ana.write("b.xml", BOOK.replace("about oak", "about bark"));
    for person in [&ana, &bob] {
        let said = person.run(&["sync"], 0).err;
        assert!(
            said.contains("ended the conflict") && said.contains(hidden),
            "{said}"
        );
    }
    let save = bob.last_save("ana");
    assert_eq!(
        bob.json(&["show", &save])[1]["versions"],
        conflict["versions"]
    );
    bob.run(&["undo", &save], 0);
    assert_eq!(
        (bob.read("b.xml"), &bob.conflict()["versions"]),
        (shown, &conflict["versions"])
    );
}

/// The ids of the conflicts that a command ended, and how many it brought.
fn conflict_news(person: &Person, command: &[&str]) -> (Vec<Value>, u64) {
    let report = person.json(command);
    let ended = report["ended_conflicts"].as_array().unwrap().iter();
    let ids = ended.map(|it| it["conflict"]["id"].clone()).collect();
    (ids, report["new_conflicts"].as_u64().unwrap())
}

#[test]
fn a_pull_that_ends_one_conflict_and_starts_another_tells_of_both() {
    // The same two words are rivals both times, in a small file and in one with pages.
    for (entries, is_snapshot) in [(3, false), (3, true), (9000, false)] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", &many(entries))]);
        ana.replace("b.xml", "about word0", "about acorns");
        bob.replace("b.xml", "about word0", "about timber");
        settle(&ana, &bob);
        let first = ana.conflict();
        let shown = first["versions"][0]["text"].as_str().unwrap();
        ana.replace("b.xml", shown, "bark");
        ana.replace("b.xml", "about word2", "about acorns");
        assert_eq!(
            conflict_news(&ana, &["sync"]),
            (vec![first["id"].clone()], 0)
        );
        if is_snapshot {
            ana.run(&["gc"], 0);
        }
        bob.replace("b.xml", "about word2", "about timber");
        assert_eq!(
            conflict_news(&bob, &["sync"]),
            (vec![first["id"].clone()], 1)
        );
        assert_eq!(conflict_news(&ana, &["sync"]), (vec![], 1));
    }
}

#[test]
fn a_conflict_that_only_gains_a_rival_is_neither_ended_nor_new() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    let cy = world.join("cy");
    ana.replace("b.xml", "about oak", "about acorns");
    bob.replace("b.xml", "about oak", "about timber");
    // Two edits put her version first.
    cy.replace("b.xml", "about oak", "about galls");
    commit(&cy, "first");
    cy.replace("b.xml", "about galls", "about bark");
    settle(&ana, &bob);
    cy.run(&["sync"], 0);
    assert_eq!(conflict_news(&ana, &["sync"]), (vec![], 0));
    assert_eq!(ana.conflict()["versions"].as_array().unwrap().len(), 3);
}

#[test]
fn a_lost_edit_that_is_dropped_is_told_although_an_undo_arrives_with_it() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.write("b.xml", book(["oak", "elm"]));
    bob.replace("b.xml", "about ash", "about keys");
    settle(&ana, &bob);
    let id = ana.conflict()["id"].clone();
    ana.run(&["resolve", "--all", "--keep"], 0);
    ana.replace("b.xml", "about oak", "about acorns");
    commit(&ana, "a slip");
    ana.run(&["undo"], 0);
    ana.run(&["sync"], 0);
    assert_eq!(conflict_news(&bob, &["sync"]), (vec![id], 0));
}

#[test]
fn conflicts_are_settled_for_one_author_and_by_path() {
    let world = World::new();
    let (ana, bob) = world.pair(&[
        ("a.xml", &many(30)),
        ("d/b.xml", &many(30)),
        ("c.xml", BOOK),
    ]);
    let edited = |name: &str| {
        many(30)
            .replace("about word", &format!("about {name}"))
            .replace("\"><form", &format!("\" by=\"{name}\"><form"))
    };
    for (person, name) in [(&ana, "ana"), (&bob, "bob")] {
        ["a.xml", "d/b.xml"]
            .into_iter()
            .for_each(|file| person.write(file, edited(name)));
    }
    ana.write("c.xml", book(["oak"]));
    bob.replace("c.xml", "about ash", "about keys");
    settle(&ana, &bob);
    assert!(
        ana.run(&["resolve", "--all", "--take-from", "cy"], 1)
            .err
            .contains("ana, bob")
    );
    ana.run(&["resolve", "--all", "--take-from", "Bob", "d", "c.xml"], 0);
    assert_eq!(ana.read("d/b.xml"), edited("bob"));
    assert!(ana.read("c.xml").contains("about keys"));
    assert_eq!(ana.json(&["status"])["conflicts"], 60);
    ana.run(&["resolve", "--all", "--take-from", "ana"], 0);
    assert_eq!(
        (ana.read("a.xml"), ana.json(&["conflicts"])),
        (edited("ana"), json!([]))
    );
    ana.run(&["resolve", "one", "two", "--keep"], 2);
}

#[test]
fn a_conflict_names_who_deleted_although_that_came_in_a_snapshot() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    let cy = world.join("cy");
    ana.replace("b.xml", "about ash", "about keys");
    bob.write("b.xml", book(["elm", "ash"]));
    cy.replace("b.xml", "about oak", "about acorns");
    settle(&bob, &ana);
    ana.run(&["gc", "--forget"], 0);
    cy.run(&["sync"], 0);
    assert_eq!(cy.conflict()["versions"][0]["author"], "someone");
    settle(&bob, &cy);
    assert_eq!(cy.conflict()["versions"][0]["author"], "bob");
}

#[test]
fn a_conflict_names_who_deleted_words_that_another_rewrote() {
    const TEXT: &str = "<p>It grows in the very cold north of the land.</p>";
    for deleter_is_first in [true, false] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", TEXT)]);
        ana.replace("b.xml", "very cold ", "");
        bob.replace("b.xml", "very cold", "rather warm");
        let (first, second) = if deleter_is_first {
            (&ana, &bob)
        } else {
            (&bob, &ana)
        };
        settle(first, second);
        let versions = &bob.conflict()["versions"];
        assert_eq!(
            [&versions[0]["author"], &versions[1]["author"]],
            ["bob", "ana"]
        );
        bob.run(&["resolve", "--all", "--take-from", "ana"], 0);
        settle(&bob, &ana);
        assert_eq!(ana.read("b.xml"), TEXT.replace("very cold ", ""));
        ana.run(&["check"], 0);
    }
}

#[test]
fn a_mistyped_remote_makes_no_folder_and_an_absent_one_takes_a_line() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK)]);
    assert!(ana.run(&["push", "hub"], 1).err.contains("did you mean"));
    ana.run(&["remote", "add", "stick", "../media/stick"], 0);
    for command in ["sync", "push", "pull", "watch", "gc", "check"] {
        assert!(
            ana.run(&[command, "Stcik"], 1)
                .err
                .contains("did you mean stick?")
        );
    }
    assert!(ana.run(&["sync", "dropbox"], 1).err.contains("./dropbox"));
    assert_eq!(ana.dir.read_dir().unwrap().count(), 2);
    for (args, code) in [(&["sync"][..], 0), (&["sync", "stick"], 1)] {
        let said = ana.run(args, code).err;
        assert!(
            said.starts_with("note: ") && said.lines().count() == 1,
            "{said}"
        );
    }
    ana.run(&["push", "./stik"], 0);
}

#[test]
fn undo_after_restore_leaves_older_unrecorded_work_alone() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("n.txt", "one\n")]);
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&bob, &ana);
    ana.write("n.txt", "two\n");
    let files = ana.files();
    ana.run(&["restore", "b.xml", "--before", &ana.last_save("bob")], 0);
    assert_eq!(ana.read("b.xml"), BOOK);
    ana.run(&["undo"], 0);
    assert_eq!(ana.files(), files);
    ana.run(&["redo"], 0);
    assert_eq!(
        (ana.read("b.xml"), ana.read("n.txt")),
        (BOOK.into(), "two\n".into())
    );
}

#[test]
fn a_version_can_be_taken_after_its_words_were_retyped_and_that_was_undone() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("f.xml", "<p>The fee is ten pounds.</p>")]);
    ana.replace("f.xml", "ten", "five");
    bob.replace("f.xml", "ten", "six");
    settle(&ana, &bob);
    let shown = ana.read("f.xml");
    ana.write("f.xml", "<p>Free entry</p>");
    ana.run(&["commit"], 0);
    ana.run(&["undo"], 0);
    let id = ana.json(&["conflicts"])[0]["id"].clone();
    ana.run(&["resolve", id.as_str().unwrap(), "--take", "2"], 0);
    let other = if shown.contains("five") {
        "six"
    } else {
        "five"
    };
    assert_eq!(
        ana.read("f.xml"),
        format!("<p>The fee is {other} pounds.</p>")
    );
}

#[test]
fn what_a_stale_save_would_have_taken_back_is_listed_at_its_place() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&bob, &ana);
    ana.write("b.xml", BOOK.replace("about ash", "about keys"));
    ana.run(&["commit", "--merge"], 0);
    let listed = &ana.json(&["conflicts"])[0];
    assert_eq!(
        (&listed["line"], &listed["record"]),
        (&3.into(), &"entry “elm”".into())
    );
}
