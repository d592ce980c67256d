//! No file and no merge breaks a codec, and lowering gives back what was lifted.

use fastrand::Rng;
use xylem::crdt::SiteId;
use xylem::diff::Opening;
use xylem::formats::Packed;
use xylem::formats::xml::{Document, Element, Node};
use xylem::syntax::check;

use super::cases::Format;
use super::merges::content;
use crate::containers::packages::{afresh, examine_file, examine_normal_form, record, write};
use crate::engine::soak;

const ODD_VALUES: [&str; 12] = [
    "",
    "0",
    "-1",
    "4294967295",
    "-2147483648",
    "18446744073709551615",
    "300",
    "parent",
    "previous",
    "é_.0000000é",
    "a:1:99@",
    "#",
];

/// Changes a value, or drops, doubles or moves an element, as a merge might.
pub fn mutated(rng: &mut Rng, text: &str) -> String {
    let mut document = Document::parse(text).unwrap();
    let all: Vec<Element> = document.root.descendants().cloned().collect();
    let values: Vec<&str> = all
        .iter()
        .flat_map(|element| &element.attributes)
        .map(|held| held.value.as_str())
        .collect();
    let targets = [(); 3].map(|()| rng.usize(..all.len()));
    let mut at = 0;
    document.root.visit_mut(|element| {
        let value = *if rng.bool() {
            rng.choice(&values)
        } else {
            None
        }
        .unwrap_or(&ODD_VALUES[rng.usize(..ODD_VALUES.len())]);
        let (attribute, child) = (
            rng.usize(..=element.attributes.len()),
            rng.usize(..=element.children.len()),
        );
        match targets.contains(&at).then(|| rng.u8(..6)) {
            Some(0 | 1) if attribute < element.attributes.len() => {
                element.attributes[attribute].value = value.into()
            }
            Some(2) if attribute < element.attributes.len() => {
                drop(element.attributes.remove(attribute))
            }
            Some(3) if child < element.children.len() => drop(element.children.remove(child)),
            Some(4) => element
                .children
                .insert(child, Node::Element(all[rng.usize(..all.len())].clone())),
            Some(_) if element.elements().next().is_none() => element.set_text(value),
            Some(_) => element.children.extend(element.children.clone()),
            None => {}
        }
        at += 1;
    });
    document.source()
}

/// The formats that have a codec.
fn lifted() -> Vec<Format> {
    let has_codec = |format: &Format| {
        record(format.base.as_bytes(), "file")
            .0
            .packed()
            .is_some_and(|packed| packed.packing.codec().is_some())
    };
    let formats: Vec<Format> = Format::all().into_iter().filter(has_codec).collect();
    assert!(formats.len() >= 10);
    formats
}

#[test]
fn a_save_is_lowered_to_what_was_saved_and_lifts_alike_again() {
    for format in lifted() {
        let (base, _) = record(format.base.as_bytes(), "file");
        for version in format.versions() {
            let lift = |text: &[u8], over| {
                Opening::read(text.to_vec(), "file")
                    .lift_over(over, SiteId(7))
                    .saved
            };
            let saved = lift(version.as_bytes(), base.packed());
            let packed = saved.packed().unwrap();
            let packing = &afresh(packed.packing);
            let merge = Packed { packing, ..packed };
            let lowered = write(merge, &Default::default()).unwrap();
            assert_eq!(
                content(lift(&lowered, Some(merge)).packed().unwrap().text),
                content(packed.text)
            );
            // ELAN's slots are numbered anew, and an account may have been saved before its parent.
            if !["talk.eaf", "home.gnucash"].contains(&&*format.file) {
                assert_eq!(
                    content(str::from_utf8(&lowered).unwrap()),
                    content(&version)
                );
            }
        }
    }
}

#[test]
fn any_file_comes_back_exactly_and_any_normal_form_is_lowered() {
    for format in lifted() {
        let versions: Vec<String> = format.versions().collect();
        let (base, _) = record(format.base.as_bytes(), "file");
        for seed in 0..u64::from(60 * soak()) {
            let mut rng = Rng::with_seed(seed);
            let version = &versions[rng.usize(..versions.len())];
            let file = mutated(&mut rng, version);
            examine_file(file.as_bytes());
            let saved = Opening::read(version.clone().into(), "file")
                .lift_over(base.packed(), SiteId(7))
                .saved;
            let packed = saved.packed().unwrap();
            let (text, packing) = (&mutated(&mut rng, packed.text), &afresh(packed.packing));
            examine_normal_form(text, packing.as_layout());
            let merge = Packed {
                text,
                packing,
                ..packed
            };
            let lowered = String::from_utf8(write(merge, &Default::default()).unwrap()).unwrap();
            assert!(
                check(&lowered).is_ok(),
                "{} with seed {seed}:\n{lowered}",
                format.file
            );
            Opening::read(file.into(), "file").lift_over(Some(merge), SiteId(7));
        }
    }
}
