//! From the ids of a normal form to ids that the program could have counted.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::scheme::{Counter, Id, NUMBER, Scheme, untagged};
use crate::formats::Package;
use crate::formats::xml::Element;

/// Of two that want one id, the first of these keeps it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// It has had the id since the file was first recorded.
    Original,
    /// It was saved with the id after being renumbered.
    Renumbered,
    Added,
    /// Something refers to it, but it is gone. No other element may be taken for it.
    Missing,
}

struct Claim {
    id: Id,
    wanted: String,
    rank: Rank,
}

/// The highest number that follows each prefix, such as `rect`, `I` or `-`.
#[derive(Default)]
struct Highest {
    by_prefix: HashMap<Id, u64>,
    /// What each space's counter says has been used.
    counted: HashMap<usize, u64>,
}

/// An id's prefix, and the digits that it ends in.
fn split(id: &str) -> (&str, &str) {
    const MOST_DIGITS: usize = 18;
    let digits = id
        .bytes()
        .rev()
        .take_while(u8::is_ascii_digit)
        .take(MOST_DIGITS)
        .count();
    id.split_at(id.len() - digits)
}

impl Highest {
    fn note(&mut self, id: &Id) {
        let (prefix, digits) = split(&id.name);
        let highest = self.by_prefix.entry(id.named(prefix)).or_default();
        *highest = digits.parse().unwrap_or(0).max(*highest);
    }

    /// An unused id like one that was noted.
    fn next(&mut self, like: &Id) -> String {
        let (prefix, digits) = split(&like.name);
        let counted = self.counted.get(&like.space).copied().unwrap_or(0);
        let highest = self.by_prefix.entry(like.named(prefix)).or_default();
        *highest = counted.max(*highest).saturating_add(1);
        format!("{prefix}{highest:0width$}", width = digits.len())
    }

    fn of_space(&self, space: usize) -> u64 {
        let own = self
            .by_prefix
            .iter()
            .filter(|(prefix, _)| prefix.space == space);
        own.map(|(_, &highest)| highest).max().unwrap_or(0)
    }
}

impl Scheme {
    /// Lowers the ids of a package's only document that has any.
    pub fn lower(&self, package: &mut Package, member: &str) {
        if let Some(root) = package.root_mut(member) {
            package.renumbered = self.lower_in(root, "");
        }
    }

    /// Lowers the ids of a document, and returns what is to be added to the package's `renumbered`.
    pub fn lower_in(&self, root: &mut Element, scope: &str) -> BTreeMap<String, String> {
        let claims = self.claims(root);
        let mut highest = Highest::default();
        claims
            .iter()
            .for_each(|claim| highest.note(&claim.id.named(&claim.wanted)));
        self.visit_counters(root, |space, used| {
            *highest.counted.entry(space).or_insert(used)
        });
        let (mut taken, mut names, mut renumbered) =
            (HashSet::default(), HashMap::default(), BTreeMap::new());
        for Claim { id, mut wanted, .. } in claims {
            if !taken.insert(id.named(&wanted)) {
                wanted = highest.next(&id.named(&wanted));
                renumbered.insert(id.key(scope), wanted.clone());
            }
            if wanted != id.name {
                names.insert(id, wanted);
            }
        }
        let mut seen = HashSet::default();
        root.visit_mut(|element| {
            element.remove(NUMBER);
            if names.is_empty() {
                return;
            }
            self.redirect(element, |id| names.get(id));
            if let Some((attribute, id)) = self.own(element)
                && let Some(name) = names.get(&id)
            {
                // An addition that two people made alike may still show twice.
                let name = if seen.insert(id.clone()) {
                    name.clone()
                } else {
                    highest.next(&id.named(name))
                };
                let attribute = attribute.to_owned();
                element.set(&attribute, name);
            }
        });
        self.visit_counters(root, |space, used| highest.of_space(space).max(used));
        renumbered
    }

    /// One for each id of a document, the strongest first.
    fn claims(&self, root: &Element) -> Vec<Claim> {
        let (mut claims, mut seen) = (Vec::new(), HashSet::default());
        for element in root.descendants() {
            if let Some((_, id)) = self.own(element).filter(|(_, id)| seen.insert(id.clone())) {
                let (wanted, rank) = match (element.get(NUMBER), untagged(&id.name)) {
                    (Some(number), _) => (number, Rank::Renumbered),
                    (None, stem) if stem == id.name => (stem, Rank::Original),
                    (None, stem) => (stem, Rank::Added),
                };
                claims.push(Claim {
                    wanted: wanted.to_owned(),
                    id,
                    rank,
                });
            }
        }
        for id in root
            .descendants()
            .flat_map(|element| self.references(element))
        {
            if !seen.contains(&id) {
                seen.insert(id.clone());
                claims.push(Claim {
                    wanted: untagged(&id.name).to_owned(),
                    id,
                    rank: Rank::Missing,
                });
            }
        }
        claims.sort_by_key(|claim| claim.rank);
        claims
    }

    /// Shows `update` the last number that each space's counter says was used, and keeps its answer.
    fn visit_counters(&self, root: &mut Element, mut update: impl FnMut(usize, u64) -> u64) {
        for (index, space) in self.spaces.iter().enumerate() {
            let (field, lead) = match &space.counter {
                Some(Counter::Last(field)) => (field, 0),
                Some(Counter::Next(field)) => (field, 1),
                None => continue,
            };
            root.visit_mut(|element| {
                if let Some(used) = field
                    .number(element)
                    .map(|number| number.saturating_sub(lead))
                {
                    let now = update(index, used);
                    if now > used {
                        field.set(element, now.saturating_add(lead).to_string());
                    }
                }
            });
        }
    }
}
