//! Settling conflicts, by keeping what shows or by taking another version.

use super::draft::{ChildIndex, Draft};
use super::saved::{Saved, Text};
use crate::crdt::{Cut, Id, Label, Position, Span};
use crate::syntax::{Kind, Mode, Rules};
use crate::view::{Conflict, FileKind, FileView, Node, Origin, Remedy, Target, View};

/// Why a version cannot be taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Untakeable(pub &'static str);

impl Draft<'_> {
    /// Drops the hidden versions of these conflicts of `view`, and leaves every file as it shows.
    pub fn keep(&mut self, view: &View, conflicts: &[&Conflict], rules: &Rules) {
        let keeps: Vec<Remedy> = conflicts
            .iter()
            .flat_map(|conflict| conflict.keep.clone())
            .collect();
        self.apply(&keeps, rules);
        self.remove(conflicts.iter().flat_map(|conflict| conflict.hidden()));
        for file in &view.files {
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
        let remedies = &conflict
            .versions
            .get(index)
            .ok_or(Untakeable("there is no such version"))?
            .take;
        let file = conflict.file.and_then(|file| view.files.get(file));
        let shown = conflict.at.clone().filter(|at| !at.is_empty());
        let text = match (remedies.first(), file, shown) {
            (None, ..) => {
                self.keep(view, &[conflict], rules);
                return Ok(());
            }
            (Some(Remedy::Refuse(reason)), ..) => return Err(Untakeable(reason)),
            (Some(Remedy::Patch(patches)), Some(file), _) => patched(&file.text, patches)?,
            (Some(Remedy::Splice(text) | Remedy::Restore(_, _, text)), Some(file), Some(at)) => {
                let (before, text) = (&file.text[..at.start], text.trim());
                [
                    if text.is_empty() {
                        before.trim_end()
                    } else {
                        before
                    },
                    text,
                    &file.text[at.end..],
                ]
                .concat()
            }
            (Some(Remedy::Splice(_) | Remedy::Patch(_)), ..) => {
                return Err(Untakeable(Remedy::UNPLACED));
            }
            (Some(remedy), ..) => {
                self.apply(remedies, rules);
                let others =
                    conflict.versions.iter().enumerate().filter(|(other, _)| {
                        *other != index || matches!(remedy, Remedy::Restore(..))
                    });
                self.remove(others.flat_map(|(_, version)| version.hidden.iter().copied()));
                self.remove_if_emptied(
                    conflict
                        .versions
                        .iter()
                        .find(|version| version.shown)
                        .and_then(|version| version.parent),
                );
                return Ok(());
            }
        };
        let file: &FileView = file.ok_or(Untakeable(Remedy::UNPLACED))?;
        let saved = Text::new(text, file.form.clone());
        if file.body.kind == FileKind::Xml && saved.kind() != FileKind::Xml {
            return Err(Untakeable(Remedy::WOULD_NOT_OPEN));
        }
        self.keep(view, &[conflict], rules);
        let now = self.view();
        self.record(now, file.ids[0], &Saved::Text(Box::new(saved)), rules);
        Ok(())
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
            rules: (!rules.is_empty()).then(|| rules.clone().into()),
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

fn patched(text: &str, patches: &[(String, String)]) -> Result<String, Untakeable> {
    let (mut done, mut rest) = (String::new(), text);
    for (old, new) in patches {
        let (before, after) = rest.split_once(old.as_str()).ok_or(Untakeable(
            "the text around it has changed since; make the change by hand",
        ))?;
        done.extend([before, new]);
        rest = after;
    }
    Ok(done + rest)
}
