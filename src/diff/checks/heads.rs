//! Which saves of a file were concurrent, and what each of their authors had.
//!
//! Every save lays a stamp on the body, in place of the stamps that it knew. So a body with several
//! stamps is a merge that nobody has saved yet. Each of those is a *head*, and says how far its
//! author had got with every site's requests.

use std::collections::BTreeMap;

use crate::crdt::{Id, SiteId};
use crate::diff::Draft;
use crate::view::{Document, Part};

/// A set of heads, by their numbers.
pub(super) type Mask = u64;

/// A site is named by a few of its bits, which keeps a stamp short.
fn tag(site: SiteId) -> u32 {
    site.0 as u32 & 0xFF_FFFF
}

pub(super) struct Head {
    stamp: Id,
    /// The last counter that its author had of each other site.
    seen: BTreeMap<u32, u64>,
    /// What held for its text, as `plain` writes it. Unknown for a file that was only added.
    pub qualities: Option<String>,
}

impl Head {
    fn read(stamp: Id, text: &str) -> Head {
        let (qualities, seen) = text.split_once(' ').unwrap_or((text, ""));
        let entry = |entry: &str| {
            let (site, counter) = entry.split_once(':')?;
            Some((
                u32::from_str_radix(site, 16).ok()?,
                u64::from_str_radix(counter, 16).ok()?,
            ))
        };
        Head {
            stamp,
            seen: seen.split(' ').filter_map(entry).collect(),
            qualities: Some(qualities.to_owned()),
        }
    }

    pub fn site(&self) -> SiteId {
        self.stamp.site
    }

    fn has(&self, id: Id) -> bool {
        match self.seen.get(&tag(id.site)) {
            _ if id.stands_in_for().is_some() => true,
            _ if id.site == self.site() => id <= self.stamp,
            last => last.is_some_and(|&last| id.counter <= last),
        }
    }
}

/// The last request of another site that the stamp with this text says its author had.
pub fn last_seen(stamp: &str, site: SiteId) -> Option<Id> {
    let last = *Head::read(Id::ROOT, stamp).seen.get(&tag(site))?;
    Some(Id::new(site, last))
}

pub(super) struct Heads(pub Vec<Head>);

impl Heads {
    /// The heads of twin bodies.
    pub fn of(doc: &Document, bodies: &[Id]) -> Heads {
        let mut heads = Vec::new();
        for (&body, edge) in bodies.iter().filter_map(|id| Some((id, doc.edge(*id)?))) {
            let known = heads.len();
            let stamps = edge
                .layouts
                .iter()
                .filter(|fact| fact.value.part == Part::Stamp as u8);
            heads.extend(stamps.map(|fact| Head::read(fact.id, &fact.value.text)));
            if heads.len() == known {
                let size = edge
                    .label()
                    .and_then(|fact| fact.value.body())
                    .map_or(0, |body| body.size);
                heads.push(Head {
                    qualities: None,
                    ..Head::read(body.plus(size), "")
                });
            }
        }
        let is_passed = |head: &Head| {
            heads
                .iter()
                .any(|other| other.stamp != head.stamp && other.has(head.stamp))
        };
        let mut passed = heads.iter().map(is_passed).collect::<Vec<_>>().into_iter();
        heads.retain(|_| passed.next() == Some(false));
        heads.truncate(Mask::BITS as usize);
        Heads(heads)
    }

    pub fn are_concurrent(&self) -> bool {
        self.0.len() > 1
    }

    pub fn all(&self) -> Mask {
        (0..self.0.len()).fold(0, |mask, number| mask | 1 << number)
    }

    /// The heads whose authors had the request `id`.
    pub fn having(&self, id: Id) -> Mask {
        let heads = self.0.iter().enumerate();
        heads.fold(0, |mask, (number, head)| {
            mask | Mask::from(head.has(id)) << number
        })
    }
}

impl Draft<'_> {
    /// Notes that all that the document holds now was seen together.
    pub(in crate::diff) fn stamp(&mut self, bodies: &[Id], qualities: &str) {
        self.flush();
        let own = self.next().site;
        let mut seen: BTreeMap<u32, u64> = BTreeMap::new();
        let mut see = |site: u32, counter: u64| {
            let last = seen.entry(site).or_default();
            *last = counter.max(*last);
        };
        for head in Heads::of(self.doc, bodies).0 {
            head.seen
                .into_iter()
                .for_each(|(site, counter)| see(site, counter));
        }
        let packed = self
            .doc
            .runs()
            .map(|run| run.first.plus(run.span().len - 1));
        let sizes = bodies
            .iter()
            .filter_map(|&id| Some(id.plus(self.doc.edge(id)?.label()?.value.body()?.size)));
        let ids = self
            .doc
            .edges()
            .flat_map(|(_, edge)| edge.fact_ids())
            .chain(packed)
            .chain(sizes);
        ids.filter(|id| id.site != own && id.stands_in_for().is_none())
            .for_each(|id| see(tag(id.site), id.counter));
        seen.remove(&tag(own));
        let entries = seen
            .iter()
            .map(|(site, counter)| format!(" {site:x}:{counter:x}"));
        self.lay(
            bodies,
            Part::Stamp,
            &entries.fold(qualities.to_owned(), |text, entry| text + &entry),
        );
    }
}
