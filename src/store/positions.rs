//! Positions in columns, as what they differ in from those before them.

use smallvec::SmallVec;

use super::columns::{Column, Reader, Writer};
use crate::crdt::{Id, Key, Position, SiteId, Step};

/// How a key begins: implied by the edge's id, counted on from its sibling's, or with its steps.
const IMPLIED: u64 = 0;
const COUNTED_ON: u64 = 1;
const STEPS: u64 = 2;
/// A deeper key lends nothing to the next, or a few bytes could ask for any amount of memory.
const DEEPEST_SHARED: usize = 16;

/// The last of a series of positions: those that some siblings were added at, or those that edges
/// were moved to. Writer and reader keep it alike.
pub(super) struct Trail {
    parent: Id,
    /// The last piece whose key was not implied.
    keyed: Option<(Id, Key)>,
}

/// Whose position it is.
#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub piece: Id,
    /// The request that put it there.
    pub fact: Id,
}

impl Trail {
    pub fn under(parent: Id) -> Trail {
        Trail {
            parent,
            keyed: None,
        }
    }

    fn steps(&self) -> &[Step] {
        self.keyed.as_ref().map_or(&[], |(_, key)| key.steps())
    }

    fn counted_on(&self, piece: Id) -> Option<Key> {
        let (sibling, key) = self.keyed.as_ref()?;
        Some(key.plus(piece.counter.checked_sub(sibling.counter)?))
    }

    /// What the step at `depth` is likely to be near.
    fn hints(&self, owner: Owner, depth: usize) -> [Id; 4] {
        let last = self.steps().get(depth);
        [
            owner.fact,
            self.parent,
            last.map_or(owner.piece, |&step| id_of(step, self.parent)),
            self.keyed.as_ref().map_or(owner.piece, |&(id, _)| id),
        ]
    }

    fn note(&mut self, piece: Id, key: &Key) {
        self.keyed = (key.depth() <= DEEPEST_SHARED).then(|| (piece, key.clone()));
    }

    pub fn encode(&mut self, owner: Owner, at: &Position, out: &mut Writer) {
        let form = if at.key == Key::implied(owner.piece) {
            IMPLIED
        } else if self.counted_on(owner.piece).as_ref() == Some(&at.key) {
            COUNTED_ON
        } else {
            STEPS
        };
        let is_elsewhere = at.parent != self.parent;
        out.number(Column::Shape, form << 1 | u64::from(is_elsewhere));
        if is_elsewhere {
            out.id(Column::Parent, at.parent, &[self.parent, owner.piece]);
            self.parent = at.parent;
        }
        if form != STEPS {
            return;
        }
        let pairs = at.key.steps().iter().zip(self.steps());
        let shared = pairs.take_while(|(own, last)| own == last).count();
        out.number(Column::Key, shared as u64);
        out.number(Column::Key, (at.key.depth() - shared) as u64);
        for (depth, &step) in at.key.steps().iter().enumerate().skip(shared) {
            let is_implied = { step.site } == SiteId::NOBODY;
            let flags = i64::from(step.offset < 0) << 1 | i64::from(is_implied);
            out.signed(Column::Key, i64::from(step.digit) << 2 | flags);
            let hints = self.hints(owner, depth);
            out.id(Column::Offset, id_of(step, at.parent), &hints);
        }
        self.note(owner.piece, &at.key);
    }

    pub fn decode(&mut self, owner: Owner, from: &mut Reader) -> Option<Position> {
        let head = from.number(Column::Shape)?;
        if head & 1 == 1 {
            self.parent = from.id(Column::Parent, &[self.parent, owner.piece])?;
        }
        let key = match head >> 1 {
            IMPLIED => Key::implied(owner.piece),
            COUNTED_ON => self.counted_on(owner.piece)?,
            STEPS => self.decode_steps(owner, from)?,
            _ => return None,
        };
        let parent = self.parent;
        Some(Position { parent, key })
    }

    fn decode_steps(&mut self, owner: Owner, from: &mut Reader) -> Option<Key> {
        let shared = self.steps().get(..from.index(Column::Key)?)?;
        let mut steps: SmallVec<Step, 4> = shared.iter().copied().collect();
        for _ in 0..from.number(Column::Key)? {
            let head = from.signed(Column::Key)?;
            let id = from.id(Column::Offset, &self.hints(owner, steps.len()))?;
            let offset = id.counter as i64;
            steps.push(Step {
                digit: (head >> 2).try_into().ok()?,
                site: if head & 1 == 0 {
                    id.site
                } else {
                    SiteId::NOBODY
                },
                offset: if head & 2 == 0 { offset } else { !offset },
            });
        }
        let key = Key::from_steps(&steps);
        self.note(owner.piece, &key);
        Some(key)
    }
}

/// The id that a step was made from. An implied one counts among the ids of its parent's site.
pub(super) fn id_of(step: Step, parent: Id) -> Id {
    let site = match step.site {
        SiteId::NOBODY => parent.site,
        site => site,
    };
    Id::new(site, step.offset.max(!step.offset) as u64)
}
