//! Knowing elements by their content, after a save that numbered them anew.
//!
//! JOSM may give every new node another negative id whenever it opens a file, and Google Earth deals
//! the names of its styles out again.

use foldhash::HashMap;

use super::scheme::{Id, NUMBER, Scheme, untagged, values};
use crate::formats::xml::Element;
use crate::syntax::{chain, hash};

/// Hashes of an element that do not depend on any counted id. They are 0 for nothing.
pub(super) struct Print {
    pub id: Id,
    /// Its attributes, and the children that refer to something: a node's position, a way's nodes.
    shape: u64,
    /// Its other children, such as tags.
    rest: u64,
}

/// Says whether JOSM has to upload an element, and nothing of what it is.
const STATE: &str = "action";

impl Scheme {
    /// The prints of the elements with counted ids.
    pub(super) fn prints(&self, root: &Element) -> Vec<Print> {
        let owned = |element| {
            self.own(element)
                .map(|(attribute, id)| (element, attribute, id))
        };
        let mut owners: Vec<_> = root.descendants().filter_map(owned).collect();
        owners.retain(|(element, _, id)| (self.is_counted)(element, untagged(&id.name)));
        let mut known: HashMap<Id, u64> = owners.iter().map(|(.., id)| (id.clone(), 1)).collect();
        let mut prints = Vec::new();
        // An element may refer to a later one, whose hash only the second round has.
        for _ in 0..2 {
            prints.clear();
            let before = known.clone();
            for (element, attribute, id) in &owners {
                let (mut shape, mut rest) = (self.values_hash(element, attribute, &before), 0);
                for child in element.elements() {
                    let refers = child
                        .descendants()
                        .any(|inner| self.references(inner).next().is_some());
                    let part = if refers { &mut shape } else { &mut rest };
                    for inner in child.descendants() {
                        *part = chain(
                            *part,
                            hash(self.values_hash(inner, "", &before), &inner.name),
                        );
                    }
                }
                known.insert(id.clone(), chain(shape, rest));
                prints.push(Print {
                    id: id.clone(),
                    shape,
                    rest,
                });
            }
        }
        prints
    }

    fn values_hash(&self, element: &Element, own: &str, known: &HashMap<Id, u64>) -> u64 {
        let lasting = values(element)
            .filter(|(name, _)| name.is_none_or(|name| ![own, NUMBER, STATE].contains(&name)));
        let one = |(name, value): (Option<&str>, &str)| {
            let references = self.references_in(element, name, value);
            let referred = references.first().and_then(|(_, id)| known.get(id));
            hash(
                referred.copied().unwrap_or_else(|| hash(0, value)),
                name.unwrap_or_default(),
            )
        };
        lasting.map(one).fold(0, u64::wrapping_add)
    }
}

/// Two elements that are taken for one.
pub(super) struct Pair<'p> {
    pub old: &'p Id,
    pub new: &'p Id,
    /// Whether they are equal, and like no other.
    pub is_certain: bool,
}

/// Pairs equal elements in their order, and then those that alone share a shape, or all but that.
pub(super) fn pairs<'p>(old: &'p [Print], new: &'p [Print]) -> Vec<Pair<'p>> {
    let rounds: [fn(&Print) -> u64; 3] = [
        |print| chain(print.shape, print.rest),
        |print| print.shape,
        |print| print.rest,
    ];
    let mut left: [Vec<Option<&Print>>; 2] = [old, new].map(|side| side.iter().map(Some).collect());
    let mut pairs = Vec::new();
    for (round, key) in rounds.into_iter().enumerate() {
        let mut groups: HashMap<(usize, u64), [Vec<usize>; 2]> = HashMap::default();
        for (side, prints) in left.iter().enumerate() {
            for (index, print) in prints.iter().enumerate() {
                if let Some(print) = print.filter(|print| key(print) != 0) {
                    groups.entry((print.id.space, key(print))).or_default()[side].push(index);
                }
            }
        }
        for [olds, news] in groups.into_values() {
            let is_alone = olds.len() == 1 && news.len() == 1;
            for (i, j) in olds
                .into_iter()
                .zip(news)
                .filter(|_| is_alone || round == 0)
            {
                (left[0][i], left[1][j]) = (None, None);
                pairs.push((
                    j,
                    Pair {
                        old: &old[i].id,
                        new: &new[j].id,
                        is_certain: is_alone && round == 0,
                    },
                ));
            }
        }
    }
    pairs.sort_by_key(|(index, _)| *index);
    pairs.into_iter().map(|(_, pair)| pair).collect()
}
