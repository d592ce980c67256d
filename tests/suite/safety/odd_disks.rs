//! Disks that refuse, forget or confuse: each case is named, overwrites nothing and sends no delete.

use std::fs;
use std::io::ErrorKind;

use xylem::workspace::{Hold, Report};

use super::faulty::Op;
use super::machine::{LIST, Pair, append, assert_same, done, files_in, push_bundle};

fn held(report: &Report) -> Vec<&str> {
    report.held.keys().map(String::as_str).collect()
}

/// Ben's `list.xml` is out of reach from `spoil` to `restore`, while Ana edits it.
fn sit_out(spoil: impl Fn(&Pair), restore: impl Fn(&Pair)) -> Hold {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    append(ana, "fourth");
    done(ana.push(stick));
    spoil(&pair);
    let before = ben.files();
    let mut report = ben.sync(stick).unwrap();
    assert_eq!(
        (held(&report), report.recorded.len()),
        (vec!["list.xml"], 0)
    );
    assert_same(&ben.files(), &before);
    assert_eq!(done(ana.pull(stick)).written, []);
    restore(&pair);
    pair.converge();
    assert!(ben.text("list.xml").contains("fourth"));
    report.held.remove("list.xml").unwrap()
}

#[test]
fn an_unreadable_file_is_neither_deleted_nor_edited() {
    let spoil = |Pair { ben, .. }: &Pair| {
        ben.replace("list.xml", "first", "locked");
        let is_locked = |op, path: &std::path::Path| op == Op::Open && path.ends_with("list.xml");
        ben.disk.refuse(ErrorKind::PermissionDenied, is_locked);
    };
    let hold = sit_out(spoil, |pair| _ = pair.ben.disk.mend());
    assert!(matches!(hold, Hold::Unreadable(_)));
}

#[test]
fn a_file_that_is_held_open_waits_and_then_arrives() {
    let is_held = |op, path: &std::path::Path| op == Op::Rename && path.ends_with("list.xml");
    let spoil = |pair: &Pair| pair.ben.disk.refuse(ErrorKind::ResourceBusy, is_held);
    assert_eq!(sit_out(spoil, |pair| _ = pair.ben.disk.mend()), Hold::InUse);
}

#[test]
fn an_evicted_file_is_neither_deleted_nor_edited() {
    let in_place = sit_out(
        |Pair { ben, .. }| _ = ben.disk.state().evicted.insert(ben.root.join("list.xml")),
        |pair| pair.ben.disk.state().evicted.clear(),
    );
    let as_a_stub = sit_out(
        |pair| pair.ben.rename("list.xml", ".list.xml.icloud"),
        |pair| pair.ben.rename(".list.xml.icloud", "list.xml"),
    );
    assert_eq!([in_place, as_a_stub], [Hold::Evicted, Hold::Evicted]);
}

#[test]
fn a_half_written_file_is_neither_recorded_nor_overwritten() {
    let restore = |pair: &Pair| pair.ben.write("list.xml", LIST);
    for part in [&LIST[..0], &LIST[..LIST.len() / 2], "\0\0\0\0"] {
        let hold = sit_out(|pair| pair.ben.write("list.xml", part), restore);
        assert!(matches!(
            hold,
            Hold::Emptied | Hold::Malformed { .. } | Hold::NoLongerXml
        ));
    }
}

#[test]
fn a_file_that_grows_while_it_is_read_waits_for_the_next_command() {
    let Pair { ben, .. } = &Pair::new(false);
    ben.write("notes.txt", "the first half");
    ben.disk.before_each(
        |_, op, path| match op == Op::Read && path.ends_with("notes.txt") {
            true => fs::write(path, "the first half and the second"),
            false => Ok(()),
        },
    );
    assert_eq!(ben.commit().unwrap().held["notes.txt"], Hold::Changing);
}

#[test]
fn an_unreadable_directory_or_new_name_deletes_nothing() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    ana.write("private/a.txt", "words");
    pair.converge();
    ben.rename("notes.txt", "locked.txt");
    ben.disk.refuse(ErrorKind::PermissionDenied, |op, path| {
        matches!(op, Op::List | Op::Open)
            && (path.ends_with("private") || path.ends_with("locked.txt"))
    });
    assert_eq!(
        held(&ben.sync(stick).unwrap()),
        ["locked.txt", "notes.txt", "private"]
    );
    assert_eq!(done(ana.pull(stick)).written, []);
}

#[test]
fn a_disk_that_ignores_case_reports_a_clash() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    ben.disk.state().ignores_case_in = Some(ben.root.clone());
    ana.write("docs/a.txt", "lower");
    pair.converge();
    ana.write("NOTES.txt", "other words");
    ana.write("Docs/a.txt", "upper");
    if ana.files().len() < 5 {
        return; // This machine's own disk ignores case, so Ana cannot make the clash.
    }
    assert!(!done(ana.push(stick)).notes.is_empty());
    let before = ben.files();
    for _ in 0..2 {
        assert_eq!(held(&ben.sync(stick).unwrap()), ["Docs/a.txt", "NOTES.txt"]);
        assert_same(&ben.files(), &before);
        assert_eq!(done(ana.pull(stick)).written, []);
    }
    ana.remove("notes.txt");
    fs::remove_dir_all(ana.root.join("docs")).unwrap();
    pair.converge();
    assert_eq!(ben.text("NOTES.txt"), "other words");
}

#[test]
fn a_change_of_case_crosses_such_a_disk_even_when_killed() {
    for at in 0.. {
        let pair = Pair::new(false);
        let Pair {
            ana, ben, stick, ..
        } = &pair;
        ben.disk.state().ignores_case_in = Some(ben.root.clone());
        ana.rename("notes.txt", "Notes.txt");
        done(ana.push(stick));
        ben.disk.fail(super::faulty::Fault::ForGood, at);
        drop(ben.pull(stick));
        let calls = ben.disk.mend();
        assert_eq!(done(ben.pull(stick)).recorded, [], "killed at {at}");
        assert_same(&ben.files(), &ana.files());
        if calls <= at {
            ben.rename("list.xml", "LIST.xml");
            pair.converge();
            return assert_eq!(ana.text("LIST.xml"), LIST);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_name_that_the_disk_refuses_is_reported() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    ben.disk.refuse(ErrorKind::InvalidFilename, |_, path| {
        path.to_str().unwrap().contains('?')
    });
    ana.write("what?.txt", "a question");
    ana.write("why?/a.txt", "another");
    append(ana, "fourth");
    done(ana.push(stick));
    for _ in 0..2 {
        let report = ben.sync(stick).unwrap();
        assert_eq!(held(&report), ["what?.txt", "why?/a.txt"]);
        assert!(
            report
                .held
                .values()
                .all(|hold| matches!(hold, Hold::UnfitName(_)))
        );
        assert_eq!(done(ana.pull(stick)).written, []);
    }
    assert!(ben.has("fourth"));
    ana.rename("what?.txt", "what.txt");
    ana.rename("why?", "why");
    pair.converge();
}

#[test]
fn a_read_only_or_full_folder_is_still_read() {
    for kind in [ErrorKind::ReadOnlyFilesystem, ErrorKind::StorageFull] {
        let pair = Pair::new(false);
        let Pair {
            ana, ben, stick, ..
        } = &pair;
        append(ana, "fourth");
        done(ana.push(stick));
        ben.write("mine.txt", "waiting to go");
        let (inside, before) = (stick.clone(), files_in(stick));
        ben.disk.refuse(kind, move |op, path| {
            let is_refused = if kind == ErrorKind::StorageFull {
                op == Op::Write
            } else {
                op.changes()
            };
            is_refused && path.starts_with(&inside)
        });
        let error = ben.sync(stick).unwrap_err().to_string();
        assert!(error.contains("stick") && ben.has("fourth"), "{error}");
        assert!(ben.gc(stick).is_err());
        assert_same(&files_in(stick), &before);
        ben.disk.mend();
        pair.converge();
        assert!(ana.has("waiting to go"));
    }
}

#[test]
fn a_file_that_rots_unseen_is_taken_once_it_is_written_again() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    let bundle = push_bundle(ana, stick, "fourth");
    let mut opened = 0;
    ben.disk.before_each(move |_, op, path| {
        opened += usize::from(op == Op::Open && path == bundle);
        if op == Op::Open && path == bundle && opened == 2 {
            let mut bytes = fs::read(path)?;
            *bytes.last_mut().unwrap() ^= 1;
            fs::write(path, bytes)?;
        }
        Ok(())
    });
    assert_eq!(ben.pull(stick).unwrap().refused.len(), 1);
    ben.disk.mend();
    pair.converge();
    assert!(ben.has("fourth"));
}

#[test]
fn a_file_past_a_limit_is_refused_by_name_and_unread() {
    let Pair { ben, .. } = &Pair::new(false);
    for (name, start, size) in [
        ("huge.bin", "\0".into(), 2 << 30),
        ("huge.xml", LIST.repeat(99), 512 << 20),
    ] {
        ben.write(name, start);
        let file = fs::File::options().write(true).open(ben.root.join(name));
        file.unwrap().set_len(size + 1).unwrap();
    }
    ben.write("deep.xml", "<a>".repeat(10_001) + &"</a>".repeat(10_001));
    let mut reads = 0;
    ben.disk.before_each(move |_, op, path| {
        reads += usize::from(op == Op::Read && path.file_stem().unwrap() == "huge");
        assert!(reads <= 1, "more than the head of a huge file was read");
        Ok(())
    });
    let report = ben.commit().unwrap();
    assert_eq!(held(&report), ["deep.xml", "huge.bin", "huge.xml"]);
    assert!(
        report
            .held
            .values()
            .all(|hold| matches!(hold, Hold::PastLimit(_)))
    );
}

#[test]
fn empty_directories_give_way_to_a_file() {
    let pair = Pair::new(false);
    fs::create_dir_all(pair.ben.root.join("name/left/over")).unwrap();
    pair.ana.write("name", "a file");
    pair.converge();
    assert_eq!(pair.ben.text("name"), "a file");
}
