use std::path::PathBuf;

use super::terminal::{FAINT, STRONG, WARNING, counted, local_time, safe};
use super::{Context, Exit, Outcome, tell};
use crate::workspace::{EntryKind, LogEntry};

/// Show the recent saves, the latest first
///
/// A save has the same id in every working copy. Give it to `show`, `undo` or `restore --before`.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem log\n  xylem log -n 5 lexicon.lift")]
pub struct Args {
    /// Only saves of these files or directories, also under their former names
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Show at most this many saves
    #[arg(short = 'n', long, value_name = "COUNT", default_value_t = 50)]
    limit: u32,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (mut workspace, terminal) = (context.open()?, context.terminal);
    let filter = context.filter_with_past(&workspace, &args.paths)?;
    let wanted = (!args.paths.is_empty()).then_some(&filter as &dyn Fn(&str) -> bool);
    let log = workspace.log(args.limit as usize, wanted)?;
    drop(workspace);
    for entry in &log.entries {
        terminal.show(format_args!(
            "{WARNING}{}{WARNING:#}  {FAINT}{}{FAINT:#}  {STRONG}{}{STRONG:#}  {}  {FAINT}({}){FAINT:#}",
            entry.id,
            local_time(entry.time),
            safe(&entry.author),
            files(entry),
            remarks(entry),
        ));
        for line in entry.message.lines() {
            terminal.show(format_args!("    {}", safe(line)));
        }
    }
    if log.is_cut_short {
        terminal.tell(
            "earlier saves are older than this working copy's journal, or came only in a snapshot",
        );
    }
    terminal.json(&log.entries)?;
    Ok(Exit::Done)
}

fn files(entry: &LogEntry) -> String {
    if entry.files.is_empty() && entry.gone.is_empty() {
        return "files that are gone now".to_owned();
    }
    let names = entry.files.iter().chain(&entry.gone).map(safe);
    tell::some_of(names, entry.file_count as usize)
}

fn remarks(entry: &LogEntry) -> String {
    let counts = entry.counts;
    let kinds = [
        (counts.added, "added"),
        (counts.changed, "changed"),
        (counts.deleted, "deleted"),
        (counts.moved, "moved"),
    ];
    let kinds = kinds.into_iter().filter(|(count, _)| *count > 0);
    let mut changes: Vec<String> = kinds
        .map(|(count, verb)| format!("{count} {verb}"))
        .collect();
    changes.extend(
        (counts.settled > 0).then(|| format!("{} settled", counted(counts.settled, "conflict"))),
    );
    let mut remarks = vec![match entry.kind {
        _ if !entry.in_journal => "older than the journal".to_owned(),
        EntryKind::Restore => "restored; what that replaced is kept here only".to_owned(),
        _ if changes.is_empty() => "no words changed".to_owned(),
        _ => changes.join(", "),
    }];
    remarks.extend(
        (entry.kind == EntryKind::Snapshot).then(|| "saves that came as one snapshot".to_owned()),
    );
    remarks.extend(
        entry
            .undone_by
            .as_ref()
            .map(|author| format!("taken back by {}", safe(author))),
    );
    remarks.join("; ")
}
