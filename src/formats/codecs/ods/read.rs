//! From the body of a spreadsheet to cells by position, without spelling out what is merely repeated.

use compact_str::CompactString;

use super::addresses::Addresses;
use super::cell::{self, spanned};
use super::formats::{FormatReader, PLAIN};
use super::items::{ItemReader, is_shape, owner};
use crate::formats::Declined;
use crate::formats::codecs::grid::elements::{self, number};
use crate::formats::codecs::grid::reference::{Area, Direction, Hold, SheetNames};
use crate::formats::codecs::grid::{
    Book, Cell, Fields, Identity, Item, Line, MERGE, MOST_CELLS, Sheet,
};
use crate::formats::codecs::odf::Styles;
use crate::formats::xml::Element;

/// The kind of the item with a sheet's own attributes.
pub const TAB: &str = "tab";
/// A sheet with this many rows or columns has been written out to its end.
const FULL: [u32; 2] = [1 << 16, 1 << 10];
/// How much text a workbook may have once its repeated cells are spelt out.
const MOST_BYTES: usize = 256 << 20;

/// The elements of a direction: a line, a group, the lines repeated on each page, and a plain list.
pub fn names(direction: Direction) -> [&'static str; 4] {
    match direction {
        Direction::Rows => [
            "table:table-row",
            "table:table-row-group",
            "table:table-header-rows",
            "table:table-rows",
        ],
        Direction::Columns => [
            "table:table-column",
            "table:table-column-group",
            "table:table-header-columns",
            "table:table-columns",
        ],
    }
}

pub fn repeated(direction: Direction) -> &'static str {
    [
        "table:number-rows-repeated",
        "table:number-columns-repeated",
    ][direction as usize]
}

/// Takes the lines out of their groups. Each comes with a letter for each group around it: `s` if that
/// is shown, `c` if it is collapsed, `h` for the header. A capital starts a group beside another.
fn take_lines(
    owner: &mut Element,
    direction: Direction,
    path: &str,
    lines: &mut Vec<(CompactString, Element)>,
) {
    let [line, group, header, _] = names(direction);
    let mut follows_group = false;
    for mut child in owner.take_children(|child| names(direction).contains(&&*child.name)) {
        let is_group = child.name == group;
        let letter = match child.get("table:display") {
            _ if child.name == line => {
                lines.push((path.into(), child));
                follows_group = false;
                continue;
            }
            Some("false") if is_group => "c",
            _ if is_group => "s",
            _ if child.name == header => "h",
            _ => "",
        };
        let first = lines.len();
        take_lines(&mut child, direction, &format!("{path}{letter}"), lines);
        if let Some((own, _)) = lines.get_mut(first).filter(|_| is_group && follows_group) {
            own.replace_range(path.len()..=path.len(), &letter.to_ascii_uppercase());
        }
        follows_group = is_group;
    }
}

/// Equal cells side by side.
struct Run {
    first: u32,
    end: u32,
    cell: Cell,
}

pub fn book(body: &mut Element, styles: &Styles) -> Result<Book, Declined> {
    let tables = body.take_children(|child| child.name == "table:table");
    let names = SheetNames::new(
        tables
            .iter()
            .map(|table| table.get("table:name").unwrap_or_default()),
    );
    let addresses = &Addresses(&names);
    let validations = body
        .take_child("table:content-validations")
        .unwrap_or_default();
    let mut reader = Reader {
        formats: FormatReader::new(styles, addresses, validations),
        items: ItemReader { styles, addresses },
        defaults: Vec::new(),
        cells: 0,
        bytes: 0,
    };
    let sheets = tables.into_iter().map(|table| reader.sheet(table));
    let mut book = Book {
        sheets: sheets.collect::<Result<_, _>>()?,
        items: Vec::new(),
    };
    let mut items = Vec::new();
    for child in std::mem::take(&mut body.children)
        .into_iter()
        .filter_map(|node| node.into_element())
    {
        reader.items.read(child, &mut items);
    }
    for item in items {
        let sheet = owner(&item).and_then(|index| book.sheets.get_mut(index));
        sheet
            .map_or(&mut book.items, |sheet| &mut sheet.items)
            .push(item);
    }
    Ok(book)
}

struct Reader<'r> {
    formats: FormatReader<'r>,
    items: ItemReader<'r>,
    /// The style that the columns of the present sheet give their cells, each with where it ends.
    defaults: Vec<(u32, CompactString)>,
    cells: usize,
    bytes: usize,
}

impl Reader<'_> {
    /// The lines of a direction without their cells, each with its element.
    fn lines(
        &mut self,
        table: &mut Element,
        direction: Direction,
    ) -> Result<Vec<(Line, Element)>, Declined> {
        let (mut elements, mut lines, mut first) = (Vec::new(), Vec::new(), 0);
        take_lines(table, direction, "", &mut elements);
        for (groups, element) in elements {
            let count = number(&element, repeated(direction))
                .unwrap_or(1)
                .min(direction.limit() - first);
            if count == 0 {
                if element.elements().any(|cell| !cell.children.is_empty()) {
                    return Err("it has too many rows".into());
                }
                continue;
            }
            let mut settings = self.formats.settings(
                direction,
                element.get("table:style-name").unwrap_or_default(),
            );
            if let Some(how) = element
                .get("table:visibility")
                .filter(|how| *how != "visible")
            {
                settings = settings.with("hidden", how);
            }
            if !groups.is_empty() {
                settings = settings.with("groups", &groups);
            }
            lines.push((
                Line {
                    count,
                    settings,
                    ..Line::at(first)
                },
                element,
            ));
            first += count;
        }
        Ok(lines)
    }

    fn sheet(&mut self, mut table: Element) -> Result<Sheet, Declined> {
        let mut sheet = Sheet {
            name: table.remove("table:name").unwrap_or_default().to_string(),
            ..Sheet::default()
        };
        self.defaults.clear();
        for (line, element) in self.lines(&mut table, Direction::Columns)? {
            let style = element
                .get("table:default-cell-style-name")
                .unwrap_or(PLAIN);
            match self.defaults.last_mut() {
                Some((end, last)) if last == style => *end = line.end(),
                _ => self.defaults.push((line.end(), style.into())),
            }
            sheet.columns.push(line);
        }
        let rows = self.lines(&mut table, Direction::Rows)?;
        // LibreOffice makes a column's default whatever style is commonest in it, so that changes
        // with any edit. The column's own format is what its last cell has.
        if let Some((_, last)) = rows
            .last()
            .filter(|(line, row)| line.end() >= FULL[0] && is_blank(row))
        {
            let runs = self.runs(last.clone(), 0, &mut Vec::new())?;
            sheet.columns = with_looks(std::mem::take(&mut sheet.columns), &runs);
        }
        for (line, row) in rows {
            if line.count == 1 || is_blank(&row) {
                self.row(line, row, &mut sheet)?;
                continue;
            }
            for first in line.first..line.end() {
                self.row(
                    Line {
                        first,
                        count: 1,
                        ..line.clone()
                    },
                    row.clone(),
                    &mut sheet,
                )?;
            }
        }
        sheet.drop_array_results();
        for child in table.take_children(|_| true) {
            self.items.read(child, &mut sheet.items);
        }
        let table = cell::prepare(table, self.items.styles, self.items.addresses);
        sheet
            .items
            .push(elements::item(TAB, Identity::Name(String::new()), table));
        Ok(sheet)
    }

    fn spend(&mut self, cells: u32, bytes: usize) -> Result<(), Declined> {
        self.cells += cells as usize;
        self.bytes = self
            .bytes
            .saturating_add(bytes.saturating_mul(cells as usize));
        match self.cells > MOST_CELLS || self.bytes > MOST_BYTES {
            true => Err("it has too many cells".into()),
            false => Ok(()),
        }
    }

    fn row(&mut self, mut line: Line, row: Element, sheet: &mut Sheet) -> Result<(), Declined> {
        let runs = self.runs(row, line.first, &mut sheet.items)?;
        if let Some(last) = runs
            .last()
            .filter(|last| last.end >= FULL[1] && !last.cell.has_content())
            && last.cell.look != *sheet.background(&line, last.end - 1)
        {
            line.look = last.cell.look.clone();
        }
        let mut cells = Vec::with_capacity(runs.len());
        for run in runs {
            let mut column = run.first;
            while column < run.end {
                let next = sheet
                    .columns
                    .get(sheet.columns.partition_point(|it| it.end() <= column));
                let end = next.map_or(run.end, Line::end).min(run.end);
                if run.cell.has_content() || run.cell.look != *sheet.background(&line, column) {
                    let extras = run.cell.extras.iter().map(|(_, value)| value.len());
                    self.spend(end - column, run.cell.value.len() + extras.sum::<usize>())?;
                    cells.extend((column..end).map(|column| Cell {
                        column,
                        ..run.cell.clone()
                    }));
                }
                column = end;
            }
        }
        sheet.rows.push(Line { cells, ..line });
        Ok(())
    }

    /// The cells of a row, each with its whole format. Merged areas and shapes go to `items`.
    fn runs(
        &mut self,
        mut row: Element,
        position: u32,
        items: &mut Vec<Item>,
    ) -> Result<Vec<Run>, Declined> {
        let row_style = row.remove("table:default-cell-style-name");
        let (mut runs, mut first) = (Vec::with_capacity(row.children.len()), 0);
        for mut element in row.into_elements() {
            let mut take = |name| {
                element
                    .remove(name)
                    .and_then(|it| it.trim().parse::<u32>().ok())
            };
            let count = take(repeated(Direction::Columns)).unwrap_or(1);
            let span = ["table:number-rows-spanned", "table:number-columns-spanned"].map(take);
            let end = first + count.min(Direction::Columns.limit() - first);
            if first == end {
                match element.children.is_empty() {
                    true => continue,
                    false => return Err("it has too many columns".into()),
                }
            }
            let (at, known) = (Area::cell(position, first), items.len());
            let merged = Some(spanned(at, span[0], span[1])).filter(|area| !area.is_cell());
            let range = merged.map(|area| area.reference(Hold::Area).marked());
            items
                .extend(range.map(|range| Item::new(MERGE, Identity::Range, [("range", &*range)])));
            let shapes = element.take_children(is_shape).into_iter();
            items.extend(shapes.map(|shape| self.items.shape(shape, Some(at))));
            self.spend(
                1,
                items[known..]
                    .iter()
                    .map(|item| item.field("source").len() + 100)
                    .sum(),
            )?;

            let style = element
                .remove("table:style-name")
                .or_else(|| row_style.clone());
            let validation = element
                .remove("table:content-validation-name")
                .unwrap_or_default();
            let (mut value, mut extras) =
                cell::read(element, at, self.items.styles, self.items.addresses)?;
            while first < end {
                let default = self
                    .defaults
                    .get(self.defaults.partition_point(|it| it.0 <= first));
                let (until, name) = match (&style, default) {
                    (Some(own), _) => (end, own.as_str()),
                    (None, Some((until, name))) => (end.min(*until), name.as_str()),
                    (None, None) => (end, PLAIN),
                };
                let look = self.formats.look(name, &validation);
                let (value, extras) = match until == end {
                    true => (std::mem::take(&mut value), std::mem::take(&mut extras)),
                    false => (value.clone(), extras.clone()),
                };
                runs.push(Run {
                    first,
                    end: until,
                    cell: Cell {
                        column: first,
                        value,
                        look,
                        extras,
                    },
                });
                first = until;
            }
        }
        Ok(runs)
    }
}

/// Whether a row's cells have nothing but formats.
fn is_blank(row: &Element) -> bool {
    let is_format = |name: &str| name.ends_with("-name") || name.ends_with("-repeated");
    row.elements().all(|cell| {
        cell.children.is_empty() && cell.attributes.iter().all(|it| is_format(&it.name))
    })
}

/// The columns with the formats of `runs`, cut where either changes.
fn with_looks(columns: Vec<Line>, runs: &[Run]) -> Vec<Line> {
    let ends = columns
        .iter()
        .map(Line::end)
        .chain(runs.iter().map(|run| run.end));
    let ends: std::collections::BTreeSet<u32> = ends.collect();
    let piece = |(first, &end): (u32, &u32)| {
        let column = crate::formats::codecs::grid::line_at(&columns, first);
        let run = runs.get(runs.partition_point(|run| run.end <= first));
        Line {
            count: end - first,
            settings: column.map_or_else(Fields::default, |it| it.settings.clone()),
            look: run.map_or_else(Fields::default, |it| it.cell.look.clone()),
            ..Line::at(first)
        }
    };
    [0].into_iter()
        .chain(ends.iter().copied())
        .zip(&ends)
        .map(piece)
        .collect()
}
