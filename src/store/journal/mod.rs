//! The journal: what each recent save changed, so that people can look at it and take it back.
//!
//! It is local. No merge needs it, it is never sent, and dropping it costs no edit.
//!
//! An entry holds each document that it changed as that was *before*. The state after it is the
//! one before the document's next change, or else the present one. So every change of a document
//! has to be noted, each state is kept once, and the oldest entries can go at any time.

mod bounds;
mod changes;
mod upgrade;

use serde::{Deserialize, Serialize};

pub use bounds::JournalBounds;
pub use changes::{Before, DocChange, Footprint};

use super::{Claim, Result, Store, Summary, bytes, value};
use crate::crdt::Span;
use crate::disk::{ProjectPath, now_ns};

/// An entry's place in the journal. Later ones are higher.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct EntryId(i64);

impl EntryId {
    pub const FIRST: EntryId = EntryId(0);

    pub fn next(self) -> EntryId {
        EntryId(self.0 + 1)
    }
}

/// What an entry stands for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Event {
    /// Nothing that the log shows: a save in the making, or a step of format 1's undo buffer.
    Unlisted,
    Save(Summary),
    /// Saves that arrived as one state, and cannot be told apart.
    Snapshot {
        mark: u64,
        /// The ids that it brought, by site.
        spans: Vec<Span>,
        time: i64,
    },
    /// `restore` replaced working files that held something unrecorded.
    Restore {
        mark: u64,
        replaced: Vec<Replaced>,
        /// A hash of the unrecorded changes to the other files, by which later ones are noticed.
        others: u64,
    },
}

impl Event {
    /// The ids of the requests that ran.
    pub fn spans(&self) -> &[Span] {
        match self {
            Event::Save(summary) => std::slice::from_ref(&summary.span),
            Event::Snapshot { spans, .. } => spans,
            Event::Unlisted | Event::Restore { .. } => &[],
        }
    }

    /// The short name that people type. A save has the same one on every site.
    pub fn name(&self) -> Option<String> {
        match self {
            Event::Save(Summary { mark, .. })
            | Event::Snapshot { mark, .. }
            | Event::Restore { mark, .. } => Some(format!("{:08x}", mark >> 32)),
            Event::Unlisted => None,
        }
    }

    pub fn message(&self) -> &str {
        match self {
            Event::Save(summary) => &summary.message,
            _ => "",
        }
    }
}

/// A working file as `restore` found it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Replaced {
    pub path: ProjectPath,
    /// The blob that holds its content; none if it was missing.
    pub content: Option<[u8; 32]>,
    /// The recorded file that it came from, and that file's hash.
    pub recorded: Option<(Claim, [u8; 32])>,
    /// The state that it came from, if that was not the present one.
    pub base: Option<super::State>,
}

#[derive(Debug, Clone)]
pub struct Entry {
    pub id: EntryId,
    pub event: Event,
    /// When it was noted, in seconds by this machine's clock.
    pub noted: i64,
    /// If it is something that this working copy's user did, the first entry of that step.
    pub step: Option<EntryId>,
    /// Whether the journal still has what it changed.
    pub is_kept: bool,
}

/// Whether a new entry is part of something that a bare `undo` takes back.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Step {
    #[default]
    None,
    /// It starts one. What was undone can then no longer be redone.
    New,
    Of(EntryId),
}

fn now() -> i64 {
    now_ns() / 1_000_000_000
}

impl Store {
    /// The id that the next entry gets.
    pub fn next_entry(&self) -> Result<EntryId> {
        Ok(EntryId(self.number("SELECT max(id) FROM journal", [])? as i64).next())
    }

    /// Adds an entry for the command whose first one is `command`.
    pub fn add_entry(&self, command: EntryId, event: &Event, step: Step) -> Result<EntryId> {
        let id = self.next_entry()?;
        let step = match step {
            Step::None => None,
            Step::Of(first) => Some(first.0),
            Step::New => {
                self.run(
                    "UPDATE journal SET step = NULL, undone = 0 WHERE undone",
                    [],
                )?;
                Some(id.0)
            }
        };
        let sql = "INSERT INTO journal (id, command, noted, step, event) VALUES (?, ?, ?, ?, ?)";
        self.run(sql, (id.0, command.0, now(), step, bytes(event)?))?;
        Ok(id)
    }

    pub fn set_event(&self, entry: EntryId, event: &Event) -> Result<()> {
        let sql = "UPDATE journal SET event = ? WHERE id = ?";
        self.run(sql, (bytes(event)?, entry.0)).map(drop)
    }

    fn entries(&self, clause: &str, params: impl rusqlite::Params) -> Result<Vec<Entry>> {
        let sql = format!("SELECT id, event, noted, step, kept FROM journal {clause}");
        self.rows(&sql, params, |row| {
            Ok(Entry {
                id: EntryId(row.get(0)?),
                event: value(row, 1)?,
                noted: row.get(2)?,
                step: row.get::<_, Option<i64>>(3)?.map(EntryId),
                is_kept: row.get(4)?,
            })
        })
    }

    pub fn entry(&self, id: EntryId) -> Result<Option<Entry>> {
        Ok(self.entries("WHERE id = ?", [id.0])?.pop())
    }

    pub fn last_entry(&self) -> Result<Option<Entry>> {
        Ok(self.entries("ORDER BY id DESC LIMIT 1", [])?.pop())
    }

    /// The entries from `first` on, in order.
    pub fn entries_from(&self, first: EntryId) -> Result<Vec<Entry>> {
        self.entries("WHERE id >= ? ORDER BY id", [first.0])
    }

    /// The entries of the step to undo next, in order.
    pub fn step_to_undo(&self) -> Result<Vec<Entry>> {
        let last = "SELECT max(step) FROM journal WHERE step IS NOT NULL AND NOT undone";
        self.entries(&format!("WHERE step = ({last}) ORDER BY id"), [])
    }

    /// The entries of the step to redo next, in order.
    pub fn step_to_redo(&self) -> Result<Vec<Entry>> {
        let first = "SELECT min(step) FROM journal WHERE undone";
        self.entries(&format!("WHERE step = ({first}) ORDER BY id"), [])
    }

    pub fn set_undone(&self, step: EntryId, is_undone: bool) -> Result<()> {
        let sql = "UPDATE journal SET undone = ? WHERE step = ?";
        self.run(sql, (is_undone, step.0)).map(drop)
    }

    /// Leaves a step out of what `undo` and `redo` walk through.
    pub fn drop_step(&self, step: EntryId) -> Result<()> {
        let sql = "UPDATE journal SET step = NULL, undone = 0 WHERE step = ?";
        self.run(sql, [step.0]).map(drop)
    }
}
