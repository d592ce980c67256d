//! The hidden directory: one SQLite database of postcard values, and a folder of blobs.
//!
//! A store is always inside a transaction. What [`Store::commit`] has not been called for is
//! undone when the store is dropped or the process dies.

mod birth_text;
mod births;
mod blobs;
mod columns;
mod docs;
mod facts;
mod files;
mod inventories;
mod journal;
mod packing;
mod passages;
mod path_map;
mod positions;
mod saves;
mod state;

use std::convert::Infallible;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use postcard::{DeserializerError, SerializerError, UnexpectedEnd};
use rusqlite::{Connection, ErrorCode, OptionalExtension, Params, Row};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use blobs::{BlobUse, Temp};
pub use docs::Loaded;
pub use files::{Base, Claim, PathClaims, Tracked};
pub use inventories::CachedCheck;
pub use journal::{
    Before, DocChange, Entry, EntryId, Event, Footprint, JournalBounds, Replaced, Step,
};
pub use path_map::PathMap;
pub use saves::{Logged, Summary};
pub use state::{Encoded, Frame, State};

use crate::disk::{Disk, Lock, prefixed_path};

/// The name of the hidden directory.
pub const HIDDEN: &str = ".xylem";
/// The file in it that a command locks while it has the store open.
pub const LOCK_FILE: &str = "lock";
/// The tables of format 1, and then the step to each later format.
const SCHEMA: [&str; 2] = [include_str!("schema/1.sql"), include_str!("schema/2.sql")];
/// The version of the tables and of the values in them.
const FORMAT: i32 = SCHEMA.len() as i32;
/// "XYLM", which tells our database from any other.
const APPLICATION_ID: i32 = 0x5859_4C4D;
/// How much of the database SQLite keeps in memory.
const CACHE_KIB: i64 = 8192;
/// Outside Windows, SQLite has 512 bytes for `ROOT/.xylem/store.db-journal`, with links resolved.
const MAX_ROOT_BYTES: usize = 488;
/// On Windows, a path this long needs the prefix that lifts the limit of 260 characters.
const LONG_ON_WINDOWS: usize = 220;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the hidden directory {HIDDEN} is damaged: {0}")]
    Ruined(String),
    #[error("the hidden directory {HIDDEN} has format version {0}; upgrade xylem to open it")]
    Newer(i32),
    #[error("cannot use the hidden directory {HIDDEN}: {0}")]
    Database(rusqlite::Error),
    #[error(
        "the path of a working copy may be {MAX_ROOT_BYTES} bytes long, and this one has {0}; choose or move it to a place with a shorter path"
    )]
    PathTooLong(usize),
    #[error("cannot {action} {}: {error}", path.display())]
    Io {
        action: &'static str,
        path: PathBuf,
        error: io::Error,
    },
}

impl StoreError {
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> StoreError {
        move |error| StoreError::Io {
            action,
            path: path.to_owned(),
            error,
        }
    }

    fn ruined(cause: impl ToString) -> StoreError {
        StoreError::Ruined(cause.to_string())
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> StoreError {
        match error.sqlite_error_code() {
            None
            | Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown) => {
                StoreError::ruined(error)
            }
            Some(_) => StoreError::Database(error),
        }
    }
}

impl From<SerializerError<Infallible, Infallible>> for StoreError {
    fn from(error: SerializerError<Infallible, Infallible>) -> StoreError {
        StoreError::ruined(error)
    }
}

impl From<DeserializerError<UnexpectedEnd, Infallible>> for StoreError {
    fn from(_: DeserializerError<UnexpectedEnd, Infallible>) -> StoreError {
        StoreError::ruined("a record cannot be decoded")
    }
}

pub type Result<T> = std::result::Result<T, StoreError>;

pub struct Store {
    db: Connection,
    disk: Arc<dyn Disk>,
    dir: PathBuf,
    /// How many rows had changed at the last commit.
    committed: u64,
    temps: Arc<std::sync::atomic::AtomicU64>,
    /// Whether the transaction names blobs.
    names_blobs: std::cell::Cell<bool>,
    /// The format that the tables are in; 0 if there are none.
    format: i32,
    _lock: Lock,
}

impl Store {
    /// Refuses a place for a working copy at which its database could not be opened.
    pub fn check_place(root: &Path) -> Result<()> {
        match root.as_os_str().len() {
            length if length > MAX_ROOT_BYTES && !cfg!(windows) => {
                Err(StoreError::PathTooLong(length))
            }
            _ => Ok(()),
        }
    }

    /// Opens the store of the working copy at `root`, given the lock on its [`LOCK_FILE`]. It is
    /// none yet if no [`Store::update_tables`] was ever committed.
    pub fn open(disk: Arc<dyn Disk>, root: &Path, lock: Lock) -> Result<(Store, bool)> {
        Store::check_place(root)?;
        let dir = root.join(HIDDEN);
        let db = if cfg!(windows) && dir.as_os_str().len() > LONG_ON_WINDOWS {
            let path = prefixed_path(&dir.join("store.db"));
            Connection::open_with_flags_and_vfs(path, Default::default(), "win32-longpath")?
        } else {
            Connection::open(dir.join("store.db"))?
        };
        db.set_prepared_statement_cache_capacity(64);
        db.execute_batch("PRAGMA page_size = 8192; PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA trusted_schema = OFF; BEGIN")?;
        db.pragma_update(None, "cache_size", -CACHE_KIB)?;
        let pragma = |name| db.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
        let format = match (pragma("application_id")?, pragma("user_version")?) {
            (0, 0) => 0,
            (APPLICATION_ID, known @ 1..=FORMAT) => known,
            (APPLICATION_ID, newer) if newer > FORMAT => return Err(StoreError::Newer(newer)),
            _ => return Err(StoreError::ruined("the database is not Xylem's")),
        };
        Ok((
            Store {
                db,
                disk,
                dir,
                committed: 0,
                temps: Arc::default(),
                names_blobs: false.into(),
                format,
                _lock: lock,
            },
            format > 0,
        ))
    }

    /// Makes the tables, or brings those of an earlier format up to date, as part of the running
    /// transaction. Returns whether there was anything to do.
    pub fn update_tables(&mut self) -> Result<bool> {
        if self.format == FORMAT {
            return Ok(false);
        }
        for step in &SCHEMA[self.format as usize..] {
            self.db.execute_batch(step)?;
        }
        if self.format < 2 {
            self.start_journal()?;
        }
        self.db
            .pragma_update(None, "application_id", APPLICATION_ID)?;
        self.db.pragma_update(None, "user_version", FORMAT)?;
        // Only changed rows call for a commit.
        self.set("format", &FORMAT)?;
        self.format = FORMAT;
        Ok(true)
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// Whether nothing has changed since the last commit.
    pub fn is_committed(&self) -> bool {
        self.db.total_changes() == self.committed
    }

    /// Makes everything so far durable, and starts the next transaction.
    pub fn commit(&mut self) -> Result<()> {
        if !self.is_committed() {
            self.flush_named_blobs()?;
            self.disk
                .barrier("commit")
                .map_err(StoreError::io("write", &self.dir))?;
            self.db.execute_batch("COMMIT; BEGIN")?;
            self.committed = self.db.total_changes();
        }
        Ok(())
    }

    /// Marks a point that [`Store::release_savepoint`] can go back to.
    pub fn savepoint(&self) -> Result<()> {
        Ok(self.db.execute_batch("SAVEPOINT trial")?)
    }

    pub fn release_savepoint(&self, keep: bool) -> Result<()> {
        Ok(self.db.execute_batch(if keep {
            "RELEASE trial"
        } else {
            "ROLLBACK TO trial; RELEASE trial"
        })?)
    }

    /// Commits, and gives the space of what was deleted back to the disk.
    pub fn shrink(&mut self) -> Result<()> {
        self.commit()?;
        Ok(self.db.execute_batch("COMMIT; VACUUM; BEGIN")?)
    }

    /// What SQLite finds wrong with its own file.
    pub fn integrity(&self) -> Result<Vec<String>> {
        let mut found = self.rows("PRAGMA integrity_check", [], |row| {
            Ok(row.get::<_, String>(0)?)
        })?;
        found.retain(|line| line != "ok");
        Ok(found)
    }

    pub fn setting<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        self.optional_setting(name)?
            .ok_or_else(|| StoreError::ruined(format!("its {name} is missing")))
    }

    pub fn optional_setting<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        self.row("SELECT value FROM meta WHERE name = ?", [name], |row| {
            value(row, 0)
        })
    }

    /// Writes nothing if the value is there already.
    pub fn set(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let sql = "INSERT INTO meta VALUES (?1, ?2) ON CONFLICT DO UPDATE SET value = ?2 WHERE value != ?2";
        self.run(sql, (name, bytes(value)?)).map(drop)
    }

    fn set_cache(&self, kib: i64) -> Result<()> {
        Ok(self.db.pragma_update(None, "cache_size", -kib)?)
    }

    fn run(&self, sql: &str, params: impl Params) -> Result<usize> {
        Ok(self.db.prepare_cached(sql)?.execute(params)?)
    }

    fn row<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        self.db
            .prepare_cached(sql)?
            .query_row(params, |row| Ok(read(row)))
            .optional()?
            .transpose()
    }

    fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.db
            .prepare_cached(sql)?
            .query_and_then(params, read)?
            .collect()
    }

    fn number(&self, sql: &str, params: impl Params) -> Result<u64> {
        let number = self.row(sql, params, |row| Ok(row.get::<_, Option<i64>>(0)?))?;
        Ok(number.flatten().unwrap_or(0) as u64)
    }

    /// The bytes that a buffer may hold: a share of what the replica takes, but at least 1 MiB.
    /// The replica is only measured if the buffer holds more than that.
    fn allowance(&self, held: u64, share: u64) -> Result<u64> {
        const LEAST: u64 = 1 << 20;
        if held <= LEAST {
            return Ok(LEAST);
        }
        Ok(LEAST.max(self.number("SELECT sum(weight) FROM docs", [])? / share))
    }
}

fn bytes(value: &impl Serialize) -> Result<Vec<u8>> {
    Ok(postcard::to_vec(value)?)
}

fn blob<'r>(row: &'r Row, column: usize) -> Result<&'r [u8]> {
    row.get_ref(column)?.as_blob().map_err(StoreError::ruined)
}

fn value<T: DeserializeOwned>(row: &Row, column: usize) -> Result<T> {
    Ok(postcard::from_bytes(blob(row, column)?)?)
}

fn path(row: &Row, column: usize) -> Result<crate::disk::ProjectPath> {
    let text = row.get_ref(column)?.as_str().map_err(StoreError::ruined)?;
    crate::disk::ProjectPath::parse(text).map_err(StoreError::ruined)
}
