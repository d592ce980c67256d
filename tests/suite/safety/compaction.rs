//! Compaction removes nothing that a newcomer would need.

use std::fs;

use super::machine::{
    Machine, Pair, append, assert_same, done, files_in, folder_files, push_bundle, put,
};

#[test]
fn another_site_may_compact_at_any_call_of_a_compaction() {
    for is_in_step in [true, false] {
        for at in 0.. {
            let pair = Pair::new(false);
            let Pair {
                ana, ben, stick, ..
            } = &pair;
            append(ana, "fourth");
            ben.write("photo.bin", b"\0\x01photo");
            done(ana.push(stick));
            done(ben.push(stick));
            if is_in_step {
                pair.converge();
            }
            let (other, shared) = (Machine::new(ben.root.clone(), 9), stick.clone());
            ana.disk.before_each(move |call, _, _| {
                if call == at {
                    done(other.gc(&shared));
                }
                Ok(())
            });
            ana.gc(stick).unwrap();
            if ana.disk.mend() <= at {
                break;
            }
            let newcomer = pair.newcomer("cy");
            assert!(
                newcomer.has("fourth") && newcomer.has("photo"),
                "at call {at}"
            );
        }
    }
}

#[test]
fn two_copies_of_a_folder_compact_apart_and_a_carrier_unites_them() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    append(ana, "fourth");
    pair.converge();
    let (mirror, before) = (pair.path("mirror"), files_in(stick));
    super::machine::copy_tree(stick, &mirror);
    ben.write("more.txt", "more");
    done(ben.commit());
    done(ana.gc(stick));
    done(ben.gc(&mirror));
    let theirs = files_in(&mirror);
    for name in before.keys().filter(|name| !theirs.contains_key(*name)) {
        drop(fs::remove_file(stick.join(name)));
    }
    theirs
        .iter()
        .for_each(|(name, bytes)| put(&stick.join(name), bytes));
    assert_same(&pair.newcomer("cy").files(), &ben.files());
}

#[test]
fn a_file_that_is_still_arriving_is_not_compacted_away() {
    let Pair {
        ana, ben, stick, ..
    } = &Pair::new(false);
    let bundle = push_bundle(ana, stick, "fourth");
    let bytes = fs::read(&bundle).unwrap();
    put(&bundle, &bytes[..bytes.len() - 1]);
    ben.gc(stick).unwrap();
    assert!(bundle.exists());
}

#[test]
fn a_cluttered_folder_compacts_itself() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    append(ben, "away");
    done(ben.commit());
    for number in 0..270 {
        ana.write("count.xml", format!("<count n=\"{number}\"/>"));
        done(ana.push(stick));
    }
    assert!(folder_files(stick).len() < 30);
    pair.converge();
    assert!(ana.has("away") && ben.has("269"));
}

/// Such a file has every record opened, and the hash of each number that it had is in a birth.
#[test]
fn regenerated_line_numbers_leave_a_folder_less_than_twice_as_large() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut words = |count: usize| -> String {
        let word = |_| (0..rng.usize(2..9)).map(|_| rng.lowercase()).collect();
        (0..count).map(word).collect::<Vec<String>>().join(" ")
    };
    let mut messages: Vec<_> = (0..300).map(|_| (words(3), words(3))).collect();
    let mut version = |number: usize| {
        messages.swap(number * 7, 299 - number * 11);
        messages[number * 13] = (words(3), words(3));
        let message = |(index, (source, translation)): (usize, &(String, String))| {
            let line = index * 9 + number * 4;
            format!(
                "<message>\n <location filename=\"a.cpp\" line=\"{line}\"/>\n <source>{source}</source>\n \
                 <translation>{translation}</translation>\n</message>\n"
            )
        };
        let all: String = messages.iter().enumerate().map(message).collect();
        format!("<TS>\n<context>\n{all}</context>\n</TS>\n")
    };
    let [aged, fresh] = [(); 2].map(|()| {
        let mut pair = Pair::new(false);
        // The summaries of tiny pages would outweigh the facts.
        pair.ana.host.page_bytes = xylem::pages::PAGE_BYTES;
        pair
    });
    for number in 0..5 {
        aged.ana.write("de.ts", version(number));
        done(aged.ana.push(&aged.stick));
    }
    fresh.ana.write("de.ts", aged.ana.text("de.ts"));
    done(fresh.ana.push(&fresh.stick));
    let [aged, fresh] = [aged, fresh].map(|pair| {
        done(pair.ana.gc(&pair.stick));
        files_in(&pair.stick).values().map(Vec::len).sum::<usize>()
    });
    assert!(aged < 2 * fresh, "{aged} bytes against {fresh}");
}
