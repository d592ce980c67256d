//! Old or new: each command is failed at every one of its calls, and then run again.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xylem::disk::Access;
use xylem::workspace::{EntryKind, Error, Report, Result, Workspace};

use super::faulty::{Fault, Op};
use super::journal::log;
use super::machine::{
    Files, LIST, Machine, Pair, append, assert_same, converge, copy_tree, done, folder_files, put,
    scratch, walk,
};

type Command = fn(&Machine, &Path) -> Result<Report>;

/// Ben is about to run a command. Everything can be put back as it is now.
struct Scene {
    pair: Pair,
    saved: TempDir,
}

/// Says which round it was, if that one fails.
struct Round(String);

impl Drop for Round {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the round with {}", self.0);
        }
    }
}

/// Ana has pushed one change of every kind, and some of them meet Ben's.
fn arrivals(is_encrypted: bool) -> Pair {
    let pair = Pair::new(is_encrypted);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    ana.write("old/deep/gone.txt", "soon to go\n");
    ana.write("name.xml", "<name>to be renamed</name>");
    ana.write("turns", "a file that becomes a directory\n");
    ana.write("back/in/side.txt", "a directory that becomes a file\n");
    ana.write("photo.bin", b"\0\x01first");
    ana.write("doomed.xml", "<d><e>kept by an edit</e></d>");
    pair.converge();
    for dir in ["old", "back"] {
        fs::remove_dir_all(ana.root.join(dir)).unwrap();
    }
    ana.remove("turns");
    ana.remove("doomed.xml");
    ana.write("turns/inside.xml", "<inside>\n  <a/>\n</inside>");
    ana.write("back", "plain again");
    ana.rename("name.xml", "renamed.xml");
    ana.write("photo.bin", b"\0\x01second");
    ana.replace("list.xml", "n=\"1\"", "n=\"ana\"");
    ana.replace(
        "list.xml",
        "  <item id=\"b\" n=\"2\">second words here</item>\n",
        "",
    );
    ana.replace("notes.txt", "notes", "notes and more");
    done(ana.push(stick));
    ben.replace("list.xml", "n=\"1\"", "n=\"ben\"");
    ben.replace("list.xml", "second", "rescued");
    ben.replace("doomed.xml", "an edit", "this edit");
    pair
}

/// Ben has made one change of every kind.
fn departures() -> Pair {
    let pair = Pair::new(false);
    pair.ben.write("gone.txt", "soon to go\n");
    pair.converge();
    append(&pair.ben, "fourth");
    pair.ben.remove("gone.txt");
    pair.ben.rename("notes.txt", "renamed.txt");
    pair.ben.write("new/photo.bin", b"\0\x01photo");
    pair
}

impl Scene {
    fn new(pair: Pair) -> Scene {
        let saved = scratch();
        copy_tree(pair.dir.path(), saved.path());
        Scene { pair, saved }
    }

    fn reset(&self) -> (&Machine, &PathBuf) {
        copy_tree(self.saved.path(), self.pair.dir.path());
        self.pair.ben.disk.settle();
        self.pair.ben.disk.mend();
        (&self.pair.ben, &self.pair.stick)
    }

    /// The files before and after an undisturbed run, and its calls.
    fn rehearse(&self, command: Command) -> ([Files; 2], Vec<Op>) {
        let (ben, stick) = self.reset();
        let (old, (made, calls)) = (ben.files(), std::sync::mpsc::channel());
        ben.disk
            .before_each(move |_, op, _| made.send(op).map_err(std::io::Error::other));
        done(command(ben, stick));
        ben.disk.mend();
        ([old, ben.files()], calls.iter().collect())
    }

    /// What Ben has recorded and sent, as a newcomer to the folder finds it.
    fn legacy(&self, sends: bool) -> (Files, usize) {
        let Pair { ben, stick, .. } = &self.pair;
        if !sends {
            assert_eq!(done(ben.push(stick)).recorded, []);
        }
        ben.assert_sound(stick);
        let is_ours = |path: &PathBuf| path.extension().unwrap() == "xyl";
        assert!(
            folder_files(stick).iter().all(is_ours),
            "litter in the folder"
        );
        let newcomer = self.pair.newcomer("cy");
        (newcomer.files(), newcomer.conflicts().len())
    }

    fn fail_everywhere(&self, command: Command, sends: bool) {
        let (versions, calls) = self.rehearse(command);
        let tree = || walk(&self.pair.ben.root, |path| path != ".xylem");
        let (names, expected) = (tree(), self.legacy(sends));
        let mut random = fastrand::Rng::with_seed(1);
        let faults = [Fault::Once, Fault::Full, Fault::ForGood].map(|fault| (fault, None));
        let cuts = [100, 50].map(|lost| (Fault::ForGood, Some(lost)));
        for (at, op) in calls.iter().enumerate() {
            // The rounds that are left out would do just what those at the next such call do.
            let is_new = |&(fault, lost): &(Fault, Option<u8>)| match (fault, lost) {
                (Fault::Full, _) => op.needs_room(),
                (_, lost) => lost.is_none() || op.changes() || *op == Op::Flush,
            };
            for (fault, lost) in faults.into_iter().chain(cuts).filter(is_new) {
                let _round = Round(format!("{fault:?} at {at}, {lost:?}% of names lost"));
                let (ben, stick) = self.reset();
                // Every other round, the recovery is cut short too.
                for at in [at, random.usize(..calls.len())]
                    .into_iter()
                    .take(1 + at % 2)
                {
                    ben.disk.fail(fault, at);
                    drop(command(ben, stick));
                    ben.disk.mend();
                    lost.inspect(|&lost| ben.disk.cut_power(|| random.u8(..100) < lost));
                    assert_old_or_new(&ben.files(), &versions);
                }
                done(command(ben, stick));
                // What a command calls done is durable, also the part that a killed one did.
                ben.disk.cut_power(|| true);
                assert_same(&ben.files(), &versions[1]);
                assert_eq!(tree(), names);
                drop(ben.open());
                let found = self.legacy(sends);
                assert_same(&found.0, &expected.0);
                assert_eq!(found.1, expected.1, "conflicts");
            }
        }
    }
}

#[track_caller]
fn assert_old_or_new(files: &Files, [old, new]: &[Files; 2]) {
    for path in files.keys().chain(old.keys()) {
        let now = files.get(path);
        assert!(
            now == old.get(path) || now == new.get(path),
            "{path} is {now:?}"
        );
    }
}

#[test]
fn init_survives_a_fault_at_every_call() {
    let pair = departures();
    for dir in [pair.ben.root.join(".xylem"), pair.stick.clone()] {
        fs::remove_dir_all(dir).unwrap();
    }
    let init: Command = |ben, _| match Workspace::init(&ben.host, &ben.root, "ben", None) {
        Err(Error::AlreadyAWorkingCopy(_)) => ben.commit(),
        outcome => Ok(outcome?.report),
    };
    Scene::new(pair).fail_everywhere(init, false);
}

#[test]
fn clone_survives_a_fault_at_every_call() {
    let pair = arrivals(true);
    done(pair.ana.gc(&pair.stick));
    fs::remove_dir_all(&pair.ben.root).unwrap();
    Scene::new(pair).fail_everywhere(|ben, stick| ben.join(stick).inspect(assert_no_edit), false);
}

#[test]
fn a_clone_of_a_snapshot_and_later_saves_survives_a_fault_at_every_call() {
    let pair = Pair::new(false);
    let Pair { ana, stick, .. } = &pair;
    for name in ["kept", "edited", "deleted", "deep/kept"] {
        ana.write(&format!("dir/{name}.xml"), format!("<was>{name}</was>"));
    }
    done(ana.gc(stick));
    ana.replace("dir/edited.xml", "edited", "since changed");
    ana.remove("dir/deleted.xml");
    done(ana.push(stick));
    fs::remove_dir_all(&pair.ben.root).unwrap();
    done(pair.ben.join(stick));
    assert_same(&pair.ben.files(), &ana.files());
    assert!(
        pair.ben
            .disk
            .state()
            .placed
            .contains(&pair.ben.root.join("dir"))
    );
    fs::remove_dir_all(&pair.ben.root).unwrap();
    Scene::new(pair).fail_everywhere(|ben, stick| ben.join(stick).inspect(assert_no_edit), false);
}

fn assert_no_edit(report: &Report) {
    assert_eq!(report.recorded, [], "a recovery was taken for an edit");
}

#[test]
fn commit_survives_a_fault_at_every_call() {
    Scene::new(departures()).fail_everywhere(|ben, _| ben.commit(), false);
}

#[test]
fn push_survives_a_fault_at_every_call() {
    Scene::new(departures()).fail_everywhere(Machine::push, true);
}

#[test]
fn a_first_push_survives_a_fault_at_every_call() {
    let mut pair = departures();
    pair.stick = pair.path("second stick");
    Scene::new(pair).fail_everywhere(Machine::push, true);
}

#[test]
fn pull_survives_a_fault_at_every_call() {
    let pair = arrivals(false);
    done(pair.ben.commit());
    Scene::new(pair).fail_everywhere(|ben, stick| ben.pull(stick).inspect(assert_no_edit), false);
}

#[test]
fn gc_survives_a_fault_at_every_call() {
    let pair = arrivals(false);
    pair.converge();
    Scene::new(pair).fail_everywhere(Machine::gc, true);
}

/// The id of Ana's last save.
fn anas_save(workspace: &mut Workspace) -> Result<String> {
    let mut saves = workspace.log(usize::MAX, None)?.entries.into_iter();
    let save = saves.find(|save| save.author == "ana" && save.file_count > 1);
    Ok(save.unwrap().id)
}

#[test]
fn undo_survives_a_fault_at_every_call() {
    let pair = Pair::new(false);
    pair.ana.write("photo.bin", b"\0\x01photo");
    pair.converge();
    pair.ana.remove("photo.bin");
    append(&pair.ana, "fourth");
    pair.converge();
    let undo: Command = |ben, _| ben.run(|it| anas_save(it).and_then(|save| it.undo_save(&save)));
    Scene::new(pair).fail_everywhere(undo, false);
}

#[test]
fn a_pull_that_is_cut_short_leaves_a_whole_journal() {
    let pair = arrivals(false);
    done(pair.ben.commit());
    let scene = Scene::new(pair);
    let calls = scene.rehearse(Machine::pull).1;
    let journal = |ben: &Machine| {
        let theirs = log(ben).into_iter().filter(|save| save.author == "ana");
        Vec::from_iter(theirs.map(|save| (save.id, save.counts, save.in_journal)))
    };
    let expected = journal(&scene.pair.ben);
    for at in (0..calls.len()).filter(|&at| calls[at].changes()) {
        let _round = Round(format!("a power cut at {at}"));
        let (ben, stick) = scene.reset();
        let picture = ben.files()["photo.bin"].clone();
        ben.disk.fail(Fault::ForGood, at);
        drop(ben.pull(stick));
        ben.disk.mend();
        ben.disk.cut_power(|| true);
        done(ben.pull(stick));
        assert_eq!(journal(ben), expected);
        done(ben.run(|it| it.restore(&|path| path == "photo.bin", Some(&expected[0].0))));
        assert_eq!(ben.files()["photo.bin"], picture);
    }
}

/// Ben has ruined one file, lost another and overwritten a picture, and recorded none of it.
fn ruins() -> Pair {
    let pair = Pair::new(false);
    pair.ben.write("d/photo.bin", b"\0\x01photo");
    pair.converge();
    pair.ben.write("list.xml", "<list>typed, and cut sh");
    pair.ben.remove("notes.txt");
    pair.ben.write("d/photo.bin", b"\0\x01another");
    pair
}

const RESTORE: Command = |ben, _| ben.run(|it| it.restore(&|_| true, None));

#[test]
fn restore_survives_a_fault_at_every_call() {
    Scene::new(ruins()).fail_everywhere(RESTORE, false);
}

#[test]
fn what_restore_replaced_comes_back_after_a_fault_in_it_or_in_its_undo() {
    let scene = Scene::new(ruins());
    let undo = |ben: &Machine| {
        let restore = log(ben)
            .into_iter()
            .rfind(|entry| entry.kind == EntryKind::Restore);
        restore.map(|entry| ben.run(|it| it.undo_save(&entry.id)))
    };
    let ([ruined, _], calls) = scene.rehearse(RESTORE);
    for at in 0..2 * calls.len() {
        for fails_undo in [false, true] {
            let _round = Round(format!("a power cut at {at}, in undo: {fails_undo}"));
            let (ben, stick) = scene.reset();
            if fails_undo {
                done(RESTORE(ben, stick));
            }
            let id = log(ben).first().map(|entry| entry.id.clone());
            ben.disk.fail(Fault::ForGood, at);
            drop(match id.filter(|_| fails_undo) {
                Some(id) => ben.run(|it| it.undo_save(&id)),
                None => RESTORE(ben, stick),
            });
            ben.disk.mend();
            ben.disk.cut_power(|| true);
            undo(ben).transpose().unwrap();
            assert_same(&ben.files(), &ruined);
        }
    }
}

/// Ben adds a word to what a file holds at that moment, or else to what his editor had loaded.
fn type_into(path: &Path, loaded: Option<&Vec<u8>>, word: &str) {
    let bytes = fs::read(path).ok().or(loaded.cloned());
    let text = String::from_utf8(bytes.unwrap_or("<new></new>".into())).unwrap();
    let end = text.rfind("</").unwrap_or(text.len());
    put(path, format!("{} {word} {}", &text[..end], &text[end..]));
}

const TYPED_IN: [&str; 4] = ["list.xml", "name.xml", "renamed.xml", "old/deep/gone.txt"];

fn assert_nothing_lost(pair: &Pair) {
    let Pair {
        ana, ben, stick, ..
    } = pair;
    converge(&[ben, ana], stick);
    let typed = (0..TYPED_IN.len()).map(|number| format!("typed{number}"));
    let earlier = [
        "rescued",
        "this edit",
        "ana",
        "ben",
        "and more",
        "to be renamed",
    ];
    for words in typed.chain(earlier.map(String::from)) {
        assert!(ana.has(&words), "{words} is lost");
    }
}

fn type_everywhere(root: &Path, loaded: &Files) {
    for (number, path) in TYPED_IN.iter().enumerate() {
        type_into(
            &root.join(path),
            loaded.get(*path),
            &format!("typed{number}"),
        );
    }
}

#[test]
fn a_save_may_land_at_any_call_of_a_pull() {
    let scene = Scene::new(arrivals(false));
    // No call comes between the last look at a file and the one that replaces it.
    let may_follow_a_save = |op: &Op| !matches!(op, Op::Rename | Op::Remove);
    let calls = scene.rehearse(Machine::pull).1;
    for at in 0..=calls.iter().rposition(may_follow_a_save).unwrap() {
        let _round = Round(format!("a save at {at}"));
        let (ben, stick) = scene.reset();
        let (root, loaded, mut is_saved) = (ben.root.clone(), ben.files(), false);
        ben.disk.before_each(move |call, op, _| {
            if call >= at && may_follow_a_save(&op) && !is_saved {
                type_everywhere(&root, &loaded);
                is_saved = true;
            }
            Ok(())
        });
        ben.pull(stick).unwrap();
        if ben.disk.mend() > at {
            assert_nothing_lost(&scene.pair);
        }
    }
}

#[test]
fn an_edit_between_a_crash_and_the_rerun_is_kept() {
    let scene = Scene::new(arrivals(false));
    let ([loaded, _], calls) = scene.rehearse(Machine::pull);
    for at in (0..calls.len()).filter(|&at| calls[at].changes()) {
        let _round = Round(format!("a kill at {at}"));
        let (ben, stick) = scene.reset();
        ben.disk.fail(Fault::ForGood, at);
        drop(ben.pull(stick));
        ben.disk.mend();
        type_everywhere(&ben.root, &loaded);
        assert_nothing_lost(&scene.pair);
    }
}

#[test]
fn a_busy_file_is_waited_for_and_looked_at_again() {
    for saves_meanwhile in [false, true] {
        let Pair {
            ana, ben, stick, ..
        } = &Pair::new(false);
        append(ana, "fourth");
        done(ana.push(stick));
        let mut refusals = 0..2;
        ben.disk.before_each(move |_, op, path| {
            if op != Op::Rename || refusals.next().is_none() {
                return Ok(());
            } else if saves_meanwhile {
                put(path, LIST.replace("first", "saved"));
            }
            Err(std::io::ErrorKind::ResourceBusy.into())
        });
        assert_eq!(ben.pull(stick).unwrap().is_partial(), saves_meanwhile);
        ben.disk.mend();
        converge(&[ben, ana], stick);
        assert!(ana.has("fourth"));
        assert_eq!(ana.has("saved"), saves_meanwhile);
    }
}

#[test]
fn an_edit_like_an_arrival_that_was_never_written_does_not_replace_it() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    ana.replace("list.xml", "second words here", "now Ana's");
    done(ana.push(stick));
    ben.disk
        .refuse(std::io::ErrorKind::Other, |op, _| op == Op::Flush);
    assert!(ben.pull(stick).is_err());
    ben.disk.mend();
    ben.replace("list.xml", "second words here", "now Ben's");
    pair.converge();
    assert!(ana.has("Ana's") && ana.has("Ben's"));
}

#[test]
fn a_power_cut_does_not_take_back_a_save_that_was_sent() {
    let pair = Pair::new(false);
    let Pair {
        ana, ben, stick, ..
    } = &pair;
    // An editor that flushes nothing.
    for name in ["notes.txt", "new.txt"] {
        let mut file = ben
            .host
            .disk
            .create(&ben.root.join(name), Access::Usual)
            .unwrap();
        file.write_all(b"a whole afternoon of work\n").unwrap();
    }
    done(ben.push(stick));
    ben.disk.cut_power(|| true);
    pair.converge();
    for name in ["notes.txt", "new.txt"] {
        assert_eq!(ana.text(name), "a whole afternoon of work\n");
    }
}
