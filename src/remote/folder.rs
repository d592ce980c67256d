//! One shared folder: finding or making it, and listing, adding and removing its files.

use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::record::EXTENSION;
use super::temp::{self, Temp};
use super::{
    Covers, Fault, FaultKind, FolderError, Header, Marker, MarkerError, Project, Reader, Staged,
    Writer,
};
use crate::disk::{Disk, Entry, Kind, Sink, Stat};

pub const MARKER_NAME: &str = "xylem.marker";
const MAX_MARKER_BYTES: u64 = 64 << 10;

/// A file of a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    pub name: String,
    /// The default if the file cannot be examined.
    pub stat: Stat,
}

/// A folder whose marker is the project's own.
pub struct Folder {
    disk: Arc<dyn Disk>,
    path: PathBuf,
    project: Project,
    owner: u64,
    /// Whether its marker is still that of an earlier format.
    is_outdated: AtomicBool,
}

impl Folder {
    /// Reads the marker of any project's folder, as a newcomer must.
    pub fn read_marker(disk: &dyn Disk, path: &Path) -> Result<Marker, FolderError> {
        let mut marker = path.join(MARKER_NAME);
        let mut bytes = disk.read_at_most(&marker, MAX_MARKER_BYTES);
        if bytes.as_ref().is_err_and(is_absent) {
            // Some carriers change the letter case of names.
            let mut names = entries(disk, path)?.into_iter().map(|entry| entry.name);
            let name = names.find(|name| name.eq_ignore_ascii_case(MARKER_NAME));
            marker = path.join(name.ok_or(FolderError::NoMarker)?);
            bytes = disk.read_at_most(&marker, MAX_MARKER_BYTES);
        }
        Ok(Marker::parse(
            &bytes.map_err(FolderError::io("read", &marker))?,
        )?)
    }

    fn unchecked(disk: Arc<dyn Disk>, path: &Path, project: &Project, owner: u64) -> Self {
        Self {
            disk,
            path: path.to_owned(),
            project: project.clone(),
            owner,
            is_outdated: false.into(),
        }
    }

    /// Opens a folder that has the project's marker, and writes nothing.
    ///
    /// `owner` tags temporary files for [`Folder::sweep`]. It should stay the same for a working
    /// copy, even across a kill, and differ between working copies. It shows in the folder.
    pub fn open(
        disk: Arc<dyn Disk>,
        path: &Path,
        project: &Project,
        owner: u64,
    ) -> Result<Self, FolderError> {
        let folder = Self::unchecked(disk, path, project, owner);
        folder.check_marker().map(|()| folder)
    }

    /// As [`Folder::open`], but makes the last component of the path if it is missing, and writes
    /// the marker if that is missing or damaged and the files are not another project's.
    pub fn create(
        disk: Arc<dyn Disk>,
        path: &Path,
        project: &Project,
        owner: u64,
    ) -> Result<Self, FolderError> {
        let folder = Self::unchecked(disk, path, project, owner);
        match folder.check_marker() {
            Err(FolderError::Missing) => match folder.disk.create_dir(path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                outcome => outcome.map_err(FolderError::io("create", path))?,
            },
            Err(FolderError::NoMarker | FolderError::Marker(MarkerError::Damaged)) => {
                folder.refuse_strangers()?;
            }
            outcome => return outcome.map(|()| folder),
        }
        folder.write_marker().map(|()| folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The regular files with our extension, sorted by name, and the temporary ones that a kill
    /// left. Call it while this owner writes none.
    pub fn list(&self) -> Result<(Vec<Listed>, Vec<String>), FolderError> {
        let (mut listed, mut temps) = (Vec::new(), Vec::new());
        for Entry { name, stat } in entries(&*self.disk, &self.path)? {
            let Ok(name) = name.into_string() else {
                continue;
            };
            let stat = match stat {
                Ok(stat) if stat.kind == Kind::File => stat,
                // Reading it will name the cause, and the other files can go on.
                Err(error) if is_ours(&name) && !is_absent(&error) => Stat::default(),
                _ => continue,
            };
            if is_ours(&name) {
                listed.push(Listed { name, stat });
            } else if temp::is_stale(&name, &stat, self.owner) {
                temps.push(name);
            }
        }
        Ok((listed, temps))
    }

    /// Checks all of a file's checksums, seals and sizes, without unpacking it.
    pub fn verify(&self, name: &str) -> Result<Header, Fault> {
        self.reader(name)?.verify()
    }

    /// Opens a file and reads its header. The rest is checked as it is read.
    pub fn reader(&self, name: &str) -> Result<Reader<'_>, Fault> {
        let source = self
            .disk
            .open(&self.path.join(name))
            .map_err(FaultKind::Unreadable)?;
        Ok(Reader::start(&self.project, source)?)
    }

    /// Starts a bundle or a snapshot.
    pub fn writer(&self, covers: &Covers) -> Result<Writer<'_>, FolderError> {
        if matches!(covers, Covers::Blob { .. }) {
            return Err(FolderError::Unfit("a blob has no frames"));
        }
        self.upgrade_marker()?;
        Writer::start(self, covers)
    }

    /// Copies a blob from `source`, which must give the bytes that `covers` describes.
    pub fn stage_blob(
        &self,
        covers: &Covers,
        source: &mut dyn Read,
    ) -> Result<Staged<'_>, FolderError> {
        let Covers::Blob { hash, size, .. } = covers else {
            return Err(FolderError::Unfit("the header is not a blob's"));
        };
        self.upgrade_marker()?;
        let mut writer = Writer::start(self, covers)?;
        writer.copy_blob(source, hash, *size)?;
        writer.stage()
    }

    /// Flushes staged files together, then puts them in place in the order given.
    pub fn publish(&self, files: Vec<Staged<'_>>) -> Result<Vec<Listed>, FolderError> {
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let paths: Vec<_> = files
            .iter()
            .map(|file| file.temp.path().to_owned())
            .collect();
        self.disk
            .flush_many(&paths)
            .map_err(FolderError::io("flush files in", &self.path))?;
        let listed: Vec<Listed> = files
            .into_iter()
            .map(|file| self.place(file))
            .collect::<Result<_, _>>()?;
        self.flush_placed(&Vec::from_iter(listed.iter().map(|file| &*file.name)))?;
        Ok(listed)
    }

    /// Makes files durable that a carrier or a killed run may have left unflushed. Call it before
    /// removing what they cover.
    pub fn make_durable(&self, names: &[&str]) -> Result<(), FolderError> {
        let paths: Vec<_> = names.iter().map(|name| self.path.join(name)).collect();
        self.disk
            .flush_many(&paths)
            .map_err(FolderError::io("flush files in", &self.path))?;
        self.flush()
    }

    /// Removes a file. It is no error if another site was quicker.
    pub fn remove(&self, name: &str) -> Result<(), FolderError> {
        let path = self.path.join(name);
        match self.disk.remove_file(&path) {
            Err(error) if is_absent(&error) => Ok(()),
            outcome => outcome.map_err(FolderError::io("remove", &path)),
        }
    }

    /// Removes the temporary files that [`Folder::list`] found. One that stays harms nothing.
    pub fn sweep(&self, temps: &[String]) {
        temps.iter().for_each(|name| drop(self.remove(name)));
    }

    pub(super) fn project(&self) -> &Project {
        &self.project
    }

    pub(super) fn temp(&self) -> Result<(Temp<'_>, Box<dyn Sink>), FolderError> {
        Temp::create(&*self.disk, &self.path, self.owner)
    }

    pub(super) fn place(&self, Staged { temp, name }: Staged<'_>) -> Result<Listed, FolderError> {
        let path = self.path.join(&name);
        temp.place(&path)?;
        let stat = self
            .disk
            .stat(&path)
            .map_err(FolderError::io("examine", &path))?;
        Ok(Listed { name, stat })
    }

    /// Makes renames durable. FAT keeps a file's size beside its name, and writes it there only
    /// when the file itself is flushed. A carrier may have the file open by then.
    pub(super) fn flush_placed(&self, names: &[&str]) -> Result<(), FolderError> {
        let paths: Vec<_> = names.iter().map(|name| self.path.join(name)).collect();
        self.disk
            .flush_reachable(&paths)
            .map_err(FolderError::io("flush files in", &self.path))?;
        self.flush()
    }

    /// Makes the names in the folder durable.
    pub fn flush(&self) -> Result<(), FolderError> {
        self.disk
            .flush_dir(&self.path)
            .map_err(FolderError::io("flush", &self.path))
    }

    fn check_marker(&self) -> Result<(), FolderError> {
        let (found, own) = (
            Self::read_marker(&*self.disk, &self.path)?,
            self.project.marker(),
        );
        if found.id() != own.id() {
            Err(FolderError::OtherProject)
        } else if found.upgraded() != *own {
            Err(FolderError::SwappedMarker)
        } else {
            self.is_outdated.store(found != *own, Ordering::Relaxed);
            Ok(())
        }
    }

    /// Shuts earlier releases out, before the folder gets a file that they cannot read.
    fn upgrade_marker(&self) -> Result<(), FolderError> {
        if self.is_outdated.load(Ordering::Relaxed) {
            self.write_marker()?;
            self.is_outdated.store(false, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Another project's files may have arrived ahead of their marker.
    fn refuse_strangers(&self) -> Result<(), FolderError> {
        let mut has_strangers = false;
        for file in self.list()?.0 {
            match self.reader(&file.name) {
                Ok(_) => return Ok(()),
                Err(fault) => has_strangers |= matches!(fault.kind, FaultKind::OtherProject),
            }
        }
        if has_strangers {
            Err(FolderError::OtherProject)
        } else {
            Ok(())
        }
    }

    fn write_marker(&self) -> Result<(), FolderError> {
        // The folder's own name goes first: once the marker shows, nobody comes back here.
        if let Some(parent) = self.path.parent() {
            self.disk
                .flush_dir(parent)
                .map_err(FolderError::io("flush", parent))?;
        }
        let path = self.path.join(MARKER_NAME);
        let (temp, mut sink) = self.temp()?;
        let written = sink
            .write_all(self.project.marker().as_bytes())
            .and_then(|()| sink.sync());
        written
            .and(sink.close())
            .map_err(FolderError::io("write", &path))?;
        temp.place(&path)?;
        self.flush_placed(&[MARKER_NAME])
    }
}

fn entries(disk: &dyn Disk, path: &Path) -> Result<Vec<Entry>, FolderError> {
    disk.list(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => FolderError::Missing,
        ErrorKind::NotADirectory => FolderError::NotAFolder,
        _ => FolderError::io("list", path)(error),
    })
}

fn is_absent(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

fn is_ours(name: &str) -> bool {
    !name.starts_with('.')
        && name
            .rsplit_once('.')
            .is_some_and(|(_, end)| end.eq_ignore_ascii_case(EXTENSION))
}
