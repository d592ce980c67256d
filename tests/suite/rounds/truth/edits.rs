//! Edits whose intent is known, and what all of them together should give.

use fastrand::Rng;

use super::shapes::{FIELDS, Maker, Record};

#[derive(Debug, Clone, PartialEq)]
pub enum Intent {
    /// A field is given a word that nobody has typed before.
    Set {
        field: usize,
        word: String,
    },
    Add,
    Delete,
    Move,
}

#[derive(Debug, Clone)]
pub struct Edit {
    pub site: usize,
    /// The number of its record.
    pub record: usize,
    pub intent: Intent,
}

impl Edit {
    /// Whether a careful person would have to ask which of the two is to hold.
    pub fn disagrees_with(&self, other: &Edit) -> bool {
        self.site != other.site
            && self.record == other.record
            && match (&self.intent, &other.intent) {
                (Intent::Set { field, .. }, Intent::Set { field: same, .. }) => field == same,
                (Intent::Set { .. }, Intent::Delete)
                | (Intent::Move, Intent::Move | Intent::Delete) => true,
                _ => false,
            }
    }
}

/// All that the sites did while apart.
pub struct Story {
    maker: Maker,
    /// Every record that there has been, by its number, with the edits of all sites.
    pub records: Vec<Record>,
    pub edits: Vec<Edit>,
}

impl Story {
    pub fn new(rng: &mut Rng) -> Story {
        let mut maker = Maker::new(rng);
        Story {
            records: (0..rng.usize(4..12)).map(|_| maker.record(rng)).collect(),
            maker,
            edits: Vec::new(),
        }
    }

    /// Makes one edit to a site's list: a field is set, or a record is added, deleted, replaced or moved.
    pub fn edit(&mut self, site: usize, list: &mut Vec<Record>, rng: &mut Rng) {
        let (at, roll) = (rng.usize(..list.len()), rng.u8(..12));
        let number = list[at].number;
        let word = format!("mk{}z", self.edits.len());
        let mut note = |record: usize, intent: Intent| {
            self.edits.push(Edit {
                site,
                record,
                intent,
            })
        };
        if (7..10).contains(&roll) && list.len() > 2 {
            list.remove(at);
            note(number, Intent::Delete);
        }
        match roll {
            0..6 => {
                let field = rng.usize(..FIELDS);
                list[at].fields[field].clone_from(&word);
                list[at].stamp += 1 + site;
                self.records[number].fields[field].clone_from(&word);
                note(number, Intent::Set { field, word });
            }
            6 => {
                let record = list.remove(at);
                list.insert(rng.usize(..=list.len()), record);
                note(number, Intent::Move);
            }
            7 => {}
            _ => {
                let record = self.maker.record(rng);
                note(record.number, Intent::Add);
                list.insert(at + usize::from(roll == 11), record.clone());
                self.records.push(record);
            }
        }
    }

    pub fn is_deleted(&self, record: &Record) -> bool {
        let mut edits = self.edits.iter();
        edits.any(|edit| edit.record == record.number && edit.intent == Intent::Delete)
    }

    /// The words that were typed and not typed over by their own author, with their records.
    pub fn typed(&self) -> impl Iterator<Item = (&str, &Record)> {
        self.edits.iter().enumerate().filter_map(|(index, edit)| {
            let Intent::Set { field, word } = &edit.intent else {
                return None;
            };
            let takes_back = |later: &Edit| {
                (later.site, later.record) == (edit.site, edit.record)
                    && match &later.intent {
                        Intent::Set { field: same, .. } => field == same,
                        intent => *intent == Intent::Delete,
                    }
            };
            let lasts = !self.edits[index + 1..].iter().any(takes_back);
            lasts.then_some((word.as_str(), &self.records[edit.record]))
        })
    }

    pub fn has_disagreement(&self) -> bool {
        self.edits
            .iter()
            .any(|a| self.edits.iter().any(|b| a.disagrees_with(b)))
    }
}
