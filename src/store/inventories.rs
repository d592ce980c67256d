//! What the files of shared folders were found to be, so that each is read only once.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Result, Store, bytes, value};
use crate::disk::Stat;
use crate::remote::Covers;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CachedCheck {
    /// The file's state when it was read, if an equal one proves that it is the same.
    pub stat: Option<Stat>,
    /// Its header, from the last time that it had one.
    pub covers: Option<Covers>,
    /// Its format version, or 0 if that is not known.
    pub format: u8,
    /// Why its content was refused, although its checksums are right.
    pub refusal: Option<String>,
}

impl Store {
    pub fn cached_checks(&self, folder: &str) -> Result<BTreeMap<String, CachedCheck>> {
        let rows = self.rows(
            "SELECT name, found FROM inventory WHERE folder = ?",
            [folder],
            |row| Ok((row.get(0)?, value(row, 1)?)),
        )?;
        Ok(rows.into_iter().collect())
    }

    pub fn cache_check(&self, folder: &str, name: &str, check: Option<&CachedCheck>) -> Result<()> {
        match check {
            Some(check) => self.run(
                "INSERT OR REPLACE INTO inventory VALUES (?, ?, ?)",
                (folder, name, bytes(check)?),
            ),
            None => self.run(
                "DELETE FROM inventory WHERE folder = ? AND name = ?",
                (folder, name),
            ),
        }
        .map(drop)
    }

    pub fn forget_checks(&self, folder: &str) -> Result<()> {
        self.run("DELETE FROM inventory WHERE folder = ?", [folder])
            .map(drop)
    }
}
