//! edit, diff, undo, validate and merge-file.

use std::process::Command;

use serde_json::json;

use super::{BOOK, World, settle};

#[test]
fn actions_run_in_the_order_given_and_all_or_none() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK)]);
    ana.run(
        &[
            "edit",
            "b.xml",
            "--append",
            "/book",
            "<end/>",
            "--delete",
            "//nothing",
        ],
        1,
    );
    assert_eq!(ana.read("b.xml"), BOOK);
    ana.run(
        &[
            "edit", "b.xml", "--append", "/book", "<end/>", "--set", "//end", "-1 < 2", "--rename",
            "//end", "last", "--set", "//last", "-R&D",
        ],
        0,
    );
    assert_eq!(
        ana.read("b.xml"),
        BOOK.replace("</book>", "  <last>-R&amp;D</last>\n</book>")
    );
    assert_eq!(ana.json(&["status"])["changed"], json!([]));
}

#[cfg(unix)]
#[test]
fn a_bare_edit_records_what_the_editor_saved() {
    let world = World::new();
    let (mut ana, _) = world.pair(&[("a $b.xml", BOOK)]);
    ana.env.push(("VISUAL", "printf '<book/>' >".to_owned()));
    assert_eq!(
        ana.json(&["edit", "a $b.xml"])["recorded"],
        json!([{"path": "a $b.xml", "state": "modified"}])
    );
    assert_eq!(ana.read("a $b.xml"), "<book/>");
}

#[test]
fn diff_speaks_of_elements_and_words_and_folds_a_reformat() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK), ("c.xml", BOOK)]);
    let mut rows: Vec<&str> = BOOK.lines().collect();
    rows[1..4].rotate_left(1);
    ana.write(
        "b.xml",
        rows.join("\n")
            .replace("about elm", "about samaras")
            .replace("<form>ash</form>", "")
            + "\n",
    );
    ana.write(
        "c.xml",
        BOOK.replace("  <", "\t<").replace("<form", "\n<form"),
    );
    let expected = json!([
        {"file": "b.xml", "path": "/book/entry[@id='elm']/gloss", "op": "change", "old": "elm", "new": "samaras"},
        {"file": "b.xml", "path": "/book/entry[@id='oak']", "op": "move", "old": "/book/entry[@id='oak']", "new": "/book/entry[@id='oak']"},
        {"file": "b.xml", "path": "/book/entry[@id='ash']/form", "op": "delete", "old": "<form>ash</form>", "new": null},
        {"file": "c.xml", "path": "/", "op": "layout", "old": null, "new": null},
    ]);
    assert_eq!(ana.json(&["diff"]), expected);
    assert_eq!(ana.json(&["diff", "c.xml"]), json!([expected[3]]));
}

#[test]
fn undo_walks_back_through_this_sites_saves_and_leaves_the_others() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.bin", "\0one")]);
    let mut states = vec![ana.files()];
    let saves: [&dyn Fn(); 5] = [
        &|| ana.replace("b.xml", "<form>oak</form>", ""),
        &|| ana.replace("b.xml", "about oak", "about acorns"),
        &|| ana.write("c.bin", "\0two"),
        &|| ana.rename("b.xml", "d.xml"),
        &|| ana.remove("c.bin"),
    ];
    for save in saves {
        save();
        ana.run(&["commit"], 0);
        states.push(ana.files());
    }
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&ana, &bob);
    let with_bobs = |mut files: std::collections::BTreeMap<String, Vec<u8>>| {
        files.values_mut().for_each(|bytes| {
            *bytes = String::from_utf8_lossy(bytes)
                .replace("about elm", "about samaras")
                .into_bytes()
        });
        files
    };
    let steps = (0..5)
        .rev()
        .map(|index| ("undo", index))
        .chain((1..6).map(|index| ("redo", index)));
    for (command, index) in steps {
        ana.run(&[command], 0);
        assert_eq!(
            ana.files(),
            with_bobs(states[index].clone()),
            "{command} to {index}"
        );
    }
    ana.run(&["redo"], 1);
    settle(&ana, &bob);
    assert_eq!(bob.json(&["conflicts"]), json!([]));
}

#[test]
fn undo_leaves_a_value_that_somebody_changed_since() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.write(
        "b.xml",
        BOOK.replace("about oak", "about acorns")
            .replace("about ash", "about keys"),
    );
    settle(&ana, &bob);
    bob.replace("b.xml", "acorns", "timber");
    settle(&bob, &ana);
    ana.run(&["undo"], 0);
    assert_eq!(ana.read("b.xml"), BOOK.replace("about oak", "about timber"));
}

#[test]
fn a_pull_warns_when_its_merge_made_a_file_invalid() {
    let world = World::new();
    let dtd =
        "<!ELEMENT r (a?, b?)><!ELEMENT a EMPTY><!ATTLIST a n CDATA #IMPLIED><!ELEMENT b EMPTY>";
    let (ana, bob) = world.pair(&[
        ("r.dtd", dtd),
        ("r.xml", "<!DOCTYPE r SYSTEM 'r.dtd'>\n<r><b/></r>"),
        ("table.csv", "a,b\n1,2\n"),
    ]);
    ana.replace("r.xml", "<b/>", "<a n='1'/><b/>");
    bob.replace("r.xml", "<b/>", "<a n='2'/><b/>");
    assert_eq!(
        ana.json(&["validate"]),
        json!([{"path": "r.xml", "state": "valid", "problems": []}])
    );
    ana.run(&["push"], 0);
    assert!(bob.run(&["pull"], 0).err.contains("r.xml:2:"));
    assert!(bob.run(&["validate"], 1).err.contains("r.xml:2:"));
}

#[test]
fn merge_file_serves_git_as_a_driver() {
    let world = World::new();
    let ana = world.person("ana");
    let git = |args: &str| {
        let mut git = Command::new("git");
        git.env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .env("HOME", &ana.dir)
            .current_dir(&ana.dir);
        let driver = format!(
            "merge.xylem.driver='{}' merge-file %A %O %B --path %P",
            assert_cmd::cargo::cargo_bin!("xylem").display()
        );
        git.args([
            "-c",
            "user.name=a",
            "-c",
            "user.email=a@example.org",
            "-c",
            &driver,
        ])
        .args(args.split(' '))
        .output()
        .expect("git is installed")
    };
    let branch = |name: &str, old: &str, new: &str| {
        git(&format!("checkout -b {name} base"));
        ana.replace("b.xml", old, new);
        assert!(git("commit -am edit").status.success());
    };
    ana.write(".gitattributes", "*.xml merge=xylem\n");
    ana.write("b.xml", BOOK.replace('\n', ""));
    ["init -b base", "add .", "commit -m start"]
        .into_iter()
        .for_each(|args| assert!(git(args).status.success()));
    branch("rival", "about elm", "about wych");
    branch("one", "about oak", "about acorns");
    branch("two", "about elm", "about samaras");
    assert!(git("merge one").status.success());
    let both = BOOK
        .replace('\n', "")
        .replace("about oak", "about acorns")
        .replace("about elm", "about samaras");
    assert_eq!(ana.read("b.xml"), both);
    let conflicted = git("merge rival");
    assert!(
        !conflicted.status.success()
            && String::from_utf8_lossy(&conflicted.stderr).contains("wych")
    );
    assert_eq!(ana.read("b.xml"), both);
}
