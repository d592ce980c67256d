//! Turning what is to be carried into operations.

use std::collections::BTreeSet;

use super::records::Rewrite;
use crate::crdt::{Edge, Id, SiteId};
use crate::diff::draft::{ChildIndex, Draft};
use crate::diff::merge::Merge;
use crate::diff::resolve::spliced;
use crate::diff::saved::Saved;
use crate::syntax::Rules;
use crate::view::{Conflict, FileView, Node, Part, Target};

impl Draft<'_> {
    /// Makes the rewrites in a file, which is as it was when they were worked out.
    pub fn rewrite(&mut self, file: &FileView, mut rewrites: Vec<Rewrite>, rules: &Rules) {
        rewrites.sort_by_key(|it| (it.range.start, it.range.end));
        rewrites.dedup_by(|later, earlier| later.range.start < earlier.range.end);
        let splices = rewrites
            .iter()
            .map(|it| (it.range.clone(), &it.text))
            .collect();
        let (saved, view) = (Saved::like(file, spliced(&file.text, splices)), self.view());
        let view = self.record(view, file.ids[0], &saved, rules);
        let Some(file) = view.file(file.ids[0]) else {
            return;
        };
        let (mut removed, mut added) = (0, 0);
        for Rewrite {
            range,
            text,
            conflicts,
            ..
        } in rewrites
        {
            let start = range.start + added - removed;
            for conflict in conflicts {
                let at = conflict
                    .at
                    .clone()
                    .map(|at| start + at.start..start + at.end);
                self.relist(
                    file,
                    &Conflict {
                        about: self.next(),
                        ..conflict
                    },
                    at,
                );
            }
            (removed, added) = (removed + range.len(), added + text.len());
        }
    }

    /// Removes what this site had recorded again of a lost edit.
    pub fn withdraw(&mut self, targets: impl IntoIterator<Item = Target>) {
        self.remove(targets);
    }

    /// Withdraws what has been carried from the file that this site `had`. A listed version stays if
    /// that did not show all of it: a colleague has written in it since, or it was set aside earlier.
    pub fn withdraw_carried(
        &mut self,
        mut targets: Vec<Target>,
        (had, conflicts): (&FileView, &[Conflict]),
        own: &[SiteId],
    ) {
        let listed: BTreeSet<Target> = conflicts.iter().flat_map(Conflict::hidden).collect();
        let (index, shown) = (ChildIndex::of(self.doc), had.map.offsets());
        let was_shown = |id: Id| {
            let label = self.doc.edge(id).and_then(Edge::label);
            match label.map(|fact| &fact.value) {
                Some(Node::Kept(kept)) => shown.of(kept.of).is_some(),
                _ => !self.holds_work_of_others(id, own, &index),
            }
        };
        targets.retain(|it| !listed.contains(it) || was_shown(it.edge()));
        self.withdraw(targets);
    }

    /// Whether any site but the `own` ones has written in or under an edge.
    fn holds_work_of_others(&self, top: Id, own: &[SiteId], index: &ChildIndex) -> bool {
        let (mut pending, mut visited) = (vec![top], BTreeSet::new());
        while let Some(id) = pending.pop() {
            let facts = self.doc.edge(id).into_iter().flat_map(Edge::fact_ids);
            if facts.chain([id]).any(|fact| !own.contains(&fact.site)) {
                return true;
            }
            let children = index.children(id).iter().map(|span| span.first);
            pending.extend(children.filter(|&child| visited.insert(child)));
        }
        false
    }

    /// Merges this site's `edited` file into the one that came `back` after it was deleted, if that
    /// gives no conflict. Returns what that is to hold.
    pub fn merged_file([base, edited, back]: [&FileView; 3], rules: &Rules) -> Option<Saved> {
        let [base, edited, theirs] =
            [base, edited, back].map(|file| Saved::like(file, file.text.clone()));
        if base.is_shown_by(back) || edited.is_shown_by(back) {
            return Some(edited);
        } else if ![&base, &edited]
            .iter()
            .all(|it| it.text().is_some_and(|text| text.is_like(back)))
        {
            return None;
        }
        let mut merge = Merge::of(&back.path, [&base, &edited, &theirs], rules, false);
        (merge.prefer_ours(rules) == 0).then(|| merge.saved())?
    }

    /// Says who deleted what a kept version is of.
    pub fn name_deleter(&mut self, kept: Id, site: SiteId) {
        self.lay(&[kept], Part::DeletedBy, &site.to_string());
    }

    /// Notes on one of its files that a directory was renamed as a whole. The note lists the last
    /// few names that the directory had, a line each, and then its new one.
    pub fn note_renamed_dir(&mut self, file: &[Id], from: &str, to: &str) {
        const FORMER_NAMES: usize = 4;
        let edge = self.doc.edge(file[0]);
        let known = edge.and_then(|edge| edge.layout(Part::RenamedDir as u8));
        let mut names: Vec<&str> =
            known.map_or(Vec::new(), |fact| fact.value.text.split('\n').collect());
        if names.pop() != Some(from) {
            names.clear();
        }
        names.extend([from, to]);
        let note = names[names.len().saturating_sub(FORMER_NAMES + 1)..].join("\n");
        self.lay(file, Part::RenamedDir, &note);
    }
}
