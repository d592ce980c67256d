//! The unchanged elements near some that changed, which show what is usual for their kind.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;

use super::features::Features;
use super::identity::key_of;
use crate::diff::side::{Side, TOP};
use crate::syntax::{Kind, Token};

/// How many relatives are asked, and among how many siblings they are looked for.
const MOST: usize = 16;
const REACH: usize = 64;
/// With fewer siblings than this, the children of their parent's siblings are asked too.
const FEW_SIBLINGS: usize = 4;
/// How many relatives are remembered, for the next list that asks for the same ones.
const REMEMBERED: usize = 1024;

/// The children of some elements that have one name and one parent: the messages of all contexts.
#[derive(Default)]
struct Cousins<'o> {
    /// The names that one of those elements has several children of.
    repeated: BTreeSet<&'o str>,
    by_name: HashMap<&'o str, Vec<Token>>,
}

/// What has been read of the old text.
#[derive(Default)]
pub(super) struct Relatives<'o> {
    /// By the node that holds their parents, and the parents' name.
    cousins: HashMap<(usize, &'o str), Cousins<'o>>,
    /// By where they start.
    features: HashMap<usize, Rc<Features<'o>>>,
}

impl<'o> Relatives<'o> {
    fn cousins(&mut self, side: &Side<'o>, node: usize) -> &Cousins<'o> {
        let parent = side.parent(node);
        let (home, name) = (side.parent(parent), side.name(parent));
        self.cousins.entry((home, name)).or_insert_with(|| {
            let mut cousins = Cousins::default();
            let siblings = side
                .children(home)
                .take(if parent == TOP { 0 } else { REACH });
            for sibling in siblings
                .filter(|&sibling| side.name(sibling) == name)
                .take(MOST)
            {
                let mut names = BTreeSet::new();
                for child in side
                    .tokens(sibling)
                    .take(REACH)
                    .filter(|t| t.kind == Kind::Element)
                {
                    let name = side.outline().name(child);
                    cousins
                        .repeated
                        .extend((!names.insert(name)).then_some(name));
                    cousins.by_name.entry(name).or_default().push(child);
                }
            }
            cousins
        })
    }

    /// Whether an element like the node's parent has several children like the node.
    pub fn is_repeated(&mut self, side: &Side<'o>, node: usize) -> bool {
        self.cousins(side, node).repeated.contains(side.name(node))
    }

    /// Some namesakes of the first of the `free` nodes, other than those.
    pub fn of(&mut self, side: &Side<'o>, free: &[Features]) -> Vec<Rc<Features<'o>>> {
        let Some(first) = free.first().map(|first| first.node) else {
            return Vec::new();
        };
        let (parent, name) = (side.parent(first), side.name(first));
        let near = (1..REACH).flat_map(|step| [first + step, first.wrapping_sub(step)]);
        let siblings = near.filter(|&node| {
            side.children(parent).contains(&node)
                && (side.kind(node), side.name(node)) == (side.kind(first), name)
                && !free.iter().take(2 * REACH).any(|own| own.node == node)
        });
        let mut tokens: Vec<Token> = siblings.take(MOST).map(|node| side.token(node)).collect();
        if tokens.len() + free.len() < FEW_SIBLINGS {
            let all = self
                .cousins(side, first)
                .by_name
                .get(name)
                .into_iter()
                .flatten();
            let elsewhere = all.filter(|&&token| {
                !side.token(parent).body().contains(&token.start())
                    && free.iter().all(|own| side.token(own.node) != token)
            });
            tokens.extend(elsewhere.take(MOST / 2));
        }
        if self.features.len() > REMEMBERED {
            self.features.clear();
        }
        let features = |token: Token| {
            let read = || {
                Rc::new(Features::of(
                    side.digests,
                    token,
                    TOP,
                    key_of(side.digests, token),
                ))
            };
            Rc::clone(self.features.entry(token.start()).or_insert_with(read))
        };
        tokens.into_iter().map(features).collect()
    }
}
