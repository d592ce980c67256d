//! Between a file's text and a window's: finding pages in it, and swapping them with their stand-ins.

use std::borrow::Cow;
use std::ops::Range;

use memchr::memmem;
use xxhash_rust::xxh3::xxh3_64;

use super::Page;
use super::page::{STAND_IN, hash_of, opening_of};

/// How many times over a text may be searched and hashed for pages that have been shifted.
const MOST_PASSES: usize = 6;

/// Each change in place moves the rest of a text, so more than a few cost more than a copy.
const MOST_IN_PLACE: usize = 6;

/// Where each page's text is, if it is there unchanged.
pub type Found = Vec<Option<Range<usize>>>;

fn is_at(page: &Page, text: &[u8], at: usize) -> Option<Range<usize>> {
    let range = at..at.checked_add(page.size())?;
    let found = text.get(range.clone())?;
    (found.starts_with(&page.head) && hash_of(found) == page.hash).then_some(range)
}

/// The stand-ins of a window's text: where each is, and its page.
pub(super) fn stand_ins<'a>(
    text: &'a str,
    pages: &'a [Page],
) -> impl Iterator<Item = (Range<usize>, usize)> + 'a {
    memmem::find_iter(text.as_bytes(), STAND_IN).filter_map(|at| {
        let index: usize = text[at + STAND_IN.len()..]
            .split('-')
            .next()?
            .parse()
            .ok()?;
        let tag = pages.get(index)?.tag(index);
        let start = at.checked_sub(1)?;
        text.as_bytes()[start..]
            .starts_with(tag.as_bytes())
            .then(|| (start..start + tag.len(), index))
    })
}

/// How much of the spine's text stands before each page, and after the last.
fn gaps(pages: &[Page], spine: &str) -> Option<Vec<usize>> {
    let (mut gaps, mut done) = (Vec::new(), 0);
    for (range, _) in stand_ins(spine, pages) {
        gaps.push(range.start - std::mem::replace(&mut done, range.end));
    }
    gaps.push(spine.len() - done);
    (gaps.len() == pages.len() + 1).then_some(gaps)
}

/// Finds the pages in a text, in order. `spine` is the text of the window that has none loaded.
///
/// A page is first looked for just where the last one that was found leaves off, from the front and
/// from the back. Between two edits it has to be searched for, which is only done if it cannot be
/// mistaken: among equal rows, it would be found a row too early or too late.
pub fn find(pages: &[Page], spine: &str, text: &str) -> Found {
    let (text, mut found) = (text.as_bytes(), vec![None; pages.len()]);
    let Some(gaps) = gaps(pages, spine) else {
        return found;
    };
    let (mut first, mut from) = (0, 0);
    while let Some(range) = pages
        .get(first)
        .and_then(|page| is_at(page, text, from + gaps[first]))
    {
        (from, found[first]) = (range.end, Some(range));
        first += 1;
    }
    let (mut last, mut to) = (pages.len(), text.len());
    while last > first
        && let Some(at) = to
            .checked_sub(gaps[last] + pages[last - 1].size())
            .filter(|&at| at >= from)
        && let Some(range) = is_at(&pages[last - 1], text, at)
    {
        (to, found[last - 1]) = (range.start, Some(range));
        last -= 1;
    }
    let (text, mut budget) = (&text[..to], MOST_PASSES * text.len());
    for index in first..last {
        let follows = index > 0 && found[index - 1].is_some();
        let page = &pages[index];
        let next = follows
            .then(|| is_at(page, text, from + gaps[index]))
            .flatten();
        found[index] = next.or_else(|| {
            page.opening
                .and_then(|_| search(page, text, from, &mut budget))
        });
        from = found[index].as_ref().map_or(from, |range| range.end);
    }
    found
}

/// The pages that recording a text takes: those that were not `found` in it. The diff and new order
/// keys look at the siblings next to an edit, so an edit in a page's margin takes its neighbour too.
pub fn edited(pages: &[Page], spine: &str, text: &str, found: &Found) -> Vec<usize> {
    let Some(gaps) = gaps(pages, spine) else {
        return (0..pages.len()).collect();
    };
    let has_margin = |index: usize, side: usize, at: usize| {
        let margin = text.as_bytes().get(at..at + pages[index].margin());
        margin.is_some_and(|margin| xxh3_64(margin) == pages[index].margins[side])
    };
    let is_needed = |&index: &usize| {
        let Some(own) = &found[index] else {
            return true;
        };
        let ends_alike = |before: usize| {
            let at = own.start.checked_sub(gaps[index] + pages[before].margin());
            found[before].is_some() || at.is_some_and(|at| has_margin(before, 1, at))
        };
        let starts_alike = |after: usize| {
            found.get(after).is_none_or(Option::is_some)
                || has_margin(after, 0, own.end + gaps[after])
        };
        !(index.checked_sub(1).is_none_or(ends_alike) && starts_alike(index + 1))
    };
    (0..pages.len()).filter(is_needed).collect()
}

/// A part of a text that holds what has become of a `page` of another state: from the last of the
/// pages `found` in it that begins no later, to the first that ends no earlier.
pub fn around(page: &Page, pages: &[Page], found: &Found) -> Option<Range<usize>> {
    let siblings = pages
        .iter()
        .zip(found)
        .filter(|(other, _)| other.parent == page.parent);
    let mut siblings = siblings.filter_map(|(other, range)| Some((&other.keys, range.as_ref()?)));
    let (_, first) = siblings
        .clone()
        .rfind(|(keys, _)| keys[0] <= page.keys[0])?;
    let (_, last) = siblings.find(|(keys, _)| page.keys[1] <= keys[1])?;
    (first.start <= last.start).then_some(first.start..last.end)
}

/// Finds the pages of a window that are not loaded, where only their text is wanted and any copy will do.
pub fn find_anywhere(pages: &[Page], is_wanted: impl Fn(usize) -> bool, text: &str) -> Found {
    let (text, mut from) = (text.as_bytes(), 0);
    let mut budget = MOST_PASSES * text.len();
    let locate = |(index, page): (usize, &Page)| {
        if !is_wanted(index) {
            return None;
        }
        let next = is_at(page, text, from + page.lead.len());
        let found = next.or_else(|| search(page, text, from, &mut budget))?;
        from = found.end;
        Some(found)
    };
    pages.iter().enumerate().map(locate).collect()
}

fn search(page: &Page, text: &[u8], from: usize, budget: &mut usize) -> Option<Range<usize>> {
    let rest = text.get(from..).filter(|_| *budget > 0)?;
    for at in memmem::find_iter(rest, &page.head).map(|at| from + at) {
        let opening = opening_of(&text[at..text.len().min(at + page.size())]);
        if page.opening.is_some_and(|own| own != opening) {
            continue;
        }
        let found = is_at(page, text, at);
        if found.is_none() {
            *budget = budget.saturating_sub(page.size());
        }
        // A page that opens as no other does and goes on differently has been edited.
        if found.is_some() || page.opening.is_some() || *budget == 0 {
            *budget = budget.saturating_sub(at - from);
            return found;
        }
    }
    *budget = budget.saturating_sub(rest.len());
    None
}

/// The text with a stand-in for each page that was found in it.
pub(super) fn reduce(text: &str, pages: &[Page], found: &Found) -> String {
    replace(text, found, |index| Some(pages[index].tag(index).into()))
}

/// The text with something else, if `other` gives anything, for each page that was found in it.
pub fn replace<'o>(
    text: &str,
    found: &Found,
    other: impl Fn(usize) -> Option<Cow<'o, str>>,
) -> String {
    let (mut replaced, mut done) = (String::new(), 0);
    for (index, range) in found.iter().enumerate() {
        if let Some(range) = range
            && let Some(other) = other(index)
        {
            replaced.extend([&text[done..range.start], &other]);
            done = range.end;
        }
    }
    replaced + &text[done..]
}

/// A window's text with each stand-in replaced by the text of its page.
pub fn expand<'t>(text: &str, pages: &[Page], text_of: impl Fn(usize) -> &'t str) -> String {
    let size: usize = stand_ins(text, pages)
        .map(|(_, index)| pages[index].size())
        .sum();
    let (mut whole, mut done) = (String::with_capacity(text.len() + size), 0);
    for (range, index) in stand_ins(text, pages) {
        whole.extend([&text[done..range.start], text_of(index)]);
        done = range.end;
    }
    whole + &text[done..]
}

/// The same from a text `within` which the pages were `found`. Where it differs in few places it
/// becomes the result, since touching fresh memory takes several times as long as moving text.
pub fn expand_within(text: &str, pages: &[Page], mut within: String, found: &Found) -> String {
    let changes = || {
        let (mut changes, mut old, mut new) = (Vec::new(), 0, 0);
        for (stand_in, index) in stand_ins(text, pages) {
            let page = found.get(index)?.as_ref()?;
            changes.push((old..page.start, &text[new..stand_in.start]));
            (old, new) = ((old <= page.start).then_some(page.end)?, stand_in.end);
        }
        changes.push((old..within.len(), &text[new..]));
        changes.retain(|(old, new)| within[old.clone()] != **new);
        (changes.len() <= MOST_IN_PLACE).then_some(changes)
    };
    let Some(changes) = changes() else {
        let text_of = |index: usize| within.get(found.get(index)?.clone()?);
        return expand(text, pages, |index| text_of(index).unwrap_or_default());
    };
    for (old, new) in changes.into_iter().rev() {
        within.replace_range(old, new);
    }
    within
}

/// Turns an offset in a window's text into one in the expanded text.
pub fn expanded_offsets(text: &str, pages: &[Page]) -> impl Fn(usize) -> usize + use<> {
    // Where each stand-in ends, and where its page does.
    let (mut ends, mut last) = (Vec::new(), (0, 0));
    for (range, index) in stand_ins(text, pages) {
        last = (
            range.end,
            last.1 + range.start - last.0 + pages[index].size(),
        );
        ends.push(last);
    }
    move |at| {
        let before = &ends[..ends.partition_point(|&(end, _)| end <= at)];
        before.last().map_or(at, |(own, whole)| whole + (at - own))
    }
}
