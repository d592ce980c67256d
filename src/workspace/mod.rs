//! The working copy: scanning, recording, writing out, and exchanging with shared folders.
//!
//! Every command has one shape: record the disk, change the replica, write out. The store is
//! committed before any working file is replaced, so a command that is cut short can be run again.

mod arrive;
mod check;
mod commit;
mod conflicts;
pub mod edit;
mod error;
mod fork;
mod fresh;
mod identity;
pub mod ignore;
mod inspect;
mod nursery;
mod parallel;
mod pull;
mod push;
mod put;
mod reading;
mod remotes;
mod renames;
mod replica;
mod report;
mod scan;
pub mod settings;
mod shelf;
mod snapshot;
mod staged;
mod stale;
mod undo;
pub mod validate;
pub mod watch;
mod write_out;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use commit::{Guards, StaleSave};
pub use conflicts::{Choice, Described, DescribedVersion};
pub use error::{Error, Result};
pub use inspect::{FileDifference, FolderStatus, LogEntry, Peer, Status, Wait};
pub use pull::read_save;
pub use remotes::{Creation, Remote};
pub use report::{Changed, FileState, Hold, Note, Refused, Report, Sent};

use crate::crdt::{Site, StateVector};
use crate::disk::{Access, Disk, Kind, ProjectPath};
use crate::remote::{Folder, Key, Marker, Project};
use crate::store::{HIDDEN, Store, StoreError, Tracked};
use crate::syntax::Rules;
use crate::view::Node;
use identity::Identity;
use parallel::side_by_side;
use reading::read_optional;
use settings::{FileSettings, Settings};

pub const SETTINGS_FILE: &str = "xylem.toml";
const KEY_FILE: &str = "key";

/// Tells how far some long work has got: what it is, how much is done, and of how much.
pub type Progress = dyn Fn(&'static str, usize, usize) + Send + Sync;

/// What a working copy needs from the machine.
#[derive(Clone)]
pub struct Host {
    pub disk: Arc<dyn Disk>,
    pub random: Arc<dyn Fn() -> u64 + Send + Sync>,
    pub progress: Arc<Progress>,
}

/// An open working copy. Others wait for it until it is dropped.
pub struct Workspace {
    host: Host,
    root: PathBuf,
    store: Store,
    project: Project,
    identity: Identity,
    /// Whether the stamp has been rewritten for this command's saves.
    is_stamped: bool,
    site: Site<Node>,
    remotes: Vec<Remote>,
    tracked: BTreeMap<ProjectPath, Tracked>,
    settings: Settings,
    work: replica::Work,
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
        match Store::open(Arc::clone(&host.disk), root)? {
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
        let walk = || scan::Walk::of(&*host.disk, root);
        let (walk, workspace) = side_by_side(true, walk, || Workspace::load(host, root, store));
        let mut workspace = workspace?;
        workspace.work.walk = Some(walk);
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
        Workspace::found(host, root, store, author, (&marker, key))?.adopt_files()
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
            (store, false) => Workspace::found(host, root, store, author, (marker, key))?,
            (store, true) => Workspace::load(host, root, store)?,
        };
        if workspace.project.marker() != marker {
            return Err(Error::AlreadyAWorkingCopy(root.to_owned()));
        }
        let folders = workspace.folders(Some(folder), Creation::Never)?;
        workspace.receive(&folders)?;
        workspace.adopt_files()
    }

    /// Records the files that were there before the working copy was. That cannot be undone.
    fn adopt_files(mut self) -> Result<Workspace> {
        self.record(&Guards {
            keeps_undo: false,
            ..Guards::default()
        })?;
        self.write_out()?;
        Ok(self)
    }

    pub fn read_marker(host: &Host, folder: &Path) -> Result<Marker> {
        Folder::read_marker(&*host.disk, folder).map_err(Error::folder(folder))
    }

    fn make_store(host: &Host, root: &Path) -> Result<(Store, bool)> {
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
        Ok(Store::open(Arc::clone(&host.disk), root)?)
    }

    /// Fills a new store. None of it counts until the first commit.
    fn found(
        host: &Host,
        root: &Path,
        store: Store,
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
        store.create_tables()?;
        store.set("marker", &marker.as_bytes())?;
        store.set("identity", &Identity::new(host, author))?;
        store.set("vector", &StateVector::default())?;
        store.set("remotes", &Vec::<Remote>::new())?;
        Workspace::load(host, root, store)
    }

    fn load(host: &Host, root: &Path, store: Store) -> Result<Workspace> {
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
            host: host.clone(),
            root: root.to_owned(),
            project: Project::new(marker, key.as_ref()).map_err(ruined)?,
            identity: store.setting("identity")?,
            is_stamped: false,
            site: Site::new(store.setting("vector")?),
            remotes: store.setting("remotes")?,
            tracked: store.tracked()?,
            settings: Settings::default(),
            work: replica::Work::default(),
            report: Report::default(),
            store,
        };
        workspace.read_settings()?;
        Ok(workspace)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn author(&self) -> &str {
        &self.identity.author
    }

    /// Settings with a mistake are held back, so that the mistake neither spreads nor stops the sync.
    fn read_settings(&mut self) -> Result<()> {
        match read_optional(&*self.host.disk, &self.root.join(SETTINGS_FILE))?
            .map(|bytes| Settings::parse(&bytes))
        {
            Some(Ok(settings)) => self.settings = settings,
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

    fn settings_for(&self, path: &ProjectPath, root_name: &str) -> (Rules, FileSettings) {
        let settings = self.settings.for_file(path.as_str(), root_name);
        (settings.rules(), settings)
    }

    fn hold(&mut self, path: &ProjectPath, hold: Hold) {
        self.report.held.entry(path.to_string()).or_insert(hold);
    }

    fn track(&mut self, path: &ProjectPath, tracked: Option<Tracked>) -> Result<()> {
        let before = match tracked {
            Some(tracked) => self.tracked.insert(path.clone(), tracked),
            None => self.tracked.remove(path),
        };
        if before != tracked {
            self.store.track(path, tracked.as_ref())?;
        }
        Ok(())
    }

    /// Makes everything so far durable.
    fn save_state(&mut self) -> Result<()> {
        self.seal()?;
        self.store
            .keep_blobs(std::mem::take(&mut self.work.blobs))?;
        self.store.set("identity", &self.identity)?;
        self.store.set("vector", self.site.vector())?;
        self.store.set("remotes", &self.remotes)?;
        Ok(self.store.commit()?)
    }
}
