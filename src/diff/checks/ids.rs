//! Ids that a merge doubled, and references that it left without their id.
//!
//! Only what the concurrent saves added is suspected, and the whole file is read only if there is
//! a suspect.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::changes::Change;
use super::fields::{Field, Reference, Space, fields};
use super::records::fingerprint;
use super::subject::Subject;
use super::walk::Places;
use crate::syntax::{Outline, Rules};
use crate::view::{Fault, Finding};

/// Every field of a file.
pub(super) struct Index<'o> {
    outline: &'o Outline<'o>,
    holders: HashMap<&'o str, Vec<Field<'o>>>,
    /// The other fields that a caller asked for.
    wanted: Vec<Field<'o>>,
}

impl<'o> Index<'o> {
    pub fn of(
        outline: &'o Outline<'o>,
        rules: &Rules,
        is_wanted: impl Fn(&Field) -> bool,
    ) -> Index<'o> {
        let mut index = Index {
            outline,
            holders: HashMap::default(),
            wanted: Vec::new(),
        };
        Places::everywhere().walk(outline, |visit| {
            for field in fields(visit, rules) {
                if let Some((_, id)) = field.id() {
                    index.holders.entry(id).or_default().push(field);
                }
                index.wanted.extend(is_wanted(&field).then_some(field));
            }
        });
        index
    }

    fn holders(&self, id: &str) -> &[Field<'o>] {
        self.holders.get(id).map_or(&[], Vec::as_slice)
    }

    fn resolves(&self, reference: Reference, id: &str) -> bool {
        self.holders(id).iter().any(|holder| match reference {
            Reference::Declared(space) => holder.is_id_of == Some(Space::Declared(space)),
            _ => true,
        })
    }

    /// Whether a field that is called `name` gives this id twice.
    pub fn is_doubled(&self, name: &str, id: &str) -> bool {
        let holders = self.holders(id);
        let mut named = holders.iter().filter(|holder| holder.name == name);
        named.any(|own| holders.iter().filter(|other| is_alike(own, other)).count() > 1)
    }

    /// Whether a wanted field that is called `name` refers to this id, which nothing has.
    pub fn dangles(&self, name: &str, id: &str) -> bool {
        let references = self
            .wanted
            .iter()
            .filter(|field| field.name == name)
            .flat_map(Field::references);
        references
            .into_iter()
            .any(|(reference, own)| own == id && !self.resolves(reference, id))
    }

    /// Whether the other values of a wanted field are mostly ids.
    fn mostly_resolves(&self, name: &str, except: &str) -> bool {
        let references = self
            .wanted
            .iter()
            .filter(|field| field.name == name)
            .flat_map(Field::references);
        let ids: HashSet<&str> = references
            .map(|(_, id)| id)
            .filter(|&id| id != except)
            .collect();
        let resolved = ids
            .iter()
            .filter(|id| self.resolves(Reference::Bare, id))
            .count();
        resolved > 0 && 3 * resolved >= 2 * ids.len()
    }
}

/// Whether two fields may not have one value.
fn is_alike(a: &Field, b: &Field) -> bool {
    a.is_id_of == b.is_id_of && (matches!(a.is_id_of, Some(Space::Declared(_))) || a.name == b.name)
}

/// A new reference, and the concurrent save that removed what it names.
struct Suspect<'o> {
    field: Field<'o>,
    made: Change,
    reference: Reference,
    id: &'o str,
    removed: Change,
    /// Whether what was removed was called an id, and not just a name.
    was_id: bool,
}

impl<'s> Subject<'s> {
    pub fn check_ids(&self) -> Vec<Finding> {
        let mut added: BTreeMap<&str, Vec<(Field, Change)>> = BTreeMap::new();
        let mut suspects = Vec::new();
        self.changes.places().walk(self.outline, |visit| {
            for field in fields(visit, self.rules) {
                let mut within = self.changes.within(field.token.body());
                let Some(made) = within.find(|change| !change.is_move) else {
                    continue;
                };
                if let Some((_, id)) = field.id().filter(|&(space, _)| space != Space::Keys) {
                    added.entry(id).or_default().push((field, made));
                }
                suspects.extend(self.suspects(field, made));
            }
        });
        let doubled: Vec<_> = added
            .into_iter()
            .filter_map(|(id, holders)| Some((id, self.rival_holders(&holders)?)))
            .collect();
        if doubled.is_empty() && suspects.is_empty() {
            return Vec::new();
        }
        let names: HashSet<&str> = suspects.iter().map(|suspect| suspect.field.name).collect();
        self.reads_all.set(true);
        let index = Index::of(self.outline, self.rules, |field| names.contains(field.name));
        let mut findings = self.doubled(&index, &doubled);
        findings.extend(self.misdirected(&index, &suspects));
        findings.extend(self.dangling(&index, suspects));
        findings
    }

    fn rival_holders(&self, holders: &[(Field<'s>, Change)]) -> Option<[(Field<'s>, Change); 2]> {
        // An id that this many additions share is no id.
        const MOST_HOLDERS: usize = 8;
        let holders = holders.get(..).filter(|all| all.len() <= MOST_HOLDERS)?;
        let pairs = holders
            .iter()
            .enumerate()
            .flat_map(|(at, a)| holders[at + 1..].iter().map(move |b| [*a, *b]));
        pairs
            .into_iter()
            .find(|[a, b]| is_alike(&a.0, &b.0) && self.changes.rivals([a.1, b.1]).is_some())
    }

    /// A field that is only called an id is one if the file has no other value of it twice.
    fn doubled(&self, index: &Index, doubled: &[(&str, [(Field, Change); 2])]) -> Vec<Finding> {
        let merged: HashSet<&str> = doubled.iter().map(|(id, _)| *id).collect();
        let element = |field: &Field| index.outline.name(field.element);
        let mut is_unique: HashMap<(&str, Option<&str>), bool> = HashMap::default();
        let mut findings = Vec::new();
        for (id, [(a, first), (b, second)]) in doubled {
            let within = Some(element(a)).filter(|name| *name == element(b));
            let is_id = a.name == "xml:id"
                || a.is_id_of != Some(Space::Ids)
                || *is_unique.entry((a.name, within)).or_insert_with(|| {
                    let counts = |field: &&Field| {
                        is_alike(a, field) && within.is_none_or(|name| name == element(field))
                    };
                    let most = |id: &str| if merged.contains(id) { 2 } else { 1 };
                    index
                        .holders
                        .iter()
                        .all(|(id, holders)| holders.iter().filter(counts).count() <= most(id))
                });
            if is_id {
                let sides = vec![
                    (first.site, self.quote(a.element)),
                    (second.site, self.quote(b.element)),
                ];
                let message = format!("two elements were given the {} {id}", a.name);
                let finding = self.finding(Fault::DoubledId, b.element, message, sides);
                findings.push(finding.about(format!("{} {id}", a.name)));
            }
        }
        findings
    }

    fn suspects(&self, field: Field<'s>, made: Change) -> Vec<Suspect<'s>> {
        let concurrent = || {
            self.changes
                .removals
                .iter()
                .filter(move |(removed, _)| removed.mask & made.mask == 0)
        };
        if concurrent().next().is_none() {
            return Vec::new();
        }
        let suspect = |(reference, id): (Reference, &'s str)| {
            concurrent().find_map(|(removed, removal)| {
                // A note that could not hold all ids is believed only about sure references.
                let is_sure = matches!(reference, Reference::Declared(_))
                    || (reference == Reference::Fragment && !is_colour(id));
                let was_id = removal.ids.has(Space::Ids.short_hash(id))
                    || (removal.ids.is_partial && is_sure);
                (was_id || removal.ids.has(Space::Keys.short_hash(id))).then_some(Suspect {
                    field,
                    made,
                    reference,
                    id,
                    removed: *removed,
                    was_id,
                })
            })
        };
        field.references().into_iter().filter_map(suspect).collect()
    }

    /// References to an id that somebody else has meanwhile passed on to another element, as when a
    /// bibliography is numbered anew. An element that was only written again keeps its id, so it takes
    /// an old element whose id was changed in that save.
    fn misdirected(&self, index: &Index, suspects: &[Suspect]) -> Vec<Finding> {
        let given = |field: &Field| {
            self.changes
                .at(field.token.start())
                .filter(|it| !it.is_move)
        };
        let is_old = |field: &Field| {
            self.changes
                .at(field.element.start())
                .is_none_or(|it| it.is_move)
        };
        let mut renumbered = HashSet::default();
        for field in index
            .holders
            .values()
            .flatten()
            .filter(|it| it.token != it.element && is_old(it))
        {
            let names = (index.outline.name(field.element), field.name);
            renumbered.extend(given(field).map(|change| (names, change.site)));
        }
        let finding = |suspect: &Suspect| {
            let Suspect {
                field,
                made,
                reference,
                id,
                ..
            } = suspect;
            let is_passed_on = |holder: &Field| {
                let names = (index.outline.name(holder.element), holder.name);
                given(holder).is_some_and(|change| {
                    change.mask & made.mask == 0 && renumbered.contains(&(names, change.site))
                })
            };
            let holders = index.holders(id);
            let holder = holders
                .first()
                .filter(|_| holders.iter().all(is_passed_on))?;
            let refers = *reference != Reference::Bare
                || field.is_called_a_reference()
                || index.mostly_resolves(field.name, id) && !is_number(id);
            let sides = vec![
                (made.site, self.quote(field.element)),
                (suspect.removed.site, self.quote(holder.element)),
            ];
            let message =
                format!("one person referred to {id} while another gave that id to something else");
            (refers && suspect.was_id).then(|| {
                self.finding(Fault::Outdated, field.element, message, sides)
                    .while_unchanged(fingerprint(self.outline, field.element))
            })
        };
        suspects.iter().filter_map(finding).collect()
    }

    /// A bare token may equal a removed id by chance, as `width="3"` does. Then the field's name, or
    /// its other values, must show that it refers.
    fn dangling(&self, index: &Index, mut suspects: Vec<Suspect>) -> Vec<Finding> {
        let mut listed = HashSet::default();
        suspects.retain(|suspect| {
            let Suspect {
                field,
                reference,
                id,
                was_id,
                ..
            } = suspect;
            let is_telling = *was_id
                && (!field.value.contains(' ')
                    || id.bytes().any(|byte| !byte.is_ascii_alphabetic()));
            !index.resolves(*reference, id)
                && !listed.contains(id)
                && (*reference != Reference::Bare
                    || field.is_called_a_reference()
                    || (!is_number(id) && (is_telling || index.mostly_resolves(field.name, id))))
                && listed.insert(*id)
        });
        let finding = |Suspect {
                           field,
                           made,
                           id,
                           removed,
                           ..
                       }| {
            let sides = vec![(made.site, self.quote(field.element)), (removed.site, None)];
            let message = format!("one person referred to {id} while another removed it");
            let finding = self.finding(Fault::DanglingReference, field.token, message, sides);
            finding.about(format!("{} {id}", field.name))
        };
        suspects.into_iter().map(finding).collect()
    }
}

fn is_number(id: &str) -> bool {
    id.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_colour(id: &str) -> bool {
    matches!(id.len(), 3 | 4 | 6 | 8) && id.bytes().all(|byte| byte.is_ascii_hexdigit())
}
