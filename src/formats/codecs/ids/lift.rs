//! From the ids of a saved file to those of the normal form.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::pairing::pairs;
use super::scheme::{Id, NUMBER, Scheme, tagged, untagged, values};
use crate::formats::xml::Element;
use crate::formats::{Context, Package};
use crate::syntax::{chain, hash};

/// The normal form that a document was saved over.
#[derive(Clone, Copy)]
pub struct Earlier<'e> {
    pub root: &'e Element,
    pub renumbered: &'e BTreeMap<String, String>,
    /// Tells the document from the others of its package that have ids of their own.
    pub scope: &'e str,
}

impl<'e> Earlier<'e> {
    /// That of a package's only document with ids.
    pub fn of(context: &Context<'e>, member: &str) -> Option<Earlier<'e>> {
        let package = context.previous()?;
        Some(Earlier {
            root: package.root(member)?,
            renumbered: &package.renumbered,
            scope: "",
        })
    }

    /// What the file called an id that the normal form calls `wanted`.
    fn name(&self, id: &Id, wanted: &str) -> Id {
        let other = (!self.renumbered.is_empty()).then(|| self.renumbered.get(&id.key(self.scope)));
        id.named(other.flatten().map_or(wanted, String::as_str))
    }
}

/// The new ids of a save, in groups that hold or refer to each other.
#[derive(Default)]
struct Additions {
    index: HashMap<Id, usize>,
    /// For each, an earlier one of its group, or itself.
    leaders: Vec<usize>,
    /// For each, a hash of its element and of where that is.
    digests: Vec<u64>,
}

impl Additions {
    fn leader(&mut self, mut at: usize) -> usize {
        while self.leaders[at] != at {
            self.leaders[at] = self.leaders[self.leaders[at]];
            at = self.leaders[at];
        }
        at
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.leader(one), self.leader(other));
        self.leaders[one.max(other)] = one.min(other);
    }

    /// Takes in an element. `holder` is the innermost new one around it, and `place` hashes all that are.
    fn survey(&mut self, scheme: &Scheme, element: &Element, holder: Option<usize>, place: u64) {
        let own = scheme
            .own(element)
            .and_then(|(_, id)| self.index.get(&id).copied());
        if own.or(holder).is_none() && element.elements().next().is_none() {
            return;
        }
        let one =
            |(name, value): (Option<&str>, &str)| hash(hash(0, name.unwrap_or_default()), value);
        let place = hash(
            values(element).map(one).fold(place, u64::wrapping_add),
            &element.name,
        );
        if let Some(at) = own.or(holder) {
            self.digests[at] = chain(self.digests[at], place);
            let referred: Vec<usize> = scheme
                .references(element)
                .filter_map(|id| self.index.get(&id).copied())
                .collect();
            referred
                .into_iter()
                .chain(holder)
                .for_each(|other| self.join(at, other));
        }
        for child in element.elements() {
            self.survey(scheme, child, own.or(holder), place);
        }
    }

    /// The normal id of each.
    fn tagged(mut self) -> impl Iterator<Item = (Id, String)> {
        let leaders: Vec<usize> = (0..self.leaders.len()).map(|at| self.leader(at)).collect();
        let mut groups = vec![0; leaders.len()];
        for (&leader, &digest) in leaders.iter().zip(&self.digests) {
            groups[leader] = chain(groups[leader], digest);
        }
        self.index.into_iter().map(move |(id, at)| {
            let normal = tagged(&id.name, groups[leaders[at]]);
            (id, normal)
        })
    }
}

impl Scheme {
    /// Lifts the ids of a package's only document that has any.
    pub fn lift(&self, package: &mut Package, member: &str, context: &Context) {
        if let Some((root, earlier)) = package.root_mut(member).zip(Earlier::of(context, member)) {
            package.renumbered = self.lift_over(root, earlier, |_| true);
        }
    }

    /// Gives a document the ids that `earlier` had for its elements, and tags those of the new elements
    /// that `may_tag` allows. Returns what is to be added to the package's `renumbered`.
    pub fn lift_over(
        &self,
        root: &mut Element,
        earlier: Earlier,
        may_tag: impl Fn(&Element) -> bool,
    ) -> BTreeMap<String, String> {
        let mut normal = self.known(root, earlier);
        let mut additions = Additions::default();
        for element in root.descendants() {
            if let Some((_, id)) = self.own(element)
                && !normal.contains_key(&id)
                && !additions.index.contains_key(&id)
                && (self.is_counted)(element, &id.name)
                && may_tag(element)
            {
                additions.index.insert(id, additions.leaders.len());
                additions.leaders.push(additions.leaders.len());
                additions.digests.push(0);
            }
        }
        if !additions.leaders.is_empty() {
            root.elements()
                .for_each(|child| additions.survey(self, child, None, 0));
            normal.extend(additions.tagged());
        }
        normal.retain(|id, name| id.name != *name);
        let numbers: HashMap<Id, &str> = (earlier.root.descendants())
            .filter_map(|element| Some((element.get(NUMBER)?, self.own(element)?.1)))
            .map(|(number, id)| (id, number))
            .collect();
        if normal.is_empty() && numbers.is_empty() {
            return BTreeMap::new();
        }
        root.visit_mut(|element| {
            self.redirect(element, |id| normal.get(id));
            if let Some((attribute, id)) = self.own(element) {
                let (attribute, name) = (attribute.to_owned(), normal.get(&id).unwrap_or(&id.name));
                element.set(&attribute, name);
                if let Some(&number) = numbers.get(&id.named(name)) {
                    element.set(NUMBER, number);
                }
            }
        });
        let saved: HashMap<Id, &str> = normal
            .iter()
            .map(|(id, name)| (id.named(name), id.name.as_str()))
            .collect();
        self.note_numbers(root, earlier, &saved)
    }

    /// Keeps the ids that were `saved` in the document, where they do not follow from the normal ones.
    /// A merge that was saved with no edit has to stay the same normal form, so its ids are returned.
    fn note_numbers(
        &self,
        root: &mut Element,
        earlier: Earlier,
        saved: &HashMap<Id, &str>,
    ) -> BTreeMap<String, String> {
        let mut others: HashMap<&Id, &str> = saved.iter().map(|(id, name)| (id, *name)).collect();
        others.retain(|id, name| untagged(&id.name) != *name);
        let mut renumbered = BTreeMap::new();
        let is_edited = root != earlier.root;
        root.visit_mut(|element| {
            let Some((_, id)) = self.own(element) else {
                return;
            };
            let name = others.remove(&id).unwrap_or(untagged(&id.name));
            let noted = element.get(NUMBER).unwrap_or(untagged(&id.name));
            if name == noted {
                return;
            }
            if !is_edited && earlier.name(&id, noted).name == name {
                renumbered.insert(id.key(earlier.scope), name.to_owned());
            } else if name == untagged(&id.name) {
                element.remove(NUMBER);
            } else {
                element.set(NUMBER, name);
            }
        });
        // What is left is only referred to.
        renumbered.extend(
            others
                .into_iter()
                .map(|(id, name)| (id.key(earlier.scope), name.to_owned())),
        );
        renumbered
    }

    /// The normal ids of what `earlier` had, by their ids in the saved document.
    fn known(&self, root: &Element, earlier: Earlier) -> HashMap<Id, String> {
        let mut names: HashMap<Id, Id> = HashMap::default();
        let mut known = HashMap::default();
        for element in earlier.root.descendants() {
            if let Some((_, id)) = self.own(element) {
                let name = earlier.name(&id, element.get(NUMBER).unwrap_or(untagged(&id.name)));
                known.entry(name.clone()).or_insert_with(|| id.name.clone());
                names.insert(id, name);
            }
        }
        let references = earlier
            .root
            .descendants()
            .flat_map(|element| self.references(element));
        for id in references.filter(|id| !names.contains_key(id)) {
            known
                .entry(earlier.name(&id, untagged(&id.name)))
                .or_insert(id.name);
        }
        if self.is_unstable {
            let [old, new] = [earlier.root, root].map(|root| self.prints(root));
            let pairs = pairs(&old, &new);
            if pairs
                .iter()
                .any(|pair| pair.is_certain && names.get(pair.old) != Some(pair.new))
            {
                for name in old.iter().filter_map(|print| names.get(&print.id)) {
                    known.remove(name);
                }
                known.extend(
                    pairs
                        .into_iter()
                        .map(|pair| (pair.new.clone(), pair.old.name.clone())),
                );
            }
        }
        known
    }
}
