//! Taking back what one save did to one file, and leaving later work in place.
//!
//! It is a three-way merge: of the file as it is and the file before the save, on the base of the
//! file after it. Where later work touched the same words, that work stays.

use std::collections::BTreeMap;
use std::ops::Range;

use super::align::{Alignment, squeezed};
use super::changes::distance;
use super::draft::Draft;
use super::elements::Elements;
use super::merge::{Merge, merge_parts};
use super::resolve::spliced;
use super::saved::Saved;
use super::succession::ended;
use crate::crdt::{Id, Span};
use crate::disk::ProjectPath;
use crate::syntax::{Kind, Rules};
use crate::view::{Conflict, ConflictKind, FileView, Node, Remedy, Target, View};

/// One file's part in the save that is taken back.
pub struct Turn<'a> {
    /// The file after the save, and before it.
    pub from: &'a FileView,
    pub to: &'a FileView,
    /// The normal form of `to`, if that was recorded as it is and `from` is one.
    pub lifted: Option<&'a Saved>,
    /// The ids of the save's requests.
    pub spans: &'a [Span],
    /// A few states of the document from before `to`.
    pub earlier: &'a [View],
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

impl Turn<'_> {
    /// Where the text that a conflict lists as edited and deleted was, if this save deleted it.
    fn deleted_range(
        &self,
        conflict: &Conflict,
        [from, to]: [&Elements; 2],
    ) -> Option<Range<usize>> {
        let start = to
            .offset(conflict.about)
            .filter(|_| from.offset(conflict.about).is_none())?;
        let end = to.around(start).map_or(self.to.text.len(), |parent| {
            to.outline.shape(to.token(parent)).content.end
        });
        let is_gone = |start: usize| {
            let edges = self.to.map.source_ids(start..start + 1, None);
            edges.is_some_and(|edges| from.offset(edges.ids[0]).is_none())
        };
        let siblings = to.outline.tokens(start..end, self.to.body.kind.mode());
        let mut gone = siblings.take_while(|token| is_gone(token.start()));
        let first = gone.next()?;
        // Among words, all that went in one stretch is listed together.
        let is_prose = first.kind == Kind::Word
            || gone
                .clone()
                .next()
                .is_some_and(|next| next.kind == Kind::Word);
        let last = is_prose.then(|| gone.last()).flatten();
        Some(start..last.unwrap_or(first).end())
    }

    /// The file before the save, with the edits that others made meanwhile to what the save deleted.
    /// Also gives the conflicts that list those edits.
    fn with_lost_edits<'v>(&self, now: &'v View) -> (String, Vec<&'v Conflict>) {
        let mut listed = now
            .conflicts
            .iter()
            .filter(|it| it.kind == ConflictKind::Delete)
            .peekable();
        if listed.peek().is_none() {
            return (self.to.text.clone(), Vec::new());
        }
        let (from, to, kind) = (
            Elements::of(self.from),
            Elements::of(self.to),
            self.to.body.kind,
        );
        let earlier: Vec<Elements> = self
            .earlier
            .iter()
            .flat_map(|view| &view.files)
            .map(Elements::of)
            .collect();
        let (mut splices, mut taken) = (Vec::new(), Vec::new());
        for conflict in listed {
            let Some(range) = self.deleted_range(conflict, [&from, &to]) else {
                continue;
            };
            let deleted = &self.to.text[range.clone()];
            let mut hidden = conflict.versions.iter().filter(|version| !version.shown);
            let merged = hidden.try_fold(deleted.to_owned(), |sum, version| {
                let Some(Remedy::Restore(_, _, edited)) = version.take.first() else {
                    return None;
                };
                // The editor may have lacked the last changes before the deletion.
                let older = earlier
                    .iter()
                    .filter_map(|it| Some(it.text(it.find(conflict.about)?)));
                let bases = [deleted].into_iter().chain(older);
                let base =
                    bases.min_by_key(|base| distance(base, edited.trim(), kind, self.rules))?;
                let (merged, conflicts) = merge_parts([base, &sum, edited.trim()], self.rules)?;
                conflicts.is_empty().then_some(merged)
            });
            if let Some(merged) = merged {
                splices.push((range, merged));
                taken.push(conflict);
            }
        }
        (spliced(&self.to.text, splices), taken)
    }

    fn merge(&self, now: &FileView, wanted: &Saved) -> Option<(Saved, Taken)> {
        let base = Saved::like(self.from, self.from.text.clone());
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
            match conflict.kind {
                _ if conflict.hidden().next().is_some() && conflict.hidden().all(is_made) => {
                    Some(0)
                }
                ConflictKind::Change | ConflictKind::File
                    if is_author && is_undone && hidden.len() == 1 =>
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
    /// Adds a file as an earlier state showed it.
    pub fn add_again(&mut self, path: &ProjectPath, file: &FileView, rules: &Rules) {
        let id = self.add_file(path, &Saved::like(file, file.text.clone()), rules);
        if file.is_runnable {
            self.set_runnable(&[id], true);
        }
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
            self.keep(&view, &taken_up, turn.rules);
            // Writing the earlier words over a rival of the save's would drop that rival.
            self.take_all(rivals, turn.rules);
            view = self.view();
            merged = match turn.merge(view.file(id)?, &wanted) {
                Some((merged, _)) => merged,
                None => return Some(taken),
            };
        }
        self.record(view, id, &merged, turn.rules);
        Some(taken)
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
