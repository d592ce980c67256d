//! The text of the pages that a window lacks. The working file has it, unless it has changed there.

use super::WorkingFiles;
use crate::crdt::DocId;
use crate::disk::ProjectPath;
use crate::pages::{
    Found, STEP_PAGES, Window, expand, expand_within, expanded_offsets, find_anywhere,
};
use crate::store::{Claim, EntryId};
use crate::syntax::decode;
use crate::view::{MAX_TREE, Output, View};
use crate::workspace::Result;
use crate::workspace::replica::{Loaded, Replica, Sides};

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

    /// Loads the pages whose text it lacks or, if they are very many, renders them apart. Returns
    /// what has become of the window's `view`.
    pub fn complete(
        &mut self,
        replica: &Replica,
        doc: &mut Loaded,
        mut view: View,
    ) -> Result<View> {
        let is_lacking = |&index: &usize| self.get(index).is_none();
        let lacking: Vec<usize> = doc.window.absent().filter(is_lacking).collect();
        if lacking.len() > STEP_PAGES
            && let PageTexts::Within(within, found) = self
            && let Some(texts) = replica.store.render_pages(doc, &lacking)?
        {
            for (index, text) in lacking.into_iter().zip(texts) {
                found[index] = Some(within.len()..within.len() + text.len());
                within.push_str(&text);
            }
        } else if !lacking.is_empty() {
            replica.store.load_pages(doc, lacking)?;
            view = replica.view_of(doc)?;
        }
        // A repair may depend on any part of the text.
        if !doc.window.is_whole() && !view.files.iter().all(|file| file.is_sound()) {
            replica.store.load_all_pages(doc)?;
            view = View::of(&doc.tree);
        }
        Ok(view)
    }

    /// The whole text for a window's, unless the window is whole.
    pub fn expand(self, text: &str, window: &Window) -> Option<String> {
        (!window.is_whole()).then(|| match self {
            PageTexts::Within(within, found) => expand_within(text, window.pages(), within, &found),
            each => expand(text, window.pages(), |index| {
                each.get(index).unwrap_or_default()
            }),
        })
    }
}

impl WorkingFiles {
    /// Finds the text of the pages that are not loaded in the working file, or in the `text` that it
    /// had lately. A page is known by its hash, so it does not matter what state the file is in.
    pub fn find_pages(
        &self,
        replica: &Replica,
        doc: &Loaded,
        text: Option<String>,
    ) -> Result<PageTexts> {
        if doc.window.is_whole() {
            return Ok(PageTexts::of(Vec::new()));
        }
        let claims = replica.store.claims_of(doc.id)?;
        let text = text
            .or_else(|| self.text_at(&claims.first()?.0))
            .unwrap_or_default();
        let found = find_anywhere(
            doc.window.pages(),
            |index| !doc.window.is_loaded(index),
            &text,
        );
        Ok(PageTexts::Within(text, found))
    }

    fn text_at(&self, path: &ProjectPath) -> Option<String> {
        let stat = self.examine(path).ok()??;
        let is_readable = !stat.placeholder && stat.size <= MAX_TREE;
        let bytes = is_readable.then(|| self.disk.read(&path.under(&self.root)))?;
        Some(decode(bytes.ok()?).ok()?.0)
    }

    /// The file that a claim stands for.
    pub fn output(&self, replica: &Replica, claim: Claim) -> Result<Option<Output>> {
        let view = self.view_to_read(replica, replica.open_doc(claim.doc)?)?;
        let mut outputs = view.finish().0.into_iter();
        Ok(outputs.find(|output| output.id == claim.file))
    }

    /// A document before the entry `first` and after the entry `last`, [to read](Self::view_to_read).
    pub fn sides_to_read(
        &self,
        replica: &Replica,
        doc: DocId,
        [first, last]: [EntryId; 2],
    ) -> Result<Option<Sides>> {
        let view_before = |entry| {
            let window = replica.window_before(doc, entry)?;
            window.map(|it| self.view_to_read(replica, it)).transpose()
        };
        let both = view_before(first)?.zip(view_before(last.next())?);
        Ok(both.map(|(before, after)| Sides { before, after }))
    }

    /// The view of all of a document, from a window on it. It has the whole text and every conflict,
    /// but its map lacks the pages that were not loaded, so nothing may be recorded against it.
    pub fn view_to_read(&self, replica: &Replica, mut doc: Loaded) -> Result<View> {
        let view = replica.view_of(&mut doc)?;
        let mut texts = self.find_pages(replica, &doc, None)?;
        let mut view = texts.complete(replica, &mut doc, view)?;
        if let Some(file) = view.files.first_mut()
            && let Some(whole) = texts.expand(&file.text, &doc.window)
        {
            let text = std::mem::replace(&mut file.text, whole);
            let in_whole = expanded_offsets(&text, doc.window.pages());
            file.map.shift(&in_whole);
            for at in view.conflicts.iter_mut().filter_map(|it| it.at.as_mut()) {
                *at = in_whole(at.start)..in_whole(at.end);
            }
        }
        Ok(view)
    }
}
