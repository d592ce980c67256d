//! How folders, colleagues and earlier saves stand.

use super::{counted, local_time, some_of};
use crate::workspace::{EntryKind, FolderStatus, LogEntry, Peer, Wait};

pub const END_OF_JOURNAL: &str =
    "earlier saves are older than this working copy's journal, or came only in a snapshot";

/// Which saves a folder lacks, if it lacks any.
pub fn lack(folder: &FolderStatus) -> String {
    let saves = folder
        .lacks_saves
        .map_or_else(|| "saves".to_owned(), |count| counted(count, "save"));
    format!("lacks {saves} by {}", folder.lacks.join(", "))
}

pub fn folder(folder: &FolderStatus) -> String {
    if let Some(problem) = &folder.problem {
        return problem.clone();
    } else if !folder.present {
        return "not there, or not mounted".to_owned();
    }
    let parts = [
        (!folder.lacks.is_empty()).then(|| lack(folder)),
        (folder.to_pull > 0).then(|| format!("has {} to pull", counted(folder.to_pull, "file"))),
        (!folder.damaged.is_empty()).then(|| {
            format!(
                "has {}",
                counted(folder.damaged.len(), "damaged or unfinished file")
            )
        }),
        (!folder.newer.is_empty()).then(|| {
            format!(
                "has {} in a newer format: upgrade xylem",
                counted(folder.newer.len(), "file")
            )
        }),
    ];
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join("; "))
        .filter(|state| !state.is_empty())
        .unwrap_or_else(|| "in step with the last commit".to_owned())
}

pub fn wait(wait: &Wait) -> String {
    let requests = counted(wait.requests, "request");
    format!(
        "{requests} by {}, for an earlier save by {}",
        wait.author, wait.waits_for
    )
}

pub fn peer(peer: &Peer) -> String {
    let had = match peer.behind {
        0 => "was up to date".to_owned(),
        behind => format!("was {} behind you", counted(behind, "save")),
    };
    format!("at their last save, {}, {had}", local_time(peer.last_save))
}

pub fn save_files(entry: &LogEntry) -> String {
    if entry.files.is_empty() && entry.gone.is_empty() {
        return "files that are gone now".to_owned();
    }
    let names = entry
        .files
        .iter()
        .chain(&entry.gone)
        .map(ToString::to_string);
    some_of(names, entry.file_count as usize)
}

/// What a save did, in counts.
pub fn save_counts(entry: &LogEntry) -> String {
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
            .map(|author| format!("taken back by {author}")),
    );
    remarks.join("; ")
}
