//! What two right edits can make wrong together, in any spreadsheet format.

use std::collections::{BTreeMap, BTreeSet};

use super::book::{Book, Sheet, Value, of_kind};
use super::reference::{Area, pieces, quoted_len};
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
