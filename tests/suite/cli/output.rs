//! What people read.

use std::process::Stdio;

use super::{BOOK, World, settle};

#[test]
fn an_exchange_reads_well() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("c.xml", "<c>1</c>")]);
    ana.write(
        "b.xml",
        BOOK.replace("<form>elm</form>", "")
            .replace("about oak", "about old oak"),
    );
    bob.replace("b.xml", "<form>elm<", "<form>wych elm<");
    bob.write("c.xml", "<c>1</d>");
    let mut transcript = String::new();
    for (person, command, code) in [
        (&ana, "diff", 0),
        (&ana, "push", 0),
        (&bob, "status", 0),
        (&bob, "sync", 3),
        (&bob, "conflicts", 0),
        (&ana, "pull ../none", 1),
    ] {
        let said = person.run(&command.split(' ').collect::<Vec<_>>(), code);
        transcript += &format!("$ xylem {command}\n{}{}\n", said.out, said.err);
    }
    transcript = transcript
        .replace(world.path().to_str().unwrap(), "")
        .replace(bob.conflict()["id"].as_str().unwrap(), "ID");
    let timeless: Vec<&str> = transcript
        .lines()
        .map(|line| {
            line.split_once("at their last save")
                .map_or(line, |(start, _)| start.trim_end())
        })
        .collect();
    insta::assert_snapshot!(timeless.join("\n"));
}

#[test]
fn text_from_others_cannot_act_on_the_terminal() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("n.txt", "one two three")]);
    ana.replace("n.txt", "two", "\u{1b}[2J\u{9b}");
    ana.run(&["commit", "-m", "\u{1b}]0;title"], 0);
    bob.replace("n.txt", "two", "too");
    settle(&ana, &bob);
    for args in [&["conflicts"][..], &["log"], &["conflicts", "--json"]] {
        let said = bob.run(args, 0).out;
        assert!(
            said.contains("1b") && !said.contains(['\u{1b}', '\u{9b}']),
            "{said}"
        );
    }
}

#[test]
fn colour_quiet_and_closed_pipes_behave() {
    let world = World::new();
    let (mut ana, _) = world.pair(&[("b.xml", BOOK)]);
    ana.replace("b.xml", "about oak", "about acorns");
    ana.env.push(("CLICOLOR_FORCE", "1".to_owned()));
    assert!(ana.run(&["diff"], 0).out.contains('\u{1b}'));
    ana.env.push(("NO_COLOR", "1".to_owned()));
    assert!(!ana.run(&["diff"], 0).out.contains('\u{1b}'));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let closed = ana
        .command(&["diff"])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(closed.status.success() && closed.stderr.is_empty());
    assert_eq!(ana.run(&["push", "--quiet"], 0).out, "");
    ana.run(&["resolve", "--all", "--take", "1"], 2);
}

#[test]
fn the_demo_ends_with_one_conflict() {
    assert!(
        World::new()
            .person("ana")
            .run(&["demo"], 0)
            .out
            .contains("1 conflict.")
    );
}
