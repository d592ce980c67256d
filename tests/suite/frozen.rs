//! The view's output is part of the format: two releases that show the same facts differently would
//! record the difference as an edit. So stored facts must give the digests that are stored with them.
//!
//! If this fails, either take the change back or raise the format version. A new version gets its
//! samples from `XYLEM_FREEZE=1 cargo test frozen`. Nothing is recorded otherwise, so a change to the
//! diff cannot fail it.

pub mod programs;

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::sync::Once;

use xylem::remote::FORMAT_VERSION;
use xylem::view::{Document, View};

use crate::{columns, merges, rounds};

/// How many random histories are in the sample, besides the cases of `tests/merges/`.
const HISTORIES: u64 = 40;

/// The last format version that has been released, and whose samples are never made again.
const RELEASED: u8 = 2;

fn sample(kind: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats");
    folder.join(format!("{FORMAT_VERSION}-{kind}"))
}

fn is_freezing() -> bool {
    let is_asked = std::env::var_os("XYLEM_FREEZE").is_some();
    let is_released = FORMAT_VERSION == RELEASED;
    assert!(!(is_asked && is_released), "this format is released");
    is_asked
}

/// The bytes of the files, and each conflict with its id, place and versions. Wording is left out.
fn digest(doc: &Document) -> String {
    let (files, conflicts) = View::of(doc).finish();
    let mut hasher = blake3::Hasher::new();
    for file in files {
        hasher
            .update(file.path.as_str().as_bytes())
            .update(&file.bytes);
    }
    for conflict in conflicts.into_iter().map(|listed| listed.conflict) {
        let versions = conflict.versions.iter();
        let versions: Vec<_> = versions.map(|it| (it.site, it.shown, &it.text)).collect();
        hasher.update(&postcard::to_vec(&(conflict.id(), &conflict.at, versions)).unwrap());
    }
    hasher.finalize().to_hex()[..16].to_owned()
}

fn digests(docs: &[(String, Document)]) -> String {
    docs.iter().fold(String::new(), |mut lines, (name, doc)| {
        writeln!(lines, "{} {name}", digest(doc)).unwrap();
        lines
    })
}

/// Births are stored as what they differ in from a guess. So a frame that was written by one release
/// reads the same in the next only if that guesses alike.
fn columns_digest(docs: &[(String, Document)]) -> String {
    let mut hasher = blake3::Hasher::new();
    for (_, doc) in docs {
        hasher.update(&columns::encoded(doc, true));
        hasher.update(&columns::encoded(doc, false));
    }
    format!("{}\n", hasher.finalize())
}

fn freeze() {
    let histories = (0..HISTORIES).map(|seed| (format!("history-{seed}"), rounds::play(seed)));
    let docs: Vec<_> = merges::documents().into_iter().chain(histories).collect();
    let facts = zstd::encode_all(&postcard::to_vec(&docs).unwrap()[..], 19).unwrap();
    std::fs::create_dir_all(sample("view")).unwrap();
    std::fs::write(sample("view").join("facts"), facts).unwrap();
    std::fs::write(sample("view").join("digests"), digests(&docs)).unwrap();
    std::fs::write(sample("view").join("columns"), columns_digest(&docs)).unwrap();
}

/// The stored facts.
pub fn documents() -> Vec<(String, Document)> {
    static FREEZE: Once = Once::new();
    if is_freezing() {
        FREEZE.call_once(freeze);
    }
    let facts =
        std::fs::read(sample("view").join("facts")).expect("this format version has no sample yet");
    postcard::from_bytes(&zstd::decode_all(&facts[..]).unwrap()).unwrap()
}

#[test]
fn columns_change_only_with_the_format_version() {
    let now = columns_digest(&documents());
    let frozen = std::fs::read_to_string(sample("view").join("columns")).unwrap();
    assert_eq!(now.trim(), frozen.trim());
}

#[test]
fn the_view_changes_only_with_the_format_version() {
    let docs = documents();
    let (now, frozen) = (
        digests(&docs),
        std::fs::read_to_string(sample("view").join("digests")).unwrap(),
    );
    let changed: Vec<&str> = now.lines().filter(|line| !frozen.contains(line)).collect();
    assert!(
        docs.len() > HISTORIES as usize && changed.is_empty(),
        "the view has changed for {changed:#?}"
    );
}
