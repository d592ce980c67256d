//! What this site showed before an arrival, which is the only whole copy of what the arrival took.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::crdt::{Id, Span};
use crate::diff::draft::ChildIndex;
use crate::diff::side::{Side, TOP};
use crate::syntax::Kind;
use crate::view::{Document, FileView, Offsets, SourceIds, Target, View};

/// What this site had before the arrival, and what of that it could see.
pub(super) struct PreviousView<'a> {
    had: &'a Document,
    shown: Vec<Offsets>,
    /// The versions that had lost already, and their edges.
    lost: BTreeSet<Target>,
    lost_edges: BTreeSet<Id>,
}

impl<'a> PreviousView<'a> {
    /// `view` is that of the state that this site `had`.
    pub fn new(had: &'a Document, view: &View) -> PreviousView<'a> {
        let lost: BTreeSet<Target> = view
            .conflicts
            .iter()
            .flat_map(|conflict| conflict.hidden())
            .collect();
        PreviousView {
            had,
            shown: view.files.iter().map(|file| file.map.offsets()).collect(),
            lost_edges: lost.iter().map(|target| target.edge()).collect(),
            lost,
        }
    }

    /// Whether a version was hidden before the arrival. Then the old text does not have it.
    pub fn had_lost(&self, target: Target) -> bool {
        self.lost.contains(&target)
    }

    fn saw(&self, target: Target) -> bool {
        self.shown.iter().any(|it| it.of_target(target).is_some())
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
    ///
    /// We add `<note>call</note>`, a third site extends it to `call twice`, and that arrives with the
    /// deletion. Our copy says only `call`, so removing the note's facts would lose `twice`.
    pub fn saw_all(&self, target: Target, doc: &Document, child_index: &ChildIndex) -> bool {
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
                        child_index
                            .children(span.first)
                            .iter()
                            .filter(|child| visited.insert(child.first)),
                    );
                    let mut typed = edge
                        .labels
                        .iter()
                        .filter(|fact| fact.value.passage().is_none());
                    typed.all(|fact| {
                        self.saw_fact(span.first, fact.id) && self.saw(Target::Subtree(span.first))
                    })
                }
                None => {
                    self.saw(Target::Run(span))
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
pub(super) struct PreviousFile<'a, 'o> {
    pub file: &'a FileView,
    pub side: Side<'o>,
    /// Where each id showed.
    pub was: Offsets,
    /// Where each id shows.
    pub now: Offsets,
}

impl PreviousFile<'_, '_> {
    pub fn source_ids(&self, node: usize) -> Option<SourceIds> {
        let parent = Some(self.side.parent(node))
            .filter(|&parent| parent != TOP)
            .map(|parent| self.side.token(parent).start());
        self.file
            .map
            .source_ids(self.side.token(node).body(), parent)
    }

    /// The id under which an old node shows now.
    pub fn shown(&self, node: usize) -> Option<Id> {
        self.source_ids(node)?
            .ids
            .into_iter()
            .find(|&id| self.now.of(id).is_some())
    }

    /// The siblings that went along with the node at `offset`: its topmost lost ancestor, or the
    /// whole stretch of lost words around it. For a phone number that is the deleted `<person>`,
    /// and for a word the deleted sentence, since neither means much alone.
    pub fn stretch(&mut self, offset: usize) -> Option<Range<usize>> {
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
