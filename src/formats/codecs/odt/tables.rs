//! Tables: their columns, their looks, their merged cells and their formulas.

use super::styling::{Reader, emit};
use crate::formats::Doubt;
use crate::formats::codecs::odf::Pool;
use crate::formats::codecs::prose::columns::{COLUMN, Tables};
use crate::formats::xml::{Element, Node};

const CELL: &str = "table:table-cell";
const COVERED: &str = "table:covered-table-cell";
const STYLE_NAME: &str = "table:style-name";
const REPEATED: &str = "table:number-columns-repeated";
/// Writer's limit. More columns in one element stay one element.
const MAX_REPEATED: usize = 64;
/// On a formula, the numbers of rows and columns for which it was written.
const WRITTEN_FOR: &str = "written-for";

pub(super) const TABLES: Tables = Tables {
    table: "table:table",
    row: "table:table-row",
    cells: &[CELL, COVERED],
    span: "",
    empty_cell,
};

fn empty_cell(model: &Element) -> Element {
    let mut paragraph = Element::new("text:p");
    model
        .child("text:p")
        .and_then(|first| first.get("style"))
        .into_iter()
        .for_each(|style| paragraph.set("style", style));
    let mut cell = Element::new(CELL).with_child(paragraph);
    cell.attributes.extend(
        model
            .attributes
            .iter()
            .filter(|held| !held.name.contains(':'))
            .cloned(),
    );
    cell
}

fn family(name: &str) -> Option<&'static str> {
    match name {
        "table:table" => Some("table"),
        "table:table-row" => Some("table-row"),
        CELL | COVERED => Some("table-cell"),
        _ => None,
    }
}

/// Writes out the children that stand for several columns.
fn spell_out(parent: &mut Element) {
    for mut child in parent.take_children(|_| true) {
        let count = child.get(REPEATED).and_then(|count| count.parse().ok());
        let count =
            count.filter(|count| *count <= MAX_REPEATED && child.descendants().nth(2).is_none());
        if count.is_some() {
            child.remove(REPEATED);
        }
        parent
            .children
            .extend(std::iter::repeat_n(Node::from(child), count.unwrap_or(1)));
    }
}

fn size(table: &mut Element) -> String {
    format!("{}x{}", TABLES.rows(table).len(), table.all(COLUMN).count())
}

fn formulas(table: &mut Element) -> impl Iterator<Item = &mut Element> {
    let cells = TABLES
        .rows(table)
        .into_iter()
        .flat_map(Element::elements_mut);
    cells.filter(|cell| cell.get("table:formula").is_some())
}

pub(super) fn lift(element: &mut Element, styles: &mut Reader) {
    if let Some(family) = family(&element.name) {
        styles.absorb(element, STYLE_NAME, family);
    }
    if element.name == TABLES.row {
        spell_out(element);
    } else if element.name == TABLES.table {
        let groups = element.take_children(|child| child.name == "table:table-columns");
        element
            .children
            .splice(0..0, groups.into_iter().flat_map(|group| group.children));
        spell_out(element);
        for column in element
            .elements_mut()
            .filter(|child| child.name == "table:table-column")
        {
            column.name = COLUMN.into();
            // All widths change when a column is added.
            if let Some(name) = column.remove(STYLE_NAME) {
                column.set(
                    "auto.style",
                    styles.styles.packed("table-column", &name).unwrap_or(&name),
                );
            }
        }
        let size = size(element);
        formulas(element).for_each(|cell| cell.set(WRITTEN_FOR, size.as_str()));
    }
}

pub(super) fn lower(element: &mut Element, pool: &mut Pool, doubts: &mut Vec<Doubt>) {
    if element.name == TABLES.table {
        TABLES.lower(element, doubts);
        let (size, name) = (
            size(element),
            element.get("table:name").unwrap_or_default().to_owned(),
        );
        if formulas(element)
            .filter_map(|cell| cell.remove(WRITTEN_FOR))
            .filter(|was| **was != size)
            .count()
            > 0
        {
            doubts.push(Doubt::new(name.as_str(), "a formula of the table may not count the rows or columns that someone else changed"));
        }
        if !are_merged_cells_whole(element) {
            doubts.push(Doubt {
                place: name,
                ..Doubt::grave("one person added to a table where another merged its cells")
            });
        }
        for column in element.elements_mut().filter(|child| child.name == COLUMN) {
            column.name = "table:table-column".into();
            column
                .remove("auto.style")
                .into_iter()
                .for_each(|style| column.set(STYLE_NAME, style));
        }
    }
    if let Some(family) = family(&element.name) {
        emit(element, STYLE_NAME, family, pool);
    }
}

/// Whether the covered cells are just those that a merged cell reaches over.
fn are_merged_cells_whole(table: &mut Element) -> bool {
    // For each column, the first row that no merged cell reaches.
    let mut free_from: Vec<usize> = Vec::new();
    let rows = TABLES.rows(table);
    for (index, row) in rows.iter().enumerate() {
        let cells: Vec<&Element> = row
            .elements()
            .filter(|cell| cell.name == CELL || cell.name == COVERED)
            .collect();
        free_from.resize(free_from.len().max(cells.len()), 0);
        for (column, cell) in cells.into_iter().enumerate() {
            if (cell.name == COVERED) != (free_from[column] > index) {
                return false;
            }
            let span = |name: &str| {
                cell.get(name)
                    .and_then(|span| span.parse::<u16>().ok())
                    .map_or(1, usize::from)
            };
            let reached = free_from
                .iter_mut()
                .skip(column)
                .take(span("table:number-columns-spanned"));
            if cell.name == CELL {
                reached.for_each(|free| *free = index + span("table:number-rows-spanned"));
            }
        }
    }
    free_from.iter().all(|&free| free <= rows.len())
}
