//! Page breaks at the end of a paragraph, which is how LibreOffice saves "start the next on a new page".
//!
//! Here such a break belongs to the next paragraph. So what someone else adds to the end of a chapter
//! stays before the break.

use crate::formats::FIRST;
use crate::formats::xml::{Element, Node};

const PARAGRAPH: &str = "w:p";

fn attribute() -> String {
    format!("{FIRST}pPr.pageBreakAbove")
}

fn page_break() -> Node {
    Element::new("w:br").with("w:type", "page").into()
}

/// Takes a body whose paragraphs are lifted.
pub(super) fn lift(body: &mut Element) {
    let (mut blocks, page_break) = (body.elements_mut().peekable(), page_break());
    while let Some(block) = blocks.next() {
        if block.name == PARAGRAPH
            && block.children.last() == Some(&page_break)
            && !block.text().is_empty()
            && let Some(next) = blocks.peek_mut().filter(|next| next.name == PARAGRAPH)
        {
            block.children.pop();
            next.set(&attribute(), "");
        }
    }
}

/// Takes any element, before its paragraphs are lowered.
pub(super) fn lower(parent: &mut Element) {
    if parent.child(PARAGRAPH).is_none() {
        return;
    }
    let (mut above, attribute) = (None::<&mut Element>, attribute());
    for block in parent.elements_mut() {
        if block.remove(&attribute).is_some() {
            match above.take() {
                Some(above) => above.push(page_break()),
                None => block.children.insert(0, page_break()),
            }
        }
        above = Some(block).filter(|block| block.name == PARAGRAPH);
    }
}
