//! Places and pieces of the normal form, as people know them.

use super::naming::unbraced;
use super::reference::{letters, pieces};
use super::stored::{Stored, aspect, id};
use crate::formats::xml::Element;

/// The start tag that `text` starts with. No value of the normal form has a `>` of its own.
fn start_tag(text: &str) -> Option<Element> {
    let tag = &text[..text.find('>')?];
    Element::parse(&format!("{}/>", tag.trim_end_matches('/'))).ok()
}

/// The sheet, line or cell at an offset of a normal form's text, such as `Supplies!B5`.
pub fn place(text: &str, offset: usize) -> Option<String> {
    let here = offset
        + text
            .get(offset..)?
            .bytes()
            .take_while(u8::is_ascii_whitespace)
            .count();
    let opening = text.get(..here + 1)?.rfind('<')?;
    let start = match text[opening..].starts_with("<sheet ") {
        true => opening,
        false => text[..opening].rfind("<sheet ")?,
    };
    let end = start + text[start..].find("</sheet>")? + "</sheet>".len();
    let sheet = Element::parse(&text[start..end])
        .ok()
        .filter(|_| here < end)?;
    let (name, (_, frame)) = (sheet.get("name")?, Stored::read(&sheet));
    let column = |id: &str| frame.columns.line(id).map(|line| letters(line.position));
    let inside = || {
        let tag = start_tag(&text[opening..])?;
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
        let before = &text[opening..here];
        let quotes: Vec<usize> = before.match_indices('"').map(|(at, _)| at + 1).collect();
        let from = opening + quotes[..quotes.len() / 2 * 2].last().unwrap_or(&0);
        let attribute = text[from..].split('=').next()?.trim();
        Some(match aspect(attribute).and_then(|(id, _)| column(id)) {
            Some(column) => format!("{column}{row}"),
            None => format!("{row}:{row}"),
        })
    };
    Some(inside().map_or(name.to_owned(), |cells| format!("{name}!{cells}")))
}

/// The cells of an attribute or a row, as they were typed.
pub fn readable(piece: &str) -> Option<String> {
    let piece = piece.trim();
    let row = match piece.starts_with("<row ") {
        true => start_tag(piece)?,
        false => Element::parse(&format!("<row {piece}/>")).ok()?,
    };
    let cells: Vec<String> = super::stored::contents(&row)
        .map(|(.., text)| typed(text))
        .collect();
    (!cells.is_empty()).then(|| cells.join(" | "))
}

/// A value without its marks. A reference names its lines as they were first numbered.
fn typed(value: &str) -> String {
    let value = unbraced(value.strip_prefix('\'').unwrap_or(value));
    if value.starts_with('<') {
        let paragraphs = crate::formats::codecs::packed::unpack(&value);
        return paragraphs.iter().map(Element::text).collect();
    }
    let plain = |(literal, name): (&str, Option<&str>)| {
        literal.to_owned() + &name.unwrap_or_default().replace(['/', '~', '@'], "")
    };
    pieces(&value).map(plain).collect()
}
