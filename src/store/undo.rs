//! The bounded buffer of this site's last saves, as each file was before and after.

use serde::{Deserialize, Serialize};

use super::{Result, State, Store, bytes, value};
use crate::crdt::{DocId, Id};
use crate::disk::ProjectPath;

const MOST_STEPS: usize = 50;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct UndoVersion {
    pub path: ProjectPath,
    pub file: Id,
    pub state: State,
    pub blob: Option<[u8; 32]>,
}

/// What one save did to one file. It has no version before it was added or after it was deleted.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct UndoEntry {
    pub doc: DocId,
    pub before: Option<UndoVersion>,
    pub after: Option<UndoVersion>,
}

/// One save in the buffer.
#[derive(Debug, Clone, Copy)]
pub struct Step(i64);

impl Store {
    /// Starts a step. What was undone can no longer be redone.
    pub fn new_step(&self) -> Result<Step> {
        self.run("DELETE FROM undo WHERE undone", [])?;
        Ok(Step(
            self.number("SELECT max(step) FROM undo", [])? as i64 + 1,
        ))
    }

    pub fn add_to_step(&self, step: Step, entry: &UndoEntry, blob_size: u64) -> Result<()> {
        let [before, after] = [&entry.before, &entry.after]
            .map(|version| version.as_ref().map(|version| &version.state));
        let encoded = bytes(entry)?;
        let weight = blob_size
            + (encoded.len() as u64).max(before.map_or(0, |before| before.weight_beside(after)));
        self.run(
            "INSERT INTO undo VALUES (?, 0, ?, ?, ?)",
            (step.0, entry.doc.0, weight as i64, encoded),
        )
        .map(drop)
    }

    /// The step to undo next, or to redo next, with its entries. It counts as done from now on.
    pub fn take_step(&self, is_redo: bool) -> Result<Vec<UndoEntry>> {
        let step = self.number(
            if is_redo {
                "SELECT min(step) FROM undo WHERE undone"
            } else {
                "SELECT max(step) FROM undo WHERE NOT undone"
            },
            [],
        )?;
        self.run(
            "UPDATE undo SET undone = ? WHERE step = ?",
            (!is_redo, step as i64),
        )?;
        self.rows(
            "SELECT entry FROM undo WHERE step = ?",
            [step as i64],
            |row| value(row, 0),
        )
    }

    pub(super) fn undo_blobs(&self) -> Result<Vec<[u8; 32]>> {
        let blobs = |entry: UndoEntry| [entry.before, entry.after].map(|version| version?.blob);
        Ok(self
            .rows("SELECT entry FROM undo", [], |row| value(row, 0).map(blobs))?
            .into_iter()
            .flatten()
            .flatten()
            .collect())
    }

    /// Drops the oldest steps beyond the bounds. The latest stays, whatever it takes.
    pub fn trim_undo(&self) -> Result<()> {
        let steps: Vec<(i64, i64)> = self.rows(
            "SELECT step, sum(weight) FROM undo GROUP BY step ORDER BY step DESC",
            [],
            |row| Ok((row.get(0)?, row.get(1)?)),
        )?;
        let allowance = self.allowance(steps.iter().map(|&(_, weight)| weight as u64).sum(), 2)?;
        let mut held = 0;
        for (count, (step, weight)) in steps.into_iter().enumerate() {
            held += weight as u64;
            if count > 0 && (held > allowance || count >= MOST_STEPS) {
                return self
                    .run("DELETE FROM undo WHERE step <= ?", [step])
                    .map(drop);
            }
        }
        Ok(())
    }

    pub fn forget_undo(&self) -> Result<()> {
        self.run("DELETE FROM undo", []).map(drop)
    }
}
