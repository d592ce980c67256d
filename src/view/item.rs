//! One child in the making of the view: an edge with its twins, or a run that is still packed.

use smallvec::SmallVec;

use super::{Birth, Node, Part, Seen, Standing, Target};
use crate::crdt::{Edge, Fact, Id, Position, Run, SiteId};
use crate::syntax::{Kind, Mode, canonical, hash};

#[derive(Debug, Clone, Copy)]
pub(super) struct Member<'t> {
    pub id: Id,
    pub edge: &'t Edge<Node>,
}

impl<'t> Member<'t> {
    /// The labels that could show.
    pub fn labels(self) -> impl DoubleEndedIterator<Item = &'t Fact<Node>> {
        self.edge
            .labels
            .iter()
            .filter(|fact| fact.value.passage().is_none())
    }

    pub fn label(self) -> Option<&'t Node> {
        self.labels().next_back().map(|fact| &fact.value)
    }

    /// A hash of what it was added as, and how many ids were born with it.
    pub fn born_as(self) -> Option<(u64, u64)> {
        match (self.label().and_then(Node::body), &self.edge.birth) {
            (Some(body), _) => Some((
                u64::from_le_bytes(std::array::from_fn(|i| body.hash[i])),
                body.size + 1,
            )),
            (None, birth) => birth
                .as_ref()
                .map(|birth| (birth.hash, u64::from(birth.len))),
        }
    }

    pub fn was_born_with(self, id: Id) -> bool {
        self.born_as()
            .is_some_and(|(_, len)| self.id < id && id < self.id.plus(len))
    }

    pub fn has_moved(self) -> bool {
        self.edge.place().is_some_and(|place| place.id != self.id)
    }
}

pub(super) type Members<'t> = SmallVec<Member<'t>, 1>;

/// The text of one part of the twins' layout: the latest change, or else the first twin's.
pub(super) fn layout<'t>(members: &[Member<'t>], part: Part) -> &'t str {
    let facts = members
        .iter()
        .filter_map(|member| member.edge.layout(part as u8));
    let changed = facts
        .filter(|fact| fact.level > 0)
        .max_by_key(|fact| fact.strength());
    let fact = changed.or_else(|| members.first()?.edge.layout(part as u8));
    fact.map_or("", |fact| &fact.value.text)
}

/// The site that was named later as the deleter of what this edge has an edit of.
pub(super) fn deleter(edge: &Edge<Node>) -> Option<SiteId> {
    let named = &edge.layout(Part::DeletedBy as u8)?.value.text;
    u64::from_str_radix(named, 16).ok().map(SiteId)
}

#[derive(Debug, Clone)]
pub(super) enum What<'t> {
    Edges(Members<'t>),
    /// A run, and the first ids of twin runs that have the same bytes.
    Run(&'t Run<Node>, Vec<Id>),
    /// Where a version that does not show would stand.
    Mark,
}

#[derive(Debug, Clone)]
pub(super) struct Item<'t> {
    pub what: What<'t>,
    pub at: Position,
    /// Whether it stands before the sibling that has the same key.
    pub early: bool,
    /// Whether it shows somewhere else than its facts say.
    pub loose: bool,
    /// The conflicts whose shown version it is part of.
    pub conflicts: Vec<usize>,
    /// The conflicts, with the version in each, in which it is one of several that show.
    pub clashes: Vec<(usize, usize)>,
    /// Whether a passage ends here that had white space after it.
    pub spaced: bool,
    /// Whether it was added while another site was adding siblings.
    pub contested: bool,
    /// Whether it was written in place of something, and so stands where that stood.
    pub replaces: bool,
}

impl<'t> Item<'t> {
    pub fn new(what: What<'t>, at: Position) -> Item<'t> {
        Item {
            what,
            at,
            early: false,
            loose: false,
            conflicts: Vec::new(),
            clashes: Vec::new(),
            spaced: false,
            contested: false,
            replaces: false,
        }
    }

    pub fn edge(id: Id, edge: &'t Edge<Node>, at: Position) -> Item<'t> {
        Item::new(What::Edges(SmallVec::from([Member { id, edge }])), at)
    }

    pub fn run(run: &'t Run<Node>) -> Item<'t> {
        Item::new(What::Run(run, Vec::new()), run.at.clone())
    }

    pub fn mark(at: Position, conflict: usize) -> Item<'t> {
        Item {
            conflicts: vec![conflict],
            ..Item::new(What::Mark, at)
        }
    }

    pub fn is_mark(&self) -> bool {
        matches!(self.what, What::Mark)
    }

    pub fn members(&self) -> &[Member<'t>] {
        match &self.what {
            What::Edges(members) => members,
            _ => &[],
        }
    }

    pub fn id(&self) -> Id {
        match &self.what {
            What::Edges(members) => members[0].id,
            What::Run(run, _) => run.first,
            What::Mark => Id::ROOT,
        }
    }

    pub fn label(&self) -> Option<&'t Node> {
        self.members().first()?.label()
    }

    pub fn kind(&self) -> Option<Kind> {
        self.label()?.kind()
    }

    pub fn birth(&self) -> Option<&'t Birth> {
        self.members().first()?.edge.birth.as_deref()
    }

    /// The name of an opened element.
    pub fn name(&self) -> &'t str {
        self.label().map_or("", Node::text)
    }

    /// Whether it is opened, and has the traits that format 1 did not record.
    pub fn is_judged(&self) -> bool {
        self.birth()
            .is_some_and(|birth| birth.identity.traits().is_some())
    }

    /// The part that it was added to play. Nothing of format 1 has one.
    pub fn standing(&self) -> Standing {
        match &self.what {
            What::Run(run, _) => run.origin.rules.as_ref().map(|hints| hints.standing()),
            _ => self
                .birth()
                .and_then(|birth| Some(birth.identity.traits()?.standing)),
        }
        .unwrap_or_default()
    }

    pub fn has_moved(&self) -> bool {
        self.members().iter().any(|member| member.has_moved())
    }

    pub fn is_attribute(&self) -> bool {
        match (&self.what, self.label()) {
            (What::Run(run, _), _) => run.origin.mode == Mode::Attributes,
            (_, Some(Node::Kept(kept))) => kept.mode == Mode::Attributes,
            _ => self.kind() == Some(Kind::Attribute),
        }
    }

    /// What its author had seen, if it still stands where it was added and so may have a twin.
    pub fn seen(&self) -> Option<&Seen> {
        match &self.what {
            What::Run(run, _) => Some(&run.origin.seen),
            What::Edges(members) => {
                let place = &members[0].edge.place()?.value;
                let at_home = !members[0].has_moved()
                    || place
                        .left
                        .as_ref()
                        .is_some_and(|left| left.parent == place.at.parent);
                self.birth().filter(|_| at_home).map(|birth| &birth.seen)
            }
            What::Mark => None,
        }
    }

    /// Whether its author had `id` when adding it. A page is only left unloaded if they had all of it.
    pub fn had(&self, id: Id) -> bool {
        let own = self.id();
        let seen = self.seen().and_then(Option::as_deref).unwrap_or_default();
        if id.stands_in_for().is_some() {
            true
        } else if id.site == own.site {
            id < own
        } else {
            seen.iter().any(|last| last.site == id.site && id <= *last)
        }
    }

    /// Whether two sites added the two items, each without having the other.
    pub fn is_independent_of(&self, other: &Item) -> bool {
        let knows = |a: &Item, b: &Item| {
            b.members()
                .iter()
                .any(|member| member.id.site == a.id().site || a.had(member.id))
        };
        self.seen().is_some()
            && other.seen().is_some()
            && !knows(self, other)
            && !knows(other, self)
    }

    /// The hash of an opened item: of a word as it is now, and of anything else as it was born.
    pub fn digest(&self) -> u64 {
        match self.label() {
            Some(Node::Token {
                kind: Kind::Word,
                text,
                ..
            }) => hash(0, &canonical(text)),
            _ => self.birth().map_or(0, |birth| birth.hash),
        }
    }

    /// Makes `twin` part of this item.
    pub fn absorb(&mut self, twin: Item<'t>) {
        match (&mut self.what, twin.what) {
            (What::Edges(members), What::Edges(more)) => members.extend(more),
            (What::Run(_, firsts), What::Run(run, more)) => {
                firsts.extend(more.into_iter().chain([run.first]))
            }
            _ => {}
        }
        self.conflicts.extend(twin.conflicts);
        self.clashes.extend(twin.clashes);
        self.spaced |= twin.spaced;
    }

    /// What has to be removed for the item to be gone.
    pub fn targets(&self) -> Vec<Target> {
        match &self.what {
            What::Edges(members) => members
                .iter()
                .map(|member| Target::Subtree(member.id))
                .collect(),
            What::Run(run, twins) => {
                let firsts = twins.iter().copied().chain([run.first]);
                firsts
                    .map(|first| {
                        Target::Run(crate::crdt::Span {
                            first,
                            ..run.span()
                        })
                    })
                    .collect()
            }
            What::Mark => Vec::new(),
        }
    }
}
