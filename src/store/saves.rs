//! Saves: the waiting list, and the bounded buffer that relays recent ones and feeds the log.

use serde::{Deserialize, Serialize};

use super::packing::{Effort, pack, unpack};
use super::{Result, Store, blob, bytes, value};
use crate::crdt::{DocId, Id, Save, SiteId, Span};
use crate::view::Node;

/// How many saves that have run are remembered.
const MOST_SAVES: i64 = 2000;
/// How many of a save's documents its summary names.
const MOST_NAMED: usize = 8;

/// What is still known of a save when its operations have left the buffer.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub span: Span,
    pub mark: u64,
    pub author: String,
    pub time: i64,
    pub message: String,
    pub requests: u64,
    /// The first few of its documents, and how many there are.
    pub docs: Vec<DocId>,
    pub doc_count: u64,
}

impl Summary {
    pub fn of(save: &Save<Node>) -> Summary {
        let mut docs: Vec<DocId> = save.changes.iter().map(|change| change.doc).collect();
        docs.dedup();
        Summary {
            span: save.span(),
            mark: save.mark,
            author: save.author.to_string(),
            time: save.time,
            message: save.message.clone(),
            requests: save.ops().count() as u64,
            doc_count: docs.len() as u64,
            docs: docs.into_iter().take(MOST_NAMED).collect(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Logged {
    pub summary: Summary,
    pub is_waiting: bool,
    /// Whether the buffer has its operations.
    pub is_kept: bool,
}

impl Store {
    /// Notes a save, with its `encoded` form if it is to be relayed.
    pub fn put_save(
        &self,
        summary: &Summary,
        encoded: Option<&[u8]>,
        is_waiting: bool,
    ) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO saves (site, first, waiting, summary, data) VALUES (?, ?, ?, ?, ?)";
        let Id { site, counter } = summary.span.first;
        self.run(
            sql,
            (
                site.0 as i64,
                counter as i64,
                is_waiting,
                bytes(summary)?,
                encoded
                    .map(|plain| pack(plain, Effort::Usual))
                    .transpose()?,
            ),
        )
        .map(drop)
    }

    /// Takes a save off the waiting list, and makes it the latest in the log.
    pub fn mark_run(&self, first: Id) -> Result<()> {
        let sql = "UPDATE saves SET waiting = 0, id = (SELECT max(id) + 1 FROM saves) WHERE site = ? AND first = ? AND waiting";
        self.run(sql, (first.site.0 as i64, first.counter as i64))
            .map(drop)
    }

    /// Forgets a site's saves from `first` on.
    pub fn drop_saves(&self, first: Id, end: u64) -> Result<()> {
        self.run(
            "DELETE FROM saves WHERE site = ? AND first >= ? AND first < ?",
            (first.site.0 as i64, first.counter as i64, end as i64),
        )
        .map(drop)
    }

    fn logged(&self, clause: &str, params: impl rusqlite::Params) -> Result<Vec<Logged>> {
        // SQLite knows a length without reading the value, which may be megabytes.
        let sql = format!("SELECT summary, waiting, length(data) IS NOT NULL FROM saves {clause}");
        self.rows(&sql, params, |row| {
            Ok(Logged {
                summary: value(row, 0)?,
                is_waiting: row.get(1)?,
                is_kept: row.get(2)?,
            })
        })
    }

    /// A site's saves from the one that holds the counter `from`, in order.
    pub fn saves_of(&self, site: SiteId, from: u64) -> Result<Vec<Logged>> {
        let clause = "WHERE site = ?1 AND first >= coalesce((SELECT max(first) FROM saves WHERE site = ?1 AND first <= ?2), 0) ORDER BY first";
        self.logged(clause, (site.0 as i64, from as i64))
    }

    /// The last of a site's saves that have run, the latest first.
    pub fn last_saves_of(&self, site: SiteId, most: usize) -> Result<Vec<Logged>> {
        let clause = "WHERE site = ? AND NOT waiting ORDER BY first DESC LIMIT ?";
        self.logged(clause, (site.0 as i64, most as i64))
    }

    /// The save that has run here and has this id among its own, if it is remembered.
    pub fn save_holding(&self, id: Id) -> Result<Option<Summary>> {
        let clause = "WHERE site = ? AND first <= ? AND NOT waiting ORDER BY first DESC LIMIT 1";
        let found = self.logged(clause, (id.site.0 as i64, id.counter as i64))?;
        Ok(found
            .into_iter()
            .map(|logged| logged.summary)
            .find(|summary| summary.span.contains(id)))
    }

    pub fn waiting_saves(&self) -> Result<Vec<Logged>> {
        self.logged("WHERE waiting", [])
    }

    /// The saves that ran last, the latest first.
    pub fn recent_saves(&self, most: usize) -> Result<Vec<Logged>> {
        self.logged("WHERE NOT waiting ORDER BY id DESC LIMIT ?", [most as i64])
    }

    pub fn encoded_save(&self, first: Id) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT data FROM saves WHERE site = ? AND first = ? AND data IS NOT NULL";
        self.row(sql, (first.site.0 as i64, first.counter as i64), |row| {
            unpack(blob(row, 0)?)
        })
    }

    /// Keeps the buffer within its bounds. A push sends a snapshot for what has left it.
    pub fn trim_saves(&self) -> Result<()> {
        self.run("DELETE FROM saves WHERE id IN (SELECT id FROM saves WHERE NOT waiting ORDER BY id DESC LIMIT -1 OFFSET ?)", [MOST_SAVES])?;
        let sql = "SELECT id, length(data) FROM saves WHERE NOT waiting AND data IS NOT NULL ORDER BY id DESC";
        let sizes: Vec<(i64, u32)> = self.rows(sql, [], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let mut left = self.allowance(sizes.iter().map(|&(_, size)| u64::from(size)).sum(), 2)?;
        for (id, size) in sizes {
            match left.checked_sub(u64::from(size)) {
                Some(rest) => left = rest,
                None => drop(self.run("UPDATE saves SET data = NULL WHERE id = ?", [id])?),
            }
        }
        Ok(())
    }

    pub fn forget_saves(&self) -> Result<()> {
        self.run("DELETE FROM saves WHERE NOT waiting", [])
            .map(drop)
    }
}
