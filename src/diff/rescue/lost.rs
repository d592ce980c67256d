//! Which edits of this site an arrival has hidden, and what hid each.

use super::indents::lost_indents;
use crate::crdt::{Edge, Fact, Id, SiteId, Span};
use crate::syntax::{Kind, Rules};
use crate::view::{ConflictKind, Document, Node, Target, View};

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
pub(super) struct LostEdit {
    pub target: Target,
    pub cause: Cause,
}

#[derive(Clone, PartialEq)]
pub(super) enum Cause {
    Deleted,
    /// A rewrite won against it. It had replaced these ids.
    Rewritten(Vec<Span>),
    /// It was moved out of something that was then deleted with it.
    MovedOut,
    /// Only its place was this site's, so nothing is lost.
    Reordered,
}

impl LostEdit {
    /// The edge that this site moved, if the edit is a move of something that was then deleted.
    pub fn moved_edge(&self, doc: &Document) -> Option<Id> {
        match self.target {
            Target::Fact(id, fact) => {
                let edge = doc.edge(id).filter(|edge| is_deleted(edge))?;
                edge.places
                    .iter()
                    .any(|place| place.id == fact)
                    .then_some(id)
            }
            _ => None,
        }
    }
}

/// Whether an arrival has left anything that a rescue would look at. It is quick to ask.
pub fn may_need_rescue(doc: &Document, view: &View, own: &[SiteId]) -> bool {
    let mut losers = view
        .conflicts
        .iter()
        .flat_map(|conflict| conflict.versions.iter().skip(1));
    !lost_edits(doc, view, own).is_empty()
        || !lost_indents(doc, own).is_empty()
        || losers.any(|version| !version.covers.is_empty())
}

/// Whether a deletion has taken an edge. A word that one site moved and a third one changed has a place
/// and a label left, and would show alone. Without the place, the change is listed.
fn is_deleted(edge: &Edge<Node>) -> bool {
    let is_word = |fact: &Fact<Node>| fact.value.kind() == Some(Kind::Word);
    edge.birth.is_none() && edge.labels.iter().all(is_word)
}

/// Whether an edge still stands in the tree, packed or open.
pub(super) fn exists(doc: &Document, id: Id) -> bool {
    doc.run_at(id).is_some()
        || doc
            .edge(id)
            .is_some_and(|edge| !edge.labels.is_empty() && !edge.places.is_empty())
}

/// The edits that the sites `own` made and `view` does not show.
pub(super) fn lost_edits(doc: &Document, view: &View, own: &[SiteId]) -> Vec<LostEdit> {
    let mut found = lost_versions(view, own);
    found.extend(lost_moves(doc, own));
    found
}

/// What this site typed is a hidden version of a conflict: we changed `Mill` to `Hill`, and they
/// deleted the address or rewrote all of it.
fn lost_versions(view: &View, own: &[SiteId]) -> Vec<LostEdit> {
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
            found.extend(version.hidden.iter().map(|&target| LostEdit {
                target,
                cause: cause.clone(),
            }));
        }
    }
    found
}

/// A move holds no text, so no conflict lists it. All that a deletion leaves of the moved edge is
/// the place that this site gave it, and the place that it left says what the deleter meant:
///
/// - Its old parent is gone too. We moved a person out of `<archive>`, and they deleted the
///   archive, not the person.
/// - Its old parent lives. They deleted the very thing that we had filed elsewhere.
/// - It kept its parent. We only sorted the list, which is no reason to keep a deleted member.
fn lost_moves(doc: &Document, own: &[SiteId]) -> Vec<LostEdit> {
    let mut found = Vec::new();
    let deleted = doc.edges().filter(|(_, edge)| is_deleted(edge));
    for (id, edge) in deleted {
        for place in edge
            .places
            .iter()
            .filter(|place| own.contains(&place.id.site))
        {
            let cause = match place.value.left.as_deref().map(|left| left.parent) {
                Some(left) if !exists(doc, left) && left != place.value.at.parent => {
                    Cause::MovedOut
                }
                Some(left) if left != place.value.at.parent => Cause::Deleted,
                _ => Cause::Reordered,
            };
            found.push(LostEdit {
                target: Target::Fact(id, place.id),
                cause,
            });
        }
    }
    found
}
