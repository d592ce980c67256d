//! Watch mode, with nobody typing a command.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::{BOOK, Person, World};

struct Watching(Child);

impl Watching {
    fn start(person: &Person) -> Watching {
        Watching(
            person
                .command(&["watch", "--poll", "1"])
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    fn stop(mut self) {
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -TERM {}", self.0.id()))
            .status()
            .unwrap();
        assert_eq!(self.0.wait().unwrap().code(), Some(0));
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        let _ = self.0.kill();
    }
}

/// The deadline only keeps a failure from hanging.
#[track_caller]
fn until(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn watchers_trade_saves_wait_for_the_stick_and_never_let_a_stale_buffer_undo_anyone() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("gone.txt", "soon")]);
    let [hub, pocket] = ["hub", "pocket"].map(|name| world.path().join(name));
    std::fs::rename(&hub, &pocket).unwrap();
    let watchers = [Watching::start(&ana), Watching::start(&bob)];
    let acorns = BOOK.replace("about oak", "about acorns");
    ana.rename("b.xml", "b.xml~");
    ana.write("b.xml", &acorns);
    until(|| ana.json(&["log"]).as_array().unwrap().len() > 1);
    std::fs::rename(&pocket, &hub).unwrap();
    until(|| bob.read("b.xml") == acorns);

    let stale = BOOK.replace("about elm", "about samaras");
    bob.write("b.xml", &stale);
    ana.remove("gone.txt");
    let both = acorns.replace("about elm", "about samaras");
    until(|| {
        ana.read("b.xml") == both && bob.read("b.xml") == both && !bob.dir.join("gone.txt").exists()
    });
    assert_eq!(ana.conflict()["kind"], "revert");
    ana.take(|version| version["shown"] == false);
    until(|| bob.read("b.xml") == stale);
    watchers.into_iter().for_each(Watching::stop);
}

fn watcher(person: &Person) -> serde_json::Value {
    person.json(&["status"])["watcher"].clone()
}

#[test]
fn status_says_whether_a_watcher_runs_and_what_last_went_wrong() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK)]);
    assert_eq!(watcher(&ana)["running"], false);
    let watching = Watching::start(&ana);
    ana.write("b.xml", "<book>");
    until(|| watcher(&ana)["problem"]["is_over"] == false);
    let said = ana.run(&["status"], 0).out;
    assert!(said.contains("watcher: running\n  problem since"), "{said}");
    ana.write("b.xml", BOOK);
    until(|| watcher(&ana)["problem"]["is_over"] == true);
    drop(watching);
    until(|| watcher(&ana)["running"] == false);
    assert!(
        watcher(&ana)["problem"]["message"]
            .as_str()
            .unwrap()
            .starts_with("b.xml: ")
    );
}

#[test]
fn a_wait_for_another_command_is_told_and_a_watcher_can_be_stopped_in_it() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK)]);
    let start = |args: &[&str]| {
        let mut command = ana.command(args);
        Watching(
            command
                .stdout(Stdio::null())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    };
    let mut watching = start(&["watch", "--poll", "0.1"]);
    until(|| watcher(&ana)["running"] == true);
    let lock = std::fs::File::open(ana.dir.join(".xylem/lock")).unwrap();
    lock.lock().unwrap();
    let mut syncing = start(&["sync"]);
    let mut outputs =
        [&mut watching, &mut syncing].map(|it| BufReader::new(it.0.stderr.take().unwrap()).lines());
    for lines in &mut outputs {
        assert!(lines.any(|line| line.unwrap().contains("waiting for another xylem command")));
    }
    watching.stop();
    drop(lock);
    assert!(syncing.0.wait().unwrap().success());
}

#[cfg(target_os = "linux")]
#[test]
fn an_installed_watcher_has_a_unit_and_stops_when_it_is_uninstalled() {
    let world = World::new();
    let (mut ana, bob) = world.pair(&[("b.xml", BOOK)]);
    // Without `systemctl` in reach, nothing outside this test is touched.
    ana.env.push(("PATH", world.path().display().to_string()));
    let said = ana.run(&["watch", "--install", "--poll", "1"], 0);
    assert!(
        said.err.contains("could not be started now"),
        "{}",
        said.err
    );
    let units = ana.dir.with_extension("home").join(".config/systemd/user");
    let wanted = || super::files_under(&units.join("default.target.wants"));
    let unit = String::from_utf8(wanted().into_values().next().unwrap()).unwrap();
    let command = unit
        .lines()
        .find_map(|line| line.strip_prefix("ExecStart="))
        .unwrap();
    let words: Vec<&str> = command.split('"').skip(1).step_by(2).collect();
    let mut watching = Watching(
        Command::new(words[0])
            .args(&words[1..])
            .stdout(Stdio::null())
            .spawn()
            .unwrap(),
    );
    bob.write("new.txt", "from Bob");
    bob.run(&["push"], 0);
    until(|| ana.dir.join("new.txt").exists());
    assert_eq!(watcher(&ana)["at_login"], true);
    ana.run(&["watch", "--uninstall"], 0);
    until(|| watcher(&ana)["running"] == false);
    assert!(watching.0.wait().unwrap().success());

    // A working copy that has moved leaves no unit behind.
    ana.run(&["watch", "--install"], 0);
    std::fs::rename(&ana.dir, ana.dir.with_extension("moved")).unwrap();
    ana.dir.set_extension("moved");
    assert_eq!(watcher(&ana)["at_login"], false);
    ana.run(&["watch", "--uninstall"], 0);
    assert!(super::files_under(&units).is_empty());
}
