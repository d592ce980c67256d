//! One person's computer: a working copy on a faulty disk, and the commands that they run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

use tempfile::TempDir;
use xylem::disk::{Disk, RealDisk, Stat};
use xylem::remote::{Folder, Key, Marker, Project};
use xylem::workspace::{Creation, Described, Guards, Host, Report, Result, Workspace};

use super::faulty::Faulty;

/// The content of each file under a directory, by its path there.
pub type Files = BTreeMap<String, Vec<u8>>;

/// A directory in memory where there is one, since SQLite flushes for real.
pub fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap()
}

/// Every file and directory under `root`, parents first, with whether it is a directory.
pub fn walk(root: &Path, enters: impl Fn(&str) -> bool) -> Vec<(String, bool)> {
    let (mut found, mut dirs) = (Vec::new(), vec![String::new()]);
    while let Some(dir) = dirs.pop() {
        for entry in fs::read_dir(root.join(&dir))
            .into_iter()
            .flatten()
            .flatten()
        {
            let path = format!("{dir}{}", entry.file_name().to_str().unwrap());
            let is_dir = entry.file_type().unwrap().is_dir();
            if enters(&path) {
                dirs.extend(is_dir.then(|| format!("{path}/")));
                found.push((path, is_dir));
            }
        }
    }
    found.sort();
    found
}

pub fn files_in(root: &Path) -> Files {
    let read = |(path, _): (String, bool)| (path.clone(), fs::read(root.join(path)).unwrap());
    let found = walk(root, |path| path != ".xylem").into_iter();
    found.filter(|(_, is_dir)| !is_dir).map(read).collect()
}

/// Makes `to` a copy of `from`, whatever it held.
pub fn copy_tree(from: &Path, to: &Path) {
    if to.exists() {
        fs::remove_dir_all(to).unwrap();
    }
    fs::create_dir_all(to).unwrap();
    for (path, is_dir) in walk(from, |_| true) {
        match is_dir {
            true => fs::create_dir(to.join(path)).unwrap(),
            false => drop(fs::copy(from.join(&path), to.join(&path)).unwrap()),
        }
    }
}

pub fn put(path: &Path, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

/// The files of a shared folder, but for its marker.
pub fn folder_files(stick: &Path) -> Vec<PathBuf> {
    let found = walk(stick, |name| name != "xylem.marker").into_iter();
    found.map(|(name, _)| stick.join(name)).collect()
}

/// A project's marker and key. All tests share two, as a passphrase is slow to unlock.
pub fn secrets(is_encrypted: bool) -> &'static (Marker, Option<Key>) {
    static PLAIN: LazyLock<(Marker, Option<Key>)> =
        LazyLock::new(|| (Marker::new_plain().unwrap(), None));
    static SEALED: LazyLock<(Marker, Option<Key>)> = LazyLock::new(|| {
        let (marker, key) = Marker::new_encrypted("open sesame").unwrap();
        (marker, Some(key))
    });
    if is_encrypted { &SEALED } else { &PLAIN }
}

/// Opens or makes a shared folder of one of those projects.
pub fn folder(stick: &Path, is_encrypted: bool) -> Folder {
    let (marker, key) = secrets(is_encrypted);
    let project = Project::new(marker.clone(), key.as_ref()).unwrap();
    Folder::create(Arc::new(RealDisk), stick, &project, 0).unwrap()
}

/// A working copy as it was, down to what a copy of its files does not keep.
pub struct Image {
    pub copy: PathBuf,
    stamp: Option<Stat>,
}

pub struct Machine {
    pub root: PathBuf,
    pub disk: Faulty,
    pub host: Host,
}

impl Machine {
    pub fn new(root: PathBuf, seed: u64) -> Machine {
        let (disk, random) = (
            Faulty::default(),
            Mutex::new(fastrand::Rng::with_seed(seed)),
        );
        let host = Host {
            // Small enough that the tests' documents have pages.
            page_bytes: 32,
            disk: Arc::new(disk.clone()),
            random: Arc::new(move || random.lock().unwrap().u64(..)),
            journal: Default::default(),
            progress: Arc::new(|_, _, _| {}),
            patience: Arc::new(|_| true),
        };
        Machine { root, disk, host }
    }

    pub fn name(&self) -> &str {
        self.root.file_name().unwrap().to_str().unwrap()
    }

    pub fn join(&self, stick: &Path) -> Result<Report> {
        let marker = Workspace::read_marker(&self.host, stick)?;
        let key = marker.is_encrypted().then(|| secrets(true).1.clone());
        let secrets = (&marker, key.flatten());
        Ok(Workspace::join(&self.host, &self.root, self.name(), stick, secrets)?.report)
    }

    pub fn open(&self) -> Result<Workspace> {
        Workspace::open(&self.host, &self.root)
    }

    /// Runs one command, as one process would.
    pub fn run(&self, command: impl FnOnce(&mut Workspace) -> Result<()>) -> Result<Report> {
        let mut workspace = self.open()?;
        command(&mut workspace).map(|()| workspace.report)
    }

    pub fn commit(&self) -> Result<Report> {
        self.run(|it| it.commit(&Guards::default(), ""))
    }

    pub fn push(&self, stick: &Path) -> Result<Report> {
        self.run(|it| it.push(Some(stick), &Guards::default(), Creation::IfNew))
    }

    pub fn pull(&self, stick: &Path) -> Result<Report> {
        self.run(|it| it.pull(Some(stick), &Guards::default(), None))
    }

    pub fn sync(&self, stick: &Path) -> Result<Report> {
        self.run(|it| it.pull(Some(stick), &Guards::default(), Some(Creation::IfNew)))
    }

    pub fn gc(&self, stick: &Path) -> Result<Report> {
        self.run(|it| it.gc(Some(stick), false))
    }

    pub fn conflicts(&self) -> Vec<Described> {
        self.open().unwrap().conflicts().unwrap()
    }

    pub fn files(&self) -> Files {
        files_in(&self.root)
    }

    pub fn text(&self, path: &str) -> String {
        fs::read_to_string(self.root.join(path)).unwrap()
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        put(&self.root.join(path), bytes);
    }

    pub fn replace(&self, path: &str, old: &str, new: &str) {
        let text = self.text(path);
        assert!(text.contains(old), "{path} lacks {old}: {text}");
        self.write(path, text.replacen(old, new, 1));
    }

    pub fn remove(&self, path: &str) {
        fs::remove_file(self.root.join(path)).unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        let to = self.root.join(to);
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::rename(self.root.join(from), to).unwrap();
    }

    /// Whether the words are in a file or in the list of conflicts.
    pub fn has(&self, words: &str) -> bool {
        let listed = self.conflicts().into_iter().flat_map(|it| it.versions);
        let texts = self.files().into_values();
        texts
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
            .chain(listed.filter_map(|version| version.text))
            .any(|text| text.contains(words))
    }

    pub fn image(&self, copy: PathBuf) -> Image {
        copy_tree(&self.root, &copy);
        let stamp = self.disk.stat(&self.root.join(".xylem/stamp")).ok();
        Image { copy, stamp }
    }

    pub fn roll_back(&self, image: &Image) {
        copy_tree(&image.copy, &self.root);
        let real = RealDisk.stat(&self.root.join(".xylem/stamp")).ok();
        self.disk.state().disguise = real.zip(image.stamp);
    }

    #[track_caller]
    pub fn assert_sound(&self, stick: &Path) {
        assert_eq!(files_in(&self.root.join(".xylem/tmp")), Files::new());
        let mut workspace = self.open().unwrap();
        assert_eq!(workspace.check(Some(stick)).unwrap(), [""; 0]);
        assert_eq!(workspace.report.refused, []);
    }
}

#[track_caller]
pub fn done(outcome: Result<Report>) -> Report {
    let report = outcome.unwrap();
    assert!(!report.is_partial(), "{report:?}");
    report
}

/// Fails with a readable account unless two sets of files are the same.
#[track_caller]
pub fn assert_same(left: &Files, right: &Files) {
    for path in left.keys().chain(right.keys()) {
        let [ours, theirs] = [left, right].map(|files| files.get(path));
        let shown = |bytes: Option<&Vec<u8>>| bytes.map(|it| it.escape_ascii().to_string());
        assert!(
            ours == theirs,
            "{path}:\n{:?}\n{:?}",
            shown(ours),
            shown(theirs)
        );
    }
}

/// Syncs everyone until nothing moves, and checks that all hold the same files and conflicts.
#[track_caller]
pub fn converge(machines: &[&Machine], stick: &Path) {
    for round in 0.. {
        let sent = machines
            .iter()
            .map(|machine| done(machine.sync(stick)).sent[0].bytes);
        // The first has been heard by all the others within the round.
        if sent.collect::<Vec<_>>()[1..]
            .iter()
            .all(|&bytes| bytes == 0)
        {
            break;
        }
        assert!(round < 5, "the sites never come to rest");
    }
    for machine in machines {
        assert_same(&machine.files(), &machines[0].files());
        assert_eq!(machine.conflicts(), machines[0].conflicts());
        machine.assert_sound(stick);
    }
}

pub const LIST: &str = "<list>\n  <item id=\"a\" n=\"1\">first words here</item>\n  <item id=\"b\" n=\"2\">second words here</item>\n  <item id=\"c\" n=\"3\">third words here</item>\n</list>\n";

/// Two people who share `list.xml` and `notes.txt` through a stick.
pub struct Pair {
    pub dir: TempDir,
    pub stick: PathBuf,
    pub ana: Machine,
    pub ben: Machine,
}

impl Pair {
    pub fn new(is_encrypted: bool) -> Pair {
        let dir = scratch();
        let stick = dir.path().join("stick");
        let [ana, ben] =
            [("ana", 1), ("ben", 2)].map(|(name, seed)| Machine::new(dir.path().join(name), seed));
        folder(&stick, is_encrypted);
        ana.write("list.xml", LIST);
        ana.write("notes.txt", "some plain notes\n");
        done(ana.join(&stick));
        done(ana.push(&stick));
        done(ben.join(&stick));
        Pair {
            dir,
            stick,
            ana,
            ben,
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn newcomer(&self, name: &str) -> Machine {
        let machine = Machine::new(self.path(name), xylem::syntax::hash(0, name));
        done(machine.join(&self.stick));
        machine
    }

    #[track_caller]
    pub fn converge(&self) {
        converge(&[&self.ana, &self.ben], &self.stick);
    }
}

/// Adds an item at the end of `list.xml`.
pub fn append(machine: &Machine, word: &str) {
    let item = format!("  <item id=\"{word}\">{word}</item>\n</list>");
    machine.replace("list.xml", "</list>", &item);
}

/// Appends an item and pushes it. Returns the file that this added to the stick.
pub fn push_bundle(machine: &Machine, stick: &Path, word: &str) -> PathBuf {
    let before = folder_files(stick);
    append(machine, word);
    done(machine.push(stick));
    folder_files(stick)
        .into_iter()
        .find(|path| !before.contains(path))
        .unwrap()
}
