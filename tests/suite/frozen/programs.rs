//! The same for codecs. A program's file is stored as its normal form and a delta from what that is
//! lowered to, so a release that lowered differently could not give back the saved bytes.
//!
//! The sample is a shared folder with saved and merged files of every format.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde_json::Value;

use super::{is_freezing, sample};
use crate::cli::{Person, World, files_under, settle};
use crate::{containers, programs, sheets};

/// A file's name, and its bytes: at first, and as two people then saved it.
pub type Story = (String, [Vec<u8>; 3]);

fn digests(person: &Person) -> String {
    let mut hashers: BTreeMap<String, blake3::Hasher> = BTreeMap::new();
    for (name, bytes) in person.files() {
        hashers.entry(name).or_default().update(&bytes);
    }
    for conflict in person.json(&["conflicts"]).as_array().unwrap() {
        let [file, id] = ["file", "id"].map(|field| Value::as_str(&conflict[field]).unwrap());
        hashers.get_mut(file).unwrap().update(id.as_bytes());
    }
    let line = |(name, hasher): (_, blake3::Hasher)| {
        format!("{:.16} {name}\n", hasher.finalize().to_hex())
    };
    hashers.into_iter().map(line).collect()
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for (name, bytes) in files_under(from) {
        fs::write(to.join(name), bytes).unwrap();
    }
}

fn freeze(dir: &Path) {
    let stories = [
        programs::stories(),
        containers::stories(),
        sheets::stories(),
    ]
    .concat();
    let world = World::new();
    let (ana, bob) = world.pair(&[]);
    let write = |person: &Person, folder: &str, version: usize| {
        for (name, versions) in &stories {
            person.write(&format!("{folder}/{name}"), &versions[version]);
        }
    };
    write(&ana, "merged", 0);
    write(&ana, "saved", 1);
    settle(&ana, &bob);
    write(&ana, "merged", 1);
    write(&bob, "merged", 2);
    settle(&ana, &bob);
    ana.run(&["gc"], 0);
    drop(fs::remove_dir_all(dir));
    copy(&world.path().join("hub"), &dir.join("folder"));
    fs::write(dir.join("digests"), digests(&ana)).unwrap();
}

#[test]
fn the_files_of_programs_change_only_with_the_format_version() {
    let dir = sample("programs");
    if is_freezing() {
        freeze(&dir);
    }
    let world = World::new();
    copy(&dir.join("folder"), &world.path().join("hub"));
    let now = digests(&world.join("cy"));
    let frozen = fs::read_to_string(dir.join("digests")).unwrap();
    let changed: Vec<&str> = frozen.lines().filter(|line| !now.contains(line)).collect();
    assert!(now == frozen, "these have changed: {changed:#?}");
}
