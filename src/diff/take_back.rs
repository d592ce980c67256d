//! Taking back what one save did to one file, and leaving later work in place.
//!
//! It is a three-way merge: of the file as it is and the file before the save, on the base of the
//! file after it. Where later work touched the same words, that work stays.

use std::collections::BTreeMap;
use std::ops::Range;

use super::align::{Alignment, squeezed};
use super::carry::{Earlier, LostEdits, MovedBack, Splices};
use super::draft::Draft;
use super::merge::Merge;
use super::resolve::spliced;
use super::saved::Saved;
use super::succession::ended;
use crate::crdt::{Id, Span};
use crate::disk::ProjectPath;
use crate::syntax::Rules;
use crate::view::{Conflict, ConflictKind, FileView, Node, Target, View};

/// One file's part in the save that is taken back.
pub struct Turn<'a> {
    /// The file after the save, and before it.
    pub from: &'a FileView,
    pub to: &'a FileView,
    /// The normal form of `to`, if that was recorded as it is and `from` is one.
    pub lifted: Option<&'a Saved>,
    /// The ids of the save's requests.
    pub spans: &'a [Span],
    /// The states of the document before `to` that may explain a lost edit, the oldest first.
    pub earlier: &'a [Earlier],
    pub moved: &'a MovedBack,
    /// The conflicts that the document had before the save.
    pub listed: &'a [Conflict],
    pub rules: &'a Rules,
}

/// How much of a save was taken back in one file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Taken {
    All,
    /// Some of it has been changed again since.
    Part,
    Nothing,
}

fn splices_of(all: &BTreeMap<Id, Splices>, file: &FileView) -> Splices {
    all.get(&file.ids[0]).cloned().unwrap_or_default()
}

impl MovedBack {
    /// A file after the save, as if that had put the records there as they are now.
    pub fn saved_after(&self, file: &FileView) -> Saved {
        Saved::like(file, spliced(&file.text, splices_of(&self.after, file)))
    }

    /// A file before the save, as if it had had those records as they are now.
    pub fn saved_before(&self, file: &FileView) -> Saved {
        Saved::like(file, spliced(&file.text, splices_of(&self.before, file)))
    }
}

impl Turn<'_> {
    /// The file before the save, with the edits that others have made to what the save took out of it.
    /// Also gives the ids of the conflicts that list those edits.
    fn with_lost_edits(&self, now: &View) -> (String, Vec<String>) {
        let (mut splices, mut taken) = (splices_of(&self.moved.before, self.to), Vec::new());
        let lost = LostEdits::of([self.to, self.from], now);
        let merged = lost.map(|lost| lost.merged(self.earlier, self.rules));
        for (range, text, conflict) in merged.into_iter().flatten() {
            let is_apart =
                |(it, _): &(Range<usize>, _)| it.end <= range.start || range.end <= it.start;
            if splices.iter().all(is_apart) {
                splices.push((range, text));
                taken.push(conflict.id());
            }
        }
        (spliced(&self.to.text, splices), taken)
    }

    fn merge(&self, now: &FileView, wanted: &Saved) -> Option<(Saved, Taken)> {
        let base = self.moved.saved_after(self.from);
        if self.from.has_content_of(self.to) {
            return Some((Saved::like(now, now.text.clone()), Taken::All));
        } else if base.is_shown_by(now) || wanted.is_shown_by(now) {
            return Some((wanted.clone(), Taken::All));
        } else if ![&base, wanted]
            .iter()
            .all(|it| it.text().is_some_and(|text| text.is_like(now)))
        {
            return None;
        }
        let ours = Saved::like(now, now.text.clone());
        let mut merge = Merge::of(&now.path, [&base, &ours, wanted], self.rules, false);
        let taken = match merge.prefer_ours(self.rules) {
            0 => Taken::All,
            _ => Taken::Part,
        };
        Some((merge.saved()?, taken))
    }

    fn made(&self, id: Id) -> bool {
        self.spans.iter().any(|span| span.contains(id))
    }

    /// The version to take of each conflict that the save has a side in: the other side's.
    fn rivals(&self, view: &View, index: usize, merged: &Saved) -> BTreeMap<String, usize> {
        let (file, new) = (
            &view.files[index],
            merged.text().map_or("", |text| &text.text),
        );
        let alignment = Alignment::of(&file.text, new);
        let is_changed = |at: &Range<usize>| {
            new.get(alignment.follow(at.clone())).map(squeezed)
                != file.text.get(at.clone()).map(squeezed)
        };
        let is_made = |target: Target| match target {
            Target::Fact(_, fact) => self.made(fact),
            other => self.made(other.edge()),
        };
        let choose = |conflict: &Conflict| {
            let (shown, hidden) = conflict.versions.split_first()?;
            let is_author = shown
                .site
                .is_some_and(|site| self.spans.iter().any(|it| it.first.site == site));
            let is_undone = conflict
                .at
                .as_ref()
                .map_or(!merged.is_shown_by(file), is_changed);
            // The save replaced the version that showed, and the other was listed even then.
            let is_older = || {
                let mut before = self.listed.iter().flat_map(Conflict::hidden);
                before.any(|old| conflict.hidden().any(|it| it == old))
            };
            match conflict.kind {
                _ if conflict.hidden().next().is_some() && conflict.hidden().all(is_made) => {
                    Some(0)
                }
                ConflictKind::File if is_older() => None,
                ConflictKind::Change | ConflictKind::File
                    if is_author && is_undone && !hidden.is_empty() =>
                {
                    Some(1)
                }
                _ => None,
            }
        };
        let own = view
            .conflicts
            .iter()
            .filter(|conflict| conflict.file == Some(index));
        own.filter_map(|conflict| Some((conflict.id(), choose(conflict)?)))
            .collect()
    }
}

impl Draft<'_> {
    /// Takes the records that go back elsewhere out of a file that the save added, and that stays.
    pub fn give_back(&mut self, file: &FileView, moved: &MovedBack, rules: &Rules) -> Taken {
        let cuts = splices_of(&moved.now, file);
        if cuts.is_empty() {
            return Taken::Nothing;
        }
        let (saved, view) = (Saved::like(file, spliced(&file.text, cuts)), self.view());
        self.record(view, file.ids[0], &saved, rules);
        Taken::Part
    }

    /// Adds a file that an earlier state showed, with the content `saved`.
    pub fn add_again(&mut self, path: &ProjectPath, file: &FileView, saved: &Saved, rules: &Rules) {
        let id = self.add_file(path, saved, rules);
        if file.is_runnable {
            self.set_runnable(&[id], true);
        }
    }

    /// Shows a `file` of an earlier state again at `path`, in place of the `holder` of that name or
    /// else of what the file has become.
    pub fn show_again(
        &mut self,
        holder: Option<Id>,
        file: &FileView,
        path: &ProjectPath,
        rules: &Rules,
    ) {
        let (view, saved) = (self.view(), Saved::like(file, file.text.clone()));
        let Some(now) = holder.map_or_else(|| view.counterpart(file), |id| view.file(id)) else {
            self.needs_whole = true;
            return self.add_again(path, file, &saved, rules);
        };
        if now.path != *path {
            self.rename_file(now, path);
        }
        if now.is_runnable != file.is_runnable {
            self.set_runnable(&now.ids, file.is_runnable);
        }
        let view = self.view();
        self.record(view, now.ids[0], &saved, rules);
    }

    /// Does to the content of the file `id` what turns `turn.from` into `turn.to`.
    pub fn take_back(&mut self, id: Id, turn: &Turn) -> Taken {
        self.try_taking_back(id, turn).unwrap_or(Taken::Nothing)
    }

    fn try_taking_back(&mut self, id: Id, turn: &Turn) -> Option<Taken> {
        let mut view = self.view();
        let index = view.files.iter().position(|file| file.ids.contains(&id))?;
        let (wanted, taken_up) = turn.with_lost_edits(&view);
        let wanted = turn
            .lifted
            .cloned()
            .unwrap_or_else(|| Saved::like(turn.to, wanted));
        let (mut merged, taken) = turn.merge(&view.files[index], &wanted)?;
        let rivals = match view.conflicts.is_empty() {
            true => BTreeMap::new(),
            false => turn.rivals(&view, index, &merged),
        };
        if !taken_up.is_empty() || !rivals.is_empty() {
            let spent = view
                .conflicts
                .iter()
                .filter(|it| taken_up.contains(&it.id()));
            self.keep(&view, &Vec::from_iter(spent), turn.rules);
            // Writing the earlier words over a rival of the save's would drop that rival.
            self.take_rivals(&view, index, rivals, turn.rules);
            view = self.view();
            merged = match turn.merge(view.file(id)?, &wanted) {
                Some((merged, _)) => merged,
                None => return Some(taken),
            };
        }
        self.record(view, id, &merged, turn.rules);
        Some(taken)
    }

    /// Takes these versions in one file of `view`. Where the one that showed had several rivals,
    /// those stay rivals of each other.
    fn take_rivals(
        &mut self,
        view: &View,
        index: usize,
        mut taken: BTreeMap<String, usize>,
        rules: &Rules,
    ) {
        let refused = self.take_all(taken.clone(), rules);
        taken.retain(|id, version| *version == 1 && !refused.contains_key(id));
        let is_left = |it: &&Conflict| it.versions.len() > 2 && taken.contains_key(&it.id());
        let left: Vec<&Conflict> = view.conflicts.iter().filter(is_left).collect();
        if left.is_empty() {
            return;
        }
        let (now, old) = (self.view(), &view.files[index]);
        let Some(file) = now.counterpart(old) else {
            return;
        };
        let alignment = Alignment::of(&old.text, &file.text);
        for conflict in left {
            let mut rest = conflict.clone();
            rest.versions.remove(0);
            (rest.versions[0].shown, rest.versions[0].take) = (true, Vec::new());
            self.relist(file, &rest, rest.at.clone().map(|at| alignment.follow(at)));
        }
    }

    /// Lists again the conflicts that `to` had and the save ended, and drops those that were
    /// listed again since and that `to` did not have.
    pub fn take_back_conflicts(&mut self, from: &View, to: &View) {
        let (dropped, made) = (ended(to, from), ended(from, to));
        if dropped.is_empty() && made.is_empty() {
            return;
        }
        let now = self.view();
        let listed: BTreeMap<String, &Conflict> =
            now.conflicts.iter().map(|it| (it.id(), it)).collect();
        let is_relisted = |target: &Target| {
            let label = self.doc.edge(target.edge()).and_then(|edge| edge.label());
            label.is_some_and(|fact| matches!(fact.value, Node::Relisted(_)))
        };
        let spent = made
            .iter()
            .filter_map(|conflict| listed.get(&conflict.id()));
        let spent: Vec<Target> = spent
            .flat_map(|it| it.hidden())
            .filter(is_relisted)
            .collect();
        self.remove(spent);
        for (index, old) in to.files.iter().enumerate() {
            let Some(file) = now.counterpart(old) else {
                continue;
            };
            let alignment = Alignment::of(&old.text, &file.text);
            for conflict in dropped
                .iter()
                .filter(|it| it.file == Some(index) && !listed.contains_key(&it.id()))
            {
                self.relist(
                    file,
                    conflict,
                    conflict.at.clone().map(|at| alignment.follow(at)),
                );
            }
        }
    }
}
