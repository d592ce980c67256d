//! What a check of a merge as a whole found, as it is noted on the body and listed.
//!
//! The view checks nothing. It lists each note that nobody has kept, once however many sites made it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::graph::Graph;
use super::map::SourceMap;
use super::{Conflict, ConflictKind, Document, Part, Remedy, Target, Version};
use crate::crdt::{Id, SiteId};
use crate::syntax::hash;

/// What is wrong, which says how to see that it has been mended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fault {
    DoubledId,
    DanglingReference,
    RaggedTable,
    Unbalanced,
    /// Written for something that has changed. Any edit of it mends it.
    Outdated,
    /// Against a schema.
    Invalid,
    /// A text file no longer has the shape that all its versions had.
    LostQuality,
    /// A codec's.
    Doubt,
    /// A number that no longer says how many children there are.
    Miscounted,
    /// A later release's.
    #[serde(other)]
    Unknown,
}

/// Its note is JSON, so that a later release can say more.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub fault: Fault,
    /// What tells it from other findings, in the same way on every site.
    pub subject: String,
    message: String,
    place: Option<(u64, u64)>,
    /// A hash of what stood at the place.
    pub fingerprint: u64,
    /// Who took part, and what of theirs shows: nothing for a removal.
    sides: Vec<(u64, Option<String>)>,
    pub is_kept: bool,
}

impl Finding {
    pub fn new(fault: Fault, subject: String, message: String) -> Finding {
        Finding {
            fault,
            subject,
            message,
            place: None,
            fingerprint: 0,
            sides: Vec::new(),
            is_kept: false,
        }
    }

    pub fn about(self, subject: String) -> Finding {
        Finding { subject, ..self }
    }

    pub fn at(self, place: Option<Id>) -> Finding {
        Finding {
            place: place.map(|id| (id.site.0, id.counter)),
            ..self
        }
    }

    pub fn while_unchanged(self, fingerprint: u64) -> Finding {
        Finding {
            fingerprint,
            ..self
        }
    }

    pub fn between(self, sides: Vec<(SiteId, Option<String>)>) -> Finding {
        Finding {
            sides: sides
                .into_iter()
                .map(|(site, text)| (site.0, text))
                .collect(),
            ..self
        }
    }

    pub fn place(&self) -> Option<Id> {
        let place = self.place.filter(|&(_, counter)| counter < Id::MAX_COUNTER);
        place.map(|(site, counter)| Id::new(SiteId(site), counter))
    }

    /// Stands for it where a conflict needs an id. No request has it.
    pub fn name(&self) -> Id {
        Id::new(SiteId::NOBODY, hash(self.fault as u64, &self.subject) >> 8)
    }

    pub fn to_layout(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// The notes of twin bodies, the oldest of each body first.
    pub fn noted(doc: &Document, bodies: &[Id]) -> Vec<(Target, Finding)> {
        let edges = bodies.iter().filter_map(|&id| Some((id, doc.edge(id)?)));
        let facts = edges.flat_map(|(id, edge)| edge.layouts.iter().map(move |fact| (id, fact)));
        let notes = facts.filter(|(_, fact)| fact.value.part == Part::Finding as u8);
        notes
            .filter_map(|(id, fact)| {
                Some((
                    Target::Fact(id, fact.id),
                    serde_json::from_str(&fact.value.text).ok()?,
                ))
            })
            .filter(|(_, finding): &(_, Finding)| finding.is_kept || finding.sides.len() > 1)
            .collect()
    }
}

impl Graph<'_> {
    pub fn list_findings(&mut self, bodies: &[Id], text: &str, map: &SourceMap) {
        let mut alike: BTreeMap<Id, Vec<(Target, Finding)>> = BTreeMap::new();
        for (note, finding) in Finding::noted(self.doc, bodies) {
            // Names are hashes of what may be in several files.
            let name = Id::new(SiteId::NOBODY, finding.name().counter ^ bodies[0].counter);
            alike.entry(name).or_default().push((note, finding));
        }
        let offsets = std::cell::LazyCell::new(|| map.offsets());
        for (name, mut notes) in alike {
            let open = notes.iter().filter(|(_, finding)| !finding.is_kept);
            let open: Vec<Target> = open.map(|(note, _)| *note).collect();
            if open.len() < notes.len() {
                self.junk.extend(open);
                continue;
            }
            let (_, finding) = notes.swap_remove(0);
            let kept = Finding {
                is_kept: true,
                ..Finding::new(finding.fault, finding.subject.clone(), String::new())
            };
            let note = Remedy::Note(bodies[0], Part::Finding, kept.to_layout());
            let start = finding.place().and_then(|id| offsets.of(id));
            let version = |(site, text): (u64, Option<String>)| Version {
                text,
                take: vec![Remedy::Refuse(Remedy::BOTH_SHOW)],
                ..Version::shown(Some(SiteId(site)))
            };
            let versions = finding.sides.into_iter().map(version).collect();
            self.list(Conflict {
                at: start.map(|start| start..text.ceil_char_boundary(start + 1)),
                message: Some(finding.message),
                keep: open.into_iter().map(Remedy::Remove).chain([note]).collect(),
                ..Conflict::new(
                    ConflictKind::Check,
                    Id::new(bodies[0].site, name.counter),
                    versions,
                )
            });
        }
    }
}
