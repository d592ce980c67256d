//! What the systems around Xylem expect of it: permissions, links, ignore rules, paths and git.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use super::{BOOK, Person, World, settle};

fn mode(person: &Person, name: &str) -> u32 {
    fs::metadata(person.dir.join(name))
        .unwrap()
        .permissions()
        .mode()
        & 0o777
}

fn chmod(person: &Person, name: &str, mode: u32) {
    fs::set_permissions(person.dir.join(name), fs::Permissions::from_mode(mode)).unwrap();
}

#[test]
fn a_private_file_stays_private_wherever_others_move_it() {
    let world = World::new();
    let (ana, bob) = world.pair(&[
        ("b.xml", BOOK),
        ("diary/a.txt", "dear diary"),
        ("c.bin", "\0c"),
    ]);
    for (name, mode) in [
        ("b.xml", 0o600),
        ("c.bin", 0o440),
        ("diary", 0o750),
        ("diary/a.txt", 0o644),
    ] {
        chmod(&bob, name, mode);
    }
    ana.rename("b.xml", "new/b.xml");
    ana.replace("new/b.xml", "about oak", "about acorns");
    ana.rename("c.bin", "d.bin");
    ana.rename("diary/a.txt", "notes/a.txt");
    settle(&ana, &bob);
    let modes = ["new/b.xml", "d.bin", "notes/a.txt"].map(|name| mode(&bob, name));
    assert_eq!(modes, [0o600, 0o440, 0o640]);
}

#[test]
fn the_run_bit_travels_with_a_file_and_by_itself() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("make.sh", "echo one\n\necho two\n")]);
    chmod(&bob, "make.sh", 0o640);
    chmod(&ana, "make.sh", 0o755);
    ana.write("tools/run.bin", "\0program");
    chmod(&ana, "tools/run.bin", 0o700);
    bob.replace("make.sh", "two", "three");
    settle(&ana, &bob);
    assert_eq!(
        [mode(&ana, "make.sh"), mode(&bob, "make.sh")],
        [0o755, 0o750]
    );

    fs::rename(bob.dir.join("make.sh"), bob.dir.join("build.sh")).unwrap();
    chmod(&bob, "tools/run.bin", 0o600);
    settle(&ana, &bob);
    let cy = world.person("cy");
    cy.run(&["clone", "../hub", "."], 0);
    for person in [&ana, &cy] {
        let bits = ["build.sh", "tools/run.bin"].map(|name| mode(person, name) & 0o100);
        assert_eq!(bits, [0o100, 0]);
        assert_eq!(person.json(&["sync"])["recorded"], serde_json::json!([]));
    }
}

#[test]
fn a_disk_that_calls_every_file_runnable_makes_none_so() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    bob.write("new.txt", "words");
    for name in [".xylem/lock", "b.xml", "new.txt"] {
        chmod(&bob, name, 0o755);
    }
    settle(&bob, &ana);
    assert_eq!((mode(&ana, "b.xml") | mode(&ana, "new.txt")) & 0o111, 0);
}

#[test]
fn a_link_is_named_until_it_is_ignored() {
    let world = World::new();
    let (ana, _) = world.pair(&[("b.xml", BOOK)]);
    symlink("b.xml", ana.dir.join("link.xml")).unwrap();
    assert!(ana.run(&["sync"], 0).err.contains("link.xml is a link"));
    ana.write(".xylemignore", "link.xml");
    assert_eq!(ana.run(&["sync"], 0).err, "");
}

#[test]
fn a_synced_file_that_is_then_ignored_is_named_and_its_changes_stay_home() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("b.xml", BOOK), ("Журнал/a.log", "one\n")]);
    ana.write(".xylemignore", "журнал/\n");
    assert!(
        ana.run(&["sync"], 0)
            .err
            .contains("Журнал/a.log is named in .xylemignore")
    );
    assert_eq!(ana.run(&["sync"], 0).err, "");
    ana.write("Журнал/a.log", "one\nsecret\n");
    assert!(
        ana.run(&["sync"], 3)
            .err
            .contains("held back: Журнал/a.log")
    );
    bob.run(&["sync"], 0);
    assert_eq!(bob.read("Журнал/a.log"), "one\n");

    ana.rename("Журнал/a.log", "../aside");
    ana.run(&["sync"], 0);
    ana.rename("../aside", "Журнал/a.log");
    assert_eq!(ana.run(&["sync"], 0).err, "");
    bob.run(&["sync"], 0);
    assert_eq!(bob.names(), [".xylemignore", "b.xml"]);
}

#[test]
fn a_file_that_gives_way_to_a_directory_gets_a_name_that_fits() {
    let (world, name) = (World::new(), "語".repeat(85));
    let (ana, bob) = world.pair(&[("b.xml", BOOK)]);
    ana.write(&name, "a file");
    bob.write(&format!("{name}/inside"), "another");
    settle(&ana, &bob);
    ana.take(|version| version["shown"] == false);
    settle(&ana, &bob);
    assert_eq!(bob.read(&format!("{} (file 1)", "語".repeat(82))), "a file");
}

#[test]
fn the_longest_path_of_a_working_copy_works_and_a_longer_one_is_explained() {
    let world = World::new();
    let ana = world.person("ana");
    let stem = format!("{}/{}/", "d".repeat(200), "d".repeat(100));
    let longest = format!(
        "{stem}{}",
        "e".repeat(488 - ana.dir.as_os_str().len() - 1 - stem.len())
    );
    ana.write(&format!("{longest}/b.xml"), BOOK);
    ana.run(&["init", &longest], 0);
    let longer = format!("{longest}e");
    assert!(ana.run(&["init", &longer], 1).err.contains("shorter path"));
    assert!(!ana.dir.join(longer).exists());
}

/// A repository that is set up as the guide says, with this build as its driver.
fn git_with_driver(person: &Person) -> impl Fn(&str) -> std::process::Output {
    let shell = |script: &str| {
        let program = assert_cmd::cargo::cargo_bin!("xylem").parent().unwrap();
        let path = format!("{}:{}", program.display(), std::env::var("PATH").unwrap());
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-ec", script])
            .current_dir(&person.dir)
            .env_clear();
        shell
            .env("PATH", path)
            .env("HOME", &person.dir)
            .output()
            .unwrap()
    };
    let guide = include_str!("../../../docs/guide.md");
    let setup = guide
        .split("```")
        .find(|block| block.contains("merge.xylem.driver"))
        .unwrap();
    let start = "git init -qb main; git config user.name A; git config user.email a@example.org";
    let done = shell(&format!(
        "{start}{} git add -A; git commit -qm base",
        setup.trim_start_matches("sh")
    ));
    assert!(done.status.success(), "{done:?}");
    shell
}

#[test]
fn a_criss_cross_merge_in_git_drops_neither_side() {
    let world = World::new();
    let ana = world.person("ana");
    ana.write("b.xml", BOOK);
    let shell = git_with_driver(&ana);
    // Each branch merges the other's first commit and keeps its own word.
    let crossed = shell(
        "say() { sed \"s/about oak/about $1/\" b.xml > new; mv new b.xml; git commit -qam $1; git tag $1; }
         git branch ben; say acorns; git checkout -q ben; say galls
         git merge -q -s ours -m one acorns; git checkout -q main; git merge -q -s ours -m two galls",
    );
    assert!(crossed.status.success(), "{crossed:?}");
    let merged = shell("git merge ben");
    let said = String::from_utf8(merged.stderr).unwrap();
    assert!(
        !merged.status.success() && said.contains("acorns") && said.contains("galls"),
        "{said}"
    );
}

#[test]
fn the_drivers_errors_name_the_real_file() {
    let world = World::new();
    let ana = world.person("ana");
    ana.write("b.xml", BOOK);
    let merged = git_with_driver(&ana)(
        "git checkout -qb ben; echo '<book>' > b.xml; git commit -qam broken
         git checkout -q main; echo '<!-- -->' >> b.xml; git commit -qam noted; git merge ben",
    );
    let said = String::from_utf8(merged.stderr).unwrap();
    assert!(said.contains("error: b.xml (theirs):"), "{said}");
}

#[test]
fn a_script_that_one_deletes_and_another_edits_comes_back_runnable() {
    let world = World::new();
    let (ana, bob) = world.pair(&[("make.sh", "echo one\n"), ("b.xml", BOOK)]);
    chmod(&ana, "make.sh", 0o755);
    settle(&ana, &bob);
    ana.remove("make.sh");
    bob.replace("make.sh", "one", "two");
    settle(&ana, &bob);
    assert_eq!(mode(&ana, "make.sh") & mode(&bob, "make.sh") & 0o100, 0o100);
}

#[test]
fn a_merge_past_the_nesting_limit_is_listed_and_the_file_can_still_be_edited() {
    let nest = |name: &str, depth, inner: &str| {
        format!("<{name}>").repeat(depth) + inner + &format!("</{name}>").repeat(depth)
    };
    let (world, moved) = (
        World::new(),
        "<y id=\"2\"><z id=\"3\">three four five</z></y>",
    );
    let text = format!(
        "<r><p>word</p>{}{moved}</r>",
        nest("a", 300, "<x id=\"1\"/>")
    );
    let (ana, bob) = world.pair(&[("f.xml", &text)]);
    ana.write(
        "f.xml",
        text.replace(moved, "").replace("/>", &format!("/>{moved}")),
    );
    bob.replace("f.xml", "</z>", &format!("</z>{}", nest("c", 9800, "deep")));
    settle(&ana, &bob);
    let listed = ana.json(&["conflicts"]).to_string();
    assert!(listed.contains("deep") || ana.read("f.xml").contains("deep"));
    assert_ne!(listed, "[]");
    ana.replace("f.xml", "word", "edited");
    settle(&ana, &bob);
    assert!(bob.read("f.xml").contains("edited"));
}
