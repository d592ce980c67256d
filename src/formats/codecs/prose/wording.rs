//! Pieces of a text document's normal form in words, for people who have never seen its markup.

use super::marks::{format_of, is_mark};
use crate::formats::codecs::packed::{AUTO, is_packed, unpack};
use crate::formats::xml::{Element, Node};
use crate::syntax::Tag;

const WORDS: usize = 6;
const MAX_CHARS: usize = 48;

/// What people call formats, by the names that Word and OpenDocument have for them.
const FORMATS: [(&str, &[&str]); 18] = [
    ("bold", &["b"]),
    ("italic", &["i"]),
    ("underline", &["u", "text-underline-style"]),
    ("alignment", &["jc", "text-align"]),
    ("colour", &["color"]),
    ("background", &["shd", "highlight", "background-color"]),
    ("font", &["rFonts", "font-name"]),
    ("font size", &["sz"]),
    ("style", &["pStyle", "rStyle", "tblStyle"]),
    ("based on", &["basedOn", "parent"]),
    ("indent", &["ind"]),
    ("list", &["numId", "list-style-name"]),
    ("level", &["ilvl", "outlineLvl", "outline-level"]),
    ("page break", &["pageBreakBefore", "break-before"]),
    ("margin", &["pgMar"]),
    ("page size", &["pgSz"]),
    ("tab stops", &["tabs", "children"]),
    ("language", &["lang"]),
];

/// What the elements of one format's normal form are to people.
pub struct Terms {
    pub body: &'static str,
    pub paragraph: &'static str,
    pub row: &'static str,
    pub is_heading: fn(Tag) -> bool,
    /// The name that the program shows for what has this `key`.
    pub shown_name: fn(&str) -> String,
    /// Elements that stand among a paragraph's words, each with what it is called.
    pub in_line: &'static [(&'static str, &'static str)],
    /// The same for other parts of a document.
    pub parts: &'static [(&'static str, &'static str)],
}

/// What to call the paragraph that has this text: its first words, which a person can search for.
pub fn first_words(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().take(WORDS + 1).collect();
    let start: String = words[..words.len().min(WORDS)]
        .join(" ")
        .chars()
        .take(MAX_CHARS)
        .collect();
    match words.len() {
        0 => "an empty paragraph".to_owned(),
        _ if start == words.join(" ") => format!("“{start}”"),
        _ => format!("“{start}…”"),
    }
}

/// A format, such as `alignment: center`.
fn format(name: &str, value: &str) -> String {
    let called = |step: &str| {
        let known = FORMATS.iter().find(|(_, names)| names.contains(&step));
        known.map(|&(called, _)| called)
    };
    let mut steps = name.rsplit(['.', ':']);
    let last = steps.next().unwrap_or_default();
    let own = called(last).map_or_else(|| last.replace('-', " "), str::to_owned);
    let group = steps.next().unwrap_or_default();
    // Word counts in halves of a point, and in twentieths.
    let value = &match (value.parse::<f64>(), last, group) {
        (Ok(size), "sz", _) => format!("{}pt", size / 2.0),
        (Ok(length), _, "ind" | "pgMar") => format!("{:.2}cm", length * 2.54 / 1440.0),
        _ => value.to_owned(),
    };
    let name = match called(group) {
        Some(group) => format!("{group} {own}"),
        None => own,
    };
    let mut values: Vec<String> = match is_packed(value) {
        true => (unpack(value).iter().flat_map(Element::descendants))
            .flat_map(|it| it.attributes.iter().map(|held| held.value.to_string()))
            .collect(),
        false => vec![value.to_owned()],
    };
    values.dedup();
    match values.join(" ") {
        value if value.is_empty() => name,
        value => format!("{name}: {value}"),
    }
}

fn formats(element: &Element) -> String {
    let own = element.attributes.iter();
    let own = own.filter(|held| !held.name.starts_with(AUTO) && held.name != "key");
    let told: Vec<_> = own.map(|held| format(&held.name, &held.value)).collect();
    told.join(", ")
}

/// A piece that is some attributes.
pub(super) fn attributes(piece: &str) -> Option<String> {
    Some(formats(&Element::parse(&format!("<piece {piece}/>")).ok()?))
}

fn parse(piece: &str) -> Option<Element> {
    Element::parse(&format!("<piece>{piece}</piece>")).ok()
}

fn find(terms: &[(&str, &'static str)], name: &str) -> Option<&'static str> {
    let term = terms.iter().find(|(own, _)| *own == name);
    term.map(|&(_, called)| called)
}

impl Terms {
    /// What people call an element, unless they know it by its words or not at all.
    pub(super) fn called(&self, name: &str) -> Option<&'static str> {
        find(self.in_line, name).or_else(|| find(self.parts, name))
    }

    /// A piece that is some siblings, or a whole document: its words, or else its formats.
    pub fn content(&self, piece: &str) -> Option<String> {
        let piece = parse(piece)?;
        let body = piece.descendants().find(|it| it.name == self.body);
        let words = self.words(body.unwrap_or(&piece), true);
        if !words.is_empty() {
            return Some(words);
        }
        let told = piece.elements().map(|element| {
            let called = match format_of(element) {
                Some((name, value, true)) => format!("{} from here", format(name, value)),
                Some((name, value, false)) => format!("{} up to here", format(name, value)),
                None if element.name == self.paragraph => first_words(""),
                None => formats(element),
            };
            let name = self.called(&element.name).map(str::to_owned);
            let parts = name.into_iter().chain([called]).filter(|it| !it.is_empty());
            format!("[{}]", parts.collect::<Vec<_>>().join(", "))
        });
        Some(told.collect::<Vec<_>>().join(" "))
    }

    /// The words of some blocks, without those of their notes. Other pieces have none of their own.
    pub(super) fn own_words(&self, piece: &str) -> Option<String> {
        let piece = parse(piece)?;
        let is_block = |it: &Element| {
            find(self.in_line, &it.name).is_none()
                && it.descendants().any(|it| it.name == self.paragraph)
        };
        let has_blocks = piece.elements().any(is_block);
        has_blocks.then(|| self.words(&piece, false))
    }

    /// A line for each paragraph or row.
    fn words(&self, element: &Element, with_things: bool) -> String {
        let mut out = String::new();
        self.write(element, with_things, &mut out);
        out.trim().to_owned()
    }

    fn write(&self, parent: &Element, with_things: bool, out: &mut String) {
        for child in &parent.children {
            let element = match child {
                Node::Element(element) if !is_mark(element) => element,
                Node::Text(text) => {
                    out.push_str(text);
                    continue;
                }
                _ => continue,
            };
            match find(self.in_line, &element.name) {
                Some(_) if !with_things => {}
                Some(called) => {
                    let own = element.descendants().filter(|it| it.name == self.paragraph);
                    let words: Vec<_> = own.map(|it| self.words(it, false)).collect();
                    let colon = if words.is_empty() { "" } else { ": " };
                    out.push_str(&format!("[{called}{colon}{}]", words.join(" ")));
                }
                None if element.name == self.row => {
                    let cells = element.elements().map(|it| self.words(it, with_things));
                    out.push_str(&(cells.collect::<Vec<_>>().join(" | ") + "\n"));
                }
                None if element.name.ends_with(":tab") => out.push('\t'),
                None if element.name.ends_with(":br") || element.name.ends_with("-break") => {
                    out.push('\n');
                }
                None => {
                    self.write(element, with_things, out);
                    out.extend((element.name == self.paragraph).then_some('\n'));
                }
            }
        }
    }
}
