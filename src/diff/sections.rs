//! Sections that no element encloses: a heading and the paragraphs after it, a term and its definitions,
//! or the words after a verse's milestone.

use std::ops::Range;

use super::side::Side;
use crate::syntax::{Kind, hash, name_parts};

/// How far back a heading is looked for.
const REACH: usize = 256;

impl Side<'_> {
    /// A hash of an element's name and style, which tell a heading from a paragraph.
    fn sort(&self, node: usize) -> Option<u64> {
        if !self.is_element(node) {
            return None;
        }
        let outline = self.outline();
        let is_style = |name: &str| matches!(name_parts(name)[..], ["class"] | [.., "Style"]);
        let attributes = outline.attributes(&self.shape(node));
        let styles = attributes.filter(|&attribute| is_style(outline.name(attribute)));
        let values = styles.map(|attribute| outline.slice(outline.shape(attribute).content));
        Some(values.fold(hash(0, self.name(node)), hash))
    }

    pub(super) fn is_empty_element(&self, node: usize) -> bool {
        self.is_element(node) && self.shape(node).content.is_empty()
    }

    /// The sort of the sibling before `node`.
    fn sort_before(&self, node: usize) -> Option<u64> {
        let siblings = self.children(self.parent(node));
        self.sort(Some(node - 1).filter(|left| siblings.contains(left))?)
    }

    /// Whether these siblings are a heading, and then more of what stands before them.
    pub(super) fn opens_section(&self, fresh: &Range<usize>) -> bool {
        let [first, last] = [fresh.start, fresh.end - 1].map(|node| self.sort(node));
        first.is_some() && last.is_some() && first != last && last == self.sort_before(fresh.start)
    }

    /// Whether these siblings are comments on lines of their own, above an element.
    pub(super) fn is_caption(&self, fresh: &Range<usize>) -> bool {
        let is_remark = |node| self.kind(node) == Kind::Comment && self.lead(node).contains('\n');
        fresh.clone().all(is_remark)
            && self.children(self.parent(fresh.start)).contains(&fresh.end)
            && self.is_element(fresh.end)
    }

    /// Whether these siblings are words at the end of what follows a milestone. They belong before
    /// a milestone that someone else puts there.
    pub(super) fn ends_verse(&self, fresh: &Range<usize>) -> bool {
        let siblings = self.children(self.parent(fresh.start));
        let is_milestone = |node: usize| self.is_empty_element(node) && !self.is_mark(node);
        let mut earlier = (siblings.start..fresh.start).rev().take(REACH);
        self.is_word(fresh.start)
            && (fresh.end == siblings.end || is_milestone(fresh.end))
            && earlier.any(is_milestone)
    }

    /// If these siblings add more of the same to one of several sections, its heading, and whether
    /// they are at its end. Records with keys stand for themselves.
    pub(super) fn heading_of(&self, fresh: &Range<usize>) -> Option<(usize, bool)> {
        let siblings = self.children(self.parent(fresh.start));
        let own = self.sort(fresh.start)?;
        let is_other = |node: &usize| self.sort(*node) != Some(own);
        if fresh
            .clone()
            .any(|it| is_other(&it) || self.key(it).is_some())
        {
            return None;
        }
        let earlier = (siblings.start..fresh.start).rev().take(REACH);
        let mut earlier = earlier.filter(is_other);
        let heading = earlier.next()?;
        let next = (fresh.end..siblings.end).take(REACH).find(is_other);
        let is_at_end = next.unwrap_or(siblings.end) == fresh.end;
        let is_like_heading = |node: usize| self.sort(node) == self.sort(heading);
        let is_section = self.is_element(heading)
            && self.tokens(heading).any(|token| token.kind == Kind::Word)
            && (heading + 1 < fresh.start || !is_at_end)
            && next.or_else(|| earlier.next()).is_some_and(is_like_heading);
        is_section.then_some((heading, is_at_end))
    }
}
