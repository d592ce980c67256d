//! A write that the disk gives up late, or a folder that fails, is told and never passes as done.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use xylem::workspace::{Creation, Guards};

use super::faulty::Op;
use super::machine::{Pair, append, done, folder_files};

#[test]
fn a_save_that_cannot_be_flushed_is_not_sent() {
    let Pair { ana, stick, .. } = &Pair::new(false);
    let before = folder_files(stick);
    append(ana, "fourth");
    ana.disk.refuse(ErrorKind::Other, |op, path| {
        op == Op::Flush && path.ends_with("list.xml")
    });
    let error = ana.push(stick).unwrap_err().to_string();
    assert!(
        error.contains("flush") && error.contains("list.xml"),
        "{error}"
    );
    assert_eq!(folder_files(stick), before);
}

#[test]
fn a_locked_save_keeps_no_other_from_being_flushed() {
    let Pair { ana, .. } = &Pair::new(false);
    append(ana, "fourth");
    ana.write("notes.txt", "some other notes, all there\n");
    ana.disk.refuse(ErrorKind::ResourceBusy, |op, path| {
        op == Op::Flush && path.ends_with("list.xml")
    });
    assert_eq!(done(ana.commit()).recorded.len(), 2);
    ana.write("new.txt", "written in place of the cache");
    ana.disk.before_each(
        |_, op, path| match (op, path.file_name().unwrap().to_str()) {
            (Op::Flush, Some("list.xml")) => Err(ErrorKind::ResourceBusy.into()),
            (Op::Flush, Some("new.txt")) => Err(ErrorKind::Other.into()),
            _ => Ok(()),
        },
    );
    append(ana, "fifth");
    assert!(ana.commit().is_err(), "new.txt was never tried");
}

#[test]
fn a_file_that_fails_as_it_is_closed_is_not_sent() {
    for (name, content) in [("new.txt", "a bundle"), ("new.bin", "\0a blob")] {
        let pair = Pair::new(false);
        let Pair { ana, stick, .. } = &pair;
        let (before, inside) = (folder_files(stick), stick.clone());
        ana.write(name, content);
        ana.disk.refuse(ErrorKind::QuotaExceeded, move |op, path| {
            op == Op::Close && path.starts_with(&inside)
        });
        assert!(ana.push(stick).is_err());
        assert_eq!(folder_files(stick), before);
        ana.disk.mend();
        pair.converge();
    }
}

#[test]
fn every_renamed_file_is_flushed_under_its_new_name() {
    let pair = Pair::new(false);
    let Pair { ana, ben, .. } = &pair;
    append(ana, "fourth");
    ana.write("leaf.bin", "\0a blob");
    for machine in [ana, ben] {
        let unflushed = Arc::new(Mutex::new(Vec::new()));
        let seen = Arc::clone(&unflushed);
        machine.disk.before_each(move |_, op, path| {
            let mut unflushed = seen.lock().unwrap();
            match op {
                Op::Rename => unflushed.push(path.to_owned()),
                Op::Flush => unflushed.retain(|other| other != path),
                _ => {}
            }
            Ok(())
        });
        machine.disk.state().placed.clear();
        done(machine.sync(&pair.path("another stick")));
        assert!(machine.disk.state().placed.len() >= 3);
        assert_eq!(*unflushed.lock().unwrap(), Vec::<PathBuf>::new());
    }
}

#[test]
fn a_folder_that_cannot_be_listed_stops_no_other() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    let bad = pair.path("bad");
    done(ana.push(&bad));
    append(ana, "fourth");
    ben.write("ben.txt", "from Ben");
    done(ben.push(stick));
    ana.disk.refuse(ErrorKind::Other, |op, path| {
        op == Op::List && path.ends_with("bad")
    });
    let synced = ana.run(|it| it.pull(None, &Guards::default(), Some(Creation::IfNew)));
    let tidied = ana.run(|it| it.gc(None, false));
    for report in [synced, tidied] {
        let refused = report.unwrap().refused;
        assert_eq!(Vec::from_iter(refused.iter().map(|it| &it.path)), [&bad]);
    }
    assert!(ana.sync(&bad).is_err());
    done(ben.pull(stick));
    assert!(ana.has("from Ben") && ben.has("fourth"));
}
