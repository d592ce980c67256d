//! Paragraphs, tables and sections.

use std::collections::BTreeSet;

use super::properties::{absorb, emit, sort};
use super::styles::Inherited;
use super::{breaks, inline};
use crate::formats::Doubt;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::codecs::prose::columns::{COLUMN, Tables};
use crate::formats::codecs::prose::marks::{close_at_splits, name_first, unname_first};
use crate::formats::xml::{Element, Node};

pub(super) const TABLES: Tables = Tables {
    table: "w:tbl",
    row: "w:tr",
    cells: &["w:tc"],
    span: "tcPr.gridSpan",
    empty_cell,
};

fn empty_cell(model: &Element) -> Element {
    let mut cell = Element::new("w:tc").with_child(Element::new("w:p"));
    let looks = model
        .attributes
        .iter()
        .filter(|held| !held.name.ends_with("Merge"));
    cell.attributes.extend(looks.cloned());
    cell
}

/// Word works these out again as the text in a table changes.
fn is_fitted(path: &str) -> bool {
    matches!(path, "tcPr.tcW" | "tblPr.tblW") || path.ends_with("cnfStyle")
}

/// Lifts all that is under an element, and then the element. `inherited` is none where a table's style
/// has a say in how paragraphs look.
pub(super) fn lift(element: &mut Element, inherited: Option<&Inherited>) {
    let has_table_style = element
        .child("w:tblPr")
        .is_some_and(|table| table.child("w:tblStyle").is_some());
    for child in element.elements_mut() {
        lift(child, inherited.filter(|_| !has_table_style));
    }
    match element.name.as_str() {
        "w:p" => {
            let section = element
                .child_mut("w:pPr")
                .and_then(|own| own.take_child("w:sectPr"));
            absorb(element, |name| name == "w:pPr", is_fitted);
            inherited.inspect(|inherited| inherited.drop_from(element));
            name_first(element, &["pPr.pageBreakBefore"]);
            element.children = inline::lift(std::mem::take(&mut element.children));
            element.children.extend(section.map(Node::from));
        }
        "w:body" => breaks::lift(element),
        "w:tbl" => {
            absorb(element, |name| name == "w:tblPr", is_fitted);
            let mut grid = element.take_child("w:tblGrid").unwrap_or_default();
            if let Some(change) = grid.take_child("w:tblGridChange") {
                element.set("auto.grid-change", pack([&change]));
            }
            let column = |old: Element| {
                Element::new(COLUMN)
                    .with("auto.width", old.get("w:w").unwrap_or("0"))
                    .into()
            };
            element
                .children
                .splice(0..0, grid.into_elements().map(column));
        }
        "w:tr" => absorb(
            element,
            |name| matches!(name, "w:trPr" | "w:tblPrEx"),
            is_fitted,
        ),
        "w:tc" => {
            absorb(element, |name| name == "w:tcPr", is_fitted);
            // LibreOffice gives each cell a list of borders, also an empty one.
            if element.get("tcPr.tcBorders") == Some("") {
                element.remove("tcPr.tcBorders");
            }
        }
        "w:sectPr" => {
            absorb(
                element,
                |name| !name.ends_with("erReference"),
                |path| path == "printerSettings",
            );
            element
                .children
                .sort_by_cached_key(|child| child.element().map(slot));
        }
        // Out of the body, the last section cannot end up before someone's new last paragraph.
        "w:document" => {
            let section = element
                .child_mut("w:body")
                .and_then(|body| body.take_child("w:sectPr"));
            element.push(section.unwrap_or_else(|| Element::new("w:sectPr")));
        }
        _ => {}
    }
}

/// Which of a section's headers and footers a reference gives.
fn slot(reference: &Element) -> String {
    format!(
        "{} {}",
        reference.name,
        reference.get("w:type").unwrap_or_default()
    )
}

/// Lowers an element. What is under it comes afterwards.
pub(super) fn lower(element: &mut Element, doubts: &mut Vec<Doubt>) {
    close_at_splits(element, "w:p");
    let has_no_rows = |child: &Element| {
        child.name == "w:tbl" && !child.descendants().any(|row| row.name == "w:tr")
    };
    element.take_children(has_no_rows);
    breaks::lower(element);
    match element.name.as_str() {
        "w:p" => lower_paragraph(element, doubts),
        "w:tbl" => {
            TABLES.lower(element, doubts);
            let mut grid = Element::new("w:tblGrid");
            for column in element.take_children(|child| child.name == COLUMN) {
                grid.push(
                    Element::new("w:gridCol").with("w:w", column.get("auto.width").unwrap_or("0")),
                );
            }
            let change = element.remove("auto.grid-change").unwrap_or_default();
            unpack(&change)
                .into_iter()
                .for_each(|change| grid.push(change));
            element.children.insert(0, grid.into());
            emit(element);
            if element.child("w:tblPr").is_none() {
                element.children.insert(0, Element::new("w:tblPr").into());
            }
        }
        "w:tr" => emit(element),
        "w:tc" => {
            emit(element);
            end_with_paragraph(element);
        }
        "w:sectPr" => {
            let mut slots = BTreeSet::new();
            if !element
                .take_children(|reference| !slots.insert(slot(reference)))
                .is_empty()
            {
                doubts.push(Doubt::grave(
                    "two people each gave one section a header or a footer",
                ));
            }
            emit(element);
            sort(element);
        }
        "w:document" => {
            let section = element.take_child("w:sectPr");
            let section = section
                .filter(|section| !section.attributes.is_empty() || !section.children.is_empty());
            if let (Some(section), Some(body)) = (section, element.child_mut("w:body")) {
                body.push(section);
            }
        }
        "w:hdr"
        | "w:ftr"
        | "w:txbxContent"
        | "w:footnoteReference"
        | "w:endnoteReference"
        | "w:commentReference" => end_with_paragraph(element),
        _ => {}
    }
}

fn lower_paragraph(paragraph: &mut Element, doubts: &mut Vec<Doubt>) {
    let mut sections = paragraph.take_children(|child| child.name == "w:sectPr");
    if sections.len() > 1 {
        doubts.push(Doubt::grave(
            "two people each ended a section at one paragraph",
        ));
    }
    paragraph.children = inline::lower(std::mem::take(&mut paragraph.children), doubts);
    unname_first(paragraph);
    emit(paragraph);
    if let Some(section) = sections.pop() {
        if paragraph.child("w:pPr").is_none() {
            paragraph.children.insert(0, Element::new("w:pPr").into());
        }
        if let Some(own) = paragraph.child_mut("w:pPr") {
            own.push(section);
            sort(own);
        }
    }
}

/// Two people may each delete one of a cell's two paragraphs, and Word refuses a cell with none.
fn end_with_paragraph(holder: &mut Element) {
    let is_block = |child: &&Element| {
        matches!(
            child.name.as_str(),
            "w:p" | "w:tbl" | "w:sdt" | "w:customXml" | "w:tc"
        )
    };
    if holder
        .elements()
        .rfind(is_block)
        .is_none_or(|last| last.name == "w:tbl")
    {
        holder.push(Element::new("w:p"));
    }
}
