//! References to cells, and how they stand inside texts.
//!
//! A reader puts each reference that it finds between two marks that no file may contain, so that
//! formulas of any syntax, and whole pieces of XML, are alike to the grid: text with references in it.

use std::fmt::Write;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Rows,
    Columns,
}

impl Direction {
    pub const BOTH: [Direction; 2] = [Direction::Rows, Direction::Columns];

    /// How many lines a sheet has.
    pub const fn limit(self) -> u32 {
        match self {
            Direction::Rows => 1 << 20,
            Direction::Columns => 1 << 14,
        }
    }
}

pub const OPEN: char = '\u{fdd0}';
pub const CLOSE: char = '\u{fdd1}';

/// What a reference does when the lines that it names are moved or deleted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Hold {
    /// It means what is in the cells, as a formula does. It goes along, and its loss is reported.
    #[default]
    Content,
    /// It means an area of the sheet, as a filter does. It shrinks, and is lost without a word.
    Area,
    /// It means a spot, as a picture's corner does. It slides to the next line.
    Spot,
}

/// A sheet, a column or a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Part<T> {
    pub at: T,
    pub is_absolute: bool,
}

/// The first line, and the last if it is a range. `B:D` has no rows.
pub type Span<T> = [Option<Part<T>>; 2];

/// Positions count from 0. A reference with neither columns nor rows names only its sheets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Reference<T = u32> {
    pub hold: Hold,
    pub sheets: Span<T>,
    pub columns: Span<T>,
    pub rows: Span<T>,
    /// What it named is gone.
    pub is_lost: bool,
}

/// Cells, with both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Area {
    pub top: u32,
    pub left: u32,
    pub bottom: u32,
    pub right: u32,
}

impl Area {
    pub fn cell(row: u32, column: u32) -> Area {
        Area {
            top: row,
            left: column,
            bottom: row,
            right: column,
        }
    }

    /// The area of the first reference in a text.
    pub fn of(text: &str) -> Option<Area> {
        references(text).next()?.area()
    }

    pub fn is_cell(self) -> bool {
        self == Area::cell(self.top, self.left)
    }

    pub fn height(self) -> u32 {
        self.bottom - self.top + 1
    }

    pub fn width(self) -> u32 {
        self.right - self.left + 1
    }

    pub fn overlaps(self, other: Area) -> bool {
        self.top.max(other.top) <= self.bottom.min(other.bottom)
            && self.left.max(other.left) <= self.right.min(other.right)
    }

    /// An area of the same size that starts at this cell.
    pub fn moved_to(self, row: u32, column: u32) -> Area {
        Area {
            bottom: row + self.height() - 1,
            right: column + self.width() - 1,
            ..Area::cell(row, column)
        }
    }

    pub fn reference(self, hold: Hold) -> Reference {
        let span = |first, last| [Some(first), (!self.is_cell()).then_some(last)];
        Reference {
            hold,
            columns: span(self.left, self.right).map(|at| at.map(Part::relative)),
            rows: span(self.top, self.bottom).map(|at| at.map(Part::relative)),
            ..Reference::default()
        }
    }
}

impl std::fmt::Display for Area {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.reference(Hold::Area).address())
    }
}

impl<T> Part<T> {
    pub fn relative(at: T) -> Part<T> {
        Part {
            at,
            is_absolute: false,
        }
    }

    pub fn with<U>(&self, at: U) -> Part<U> {
        Part {
            at,
            is_absolute: self.is_absolute,
        }
    }

    /// Reads an optional `$`, and takes the rest for the name. An empty text is no part.
    pub fn read<'t>(text: &'t str, name: impl Fn(&'t str) -> Option<T>) -> Option<Option<Part<T>>> {
        if text.is_empty() {
            return Some(None);
        }
        let bare = text.strip_prefix('$');
        Some(Some(Part {
            at: name(bare.unwrap_or(text))?,
            is_absolute: bare.is_some(),
        }))
    }

    pub fn dollar(&self) -> &'static str {
        if self.is_absolute { "$" } else { "" }
    }
}

impl<T> Reference<T> {
    pub fn span(&self, direction: Direction) -> &Span<T> {
        match direction {
            Direction::Rows => &self.rows,
            Direction::Columns => &self.columns,
        }
    }

    pub fn has_cells(&self) -> bool {
        self.columns[0].is_some() || self.rows[0].is_some()
    }

    pub fn is_range(&self) -> bool {
        self.columns[1].is_some() || self.rows[1].is_some()
    }
}

/// `A` for 0, `AA` for 26.
pub fn letters(column: u32) -> String {
    let (mut letters, mut rest) = (Vec::new(), u64::from(column) + 1);
    while rest > 0 {
        letters.push(char::from(b'A' + ((rest - 1) % 26) as u8));
        rest = (rest - 1) / 26;
    }
    letters.into_iter().rev().collect()
}

/// The number of the letters, with 1 for `A` and 0 for none.
pub fn number_of(letters: &str) -> Option<u32> {
    letters.bytes().try_fold(0u32, |sum, byte| {
        let digit = byte.is_ascii_alphabetic().then_some(u32::from(byte & 31))?;
        sum.checked_mul(26)?.checked_add(digit)
    })
}

/// Splits `$B$7` before its row.
pub fn split_corner(text: &str) -> (&str, &str) {
    let start = usize::from(text.starts_with('$'));
    let bytes = text.bytes().skip(start);
    match bytes.take_while(u8::is_ascii_alphabetic).count() {
        0 => ("", text),
        count => text.split_at(start + count),
    }
}

impl Reference {
    /// A spot that is one row or one column. It is written as a number that counts from 0.
    pub fn line(direction: Direction, at: u32) -> Reference {
        let mut reference = Reference {
            hold: Hold::Spot,
            ..Reference::default()
        };
        let part = Some(Part::relative(at.min(direction.limit() - 1)));
        match direction {
            Direction::Rows => reference.rows[0] = part,
            Direction::Columns => reference.columns[0] = part,
        }
        reference
    }

    pub fn as_line(&self) -> Option<u32> {
        match (self.rows, self.columns) {
            ([Some(line), None], [None, None]) | ([None, None], [Some(line), None]) => {
                Some(line.at)
            }
            _ => None,
        }
    }

    pub fn is_absolute(&self) -> bool {
        self.columns
            .iter()
            .chain(&self.rows)
            .flatten()
            .all(|part| part.is_absolute)
    }

    /// Reads `B7`, `$B$7:C9`, `B:D` or `2:4`, given as its corners.
    pub fn read(first: &str, last: Option<&str>, hold: Hold) -> Option<Reference> {
        let within = |direction: Direction, number: Option<u32>| {
            number?.checked_sub(1).filter(|&at| at < direction.limit())
        };
        let mut reference = Reference {
            hold,
            ..Reference::default()
        };
        for (end, corner) in [Some(first), last].into_iter().flatten().enumerate() {
            let (column, row) = split_corner(corner);
            reference.columns[end] =
                Part::read(column, |name| within(Direction::Columns, number_of(name)))?;
            reference.rows[end] = Part::read(row, |name| {
                let is_digits = name.bytes().all(|byte| byte.is_ascii_digit());
                within(Direction::Rows, name.parse().ok().filter(|_| is_digits))
            })?;
        }
        let shape = |end: usize| {
            (
                reference.columns[end].is_some(),
                reference.rows[end].is_some(),
            )
        };
        let is_whole = match last {
            None => shape(0) == (true, true),
            Some(_) => shape(0) == shape(1) && reference.has_cells(),
        };
        is_whole.then_some(reference)
    }

    pub fn read_address(address: &str, hold: Hold) -> Option<Reference> {
        let mut corners = address.splitn(2, ':');
        Reference::read(corners.next()?, corners.next(), hold)
    }

    pub fn corner(&self, end: usize) -> String {
        let mut text = String::new();
        if let Some(column) = self.columns[end] {
            text.extend([column.dollar(), &letters(column.at)]);
        }
        if let Some(row) = self.rows[end] {
            let _ = write!(text, "{}{}", row.dollar(), row.at + 1);
        }
        text
    }

    /// Its cells as `B7:C9`.
    pub fn address(&self) -> String {
        match self.is_range() {
            true => self.corner(0) + ":" + &self.corner(1),
            false => self.corner(0),
        }
    }

    pub fn area(&self) -> Option<Area> {
        let ends = |direction: Direction| match *self.span(direction) {
            [Some(first), last] => {
                let last = last.unwrap_or(first);
                (first.at.min(last.at), first.at.max(last.at))
            }
            _ => (0, direction.limit() - 1),
        };
        let ((top, bottom), (left, right)) = (ends(Direction::Rows), ends(Direction::Columns));
        (self.has_cells() && !self.is_lost).then_some(Area {
            top,
            left,
            bottom,
            right,
        })
    }

    /// Appends it between its marks.
    pub fn mark(&self, out: &mut String) {
        out.push(OPEN);
        out.push(match self.hold {
            _ if self.is_lost => 'L',
            Hold::Content => 'C',
            Hold::Area => 'A',
            Hold::Spot => 'S',
        });
        for part in [self.sheets, self.columns, self.rows].as_flattened() {
            if let Some(part) = part {
                let _ = write!(out, "{}{}", part.dollar(), part.at);
            }
            out.push(',');
        }
        out.push(CLOSE);
    }

    pub fn marked(&self) -> String {
        let mut text = String::new();
        self.mark(&mut text);
        text
    }

    fn unmark(inside: &str) -> Option<Reference> {
        let (letter, parts) = inside.split_at_checked(1)?;
        let mut parts = parts.split(',');
        let mut part = || {
            Part::read(parts.next()?, |at| {
                at.parse().ok().filter(|&at| at < 1 << 30)
            })
        };
        Some(Reference {
            hold: match letter {
                "A" => Hold::Area,
                "S" => Hold::Spot,
                _ => Hold::Content,
            },
            sheets: [part()?, part()?],
            columns: [part()?, part()?],
            rows: [part()?, part()?],
            is_lost: letter == "L",
        })
    }
}

/// The stretches of a text without references, each with what is between the marks after it.
pub fn pieces(text: &str) -> impl Iterator<Item = (&str, Option<&str>)> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let Some((literal, marked)) = text.split_once(OPEN) else {
            return Some((text, None));
        };
        let (inside, after) = marked.split_once(CLOSE).unwrap_or((marked, ""));
        rest = Some(after);
        Some((literal, Some(inside)))
    })
}

pub fn references(text: &str) -> impl Iterator<Item = Reference> {
    pieces(text).filter_map(|(_, inside)| Reference::unmark(inside?))
}

/// The text with each stretch and each reference as `literal` and `reference` append them.
pub fn respell(
    text: &str,
    literal: impl Fn(&str, &mut String),
    mut reference: impl FnMut(Reference, &mut String),
) -> String {
    let mut out = String::with_capacity(text.len());
    for (stretch, inside) in pieces(text) {
        literal(stretch, &mut out);
        if let Some(found) = inside.and_then(Reference::unmark) {
            reference(found, &mut out);
        }
    }
    out
}

/// The text with each reference as `write` appends it.
pub fn spell(text: &str, write: impl FnMut(Reference, &mut String)) -> String {
    respell(text, |literal, out| out.push_str(literal), write)
}

/// The length of the quoted name or string that `text` starts with. A doubled quote is inside it.
pub fn quoted_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut at = 1;
    while at < bytes.len() {
        match (bytes[at] == bytes[0], bytes.get(at + 1) == bytes.first()) {
            (true, true) => at += 2,
            (true, false) => return at + 1,
            (false, _) => at += 1,
        }
    }
    bytes.len()
}

/// A sheet's name without the quotes that it may have.
pub fn unquoted(name: &str) -> String {
    match name.strip_prefix('\'').and_then(|n| n.strip_suffix('\'')) {
        Some(inside) => inside.replace("''", "'"),
        None => name.to_owned(),
    }
}

/// A sheet's name as a formula needs it. Quotes are always allowed, so any doubt adds them.
pub fn quoted(name: &str) -> String {
    let is_word = name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric());
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_address = (stem.len() <= 3 && stem.len() < name.len())
        || name
            .chars()
            .all(|c| matches!(c, 'R' | 'C' | 'r' | 'c' | '0'..='9'));
    let is_truth = ["true", "false"]
        .iter()
        .any(|word| name.eq_ignore_ascii_case(word));
    match is_word && !is_address && !is_truth && !name.starts_with(|c: char| c.is_ascii_digit()) {
        true => name.to_owned(),
        false => format!("'{}'", name.replace('\'', "''")),
    }
}

/// The names of a workbook's sheets, in order.
#[derive(Debug, Clone, Default)]
pub struct SheetNames {
    names: Vec<String>,
    by_lowercase: foldhash::HashMap<String, u32>,
}

impl SheetNames {
    pub fn new<'n>(names: impl IntoIterator<Item = &'n str>) -> SheetNames {
        let names: Vec<String> = names.into_iter().map(str::to_owned).collect();
        SheetNames {
            by_lowercase: names.iter().map(|n| n.to_lowercase()).zip(0..).collect(),
            names,
        }
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.by_lowercase.get(&name.to_lowercase()).copied()
    }

    pub fn name(&self, sheet: u32) -> &str {
        self.names.get(sheet as usize).map_or("", String::as_str)
    }
}
