//! Names for sites, requests, edges and documents.

use std::cmp::Ordering;
use std::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// One working copy, for as long as it is sure that nobody else numbers requests as it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SiteId(pub u64);

impl SiteId {
    /// The site of the root edge and of implied order keys. It makes no requests.
    pub const NOBODY: SiteId = SiteId(0);

    /// Reads what it is serialized as. A random id has seven bytes.
    #[inline]
    pub(super) fn from_bytes(bytes: &[u8]) -> Option<SiteId> {
        match *bytes {
            [a, b, c, d, e, f, g] => Some(SiteId(u64::from_le_bytes([a, b, c, d, e, f, g, 0]))),
            _ => (bytes.len() <= 8)
                .then(|| SiteId(bytes.iter().rfold(0, |id, &byte| id << 8 | u64::from(byte)))),
        }
    }
}

/// Its little-endian bytes without the final zeros, which are quicker to read than a varint.
impl Serialize for SiteId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0.to_le_bytes()[..8 - self.0.leading_zeros() as usize / 8])
    }
}

impl<'de> Deserialize<'de> for SiteId {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<SiteId, D::Error> {
        SiteId::from_bytes(Deserialize::deserialize(deserializer)?)
            .ok_or_else(|| D::Error::custom("a site id is too long"))
    }
}

impl fmt::Display for SiteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:014x}", self.0)
    }
}

/// The id of a request, and so of the edge or fact that it makes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Id {
    pub site: SiteId,
    pub counter: u64,
}

/// By site and then by counter, in one comparison that needs no branch.
impl Ord for Id {
    #[inline]
    fn cmp(&self, other: &Id) -> Ordering {
        let wide = |id: &Id| u128::from(id.site.0) << 64 | u128::from(id.counter);
        wide(self).cmp(&wide(other))
    }
}

impl PartialOrd for Id {
    #[inline]
    fn partial_cmp(&self, other: &Id) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Id {
    /// The paper's `0:0`: the edge that every site starts with.
    pub const ROOT: Id = Id::new(SiteId::NOBODY, 0);

    /// Counters stay below this, so that sums and order keys cannot overflow.
    pub const MAX_COUNTER: u64 = 1 << 60;

    pub const fn new(site: SiteId, counter: u64) -> Id {
        Id { site, counter }
    }

    /// The id of the edge that stands in for a part of a tree while that is not loaded. No request
    /// makes or names one.
    pub fn stand_in(part: usize) -> Id {
        Id::new(SiteId::NOBODY, part as u64 + 1)
    }

    /// The part that the edge stands in for, if it is such an edge.
    pub fn stands_in_for(self) -> Option<usize> {
        (self.counter as usize)
            .checked_sub(1)
            .filter(|_| self.site == SiteId::NOBODY)
    }

    pub fn plus(self, distance: u64) -> Id {
        Id::new(self.site, self.counter.saturating_add(distance))
    }
}

/// Consecutive ids of one site.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Span {
    pub first: Id,
    pub len: u64,
}

impl Span {
    pub fn one(first: Id) -> Span {
        Span { first, len: 1 }
    }

    pub fn end(self) -> Id {
        self.first.plus(self.len)
    }

    pub fn contains(self, id: Id) -> bool {
        self.first <= id && id < self.end()
    }

    /// Sorts the spans and joins those that touch.
    pub fn coalesce(mut spans: Vec<Span>) -> Vec<Span> {
        spans.sort_unstable();
        spans.dedup_by(|next, kept| {
            let touches = next.first <= kept.end();
            if touches {
                kept.len = kept.end().max(next.end()).counter - kept.first.counter;
            }
            touches
        });
        spans
    }

    /// Whether coalesced `spans` hold `id`.
    pub fn any_contains(spans: &[Span], id: Id) -> bool {
        let after = spans.partition_point(|span| span.first <= id);
        after > 0 && spans[after - 1].contains(id)
    }
}

/// The name of a tree that is stored and changed as a unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DocId(#[serde(with = "serde_bytes")] pub [u8; 16]);

#[cfg(test)]
mod tests {
    use super::*;

    fn span(site: u64, counter: u64, len: u64) -> Span {
        Span {
            first: Id::new(SiteId(site), counter),
            len,
        }
    }

    #[test]
    fn a_site_id_takes_only_the_bytes_that_it_needs() {
        let cases: [(u64, &[u8]); 4] = [
            (0, &[0]),
            (0x0201, &[2, 1, 2]),
            (1 << 55, &[7, 0, 0, 0, 0, 0, 0, 128]),
            (1 << 56, &[8, 0, 0, 0, 0, 0, 0, 0, 1]),
        ];
        for (id, bytes) in cases {
            assert_eq!(postcard::to_vec(&SiteId(id)).unwrap(), bytes);
            assert_eq!(postcard::from_bytes(bytes), Ok(SiteId(id)));
        }
        assert!(postcard::from_bytes::<SiteId>(&[9; 10]).is_err());
    }

    #[test]
    fn spans_join_only_within_a_site() {
        let joined = Span::coalesce(vec![
            span(2, 0, 1),
            span(1, 5, 5),
            span(1, 0, 5),
            span(1, 2, 1),
            span(1, 11, 1),
        ]);
        assert_eq!(joined, [span(1, 0, 10), span(1, 11, 1), span(2, 0, 1)]);
        assert!(Span::any_contains(&joined, Id::new(SiteId(1), 9)));
        assert!(!Span::any_contains(&joined, Id::new(SiteId(1), 10)));
    }
}
