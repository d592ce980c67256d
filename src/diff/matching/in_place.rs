//! Telling an element that was edited beyond likeness from another that was put in its place.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::Matching;
use super::features::{Features, Likeness};
use super::readings::{CHANGE, FILL, Slides, read};
use super::records::namesakes;
use super::similar::best_pairs;
use super::values::is_respelling;
use crate::diff::side::Side;
use crate::syntax::chain;

impl<'o> Matching<'o> {
    /// What stands where a namesake stood was edited, unless it is another record.
    pub(super) fn link_in_place(&mut self, o: usize, n: usize) {
        let mut known: [HashMap<usize, Features>; 2] = Default::default();
        let mut trusted = BTreeSet::new();
        for (name, group) in self.group(&self.free_children(o, n), namesakes) {
            let census = self.census(&group);
            // A record that was given another key may have been sorted to another place.
            self.link_all(self.alike(&census, |a, b, likeness| {
                a.keys_differ(b)
                    && likeness.share >= 70
                    && likeness.is_telling
                    && self.is_rekeyed(a, b, likeness)
            }));
            trusted.extend(census.trusts_names.then_some(name));
            known[0].extend(census.old.into_iter().map(|own| (own.node, own)));
            known[1].extend(census.new.into_iter().map(|own| (own.node, own)));
        }
        if known[0].is_empty() {
            return;
        }
        let cost = |matching: &Self, a: &Features, b: &Features, likeness: Likeness| {
            let name = namesakes(&matching.old, a.node)?;
            let is_one = Some(name) == namesakes(&matching.new, b.node)
                && matching.may_be_one(a, b, likeness, trusted.contains(&name));
            is_one.then(|| matching.cost_of_change(a, b, likeness))
        };
        for gap in self
            .gaps(o, n)
            .into_iter()
            .filter(|[old, new]| old.len() + new.len() > 2)
        {
            let [old, new] = [0, 1].map(|index| {
                gap[index]
                    .iter()
                    .filter_map(|node| known[index].get(node))
                    .collect::<Vec<_>>()
            });
            self.link_all(best_pairs(&old, &new, |a, b, likeness| {
                likeness.is_telling && likeness.share >= 25 && cost(self, a, b, likeness).is_some()
            }));
        }
        for [old, new] in self.gaps(o, n) {
            let [a, b] = [(&self.old, &old), (&self.new, &new)].map(|(side, nodes)| {
                let content =
                    |&node: &usize| chain(side.key_of_pair(node).unwrap_or(0), side.hash(node));
                nodes.iter().map(content).collect::<Vec<_>>()
            });
            let change = |i: usize, j: usize| {
                let (a, b) = (known[0].get(&old[i])?, known[1].get(&new[j])?);
                cost(self, a, b, a.likeness(b))
            };
            let pairs = read(&a, &b, &change, Slides::Harmless).pairs;
            self.link_all(pairs.into_iter().map(|(i, j)| (old[i], new[j])).collect());
        }
    }

    /// Whether a record with another key is the same record. Neither key may be in use elsewhere, and
    /// something has to speak for it: content that no other record has, or a key that is only respelt.
    fn is_rekeyed(&self, a: &Features, b: &Features, likeness: Likeness) -> bool {
        let lives_on = |own: &Features, other: usize| {
            own.key
                .is_some_and(|key| self.loose_keys[other].contains_key(&key))
        };
        let is_borne_out = likeness.share >= 50 && (likeness.is_telling || a.is_respelt_as(b));
        is_borne_out && !lives_on(a, 1) && !lives_on(b, 0)
    }

    /// Whether an element that stands where another stood may be that one, edited. If it is another,
    /// an edit that somebody made to the old one meanwhile must not land on it.
    fn may_be_one(
        &self,
        a: &Features,
        b: &Features,
        likeness: Likeness,
        trusts_names: bool,
    ) -> bool {
        let (old, new) = (&self.old, &self.new);
        if a.keys_differ(b) {
            return self.is_rekeyed(a, b, likeness);
        }
        // A tag that was taken off one word is not the tag that was put on another.
        let beside = |side: &Side, node: usize| {
            let siblings = side.children(side.parent(node));
            [node - 1, node + 1].map(|next| {
                (siblings.contains(&next) && side.is_word(next)).then(|| side.hash(next))
            })
        };
        let (was, now) = (beside(old, a.node), beside(new, b.node));
        if was[0] != now[0] && was[1] != now[1] && !likeness.is_telling {
            return false;
        }
        if !a.is_record || a.key.is_some() || !old.digests.rules.infers() {
            return true;
        }
        // Invoice 1005 is gone, and 1006 is new.
        if a.has_lone_serial && b.has_lone_serial && !likeness.keeps_own {
            return false;
        }
        let kept = a.fields_kept_in(b);
        match a.name.zip(b.name).filter(|_| trusts_names) {
            // `alpha-core 1.0` became `beta-io 1.0`. Nothing that they share is theirs alone.
            Some((was, now)) if was.value != now.value => {
                let is_only_change = kept + 1 == a.fields.len();
                a.is_respelt_as(b)
                    || (likeness.is_telling && likeness.share >= 25)
                    || (is_only_change
                        && (likeness.is_telling
                            || likeness.keeps_part
                            || (was.is_one_of_many && kept > 0)))
            }
            Some(_) => true,
            // Two of its texts are gone, and what is left could be any record's.
            None if !a.is_leaf
                && !likeness.is_telling
                && !likeness.keeps_part
                && a.texts_lost_in(b) > 1 =>
            {
                false
            }
            // Without a name to go by, it is another once it has lost its first field and most others.
            None => {
                let first = |own: &Features| own.fields.first().map(|field| field.value);
                a.is_leaf
                    || a.fields.len() <= 2
                    || first(a) == first(b)
                    || 2 * kept >= a.fields.len()
                    || likeness.share >= 50
            }
        }
    }

    /// Costs come in coarse steps, so that a word shared by chance does not end a doubt.
    fn cost_of_change(&self, a: &Features, b: &Features, likeness: Likeness) -> u32 {
        let text = |side: &Side<'o>, node: usize| side.outline().slice(side.shape(node).content);
        let is_one_slip = match a.is_record {
            true => a.fields_kept_in(b) + 1 >= a.fields.len().max(b.fields.len()),
            false => a.is_prose && is_respelling(text(&self.old, a.node), text(&self.new, b.node)),
        };
        if a.is_leaf && !a.has_words && b.has_words {
            FILL
        } else {
            CHANGE - 10 * (likeness.share / 34) as u32 - 15 * u32::from(is_one_slip)
        }
    }
}
