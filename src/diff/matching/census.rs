//! Weighing what records say against their like, and finding the field that tells them apart.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::features::{FIRST_FIELDS, Features, Field};
use super::values::{LONG_SERIAL, SHORT_SERIAL, is_number, is_serial};

/// Of two records, every field that differs is unique. It takes this many to show a key.
const LEAST_RECORDS: usize = 3;

/// Old and new subtrees that may be each other, weighed against one another and some of their like.
pub(super) struct Census<'t> {
    pub old: Vec<Features<'t>>,
    pub new: Vec<Features<'t>>,
    /// Whether enough records bear out their names for another name to mean another record.
    pub trusts_names: bool,
}

impl<'t> Census<'t> {
    /// `others` are in both texts.
    pub fn new(
        [old, new]: [Vec<Features<'t>>; 2],
        others: &[Rc<Features<'t>>],
        infers: bool,
    ) -> Census<'t> {
        let others: &[&Features] = &others.iter().map(Rc::as_ref).collect::<Vec<_>>();
        let mut census = Census {
            trusts_names: old.len() + others.len() >= LEAST_RECORDS,
            old,
            new,
        };
        census.weigh(others);
        if infers && census.trusts_names {
            census.note_serials(others);
        }
        if let Some(name) = census.naming_field(others).filter(|_| infers) {
            for features in census.old.iter_mut().chain(&mut census.new) {
                features.name = features
                    .field(name)
                    .copied()
                    .filter(|_| features.key.is_none());
            }
        }
        census
    }

    fn weigh(&mut self, others: &[&Features]) {
        let mut holders: HashMap<u64, [u32; 3]> = HashMap::default();
        let lists = [
            self.old.iter().collect(),
            self.new.iter().collect(),
            others.to_vec(),
        ];
        for (list, records) in lists.into_iter().enumerate() {
            for record in records {
                for same in record.values.chunk_by(|a, b| a.hash == b.hash) {
                    holders.entry(same[0].hash).or_default()[list] += 1;
                }
            }
        }
        let records = self.old.iter_mut().chain(&mut self.new);
        for value in records.flat_map(|record| &mut record.values) {
            let [old, new, others] = holders[&value.hash];
            let count = old.max(new) + others;
            value.is_unique = count == 1;
            value.weight = value.weight.div_ceil(count.saturating_mul(count));
        }
    }

    /// The values of a field before and after the save, if most records have it, no two of them
    /// share it, and the save mostly kept it.
    fn distinct_values(&self, name: u64, others: &[&Features]) -> Option<[HashSet<u64>; 2]> {
        let [old, new] = [&self.old, &self.new].map(|records| {
            let all = records.iter().chain(others.iter().copied());
            let values: Vec<u64> = all
                .filter_map(|record| Some(record.field(name)?.value))
                .collect();
            let distinct: HashSet<u64> = values.iter().copied().collect();
            let is_usual = 4 * values.len() >= 3 * (records.len() + others.len());
            (is_usual && 10 * distinct.len() >= 9 * values.len()).then_some(distinct)
        });
        let (old, new) = old.zip(new)?;
        let kept = old.intersection(&new).count();
        (old.len() > 1 && 2 * kept >= old.len().min(new.len())).then_some([old, new])
    }

    fn first_fields(&self) -> impl Iterator<Item = &Field<'t>> {
        let first = self.old.iter().find(|record| record.key.is_none());
        first
            .into_iter()
            .flat_map(|it| it.fields.iter().take(FIRST_FIELDS))
    }

    /// The first field that tells the records apart. One that is called a name or an id goes first.
    /// A number names a record only if it is called an id, since line numbers and positions are
    /// unique too.
    fn naming_field(&self, others: &[&Features]) -> Option<u64> {
        let mut candidates: Vec<&Field> = self.first_fields().collect();
        candidates.retain(|field| field.is_called_an_id || !is_number(field.text));
        candidates.sort_by_key(|field| !field.is_called_a_name);
        let mut names = candidates.into_iter().map(|field| field.name);
        names.find(|&name| self.distinct_values(name, others).is_some())
    }

    /// Notes each record's serial: a field such as an invoice's number or a reading's date. It is
    /// called a number, is the first in which the records differ, or is too long for an amount.
    /// It may be a count or a position after all, so it is weaker than a name or rare content.
    fn note_serials(&mut self, others: &[&Features]) {
        let varies = |own: &&Field| {
            let all = self.old.iter().chain(others.iter().copied());
            let mut fields = all.filter_map(|record| record.field(own.name));
            fields.any(|field| field.value != own.value)
        };
        let leading = self.first_fields().find(varies).map(|field| field.name);
        let may_be_serial = |field: &&Field| {
            // A short number in the first attribute is more often a position.
            let least_digits = match Some(field.name) == leading {
                _ if field.is_called_a_number => 1,
                true if field.is_text => 1,
                true => SHORT_SERIAL,
                false => LONG_SERIAL,
            };
            is_number(field.text) && is_serial(field.text, least_digits)
        };
        let serial = (self.first_fields().filter(may_be_serial))
            .find_map(|field| Some((field.name, self.distinct_values(field.name, others)?)));
        let Some((name, [old, new])) = serial else {
            return;
        };
        for (records, opposite) in [(&mut self.old, new), (&mut self.new, old)] {
            for record in records {
                record.serial = record.field(name).copied().filter(|_| record.is_record);
                let is_lone = |serial: Field| !opposite.contains(&serial.value);
                record.has_lone_serial = record.serial.is_some_and(is_lone);
            }
        }
    }
}
