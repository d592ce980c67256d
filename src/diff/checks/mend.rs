//! What a merge got wrong that is nobody's typing, and so is put right and not listed.

use std::ops::Range;

use super::heads::Heads;
use super::subject::Subject;
use super::walk::{Places, Visit, child_elements};
use crate::syntax::{Count, Kind, Outline, Rules, Tag, Token};
use crate::view::{Conflict, ConflictKind};

/// The numbers of a rule that count what is under this element and are wrong, each with the right one.
fn miscounts(visit: Visit, count: &Count) -> Vec<(Range<usize>, usize)> {
    let outline = visit.outline;
    let tag = |token: Token| Tag::of(outline, token);
    let mut holders = vec![(visit.parent_tag(), visit.token)];
    for _ in 0..count.of.up {
        let children =
            |(_, parent)| child_elements(outline, parent).map(move |child| (tag(parent), child));
        holders = holders.into_iter().flat_map(children).collect();
    }
    let value = |(parent, holder): (Tag, Token)| match count.value.ends_in_attribute() {
        true => count.value.within(outline, holder).first().copied(),
        false => count
            .value
            .is_element(parent, tag(holder))
            .then_some(holder),
    };
    let wrong = |field: Token| {
        let content = outline.shape(field).content;
        let said: usize = outline.slice(content.clone()).trim_ascii().parse().ok()?;
        let counted = count.of.below(outline, visit.token).len();
        (said != counted).then_some((content, counted))
    };
    holders
        .into_iter()
        .filter_map(value)
        .filter_map(wrong)
        .collect()
}

/// Whether a file has none of a rule's numbers wrong. If it has, its program counts in another way.
pub(super) fn follows(text: &str, count: &Count) -> bool {
    let mut is_right = true;
    Places::everywhere().walk(&Outline::of(text), |visit| {
        is_right &= miscounts(visit, count).is_empty()
    });
    is_right
}

/// Whether an element has words of its own, or else has children that all do.
fn has_words(outline: &Outline, element: Token) -> bool {
    let is_worded = |element: Token| {
        let mut children = outline.children(element, &outline.shape(element));
        children.any(|child| child.kind == Kind::Word)
    };
    let mut parts = child_elements(outline, element).peekable();
    is_worded(element) || (parts.peek().is_some() && parts.all(is_worded))
}

impl Subject<'_> {
    /// The attributes that call an element unfilled, although somebody else added it filled in.
    fn outdated_marks(&self, visit: Visit, heads: &Heads) -> Vec<Range<usize>> {
        let (outline, shape) = (self.outline, self.outline.shape(visit.token));
        let is_pending = |it: &Token| {
            self.rules
                .pending
                .has_attribute(visit.tag(), outline.name(*it))
        };
        let is_outdated = |mark: &Token| {
            let twins = self.file.map.source_ids(visit.token.body(), None);
            let adders = twins
                .iter()
                .flat_map(|it| &it.ids)
                .map(|&id| heads.having(id));
            let marked = self
                .changes
                .at(mark.start())
                .map_or(heads.all(), |it| it.mask);
            let content = self.changes.within(shape.content.clone());
            let fillers = content.fold(heads.all() & !marked, |mask, it| mask & it.mask);
            adders
                .into_iter()
                .any(|mask| mask & fillers != 0 && mask & marked == 0)
                && has_words(outline, visit.token)
        };
        let marks = outline
            .attributes(&shape)
            .filter(is_pending)
            .filter(is_outdated);
        let with_lead = |it: Token| outline.slice(0..it.start()).trim_ascii_end().len()..it.end();
        marks.map(with_lead).collect()
    }

    /// The text without outdated marks, and with the numbers counted again that two people's changes
    /// bear on, if anything was wrong. Elements that are `contested` keep their marks.
    pub fn mended(
        &self,
        heads: &Heads,
        contested: &Places,
        is_followed: impl Fn(&Count) -> bool,
    ) -> Option<String> {
        let mut patches = Vec::new();
        if !self.rules.pending.is_empty() {
            self.changes.places().walk(self.outline, |visit| {
                if !contested.touch(visit.token.body()) {
                    let marks = self.outdated_marks(visit, heads).into_iter();
                    patches.extend(marks.map(|range| (range, String::new())));
                }
            });
        }
        for count in &self.rules.counted {
            let known = patches.len();
            self.changes.places().walk(self.outline, |visit| {
                if self
                    .changes
                    .rivals(self.changes.within(visit.token.body()))
                    .is_some()
                {
                    let wrong = miscounts(visit, count).into_iter();
                    patches.extend(wrong.map(|(range, number)| (range, number.to_string())));
                }
            });
            if patches.len() > known && !is_followed(count) {
                patches.truncate(known);
            }
        }
        patches.sort_by_key(|(range, _)| range.start);
        patches.dedup_by_key(|(range, _)| range.start);
        patches.first()?;
        let (mut text, mut done) = (String::new(), 0);
        for (range, patch) in patches {
            text.extend([self.outline.text.get(done..range.start)?, &patch]);
            done = range.end;
        }
        Some(text + self.outline.text.get(done..)?)
    }
}

/// The conflicts that are only about something volatile, or about an order that means nothing.
pub(super) fn needless<'c>(
    text: &str,
    conflicts: impl Iterator<Item = &'c Conflict>,
    rules: &Rules,
) -> Vec<&'c Conflict> {
    let has_volatile_elements = rules.volatile.iter().any(|path| !path.ends_in_attribute());
    let is_reordering = |conflict: &Conflict| {
        conflict
            .versions
            .windows(2)
            .all(|pair| pair[0].parent == pair[1].parent)
    };
    let mut conflicts: Vec<(&Conflict, Range<usize>)> = conflicts
        .filter_map(|conflict| Some((conflict, conflict.at.clone()?)))
        .collect();
    conflicts.retain(|(conflict, _)| match conflict.kind {
        ConflictKind::Change | ConflictKind::Delete => has_volatile_elements,
        ConflictKind::Move => !rules.unordered.is_empty() && is_reordering(conflict),
        _ => false,
    });
    if conflicts.is_empty() {
        return Vec::new();
    }
    let (outline, mut volatile, mut unordered) = (Outline::of(text), Vec::new(), Vec::new());
    Places::of(conflicts.iter().map(|(_, at)| at.start..at.start + 1)).walk(&outline, |visit| {
        if rules.volatile.has_element(visit.parent_tag(), visit.tag()) {
            volatile.push(visit.token.start()..visit.token.end());
        }
        let grandparent = visit
            .ancestors
            .iter()
            .rev()
            .nth(1)
            .map(|&token| Tag::of(&outline, token));
        if rules
            .unordered
            .has_element(grandparent.unwrap_or_default(), visit.parent_tag())
        {
            unordered.push(visit.token.start());
        }
    });
    let volatile = Places::of(volatile);
    conflicts.retain(|(conflict, at)| match conflict.kind {
        ConflictKind::Move => unordered.binary_search(&at.start).is_ok(),
        // The empty place of a deletion may be just before a volatile element, and not in it.
        _ => volatile
            .cover(at.start - usize::from(at.is_empty() && at.start > 0)..at.end.max(at.start + 1)),
    });
    conflicts
        .into_iter()
        .map(|(conflict, _)| conflict)
        .collect()
}
