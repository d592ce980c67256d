use std::path::Path;

use anyhow::{Result, ensure};
use clap::Parser;

use super::terminal::{FAINT, STRONG, Terminal};
use super::{Cli, Context, Exit, Outcome};

/// Show two people editing one file apart, in a temporary directory
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem demo")]
pub struct Args {}

const FILE: &str = "trees.xml";
const TREES: &str = r#"<trees>
  <tree id="oak">
    <name>oak</name>
    <note>A slow grower with hard wood.</note>
  </tree>
  <tree id="elm">
    <name>elm</name>
    <note>Its seeds have wnigs.</note>
  </tree>
</trees>
"#;

struct Demo<'a> {
    terminal: &'a Terminal,
    dir: &'a Path,
}

impl Demo<'_> {
    fn step(&self, text: &str) {
        self.terminal
            .tell(format_args!("\n{STRONG}{text}{STRONG:#}"));
    }

    /// Runs a real command in one person's directory.
    fn xylem(&self, person: &str, command: &str) -> Result<()> {
        self.terminal
            .tell(format_args!("{FAINT}{person}${FAINT:#} xylem {command}"));
        let dir = self.dir.join(person).into_os_string();
        let words = ["xylem".into(), "-C".into(), dir]
            .into_iter()
            .chain(command.split(' ').map(Into::into));
        ensure!(
            super::run(Cli::try_parse_from(words)?, self.terminal)? == Exit::Done,
            "`xylem {command}` did not finish"
        );
        Ok(())
    }

    fn read(&self, person: &str) -> Result<String> {
        Ok(std::fs::read_to_string(self.dir.join(person).join(FILE))?)
    }

    fn edit(&self, person: &str, edits: &[(&str, &str)]) -> Result<()> {
        let text = edits.iter().fold(self.read(person)?, |text, (old, new)| {
            text.replacen(old, new, 1)
        });
        std::fs::write(self.dir.join(person).join(FILE), text)?;
        self.xylem(person, "diff")
    }
}

pub fn run(context: &Context, Args {}: Args) -> Outcome {
    ensure!(
        !context.terminal.is_json,
        "the demo is for people, and has no JSON"
    );
    let dir = tempfile::Builder::new().prefix("xylem-demo-").tempdir()?;
    let demo = Demo {
        terminal: context.terminal,
        dir: dir.path(),
    };
    ["ana", "bob"]
        .into_iter()
        .try_for_each(|person| std::fs::create_dir(dir.path().join(person)))?;
    std::fs::write(dir.path().join("ana").join(FILE), TREES)?;

    demo.step("1. Ana has a file. She starts a project and puts it on a stick.");
    demo.terminal.tell(TREES.trim_end());
    demo.xylem("ana", "init --name Ana")?;
    demo.xylem("ana", "push ../stick")?;
    demo.step("2. Bob joins from the stick.");
    demo.xylem("bob", "clone ../stick . --name Bob")?;
    demo.step("3. Apart, both edit the file. Both change the word \"hard\".");
    demo.edit(
        "ana",
        &[
            ("hard", "heavy"),
            ("wnigs", "wings"),
            ("</trees>", "  <tree id=\"yew\"/>\n</trees>"),
        ],
    )?;
    demo.edit(
        "bob",
        &[
            ("hard", "tough"),
            ("Its seeds", "Its flat seeds"),
            ("id=\"elm\"", "id=\"elm\" genus=\"Ulmus\""),
        ],
    )?;
    demo.step("4. The stick goes back and forth.");
    ["ana", "bob", "ana"]
        .into_iter()
        .try_for_each(|person| demo.xylem(person, "sync"))?;
    let merged = demo.read("ana")?;
    ensure!(merged == demo.read("bob")?, "the two copies differ");
    demo.step("5. Both have the same bytes now, and the file still opens.");
    demo.terminal.tell(merged.trim_end());
    demo.step("6. The word that lost is listed for both, until one of them settles it.");
    demo.xylem("bob", "conflicts")?;
    Ok(Exit::Done)
}
