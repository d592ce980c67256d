//! Pairing the children of two partners that differ: by key, by name, and by likeness.

use foldhash::HashMap;

use super::census::Census;
use super::features::{Features, Likeness};
use super::similar::best_pairs;
use super::values::is_counted;
use super::{Groups, Matching, unique_pairs};
use crate::diff::side::{Side, TOP};
use crate::syntax::{Kind, Mode, chain, hash};

pub(super) fn namesakes<'o>(side: &Side<'o>, node: usize) -> Option<(Kind, &'o str)> {
    (!side.nodes[node].wraps).then(|| (side.kind(node), side.name(node)))
}

/// A hash of a record without its key, which finds it again after its ids were counted anew.
fn apart_from_count(side: &Side, node: usize) -> Option<u64> {
    let shape = side.shape(node);
    if !side.is_element(node) || shape.content.is_empty() || shape.content.len() > 1 << 15 {
        return None;
    }
    let keys = side.digests.key_attributes(&shape);
    if !is_counted(key_text(side, node)) || has_declared_key(side, node) {
        return None;
    }
    let attributes = side.digests.lasting_attributes(&shape);
    let parts = attributes
        .filter(|attribute| !keys.contains(attribute))
        .chain(side.tokens(node));
    Some(parts.fold(hash(0, side.name(node)), |sum, part| {
        chain(sum, side.digests.hash(part, Mode::Content))
    }))
}

/// The first word in a record that has children.
fn first_word<'o>(side: &Side<'o>, node: usize) -> Option<&'o str> {
    const FIRST_TOKENS: usize = 24;
    let (top, mut first) = (side.token(node), None);
    side.digests.survey(top, FIRST_TOKENS, |parent, token| {
        first = first.or((token.kind == Kind::Word && parent != top).then_some(token));
    });
    first.map(|word| side.outline().slice(word.body()))
}

fn key_text<'o>(side: &Side<'o>, node: usize) -> &'o str {
    let keys = side.digests.key_attributes(&side.shape(node));
    keys.first().map_or("", |&key| {
        side.outline().slice(side.outline().shape(key).content)
    })
}

pub(super) fn has_declared_key(side: &Side, node: usize) -> bool {
    !side.digests.key_fields(side.token(node)).is_empty()
}

impl<'o> Matching<'o> {
    /// The free ones of `nodes`, weighed against the unchanged records near the first.
    pub(super) fn census(&self, nodes: &[Vec<usize>; 2]) -> Census<'o> {
        let free = [0, 1].map(|index| {
            let side = self.side(index);
            let free = nodes[index].iter().filter(|&&node| side.is_free(node));
            free.map(|&node| Features::of(side.digests, side.token(node), node, side.key(node)))
                .collect::<Vec<_>>()
        });
        let others = match free[1].is_empty() {
            true => Vec::new(),
            false => self.relatives.borrow_mut().of(&self.old, &free[0]),
        };
        Census::new(free, &others, self.old.digests.rules.infers())
    }

    /// The best pairs among the free ones of a census.
    pub(super) fn alike(
        &self,
        census: &Census,
        accepts: impl Fn(&Features, &Features, Likeness) -> bool,
    ) -> Vec<(usize, usize)> {
        let [old, new] = [(&self.old, &census.old), (&self.new, &census.new)].map(|(side, all)| {
            all.iter()
                .filter(|own| side.is_free(own.node))
                .collect::<Vec<_>>()
        });
        best_pairs(&old, &new, accepts)
    }

    pub(super) fn link_alike(
        &mut self,
        nodes: &[Vec<usize>; 2],
        accepts: impl Fn(&Features, &Features, Likeness) -> bool,
    ) {
        self.link_all(self.alike(&self.census(nodes), accepts));
    }

    /// Children with one key are one, unless the keys were counted anew.
    pub(super) fn link_keyed(&mut self, free: &[Vec<usize>; 2]) {
        let keyed = self.group(free, Side::key);
        if !keyed.is_empty() {
            self.link_recounted(free, &keyed);
        }
        self.link_unique(&keyed);
    }

    /// A line is inserted as `l2`, and the old `l2` becomes `l3`. That shows in content that stands
    /// under another count. One such record may be a value that was typed twice, so it takes two, or a
    /// list that grew or shrank.
    fn link_recounted(&mut self, free: &[Vec<usize>; 2], keyed: &Groups<u64>) {
        let is_recounted = |&(a, b): &(usize, usize)| self.old.key(a) != self.new.key(b);
        let mut pairs = unique_pairs(&self.group(free, apart_from_count));
        pairs.retain(is_recounted);
        let is_resized = free[0].len() != free[1].len();
        let starts_anew =
            |&&(a, b): &&(usize, usize)| first_word(&self.old, a) != first_word(&self.new, b);
        let is_suspect = || {
            unique_pairs(keyed)
                .iter()
                .filter(starts_anew)
                .nth(1)
                .is_some()
        };
        if pairs.len() < 2 && !is_resized && !is_suspect() {
            return;
        }
        if pairs.len() > 1 || is_resized {
            self.link_all(pairs);
        }
        // The same for records that were edited as well, if they are unlike what has their key now.
        for group in self.group(free, namesakes).values() {
            let is_doubted = |&node: &usize| {
                let key = self.old.key(node);
                key.is_some_and(|key| keyed.contains_key(&key))
                    && is_counted(key_text(&self.old, node))
                    && !has_declared_key(&self.old, node)
            };
            if group[0].len() + group[1].len() < 3 || !group[0].iter().any(is_doubted) {
                continue;
            }
            let census = self.census(group);
            let by_key: HashMap<u64, &Features> = census
                .new
                .iter()
                .filter_map(|new| Some((new.key?, new)))
                .collect();
            let pairs = self.alike(&census, |a, b, likeness| {
                let holder = a.key.and_then(|key| by_key.get(&key));
                a.is_counted()
                    && b.is_counted()
                    && a.keys_differ(b)
                    && likeness.is_telling
                    && likeness.share >= 50
                    && holder.is_none_or(|holder| {
                        a.likeness(holder).share + 25 <= likeness.share
                            && !a.likeness(holder).is_telling
                    })
            });
            self.link_all(pairs);
        }
    }

    /// A child that is the only one of its name, before and after, is a field of its parent. The only
    /// message of one context is not, if other contexts have several.
    pub(super) fn link_single_fields(&mut self, o: usize, n: usize) {
        let (old, new) = (&self.old, &self.new);
        let is_list = old
            .children(o)
            .any(|child| old.nodes[child].pinned || old.is_word(child));
        let mut named: Groups<(Kind, &str)> = Groups::new();
        for (index, (side, parent)) in [(old, o), (new, n)].into_iter().enumerate() {
            for child in side
                .children(parent)
                .filter(|&c| !side.is_word(c) && !side.is_mark(c))
            {
                named
                    .entry((side.kind(child), side.name(child)))
                    .or_default()[index]
                    .push(child);
            }
        }
        let mut pairs = unique_pairs(&named);
        pairs.retain(|&(a, b)| {
            let keys_differ = || old.key(a).zip(new.key(b)).is_some_and(|(x, y)| x != y);
            let is_member = || self.relatives.borrow_mut().is_repeated(old, a);
            old.is_free(a)
                && !old.nodes[a].wraps
                && !new.nodes[b].wraps
                && match old.kind(a) {
                    Kind::Doctype => true,
                    Kind::Element if o == TOP => true,
                    Kind::Comment => false,
                    _ => !is_list && !keys_differ() && !is_member(),
                }
        });
        self.link_all(pairs);
    }

    /// Children without a key go by the field that names them, and then by what else they share.
    pub(super) fn link_named_or_alike(&mut self, free: &[Vec<usize>; 2]) {
        for group in self.group(free, namesakes).values() {
            let census = self.census(group);
            let by_count = |a: &Features, b: &Features, likeness: Likeness| {
                a.key.is_none()
                    && a.is_counted()
                    && b.is_counted()
                    && likeness.is_telling
                    && likeness.share >= 60
            };
            if census
                .old
                .iter()
                .any(|old| old.name.is_some() && old.is_counted())
            {
                self.link_all(self.alike(&census, by_count));
            }
            let mut named = Groups::new();
            for (index, all) in [&census.old, &census.new].into_iter().enumerate() {
                for (name, own) in all.iter().filter_map(|own| Some((own.name?, own))) {
                    named.entry(name.value).or_default()[index].push(own.node);
                }
            }
            self.link_unique(&named);
            self.link_all(self.alike(&census, |a, b, likeness| {
                !a.keys_differ(b) && likeness.is_telling && likeness.share >= 50
            }));
            self.link_by_serial(&census);
        }
    }
}
