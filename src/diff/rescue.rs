//! What a site does when a deletion or a rewrite arrives that takes away what it had edited.
//!
//! No site keeps a history, so at that moment only the editor's site still has the whole thing.
//! It records it again: hidden, so that one command anywhere brings it back, or visibly.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::draft::{Draft, Family};
use super::saved::Saved;
use super::side::{Side, TOP};
use crate::crdt::{Id, Position, SiteId, Span};
use crate::syntax::{Digests, Kind, Outline, Rules};
use crate::view::{
    Behind, ConflictKind, Document, FileKind, FileView, Kept, Loss, Node, Offsets, Target, View,
};

/// What a rescue needs to know besides the document.
pub struct Arrival<'a> {
    /// The ids that this working copy has had.
    pub own: &'a [SiteId],
    /// The site whose requests arrived, if there was only one.
    pub from: Option<SiteId>,
    pub rules: &'a Rules,
    pub edit_beats_delete: bool,
}

/// Something of this site's that no longer shows.
struct Casualty {
    target: Target,
    cause: Cause,
}

#[derive(Clone, PartialEq)]
enum Cause {
    Deleted,
    /// A rewrite won against it. It had replaced these ids.
    Rewritten(Vec<Span>),
    /// It was moved out of something that was then deleted with it.
    MovedOut,
    /// Only its place was this site's, so nothing is lost.
    Reordered,
}

/// Whether an arrival has left anything that [`Draft::rescue`] would look at. It is quick to ask.
pub fn may_need_rescue(doc: &Document, view: &View, own: &[SiteId]) -> bool {
    !casualties(doc, view, own).is_empty()
        || view.conflicts.iter().any(|conflict| {
            conflict
                .versions
                .iter()
                .skip(1)
                .any(|v| !v.covers.is_empty())
        })
}

fn exists(doc: &Document, id: Id) -> bool {
    doc.run_at(id).is_some()
        || doc
            .edge(id)
            .is_some_and(|edge| !edge.labels.is_empty() && !edge.places.is_empty())
}

fn casualties(doc: &Document, view: &View, own: &[SiteId]) -> Vec<Casualty> {
    let mut found = Vec::new();
    for conflict in view
        .conflicts
        .iter()
        .filter(|conflict| matches!(conflict.kind, ConflictKind::Change | ConflictKind::Delete))
    {
        for version in conflict
            .versions
            .iter()
            .filter(|version| version.site.is_some_and(|site| own.contains(&site)))
        {
            let cause = if conflict.kind == ConflictKind::Delete {
                Cause::Deleted
            } else {
                Cause::Rewritten(version.covers.clone())
            };
            found.extend(version.hidden.iter().map(|&target| Casualty {
                target,
                cause: cause.clone(),
            }));
        }
    }
    for (id, edge) in doc.edges().filter(|(_, edge)| edge.birth.is_none()) {
        let is_deleted = edge
            .labels
            .iter()
            .all(|fact| fact.id != id && fact.value.kind().is_some());
        for place in edge
            .places
            .iter()
            .filter(|place| is_deleted && edge.labels.is_empty() && own.contains(&place.id.site))
        {
            let cause = match place.value.left.as_deref().map(|left| left.parent) {
                Some(left) if !exists(doc, left) && left != place.value.at.parent => {
                    Cause::MovedOut
                }
                Some(left) if left != place.value.at.parent => Cause::Deleted,
                _ => Cause::Reordered,
            };
            found.push(Casualty {
                target: Target::Fact(id, place.id),
                cause,
            });
        }
    }
    found
}

fn shown_id(target: Target) -> Id {
    match target {
        Target::Run(span) => span.first.plus(span.len - 1),
        _ => target.edge(),
    }
}

/// What this site had before the arrival, and what of that it could see.
struct Witness<'a> {
    had: &'a Document,
    shown: Vec<Offsets>,
    /// The versions that had lost already, and their edges.
    lost: BTreeSet<Target>,
    lost_edges: BTreeSet<Id>,
}

impl Witness<'_> {
    fn saw(&self, id: Id) -> bool {
        self.shown.iter().any(|offsets| offsets.of(id).is_some())
    }

    fn saw_fact(&self, edge: Id, fact: Id) -> bool {
        let is_known = fact == edge
            || self
                .had
                .edge(edge)
                .is_some_and(|edge| edge.fact_ids().any(|id| id == fact));
        is_known && !self.lost.contains(&Target::Fact(edge, fact))
    }

    /// Whether all that a target holds now was in the text that has been recorded again. What
    /// others typed into it meanwhile was not, so then it stays, and is listed as it is.
    fn saw_all(&self, target: Target, doc: &Document, family: &Family) -> bool {
        let mut pending = vec![match target {
            Target::Subtree(top) => doc.run_at(top).map_or(Span::one(top), |run| Span {
                first: top,
                len: run.span().end().counter - top.counter,
            }),
            Target::Fact(edge, fact) => {
                let mut labels = doc.edge(edge).into_iter().flat_map(|edge| &edge.labels);
                return self.saw_fact(edge, fact)
                    || labels.any(|label| label.id == fact && label.value.passage().is_some());
            }
            Target::Run(span) => span,
        }];
        let mut visited = BTreeSet::new();
        while let Some(span) = pending.pop() {
            let is_seen = match doc.edge(span.first) {
                Some(edge) => {
                    pending.extend(
                        family
                            .children(span.first)
                            .iter()
                            .filter(|child| visited.insert(child.first)),
                    );
                    let mut typed = edge
                        .labels
                        .iter()
                        .filter(|fact| fact.value.passage().is_none());
                    typed.all(|fact| self.saw_fact(span.first, fact.id) && self.saw(span.first))
                }
                None => {
                    self.saw(shown_id(Target::Run(span)))
                        && self
                            .lost_edges
                            .range(span.first..span.end())
                            .next()
                            .is_none()
                }
            };
            if !is_seen {
                return false;
            }
        }
        true
    }
}

/// A file as it showed before the arrival, and as it shows now.
struct Before<'a, 'o> {
    file: &'a FileView,
    side: Side<'o>,
    was: Offsets,
    now: Offsets,
}

impl Before<'_, '_> {
    fn behind(&self, node: usize) -> Option<Behind> {
        let parent = Some(self.side.parent(node))
            .filter(|&parent| parent != TOP)
            .map(|parent| self.side.token(parent).start());
        self.file.map.behind(self.side.token(node).body(), parent)
    }

    /// The id under which an old node shows now.
    fn shown(&self, node: usize) -> Option<Id> {
        self.behind(node)?
            .ids
            .into_iter()
            .find(|&id| self.now.of(id).is_some())
    }

    /// The siblings that went along with the node at `offset`: its topmost lost ancestor, or the
    /// whole stretch of lost words around it.
    fn stretch(&mut self, offset: usize) -> Option<Range<usize>> {
        let node = self.side.node_at(offset);
        let ancestors = std::iter::successors(Some(node), |&node| Some(self.side.parent(node)))
            .take_while(|&node| node != TOP);
        let top = ancestors
            .take_while(|&node| self.shown(node).is_none())
            .last()?;
        let siblings = self.side.children(self.side.parent(top));
        let is_lost = |node: &usize| siblings.contains(node) && self.shown(*node).is_none();
        let among_words = [top - 1, top, top + 1]
            .iter()
            .any(|node| is_lost(node) && self.side.is_word(*node));
        if !among_words || self.side.kind(top) == Kind::Attribute {
            return Some(top..top + 1);
        }
        Some(
            top - (0..top).rev().take_while(is_lost).count()
                ..top + (top..).take_while(is_lost).count(),
        )
    }
}

impl Draft<'_> {
    /// Records again what the state that it `had` showed of this site's work, and `after` no longer does.
    pub fn rescue(&mut self, had: &Document, after: View, arrival: &Arrival) {
        let before = View::of(had);
        let mut casualties = casualties(self.doc, &after, arrival.own);
        let lost: BTreeSet<Target> = before
            .conflicts
            .iter()
            .flat_map(|conflict| conflict.hidden())
            .collect();
        let shown = before.files.iter().map(|file| file.map.offsets()).collect();
        let witness = Witness {
            had,
            shown,
            lost_edges: lost.iter().map(|&target| shown_id(target)).collect(),
            lost,
        };
        casualties.retain(|casualty| !witness.lost.contains(&casualty.target));
        let mut removed = Vec::new();
        for file in &before.files {
            let was = file.map.offsets();
            let is_here = |target: Target| {
                was.of(shown_id(target)).is_some()
                    || file
                        .ids
                        .iter()
                        .chain(&file.body_ids)
                        .any(|&id| id == target.edge())
            };
            let Some(now) = file
                .ids
                .iter()
                .find_map(|&id| after.file(id))
                .filter(|now| now.body_ids.iter().any(|id| file.body_ids.contains(id)))
            else {
                if casualties
                    .iter()
                    .any(|casualty| is_here(casualty.target) && casualty.cause != Cause::Reordered)
                {
                    self.add_file(
                        &file.path,
                        &Saved::like(file, file.text.clone()),
                        arrival.rules,
                    );
                    removed.extend(
                        after
                            .conflicts
                            .iter()
                            .flat_map(|conflict| conflict.hidden())
                            .filter(|&target| is_here(target)),
                    );
                }
                continue;
            };
            let outline = Outline::for_mode(&file.text, file.body.kind.mode());
            let digests = Digests::new(&outline, arrival.rules);
            let mut old = Before {
                file,
                side: Side::new(&digests, file.body.kind),
                was,
                now: now.map.offsets(),
            };
            if file.body.kind != FileKind::Binary {
                removed.extend(self.rescue_stretches(&mut old, now, &mut casualties, arrival));
                self.restore_overlaps(&mut old, &after, arrival);
            }
        }
        let family = Family::of(self.doc);
        removed.retain(|&target| witness.saw_all(target, self.doc, &family));
        let is_place = |casualty: &&Casualty| matches!(casualty.target, Target::Fact(edge, _) if self.doc.edge(edge).is_some_and(|edge| edge.labels.is_empty()));
        removed.extend(
            casualties
                .iter()
                .filter(is_place)
                .map(|casualty| casualty.target),
        );
        removed.extend(self.emptied_passages(&after, &removed));
        self.remove(removed);
    }

    /// The labels of the passages whose words are being removed.
    fn emptied_passages(&self, after: &View, removed: &[Target]) -> Vec<Target> {
        let removed: foldhash::HashSet<Id> = removed.iter().map(|target| target.edge()).collect();
        let versions = after
            .conflicts
            .iter()
            .flat_map(|conflict| &conflict.versions);
        let emptied = versions.filter(|version| {
            version
                .hidden
                .iter()
                .any(|t| !matches!(t, Target::Fact(..)) && removed.contains(&t.edge()))
        });
        let is_passage = |edge: Id, id: Id| {
            self.doc.edge(edge).is_some_and(|edge| {
                edge.labels
                    .iter()
                    .any(|fact| fact.id == id && fact.value.passage().is_some())
            })
        };
        emptied
            .flat_map(|version| version.hidden.iter().copied())
            .filter(|target| matches!(*target, Target::Fact(edge, id) if is_passage(edge, id)))
            .collect()
    }

    fn rescue_stretches(
        &mut self,
        old: &mut Before,
        now: &FileView,
        casualties: &mut [Casualty],
        arrival: &Arrival,
    ) -> Vec<Target> {
        let mut stretches: BTreeMap<(usize, usize), Vec<&Casualty>> = BTreeMap::new();
        let mut known: Option<Range<usize>> = None;
        let mut placed: Vec<(usize, &Casualty)> = casualties
            .iter()
            .filter_map(|c| Some((old.was.of(shown_id(c.target))?, c)))
            .collect();
        placed.sort_by_key(|(offset, _)| *offset);
        for (offset, casualty) in placed {
            known = known
                .filter(|nodes| old.side.span(nodes.clone()).contains(&offset))
                .or_else(|| old.stretch(offset));
            known.iter().for_each(|nodes| {
                stretches
                    .entry((nodes.start, nodes.end))
                    .or_default()
                    .push(casualty)
            });
        }
        let mut removed = Vec::new();
        for ((start, end), within) in stretches {
            let Some(first) = old.behind(start) else {
                continue;
            };
            let parent = old.side.parent(start);
            let Some(parent_id) = (if parent == TOP {
                Some(now.body_ids[0])
            } else {
                old.shown(parent)
            }) else {
                continue;
            };
            let is_typed = |casualty: &&&Casualty| match casualty.target {
                Target::Fact(edge, _)
                    if self
                        .doc
                        .edge(edge)
                        .is_some_and(|edge| edge.labels.is_empty()) =>
                {
                    casualty.cause != Cause::Reordered
                        && old
                            .was
                            .of(edge)
                            .is_some_and(|at| old.file.text[at..].starts_with('<'))
                }
                _ => true,
            };
            let Some(cause) = within
                .iter()
                .filter(is_typed)
                .map(|casualty| &casualty.cause)
                .max_by_key(|cause| **cause != Cause::Deleted)
            else {
                continue;
            };
            let is_whole = (start..end).all(|node| {
                old.behind(node)
                    .is_some_and(|behind| exists(self.doc, behind.ids[0]))
            });
            let (source, mode) = (
                &old.file.text[old.side.span(start..end)],
                old.side.mode(start),
            );
            let at = Position {
                parent: parent_id,
                key: first.at.key,
            };
            let siblings = old.side.children(parent);
            let beside = |node: usize| siblings.contains(&node).then(|| old.shown(node)).flatten();
            let lost_to = match cause {
                Cause::Rewritten(_) if is_whole => continue,
                Cause::Rewritten(covers) => Some(Loss::Rewrite {
                    left: beside(start - 1),
                    right: beside(end),
                    covers: covers.clone(),
                }),
                Cause::MovedOut
                    if within.iter().any(|casualty| {
                        casualty.cause == Cause::MovedOut
                            && first.ids.contains(&casualty.target.edge())
                    }) =>
                {
                    None
                }
                _ => Some(Loss::Deletion(arrival.from)).filter(|_| !arrival.edit_beats_delete),
            };
            match lost_to {
                Some(lost_to) => {
                    self.add(
                        at,
                        Node::Kept(Box::new(Kept {
                            source: source.to_owned(),
                            mode,
                            of: first.ids[0],
                            lost_to,
                        })),
                    );
                }
                None => self.restore(&at, mode, source, arrival.rules),
            }
            removed.extend(within.iter().map(|casualty| casualty.target));
            if let Cause::Rewritten(covers) = cause {
                removed.extend(covers.iter().flat_map(|&span| self.uprooted_passages(span)));
            }
        }
        removed
    }

    /// The labels of rewrites whose first word lay in `span`. With their rival gone from there,
    /// they would seem to have been deleted.
    fn uprooted_passages(&self, span: Span) -> impl Iterator<Item = Target> {
        let labels = self
            .doc
            .edges_in(span)
            .filter(|(_, edge)| edge.places.is_empty())
            .flat_map(|(id, edge)| edge.labels.iter().map(move |fact| (id, fact)));
        labels
            .filter(|(_, fact)| fact.value.passage().is_some())
            .map(|(id, fact)| Target::Fact(id, fact.id))
    }

    /// A rival rewrite that lost may have reached further than this site's. Puts back what it took there.
    fn restore_overlaps(&mut self, old: &mut Before, after: &View, arrival: &Arrival) {
        for conflict in after
            .conflicts
            .iter()
            .filter(|conflict| conflict.kind == ConflictKind::Change)
        {
            let (Some((shown, hidden)), Some(at), Some(file)) =
                (conflict.versions.split_first(), &conflict.at, conflict.file)
            else {
                continue;
            };
            let covers = Span::coalesce(
                hidden
                    .iter()
                    .flat_map(|version| version.covers.iter().copied())
                    .collect(),
            );
            let first = after.files[file]
                .map
                .behind(at.start..at.start + 1, None)
                .and_then(|behind| old.was.of(behind.ids[0]));
            let Some(offset) = first.filter(|_| {
                !covers.is_empty() && shown.site.is_some_and(|site| arrival.own.contains(&site))
            }) else {
                continue;
            };
            let node = old.side.node_at(offset);
            let siblings = old.side.children(old.side.parent(node));
            let is_own = |node: &usize| {
                old.shown(*node)
                    .and_then(|id| old.now.of(id))
                    .is_some_and(|offset| at.contains(&offset))
            };
            let end = node + (node..siblings.end).take_while(is_own).count();
            let is_taken = |node: &usize| {
                old.shown(*node).is_none()
                    && old
                        .behind(*node)
                        .is_some_and(|behind| Span::any_contains(&covers, behind.ids[0]))
            };
            let start = node - (siblings.start..node).rev().take_while(is_taken).count();
            for nodes in [
                start..node,
                end..end + (end..siblings.end).take_while(is_taken).count(),
            ] {
                if let Some(first) = old
                    .behind(nodes.start.min(siblings.end - 1))
                    .filter(|_| !nodes.is_empty())
                {
                    self.restore(
                        &first.at,
                        old.side.mode(nodes.start),
                        &old.file.text[old.side.span(nodes)],
                        arrival.rules,
                    );
                }
            }
        }
    }
}
