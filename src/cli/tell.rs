//! Telling a command's report: what was done on standard output, what was not on standard error.

use serde_json::{Value, json};

use super::terminal::{STRONG, Terminal, WARNING, safe};
use super::{Exit, Outcome, losses};
use crate::wording::report::{Done, done, note, place};
use crate::wording::{counted, hints};
use crate::workspace::{Hold, Report};

/// No more files than this are named for one cause.
const MOST_HELD: usize = 20;

/// A line for each thing that was done.
pub fn lines(report: &Report) -> Vec<String> {
    let line = |Done { author, text }| match author {
        Some(author) => format!("{STRONG}{}{STRONG:#} {}", safe(author), safe(text)),
        None => safe(text),
    };
    let mut lines: Vec<String> = done(report).into_iter().map(line).collect();
    if report.new_conflicts > 0 {
        lines.push(format!(
            "{WARNING}{}{WARNING:#}; nothing is lost: see `xylem conflicts` or `xylem review`",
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
