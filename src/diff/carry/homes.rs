//! Recognising a deleted record among the elements that were added somewhere.

use std::cell::OnceCell;
use std::ops::Range;

use foldhash::HashMap;

use crate::crdt::Id;
use crate::diff::elements::Elements;
use crate::syntax::{Digests, Kind, Mode, Rules, Token};
use crate::view::FileView;

/// An element with this many words and values is not typed twice by chance.
const TELLING_VALUES: usize = 8;
/// Nor is one with this many that occur nowhere else in its file.
const TELLING_RARE_VALUES: usize = 3;

/// What is known of how an element came to be, since this site made its edit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Newness {
    /// It was there before, or its author had nothing to do with the deletion.
    Unrelated,
    /// Whoever deleted the record added it, or somebody who may have moved it on.
    Sure,
    /// An undo brought it back, so it is the record only if it is in the record's own document.
    Returned,
    /// It came in a snapshot, which does not tell who deleted what.
    Likely,
    /// This site added it.
    Own,
}

/// A file that records may have gone to.
pub struct Place<'f> {
    pub file: &'f FileView,
    /// Whether it is in the document that they left.
    pub is_source: bool,
    /// Where its conflicts show. Writing there would end them.
    pub contested: Vec<Range<usize>>,
    /// What its document held before this site's edit, if that is another one and was asked for.
    pub earlier: &'f [FileView],
}

/// An element of one of the places.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Home {
    pub place: usize,
    pub element: usize,
    pub newness: Newness,
    /// Whether it is the record with no change but of layout.
    pub is_exact: bool,
}

/// A file's elements with their hashes.
pub(super) struct Hashed<'a> {
    pub elements: &'a Elements<'a>,
    pub digests: Digests<'a>,
}

impl<'a> Hashed<'a> {
    pub fn of(elements: &'a Elements<'a>, rules: &'a Rules) -> Hashed<'a> {
        let digests = Digests::new(&elements.outline, rules);
        Hashed { elements, digests }
    }

    pub fn hash(&self, element: usize) -> u64 {
        self.digests
            .hash(self.elements.token(element), Mode::Content)
    }

    /// Whether the file has an element with the hash or key of one of `other`'s.
    pub fn has_like(&self, other: &Hashed, element: usize) -> bool {
        let (hash, key) = (other.hash(element), other.key(element));
        let is_like =
            |own: usize| self.hash(own) == hash || (key.is_some() && self.key(own) == key);
        self.elements.all().any(is_like)
    }

    /// Whether most of an element's words and attributes are in one of `other`'s.
    pub fn is_much_like(&self, element: usize, other: &Hashed, theirs: usize) -> bool {
        let (ours, theirs) = (self.values(element), other.values(theirs));
        2 * ours.keys().filter(|it| theirs.contains_key(it)).count() > ours.len()
    }

    pub fn key(&self, element: usize) -> Option<u64> {
        self.digests.key(self.elements.token(element))
    }

    /// How often each word and attribute occurs in an element.
    fn values(&self, element: usize) -> HashMap<u64, usize> {
        let mut values: HashMap<u64, usize> = HashMap::default();
        self.digests
            .survey(self.elements.token(element), usize::MAX, |_, token| {
                if matches!(token.kind, Kind::Word | Kind::Attribute) {
                    *values
                        .entry(self.digests.hash(token, Mode::Content))
                        .or_default() += 1;
                }
            });
        values
    }

    /// The hashes of what an element has apart from its child elements.
    pub fn own_parts(&self, element: usize) -> Vec<u64> {
        let (outline, token) = (&self.elements.outline, self.elements.token(element));
        let shape = outline.shape(token);
        let content = outline
            .children(token, &shape)
            .filter(|child| child.kind != Kind::Element);
        let parts = self.digests.lasting_attributes(&shape).chain(content);
        let name = crate::syntax::hash(0, outline.name(token));
        parts
            .map(|part: Token| self.digests.hash(part, Mode::Content))
            .chain([name])
            .collect()
    }
}

/// How often each element, key and value occurs in the file that the records left.
struct Census {
    elements: HashMap<u64, usize>,
    values: HashMap<u64, usize>,
}

pub(super) struct Homes<'a> {
    base: &'a Hashed<'a>,
    census: OnceCell<Census>,
    places: &'a [Hashed<'a>],
    is_source: Vec<bool>,
    /// The new elements, by their hash and by their key.
    new: HashMap<u64, Vec<Home>>,
}

impl<'a> Homes<'a> {
    pub fn new(
        base: &'a Hashed<'a>,
        places: &'a [Hashed<'a>],
        is_source: Vec<bool>,
        newness: &dyn Fn(Id) -> Newness,
    ) -> Homes<'a> {
        let mut new: HashMap<u64, Vec<Home>> = HashMap::default();
        for (place, hashed) in places.iter().enumerate() {
            for element in hashed.elements.all() {
                // What two sites both added here shows once, and is each one's.
                let twins = hashed
                    .elements
                    .edges(element)
                    .into_iter()
                    .flat_map(|it| it.ids);
                let kinds: Vec<Newness> = twins.map(newness).collect();
                let own = kinds.iter().find(|it| **it == Newness::Own);
                let theirs = kinds.iter().find(|it| match it {
                    Newness::Sure | Newness::Likely => true,
                    Newness::Returned => is_source[place],
                    Newness::Unrelated | Newness::Own => false,
                });
                for &newness in own.into_iter().chain(theirs) {
                    for (name, is_exact) in [
                        (Some(hashed.hash(element)), true),
                        (hashed.key(element), false),
                    ] {
                        let home = Home {
                            place,
                            element,
                            newness,
                            is_exact,
                        };
                        name.into_iter()
                            .for_each(|name| new.entry(name).or_default().push(home));
                    }
                }
            }
        }
        Homes {
            base,
            census: OnceCell::new(),
            places,
            is_source,
            new,
        }
    }

    /// Whether an answer has depended on how often something occurs in all of the base.
    pub fn has_counted(&self) -> bool {
        self.census.get().is_some()
    }

    fn census(&self) -> &Census {
        self.census.get_or_init(|| {
            let mut elements: HashMap<u64, usize> = HashMap::default();
            for element in self.base.elements.all() {
                for name in self
                    .base
                    .key(element)
                    .into_iter()
                    .chain([self.base.hash(element)])
                {
                    *elements.entry(name).or_default() += 1;
                }
            }
            Census {
                elements,
                values: self.base.values(0),
            }
        })
    }

    /// The one new element with this hash or key that is this site's, or that is not. One in the
    /// record's own document goes before any in others.
    fn only(&self, name: u64, is_own: bool) -> Option<Home> {
        let all = self.new.get(&name)?.iter().copied();
        let found = all.filter(|home| (home.newness == Newness::Own) == is_own);
        let (near, far): (Vec<Home>, Vec<Home>) =
            found.partition(|home| self.is_source[home.place]);
        match (&near[..], &far[..]) {
            ([only], _) | ([], [only]) => Some(*only),
            _ => None,
        }
    }

    /// Where an element of the base is now. It `was_deleted_alone` unless it went with its parent.
    ///
    /// `<pos>noun</pos>` in a new entry is not the one of a deleted entry. So a match counts only
    /// for an element that stands out in its file, and the more so if it was but a part of what went.
    pub fn find(&self, element: usize, was_deleted_alone: bool, is_own: bool) -> Option<Home> {
        let (hash, key) = (self.base.hash(element), self.base.key(element));
        let home = self
            .only(hash, is_own)
            .or_else(|| self.only(key?, is_own))?;
        if self.is_source[home.place] && home.is_exact && was_deleted_alone {
            return Some(home);
        } else if self.is_source[home.place] && !home.is_exact && home.newness == Newness::Likely {
            // It may be the copy that another editor made of what they had lost.
            return None;
        }
        self.stands_out(element, was_deleted_alone, home)
            .then_some(home)
    }

    /// Every new element that is this one of the base, once for this site and once for others if
    /// both have added it there.
    pub fn all(&self, element: usize, was_deleted_alone: bool) -> Vec<Home> {
        let names = [Some(self.base.hash(element)), self.base.key(element)];
        let found = names
            .into_iter()
            .filter_map(|name| self.new.get(&name?))
            .flatten();
        let is_it = |home: &Home| self.stands_out(element, was_deleted_alone, *home);
        let mut homes: Vec<Home> = found.copied().filter(is_it).collect();
        let spot = |home: &Home| (home.place, home.element, home.newness == Newness::Own);
        homes.sort_by_key(spot);
        homes.dedup_by_key(|home| spot(home));
        homes
    }

    /// Every new element with the key of this one, if no other in the base has that.
    pub fn namesakes(&self, element: usize) -> Vec<Home> {
        let key = self.base.key(element);
        let key = key.filter(|key| self.census().elements.get(key) == Some(&1));
        key.map_or(Vec::new(), |key| self.named(key).to_vec())
    }

    fn stands_out(&self, element: usize, was_deleted_alone: bool, home: Home) -> bool {
        let (hash, key) = (self.base.hash(element), self.base.key(element));
        let (census, values) = (self.census(), self.base.values(element));
        let is_unique = |name: u64| census.elements.get(&name) == Some(&1);
        let is_rare = |(value, count): &(&u64, &usize)| census.values.get(value) == Some(count);
        let rare: Vec<u64> = values
            .iter()
            .filter(is_rare)
            .map(|(value, _)| *value)
            .collect();
        let is_keyed = key.is_some_and(is_unique) && values.len() > 1;
        if home.is_exact {
            let least = if was_deleted_alone {
                1
            } else {
                TELLING_RARE_VALUES
            };
            is_unique(hash) && (is_keyed || rare.len() >= least || values.len() >= TELLING_VALUES)
        } else {
            // The key alone proves nothing, since each file may count its records from 1.
            let theirs = self.places[home.place].values(home.element);
            let shared = rare
                .iter()
                .filter(|value| theirs.contains_key(value))
                .count();
            let is_like = self
                .base
                .is_much_like(element, &self.places[home.place], home.element);
            is_keyed && shared > 1 && 2 * shared > rare.len() && is_like
        }
    }

    /// Whether this site has added anything with the hash or key of an element of the base.
    pub fn has_own(&self, element: usize) -> bool {
        let names = self
            .base
            .key(element)
            .into_iter()
            .chain([self.base.hash(element)]);
        let mut found = names.filter_map(|name| self.new.get(&name)).flatten();
        found.any(|home| home.newness == Newness::Own)
    }

    /// The new elements with this hash or key.
    pub fn named(&self, name: u64) -> &[Home] {
        self.new.get(&name).map_or(&[], Vec::as_slice)
    }

    /// Whether a place has a new element with this hash.
    pub fn has_copy(&self, hash: u64, place: usize) -> bool {
        self.named(hash).iter().any(|home| home.place == place)
    }
}
