//! The journal's bounds, and documents that are large enough to be stored in parts.

use xylem::store::JournalBounds;
use xylem::workspace::{Error, Guards, LogEntry, StaleSave};

use super::machine::{LIST, Machine, Pair, done, files_in};

pub fn log(machine: &Machine) -> Vec<LogEntry> {
    machine
        .open()
        .unwrap()
        .log(usize::MAX, None)
        .unwrap()
        .entries
}

fn picture(number: u8) -> Vec<u8> {
    [vec![0], vec![number; 400_000]].concat()
}

#[test]
fn the_oldest_changes_go_when_the_journal_is_full() {
    let mut pair = Pair::new(false);
    pair.ben.host.journal = JournalBounds {
        megabytes: 1,
        ..JournalBounds::default()
    };
    let ben = &pair.ben;
    for number in 0..6 {
        ben.write("p.bin", picture(number));
        done(ben.commit());
    }
    done(ben.gc(&pair.stick));
    let log = log(ben);
    let kept: Vec<bool> = log.iter().map(|entry| entry.in_journal).collect();
    assert_eq!(kept, [true, true, false, false, false, false]);
    assert_eq!(files_in(&ben.root.join(".xylem/blobs")).len(), 3);
    let restore =
        |entry: &LogEntry| ben.run(|it| it.restore(&|path| path == "p.bin", Some(&entry.id)));
    assert!(matches!(restore(&log[2]), Err(Error::NotInJournal(_))));
    done(restore(&log[1]));
    assert_eq!(ben.files()["p.bin"], picture(3));
}

#[test]
fn each_of_many_saves_to_a_large_file_that_arrive_at_once_can_be_taken_back() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    let rows: String = (0..12_000)
        .map(|n| format!("<row id='{n}'>the text of row{n}</row>\n"))
        .collect();
    ana.write("rows.xml", format!("<rows>\n{rows}</rows>"));
    pair.converge();
    let mut versions = vec![ana.text("rows.xml")];
    for row in [7, 11_000, 6000] {
        ana.replace(
            "rows.xml",
            &format!("of row{row}<"),
            &format!("of line{row}<"),
        );
        done(ana.push(stick));
        versions.push(ana.text("rows.xml"));
    }
    done(ben.sync(stick));
    done(ben.gc(stick));
    let log = log(ben);
    done(ben.run(|it| it.undo_save(&log[1].id)));
    assert!(ben.text("rows.xml") == versions[3].replace("line11000", "row11000"));
    for (entry, before) in log.iter().zip(versions[..3].iter().rev()) {
        assert_eq!(entry.counts.changed, 1);
        done(ben.run(|it| it.restore(&|_| true, Some(&entry.id))));
        assert!(ben.text("rows.xml") == *before);
    }
    pair.converge();
}

#[test]
fn with_nobody_to_ask_a_repeated_revert_stands_unless_it_has_new_edits() {
    let pair = Pair::new(false);
    let Pair { ana, ben, .. } = &pair;
    ana.replace("list.xml", "first", "wrong");
    pair.converge();
    let guards = Guards {
        stale: StaleSave::MergeUnlessRepeated,
        ..Guards::default()
    };
    let (once, twice) = (
        LIST.replace("second", "2nd"),
        LIST.replace("second", "2nd").replace("third", "3rd"),
    );
    for (buffer, stands) in [(&once, false), (&twice, false), (&twice, true)] {
        ben.write("list.xml", buffer);
        done(ben.run(|it| it.commit(&guards, "")));
        assert_eq!(
            (ben.text("list.xml") == *buffer, ben.conflicts().is_empty()),
            (stands, stands)
        );
    }
}
