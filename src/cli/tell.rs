//! Telling a command's report: what was done on standard output, what was not on standard error.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::terminal::{STRONG, Terminal, WARNING, counted, safe};
use super::{Exit, Outcome, hints, losses};
use crate::workspace::{Changed, FileState, Hold, Note, Report, Sent};

/// A longer list of files is told by its number.
const FEW: usize = 5;
/// No more files than this are named for one cause.
const MOST_HELD: usize = 20;

pub fn state_name(state: FileState) -> &'static str {
    match state {
        FileState::Added => "added",
        FileState::Modified => "modified",
        FileState::Deleted => "deleted",
        FileState::Renamed => "renamed",
    }
}

pub fn changed_path(changed: &Changed) -> String {
    changed.from.as_ref().map_or_else(
        || safe(&changed.path),
        |from| format!("{} -> {}", safe(from), safe(&changed.path)),
    )
}

/// The first few names, and how many more there are.
pub fn some_of(names: impl Iterator<Item = String>, total: usize) -> String {
    let names: Vec<String> = names.take(FEW).collect();
    let more = total.saturating_sub(names.len());
    names.join(", ")
        + &if more > 0 {
            format!(" and {more} more")
        } else {
            String::new()
        }
}

fn changes(verb: &str, changed: &[Changed]) -> Option<String> {
    let name = |changed: &Changed| match changed.state {
        FileState::Modified | FileState::Renamed => changed_path(changed),
        state => format!("{} ({})", changed_path(changed), state_name(state)),
    };
    (!changed.is_empty()).then(|| {
        format!(
            "{verb} {}",
            some_of(changed.iter().map(name), changed.len())
        )
    })
}

fn sent(sent: &Sent) -> Option<String> {
    let snapshot = sent.snapshot.then(|| "a snapshot".to_owned());
    let counts = [(sent.saves, "save"), (sent.blobs, "binary file")]
        .into_iter()
        .filter(|(count, _)| *count > 0);
    let parts: Vec<String> = snapshot
        .into_iter()
        .chain(counts.map(|(count, noun)| counted(count, noun)))
        .collect();
    let folder = safe(sent.folder.display());
    match (parts.is_empty(), sent.removed) {
        (true, 0) => None,
        (true, removed) => Some(format!(
            "removed {} from {folder}",
            counted(removed, "old file")
        )),
        (false, 0) => Some(format!("sent {} to {folder}", parts.join(" and "))),
        (false, removed) => Some(format!(
            "sent {} to {folder}, in place of {}",
            parts.join(" and "),
            counted(removed, "file")
        )),
    }
}

/// A line for each thing that was done.
pub fn lines(report: &Report) -> Vec<String> {
    let mut lines: Vec<String> = changes("recorded", &report.recorded).into_iter().collect();
    for (author, paths) in report.arrived.iter().filter(|(_, paths)| !paths.is_empty()) {
        lines.push(format!(
            "{STRONG}{}{STRONG:#} changed {}",
            safe(author),
            some_of(paths.iter().map(safe), paths.len())
        ));
    }
    let told: BTreeSet<_> = report.arrived.values().flatten().collect();
    let untold = |changed: &&Changed| {
        !told.contains(&changed.path)
            || matches!(changed.state, FileState::Deleted | FileState::Renamed)
    };
    lines.extend(changes(
        "updated",
        &report
            .written
            .iter()
            .filter(untold)
            .cloned()
            .collect::<Vec<_>>(),
    ));
    lines.extend(report.sent.iter().filter_map(sent));
    if report.new_conflicts > 0 {
        lines.push(format!(
            "{WARNING}{}{WARNING:#}; nothing is lost: see `xylem conflicts`",
            counted(report.new_conflicts, "new conflict")
        ));
    }
    if report.waiting > 0 {
        lines.push(format!(
            "waiting for earlier saves to arrive: {}; see `xylem status`",
            counted(report.waiting, "request")
        ));
    }
    lines
}

fn note(note: &Note) -> String {
    match note {
        Note::NotXml(path, flaw) => format!("{path}:{flaw}; it is not well-formed, so it is synced as plain text"),
        Note::NameClash(a, b) => format!("{a} and {b} differ only in letter case or accents; Windows and macOS can hold only one of them"),
        Note::StaleMerged(path) => format!("{path} was saved from a stale editor; both sides' work is kept, so reload it there; `xylem conflicts` lists what it would have taken back"),
        Note::MadeInvalid(path, problem) => format!("{path}:{}:{}: no longer valid after the merge: {}", problem.line, problem.column, problem.message),
        Note::ForkMended => "this working copy had been rolled back and had forked; its unsent work has been recorded again under a fresh id".to_owned(),
        Note::LeftOut(path) => format!("{path} is a link or a special file, so it is not synced; name it in .xylemignore to hear no more of it"),
        Note::StillSynced(path) => format!("{path} is named in .xylemignore, but the others have it already; changes to it are held back from now on"),
        Note::Absent(folder) => format!("{} is not plugged in, so it was left out", folder.display()),
        Note::LeftAlone(path) => format!("{path} was left as it is, because it has been changed since; `xylem restore --before` puts the earlier file back whole"),
        Note::PartlyLeft(path) => format!("some of that save's changes to {path} have been changed again since, and those stay as they are"),
        Note::ContentGone(path) => format!("{path} was left as it is, because its earlier content never reached this working copy; try in the one that it was saved in"),
        Note::Unsettled(id, reason) => format!("the conflict {id} stays listed, because that version cannot be taken: {reason}"),
        Note::AlreadyUndone(author) => format!("{author} has taken that save back already"),
        Note::Corrected(path) => format!("{path} now has a version that was listed as a conflict, and is recorded as it is; if an editor saved it without reloading, run `xylem undo`"),
        Note::Carried(from, to) if from == to => format!("what was deleted from {from} is back, with your edit in it"),
        Note::Carried(from, to) => format!("what you had changed in {from} was moved to {to}, and your change went along"),
        Note::FollowedDir(from, to) => format!("{from} is now {to}, because its directory was renamed"),
    }
}

/// The file and, if the cause has one, the line and column.
pub fn place(path: &str, hold: &Hold) -> String {
    match hold {
        Hold::Malformed { line, column, .. } | Hold::BadSettings { line, column, .. } => {
            format!("{path}:{line}:{column}")
        }
        _ => path.to_owned(),
    }
}

pub fn notes(terminal: &Terminal, report: &Report) {
    report
        .notes
        .iter()
        .take(MOST_HELD)
        .for_each(|each| terminal.warn(WARNING, "note", safe(note(each))));
    if report.notes.len() > MOST_HELD {
        terminal.warn(
            WARNING,
            "note",
            format_args!(
                "and {} more; --json gives all",
                report.notes.len() - MOST_HELD
            ),
        );
    }
}

pub fn problems(terminal: &Terminal, report: &Report) {
    notes(terminal, report);
    losses::tell(terminal, report);
    let mut held: Vec<(&str, &String, &Hold)> = report
        .held
        .iter()
        .map(|(path, hold)| (hints::for_hold(hold), path, hold))
        .collect();
    held.sort_by_key(|&(hint, ..)| hint);
    for group in held.chunk_by(|a, b| a.0 == b.0) {
        for (_, path, hold) in group.iter().take(MOST_HELD) {
            terminal.warn(
                WARNING,
                "held back",
                safe(format_args!("{}: {hold}", place(path, hold))),
            );
        }
        if group.len() > MOST_HELD {
            terminal.warn(
                WARNING,
                "held back",
                format_args!("{} more; `xylem status` lists all", group.len() - MOST_HELD),
            );
        }
        terminal.hint(group[0].0);
    }
    for refused in &report.refused {
        terminal.warn(
            WARNING,
            "skipped",
            safe(format_args!(
                "{}: {}",
                refused.path.display(),
                refused.reason
            )),
        );
    }
    if !report.refused.is_empty() {
        terminal.hint("the rest went on; a file that is arriving is read once it is whole, and a damaged one is written again by the next push from a working copy that has its edits");
    }
}

pub fn held_json(report: &Report) -> Vec<Value> {
    let describe = |(path, hold): (&String, &Hold)| match hold {
        Hold::Malformed { line, column, .. } | Hold::BadSettings { line, column, .. } => {
            json!({"path": path, "reason": hold.to_string(), "line": line, "column": column})
        }
        _ => json!({"path": path, "reason": hold.to_string()}),
    };
    report.held.iter().map(describe).collect()
}

pub fn json(report: &Report) -> Value {
    json!({
        "recorded": report.recorded,
        "written": report.written,
        "arrived": report.arrived.iter().map(|(author, files)| json!({"author": author, "files": files})).collect::<Vec<_>>(),
        "sent": report.sent,
        "held": held_json(report),
        "skipped": report.refused,
        "notes": report.notes.iter().map(note).collect::<Vec<_>>(),
        "losses": report.losses,
        "ended_conflicts": report.ended,
        "new_conflicts": report.new_conflicts,
        "waiting": report.waiting,
    })
}

/// Tells all of a report, or `idle` if there is nothing to tell.
pub fn report(terminal: &Terminal, report: &Report, idle: &str) -> Outcome {
    let lines = lines(report);
    lines.iter().for_each(|line| terminal.tell(line));
    if lines.is_empty() && !report.is_partial() && !idle.is_empty() {
        terminal.tell(idle);
    }
    if terminal.is_json {
        terminal.json(&json(report))?;
    }
    problems(terminal, report);
    Ok(if report.is_partial() {
        Exit::Partly
    } else {
        Exit::Done
    })
}
