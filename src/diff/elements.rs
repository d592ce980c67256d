//! The elements of a file as it shows, found by offset or by the id of their edge.

use std::ops::Range;

use crate::crdt::Id;
use crate::syntax::{Outline, Token};
use crate::view::{FileView, Offsets, SourceIds};

/// Elements are numbered in the order of the text.
pub struct Elements<'f> {
    pub file: &'f FileView,
    pub outline: Outline<'f>,
    tokens: Vec<Token>,
    parents: Vec<Option<usize>>,
    offsets: Offsets,
}

impl<'f> Elements<'f> {
    pub fn of(file: &'f FileView) -> Elements<'f> {
        let outline = Outline::for_mode(&file.text, file.body.kind.mode());
        let tokens: Vec<Token> = outline.all_elements().collect();
        let (mut parents, mut open) = (Vec::with_capacity(tokens.len()), Vec::<usize>::new());
        for (index, token) in tokens.iter().enumerate() {
            while open
                .pop_if(|last| tokens[*last].end() <= token.start())
                .is_some()
            {}
            parents.push(open.last().copied());
            open.push(index);
        }
        Elements {
            file,
            outline,
            tokens,
            parents,
            offsets: file.map.offsets(),
        }
    }

    pub fn all(&self) -> Range<usize> {
        0..self.tokens.len()
    }

    pub fn token(&self, element: usize) -> Token {
        self.tokens[element]
    }

    pub fn range(&self, element: usize) -> Range<usize> {
        self.tokens[element].body()
    }

    pub fn text(&self, element: usize) -> &'f str {
        self.outline.slice(self.range(element))
    }

    /// An element with the white space before it.
    pub fn with_lead(&self, element: usize) -> Range<usize> {
        let range = self.range(element);
        self.outline.slice(0..range.start).trim_ascii_end().len()..range.end
    }

    pub fn parent(&self, element: usize) -> Option<usize> {
        self.parents[element]
    }

    /// The first element that is not inside this one.
    pub fn after(&self, element: usize) -> usize {
        let end = self.tokens[element].end();
        self.tokens.partition_point(|token| token.start() < end)
    }

    pub fn children(&self, element: usize) -> impl Iterator<Item = usize> {
        let end = self.after(element);
        let inside = move |child: usize| (child < end).then_some(child);
        std::iter::successors(inside(element + 1), move |&child| inside(self.after(child)))
    }

    /// The siblings just before and after an element.
    pub fn neighbours(&self, element: usize) -> impl Iterator<Item = usize> {
        let is_sibling = move |it: &usize| self.parents.get(*it) == Some(&self.parent(element));
        let mut before = std::iter::successors(element.checked_sub(1), |&it| self.parent(it));
        let after = Some(self.after(element)).filter(is_sibling);
        before.find(is_sibling).into_iter().chain(after)
    }

    /// The edge that an element is, with its twins and its position.
    pub fn edges(&self, element: usize) -> Option<SourceIds> {
        let parent = self.parent(element).map(|it| self.tokens[it].start());
        self.file.map.source_ids(self.range(element), parent)
    }

    pub fn id(&self, element: usize) -> Option<Id> {
        Some(self.edges(element)?.ids[0])
    }

    /// Where the edge with this id shows.
    pub fn offset(&self, id: Id) -> Option<usize> {
        self.offsets.of(id)
    }

    /// The element that the edge with this id is.
    pub fn find(&self, id: Id) -> Option<usize> {
        let offset = self.offset(id)?;
        self.tokens
            .binary_search_by_key(&offset, |token| token.start())
            .ok()
    }

    /// The innermost element that has `offset` inside it, and does not start there.
    pub fn around(&self, offset: usize) -> Option<usize> {
        let last = self
            .tokens
            .partition_point(|token| token.start() < offset)
            .checked_sub(1);
        std::iter::successors(last, |&element| self.parent(element))
            .find(|&element| offset < self.tokens[element].end())
    }
}
