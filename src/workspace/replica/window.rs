//! Working on a large document through a window, which grows by the pages that a change turns out to need.

use super::{Loaded, Replica};
use crate::crdt::{DocId, Id, Op};
use crate::diff::Draft;
use crate::pages::{Reach, Split, Window};
use crate::store::State;
use crate::view::{Document, Node, View};
use crate::workspace::Result;

impl Replica {
    /// A document with none of its pages loaded. A small one has no pages, and is whole.
    pub fn open_doc(&self, id: DocId) -> Result<Loaded> {
        Ok(self.store.open_window(id, self.store.state(id)?)?)
    }

    /// Loads the pages that a change needs. Returns whether there were any.
    pub fn widen(&self, doc: &mut Loaded, reach: &Reach) -> Result<bool> {
        let mut has_grown = false;
        loop {
            let needed = doc.window.needed_by(&doc.tree, reach);
            if needed.is_empty() {
                return Ok(has_grown);
            }
            self.store.load_pages(doc, needed)?;
            has_grown = true;
        }
    }

    pub fn execute(&self, doc: &mut Loaded, first: Id, ops: &[Op<Node>]) -> Result<()> {
        if !doc.window.is_whole() {
            self.widen(doc, &Reach::of(first, ops))?;
        }
        doc.tree.execute(first, ops);
        Ok(())
    }

    /// The view of a window, once that has every page that no longer shows as it did.
    pub fn view_of(&self, doc: &mut Loaded) -> Result<View> {
        loop {
            let view = View::of(&doc.tree);
            let disturbed = doc.window.disturbed(&view);
            if disturbed.is_empty() {
                return Ok(view);
            }
            self.store.load_pages(doc, disturbed)?;
        }
    }

    /// The same window on the state that it was opened on, or all of another state.
    pub fn earlier(&self, id: DocId, state: &State, window: &Window) -> Result<Document> {
        if window.is_whole() {
            return Ok(self.store.load(id, Some(state))?);
        }
        let mut doc = self.store.open_window(id, Some(state.clone()))?;
        let pages = 0..window.pages().len();
        self.store
            .load_pages(&mut doc, pages.filter(|&index| window.is_loaded(index)))?;
        Ok(doc.tree)
    }

    /// Lets `write` change a window as this site, and returns the view that it gives. It is run
    /// again on a wider window for as long as its operations reach a page that it did not have, and
    /// on the whole document if it says that it needs that.
    pub fn draft_in(
        &mut self,
        doc: &mut Loaded,
        mut write: impl FnMut(&Replica, &Window, &mut Draft) -> Result<View>,
    ) -> Result<View> {
        loop {
            if let Some(view) = self.try_draft(doc, &mut write)? {
                return Ok(view);
            }
        }
    }

    /// One such try. It gives nothing, and changes nothing but the window, if that had to grow.
    pub fn try_draft(
        &mut self,
        doc: &mut Loaded,
        write: impl FnOnce(&Replica, &Window, &mut Draft) -> Result<View>,
    ) -> Result<Option<View>> {
        let (first, before) = (self.next_id()?, self.before_change(doc)?);
        let untouched = (!doc.window.is_whole()).then(|| doc.tree.clone());
        let mut draft = Draft::new(&mut doc.tree, first);
        let view = write(self, &doc.window, &mut draft)?;
        let (needs_whole, ops) = (draft.needs_whole, draft.finish());
        if let Some(untouched) = untouched {
            let mut needed = doc.window.needed_by(&untouched, &Reach::of(first, &ops));
            needed.extend(doc.window.disturbed(&view));
            needed.extend(doc.window.absent().filter(|_| needs_whole));
            if !needed.is_empty() {
                doc.tree = untouched;
                return Ok(self.store.load_pages(doc, needed).map(|()| None)?);
            }
        }
        self.add_change(doc.id, &before, ops)?;
        Ok(Some(view))
    }

    /// Makes a document or a window the present state.
    pub fn store_split(&self, doc: &Loaded, split: &Split) -> Result<Option<State>> {
        let state = self.store.encode_split(doc, split)?;
        Ok(self.store.set_state(doc.id, &doc.tree, state)?)
    }
}
