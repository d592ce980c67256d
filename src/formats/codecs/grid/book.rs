//! A workbook as its program sees it: cells by position, with no shared tables and no numbering.
//!
//! Any text in it may hold [references](super::reference) between marks.

use std::rc::Rc;

use compact_str::CompactString;

use super::reference::{Area, pieces};
use crate::formats::codecs::packed::unpack;
use crate::formats::xml::Element;
use crate::syntax::{chain, hash};

/// How many cells a workbook may have once its repeated ones are spelt out.
pub const MOST_CELLS: usize = 4_000_000;

pub type Field = (CompactString, CompactString);

/// Named values, in order of name. None of them is empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fields(Option<Rc<[Field]>>);

impl Fields {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter()
            .find_map(|(held, value)| (held == name).then_some(value))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        let fields = self.0.as_deref().unwrap_or_default();
        fields.iter().map(|(name, value)| (&**name, &**value))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The same with one value set, or removed if it is empty.
    pub fn with(&self, name: &str, value: &str) -> Fields {
        self.iter().chain([(name, value)]).collect()
    }

    /// What clones of it share, so that work on it can be remembered cheaply.
    pub fn address(&self) -> usize {
        self.0.as_ref().map_or(0, |fields| fields.as_ptr().addr())
    }
}

/// Of two values with one name, the later holds.
impl<N: Into<CompactString>, V: Into<CompactString>> FromIterator<(N, V)> for Fields {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(fields: I) -> Fields {
        let mut fields: Vec<Field> = fields
            .into_iter()
            .map(|(name, value)| (name.into(), value.into()))
            .collect();
        fields.reverse();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        fields.dedup_by(|a, b| a.0 == b.0);
        fields.retain(|(_, value)| !value.is_empty());
        Fields((!fields.is_empty()).then(|| fields.into()))
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Book {
    pub sheets: Vec<Sheet>,
    pub items: Vec<Item>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sheet {
    pub name: String,
    /// In order, and never overlapping.
    pub rows: Vec<Line>,
    pub columns: Vec<Line>,
    pub items: Vec<Item>,
}

/// A row or a column, or several equal ones side by side. Rows with values come one by one.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Line {
    pub first: u32,
    pub count: u32,
    /// Such as `hidden`. `size` is a number, which programs round as they please.
    pub settings: Fields,
    /// The format of the cells that are not given. A row's goes before a column's.
    pub look: Fields,
    /// A row's cells, in order.
    pub cells: Vec<Cell>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Cell {
    pub column: u32,
    /// A written [`Value`].
    pub value: CompactString,
    /// Its whole format, in facets that merge one by one, such as `font` and `fill`.
    pub look: Fields,
    /// What else belongs to it, such as a `Note`. Their names are capitalised, except [`VOLATILE`].
    pub extras: Fields,
}

/// The name of a field that never makes a conflict.
pub const VOLATILE: &str = "volatile";

/// Anything of a sheet or a workbook that is no cell. Each of its fields merges as one value.
#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    pub kind: CompactString,
    pub identity: Identity,
    pub fields: Fields,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Identity {
    /// There is one of its kind with this name.
    Name(String),
    /// There is one of its kind for the cells in its field `range`.
    Range,
    /// Any number may be added, and their order matters.
    Content,
}

/// An item with this field holds addresses that are not marked, so no merge may move their cells.
pub const UNMARKED: &str = "unmarked";

/// The kind of an item that stays when a program leaves it out, since others' edits may rely on it.
pub const LASTING: &str = "lasting";

impl Item {
    pub fn new<'f>(
        kind: &str,
        identity: Identity,
        fields: impl IntoIterator<Item = (&'f str, &'f str)>,
    ) -> Item {
        Item {
            kind: kind.into(),
            identity,
            fields: fields.into_iter().collect(),
        }
    }

    pub fn named(kind: &str, name: &str, source: &str) -> Item {
        Item::new(kind, Identity::Name(name.to_owned()), [("source", source)])
    }

    pub fn with(self, field: &str, value: &str) -> Item {
        Item {
            fields: self.fields.with(field, value),
            ..self
        }
    }

    pub fn name(&self) -> &str {
        match &self.identity {
            Identity::Name(name) => name,
            _ => "",
        }
    }

    /// A field, which is empty if it is missing.
    pub fn field(&self, name: &str) -> &str {
        self.fields.get(name).unwrap_or_default()
    }
}

pub fn of_kind<'i>(items: &'i [Item], kind: &'i str) -> impl Iterator<Item = &'i Item> {
    items.iter().filter(move |item| item.kind == kind)
}

impl Line {
    pub fn at(first: u32) -> Line {
        Line {
            first,
            count: 1,
            ..Line::default()
        }
    }

    pub fn end(&self) -> u32 {
        self.first + self.count
    }

    pub fn has_content(&self) -> bool {
        self.cells.iter().any(Cell::has_content)
    }

    pub fn cell(&self, column: u32) -> Option<&Cell> {
        let found = self.cells.binary_search_by_key(&column, |cell| cell.column);
        found.ok().map(|index| &self.cells[index])
    }
}

/// The line that covers a position.
pub fn line_at(lines: &[Line], position: u32) -> Option<&Line> {
    let line = lines.get(lines.partition_point(|line| line.end() <= position))?;
    (line.first <= position).then_some(line)
}

/// The line at a position by itself, split off from its equals or made if need be.
pub fn line_mut(lines: &mut Vec<Line>, position: u32) -> &mut Line {
    let mut index = lines.partition_point(|line| line.end() <= position);
    match lines.get(index) {
        Some(line) if line.first == position && line.count == 1 => {}
        Some(line) if line.first <= position => {
            let cuts = [line.first, position, position + 1, line.end()];
            let piece = |cut: &[u32]| Line {
                first: cut[0],
                count: cut[1] - cut[0],
                ..line.clone()
            };
            let pieces = cuts.windows(2).filter(|cut| cut[0] < cut[1]).map(piece);
            let (pieces, before): (Vec<Line>, _) = (pieces.collect(), line.first < position);
            lines.splice(index..=index, pieces);
            index += usize::from(before);
        }
        _ => lines.insert(index, Line::at(position)),
    }
    &mut lines[index]
}

impl Cell {
    pub fn has_content(&self) -> bool {
        !self.value.is_empty() || !self.extras.is_empty()
    }
}

impl Sheet {
    pub fn cell(&self, row: u32, column: u32) -> Option<&Cell> {
        line_at(&self.rows, row)?.cell(column)
    }

    /// The format of a cell that `row` does not give.
    pub fn background<'s>(&'s self, row: &'s Line, column: u32) -> &'s Fields {
        match line_at(&self.columns, column) {
            Some(column) if row.look.is_empty() => &column.look,
            _ => &row.look,
        }
    }

    /// A cell, made if need be.
    pub fn cell_mut(&mut self, row: u32, column: u32) -> &mut Cell {
        let below = line_at(&self.columns, column).map(|line| line.look.clone());
        let row = line_mut(&mut self.rows, row);
        let index = row.cells.partition_point(|cell| cell.column < column);
        if row.cells.get(index).is_none_or(|cell| cell.column > column) {
            let look = below.filter(|_| row.look.is_empty());
            let cell = Cell {
                column,
                look: look.unwrap_or_else(|| row.look.clone()),
                ..Cell::default()
            };
            row.cells.insert(index, cell);
        }
        &mut row.cells[index]
    }

    /// Gives a cell an extra, or takes it away if `value` is empty.
    pub fn set_extra(&mut self, at: Area, name: &str, value: &str) {
        let cell = self.cell_mut(at.top, at.left);
        cell.extras = cell.extras.with(name, value);
    }

    /// Empties the cells that only hold the results of an array formula.
    pub fn drop_array_results(&mut self) {
        for area in self.arrays().collect::<Vec<_>>() {
            let from = self.rows.partition_point(|row| row.end() <= area.top);
            for row in self.rows[from..]
                .iter_mut()
                .take_while(|row| row.first <= area.bottom)
            {
                let left = area.left + u32::from(row.first == area.top);
                let from = row.cells.partition_point(|cell| cell.column < left);
                let inside = row.cells[from..]
                    .iter_mut()
                    .take_while(|c| c.column <= area.right);
                inside.for_each(|cell| cell.value.clear());
            }
        }
    }

    /// The areas that array formulas fill.
    pub fn arrays(&self) -> impl Iterator<Item = Area> {
        self.filled()
            .filter_map(|(row, cell)| match Value::of(&cell.value) {
                Value::Array { range, .. } => Some(Area::of(range)?.moved_to(row, cell.column)),
                _ => None,
            })
    }

    /// The cells that have a value or extras, with their rows.
    pub fn filled(&self) -> impl Iterator<Item = (u32, &Cell)> {
        let rows = self.rows.iter();
        rows.flat_map(|row| row.cells.iter().map(|cell| (row.first, cell)))
            .filter(|(_, cell)| cell.has_content())
    }
}

/// What a cell holds. It is written so that a conflict is easy to read: `Twine`, `2.5`, `=B2*C2`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Value<'v> {
    Empty,
    Text(&'v str),
    Number(&'v str),
    Formula(&'v str),
    /// A formula that fills a range.
    Array {
        range: &'v str,
        formula: &'v str,
    },
    /// A date, a truth value or an error, as (the format's name for the type, value).
    Typed(&'v str, &'v str),
    /// The source of an element, for text with formats and whatever else the others cannot say.
    Source(&'v str),
}

impl<'v> Value<'v> {
    pub fn of(written: &'v str) -> Value<'v> {
        let mut chars = written.chars();
        let (first, rest) = (chars.next(), chars.as_str());
        let pair = |text: &'v str| text.split_once(';').unwrap_or((text, ""));
        match first {
            None => Value::Empty,
            Some('\'') => Value::Text(rest),
            Some('=') => match rest.strip_prefix(';').map(pair) {
                Some((range, formula)) => Value::Array { range, formula },
                None => Value::Formula(rest),
            },
            Some('#') => Value::Typed(pair(rest).0, pair(rest).1),
            Some('<') => Value::Source(written),
            Some('0'..='9' | '-') if written.parse::<f64>().is_ok() => Value::Number(written),
            Some(_) => Value::Text(written),
        }
    }

    pub fn written(self) -> CompactString {
        let parts: &[&str] = match self {
            Value::Empty => &[],
            Value::Text(text) if text.starts_with(char::is_alphabetic) => &[text],
            Value::Text(text) => &["'", text],
            Value::Number(number) => return shortest(number),
            Value::Formula(formula) => &["=", formula],
            Value::Array { range, formula } => &["=;", range, ";", formula],
            Value::Typed(kind, value) => &["#", kind, ";", value],
            Value::Source(source) => &[source],
        };
        parts.iter().copied().collect()
    }
}

/// One spelling for `2.50`, `2.5` and `25E-1`. What is no number is kept as text.
fn shortest(number: &str) -> CompactString {
    use compact_str::format_compact;
    match number.trim().parse::<f64>() {
        Ok(0.0) => "0".into(),
        Ok(value) if (1e-7..1e21).contains(&value.abs()) => format_compact!("{value}"),
        Ok(value) if value.is_finite() => format_compact!("{value:E}"),
        _ => Value::Text(number).written(),
    }
}

/// How much a value says about which line it stands in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    Formula,
    Number,
    Text,
}

/// A hash of a written value that leaves out its references, the formats of its words, and the digits that
/// some programs drop.
pub fn gist(written: &str) -> (u64, Evidence) {
    const KEPT_DIGITS: usize = 15;
    let literally = || pieces(written).fold(0, |sum, (literal, _)| chain(sum, hash(0, literal)));
    match Value::of(written) {
        Value::Number(number) if number.len() > KEPT_DIGITS => {
            let rounded = format!("{:.*e}", KEPT_DIGITS - 1, number.parse().unwrap_or(0.0));
            (hash(0, &shortest(&rounded)), Evidence::Number)
        }
        Value::Number(_) | Value::Typed(..) => (hash(0, written), Evidence::Number),
        Value::Formula(_) | Value::Array { .. } => (literally(), Evidence::Formula),
        Value::Source(source) => {
            let text = unpack(source).iter().map(Element::text).collect::<String>();
            match text.is_empty() || pieces(source).nth(1).is_some() {
                true => (literally(), Evidence::Text),
                false => (hash(0, &Value::Text(&text).written()), Evidence::Text),
            }
        }
        Value::Empty | Value::Text(_) => (hash(0, written), Evidence::Text),
    }
}
