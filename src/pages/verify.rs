//! Rendering a document that came in pages a few pages at a time, and taking nothing on trust.

use super::units::lead;
use super::window::{conflict_ids, only_file};
use super::{Page, Window};
use crate::view::{Document, View};

/// Into how many batches the pages are divided for rendering. Each takes a view of the spine.
const BATCHES: usize = 96;

/// The window on a document that has no page loaded, and what it shows.
pub struct Spine {
    pub tree: Document,
    pub window: Window,
    pub text: String,
    conflicts: Vec<String>,
}

impl Spine {
    /// Gives nothing unless each page has its place in it.
    pub fn of(tree: Document, window: Window) -> Option<Spine> {
        let view = View::of(&tree);
        let text = only_file(&view)
            .filter(|_| window.disturbed(&view).is_empty())?
            .text
            .clone();
        Some(Spine {
            conflicts: conflict_ids(&view),
            tree,
            window,
            text,
        })
    }

    /// How many of so many pages to render at once.
    pub fn batch_len(pages: usize) -> usize {
        pages.div_ceil(BATCHES).max(1)
    }

    /// The text of some pages, in order, from their facts. Gives nothing unless they are just what
    /// their summaries say, and make a well-formed text with the spine.
    pub fn render(&self, facts: Vec<(usize, Document)>) -> Option<Vec<String>> {
        let (mut tree, mut window) = (self.tree.clone(), self.window.clone());
        let mut found = Vec::new();
        for (index, facts) in facts {
            let page = &self.window.pages()[index];
            found.push((index, Page::of_facts(page.parent, &facts.all())?));
            window.load(&mut tree, index, facts);
        }
        let view = View::of(&tree);
        let file = only_file(&view)
            .filter(|file| conflict_ids(&view) == self.conflicts && file.is_sound())?;
        let (mut texts, mut at, mut rest) = (Vec::new(), 0, self.text.as_str());
        for (index, of_facts) in found {
            let page = &window.pages()[index];
            let (before, after) = rest.split_once(&page.tag(index))?;
            let start = at + before.len();
            let text = file.text.get(start..start + page.size())?;
            let is_there = file.text.get(at..start) == Some(before);
            let found = of_facts.with_text([lead(&file.text, start), text], page.context)?;
            texts.push((is_there && found == *page).then(|| text.to_owned())?);
            (at, rest) = (start + page.size(), after);
        }
        (file.text[at..] == *rest).then_some(texts)
    }
}
