//! Documents as they were, read back from the journal.

use super::{Loaded, Replica};
use crate::crdt::{DocId, SiteId};
use crate::store::{Before, EntryId, Event};
use crate::view::{Document, FileView, View};
use crate::workspace::Result;

/// A document before and after something happened to it.
pub struct Sides {
    pub before: View,
    pub after: View,
}

/// One file on both sides. It is missing from one if it was added or deleted.
#[derive(Clone, Copy)]
pub struct FilePair<'v> {
    pub old: Option<&'v FileView>,
    pub new: Option<&'v FileView>,
}

impl Sides {
    /// The files that differ: those that went first, and those that came last.
    pub fn changed_files(&self) -> Vec<FilePair<'_>> {
        let mut unpaired: Vec<&FileView> = self.after.files.iter().collect();
        let mut pairs: Vec<FilePair> = Vec::new();
        for old in &self.before.files {
            let is_same = |new: &mut &FileView| new.ids.iter().any(|id| old.ids.contains(id));
            let new = unpaired.extract_if(.., is_same).next();
            pairs.push(FilePair {
                old: Some(old),
                new,
            });
        }
        for pair in pairs.iter_mut().filter(|pair| pair.new.is_none()) {
            let is_namesake =
                |new: &mut &FileView| pair.old.is_some_and(|old| old.path == new.path);
            pair.new = unpaired.extract_if(.., is_namesake).next();
        }
        pairs.retain(|pair| {
            pair.old.zip(pair.new).is_none_or(|(old, new)| {
                (&old.path, old.is_runnable) != (&new.path, new.is_runnable)
                    || !old.has_content_of(new)
            })
        });
        pairs.sort_by_key(|pair| pair.new.is_some());
        pairs.extend(unpaired.into_iter().map(|new| FilePair {
            old: None,
            new: Some(new),
        }));
        pairs
    }
}

impl Replica {
    /// A window on a document as it was just before `entry`, if the journal knows.
    pub fn window_before(&self, doc: DocId, mut entry: EntryId) -> Result<Option<Loaded>> {
        let mut replays = Vec::new();
        let state = loop {
            match self.store.before(doc, entry)? {
                None => break self.store.state(doc)?,
                Some((_, Before::Absent)) => break None,
                Some((_, Before::State(state))) => break Some(state),
                Some((_, Before::Unknown)) => return Ok(None),
                Some((found, Before::Replayed(ops))) => {
                    let Some(previous) = self.store.changes_of(doc, found, 1)?.pop() else {
                        return Ok(None);
                    };
                    replays.push(ops);
                    entry = previous.entry;
                }
            }
        };
        let mut window = self.store.open_window(doc, state)?;
        for (first, ops) in replays.into_iter().rev().flatten() {
            self.execute(&mut window, first, &ops)?;
        }
        Ok(Some(window))
    }

    /// The whole of it.
    pub fn tree_before(&self, doc: DocId, entry: EntryId) -> Result<Option<Document>> {
        let Some(mut window) = self.window_before(doc, entry)? else {
            return Ok(None);
        };
        self.store.load_all_pages(&mut window)?;
        Ok(Some(window.tree))
    }

    /// A window on a document that has every page with something new since just before `entry`.
    pub fn changed_since(&self, doc: DocId, entry: EntryId) -> Result<Loaded> {
        let mut now = self.open_doc(doc)?;
        if !now.window.is_whole() {
            let past = self.window_before(doc, entry)?;
            let changed = now
                .window
                .lacks_alone(&past.map(|it| it.window).unwrap_or_default());
            self.store.load_pages(&mut now, changed)?;
            self.view_of(&mut now)?;
        }
        Ok(now)
    }

    /// A document as it was before each of `entries`, as far as the journal knows. The views have
    /// the stand-ins of `doc`, which first loads the pages that are not the same in them all.
    pub fn views_beside(&self, doc: &mut Loaded, entries: &[EntryId]) -> Result<Vec<Option<View>>> {
        for &entry in entries {
            if !doc.window.is_whole()
                && let Some(past) = self.window_before(doc.id, entry)?
            {
                let unshared = doc.window.lacks_alone(&past.window);
                self.store.load_pages(doc, unshared)?;
            }
        }
        loop {
            let view = |&entry| Ok(self.tree_beside(doc, entry)?.as_ref().map(View::of));
            let views = entries.iter().map(view).collect::<Result<Vec<_>>>()?;
            let disturbed = views.iter().flatten();
            let disturbed: Vec<_> = disturbed.flat_map(|it| doc.window.disturbed(it)).collect();
            if disturbed.is_empty() {
                return Ok(views);
            }
            self.store.load_pages(doc, disturbed)?;
        }
    }

    /// The facts of one such view.
    pub fn tree_beside(&self, doc: &Loaded, entry: EntryId) -> Result<Option<Document>> {
        let Some(mut past) = self.window_before(doc.id, entry)? else {
            return Ok(None);
        };
        let unshared = past.window.lacks_alone(&doc.window);
        self.store.load_pages(&mut past, unshared)?;
        doc.window.lend_stand_ins(&past.window, &mut past.tree);
        Ok(Some(past.tree))
    }

    /// A document before the entry `first` and after the entry `last`, [beside](Self::views_beside) `doc`.
    pub fn sides_beside(
        &self,
        doc: &mut Loaded,
        [first, last]: [EntryId; 2],
    ) -> Result<Option<Sides>> {
        let mut views = self.views_beside(doc, &[first, last.next()])?;
        let both = views.pop().flatten().zip(views.pop().flatten());
        Ok(both.map(|(after, before)| Sides { before, after }))
    }

    /// Both sides of one entry without the pages that it left alone. That is enough to count what it
    /// changed, but not to say where.
    pub fn changed_pages(&self, doc: DocId, entry: EntryId) -> Result<Option<Sides>> {
        let Some(mut new) = self.window_before(doc, entry.next())? else {
            return Ok(None);
        };
        if !new.window.is_whole() {
            self.view_of(&mut new)?;
        }
        let before = self.views_beside(&mut new, &[entry])?.pop().flatten();
        let after = View::of(&new.tree);
        Ok(before.map(|before| Sides { before, after }))
    }

    pub fn view_before(&self, doc: DocId, entry: EntryId) -> Result<Option<View>> {
        Ok(self.tree_before(doc, entry)?.as_ref().map(View::of))
    }

    pub fn is_own(&self, site: SiteId) -> bool {
        self.identity.sites.contains(&site)
    }

    /// Who made what an entry stands for. A snapshot may hold the saves of several people.
    pub fn author_in(&self, event: &Event) -> String {
        match event {
            Event::Save(summary) => summary.author.clone(),
            Event::Snapshot { spans, .. } => {
                let mut authors: Vec<String> = spans
                    .iter()
                    .filter_map(|span| self.site.vector().person(span.first.site))
                    .map(|progress| progress.author.to_string())
                    .collect();
                authors.sort_unstable();
                authors.dedup();
                authors.join(", ")
            }
            Event::Restore { .. } | Event::Unlisted => self.identity.author.clone(),
        }
    }
}
