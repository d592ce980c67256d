//! A file's text as the children of its large elements, which are what pages are made of.

use std::ops::Range;

use super::Page;
use crate::crdt::Id;
use crate::syntax::{chain, hash, is_space};
use crate::view::{Entry, FileView};

/// One child of a large element with its subtree, or a run of such children.
pub(super) struct Unit {
    /// Its entries in the file's map. The first is its own.
    pub entries: Range<usize>,
    /// Without the white space around it.
    pub text: Range<usize>,
    pub parent: Id,
    /// See [`Page::context`].
    pub context: u64,
    /// Whether it is markup that shows where its facts say, under elements that have no twins.
    pub is_plain: bool,
}

impl Unit {
    pub fn stands_in_for(&self, entries: &[Entry]) -> Option<usize> {
        entries[self.entries.start].ids[0].stands_in_for()
    }
}

/// For each entry, the index of the first later one that is not inside it.
fn subtree_ends(entries: &[Entry]) -> Vec<usize> {
    let (mut ends, mut open) = (vec![entries.len(); entries.len()], Vec::<usize>::new());
    for (index, entry) in entries.iter().enumerate() {
        while let Some(closed) = open.pop_if(|&mut outer| {
            entries[outer].len > 0 || !entries[outer].ids.contains(&entry.at.parent)
        }) {
            ends[closed] = index;
        }
        open.push(index);
    }
    ends
}

/// A large element whose children are being gone through.
struct List {
    end: usize,
    context: u64,
    is_single: bool,
}

/// The units of a file, in order. An element is large if it has more than `page_bytes` of text, or
/// holds a stand-in for one of `pages`.
pub(super) fn units(file: &FileView, pages: &[Page], page_bytes: usize) -> Vec<Unit> {
    let (entries, text) = (file.map.entries(), file.text.as_str());
    let ends = subtree_ends(entries);
    let start = |index: usize| {
        entries
            .get(index)
            .map_or(text.len(), |entry| entry.start as usize)
    };
    let stand_ins: Vec<usize> = (0..entries.len())
        .filter(|&index| !pages.is_empty() && entries[index].ids[0].stands_in_for().is_some())
        .collect();
    let is_large = |index: usize| {
        let next = stand_ins.get(stand_ins.partition_point(|&other| other <= index));
        let is_element = !matches!(text.as_bytes().get(start(index) + 1), Some(b'!' | b'?'));
        let is_long = start(ends[index]) - start(index) > page_bytes;
        is_element
            && ends[index] > index + 1
            && (is_long || next.is_some_and(|&next| next < ends[index]))
    };
    let (mut units, mut lists, mut index) = (Vec::new(), Vec::<List>::new(), 0);
    while let Some(entry) = entries.get(index) {
        while lists.pop_if(|list| list.end <= index).is_some() {}
        if is_large(index) {
            let content =
                (index + 1..ends[index]).find(|&inner| !is_attribute(text, &entries[inner]));
            let tag = &text[start(index)..start(content.unwrap_or(ends[index]))];
            let outer = lists
                .last()
                .map_or_else(|| prolog(&text[..start(index)]), |list| list.context);
            lists.push(List {
                end: ends[index],
                context: tag_context(outer, tag),
                is_single: entry.ids.len() == 1
                    && lists
                        .last()
                        .map_or(file.body_ids.len() == 1, |list| list.is_single),
            });
            index += 1;
            continue;
        }
        if let Some(list) = lists.last() {
            // Up to the next entry come the end tags of the large elements that end with it.
            let ended = lists
                .iter()
                .rev()
                .take_while(|list| list.end == ends[index]);
            let body = ended.fold(&text[start(index)..start(ends[index])], |body, _| {
                body.rfind("</").map_or("", |tag| &body[..tag])
            });
            let body = body.trim_end_matches([' ', '\t', '\r', '\n']);
            let is_markup = body.starts_with('<') && body.ends_with('>');
            units.push(Unit {
                entries: index..ends[index],
                text: start(index)..start(index) + body.len(),
                parent: entry.at.parent,
                context: list.context,
                is_plain: list.is_single
                    && entry.ids.len() == 1
                    && !entry.loose
                    && (is_markup || entry.ids[0].stands_in_for().is_some()),
            });
        }
        index = ends[index];
    }
    units
}

/// Whether an entry that follows a start tag's name is still inside that tag.
fn is_attribute(text: &str, entry: &Entry) -> bool {
    let before = text.as_bytes()[..entry.start as usize]
        .iter()
        .rfind(|&&byte| !is_space(byte));
    before != Some(&b'>')
}

fn prolog(text: &str) -> u64 {
    hash(0, if text.contains("<!DOCTYPE") { text } else { "" })
}

/// Takes in an element's name and its `xmlns` and `xml:` attributes. Others, such as a time stamp
/// on the root, may change without a page being loaded.
fn tag_context(outer: u64, tag: &str) -> u64 {
    let mut words = tag
        .split_ascii_whitespace()
        .map(|word| word.trim_end_matches('>'));
    let name = hash(outer, words.next().unwrap_or_default());
    let special = words.filter(|word| word.starts_with("xml"));
    chain(
        name,
        special.map(|word| hash(0, word)).fold(0, u64::wrapping_add),
    )
}

/// The white space before an offset.
pub(super) fn lead(text: &str, at: usize) -> &str {
    let before = &text[..at];
    &before[before.trim_end_matches([' ', '\t', '\r', '\n']).len()..]
}
