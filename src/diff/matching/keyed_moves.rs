//! Finding an element by its key, at any depth in what was deleted and in what was added.
//!
//! A form's button is moved out of one layout that is deleted, into another that is new. Neither
//! parent has a partner, but there is one `name="mirrorButton"` in each text.

use foldhash::HashMap;
use memchr::memmem;

use super::Matching;
use super::features::Features;
use super::identity::{guid_of, key_of};
use crate::diff::side::{Side, TOP};
use crate::syntax::{Kind, Token};

/// How many tokens of one subtree are searched for keys.
const MOST_TOKENS: usize = 300_000;
/// How many bytes are read in all, to see whether keys are unique in their texts.
const MOST_SEARCHED: usize = 256 << 20;

fn keys_in(side: &Side, tops: &[usize]) -> HashMap<u64, Option<Token>> {
    let mut found = HashMap::default();
    let mut note = |token: Token| {
        if let Some(key) = key_of(side.digests, token) {
            found
                .entry(key)
                .and_modify(|only| *only = None)
                .or_insert(Some(token));
        }
    };
    for &top in tops {
        note(side.token(top));
        side.digests
            .survey(side.token(top), MOST_TOKENS, |_, token| note(token));
    }
    found
}

/// Whether no other element of the text has this one's key, as `<property name="text">` would.
fn is_unique(side: &Side, token: Token) -> bool {
    let (outline, digests) = (side.outline(), side.digests);
    let mut fields = digests.key_fields(token);
    fields.extend(digests.key_attributes(&outline.shape(token)));
    let is_once = |field: &Token| {
        let mut places = memmem::find_iter(outline.text.as_bytes(), outline.slice(field.body()));
        places.nth(1).is_none()
    };
    fields.first().is_some_and(is_once)
}

/// The node of a token that has no partner, opening what is free on the way down to it.
fn reach(side: &mut Side, token: Token) -> Option<usize> {
    let mut node = TOP;
    while node == TOP || side.token(node) != token {
        if side.is_free(node) && side.kind(node) == Kind::Element && !side.nodes[node].is_sealed {
            side.open(node);
        }
        let children = side.children(node);
        let before = side.nodes.get(children.clone())?;
        let count = before.partition_point(|child| child.token.start() <= token.start());
        node = children.start + count.checked_sub(1)?;
        if side.token(node).end() < token.end() {
            return None;
        }
    }
    side.is_free(node).then_some(node)
}

impl Matching<'_> {
    pub(super) fn note_loose_keys(&mut self) {
        let tops = self.tops();
        self.loose_keys = match tops.iter().any(Vec::is_empty) {
            true => Default::default(),
            false => [keys_in(&self.old, &tops[0]), keys_in(&self.new, &tops[1])],
        };
    }

    pub(super) fn link_unique_keys(&mut self) {
        self.note_loose_keys();
        let [old, new] = &self.loose_keys;
        let mut pairs: Vec<(Token, Token)> = old
            .iter()
            .filter_map(|(key, was)| was.zip(*new.get(key)?))
            .collect();
        pairs.sort_unstable_by_key(|(was, _)| was.start());
        let mut searches = MOST_SEARCHED / self.old.outline().text.len().max(1);
        for (was, now) in pairs {
            let (old, new) = (&self.old, &self.new);
            let is_one = guid_of(old.digests, was).is_some() || {
                let a = Features::of(old.digests, was, TOP, None);
                let b = Features::of(new.digests, now, TOP, None);
                // A count is given out again once its record is deleted.
                a.likeness(&b).share >= if a.is_counted() { 50 } else { 25 } && searches > 0 && {
                    searches -= 1;
                    is_unique(old, was) && is_unique(new, now)
                }
            };
            if is_one
                && let Some(o) = reach(&mut self.old, was)
                && let Some(n) = reach(&mut self.new, now)
            {
                self.link(o, n);
                self.descend();
            }
        }
    }
}
