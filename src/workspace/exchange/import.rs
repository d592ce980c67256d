//! Documents that are new to this site. A clone brings thousands, and none needs an answer from
//! this site. So any thread can make their files, and their trees need not stay in memory.

use std::collections::{BTreeMap, BTreeSet};

use super::Exchange;
use crate::crdt::{DocId, SiteId};
use crate::diff::needs_check;
use crate::pages::{LEAST_PAGES, Split, Window};
use crate::store::Encoded;
use crate::view::{Document, View};
use crate::workspace::Result;
use crate::workspace::checkout::{Rendered, StagedDocument, StagingDirs};
use crate::workspace::parallel::{BATCH_BYTES, pipeline};

/// Roughly what a loaded document takes besides its text.
const DOC_OVERHEAD: usize = 2048;

pub(super) fn weight(tree: &Document) -> usize {
    DOC_OVERHEAD + tree.packed_len()
}

/// A document's tree, and the sites that made what is new in it.
pub(super) struct Arrived {
    pub id: DocId,
    pub tree: Document,
    pub sites: BTreeSet<SiteId>,
}

/// A new document whose files are staged.
pub(super) struct Imported {
    pub id: DocId,
    pub staged: StagedDocument,
    sites: BTreeSet<SiteId>,
}

pub(super) enum Prepared {
    Imported(Imported, Encoded),
    /// It has to be settled as a changed document is.
    Other(Arrived),
}

/// Stages the files of the documents for which `is_new` holds, and packs those for the store.
///
/// Each step is taken for all of them before the next, which keeps its code in the processor's cache.
pub(super) fn prepare(
    staging_dirs: &StagingDirs,
    docs: Vec<Arrived>,
    page_bytes: usize,
    is_new: impl Fn(DocId) -> bool,
) -> Result<Vec<Prepared>> {
    let finish = |Arrived { id, tree, .. }: &Arrived| {
        // A large document is divided into pages, and shares its own work between threads.
        let is_small = tree.packed_len() < LEAST_PAGES * page_bytes;
        let rendered = (is_small && !tree.is_empty() && is_new(*id))
            .then(|| View::of(tree))
            .filter(|view| !needs_check(tree, view))
            .map(|view| Rendered::of(*id, view));
        // A later save may settle a conflict, which must then not have been announced.
        rendered.filter(|rendered| rendered.conflicts.is_empty())
    };
    let rendered: Vec<Option<Rendered>> = docs.iter().map(finish).collect();
    let encode = |(doc, rendered): (&Arrived, Option<Rendered>)| {
        rendered
            .map(|rendered| {
                Ok((
                    rendered,
                    Encoded::of(
                        &doc.tree,
                        &Split::plain(&doc.tree, &Window::default(), None),
                    )?,
                ))
            })
            .transpose()
    };
    let encoded: Vec<_> = docs
        .iter()
        .zip(rendered)
        .map(encode)
        .collect::<Result<_>>()?;
    let stage = |(doc, encoded): (Arrived, Option<(Rendered, Encoded)>)| {
        let Some((rendered, encoded)) = encoded else {
            return Ok(Prepared::Other(doc));
        };
        let mut staged = rendered
            .stage(|output, _| staging_dirs.write(&output.path, &output.bytes).map(Some))?;
        staged.forget_unlowered();
        Ok(Prepared::Imported(
            Imported {
                id: doc.id,
                staged,
                sites: doc.sites,
            },
            encoded,
        ))
    };
    docs.into_iter().zip(encoded).map(stage).collect()
}

impl Exchange<'_> {
    /// Changes only the store, so that it can be taken back.
    pub(super) fn store_imported(&self, new: &Imported, encoded: &Encoded) -> Result<()> {
        let claims = &new.staged.claims;
        self.replica.store.add_doc(new.id, encoded)?;
        self.replica.store.add_claims(claims)?;
        claims
            .iter()
            .try_for_each(|(path, _)| self.replica.mark_pending(self.report, path))
    }

    /// Has the files of stored documents written out.
    pub(super) fn adopt_imported(&mut self, all: Vec<Imported>) {
        let (mut files, mut by_sites) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for Imported { staged, sites, .. } in all {
            let paths = staged.claims.iter().map(|(path, _)| path.clone());
            by_sites.entry(sites).or_default().extend(paths);
            files.extend(staged.into_staged());
        }
        self.staging.staged.extend(files);
        for (sites, mut paths) in by_sites {
            paths.sort_unstable();
            self.note_authors(&sites, &paths);
            self.replica.reclaimed.extend(paths);
            self.replica.is_changed = true;
        }
    }

    /// Settles those of the new documents that need no more than this, and returns the others.
    pub(super) fn import_all(&mut self, docs: Vec<Arrived>) -> Result<Vec<Arrived>> {
        let (staging_dirs, total) = (self.checkout().staging_dirs(), docs.len());
        let page_bytes = self.replica.host.page_bytes;
        let (mut rest, mut stored, mut others) = (docs.into_iter(), Vec::new(), Vec::new());
        pipeline(
            || {
                let (mut batch, mut size) = (Vec::new(), 0);
                while size < BATCH_BYTES
                    && let Some(doc) = rest.next()
                {
                    size += weight(&doc.tree);
                    batch.push(doc);
                }
                Ok((batch, size))
            },
            |docs| prepare(&staging_dirs, docs, page_bytes, |_| true),
            |batch| {
                for prepared in batch {
                    match prepared {
                        Prepared::Imported(new, encoded) => {
                            self.store_imported(&new, &encoded)?;
                            stored.push(new);
                        }
                        Prepared::Other(other) => others.push(other),
                    }
                }
                (self.replica.host.progress)("merging", stored.len() + others.len(), total);
                staging_dirs.start_flush()
            },
        )?;
        self.adopt_imported(stored);
        Ok(others)
    }
}
