//! The paper's algorithm at one site: the state vector, the waiting list and `is_executable`.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::io::{self, BufWriter, Write};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{Change, Id, Label, Save, SiteId};

/// How far one site's requests have run here, and what its last save said about it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// Every request with a lower counter has run.
    pub next: u64,
    pub mark: u64,
    pub saves: u64,
    pub author: CompactString,
    pub time: i64,
    pub known: u64,
}

/// One entry for each site that has ever made a request.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StateVector(BTreeMap<SiteId, Progress>);

impl StateVector {
    #[inline]
    pub fn get(&self, site: SiteId) -> Option<&Progress> {
        self.0.get(&site)
    }

    /// The id of the site's first request that has not run.
    #[inline]
    pub fn next(&self, site: SiteId) -> Id {
        Id::new(site, self.get(site).map_or(0, |progress| progress.next))
    }

    #[inline]
    pub fn covers(&self, id: Id) -> bool {
        id.counter < self.next(id.site).counter
    }

    pub fn iter(&self) -> impl Iterator<Item = (SiteId, &Progress)> {
        self.0.iter().map(|(&site, progress)| (site, progress))
    }

    /// The same without the nameless sites, whose one save anybody may make and nobody is the author of.
    pub fn people(&self) -> impl Iterator<Item = (SiteId, &Progress)> {
        self.iter()
            .filter(|(_, progress)| !progress.author.is_empty())
    }

    pub fn person(&self, site: SiteId) -> Option<&Progress> {
        self.get(site)
            .filter(|progress| !progress.author.is_empty())
    }

    /// How many saves have run, of all sites together.
    pub fn saves(&self) -> u64 {
        self.0
            .values()
            .fold(0, |sum, progress| sum.saturating_add(progress.saves))
    }

    /// Gives the requests from `from` on to the site `to`. The old site ends at `mark`.
    pub fn rename(&mut self, from: Id, mark: u64, to: SiteId) {
        if let Some(old) = self.0.get_mut(&from.site) {
            let new = Progress {
                saves: 1,
                mark: old.mark ^ to.0,
                ..old.clone()
            };
            (old.next, old.mark, old.saves) = (from.counter, mark, old.saves.saturating_sub(1));
            self.0.insert(to, new);
            self.0.retain(|_, progress| progress.next > 0);
        }
    }

    fn advance<L: Label>(&mut self, save: &Save<L>, next: u64) {
        let progress = self.0.entry(save.first.site).or_default();
        (progress.next, progress.mark) = (next, save.mark);
        (progress.time, progress.known) = (save.time, save.known);
        progress.saves = progress.saves.saturating_add(1);
        if progress.author != save.author {
            progress.author = save.author.clone();
        }
    }
}

/// A save that numbers its requests as other requests of its site were numbered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fork(pub Id);

/// Decides when saves run. Whoever holds the trees runs them.
#[derive(Debug, Clone)]
pub struct Site<L: Label> {
    vector: StateVector,
    /// The waiting list, by the site that the saves wait for.
    waiting: BTreeMap<SiteId, Waiting<L>>,
    /// Saves to look at, oldest first, so that those that arrive in order never wait.
    woken: VecDeque<Box<Save<L>>>,
}

/// The saves that wait for requests of one site.
#[derive(Debug, Clone)]
struct Waiting<L: Label> {
    /// The site's own, by the counter that they wait for, which tells them apart. Nearly all
    /// that wait are here, and so short a key makes the search quick.
    own: BTreeMap<u64, Box<Save<L>>>,
    /// The next saves of other sites, by that counter and then by their first id.
    others: BTreeMap<(u64, Id), Box<Save<L>>>,
}

impl<L: Label> Default for Waiting<L> {
    fn default() -> Self {
        Waiting {
            own: BTreeMap::new(),
            others: BTreeMap::new(),
        }
    }
}

/// Keeps a save under `key`. One that is there already is a repeat, or else a fork.
fn hold<K: Ord, L: Label>(
    list: &mut BTreeMap<K, Box<Save<L>>>,
    key: K,
    save: Box<Save<L>>,
) -> Result<(), Fork> {
    match list.entry(key) {
        Entry::Vacant(place) => drop(place.insert(save)),
        Entry::Occupied(held) if held.get().mark == save.mark => {}
        Entry::Occupied(_) => return Err(Fork(save.first)),
    }
    Ok(())
}

/// Hashes what is serialized without keeping it, since a save may hold a whole file.
struct Hashing(BufWriter<blake3::Hasher>);

impl postcard::ser_flavors::Flavor for Hashing {
    type Output = blake3::Hash;
    type PushError = io::Error;
    type FinalizeError = io::Error;

    fn try_extend(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }

    fn try_push(&mut self, byte: u8) -> io::Result<()> {
        self.0.write_all(&[byte])
    }

    fn finalize(self) -> io::Result<blake3::Hash> {
        Ok(self.0.into_inner()?.finalize())
    }
}

impl<L: Label> Site<L> {
    pub fn new(vector: StateVector) -> Site<L> {
        Site {
            vector,
            waiting: BTreeMap::new(),
            woken: VecDeque::new(),
        }
    }

    pub fn vector(&self) -> &StateVector {
        &self.vector
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Save<L>> {
        let lists = self.waiting.values();
        let saves = lists.flat_map(|list| list.own.values().chain(list.others.values()));
        saves.map(|save| &**save)
    }

    /// The paper's `GenerateRequest`, for changes that the caller has already run as `site`.
    pub fn generate(
        &mut self,
        site: SiteId,
        author: &str,
        time: i64,
        message: &str,
        changes: Vec<Change<L>>,
    ) -> Save<L> {
        let (previous, own) = self
            .vector
            .get(site)
            .map_or((0, 0), |own| (own.mark, own.saves));
        let mut save = Save {
            first: self.vector.next(site),
            previous,
            mark: 0,
            author: author.into(),
            time,
            known: self.vector.saves().saturating_sub(own),
            message: message.to_owned(),
            changes: changes.into(),
        };
        let hasher = Hashing(BufWriter::new(blake3::Hasher::new()));
        let hash =
            postcard::serialize_with_flavor(&save, hasher).expect("a hasher takes any bytes");
        save.mark = u64::from_le_bytes(std::array::from_fn(|i| hash.as_bytes()[i]));
        self.vector.advance(&save, save.span().end().counter);
        save
    }

    /// The paper's `Receive`. Call [`Site::next_executable`] until it gives nothing.
    pub fn receive(&mut self, save: impl Into<Box<Save<L>>>) {
        self.woken.push_back(save.into());
    }

    /// Whether the site's earlier requests and the save's semantic dependencies have all run.
    pub fn is_executable(&self, save: &Save<L>) -> bool {
        self.waits_for(save).is_none()
    }

    /// One id that has to run before the save can.
    pub fn waits_for(&self, save: &Save<L>) -> Option<Id> {
        self.waits_after(save, self.vector.next(save.first.site).counter)
    }

    /// The same, given how far the save's own site has got.
    fn waits_after(&self, save: &Save<L>, next: u64) -> Option<Id> {
        let Id { site, counter } = save.first;
        if next < counter {
            return Some(Id::new(site, counter - 1));
        }
        let mut missing = None;
        for op in save.ops() {
            op.dependences(|id| {
                if id.site != site && !self.vector.covers(id) {
                    missing = missing.max(Some(id));
                }
            });
        }
        missing
    }

    /// Takes a save that can run now, and counts it as run. Repeats are dropped.
    pub fn next_executable(&mut self) -> Option<Result<Box<Save<L>>, Fork>> {
        while let Some(save) = self.woken.pop_front() {
            let end = save.span().end();
            let (next, mark) = self
                .vector
                .get(end.site)
                .map_or((0, 0), |had| (had.next, had.mark));
            let forked = if save.first.counter < next {
                end.counter > next || (end.counter == next && save.mark != mark)
            } else {
                save.first.counter == next && save.previous != mark
            };
            if forked {
                return Some(Err(Fork(save.first)));
            } else if end.counter <= next {
                continue;
            } else if let Some(missing) = self.waits_after(&save, next) {
                let list = self.waiting.entry(missing.site).or_default();
                let held = if missing.site == end.site {
                    hold(&mut list.own, missing.counter, save)
                } else {
                    hold(&mut list.others, (missing.counter, save.first), save)
                };
                if let Err(fork) = held {
                    return Some(Err(fork));
                }
            } else {
                self.vector.advance(&save, end.counter);
                self.wake(end);
                return Some(Ok(save));
            }
        }
        None
    }

    /// Takes in the state vector of a snapshot whose trees the caller has merged.
    pub fn join(&mut self, other: &StateVector) {
        for (site, theirs) in other.iter() {
            if self.vector.next(site).counter < theirs.next {
                self.vector.0.insert(site, theirs.clone());
            }
        }
        // Any waiting save may now be able to run, or have become a repeat.
        for list in std::mem::take(&mut self.waiting).into_values() {
            self.woken.extend(list.own.into_values());
            self.woken.extend(list.others.into_values());
        }
    }

    /// Looks again at the saves that wait for an id of `next.site` before `next`.
    fn wake(&mut self, next: Id) {
        if let Some(list) = self.waiting.get_mut(&next.site) {
            while let Some(ready) = list.own.first_entry()
                && *ready.key() < next.counter
            {
                self.woken.push_back(ready.remove());
            }
            while let Some(ready) = list.others.first_entry()
                && ready.key().0 < next.counter
            {
                self.woken.push_back(ready.remove());
            }
        }
    }
}
