use super::terminal::{ADDED, REMOVED, STRONG, Terminal, WARNING, safe};
use super::{Context, Exit, Outcome, tell};
use crate::wording::report::{changed_path, place, state_name};
use crate::wording::{counted, hints, local_time, some_of, state};
use crate::workspace::watch::WatcherStatus;
use crate::workspace::{FileState, Report, Status, Workspace};

/// Show what has changed, what waits, what each folder lacks and how far the others have got
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem status\n  xylem status --json")]
pub struct Args {}

pub fn run(context: &Context, Args {}: Args) -> Outcome {
    let mut workspace = Workspace::open_to_scan(&context.host, &context.root()?)?;
    let (status, terminal) = (workspace.status()?, context.terminal);
    let report = &workspace.report;
    show_files(terminal, report, &status);
    show_others(terminal, &status);
    let watcher = workspace.watcher_status();
    show_watcher(terminal, &watcher);
    tell::notes(terminal, report);
    terminal.json(&serde_json::json!({
        "author": workspace.author(),
        "changed": report.recorded,
        "held": tell::held_json(report),
        "unwritten": status.unwritten,
        "waiting": report.waiting,
        "waits": status.waits,
        "conflicts": status.conflicts,
        "remotes": status.remotes,
        "peers": status.peers,
        "watcher": watcher,
    }))?;
    Ok(Exit::Done)
}

fn show_files(terminal: &Terminal, report: &Report, status: &Status) {
    if report.recorded.is_empty() && report.held.is_empty() {
        terminal.show("nothing has changed since the last commit");
    }
    for changed in &report.recorded {
        let style = if changed.state == FileState::Deleted {
            REMOVED
        } else {
            ADDED
        };
        terminal.show(format_args!(
            "{style}{:10}{style:#}{}",
            state_name(changed.state),
            safe(changed_path(changed))
        ));
    }
    for (path, hold) in &report.held {
        terminal.show(format_args!(
            "{WARNING}held back{WARNING:#} {}",
            safe(format_args!("{}: {hold}", place(path, hold)))
        ));
    }
    let advice: std::collections::BTreeSet<&str> =
        report.held.values().map(hints::for_hold).collect();
    advice
        .into_iter()
        .for_each(|hint| terminal.show(format_args!("          {hint}")));
    if !status.unwritten.is_empty() {
        terminal.show(format_args!(
            "edits have arrived and are not yet in {}",
            some_of(status.unwritten.iter().map(safe), status.unwritten.len())
        ));
    }
    if status.conflicts > 0 {
        terminal.show(format_args!(
            "{WARNING}{}{WARNING:#}: see `xylem conflicts` or `xylem review`",
            counted(status.conflicts, "conflict")
        ));
    }
}

fn show_others(terminal: &Terminal, status: &Status) {
    for wait in &status.waits {
        terminal.show(format_args!("waiting: {}", safe(state::wait(wait))));
    }
    if status.remotes.is_empty() {
        terminal.show("no shared folder yet: `xylem push FOLDER` makes one");
    }
    for folder in &status.remotes {
        let name = folder
            .name
            .as_ref()
            .map(|name| format!("{} ", safe(name)))
            .unwrap_or_default();
        terminal.show(format_args!(
            "folder {STRONG}{name}{}{STRONG:#}: {}",
            safe(folder.path.display()),
            safe(state::folder(folder))
        ));
    }
    for peer in status.people() {
        let (author, progress) = (safe(&peer.author), state::peer(peer));
        terminal.show(format_args!("peer {STRONG}{author}{STRONG:#}: {progress}"));
    }
}

fn show_watcher(terminal: &Terminal, watcher: &WatcherStatus) {
    terminal.show(match (watcher.running, watcher.at_login) {
        (true, true) => "watcher: running, and starts at login",
        (true, false) => "watcher: running",
        (false, true) => {
            "watcher: not running; it starts at login, or with `xylem watch --install`"
        }
        (false, false) => "watcher: not running",
    });
    if let Some(problem) = &watcher.problem {
        let (time, message) = (local_time(problem.time), safe(&problem.message));
        if problem.is_over {
            terminal.show(format_args!(
                "  its last problem, at {time}, is over: {message}"
            ));
        } else {
            terminal.show(format_args!(
                "  {WARNING}problem{WARNING:#} since {time}: {message}"
            ));
        }
    }
}
