//! gzip, zip and draw.io files, merged from the inside.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::{BOOK, Person, World, files_under, settle};
use crate::containers::archives::*;

const ZIP: &str = "b.kmz";

fn book(edits: &[(&str, &str)]) -> Vec<u8> {
    let edit = |text: String, (old, new): &(&str, &str)| text.replace(old, new);
    edits.iter().fold(BOOK.to_owned(), edit).into_bytes()
}

const OAK: (&str, &str) = ("about oak", "about acorns");
const ELM: (&str, &str) = ("about elm", "about samaras");

fn pair(world: &World, name: &str, content: &[u8]) -> (Person, Person) {
    world.person("ana").write(name, content);
    let (ana, bob) = world.pair(&[("other.txt", "other")]);
    assert!(bob.files()[name] == content);
    (ana, bob)
}

fn members(person: &Person) -> Members {
    unzip(&person.files()[ZIP])
}

fn no_conflicts(person: &Person) {
    assert_eq!(person.json(&["conflicts"]), json!([]));
}

/// How many bytes a sync adds to the folder.
fn sent(world: &World, person: &Person) -> usize {
    let before = files_under(&world.path().join("hub"));
    person.run(&["sync"], 0);
    let after = files_under(&world.path().join("hub")).into_iter();
    after
        .filter(|(name, _)| !before.contains_key(name))
        .map(|(_, bytes)| bytes.len())
        .sum()
}

#[test]
fn members_merge_each_in_its_own_way_and_the_merge_can_be_saved_over() {
    let (world, kind) = (World::new(), ("mimetype", &b"application/x-book"[..]));
    let (old, new) = (picture(1, 3000), picture(2, 3000));
    let base = [
        kind,
        ("doc.xml", &book(&[])),
        ("old.png", &old),
        ("notes.txt", b"caf\xE9\r\ntea\r\n"),
    ];
    let (ana, bob) = pair(&world, ZIP, &zip(&base, 6));
    let notes = ("notes.txt", &b"caf\xE9 <noir>\r\ntea\r\n"[..]);
    ana.write(
        ZIP,
        zip(
            &[
                ("a/new.png", &new),
                kind,
                ("doc.xml", &book(&[OAK])),
                base[2],
                notes,
            ],
            1,
        ),
    );
    bob.write(
        ZIP,
        zip(
            &[
                kind,
                ("doc.xml", &book(&[ELM])),
                ("notes.txt", b"caf\xE9\r\ntea\r\nmilk\r\n"),
            ],
            9,
        ),
    );
    settle(&ana, &bob);
    no_conflicts(&ana);
    let both = [
        kind,
        ("a/new.png", &new),
        ("doc.xml", &book(&[OAK, ELM])),
        ("notes.txt", b"caf\xE9 <noir>\r\ntea\r\nmilk\r\n"),
    ];
    assert_eq!(members(&ana), unzip(&zip(&both, 6)));
    assert!(ana.files()[ZIP][30..].starts_with(b"mimetypeapplication/x-book"));

    bob.write(ZIP, zip(&both, 6));
    assert_eq!(
        bob.json(&["diff"])
            .as_array()
            .unwrap()
            .iter()
            .map(|it| &it["op"])
            .collect::<Vec<_>>(),
        ["layout"]
    );
    settle(&ana, &bob);
    assert!(ana.files()[ZIP] == zip(&both, 6));
    ana.run(&["check", "../hub"], 0);
}

#[test]
fn gzip_merges_whether_or_not_it_is_turned_off() {
    for is_off in [false, true] {
        let world = World::new();
        let (ana, bob) = pair(&world, "b.dia", &gzip(BOOK, 6));
        ana.write(
            "b.dia",
            if is_off {
                book(&[OAK])
            } else {
                gzip(book(&[OAK]), 1)
            },
        );
        bob.write("b.dia", gzip(book(&[ELM]), 9));
        settle(&ana, &bob);
        let merged = &ana.files()["b.dia"];
        assert!(
            (is_off && *merged == book(&[OAK, ELM]))
                || gunzip(merged).as_bytes() == book(&[OAK, ELM])
        );
    }
}

#[test]
fn a_small_edit_sends_little() {
    let (world, photo, text) = (World::new(), picture(1, 200_000), prose(1, 2000));
    let (ana, bob) = pair(
        &world,
        ZIP,
        &zip(&[("doc.xml", text.as_bytes()), ("photo.jpg", &photo)], 6),
    );
    let edited = text.replacen("<p>", "<p>first ", 1);
    let saved = zip(
        &[("doc.xml", edited.as_bytes()), ("renamed.jpg", &photo)],
        9,
    );
    ana.write(ZIP, &saved);
    assert!(sent(&world, &ana) < 2000);
    bob.run(&["sync"], 0);
    assert!(bob.files()[ZIP] == saved);
}

#[test]
fn what_lifting_loses_is_not_sent_with_every_save() {
    let (world, large) = (World::new(), prose(1, 500));
    let (ana, bob) = pair(&world, "a.drawio", drawio(&[&large, BOOK]).as_bytes());
    for word in ["one", "two"] {
        let saved = drawio(&[&large, &BOOK.replace("about oak", word)]);
        ana.write("a.drawio", &saved);
        assert!(sent(&world, &ana) < saved.len() / 10);
        ana.run(&["gc"], 0);
        bob.run(&["sync"], 0);
        assert!(bob.read("a.drawio") == saved);
    }
}

#[test]
fn differences_and_conflicts_name_their_member() {
    let world = World::new();
    let file = |doc: &[u8], seed| {
        zip(
            &[
                ("doc.xml", doc),
                ("p.png", &picture(seed, 100 * seed as usize)),
            ],
            6,
        )
    };
    let (ana, bob) = pair(&world, ZIP, &file(&book(&[]), 1));
    ana.write(ZIP, file(&book(&[OAK]), 2));
    bob.write(ZIP, file(&book(&[("about oak", "about timber")]), 3));
    let path = "/book/entry[@id='oak']/gloss";
    assert_eq!(
        ana.json(&["diff"]),
        json!([
            {"file": ZIP, "member": "doc.xml", "path": path, "op": "change", "old": "oak", "new": "acorns"},
            {"file": ZIP, "member": "p.png", "path": "/", "op": "change", "old": "(100 bytes)", "new": "(200 bytes)"},
        ])
    );
    settle(&ana, &bob);
    ana.run(&["gc"], 0);
    let cy = world.person("cy");
    cy.run(&["clone", "../hub", "."], 0);
    assert!(!cy.run(&["conflicts"], 0).out.contains("xylem:"));
    let listed = cy.json(&["conflicts"]);
    let place = |conflict: &Value| json!([conflict["member"], conflict["path"], conflict["line"]]);
    assert_eq!(
        [place(&listed[0]), place(&listed[1])],
        [json!(["doc.xml", path, 2]), json!(["p.png", "/", null])]
    );
    let shown = members(&cy);
    for conflict in listed.as_array().unwrap() {
        cy.run(
            &["resolve", conflict["id"].as_str().unwrap(), "--take", "2"],
            0,
        );
    }
    settle(&cy, &ana);
    let pictures = [&shown["p.png"], &members(&ana)["p.png"]].map(Vec::len);
    assert!(pictures == [200, 300] || pictures == [300, 200]);
    assert_ne!(members(&ana)["doc.xml"], shown["doc.xml"]);
}

#[test]
fn two_containers_that_are_added_under_one_name_are_rivals() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("other.txt", "other")]);
    let files = [OAK, ELM].map(|edit| zip(&[("doc.xml", &book(&[edit]))], 6));
    ana.write(ZIP, &files[0]);
    bob.write(ZIP, &files[1]);
    settle(&ana, &bob);
    let shown = files
        .iter()
        .position(|file| *file == ana.files()[ZIP])
        .unwrap();
    ana.take(|version| version["shown"] == false);
    assert!(ana.files()[ZIP] == files[1 - shown]);
}

#[test]
fn a_rename_with_an_edit_merges_and_can_be_undone() {
    let world = World::new();
    let file = |edits: &[(&str, &str)], seed| {
        zip(
            &[("doc.xml", &book(edits)), ("p.png", &picture(seed, 3000))],
            6,
        )
    };
    let (ana, bob) = pair(&world, ZIP, &file(&[], 1));
    ana.remove(ZIP);
    ana.write("c.kmz", file(&[OAK], 2));
    bob.write(ZIP, file(&[ELM], 1));
    settle(&ana, &bob);
    assert_eq!(unzip(&bob.files()["c.kmz"]), unzip(&file(&[OAK, ELM], 2)));
    ana.run(&["undo"], 0);
    settle(&ana, &bob);
    assert_eq!(members(&bob), unzip(&file(&[ELM], 1)));
}

#[test]
fn a_container_that_is_cut_short_or_holds_broken_xml_is_held_back() {
    let whole = zip(&[("doc.xml", BOOK.as_bytes())], 6);
    let pictures = zip(&[("p.png", &picture(1, 500))], 6);
    let cases = [
        (&whole, whole[..whole.len() - 9].to_vec(), "cut short"),
        (&pictures, pictures[..300].to_vec(), "cut short"),
        (&gzip(BOOK, 6), gzip(BOOK, 6)[..40].to_vec(), "cut short"),
        (
            &whole,
            zip(&[("doc.xml", &BOOK.as_bytes()[..80])], 6),
            "doc.xml:",
        ),
    ];
    for (base, broken, cause) in cases {
        let world = World::new();
        let (ana, bob) = pair(&world, ZIP, base);
        ana.write(ZIP, &broken);
        assert!(ana.run(&["sync"], 3).err.contains(cause));
        bob.run(&["sync"], 0);
        assert!(bob.files()[ZIP] == *base);
        ana.run(&["commit", "--force"], 0);
        settle(&ana, &bob);
        assert!(bob.files()[ZIP] == broken);
    }
}

#[test]
fn a_container_waits_for_its_blobs() {
    let (world, doc) = (World::new(), ("doc.xml", BOOK.as_bytes()));
    let (ana, bob) = pair(&world, ZIP, &zip(&[doc], 6));
    let (hub, saved) = (
        world.path().join("hub"),
        zip(&[doc, ("p.png", &picture(1, 50_000))], 6),
    );
    ana.write(ZIP, &saved);
    ana.run(&["sync"], 0);
    let (name, blob) = files_under(&hub)
        .into_iter()
        .max_by_key(|(_, bytes)| bytes.len())
        .unwrap();
    fs::remove_file(hub.join(&name)).unwrap();
    assert!(bob.run(&["pull"], 3).err.contains("has not arrived"));
    assert_eq!(members(&bob).len(), 1);
    fs::write(hub.join(name), blob).unwrap();
    bob.run(&["pull"], 0);
    assert!(bob.files()[ZIP] == saved);
}

#[test]
fn a_save_from_before_an_arrival_is_known_as_stale() {
    let world = World::new();
    let (ana, bob) = pair(&world, ZIP, &zip(&[("doc.xml", &book(&[]))], 6));
    ana.write(ZIP, zip(&[("doc.xml", &book(&[OAK]))], 6));
    settle(&ana, &bob);
    bob.write(ZIP, zip(&[("doc.xml", &book(&[ELM]))], 6));
    bob.run(&["sync"], 3);
    bob.run(&["commit", "--merge"], 0);
    settle(&ana, &bob);
    assert_eq!(members(&ana)["doc.xml"], book(&[OAK, ELM]));
}

#[test]
fn merge_file_sees_inside() {
    let ana = World::new();
    let (ana, photo) = (ana.person("ana"), picture(1, 3000));
    ana.write("base", zip(&[("doc.xml", &book(&[]))], 6));
    ana.write(ZIP, zip(&[("doc.xml", &book(&[OAK]))], 6));
    let theirs = zip(&[("doc.xml", &book(&[ELM])), ("p.png", &photo)], 6);
    ana.write("theirs", &theirs[..theirs.len() - 1]);
    assert!(
        ana.run(&["merge-file", ZIP, "base", "theirs"], 1)
            .err
            .contains("cut short")
    );
    ana.write("theirs", &theirs);
    ana.run(&["merge-file", ZIP, "base", "theirs"], 0);
    assert_eq!(
        members(&ana),
        unzip(&zip(
            &[("doc.xml", &book(&[OAK, ELM])), ("p.png", &photo)],
            6
        ))
    );
}

/// Two people join a folder that format 1 wrote. It has `BOOK` as `b.xml.gz`, and as `doc.xml` beside
/// `old.png` in `b.kmz`, and `diagram("Start", "End")` as `b.drawio`.
fn after_the_upgrade(world: &World) -> [Person; 2] {
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1-containers/folder");
    let hub = world.person("hub");
    files_under(&sample)
        .iter()
        .for_each(|(name, bytes)| hub.write(name, bytes));
    ["ana", "bob"].map(|name| {
        let person = world.person(name);
        person.run(&["clone", "../hub", "."], 0);
        assert_eq!(person.json(&["status"])["changed"], json!([]));
        person
    })
}

fn diagram(first: &str, last: &str) -> String {
    format!(
        r#"<mxGraphModel><root><mxCell id="a" value="{first}"/><mxCell id="b" value="{last}"/></root></mxGraphModel>"#
    )
}

#[test]
fn files_of_format_1_merge_when_two_edit_them_at_once() {
    let world = World::new();
    let [ana, bob] = after_the_upgrade(&world);
    let no_ash = (BOOK.lines().nth(3).unwrap(), "");
    ana.write(
        ZIP,
        zip(
            &[
                ("doc.xml", &book(&[OAK, no_ash])),
                ("old.png", b"\x89PNG\0old"),
            ],
            6,
        ),
    );
    bob.write(ZIP, zip(&[("doc.xml", &book(&[ELM]))], 6));
    for (person, edit, page) in [
        (&ana, OAK, diagram("Begin", "End")),
        (&bob, ELM, diagram("Start", "Stop")),
    ] {
        person.write("b.xml.gz", gzip(book(&[edit]), 6));
        person.write("b.drawio", drawio(&[&page]));
    }
    settle(&ana, &bob);
    no_conflicts(&ana);
    assert_eq!(
        members(&ana),
        unzip(&zip(&[("doc.xml", &book(&[OAK, ELM, no_ash]))], 6))
    );
    assert_eq!(
        gunzip(&ana.files()["b.xml.gz"]).as_bytes(),
        book(&[OAK, ELM])
    );
    assert!(ana.read("b.drawio").contains(&diagram("Begin", "Stop")));

    bob.run(&["undo"], 0);
    assert_eq!(gunzip(&bob.files()["b.xml.gz"]).as_bytes(), book(&[OAK]));
    assert!(members(&bob).contains_key("old.png"));
}

#[test]
fn a_stale_save_of_a_file_of_format_1_is_known() {
    let world = World::new();
    let [ana, bob] = after_the_upgrade(&world);
    ana.write("b.xml.gz", gzip(book(&[OAK]), 6));
    settle(&ana, &bob);
    bob.write("b.xml.gz", gzip(book(&[ELM]), 6));
    bob.run(&["sync"], 3);
    bob.run(&["commit", "--merge"], 0);
    settle(&ana, &bob);
    assert_eq!(
        gunzip(&ana.files()["b.xml.gz"]).as_bytes(),
        book(&[OAK, ELM])
    );
}

#[test]
fn a_member_that_one_person_adds_or_respells_keeps_its_bytes_in_a_merge() {
    let world = World::new();
    let (ana, bob) = pair(
        &world,
        ZIP,
        &zip(&[("a.xml", b"<a/>"), ("b.xml", b"<b/>")], 6),
    );
    let latin = b"<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<p>caf\xE9</p>\r\n";
    let marked = b"\xEF\xBB\xBF<?xml version='1.0' standalone='yes'?><b/>";
    ana.write(
        ZIP,
        zip(
            &[("a.xml", b"<a/>"), ("b.xml", marked), ("ana.xml", latin)],
            6,
        ),
    );
    assert_eq!(ana.json(&["diff"])[1]["op"], "layout");
    bob.write(
        ZIP,
        zip(
            &[("a.xml", marked), ("b.xml", b"<b/>"), ("bob.xml", latin)],
            6,
        ),
    );
    settle(&ana, &bob);
    let both: [(&str, &[u8]); 4] = [
        ("a.xml", marked),
        ("b.xml", marked),
        ("ana.xml", latin),
        ("bob.xml", latin),
    ];
    assert_eq!(members(&ana), unzip(&zip(&both, 6)));
}

#[test]
fn check_mends_a_damaged_member_from_the_working_file() {
    let world = World::new();
    let (ana, photo) = (world.person("ana"), picture(1, 3000));
    ana.write(
        ZIP,
        zip(&[("doc.xml", BOOK.as_bytes()), ("p.png", &photo)], 6),
    );
    ana.run(&["init"], 0);
    let blob = format!(".xylem/blobs/{}", blake3::hash(&photo));
    ana.write(&blob, "damaged");
    ana.run(&["check"], 0);
    assert!(fs::read(ana.dir.join(blob)).unwrap() == photo);
}

#[test]
fn a_member_that_two_add_in_different_kinds_is_listed() {
    let others: [&[u8]; 3] = [b"<q>bob</q>", b"words", &picture(1, 50)];
    for other in others {
        let world = World::new();
        let doc = ("doc.xml", BOOK.as_bytes());
        let (ana, bob) = pair(&world, ZIP, &zip(&[doc], 6));
        ana.write(ZIP, zip(&[doc, ("new", b"<p>ana</p>")], 6));
        bob.write(ZIP, zip(&[doc, ("new", other)], 6));
        settle(&ana, &bob);
        let shown = members(&ana)["new"].clone();
        ana.take(|version| version["shown"] == false);
        let both = [shown, members(&ana)["new"].clone()];
        assert!(both.contains(&b"<p>ana</p>".to_vec()) && both.contains(&other.to_vec()));
    }
}

#[test]
fn rival_rewrites_of_a_file_of_format_1_meet() {
    let world = World::new();
    let [ana, bob] = after_the_upgrade(&world);
    for (person, words) in [(&ana, "a broad green tree"), (&bob, "hard brown timber")] {
        person.write("b.xml.gz", gzip(book(&[("about oak", words)]), 6));
        person.run(&["commit"], 0);
    }
    settle(&ana, &bob);
    let conflict = ana.conflict();
    assert_eq!(conflict["kind"], "change");
    let merged = gunzip(&ana.files()["b.xml.gz"]);
    assert_ne!(merged.contains("green"), merged.contains("brown"));
    // Bob and the sample's own site are peers, and the conversion is none.
    assert_eq!(ana.json(&["status"])["peers"].as_array().unwrap().len(), 2);
    ana.run(&["gc"], 0);
    let cy = world.person("cy");
    cy.run(&["clone", "../hub", "."], 0);
    assert_eq!(cy.conflict(), conflict);
    bob.run(&["check", "../hub"], 0);
}

#[test]
fn another_container_with_the_same_boilerplate_is_no_rename() {
    let world = World::new();
    let style = |n| format!("<style name='s{n}' font='f{n}' size='{n}'/>");
    let styles = format!(
        "<styles>{}</styles>",
        (0..50).map(style).collect::<String>()
    );
    let file = |text: &str| {
        zip(
            &[
                ("a.xml", format!("<p>{text}</p>").as_bytes()),
                ("styles.xml", styles.as_bytes()),
            ],
            6,
        )
    };
    let (ana, _) = pair(&world, ZIP, &file("A letter about the geese on the green"));
    ana.remove(ZIP);
    ana.write("c.kmz", file("Minutes of our council, with no apologies"));
    assert!(!ana.run(&["status"], 0).out.contains("renamed"));
}
