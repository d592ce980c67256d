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
