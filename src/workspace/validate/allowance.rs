//! Works out what expanding a DTD's entities will cost before the validator, which has no limits
//! of its own, expands them.
//!
//! Every reference in every text counts, used or not, so the estimate errs on the high side.

use std::rc::Rc;

use foldhash::HashMap;

/// The cost of starting on an entity, in bytes of text.
const OVERHEAD: usize = 64;
const MAX_ENTITY_DEPTH: usize = 64;
/// The validator recurses on the groups of a content model.
const MAX_GROUP_DEPTH: usize = 500;
/// What each `(` costs that an entity leaves open, since another entity may carry on from there.
const OPEN_GROUP: usize = 4096;

#[derive(Default)]
struct Entity {
    value: Option<Rc<str>>,
    uses: usize,
    depth: usize,
}

/// Each method returns `None` once too much is asked.
pub(super) struct Allowance {
    left: usize,
    /// Under `&name` and `%name`.
    entities: HashMap<String, Entity>,
}

impl Allowance {
    pub fn new(bytes: usize) -> Self {
        Self {
            left: bytes,
            entities: HashMap::default(),
        }
    }

    /// Pays for reading `text` once, with all that it refers to.
    pub fn read(&mut self, text: &str) -> Option<()> {
        self.spend(text.into(), 1, 0)
    }

    /// Pays for the content models in some declarations.
    pub fn read_groups(&mut self, text: &str) -> Option<()> {
        self.left = self.left.checked_sub(open_groups(text)? * OPEN_GROUP)?;
        Some(())
    }

    /// Pays for the references to `name` that have been read so far.
    pub fn declare(&mut self, name: &str, value: &str) -> Option<()> {
        let key = if name.starts_with('%') {
            name.to_owned()
        } else {
            format!("&{name}")
        };
        let entity = self.entities.entry(key).or_default();
        if entity.value.is_some() {
            return Some(());
        }
        let value = Rc::clone(entity.value.insert(value.into()));
        let (uses, depth) = (entity.uses, entity.depth);
        if name.starts_with('%') {
            self.left = self
                .left
                .checked_sub((open_groups(&value)? * OPEN_GROUP).checked_mul(uses)?)?;
        }
        self.spend(value, uses, depth)
    }

    fn spend(&mut self, text: Rc<str>, times: usize, depth: usize) -> Option<()> {
        let mut pending = Vec::from_iter((times > 0).then_some((text, depth)));
        while let Some((text, depth)) = pending.pop() {
            self.left = self
                .left
                .checked_sub((text.len() + OVERHEAD).checked_mul(times)?)?;
            for key in references(&text) {
                let entity = self.entities.entry(key.to_owned()).or_default();
                entity.uses += times;
                entity.depth = entity.depth.max(depth + 1);
                (entity.depth <= MAX_ENTITY_DEPTH).then_some(())?;
                pending.extend(entity.value.clone().map(|value| (value, depth + 1)));
            }
        }
        Some(())
    }
}

/// Each `&name` and `%name` that a semicolon follows.
fn references(text: &str) -> impl Iterator<Item = &str> {
    memchr::memchr2_iter(b'&', b'%', text.as_bytes()).filter_map(|at| {
        let length = text[at + 1..].find([';', '&', '%', '#', '<', ' ', '\n'])? + 1;
        text[at + length..]
            .starts_with(';')
            .then(|| &text[at..at + length])
    })
}

/// How many groups `text` leaves open, unless it nests them too deeply.
fn open_groups(text: &str) -> Option<usize> {
    memchr::memchr2_iter(b'(', b')', text.as_bytes()).try_fold(0usize, |open, at| {
        match text.as_bytes()[at] {
            b'(' => Some(open + 1).filter(|&open| open <= MAX_GROUP_DEPTH),
            _ => Some(open.saturating_sub(1)),
        }
    })
}
