//! The working copy: scanning, recording, writing out, and exchanging with shared folders.
//!
//! Every command has one shape: record the disk, change the replica, write out. The store is
//! committed before any working file is replaced, so a command that is cut short can be run again.

mod check;
mod checkout;
mod conflicts;
pub mod edit;
mod error;
mod exchange;
mod files;
mod history;
mod host;
mod inspect;
mod parallel;
mod patterns;
mod record;
mod replica;
mod report;
mod schemas;
pub mod settings;
mod sync;
mod upgrade;
pub mod validate;
pub mod watch;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use conflicts::{Choice, Described, DescribedVersion};
pub use error::{Error, Result};
pub use exchange::{Creation, FolderStatus, read_save};
pub use history::{Counts, EntryKind, Log, LogEntry, SaveChanges};
pub use host::{Host, Patience, Progress};
pub use inspect::{FileDifference, Peer, Status, Wait};
pub use record::{Guards, StaleSave};
pub use replica::Remote;
pub use report::{Changed, Ended, FileState, Hold, Loss, Note, Refused, Report, Sent};

use crate::crdt::{DocId, StateVector};
use crate::disk::{Access, Disk, Kind};
use crate::remote::{Folder, Key, Marker, Project};
use crate::store::{EntryId, HIDDEN, Store, StoreError};
use crate::view::View;
use checkout::{Checkout, Staging};
use exchange::Exchange;
use files::{WorkingFiles, read_optional};
use parallel::side_by_side;
use record::Walk;
use replica::{Identity, Replica, Sides};
use settings::Settings;

pub const SETTINGS_FILE: &str = "xylem.toml";
const KEY_FILE: &str = "key";

/// An open working copy. Others wait for it until it is dropped.
pub struct Workspace {
    project: Project,
    replica: Replica,
    files: WorkingFiles,
    staging: Staging,
    /// What the next scan is to use, if the files have just been listed.
    walk: Option<Result<Walk>>,
    pub report: Report,
}

impl Workspace {
    /// The root of the working copy that holds the absolute path `dir`.
    pub fn find(disk: &dyn Disk, dir: &Path) -> Result<PathBuf> {
        let is_root = |dir: &&Path| {
            disk.stat(&dir.join(HIDDEN))
                .is_ok_and(|stat| stat.kind == Kind::Dir)
        };
        Ok(dir
            .ancestors()
            .find(is_root)
            .ok_or_else(|| Error::NoWorkingCopy(dir.to_owned()))?
            .to_owned())
    }

    fn open_store(host: &Host, root: &Path) -> Result<Store> {
        match host.open_store(root)? {
            (store, true) => Ok(store),
            (_, false) => Err(Error::NoWorkingCopy(root.to_owned())),
        }
    }

    pub fn open(host: &Host, root: &Path) -> Result<Workspace> {
        Workspace::load(host, root, Workspace::open_store(host, root)?)
    }

    /// The same, for a command that looks for changes at once. The files are listed meanwhile.
    pub fn open_to_scan(host: &Host, root: &Path) -> Result<Workspace> {
        let store = Workspace::open_store(host, root)?;
        let walk = || Walk::of(&*host.disk, root);
        let (walk, workspace) = side_by_side(true, walk, || Workspace::load(host, root, store));
        let mut workspace = workspace?;
        workspace.walk = Some(walk);
        Ok(workspace)
    }

    /// Starts a project and records the files that are there.
    pub fn init(
        host: &Host,
        root: &Path,
        author: &str,
        passphrase: Option<&str>,
    ) -> Result<Workspace> {
        let (marker, key) = match passphrase.map(Marker::new_encrypted).transpose()? {
            Some((marker, key)) => (marker, Some(key)),
            None => (Marker::new_plain()?, None),
        };
        let (store, false) = Workspace::make_store(host, root)? else {
            return Err(Error::AlreadyAWorkingCopy(root.to_owned()));
        };
        Workspace::create(host, root, store, author, (&marker, key))?.adopt_files()
    }

    /// Joins the project of a shared folder, whose marker the caller has read and unlocked.
    /// Running it again finishes a clone that was cut short.
    pub fn join(
        host: &Host,
        root: &Path,
        author: &str,
        folder: &Path,
        (marker, key): (&Marker, Option<Key>),
    ) -> Result<Workspace> {
        let mut workspace = match Workspace::make_store(host, root)? {
            (store, false) => Workspace::create(host, root, store, author, (marker, key))?,
            (store, true) => Workspace::load(host, root, store)?,
        };
        if *workspace.project.marker() != marker.upgraded() {
            return Err(Error::AlreadyAWorkingCopy(root.to_owned()));
        }
        let folders = workspace
            .exchange()
            .folders(Some(folder), Creation::Never)?;
        workspace.exchange().receive(&folders)?;
        workspace.adopt_files()
    }

    /// Records the files that were there before the working copy was. That cannot be undone.
    fn adopt_files(mut self) -> Result<Workspace> {
        self.record(&Guards {
            keeps_undo: false,
            ..Guards::default()
        })?;
        self.checkout().write_out()?;
        Ok(self)
    }

    pub fn read_marker(host: &Host, folder: &Path) -> Result<Marker> {
        Folder::read_marker(&*host.disk, folder).map_err(Error::folder(folder))
    }

    fn make_store(host: &Host, root: &Path) -> Result<(Store, bool)> {
        Store::check_place(root)?;
        let hidden = root.join(HIDDEN);
        let missing: Vec<&Path> = hidden
            .ancestors()
            .take_while(|dir| matches!(host.disk.stat_if_present(dir), Ok(None)))
            .collect();
        for dir in missing.into_iter().rev() {
            match host.disk.create_dir(dir) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
                made => made
                    .and_then(|()| host.disk.flush_dir(dir.parent().unwrap_or(dir)))
                    .map_err(StoreError::io("create", dir))?,
            }
        }
        host.open_store(root)
    }

    /// Fills a new store. None of it counts until the first commit.
    fn create(
        host: &Host,
        root: &Path,
        mut store: Store,
        author: &str,
        (marker, key): (&Marker, Option<Key>),
    ) -> Result<Workspace> {
        if let Some(key) = key {
            let path = store.dir().join(KEY_FILE);
            host.disk
                .write_flushed(&path, key.as_bytes(), Access::OwnerOnly)
                .map_err(StoreError::io("write", &path))?;
        }
        store.tidy()?;
        // An earlier try may have made these directories and not lived to flush them.
        for dir in store.dir().ancestors().take(3) {
            host.disk
                .flush_dir(dir)
                .map_err(StoreError::io("flush", dir))?;
        }
        store.update_tables()?;
        store.set("marker", &marker.as_bytes())?;
        store.set("identity", &Identity::new(host, author))?;
        store.set("vector", &StateVector::default())?;
        store.set("remotes", &Vec::<Remote>::new())?;
        Workspace::load(host, root, store)
    }

    fn load(host: &Host, root: &Path, mut store: Store) -> Result<Workspace> {
        let is_upgrade = store.update_tables()?;
        let ruined = |error: crate::remote::MarkerError| StoreError::Ruined(error.to_string());
        let marker = Marker::parse(&store.setting::<Vec<u8>>("marker")?).map_err(ruined)?;
        let key_path = store.dir().join(KEY_FILE);
        let key = match marker
            .is_encrypted()
            .then(|| host.disk.read_at_most(&key_path, 1024))
        {
            Some(Err(error)) if error.kind() != std::io::ErrorKind::NotFound => {
                return Err(StoreError::io("read", &key_path)(error).into());
            }
            bytes => bytes.and_then(|bytes| Key::from_bytes(&zeroize::Zeroizing::new(bytes.ok()?))),
        };
        store.tidy()?;
        let mut workspace = Workspace {
            project: Project::new(marker, key.as_ref()).map_err(ruined)?,
            files: WorkingFiles {
                disk: Arc::clone(&host.disk),
                root: root.to_owned(),
                tracked: store.tracked()?,
            },
            replica: Replica::load(host, store)?,
            staging: Staging::default(),
            walk: None,
            report: Report::default(),
        };
        workspace.read_settings()?;
        if is_upgrade {
            workspace.upgrade()?;
        }
        Ok(workspace)
    }

    fn checkout(&mut self) -> Checkout<'_> {
        Checkout {
            replica: &mut self.replica,
            files: &mut self.files,
            staging: &mut self.staging,
            report: &mut self.report,
        }
    }

    fn exchange(&mut self) -> Exchange<'_> {
        Exchange {
            replica: &mut self.replica,
            files: &mut self.files,
            staging: &mut self.staging,
            report: &mut self.report,
            project: &self.project,
        }
    }

    fn view_to_read(&self, doc: DocId) -> Result<View> {
        self.files
            .view_to_read(&self.replica, self.replica.open_doc(doc)?)
    }

    fn sides_to_read(&self, doc: DocId, entries: [EntryId; 2]) -> Result<Option<Sides>> {
        self.files.sides_to_read(&self.replica, doc, entries)
    }

    pub fn root(&self) -> &Path {
        &self.files.root
    }

    /// How many pages its large documents are stored in.
    pub fn page_count(&self) -> Result<usize> {
        let pages = |id| Ok(self.replica.open_doc(id)?.window.pages().len());
        self.replica.store.doc_ids()?.into_iter().map(pages).sum()
    }

    /// Stores every document without pages, as the oracle for what is done through a window.
    pub fn join_pages(&mut self) -> Result<()> {
        for id in self.replica.store.doc_ids()? {
            let tree = self.replica.load_doc(id)?.tree;
            self.replica.store.put_doc(id, &tree)?;
        }
        self.replica.save_state()
    }

    pub fn author(&self) -> &str {
        &self.replica.identity.author
    }

    /// Settings with a mistake are held back, so that the mistake neither spreads nor stops the sync.
    fn read_settings(&mut self) -> Result<()> {
        match read_optional(&*self.files.disk, &self.files.root.join(SETTINGS_FILE))?
            .map(|bytes| Settings::parse(&bytes))
        {
            Some(Ok(settings)) => self.replica.settings = settings,
            Some(Err(error)) => {
                let hold = Hold::BadSettings {
                    line: error.line,
                    column: error.column,
                    message: error.message,
                };
                self.report.held.insert(SETTINGS_FILE.to_owned(), hold);
            }
            None => {}
        }
        Ok(())
    }
}
