//! Paged documents show what whole ones do. Pages are tiny here, so that twins, moves and conflicts
//! cross them. `XYLEM_PAGES=0..2000` runs more seeds.

use std::path::Path;

use xylem::view::ConflictKind;
use xylem::workspace::{Choice, Creation, Guards, Hold, Result, Workspace, read_save};

use super::machine::{Machine, Pair, converge, copy_tree, done, folder, folder_files};
use crate::documents::{Element, Typist};

const FILE: &str = "records.xml";

fn record(typist: &mut Typist, id: usize) -> String {
    let mut inner = String::new();
    typist.element(1).write(&mut inner);
    format!(
        "\n  <entry id=\"e{id}\">{}</entry>",
        inner.replace("]]>", "]] >")
    )
}

fn document(typist: &mut Typist) -> String {
    let mut list =
        |ids: std::ops::Range<usize>| ids.map(|id| record(typist, id)).collect::<String>();
    format!(
        "<doc xmlns:x=\"urn:x\">{}\n<part>{}\n</part>{}\n</doc>\n",
        list(0..12),
        list(12..20),
        list(20..26)
    )
}

/// The start of each record's line, and the end of the last.
fn lines(text: &str) -> Vec<usize> {
    let starts = text.match_indices("\n  <entry id").map(|(at, _)| at);
    starts.chain(text.rfind("\n</doc>")).collect()
}

fn edit(machine: &Machine, typist: &mut Typist) {
    let mut text = machine.text(FILE);
    let places = lines(&text);
    match (typist.rng.u8(..6), typist.rng.choice(places)) {
        // Few enough ids that two sites add the same one, and half the time the same record.
        (0 | 1, Some(at)) => {
            let id = 100 + typist.rng.usize(..4);
            let added = match typist.rng.bool() {
                true => format!("\n  <entry id=\"e{id}\"><p>the same for all</p></entry>"),
                false => record(typist, id),
            };
            text.insert_str(at, &added);
        }
        _ => {
            let mut root = Element::read(&text);
            typist.edit(&mut root);
            text.clear();
            root.write(&mut text);
            text = text.replace("]]>", "]] >") + "\n";
        }
    }
    machine.write(FILE, text);
}

/// `check` compares the working file and the count of conflicts with the view of the whole document.
#[track_caller]
fn assert_shows_the_whole(machine: &Machine) {
    let mut workspace = machine.open().unwrap();
    assert_eq!(workspace.check(None).unwrap(), [""; 0]);
}

fn sync(machine: &Machine, stick: &Path) {
    let guards = Guards {
        force: true,
        ..Guards::default()
    };
    done(machine.run(|it| it.pull(Some(stick), &guards, Some(Creation::IfNew))));
    assert_shows_the_whole(machine);
}

fn pages_of(machine: &Machine) -> usize {
    machine.open().unwrap().page_count().unwrap()
}

/// A copy that has its document whole runs the command too, and has to end with the same files
/// and as many conflicts.
#[track_caller]
fn run_beside_whole(person: &Machine, command: impl Fn(&mut Workspace) -> Result<()>) {
    let whole = Machine::new(person.root.with_extension("whole"), 1);
    copy_tree(&person.root, &whole.root);
    whole.open().unwrap().join_pages().unwrap();
    assert_eq!(person.run(&command).is_ok(), whole.run(&command).is_ok());
    assert_shows_the_whole(person);
    assert!(person.files() == whole.files());
    assert_eq!(person.conflicts().len(), whole.conflicts().len());
}

/// Takes back one of the last saves or all since, or settles a conflict.
fn take_back_or_settle(person: &Machine, rng: &mut fastrand::Rng) {
    let (conflicts, log) = (person.conflicts(), super::journal::log(person));
    let conflict = rng.choice(&conflicts).filter(|_| rng.bool());
    let version = conflict.and_then(|it| rng.usize(..=it.versions.len()).checked_sub(1));
    let choice = version.map_or(Choice::Keep, Choice::Take);
    let later = log.iter().take(log.len().saturating_sub(3).min(4));
    let save = rng.choice(Vec::from_iter(later.filter(|it| it.in_journal)));
    let restores = rng.u8(..3) == 0;
    run_beside_whole(person, |it| match (conflict, save) {
        (Some(conflict), _) => it.resolve(&conflict.id, |_| Some(choice.clone())).map(drop),
        (None, Some(save)) if restores => it.restore(&|_| true, Some(&save.id)),
        (None, Some(save)) => it.undo_save(&save.id),
        (None, None) => Ok(()),
    });
}

/// Returns how many of its steps ended with the document in pages.
fn play(seed: u64) -> usize {
    let (mut typist, mut pair) = (Typist::new(seed), Pair::new(false));
    pair.ana.host.page_bytes = 60 + seed as usize % 5 * 60;
    pair.ben.host.page_bytes = pair.ana.host.page_bytes;
    pair.ana.write(FILE, document(&mut typist));
    done(pair.ana.push(&pair.stick));
    done(pair.ana.gc(&pair.stick));
    let cy = pair.newcomer("cy");
    done(pair.ben.pull(&pair.stick));
    let (people, mut paged) = ([&pair.ana, &pair.ben, &cy], 0);
    for _ in 0..16 {
        let person = people[typist.rng.usize(..people.len())];
        match typist.rng.u8(..11) {
            0..5 => {
                edit(person, &mut typist);
                done(person.run(|it| {
                    it.commit(
                        &Guards {
                            force: true,
                            ..Guards::default()
                        },
                        "",
                    )
                }));
                assert_shows_the_whole(person);
            }
            5 => {
                sync(person, &pair.stick);
                done(person.gc(&pair.stick));
            }
            6..8 => sync(person, &pair.stick),
            _ => {
                sync(person, &pair.stick);
                take_back_or_settle(person, &mut typist.rng);
            }
        }
        paged += usize::from(pages_of(person) > 1);
    }
    converge(&people, &pair.stick);
    let late = pair.newcomer("late");
    assert_eq!(late.text(FILE), cy.text(FILE));
    paged
}

#[test]
fn windows_show_what_the_whole_document_does() {
    let named = std::env::var("XYLEM_PAGES").unwrap_or_else(|_| "0..6".to_owned());
    let (from, to) = named.split_once("..").unwrap();
    let (mut paged, mut failed) = (0, Vec::new());
    let seeds = from.parse().unwrap()..to.parse::<u64>().unwrap();
    for seed in seeds.clone() {
        match std::panic::catch_unwind(|| play(seed)) {
            Ok(steps) => paged += steps,
            Err(_) => failed.push(seed),
        }
    }
    println!(
        "{paged} of {} steps ended in pages",
        16 * seeds.clone().count()
    );
    assert!(failed.is_empty(), "failed with the seeds {failed:?}");
    assert!(
        paged > 8 * seeds.count(),
        "the documents were hardly in pages"
    );
}

fn numbered(count: usize) -> String {
    let record =
        |id| format!("  <entry id=\"e{id}\"><gloss>meaning number {id}.</gloss></entry>\n");
    format!(
        "<words>\n{}</words>\n",
        (0..count).map(record).collect::<String>()
    )
}

/// Ana and Ben with 400 records, of which a few make a page.
fn with_records() -> Pair {
    let mut pair = Pair::new(false);
    (pair.ana.host.page_bytes, pair.ben.host.page_bytes) = (200, 200);
    pair.ana.write(FILE, numbered(400));
    pair.converge();
    pair
}

/// The same, and their text, after each has been edited. Until then they are one run, which is not divided.
fn with_edited_records() -> (Pair, String) {
    let (pair, text) = (with_records(), numbered(400));
    let text = text.replace(".</gloss>", ". More.</gloss>");
    pair.ana.write(FILE, &text);
    pair.converge();
    assert!(pages_of(&pair.ben) > 50, "{}", pages_of(&pair.ben));
    (pair, text)
}

/// Pushes one save, and returns in how many steps it was recorded.
fn push_steps(machine: &Machine, stick: &Path) -> usize {
    let before = folder_files(stick);
    done(machine.push(stick));
    let bundle = folder_files(stick)
        .into_iter()
        .find(|path| !before.contains(path));
    let name = bundle.as_ref().and_then(|path| path.file_name()?.to_str());
    let folder = folder(stick, false);
    let mut reader = folder.reader(name.unwrap()).unwrap();
    let save = read_save(&reader.next_frame().unwrap().unwrap());
    save.unwrap().changes.len()
}

#[test]
fn a_save_that_edits_every_record_is_recorded_in_steps_and_keeps_a_concurrent_edit() {
    let (pair, once) = with_edited_records();
    let edited = once.replace("More.", "More, and more.");
    pair.ana.write(FILE, &edited);
    assert!(push_steps(&pair.ana, &pair.stick) > 4);
    assert_shows_the_whole(&pair.ana);
    pair.ben
        .replace(FILE, "meaning number 300", "sense number 300");
    pair.converge();
    assert_eq!(
        pair.ben.text(FILE),
        edited.replace("meaning number 300", "sense number 300")
    );
    assert_eq!(pair.ben.conflicts(), []);
}

#[test]
fn a_save_in_steps_may_add_to_every_record_and_move_one_far() {
    let (pair, once) = with_edited_records();
    let rework = |text: &str| {
        let mut lines: Vec<&str> = text.lines().collect();
        let moved = lines.remove(11);
        lines.insert(350, moved);
        let text = lines.join("\n").replace("<entry ", "<entry seen=\"yes\" ");
        text.replace("</gloss>", "</gloss><checked/>")
    };
    let edit = |text: &str| {
        let text = text.replace("meaning number 10.", "sense number 10.");
        text.replace("meaning number 300", "sense number 300")
    };
    pair.ana.write(FILE, rework(&once));
    assert!(push_steps(&pair.ana, &pair.stick) > 4);
    pair.ben.write(FILE, edit(&once));
    pair.converge();
    assert_shows_the_whole(&pair.ana);
    assert_eq!(pair.ben.text(FILE), edit(&rework(&once)));
    assert_eq!(pair.ben.conflicts(), []);
}

#[test]
fn a_save_that_arrives_in_steps_is_merged_and_taken_back_as_a_whole_one_is() {
    let line =
        |id| format!("<entry id=\"e{id}\"><gloss>meaning number {id}. More.</gloss></entry>");
    let reference = (
        "number 390. More.</gloss>",
        "number 390. More.</gloss><see ref=\"#e20\"/>",
    );
    // What Ben, who pulls, or else Cy has done meanwhile; and what that leaves to list.
    let cases: [(Option<bool>, _, &[ConflictKind]); 5] = [
        (None, reference, &[]),
        (Some(true), reference, &[ConflictKind::Check]),
        (Some(false), reference, &[ConflictKind::Check]),
        (
            Some(true),
            ("meaning number 20.", "sense number 20."),
            &[ConflictKind::Delete],
        ),
        (
            Some(true),
            ("meaning number 380.", "sense number 380."),
            &[ConflictKind::Delete],
        ),
    ];
    for (is_by_ben, (old, new), listed) in cases {
        let (pair, once) = with_edited_records();
        let (ben, stick) = (&pair.ben, &pair.stick);
        let cy = pair.newcomer("cy");
        let fewer = once.replace(&line(20), "").replace(&line(380), "");
        let edited = fewer.replace("More.", "More, and more.");
        pair.ana.write(FILE, &edited);
        assert!(push_steps(&pair.ana, stick) > 4);
        match is_by_ben {
            Some(true) => ben.replace(FILE, old, new),
            Some(false) => {
                // As her second save, it runs after all the steps of Ana's.
                cy.write("notes.txt", "other notes");
                done(cy.commit());
                cy.replace(FILE, old, new);
                done(cy.push(stick));
            }
            None => {}
        }
        run_beside_whole(ben, |it| it.pull(Some(stick), &Guards::default(), None));
        let kinds: Vec<_> = ben.conflicts().iter().map(|it| it.kind).collect();
        assert_eq!(kinds, listed, "{is_by_ben:?} {new}");
        if is_by_ben.is_none() {
            assert!(ben.text(FILE) == edited && pages_of(ben) > 50);
            let save = &super::journal::log(ben)[0];
            done(ben.run(|it| it.undo_save(&save.id)));
            assert!(
                ben.text(FILE)
                    .split_whitespace()
                    .eq(once.split_whitespace())
            );
        }
    }
}

#[test]
fn a_file_in_pages_is_renamed_and_restored() {
    let (pair, once) = with_edited_records();
    let Pair { ana, ben, .. } = &pair;
    let edited = once.replace("meaning number 7.", "sense number 7.");
    ana.rename(FILE, "other.xml");
    run_beside_whole(ana, |it| it.commit(&Guards::default(), ""));
    ana.rename("other.xml", "last.xml");
    ana.write("last.xml", &edited);
    run_beside_whole(ana, |it| it.commit(&Guards::default(), ""));
    ben.replace(FILE, "number 300.", "number three hundred.");
    pair.converge();
    let merged = edited.replace("number 300.", "number three hundred.");
    assert!(!ben.root.join(FILE).exists() && ben.text("last.xml") == merged);

    // The pages' text is in the working file, then partly, then not at all.
    for spoilt in [
        merged.replace("number 9.", "<"),
        merged.replace("1. More", ""),
        String::new(),
    ] {
        ben.write("last.xml", spoilt);
        done(ben.run(|it| it.restore(&|_| true, None)));
        assert!(ben.text("last.xml") == merged);
    }
    let log = super::journal::log(ana);
    let renaming = log.iter().rfind(|it| it.counts.moved == 1).unwrap();
    run_beside_whole(ana, |it| it.restore(&|_| true, Some(&renaming.id)));
    assert!(!ana.root.join("last.xml").exists() && ana.text(FILE) == once);
}

#[test]
fn a_save_in_steps_is_still_known_to_be_stale() {
    let (pair, once) = with_edited_records();
    pair.ben
        .replace(FILE, "number 300.", "number three hundred.");
    pair.converge();
    let arrived = pair.ana.text(FILE);
    pair.ana.write(FILE, once.replace("More.", "Less."));
    assert!(matches!(pair.ana.commit().unwrap().held[FILE], Hold::Stale));
    pair.ana.write(FILE, arrived.replace("More.", "Less."));
    done(pair.ana.commit());
    assert_shows_the_whole(&pair.ana);
}

#[test]
fn a_save_is_stale_although_its_program_lays_it_out_as_the_arrival_was() {
    let (pair, once) = with_edited_records();
    let lay_out = |text: &str| text.replace("><gloss>", ">\n    <gloss>");
    let arrived = lay_out(&once).replace("number 300.", "number three hundred.");
    pair.ana.write(FILE, &arrived);
    pair.converge();
    pair.ben
        .write(FILE, lay_out(&once).replace("number 7.", "number seven."));
    assert!(matches!(pair.ben.commit().unwrap().held[FILE], Hold::Stale));
}

#[test]
fn after_an_arrival_that_edits_every_record_only_a_save_that_lacks_it_is_stale() {
    let (pair, once) = with_edited_records();
    let arrived = once.replace("More.", "More, and more.");
    pair.ana.write(FILE, &arrived);
    pair.converge();
    let edit = |text: &str| text.replace("number 7.", "number seven.");
    pair.ben.write(FILE, edit(&once));
    assert!(matches!(pair.ben.commit().unwrap().held[FILE], Hold::Stale));
    pair.ben.write(FILE, edit(&arrived));
    done(pair.ben.commit());
    assert_shows_the_whole(&pair.ben);
}

#[test]
fn the_checks_and_the_guards_see_beyond_a_window() {
    let pair = with_records();
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    let stale = ben.text(FILE);
    ana.replace(FILE, "number 7.", "number seven.");
    pair.converge();
    ben.write(FILE, stale.replace("number 390.", "number last."));
    assert!(matches!(ben.commit().unwrap().held[FILE], Hold::Stale));

    ben.write(FILE, ana.text(FILE));
    ben.replace(
        FILE,
        "</gloss></entry>\n</words>",
        "</gloss></entyr>\n</words>",
    );
    assert!(matches!(
        ben.commit().unwrap().held[FILE],
        Hold::Malformed { line: 401, .. }
    ));

    ben.write(FILE, ana.text(FILE));
    ben.replace(
        FILE,
        "number 390.</gloss>",
        "number 390.</gloss><see ref=\"#e20\"/>",
    );
    ana.replace(
        FILE,
        "  <entry id=\"e20\"><gloss>meaning number 20.</gloss></entry>\n",
        "",
    );
    done(ana.push(stick));
    pair.converge();
    let kinds: Vec<_> = ben
        .conflicts()
        .iter()
        .map(|conflict| conflict.kind)
        .collect();
    assert_eq!(kinds, [ConflictKind::Check]);
}

#[test]
fn a_clash_quotes_both_records_although_they_are_large_enough_for_pages() {
    let pair = with_records();
    for (machine, word) in [(&pair.ana, "river"), (&pair.ben, "stone")] {
        let senses = (0..30).map(|n| format!("<{word} n=\"{word}{n}\">{word} {word}{n}</{word}>"));
        let record = format!(
            "  <entry id=\"new\">{}</entry>\n</words>",
            String::from_iter(senses)
        );
        machine.replace(FILE, "</words>", &record);
        done(machine.commit());
        machine.replace(FILE, &format!(" {word}5<"), " five<");
    }
    pair.converge();
    let [conflict] = &pair.ana.conflicts()[..] else {
        panic!("{:?}", pair.ana.conflicts());
    };
    assert_eq!(conflict.kind, ConflictKind::Clash);
    for version in &conflict.versions {
        assert!(pair.ana.text(FILE).contains(version.text.as_ref().unwrap()));
    }
}

#[test]
fn the_log_counts_a_change_among_pages() {
    let pair = with_records();
    pair.ana
        .replace(FILE, "meaning number 200", "sense number 200");
    pair.ana.replace(
        FILE,
        "  <entry id=\"e9\">",
        &format!("{}  <entry id=\"e9\">", "<new/>".repeat(3)),
    );
    pair.converge();
    for machine in [&pair.ana, &pair.ben] {
        let counts = super::journal::log(machine)[0].counts;
        assert_eq!((counts.added, counts.changed, counts.deleted), (3, 1, 0));
    }
}
