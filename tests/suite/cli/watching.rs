//! Watch mode, with nobody typing a command.
#![cfg(unix)]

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
