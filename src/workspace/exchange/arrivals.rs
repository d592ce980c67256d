//! What one pull has changed so far, until it is answered and stored.

use std::collections::{BTreeMap, BTreeSet};

use super::seen::Seen;
use crate::crdt::{DocId, Fork, SiteId, StateVector};
use crate::store::{EntryId, State};
use crate::workspace::files::PageTexts;
use crate::workspace::replica::Loaded;

/// How much text of pages stays in memory, which spares rendering them a second time.
const MOST_TEXTS: usize = 256 << 20;

#[derive(Default)]
pub(super) struct Touched {
    /// The state that this site had.
    pub before: Option<State>,
    /// The present document, unless it has been stored to make room.
    pub doc: Option<Loaded>,
    /// The text of its pages, while those are as they came.
    pub texts: Option<PageTexts>,
    /// Whether it is known to need more than being imported.
    pub needs_merge: bool,
    /// Whether some of its pages have been stored early, and none of them called for an answer.
    pub is_paged_out: bool,
    pub sites: BTreeSet<SiteId>,
}

/// The documents that one pull has changed.
#[derive(Default)]
pub(super) struct Arrivals {
    pub touched: BTreeMap<DocId, Touched>,
    pub cached: Vec<DocId>,
    pub weight: usize,
    /// Whether the waiting list has been loaded.
    pub has_waiting: bool,
    pub forks: Vec<Fork>,
    /// The first entry of the journal that is theirs, and what had run here before it.
    pub first: EntryId,
    pub known: StateVector,
    pub seen: Seen,
    /// Whether a save among them adds an element.
    pub has_markup: bool,
}

impl Arrivals {
    pub fn has(&self, doc: DocId) -> bool {
        self.touched.contains_key(&doc)
    }

    /// Adds what changed since these documents were all stored.
    pub fn absorb(&mut self, later: Arrivals) {
        (self.cached, self.weight) = (later.cached, later.weight);
        for (id, mut later) in later.touched {
            later.needs_merge = true;
            if let Some(mut earlier) = self.touched.remove(&id) {
                later.before = earlier.before;
                later.sites.append(&mut earlier.sites);
            }
            self.touched.insert(id, later);
        }
    }

    /// Keeps the text of a document's pages for its file, if there is room.
    pub fn keep_texts(&mut self, doc: DocId, texts: Vec<String>) {
        let kept = self
            .touched
            .values()
            .filter_map(|touched| touched.texts.as_ref());
        if kept.map(PageTexts::size).sum::<usize>() <= MOST_TEXTS
            && let Some(touched) = self.touched.get_mut(&doc)
        {
            touched.texts = Some(PageTexts::of(texts));
        }
    }

    pub fn docs(&self) -> impl Iterator<Item = DocId> {
        self.touched.keys().copied()
    }
}
