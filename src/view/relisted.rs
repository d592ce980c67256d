//! Conflicts that are listed again after their rival facts are gone, as when a `resolve` is undone.
//!
//! The facts cannot come back under their authors' ids. So one label, beside the file's body, says
//! what the conflict was: each version with its author, and what taking it does.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::graph::Graph;
use super::item::Item;
use super::map::{Offsets, SourceMap};
use super::places::is_alive;
use super::{Body, Conflict, ConflictKind, Node, Remedy, Target, Version};
use crate::crdt::{Id, Impossible, Label, Position, SiteId};
use crate::disk::ProjectPath;
use crate::syntax::{Kind, Mode, hash};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Relisted {
    /// With its kind, this gives the conflict the id that it had.
    pub about: Id,
    pub kind: ConflictKind,
    pub shown: Option<ShownText>,
    pub versions: Vec<RelistedVersion>,
}

/// What shows of a conflict: the edge that it starts with, and its text apart from white space.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ShownText {
    pub first: Id,
    pub chars: u32,
    pub hash: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RelistedVersion {
    pub site: Option<SiteId>,
    pub text: Option<String>,
    pub blob: Option<Body>,
    pub shown: bool,
    pub parent: Option<Id>,
    pub take: Vec<Take>,
}

/// The [`Remedy`]s that can be stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Take {
    Token(Vec<Id>, Kind, String),
    Path(Vec<Id>, ProjectPath),
    Body(Vec<Id>, Body),
    Move(Vec<Id>, Position),
    Remove(Id),
    Splice(String),
    Restore(Position, Mode, String),
    Patch(Vec<(String, String)>),
    /// The version can only be copied by hand.
    Nothing,
}

const GONE: &str = "the text around it has changed since; copy what you need by hand";
const BY_HAND: &str = "it has no place in the file as it is now; make the change by hand";

impl ShownText {
    pub fn of(first: Id, text: &str) -> ShownText {
        let solid: String = text.split_ascii_whitespace().collect();
        ShownText {
            first,
            chars: solid.chars().count() as u32,
            hash: hash(0, &solid),
        }
    }

    /// The stretch of `text` that it is, unless it has changed.
    fn reach(&self, text: &str, offsets: &Offsets) -> Option<Range<usize>> {
        let start = offsets.of(self.first)?;
        let rest = text.get(start..)?;
        let solid = rest
            .char_indices()
            .filter(|(_, c)| !c.is_ascii_whitespace());
        let len = solid
            .take(self.chars as usize)
            .last()
            .map_or(0, |(at, c)| at + c.len_utf8());
        Some(start..start + len)
    }

    /// Where it is in `text`. If it has changed, only where it starts.
    fn find(&self, text: &str, offsets: &Offsets) -> Option<Range<usize>> {
        let Range { start, end } = self.reach(text, offsets)?;
        let is_same = ShownText::of(self.first, &text[start..end]) == *self;
        Some(start..if is_same { end } else { start })
    }
}

impl Take {
    pub fn of(remedy: &Remedy) -> Take {
        match remedy.clone() {
            Remedy::Relabel(ids, Node::Token { kind, text, .. }) => {
                Take::Token(ids, kind, text.into())
            }
            Remedy::Relabel(ids, Node::File(path)) => Take::Path(ids, *path),
            Remedy::Relabel(ids, Node::Body(body)) => Take::Body(ids, *body),
            Remedy::Move(ids, at) => Take::Move(ids, at),
            Remedy::Remove(Target::Subtree(id)) => Take::Remove(id),
            Remedy::Splice(text) => Take::Splice(text),
            Remedy::Restore(at, mode, source) => Take::Restore(at, mode, source),
            Remedy::Patch(patches) => Take::Patch(patches),
            _ => Take::Nothing,
        }
    }

    fn remedy(&self) -> Remedy {
        match self.clone() {
            Take::Token(ids, kind, text) => {
                let (text, volatile) = (text.into(), false);
                Remedy::Relabel(
                    ids,
                    Node::Token {
                        kind,
                        text,
                        volatile,
                    },
                )
            }
            Take::Path(ids, path) => Remedy::Relabel(ids, Node::File(Box::new(path))),
            Take::Body(ids, body) => Remedy::Relabel(ids, Node::Body(Box::new(body))),
            Take::Move(ids, at) => Remedy::Move(ids, at),
            Take::Remove(id) => Remedy::Remove(Target::Subtree(id)),
            Take::Splice(text) => Remedy::Splice(text),
            Take::Restore(at, mode, source) => Remedy::Restore(at, mode, source),
            Take::Patch(patches) => Remedy::Patch(patches),
            Take::Nothing => Remedy::Refuse(BY_HAND),
        }
    }

    /// The edges that have to be there for it.
    fn needs(&self) -> impl Iterator<Item = Id> {
        let (ids, other) = match self {
            Take::Token(ids, ..) | Take::Path(ids, _) | Take::Body(ids, _) => (&ids[..], None),
            Take::Move(ids, at) => (&ids[..], Some(at.parent)),
            Take::Remove(id) => (&[][..], Some(*id)),
            Take::Restore(at, ..) => (&[][..], Some(at.parent)),
            Take::Splice(_) | Take::Patch(_) | Take::Nothing => (&[][..], None),
        };
        ids.iter().copied().chain(other)
    }
}

impl Relisted {
    /// The edges that it is placed by, or that taking a version needs.
    pub fn mentions(&self) -> impl Iterator<Item = Id> {
        let takes = self.versions.iter().flat_map(|version| &version.take);
        let first = self.shown.iter().map(|shown| shown.first);
        first.chain(takes.flat_map(Take::needs))
    }

    pub(super) fn check(&self) -> Result<(), Impossible> {
        let malformed = "a conflict that is listed again is malformed";
        Impossible::unless(self.versions.len() > 1, malformed)?;
        let takes = self.versions.iter().flat_map(|version| &version.take);
        takes.map(Take::remedy).try_for_each(|remedy| match remedy {
            Remedy::Relabel(ids, _) | Remedy::Move(ids, _) if ids.is_empty() => {
                Err(Impossible(malformed))
            }
            Remedy::Relabel(_, label) => label.check(),
            Remedy::Move(_, at) | Remedy::Restore(at, ..) => at.check(),
            _ => Ok(()),
        })
    }
}

impl Graph<'_> {
    /// Lists the conflicts that are among the children of a file, which shows as `text`. Returns the
    /// stretches of it that they were looked for in.
    pub fn list_again(
        &mut self,
        children: &[Item],
        text: &str,
        map: &SourceMap,
    ) -> Vec<Range<usize>> {
        // Two people may have undone one `resolve`.
        let mut labels: BTreeMap<(u8, Id), (&Relisted, Vec<Target>)> = BTreeMap::new();
        for item in children {
            if let Some(Node::Relisted(it)) = item.label() {
                let same = labels.entry((it.kind as u8, it.about));
                same.or_insert((it, Vec::new()))
                    .1
                    .push(Target::Subtree(item.id()));
            }
        }
        if labels.is_empty() {
            return Vec::new();
        }
        let (doc, offsets) = (self.doc, map.offsets());
        let shown = labels.values().filter_map(|it| it.0.shown.as_ref());
        let compared = shown.filter_map(|it| it.reach(text, &offsets)).collect();
        // Whether an edge is open or packed must make no difference.
        let is_there = |id: Id| {
            let is_top = |edge: &crate::crdt::Edge<Node>| {
                is_alive(edge) && edge.label().is_some_and(|fact| fact.value.kind().is_none())
            };
            offsets.of(id).is_some() || doc.edge(id).is_some_and(is_top)
        };
        for (relisted, hidden) in labels.into_values() {
            let at = (relisted.shown.as_ref()).and_then(|shown| shown.find(text, &offsets));
            let version = |version: &RelistedVersion| {
                let mut take: Vec<Remedy> = version.take.iter().map(Take::remedy).collect();
                if !version.take.iter().flat_map(Take::needs).all(is_there) {
                    // An undo types the words anew, so they are known only by their text.
                    let is_intact = at.as_ref().is_some_and(|at| !at.is_empty());
                    let is_text = |take: &Take| matches!(take, Take::Token(_, kind, _) if *kind != Kind::Element);
                    take = match version.text.clone() {
                        Some(text) if is_intact && version.take.iter().all(is_text) => {
                            vec![Remedy::Splice(text)]
                        }
                        _ => vec![Remedy::Refuse(GONE)],
                    };
                }
                if !matches!(take[..], [] | [Remedy::Refuse(GONE)]) {
                    take.extend(hidden.iter().copied().map(Remedy::Remove));
                }
                Version {
                    site: version.site,
                    text: version.text.clone(),
                    blob: version.blob,
                    shown: version.shown,
                    parent: version.parent,
                    hidden: hidden.clone(),
                    take,
                    ..Version::default()
                }
            };
            let versions = relisted.versions.iter().map(version).collect();
            self.list(Conflict {
                at,
                ..Conflict::new(relisted.kind, relisted.about, versions)
            });
        }
        compared
    }
}
