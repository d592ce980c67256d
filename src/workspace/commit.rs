//! Recording what changed in the working copy, as far as the guards allow.

use std::collections::{BTreeMap, BTreeSet};

use super::parallel::{LARGE_FILE, side_by_side};
use super::reading::Reading;
use super::replica::{Loaded, claim_of};
use super::scan::Scan;
use super::stale::Origin;
use super::{Changed, FileState, Hold, Note, Result, Workspace};
use crate::diff::{Draft, Saved, doc_for};
use crate::disk::{ProjectPath, Stat};
use crate::store::{Step, Tracked, UndoEntry, UndoVersion};
use crate::view::{FileKind, FileView, View};

/// Fewer deletions than this are no accident, unless they leave nothing.
const MANY_FILES: usize = 10;

/// What to do with a save from an editor that missed an arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StaleSave {
    Hold,
    /// Record it and keep what arrived.
    Merge,
    /// The same, and list what it would have taken back as a conflict.
    MergeAndList,
}

#[derive(Debug, Clone)]
pub struct Guards {
    /// Record what a guard would hold back, as it is.
    pub force: bool,
    pub stale: StaleSave,
    /// If given, only these files may count as deleted. The others may be in the middle of a save.
    pub deletable: Option<BTreeSet<ProjectPath>>,
    pub keeps_undo: bool,
    /// Only say what would be recorded.
    pub is_dry: bool,
}

impl Default for Guards {
    fn default() -> Guards {
        Guards {
            force: false,
            stale: StaleSave::Hold,
            deletable: None,
            keeps_undo: true,
            is_dry: false,
        }
    }
}

/// One run over the working copy.
struct Commit<'w> {
    workspace: &'w mut Workspace,
    guards: &'w Guards,
    began: i64,
    pending: BTreeMap<ProjectPath, bool>,
    step: Option<Step>,
}

impl Workspace {
    /// Records what changed, and finishes writing what an earlier command could not.
    pub fn commit(&mut self, guards: &Guards, message: &str) -> Result<()> {
        message.clone_into(&mut self.work.message);
        self.record(guards)?;
        self.work.message.clear();
        self.write_out()
    }

    pub(super) fn record(&mut self, guards: &Guards) -> Result<()> {
        let scan = self.scan()?;
        let (pending, earlier) = (self.store.pending()?, self.report.recorded.len());
        Commit {
            began: scan.began,
            workspace: self,
            guards,
            pending,
            step: None,
        }
        .run(scan)?;
        if !guards.is_dry {
            self.flush_saves(&self.report.recorded[earlier..]);
        }
        self.report.recorded.sort_by(|a, b| a.path.cmp(&b.path));
        self.seal()
    }

    /// Few editors flush a save. Were a power cut to take it back once it is recorded, that would
    /// look like an edit, and undo the save for everyone.
    fn flush_saves(&self, recorded: &[Changed]) {
        let kept = recorded
            .iter()
            .filter(|changed| changed.state != FileState::Deleted);
        let files: Vec<_> = kept.map(|changed| changed.path.under(&self.root)).collect();
        let names = recorded
            .iter()
            .flat_map(|changed| changed.from.iter().chain([&changed.path]));
        // A file that is locked or gone by now is no reason to leave anything unrecorded.
        let _ = self.host.disk.flush_many(&files);
        let _ = self.flush_names(names);
    }

    /// Records one tracked file that a command of ours has just changed.
    pub(super) fn record_one(&mut self, path: &ProjectPath, stat: Stat) -> Result<()> {
        let guards = Guards {
            force: true,
            ..Guards::default()
        };
        Commit {
            began: 0,
            workspace: self,
            guards: &guards,
            pending: BTreeMap::new(),
            step: None,
        }
        .modify(path, path, stat)
    }

    /// Warns of new names that a disk which ignores letter case or Unicode form could not hold.
    pub(super) fn note_name_clashes(&mut self, new: &[ProjectPath]) {
        if !new.is_empty() {
            let mut names: Vec<(String, &ProjectPath)> = self
                .tracked
                .keys()
                .map(|path| (path.folded(), path))
                .collect();
            names.sort_unstable();
            let new: BTreeSet<&ProjectPath> = new.iter().collect();
            let clashes = names.windows(2).filter(|pair| {
                pair[0].0 == pair[1].0 && pair.iter().any(|(_, path)| new.contains(path))
            });
            self.report
                .notes
                .extend(clashes.map(|pair| Note::NameClash(pair[0].1.clone(), pair[1].1.clone())));
        }
    }
}

impl Commit<'_> {
    fn run(mut self, mut scan: Scan) -> Result<()> {
        self.adopt_written(&mut scan)?;
        let renames = self.workspace.find_renames(&mut scan)?;
        self.guard_deletions(&mut scan);
        for path in &scan.missing {
            self.delete(path)?;
        }
        let changes = renames
            .iter()
            .map(|(from, to, stat)| (Some(from), to, stat));
        let changes = changes.chain(
            scan.suspects
                .iter()
                .map(|(path, stat)| (Some(path), path, stat)),
        );
        let total = renames.len() + scan.suspects.len() + scan.added.len();
        for (done, (from, to, stat)) in changes
            .chain(scan.added.iter().map(|(path, stat)| (None, path, stat)))
            .enumerate()
        {
            (self.workspace.host.progress)("recording", done, total);
            match from {
                Some(from) => self.modify(from, to, *stat)?,
                None => self.add(to, *stat)?,
            }
        }
        (self.workspace.host.progress)("recording", total, total);
        let new: Vec<ProjectPath> = scan
            .added
            .into_iter()
            .map(|(path, _)| path)
            .chain(renames.into_iter().map(|(_, to, _)| to))
            .collect();
        self.workspace.note_name_clashes(&new);
        Ok(())
    }

    /// What a command that was cut short wrote or removed is no edit. Nor is an equal copy at clone.
    fn adopt_written(&mut self, scan: &mut Scan) -> Result<()> {
        let (workspace, mut adopted) = (&mut *self.workspace, Vec::new());
        for list in [&mut scan.added, &mut scan.suspects] {
            for (path, stat) in std::mem::take(list) {
                let shown = self.pending.get(&path).map(|_| workspace.shown_at(&path));
                let Some(claim) = shown.transpose()?.flatten() else {
                    list.push((path, stat));
                    continue;
                };
                match workspace
                    .read(&path, stat, true)
                    .map(|reading| reading.hash)
                {
                    Ok(hash) if workspace.hash_of(claim)? == Some(hash) => {
                        adopted.push((
                            path,
                            Tracked {
                                claim,
                                hash,
                                stat,
                                is_trusted: false,
                            },
                        ));
                    }
                    Ok(_) => list.push((path, stat)),
                    Err(hold) => workspace.hold(&path, hold),
                }
            }
        }
        let mut removed = Vec::new();
        for path in std::mem::take(&mut scan.missing) {
            if self.pending.get(&path) != Some(&true) || workspace.still_shows(&path)? {
                scan.missing.push(path);
            } else if !self.guards.is_dry {
                match workspace.remove_emptied(&path) {
                    Ok(()) => removed.push(path),
                    Err(hold) => workspace.hold(&path, hold),
                }
            }
        }
        // Were a power cut to take a name back after all, that would look like an edit.
        workspace.flush_names(adopted.iter().map(|(path, _)| path).chain(&removed))?;
        for (path, tracked) in adopted {
            workspace.finish_writing(&path, Some(tracked))?;
        }
        for path in removed {
            workspace.track(&path, None)?;
            workspace.store.drop_bases(&path, true)?;
        }
        Ok(())
    }

    fn guard_deletions(&mut self, scan: &mut Scan) {
        let (gone, of) = (scan.missing.len(), self.workspace.tracked.len());
        if !self.guards.force && (gone == of || (gone >= MANY_FILES && 2 * gone > of)) {
            scan.missing
                .drain(..)
                .for_each(|path| self.workspace.hold(&path, Hold::MassDeletion { gone, of }));
        } else if let Some(deletable) = &self.guards.deletable {
            self.workspace.report.deferred.extend(
                scan.missing
                    .extract_if(.., |path| !deletable.contains(path)),
            );
        }
    }

    fn read(&mut self, path: &ProjectPath, stat: Stat) -> Option<Reading> {
        self.workspace
            .read(path, stat, self.guards.force)
            .map_err(|hold| self.workspace.hold(path, hold))
            .ok()
    }

    /// Whether the file is to be recorded now. It is listed as changed or as held either way.
    fn admit(
        &mut self,
        changed: Changed,
        reading: &Reading,
        saved: &Saved,
        hold: Option<Hold>,
    ) -> Result<bool> {
        let too_deep = saved
            .text()
            .and_then(|text| text.profile.as_ref().err())
            .filter(|flaw| flaw.past_limit);
        let mut hold = hold
            .or_else(|| too_deep.cloned().map(Hold::from))
            .filter(|_| !self.guards.force);
        if hold.is_none() && saved.kind() == FileKind::Binary && !self.guards.is_dry {
            hold = self.workspace.keep_blob(&changed.path, reading)?.err();
        }
        let is_admitted = hold.is_none() && !self.guards.is_dry;
        match hold {
            Some(hold) => self.workspace.hold(&changed.path, hold),
            None => self.workspace.report.recorded.push(changed),
        }
        Ok(is_admitted)
    }

    fn add(&mut self, path: &ProjectPath, stat: Stat) -> Result<()> {
        let Some(mut reading) = self.read(path, stat) else {
            return Ok(());
        };
        let saved = reading.parse();
        if !self.admit(Changed::new(path, FileState::Added), &reading, &saved, None)? {
            return Ok(());
        }
        let workspace = &mut *self.workspace;
        if let Some(text) = saved.text().filter(|text| {
            text.text.trim_start().starts_with("<?xml")
                || path.as_str().to_lowercase().ends_with(".xml")
        }) {
            workspace.report.notes.extend(
                text.profile
                    .clone()
                    .err()
                    .filter(|_| stat.size > 0)
                    .map(|flaw| Note::NotXml(path.clone(), flaw)),
            );
        }
        // A file that is yet to be written here gets this one as its twin, whose state is the file alone.
        let twin = if self.pending.contains_key(path) {
            workspace.store.claims_to(path)?.first().copied()
        } else {
            None
        };
        let doc = match twin {
            Some(twin) => Loaded {
                id: twin.doc,
                state: None,
                tree: Default::default(),
            },
            None => workspace.load_doc(doc_for(path))?,
        };
        let rules = workspace.settings_for(path, saved.root_name()).0;
        let write = |draft: &mut Draft| {
            let file = draft.add_file(path, &saved, &rules);
            let view = draft.view();
            (draft.record(view, file, &saved, &rules), file)
        };
        self.apply(
            doc,
            twin.is_some(),
            None,
            Some((path, &reading, None)),
            write,
        )
    }

    fn delete(&mut self, path: &ProjectPath) -> Result<()> {
        self.workspace
            .report
            .recorded
            .push(Changed::new(path, FileState::Deleted));
        let Some(tracked) = self
            .workspace
            .tracked
            .get(path)
            .filter(|_| !self.guards.is_dry)
        else {
            return Ok(());
        };
        let origin = self.workspace.home(path, tracked)?;
        let before = origin
            .file()
            .and_then(|file| version(file, origin.doc.state.clone()));
        let Origin {
            doc,
            view,
            file,
            base,
            ..
        } = origin;
        self.apply(doc, base.is_some(), before, None, |draft| {
            view.file(file)
                .into_iter()
                .for_each(|shown| draft.delete_file(shown));
            (draft.view(), file)
        })?;
        self.workspace.store.drop_bases(path, true)?;
        self.workspace.track(path, None)
    }

    fn modify(&mut self, from: &ProjectPath, to: &ProjectPath, stat: Stat) -> Result<()> {
        let (Some(tracked), Some(mut reading)) = (
            self.workspace.tracked.get(from).copied(),
            self.read(to, stat),
        ) else {
            return Ok(());
        };
        let workspace = &mut *self.workspace;
        let is_same = reading.hash == tracked.hash;
        if is_same && from == to {
            return workspace.track(
                to,
                Some(Tracked {
                    stat,
                    is_trusted: stat.is_settled(self.began),
                    ..tracked
                }),
            );
        }
        let (saved, home) = side_by_side(
            stat.size > LARGE_FILE as u64,
            || reading.parse(),
            || workspace.home(from, &tracked),
        );
        let home = home?;
        let mut hold = home.guard(&saved, stat.size).filter(|_| !is_same);
        let others = (self.pending.get(from) == Some(&true), !self.guards.force);
        let origin = if hold.is_some() || is_same {
            home
        } else {
            workspace.nearest(from, home, &saved, others)?
        };
        hold = hold
            .or((origin.is_stale && self.guards.stale == StaleSave::Hold).then_some(Hold::Stale));
        let changed = Changed {
            from: (from != to).then(|| from.clone()),
            ..Changed::new(
                to,
                if from == to {
                    FileState::Modified
                } else {
                    FileState::Renamed
                },
            )
        };
        if !self.admit(changed, &reading, &saved, hold)? {
            return Ok(());
        }
        self.release_bases(from, &origin)?;
        let workspace = &mut *self.workspace;
        let rules = workspace.settings_for(to, saved.root_name()).0;
        let may_have_repairs =
            workspace.store.conflicts_in(origin.doc.id)? > origin.view.conflicts.len();
        let before = origin
            .file()
            .and_then(|file| version(file, origin.doc.state.clone()));
        let stale = saved
            .text()
            .filter(|_| origin.is_stale && self.guards.stale == StaleSave::MergeAndList);
        let Origin {
            doc,
            mut view,
            mut file,
            base,
            ..
        } = origin;
        if from != to {
            workspace.track(from, None)?;
        }
        self.apply(
            doc,
            base.is_some(),
            before,
            Some((to, &reading, stale.map(|text| &*text.text))),
            |draft| {
                match view.file(file) {
                    Some(shown) if shown.path != *to => draft.rename_file(shown, to),
                    Some(_) => {}
                    None => file = draft.add_file(to, &saved, &rules),
                }
                if view.file(file).is_none_or(|shown| shown.path != *to) {
                    view = draft.view();
                }
                if may_have_repairs {
                    view = draft.fix_repairs(view, file, &rules);
                }
                (draft.record(view, file, &saved, &rules), file)
            },
        )
    }

    /// A save that is not stale shows that the editor has caught up.
    fn release_bases(&mut self, path: &ProjectPath, origin: &Origin) -> Result<()> {
        let workspace = &mut *self.workspace;
        let Some(base) = origin.base.filter(|_| origin.is_stale) else {
            return Ok(workspace.store.drop_bases(path, true)?);
        };
        workspace.report.notes.push(Note::StaleMerged(path.clone()));
        workspace.store.drop_base(base)?;
        workspace.hold_bases(
            origin.doc.id,
            workspace.store.state(origin.doc.id)?.as_ref(),
        )?;
        Ok(workspace.store.retire_base(path)?)
    }

    /// Runs `write` on a state of a document. If that `is_behind` the present one, the operations
    /// then arrive there as another site's would. `saved` is the file that the result shows.
    fn apply(
        &mut self,
        mut doc: Loaded,
        is_behind: bool,
        before: Option<(UndoVersion, u64)>,
        saved: Option<(&ProjectPath, &Reading, Option<&str>)>,
        write: impl FnOnce(&mut Draft) -> (View, crate::crdt::Id),
    ) -> Result<()> {
        let workspace = &mut *self.workspace;
        let ((view, file), first, ops) = workspace.draft(doc.id, &mut doc.tree, write)?;
        let ops = is_behind.then(|| ops.to_vec());
        let state = if is_behind {
            Some(workspace.store.freeze(doc.id, &doc.tree)?)
        } else {
            workspace.put_doc(&doc, &view)?
        };
        if let Some(((path, reading, _), shown)) = saved.zip(view.file(file)) {
            let (claim, stat) = (claim_of(doc.id, shown).1, reading.stat);
            workspace.track(
                path,
                Some(Tracked {
                    claim,
                    hash: reading.hash,
                    stat,
                    is_trusted: stat.is_settled(self.began),
                }),
            )?;
            if let Some(state) = state.as_ref().filter(|_| is_behind) {
                workspace.store.hold_base(path, claim, state)?;
                workspace.store.set_pending(path, Some(true))?;
            }
        }
        if self.guards.keeps_undo {
            let after = view
                .file(file)
                .and_then(|shown| version(shown, state))
                .map(|(version, _)| version);
            let step = match self.step {
                Some(step) => step,
                None => *self.step.insert(workspace.store.new_step()?),
            };
            let (before, blob_size) = before.unzip();
            workspace.store.add_to_step(
                step,
                &UndoEntry {
                    doc: doc.id,
                    before,
                    after,
                },
                blob_size.unwrap_or(0),
            )?;
        }
        match ops {
            Some(ops) => workspace.catch_up(
                doc.id,
                (first, &ops),
                &doc.tree,
                saved.and_then(|(.., stale)| Some((file, stale?))),
            ),
            None => Ok(()),
        }
    }
}

/// A file in one state of its document, for the undo buffer, and the size of its blob.
fn version(file: &FileView, state: Option<crate::store::State>) -> Option<(UndoVersion, u64)> {
    let blob = Some(file.body).filter(|body| body.kind == FileKind::Binary);
    let version = UndoVersion {
        path: file.path.clone(),
        file: file.ids[0],
        state: state?,
        blob: blob.map(|body| body.hash),
    };
    Some((version, blob.map_or(0, |body| body.size)))
}
