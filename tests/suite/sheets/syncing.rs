//! Workbooks in working copies.

use super::files::{Format, Xlsx};
use crate::cli::{World, files_under, settle};

#[test]
fn a_row_that_renumbers_all_below_it_sends_little() {
    for format in [Format::Ods, Format::Xlsx] {
        let file = |rows: &[u32]| {
            let row = |(value, at)| format!("{value}|=A{at}*2|=B{at}+A{at}");
            let rows: Vec<String> = rows.iter().zip(1..).map(row).collect();
            format.write(&rows.join("; "))
        };
        let mut rng = fastrand::Rng::with_seed(1);
        let mut rows: Vec<u32> = (0..1500).map(|_| rng.u32(..)).collect();
        let world = World::new();
        world.person("ana").write("book", file(&rows));
        let (ana, bob) = world.pair(&[]);
        let size = || -> usize {
            files_under(&world.path().join("hub"))
                .values()
                .map(Vec::len)
                .sum()
        };
        let before = size();
        rows.insert(5, 7);
        ana.write("book", file(&rows));
        settle(&ana, &bob);
        assert!(bob.files()["book"] == file(&rows));
        assert!(size() - before < 2500, "{format:?}: {}", size() - before);
    }
}

#[test]
fn a_flat_workbook_that_is_called_xml_merges_as_a_workbook() {
    let (world, file) = (World::new(), |drawn| Format::Fods.write(drawn));
    world.person("ana").write("book.xml", file("a|1; b|2"));
    let (ana, bob) = world.pair(&[]);
    ana.write("book.xml", file("new|0; a|1; b|2"));
    bob.write("book.xml", file("a|1; b|2|=B2"));
    settle(&ana, &bob);
    assert_eq!(
        Format::Fods.read(&ana.files()["book.xml"]),
        "new|0; a|1; b|2|=B3"
    );
}

#[test]
fn a_save_is_stale_by_its_cells_and_not_by_the_program_that_made_it() {
    let plain = |drawn| Xlsx::of(drawn).bytes();
    let margins = "<pageMargins left='1' right='1' top='1' bottom='1' header='1' footer='1'/>";
    let wordy = |drawn| Xlsx::of(drawn).with(margins).bytes();
    let world = World::new();
    world.person("ana").write("book", wordy("a|1"));
    let (ana, bob) = world.pair(&[]);
    ana.write("book", plain("a|1; b|2"));
    settle(&ana, &bob);
    bob.write("book", wordy("a|5; b|2"));
    settle(&bob, &ana);
    assert_eq!(Format::Xlsx.read(&ana.files()["book"]), "a|5; b|2");

    ana.write("book", wordy("a|5; b|2; c|3"));
    settle(&ana, &bob);
    bob.write("book", wordy("a|6; b|2"));
    bob.run(&["sync"], 3);
    bob.run(&["commit", "--merge"], 0);
    assert_eq!(Format::Xlsx.read(&bob.files()["book"]), "a|6; b|2; c|3");
    let versions = &bob.json(&["conflicts"])[0]["versions"];
    assert_eq!(versions[0]["text"], "c | 3");
    assert!(versions[1]["text"].is_null());
}
