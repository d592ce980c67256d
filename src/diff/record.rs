//! Recording files: adding, changing, renaming and deleting them, and checking the result.

use super::checks::{Removal, has_formats};
use super::draft::Draft;
use super::matching::{MatchOptions, Matching};
use super::saved::{Saved, Text};
use super::script::{NeighbourChanges, Outcome, Script};
use super::side::{Side, TOP, outlines};
use crate::crdt::{DocId, Id, Key, Position};
use crate::disk::ProjectPath;
use crate::formats::Packing;
use crate::syntax::{Digests, Mode, Outline, Rules, declaration_len};
use crate::view::{
    Body, Conflict, ConflictKind, FileKind, FileView, Hints, Kept, Loss, Node, Origin, Part,
    Remedy, Revert, Scope, Standing, Target, View,
};
use crate::view::{encoding_layout, line_end_layout, repair};

/// A change can uncover a hidden version or a hidden layout, which the next pass then sees to.
const PLAIN_PASSES: usize = 3;
/// Then the element around the first difference is replaced. Last, the whole body is.
const COARSE_PASSES: usize = 2;

/// Files that are added under one path share a document, so that they can be twins.
pub fn doc_for(path: &ProjectPath) -> DocId {
    let hash = blake3::hash(path.as_str().as_bytes());
    DocId(std::array::from_fn(|index| hash.as_bytes()[index]))
}

impl Draft<'_> {
    pub fn view(&mut self) -> View {
        self.flush();
        View::of(self.doc)
    }

    /// A position under an edge whose children have no order.
    pub(super) fn under(&self, parent: Id) -> Position {
        Position {
            parent,
            key: Key::between(None, None, self.next(), 1),
        }
    }

    pub fn add_file(&mut self, path: &ProjectPath, saved: &Saved, rules: &Rules) -> Id {
        let file = self.add(self.under(Id::ROOT), Node::File(Box::new(path.clone())));
        self.add_body(file, saved, &Packing::default(), rules);
        file
    }

    /// `packing` is the file's, for a save that has none of its own.
    pub(super) fn add_body(&mut self, file: Id, saved: &Saved, packing: &Packing, rules: &Rules) {
        let saved = match saved {
            Saved::Blob(body) => {
                self.add(self.under(file), Node::Body(Box::new(*body)));
                return;
            }
            Saved::Text(text) => text,
        };
        let (kind, outline) = (saved.kind(), Outline::flat(&saved.text));
        let (content, tail) = outline.trimmed(saved.declaration().len()..saved.text.len());
        let source = saved.text.slice(content);
        let label = Body {
            kind,
            hash: *blake3::hash(source.as_bytes()).as_bytes(),
            size: source.len() as u64,
        };
        let body = self.add(self.under(file), Node::Body(Box::new(label)));
        let head = if kind == FileKind::Text {
            &source[..source.len() - source.trim_start_matches([' ', '\t', '\r', '\n']).len()]
        } else {
            ""
        };
        if !source.is_empty() {
            let rules =
                (kind == FileKind::Xml).then(|| Hints::of(rules, &source, Standing::default()));
            let at = Position {
                parent: body,
                key: Key::implied(self.next()),
            };
            self.add_run(
                at,
                Origin {
                    mode: kind.mode(),
                    seen: None,
                    rules,
                    wraps: None,
                },
                source.clone(),
            );
        }
        let (encoding, scope) = (
            encoding_layout(&saved.form, saved.declaration()),
            saved.scope().to_layout(),
        );
        let packing = saved.packing.as_ref().unwrap_or(packing);
        let parts = [
            (Part::Head, head),
            (Part::Tail, outline.slice(tail)),
            (Part::Encoding, &encoding),
            (Part::LineEnd, line_end_layout(&saved.form)),
            (Part::Scope, &scope),
            (Part::Packing, packing.as_layout()),
            (Part::Indivisible, if packing.is_none() { "" } else { "x" }),
        ];
        parts
            .into_iter()
            .filter(|(_, text)| !text.is_empty())
            .for_each(|(part, text)| self.lay(&[body], part, text));
    }

    pub fn rename_file(&mut self, file: &FileView, path: &ProjectPath) {
        self.relabel(&file.ids, &Node::File(Box::new(path.clone())));
    }

    /// Says whether the file with these twin edges may be run as a program.
    pub fn set_runnable(&mut self, file: &[Id], is_runnable: bool) {
        self.flush();
        self.lay(file, Part::Runnable, if is_runnable { "x" } else { "" });
    }

    pub fn delete_file(&mut self, file: &FileView) {
        self.remove(file.ids.iter().copied().map(Target::Subtree));
    }

    /// Makes the file `id` show as `saved`, starting from `view`. Returns the view that results.
    pub fn record(&mut self, view: View, id: Id, saved: &Saved, rules: &Rules) -> View {
        let was = view.file(id).filter(|file| has_formats(file, rules));
        let (was, first) = (was.cloned(), self.next());
        let view = self.record_mend(view, id, saved, rules);
        if let Some((was, now)) = was.zip(view.file(id)).filter(|_| self.next() != first) {
            self.note_formatting([&was, now], first, rules);
            self.note_sequence([&was, now], first, rules);
        }
        view
    }

    /// The same for what mends a merge, and so is nobody's wish to format a word.
    pub(super) fn record_mend(
        &mut self,
        mut view: View,
        id: Id,
        saved: &Saved,
        rules: &Rules,
    ) -> View {
        for pass in 0..=PLAIN_PASSES + COARSE_PASSES {
            let Some(index) = view.files.iter().position(|file| file.ids.contains(&id)) else {
                break;
            };
            let file = &view.files[index];
            if saved.is_shown_by(file) {
                break;
            }
            let (mut removed, mut neighbour_changes) =
                (std::mem::take(&mut view.junk), NeighbourChanges::default());
            let mut edited = None;
            match saved {
                Saved::Blob(body) if file.body.kind == FileKind::Binary => {
                    self.relabel(&file.body_ids, &Node::Body(Box::new(*body)))
                }
                Saved::Text(text) if text.is_like(file) && pass < PLAIN_PASSES + COARSE_PASSES => {
                    let first_difference = || {
                        file.text
                            .bytes()
                            .zip(text.text.bytes())
                            .take_while(|(a, b)| a == b)
                            .count()
                    };
                    let options = MatchOptions {
                        skips: !file.map.has_loose(),
                        replaces: (pass >= PLAIN_PASSES).then(first_difference),
                        respaces: pass == 0,
                        widens: pass == 0,
                    };
                    let (mut outcome, removal) = self.write_difference(file, text, rules, options);
                    edited = Some((file.body_ids.clone(), removal));
                    neighbour_changes = std::mem::take(&mut outcome.neighbour_changes);
                    let conflicts = view
                        .conflicts
                        .iter()
                        .filter(|conflict| conflict.file == Some(index) && pass == 0);
                    removed.extend(self.settle_edited(conflicts, outcome));
                }
                _ => {
                    let rivals = view
                        .conflicts
                        .iter()
                        .filter(|c| c.file == Some(index) && c.kind == ConflictKind::File)
                        .flat_map(Conflict::hidden);
                    removed.extend(
                        file.body_ids
                            .iter()
                            .copied()
                            .map(Target::Subtree)
                            .chain(rivals),
                    );
                    self.add_body(file.ids[0], saved, &file.packing, rules);
                }
            }
            // The operations run only now, so that they can use the memory that the diff took.
            drop(view);
            self.renew_passages(neighbour_changes);
            if let Some((bodies, removal)) = edited {
                self.note_save(&bodies, saved, &removal);
            }
            self.remove(removed);
            view = self.view();
        }
        self.drop_mended(view, id, rules)
    }

    fn write_difference(
        &mut self,
        file: &FileView,
        saved: &Text,
        rules: &Rules,
        options: MatchOptions,
    ) -> (Outcome, Removal) {
        let [old, new] = outlines(&file.text, &saved.text, saved.kind());
        let digests = [Digests::new(&old, rules), Digests::new(&new, rules)];
        let matching = Matching::of(&digests[0], &digests[1], saved.kind(), options);
        let tail = |side: &Side| side.outline().slice(side.shape(TOP).tail).to_owned();
        let declaration = &file.text[..if saved.kind() == FileKind::Xml {
            declaration_len(&file.text)
        } else {
            0
        }];
        let mut parts = vec![
            (Part::Tail, tail(&matching.old), tail(&matching.new)),
            (
                Part::Encoding,
                encoding_layout(&file.form, declaration),
                encoding_layout(&saved.form, saved.declaration()),
            ),
            (
                Part::LineEnd,
                line_end_layout(&file.form).to_owned(),
                line_end_layout(&saved.form).to_owned(),
            ),
        ];
        if let Some(packing) = saved.packing.as_ref().filter(|now| **now != file.packing) {
            self.lay(&file.body_ids, Part::Packing, packing.as_layout());
        }
        let outdated = self.note_renamings(&file.body_ids, &matching);
        let mut outcome = Script::write(self, matching, file, &saved.text, rules);
        outcome.removed.extend(outdated);
        let mut scope: Scope = saved.scope();
        if let Ok(summary) = &saved.summary {
            let removed = std::mem::take(&mut outcome.undeclared);
            scope.remember(removed, &file.scope, &summary.bindings);
        }
        parts.push((Part::Scope, file.scope.to_layout(), scope.to_layout()));
        parts
            .into_iter()
            .filter(|(_, was, now)| was != now)
            .for_each(|(part, _, now)| self.lay(&file.body_ids, part, &now));
        let removal = Removal::of(file, &old, &outcome.touched, rules);
        (outcome, removal)
    }

    /// Editing what shows of a conflict settles it. Returns all that is to be removed.
    fn settle_edited<'c>(
        &mut self,
        conflicts: impl Iterator<Item = &'c Conflict>,
        mut outcome: Outcome,
    ) -> Vec<Target> {
        outcome.touched.sort_unstable_by_key(|range| range.end);
        for conflict in conflicts {
            let is_edited = match (conflict.kind, &conflict.at) {
                (ConflictKind::Change | ConflictKind::Delete, Some(at)) if !at.is_empty() => {
                    let next = outcome.touched.get(
                        outcome
                            .touched
                            .partition_point(|range| range.end <= at.start),
                    );
                    next.is_some_and(|range| range.start < at.end)
                }
                (ConflictKind::Clash, _) => {
                    let mut holders = conflict.versions.iter().flat_map(|version| &version.take);
                    holders.any(|remedy| matches!(remedy, Remedy::Remove(target) if outcome.rekeyed.contains(&target.edge())))
                }
                _ => false,
            };
            for remedy in conflict.keep.iter().filter(|_| is_edited) {
                match remedy {
                    Remedy::Remove(target) => outcome.removed.push(*target),
                    Remedy::Pin(ids) => self.pin(ids),
                    _ => {}
                }
            }
            // Rival labels have been replaced by now, unless the edit left their edge alone.
            let is_label = conflict
                .keep
                .iter()
                .any(|remedy| matches!(remedy, Remedy::Relabel(..)));
            outcome
                .removed
                .extend(conflict.hidden().filter(|_| is_edited && !is_label));
        }
        outcome.removed
    }

    /// Moves twins to where they are, in the way that ends their being anything else's twins.
    pub(super) fn pin(&mut self, twins: &[Id]) {
        self.flush();
        self.doc
            .cut(twins.iter().copied().map(crate::crdt::Cut::open).collect());
        if let Some(at) = twins
            .first()
            .and_then(|&id| Some(self.doc.edge(id)?.place()?.value.at.clone()))
        {
            self.relocate(twins, &at, None);
        }
    }

    /// Turns the view's repairs of a file into facts, and keeps what they took away as conflicts.
    pub fn fix_repairs(&mut self, view: View, id: Id, rules: &Rules) -> View {
        let Some(file) = view.file(id) else {
            return view;
        };
        let (mut text, mut form) = (file.text.clone(), file.form.clone());
        let repairs = repair(&mut text, file.body.kind, &mut form, &file.scope);
        if repairs.is_empty() {
            return view;
        }
        for (number, repair) in repairs.into_iter().enumerate() {
            let kept = Kept {
                source: repair.was,
                mode: Mode::Content,
                of: file.repair_id(number),
                lost_to: Loss::Repair,
            };
            self.add(self.under(file.body_ids[0]), Node::Kept(Box::new(kept)));
        }
        self.record(
            view,
            id,
            &Saved::Text(Box::new(Text::new(text, form))),
            rules,
        )
    }

    /// Lists what turning a file into `stale` would take back, in place of an earlier such list.
    pub fn list_revert(&mut self, view: &View, id: Id, stale: &str) {
        let Some(file) = view.file(id) else { return };
        let site = self.next().site;
        let is_own = |conflict: &&Conflict| {
            conflict.kind == ConflictKind::Revert && conflict.about.site == site
        };
        self.remove(
            view.conflicts
                .iter()
                .filter(is_own)
                .flat_map(Conflict::hidden),
        );
        let patches = super::changes::patches(&file.text, stale);
        if !patches.is_empty() {
            self.add(
                self.under(file.body_ids[0]),
                Node::Revert(Box::new(Revert { patches })),
            );
        }
    }
}
