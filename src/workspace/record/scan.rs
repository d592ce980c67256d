//! Walking the working copy, and sorting what is there by what the store knows.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::Path;

use compact_str::CompactString;
use rayon::prelude::*;
use unicode_normalization::UnicodeNormalization;

use super::ignore::Ignore;
use crate::disk::{Disk, Kind, ProjectPath, Stat, now_ns};
use crate::remote::MARKER_NAME;
use crate::store::StoreError;
use crate::workspace::files::{WorkingFiles, read_optional};
use crate::workspace::{Error, Hold, Note, Report, Result};

pub(super) const IGNORE_FILE: &str = ".xylemignore";
/// Fewer directories than this on one level are not worth a second thread.
const MANY_DIRS: usize = 16;

/// What differs from the store, as far as can be told without reading a file.
#[derive(Default)]
pub struct Scan {
    /// The time before anything was looked at.
    pub began: i64,
    /// Tracked files that may have changed.
    pub suspects: Vec<(ProjectPath, Stat)>,
    pub added: Vec<(ProjectPath, Stat)>,
    pub missing: Vec<ProjectPath>,
    /// Tracked files that are there, and that `.xylemignore` names.
    pub ignored: BTreeSet<ProjectPath>,
}

#[derive(Default)]
struct Listing {
    files: Vec<(CompactString, Stat)>,
    dirs: Vec<String>,
    /// Links and special files.
    others: Vec<String>,
    held: Vec<(String, Hold)>,
}

fn list(disk: &dyn Disk, root: &Path, dir: &str, ignore: &Ignore) -> Listing {
    let mut listing = Listing::default();
    let entries = match disk.list(&root.join(dir)) {
        Ok(entries) => entries,
        Err(error) if error.kind() == ErrorKind::NotFound && !dir.is_empty() => return listing,
        Err(error) => {
            listing
                .held
                .push((dir.to_owned(), Hold::Unreadable(error.to_string())));
            return listing;
        }
    };
    // A shared folder inside the working copy is not part of the project.
    if !dir.is_empty() && entries.iter().any(|entry| entry.name == MARKER_NAME) {
        return listing;
    }
    listing.files.reserve_exact(entries.len());
    let mut path = if dir.is_empty() {
        String::new()
    } else {
        format!("{dir}/")
    };
    let start = path.len();
    for entry in entries {
        let unicode = entry.name.to_str();
        let name = unicode.map_or_else(|| entry.name.to_string_lossy(), Into::into);
        path.truncate(start);
        path.push_str(&name);
        match entry.stat {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            _ if ignore.is_ignored(
                &path,
                entry.stat.as_ref().is_ok_and(|stat| stat.kind == Kind::Dir),
            ) => {}
            _ if unicode.is_none() => listing.held.push((
                path.clone(),
                Hold::UnfitName("it is not valid Unicode".to_owned()),
            )),
            Err(error) => listing
                .held
                .push((path.clone(), Hold::Unreadable(error.to_string()))),
            Ok(stat) if stat.kind == Kind::Dir => listing.dirs.push(path.clone()),
            Ok(stat) if stat.kind == Kind::File && evicted_name(&name).is_none() => {
                listing.files.push((path.as_str().into(), stat))
            }
            Ok(stat) if stat.kind == Kind::File => {}
            Ok(_) => listing.others.push(path.clone()),
        }
    }
    listing
}

/// The name of the file that one of iCloud's stubs stands for.
fn evicted_name(stub: &str) -> Option<&str> {
    stub.strip_prefix('.')?.strip_suffix(".icloud")
}

fn read_ignore(disk: &dyn Disk, root: &Path) -> Result<Ignore> {
    Ignore::new(read_optional(disk, &root.join(IGNORE_FILE))?.as_deref()).map_err(|error| {
        Error::Settings {
            file: IGNORE_FILE.to_owned(),
            error,
        }
    })
}

/// Orders the files of directories, each of which is in order. Only a directory whose files lie on
/// both sides of a subdirectory has to be taken apart.
fn in_order(mut dirs: Vec<Vec<(CompactString, Stat)>>) -> Vec<Vec<(CompactString, Stat)>> {
    dirs.retain(|files| !files.is_empty());
    dirs.sort_unstable_by(|a, b| a[0].0.cmp(&b[0].0));
    let mut greatest = String::new();
    dirs.dedup_by(|next, kept| {
        let own = kept.last().map_or("", |(name, _)| name);
        if *greatest < *own {
            own.clone_into(&mut greatest);
        }
        let overlaps = *next[0].0 < *greatest;
        if overlaps {
            kept.append(next);
        }
        overlaps
    });
    for files in &mut dirs {
        files.sort_by(|a, b| a.0.cmp(&b.0));
    }
    dirs
}

/// What is in the working copy. Finding that out needs nothing of the store.
pub struct Walk {
    began: i64,
    /// In order, as lists that follow each other.
    files: Vec<Vec<(CompactString, Stat)>>,
    others: Vec<String>,
    held: BTreeMap<String, Hold>,
    ignore: Ignore,
}

impl Walk {
    pub fn of(disk: &dyn Disk, root: &Path) -> Result<Walk> {
        let (began, ignore) = (now_ns(), read_ignore(disk, root)?);
        let (mut files, mut held, mut dirs) = (Vec::new(), BTreeMap::new(), vec![String::new()]);
        let mut others = Vec::new();
        while !dirs.is_empty() {
            let list = |dir: &String| list(disk, root, dir, &ignore);
            let listings: Vec<Listing> = if dirs.len() < MANY_DIRS {
                dirs.iter().map(list).collect()
            } else {
                dirs.par_iter().map(list).collect()
            };
            dirs.clear();
            for listing in listings {
                files.push(listing.files);
                dirs.extend(listing.dirs);
                others.extend(listing.others);
                held.extend(listing.held);
            }
        }
        if let Some(Hold::Unreadable(cause)) = held.remove("") {
            return Err(StoreError::io("list", root)(std::io::Error::other(cause)).into());
        }
        Ok(Walk {
            began,
            files: in_order(files),
            others,
            held,
            ignore,
        })
    }
}

impl Scan {
    pub fn of(
        working: &WorkingFiles,
        report: &mut Report,
        walk: Option<Result<Walk>>,
    ) -> Result<Scan> {
        let Walk {
            began,
            files,
            others,
            held,
            ignore,
        } = walk.unwrap_or_else(|| Walk::of(&*working.disk, &working.root))?;
        report.held.extend(held);
        let mut scan = Scan {
            began,
            ..Scan::default()
        };
        let mut unlisted = Vec::new();
        let mut tracked = working.tracked.iter().peekable();
        for (name, stat) in files.into_iter().flatten() {
            unlisted.extend(
                std::iter::from_fn(|| tracked.next_if(|(path, _)| path.as_str() < name.as_str()))
                    .map(|(path, _)| path.clone()),
            );
            match tracked.next_if(|(path, _)| path.as_str() == name.as_str()) {
                Some((_, known)) if known.is_trusted && known.stat == stat => {}
                Some((path, _)) => scan.suspects.push((path.clone(), stat)),
                None => match ProjectPath::parse(&name) {
                    // Other systems can leave such names on a Windows disk.
                    Ok(path)
                        if cfg!(windows)
                            && let Some(reason) = path.unfit() =>
                    {
                        report.hold(&path, Hold::UnfitName(reason.to_owned()))
                    }
                    Ok(path) => scan.added.push((path, stat)),
                    Err(error) => drop(
                        report
                            .held
                            .insert(name.into(), Hold::UnfitName(error.to_string())),
                    ),
                },
            }
        }
        unlisted.extend(tracked.map(|(path, _)| path.clone()));
        unlisted
            .into_iter()
            .for_each(|path| scan.look_again(working, report, &ignore, path));
        let left_out = others
            .into_iter()
            .filter(|path| !report.held.contains_key(path));
        let notes: Vec<Note> = left_out.map(Note::LeftOut).collect();
        report.notes.extend(notes);
        scan.suspects
            .retain(|(path, _)| !report.held.contains_key(path.as_str()));
        scan.added
            .retain(|(path, _)| !report.held.contains_key(path.as_str()));
        Ok(scan)
    }

    /// A tracked file that the walk did not meet is deleted only if the disk says so plainly.
    fn look_again(
        &mut self,
        working: &WorkingFiles,
        report: &mut Report,
        ignore: &Ignore,
        path: ProjectPath,
    ) {
        let is_under_held = path
            .ancestors()
            .any(|dir| report.held.contains_key(dir.as_str()));
        if is_under_held || report.held.contains_key(path.as_str()) {
            return;
        }
        let stub = path
            .under(&working.root)
            .with_file_name(format!(".{}.icloud", path.name()));
        match working.examine(&path) {
            Err(hold) => report.hold(&path, hold),
            Ok(Some(stat)) if stat.kind == Kind::File => {
                // The disk lists it under another spelling, or it is ignored and was tracked before.
                let is_alias = |(other, theirs): &(ProjectPath, Stat)| {
                    *theirs == stat && other.folded() == path.folded()
                };
                match self.added.iter().position(is_alias) {
                    Some(index) if !self.added[index].0.as_str().nfc().eq(path.as_str().nfc()) => {
                        return self.missing.push(path);
                    }
                    Some(index) => drop(self.added.remove(index)),
                    None => {}
                }
                self.ignored
                    .extend(ignore.lists(&path).then(|| path.clone()));
                if working
                    .tracked
                    .get(&path)
                    .is_none_or(|known| !known.is_trusted || known.stat != stat)
                {
                    self.suspects.push((path, stat));
                }
            }
            Ok(_) => match working.disk.stat_if_present(&stub) {
                Ok(Some(_)) => report.hold(&path, Hold::Evicted),
                Err(error) if error.kind() != ErrorKind::InvalidFilename => {
                    report.hold(&path, Hold::Unreadable(error.to_string()))
                }
                _ => self.missing.push(path),
            },
        }
    }
}
