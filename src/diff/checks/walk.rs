//! Visiting the elements around some places of a text, and no others.

use std::ops::Range;

use crate::syntax::{Kind, Mode, Outline, Tag, Token};

/// An element, and those around it from the outermost on.
#[derive(Clone, Copy)]
pub(super) struct Visit<'v, 'o> {
    pub outline: &'o Outline<'o>,
    pub token: Token,
    pub ancestors: &'v [Token],
}

impl<'o> Visit<'_, 'o> {
    pub fn tag(self) -> Tag<'o> {
        Tag::of(self.outline, self.token)
    }

    pub fn parent_tag(self) -> Tag<'o> {
        let parent = self.ancestors.last();
        parent
            .map(|&parent| Tag::of(self.outline, parent))
            .unwrap_or_default()
    }
}

pub(super) fn child_elements<'o>(
    outline: &'o Outline<'o>,
    parent: Token,
) -> impl Iterator<Item = Token> + 'o {
    let children = outline.children(parent, &outline.shape(parent));
    children.filter(|child| child.kind == Kind::Element)
}

/// Ranges of a text, sorted and apart.
pub(super) struct Places(Vec<Range<usize>>);

impl Places {
    pub fn of(ranges: impl IntoIterator<Item = Range<usize>>) -> Places {
        let mut ranges: Vec<Range<usize>> = ranges
            .into_iter()
            .filter(|range| !range.is_empty())
            .collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup_by(|later, earlier| {
            let overlaps = later.start < earlier.end;
            if overlaps {
                earlier.end = earlier.end.max(later.end);
            }
            overlaps
        });
        Places(ranges)
    }

    pub fn everywhere() -> Places {
        Places::of(std::iter::once(0..usize::MAX))
    }

    fn first_from(&self, offset: usize) -> Option<&Range<usize>> {
        self.0
            .get(self.0.partition_point(|range| range.end <= offset))
    }

    pub fn touch(&self, range: Range<usize>) -> bool {
        self.first_from(range.start)
            .is_some_and(|own| own.start < range.end)
    }

    pub fn cover(&self, range: Range<usize>) -> bool {
        self.first_from(range.start)
            .is_some_and(|own| own.start <= range.start && range.end <= own.end)
    }

    /// Visits each element that a place touches, in the order of the text.
    pub fn walk<'o>(&self, outline: &'o Outline<'o>, mut visit: impl FnMut(Visit<'_, 'o>)) {
        let (mut lists, mut ancestors) = (vec![outline.top(Mode::Content)], Vec::new());
        while let Some(list) = lists.last_mut() {
            let next = list
                .next()
                .filter(|token| self.first_from(token.start()).is_some());
            match next {
                Some(token) if token.kind == Kind::Element && self.touch(token.body()) => {
                    visit(Visit {
                        outline,
                        token,
                        ancestors: &ancestors,
                    });
                    lists.push(outline.children(token, &outline.shape(token)));
                    ancestors.push(token);
                }
                Some(_) => {}
                None => {
                    lists.pop();
                    ancestors.pop();
                }
            }
        }
    }
}

/// The element that starts at `offset`, given to `read`.
pub(super) fn element_at<'o, T>(
    outline: &'o Outline<'o>,
    offset: usize,
    read: impl Fn(Visit<'_, 'o>) -> T,
) -> Option<T> {
    let mut found = None;
    Places::of(std::iter::once(offset..offset + 1)).walk(outline, |visit| {
        if visit.token.start() == offset {
            found = Some(read(visit));
        }
    });
    found
}
