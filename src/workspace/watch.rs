//! Watch mode: a sync after each save and each arrival.
//!
//! Events are only hints. They start a sync, which looks at everything for itself, and a timer
//! starts one too, because network mounts are silent and event queues overflow.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use notify::{Config, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use super::{Creation, Error, Guards, Hold, Host, Report, Result, StaleSave, Workspace};
use crate::disk::{ProjectPath, Stat};
use crate::remote::{FolderError, MARKER_NAME};
use crate::store::HIDDEN;

/// A save is over when nothing has happened for this long.
const QUIET: Duration = Duration::from_millis(80);
/// A program that never stops writing is not waited for longer than this.
const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// A file that is gone or broken for this long is not in the middle of being saved.
const PATIENCE: Duration = Duration::from_millis(1500);
/// How often it is looked whether a folder has come or gone.
const GLANCE: Duration = Duration::from_millis(500);

/// What wakes the watcher.
pub enum Signal {
    Hint,
    Stop,
}

/// What the watcher has to tell.
pub enum Event {
    Synced(Box<Report>),
    Failed(Error),
    Appeared(PathBuf),
    Absent(PathBuf),
}

pub struct Watcher {
    host: Host,
    root: PathBuf,
    /// The folders that were named; with none, the remembered ones are used.
    named: Vec<PathBuf>,
    poll: Duration,
    signals: (Sender<Signal>, Receiver<Signal>),
    /// None where the system gives no events, so that only the timer is left.
    notifier: Option<RecommendedWatcher>,
    /// Each folder's marker as last seen.
    markers: BTreeMap<PathBuf, Option<Stat>>,
    /// Since when each file has been gone.
    gone: BTreeMap<ProjectPath, Instant>,
    /// Since when each complaint has stood, and whether it has been told.
    complaints: BTreeMap<String, (Instant, bool)>,
}

/// Whether an event may mean that a project's file or a folder's file changed.
fn is_hint(event: &notify::Event, hidden: &Path) -> bool {
    let is_write = !matches!(event.kind, EventKind::Access(_));
    event.need_rescan() || (is_write && event.paths.iter().any(|path| !path.starts_with(hidden)))
}

impl Watcher {
    pub fn new(host: &Host, root: &Path, named: Vec<PathBuf>, poll: Duration) -> Watcher {
        let signals = channel();
        let (hints, hidden) = (signals.0.clone(), root.join(HIDDEN));
        let handler = move |event: notify::Result<notify::Event>| {
            if event.is_ok_and(|event| !is_hint(&event, &hidden)) {
                return;
            }
            // The receiver is gone only when the watcher has stopped.
            let _ = hints.send(Signal::Hint);
        };
        let mut notifier =
            RecommendedWatcher::new(handler, Config::default().with_follow_symlinks(false)).ok();
        notifier.take_if(|notifier| notifier.watch(root, RecursiveMode::Recursive).is_err());
        let (markers, gone, complaints) = Default::default();
        Watcher {
            host: host.clone(),
            root: root.to_owned(),
            named,
            poll,
            signals,
            notifier,
            markers,
            gone,
            complaints,
        }
    }

    /// Whether changes are noticed at once, and not only by the timer.
    pub fn has_events(&self) -> bool {
        self.notifier.is_some()
    }

    /// A way to wake or stop the watcher from another thread.
    pub fn signaller(&self) -> Sender<Signal> {
        self.signals.0.clone()
    }

    /// Syncs until it is stopped, or `tell` returns false. Only a failure to start is an error.
    pub fn run(mut self, mut tell: impl FnMut(Event) -> bool) -> Result<()> {
        drop(Workspace::open(&self.host, &self.root)?);
        let mut is_first = true;
        loop {
            let began = Instant::now();
            let mut events = Vec::new();
            let outcome = self.sync(std::mem::take(&mut is_first), &mut events);
            events.extend(self.news(outcome));
            // A large working copy is looked over less often, so that an idle watcher stays idle.
            let rest = self.poll.max(began.elapsed() * 20).min(self.poll * 10);
            if !events.into_iter().all(&mut tell) || !self.wait(rest) {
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
        self.markers.retain(|path, _| paths.contains(path));
        let deletable = self
            .gone
            .iter()
            .filter(|(_, since)| since.elapsed() >= PATIENCE)
            .map(|(path, _)| path.clone());
        workspace.record(&Guards {
            stale: StaleSave::MergeAndList,
            deletable: Some(deletable.collect()),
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
        workspace.exchange().pull(&folders, true)?;
        Ok(workspace.report)
    }

    fn marker(&self, folder: &Path) -> Option<Stat> {
        self.host.disk.stat(&folder.join(MARKER_NAME)).ok()
    }

    /// Watches a folder from the time that it appears.
    fn follow(&mut self, path: PathBuf) -> Option<Event> {
        let now = self.marker(&path);
        let before = self.markers.insert(path.clone(), now);
        if before == Some(now) {
            return None;
        }
        if let Some(notifier) = &mut self.notifier {
            // Either can fail as the folder comes and goes. The timer covers for that.
            let _ = notifier.unwatch(&path);
            let _ = notifier.watch(&path, RecursiveMode::NonRecursive);
        }
        let changed = before.map(|before| before.is_some()) != Some(now.is_some());
        changed.then_some(if now.is_some() {
            Event::Appeared(path)
        } else {
            Event::Absent(path)
        })
    }

    /// Leaves out of a report the complaints that are old, or too young to be more than a save under way.
    fn news(&mut self, outcome: Result<Report>) -> Option<Event> {
        let now = Instant::now();
        let mut earlier = std::mem::take(&mut self.complaints);
        let mut is_news = |complaint: String, is_patient: bool| {
            let (since, was_told) = earlier.remove(&complaint).unwrap_or((now, false));
            let is_due = !is_patient || now - since >= PATIENCE;
            self.complaints.insert(complaint, (since, is_due));
            is_due && !was_told
        };
        let mut report = match outcome {
            Ok(report) => report,
            Err(error) => return is_news(error.to_string(), false).then_some(Event::Failed(error)),
        };
        report
            .held
            .retain(|path, hold: &mut Hold| is_news(format!("{path}: {hold}"), true));
        report.refused.retain(|refused| {
            is_news(
                format!("{}: {}", refused.path.display(), refused.reason),
                true,
            )
        });
        report.sent.retain(|sent| sent.bytes > 0);
        report.waiting *=
            u64::from(report.waiting > 0 && is_news(report.waiting.to_string(), true));
        let deferred: BTreeSet<ProjectPath> =
            std::mem::take(&mut report.deferred).into_iter().collect();
        self.gone = deferred
            .into_iter()
            .map(|path| (path.clone(), self.gone.get(&path).copied().unwrap_or(now)))
            .collect();
        Some(Event::Synced(Box::new(report)))
    }

    /// Waits for a reason to sync, at most for `rest`. Returns false if it is to stop.
    fn wait(&self, rest: Duration) -> bool {
        let is_impatient =
            !self.gone.is_empty() || self.complaints.values().any(|(_, was_told)| !was_told);
        let deadline = Instant::now()
            + if is_impatient {
                rest.min(PATIENCE)
            } else {
                rest
            };
        loop {
            match self
                .signals
                .1
                .recv_timeout(GLANCE.min(deadline.saturating_duration_since(Instant::now())))
            {
                Ok(Signal::Hint) => break,
                Ok(Signal::Stop) | Err(RecvTimeoutError::Disconnected) => return false,
                Err(RecvTimeoutError::Timeout) if Instant::now() >= deadline => return true,
                Err(RecvTimeoutError::Timeout)
                    if self
                        .markers
                        .iter()
                        .any(|(path, marker)| self.marker(path) != *marker) =>
                {
                    return true;
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        let began = Instant::now();
        while began.elapsed() < LONGEST_WAIT {
            match self.signals.1.recv_timeout(QUIET) {
                Ok(Signal::Hint) => {}
                Ok(Signal::Stop) => return false,
                Err(_) => break,
            }
        }
        true
    }
}
