//! The steps of an order key, laid out so that the usual key of one step needs no allocation.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::{Deref, DerefMut};

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Id, SiteId};

/// Packed, which leaves room for the tag of [`Steps`] within 24 bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[repr(C, packed(4))]
pub struct Step {
    pub digit: i32,
    pub site: SiteId,
    /// The request's counter, negated for work placed before the site's earlier work.
    pub offset: i64,
}

impl Step {
    pub fn new(digit: i32, id: Id) -> Step {
        Step {
            digit,
            site: id.site,
            offset: id.counter as i64,
        }
    }

    /// If `site` made this step, a number that is higher for its later steps.
    pub fn age(self, site: SiteId) -> Option<i64> {
        ({ self.site } == site).then_some(self.offset.max(!self.offset))
    }
}

/// A list of steps. It compares and is encoded as a slice.
#[derive(Debug, Clone)]
pub(super) enum Steps {
    One(Step),
    Many(Box<[Step]>),
}

impl Deref for Steps {
    type Target = [Step];

    fn deref(&self) -> &[Step] {
        match self {
            Steps::One(step) => std::slice::from_ref(step),
            Steps::Many(steps) => steps,
        }
    }
}

impl DerefMut for Steps {
    fn deref_mut(&mut self) -> &mut [Step] {
        match self {
            Steps::One(step) => std::slice::from_mut(step),
            Steps::Many(steps) => steps,
        }
    }
}

impl PartialEq for Steps {
    fn eq(&self, other: &Steps) -> bool {
        **self == **other
    }
}

impl Eq for Steps {}

impl PartialOrd for Steps {
    fn partial_cmp(&self, other: &Steps) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Steps {
    fn cmp(&self, other: &Steps) -> Ordering {
        (**self).cmp(other)
    }
}

impl Hash for Steps {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl Serialize for Steps {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (**self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Steps {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Steps, D::Error> {
        deserializer.deserialize_seq(StepsVisitor)
    }
}

struct StepsVisitor;

impl<'de> Visitor<'de> for StepsVisitor {
    type Value = Steps;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the steps of an order key")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Steps, A::Error> {
        let Some(first) = seq.next_element()? else {
            return Ok(Steps::Many(Box::default()));
        };
        let Some(second) = seq.next_element()? else {
            return Ok(Steps::One(first));
        };
        let mut steps = vec![first, second];
        while let Some(step) = seq.next_element()? {
            steps.push(step);
        }
        Ok(Steps::Many(steps.into()))
    }
}
