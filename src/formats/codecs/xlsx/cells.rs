//! A worksheet's columns, rows and cells, with shared strings and shared formulas spelt out.

use compact_str::{CompactString, ToCompactString, format_compact};
use foldhash::HashMap;

use super::formula::{Use, mark_list};
use super::markup::{Reader, Writer, counted, is_on, root};
use super::scripts;
use super::spelling::tidy;
use crate::formats::codecs::grid::elements::{Notation, container, number, unpacked};
use crate::formats::codecs::grid::reference::{Area, Direction, Hold, Reference, letters};
use crate::formats::codecs::grid::{Cell, Fields, Line, MOST_CELLS, Sheet, Value, line_mut};
use crate::formats::codecs::packed::pack;
use crate::formats::xml::{Element, Node};
use crate::formats::{Declined, Doubt};

/// How much text a workbook may have once what its cells share is spelt out.
const MOST_BYTES: usize = 256 << 20;
/// The attributes of a cell that count in the workbook's metadata, with the extras that hold them.
const METADATA: [(&str, &str); 2] = [("cm", "Spill"), ("vm", "Metadata")];
/// The settings of a line that are attributes of the same name.
const SWITCHES: [&str; 2] = ["hidden", "collapsed"];
const USUAL_WIDTH: &str = "9.140625";

/// The value of a shared or an inline string.
pub fn string(entry: &Element) -> CompactString {
    let is_plain = entry
        .elements()
        .all(|child| child.name == "t" || child.name == "phoneticPr");
    if is_plain {
        return Value::Text(&entry.text()).written();
    }
    let mut rich = entry.clone();
    rich.name = "si".into();
    rich.visit_mut(tidy);
    // LibreOffice adds the usual character set to each run when it saves a file again.
    rich.visit_mut(|font| {
        font.take_children(|child| child.name == "charset" && child.get("val") == Some("1"));
    });
    pack([&rich]).into()
}

pub fn text_element(text: &str) -> Element {
    let mut element = Element::new("t").with_child(Node::text(text));
    tidy(&mut element);
    element
}

/// Reads the cells of all sheets of a workbook.
pub struct CellReader {
    strings: Vec<CompactString>,
    cells: usize,
    bytes: usize,
}

/// The formulas that other cells share, each with its own cell.
type Shared = HashMap<CompactString, (String, Area)>;

fn settings(line: &Element, size: Option<&str>) -> Fields {
    let switches = SWITCHES
        .into_iter()
        .filter(|name| is_on(line, name))
        .map(|name| (name, "1"));
    let level = line.get("outlineLevel").filter(|level| *level != "0");
    let others = [("level", level), ("size", size)];
    switches
        .chain(
            others
                .into_iter()
                .filter_map(|(name, value)| Some((name, value?))),
        )
        .collect()
}

/// A column's width, unless it is the sheet's usual one. Some programs give every column that.
fn unusual_width<'c>(column: &'c Element, format: &Element) -> Option<&'c str> {
    let (width, usual) = (column.get("width")?, format.get("defaultColWidth"));
    let usual = usual.unwrap_or(USUAL_WIDTH).parse().unwrap_or(f64::MAX);
    ((width.parse::<f64>().ok()? - usual).abs() > 0.01).then_some(width)
}

/// The height of the rows that give none, if they do not grow with their text.
fn fixed_usual_height(format: &Element) -> Option<&str> {
    format
        .get("defaultRowHeight")
        .filter(|_| is_on(format, "customHeight"))
}

/// A row's height, if it does not grow with its text. Excel says that once for a whole sheet, where
/// LibreOffice says it for each row.
fn fixed_height<'r>(row: &'r Element, format: &'r Element) -> Option<&'r str> {
    let height = match row.get("ht") {
        Some(own) => is_on(row, "customHeight").then_some(own),
        None => fixed_usual_height(format),
    };
    height.filter(|height| height.parse::<f64>().is_ok())
}

impl CellReader {
    pub fn new(table: &Element) -> CellReader {
        CellReader {
            strings: table.all("si").map(string).collect(),
            cells: 0,
            bytes: 0,
        }
    }

    /// Takes the lines out of a worksheet.
    pub fn read(
        &mut self,
        from: &mut Element,
        sheet: &mut Sheet,
        reader: &Reader,
    ) -> Result<(), Declined> {
        let usual = from.child("sheetFormatPr").cloned().unwrap_or_default();
        let columns = from.take_children(|child| child.name == "cols");
        for column in columns.iter().flat_map(Element::elements) {
            let first = number(column, "min").and_then(|min| min.checked_sub(1));
            let end = number(column, "max")
                .unwrap_or(0)
                .min(Direction::Columns.limit());
            let first = first
                .filter(|&first| first < end)
                .ok_or("a column is out of range")?;
            sheet.columns.push(Line {
                count: end - first,
                settings: settings(column, unusual_width(column, &usual)),
                look: reader.styles.look(number(column, "style")),
                ..Line::at(first)
            });
        }
        sheet.columns.sort_by_key(|column| column.first);
        let mut shared = Shared::default();
        for row in from
            .take_child("sheetData")
            .unwrap_or_default()
            .into_elements()
        {
            let next = sheet.rows.last().map_or(0, Line::end);
            let position = number(&row, "r").map_or(next, |number| number.wrapping_sub(1));
            if position >= Direction::Rows.limit() {
                return Err("a row is out of range".into());
            }
            let mut line = Line {
                settings: settings(&row, fixed_height(&row, &usual)),
                look: reader
                    .styles
                    .look(number(&row, "s").filter(|_| is_on(&row, "customFormat"))),
                ..Line::at(position)
            };
            for cell in row.all("c") {
                let next = line.cells.last().map_or(0, |cell| cell.column + 1);
                let own = |address| Reference::read(address, None, Hold::Area)?.area();
                let at = cell.get("r").map_or(Some(Area::cell(position, next)), own);
                let is_next = |at: &Area| {
                    at.top == position && (next..Direction::Columns.limit()).contains(&at.left)
                };
                let at = at.filter(is_next).ok_or("its cells are out of order")?;
                line.cells.push(self.cell(cell, at, &mut shared, reader)?);
            }
            sheet.rows.push(line);
        }
        if [&sheet.rows, &sheet.columns]
            .iter()
            .any(|lines| !lines.is_sorted_by(|a, b| a.end() <= b.first))
        {
            return Err("its rows or columns are out of order".into());
        }
        for (name, lines, direction) in [
            ("rowBreaks", &mut sheet.rows, Direction::Rows),
            ("colBreaks", &mut sheet.columns, Direction::Columns),
        ] {
            let breaks = from.take_child(name).unwrap_or_default();
            let breaks = breaks.elements().filter_map(|it| number(it, "id"));
            for position in breaks.filter(|&position| position < direction.limit()) {
                let line = line_mut(lines, position);
                line.settings = line.settings.with("break", "1");
            }
        }
        sheet.drop_array_results();
        Ok(())
    }

    fn cell(
        &mut self,
        cell: &Element,
        at: Area,
        shared: &mut Shared,
        reader: &Reader,
    ) -> Result<Cell, Declined> {
        let text = cell.child("v").map(Element::text).unwrap_or_default();
        let value = match (cell.child("f"), cell.get("t").unwrap_or("n")) {
            (Some(formula), _)
                if !formula.children.is_empty()
                    || formula.get("t").is_some_and(|t| t != "normal") =>
            {
                read_formula(formula, at, shared, reader)?
            }
            (_, "inlineStr") => cell.child("is").map(string).unwrap_or_default(),
            _ if text.is_empty() => CompactString::default(),
            (_, "s") => {
                let found = text
                    .trim()
                    .parse()
                    .ok()
                    .and_then(|at: usize| self.strings.get(at));
                found
                    .ok_or("a cell names a string that is missing")?
                    .clone()
            }
            (_, "str") => Value::Text(&text).written(),
            (_, "n") => Value::Number(&text).written(),
            (_, kind @ ("b" | "e" | "d")) => Value::Typed(kind, &text).written(),
            _ => return Err("a cell is of an unknown type".into()),
        };
        (self.cells, self.bytes) = (self.cells + 1, self.bytes + value.len());
        if self.cells > MOST_CELLS || self.bytes > MOST_BYTES {
            return Err("it has too many cells".into());
        }
        // What a formula's result counts in is worked out again with the result.
        let metadata = &METADATA[..if value.starts_with('=') { 1 } else { 2 }];
        let mut read = Cell {
            column: at.left,
            extras: metadata
                .iter()
                .filter_map(|(name, extra)| Some((*extra, cell.get(name)?)))
                .collect(),
            value,
            look: reader.styles.look(number(cell, "s")),
        };
        scripts::lift(&mut read, &reader.styles.default);
        Ok(read)
    }
}

fn read_formula(
    formula: &Element,
    at: Area,
    shared: &mut Shared,
    reader: &Reader,
) -> Result<CompactString, Declined> {
    let (text, group) = (formula.text(), formula.get("si").unwrap_or_default());
    let mark = |text: &str, place| reader.formulas.mark(text, place);
    Ok(match formula.get("t") {
        Some("dataTable") => pack([&reader.prepare(formula.clone())]).into(),
        Some("array") => Value::Array {
            range: &mark_list(formula.get("ref").unwrap_or_default()),
            formula: &mark(&text, Use::PLAIN),
        }
        .written(),
        Some("shared") if text.is_empty() => {
            let (text, own) = shared
                .get(group)
                .ok_or("a cell shares a formula that is missing")?;
            let by = |here: u32, there: u32| i64::from(here) - i64::from(there);
            Value::Formula(&mark(
                text,
                Use::Cell(by(at.top, own.top), by(at.left, own.left)),
            ))
            .written()
        }
        kind => {
            if kind == Some("shared") {
                shared.insert(group.into(), (text.clone(), at));
            }
            Value::Formula(&mark(&text, Use::PLAIN)).written()
        }
    })
}

/// Writes the cells of all sheets of a workbook.
#[derive(Default)]
pub struct CellWriter {
    strings: Vec<Element>,
    indices: HashMap<CompactString, usize>,
    cells: usize,
    has_metadata: bool,
}

fn write_settings(line: &Line, element: &mut Element) {
    for (name, value) in line.settings.iter() {
        match name {
            "level" => element.set("outlineLevel", value),
            _ if SWITCHES.contains(&name) => element.set(name, value),
            _ => {}
        }
    }
}

fn breaks(name: &str, lines: &[Line], across: Direction) -> Option<Element> {
    let broken = lines
        .iter()
        .filter(|line| line.settings.get("break").is_some());
    let entry = |position: u32| {
        let entry = Element::new("brk").with("id", position.to_string());
        entry
            .with("max", (across.limit() - 1).to_string())
            .with("man", "1")
    };
    let list = counted(
        name,
        broken.flat_map(|line| line.first..line.end()).map(entry),
    )?;
    let count = list.children.len();
    Some(list.with("manualBreakCount", count.to_string()))
}

impl CellWriter {
    /// Some programs drop the metadata, and no cell may count in what is not there.
    pub fn new(has_metadata: bool) -> CellWriter {
        CellWriter {
            has_metadata,
            ..CellWriter::default()
        }
    }

    /// Adds a sheet's lines to a worksheet that has its settings.
    pub fn write(
        &mut self,
        sheet: &Sheet,
        to: &mut Element,
        writer: &mut Writer,
        doubts: &mut Vec<Doubt>,
    ) {
        let usual = to
            .child("sheetFormatPr")
            .and_then(|usual| usual.get("defaultColWidth"));
        let column = |line: &Line| {
            let size = line.settings.get("size");
            let mut column = Element::new("col")
                .with("min", (line.first + 1).to_string())
                .with("max", line.end().to_string())
                .with("width", size.or(usual).unwrap_or(USUAL_WIDTH));
            if !line.look.is_empty() {
                column.set("style", writer.pool.index(&line.look).to_string());
            }
            size.into_iter()
                .for_each(|_| column.set("customWidth", "1"));
            write_settings(line, &mut column);
            column
        };
        let says_something = |line: &&Line| {
            let mut settings = line.settings.iter();
            !line.look.is_empty()
                || !line.cells.is_empty()
                || settings.any(|(name, _)| name != "break")
        };
        let columns = container(
            "cols",
            sheet.columns.iter().filter(says_something).map(column),
        );
        let mut data = Element::new("sheetData");
        let fixed = to.child("sheetFormatPr").and_then(fixed_usual_height);
        for line in sheet.rows.iter().filter(says_something) {
            self.cells += line.count as usize * line.cells.len();
            if self.cells > 2 * MOST_CELLS {
                doubts.push(Doubt::grave("the workbook has too many cells"));
                break;
            }
            for position in line.first..line.end() {
                let mut row = self.row(sheet, line, position, writer);
                // A row that is to grow with its text must not take the sheet's fixed height.
                if let Some(height) = fixed.filter(|_| row.get("ht").is_none()) {
                    row.set("ht", height);
                }
                data.push(row);
            }
        }
        if let Some(usual) = to.child_mut("sheetFormatPr") {
            for (name, lines) in [
                ("outlineLevelRow", &sheet.rows),
                ("outlineLevelCol", &sheet.columns),
            ] {
                let deepest = lines
                    .iter()
                    .filter_map(|line| line.settings.get("level"))
                    .max();
                deepest.into_iter().for_each(|level| usual.set(name, level));
            }
        }
        let parts = [
            Some(Element::new("dimension").with("ref", extent(sheet).to_string())),
            columns,
            Some(data),
            breaks("rowBreaks", &sheet.rows, Direction::Columns),
            breaks("colBreaks", &sheet.columns, Direction::Rows),
        ];
        parts.into_iter().flatten().for_each(|part| to.push(part));
    }

    fn row(&mut self, sheet: &Sheet, line: &Line, position: u32, writer: &mut Writer) -> Element {
        let mut row = Element::new("row").with("r", (position + 1).to_compact_string());
        if !line.look.is_empty() {
            row = row
                .with("s", writer.pool.index(&line.look).to_string())
                .with("customFormat", "1");
        }
        if let Some(size) = line.settings.get("size") {
            row = row.with("ht", size).with("customHeight", "1");
        }
        write_settings(line, &mut row);
        for cell in &line.cells {
            let mut element = self.cell(cell, position, writer);
            // LibreOffice gives a cell that names no format that of its row or column.
            if cell.look.is_empty() && !sheet.background(line, cell.column).is_empty() {
                element.set("s", "0");
            }
            row.push(element);
        }
        row
    }

    fn cell(&mut self, cell: &Cell, row: u32, writer: &mut Writer) -> Element {
        let address = format_compact!("{}{}", letters(cell.column), row + 1);
        let mut element = Element::new("c").with("r", address);
        if !cell.look.is_empty() {
            element.set("s", writer.pool.index(&cell.look).to_compact_string());
        }
        let holding = |name: &str, text: &str| Element::new(name).with_child(Node::text(text));
        let (kind, child) = match Value::of(&cell.value) {
            Value::Empty => (None, None),
            Value::Number(number) => (None, Some(holding("v", number))),
            Value::Typed(kind, value) => (Some(kind), Some(holding("v", value))),
            Value::Formula(formula) => (None, Some(holding("f", &writer.formulas.spell(formula)))),
            Value::Array { range, formula } => {
                let area = Area::of(range)
                    .unwrap_or(Area::cell(0, 0))
                    .moved_to(row, cell.column);
                let formula = holding("f", &writer.formulas.spell(formula)).with("t", "array");
                (None, Some(formula.with("ref", area.to_string())))
            }
            Value::Source(source) if source.starts_with("<f ") => (
                None,
                unpacked(source).and_then(|table| writer.finish(table)),
            ),
            Value::Text(_) | Value::Source(_) => {
                let runs = scripts::lower(cell, &writer.pool.default).map(CompactString::from);
                let index = self.index(runs.as_ref().unwrap_or(&cell.value));
                (Some("s"), Some(holding("v", &index)))
            }
        };
        kind.into_iter().for_each(|kind| element.set("t", kind));
        for (name, extra) in METADATA.into_iter().filter(|_| self.has_metadata) {
            cell.extras
                .get(extra)
                .into_iter()
                .for_each(|index| element.set(name, index));
        }
        child.into_iter().fold(element, Element::with_child)
    }

    fn index(&mut self, value: &CompactString) -> CompactString {
        if let Some(index) = self.indices.get(value) {
            return index.to_compact_string();
        }
        let entry = match Value::of(value) {
            Value::Text(text) => Some(Element::new("si").with_child(text_element(text))),
            _ => unpacked(value),
        };
        self.indices.insert(value.clone(), self.strings.len());
        self.strings
            .push(entry.unwrap_or_else(|| Element::new("si")));
        (self.strings.len() - 1).to_compact_string()
    }

    pub fn into_table(self) -> Element {
        let table = root("sst").with("uniqueCount", self.strings.len().to_string());
        self.strings.into_iter().fold(table, Element::with_child)
    }
}

fn extent(sheet: &Sheet) -> Area {
    let of_row = |row: &Line| {
        Some(Area {
            bottom: row.end() - 1,
            right: row.cells.last()?.column,
            ..Area::cell(row.first, row.cells.first()?.column)
        })
    };
    let united = |a: Area, b: Area| Area {
        bottom: b.bottom,
        right: a.right.max(b.right),
        ..Area::cell(a.top, a.left.min(b.left))
    };
    sheet
        .rows
        .iter()
        .filter_map(of_row)
        .reduce(united)
        .unwrap_or(Area::cell(0, 0))
}
