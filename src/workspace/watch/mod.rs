//! Watch mode: a sync after each save and each arrival.
//!
//! Events are only hints. They start a sync, which looks at everything for itself, and a timer
//! starts one too, because network mounts are silent and event queues overflow.

mod complaints;
mod notifier;
mod state;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

pub use state::{Login, WatchProblem, WatchState, WatcherStatus};

use super::{Creation, Error, Guards, Host, Report, Result, StaleSave, Workspace};
use crate::disk::{ProjectPath, Stat};
use crate::remote::{FolderError, MARKER_NAME};
use complaints::{Complaints, PATIENCE};
use notifier::{Notifier, Signal};

/// A save is over when nothing has happened for this long.
const QUIET: Duration = Duration::from_millis(80);
/// A program that never stops writing is not waited for longer than this.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// How often it is looked whether a folder has come or gone.
const GLANCE: Duration = Duration::from_millis(500);

/// Stops a watcher from another thread, also while it waits for another command.
pub struct Stopper {
    is_stopped: Arc<AtomicBool>,
    signals: Sender<Signal>,
}

impl Stopper {
    /// Returns whether it had been asked to stop before.
    pub fn stop(&self) -> bool {
        let was_stopped = self.is_stopped.swap(true, Ordering::Relaxed);
        // The watcher is gone only if it has stopped already.
        let _ = self.signals.send(Signal::Stop);
        was_stopped
    }
}

/// What the watcher has to tell.
pub enum Event {
    Synced(Box<Report>),
    Failed(Error),
    Appeared(PathBuf),
    Absent(PathBuf),
    /// Why changes are not announced.
    Polling(String),
}

/// What can be seen of a folder without listing it.
#[derive(Clone, Copy, PartialEq)]
struct Glance {
    marker: Option<Stat>,
    /// When a file last came or went, where no event would tell. FAT does not keep that.
    changed_ns: Option<i64>,
}

pub struct Watcher {
    host: Host,
    root: PathBuf,
    /// The folders that were named; with none, the remembered ones are used.
    named: Vec<PathBuf>,
    poll: Duration,
    signals: (Sender<Signal>, Receiver<Signal>),
    is_stopped: Arc<AtomicBool>,
    notifier: Notifier,
    /// What it was started with, if that was at login.
    login: Option<Login>,
    /// Each folder as last seen.
    folders: BTreeMap<PathBuf, Glance>,
    /// Whether a working file may have been written since the last sync.
    may_be_saved: bool,
    /// Why changes are not announced, and whether that has been told.
    deafness: Option<(String, bool)>,
    /// Since when each file has been gone.
    gone: BTreeMap<ProjectPath, Instant>,
    complaints: Complaints,
}

impl Watcher {
    pub fn new(host: &Host, root: &Path, named: Vec<PathBuf>, poll: Duration) -> Watcher {
        let (signals, is_stopped) = (channel(), Arc::new(AtomicBool::new(false)));
        let (patience, stop) = (Arc::clone(&host.patience), Arc::clone(&is_stopped));
        Watcher {
            host: Host {
                patience: Arc::new(move |seconds| {
                    !stop.load(Ordering::Relaxed) && patience(seconds)
                }),
                ..host.clone()
            },
            root: root.to_owned(),
            named,
            poll,
            notifier: Notifier::new(root, signals.0.clone()),
            signals,
            is_stopped,
            login: None,
            folders: BTreeMap::new(),
            may_be_saved: true,
            deafness: None,
            gone: BTreeMap::new(),
            complaints: Complaints::default(),
        }
    }

    /// A watcher that runs for as long as `login` is installed.
    pub fn at_login(host: &Host, login: Login) -> Watcher {
        let watcher = Watcher::new(host, &login.root, login.folders.clone(), login.poll);
        Watcher {
            login: Some(login),
            ..watcher
        }
    }

    pub fn stopper(&self) -> Stopper {
        Stopper {
            is_stopped: Arc::clone(&self.is_stopped),
            signals: self.signals.0.clone(),
        }
    }

    fn state(&self) -> WatchState<'_> {
        WatchState {
            disk: &*self.host.disk,
            root: &self.root,
        }
    }

    fn is_uninstalled(&self) -> bool {
        self.login.is_some() && self.state().login().is_ok_and(|now| now != self.login)
    }

    /// Syncs until it is stopped, or `tell` returns false. Only a failure to start is an error.
    pub fn run(mut self, mut tell: impl FnMut(Event) -> bool) -> Result<()> {
        let _running = self.state().enrol()?;
        let (mut is_first, mut usual) = (true, Duration::MAX);
        loop {
            let began = Instant::now();
            let mut events = Vec::new();
            match self.sync(std::mem::take(&mut is_first), &mut events) {
                Err(Error::Busy) => return Ok(()),
                outcome => events.extend(self.news(outcome)),
            }
            if let Some((why, was_told @ false)) = &mut self.deafness {
                events.push(Event::Polling(why.clone()));
                *was_told = true;
            }
            let deafness = self.deafness.as_ref().map(|(why, _)| why.as_str());
            self.state()
                .note_problem(self.complaints.newest().or(deafness));
            // A large working copy is looked over less often, so that an idle watcher stays idle.
            // One slow sync, such as one that waited for an open file, says little about that.
            usual = began.elapsed().min(usual.saturating_mul(2));
            let rest = self.poll.max(usual * 20).min(self.poll * 10);
            if !events.into_iter().all(&mut tell) || !self.wait(rest) || self.is_uninstalled() {
                return Ok(());
            }
        }
    }

    fn sync(&mut self, is_first: bool, events: &mut Vec<Event>) -> Result<Report> {
        let mut workspace = Workspace::open(&self.host, &self.root)?;
        let paths = if self.named.is_empty() {
            workspace
                .remotes()
                .iter()
                .map(|remote| remote.path.clone())
                .collect()
        } else {
            self.named.clone()
        };
        self.folders.retain(|path, _| paths.contains(path));
        let deletable = self
            .gone
            .iter()
            .filter(|(_, since)| since.elapsed() >= PATIENCE)
            .map(|(path, _)| path.clone());
        workspace.record(&Guards {
            stale: StaleSave::MergeUnlessRepeated,
            deletable: Some(deletable.collect()),
            rereads: std::mem::take(&mut self.may_be_saved),
            ..Guards::default()
        })?;
        let mut folders = Vec::new();
        for path in paths {
            // A path that turns up later may be a bare mount point, so only the first sync makes folders.
            match workspace.exchange().folders(
                Some(&path),
                if is_first {
                    Creation::IfNew
                } else {
                    Creation::Never
                },
            ) {
                Ok(found) => folders.extend(found),
                Err(Error::Folder {
                    error: FolderError::Missing | FolderError::NoMarker,
                    ..
                }) => {}
                Err(Error::Folder { error, path }) => {
                    workspace.report.refused.push(super::Refused {
                        path,
                        reason: error.to_string(),
                    })
                }
                Err(error) => return Err(error),
            }
            events.extend(self.follow(path));
        }
        let outcome = workspace.exchange().pull(&folders, true);
        workspace.noting_losses(outcome)?;
        Ok(workspace.report)
    }

    fn glance(&self, folder: &Path) -> Glance {
        let stat = |path: &Path| self.host.disk.stat(path).ok();
        Glance {
            marker: stat(&folder.join(MARKER_NAME)),
            changed_ns: cfg!(windows)
                .then(|| Some(stat(folder)?.mtime_ns))
                .flatten(),
        }
    }

    /// Watches a folder from the time that it appears.
    fn follow(&mut self, path: PathBuf) -> Option<Event> {
        let now = self.glance(&path);
        let before = self
            .folders
            .insert(path.clone(), now)
            .map(|glance| glance.marker);
        if before == Some(now.marker) {
            return None;
        }
        self.notifier.follow(&path);
        let is_there = now.marker.is_some();
        let changed = before.map(|marker| marker.is_some()) != Some(is_there);
        changed.then_some(if is_there {
            Event::Appeared(path)
        } else {
            Event::Absent(path)
        })
    }

    /// What there is to tell of a sync.
    fn news(&mut self, mut outcome: Result<Report>) -> Option<Event> {
        let is_news = self.complaints.keep_news(&mut outcome);
        let mut report = match outcome {
            Ok(report) => report,
            Err(error) => return is_news.then_some(Event::Failed(error)),
        };
        report.sent.retain(|sent| sent.bytes > 0);
        let now = Instant::now();
        let deferred: BTreeSet<ProjectPath> =
            std::mem::take(&mut report.deferred).into_iter().collect();
        self.gone = deferred
            .into_iter()
            .map(|path| (path.clone(), self.gone.get(&path).copied().unwrap_or(now)))
            .collect();
        Some(Event::Synced(Box::new(report)))
    }

    /// Takes in the next signal. Returns whether there was one, or `None` if it is to stop.
    fn hear(&mut self, timeout: Duration) -> Option<bool> {
        match self.signals.1.recv_timeout(timeout) {
            Ok(Signal::Saved) => self.may_be_saved = true,
            Ok(Signal::Arrived) => {}
            Ok(Signal::Deaf(why)) => _ = self.deafness.get_or_insert((why, false)),
            Ok(Signal::Stop) | Err(RecvTimeoutError::Disconnected) => return None,
            Err(RecvTimeoutError::Timeout) => return Some(false),
        }
        Some(true)
    }

    /// Waits for a reason to sync, at most for `rest`. Returns false if it is to stop.
    fn wait(&mut self, rest: Duration) -> bool {
        let is_impatient = !self.gone.is_empty() || self.complaints.has_untold();
        let deadline = Instant::now()
            + if is_impatient {
                rest.min(PATIENCE)
            } else {
                rest
            };
        loop {
            match self.hear(GLANCE.min(deadline.saturating_duration_since(Instant::now()))) {
                None => return false,
                Some(true) => break,
                Some(false) => {}
            }
            let has_changed = |(path, seen): (&PathBuf, &Glance)| self.glance(path) != *seen;
            if Instant::now() >= deadline
                || self.folders.iter().any(has_changed)
                || self.is_uninstalled()
            {
                return true;
            }
        }
        let began = Instant::now();
        while began.elapsed() < LONGEST_WAIT {
            match self.hear(QUIET) {
                None => return false,
                Some(true) => {}
                Some(false) => break,
            }
        }
        true
    }
}
