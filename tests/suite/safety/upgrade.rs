//! A working copy and a folder of format 1 meet this release.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xylem::remote::MARKER_NAME;

use super::faulty::Fault;
use super::machine::{Machine, assert_same, copy_tree, done, files_in, folder_files, scratch};

/// Ana's working copy from the sample, with an edit that is not recorded, and her folder.
struct Team {
    dir: TempDir,
    ana: Machine,
    stick: PathBuf,
}

impl Team {
    fn new(kind: &str) -> Team {
        let (dir, root) = (scratch(), Path::new(env!("CARGO_MANIFEST_DIR")));
        let sample = root.join("tests/formats/1").join(kind);
        let (ana, stick) = (
            Machine::new(dir.path().join("ana"), 1),
            dir.path().join("stick"),
        );
        copy_tree(&sample.join("files"), &ana.root);
        copy_tree(&sample.join("hidden"), &ana.root.join(".xylem"));
        copy_tree(&sample.join("folder"), &stick);
        // The sample leaves its largest file out, which here is a deletion.
        ana.replace("words.xml", "two", "deux");
        Team { dir, ana, stick }
    }

    fn newcomer(&self) -> Machine {
        let cy = Machine::new(self.dir.path().join("cy"), 2);
        done(cy.join(&self.stick));
        cy
    }

    fn marker_version(&self) -> u8 {
        fs::read(self.stick.join(MARKER_NAME)).unwrap()[8]
    }
}

#[test]
fn an_upgrade_survives_a_fault_at_every_call() {
    let rehearsal = Team::new("plain");
    let (made, calls) = std::sync::mpsc::channel();
    let disk = &rehearsal.ana.disk;
    disk.before_each(move |_, op, _| made.send(op).map_err(std::io::Error::other));
    done(rehearsal.ana.sync(&rehearsal.stick));
    disk.mend();
    let (files, conflicts) = (rehearsal.ana.files(), rehearsal.ana.conflicts());
    let sent = rehearsal.newcomer().files();
    assert!(sent["field.txt"].ends_with(b"second line\n") && conflicts.len() == 3);

    for (at, _) in calls.iter().enumerate().filter(|(_, op)| op.changes()) {
        let team = Team::new("plain");
        team.ana.disk.fail(Fault::ForGood, at);
        drop(team.ana.sync(&team.stick));
        team.ana.disk.mend();
        team.ana.disk.cut_power(|| at % 2 == 0);
        assert_same(&team.ana.files(), &files);
        done(team.ana.sync(&team.stick));
        assert_eq!(team.ana.conflicts(), conflicts, "after a fault at {at}");
        team.ana.assert_sound(&team.stick);
        assert_same(&team.newcomer().files(), &sent);
    }
}

#[test]
fn an_old_folder_is_marked_as_new_only_when_it_is_added_to() {
    for kind in ["plain", "encrypted"] {
        let team = Team::new(kind);
        let before = files_in(&team.stick);
        done(team.ana.pull(&team.stick));
        assert_same(&files_in(&team.stick), &before);
        assert_eq!(team.marker_version(), 1);
        done(team.ana.push(&team.stick));
        assert_eq!(team.marker_version(), 2);
    }
}

#[test]
fn a_blob_that_is_named_anew_does_not_rest_on_an_old_copy() {
    let team = Team::new("plain");
    let old = folder_files(&team.stick);
    let leaf = team.ana.files()["leaf.bin"].clone();
    team.ana.write("leaf.bin", b"\0other");
    done(team.ana.commit());
    team.ana.write("leaf.bin", &leaf);
    done(team.ana.push(&team.stick));
    // What the earlier release's compaction may do: its blob is the smallest of its files.
    let blob = old.iter().min_by_key(|path| path.metadata().unwrap().len());
    fs::remove_file(blob.unwrap()).unwrap();
    assert_eq!(team.newcomer().files()["leaf.bin"], leaf);
}
