//! Text files whose records are blocks of lines. Each case runs with either site's id the greater.

use super::people::{Person, seeds};

fn merged(base: &str, [ours, theirs]: [&str; 2]) -> (String, Vec<String>) {
    after_saves(base, &[ours], theirs)
}

/// The text that two sites end with, and the versions that are set aside.
fn after_saves(base: &str, ours: &[&str], theirs: &str) -> (String, Vec<String>) {
    let [one, other] = [[1, 2], [2, 1]].map(|ids| {
        let mut rng = fastrand::Rng::with_seed(0);
        let [mut ana, mut ben] = ids.map(Person::new);
        ana.save(base.as_bytes());
        ben.pull(&ana, false, &mut rng);
        ours.iter().for_each(|text| ana.save(text.as_bytes()));
        ben.save(theirs.as_bytes());
        for _ in 0..2 {
            ana.pull(&ben, false, &mut rng);
            ben.pull(&ana, false, &mut rng);
        }
        assert_eq!(ana.shows(), ben.shows());
        let versions = ana.shows().1.into_iter();
        let versions = versions.flat_map(|listed| listed.conflict.versions);
        let hidden = versions.filter(|it| !it.shown).filter_map(|it| it.text);
        (ana.text(), hidden.collect::<Vec<_>>())
    });
    assert_eq!(one, other);
    one
}

fn lexicon(records: &[&str]) -> String {
    let record = |text: &&str| {
        let (word, note) = text.split_once('+').unwrap_or((text, ""));
        let note = note.replace("note", "\\nt also home\n");
        format!("\\lx {word}\n\\ps n\n\\dt 01/Jan/2020\n{note}")
    };
    let records: Vec<String> = records.iter().map(record).collect();
    format!("\\_sh v3.0\n\n{}", records.join("\n"))
}

fn catalogue(messages: &[(usize, &str, &str)]) -> String {
    let message = |(line, source, target): &(usize, &str, &str)| {
        format!("#: main.c:{line}\nmsgid \"{source}\"\nmsgstr \"{target}\"\n\n")
    };
    messages.iter().map(message).collect()
}

#[test]
fn a_line_added_to_a_record_stays_with_it() {
    let base = lexicon(&["पानी", "घर", "आग", "पेड़", "नदी"]);
    let noted = lexicon(&["पानी", "घर+note", "आग", "पेड़", "नदी"]);
    let orders: [&[&str]; 3] = [
        &["पानी", "घर", "गाँव", "आग", "पेड़", "नदी"],
        &["पानी", "आग", "पेड़", "घर", "नदी"],
        &["नदी", "पेड़", "घर", "पानी", "आग"],
    ];
    for order in orders {
        let theirs = lexicon(order);
        let both = theirs.replace(
            "घर\n\\ps n\n\\dt 01/Jan/2020\n",
            "घर\n\\ps n\n\\dt 01/Jan/2020\n\\nt also home\n",
        );
        assert_eq!(merged(&base, [&noted, &theirs]), (both, Vec::new()));
    }
}

#[test]
fn a_line_added_to_a_record_that_is_deleted_or_replaced_is_listed() {
    let base = lexicon(&["पानी", "घर", "आग"]);
    let noted = lexicon(&["पानी", "घर+note", "आग"]);
    for theirs in [lexicon(&["पानी", "आग"]), lexicon(&["पानी", "गाँव", "आग"])]
    {
        let (text, listed) = merged(&base, [&noted, &theirs]);
        assert_eq!(text, theirs);
        assert!(listed[0].contains("also home"), "{listed:?}");
    }
}

#[test]
fn a_line_added_to_a_list_outlives_the_line_before_it() {
    let plan = |items: &str| format!("Monday\n- rice\n{items}\nFriday\n- rest\n");
    assert_eq!(
        merged(&plan("- tea\n"), [&plan(""), &plan("- tea\n- salt\n")]),
        (plan("- salt\n"), Vec::new())
    );
}

#[test]
fn a_comment_above_a_record_goes_with_it() {
    let [open, save, close, quit] = [
        (1, "Open", ""),
        (2, "Save", ""),
        (3, "Close", ""),
        (4, "Quit", ""),
    ];
    let commented = |text: &str| text.replace("#: main.c:2", "# check\n#: main.c:2");
    let base = catalogue(&[open, save, close, quit]);
    let moved = catalogue(&[open, close, quit, save]);
    assert_eq!(
        merged(&base, [&moved, &commented(&base)]),
        (commented(&moved), Vec::new())
    );
}

#[test]
fn a_translation_stays_with_its_message_or_is_listed() {
    let [open, quit] = [(1, "Open", ""), (9, "Quit", "")];
    let base = catalogue(&[open, (2, "Close", ""), quit]);
    let translated = catalogue(&[open, (2, "Close", "إغلاق"), quit]);
    let grown = |target| {
        catalogue(&[
            open,
            (3, "Close", target),
            (5, "Print", ""),
            (11, "Quit", ""),
        ])
    };
    assert_eq!(
        merged(&base, [&translated, &grown("")]),
        (grown("إغلاق"), Vec::new())
    );
    let replaced = catalogue(&[open, (2, "Delete all", ""), quit]);
    let (text, listed) = merged(&base, [&translated, &replaced]);
    assert_eq!(text, replaced);
    assert!(listed[0].contains("إغلاق"), "{listed:?}");
}

#[test]
fn records_that_two_people_append_both_show() {
    let list = |names: &[&str]| {
        let record = |name: &&str| serde_json::json!({"name": name, "on": true, "size": 1});
        serde_json::to_string_pretty(&names.iter().map(record).collect::<Vec<_>>()).unwrap()
    };
    for file in [lexicon, list] {
        let base = file(&["ana", "ben"]);
        let [ours, theirs] = ["cyra", "dilan"].map(|name| file(&["ana", "ben", name]));
        let [mut ana, mut ben] = [1, 2].map(Person::new);
        let mut rng = fastrand::Rng::with_seed(0);
        ana.save(base.as_bytes());
        ben.pull(&ana, false, &mut rng);
        ana.save(ours.as_bytes());
        ben.save(theirs.as_bytes());
        ana.pull(&ben, false, &mut rng);
        let both = [
            ["ana", "ben", "cyra", "dilan"],
            ["ana", "ben", "dilan", "cyra"],
        ];
        assert!(
            both.iter().any(|names| file(names) == ana.text()),
            "{}",
            ana.text()
        );
        assert_eq!(ana.shows().1, []);
    }
}

#[test]
fn a_line_that_is_moved_out_of_a_list_leaves_the_next_behind() {
    let plan = |monday: &str, friday: &str| {
        format!("Monday\n- rice\n{monday}\nFriday\n- rest a little\n- read some letters\n{friday}")
    };
    let call = "- call Ana\n";
    let added = plan("- call Ana\n- salt\n", "");
    assert_eq!(
        merged(&plan(call, ""), [&plan("", call), &added]),
        (plan("- salt\n", call), Vec::new())
    );
}

#[test]
fn a_line_added_to_a_record_as_it_is_moved_is_listed_if_that_is_deleted() {
    let base = lexicon(&["पानी", "घर", "आग", "पेड़", "नदी"]);
    let moved = lexicon(&["पानी", "आग", "पेड़", "घर+note", "नदी"]);
    let deleted = lexicon(&["पानी", "आग", "पेड़", "नदी"]);
    let (text, listed) = merged(&base, [&moved, &deleted]);
    assert_eq!(text, deleted);
    assert!(listed[0].contains("also home"), "{listed:?}");
}

#[test]
fn a_line_that_is_added_and_then_reworded_still_belongs_to_its_record() {
    let base = lexicon(&["पानी", "घर", "आग", "पेड़", "नदी"]);
    let reworded = |records: &[&str]| lexicon(records).replace("\\nt also home", "\\so my aunt");
    let cases: [(&[&str], usize); 3] = [
        (&["पानी", "आग", "पेड़", "घर+note", "नदी"], 0),
        (&["पानी", "घर+note", "गाँव", "आग", "पेड़", "नदी"], 0),
        (&["पानी", "आग", "पेड़", "नदी"], 1),
    ];
    for (records, listed) in cases {
        let ours = ["पानी", "घर+note", "आग", "पेड़", "नदी"];
        let theirs = lexicon(records).replace("\\nt also home\n", "");
        let merge = after_saves(&base, &[&lexicon(&ours), &reworded(&ours)], &theirs);
        assert_eq!((merge.0, merge.1.len()), (reworded(records), listed));
    }
}

#[test]
fn words_typed_on_both_sides_of_a_line_break_stay_with_their_lines() {
    let base = "buy milk\nsell tea\nmend the nets\nrest\n";
    let typed = "buy milk today\nalso sell tea\nmend the nets\nrest\n";
    let moved = "sell tea\nmend the nets\nbuy milk\nrest\n";
    let both = "also sell tea\nmend the nets\nbuy milk today\nrest\n";
    assert_eq!(merged(base, [typed, moved]), (both.to_owned(), Vec::new()));
}

/// Edits a word, a line or a block of a text, and now and then several at once.
fn edited(text: &str, rng: &mut fastrand::Rng) -> String {
    let separator = [" ", "\n", "\n", "\n\n", "\n\n"][rng.usize(..5)];
    let mut parts: Vec<String> = text.split(separator).map(str::to_owned).collect();
    let at = rng.usize(..parts.len());
    let word: String = (0..6).map(|_| rng.lowercase()).collect();
    match rng.u8(..9) {
        0 if parts.len() > 2 => drop(parts.remove(at)),
        1 => parts[at] = word,
        2 => parts[at] += &format!("\n{}{word} too", ["", "  "][rng.usize(..2)]),
        3 => parts[at].insert_str(0, &format!("# {word}\n")),
        4 if separator == "\n\n" => parts.sort(),
        5 | 6 => {
            let part = parts.remove(at);
            parts.insert(rng.usize(..=parts.len()), part);
        }
        7 => parts.insert(at, format!("\\lx {word}\n\\ps n\n}}")),
        _ => parts.insert(at, word),
    }
    let text = parts.join(separator);
    if rng.bool() { edited(&text, rng) } else { text }
}

#[test]
fn any_text_is_recorded_as_saved_and_the_sites_converge() {
    let play = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut people = [0; 3].map(|_| Person::new(rng.u64(1..1 << 56)));
        people[0].save(lexicon(&["पानी", "घर", "आग", "पेड़", "नदी"]).as_bytes());
        for step in 0..30 {
            let (index, other) = (step % 3, people[(step + 2) % 3].clone());
            if !(3..21).contains(&step) || rng.u8(..3) == 0 {
                people[index].pull(&other, rng.bool(), &mut rng);
            } else {
                let text = edited(&people[index].text(), &mut rng);
                people[index].save(text.as_bytes());
            }
        }
        assert!(people.iter().all(|it| it.shows() == people[0].shows()));
    };
    let failed = seeds(30).filter(|&seed| std::panic::catch_unwind(|| play(seed)).is_err());
    let failed: Vec<u64> = failed.collect();
    assert!(failed.is_empty(), "failed with XYLEM_SEED in {failed:?}");
}
