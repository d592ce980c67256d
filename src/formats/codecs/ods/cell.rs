//! What one cell holds: its value, and its note.

use compact_str::CompactString;

use super::addresses::Addresses;
use crate::formats::Declined;
use crate::formats::codecs::grid::elements::{Notation, number, unpacked};
use crate::formats::codecs::grid::reference::{Area, Hold};
use crate::formats::codecs::grid::{Cell, Fields, VOLATILE, Value};
use crate::formats::codecs::odf::Styles;
use crate::formats::codecs::packed::pack;
use crate::formats::xml::{Element, Node};

const PARAGRAPH: &str = "text:p";
const NOTE: &str = "office:annotation";
const TYPE: &str = "office:value-type";
const MATRIX: [&str; 2] = [
    "table:number-matrix-rows-spanned",
    "table:number-matrix-columns-spanned",
];

/// Gives a piece definitions for its styles and marks for its references, ready to be packed.
pub fn prepare(mut piece: Element, styles: &Styles, addresses: &Addresses) -> Element {
    styles.expand(&mut piece);
    addresses.mark(&mut piece);
    piece.visit_mut(|element| {
        // Packing would take a space between two spans for indentation.
        if matches!(
            element.name.as_str(),
            PARAGRAPH | "text:h" | "text:span" | "text:a"
        ) {
            let spaces = element.children.iter_mut().filter(|node| node.is_blank());
            spaces.for_each(|node| *node = Element::new("text:s").into());
        }
    });
    piece
}

/// The text of paragraphs, with a line end between them, and whether that says all about them.
fn text_of<'p>(paragraphs: impl Iterator<Item = &'p Element>) -> (String, bool) {
    /// More spaces in a row are kept as they are written.
    const MOST_SPACES: u32 = 1000;
    let (mut text, mut is_plain) = (String::new(), true);
    for (index, paragraph) in paragraphs.enumerate() {
        text.extend((index > 0).then_some('\n'));
        is_plain &= paragraph.name == PARAGRAPH && paragraph.attributes.is_empty();
        for node in &paragraph.children {
            match node {
                Node::Text(more) => {
                    is_plain &= !more.contains(['\n', '\t', '\r']);
                    text.push_str(more);
                }
                Node::Element(tab) if tab.name == "text:tab" => text.push('\t'),
                Node::Element(spaces) if spaces.name == "text:s" => {
                    let count = number(spaces, "text:c").unwrap_or(1);
                    is_plain &= count <= MOST_SPACES;
                    text.extend((0..count.min(MOST_SPACES)).map(|_| ' '));
                }
                Node::Element(other) => {
                    is_plain = false;
                    text.push_str(&other.text());
                }
                Node::Other(_) => {}
            }
        }
    }
    (text, is_plain)
}

fn paragraphs(text: &str) -> impl Iterator<Item = Element> {
    text.split('\n').map(|line| {
        let (mut paragraph, mut rest) = (Element::new(PARAGRAPH), line);
        while !rest.is_empty() {
            let spaces = rest.len() - rest.trim_start_matches(' ').len();
            let (node, len) = match spaces {
                0 if rest.starts_with('\t') => (Element::new("text:tab").into(), 1),
                0 => {
                    let ends = [rest.find('\t'), rest.find("  ").map(|at| at + 1)];
                    let len = ends.into_iter().flatten().min().unwrap_or(rest.len());
                    (Node::text(&rest[..len]), len)
                }
                1 => (Element::new("text:s").into(), 1),
                _ => (
                    Element::new("text:s")
                        .with("text:c", spaces.to_string())
                        .into(),
                    spaces,
                ),
            };
            paragraph.children.push(node);
            rest = &rest[len..];
        }
        paragraph
    })
}

fn is_text(element: &Element) -> bool {
    element.name.starts_with("text:")
}

/// The value and the extras of a cell from which its format, its span and its shapes have been taken.
pub fn read(
    mut cell: Element,
    at: Area,
    styles: &Styles,
    addresses: &Addresses,
) -> Result<(CompactString, Fields), Declined> {
    let text = cell.take_children(is_text);
    let mut extras: Vec<(&str, String)> = Vec::new();
    let kind = cell.get(TYPE).unwrap_or_default();
    let value = match (cell.get("table:formula"), kind) {
        (Some(formula), _) => {
            let formula = formula
                .strip_prefix("of:")
                .unwrap_or(formula)
                .strip_prefix('=');
            let formula =
                &addresses.mark_formula(formula.ok_or("its formulas are in another syntax")?);
            match MATRIX.map(|name| number(&cell, name)) {
                [None, None] => Value::Formula(formula).written(),
                [rows, columns] => {
                    let range = &spanned(at, rows, columns).reference(Hold::Area).marked();
                    Value::Array { range, formula }.written()
                }
            }
        }
        (_, "float" | "percentage" | "currency") => {
            if kind != "float" {
                extras.push((
                    "Unit",
                    format!("{kind} {}", cell.get("office:currency").unwrap_or_default()),
                ));
            }
            Value::Number(cell.get("office:value").ok_or("a number has no value")?).written()
        }
        (_, "date" | "time" | "boolean") => {
            let value = cell
                .get(&format!("office:{kind}-value"))
                .ok_or("a cell has no value")?;
            Value::Typed(kind, value).written()
        }
        _ => match (text_of(text.iter()), cell.get("office:string-value")) {
            ((plain, true), None) if plain.is_empty() && kind != "string" => {
                CompactString::default()
            }
            ((plain, true), None) => Value::Text(&plain).written(),
            ((plain, true), Some(own)) if plain.is_empty() || plain == own => {
                Value::Text(own).written()
            }
            (_, own) => {
                let mut whole = text
                    .into_iter()
                    .fold(Element::new("text"), Element::with_child);
                own.into_iter()
                    .for_each(|own| whole.set("office:string-value", own));
                pack([&prepare(whole, styles, addresses)]).into()
            }
        },
    };
    if let Some(note) = cell.take_child(NOTE) {
        let mut note = prepare(note, styles, addresses);
        extras.push(("Note", words(&note)));
        // Where its box is on the sheet follows from the rows above it.
        note.attributes.retain(|held| {
            !matches!(&*held.name, "svg:x" | "svg:y") && !held.name.contains("caption-point")
        });
        extras.push((VOLATILE, pack([&note])));
    }
    cell.attributes.retain(|held| {
        let is_value = held.name.starts_with("office:") || held.name == "calcext:value-type";
        !is_value && held.name != "table:formula" && !MATRIX.contains(&&*held.name)
    });
    if !cell.attributes.is_empty() || cell.elements().next().is_some() {
        extras.push(("Other", pack([&prepare(cell, styles, addresses)])));
    }
    Ok((value, extras.into_iter().collect()))
}

/// The area of so many rows and columns from a cell on.
pub fn spanned(at: Area, rows: Option<u32>, columns: Option<u32>) -> Area {
    use crate::formats::codecs::grid::reference::Direction::{Columns, Rows};
    let last = |first: u32, count: Option<u32>, limit: u32| {
        first
            .saturating_add(count.unwrap_or(1).max(1) - 1)
            .min(limit - 1)
    };
    Area {
        bottom: last(at.top, rows, Rows.limit()),
        right: last(at.left, columns, Columns.limit()),
        ..at
    }
}

/// A note's words. One without any is still a note.
fn words(note: &Element) -> String {
    let (words, _) = text_of(note.elements().filter(|child| is_text(child)));
    if words.is_empty() {
        " ".to_owned()
    } else {
        words
    }
}

/// Gives a cell's element its content. `is_extended` says that LibreOffice's namespace is declared.
pub fn write(cell: &Cell, to: &mut Element, addresses: &Addresses, is_extended: bool) {
    if let Some(other) = cell
        .extras
        .get("Other")
        .and_then(|it| addresses.spelt(unpacked(it)?))
    {
        other
            .attributes
            .iter()
            .for_each(|held| to.set(&held.name, held.value.clone()));
        to.children = other.children;
    }
    if let Some(own) = cell.extras.get("Note") {
        let note = cell
            .extras
            .get(VOLATILE)
            .and_then(|it| addresses.spelt(unpacked(it)?));
        let mut note = note.unwrap_or_else(|| Element::new(NOTE));
        if words(&note) != own {
            note.take_children(is_text);
            note.children.extend(paragraphs(own).map(Node::from));
        }
        to.push(note);
    }
    let mut fill = |kind: &str, attributes: &[(&str, &str)], shown: &str| {
        to.set(TYPE, kind);
        let extension = is_extended.then_some(("calcext:value-type", kind));
        let given = attributes
            .iter()
            .copied()
            .filter(|(_, value)| !value.is_empty());
        given
            .chain(extension)
            .for_each(|(name, value)| to.set(name, value));
        to.children.extend(paragraphs(shown).map(Node::from));
    };
    match Value::of(&cell.value) {
        Value::Empty => {}
        Value::Text(text) => fill("string", &[], text),
        Value::Typed(kind, value) => fill(kind, &[(&format!("office:{kind}-value"), value)], value),
        Value::Number(number) => {
            let unit = cell
                .extras
                .get("Unit")
                .and_then(|unit| unit.split_once(' '));
            let (kind, currency) = unit.unwrap_or(("float", ""));
            fill(
                kind,
                &[("office:currency", currency), ("office:value", number)],
                number,
            );
        }
        Value::Source(source) => {
            let whole = unpacked(source)
                .and_then(|it| addresses.spelt(it))
                .unwrap_or_default();
            to.set(TYPE, "string");
            whole
                .attributes
                .iter()
                .for_each(|held| to.set(&held.name, held.value.clone()));
            to.children.extend(whole.children);
        }
        Value::Formula(formula) => {
            to.set("table:formula", format!("of:={}", addresses.spell(formula)))
        }
        Value::Array { range, formula } => {
            let area = Area::of(range).unwrap_or(Area::cell(0, 0));
            to.set(MATRIX[0], area.height().to_string());
            to.set(MATRIX[1], area.width().to_string());
            to.set("table:formula", format!("of:={}", addresses.spell(formula)));
        }
    }
}
