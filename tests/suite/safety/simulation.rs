//! Sites, sticks and every fault at once. All sites must end alike, with all that was typed.
//!
//! `XYLEM_SEEDS=0..10000 cargo test --release --test suite simulation -- --nocapture` is the long form.

use std::collections::BTreeSet;
use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use fastrand::Rng;
use tempfile::TempDir;
use xylem::store::StoreError::Io;
use xylem::workspace::{Creation, Error, Guards, Hold, Report, Result, StaleSave, Workspace};

use super::faulty::Fault;
use super::machine::{Machine, Pair, assert_same, copy_tree, done, put};
use super::typist::{Ledger, listed, words_at, words_in};

const STEPS: usize = 30;
const MOST_SITES: usize = 4;
/// A little more than the calls of a usual sync.
const CALLS: usize = 90;

struct World {
    dir: TempDir,
    random: Rng,
    sites: Vec<Machine>,
    sticks: [PathBuf; 2],
    /// Each file that was put on a stick, in order. Names come from the clock, so they cannot order them.
    folder_files: Vec<PathBuf>,
    /// Files that a carrier has yet to deliver.
    late: Vec<(PathBuf, Vec<u8>)>,
    /// For each site with a backup, how many words had been typed by then.
    backups: [Option<usize>; MOST_SITES],
    ledger: Ledger,
    story: Vec<String>,
}

fn merging() -> Guards {
    Guards {
        stale: StaleSave::Merge,
        ..Guards::default()
    }
}

impl World {
    fn new(seed: u64) -> World {
        let pair = Pair::new(seed % 4 == 3);
        let (third, spare) = (pair.newcomer("cy"), pair.path("spare"));
        World {
            random: Rng::with_seed(seed),
            sites: vec![pair.ana, pair.ben, third],
            sticks: [pair.stick, spare],
            dir: pair.dir,
            folder_files: Vec::new(),
            late: Vec::new(),
            backups: [None; MOST_SITES],
            ledger: Ledger::default(),
            story: Vec::new(),
        }
    }

    fn tell(&mut self, who: &Path, what: impl AsRef<str>) {
        let who = who.file_name().unwrap().display();
        self.story.push(format!("{who} {}", what.as_ref()));
    }

    fn step(&mut self) {
        let site = self.random.usize(..self.sites.len());
        let stick = self.sticks[usize::from(self.random.u8(..3) == 0)].clone();
        match self.random.u8(..100) {
            0..34 => self.edit(site),
            34..40 => self.take_back(site),
            40..68 => self.command(site, &stick),
            68..80 => self.crash(site, &stick),
            80..92 => self.mistreat(&stick),
            92..98 => self.copy_or_restore(site),
            _ => self.roll_back_image(site),
        }
        for site in &self.sites {
            site.disk.settle();
            let placed = std::mem::take(&mut site.disk.state().placed);
            self.folder_files.extend(
                placed
                    .into_iter()
                    .filter(|path| !path.starts_with(&site.root)),
            );
        }
    }

    fn edit(&mut self, site: usize) {
        let what = self.ledger.edit(&self.sites[site], &mut self.random);
        self.tell(&self.sites[site].root.clone(), what);
    }

    /// Undoes one of the last saves, or restores every file from before it. What that takes from
    /// the site is owed no more, but an undo may only take words that its save brought.
    fn take_back(&mut self, site: usize) {
        let commit = self.run(site, "commits", |it| it.commit(&merging(), ""));
        let machine = &self.sites[site];
        let mut workspace = machine.open().unwrap();
        let is_settled =
            !commit.unwrap().is_partial() && workspace.status().unwrap().unwritten.is_empty();
        let mut saves = workspace.log(5, None).unwrap().entries;
        saves.retain(|save| is_settled && save.in_journal);
        let Some(save) = self.random.choice(saves) else {
            return;
        };
        let changes = workspace.show(&save.id).unwrap().differences;
        drop(workspace);
        let added = changes.iter().filter_map(|it| it.difference.new.as_deref());
        let mut may_go: BTreeSet<usize> = added.flat_map(|new| words_in(new.as_bytes())).collect();
        let pictures = machine.files().into_values().filter(|bytes| bytes[0] == 0);
        may_go.extend(pictures.flat_map(|bytes| Vec::from_iter(words_in(&bytes))));
        may_go.extend(listed(machine, |_| true));
        let (had, restores) = (words_at(machine), self.random.u8(..3) == 0);
        let what = format!(
            "{} {}",
            if restores {
                "restores from before"
            } else {
                "undoes"
            },
            save.id
        );
        let outcome = self.run(site, &what, |it| match restores {
            true => it.restore(&|_| true, Some(&save.id)),
            false => it.undo_save(&save.id),
        });
        assert!(
            matches!(outcome, Ok(_) | Err(Error::NotThereBefore(_))),
            "{outcome:?}"
        );
        for word in had.difference(&words_at(&self.sites[site])) {
            assert!(restores || may_go.contains(word), "undo took w{word}x");
            self.ledger.owed.remove(word);
        }
    }

    fn run(
        &mut self,
        site: usize,
        what: &str,
        command: impl FnOnce(&mut Workspace) -> Result<()>,
    ) -> Result<Report> {
        let root = self.sites[site].root.clone();
        self.tell(&root, what);
        let outcome = self.sites[site].run(command);
        match &outcome {
            Ok(report) if !report.is_partial() && report.notes.is_empty() => {}
            Ok(it) => self.tell(
                &root,
                format!("  {:?} {:?} {:?}", it.held, it.refused, it.notes),
            ),
            Err(error) => self.tell(&root, format!("  fails: {error}")),
        }
        outcome
    }

    /// A command may fail only because of the folder or of an injected fault.
    fn command(&mut self, site: usize, stick: &Path) {
        let (named, kind) = (Some(stick), self.random.usize(..9));
        let guards = if self.random.bool() {
            merging()
        } else {
            Guards::default()
        };
        let creation = if self.random.bool() {
            Creation::Always
        } else {
            Creation::IfNew
        };
        let name = [
            "commits",
            "pushes",
            "pulls",
            "compacts",
            "compacts and forgets",
            "syncs",
        ][kind.min(5)];
        let what = format!("{name} {}", stick.file_name().unwrap().display());
        let outcome = self.run(site, &what, |it| match kind {
            0 => it.commit(&guards, ""),
            1 => it.push(named, &guards, creation),
            2 => it.pull(named, &guards, None),
            3 | 4 => it.gc(named, kind == 4),
            _ => it.pull(named, &guards, Some(creation)),
        });
        let is_excused = matches!(
            outcome,
            Ok(_) | Err(Error::Folder { .. } | Error::Store(Io { .. }))
        );
        assert!(is_excused, "{outcome:?}");
    }

    fn crash(&mut self, site: usize, stick: &Path) {
        let fault =
            [Fault::Once, Fault::Full, Fault::ForGood, Fault::ForGood][self.random.usize(..4)];
        let (at, root) = (self.random.usize(..CALLS), self.sites[site].root.clone());
        self.tell(&root, format!("has the fault {fault:?} at call {at}"));
        self.sites[site].disk.fail(fault, at);
        self.command(site, stick);
        self.sites[site].disk.mend();
        if self.random.u8(..3) == 0 {
            self.command(site, stick);
        }
        if self.random.bool() {
            self.tell(&root, "loses power");
            self.sites[site].disk.cut_power(|| self.random.bool());
        }
    }

    fn deliver(&mut self, index: usize) {
        let (path, bytes) = self.late.swap_remove(index);
        put(&path, bytes);
    }

    fn mistreat(&mut self, stick: &Path) {
        self.folder_files.retain(|path| path.exists());
        let recent = self
            .folder_files
            .iter()
            .rev()
            .filter(|path| path.starts_with(stick));
        let file = self
            .random
            .choice(recent.take(4).collect::<Vec<_>>())
            .cloned();
        let file = file.map(|path| (fs::read(&path).unwrap(), path));
        let [earlier, away] = ["earlier", "away"].map(|end| stick.with_extension(end));
        let what = match (
            self.random.u8(..11),
            file.filter(|(bytes, _)| !bytes.is_empty()),
        ) {
            (0 | 1, Some((bytes, path))) => {
                fs::remove_file(&path).unwrap();
                self.late.push((path, bytes));
                "has a file come late"
            }
            (2, Some((bytes, path))) => {
                put(&path, &bytes[..bytes.len() * self.random.usize(..8) / 8]);
                self.late
                    .extend(self.random.bool().then_some((path, bytes)));
                "has a file cut short"
            }
            (3, Some((mut bytes, path))) => {
                let at = bytes.len() * self.random.usize(..64) / 64;
                bytes[at] ^= 0x10;
                put(&path, bytes);
                "has a file damaged"
            }
            (4, Some((bytes, path))) => {
                let stem = path.file_stem().unwrap().display();
                put(&stick.join(format!("{stem} (conflicted copy).XYL")), bytes);
                if self.random.bool() {
                    fs::remove_file(path).unwrap();
                }
                "has a file doubled or renamed"
            }
            (5 | 6, _) if earlier.exists() => {
                copy_tree(&earlier, stick);
                "is rolled back"
            }
            (7, _) if stick.exists() => {
                fs::remove_dir_all(stick).unwrap();
                "is wiped"
            }
            (8 | 9, _) if away.exists() => {
                copy_tree(&away, stick);
                fs::remove_dir_all(away).unwrap();
                "is mounted again"
            }
            (8, _) if stick.exists() => {
                fs::rename(stick, away).unwrap();
                fs::create_dir(stick).unwrap();
                "is unmounted"
            }
            _ if !self.late.is_empty() => {
                let index = self.random.usize(..self.late.len());
                self.deliver(index);
                "or the other gets a late file"
            }
            _ => {
                copy_tree(stick, &earlier);
                "is backed up"
            }
        };
        self.tell(stick, what);
    }

    /// What a site typed after word `since` goes with its disk, unless another site has it.
    fn write_off(&mut self, site: usize, since: usize) {
        let others = self
            .sites
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != site);
        let safe: BTreeSet<usize> = others.flat_map(|(_, other)| words_at(other)).collect();
        let name = self.sites[site].name();
        self.ledger
            .owed
            .retain(|word, typist| *word <= since || typist != name || safe.contains(word));
    }

    fn copy_or_restore(&mut self, site: usize) {
        let root = self.sites[site].root.clone();
        let backup = root.with_extension("backup");
        if let Some(since) = self.backups[site].filter(|_| self.random.u8(..4) > 0) {
            self.tell(&root, "is restored from a backup");
            self.write_off(site, since);
            copy_tree(&backup, &root);
        } else if self.sites.len() < MOST_SITES && self.random.u8(..3) == 0 {
            self.tell(&root, "is copied to dee");
            let copy = Machine::new(self.dir.path().join("dee"), 4);
            copy_tree(&root, &copy.root);
            self.sites.push(copy);
        } else {
            self.tell(&root, "is backed up");
            copy_tree(&root, &backup);
            self.backups[site] = Some(self.ledger.typed);
        }
    }

    fn sync(&mut self, site: usize, guards: &Guards) -> Report {
        let stick = self.sticks[0].clone();
        let sync = |it: &mut Workspace| it.pull(Some(&stick), guards, Some(Creation::Always));
        self.run(site, "syncs stick", sync).unwrap()
    }

    /// A fork is mended if the site next syncs with a folder that has what it sent before.
    fn roll_back_image(&mut self, site: usize) {
        let root = self.sites[site].root.clone();
        self.tell(&root, "has an image taken");
        let image = self.sites[site].image(root.with_extension("image"));
        let since = self.ledger.typed;
        self.edit(site);
        let is_sent = self.sync(site, &merging()).held.is_empty();
        if self.random.bool() {
            self.sync((site + 1) % self.sites.len(), &merging());
        }
        if self.random.bool() {
            let stick = self.sticks[0].clone();
            self.run(site, "compacts stick", |it| it.gc(Some(&stick), false))
                .unwrap();
        }
        if !is_sent {
            self.write_off(site, since);
        }
        self.tell(&root, "is rolled back to the image");
        self.sites[site].roll_back(&image);
        self.edit(site);
        self.sync(site, &merging());
    }

    /// The faults end, and everyone syncs through one stick until nothing moves.
    fn finish(&mut self) {
        while !self.late.is_empty() {
            self.deliver(0);
        }
        let forced = Guards {
            force: true,
            ..merging()
        };
        let (mut quiet, mut turns) = (0, (0..self.sites.len()).cycle().take(40));
        while quiet < self.sites.len() {
            let site = turns.next().expect("the sites never come to rest");
            let mut report = self.sync(site, &merging());
            let is_quiet = report.held.is_empty() && report.sent[0].bytes == 0;
            // Its author may have lost a binary file that only the other stick was given.
            if report
                .held
                .values()
                .any(|hold| matches!(hold, Hold::NotArrived))
            {
                let spare = self.sticks[1].clone();
                drop(self.run(site, "pulls spare", |it| {
                    it.pull(Some(&spare), &merging(), None)
                }));
            }
            if !report.held.is_empty() {
                report = self.sync(site, &forced);
            }
            quiet = if is_quiet && report.waiting == 0 {
                quiet + 1
            } else {
                0
            };
        }
        let (first, stick) = (&self.sites[0], &self.sticks[0]);
        done(first.gc(stick));
        // A file that stays cut short, and whose author has lost it too, is removed by hand.
        for refused in first.pull(stick).unwrap().refused {
            assert!(refused.reason.contains("cut short"), "{refused:?}");
            fs::remove_file(refused.path).unwrap();
        }
        let newcomer = Machine::new(self.dir.path().join("newcomer"), 5);
        done(newcomer.join(stick));
        let (files, conflicts) = (newcomer.files(), newcomer.conflicts());
        for site in &self.sites {
            assert_same(&site.files(), &files);
            assert_eq!(site.conflicts(), conflicts, "{}", site.name());
            site.assert_sound(stick);
        }
        for bytes in files.values().filter(|bytes| bytes.starts_with(b"<")) {
            xylem::syntax::check(str::from_utf8(bytes).unwrap()).unwrap();
        }
        let found = words_at(first);
        let lost: Vec<_> = self
            .ledger
            .owed
            .keys()
            .filter(|word| !found.contains(word))
            .collect();
        assert!(lost.is_empty(), "typed and lost: {lost:?}");
    }
}

const USUAL_SEEDS: &str = "0..40";
/// Edits that meet a deleted file which comes back, a journal that starts anew, or a file of another kind.
const RARE_SEEDS: [u64; 6] = [61, 76, 171, 379, 738, 1941];

#[test]
fn sites_converge_and_keep_what_was_typed() {
    let range = std::env::var("XYLEM_SEEDS").unwrap_or_else(|_| USUAL_SEEDS.to_owned());
    let (from, to) = range.split_once("..").expect("XYLEM_SEEDS is FROM..TO");
    let (mut failed, mut owed) = (Vec::new(), 0);
    let rare = RARE_SEEDS.into_iter().filter(|_| range == USUAL_SEEDS);
    for seed in (from.parse().unwrap()..to.parse().unwrap()).chain(rare) {
        let mut world = World::new(seed);
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            (0..STEPS).for_each(|_| world.step());
            world.finish();
        }));
        owed += world.ledger.owed.len();
        if outcome.is_err() {
            let kept = world.dir.keep();
            fs::write(kept.join("story"), world.story.join("\n") + "\n").unwrap();
            eprintln!(
                "seed {seed} failed; its files and its story are in {}",
                kept.display()
            );
            failed.push(seed);
        }
    }
    println!("seeds {range}: {owed} typed words looked for");
    assert_eq!(failed, [0u64; 0]);
}
