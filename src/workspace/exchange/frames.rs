//! One document of a snapshot, as the frames that it came in. All of it is untrusted until checked.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::bundle::{Refusal, UNDECODABLE};
use crate::crdt::{DocId, Id, Impossible, SiteId, StateVector};
use crate::pages::{Page, Spine, Window};
use crate::store::Frame;
use crate::view::Document;

type Checked<T> = Result<T, Refusal>;

/// The frames of the spine, then a summary and facts for each page.
pub(super) struct Frames {
    pub doc: DocId,
    pub frames: Vec<Vec<u8>>,
}

fn facts_in(frame: &[u8]) -> Checked<Document> {
    Ok(Frame::decode(frame)
        .and_then(Frame::into_facts)
        .ok_or(UNDECODABLE)?)
}

fn fact_ids(tree: &Document) -> impl Iterator<Item = Id> {
    let of_runs = tree
        .runs()
        .flat_map(|run| run.spacings.iter().map(|fact| fact.id).chain([run.first]));
    tree.edges()
        .flat_map(|(_, edge)| edge.fact_ids())
        .chain(of_runs)
}

/// The sites that made those of a tree's facts that have not run here.
pub(super) fn unseen_sites(tree: &Document, ours: &StateVector) -> BTreeSet<SiteId> {
    let mut sites = BTreeSet::new();
    sites.extend(
        fact_ids(tree)
            .filter(|&id| !ours.covers(id))
            .map(|id| id.site),
    );
    sites
}

/// A document that this site has nothing of, checked a few pages at a time.
pub(super) struct Verified {
    pub spine: Spine,
    /// The text of each page.
    pub texts: Vec<String>,
    pub sites: BTreeSet<SiteId>,
}

impl Frames {
    fn split(&self) -> (&[Vec<u8>], &[Vec<u8>]) {
        let spine = self
            .frames
            .iter()
            .take_while(|frame| !Frame::is_page(frame));
        self.frames.split_at(spine.count())
    }

    pub fn has_pages(&self) -> bool {
        !self.split().1.is_empty()
    }

    /// The frames of each page.
    pub fn pages(&self) -> Checked<&[[Vec<u8>; 2]]> {
        let (pages, odd) = self.split().1.as_chunks();
        Impossible::unless(odd.is_empty(), "a page is incomplete")?;
        Ok(pages)
    }

    /// The facts of the spine and of the pages for whose index `is_wanted` holds.
    pub fn open(
        &self,
        vector: &StateVector,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Checked<Document> {
        let pages = self
            .pages()?
            .iter()
            .enumerate()
            .filter(|&(index, _)| is_wanted(index));
        let mut tree = Document::default();
        for frame in self
            .split()
            .0
            .iter()
            .chain(pages.map(|(_, [_, facts])| facts))
        {
            tree.absorb(facts_in(frame)?);
        }
        tree.check(vector)?;
        Ok(tree)
    }

    /// Checks all of it, without ever holding all of a large one.
    pub fn check(&self, vector: &StateVector) -> Checked<()> {
        self.open(vector, |_| false)?;
        let check = |[_, facts]: &[Vec<u8>; 2]| Ok(facts_in(facts)?.check(vector)?);
        self.pages()?.par_iter().try_for_each(check)
    }

    /// Gives nothing if `ours` has seen any of its facts, or if its pages are not independent of
    /// each other after all. It then has to be merged whole.
    pub fn verify(&self, ours: &StateVector, theirs: &StateVector) -> Checked<Option<Verified>> {
        let is_unseen = |tree: &Document| !fact_ids(tree).any(|id| ours.covers(id));
        let (mut tree, frames) = (self.open(theirs, |_| false)?, self.pages()?);
        let summary =
            |[summary, _]: &[Vec<u8>; 2]| Frame::decode(summary).and_then(Frame::into_page);
        let pages: Vec<Page> = frames
            .iter()
            .map(summary)
            .collect::<Option<_>>()
            .ok_or(UNDECODABLE)?;
        let mut sites = unseen_sites(&tree, ours);
        if !is_unseen(&tree) {
            return Ok(None);
        }
        let window = Window::onto(&mut tree, pages);
        let Some(spine) = Spine::of(tree, window) else {
            return Ok(None);
        };
        let batch_len = Spine::batch_len(frames.len());
        let render = |(batch, frames): (usize, &[[Vec<u8>; 2]])| -> Checked<Option<_>> {
            let (mut loaded, mut sites) = (Vec::new(), BTreeSet::new());
            for (index, [_, facts]) in (batch * batch_len..).zip(frames) {
                let facts = facts_in(facts)?;
                facts.check(theirs)?;
                if !is_unseen(&facts) {
                    return Ok(None);
                }
                sites.append(&mut unseen_sites(&facts, ours));
                loaded.push((index, facts));
            }
            Ok(spine.render(loaded).map(|texts| (texts, sites)))
        };
        let batches = frames.par_chunks(batch_len).enumerate().map(render);
        let Some(batches) = batches.collect::<Checked<Option<Vec<_>>>>()? else {
            return Ok(None);
        };
        let mut texts = Vec::new();
        for (more, authors) in batches {
            texts.extend(more);
            sites.extend(authors);
        }
        Ok(Some(Verified {
            spine,
            texts,
            sites,
        }))
    }
}
