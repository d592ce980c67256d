//! What watchers leave in the hidden directory, for `status` and for the next login.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::disk::{Access, Disk, Lock, now_ns};
use crate::store::{HIDDEN, StoreError};
use crate::workspace::{Result, Workspace};

/// Each running watcher has a share in the lock on this file, which a kill gives up too.
const RUNNING: &str = "watching";
const PROBLEM: &str = "watch-problem";
const LOGIN: &str = "watch-login";

/// What last went wrong for a watcher.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WatchProblem {
    /// When it began, in seconds since 1970.
    pub time: i64,
    pub message: String,
    /// Whether a later sync went without it.
    pub is_over: bool,
}

/// How the watcher that starts at login is to run. It stops when this is removed or replaced.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Login {
    /// Where the working copy was. A copy of it has this file too, and is not started.
    pub root: PathBuf,
    pub folders: Vec<PathBuf>,
    pub poll: Duration,
    /// Tells one installation from the next.
    pub serial: u64,
}

#[derive(Debug, Serialize)]
pub struct WatcherStatus {
    pub running: bool,
    pub at_login: bool,
    pub problem: Option<WatchProblem>,
}

/// The watchers' files in one working copy.
#[derive(Clone, Copy)]
pub struct WatchState<'a> {
    pub disk: &'a dyn Disk,
    pub root: &'a Path,
}

impl WatchState<'_> {
    fn path(self, name: &str) -> PathBuf {
        self.root.join(HIDDEN).join(name)
    }

    /// None if the file is missing or makes no sense.
    fn read<T: DeserializeOwned>(self, name: &str) -> io::Result<Option<T>> {
        match self.disk.read_at_most(&self.path(name), 1 << 20) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => Ok(serde_json::from_slice(&bytes?).ok()),
        }
    }

    fn write(self, name: &str, value: &impl Serialize) -> io::Result<()> {
        let (path, temp) = (self.path(name), self.path(&format!("{name}.new")));
        self.disk
            .write_flushed(&temp, &serde_json::to_vec(value)?, Access::Usual)?;
        self.disk.rename(&temp, &path)?;
        self.disk.flush_reachable(&[path, self.root.join(HIDDEN)])
    }

    pub fn login(self) -> Result<Option<Login>> {
        Ok(self
            .read(LOGIN)
            .map_err(StoreError::io("read", &self.path(LOGIN)))?)
    }

    pub fn set_login(self, login: Option<&Login>) -> Result<()> {
        let path = self.path(LOGIN);
        let outcome = match login {
            Some(login) => self.write(LOGIN, login),
            None => self.disk.remove_file(&path),
        };
        match outcome {
            Err(error) if login.is_none() && error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => Ok(outcome.map_err(StoreError::io("write", &path))?),
        }
    }

    /// Counts as a running watcher until the lock is dropped.
    pub(super) fn enrol(self) -> Result<Lock> {
        let path = self.path(RUNNING);
        Ok(self
            .disk
            .share_lock(&path)
            .map_err(StoreError::io("lock", &path))?)
    }

    /// Notes the newest of the problems that stand now, or that none does.
    pub(super) fn note_problem(self, standing: Option<&str>) {
        let last: Option<WatchProblem> = self.read(PROBLEM).ok().flatten();
        let now = match (standing, last) {
            (Some(message), Some(last)) if last.message == message && !last.is_over => return,
            (Some(message), _) => WatchProblem {
                time: now_ns() / 1_000_000_000,
                message: message.to_owned(),
                is_over: false,
            },
            (None, Some(last)) if !last.is_over => WatchProblem {
                is_over: true,
                ..last
            },
            (None, _) => return,
        };
        // The problem may be this very disk. The watcher's own output has told it too.
        let _ = self.write(PROBLEM, &now);
    }
}

impl Workspace {
    pub fn watch_state(&self) -> WatchState<'_> {
        WatchState {
            disk: &*self.files.disk,
            root: self.root(),
        }
    }

    pub fn watcher_status(&self) -> WatcherStatus {
        let state = self.watch_state();
        let lock = state.path(RUNNING);
        let has_run = state.disk.stat(&lock).is_ok();
        let login = state.login().ok().flatten();
        WatcherStatus {
            running: has_run && matches!(state.disk.try_lock(&lock), Ok(None)),
            at_login: login.is_some_and(|login| login.root == state.root),
            problem: has_run.then(|| state.read(PROBLEM).ok()?).flatten(),
        }
    }
}
