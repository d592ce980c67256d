//! Faults against a schema, in the elements whose children two people changed.
//!
//! A validator says only on which line it stopped. A fault elsewhere than at such an element or one
//! of its children is taken for somebody's own typing.

use super::subject::Subject;
use super::walk::Visit;
use crate::crdt::SiteId;
use crate::syntax::{Kind, Outline, Token, chain, hash};
use crate::view::{Fault, Finding};

/// What a validator found.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Violation {
    pub line: usize,
    pub message: String,
}

fn parts<'o>(outline: &'o Outline<'o>, element: Token) -> impl Iterator<Item = Token> + 'o {
    let shape = outline.shape(element);
    outline
        .attributes(&shape)
        .chain(outline.children(element, &shape))
}

/// A hash of an element's attributes and of its children's names.
pub(super) fn outer_fingerprint(outline: &Outline, element: Token) -> u64 {
    let text = |part: Token| match part.kind {
        Kind::Element => outline.name(part),
        _ => outline.slice(part.body()),
    };
    parts(outline, element)
        .map(|part| hash(0, text(part)))
        .fold(0, chain)
}

impl Subject<'_> {
    /// Two sites that each changed the element's own attributes or list of children.
    pub fn contest(&self, visit: Visit) -> Option<(Token, [SiteId; 2])> {
        let (changes, element) = (self.changes, visit.token);
        changes.rivals(changes.within(element.body()))?;
        let made = parts(self.outline, element)
            .chain([element])
            .filter_map(|part| changes.at(part.start()));
        Some((
            element,
            changes.rivals(made.chain(changes.removals_from(element.start())))?,
        ))
    }

    /// The findings for the `contested` elements, which are in the order of the text.
    pub fn check_schema(
        &self,
        contested: &[(Token, [SiteId; 2])],
        violations: &[Violation],
    ) -> Vec<Finding> {
        let breaks: Vec<usize> = memchr::memchr_iter(b'\n', self.outline.text.as_bytes()).collect();
        let line = |offset: usize| breaks.partition_point(|&at| at < offset) + 1;
        let is_at = |token: Token, wanted: usize| {
            let start_tag =
                line(token.start())..=line(self.outline.shape(token).gap.end.max(token.start()));
            start_tag.contains(&wanted) || line(token.end() - 1) == wanted
        };
        let finding = |violation: &Violation| {
            let mut around = contested.iter().rev().filter(|(element, _)| {
                (line(element.start())..=line(element.end())).contains(&violation.line)
            });
            let &(element, sites) = around.find(|&&(element, _)| {
                is_at(element, violation.line)
                    || parts(self.outline, element).any(|part| is_at(part, violation.line))
            })?;
            let message = format!(
                "the schema does not allow both changes: {}",
                violation.message
            );
            let finding = self.finding(Fault::Invalid, element, message, self.both(sites, element));
            Some(finding.while_unchanged(outer_fingerprint(self.outline, element)))
        };
        violations.iter().filter_map(finding).collect()
    }
}
