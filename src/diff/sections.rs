//! Sections that no element encloses: a heading and the paragraphs after it, or a term and its definitions.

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

    /// If these siblings add more of the same to the end of one of several sections, its heading.
    pub(super) fn heading_of(&self, fresh: &Range<usize>) -> Option<usize> {
        let siblings = self.children(self.parent(fresh.start));
        let own = self.sort_before(fresh.start)?;
        if fresh.clone().any(|node| self.sort(node) != Some(own)) {
            return None;
        }
        let earlier = (siblings.start..fresh.start).rev().take(REACH);
        let mut others = earlier.filter(|&node| self.sort(node) != Some(own));
        let heading = others.next()?;
        let another = Some(fresh.end).filter(|next| siblings.contains(next));
        let is_one_of_several =
            self.sort(another.or_else(|| others.next())?)? == self.sort(heading)?;
        is_one_of_several.then_some(heading)
    }
}
