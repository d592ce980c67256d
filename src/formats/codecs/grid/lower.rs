//! From a normal form, which may be any merge, to a workbook of cells by position.

use compact_str::CompactString;
use foldhash::HashSet;

use super::axis::Axis;
use super::book::{Book, Cell, Field, Fields, Line, Sheet, VOLATILE, Value, line_at};
use super::looks::Looks;
use super::naming::{Frame, Scope};
use super::reference::{Area, Direction, letters};
use super::stored::{self, Aspect, LOOK, Stored, aspect, id, span_ends};
use super::{checks, items};
use crate::formats::Doubt;
use crate::formats::xml::Element;

/// How many doubts about cells are listed for one sheet.
const MOST_DOUBTS: usize = 50;

pub fn lower(normal: &Element, doubts: &mut Vec<Doubt>) -> Book {
    let (stored, frames) = stored::read(normal);
    let names = distinct_names(&stored, doubts);
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let scope = |home| Scope {
        frames: &frames,
        home,
    };
    let (mut book, mut looks) = (Book::default(), Looks::read(normal));
    for (index, stored) in stored.iter().enumerate() {
        let mut reader = SheetReader {
            name: names[index],
            stored,
            frame: &frames[index],
            scope: scope(Some(index)),
            looks: &mut looks,
            doubts: Vec::new(),
        };
        let columns = reader.lines(Direction::Columns, &[]);
        let rows = reader.lines(Direction::Rows, &columns);
        let mut sheet = Sheet {
            name: names[index].to_owned(),
            rows,
            columns,
            items: items::lower(stored.element, reader.scope, &names, doubts),
        };
        reader.check_lines(&sheet);
        checks::areas(&mut sheet, &mut reader.doubts);
        checks::chains(&sheet, &mut reader.doubts);
        if reader.doubts.len() > MOST_DOUBTS {
            reader.doubts.sort_by_key(|doubt| !doubt.is_grave);
            reader.doubts.truncate(MOST_DOUBTS);
            doubts.push(Doubt::new(
                reader.name,
                "more cells are in doubt than are listed",
            ));
        }
        doubts.append(&mut reader.doubts);
        book.sheets.push(sheet);
    }
    book.items = items::lower(normal, scope(None), &names, doubts);
    if book.sheets.is_empty() {
        doubts.push(Doubt::grave("no sheet is left"));
        book.sheets.push(Sheet {
            name: "Sheet1".to_owned(),
            ..Sheet::default()
        });
    }
    checks::names(&book, doubts);
    book
}

/// The sheets' names. Where two people gave two sheets one name, the later gets a number.
fn distinct_names(sheets: &[Stored], doubts: &mut Vec<Doubt>) -> Vec<String> {
    /// Leaves room for a number within Excel's 31 UTF-16 units.
    const LONGEST_STEM: usize = 26;
    let wanted = sheets
        .iter()
        .map(|sheet| sheet.element.get("name").unwrap_or("Sheet"));
    let mut taken: HashSet<String> = wanted.clone().map(str::to_lowercase).collect();
    let (mut seen, mut number) = (HashSet::default(), 1);
    let distinct = |name: &str| {
        if seen.insert(name.to_lowercase()) {
            return name.to_owned();
        }
        let mut units = 0;
        let fits = |c: &char| {
            units += c.len_utf16();
            units <= LONGEST_STEM
        };
        let stem: String = name.chars().take_while(fits).collect();
        loop {
            number += 1;
            let other = format!("{stem} ({number})");
            if taken.insert(other.to_lowercase()) {
                let message = format!("two sheets were named {name}; one is now {other}");
                doubts.push(Doubt::new(&other, message));
                return other;
            }
        }
    };
    wanted.map(distinct).collect()
}

struct SheetReader<'r> {
    name: &'r str,
    stored: &'r Stored<'r>,
    frame: &'r Frame,
    scope: Scope<'r>,
    looks: &'r mut Looks,
    doubts: Vec<Doubt>,
}

impl SheetReader<'_> {
    fn lines(&mut self, direction: Direction, columns: &[Line]) -> Vec<Line> {
        let (axis, stored) = (self.frame.axis(direction), self.stored);
        let mut spans = self.spans(axis, columns).into_iter().peekable();
        let (mut lines, mut done) = (Vec::with_capacity(axis.occupants.len()), 0);
        let mut spans_before = |end: u32, lines: &mut Vec<Line>| {
            while let Some(span) = spans.peek() {
                let (first, last) = (span.first.max(done), span.end().min(end));
                lines.extend((first < last).then(|| Line {
                    first,
                    count: last - first,
                    ..span.clone()
                }));
                if spans.next_if(|span| span.end() <= end).is_none() {
                    break;
                }
            }
            done = end + 1;
        };
        for group in axis.occupants.chunk_by(|a, b| a.position == b.position) {
            let elements = group
                .iter()
                .filter_map(|line| stored.line(direction, &line.id));
            let line = self.line(group[0].position, elements, columns);
            if line.first < direction.limit() {
                spans_before(line.first, &mut lines);
                lines.push(line);
            } else if line.has_content() {
                self.doubts
                    .push(Doubt::grave(format!("{} has too many rows", self.name)));
            }
        }
        spans_before(direction.limit(), &mut lines);
        lines
    }

    /// In order, and cut so that they do not overlap.
    fn spans(&mut self, axis: &Axis, columns: &[Line]) -> Vec<Line> {
        let placed = |span| Some((span_ends(span, axis)?, span));
        let mut placed: Vec<_> = self
            .stored
            .spans(axis.direction)
            .filter_map(placed)
            .collect();
        placed.sort_by_key(|(ends, _)| *ends);
        let mut spans: Vec<Line> = Vec::new();
        for ((first, last), element) in placed {
            let mut line = self.line(first, [element].into_iter(), columns);
            line.cells.retain(|cell| !cell.has_content());
            if let Some(before) = spans.last().filter(|before| before.end() > first) {
                if (&before.look, &before.cells) != (&line.look, &line.cells) {
                    let message = "two people gave the same empty cells different formats";
                    self.doubts.push(Doubt::new(self.name, message));
                }
                line.first = before.end();
            }
            line.count = (last + 1).saturating_sub(line.first);
            spans.extend((line.count > 0).then_some(line));
        }
        spans
    }

    /// The line that one or more elements describe.
    fn line<'e>(
        &mut self,
        position: u32,
        elements: impl Iterator<Item = &'e Element>,
        columns: &[Line],
    ) -> Line {
        let (mut settings, mut look, mut aspects) = (Vec::new(), Vec::<Field>::new(), Vec::new());
        let column_at = |id: &str| Some(self.frame.columns.line(id)?.position);
        for element in elements {
            for held in &element.attributes {
                let (name, text) = (held.name.as_str(), held.value.as_str());
                match (aspect(name), name.strip_prefix(LOOK)) {
                    (Some((id, aspect)), _) => {
                        aspects.extend(column_at(id).map(|column| (column, aspect, text)));
                    }
                    (None, Some(facet)) => look.push((facet.into(), text.into())),
                    (None, None) if name == "id" || name == "at" => {}
                    (None, None) => settings.push((name, self.scope.resolve(text, drop))),
                }
            }
            for cell in element.elements() {
                let found = column_at(id(cell)).zip(cell.get(VOLATILE));
                aspects.extend(found.map(|(column, text)| (column, Aspect::Extra(VOLATILE), text)));
            }
        }
        let mut line = Line {
            settings: settings.into_iter().collect(),
            look: self.looks.whole(look, &Fields::default(), self.scope),
            ..Line::at(position)
        };
        aspects.sort_by_key(|(column, ..)| *column);
        for aspects in aspects.chunk_by(|a, b| a.0 == b.0) {
            let background = match line_at(columns, aspects[0].0) {
                Some(column) if line.look.is_empty() => &column.look,
                _ => &line.look,
            };
            let cell = self.cell(position, aspects, background);
            if cell.column < Direction::Columns.limit() {
                line.cells.push(cell);
            } else if cell.has_content() {
                self.doubts
                    .push(Doubt::grave(format!("{} has too many columns", self.name)));
            }
        }
        line
    }

    fn cell(&mut self, row: u32, aspects: &[(u32, Aspect, &str)], background: &Fields) -> Cell {
        let (column, mut value) = (aspects[0].0, CompactString::default());
        let (mut extras, mut look, mut trouble) = (Vec::new(), Vec::new(), None);
        for &(_, aspect, text) in aspects {
            let mut resolved = || self.scope.resolve(text, |found| trouble = Some(found));
            match aspect {
                Aspect::Value => value = resolved(),
                Aspect::Extra(name) => extras.push((name, resolved())),
                Aspect::Look(facet) => look.push((facet.into(), text.into())),
            }
        }
        if let Some(trouble) = trouble {
            let place = format!("{}!{}", self.name, Area::cell(row, column));
            self.doubts
                .push(Doubt::new(place, trouble.message("this cell")));
        }
        Cell {
            column,
            value,
            look: self.looks.whole(look, background, self.scope),
            extras: extras.into_iter().collect(),
        }
    }

    /// What is doubtful about where the lines have ended up.
    fn check_lines(&mut self, sheet: &Sheet) {
        let Frame { rows, columns, .. } = self.frame;
        if rows.is_shuffled_twice || columns.is_shuffled_twice {
            self.doubts.push(Doubt::grave(format!(
                "two people each sorted {}",
                self.name
            )));
        }
        for column in self.stored.revived.iter().filter_map(|id| columns.line(id)) {
            let place = format!("{}!{1}:{1}", self.name, letters(column.position));
            let message = "one person deleted or rewrote this column, and another typed into it";
            self.doubts.push(Doubt::new(place, message));
        }
        for crowd in rows.crowds() {
            let mut first_rows = foldhash::HashMap::default();
            for line in crowd {
                let leading = line_at(&sheet.rows, line.position).and_then(|row| row.cells.first());
                let Some(Value::Text(text)) = leading.map(|cell| Value::of(&cell.value)) else {
                    continue;
                };
                let first = *first_rows.entry(text).or_insert(line);
                if first.position != line.position && first.lane() != line.lane() {
                    let place = format!("{}!{1}:{1}", self.name, line.position + 1);
                    let message = format!("two people each added a row for {text}; both show");
                    self.doubts.push(Doubt::new(place, message));
                }
            }
        }
    }
}
