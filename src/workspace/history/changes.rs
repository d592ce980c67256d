//! What a save changed, in elements and words. It is worked out when somebody asks.

use serde::{Deserialize, Serialize};

use crate::diff::{ChangeOp, Difference, Opening, Saved, between, ended};
use crate::disk::ProjectPath;
use crate::store::{DocChange, EntryId, Event, Replaced, StoreError};
use crate::view::{Conflict, FileView};
use crate::workspace::replica::{FilePair, Sides};
use crate::workspace::{Described, Error, FileDifference, Result, Workspace};

/// How many changes of each kind `show` gives. A whole file is one, and layout is none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Counts {
    pub added: u64,
    pub changed: u64,
    pub deleted: u64,
    pub moved: u64,
    /// Conflicts that it ended.
    pub settled: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Counts) {
        self.added += other.added;
        self.changed += other.changed;
        self.deleted += other.deleted;
        self.moved += other.moved;
        self.settled += other.settled;
    }
}

/// What a save did to one file, as the journal keeps it once it has been worked out.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct FileCounts {
    /// Its names before and after the save.
    pub from: Option<ProjectPath>,
    pub to: Option<ProjectPath>,
    pub counts: Counts,
}

#[derive(Debug, Default)]
pub struct SaveChanges {
    pub differences: Vec<FileDifference>,
    /// The conflicts that it ended, with all their versions.
    pub settled: Vec<Described>,
}

fn saved(file: Option<&FileView>) -> Option<Saved> {
    file.map(|file| Saved::like(file, file.text.clone()))
}

impl Workspace {
    /// The normal form of a file that format 1 recorded as it is, if its `later` state is one.
    pub(super) fn lifted_like(&self, file: &FileView, later: &FileView) -> Option<Saved> {
        let fetch = |blob| self.replica.fetch(blob);
        (!later.packing.is_none()).then(|| Opening::converted(file, file.path.name(), &fetch))?
    }

    pub(super) fn pair_differences(&self, FilePair { old, new }: FilePair) -> Vec<FileDifference> {
        let Some(file) = new.or(old) else {
            return Vec::new();
        };
        let from = old.map(|old| &old.path).filter(|from| **from != file.path);
        let moved = from.map(|from| {
            Difference::whole(
                ChangeOp::Move,
                Some(from.to_string()),
                Some(file.path.to_string()),
            )
        });
        let lifted = old
            .zip(new)
            .and_then(|(old, new)| self.lifted_like(old, new));
        let mut differences =
            self.file_differences(&file.path, lifted.or_else(|| saved(old)), saved(new));
        differences.splice(
            ..0,
            moved.map(|difference| FileDifference {
                file: file.path.clone(),
                difference,
            }),
        );
        differences
    }

    fn file_differences(
        &self,
        path: &ProjectPath,
        old: Option<Saved>,
        new: Option<Saved>,
    ) -> Vec<FileDifference> {
        let rules = self
            .replica
            .settings_for(path, new.as_ref().map_or("", Saved::markup))
            .0;
        let differences = between(old.as_ref(), new.as_ref(), &rules).into_iter();
        differences
            .map(|difference| FileDifference {
                file: path.clone(),
                difference,
            })
            .collect()
    }

    pub(super) fn settled_in(&self, Sides { mut before, after }: Sides) -> Vec<Described> {
        let ids: foldhash::HashSet<String> = ended(&before, &after)
            .into_iter()
            .map(Conflict::id)
            .collect();
        if ids.is_empty() {
            return Vec::new();
        }
        before
            .conflicts
            .retain(|conflict| ids.contains(&conflict.id()));
        let mut settled = self.describe_all(before);
        settled.retain(|conflict| ids.contains(&conflict.id));
        settled
    }

    /// What one change did to each file. None if the journal does not know.
    pub(super) fn counts_of(&self, change: &DocChange) -> Result<Option<Vec<FileCounts>>> {
        let store = &self.replica.store;
        if let (true, [path]) = (change.is_new, &change.footprint.paths[..]) {
            let counts = Counts {
                added: 1,
                ..Counts::default()
            };
            let (from, to) = (None, Some(path.clone()));
            return Ok(Some(vec![FileCounts { from, to, counts }]));
        } else if let Some(known) = store.counts(change)? {
            return Ok(Some(known));
        }
        let Some(sides) = self.replica.changed_pages(change.doc, change.entry)? else {
            return Ok(None);
        };
        let count = |pair: FilePair| {
            let mut counts = Counts::default();
            for FileDifference { difference, .. } in self.pair_differences(pair) {
                match difference.op {
                    ChangeOp::Add => counts.added += 1,
                    ChangeOp::Delete => counts.deleted += 1,
                    ChangeOp::Change => counts.changed += 1,
                    ChangeOp::Move => counts.moved += 1,
                    ChangeOp::Layout => {}
                }
            }
            let [from, to] = [pair.old, pair.new].map(|file| file.map(|file| file.path.clone()));
            FileCounts { from, to, counts }
        };
        let mut files: Vec<FileCounts> = sides.changed_files().into_iter().map(count).collect();
        for conflict in ended(&sides.before, &sides.after) {
            let Some(path) = conflict.file.map(|index| &sides.before.files[index].path) else {
                continue;
            };
            let known = files
                .iter()
                .position(|file| file.from.as_ref() == Some(path));
            let index = known.unwrap_or_else(|| {
                let (from, to, counts) =
                    (Some(path.clone()), Some(path.clone()), Counts::default());
                files.push(FileCounts { from, to, counts });
                files.len() - 1
            });
            files[index].counts.settled += 1;
        }
        store.set_counts(change, &files)?;
        Ok(Some(files))
    }

    /// What the save whose id starts with `name` changed.
    pub fn show(&self, name: &str) -> Result<SaveChanges> {
        let (entry, mut shown) = (self.kept_entry(name)?, SaveChanges::default());
        if let Event::Restore { replaced, .. } = &entry.event {
            for file in replaced {
                shown
                    .differences
                    .extend(self.replaced_differences(entry.id, file)?);
            }
            return Ok(shown);
        }
        for change in self.replica.store.changes_in(entry.id)? {
            let sides = self.sides_to_read(change.doc, [entry.id; 2])?;
            let sides = sides.ok_or_else(|| Error::NotInJournal(name.to_owned()))?;
            for pair in sides.changed_files() {
                shown.differences.extend(self.pair_differences(pair));
            }
            shown.settled.extend(self.settled_in(sides));
        }
        shown.differences.sort_by(|a, b| a.file.cmp(&b.file));
        Ok(shown)
    }

    /// From what a working file held before `restore` to the recorded file of that time.
    fn replaced_differences(
        &self,
        entry: EntryId,
        Replaced {
            path,
            content,
            recorded,
            ..
        }: &Replaced,
    ) -> Result<Vec<FileDifference>> {
        let view = match recorded {
            Some((claim, _)) => self.replica.view_before(claim.doc, entry)?,
            None => None,
        };
        let file = view
            .as_ref()
            .zip(*recorded)
            .and_then(|(view, (claim, _))| view.file(claim.file));
        let read = |hash: &[u8; 32]| {
            let blob = self.replica.store.blob_path(hash);
            let bytes = self
                .files
                .disk
                .read(&blob)
                .map_err(StoreError::io("read", &blob))?;
            let (site, fetch) = (self.replica.identity.site(), |blob| {
                self.replica.fetch(blob)
            });
            Ok::<_, Error>(
                Opening::read(bytes, path.name())
                    .lift(file, site, &fetch)
                    .saved,
            )
        };
        let old = content.as_ref().map(read).transpose()?;
        Ok(self.file_differences(path, old, saved(file)))
    }
}
