//! A saved text beside a state of its document: which pages it has unchanged, and what is left.

use std::ops::Range;

use foldhash::HashMap;

use crate::diff::distance;
use crate::pages::{Found, PageIdentity, Window, find, find_anywhere, replace};
use crate::syntax::Rules;
use crate::view::{FileKind, View};
use crate::workspace::Result;
use crate::workspace::replica::{Loaded, Replica};

/// Edited pages that are left for a later step, and where each is in the saved text.
pub type Deferred = HashMap<PageIdentity, Range<usize>>;

/// A state of a document, and a saved text as far as it differs from that.
pub struct Comparison {
    pub doc: Loaded,
    pub view: View,
    pub found: Found,
}

/// The saved text as a window is to show it: with a stand-in for each page that is not loaded.
///
/// A deferred page that is loaded, as the neighbour of an edit, keeps the text that it has in `view`.
/// Recording its edits too would call for its own neighbour, and so on through the file.
pub fn reduced(
    text: &str,
    found: &Found,
    (window, view): (&Window, &View),
    deferred: &Deferred,
) -> String {
    let (pages, shown) = (
        window.pages(),
        view.files.first().map_or("", |file| &file.text),
    );
    let is_kept = |index: usize| {
        window.is_loaded(index)
            && !window.is_whole()
            && deferred.contains_key(&pages[index].identity())
    };
    let kept = find_anywhere(pages, is_kept, shown);
    replace(text, found, |index| match window.is_loaded(index) {
        true => Some(shown[kept[index].clone()?].into()),
        false => Some(pages[index].tag(index).into()),
    })
}

/// A window with no page loaded, and which of its pages a saved text has unchanged.
pub struct Survey {
    pub doc: Loaded,
    pub spine: String,
    pub found: Found,
}

impl Survey {
    pub fn of(doc: Loaded, text: &str) -> Survey {
        let file = View::of(&doc.tree).files.pop();
        let spine = file.map(|file| file.text).unwrap_or_default();
        let found = find(doc.window.pages(), &spine, text);
        Survey { doc, spine, found }
    }

    /// Counts these edited pages as found.
    pub fn deferring(mut self, deferred: &Deferred) -> Survey {
        let mut done = 0;
        for (page, range) in self.doc.window.pages().iter().zip(&mut self.found) {
            let known = deferred.get(&page.identity()).cloned().or(range.take());
            // Among equal rows, a page can be found where another was located.
            *range = known.filter(|range| range.start >= done);
            done = range.as_ref().map_or(done, |range| range.end);
        }
        self
    }

    /// Loads the `wanted` pages.
    pub fn compare(mut self, replica: &Replica, wanted: Vec<usize>) -> Result<Comparison> {
        replica.store.load_pages(&mut self.doc, wanted)?;
        Ok(Comparison {
            view: View::of(&self.doc.tree),
            doc: self.doc,
            found: self.found,
        })
    }

    pub fn differing(&self) -> Vec<usize> {
        let pages = 0..self.found.len();
        pages.filter(|&index| self.found[index].is_none()).collect()
    }
}

impl Comparison {
    pub fn saved_text(&self, text: &str) -> String {
        reduced(
            text,
            &self.found,
            (&self.doc.window, &self.view),
            &Deferred::default(),
        )
    }

    /// How much editing the saved text is from this state, apart from the deferred pages.
    pub fn distance(&self, text: &str, rules: &Rules) -> Option<usize> {
        let old = self.view.files.first();
        let old = old.filter(|file| file.body.kind == FileKind::Xml)?;
        let new = self.saved_text(text);
        Some(distance(&old.text, &new, FileKind::Xml, rules))
    }
}
