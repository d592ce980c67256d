//! `undo SAVE` among three people, where others have worked on what the save touched.

use serde_json::json;

use super::{Person, World, book, settle};

fn entries(range: std::ops::Range<usize>) -> String {
    book(range.map(|n| format!("word{n}")))
}

fn sync(people: &[&Person]) {
    for person in people {
        person.run(&["sync"], 0);
    }
}

/// Bob deletes most entries, and Cy has edited one. Returns the deletion, which Ana lacks.
fn delete_under_an_edit(bob: &Person, cy: &Person) -> String {
    bob.write("b.xml", entries(0..10));
    sync(&[bob]);
    cy.replace("b.xml", "about word30", "about thirty");
    sync(&[cy]);
    bob.last_save("bob")
}

#[test]
fn saves_run_after_what_their_authors_had() {
    // Which file is listed first, and whose id is less, is chance.
    for is_relayed in [false, true].repeat(3) {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", &entries(0..40))]);
        let cy = world.join("cy");
        ana.run(&["push", "../other"], 0);
        let deletion = delete_under_an_edit(&bob, &cy);
        if is_relayed {
            cy.run(&["push", "../other"], 0);
        }
        ana.run(&["pull", if is_relayed { "../other" } else { "../hub" }], 0);
        let log = ana.json(&["log", "-n", "1"]);
        assert_eq!(
            (&log[0]["author"], &log[0]["deleted"]),
            (&json!("cy"), &json!(0))
        );
        ana.run(&["restore", "b.xml", "--before", &deletion], 0);
        let (whole, now) = (entries(0..40), ana.read("b.xml"));
        assert!(now == whole || now == whole.replace("about word30", "about thirty"));
    }
}

#[test]
fn an_undone_deletion_has_an_edit_whose_rescue_came_first() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", &entries(0..40))]);
    let (cy, hub) = (world.join("cy"), world.path().join("hub"));
    let had = super::files_under(&hub);
    bob.write("b.xml", entries(0..10));
    sync(&[&bob]);
    let mut late = super::files_under(&hub);
    late.retain(|name, _| !had.contains_key(name));
    cy.replace("b.xml", "about word30", "about thirty");
    sync(&[&cy]);
    // A cloud folder brings Bob's file after Cy's.
    late.keys()
        .for_each(|name| std::fs::remove_file(hub.join(name)).unwrap());
    ana.run(&["pull"], 0);
    late.iter()
        .for_each(|(name, bytes)| std::fs::write(hub.join(name), bytes).unwrap());
    ana.run(&["pull"], 0);
    for person in [&ana, &cy] {
        person.run(&["undo", &bob.last_save("bob")], 0);
    }
    let wanted = entries(0..40).replace("about word30", "about thirty");
    assert_eq!(ana.read("b.xml"), wanted);
    settle(&ana, &cy);
    assert_eq!(
        (ana.read("b.xml"), ana.json(&["conflicts"])),
        (wanted, json!([]))
    );
}

#[test]
fn an_undone_deletion_keeps_what_its_editor_had_not_seen() {
    let edits = [
        ("<form>word30<", "<form>new<"),
        ("<form>word30<", "<form>word30 more<"),
        ("id=\"word30\"", "id=\"word30\" n=\"1\""),
        ("<form>word30</form>", ""),
    ];
    for ((old, new), is_sent_early) in edits.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", &entries(0..40))]);
        let cy = world.join("cy");
        ana.replace("b.xml", old, new);
        for n in 0..6 {
            sync(&[&ana]);
            ana.replace("b.xml", &format!("about word{n}<"), "changed<");
        }
        sync(&[&ana, &bob]);
        let typed = "about the number that comes after twenty-nine";
        let wanted = ana.read("b.xml").replace("about word30", typed);
        cy.replace("b.xml", "about word30", typed);
        if is_sent_early {
            cy.run(&["push"], 0);
            sync(&[&ana]);
        }
        let text = bob.read("b.xml");
        let kept = &text[..text.find("  <entry id=\"word20\"").unwrap()];
        bob.write("b.xml", format!("{kept}</book>\n"));
        sync(&[&bob]);
        let deletion = bob.last_save("bob");
        // Cy's version is listed as Cy had it only if Ana's edit comes with the deletion.
        sync(&[&cy, &ana]);
        ana.run(&["undo", &deletion], 0);
        settle(&ana, &cy);
        assert_eq!(ana.read("b.xml"), wanted, "{new} {is_sent_early}");
        assert_eq!(ana.json(&["conflicts"]), json!([]));
    }
}

#[test]
fn an_undone_move_between_files_takes_later_edits_back_with_it() {
    let (a, b) = (entries(0..6), entries(6..12));
    let moves = [
        vec![("a.xml", entries(0..3)), ("b.xml", entries(3..12))],
        vec![("b.xml", entries(0..12))],
        vec![
            ("a.xml", entries(0..4)),
            ("b.xml", b.clone()),
            ("c.xml", entries(4..6)),
        ],
    ];
    for files in moves {
        let world = World::new();
        let (ana, bob) = world.pair(&[("a.xml", &a), ("b.xml", &b)]);
        ana.remove("a.xml");
        files.iter().for_each(|(name, text)| ana.write(name, text));
        sync(&[&ana, &bob]);
        let (save, home) = (ana.last_save("ana"), files[files.len() - 1].0);
        bob.replace(home, "about word4", "about four");
        settle(&bob, &ana);
        ana.run(&["undo", &save], 0);
        settle(&ana, &bob);
        assert_eq!(bob.names(), ["a.xml", "b.xml"]);
        assert_eq!(bob.read("a.xml"), a.replace("about word4", "about four"));
        assert_eq!(
            (bob.read("b.xml"), bob.json(&["conflicts"])),
            (b.clone(), json!([]))
        );
    }
}

#[test]
fn an_undone_split_leaves_only_later_work_in_the_new_file() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("a.xml", &entries(0..12))]);
    ana.write("a.xml", entries(0..8));
    ana.write("c.xml", entries(8..12));
    sync(&[&ana, &bob]);
    bob.write("c.xml", book(["word9", "word10", "word11", "yew"]));
    bob.run(&["undo", &ana.last_save("ana")], 0);
    let kept = (0..12).filter(|&n| n != 8).map(|n| format!("word{n}"));
    assert_eq!(
        (bob.read("a.xml"), bob.read("c.xml")),
        (book(kept), book(["yew"]))
    );
}

#[test]
fn a_moved_record_stays_if_its_former_file_cannot_take_it() {
    for is_joined in [false, true] {
        let world = World::new();
        let (ana, _) = world.pair(&[("a.xml", &entries(0..6)), ("b.xml", &entries(6..12))]);
        let all = entries(if is_joined { 0..12 } else { 3..12 });
        ana.write("b.xml", &all);
        match is_joined {
            true => ana.remove("a.xml"),
            false => ana.write("a.xml", entries(0..3)),
        }
        sync(&[&ana]);
        let save = ana.last_save("ana");
        match is_joined {
            true => ana.write("a.xml", "<other/>"),
            false => ana.remove("a.xml"),
        }
        assert!(
            ana.run(&["undo", &save], 0)
                .err
                .contains("a.xml was left as it is")
        );
        assert_eq!(ana.read("b.xml"), all);
    }
}

#[test]
fn undoing_a_binary_save_leaves_an_older_conflict_as_it_was() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("p.bin", "\0base")]);
    ana.write("p.bin", "\0ana");
    bob.write("p.bin", "\0bob");
    settle(&ana, &bob);
    let shown = ana.read("p.bin");
    let winner = if shown == "\0ana" { &ana } else { &bob };
    winner.write("p.bin", "\0again");
    sync(&[winner]);
    winner.run(&["undo"], 0);
    assert_eq!(winner.read("p.bin"), shown);
    assert_eq!(winner.conflict()["kind"], "file");
}

#[test]
fn a_loss_in_a_snapshot_warns_that_undo_takes_more() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", &entries(0..40))]);
    let cy = world.join("cy");
    delete_under_an_edit(&bob, &cy);
    cy.run(&["gc"], 0);
    let said = ana.run(&["sync"], 0).err;
    assert!(
        said.contains("one of bob, cy deleted") && said.contains("also takes back all else"),
        "{said}"
    );
}

#[test]
fn a_loss_that_undo_makes_or_mends_is_not_told() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", &entries(0..40))]);
    ana.write("b.xml", entries(0..5));
    assert_eq!(ana.json(&["undo"])["losses"], json!([]));
    ana.write("b.xml", entries(0..100));
    assert_eq!(ana.json(&["undo"])["losses"], json!([]));
    assert_eq!(ana.read("b.xml"), entries(0..40));
}

#[test]
fn undoing_one_of_three_rivals_leaves_the_other_two() {
    for base in ["<p>We meet at nine sharp.</p>", "<p at='nine'>We meet.</p>"] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("p.xml", base)]);
        let cy = world.join("cy");
        let people = [(&ana, "ten"), (&bob, "noon"), (&cy, "one")];
        for (person, time) in people {
            person.replace("p.xml", "nine", time);
            person.run(&["commit"], 0);
        }
        sync(&[&ana, &bob, &cy, &ana, &bob]);
        let shows = |time: &str| ana.read("p.xml") == base.replace("nine", time);
        let (winner, undone) = people.into_iter().find(|it| shows(it.1)).unwrap();
        winner.run(&["undo"], 0);
        sync(&[winner, &ana, &bob, &cy]);

        let mut left = Vec::from_iter(people.iter().map(|it| it.1).filter(|it| *it != undone));
        left.sort_by_key(|time| !shows(time));
        assert!(shows(left[0]), "{}", ana.read("p.xml"));
        let conflicts = ana.json(&["conflicts"]);
        assert_eq!(conflicts.as_array().unwrap().len(), 1);
        let id = conflicts[0]["id"].as_str().unwrap();
        ana.run(&["resolve", id, "--take", "2"], 0);
        assert!(shows(left[1]), "{}", ana.read("p.xml"));
    }
}
