//! Places and pieces of the normal form, as people know them.

use foldhash::HashMap;

use super::book::{VOLATILE, Value};
use super::naming::{Frame, Scope, unbraced};
use super::paste::PASTE;
use super::reference::{Reference, SheetNames, letters, pieces, quoted, spell};
use super::stored::{self, Aspect, BOOK, aspect, id, listed};
use crate::formats::Guide;
use crate::formats::codecs::packed::{is_packed, unpack};
use crate::formats::xml::Element;

/// The start tag that `text` starts with. No value of the normal form has a `>` of its own.
fn start_tag(text: &str) -> Option<Element> {
    let tag = &text[..text.find('>')?];
    Element::parse(&format!("{}/>", tag.trim_end_matches('/'))).ok()
}

struct Sheets<'t> {
    text: &'t str,
    /// Where the element of each sheet starts, and where the last one ends.
    starts: Vec<usize>,
    end: usize,
    names: SheetNames,
    frames: Vec<Frame>,
    /// The long values of formats, by their names.
    looks: HashMap<String, String>,
}

/// The guide to the text of a normal form.
pub fn guide(text: &str) -> Option<Box<dyn Guide + '_>> {
    Some(Box::new(Sheets::of(text, &Element::parse(text).ok()?)?))
}

/// A whole normal form as the cells of its sheets, a row on each line.
pub fn readable(text: &str) -> Option<String> {
    let root = Element::parse(text).ok()?;
    let (sheets, mut lines) = (Sheets::of(text, &root)?, Vec::new());
    for (index, sheet) in listed(book_in(&root)?, "sheets", "sheet").enumerate() {
        let position = |row: &&Element| Some(sheets.frames[index].rows.line(id(row))?.position);
        let mut rows: Vec<&Element> = listed(sheet, "rows", "row").collect();
        rows.retain(|row| stored::contents(row).next().is_some());
        rows.sort_by_cached_key(position);
        lines.push(format!("{}:", sheets.names.name(index as u32)));
        lines.extend(rows.iter().map(|row| sheets.told(row, Some(index))));
    }
    Some(lines.join("\n"))
}

fn book_in(root: &Element) -> Option<&Element> {
    root.descendants().find(|it| it.name == BOOK)
}

impl<'t> Sheets<'t> {
    fn of(text: &'t str, root: &Element) -> Option<Sheets<'t>> {
        let book = book_in(root)?;
        let (stored, frames) = stored::read(book);
        let look = |look: &Element| Some((id(look).to_owned(), look.get("source")?.to_owned()));
        let names = stored
            .iter()
            .map(|sheet| sheet.element.get("name").unwrap_or_default());
        Some(Sheets {
            text,
            starts: text.match_indices("<sheet ").map(|(at, _)| at).collect(),
            end: text.rfind("</sheet>").unwrap_or(0),
            names: SheetNames::new(names),
            frames,
            looks: listed(book, "looks", "look").filter_map(look).collect(),
        })
    }

    fn sheet_at(&self, offset: usize) -> Option<usize> {
        let index = self
            .starts
            .partition_point(|&start| start <= offset)
            .checked_sub(1)?;
        (offset <= self.end && index < self.frames.len()).then_some(index)
    }

    /// The line or the cell at an offset inside a sheet, or that of an attribute which is `gone` from there.
    fn cells_at(&self, here: usize, frame: &Frame, gone: Option<&str>) -> Option<String> {
        let opening = self.text.get(..=here)?.rfind('<')?;
        let tag = start_tag(&self.text[opening..])?;
        let column = |id: &str| frame.columns.line(id).map(|line| letters(line.position));
        if tag.name == "column" {
            return column(id(&tag)).map(|column| format!("{column}:{column}"));
        }
        let row = frame
            .rows
            .line(id(&tag))
            .filter(|_| tag.name == "row")?
            .position
            + 1;
        // The attribute that the offset is in starts after an even number of quotes.
        let quotes = self.text.get(opening..here)?.match_indices('"');
        let start = quotes.skip(1).step_by(2).last().map_or(0, |(at, _)| at + 1);
        let source = gone.unwrap_or(&self.text[opening + start..]);
        let attribute = source.split('=').next()?.trim();
        Some(match aspect(attribute).and_then(|(id, _)| column(id)) {
            Some(column) => format!("{column}{row}"),
            None => format!("{row}:{row}"),
        })
    }

    /// A value as it would be typed now.
    fn typed(&self, value: &str, home: Option<usize>) -> String {
        let scope = Scope {
            frames: &self.frames,
            home,
        };
        let mut is_troubled = false;
        let mut resolved = scope.resolve(value, |_| is_troubled = true);
        // Lines that are gone can only be called what they were first.
        if is_troubled {
            let named = |(literal, name): (&str, Option<&str>)| {
                let address = name.and_then(|name| name.split('^').next());
                literal.to_owned() + &address.unwrap_or_default().replace('/', "")
            };
            resolved = pieces(&unbraced(value)).map(named).collect();
        }
        let value = resolved;
        let text = match Value::of(&value) {
            Value::Text(text) | Value::Typed(_, text) => text.to_owned(),
            Value::Array { formula, .. } => format!("{{={formula}}}"),
            _ => value.to_string(),
        };
        spell(&text, |reference: Reference, out| {
            let sheet = reference.sheets[0].map(|sheet| quoted(self.names.name(sheet.at)) + "!");
            out.extend(sheet.filter(|_| !reference.is_lost));
            out.push_str(&if reference.is_lost {
                "#REF!".to_owned()
            } else {
                reference.address()
            });
        })
    }

    /// Where a note of a paste, or its attribute `to`, says that cells went.
    fn pasted(&self, note: &Element, home: Option<usize>) -> Option<String> {
        let to = note
            .get("to")
            .filter(|_| note.name != "item")?
            .trim_start_matches('?');
        let first_cell = || {
            let (sheet, lines) = to.split_once('!')?;
            let (columns, rows) = lines.split_once('/')?;
            let [column, row] = [columns, rows].map(|names| names.split(' ').next());
            Some(self.typed(&format!("={{{sheet}!{}/{}}}", column?, row?), home))
        };
        let place = first_cell().map(|cell| format!("to {}", cell.trim_start_matches('=')));
        Some(format!(
            "(moved {})",
            place.as_deref().unwrap_or("elsewhere")
        ))
    }

    /// The cells of a row, or else its other attributes, or those of any other element.
    fn told(&self, element: &Element, home: Option<usize>) -> String {
        if let Some(moved) = self.pasted(element, home) {
            return moved;
        }
        let cell = |(_, aspect, text): (&str, Aspect, &str)| match self.typed(text, home) {
            rich if is_packed(text) && aspect == Aspect::Value => {
                unpack(&rich).iter().map(Element::text).collect()
            }
            typed => typed,
        };
        let cells: Vec<String> = stored::contents(element).map(cell).collect();
        if !cells.is_empty() {
            return cells.join(" | ");
        }
        let others = element
            .attributes
            .iter()
            .filter(|held| held.name != VOLATILE && held.name != "id");
        let others = others.map(|held| {
            let name = held.name.rsplit('.').next().unwrap_or_default();
            let value = self
                .looks
                .get(held.value.as_str())
                .map_or(held.value.as_str(), String::as_str);
            format!("{name}: {}", self.typed(value, home))
        });
        others.collect::<Vec<_>>().join(", ")
    }

    fn address(&self, offset: usize, gone: Option<&str>) -> Option<String> {
        let here = offset
            + self
                .text
                .get(offset..)?
                .bytes()
                .take_while(u8::is_ascii_whitespace)
                .count();
        let sheet = self.sheet_at(here)?;
        let name = self.names.name(sheet as u32);
        Some(
            self.cells_at(here, &self.frames[sheet], gone)
                .map_or(name.to_owned(), |it| format!("{name}!{it}")),
        )
    }
}

impl Guide for Sheets<'_> {
    fn place(&self, offset: usize) -> Option<String> {
        self.address(offset, None)
    }

    fn place_of_deleted(&self, piece: &str, offset: usize) -> Option<String> {
        let is_attribute = !piece.trim_start().starts_with('<');
        self.address(offset, Some(is_attribute.then_some(piece)?))
    }

    fn readable(&self, piece: &str, offset: usize) -> Option<String> {
        let (piece, home) = (piece.trim(), self.sheet_at(offset));
        let wrapped = match piece.starts_with('<') {
            true => format!("<piece>{piece}</piece>"),
            false => format!("<piece><row {piece}/></piece>"),
        };
        let piece = Element::parse(&wrapped).ok()?;
        let is_told =
            |it: &&Element| matches!(&*it.name, "row" | "column" | "span" | "item" | PASTE);
        let told = piece
            .descendants()
            .filter(is_told)
            .map(|element| self.told(element, home));
        Some(
            told.filter(|it| !it.is_empty())
                .collect::<Vec<_>>()
                .join("\n"),
        )
        .filter(|it| !it.is_empty())
    }
}
