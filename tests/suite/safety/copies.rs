//! Working copies that are copied, restored, ruined, or rolled back with their whole disk.

use std::fs;

use xylem::store::StoreError;
use xylem::workspace::{Creation, Error, Guards, Note};

use super::faulty::Fault;
use super::machine::{Machine, Pair, append, assert_same, converge, copy_tree, done};

#[track_caller]
fn assert_once(machine: &Machine, words: &[&str]) {
    let text = machine.text("list.xml");
    for word in words {
        assert_eq!(
            text.matches(&format!(">{word}<")).count(),
            1,
            "{word} in {text}"
        );
    }
    assert_eq!(machine.conflicts(), []);
}

#[test]
fn a_copy_with_unsent_work_is_a_site_of_its_own() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    append(ana, "unsent");
    done(ana.commit());
    let copy = Machine::new(pair.path("copy"), 3);
    copy_tree(&ana.root, &copy.root);
    append(ana, "original");
    append(&copy, "copied");
    converge(&[ana, &copy, ben], stick);
    assert_once(ben, &["unsent", "original", "copied"]);
}

#[test]
fn a_backup_of_all_or_of_the_store_alone_can_be_restored() {
    for part in ["", ".xylem", ".xylem/store.db"] {
        let pair = Pair::new(false);
        let Pair {
            ana, ben, stick, ..
        } = &pair;
        copy_tree(&ana.root, &pair.path("backup"));
        append(ana, "sent");
        done(ana.push(stick));
        match (pair.path("backup").join(part), ana.root.join(part)) {
            (from, to) if from.is_dir() => copy_tree(&from, &to),
            (from, to) => drop(fs::copy(from, to).unwrap()),
        }
        ana.replace("list.xml", "first words here", "later");
        pair.converge();
        assert_once(ben, &["sent", "later"]);
    }
}

#[test]
fn a_ruined_hidden_directory_is_named_and_costs_no_work() {
    let pair = Pair::new(true);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    append(ben, "unsent");
    done(ben.commit());
    append(ana, "meanwhile");
    done(ana.push(stick));
    ben.write(".xylem/store.db", "not a database ".repeat(99));
    assert!(matches!(
        ben.sync(stick),
        Err(Error::Store(StoreError::Ruined(_)))
    ));
    fs::remove_dir_all(ben.root.join(".xylem")).unwrap();
    done(ben.join(stick));
    pair.converge();
    assert_once(ana, &["unsent", "meanwhile", "first words here"]);
}

const SHORT: &str = "x";
const LONG: &str = "a-much-longer-word-that-takes-many-more-ids-than-the-other-branch-of-the-fork";

/// Ana's disk goes back to before `lost`, which she had sent, and she then records `later`.
fn fork(has_unsent: bool, compacts: bool, [lost, later]: [&str; 2]) -> Pair {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    append(ana, "before");
    done(if has_unsent {
        ana.commit()
    } else {
        ana.push(stick)
    });
    let image = ana.image(pair.path("image"));
    append(ana, lost);
    done(ana.push(stick));
    if compacts {
        done(ana.gc(stick));
    }
    done(ben.pull(stick));
    ana.roll_back(&image);
    append(ana, later);
    done(ana.commit());
    pair
}

fn every_fork(test: impl Fn(Pair, [&str; 2])) {
    for words in [[SHORT, LONG], [LONG, SHORT], [SHORT, "y"]] {
        for bits in 0..4 {
            println!("{words:?}, {bits}");
            test(fork(bits & 1 > 0, bits & 2 > 0, words), words);
        }
    }
}

#[test]
fn a_rolled_back_disk_has_its_unsent_work_renumbered() {
    every_fork(|pair, [lost, later]| {
        let Pair {
            ana, ben, stick, ..
        } = &pair;
        ben.replace("list.xml", &format!("id=\"{lost}\""), "id=\"seen\"");
        done(ben.push(stick));
        assert_eq!(done(ana.sync(stick)).notes, [Note::ForkMended]);
        converge(&[ana, ben, &pair.newcomer("cy")], stick);
        assert_once(ben, &["before", lost, later]);
        assert!(ana.has("seen"));
    });
}

#[test]
fn a_fork_is_mended_after_a_crash_has_changed_the_id() {
    every_fork(|pair, [lost, later]| {
        let Pair { ana, ben, .. } = &pair;
        ana.remove(".xylem/stamp");
        ana.replace("list.xml", &format!("id=\"{later}\""), "id=\"again\"");
        pair.converge();
        assert_once(ben, &["before", lost, later]);
        assert!(ben.has("again"));
    });
}

#[test]
fn mending_a_fork_survives_a_kill_at_every_call() {
    for at in 0.. {
        let pair = fork(true, false, [LONG, SHORT]);
        pair.ana.disk.fail(Fault::ForGood, at);
        drop(pair.ana.sync(&pair.stick));
        let calls = pair.ana.disk.mend();
        pair.ana.disk.cut_power(|| true);
        pair.converge();
        assert_once(&pair.ben, &["before", LONG, SHORT]);
        if calls <= at {
            break;
        }
    }
}

#[test]
fn a_third_site_refuses_the_other_branch_of_a_fork() {
    every_fork(|pair, [lost, later]| {
        let Pair {
            ana, ben, stick, ..
        } = &pair;
        let (spare, before) = (pair.path("spare"), ben.files());
        done(ana.push(&spare));
        let report = ben.pull(&spare).unwrap();
        assert!(report.refused[0].reason.contains("ana"), "{report:?}");
        assert_same(&ben.files(), &before);

        assert_eq!(done(ana.sync(stick)).notes, [Note::ForkMended]);
        pair.converge();
        assert_once(ben, &["before", lost, later]);
        // The branch that she left is still on the spare stick, until that is made anew.
        assert!(ana.sync(&spare).unwrap().is_partial());
        fs::remove_dir_all(&spare).unwrap();
        done(ben.run(|it| it.push(Some(&spare), &Guards::default(), Creation::Always)));
        converge(&[ana, ben], &spare);
        assert_once(ana, &["before", lost, later]);
    });
}
