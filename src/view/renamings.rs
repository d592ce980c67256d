//! Names that one person replaced throughout a file while another went on using them.
//!
//! The save that replaces a name leaves a note on the body. Whoever has the note and brings the name
//! back removes it. So a name that shows beside its note was used without knowledge of the change.

use std::collections::BTreeMap;
use std::fmt;

use memchr::memmem;

use super::graph::Graph;
use super::item::Member;
use super::map::SourceMap;
use super::{Conflict, ConflictKind, Node, Part, Remedy, Target, Version};
use crate::crdt::{Edge, Fact, Id, Layout};
use crate::syntax::{Kind, Outline, Token, is_name, is_space};

/// An element's or attribute's name, and the one that took its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Renaming<'n> {
    pub kind: Kind,
    pub old: &'n str,
    pub new: &'n str,
}

/// The text of the note.
impl fmt::Display for Renaming<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.kind == Kind::Element { '<' } else { '@' };
        write!(f, "{mark}{} {}", self.old, self.new)
    }
}

impl<'n> Renaming<'n> {
    /// A body's notes, the oldest first.
    pub fn noted(body: &'n Edge<Node>) -> impl Iterator<Item = (&'n Fact<Layout>, Renaming<'n>)> {
        let notes = body
            .layouts
            .iter()
            .filter(|fact| fact.value.part == Part::Renaming as u8);
        notes.filter_map(|fact| {
            let (mark, names) = fact.value.text.split_at_checked(1)?;
            let (old, new) = names.split_once(' ')?;
            let kind = if mark == "<" {
                Kind::Element
            } else {
                Kind::Attribute
            };
            (is_name(old) && is_name(new)).then_some((fact, Renaming { kind, old, new }))
        })
    }

    /// A quick look, which spares most texts an outline.
    fn may_be_used(&self, text: &str) -> bool {
        let bytes = text.as_bytes();
        memmem::find_iter(bytes, self.old).any(|at| {
            let around = bytes[..at].last().zip(bytes.get(at + self.old.len()));
            around.is_some_and(|(&before, &after)| match self.kind {
                Kind::Element => {
                    before == b'<' && (is_space(after) || matches!(after, b'>' | b'/'))
                }
                _ => is_space(before) && (is_space(after) || after == b'='),
            })
        })
    }

    /// The tokens that have the old name.
    fn uses(&self, outline: &Outline) -> Vec<Token> {
        let is_old = |token: &Token| outline.name(*token) == self.old;
        let elements = outline.all_elements();
        if self.kind == Kind::Element {
            return elements.filter(is_old).collect();
        }
        let attributes = elements.flat_map(|element| outline.attributes(&outline.shape(element)));
        attributes.filter(is_old).collect()
    }

    pub fn is_used_in(&self, text: &str) -> bool {
        self.may_be_used(text) && !self.uses(&Outline::of(text)).is_empty()
    }

    fn quoted(&self, name: &str) -> Option<String> {
        Some(if self.kind == Kind::Element {
            format!("<{name}>")
        } else {
            name.to_owned()
        })
    }

    /// Gives a use the new name.
    fn remedy(&self, outline: &Outline, map: &SourceMap, token: Token) -> Option<Remedy> {
        let mut text = compact_str::CompactString::from(self.new);
        if self.kind == Kind::Attribute {
            text.extend(["=", outline.slice(outline.shape(token).content)]);
        }
        let label = Node::Token {
            kind: self.kind,
            text,
            volatile: false,
        };
        Some(Remedy::Relabel(
            map.source_ids(token.body(), None)?.ids.to_vec(),
            label,
        ))
    }
}

/// A body, the id of one of its notes, and what that says.
type Note<'n> = (Id, Id, Renaming<'n>);

impl<'t> Graph<'t> {
    /// Lists each replaced name that `text` has, once, at its first use.
    pub fn list_old_names(&mut self, bodies: &[Member<'t>], text: &str, map: &SourceMap) {
        let mut notes: BTreeMap<(Kind, &str), Vec<Note>> = BTreeMap::new();
        for body in bodies {
            for (fact, renaming) in Renaming::noted(body.edge) {
                let same = notes.entry((renaming.kind, renaming.old)).or_default();
                same.push((body.id, fact.id, renaming));
            }
        }
        notes.retain(|_, same| same[0].2.may_be_used(text));
        if notes.is_empty() {
            return;
        }
        let outline = Outline::of(text);
        for same in notes.into_values() {
            let (_, note, renaming) = same[same.len() - 1];
            let uses = renaming.uses(&outline);
            let Some(&first) = uses.first() else { continue };
            let user = map
                .source_ids(first.body(), None)
                .map(|edges| edges.ids[0].site);
            let hidden = same.iter().map(|&(body, fact, _)| Target::Fact(body, fact));
            let versions = vec![
                Version {
                    text: renaming.quoted(renaming.old),
                    ..Version::shown(user)
                },
                Version {
                    text: renaming.quoted(renaming.new),
                    take: uses
                        .iter()
                        .filter_map(|&token| renaming.remedy(&outline, map, token))
                        .collect(),
                    ..Version::hidden(note.site, hidden.collect())
                },
            ];
            self.list(Conflict {
                at: Some(first.start()..outline.shape(first).name.end),
                ..Conflict::new(ConflictKind::Rename, note, versions)
            });
        }
    }
}
