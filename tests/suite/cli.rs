//! The binary, run as people and scripts run it.

mod checks;
mod containers;
mod corrections;
mod editing;
mod exchange;
mod formats;
mod generated;
mod mistakes;
mod output;
mod reorganising;
mod reviewing;
mod settling;
mod surroundings;
mod taking_back;
mod watching;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const BOOK: &str = "<book>
  <entry id=\"oak\"><form>oak</form><gloss>about oak</gloss></entry>
  <entry id=\"elm\"><form>elm</form><gloss>about elm</gloss></entry>
  <entry id=\"ash\"><form>ash</form><gloss>about ash</gloss></entry>
</book>
";

/// A scratch directory for working copies and the shared folder `hub`.
pub struct World(tempfile::TempDir);

/// A directory that commands are run in, with a home of its own.
pub struct Person {
    pub dir: PathBuf,
    name: &'static str,
    pub env: Vec<(&'static str, String)>,
}

/// What a command printed.
pub struct Said {
    pub out: String,
    pub err: String,
}

impl World {
    pub fn new() -> World {
        World(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> PathBuf {
        self.0.path().canonicalize().unwrap()
    }

    pub fn person(&self, name: &'static str) -> Person {
        let dir = self.path().join(name);
        fs::create_dir_all(&dir).unwrap();
        Person {
            dir,
            name,
            env: Vec::new(),
        }
    }

    /// Ana starts a project with these files, and Bob joins it.
    pub fn pair(&self, files: &[(&str, &str)]) -> (Person, Person) {
        let (ana, bob) = (self.person("ana"), self.person("bob"));
        files.iter().for_each(|(name, text)| ana.write(name, text));
        ana.run(&["init"], 0);
        ana.run(&["push", "../hub"], 0);
        bob.run(&["clone", "../hub", "."], 0);
        (ana, bob)
    }
}

/// A book like [`BOOK`] with these entries.
pub fn book<T: std::fmt::Display>(entries: impl IntoIterator<Item = T>) -> String {
    let row = |name: T| {
        format!("  <entry id=\"{name}\"><form>{name}</form><gloss>about {name}</gloss></entry>\n")
    };
    format!(
        "<book>\n{}</book>\n",
        entries.into_iter().map(row).collect::<String>()
    )
}

/// Syncs until both have everything, and requires the same files and conflicts.
pub fn settle(a: &Person, b: &Person) {
    for person in [a, b, a, b, a] {
        person.run(&["sync"], 0);
    }
    assert_eq!(a.files(), b.files());
    assert_eq!(a.json(&["conflicts"]), b.json(&["conflicts"]));
}

impl World {
    /// Somebody else joins.
    pub fn join(&self, name: &'static str) -> Person {
        let person = self.person(name);
        person.run(&["clone", "../hub", "."], 0);
        person
    }
}

pub fn files_under(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let (mut files, mut dirs) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(dir) = dirs.pop() {
        for path in dir.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                dirs.push(path);
            } else {
                files.insert(
                    path.strip_prefix(root)
                        .unwrap()
                        .to_str()
                        .unwrap()
                        .replace('\\', "/"),
                    fs::read(path).unwrap(),
                );
            }
        }
    }
    files
}

impl Person {
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(assert_cmd::cargo::cargo_bin!("xylem"));
        command
            .args(args)
            .current_dir(&self.dir)
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap());
        command
            .env("HOME", self.dir.with_extension("home"))
            .env("USER", self.name)
            .env("TZ", "UTC")
            .envs(self.env.clone());
        command
    }

    #[track_caller]
    pub fn run(&self, args: &[&str], code: i32) -> Said {
        let done = self.command(args).output().unwrap();
        let [out, err] = [done.stdout, done.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(done.status.code(), Some(code), "{args:?} said {out}{err}");
        Said { out, err }
    }

    #[track_caller]
    pub fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.run(&[args, &["--json"]].concat(), 0).out).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.dir.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.dir.join(name)).unwrap()
    }

    #[track_caller]
    pub fn replace(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} lacks {old}: {text}");
        self.write(name, text.replacen(old, new, 1));
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.dir.join(name)).unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        self.write(to, fs::read(self.dir.join(from)).unwrap());
        self.remove(from);
    }

    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        files_under(&self.dir)
            .into_iter()
            .filter(|(name, _)| !name.starts_with(".xylem/"))
            .collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.files().into_keys().collect()
    }

    /// The id of an author's last save.
    #[track_caller]
    pub fn last_save(&self, author: &str) -> String {
        let log = self.json(&["log"]);
        let mut saves = log.as_array().unwrap().iter();
        let save = saves.find(|save| save["author"] == author).unwrap();
        save["id"].as_str().unwrap().to_owned()
    }

    /// The one conflict that is listed.
    #[track_caller]
    pub fn conflict(&self) -> Value {
        let listed = self.json(&["conflicts"]);
        assert_eq!(listed.as_array().unwrap().len(), 1, "{listed}");
        listed[0].clone()
    }

    /// Takes the version of the one conflict for which `wanted` holds.
    #[track_caller]
    pub fn take(&self, wanted: impl Fn(&Value) -> bool) {
        let conflict = self.conflict();
        let number = conflict["versions"]
            .as_array()
            .unwrap()
            .iter()
            .position(wanted)
            .unwrap()
            + 1;
        self.run(
            &[
                "resolve",
                conflict["id"].as_str().unwrap(),
                "--take",
                &number.to_string(),
            ],
            0,
        );
        assert_eq!(self.json(&["conflicts"]), serde_json::json!([]));
    }
}
