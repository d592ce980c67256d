//! The part of a birth by which an element is known as another's twin.

use serde::{Deserialize, Serialize};

use super::hints::Standing;

/// The first two forms are those of format 1, and of what has nothing more to say.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum Identity {
    #[default]
    None,
    /// The low half of its key's hash.
    ShortKey(u32),
    Traits(Box<Traits>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Traits {
    pub key: Option<u64>,
    /// The hash of its first value, if it has no key. A sketch is too short to prove that two
    /// records have anything in common.
    pub first_value: Option<u64>,
    pub standing: Standing,
}

impl Identity {
    pub fn traits(&self) -> Option<&Traits> {
        match self {
            Identity::Traits(traits) => Some(traits),
            _ => None,
        }
    }

    /// What can be compared of the keys of both formats.
    pub fn short_key(&self) -> Option<u32> {
        match self {
            Identity::None => None,
            Identity::ShortKey(key) => Some(*key),
            Identity::Traits(traits) => traits.key.map(|key| key as u32),
        }
    }

    /// Replaces those of the two hashes that it has.
    pub fn set_hashes(&mut self, key: u64, first_value: u64) {
        match self {
            Identity::None => {}
            Identity::ShortKey(short) => *short = key as u32,
            Identity::Traits(traits) => {
                traits.key = traits.key.and(Some(key));
                traits.first_value = traits.first_value.and(Some(first_value));
            }
        }
    }

    /// Whether the two are known to have different keys, although their short keys may be equal.
    pub fn differs_from(&self, other: &Identity) -> bool {
        let both = self.traits().zip(other.traits());
        both.is_some_and(|(a, b)| a.key != b.key)
    }
}
