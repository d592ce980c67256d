//! The tab that says what is unsent or held back, and how far the others have got.

use askama::Template;

use super::notice::sentence;
use crate::wording::{self, hints, report, state};
use crate::workspace::watch::WatcherStatus;
use crate::workspace::{FolderStatus, Hold, Report, Result, Status, Workspace};

/// The most files of one list.
const MOST: usize = 100;

#[derive(Template)]
#[template(path = "state.html")]
pub struct Page {
    author: String,
    status: Status,
    report: Report,
    watcher: WatcherStatus,
}

impl Page {
    pub fn new(workspace: &mut Workspace) -> Result<Page> {
        Ok(Page {
            author: workspace.author().to_owned(),
            status: workspace.status()?,
            watcher: workspace.watcher_status(),
            report: std::mem::take(&mut workspace.report),
        })
    }

    /// The folders that are there and lack saves.
    fn behind(&self) -> Vec<&FolderStatus> {
        let folders = self.status.remotes.iter();
        folders.filter(|folder| !folder.lacks.is_empty()).collect()
    }

    fn is_any_folder_there(&self) -> bool {
        self.status.remotes.iter().any(|folder| folder.present)
    }

    /// What to do about a file, as words and commands by turns.
    fn advice(hold: &Hold) -> Vec<String> {
        let hint = sentence(hints::for_hold(hold));
        hint.split('`').map(str::to_owned).collect()
    }
}
