//! What a command did, and what it has to remark.

use std::collections::BTreeSet;

use super::marks::excerpt;
use super::{counted, some_of};
use crate::disk::ProjectPath;
use crate::workspace::{
    Changed, DescribedVersion, Ended, FileState, Hold, Loss, Note, Report, Sent,
};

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
        || changed.path.to_string(),
        |from| format!("{from} -> {}", changed.path),
    )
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
    let folder = sent.folder.display();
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

/// One thing that was done.
pub struct Done<'r> {
    /// Who did it, if it came from somebody else. The text goes on from the name.
    pub author: Option<&'r str>,
    pub text: String,
}

pub fn done(report: &Report) -> Vec<Done<'_>> {
    let here = |text| Done { author: None, text };
    let mut lines = Vec::from_iter(changes("recorded", &report.recorded).map(here));
    for (author, paths) in report.arrived.iter().filter(|(_, paths)| !paths.is_empty()) {
        let names = paths.iter().map(ToString::to_string);
        lines.push(Done {
            author: Some(author),
            text: format!("changed {}", some_of(names, paths.len())),
        });
    }
    let told: BTreeSet<_> = report.arrived.values().flatten().collect();
    let untold = |changed: &&Changed| {
        !told.contains(&changed.path)
            || matches!(changed.state, FileState::Deleted | FileState::Renamed)
    };
    let written: Vec<Changed> = report.written.iter().filter(untold).cloned().collect();
    lines.extend(changes("updated", &written).map(here));
    lines.extend(report.sent.iter().filter_map(sent).map(here));
    lines
}

pub fn note(note: &Note) -> String {
    match note {
        Note::NotXml(path, flaw) => format!("{path}:{flaw}; it is not well-formed, so it is synced as plain text"),
        Note::NameClash(a, b) => format!("{a} and {b} differ only in letter case or accents; Windows and macOS can hold only one of them"),
        Note::StaleMerged(path) => format!("{path} was saved from a stale editor; both sides' work is kept, so reload it there; `xylem conflicts` or `xylem review` lists what it would have taken back"),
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

pub fn who(author: &str, is_own: bool) -> &str {
    if is_own { "you" } else { author }
}

pub fn loss(loss: &Loss) -> String {
    let parts = [
        (loss.whole_files, "file"),
        (loss.elements, "element"),
        (loss.words, "word"),
    ];
    let parts = parts.into_iter().filter(|(count, _)| *count > 0);
    let parts: Vec<String> = parts.map(|(count, noun)| counted(count, noun)).collect();
    let files = match &loss.files[..] {
        [first, second, _, _, ..] => format!("{first}, {second} and {} more", loss.files.len() - 2),
        few => few
            .iter()
            .map(ProjectPath::as_str)
            .collect::<Vec<_>>()
            .join(", "),
    };
    let who = who(&loss.author, loss.is_own);
    let one_of = if loss.in_snapshot && who.contains(", ") {
        "one of "
    } else {
        ""
    };
    format!("{one_of}{who} deleted {} in {files}", parts.join(" and "))
}

/// Who ended a conflict, with the versions that went.
pub fn ended(ended: &Ended) -> String {
    let (who, conflict) = (who(&ended.author, ended.is_own), &ended.conflict);
    let quote = |DescribedVersion { author, text, .. }: &DescribedVersion| match text {
        Some(text) => format!("; {author}'s version was: {}", excerpt(text)),
        None => format!("; it listed a version by {author}"),
    };
    let hidden = conflict.versions.iter().filter(|version| !version.shown);
    let quoted: String = hidden.map(quote).collect();
    // Saves that came together are compared with the files as one.
    let who = match ended.save {
        None if who.contains(", ") => format!("one of {who}"),
        _ => who.to_string(),
    };
    format!(
        "{who} ended the conflict {} in {}{quoted}",
        conflict.id, conflict.file
    )
}
