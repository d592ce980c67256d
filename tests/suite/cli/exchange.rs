//! Files of every kind, travelling between two people.

use serde_json::json;

use super::{BOOK, World, files_under, settle};

fn both() -> String {
    BOOK.replace("about oak", "about acorns")
        .replace("about elm", "about samaras")
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    "\u{FEFF}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(to_bytes)
        .collect()
}

#[test]
fn every_encoding_arrives_as_saved_and_merges() {
    let declared = |name: &str| {
        format!("<?xml version='1.0' encoding='{name}'?>\r\n<r><a>one Ж</a><b>two</b></r>\r\n")
    };
    let legacy = |name: &'static str| {
        move |text: &str| {
            encoding_rs::Encoding::for_label(name.as_bytes())
                .unwrap()
                .encode(text)
                .0
                .into_owned()
        }
    };
    type Encoder<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encoders: [(&str, Encoder); 6] = [
        ("UTF-8", &|text| ["\u{FEFF}", text].concat().into_bytes()),
        ("UTF-16", &|text| utf16(text, u16::to_le_bytes)),
        ("utf-16", &|text| utf16(text, u16::to_be_bytes)),
        ("windows-1251", &legacy("windows-1251")),
        ("Shift_JIS", &legacy("Shift_JIS")),
        ("GBK", &legacy("GBK")),
    ];
    let world = World::new();
    let (ana, bob) = world.pair(&[]);
    let save = |person: &super::Person, edit: &dyn Fn(String) -> String| {
        encoders
            .iter()
            .enumerate()
            .for_each(|(index, (name, encode))| {
                person.write(&format!("{index}.xml"), encode(&edit(declared(name))))
            });
    };
    save(&ana, &|text| text);
    settle(&ana, &bob);
    assert!(
        bob.json(&["files"])
            .as_array()
            .unwrap()
            .iter()
            .all(|file| file["kind"] == "xml")
    );
    save(&ana, &|text| text.replace("one", "Да"));
    save(&bob, &|text| text.replace("two", "three"));
    settle(&ana, &bob);
    let expected = world.person("expected");
    save(&expected, &|text| {
        text.replace("one", "Да").replace("two", "three")
    });
    assert_eq!(ana.files(), expected.files());
}

#[test]
fn a_file_is_what_its_content_says() {
    let world = World::new();
    let (ana, bob) = world.pair(&[
        ("a.txt", "<a/><b/>"),
        ("b.xml", "plain words"),
        ("c.xml", "\0\u{1}"),
        ("d", ""),
    ]);
    let kinds = json!([{"path": "a.txt", "kind": "xml", "format": null}, {"path": "b.xml", "kind": "text", "format": null}, {"path": "c.xml", "kind": "binary", "format": null}, {"path": "d", "kind": "text", "format": null}]);
    assert_eq!(bob.json(&["files"]), kinds);
    ana.write("new.xml", "<a>\n<b></a>");
    assert!(ana.run(&["push"], 0).err.contains("new.xml:2:4"));
}

#[test]
fn one_word_costs_a_small_bundle_however_large_the_file() {
    let world = World::new();
    let rows: String = (0..5000)
        .map(|n| format!("<p n=\"{n}\">row {n} of many</p>\n"))
        .collect();
    let (ana, bob) = world.pair(&[("big.xml", &format!("<r>\n{rows}</r>"))]);
    let size = || {
        files_under(&world.path().join("hub"))
            .values()
            .map(Vec::len)
            .sum::<usize>()
    };
    let before = size();
    ana.replace("big.xml", "row 2500 of", "line 2500 of");
    ana.run(&["push"], 0);
    assert!((1..=512).contains(&(size() - before)));
    bob.write(
        "big.xml",
        bob.read("big.xml")
            .replace("\n<p", "\n\t<p")
            .replace("row 10 of", "row ten of"),
    );
    settle(&ana, &bob);
    assert!(
        ana.read("big.xml")
            .contains("\n\t<p n=\"2500\">line 2500 of")
            && ana.read("big.xml").contains("row ten of")
    );
    assert!(
        size() - before < 4000,
        "a reformat costs {} bytes",
        size() - before
    );
}

#[test]
fn many_files_arrive_whole() {
    let world = World::new();
    let files: Vec<(String, String)> = (0..600)
        .map(|n| (format!("{}/{n}.xml", n % 20), format!("<n>{n}</n>")))
        .collect();
    let (ana, bob) = world.pair(
        &files
            .iter()
            .map(|(name, text)| (name.as_str(), text.as_str()))
            .collect::<Vec<_>>(),
    );
    assert_eq!((bob.files().len(), bob.files()), (600, ana.files()));
    bob.run(&["check"], 0);
}

#[test]
fn a_clone_says_whose_files_arrived() {
    let world = World::new();
    world.pair(&[("b.xml", BOOK)]);
    let told = world.person("cy").json(&["clone", "../hub", "."]);
    assert_eq!(
        told["arrived"],
        json!([{"author": "ana", "files": ["b.xml"]}])
    );
}

#[test]
fn many_new_directories_overwrite_nothing() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("old/b.xml", BOOK), (".xylemignore", "*.mine\n")]);
    for n in 0..140 {
        let dir = [
            "",
            "old/",
            "new/",
            "new/deep/er/",
            "busy/",
            "busy/in/",
            "taken/",
        ][n % 7];
        ana.write(&format!("{dir}{n}.xml"), format!("<n>{n}</n>"));
    }
    ana.write("new/leaf.bin", [0, 1, 2]);
    bob.write("busy/notes.mine", "ignored");
    bob.write("taken", "a file, where Ana has a directory");
    ana.run(&["push"], 0);
    bob.run(&["pull"], 0);
    assert_eq!(bob.read("busy/notes.mine"), "ignored");
    bob.remove("busy/notes.mine");
    assert_eq!((bob.files().len(), bob.files()), (143, ana.files()));
    assert_eq!(bob.conflict()["file"], "taken");
    assert_eq!(bob.json(&["status"])["changed"], json!([]));
    assert_eq!(bob.dir.join(".xylem/tmp").read_dir().unwrap().count(), 0);
    settle(&ana, &bob);
}

#[test]
fn a_rename_takes_a_concurrent_edit_along() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.rename("b.xml", "shelf/trees.xml");
    ana.replace("shelf/trees.xml", "about oak", "about acorns");
    assert_eq!(
        ana.json(&["status"])["changed"],
        json!([{"path": "shelf/trees.xml", "state": "renamed", "from": "b.xml"}])
    );
    bob.replace("b.xml", "about elm", "about samaras");
    settle(&ana, &bob);
    assert_eq!(
        (bob.names(), bob.read("shelf/trees.xml")),
        (vec!["shelf/trees.xml".to_owned()], both())
    );
}

#[test]
fn an_edited_file_outlives_its_deletion() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", "<c/>")]);
    ana.remove("b.xml");
    bob.write("b.xml", both());
    settle(&ana, &bob);
    assert_eq!(
        (ana.read("b.xml"), ana.json(&["conflicts"])),
        (both(), json!([]))
    );
}

#[test]
fn one_file_added_by_both_is_one_file_through_later_edits() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("c.xml", "<c/>")]);
    for (person, old, new) in [
        (&ana, "about oak", "about acorns"),
        (&bob, "about elm", "about samaras"),
    ] {
        person.write("b.xml", BOOK);
        person.run(&["commit"], 0);
        person.replace("b.xml", old, new);
    }
    settle(&ana, &bob);
    assert_eq!(
        (ana.read("b.xml"), ana.json(&["conflicts"])),
        (both(), json!([]))
    );
    ana.remove("b.xml");
    settle(&ana, &bob);
    assert_eq!(bob.names(), ["c.xml"]);
}

#[test]
fn joining_unites_the_files_that_are_there() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK), ("same.txt", "equal")]);
    let (cy, more) = (
        world.person("cy"),
        BOOK.replace("</book>", "  <entry id=\"yew\"/>\n</book>"),
    );
    [
        ("b.xml", &*more),
        ("same.txt", "equal"),
        ("mine.xml", "<mine/>"),
    ]
    .into_iter()
    .for_each(|(name, text)| cy.write(name, text));
    let recorded = cy.json(&["clone", "../hub", "."])["recorded"].clone();
    assert_eq!(
        recorded,
        json!([{"path": "b.xml", "state": "added"}, {"path": "mine.xml", "state": "added"}])
    );
    settle(&cy, &ana);
    assert_eq!((ana.read("b.xml"), ana.names().len()), (more, 3));
}

#[test]
fn a_stale_save_is_held_until_the_user_says_what_was_meant() {
    for (flag, expected) in [
        ("--merge", both()),
        ("--force", BOOK.replace("about elm", "about samaras")),
    ] {
        let world = World::new();
        let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
        ana.replace("b.xml", "about oak", "about acorns");
        settle(&ana, &bob);
        bob.write("b.xml", BOOK.replace("about elm", "about samaras"));
        let said = bob.run(&["push"], 3).err;
        assert!(said.contains("--merge") && said.contains("--force"));
        bob.run(&["commit", flag], 0);
        settle(&bob, &ana);
        assert_eq!(ana.read("b.xml"), expected);
    }
}

/// Bob's editor opens after three arrivals, and saves after `missed` more.
fn save_after_missing(missed: usize) {
    let world = World::new();
    let rows: String = (0..missed + 3)
        .map(|n| format!("<r n='{n}'>old</r>\n"))
        .collect();
    let (ana, bob) = world.pair(&[("b.xml", &format!("<t>\n{rows}<e>end</e></t>"))]);
    let mut buffer = String::new();
    for n in 0..missed + 3 {
        ana.replace("b.xml", ">old<", &format!(">new{n}<"));
        ana.run(&["push"], 0);
        bob.run(&["pull"], 0);
        if n == 2 {
            buffer = bob.read("b.xml");
        }
    }
    let expected = ana.read("b.xml").replace("end", "finish");
    bob.write("b.xml", buffer.replace("end", "finish"));
    bob.run(&["commit"], 3);
    bob.run(&["commit", "--merge"], 0);
    settle(&bob, &ana);
    assert_eq!(ana.read("b.xml"), expected);
}

#[test]
fn an_editor_that_missed_many_arrivals_undoes_none() {
    save_after_missing(9);
}

#[test]
fn an_editor_whose_version_is_no_longer_kept_undoes_nothing() {
    save_after_missing(104);
}

#[test]
fn editing_what_has_just_arrived_is_not_stale_but_writing_over_it_is() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    let with = |paragraph: &str| BOOK.replace("</book>", &format!("<p>{paragraph}</p></book>"));
    ana.write("b.xml", with("the yew is an old dark tree"));
    settle(&ana, &bob);
    bob.write("b.xml", with("firs grow fast"));
    bob.run(&["commit"], 3);
    bob.write("b.xml", with("a yew is one old green tree"));
    bob.run(&["commit"], 0);
}

#[test]
fn settings_name_keys_and_volatile_attributes_and_let_an_edit_beat_a_delete() {
    let settings = "[[files]]\nglob = '*.xml'\nkeys = ['code']\nvolatile = ['seen']\nedit-beats-delete = true\n";
    let world = World::new();
    let (ana, bob) = world.pair(&[
        ("xylem.toml", settings),
        ("a.xml", "<r seen='0'><x>old text</x><y/></r>"),
    ]);
    ana.write("a.xml", "<r seen='1'><n code='k'/><y/></r>");
    bob.write("a.xml", "<r seen='2'><x>new text</x><y/><n code='k'/></r>");
    settle(&ana, &bob);
    let merged = ana.read("a.xml");
    assert!(
        merged.contains("<x>new text</x>") && merged.matches("<n ").count() == 1,
        "{merged}"
    );
    assert_eq!(ana.json(&["conflicts"]), json!([]));
    ana.write("xylem.toml", "[[files]]\nglob = '*'\nkyes = []\n");
    assert!(ana.run(&["commit"], 3).err.contains("xylem.toml:3:"));
}

#[test]
fn an_encrypted_project_needs_its_passphrase_once() {
    let world = World::new();
    let (mut ana, mut bob) = (world.person("ana"), world.person("bob"));
    ana.env
        .push(("XYLEM_PASSPHRASE", "five calm grey herons".to_owned()));
    ana.write("b.xml", BOOK);
    ana.run(&["init", "--encrypt"], 0);
    ana.run(&["push", "../hub"], 0);
    assert!(
        bob.run(&["clone", "../hub", "."], 1)
            .err
            .contains("XYLEM_PASSPHRASE")
    );
    bob.env.push(("XYLEM_PASSPHRASE", "wrong".to_owned()));
    assert!(
        bob.run(&["clone", "../hub", "."], 1)
            .err
            .contains("passphrase is wrong")
    );
    assert!(bob.dir.read_dir().unwrap().next().is_none());
    bob.env = std::mem::take(&mut ana.env);
    bob.run(&["clone", "../hub", "."], 0);
    bob.env.clear();
    bob.write("b.xml", both());
    settle(&bob, &ana);
    assert_eq!(ana.read("b.xml"), both());
}

#[test]
fn remotes_have_names_and_the_author_comes_from_the_config() {
    let world = World::new();
    let mut ana = world.person("ana");
    ana.env.push((
        "XDG_CONFIG_HOME",
        world.path().join("ana.home").display().to_string(),
    ));
    ["xylem", "Library/Application Support/xylem"]
        .iter()
        .for_each(|dir| {
            ana.write(
                &format!("../ana.home/{dir}/config.toml"),
                "name = 'Ana Silva'",
            )
        });
    ana.write("b.xml", BOOK);
    ana.run(&["init"], 0);
    assert!(ana.run(&["push"], 1).err.contains("no shared folder"));
    ana.run(&["remote", "add", "stick", "../hub"], 0);
    ana.run(&["remote", "add", "stick", "../other"], 1);
    ana.run(&["push", "stick"], 0);
    assert_eq!(
        ana.json(&["remote", "list"]),
        json!([{"name": "stick", "path": world.path().join("hub")}])
    );
    assert_eq!(ana.json(&["log"])[0]["author"], "Ana Silva");
    assert_eq!(ana.json(&["remote", "remove", "stick"]), json!([]));
}
