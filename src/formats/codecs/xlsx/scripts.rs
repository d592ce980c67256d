//! Text that is cut into runs only to give each script its typeface.
//!
//! LibreOffice saves `2024年` as two runs that each repeat the cell's font. Taken as it is written,
//! such a value would change whenever the cell's format does. So it is plain text here, and typefaces
//! other than the cell's are one more facet of its format.

use super::cells::text_element;
use super::styles::{font_of, typeface_and_rest};
use crate::formats::codecs::grid::elements::unpacked;
use crate::formats::codecs::grid::{Cell, Fields, Value};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::Element;

const FACET: &str = "font-scripts";
/// What the facet calls the typefaces of alphabets such as Latin, and of East Asian and complex scripts.
const KINDS: [&str; 2] = ["western", "other"];

/// The index of a character's kind. Spaces and punctuation have none, unless they are East Asian.
fn kind(c: char) -> Option<usize> {
    match c {
        '\u{590}'..='\u{109f}'
        | '\u{1100}'..='\u{139f}'
        | '\u{1780}'..='\u{18af}'
        | '\u{2e80}'..='\u{a4cf}'
        | '\u{ac00}'..='\u{d7ff}'
        | '\u{f900}'..='\u{faff}'
        | '\u{fb1d}'..='\u{fdff}'
        | '\u{fe30}'..='\u{ffef}'
        | '\u{20000}'..='\u{3ffff}' => Some(1),
        _ => c.is_alphanumeric().then_some(0),
    }
}

/// Runs and cells call a typeface's name differently.
fn renamed(font: &Element, name: &str, [from, to]: [&str; 2]) -> Element {
    let mut font = font.clone();
    font.name = name.into();
    if let Some(child) = font.child_mut(from) {
        child.name = to.into();
    }
    font
}

/// Makes a cell's value plain text if its runs say no more than the typefaces of its scripts.
pub fn lift(cell: &mut Cell, default: &Fields) -> Option<()> {
    let rich = unpacked(Some(&*cell.value).filter(|value| value.starts_with("<si>"))?)?;
    let (own, rest) = typeface_and_rest(&font_of(&cell.look, default));
    let mut typefaces: [Option<Element>; 2] = [None, None];
    for run in rich.elements().filter(|run| run.name != "phoneticPr") {
        let (typeface, others) = match run.child("rPr") {
            Some(font) => typeface_and_rest(&renamed(font, "font", ["rFont", "name"])),
            None => (own.clone(), rest.clone()),
        };
        let text = run.text();
        let mut kinds = text.chars().filter_map(kind);
        let first = kinds.next().unwrap_or(0);
        let known = typefaces[first].get_or_insert_with(|| typeface.clone());
        let is_of_one_script = kinds.all(|kind| kind == first) && *known == typeface;
        (run.name == "r" && others == rest && is_of_one_script).then_some(())?;
    }
    let mut unusual = Vec::new();
    for (kind, typeface) in KINDS.into_iter().zip(typefaces) {
        let typeface = typeface?;
        if typeface.child("name") != own.child("name") {
            unusual.push(renamed(&typeface, kind, ["name", "name"]));
        }
    }
    cell.value = Value::Text(&rich.text()).written();
    if !unusual.is_empty() {
        cell.look = cell.look.with(FACET, &pack(&unusual));
    }
    Some(())
}

/// The packed runs of a cell's text, if its scripts have typefaces of their own.
pub fn lower(cell: &Cell, default: &Fields) -> Option<String> {
    let unusual = unpack(cell.look.get(FACET)?);
    let Value::Text(text) = Value::of(&cell.value) else {
        return None;
    };
    let mut runs = vec![(text.chars().find_map(kind)?, String::new())];
    for c in text.chars() {
        match (kind(c), runs.last_mut()?) {
            (Some(kind), (last, _)) if kind != *last => runs.push((kind, c.into())),
            (_, (_, run)) => run.push(c),
        }
    }
    let (own, rest) = typeface_and_rest(&font_of(&cell.look, default));
    let run = |(kind, text): &(usize, String)| {
        let typeface = unusual.iter().find(|it| it.name == KINDS[*kind]);
        let mut font = rest.clone();
        font.children
            .extend_from_slice(&typeface.unwrap_or(&own).children);
        Element::new("r")
            .with_child(renamed(&font, "rPr", ["name", "rFont"]))
            .with_child(text_element(text))
    };
    let rich = runs.iter().map(run);
    let rich = rich.fold(Element::new("si"), Element::with_child);
    (runs.len() > 1).then(|| pack([&rich]))
}
