//! Tables and filters. Excel repairs a file whose tables do not fit their cells, so a merge that
//! would do that is not shown.

use std::collections::{BTreeMap, BTreeSet};

use super::formula::brackets_len;
use super::markup::{Reader, Writer, counted, take_root};
use crate::formats::Doubt;
use crate::formats::codecs::grid::elements::{self, count_fields, mark_fields, number};
use crate::formats::codecs::grid::reference::Area;
use crate::formats::codecs::grid::{
    Book, Identity, Item, Sheet, VOLATILE, Value, merged_areas, of_kind, words,
};
use crate::formats::codecs::opc::{self, PART};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::{Element, Node};

const TABLE: &str = "table";
const FILTER: &str = "filter";
const FIELD: &str = "colId";

/// An item for a table or a filter, whose range is a field of its own.
fn item(kind: &str, name: &str, mut element: Element) -> Item {
    let range = element.remove("ref").unwrap_or_default();
    element
        .child_mut("autoFilter")
        .map(|filter| filter.remove("ref"));
    Area::of(&range)
        .into_iter()
        .for_each(|area| mark_fields(&mut element, FIELD, area));
    elements::item(kind, Identity::Name(name.to_lowercase()), element).with("range", &range)
}

fn placed(item: &Item) -> Option<(Area, Element)> {
    let (area, mut element) = Area::of(item.field("range")).zip(elements::element(item))?;
    count_fields(&mut element, FIELD, area);
    Some((area, element.with("ref", area.to_string())))
}

pub fn read(worksheet: &mut Element, reader: &Reader) -> Vec<Item> {
    let filter = worksheet
        .take_child("autoFilter")
        .map(|it| item(FILTER, "", reader.prepare(it)));
    let table = |mut link: Element| {
        let mut part = link.take_child(PART)?;
        let mut table = reader.prepare(take_root(&mut part)?);
        table
            .attributes
            .retain(|held| !held.name.ends_with(":Ignorable"));
        let (id, name) = (table.remove("id")?, table.get("displayName")?.to_owned());
        Some(
            item(TABLE, &name, table)
                .with(VOLATILE, &id)
                .with("parts", &pack(part.all(PART))),
        )
    };
    let links = worksheet.take_child("tableParts").unwrap_or_default();
    links
        .into_elements()
        .filter_map(table)
        .chain(filter)
        .collect()
}

/// A column's name as its heading cell has it.
fn heading(name: &str) -> String {
    name.replace("_x000a_", "\n").replace("_x000A_", "\n")
}

fn columns(table: &Element) -> impl Iterator<Item = String> {
    let columns = table.all("tableColumns").flat_map(Element::elements);
    columns.map(|column| heading(column.get("name").unwrap_or_default()))
}

fn fits(table: &Element, area: Area, sheet: &Sheet) -> bool {
    let headings = number(table, "headerRowCount").unwrap_or(1);
    let is_headed = |(name, column): (String, u32)| match sheet
        .cell(area.top, column)
        .map(|cell| Value::of(&cell.value))
    {
        Some(Value::Text(text) | Value::Number(text)) => heading(text) == name,
        other => matches!(other, Some(Value::Source(_) | Value::Typed(..))),
    };
    columns(table).count() == area.width() as usize
        && area.height() > headings.saturating_add(number(table, "totalsRowCount").unwrap_or(0))
        && (headings == 0 || columns(table).zip(area.left..).all(is_headed))
        && !merged_areas(sheet).any(|merged| merged.overlaps(area))
}

/// The names of the columns in `[[#This Row],[Price]]` or `[Price]`.
fn named_columns(brackets: &str) -> Vec<String> {
    let (mut names, mut name, mut chars) = (Vec::new(), None::<String>, brackets.chars());
    while let Some(c) = chars.next() {
        match (c, &mut name) {
            ('[', _) => name = Some(String::new()),
            (']', _) => names.extend(name.take().filter(|name| !name.is_empty())),
            ('#', Some(start)) if start.is_empty() => name = None,
            ('\'', Some(name)) => name.extend(chars.next()),
            (c, Some(name)) => name.push(c),
            _ => {}
        }
    }
    names
}

pub fn check(book: &Book, doubts: &mut Vec<Doubt>) {
    let mut known: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
    let mut problems = BTreeSet::new();
    for sheet in &book.sheets {
        let filters = of_kind(&sheet.items, FILTER).filter_map(placed);
        let mut areas: Vec<Area> = filters.map(|(area, _)| area).collect();
        for (name, (area, table)) in
            of_kind(&sheet.items, TABLE).filter_map(|it| Some((it.name(), placed(it)?)))
        {
            if known
                .insert(name, columns(&table).map(|it| it.to_lowercase()).collect())
                .is_some()
            {
                problems.insert(format!("two people each made a table called {name}"));
            } else if !fits(&table, area, sheet) || areas.iter().any(|other| other.overlaps(area)) {
                problems.insert(format!("the table {name} does not fit its cells"));
            }
            areas.push(area);
        }
    }
    for (_, cell) in book
        .sheets
        .iter()
        .flat_map(Sheet::filled)
        .filter(|(_, it)| it.value.contains('['))
    {
        let (Value::Formula(formula) | Value::Array { formula, .. }) = Value::of(&cell.value)
        else {
            continue;
        };
        for (table, after) in words(formula).filter(|(_, after)| after.starts_with('[')) {
            let columns = known.get(&*table.to_lowercase());
            let is_missing =
                |name: &String| columns.is_none_or(|it| !it.contains(&name.to_lowercase()));
            let missing = named_columns(&after[..brackets_len(after)])
                .into_iter()
                .filter(is_missing);
            problems.extend(
                missing.map(|name| format!("a formula uses {table}[{name}], which is gone")),
            );
        }
    }
    doubts.extend(problems.into_iter().map(Doubt::grave));
}

/// Adds the filter and the tables to a worksheet. `ids` are those that other tables have.
pub fn write(items: &[Item], ids: &mut BTreeSet<u32>, to: &mut Element, writer: &mut Writer) {
    let filter = of_kind(items, FILTER).find_map(|item| writer.finish(placed(item)?.1));
    let table = |item: &Item| {
        let (area, mut table) = placed(item)?;
        let totals = number(&table, "totalsRowCount").unwrap_or(0);
        let bottom = area.bottom.saturating_sub(totals).max(area.top);
        if let Some(filter) = table.child_mut("autoFilter") {
            filter.set("ref", Area { bottom, ..area }.to_string());
        }
        if let Some(columns) = table.child_mut("tableColumns") {
            columns.set("count", columns.elements().count().to_string());
        }
        let wanted = item.field(VOLATILE).parse::<u16>().map_or(1, u32::from);
        table.set("id", (wanted..).find(|&id| ids.insert(id))?.to_string());
        let content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.table+xml";
        let mut part = opc::part(
            TABLE,
            content_type,
            "xl/tables/table#.xml",
            writer.finish(table)?,
        );
        part.children
            .extend(unpack(item.field("parts")).into_iter().map(Node::from));
        Some(Element::new("tablePart").with_child(part))
    };
    let tables = counted("tableParts", of_kind(items, TABLE).filter_map(table));
    filter
        .into_iter()
        .chain(tables)
        .for_each(|child| to.push(child));
}
