//! What a merge breaks as a whole: how it is listed, and when it goes.

use serde_json::json;

use super::{Person, World, settle};

const PEOPLE: &str = "<text>
  <person xml:id=\"mira\"><name>Мира</name></person>
  <person xml:id=\"otto\"><name>Otto</name></person>
  <letter id=\"l1\"><title>To the miller</title><p>Sold in winter.</p></letter>
</text>
";
const MIRA: &str = "<person xml:id=\"mira\"><name>Мира</name></person>";
const SETTINGS: &str = "{\n  \"a\": 1,\n  \"b\": [1, 2],\n  \"z\": 3\n}\n";

/// Both push before either has pulled.
fn cross(ana: &Person, bob: &Person) {
    for (person, command) in [(ana, "push"), (bob, "push"), (ana, "pull"), (bob, "pull")] {
        person.run(&[command], 0);
    }
}

fn cite_and_delete(world: &World) -> (Person, Person) {
    let (ana, bob) = world.pair(&[("t.xml", PEOPLE)]);
    ana.replace("t.xml", MIRA, "");
    ana.run(&["commit"], 0);
    ana.replace("t.xml", "Otto", "Otto Lind");
    bob.replace("t.xml", "<p>", "<p who=\"#mira\">");
    (ana, bob)
}

#[test]
fn a_finding_is_listed_once_and_goes_when_it_is_mended() {
    let world = World::new();
    let (ana, bob) = cite_and_delete(&world);
    cross(&ana, &bob);
    assert_eq!(ana.conflict()["id"], bob.conflict()["id"]);
    settle(&ana, &bob);
    let conflict = world.join("cy").conflict();
    assert_eq!(conflict, ana.conflict());
    assert_eq!(conflict["kind"], "check");
    assert_eq!(conflict["record"], "letter “To the miller”");
    assert!(conflict["message"].as_str().unwrap().contains("mira"));
    bob.replace("t.xml", "winter", "spring");
    settle(&ana, &bob);
    assert_eq!(ana.conflict()["id"], conflict["id"]);
    ana.replace("t.xml", "#mira", "#otto");
    settle(&ana, &bob);
    assert_eq!(bob.json(&["conflicts"]), json!([]));
}

#[test]
fn a_finding_that_one_site_kept_stays_kept_although_another_found_it_too() {
    let world = World::new();
    let (ana, bob) = cite_and_delete(&world);
    cross(&ana, &bob);
    ana.run(&["resolve", "--all", "--keep"], 0);
    settle(&ana, &bob);
    ana.replace("t.xml", "Lind", "Lund");
    bob.replace("t.xml", "<title>", "<title lang=\"en\">");
    settle(&ana, &bob);
    assert_eq!(bob.json(&["conflicts"]), json!([]));
}

#[test]
fn a_newcomer_checks_a_merge_that_nobody_has_seen() {
    let world = World::new();
    let (ana, bob) = cite_and_delete(&world);
    ana.run(&["push"], 0);
    bob.run(&["push"], 0);
    assert_eq!(world.join("cy").conflict()["kind"], "check");
}

#[test]
fn a_schema_is_held_against_the_merge_and_not_against_a_person() {
    let cards = "<!DOCTYPE r [<!ELEMENT r (card*)><!ELEMENT card (to, (phone | mail)?)>
<!ELEMENT to (#PCDATA)><!ELEMENT phone EMPTY><!ELEMENT mail EMPTY>]>
<r>
  <card><to>Mill</to></card>
  <card><to>Inn</to></card>
</r>
";
    let world = World::new();
    let (ana, bob) = world.pair(&[("both.xml", cards), ("own.xml", cards)]);
    ana.replace("both.xml", "Mill</to>", "Mill</to><phone/>");
    bob.replace("both.xml", "Mill</to>", "Mill</to><mail/>");
    ana.replace("own.xml", "Mill</to>", "Mill</to><phone/><mail/>");
    bob.replace("own.xml", "Inn</to>", "Inn</to><mail/>");
    settle(&ana, &bob);
    assert_eq!(ana.conflict()["file"], "both.xml");
    ana.replace("both.xml", "<phone/>", "");
    settle(&ana, &bob);
    assert_eq!(bob.json(&["conflicts"]), json!([]));
}

#[test]
fn a_merge_of_json_that_would_not_parse_shows_one_version_whole() {
    for is_crossed in [false, true] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("s.json", SETTINGS)]);
        let cy = world.join("cy");
        ana.replace("s.json", "  \"b\": [1, 2],\n", "");
        bob.replace("s.json", ",\n  \"z\": 3", "");
        let versions = [ana.read("s.json"), bob.read("s.json")];
        if is_crossed {
            cross(&ana, &bob);
            cy.run(&["sync"], 0);
            serde_json::from_str::<serde_json::Value>(&cy.read("s.json")).unwrap();
        }
        settle(&ana, &bob);
        settle(&ana, &cy);
        let conflict = cy.conflict();
        let texts = conflict["versions"].as_array().unwrap().iter();
        let mut texts: Vec<&str> = texts.map(|it| it["text"].as_str().unwrap()).collect();
        assert_eq!(texts[0], cy.read("s.json"));
        let hidden = texts[1].to_owned();
        texts.sort_by_key(|text| text.len());
        assert_eq!(texts, versions);
        cy.take(|version| version["shown"] == false);
        settle(&cy, &bob);
        assert_eq!(
            (bob.read("s.json"), bob.json(&["conflicts"])),
            (hidden, json!([]))
        );
    }
}

#[test]
fn text_files_keep_their_shape_or_say_so() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("s.json", SETTINGS)]);
    ana.replace("s.json", "{\n", "{\n  \"c\": 3,\n");
    bob.replace("s.json", "  \"b\"", "  \"c\": 4,\n  \"b\"");
    settle(&ana, &bob);
    assert_eq!(ana.conflict()["kind"], "check");
    ana.replace("s.json", "  \"c\": 3,\n", "");
    settle(&ana, &bob);
    assert_eq!(bob.json(&["conflicts"]), json!([]));
}

#[test]
fn an_attribute_merges_by_its_parts_after_many_saves_and_among_three() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("d.xml", "<d style=\"a:0;b:0;c:0\"/>")]);
    let cy = world.join("cy");
    for (person, name) in [(&ana, 'a'), (&bob, 'b'), (&cy, 'c')] {
        for step in 0..3 {
            person.replace(
                "d.xml",
                &format!("{name}:{step}"),
                &format!("{name}:{}", step + 1),
            );
            person.run(&["commit"], 0);
        }
    }
    settle(&ana, &bob);
    ana.replace("d.xml", "b:3", "b:4");
    settle(&ana, &cy);
    assert_eq!(cy.read("d.xml"), "<d style=\"a:3;b:4;c:3\"/>");
    assert_eq!(cy.json(&["conflicts"]), json!([]));
}

#[test]
fn a_project_states_rules_of_its_own() {
    let rules =
        "[[files]]\nglob = '*.books'\nbalanced = [{ element = 'entry', amounts = 'line/@sum' }]\n";
    let books = "<books><entry><line id='a' sum='-5'/><line id='b' sum='3'/><line id='c' sum='2'/></entry></books>";
    let world = World::new();
    let (ana, bob) = world.pair(&[
        ("xylem.toml", rules),
        ("my.books", books),
        ("w.lift", "<lift/>"),
    ]);
    ana.write(
        "my.books",
        books.replace("'3'", "'4'").replace("'2'", "'1'"),
    );
    bob.write(
        "my.books",
        books.replace("'3'", "'4'").replace("'-5'", "'-6'"),
    );
    let versions = [ana.read("my.books"), bob.read("my.books")];
    settle(&ana, &bob);
    assert!(versions.contains(&ana.read("my.books")));
    assert_eq!(ana.conflict()["kind"], "change");
    let files = ana.json(&["files"]);
    assert_eq!(
        (&files[0]["format"], &files[1]["format"]),
        (&json!(null), &json!("lift"))
    );
}
