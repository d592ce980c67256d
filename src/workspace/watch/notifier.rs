//! The system's announcements of changes, and why there may be none.

use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;

use notify::{Config, ErrorKind, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::store::HIDDEN;

/// `EMFILE`, which is how inotify says that the user has too many instances.
const TOO_MANY_OPEN: i32 = 24;

/// What wakes the watcher.
pub enum Signal {
    /// Something changed in the working copy.
    Saved,
    /// Something changed in a folder.
    Arrived,
    /// Some changes will not be announced, for this reason.
    Deaf(String),
    Stop,
}

/// Sends signals for as long as it lives.
pub struct Notifier {
    /// None where the system gives no events, so that only the timer is left.
    system: Option<RecommendedWatcher>,
    signals: Sender<Signal>,
}

/// What an error means to the user, unless it is only that a directory has gone.
fn deafness(error: &notify::Error) -> Option<Signal> {
    let cause = match &error.kind {
        ErrorKind::PathNotFound | ErrorKind::WatchNotFound => return None,
        ErrorKind::MaxFilesWatch => "the system's limit on watched directories is used up (raise fs.inotify.max_user_watches)".to_owned(),
        ErrorKind::Io(error) if cfg!(target_os = "linux") && error.raw_os_error() == Some(TOO_MANY_OPEN) => {
            "the system's limit on watching programs is used up (raise fs.inotify.max_user_instances)".to_owned()
        }
        _ => format!("this system announces no changes here ({error})"),
    };
    Some(Signal::Deaf(format!(
        "{cause}, so changes are only found by polling"
    )))
}

/// What an event means, unless it is only a read or our own bookkeeping.
fn signal_of(event: &notify::Event, root: &Path, hidden: &Path) -> Option<Signal> {
    let is_write = !matches!(event.kind, EventKind::Access(_));
    let written: Vec<&PathBuf> = event
        .paths
        .iter()
        .filter(|path| is_write && !path.starts_with(hidden))
        .collect();
    if event.need_rescan() || written.iter().any(|path| path.starts_with(root)) {
        Some(Signal::Saved)
    } else {
        written.first().map(|_| Signal::Arrived)
    }
}

impl Notifier {
    pub fn new(root: &Path, signals: Sender<Signal>) -> Notifier {
        let (sender, own, hidden) = (signals.clone(), root.to_owned(), root.join(HIDDEN));
        let handler = move |event: notify::Result<notify::Event>| {
            let signal = match event {
                Ok(event) => signal_of(&event, &own, &hidden),
                Err(error) if matches!(error.kind, ErrorKind::MaxFilesWatch) => deafness(&error),
                Err(_) => Some(Signal::Saved),
            };
            // The receiver is gone only when the watcher has stopped.
            let _ = signal.map(|signal| sender.send(signal));
        };
        let started =
            RecommendedWatcher::new(handler, Config::default().with_follow_symlinks(false))
                .and_then(|mut system| {
                    system
                        .watch(root, RecursiveMode::Recursive)
                        .map(|()| system)
                });
        let system = started
            .map_err(|error| deafness(&error).map(|deaf| signals.send(deaf)))
            .ok();
        Notifier { system, signals }
    }

    /// Listens to a folder that has come, or stops when it has gone.
    ///
    /// Not on Windows: listening holds the directory open there, and a stick could not be ejected.
    pub fn follow(&mut self, folder: &Path) {
        if let Some(system) = self.system.as_mut().filter(|_| !cfg!(windows)) {
            // Either can fail as the folder comes and goes. The timer covers for that.
            let _ = system.unwatch(folder);
            if let Err(error) = system.watch(folder, RecursiveMode::NonRecursive)
                && matches!(error.kind, ErrorKind::MaxFilesWatch)
            {
                let _ = deafness(&error).map(|deaf| self.signals.send(deaf));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[cfg(target_os = "linux")]
    #[test]
    fn an_exhausted_limit_is_named() {
        let instances = ErrorKind::Io(std::io::Error::from_raw_os_error(TOO_MANY_OPEN));
        for (kind, name) in [
            (ErrorKind::MaxFilesWatch, "max_user_watches"),
            (instances, "max_user_instances"),
        ] {
            let signal = deafness(&notify::Error::new(kind));
            assert!(matches!(signal, Some(Signal::Deaf(why)) if why.contains(name)));
        }
    }
}
