//! Conflicts of each kind: listed alike everywhere, and settled by one command or by an edit.

use serde_json::json;

use super::{BOOK, Person, World, settle};

const ELM: &str = "  <entry id=\"elm\"><form>elm</form><gloss>about elm</gloss></entry>\n";

/// Two people whose edits of `base` have met.
fn collide(world: &World, base: &str, [ours, theirs]: [&str; 2]) -> (Person, Person) {
    let (ana, bob) = world.pair(&[("b.xml", base)]);
    ana.write("b.xml", ours);
    bob.write("b.xml", theirs);
    settle(&ana, &bob);
    (ana, bob)
}

#[test]
fn taking_either_version_gives_that_persons_file() {
    let prose =
        "<p>We left at dawn and reached the river by noon. It rained all day. We slept.</p>";
    let moves = "<r><a id='a'><t id='1'>dig</t></a><b id='b'></b><c id='c'></c></r>";
    let cases = [
        (
            BOOK,
            BOOK.replace("about oak", "about acorns"),
            BOOK.replace("about oak", "about timber"),
        ),
        (
            BOOK,
            BOOK.replace(ELM, ""),
            BOOK.replace("about elm", "about samaras"),
        ),
        (
            BOOK,
            BOOK.replace("\"ash\"", "\"ash\" n='1'"),
            BOOK.replace("\"ash\"", "\"ash\" n='2'"),
        ),
        (
            BOOK,
            BOOK.replace("book", "index"),
            BOOK.replace("book", "list"),
        ),
        (
            prose,
            prose.replace("We left at dawn", "They quit before sunrise"),
            prose.replace("at dawn and reached the", "late, then found some other"),
        ),
        (
            prose,
            prose.replace(" It rained all day.", ""),
            prose.replace("rained all", "rained nearly all"),
        ),
        (
            prose,
            "<p>Quite another story now.</p>".to_owned(),
            prose.replace("river", "stream"),
        ),
        (
            prose,
            prose.replace("river", "<a>river</a>"),
            prose.replace("river", "<b>river</b>"),
        ),
        (
            moves,
            "<r><a id='a'></a><b id='b'><t id='1'>dig</t></b><c id='c'></c></r>".to_owned(),
            "<r><a id='a'></a><b id='b'></b><c id='c'><t id='1'>dig</t></c></r>".to_owned(),
        ),
        (
            "<r><x id='x'></x><y id='y'></y></r>",
            "<r><y id='y'><x id='x'></x></y></r>".to_owned(),
            "<r><x id='x'><y id='y'></y></x></r>".to_owned(),
        ),
    ];
    for (base, ours, theirs) in &cases {
        let world = World::new();
        let (ana, bob) = collide(&world, base, [ours, theirs]);
        let (shown, other) = if ana.read("b.xml") == *ours {
            (ours, theirs)
        } else {
            (theirs, ours)
        };
        assert_eq!(ana.read("b.xml"), *shown);
        bob.take(|version| version["shown"] == false);
        settle(&bob, &ana);
        assert_eq!(ana.read("b.xml"), *other);
    }
}

#[test]
fn a_conflict_names_its_authors_and_its_place() {
    let world = World::new();
    let (ana, _) = collide(
        &world,
        BOOK,
        [
            &BOOK.replace(ELM, ""),
            &BOOK.replace("about elm", "about samaras"),
        ],
    );
    let conflict = ana.conflict();
    let versions = json!([
        {"author": "ana", "text": null, "shown": true},
        {"author": "bob", "text": ELM.replace("about elm", "about samaras").trim(), "shown": false},
    ]);
    assert_eq!(
        [
            &conflict["file"],
            &conflict["path"],
            &conflict["kind"],
            &conflict["versions"]
        ],
        [
            &json!("b.xml"),
            &json!("/book"),
            &json!("delete"),
            &versions
        ]
    );
    assert_eq!(ana.json(&["status"])["conflicts"], 1);
}

#[test]
fn editing_the_value_settles_it_and_editing_elsewhere_does_not() {
    let world = World::new();
    let (ana, bob) = collide(
        &world,
        BOOK,
        [
            &BOOK.replace("about oak", "hard wood"),
            &BOOK.replace("about oak", "a tall tree"),
        ],
    );
    ana.replace("b.xml", "about ash", "about keys");
    settle(&ana, &bob);
    bob.conflict();
    bob.write(
        "b.xml",
        BOOK.replace("about oak", "sheds acorns")
            .replace("about ash", "about keys"),
    );
    settle(&bob, &ana);
    assert_eq!(ana.json(&["conflicts"]), json!([]));
}

#[test]
fn records_with_one_key_are_told_apart_by_keeping_or_by_a_new_key() {
    let note =
        |by: &str| format!("<r>\n<n id='1'/>\n<n id='2' by='{by}'><at>{by}'s</at></n>\n</r>");
    for renumbers in [false, true] {
        let world = World::new();
        let (ana, bob) = collide(
            &world,
            "<r>\n<n id='1'/>\n</r>",
            [&note("ana"), &note("bob")],
        );
        assert_eq!(ana.conflict()["kind"], "clash");
        if renumbers {
            ana.replace("b.xml", "id='2'", "id='3'");
        } else {
            ana.run(&["resolve", "--all", "--keep"], 0);
        }
        settle(&ana, &bob);
        assert_eq!(
            (
                bob.read("b.xml").matches("<n ").count(),
                bob.json(&["conflicts"])
            ),
            (3, json!([]))
        );
    }
}

#[test]
fn a_repair_stays_listed_through_other_edits_until_it_is_kept() {
    let world = World::new();
    let doctype = "<!DOCTYPE d [<!ENTITY co 'Acme'>]>";
    let base = format!("{doctype}<d><p>by us</p><q>one</q></d>");
    let (ana, bob) = collide(
        &world,
        &base,
        [&base.replace(doctype, ""), &base.replace("us<", "&co;<")],
    );
    let id = ana.conflict()["id"].clone();
    ana.replace("b.xml", "one", "two");
    settle(&ana, &bob);
    assert_eq!(bob.conflict()["id"], id);
    bob.run(&["resolve", id.as_str().unwrap(), "--take", "2"], 1);
    bob.run(&["resolve", id.as_str().unwrap(), "--keep"], 0);
    assert_eq!(
        (bob.read("b.xml").as_str(), bob.json(&["conflicts"])),
        ("<d><p>by &amp;co;</p><q>two</q></d>", json!([]))
    );
}

#[test]
fn both_versions_of_a_binary_file_are_kept() {
    let world = World::new();
    let (ana, bob) = collide(&world, "\0zero", ["\0one", "\0two!"]);
    let shown = ana.read("b.xml");
    ana.take(|version| version["shown"] == false);
    settle(&ana, &bob);
    let mut seen = [shown, bob.read("b.xml")];
    seen.sort();
    assert_eq!(seen, ["\0one", "\0two!"]);
}

#[test]
fn rival_names_for_a_file_are_listed() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.rename("b.xml", "one.xml");
    bob.rename("b.xml", "two.xml");
    settle(&ana, &bob);
    assert_eq!(ana.names().len(), 1);
    ana.take(|version| version["text"] == "two.xml");
    settle(&ana, &bob);
    assert_eq!(bob.names(), ["two.xml"]);
}

#[test]
fn a_file_and_a_directory_with_one_name_lose_nothing() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.write("notes", "a file");
    bob.write("notes/one.txt", "in a directory");
    settle(&ana, &bob);
    assert_eq!(ana.names(), ["b.xml", "notes/one.txt"]);
    bob.take(|version| version["text"] == "a file");
    settle(&bob, &ana);
    assert_eq!(ana.read("notes (file 1)"), "a file");
}

#[test]
fn a_file_renamed_onto_another_that_was_added_loses_nothing() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.rename("b.xml", "c.xml");
    bob.write("c.xml", "<other/>");
    settle(&ana, &bob);
    let shown = ana.read("c.xml");
    ana.take(|version| version["shown"] == false);
    settle(&ana, &bob);
    assert_eq!(
        bob.read("c.xml"),
        if shown == BOOK { "<other/>" } else { BOOK }
    );
}

#[test]
fn a_name_that_was_replaced_everywhere_is_listed_until_it_is_settled() {
    const YEW: &str = "  <entry id=\"yew\"><gloss>one</gloss><gloss>two</gloss></entry>\n</book>";
    let (renamed, added) = (BOOK.replace("gloss", "sense"), BOOK.replace("</book>", YEW));
    let mixed = renamed.replace("</book>", YEW);
    for (choice, expected) in [
        (&["--keep"][..], mixed.clone()),
        (&["--take", "2"], mixed.replace("gloss", "sense")),
    ] {
        let world = World::new();
        let (ana, bob) = collide(&world, BOOK, [&renamed, &added]);
        assert_eq!(ana.read("b.xml"), mixed);
        ana.write("b.xml", mixed.replace("about oak", "about acorns"));
        settle(&ana, &bob);
        let listed = bob.json(&["conflicts"]);
        let versions = json!([
            {"author": "bob", "text": "<gloss>", "shown": true},
            {"author": "ana", "text": "<sense>", "shown": false},
        ]);
        assert_eq!(
            (&listed[0]["kind"], &listed[0]["versions"]),
            (&json!("rename"), &versions)
        );
        bob.run(
            &[&["resolve", listed[0]["id"].as_str().unwrap()], choice].concat(),
            0,
        );
        settle(&ana, &bob);
        assert_eq!(
            ana.read("b.xml"),
            expected.replace("about oak", "about acorns")
        );
        assert_eq!(ana.json(&["conflicts"]), json!([]));
    }
}

#[test]
fn a_replaced_name_may_be_brought_back_on_purpose() {
    let world = World::new();
    let renamed = BOOK.replace("gloss", "sense");
    let (ana, bob) = collide(&world, BOOK, [&renamed, BOOK]);
    bob.write(
        "b.xml",
        renamed.replace("</book>", "<gloss>new</gloss></book>"),
    );
    settle(&ana, &bob);
    assert_eq!(ana.json(&["conflicts"]), json!([]));
}
