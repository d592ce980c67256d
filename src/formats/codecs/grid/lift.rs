//! From a saved workbook to the normal form, given the one that it was saved over.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use compact_str::{CompactString, format_compact};
use foldhash::{HashMap, HashSet};

use super::align::{Alignment, Entry};
use super::axis::Axis;
use super::book::{Book, Fields, Line, Sheet, VOLATILE, Value, gist, line_at};
use super::cuts::{Earlier, note_pastes};
use super::items;
use super::lines::{Change, LEAST_SPAN};
use super::looks::Looks;
use super::naming::{Frame, Scope, unbraced};
use super::reference::Direction;
use super::sheets::{Outline, pair};
use super::slot::Slot;
use super::stored::{self, Aspect, BOOK, LOOK, Stored, contents, in_former_order, list, span_ends};
use crate::formats::xml::{Attribute, Element};

pub fn lift(mut book: Book, previous: Option<&Element>, site: &str) -> Element {
    book.sheets.iter_mut().for_each(tidy);
    let nothing = Element::default();
    let former = previous.unwrap_or(&nothing);
    let (stored, old_frames) = stored::read(former);
    let old_entries: Vec<_> = stored.iter().zip(&old_frames).map(stored_entries).collect();
    let new_entries: Vec<_> = book.sheets.iter().map(saved_entries).collect();
    let names: Vec<&str> = book.sheets.iter().map(|sheet| &*sheet.name).collect();
    let old_names = stored
        .iter()
        .map(|sheet| sheet.element.get("name").unwrap_or_default());
    let old: Vec<_> = old_names
        .zip(&old_entries)
        .map(|(n, e)| Outline::new(n, e))
        .collect();
    let new: Vec<_> = names
        .iter()
        .zip(&new_entries)
        .map(|(n, e)| Outline::new(n, e))
        .collect();

    let (blank, blank_frame) = Stored::read(&nothing);
    let mut taken: HashSet<CompactString> = old_frames.iter().map(|f| f.id.clone()).collect();
    let (mut frames, mut befores) = (Vec::new(), Vec::new());
    for (index, partner) in pair(&old, &new).into_iter().enumerate() {
        let (before, frame, entries) = match partner {
            Some(old) => (&stored[old], &old_frames[old], &old_entries[old][..]),
            None => (&blank, &blank_frame, &[][..]),
        };
        befores.push(Earlier {
            stored: before,
            frame,
            entries,
        });
        let (sheet, entries) = (&book.sheets[index], [entries, &new_entries[index]]);
        let alignments = Alignment::of_sheet(entries[0], entries[1]);
        let [(rows, added_rows), (columns, added_columns)] = Direction::BOTH.map(|direction| {
            let change = Change {
                old: frame.axis(direction),
                stored: before,
                alignment: &alignments[direction as usize],
                entries,
                lines: lines(sheet, direction),
                site,
            };
            change.axis(used(sheet, direction))
        });
        frames.push(Frame {
            id: match partner {
                Some(_) => frame.id.clone(),
                None => new[index].new_id(previous.is_none(), &mut taken),
            },
            rows,
            columns,
            added: [added_rows, added_columns],
            pastes: Vec::new(),
        });
    }
    let mut pastes = note_pastes(&book, &befores, &new_entries, &mut frames);

    let mut looks = Looks::read(former);
    let scope = |home| Scope {
        frames: &frames,
        home,
    };
    let sheet = |(index, sheet): (usize, &Sheet)| {
        let (before, scope) = (befores[index].stored, scope(Some(index)));
        let mut writer = SheetWriter {
            sheet,
            frame: &frames[index],
            before,
            scope,
            looks: &mut looks,
        };
        let element = Element::new("sheet").with("id", frames[index].id.clone());
        let lists = [
            writer.lines(Direction::Columns, Vec::new()),
            writer.lines(Direction::Rows, std::mem::take(&mut pastes[index])),
        ];
        (lists.into_iter())
            .chain(items::lift(&sheet.items, before.element, scope, &names))
            .fold(element.with("name", &*sheet.name), Element::with_child)
    };
    let sheets = list("sheets", book.sheets.iter().enumerate().map(sheet));
    (items::lift(&book.items, former, scope(None), &names).into_iter())
        .chain([looks.into_element()])
        .fold(Element::new(BOOK).with_child(sheets), Element::with_child)
}

fn lines(sheet: &Sheet, direction: Direction) -> &[Line] {
    [&sheet.rows, &sheet.columns][direction as usize]
}

/// The columns that have cells.
fn used(sheet: &Sheet, direction: Direction) -> BTreeSet<u32> {
    if direction == Direction::Rows {
        return BTreeSet::new();
    }
    let cells = sheet.rows.iter().flat_map(|row| &row.cells);
    let columns: HashSet<u32> = cells.map(|cell| cell.column).collect();
    columns.into_iter().collect()
}

/// Drops what says nothing and joins what is equal, so that all programs' ways of saying it agree.
fn tidy(sheet: &mut Sheet) {
    let mut rows = std::mem::take(&mut sheet.rows);
    for row in &mut rows {
        let mut cells = std::mem::take(&mut row.cells);
        cells.retain(|cell| cell.has_content() || cell.look != *sheet.background(row, cell.column));
        row.cells = cells;
    }
    sheet.rows = rows;
    for lines in [&mut sheet.rows, &mut sheet.columns] {
        lines.retain(|l| !(l.cells.is_empty() && l.settings.is_empty() && l.look.is_empty()));
        lines.dedup_by(|next, line| {
            let joins = line.end() == next.first && are_alike(line, next) && !line.has_content();
            line.count += if joins { next.count } else { 0 };
            joins
        });
    }
}

fn are_alike(a: &Line, b: &Line) -> bool {
    (&a.settings, &a.look, &a.cells) == (&b.settings, &b.look, &b.cells)
}

fn entry(row: u32, column: u32, value: &str) -> Entry {
    let (gist, evidence) = gist(value);
    Entry {
        row,
        column,
        gist,
        evidence,
    }
}

fn saved_entries(sheet: &Sheet) -> Vec<Entry> {
    let filled = sheet.filled().filter(|(_, cell)| !cell.value.is_empty());
    filled
        .map(|(row, cell)| entry(row, cell.column, &cell.value))
        .collect()
}

fn stored_entries((stored, frame): (&Stored, &Frame)) -> Vec<Entry> {
    let mut entries = Vec::new();
    for row in &frame.rows.occupants {
        let cells = stored
            .line(Direction::Rows, &row.id)
            .into_iter()
            .flat_map(contents);
        for (column, _, value) in cells.filter(|(_, aspect, _)| *aspect == Aspect::Value) {
            let column = frame.columns.line(column);
            entries.extend(column.map(|c| entry(row.position, c.position, &unbraced(value))));
        }
    }
    entries.sort_by_key(|entry| (entry.row, entry.column));
    entries.dedup_by_key(|entry| (entry.row, entry.column));
    entries
}

/// The attributes that a line had.
struct Former<'n> {
    element: Option<&'n Element>,
    by_name: OnceCell<HashMap<&'n str, &'n str>>,
}

impl<'n> Former<'n> {
    fn get(&self, name: &str) -> Option<&'n str> {
        const MOST_SEARCHED: usize = 32;
        let element = self.element?;
        if element.attributes.len() <= MOST_SEARCHED {
            return element.get(name);
        }
        let all = element
            .attributes
            .iter()
            .map(|held| (&*held.name, &*held.value));
        self.by_name
            .get_or_init(|| all.collect())
            .get(name)
            .copied()
    }
}

/// Whether two sizes differ by no more than programs round them.
fn is_same_size(a: &str, b: &str) -> bool {
    let sizes = a.parse::<f64>().ok().zip(b.parse::<f64>().ok());
    sizes.is_some_and(|(a, b)| (a - b).abs() <= 0.005 * a.abs())
}

/// The deleted slots, with each former note of some as it was. If a note grew instead, two people who
/// each deleted a line beside it would be rivals.
fn in_former_pieces(
    gone: Vec<RangeInclusive<u32>>,
    mut former: Vec<RangeInclusive<u32>>,
) -> Vec<RangeInclusive<u32>> {
    former.sort_by_key(|range| (*range.start(), *range.end()));
    let (mut former, mut pieces) = (former.into_iter().peekable(), Vec::new());
    for range in gone {
        let mut next = *range.start();
        while let Some(old) = former.next_if(|old| old.start() <= range.end()) {
            if range.contains(old.start()) && range.contains(old.end()) {
                pieces.extend((next < *old.start()).then(|| next..=old.start() - 1));
                next = next.max(old.end() + 1);
                pieces.push(old);
            }
        }
        pieces.extend((next <= *range.end()).then(|| next..=*range.end()));
    }
    pieces
}

struct SheetWriter<'w> {
    sheet: &'w Sheet,
    frame: &'w Frame,
    before: &'w Stored<'w>,
    scope: Scope<'w>,
    looks: &'w mut Looks,
}

impl SheetWriter<'_> {
    fn lines(&mut self, direction: Direction, notes: Vec<Element>) -> Element {
        let (axis, lines) = (self.frame.axis(direction), lines(self.sheet, direction));
        let (list_name, name) = direction.elements();
        let slot = |base: &u32| Slot::original(*base).name(direction);
        let gone = in_former_pieces(axis.slots.deleted(), self.before.deleted(direction));
        let gone = gone.into_iter().map(|range| {
            let id = format!("{}:{}", slot(range.start()), slot(range.end()));
            Element::new("deleted").with("id", id)
        });
        let spans = self.spans(axis, lines);
        let mut elements = Vec::with_capacity(axis.occupants.len());
        for occupant in &axis.occupants {
            let mut element = Element::new(name).with("id", occupant.id.clone());
            if !occupant.is_at_home {
                element.set("at", occupant.slot.name(direction));
            }
            if let Some(line) = line_at(lines, occupant.position) {
                self.describe(
                    &mut element,
                    line,
                    self.before.line(direction, &occupant.id),
                );
            }
            elements.push((self.before.rank(direction, &occupant.id), element));
        }
        list(
            list_name,
            gone.chain(notes)
                .chain(spans)
                .chain(in_former_order(elements)),
        )
    }

    /// The long runs of equal lines. A span stays as it is while lines inside it are typed into.
    fn spans(&mut self, axis: &Axis, lines: &[Line]) -> Vec<Element> {
        let mut runs: Vec<&Line> = lines.iter().filter(|l| l.count >= LEAST_SPAN).collect();
        let named = |first: u32, end: u32| {
            let before = |at: u32| axis.occupants.partition_point(|line| line.position < at);
            (before(end) - before(first)) as u32
        };
        let mut spans = Vec::new();
        for former in self.before.spans(axis.direction) {
            let Some((first, last)) = span_ends(former, axis) else {
                continue;
            };
            let inside = runs.partition_point(|run| run.first < first)
                ..runs.partition_point(|run| run.end() <= last + 1);
            let pieces = runs.get(inside.clone()).unwrap_or_default();
            let unnamed = pieces
                .iter()
                .map(|run| run.count - named(run.first, run.end()));
            if let Some(&line) = pieces.first()
                && pieces.iter().all(|other| are_alike(line, other))
                && unnamed.sum::<u32>() + named(first, last + 1) == last + 1 - first
            {
                spans.push((stored::id(former).into(), line, Some(former)));
                runs.drain(inside);
            }
        }
        for line in runs {
            let slot = |position| axis.slots.at(position).name(axis.direction);
            let id = match line.end() >= axis.direction.limit() {
                true => format_compact!("{}:*", slot(line.first)),
                false => format_compact!("{}:{}", slot(line.first), slot(line.end() - 1)),
            };
            spans.push((id, line, None));
        }
        let span = |(id, line, former): (CompactString, &Line, _)| {
            let mut element = Element::new("span").with("id", id);
            self.describe(&mut element, line, former);
            element
        };
        spans.into_iter().map(span).collect()
    }

    fn describe(&mut self, element: &mut Element, line: &Line, former: Option<&Element>) {
        let former = Former {
            element: former,
            by_name: OnceCell::new(),
        };
        let mut attributes = std::mem::take(&mut element.attributes);
        let mut add = |name: CompactString, value: CompactString| {
            attributes.push(Attribute::new(name, value));
        };
        for (name, value) in line.settings.iter() {
            let kept = former
                .get(name)
                .filter(|old| name == "size" && is_same_size(old, value));
            add(name.into(), self.scope.name(kept.unwrap_or(value), None));
        }
        for (facet, value) in &*self
            .looks
            .difference(&line.look, &Fields::default(), self.scope)
        {
            add(format_compact!("{LOOK}{facet}"), value.clone());
        }
        for cell in &line.cells {
            let Some(column) = self.frame.columns.line_at(cell.column).map(|line| &line.id) else {
                continue;
            };
            let is_rounded = |old: &&str| *old != cell.value && gist(old) == gist(&cell.value);
            match Value::of(&cell.value) {
                Value::Empty => {}
                Value::Number(number) => {
                    let kept = former.get(column).filter(is_rounded);
                    add(column.clone(), kept.unwrap_or(number).into());
                }
                _ => add(
                    column.clone(),
                    self.scope.name(&cell.value, former.get(column)),
                ),
            }
            for (extra, value) in cell.extras.iter() {
                if extra == VOLATILE {
                    let child = Element::new("cell").with("id", column.clone());
                    element.push(child.with(VOLATILE, self.scope.name(value, None)));
                } else {
                    let name = format_compact!("{column}.{extra}");
                    add(name.clone(), self.scope.name(value, former.get(&name)));
                }
            }
            let background = self.sheet.background(line, cell.column);
            for (facet, value) in &*self.looks.difference(&cell.look, background, self.scope) {
                add(format_compact!("{column}.{facet}"), value.clone());
            }
        }
        element.attributes = attributes;
    }
}
