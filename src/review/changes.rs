//! The tab that lists recent saves, and what one of them changed.

use askama::Template;

use super::form::Form;
use super::marked::Marked;
use crate::diff::{ChangeOp, Difference};
use crate::wording::{self, state};
use crate::workspace::{Described, FileDifference, Log, Result, SaveChanges, Workspace};

/// How many saves are listed at first, and how many more each time that more are asked for.
const STEP: usize = 30;
/// The most changes that are shown of one save.
const MOST: usize = 200;

#[derive(Template)]
#[template(path = "changes.html")]
pub struct Page {
    log: Log,
    count: usize,
    /// The save whose changes are shown.
    open: String,
    changes: Vec<Change>,
    left_out: usize,
}

struct Change {
    verb: &'static str,
    /// The file, and the place in it.
    place: Vec<String>,
    /// What it was and what it is.
    sides: [Option<Marked>; 2],
}

impl Page {
    pub fn new(mut workspace: Workspace, query: &Form) -> Result<Page> {
        let count = query.number("count").unwrap_or(STEP);
        let log = workspace.log(count, None)?;
        let mut kept = log.entries.iter().filter(|entry| entry.in_journal);
        let open = kept.find(|entry| query.get("open") == Some(&entry.id));
        let shown = open.map(|entry| workspace.show(&entry.id)).transpose()?;
        drop(workspace);
        let SaveChanges {
            differences,
            settled,
        } = shown.unwrap_or_default();
        let changes = differences
            .iter()
            .map(Change::new)
            .chain(settled.iter().map(Change::settled));
        Ok(Page {
            open: open.map(|entry| entry.id.clone()).unwrap_or_default(),
            changes: changes.take(MOST).collect(),
            left_out: (differences.len() + settled.len()).saturating_sub(MOST),
            count,
            log,
        })
    }
}

fn place(file: &str, member: Option<&String>, within: &String) -> Vec<String> {
    let inside = member
        .into_iter()
        .chain(Some(within).filter(|path| *path != "/"));
    std::iter::once(file.to_owned())
        .chain(inside.cloned())
        .collect()
}

impl Change {
    fn new(FileDifference { file, difference }: &FileDifference) -> Change {
        let Difference {
            path, op, context, ..
        } = difference;
        let [old, new] = [&difference.old, &difference.new].map(Option::as_deref);
        let (verb, path_of_texts) = match op {
            ChangeOp::Add => ("Added", path.as_str()),
            ChangeOp::Delete => ("Deleted", path.as_str()),
            ChangeOp::Change => ("Changed", path.as_str()),
            ChangeOp::Move if old == new => ("Moved among its siblings", "/"),
            ChangeOp::Move => ("Moved", "/"),
            ChangeOp::Layout => ("Changed indentation, quotes, line ends or encoding", "/"),
        };
        // Words that came or went are marked in their sentence. A whole record needs no mark.
        let nothing = context
            .iter()
            .any(|words| !words.trim().is_empty())
            .then_some("");
        let side = |text: Option<&str>, other: Option<&str>| {
            let text = text.filter(|_| old != new)?;
            Some(Marked::new(text, other.or(nothing), path_of_texts, context))
        };
        Change {
            verb,
            place: place(file.as_str(), difference.member.as_ref(), path),
            sides: [side(old, new), side(new, old)],
        }
    }

    fn settled(conflict: &Described) -> Change {
        let [dropped, kept] = [false, true].map(|shown| {
            let mut versions = conflict.versions.iter();
            versions
                .find(|version| version.shown == shown)?
                .text
                .as_deref()
        });
        let around = [conflict.before.clone(), conflict.after.clone()];
        let side =
            |text: Option<&str>, other| Some(Marked::new(text?, other, &conflict.path, &around));
        let within = conflict.record.as_ref().unwrap_or(&conflict.path);
        Change {
            verb: Change::SETTLED,
            place: place(&conflict.file, conflict.member.as_ref(), within),
            sides: [side(dropped, kept), side(kept, dropped)],
        }
    }

    const SETTLED: &str = "Settled the conflict between";

    /// Whether its sides are rivals, and not what was and what is.
    fn is_conflict(&self) -> bool {
        self.verb == Change::SETTLED
    }
}
