//! Settling conflicts, by keeping what shows or by taking another version.

use std::collections::BTreeMap;
use std::ops::Range;

use super::draft::{ChildIndex, Draft};
use super::saved::{Saved, Text};
use crate::crdt::{Cut, Id, Label, Position, Span};
use crate::syntax::{Kind, Mode, Rules};
use crate::view::{
    Conflict, ConflictKind, FileKind, FileView, Hints, Node, Origin, Remedy, Standing, Target, View,
};

/// Why a version cannot be taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Untakeable(pub &'static str);

/// A range of a file's text, and what is to stand there.
type Splice<'v> = (Range<usize>, &'v str);

/// How one version is taken.
enum Plan<'v> {
    /// It is what shows.
    Keep,
    /// By changing the text, which is then recorded like a save.
    Splices(&'v FileView, Vec<Splice<'v>>),
    /// By changing facts.
    Remedies,
}

impl<'v> Plan<'v> {
    fn of(view: &'v View, conflict: &'v Conflict, index: usize) -> Result<Plan<'v>, Untakeable> {
        let version = conflict.versions.get(index);
        let remedies = &version.ok_or(Untakeable("there is no such version"))?.take;
        let file = conflict.file.and_then(|file| view.files.get(file));
        let shown = conflict.at.clone().filter(|at| !at.is_empty());
        Ok(match (remedies.first(), file, shown) {
            (None, ..) => Plan::Keep,
            (Some(Remedy::Refuse(reason)), ..) => return Err(Untakeable(reason)),
            (Some(Remedy::Patch(patches)), Some(file), _) => {
                Plan::Splices(file, patch_splices(&file.text, patches)?)
            }
            (Some(Remedy::Splice(text) | Remedy::Restore(_, _, text)), Some(file), Some(at)) => {
                let start = match text.trim() {
                    "" => file.text[..at.start].trim_end().len(),
                    _ => at.start,
                };
                Plan::Splices(file, vec![(start..at.end, text.trim())])
            }
            (Some(Remedy::Splice(_) | Remedy::Patch(_)), ..) => {
                return Err(Untakeable(Remedy::UNPLACED));
            }
            (Some(_), ..) => Plan::Remedies,
        })
    }
}

pub(super) fn patch_splices<'p>(
    text: &str,
    patches: &'p [(String, String)],
) -> Result<Vec<Splice<'p>>, Untakeable> {
    let mut from = 0;
    let find = |(old, new): &'p (String, String)| {
        let start = from
            + text[from..].find(old.as_str()).ok_or(Untakeable(
                "the text around it has changed since; make the change by hand",
            ))?;
        from = start + old.len();
        Ok((start..from, new.as_str()))
    };
    patches.iter().map(find).collect()
}

/// The hidden facts that the remedies leave. A new label replaces its rivals, and one that an edge
/// was born with must not be removed as well, since the edge's place would go with it.
fn unreplaced(hidden: impl IntoIterator<Item = Target>, remedies: &[Remedy]) -> Vec<Target> {
    let relabelled = remedies.iter().flat_map(|remedy| match remedy {
        Remedy::Relabel(ids, _) => &ids[..],
        _ => &[],
    });
    let relabelled: foldhash::HashSet<Id> = relabelled.copied().collect();
    let is_replaced =
        |target: &Target| matches!(target, Target::Fact(edge, _) if relabelled.contains(edge));
    hidden
        .into_iter()
        .filter(|target| !is_replaced(target))
        .collect()
}

/// The conflicts that can be settled from one view, by the way in which they are.
#[derive(Default)]
struct Round<'v> {
    remedied: Vec<(&'v Conflict, usize)>,
    kept: Vec<&'v Conflict>,
    /// Those of one file whose splices do not overlap, and the splices by where they start.
    spliced: Vec<&'v Conflict>,
    file: Option<&'v FileView>,
    splices: BTreeMap<usize, Splice<'v>>,
}

impl<'v> Round<'v> {
    fn add(&mut self, conflict: &'v Conflict, index: usize, plan: Plan<'v>, most: usize) {
        match plan {
            Plan::Keep => self.kept.push(conflict),
            Plan::Remedies => self.remedied.push((conflict, index)),
            Plan::Splices(file, splices) => {
                let is_clear = |(range, _): &Splice| {
                    let last = self.splices.range(..=range.end).next_back();
                    last.is_none_or(|(_, (other, _))| other.end < range.start)
                };
                let is_same_file = self.file.get_or_insert(file).ids == file.ids;
                if is_same_file && self.spliced.len() < most && splices.iter().all(is_clear) {
                    self.spliced.push(conflict);
                    self.splices
                        .extend(splices.into_iter().map(|it| (it.0.start, it)));
                }
            }
        }
    }
}

impl Draft<'_> {
    /// Drops the hidden versions of these conflicts of `view`, and leaves every file as it shows.
    pub fn keep(&mut self, view: &View, conflicts: &[&Conflict], rules: &Rules) {
        let keeps: Vec<Remedy> = conflicts
            .iter()
            .flat_map(|conflict| conflict.keep.clone())
            .collect();
        self.apply(&keeps, rules);
        self.remove(unreplaced(
            conflicts.iter().flat_map(|conflict| conflict.hidden()),
            &keeps,
        ));
        for (index, file) in view.files.iter().enumerate() {
            // Else the next site to check this merge would list the kept key as a doubled id.
            let is_clash =
                |it: &&Conflict| it.kind == ConflictKind::Clash && it.file == Some(index);
            if file.body.kind == FileKind::Xml && conflicts.iter().any(is_clash) {
                self.stamp(&file.body_ids, "");
            }
            let now = self.view();
            if now
                .file(file.ids[0])
                .is_some_and(|now| now.text != file.text)
            {
                self.record(
                    now,
                    file.ids[0],
                    &Saved::like(file, file.text.clone()),
                    rules,
                );
            }
        }
    }

    /// Makes version `index` of a conflict of `view` the one that shows, and drops the others.
    pub fn take(
        &mut self,
        view: &View,
        conflict: &Conflict,
        index: usize,
        rules: &Rules,
    ) -> Result<(), Untakeable> {
        match Plan::of(view, conflict, index)? {
            Plan::Remedies => self.take_by_remedies(&[(conflict, index)], rules),
            Plan::Keep => self.keep(view, &[conflict], rules),
            Plan::Splices(file, splices) => {
                self.take_by_splices(view, &[conflict], file, splices, rules)?
            }
        }
        Ok(())
    }

    /// Takes a version of each of many conflicts, which are given by their ids. Returns those that
    /// could not be taken. A few views serve them all.
    pub fn take_all(
        &mut self,
        mut choices: BTreeMap<String, usize>,
        rules: &Rules,
    ) -> BTreeMap<String, Untakeable> {
        let (mut refused, mut most) = (BTreeMap::new(), usize::MAX);
        while !choices.is_empty() {
            let (view, mut round) = (self.view(), Round::default());
            // One that is no longer listed went with another.
            let mut open = std::mem::take(&mut choices);
            for conflict in &view.conflicts {
                let Some((id, index)) = open.remove_entry(&conflict.id()) else {
                    continue;
                };
                match Plan::of(&view, conflict, index) {
                    Ok(plan) => {
                        round.add(conflict, index, plan, most);
                        choices.insert(id, index);
                    }
                    Err(reason) => drop(refused.insert(id, reason)),
                }
            }
            let done: Vec<&Conflict> = if !round.remedied.is_empty() {
                self.take_by_remedies(&round.remedied, rules);
                round.remedied.iter().map(|(it, _)| *it).collect()
            } else if !round.kept.is_empty() {
                self.keep(&view, &round.kept, rules);
                round.kept
            } else if let Some(file) = round.file {
                let splices = round.splices.into_values().collect();
                match self.take_by_splices(&view, &round.spliced, file, splices, rules) {
                    Ok(()) => {}
                    Err(reason) if round.spliced.len() == 1 => {
                        refused.insert(round.spliced[0].id(), reason);
                        most = usize::MAX;
                    }
                    // Halving finds the one that the file would not open with.
                    Err(_) => {
                        most = round.spliced.len() / 2;
                        continue;
                    }
                }
                round.spliced
            } else {
                break;
            };
            done.iter()
                .for_each(|conflict| _ = choices.remove(&conflict.id()));
        }
        refused
    }

    /// Settles a conflict of `view` with a version that nobody had: `source` in place of `range`.
    pub fn write(
        &mut self,
        view: &View,
        conflict: &Conflict,
        (range, source): Splice,
        rules: &Rules,
    ) -> Result<(), Untakeable> {
        let file = conflict.file.and_then(|file| view.files.get(file));
        let file = file.ok_or(Untakeable(Remedy::UNPLACED))?;
        self.take_by_splices(view, &[conflict], file, vec![(range, source)], rules)
    }

    fn take_by_splices(
        &mut self,
        view: &View,
        conflicts: &[&Conflict],
        file: &FileView,
        splices: Vec<Splice>,
        rules: &Rules,
    ) -> Result<(), Untakeable> {
        let saved = Text::new(spliced(&file.text, splices), file.form.clone());
        if file.body.kind == FileKind::Xml && saved.kind() != FileKind::Xml {
            return Err(Untakeable(Remedy::WOULD_NOT_OPEN));
        }
        self.keep(view, conflicts, rules);
        let now = self.view();
        self.record(now, file.ids[0], &Saved::Text(Box::new(saved)), rules);
        Ok(())
    }

    fn take_by_remedies(&mut self, taken: &[(&Conflict, usize)], rules: &Rules) {
        let (mut remedies, mut dropped) = (Vec::new(), Vec::new());
        for &(conflict, index) in taken {
            let take = &conflict.versions[index].take;
            let is_copied = matches!(take.first(), Some(Remedy::Restore(..)));
            let versions = conflict.versions.iter().enumerate();
            let others = versions.filter(|(other, _)| *other != index || is_copied);
            dropped.extend(others.flat_map(|(_, version)| version.hidden.iter().copied()));
            remedies.extend_from_slice(take);
        }
        self.apply(&remedies, rules);
        self.remove(unreplaced(dropped, &remedies));
        for (conflict, _) in taken {
            let shown = conflict.versions.iter().find(|version| version.shown);
            self.remove_if_emptied(shown.and_then(|version| version.parent));
        }
    }

    fn apply(&mut self, remedies: &[Remedy], rules: &Rules) {
        let mut removed: Vec<Target> = Vec::new();
        for remedy in remedies {
            match remedy {
                Remedy::Relabel(ids, label) => self.relabel(ids, label),
                Remedy::Move(ids, at) => {
                    let left = self
                        .doc
                        .edge(ids[0])
                        .and_then(|edge| edge.place()?.value.left.clone());
                    self.relocate(
                        ids,
                        at,
                        left.as_deref()
                            .filter(|left| left.parent != at.parent)
                            .or(Some(at)),
                    );
                }
                Remedy::Pin(ids) => self.pin(ids),
                Remedy::Note(body, part, text) => self.note(*body, *part, text, Vec::new()),
                Remedy::Remove(target) => removed.push(*target),
                Remedy::Restore(at, mode, source) => self.restore(at, *mode, source, rules),
                Remedy::Splice(_) | Remedy::Patch(_) | Remedy::Refuse(_) => {}
            }
        }
        self.remove(removed);
    }

    /// A wrapper goes when what it was added around is taken elsewhere.
    fn remove_if_emptied(&mut self, parent: Option<Id>) {
        let is_wrapper = |id: &Id| {
            self.doc
                .edge(*id)
                .and_then(|edge| edge.birth.as_ref())
                .is_some_and(|birth| birth.wraps)
        };
        let Some(wrapper) = parent.filter(is_wrapper) else {
            return;
        };
        let is_attribute = |child: &Span| match self.doc.edge(child.first) {
            Some(edge) => edge
                .label()
                .is_some_and(|fact| fact.value.kind() == Some(Kind::Attribute)),
            None => self
                .doc
                .run_at(child.first)
                .is_some_and(|run| run.origin.mode == Mode::Attributes),
        };
        if ChildIndex::of(self.doc)
            .children(wrapper)
            .iter()
            .all(is_attribute)
        {
            self.remove([Target::Subtree(wrapper)]);
        }
    }

    /// Adds `source` just after a position.
    pub(super) fn restore(&mut self, at: &Position, mode: Mode, source: &str, rules: &Rules) {
        self.flush();
        self.doc.cut(vec![Cut::open(at.parent)]);
        let seen = ChildIndex::of(self.doc).seen(self.doc, &[at.parent], self.next().site);
        let origin = Origin {
            mode,
            seen,
            rules: (mode != Mode::Raw).then(|| Hints::of(rules, source, Standing::default())),
            wraps: None,
        };
        let at = Position {
            parent: at.parent,
            key: at.key.hugged(None, self.next()),
        };
        if Node::check_source(source, &origin).is_ok() {
            self.add_run(at, origin, source.to_owned().into());
        }
    }
}

/// `text` with each range replaced. One that overlaps an earlier one is left out.
pub fn spliced<T: AsRef<str>>(text: &str, mut splices: Vec<(Range<usize>, T)>) -> String {
    splices.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut done, mut at) = (String::with_capacity(text.len()), 0);
    for (range, new) in &splices {
        if let Some(kept) = text.get(at..range.start) {
            done.extend([kept, new.as_ref()]);
            at = range.end;
        }
    }
    done + text.get(at..).unwrap_or_default()
}
