//! Taking back the move of a record to another file, when that record has been changed since.
//!
//! File by file, the changed record would stay where it is and its old text would come back beside
//! it. So both sides of the save are rewritten first, as if it had moved the record as it is now.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::crdt::Id;
use crate::diff::align::squeezed;
use crate::diff::elements::Elements;
use crate::diff::merge::merge_parts;
use crate::syntax::Rules;
use crate::view::{FileKind, FileView, View};

pub type Splices = Vec<(Range<usize>, String)>;

/// What has become of an element.
enum Fate {
    Unchanged,
    Edited(String),
    /// It is deleted, or it has a conflict and so has to stay where that is listed.
    DoesNotReturn,
}

/// An element that a save put into a file.
struct Added {
    file: Id,
    range: Range<usize>,
    /// Where the white space before it starts.
    lead: usize,
    text: String,
    /// Where it is now, with the white space before it.
    now: Option<Range<usize>>,
    fate: Fate,
}

/// Is given each file that a save changed, first to [`MovedBack::note_added`] and then to
/// [`MovedBack::find_origins`].
#[derive(Default)]
pub struct MovedBack {
    /// By their text without white space. None if there were several.
    added: BTreeMap<String, Option<Added>>,
    /// How the texts after the save and before it are to be read, by the id of their file.
    pub after: BTreeMap<Id, Splices>,
    pub before: BTreeMap<Id, Splices>,
    /// What cuts the records that go back out of the present texts.
    pub now: BTreeMap<Id, Splices>,
}

fn is_plain_xml(file: &FileView) -> bool {
    file.body.kind == FileKind::Xml && file.packing.is_none()
}

/// The elements of a file that its `other` state lacks, and that stand among others of their name.
fn records_only_in(own: &Elements, other: Option<&FileView>) -> Vec<usize> {
    let other = other.map(|file| file.map.offsets());
    let name = |element: usize| own.outline.name(own.token(element));
    let is_record = |element: usize| {
        let parent = own.parent(element);
        parent.is_some_and(|parent| own.parent(parent).is_none())
            || own.neighbours(element).any(|it| name(it) == name(element))
    };
    let is_lacking = |id: Id| other.as_ref().is_none_or(|other| other.of(id).is_none());
    own.all()
        .filter(|&it| is_record(it) && own.id(it).is_some_and(is_lacking))
        .collect()
}

/// How many elements have each text, white space aside.
fn census(elements: &Elements) -> foldhash::HashMap<u64, usize> {
    let mut counts = foldhash::HashMap::default();
    for element in elements.all() {
        *counts.entry(digest(elements.text(element))).or_default() += 1;
    }
    counts
}

fn digest(text: &str) -> u64 {
    crate::syntax::hash(0, &squeezed(text))
}

impl MovedBack {
    pub fn is_empty(&self) -> bool {
        self.added.is_empty()
    }

    /// Whether it changes how any text is read. Its places are those of the texts that it was given.
    pub fn has_splices(&self) -> bool {
        let all = [&self.after, &self.before, &self.now];
        (all.into_iter().flat_map(BTreeMap::values)).any(|splices| !splices.is_empty())
    }

    /// Notes the records that the save added to a file, and what `view` shows of them.
    pub fn note_added(&mut self, before: Option<&FileView>, after: &FileView, view: &View) {
        let index = view.files.iter().position(|it| it.ids == after.ids);
        let Some(file) = index.map(|index| &view.files[index]) else {
            return;
        };
        if !is_plain_xml(after) || !is_plain_xml(file) {
            return;
        }
        let then = Elements::of(after);
        let records = records_only_in(&then, before);
        if records.is_empty() {
            return;
        }
        let now = Elements::of(file);
        let (counts, counts_now) = (census(&then), census(&now));
        let own = view.conflicts.iter().filter(|it| it.file == index);
        let contested: Vec<usize> = own.filter_map(|it| Some(it.at.as_ref()?.start)).collect();
        for element in records {
            let (text, hash) = (then.text(element), digest(then.text(element)));
            let present = then.id(element).and_then(|id| now.find(id));
            let is_contested = |it| contested.iter().any(|at| now.range(it).contains(at));
            let fate = match present {
                _ if counts.get(&hash) != Some(&1) => continue,
                None if counts_now.contains_key(&hash) => continue,
                Some(it) if digest(now.text(it)) == hash => Fate::Unchanged,
                Some(it) if !is_contested(it) => Fate::Edited(now.text(it).to_owned()),
                _ => Fate::DoesNotReturn,
            };
            let returning = present.filter(|_| !matches!(fate, Fate::DoesNotReturn));
            let added = Added {
                file: after.ids[0],
                range: then.range(element),
                lead: then.with_lead(element).start,
                text: text.to_owned(),
                now: returning.map(|it| now.with_lead(it)),
                fate,
            };
            let known = self.added.entry(squeezed(text));
            known.and_modify(|it| *it = None).or_insert(Some(added));
        }
    }

    /// Finds those of them that the save took out of this file. If it `is_lost`, they stay where they are.
    pub fn find_origins(
        &mut self,
        before: &FileView,
        after: Option<&FileView>,
        is_lost: bool,
        rules: &Rules,
    ) {
        if !is_plain_xml(before) {
            return;
        }
        let (then, mut done) = (Elements::of(before), 0);
        let counts = census(&then);
        for element in records_only_in(&then, after) {
            let (range, text) = (then.range(element), then.text(element));
            if range.start < done || counts.get(&digest(text)) != Some(&1) {
                continue;
            }
            let is_elsewhere = |it: &mut Added| after.is_none_or(|own| own.ids[0] != it.file);
            let added = self.added.get_mut(&squeezed(text));
            let Some(added) = added.and_then(|it| it.take_if(is_elsewhere)) else {
                continue;
            };
            done = range.end;
            if is_lost {
                // What the save is not known to have added counts as later work.
                let there = self.after.entry(added.file).or_default();
                there.push((added.lead..added.range.end, String::new()));
                continue;
            }
            let cut = added.now.map(|range| (range, String::new()));
            self.now.entry(added.file).or_default().extend(cut);
            let splice = match added.fate {
                Fate::Unchanged => continue,
                Fate::DoesNotReturn => (then.with_lead(element), String::new()),
                Fate::Edited(edited) => {
                    // It keeps the indentation that it had here.
                    let merged = merge_parts([&added.text, text, &edited], rules);
                    let merged = merged.filter(|(it, _)| squeezed(it) == squeezed(&edited));
                    let merged = merged.map_or_else(|| edited.clone(), |(it, _)| it);
                    let there = self.after.entry(added.file).or_default();
                    there.push((added.range, edited));
                    (range, merged)
                }
            };
            self.before.entry(before.ids[0]).or_default().push(splice);
        }
    }
}
