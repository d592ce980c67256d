//! The fuzzer's checks, on seeded mutations. `XYLEM_SOAK=100` runs a hundred times as many.

use fastrand::Rng;

use super::archives::*;
use super::exact::mixed;
use super::packages::*;
use crate::cli::BOOK;
use crate::engine::soak;

fn seeds(quick: u32) -> std::ops::Range<u64> {
    0..u64::from(quick * soak())
}

pub fn mutated(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let (at, from) = (rng.usize(..bytes.len()), rng.usize(..bytes.len()));
        let stretch = |at: usize, len| at..bytes.len().min(at + len);
        match rng.u8(..6) {
            0 => bytes[at] = rng.u8(..),
            1 => bytes[at] ^= 1 << rng.u8(..8),
            2 => bytes[at] = *rng.choice(b"\0\xFF<>&\"'/ \r").unwrap(),
            3 => bytes.truncate(at + 1),
            4 => drop(bytes.drain(stretch(at.max(1), rng.usize(..40)))),
            _ => {
                let copy = bytes[stretch(from, rng.usize(..60))].to_vec();
                bytes.splice(at..at, copy);
            }
        }
    }
    bytes
}

fn foreign_zip() -> Vec<u8> {
    let deflate = |content: &[u8]| miniz_oxide::deflate::compress_to_vec(content, 6);
    zip_with(&[("doc.xml", prose(1, 12).as_bytes())], deflate)
}

#[test]
fn a_damaged_container_is_refused_or_comes_back_exactly() {
    let files = [
        mixed(),
        foreign_zip(),
        gzip(BOOK, 6),
        zip64("a", BOOK.as_bytes()),
        drawio(&[BOOK]).into(),
    ];
    let examine = |seed| {
        let mut rng = Rng::with_seed(seed);
        examine_file(&mutated(&mut rng, &files[seed as usize % files.len()]))
    };
    assert!(seeds(1500).filter(|&seed| examine(seed)).count() > 20);
}

#[test]
fn any_member_comes_back_exactly() {
    let members: Vec<Vec<u8>> = unzip(&mixed())
        .into_values()
        .filter(|it| it.len() > 1)
        .collect();
    for seed in seeds(400) {
        let member = mutated(
            &mut Rng::with_seed(seed),
            &members[seed as usize % members.len()],
        );
        assert!(
            examine_file(&zip(&[("a", &member), ("b", b"<b/>")], 6)),
            "{seed}"
        );
        examine_file(&gzip(&member, 6));
    }
}

#[test]
fn any_normal_form_is_lowered() {
    let (saved, _) = record(&mixed(), "file");
    let text = saved.packed().unwrap().text;
    let names: Vec<&str> = xylem::formats::codecs::names().chain(["-"]).collect();
    for seed in seeds(600) {
        let mut rng = Rng::with_seed(seed);
        let layout = format!(
            "{} {}",
            rng.choice(["zip", "gzip"]).unwrap(),
            rng.choice(&names).unwrap()
        );
        examine_normal_form(
            &String::from_utf8_lossy(&mutated(&mut rng, text.as_bytes())),
            &layout,
        );
    }
}

#[test]
fn any_recipe_gives_a_file_or_none() {
    let recorded =
        [mixed(), foreign_zip(), drawio(&[BOOK]).into()].map(|file| record(&file, "file"));
    for seed in seeds(900) {
        let (saved, blobs) = &recorded[seed as usize % recorded.len()];
        let packed = saved.packed().unwrap();
        examine_recipe(
            packed,
            blobs,
            &mutated(&mut Rng::with_seed(seed), &recipe_of(packed.packing)),
        );
    }
}
