//! Notes of the formats that the last few saves gave to words.
//!
//! Marks say where a format begins and ends, which is only right for the order that the words had
//! then. So a save that formats or moves words notes, by their ids, what they had before and after.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::notes::{Note, noted};
use super::paragraphs::{Format, Formats, Paragraph, paragraphs};
use super::subject::id_of;
use crate::crdt::{Id, SiteId};
use crate::diff::Draft;
use crate::syntax::{Digests, Kind, Outline, Rules, Token};
use crate::view::{FileView, Part};

/// Words with ids in a row, and the numbers of their formats before and after the save.
#[derive(Serialize, Deserialize)]
struct Stretch(Id, u64, Vec<usize>, Vec<usize>);

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Formatting {
    /// The last note of each site that its author had.
    seen: Vec<Id>,
    pub moves_words: bool,
    /// There was too much to note, so it may have done anything to any word.
    pub is_partial: bool,
    formats: Vec<Format>,
    /// In the order of their ids.
    stretches: Vec<Stretch>,
}

impl Note for Formatting {
    const PART: Part = Part::Formatting;

    fn abridge(&mut self) {
        (self.formats, self.stretches, self.is_partial) = (Vec::new(), Vec::new(), true);
    }
}

/// What one save did to one word.
pub(super) struct Reformat<'n> {
    pub was: BTreeSet<&'n Format>,
    pub now: BTreeSet<&'n Format>,
}

/// The paragraphs of each version that the other does not have as they are.
fn differing<'o>(files: [&FileView; 2], digests: &[Digests<'o>; 2]) -> [Vec<Paragraph<'o>>; 2] {
    let all = digests.each_ref().map(paragraphs);
    let name =
        |side: usize, token: Token| (id_of(files[side], token), &files[side].text[token.body()]);
    [0, 1].map(|side| {
        let others: HashSet<_> = all[1 - side].iter().map(|&it| name(1 - side, it)).collect();
        let own = all[side].iter().copied();
        own.filter(|&token| !others.contains(&name(side, token)))
            .map(|token| Paragraph::read(&digests[side], token))
            .collect()
    })
}

impl Formatting {
    /// What a save did to the words of the paragraphs that it changed, if it formatted or moved any.
    fn of(files: [&FileView; 2], rules: &Rules, is_moved: impl Fn(Id) -> bool) -> Option<Self> {
        let outlines = files.map(|file| Outline::of(&file.text));
        let digests = outlines.each_ref().map(|it| Digests::new(it, rules));
        let [old, new] = differing(files, &digests);
        let words = |file: &FileView, paragraph: &Paragraph| {
            let each = paragraph.words.iter().zip(paragraph.formats());
            each.map(|(&word, formats)| (word, id_of(file, word), formats))
                .collect::<Vec<_>>()
        };
        let had: HashMap<Id, Rc<Formats>> = (old.iter().flat_map(|it| words(files[0], it)))
            .filter_map(|(_, id, formats)| Some((id?, formats)))
            .collect();
        let (mut note, mut numbers) = (Formatting::default(), BTreeMap::new());
        // The last word, and the id that the text just after it has if they were typed together.
        let mut last: Option<(Token, Id)> = None;
        for (word, id, now) in new.iter().flat_map(|it| words(files[1], it)) {
            let Some((id, was)) = id.and_then(|id| Some((id, had.get(&id)?))) else {
                continue;
            };
            note.moves_words |= is_moved(id);
            let [was, now] = [was, &now].map(|formats| {
                let number = |format: &Format| {
                    numbers.get(format).copied().unwrap_or_else(|| {
                        numbers.insert(format.clone(), note.formats.len());
                        note.formats.push(format.clone());
                        note.formats.len() - 1
                    })
                };
                formats.iter().map(number).collect::<Vec<_>>()
            });
            let goes_on = last.replace((word, id)).is_some_and(|(last, last_id)| {
                last.kind == Kind::Word
                    && last.end() == word.lead().start
                    && last_id.plus((word.start() - last.start()) as u64) == id
            });
            match note.stretches.last_mut() {
                Some(Stretch(first, len, had, has))
                    if goes_on && (&*had, &*has) == (&was, &now) =>
                {
                    *len = id.counter - first.counter + 1;
                }
                _ => note.stretches.push(Stretch(id, 1, was, now)),
            }
        }
        note.stretches.sort_by_key(|stretch| stretch.0);
        let formats_words = note.stretches.iter().any(|it| it.2 != it.3);
        (note.moves_words || formats_words).then_some(note)
    }

    pub fn saw(&self, note: Id) -> bool {
        (self.seen.iter()).any(|last| last.site == note.site && note <= *last)
    }

    fn stretch(&self, word: Id) -> Option<&Stretch> {
        let after = self.stretches.partition_point(|it| it.0 <= word);
        let Stretch(first, len, ..) = self.stretches[..after].last()?;
        (first.site == word.site && word.counter.checked_sub(first.counter)? < *len)
            .then(|| &self.stretches[after - 1])
    }

    pub fn covers(&self, word: Id) -> bool {
        self.is_partial || self.stretch(word).is_some()
    }

    pub fn reformat(&self, word: Id) -> Option<Reformat<'_>> {
        let Stretch(_, _, was, now) = self.stretch(word).filter(|_| !self.is_partial)?;
        let [was, now] = [was, now].map(|numbers| {
            let formats = numbers.iter().filter_map(|&it| self.formats.get(it));
            formats.collect()
        });
        Some(Reformat { was, now })
    }
}

impl Draft<'_> {
    /// Notes what the requests from `first` on, which made `now` of `was`, did to the formats of words.
    pub(in crate::diff) fn note_formatting(
        &mut self,
        [was, now]: [&FileView; 2],
        first: Id,
        rules: &Rules,
    ) {
        let is_moved = |id: Id| {
            let place = self.doc.edge(id).and_then(|edge| edge.place());
            place.is_some_and(|place| place.id.site == first.site && place.id >= first)
        };
        let Some(mut note) = Formatting::of([was, now], rules, is_moved) else {
            return;
        };
        let earlier = noted::<Formatting>(self.doc, &now.body_ids[..1]);
        let last: BTreeMap<SiteId, Id> = earlier.iter().map(|&(id, _)| (id.site, id)).collect();
        note.seen = last.into_values().collect();
        self.add_note(&now.body_ids, note);
    }
}
