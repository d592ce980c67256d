//! Every released format still opens. `tests/formats/make.sh` tells the story of each sample.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Person, World, files_under, settle};

/// Each with the number of rows that take its large file past the size for segments, or for pages.
const VERSIONS: [(&str, usize); 2] = [("1", 1400), ("2", 10_000)];

struct Sample {
    dir: PathBuf,
    encrypted: bool,
    rows: usize,
    world: World,
}

fn samples() -> impl Iterator<Item = Sample> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats");
    VERSIONS.into_iter().flat_map(move |(version, rows)| {
        ["plain", "encrypted"].map(|kind| Sample {
            dir: root.join(version).join(kind),
            encrypted: kind == "encrypted",
            rows,
            world: World::new(),
        })
    })
}

impl Sample {
    /// The large file, as Ana indented it.
    fn rows(&self) -> String {
        let row = |n| format!("\t<row n=\"{n}\">the same few words in each of the rows</row>\n");
        let rows: String = (1..=self.rows).map(row).collect();
        format!("<rows>\n{rows}</rows>\n")
    }

    fn copy(&self, part: &str, to: &str) {
        for (name, bytes) in files_under(&self.dir.join(part)) {
            let path = self.world.path().join(to).join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
    }

    /// Ana's working copy, with the folder in its new place.
    fn working_copy(&self) -> Person {
        self.copy("files", "ana");
        self.copy("hidden", "ana/.xylem");
        self.copy("folder", "hub");
        let ana = self.world.person("ana");
        ana.write("rows.xml", self.rows());
        let former = ana.json(&["status"])["remotes"][0]["path"].clone();
        ana.run(&["remote", "remove", former.as_str().unwrap()], 0);
        ana.run(&["remote", "add", "hub", "../hub"], 0);
        ana
    }

    fn newcomer(&self) -> Person {
        let mut cy = self.world.person("cy");
        if self.encrypted {
            cy.env
                .push(("XYLEM_PASSPHRASE", "sample passphrase".into()));
        }
        cy.run(&["clone", "../hub", "."], 0);
        cy
    }

    /// The conflicts must be those that were listed when the sample was made. Fields may be added.
    fn assert_conflicts(&self, person: &Person) {
        let then: Value =
            serde_json::from_slice(&fs::read(self.dir.join("conflicts.json")).unwrap()).unwrap();
        let now = person.json(&["conflicts"]);
        assert_eq!(now.as_array().unwrap().len(), 3);
        for (index, conflict) in then.as_array().unwrap().iter().enumerate() {
            for (field, value) in conflict.as_object().unwrap() {
                assert_eq!(&now[index][field], value, "{field}");
            }
        }
    }
}

#[test]
fn a_hidden_directory_opens_whole() {
    for sample in samples() {
        let ana = sample.working_copy();
        let status = ana.json(&["status"]);
        assert_eq!(status["changed"], json!([]));
        assert_eq!(status["waits"][0]["waits_for"], "bob");
        sample.assert_conflicts(&ana);
        assert!(ana.run(&["log"], 0).out.contains("Not sent"));

        ana.run(&["undo"], 0);
        assert_eq!(ana.read("field.txt"), "first line\n");
        ana.run(&["redo"], 0);

        sample.copy("late", "hub");
        ana.replace("rows.xml", "\"700\">the same", "\"700\">the other");
        ana.run(&["sync"], 0);
        ana.run(&["check"], 0);
        assert_eq!(ana.json(&["status"])["waiting"], 0);
        let trees = ana.read("trees.xml");
        assert!(
            trees.contains("white") && trees.contains("centuries"),
            "{trees}"
        );

        let cy = sample.newcomer();
        assert_eq!(cy.read("field.txt"), "first line\nsecond line\n");
        settle(&ana, &cy);
    }
}

#[test]
fn a_journal_opens_whole() {
    // Format 1 has none.
    for sample in samples().skip(2) {
        let ana = sample.working_copy();
        let save = ana.last_save("bob");
        assert!(ana.run(&["show", &save], 0).out.contains("four"));
        ana.run(&["undo", &save], 0);
        assert!(!ana.read("words.xml").contains("four"));
        assert!(ana.read("trees.xml").contains("elm"));
        assert_eq!(ana.read("notes.txt"), "first line\nsecond line\n");
    }
}

#[test]
fn a_shared_folder_opens_whole() {
    for sample in samples() {
        sample.copy("folder", "hub");
        sample.copy("late", "hub");
        let cy = sample.newcomer();
        let mut expected = files_under(&sample.dir.join("files"));
        let trees = String::from_utf8(expected["trees.xml"].clone()).unwrap();
        let trees = trees
            .replace("pale", "white")
            .replace("very long", "centuries");
        expected.insert("trees.xml".into(), trees.into());
        expected.insert("field.txt".into(), "first line\n".into());
        expected.insert("rows.xml".into(), sample.rows().into());
        assert_eq!(cy.files(), expected);
        sample.assert_conflicts(&cy);

        let deleted = cy.json(&["conflicts"])[1]["id"].clone();
        cy.run(&["resolve", deleted.as_str().unwrap(), "--take", "2"], 0);
        assert!(
            cy.read("trees.xml")
                .contains("<note>Grows by roads.</note>")
        );
    }
}
