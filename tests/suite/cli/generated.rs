//! The completions, the man page and the command reference all come from the definition of the
//! command line. `XYLEM_UPDATE=1 cargo test generated` writes them again.

use std::path::Path;

use clap::Command;
use clap_complete::Shell;

fn is_current(name: &str, content: &[u8]) -> bool {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
    if std::env::var_os("XYLEM_UPDATE").is_some() {
        std::fs::write(&path, content).unwrap();
    }
    std::fs::read(path).is_ok_and(|stored| stored == content)
}

/// Each command with those below it, by its full name.
fn commands() -> Vec<(String, Command)> {
    let mut top = xylem::cli::command()
        .disable_help_subcommand(true)
        .term_width(100);
    top.build();
    let (mut all, mut pending) = (Vec::new(), vec![("xylem".to_owned(), top)]);
    while let Some((name, command)) = pending.pop() {
        let below: Vec<_> = command
            .get_subcommands()
            .map(|sub| (format!("{name} {}", sub.get_name()), sub.clone()))
            .collect();
        pending.extend(below.into_iter().rev());
        all.push((name, command));
    }
    all
}

/// A command's help, without the flags that all commands have.
fn help(name: &str, command: Command) -> String {
    let is_common = |line: &&str| {
        name != "xylem"
            && ["--json", "-q, --quiet", "-h, --help"]
                .iter()
                .any(|flag| line.trim_start().starts_with(flag))
    };
    let about = command
        .get_long_about()
        .or(command.get_about())
        .unwrap()
        .clone();
    let text = command
        .about(about)
        .term_width(1000)
        .render_help()
        .to_string();
    let lines: Vec<&str> = text
        .lines()
        .filter(|line| !is_common(line))
        .map(str::trim_end)
        .collect();
    (lines.join("\n") + "\n\n")
        .replace("Options:\n\n", "")
        .trim_end()
        .to_owned()
}

fn reference() -> String {
    let mut page = "# Commands\n\nThis page is generated from `xylem --help`. [JSON](json.md) describes the output of `--json`.\n".to_owned();
    for (name, command) in commands() {
        page += &format!("\n## {name}\n\n```text\n{}\n```\n", help(&name, command));
    }
    page
}

fn man_page() -> Vec<u8> {
    let mut page = Vec::new();
    for (name, command) in commands() {
        let man = clap_mangen::Man::new(command);
        if name == "xylem" {
            man.render_title(&mut page).unwrap();
            man.render_name_section(&mut page).unwrap();
        }
        let mut own = Vec::new();
        man.render_synopsis_section(&mut own).unwrap();
        man.render_description_section(&mut own).unwrap();
        man.render_options_section(&mut own).unwrap();
        man.render_extra_section(&mut own).unwrap();
        let own = String::from_utf8(own).unwrap();
        let lines = own
            .lines()
            .filter(|line| !line.starts_with(".ie") && !line.starts_with(".el"))
            .map(|line| if line.starts_with(".SH") { ".PP" } else { line });
        page.extend(
            format!(
                ".SH \"{}\"\n{}\n",
                name.to_uppercase(),
                lines.collect::<Vec<_>>().join("\n")
            )
            .bytes(),
        );
    }
    page
}

#[test]
fn generated_files_are_current() {
    let shells = [
        (Shell::Bash, "xylem.bash"),
        (Shell::Zsh, "_xylem"),
        (Shell::Fish, "xylem.fish"),
        (Shell::PowerShell, "_xylem.ps1"),
    ];
    let mut files = vec![
        ("docs/commands.md".to_owned(), reference().into_bytes()),
        ("docs/xylem.1".to_owned(), man_page()),
    ];
    for (shell, name) in shells {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut xylem::cli::command(), "xylem", &mut script);
        files.push((format!("completions/{name}"), script));
    }
    files.retain(|(name, content)| !is_current(name, content));
    assert!(
        files.is_empty(),
        "out of date: {:?}",
        files.iter().map(|(name, _)| name).collect::<Vec<_>>()
    );
}
