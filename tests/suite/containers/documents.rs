//! Text documents, by the cases of `tests/merges/documents/`.
//!
//! A case's text has each member after a line `--- name`. `«words»` is a run of Word's, and `$W`, `$R` and
//! `$O` stand for namespaces.
//! An edit is `[old, new]` or the name of a list under `[edits]`. In `old`, `…` is the shortest stretch
//! that fits, and in `new` all of `old`.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde::Deserialize;
use xylem::crdt::SiteId;
use xylem::diff::Opening;
use xylem::formats::Packed;
use xylem::formats::xml::Element;
use xylem::syntax::check;

use super::archives::{unzip, zip};
use super::mutations::mutated;
use super::packages::{afresh, examine_file, examine_normal_form, record, write};
use crate::cli::{Person, World};
use crate::engine::soak;
use crate::frozen::programs::Story;

#[derive(Deserialize)]
struct Format {
    file: String,
    base: String,
    edits: BTreeMap<String, Vec<Edit>>,
    #[serde(rename = "case")]
    cases: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Edit {
    Named(String),
    Replace([String; 2]),
}

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
struct Case {
    name: String,
    ours: Vec<Edit>,
    theirs: Vec<Edit>,
    /// What the conflicts have to say. If nothing, there are none.
    listed: Vec<String>,
    has: Vec<String>,
    once: Vec<String>,
    lacks: Vec<String>,
}

impl Format {
    fn edit(&self, text: &mut String, edit: &Edit) {
        let [old, new] = match edit {
            Edit::Named(name) => {
                return self.edits[name]
                    .iter()
                    .for_each(|edit| self.edit(text, edit));
            }
            Edit::Replace(pair) => pair,
        };
        let (start, end) = old.split_once('…').unwrap_or((old, old));
        let rest = &text[text.find(start).expect(old)..];
        let found = &rest[..rest.find(end).expect(old) + end.len()];
        *text = text.replace(found, &new.replace('…', found));
    }

    fn version(&self, edits: &[Edit]) -> String {
        let mut text = self.base.clone();
        edits.iter().for_each(|edit| self.edit(&mut text, edit));
        text
    }

    fn versions(&self) -> impl Iterator<Item = String> {
        let sides = self
            .cases
            .iter()
            .flat_map(|case| [&case.ours, &case.theirs]);
        sides.map(|edits| self.version(edits))
    }
}

/// Gives some elements the attributes or the children of others, as no program would.
fn jumbled(rng: &mut Rng, text: &str) -> String {
    let mut root = Element::parse(text).unwrap();
    let all: Vec<Element> = root.descendants().skip(2).cloned().collect();
    let mut left = 4;
    root.visit_mut(|element| {
        if left > 0
            && rng.usize(..all.len() + 1) < 3
            && let Some(other) = rng.choice(&all)
        {
            left -= 1;
            match rng.u8(..3) {
                0 => element.attributes.clone_from(&other.attributes),
                1 => element.children.clone_from(&other.children),
                _ => element.push(other.clone()),
            }
        }
    });
    root.source()
}

/// The members of the Word document of the cases, with other paragraphs.
pub fn word_document(body: &str) -> Vec<(String, String)> {
    let [docx, _] = formats();
    let body = format!("<w:body>{body}</w:body>");
    members(&docx.version(&[Edit::Replace(["<w:body>…</w:body>".into(), body])]))
}

fn formats() -> [Format; 2] {
    [
        include_str!("../../merges/documents/docx.toml"),
        include_str!("../../merges/documents/odt.toml"),
    ]
    .map(|source| toml::from_str(source).unwrap())
}

pub fn stories() -> Vec<Story> {
    let mut stories = Vec::new();
    for format in formats() {
        for (number, case) in format.cases.iter().enumerate() {
            let file = |edits| zipped(&members(&format.version(edits)));
            let versions = [&[], &case.ours[..], &case.theirs].map(file);
            stories.push((format!("{number}/{}", format.file), versions));
        }
    }
    stories
}

fn members(text: &str) -> Vec<(String, String)> {
    let open_document = ["office", "style", "text", "table"].map(|prefix| {
        format!("xmlns:{prefix}='urn:oasis:names:tc:opendocument:xmlns:{prefix}:1.0'")
    });
    let text = text
        .replace('«', "<w:r><w:t xml:space='preserve'>")
        .replace('»', "</w:t></w:r>")
        .replace(
            "$W",
            "xmlns:w='http://schemas.openxmlformats.org/wordprocessingml/2006/main'",
        )
        .replace(
            "$R",
            "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
        )
        .replace("$O", &open_document.join(" "));
    let member = |piece: &str| {
        piece
            .split_once('\n')
            .map(|(name, content)| (name.into(), content.trim_end().into()))
    };
    text.split("--- ").filter_map(member).collect()
}

pub fn zipped(members: &[(String, String)]) -> Vec<u8> {
    let members: Vec<(&str, &[u8])> = members
        .iter()
        .map(|(name, content)| (&**name, content.as_bytes()))
        .collect();
    zip(&members, 1)
}

/// An `.odt` with no pictures as a flat file.
fn flat(members: &[(String, String)]) -> Vec<u8> {
    let (_, content) = members.last().unwrap();
    content
        .replace("office:document-content", "office:document")
        .into()
}

/// All members in one text, without the indentation of a flat file.
fn listing(file: &[u8]) -> String {
    if !file.starts_with(b"PK") {
        return str::from_utf8(file)
            .unwrap()
            .lines()
            .map(str::trim_start)
            .collect();
    }
    let member = |(name, content): (String, Vec<u8>)| {
        format!("--- {name}\n{}\n", String::from_utf8_lossy(&content))
    };
    unzip(file).into_iter().map(member).collect()
}

fn judge(person: &Person, case: &Case, [ours, base, theirs]: [&[u8]; 3]) -> Result<(), String> {
    for (name, bytes) in [("ours", ours), ("base", base), ("theirs", theirs)] {
        person.write(name, bytes);
    }
    let output = person
        .command(&["merge-file", "ours", "base", "theirs"])
        .output()
        .unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let merged = listing(&std::fs::read(person.dir.join("ours")).unwrap());
    let count = |piece: &String| merged.matches(piece).count();
    let is_right = output.status.code() == Some(i32::from(!case.listed.is_empty()))
        && case.listed.iter().all(|words| said.contains(words))
        && case.has.iter().all(|piece| count(piece) > 0)
        && case.once.iter().all(|piece| count(piece) == 1)
        && case.lacks.iter().all(|piece| count(piece) == 0)
        && !merged.contains("auto.");
    is_right
        .then_some(())
        .ok_or_else(|| format!("{}\n{said}{merged}", case.name))
}

#[test]
fn each_case_merges_in_both_orders() {
    let (world, mut failures) = (World::new(), Vec::new());
    let person = world.person("ana");
    for format in formats() {
        for case in &format.cases {
            let versions =
                [&case.ours[..], &[], &case.theirs].map(|edits| members(&format.version(edits)));
            let [ours, base, theirs] = versions.each_ref().map(|members| zipped(members));
            let mut outcome = judge(&person, case, [&ours, &base, &theirs])
                .and_then(|()| judge(&person, case, [&theirs, &base, &ours]));
            if format.file.ends_with(".odt") && versions[0].len() == versions[1].len() {
                let [ours, base, theirs] = versions.each_ref().map(|members| flat(members));
                outcome = outcome.and_then(|()| judge(&person, case, [&ours, &base, &theirs]));
            }
            failures.extend(outcome.err());
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn what_was_lowered_is_lowered_alike_when_it_is_saved_again() {
    for format in formats() {
        let (base, _) = record(&zipped(&members(&format.base)), "file");
        for version in format.versions() {
            let file = zipped(&members(&version));
            let (_, blobs) = record(&file, "file");
            let lift =
                |file: Vec<u8>, over| Opening::read(file, "file").lift_over(over, SiteId(7)).saved;
            let saved = lift(file, base.packed());
            let packed = saved.packed().unwrap();
            assert!(packed.packing.codec().is_some());
            let packing = &afresh(packed.packing);
            let merge = Packed { packing, ..packed };
            assert_eq!(merge.doubts(), []);
            let lowered = write(merge, &blobs).unwrap();
            let again = lift(lowered.clone(), Some(merge));
            let again = again.packed().unwrap();
            assert_eq!(
                listing(&write(Packed { packing, ..again }, &blobs).unwrap()),
                listing(&lowered)
            );
        }
    }
}

#[test]
fn any_document_comes_back_exactly_and_any_normal_form_is_lowered() {
    for format in formats() {
        let versions: Vec<String> = format.versions().collect();
        for seed in 0..u64::from(60 * soak()) {
            let mut rng = Rng::with_seed(seed);
            let mut members = members(&versions[rng.usize(..versions.len())]);
            let (saved, blobs) = record(&zipped(&members), "file");
            for (_, content) in &mut members {
                if content.starts_with('<') && rng.u8(..3) == 0 {
                    *content = match rng.bool() {
                        true => jumbled(&mut rng, content),
                        false => {
                            String::from_utf8_lossy(&mutated(&mut rng, content.as_bytes())).into()
                        }
                    };
                }
            }
            examine_file(&zipped(&members));
            let packed = saved.packed().unwrap();
            let (text, packing) = (&jumbled(&mut rng, packed.text), &afresh(packed.packing));
            examine_normal_form(text, packing.as_layout());
            let lowered = write(
                Packed {
                    text,
                    packing,
                    ..packed
                },
                &blobs,
            );
            for (name, content) in lowered.iter().flat_map(|file| unzip(file)) {
                let text = String::from_utf8_lossy(&content);
                assert!(
                    !text.starts_with("<?xml") || check(&text).is_ok(),
                    "{name} with seed {seed}:\n{text}"
                );
            }
        }
    }
}
