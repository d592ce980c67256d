//! Keeping the journal within its age and its size, by dropping what the oldest commands changed.

use super::{Before, EntryId, now};
use crate::crdt::DocId;
use crate::store::{Result, Store, value};

/// So many entries stay whatever their age, so that neither a long leave nor a wrong clock empties it.
const LEAST_ENTRIES: i64 = 100;
/// So many entries are still listed in the log when what they changed is gone.
const MOST_LISTED: i64 = 2000;
/// What a row takes besides its values.
const ROW_BYTES: i64 = 100;
/// The names of two values in `meta`: what the journal takes, and the first entry not counted in that.
const WEIGHT: &str = "journal weight";
const UNWEIGHED: &str = "journal unweighed";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct JournalBounds {
    pub days: u32,
    pub megabytes: u32,
}

impl JournalBounds {
    pub const NONE: JournalBounds = JournalBounds {
        days: u32::MAX,
        megabytes: u32::MAX,
    };
}

impl Default for JournalBounds {
    fn default() -> JournalBounds {
        JournalBounds {
            days: 180,
            megabytes: 1000,
        }
    }
}

impl Store {
    /// What an entry keeps that neither the replica nor a later entry does.
    fn weigh(&self, entry: EntryId) -> Result<u64> {
        let sql =
            "SELECT sum(length(before) + length(footprint) + ?) FROM journal_docs WHERE entry = ?";
        let mut weight = self.number(sql, (ROW_BYTES, entry.0))?;
        let sql = "SELECT doc, before FROM journal_docs WHERE entry = ?1 AND NOT new AND EXISTS (SELECT 1 FROM journal_segments AS kept WHERE kept.doc = journal_docs.doc)";
        let large = self.rows(sql, [entry.0], |row| {
            Ok((DocId(row.get(0)?), value(row, 1)?))
        })?;
        for (doc, before) in large {
            if let Before::State(state) = before {
                weight += state.weight_beside(self.state(doc)?.as_ref());
            }
        }
        let sql = "SELECT hash, size FROM journal_blobs WHERE entry = ? AND hash NOT IN (SELECT hash FROM blobs)";
        let blobs = self.rows(sql, [entry.0], |row| {
            Ok((row.get(0)?, row.get::<_, i64>(1)?))
        })?;
        for (hash, size) in blobs {
            weight += if self.has_blob(&hash)? {
                size as u64
            } else {
                0
            };
        }
        Ok(weight)
    }

    /// Weighs the new entries, and returns what all of them take.
    fn journal_weight(&self) -> Result<u64> {
        let mut total: u64 = self.optional_setting(WEIGHT)?.unwrap_or(0);
        let first = self.optional_setting(UNWEIGHED)?.unwrap_or(EntryId::FIRST);
        let sql = "SELECT id FROM journal WHERE kept AND id >= ?";
        for entry in self.rows(sql, [first.0], |row| Ok(EntryId(row.get(0)?)))? {
            let weight = self.weigh(entry)?;
            let sql = "UPDATE journal SET weight = ? WHERE id = ?";
            self.run(sql, (weight as i64, entry.0))?;
            total += weight;
        }
        self.set(UNWEIGHED, &self.next_entry()?)?;
        Ok(total)
    }

    /// Drops whole commands, since their entries build on each other. The latest stays, whatever it takes.
    pub fn trim_journal(&self, bounds: JournalBounds) -> Result<()> {
        let (mut total, end) = (self.journal_weight()?, self.next_entry()?);
        let (room, since) = (
            u64::from(bounds.megabytes) << 20,
            now() - i64::from(bounds.days) * 86_400,
        );
        let oldest = "SELECT id, command, noted FROM journal WHERE kept ORDER BY id LIMIT 1";
        let read = |row: &rusqlite::Row| Ok((row.get(0)?, row.get(1)?, row.get(2)?));
        while let Some::<(i64, i64, i64)>((first, command, noted)) = self.row(oldest, [], read)? {
            if total <= room && noted >= since {
                break;
            }
            let sql = "SELECT id FROM journal WHERE id > ? AND command != ? ORDER BY id LIMIT 1";
            let next = self.number(sql, (first, command))? as i64;
            if next == 0 || (total <= room && end.0 - next < LEAST_ENTRIES) {
                break;
            }
            let sql = "SELECT sum(weight) FROM journal WHERE kept AND id < ?";
            total = total.saturating_sub(self.number(sql, [next])?);
            self.drop_changes_before(EntryId(next))?;
            let sql = "DELETE FROM journal WHERE id < ?";
            self.run(sql, [next.min(end.0 - MOST_LISTED)])?;
        }
        self.set(WEIGHT, &total)
    }

    fn drop_changes_before(&self, end: EntryId) -> Result<()> {
        for table in ["journal_docs", "journal_segments", "journal_blobs"] {
            self.run(&format!("DELETE FROM {table} WHERE entry < ?"), [end.0])?;
        }
        let sql = "UPDATE journal SET kept = 0, step = NULL, undone = 0 WHERE kept AND id < ?";
        self.run(sql, [end.0]).map(drop)
    }

    /// Empties the journal. One blank entry stays, so that no id is given twice.
    pub fn forget_journal(&self) -> Result<()> {
        let end = self.next_entry()?;
        self.drop_changes_before(end)?;
        self.run("DELETE FROM journal WHERE id < ?", [end.0 - 1])?;
        self.set_event(EntryId(end.0 - 1), &super::Event::Unlisted)?;
        self.set(WEIGHT, &0u64)
    }
}
