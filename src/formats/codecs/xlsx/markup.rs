//! What is done to any piece of a workbook's XML before it becomes a value, and undone after.
//!
//! Programs spell one thing in many ways: `true` or `1`, a default or nothing. A piece gets one
//! spelling, the namespaces that it needs, marks for its references, and definitions for its indices.

use std::collections::BTreeSet;

use super::formula::{A1, Use, mark_list};
use super::styles::{Pool, Styles};
use crate::formats::codecs::grid::elements::{self, Notation};
use crate::formats::codecs::grid::reference::{Direction, Reference};
use crate::formats::codecs::grid::{Item, UNMARKED};
use crate::formats::codecs::opc::{self, PART};
use crate::formats::xml::{Attribute, Element, local};
use crate::formats::{Blob, Blobs};

pub const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const LINKS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// Kinds of parts whose addresses, if they have any, are not of this workbook's cells.
const WITHOUT_ADDRESSES: [&str; 8] = [
    "externalLink",
    "theme",
    "image",
    "customXml",
    "custom-properties",
    "chartStyle",
    "chartColorStyle",
    "pivotCacheRecords",
];

/// The root of a part that is written afresh.
pub fn root(name: &str) -> Element {
    Element::new(name)
        .with("xmlns", MAIN)
        .with("xmlns:r", LINKS)
}

/// A part that is written afresh, given the last word of its content type.
pub fn part(rel: &str, content_type: &str, name: &str, root: Element) -> Element {
    let content_type = format!("application/vnd.openxmlformats-officedocument.{content_type}");
    opc::part(rel, &content_type, name, root)
}

pub fn is_on(element: &Element, attribute: &str) -> bool {
    matches!(element.get(attribute), Some("1" | "true"))
}

/// Takes the parts of a kind that no element names.
pub fn take_part(owner: &mut Element, kind: &str) -> Option<Element> {
    let mut is_found = false;
    let is_first = |child: &Element| {
        child.name == PART && opc::kind(child) == kind && !std::mem::replace(&mut is_found, true)
    };
    owner.take_children(is_first).pop()
}

/// Takes the root out of a part, with the main namespace as its default one.
pub fn take_root(part: &mut Element) -> Option<Element> {
    let mut root = part.take_children(|child| child.name != PART).pop()?;
    let is_usual = root.get("xmlns") == Some(MAIN) && !root.name.contains(':');
    (is_usual || root.use_prefixes(&[("", MAIN)])).then_some(root)
}

/// Whether a text has an attribute's value or an element's text that is, or ends in, an address.
fn has_addresses(text: &str) -> bool {
    let is_address = |value: &str| {
        let last = value.rsplit(['!', ' ', ':']).next().unwrap_or(value);
        let is_colour = value.len() == 6 && value.bytes().all(|byte| byte.is_ascii_hexdigit());
        !is_colour
            && !last.contains(|c: char| c.is_ascii_lowercase())
            && Reference::read(last, None, Default::default()).is_some()
    };
    text.split(['"', '\'', '<', '>']).any(is_address)
}

/// The texts of the parts inside `owner` that are not opened and may be about cells.
pub fn closed_texts<'b>(owner: &Element, blobs: &'b Blobs) -> impl Iterator<Item = &'b str> {
    let parts = owner.descendants().filter(|element| element.name == PART);
    let parts = parts.filter(|part| !WITHOUT_ADDRESSES.contains(&opc::kind(part)));
    parts.filter_map(|part| str::from_utf8(blobs.get(Blob::parse(part.get("blob")?)?)?).ok())
}

/// Prepares the pieces of one part.
#[derive(Clone, Copy)]
pub struct Reader<'r> {
    pub formulas: &'r A1<'r>,
    pub styles: &'r Styles,
    pub blobs: &'r Blobs,
    /// The attributes of the elements around the pieces, the outermost first.
    pub outer: &'r [Attribute],
}

impl Reader<'_> {
    pub fn prepare(&self, mut piece: Element) -> Element {
        piece.visit_mut(|element| {
            super::spelling::tidy(element);
            self.mark(element);
            self.styles.expand(element);
        });
        self.declare(&mut piece);
        piece
    }

    /// The item for a piece. If the piece is not known, or leads to a part that is not, and that seems
    /// to have addresses, the item says so.
    pub fn guarded(&self, piece: Element, make: impl FnOnce(Element) -> Item) -> Item {
        let piece = self.prepare(piece);
        let is_foreign = |element: &&Element| element.name == "ext" && element.get("uri").is_some();
        let own: String = piece
            .descendants()
            .filter(is_foreign)
            .map(Element::source)
            .collect();
        let texts = closed_texts(&piece, self.blobs).chain([&*own]);
        let unmarked: String = texts.filter(|text| has_addresses(text)).collect();
        make(piece).with(UNMARKED, &unmarked)
    }

    fn mark(&self, element: &mut Element) {
        let name = local(&element.name).to_owned();
        for held in &mut element.attributes {
            held.value = match (name.as_str(), held.name.as_str()) {
                (_, "ref" | "sqref") | ("inputCells" | "cellWatch", "r") | ("f", "r1" | "r2") => {
                    mark_list(&held.value).into()
                }
                ("cfvo", "val") => self.formulas.mark(&held.value, Use::Rule).into(),
                ("hyperlink", "location") | (_, "textlink" | "linkedCell" | "listFillRange") => {
                    self.formulas.mark(&held.value, Use::PLAIN).into()
                }
                _ => continue,
            };
        }
        let text = || element.text();
        let marked = match name.as_str() {
            _ if element.elements().next().is_some() => None,
            "sqref" => Some(mark_list(&text())),
            "formula"
            | "formula1"
            | "formula2"
            | "calculatedColumnFormula"
            | "totalsRowFormula" => Some(self.formulas.mark(&text(), Use::Rule)),
            "f" | "FmlaLink" | "FmlaRange" => Some(self.formulas.mark(&text(), Use::Rule)),
            "row" | "Row" => line(Direction::Rows, &text()),
            "col" | "Column" => line(Direction::Columns, &text()),
            "Anchor" => Some(anchor(&text(), line)),
            _ => None,
        };
        if let Some(marked) = marked.filter(|marked| !marked.is_empty()) {
            element.set_text(marked);
        }
    }

    /// Drops the attributes that a reader may ignore, and declares the prefixes that are left.
    fn declare(&self, piece: &mut Element) {
        let is_list = |held: &&Attribute| local(&held.name) == "Ignorable";
        let lists = self.outer.iter().chain(&piece.attributes).filter(is_list);
        let ignorable = lists.flat_map(|held| held.value.split(' ').map(str::to_owned));
        let (ignorable, mut used): (BTreeSet<String>, _) = (ignorable.collect(), BTreeSet::new());
        let prefix = |name: &str| name.split_once(':').map(|(prefix, _)| prefix.to_owned());
        piece.visit_mut(|element| {
            // The root of each part that is written afresh declares `r`.
            let is_root = local(&element.name) == "chartSpace";
            element.attributes.retain(|held| {
                (is_root || held.name != "xmlns:r")
                    && prefix(&held.name).is_none_or(|it| !ignorable.contains(&it))
            });
            used.extend(prefix(&element.name));
            used.extend(
                element
                    .attributes
                    .iter()
                    .filter_map(|held| prefix(&held.name)),
            );
            let required = element.get("Requires").unwrap_or_default();
            used.extend(required.split_ascii_whitespace().map(str::to_owned));
        });
        for held in self.outer.iter().rev() {
            let is_needed = match held.name.strip_prefix("xmlns:") {
                Some(prefix) => prefix != "r" && used.contains(prefix),
                None => held.name == "xmlns" && *held.value != *MAIN,
            };
            if is_needed && piece.get(&held.name).is_none() {
                piece.set(&held.name, held.value.clone());
            }
        }
    }
}

fn line(direction: Direction, number: &str) -> Option<String> {
    Some(Reference::line(direction, number.trim().parse().ok()?).marked())
}

/// Changes the columns and rows in the corners of an old shape: `2, 15, 1, 10, 4, 15, 6, 4`.
pub fn anchor(text: &str, change: impl Fn(Direction, &str) -> Option<String>) -> String {
    let number = |(index, number): (usize, &str)| {
        let changed = match index % 4 {
            0 => change(Direction::Columns, number),
            2 => change(Direction::Rows, number),
            _ => None,
        };
        changed.unwrap_or_else(|| number.to_owned())
    };
    text.split(',')
        .map(str::trim)
        .enumerate()
        .map(number)
        .collect::<Vec<_>>()
        .join(", ")
}

/// Turns pieces into what a file has.
pub struct Writer<'w> {
    pub formulas: A1<'w>,
    pub pool: Pool,
}

impl Writer<'_> {
    /// Nothing if the cells that the piece is about are gone.
    pub fn finish(&mut self, piece: Element) -> Option<Element> {
        let mut piece = self.formulas.spelt(piece)?;
        piece.visit_mut(|element| self.pool.contract(element));
        Some(piece)
    }

    pub fn item(&mut self, item: &Item) -> Option<Element> {
        self.finish(elements::element(item)?)
    }
}

/// A list with its length, unless it is empty.
pub fn counted(name: &str, children: impl IntoIterator<Item = Element>) -> Option<Element> {
    let list = elements::container(name, children)?;
    let count = list.children.len();
    Some(list.with("count", count.to_string()))
}
