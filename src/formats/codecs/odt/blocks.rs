//! Paragraphs, lists, notes, fields and frames.

use super::inline;
use super::styling::{Reader, emit};
use super::tables;
use crate::formats::Doubt;
use crate::formats::codecs::odf::{Pool, usual_lengths};
use crate::formats::codecs::packed::sort_children;
use crate::formats::codecs::prose::marks::{close_at_splits, name_first, unname_first};
use crate::formats::xml::{Element, Node};

/// Headings are called so too, so that making one is no more than setting attributes.
pub(super) const PARAGRAPH: &str = "text:p";
pub(super) const HEADING: &str = "heading";
const ONLY_FOR_HEADINGS: [&str; 4] = [
    "text:outline-level",
    "text:is-list-header",
    "text:restart-numbering",
    "text:start-value",
];
const OF_THE_BEGINNING: [&str; 3] = [
    "paragraph.fo.break-before",
    "paragraph.style.page-number",
    "own.style.master-page-name",
];
/// A paragraph's list style, and what stands for that of the list around it.
const LIST_STYLE: &str = "own.style.list-style-name";
const OF_THE_LIST: &str = "*";

/// What comes before the text, in order.
const PRELUDE: [&str; 7] = [
    "office:forms",
    "text:tracked-changes",
    "text:variable-decls",
    "text:sequence-decls",
    "text:user-field-decls",
    "text:dde-connection-decls",
    "text:alphabetical-index-auto-mark-file",
];

/// Whether it is a field whose text the program works out again.
fn is_worked_out(field: &Element) -> bool {
    let own = field.name.strip_prefix("text:").unwrap_or_default();
    let is_known = own.ends_with("-ref")
        || own.ends_with("-count")
        || own.starts_with("modification-")
        || own.starts_with("editing-")
        || matches!(
            own,
            "page-number" | "sequence" | "chapter" | "date" | "time" | "file-name" | "creator"
        );
    is_known && field.get("text:fixed") != Some("true") && field.elements().next().is_none()
}

/// The style of a list, if it does not go by that of the list around it.
fn list_style(element: &Element) -> Option<String> {
    element
        .get("text:style-name")
        .filter(|_| element.name == "text:list")
        .map(str::to_owned)
}

/// Lifts all that is under an element, and then the element.
pub(super) fn lift(element: &mut Element, styles: &mut Reader, list: Option<&str>) {
    if element.name == "text:list"
        && let Some(packed) = element
            .get("text:style-name")
            .and_then(|name| styles.styles.packed("list", name))
    {
        element.set("text:style-name", packed);
    }
    element.take_children(|child| child.name == "text:soft-page-break");
    let own_list = list_style(element);
    for child in element.elements_mut() {
        lift(child, styles, own_list.as_deref().or(list));
    }
    match element.name.as_str() {
        "text:p" | "text:h" => {
            styles.absorb(element, "text:style-name", "paragraph");
            name_first(element, &OF_THE_BEGINNING);
            if list.is_some() && element.get(LIST_STYLE) == list {
                element.set(LIST_STYLE, OF_THE_LIST);
            }
            if std::mem::replace(&mut element.name, PARAGRAPH.into()) != PARAGRAPH {
                element.set(HEADING, "");
            }
            element.children = inline::lift(std::mem::take(&mut element.children), styles);
        }
        "text:note" => {
            let citation = element.take_child("text:note-citation").unwrap_or_default();
            citation
                .get("text:label")
                .into_iter()
                .for_each(|label| element.set("label", label));
        }
        "office:text" => drop(element.remove("text:use-soft-page-breaks")),
        name if name.starts_with("table:") => tables::lift(element, styles),
        name if name.starts_with("draw:") => {
            usual_lengths(element);
            element
                .remove("draw:z-index")
                .into_iter()
                .for_each(|index| element.set("auto.z-index", index));
        }
        _ if is_worked_out(element) => {
            element.set("auto.text", element.text());
            element.children.clear();
        }
        _ => {}
    }
}

/// Lowers an element, and then all that is under it.
pub(super) fn lower(
    element: &mut Element,
    pool: &mut Pool,
    list: Option<&str>,
    doubts: &mut Vec<Doubt>,
) {
    close_at_splits(element, PARAGRAPH);
    match element.name.as_str() {
        PARAGRAPH => lower_paragraph(element, pool, list, doubts),
        "text:note" => {
            let mut citation = Element::new("text:note-citation");
            if let Some(label) = element.remove("label") {
                citation = citation
                    .with("text:label", label.clone())
                    .with_child(Node::Text(label));
            }
            element.children.insert(0, citation.into());
        }
        "office:text" => sort_children(element, &PRELUDE),
        name if name.starts_with("table:") => tables::lower(element, pool, doubts),
        _ => {
            element
                .remove("auto.z-index")
                .into_iter()
                .for_each(|index| element.set("draw:z-index", index));
            let shown = element.remove("auto.text").filter(|text| !text.is_empty());
            element.children.extend(shown.map(Node::Text));
        }
    }
    let own_list = list_style(element);
    for child in element.elements_mut() {
        lower(child, pool, own_list.as_deref().or(list), doubts);
    }
    // What two people's deletions have left with nothing in it.
    element.take_children(|child| match child.name.as_str() {
        "text:list" | "text:list-item" | "table:table-header-rows" => child.children.is_empty(),
        "table:table" => child
            .elements()
            .all(|column| column.name == "table:table-column"),
        _ => false,
    });
}

fn lower_paragraph(
    paragraph: &mut Element,
    pool: &mut Pool,
    list: Option<&str>,
    doubts: &mut Vec<Doubt>,
) {
    unname_first(paragraph);
    if paragraph.remove(HEADING).is_some() {
        paragraph.name = "text:h".into();
    } else {
        paragraph
            .attributes
            .retain(|held| !ONLY_FOR_HEADINGS.contains(&held.name.as_str()));
    }
    if paragraph.get(LIST_STYLE) == Some(OF_THE_LIST) {
        paragraph.remove(LIST_STYLE);
        list.into_iter()
            .for_each(|list| paragraph.set(LIST_STYLE, list));
    }
    emit(paragraph, "text:style-name", "paragraph", pool);
    paragraph.children = inline::lower(std::mem::take(&mut paragraph.children), pool, doubts);
}
