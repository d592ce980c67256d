//! Workbooks and normal forms with odd values in them. `XYLEM_SOAK=100` runs a hundred times as many.

use fastrand::Rng;
use xylem::crdt::SiteId;
use xylem::diff::Opening;
use xylem::formats::xml::{Document, Node};

use super::Version;
use super::features::{rich_ods, rich_xlsx};
use super::files::Format;
use crate::containers::archives::{unzip, zip};
use crate::containers::packages::{afresh, examine_file, examine_normal_form};
use crate::engine::soak;

const ODD: [&str; 22] = [
    "",
    "0",
    "1",
    "-1",
    "70000",
    "4294967295",
    "A0",
    "XFD1048576",
    "B9:A1",
    "'",
    "[",
    "{",
    "{A1:B*}",
    "{~/0_N1a+:/9=}",
    "é!é:é",
    "2_0a",
    "B-x",
    "1:*",
    "<",
    "=;",
    "#",
    "\u{fdd0}",
];

/// Changes a few values, or doubles or removes a few elements, and leaves the text well-formed.
fn mutated(rng: &mut Rng, text: &str) -> String {
    let mut document = Document::parse(text).unwrap();
    let values: Vec<String> = document
        .root
        .descendants()
        .flat_map(|it| &it.attributes)
        .map(|it| it.value.to_string())
        .collect();
    let count = document.root.descendants().count();
    document.root.visit_mut(|element| {
        if rng.usize(..count) > 2 {
            return;
        }
        let odd = rng.choice(ODD).unwrap();
        let other = rng.choice(&values).map_or(odd, |it| it.as_str());
        let child = rng.usize(..element.children.len().max(1));
        match (
            rng.u8(..6),
            rng.choice(&mut element.attributes),
            element.children.get(child).cloned(),
        ) {
            (0 | 1, Some(held), _) => held.value = odd.into(),
            (2, Some(held), _) => held.value = other.into(),
            (3, Some(held), _) => {
                let at = held
                    .value
                    .floor_char_boundary(rng.usize(..=held.value.len()));
                held.value = [&held.value[..at], odd, &held.value[at..]].concat().into();
            }
            (_, _, Some(Node::Text(_))) => element.children[child] = Node::text(odd),
            (4, _, Some(copy)) => element.children.push(copy),
            (_, _, Some(_)) => drop(element.children.remove(child)),
            _ => {}
        }
    });
    document.source()
}

fn workbooks() -> [Vec<u8>; 2] {
    [rich_xlsx().bytes(), rich_ods(Format::Ods)]
}

#[test]
fn any_workbook_comes_back_exactly_and_can_be_saved_over_another() {
    let files = workbooks().map(|file| (Version::first(&file), unzip(&file)));
    let mut opened = 0;
    for seed in 0..u64::from(80 * soak()) {
        let mut rng = Rng::with_seed(seed);
        let (first, members) = &files[seed as usize % 2];
        let mut members = members.clone();
        for (name, bytes) in members
            .iter_mut()
            .filter(|(name, _)| name.ends_with(".xml"))
        {
            if name.contains("content") || name.contains("sheet1") || rng.u8(..4) == 0 {
                *bytes = mutated(&mut rng, str::from_utf8(bytes).unwrap()).into();
            }
        }
        let file = zip(
            &members
                .iter()
                .map(|(name, bytes)| (&**name, &**bytes))
                .collect::<Vec<_>>(),
            1,
        );
        opened += u32::from(examine_file(&file));
        Opening::read(file, "book").lift_over(Some(first.packed()), SiteId(7));
    }
    assert!(opened > 40, "{opened}");
}

#[test]
fn any_normal_form_is_lowered_and_can_be_saved_over() {
    let files = workbooks().map(|file| (Version::first(&file), Opening::read(file, "book")));
    for seed in 0..u64::from(100 * soak()) {
        let (first, opening) = &files[seed as usize % 2];
        let text = &mutated(&mut Rng::with_seed(seed), first.packed().text);
        examine_normal_form(text, afresh(first.packed().packing).as_layout());
        opening.lift_over(
            Some(xylem::formats::Packed {
                text,
                ..first.packed()
            }),
            SiteId(7),
        );
    }
}
