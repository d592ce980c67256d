//! From cells by position to the body of a spreadsheet, with equal neighbours written once.

use std::collections::{BTreeMap, BTreeSet};

use super::addresses::Addresses;
use super::cell;
use super::formats::{FormatWriter, PLAIN};
use super::items::{DRAWING, ItemWriter};
use super::read::{TAB, names, repeated};
use crate::formats::codecs::grid::elements::{container, number};
use crate::formats::codecs::grid::reference::{Area, Direction, SheetNames};
use crate::formats::codecs::grid::{Book, Fields, Line, Sheet, line_at, merged_areas, of_kind};
use crate::formats::codecs::odf::Pool;
use crate::formats::codecs::packed::sort_children;
use crate::formats::xml::{Element, Node};

const BODY_ORDER: [&str; 15] = [
    "table:tracked-changes",
    "text:variable-decls",
    "text:sequence-decls",
    "text:user-field-decls",
    "text:dde-connection-decls",
    "text:alphabetical-index-auto-mark-file",
    "table:calculation-settings",
    "table:content-validations",
    "table:label-ranges",
    "table:table",
    "table:named-expressions",
    "table:database-ranges",
    "table:data-pilot-tables",
    "table:consolidation",
    "table:dde-links",
];
/// What a sheet has before its lines, in order.
const BEFORE_LINES: [&str; 9] = [
    "table:title",
    "table:desc",
    "loext:table-protection",
    "table:table-protection",
    "table:table-source",
    "office:dde-source",
    "table:scenario",
    "office:forms",
    "table:shapes",
];
/// How many groups may be inside one another.
const MOST_GROUPS: usize = 16;

/// Fills the body, and returns the texts of the members that hold charts.
pub fn book(book: &Book, body: &mut Element, pool: &mut Pool, is_extended: bool) -> Vec<String> {
    let names = SheetNames::new(book.sheets.iter().map(|sheet| &*sheet.name));
    let addresses = &Addresses(&names);
    let mut writer = Writer {
        formats: FormatWriter::new(pool, addresses),
        items: ItemWriter {
            addresses,
            charts: Vec::new(),
        },
        is_extended,
    };
    let mut children: Vec<Element> = book
        .sheets
        .iter()
        .map(|sheet| writer.sheet(sheet))
        .collect();
    children.extend(writer.items.children(&book.items));
    let owners = [&book.items]
        .into_iter()
        .chain(book.sheets.iter().map(|sheet| &sheet.items));
    children.extend(writer.items.filters(owners.map(Vec::as_slice)));
    children.extend(container(
        "table:content-validations",
        writer.formats.validations,
    ));
    body.children = children.into_iter().map(Node::from).collect();
    sort_children(body, &BODY_ORDER);
    writer.items.charts
}

/// The stretches between `cuts`, from 0 to `end`.
fn stretches(cuts: impl IntoIterator<Item = u32>, end: u32) -> Vec<(u32, u32)> {
    let mut cuts: Vec<u32> = cuts
        .into_iter()
        .filter(|&cut| cut < end)
        .chain([0, end])
        .collect();
    cuts.sort_unstable();
    cuts.dedup();
    cuts.windows(2).map(|pair| (pair[0], pair[1])).collect()
}

fn edges(lines: &[Line]) -> impl Iterator<Item = u32> {
    lines.iter().flat_map(|line| [line.first, line.end()])
}

/// Appends an element that stands `count` times, or counts the last one up if it is the same and empty.
fn append(siblings: &mut Vec<Node>, mut element: Element, count: u32, direction: Direction) {
    let name = repeated(direction);
    let is_empty = |it: &Element| {
        it.descendants()
            .all(|it| it.name.starts_with("table:") && it.get("table:formula").is_none())
    };
    if let Some(last) = siblings.last_mut().and_then(Node::element_mut)
        && last.name == element.name
        && is_empty(&element)
        && last.children == element.children
        && last
            .attributes
            .iter()
            .filter(|held| held.name != name)
            .eq(&element.attributes)
    {
        return last.set(name, (number(last, name).unwrap_or(1) + count).to_string());
    }
    if count > 1 {
        element.set(name, count.to_string());
    }
    siblings.push(element.into());
}

/// Puts lines into the groups that their letters name.
struct Groups {
    direction: Direction,
    /// The sheet, and then each group that is open, with its letter.
    open: Vec<(u8, Element)>,
}

impl Groups {
    fn close(&mut self, depth: usize) {
        while self.open.len() > depth + 1
            && let Some((_, group)) = self.open.pop()
            && let Some((_, parent)) = self.open.last_mut()
        {
            parent.push(group);
        }
    }

    fn add(&mut self, line: Element, count: u32, settings: &Fields) {
        let [_, group, header, _] = names(self.direction);
        let letters = settings.get("groups").unwrap_or_default().as_bytes();
        let kept = self.open[1..]
            .iter()
            .zip(letters)
            .take_while(|(open, letter)| open.0 == **letter)
            .count();
        self.close(kept);
        for letter in letters
            .iter()
            .take(MOST_GROUPS)
            .skip(kept)
            .map(u8::to_ascii_lowercase)
        {
            let opened = match letter {
                b'h' => Element::new(header),
                b'c' => Element::new(group).with("table:display", "false"),
                _ => Element::new(group),
            };
            self.open.push((letter, opened));
        }
        if let Some((_, parent)) = self.open.last_mut() {
            append(&mut parent.children, line, count, self.direction);
        }
    }
}

struct Writer<'w> {
    formats: FormatWriter<'w>,
    items: ItemWriter<'w>,
    is_extended: bool,
}

/// What the rows of a sheet need besides their own cells.
struct Surroundings<'s> {
    sheet: &'s Sheet,
    width: u32,
    /// Where the columns' formats change.
    changes: Vec<u32>,
    /// The merged areas that reach the present row, by their left edges.
    merged: BTreeMap<u32, Area>,
    shapes: BTreeMap<(u32, u32), Vec<Element>>,
}

impl Writer<'_> {
    fn line(&mut self, direction: Direction, line: &Line) -> Element {
        let mut element = Element::new(names(direction)[0]);
        if let Some(style) = self.formats.line_style(direction, &line.settings) {
            element.set("table:style-name", style);
        }
        line.settings
            .get("hidden")
            .into_iter()
            .for_each(|how| element.set("table:visibility", how));
        element
    }

    fn sheet(&mut self, sheet: &Sheet) -> Element {
        let own = of_kind(&sheet.items, TAB).find_map(|item| self.items.element(item));
        let mut table = Element::new("table:table").with("table:name", &*sheet.name);
        own.iter()
            .flat_map(|own| &own.attributes)
            .for_each(|held| table.set(&held.name, held.value.clone()));
        let is_before = |child: &Element| BEFORE_LINES.contains(&&*child.name);
        let (before, after): (Vec<_>, Vec<_>) = self
            .items
            .children(&sheet.items)
            .into_iter()
            .partition(is_before);
        table.children.extend(before.into_iter().map(Node::from));
        sort_children(&mut table, &BEFORE_LINES);

        let mut shapes: BTreeMap<(u32, u32), Vec<Element>> = BTreeMap::new();
        for item in of_kind(&sheet.items, DRAWING) {
            let at = Area::of(item.field("range")).unwrap_or(Area::cell(0, 0));
            shapes
                .entry((at.top, at.left))
                .or_default()
                .extend(self.items.element(item));
        }
        let merged: BTreeSet<Area> = merged_areas(sheet).collect();
        let anchors = shapes.keys().map(|&(row, column)| Area::cell(row, column));
        let areas: Vec<Area> = anchors
            .chain(merged.iter().copied())
            .chain(sheet.arrays())
            .collect();
        let (height, width) = size(sheet, &areas);
        let changes = sheet
            .columns
            .iter()
            .filter(|column| !column.look.is_empty());
        let mut around = Surroundings {
            sheet,
            width,
            changes: changes
                .flat_map(|column| [column.first, column.end()])
                .collect(),
            merged: BTreeMap::new(),
            shapes,
        };
        let (blank, mut merged) = (Line::default(), merged.into_iter().peekable());
        let mut groups = Groups {
            direction: Direction::Columns,
            open: vec![(0, table)],
        };
        for (first, end) in stretches(edges(&sheet.columns), width) {
            let line = line_at(&sheet.columns, first).unwrap_or(&blank);
            let style = self.formats.names(&line.look).style;
            let column = self
                .line(Direction::Columns, line)
                .with("table:default-cell-style-name", style);
            groups.add(column, end - first, &line.settings);
        }
        groups.close(0);
        groups.direction = Direction::Rows;
        let cuts = areas
            .iter()
            .flat_map(|area| [area.top, area.top + 1, area.bottom + 1]);
        for (first, end) in stretches(edges(&sheet.rows).chain(cuts), height) {
            around.merged.retain(|_, area| area.bottom >= first);
            let starting = std::iter::from_fn(|| merged.next_if(|area| area.top <= first));
            around.merged.extend(starting.map(|area| (area.left, area)));
            let line = line_at(&sheet.rows, first).unwrap_or(&blank);
            let mut row = self.line(Direction::Rows, line);
            row.children = self.cells(line, first, &mut around);
            groups.add(row, end - first, &line.settings);
        }
        groups.close(0);
        after
            .into_iter()
            .fold(groups.open.swap_remove(0).1, Element::with_child)
    }

    fn cells(&mut self, line: &Line, row: u32, around: &mut Surroundings) -> Vec<Node> {
        let anchored = around
            .shapes
            .range((row, 0)..(row + 1, 0))
            .map(|(at, _)| at.1);
        let single = line.cells.iter().map(|cell| cell.column).chain(anchored);
        let cuts = (single.flat_map(|column| [column, column + 1]))
            .chain(around.changes.iter().copied())
            .chain(
                around
                    .merged
                    .values()
                    .flat_map(|area| [area.left, area.left + 1, area.right + 1]),
            );
        let mut cells = Vec::with_capacity(line.cells.len() + 1);
        for (column, end) in stretches(cuts, around.width) {
            let merged = around
                .merged
                .range(..=column)
                .next_back()
                .map(|(_, area)| *area);
            let mut element = match merged.filter(|area| column <= area.right) {
                None => Element::new("table:table-cell"),
                Some(area) if (area.top, area.left) != (row, column) => {
                    Element::new("table:covered-table-cell")
                }
                Some(area) => Element::new("table:table-cell")
                    .with("table:number-columns-spanned", area.width().to_string())
                    .with("table:number-rows-spanned", area.height().to_string()),
            };
            let own = line.cell(column);
            let look = own.map_or_else(|| around.sheet.background(line, column), |cell| &cell.look);
            let below =
                line_at(&around.sheet.columns, column).map(|it| self.formats.names(&it.look).style);
            let names = self.formats.names(look);
            if names.style != below.as_deref().unwrap_or(PLAIN) {
                element.set("table:style-name", names.style);
            }
            names
                .validation
                .into_iter()
                .for_each(|name| element.set("table:content-validation-name", name));
            if let Some(own) = own {
                cell::write(own, &mut element, self.formats.addresses, self.is_extended);
            }
            let shapes = around.shapes.remove(&(row, column)).unwrap_or_default();
            element.children.extend(shapes.into_iter().map(Node::from));
            append(&mut cells, element, end - column, Direction::Columns);
        }
        cells
    }
}

/// How many rows and columns have to be written. A line's own format reaches to the sheet's end.
fn size(sheet: &Sheet, areas: &[Area]) -> (u32, u32) {
    const OLD_WIDTH: u32 = 1 << 10;
    let is_formatted = |lines: &[Line]| lines.iter().any(|line| !line.look.is_empty());
    let rows = (areas.iter().map(|area| area.bottom + 1))
        .chain(sheet.rows.last().map(Line::end))
        .chain(is_formatted(&sheet.columns).then_some(Direction::Rows.limit()));
    let columns = (areas.iter().map(|area| area.right + 1))
        .chain(sheet.columns.last().map(Line::end))
        .chain(is_formatted(&sheet.rows).then_some(OLD_WIDTH));
    (
        rows.max().unwrap_or(1).min(Direction::Rows.limit()),
        columns.max().unwrap_or(1).min(Direction::Columns.limit()),
    )
}
