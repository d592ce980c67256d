//! A merged file, as the checks of its markup see it.

use std::cell::Cell;

use super::changes::Changes;
use crate::crdt::{Id, SiteId};
use crate::syntax::{Outline, Rules, Token};
use crate::view::{Fault, FileView, Finding};

/// How much of an element a finding quotes.
const LONGEST_QUOTE: usize = 240;

pub(super) struct Subject<'s> {
    pub file: &'s FileView,
    pub outline: &'s Outline<'s>,
    pub rules: &'s Rules,
    pub changes: &'s Changes,
    /// Set by a check that reads more of the text than the changes and what is around them.
    pub reads_all: Cell<bool>,
}

/// The edge by which a token is known: the least of its twins.
pub(super) fn id_of(file: &FileView, token: Token) -> Option<Id> {
    let edges = file.map.source_ids(token.body(), None)?;
    edges.ids.into_iter().min()
}

/// A finding about one token, which is known by that token's edge.
pub(super) fn finding_about(
    file: &FileView,
    fault: Fault,
    token: Token,
    message: String,
) -> Finding {
    let place = id_of(file, token);
    let subject = place.map(|id| format!("{:x}:{:x}", id.site.0, id.counter));
    Finding::new(fault, subject.unwrap_or_default(), message).at(place)
}

impl Subject<'_> {
    pub fn quote(&self, token: Token) -> Option<String> {
        let text = self.outline.slice(token.body());
        Some(match text.get(..text.floor_char_boundary(LONGEST_QUOTE)) {
            Some(start) if start.len() < text.len() => format!("{start}…"),
            _ => text.to_owned(),
        })
    }

    pub fn finding(
        &self,
        fault: Fault,
        token: Token,
        message: String,
        sides: Vec<(SiteId, Option<String>)>,
    ) -> Finding {
        finding_about(self.file, fault, token, message).between(sides)
    }

    /// The sides of a finding about an element that both changed.
    pub fn both(&self, sites: [SiteId; 2], token: Token) -> Vec<(SiteId, Option<String>)> {
        sites.map(|site| (site, self.quote(token))).into()
    }
}
