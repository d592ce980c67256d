use std::path::PathBuf;

use super::terminal::{FAINT, STRONG, Terminal, WARNING, safe};
use super::words::{excerpt, marked};
use super::{Context, Exit, Outcome};
use crate::view::ConflictKind;
use crate::wording::{cause, counted};
use crate::workspace::{Described, DescribedVersion};

/// List what did not make it into the files
///
/// Every working copy that has the same edits has the same list. Nothing waits for it to be empty.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem conflicts\n  xylem conflicts lexicon.lift --json")]
pub struct Args {
    /// Only these files or directories
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (workspace, terminal) = (context.open()?, context.terminal);
    let wanted = context.filter(&workspace, &args.paths)?;
    let mut conflicts = workspace.conflicts()?;
    conflicts.retain(|conflict| wanted(&conflict.file));
    for conflict in &conflicts {
        terminal.show(format_args!(
            "{WARNING}{}{WARNING:#}  {}\n",
            conflict.id,
            describe(terminal, conflict, false)
        ));
    }
    match conflicts.first() {
        None => terminal.show("no conflicts"),
        Some(first) => {
            terminal.tell(format_args!(
                "{}. To settle one, edit that place in the file, or:",
                counted(conflicts.len(), "conflict")
            ));
            terminal.tell(format_args!(
                "  xylem resolve {} --keep     keep what is in the file",
                first.id
            ));
            terminal.tell(format_args!(
                "  xylem resolve {} --take 2   take version 2 instead",
                first.id
            ));
            terminal
                .tell("  xylem review                        see them side by side in a browser");
        }
    }
    terminal.json(&conflicts)?;
    Ok(Exit::Done)
}

/// The place and the versions of a conflict. Long versions are shortened unless `is_whole`.
pub fn describe(terminal: &Terminal, conflict: &Described, is_whole: bool) -> String {
    let line = conflict
        .line
        .map(|line| format!(":{line}"))
        .unwrap_or_default();
    let xpath = if conflict.path == "/" {
        String::new()
    } else {
        format!("  {}", safe(&conflict.path))
    };
    let member = conflict
        .member
        .as_ref()
        .map(|member| format!(" > {}", safe(member)));
    let member = member.unwrap_or_default();
    let mut lines = vec![format!(
        "{STRONG}{}{member}{line}{STRONG:#}{xpath}",
        safe(&conflict.file)
    )];
    lines.extend(
        conflict
            .record
            .iter()
            .map(|record| format!("  in {}", safe(record))),
    );
    lines.push(format!("  {}", safe(cause(conflict))));
    let width = conflict
        .versions
        .iter()
        .map(|version| safe(&version.author).chars().count())
        .max()
        .unwrap_or(0);
    for (index, version) in conflict.versions.iter().enumerate() {
        let other = conflict
            .versions
            .get(usize::from(index == 0))
            .and_then(|other| other.text.as_deref());
        let state = if version.shown {
            "in the file"
        } else {
            "set aside  "
        };
        let text = version_text(terminal, conflict, version, other, is_whole);
        lines.push(format!(
            "  {}. {:width$}  {FAINT}{state}{FAINT:#}  {text}",
            index + 1,
            safe(&version.author)
        ));
    }
    lines.join("\n")
}

fn version_text(
    terminal: &Terminal,
    conflict: &Described,
    version: &DescribedVersion,
    other: Option<&str>,
    is_whole: bool,
) -> String {
    let text = match (version.text.as_deref(), other) {
        (None, _) if version.place.is_some() && conflict.kind == ConflictKind::Name => {
            return "(a directory)".to_owned();
        }
        (None, _) => {
            return version.size.map_or_else(
                || "(deleted)".to_owned(),
                |size| format!("(a binary file of {})", counted(size, "byte")),
            );
        }
        (Some(text), _) if is_whole => safe(text),
        (Some(text), Some(other)) if text != other => marked(terminal, text, other, version.shown),
        (Some(text), _) => excerpt(text),
    };
    match &version.place {
        Some(place) => format!("in {}: {text}", safe(place)),
        None if conflict.path.contains("/@") || conflict.kind != ConflictKind::Change => text,
        None => format!(
            "{}{text}{}",
            safe(conflict.before.trim_start()),
            safe(conflict.after.trim_end())
        ),
    }
}
