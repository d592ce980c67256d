//! What one entry of the journal did to one document, and the segments and blobs that this keeps.

use serde::Deserialize;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::EntryId;
use crate::crdt::{DocId, Id, Op, Span};
use crate::disk::ProjectPath;
use crate::store::{Result, State, Store, bytes, value};
use crate::view::{ConflictMark, Node};

/// A document as it was before a change.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Before {
    Absent,
    State(State),
    /// As it was before its previous change, with that change's operations run on it. Many saves
    /// can arrive for one document, and storing it after each would cost more than the pull.
    Replayed(Vec<(Id, Vec<Op<Node>>)>),
    /// It was not worth keeping.
    Unknown,
}

/// What can be told of a change without loading the document.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Footprint {
    /// The names that the document's files had, and those that they were given.
    pub paths: Vec<ProjectPath>,
    /// The ids that it deleted, sorted. A snapshot does not tell them.
    pub deleted: Vec<Span>,
    /// Roughly how many bytes it deleted and added.
    pub lost: u64,
    pub gained: u64,
    /// The conflicts that the document was last known to have, sorted.
    pub conflicts: Vec<ConflictMark>,
}

#[derive(Debug, Clone)]
pub struct DocChange {
    pub entry: EntryId,
    pub doc: DocId,
    pub footprint: Footprint,
    /// Whether the document did not exist before.
    pub is_new: bool,
}

impl Store {
    /// Notes that `entry` changes a document. The blobs that it names now are kept with it.
    pub fn add_change(
        &self,
        entry: EntryId,
        doc: DocId,
        before: &Before,
        footprint: &Footprint,
    ) -> Result<()> {
        let is_new = matches!(before, Before::Absent);
        let sql = "INSERT INTO journal_docs (entry, doc, new, conflicted, footprint, before) VALUES (?, ?, ?, ?, ?, ?)";
        self.run(
            sql,
            (
                entry.0,
                doc.0,
                is_new,
                !footprint.conflicts.is_empty(),
                bytes(footprint)?,
                bytes(before)?,
            ),
        )?;
        if let Before::State(state) = before {
            self.journal_state(entry, doc, state)?;
        }
        if !is_new {
            for used in self.blobs_of(doc)? {
                self.journal_blob(entry, &used.hash, used.size)?;
            }
        }
        Ok(())
    }

    /// Keeps a state's segments for as long as `entry` is kept.
    pub fn journal_state(&self, entry: EntryId, doc: DocId, state: &State) -> Result<()> {
        for (hash, _) in state.segments() {
            let sql = "INSERT OR REPLACE INTO journal_segments VALUES (?, ?, ?)";
            self.run(sql, (doc.0, hash, entry.0))?;
        }
        Ok(())
    }

    /// Keeps a blob for as long as `entry` is kept.
    pub fn journal_blob(&self, entry: EntryId, hash: &[u8; 32], size: u64) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO journal_blobs VALUES (?, ?, ?)";
        self.run(sql, (hash, size as i64, entry.0)).map(drop)
    }

    /// The hashes and sizes of the blobs that the entries from `first` on keep.
    pub fn journal_blobs(&self, first: EntryId) -> Result<Vec<([u8; 32], u64)>> {
        let sql = "SELECT hash, size FROM journal_blobs WHERE entry >= ?";
        self.rows(sql, [first.0], |row| {
            Ok((row.get(0)?, row.get::<_, i64>(1)? as u64))
        })
    }

    pub fn set_footprint(&self, entry: EntryId, doc: DocId, footprint: &Footprint) -> Result<()> {
        let sql = "UPDATE journal_docs SET footprint = ? WHERE doc = ? AND entry = ?";
        self.run(sql, (bytes(footprint)?, doc.0, entry.0)).map(drop)
    }

    fn changes(&self, clause: &str, params: impl rusqlite::Params) -> Result<Vec<DocChange>> {
        let sql = format!("SELECT entry, doc, footprint, new FROM journal_docs {clause}");
        self.rows(&sql, params, |row| {
            Ok(DocChange {
                entry: EntryId(row.get(0)?),
                doc: DocId(row.get(1)?),
                footprint: value(row, 2)?,
                is_new: row.get(3)?,
            })
        })
    }

    pub fn change(&self, entry: EntryId, doc: DocId) -> Result<Option<DocChange>> {
        let found = self.changes("WHERE doc = ? AND entry = ?", (doc.0, entry.0));
        Ok(found?.pop())
    }

    pub fn changes_in(&self, entry: EntryId) -> Result<Vec<DocChange>> {
        self.changes("WHERE entry = ? ORDER BY doc", [entry.0])
    }

    /// The changes of the entries from `first` on, in order.
    pub fn changes_from(&self, first: EntryId) -> Result<Vec<DocChange>> {
        self.changes("WHERE entry >= ? ORDER BY entry, doc", [first.0])
    }

    /// The same, only of documents that had conflicts.
    pub fn changes_with_conflicts(&self, first: EntryId) -> Result<Vec<DocChange>> {
        self.changes("WHERE entry >= ? AND conflicted ORDER BY entry", [first.0])
    }

    /// The last changes of a document that came before `end`, the latest first.
    pub fn changes_of(&self, doc: DocId, end: EntryId, most: usize) -> Result<Vec<DocChange>> {
        let clause = "WHERE doc = ? AND entry < ? ORDER BY entry DESC LIMIT ?";
        self.changes(clause, (doc.0, end.0, most as i64))
    }

    /// The first change of a document from `entry` on, and what was before it.
    pub fn before(&self, doc: DocId, entry: EntryId) -> Result<Option<(EntryId, Before)>> {
        let sql = "SELECT entry, before FROM journal_docs WHERE doc = ? AND entry >= ? ORDER BY entry LIMIT 1";
        self.row(sql, (doc.0, entry.0), |row| {
            Ok((EntryId(row.get(0)?), value(row, 1)?))
        })
    }

    /// Marks a change as one that may be a large loss, until its user has been told.
    pub fn set_untold(&self, entry: EntryId, doc: DocId) -> Result<()> {
        let sql = "UPDATE journal_docs SET untold = 1 WHERE doc = ? AND entry = ?";
        self.run(sql, (doc.0, entry.0)).map(drop)
    }

    /// The changes that were marked so, in order. They no longer are.
    pub fn take_untold(&self) -> Result<Vec<DocChange>> {
        let mut untold = self.changes("WHERE untold", [])?;
        untold.sort_by_key(|change| (change.entry, change.doc));
        self.run("UPDATE journal_docs SET untold = 0 WHERE untold", [])?;
        Ok(untold)
    }

    /// What was worked out about a change for the log, if that has been done.
    pub fn counts<T: DeserializeOwned>(&self, change: &DocChange) -> Result<Option<T>> {
        let sql =
            "SELECT counts FROM journal_docs WHERE doc = ? AND entry = ? AND counts IS NOT NULL";
        self.row(sql, (change.doc.0, change.entry.0), |row| value(row, 0))
    }

    pub fn set_counts(&self, change: &DocChange, counts: &impl Serialize) -> Result<()> {
        let sql = "UPDATE journal_docs SET counts = ? WHERE doc = ? AND entry = ?";
        self.run(sql, (bytes(counts)?, change.doc.0, change.entry.0))
            .map(drop)
    }
}
