//! What two right edits can make wrong together, in any spreadsheet format.

use std::collections::{BTreeMap, BTreeSet};

use super::book::{Book, Cell, Line, Sheet, Value, of_kind};
use super::reference::{Area, Reference, letters, pieces, quoted_len, references};
use crate::formats::Doubt;

/// The kind of an item whose `range` is shown as one cell.
pub const MERGE: &str = "merge";
/// The kind of an item that formulas may name. Its own name is in lower case.
pub const NAME: &str = "name";

pub fn merged_areas(sheet: &Sheet) -> impl Iterator<Item = Area> {
    of_kind(&sheet.items, MERGE).filter_map(|item| Area::of(item.field("range")))
}

/// Drops merged areas that overlap others, which no program opens, and finds values that such an
/// area or an array formula hides.
pub fn areas(sheet: &mut Sheet, doubts: &mut Vec<Doubt>) {
    let mut wanted: Vec<Area> = merged_areas(sheet).filter(|area| !area.is_cell()).collect();
    wanted.sort_unstable();
    wanted.dedup();
    // The areas that reach down to the present row, by their left edges.
    let (mut open, mut kept) = (BTreeMap::<u32, Area>::new(), BTreeSet::new());
    for area in wanted {
        let near = open.range(..=area.right).rev().map(|(_, other)| *other);
        let beside: Vec<Area> = near.take_while(|other| other.right >= area.left).collect();
        if let Some(other) = beside.iter().find(|other| other.overlaps(area)) {
            let message = format!("these cells cannot be merged, since {other} are");
            doubts.push(Doubt::new(format!("{}!{area}", sheet.name), message));
            continue;
        }
        for ended in beside {
            open.remove(&ended.left);
        }
        open.insert(area.left, area);
        kept.insert(area);
    }
    for area in kept.iter().copied().chain(sheet.arrays()) {
        if let Some(hidden) = hidden_value(sheet, area) {
            // No address is given, so that what a save had already is known again after an insertion.
            let message = format!("{hidden} is hidden under merged cells or an array formula");
            doubts.push(Doubt::new(&sheet.name, message));
        }
    }
    let mut is_kept = |range: &str| Area::of(range).is_some_and(|area| kept.remove(&area));
    sheet
        .items
        .retain(|item| item.kind != MERGE || is_kept(item.field("range")));
}

fn hidden_value(sheet: &Sheet, area: Area) -> Option<String> {
    let rows = &sheet.rows[sheet.rows.partition_point(|row| row.end() <= area.top)..];
    let cell = rows
        .iter()
        .take_while(|row| row.first <= area.bottom)
        .find_map(|row| {
            let left = area.left + u32::from(row.first == area.top);
            let cells = &row.cells[row.cells.partition_point(|cell| cell.column < left)..];
            let mut inside = cells.iter().take_while(|cell| cell.column <= area.right);
            inside.find(|cell| !cell.value.is_empty())
        })?;
    Some(match Value::of(&cell.value) {
        Value::Text(text) | Value::Number(text) => format!("the value {text}"),
        _ => "a value".to_owned(),
    })
}

/// Finds running balances and counts that leave out a row. Two people who each add a row both carry
/// on from the same one, and the second of their rows then stands under the first.
pub fn chains(sheet: &Sheet, doubts: &mut Vec<Doubt>) {
    for (above, row) in sheet.rows.iter().zip(sheet.rows.iter().skip(1)) {
        let broken = |cell: &&Cell| above.end() == row.first && skips(above, cell);
        for cell in row.cells.iter().filter(broken) {
            let values = row.cells.iter().map(|cell| Value::of(&cell.value));
            let mut titles = values.filter_map(|value| match value {
                Value::Text(text) | Value::Number(text) => Some(text),
                _ => None,
            });
            // As above, the row is not given by its number.
            let message = format!(
                "the formula in column {} of the row “{}” leaves out the row above it; fill it down again",
                letters(cell.column),
                titles.next().unwrap_or_default()
            );
            doubts.push(Doubt::new(&sheet.name, message));
        }
    }
}

/// Whether a cell has the formula of the one above, but for naming an earlier row where that one
/// names the row above itself.
fn skips(above: &Line, cell: &Cell) -> bool {
    let (Value::Formula(own), Some(other)) = (Value::of(&cell.value), above.cell(cell.column))
    else {
        return false;
    };
    let Value::Formula(other) = Value::of(&other.value) else {
        return false;
    };
    let single = |reference: Reference| match (reference.sheets, reference.rows) {
        ([None, None], [Some(row), None]) if !row.is_absolute => reference.area(),
        _ => None,
    };
    let is_skip = |(own, other): (Reference, Reference)| {
        single(own).zip(single(other)).is_some_and(|(own, other)| {
            let is_formula = |cell: &Cell| matches!(Value::of(&cell.value), Value::Formula(_));
            (other.top + 1, other.left) == (above.first, own.left)
                && own.top < above.first
                && above.cell(own.left).is_some_and(is_formula)
        })
    };
    let literals = |formula| pieces(formula).map(|(literal, _)| literal);
    literals(own).eq(literals(other)) && references(own).zip(references(other)).any(is_skip)
}

/// The words of a formula that are outside strings and brackets, each with the text after it.
pub fn words(formula: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut literals = pieces(formula).map(|(literal, _)| literal);
    let (mut rest, mut depth) = ("", 0usize);
    let is_inside = |c: char| c.is_alphanumeric() || !c.is_ascii() || "_.\\#".contains(c);
    std::iter::from_fn(move || {
        loop {
            let Some(first) = rest.chars().next() else {
                rest = literals.next()?;
                continue;
            };
            let len = match first {
                '"' | '\'' if depth == 0 => quoted_len(rest),
                _ if is_inside(first) => rest.find(|c| !is_inside(c)).unwrap_or(rest.len()),
                _ => 1,
            };
            let word;
            (word, rest) = rest.split_at(len);
            match first {
                '[' => depth += 1,
                ']' => depth = depth.saturating_sub(1),
                _ if depth == 0 && (first.is_alphabetic() || first == '_') => {
                    return Some((word, rest));
                }
                _ => {}
            }
        }
    })
}

/// Finds names that formulas use and nothing defines.
pub fn names(book: &Book, doubts: &mut Vec<Doubt>) {
    let mut used: foldhash::HashSet<&str> = Default::default();
    for (_, cell) in book.sheets.iter().flat_map(Sheet::filled) {
        if let Value::Formula(formula) | Value::Array { formula, .. } = Value::of(&cell.value) {
            let is_name = |(_, after): &(&str, &str)| !after.starts_with(['(', '[', '!', ':']);
            used.extend(words(formula).filter(is_name).map(|(word, _)| word));
        }
    }
    let items = book
        .sheets
        .iter()
        .flat_map(|sheet| &sheet.items)
        .chain(&book.items);
    let defined = items.map(|item| item.name().to_lowercase());
    let defined: BTreeSet<String> = defined.chain(["true", "false"].map(String::from)).collect();
    // Excel marks the variables of LET and LAMBDA with a prefix.
    let is_undefined =
        |name: &&str| !name.starts_with("_xl") && !defined.contains(&name.to_lowercase());
    for name in used
        .into_iter()
        .filter(is_undefined)
        .collect::<BTreeSet<_>>()
    {
        let message = format!("a formula uses the name {name}, which is not defined");
        doubts.push(Doubt::new("", message));
    }
}
