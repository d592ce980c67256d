//! A disk that does what a test tells it before each call, and can lose what was not flushed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use xylem::disk::{Access, Disk, Entry, Lock, Permit, RealDisk, Sink, Source, Stat};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Op {
    Stat,
    List,
    Open,
    Read,
    Lock,
    Create,
    Write,
    Flush,
    Close,
    Rename,
    Remove,
    Commit,
}

impl Op {
    pub fn needs_room(self) -> bool {
        matches!(self, Op::Create | Op::Write | Op::Commit)
    }

    pub fn changes(self) -> bool {
        self.needs_room() || matches!(self, Op::Rename | Op::Remove)
    }
}

/// Runs before each call, with the call's number, and may fail it.
type Rule = Box<dyn FnMut(usize, Op, &Path) -> io::Result<()> + Send>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    Once,
    /// Every call fails from then on, which is also what a kill looks like.
    ForGood,
    Full,
}

/// What a name leads to on the platter, while the change to it is only in memory.
enum Durable {
    Nothing,
    File(Vec<u8>),
    Dir,
}

#[derive(Default)]
pub struct State {
    pub calls: usize,
    rule: Option<Rule>,
    unflushed_names: BTreeMap<PathBuf, Durable>,
    unflushed_files: BTreeSet<PathBuf>,
    /// Below this directory, names that differ in letter case are one name.
    pub ignores_case_in: Option<PathBuf>,
    pub evicted: BTreeSet<PathBuf>,
    /// A file's real state, and the one that a disk image would have kept for it.
    pub disguise: Option<(Stat, Stat)>,
    /// The targets of renames, in order.
    pub placed: Vec<PathBuf>,
}

impl State {
    fn spelling(&self, path: &Path) -> PathBuf {
        let root = self.ignores_case_in.as_ref();
        let Some((root, rest)) = root.and_then(|root| Some((root, path.strip_prefix(root).ok()?)))
        else {
            return path.to_owned();
        };
        rest.iter().fold(root.clone(), |dir, part| {
            let mut names = fs::read_dir(&dir).into_iter().flatten().flatten();
            let found = names.find(|entry| entry.file_name().eq_ignore_ascii_case(part));
            found.map_or_else(|| dir.join(part), |entry| entry.path())
        })
    }

    fn dress(&self, path: &Path, stat: Stat) -> Stat {
        match self.disguise {
            Some((real, kept)) if real == stat => kept,
            _ => Stat {
                placeholder: self.evicted.contains(path),
                ..stat
            },
        }
    }

    fn will_change(&mut self, path: &Path) {
        let durable = match fs::read(path) {
            Ok(_) if self.unflushed_files.contains(path) => Durable::File(Vec::new()),
            Ok(bytes) => Durable::File(bytes),
            Err(_) if path.is_dir() => Durable::Dir,
            Err(_) => Durable::Nothing,
        };
        self.unflushed_names
            .entry(path.to_owned())
            .or_insert(durable);
    }

    /// What was not flushed of a file, or inside a directory, is not flushed under its new name.
    fn carry_along(&mut self, from: &Path, to: &Path) {
        let renamed = |path: PathBuf| match path.strip_prefix(from) {
            Ok(inside) => to.iter().chain(inside).collect(),
            Err(_) => path,
        };
        self.unflushed_files = std::mem::take(&mut self.unflushed_files)
            .into_iter()
            .map(renamed)
            .collect();
        let inside = |path: &PathBuf, _: &mut Durable| path != from && path.starts_with(from);
        let names: Vec<_> = self.unflushed_names.extract_if(.., inside).collect();
        self.unflushed_names.extend(
            names
                .into_iter()
                .map(|(path, durable)| (renamed(path), durable)),
        );
    }

    fn flush(&mut self, flushed: &Path) {
        self.unflushed_files.remove(flushed);
        self.unflushed_names
            .retain(|path, _| path.parent() != Some(flushed));
    }
}

#[derive(Clone, Default)]
pub struct Faulty(Arc<Mutex<State>>);

impl Faulty {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub fn before_each(
        &self,
        rule: impl FnMut(usize, Op, &Path) -> io::Result<()> + Send + 'static,
    ) {
        let mut state = self.state();
        state.calls = 0;
        state.rule = Some(Box::new(rule));
    }

    pub fn refuse(&self, kind: ErrorKind, is_refused: impl Fn(Op, &Path) -> bool + Send + 'static) {
        self.before_each(move |_, op, path| match is_refused(op, path) {
            true => Err(kind.into()),
            false => Ok(()),
        });
    }

    pub fn fail(&self, fault: Fault, at: usize) {
        self.before_each(move |call, op, _| match fault {
            Fault::Once if call == at => Err(io::Error::other("injected")),
            Fault::ForGood if call >= at => Err(io::Error::other("injected")),
            Fault::Full if call >= at && op.needs_room() => Err(ErrorKind::StorageFull.into()),
            _ => Ok(()),
        });
    }

    /// Ends all faults, and returns how many calls were made under them.
    pub fn mend(&self) -> usize {
        let mut state = self.state();
        state.rule = None;
        std::mem::take(&mut state.calls)
    }

    /// Time passes, and everything reaches the platter.
    pub fn settle(&self) {
        let mut state = self.state();
        state.unflushed_names.clear();
        state.unflushed_files.clear();
    }

    /// Loses half of each unflushed file, and the unflushed names that `is_lost` picks.
    pub fn cut_power(&self, mut is_lost: impl FnMut() -> bool) {
        let mut state = self.state();
        for path in std::mem::take(&mut state.unflushed_files) {
            if let Ok(bytes) = fs::read(&path) {
                fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
            }
        }
        for (path, durable) in std::mem::take(&mut state.unflushed_names) {
            if !is_lost() || !path.parent().unwrap().is_dir() {
                continue;
            }
            match (&durable, fs::symlink_metadata(&path).map(|it| it.is_dir())) {
                (Durable::Dir, Ok(true)) => continue,
                (_, Ok(true)) => fs::remove_dir_all(&path).unwrap(),
                (_, Ok(false)) => fs::remove_file(&path).unwrap(),
                (_, Err(_)) => {}
            }
            match durable {
                Durable::Nothing => {}
                Durable::File(bytes) => fs::write(&path, bytes).unwrap(),
                Durable::Dir => fs::create_dir(&path).unwrap(),
            }
        }
    }

    /// Counts a call and asks the rule. Gives the path as this disk spells it.
    fn call(&self, op: Op, path: &Path) -> io::Result<PathBuf> {
        let mut state = self.state();
        let number = state.calls;
        state.calls += 1;
        if let Some(rule) = &mut state.rule {
            rule(number, op, path)?;
        }
        Ok(state.spelling(path))
    }

    fn change(&self, op: Op, path: &Path) -> io::Result<PathBuf> {
        let path = self.call(op, path)?;
        self.state().will_change(&path);
        Ok(path)
    }
}

struct Open<F> {
    disk: Faulty,
    path: PathBuf,
    file: F,
}

impl Read for Open<Box<dyn Source>> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.disk.call(Op::Read, &self.path)?;
        self.file.read(buffer)
    }
}

impl Seek for Open<Box<dyn Source>> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

impl Source for Open<Box<dyn Source>> {
    fn stat(&self) -> io::Result<Stat> {
        self.disk.call(Op::Stat, &self.path)?;
        self.file.stat()
    }
}

impl Write for Open<Box<dyn Sink>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Err(error) = self.disk.call(Op::Write, &self.path) {
            return self
                .file
                .write_all(&bytes[..bytes.len() / 2])
                .and(Err(error));
        }
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Sink for Open<Box<dyn Sink>> {
    fn sync(&mut self) -> io::Result<()> {
        self.disk.flush_many(std::slice::from_ref(&self.path))
    }

    fn close(self: Box<Self>) -> io::Result<()> {
        self.disk.call(Op::Close, &self.path)?;
        self.file.close()
    }
}

impl Disk for Faulty {
    fn stat(&self, path: &Path) -> io::Result<Stat> {
        let stat = RealDisk.stat(&self.call(Op::Stat, path)?)?;
        Ok(self.state().dress(path, stat))
    }

    fn list(&self, dir: &Path) -> io::Result<Vec<Entry>> {
        let entries = RealDisk.list(&self.call(Op::List, dir)?)?;
        let dress = |Entry { name, stat }| Entry {
            stat: stat.map(|stat| self.state().dress(&dir.join(&name), stat)),
            name,
        };
        Ok(entries.into_iter().map(dress).collect())
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Source>> {
        let path = self.call(Op::Open, path)?;
        let (disk, file) = (self.clone(), RealDisk.open(&path)?);
        Ok(Box::new(Open { disk, path, file }))
    }

    fn create(&self, path: &Path, access: Access) -> io::Result<Box<dyn Sink>> {
        let path = self.change(Op::Create, path)?;
        let (disk, file) = (self.clone(), RealDisk.create(&path, access)?);
        self.state().unflushed_files.insert(path.clone());
        Ok(Box::new(Open { disk, path, file }))
    }

    fn flush_dir(&self, dir: &Path) -> io::Result<()> {
        self.flush_many(&[dir.to_owned()])
    }

    fn flush_many(&self, paths: &[PathBuf]) -> io::Result<()> {
        for path in paths {
            let path = self.call(Op::Flush, path)?;
            RealDisk.stat(&path)?;
            self.state().flush(&path);
        }
        Ok(())
    }

    fn rename_once(&self, from: &Path, to: &Path) -> io::Result<()> {
        let to = self.change(Op::Rename, to)?;
        let mut state = self.state();
        state.will_change(from);
        RealDisk.rename_once(from, &to)?;
        state.unflushed_files.remove(&to);
        state.carry_along(from, &to);
        state.placed.push(to);
        Ok(())
    }

    fn permit(&self, path: &Path, permit: Permit) -> io::Result<()> {
        RealDisk.permit(&self.call(Op::Stat, path)?, permit)
    }

    fn remove_file(&self, path: &Path) -> io::Result<()> {
        RealDisk.remove_file(&self.change(Op::Remove, path)?)
    }

    fn create_dir(&self, path: &Path) -> io::Result<()> {
        RealDisk.create_dir(&self.change(Op::Create, path)?)
    }

    fn remove_dir(&self, path: &Path) -> io::Result<()> {
        RealDisk.remove_dir(&self.change(Op::Remove, path)?)
    }

    fn share_lock(&self, path: &Path) -> io::Result<Lock> {
        RealDisk.share_lock(&self.call(Op::Lock, path)?)
    }

    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        RealDisk.try_lock(&self.call(Op::Lock, path)?)
    }

    fn barrier(&self, what: &str) -> io::Result<()> {
        self.call(Op::Commit, Path::new(what)).map(drop)
    }
}
