//! The text of the pages that a window lacks. The working file has it, unless it has changed there.

use super::Checkout;
use crate::pages::{Found, Window, expand, find_anywhere};
use crate::syntax::decode;
use crate::view::{MAX_TREE, View};
use crate::workspace::Result;
use crate::workspace::replica::Loaded;

pub enum PageTexts {
    /// The text of each page.
    Each(Vec<String>),
    /// A text, and where the pages are in it.
    Within(String, Found),
}

impl PageTexts {
    pub fn of(pages: Vec<String>) -> PageTexts {
        PageTexts::Each(pages)
    }

    pub fn size(&self) -> usize {
        match self {
            PageTexts::Each(texts) => texts.iter().map(String::len).sum(),
            PageTexts::Within(text, _) => text.len(),
        }
    }

    fn get(&self, index: usize) -> Option<&str> {
        match self {
            PageTexts::Each(texts) => texts.get(index).map(String::as_str),
            PageTexts::Within(text, found) => text.get(found.get(index)?.clone()?),
        }
    }

    /// The whole text for a window's, unless the window is whole.
    pub fn expand(self, text: &str, window: &Window) -> Option<String> {
        let text_of = |index: usize| self.get(index).unwrap_or_default();
        (!window.is_whole()).then(|| expand(text, window.pages(), text_of))
    }
}

impl Checkout<'_> {
    /// Finds the text of the pages that are not loaded, and loads those that it cannot find.
    /// Returns the view that results too.
    pub(super) fn page_texts(
        &mut self,
        doc: &mut Loaded,
        mut view: View,
    ) -> Result<(View, PageTexts)> {
        let known = self.staging.page_texts.remove(&doc.id);
        if doc.window.is_whole() {
            return Ok((view, PageTexts::of(Vec::new())));
        }
        let texts = match known {
            Some(texts) => texts,
            None => {
                let text = self.working_text(doc)?.unwrap_or_default();
                let found = find_anywhere(
                    doc.window.pages(),
                    |index| !doc.window.is_loaded(index),
                    &text,
                );
                PageTexts::Within(text, found)
            }
        };
        let lacking: Vec<usize> = doc
            .window
            .absent()
            .filter(|&index| texts.get(index).is_none())
            .collect();
        if !lacking.is_empty() {
            self.replica.store.load_pages(doc, lacking)?;
            view = self.replica.view_of(doc)?;
        }
        // A repair may depend on any part of the text.
        if !doc.window.is_whole() && !view.files.iter().all(|file| file.is_sound()) {
            self.replica.store.load_all_pages(doc)?;
            view = View::of(&doc.tree);
        }
        Ok((view, texts))
    }

    /// A page is known by its hash, so it does not matter what state the file is in.
    fn working_text(&self, doc: &Loaded) -> Result<Option<String>> {
        let claims = self.replica.store.claims_of(doc.id)?;
        Ok(claims.first().and_then(|(path, _)| {
            let stat = self.files.examine(path).ok()??;
            let is_readable = !stat.placeholder && stat.size <= MAX_TREE;
            let bytes = is_readable.then(|| self.files.disk.read(&path.under(&self.files.root)))?;
            Some(decode(bytes.ok()?).ok()?.0)
        }))
    }
}
