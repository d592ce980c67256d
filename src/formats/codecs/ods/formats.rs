//! The automatic styles of cells and lines, and validations, as the grid's formats and settings.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::addresses::Addresses;
use crate::formats::codecs::grid::Fields;
use crate::formats::codecs::grid::elements::{Notation, unpacked};
use crate::formats::codecs::grid::reference::{Direction, OPEN};
use crate::formats::codecs::odf::{PARENT, Pool, Properties, Styles};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::Element;

pub const PLAIN: &str = "Default";
const CELL: &str = "table-cell";
const CONDITIONS: &str = "child.style.map";
const VALIDATION: &str = "validation";

/// The facet that a property of a cell's style merges in.
fn facet(property: &str) -> &'static str {
    match property.split_once('.').unwrap_or_default() {
        ("own", _) => "format",
        ("text", name) if name.contains("font-weight") => "weight",
        ("text", name) if name.contains("font-style") => "slant",
        ("text", name) if name.contains("font-size") => "size",
        ("text", name) if name.contains("underline") => "underline",
        ("text", "fo.color" | "style.use-window-font-color") => "colour",
        ("text", _) => "font",
        (_, "fo.background-color") => "fill",
        (_, name) if name.contains("border") || name.contains("diagonal") => "border",
        _ => "alignment",
    }
}

fn packed<'p>(properties: impl IntoIterator<Item = (&'p String, &'p String)>) -> String {
    let add = |all: Element, (name, value): (&String, &String)| all.with(name, value.as_str());
    let all = properties.into_iter().fold(Element::new("is"), add);
    pack(Some(&all).filter(|all| !all.attributes.is_empty()))
}

fn properties(packed: &str) -> impl Iterator<Item = (String, String)> {
    let attributes = unpacked(packed).into_iter().flat_map(|all| all.attributes);
    attributes.map(|held| (held.name.to_string(), held.value.to_string()))
}

/// A rule needs the cell that it counts from only if it has references.
pub fn mark_rule(rule: &mut Element, addresses: &Addresses) {
    addresses.mark(rule);
    rule.visit_mut(|element| {
        let is_base = |name: &str| name.ends_with(":base-cell-address");
        if !element
            .attributes
            .iter()
            .any(|held| !is_base(&held.name) && held.value.contains(OPEN))
        {
            element.attributes.retain(|held| !is_base(&held.name));
        }
    });
}

/// The family of a line's style, and the property with its size.
fn sized(direction: Direction) -> (&'static str, &'static str) {
    match direction {
        Direction::Rows => ("table-row", "table-row.style.row-height"),
        Direction::Columns => ("table-column", "table-column.style.column-width"),
    }
}

pub struct FormatReader<'r> {
    pub styles: &'r Styles,
    pub addresses: &'r Addresses<'r>,
    validations: HashMap<String, String>,
    /// By the names of a style and a validation.
    looks: HashMap<String, HashMap<String, Fields>>,
    lines: [HashMap<String, Fields>; 2],
}

impl<'r> FormatReader<'r> {
    pub fn new(
        styles: &'r Styles,
        addresses: &'r Addresses,
        validations: Element,
    ) -> FormatReader<'r> {
        let named = |mut validation: Element| {
            let name = validation.remove("table:name")?.to_string();
            mark_rule(&mut validation, addresses);
            Some((name, pack([&validation])))
        };
        FormatReader {
            styles,
            addresses,
            validations: validations.into_elements().filter_map(named).collect(),
            looks: HashMap::default(),
            lines: Default::default(),
        }
    }

    pub fn look(&mut self, style: &str, validation: &str) -> Fields {
        if let Some(known) = self
            .looks
            .get(style)
            .and_then(|known| known.get(validation))
        {
            return known.clone();
        }
        let mut own = self.styles.properties(CELL, style);
        let parent = own.remove(PARENT).filter(|parent| parent != PLAIN);
        let mut conditions = unpack(&own.remove(CONDITIONS).unwrap_or_default());
        conditions
            .iter_mut()
            .for_each(|rule| mark_rule(rule, self.addresses));
        let mut facets: BTreeMap<&str, Vec<_>> = BTreeMap::new();
        own.iter()
            .for_each(|property| facets.entry(facet(property.0)).or_default().push(property));
        let look: Fields = (facets.into_iter().map(|(facet, own)| (facet, packed(own))))
            .chain([
                (PARENT, parent.unwrap_or_default()),
                ("conditions", pack(&conditions)),
                (
                    VALIDATION,
                    self.validations
                        .get(validation)
                        .cloned()
                        .unwrap_or_default(),
                ),
            ])
            .collect();
        let known = self.looks.entry(style.to_owned()).or_default();
        known.entry(validation.to_owned()).or_insert(look).clone()
    }

    /// The settings that a line's style stands for. A height that the program works out is none.
    pub fn settings(&mut self, direction: Direction, style: &str) -> Fields {
        if let Some(known) = self.lines[direction as usize].get(style) {
            return known.clone();
        }
        let (family, size) = sized(direction);
        let mut own = self.styles.properties(family, style);
        if own
            .remove("table-row.style.use-optimal-row-height")
            .is_some_and(|it| it == "true")
        {
            own.remove(size);
        }
        own.retain(|_, value| value != "auto" && !value.is_empty());
        let centimetres = own
            .get(size)
            .and_then(|it| it.strip_suffix("cm"))
            .map(str::to_owned);
        centimetres.iter().for_each(|_| drop(own.remove(size)));
        let settings = [
            ("size", centimetres.unwrap_or_default()),
            ("style", packed(&own)),
        ];
        let known = self.lines[direction as usize].entry(style.to_owned());
        known.or_insert(settings.into_iter().collect()).clone()
    }
}

/// What a cell names for its format.
#[derive(Clone, Default, PartialEq)]
pub struct Names {
    pub style: compact_str::CompactString,
    pub validation: Option<compact_str::CompactString>,
}

pub struct FormatWriter<'w> {
    pool: &'w mut Pool,
    pub addresses: &'w Addresses<'w>,
    pub validations: Vec<Element>,
    validation_numbers: HashMap<String, usize>,
    /// By address. Each format is kept, so that nothing else gets its address.
    names: HashMap<usize, (Names, Fields)>,
    lines: HashMap<(usize, Fields), Option<String>>,
}

impl<'w> FormatWriter<'w> {
    pub fn new(pool: &'w mut Pool, addresses: &'w Addresses) -> FormatWriter<'w> {
        FormatWriter {
            pool,
            addresses,
            validations: Vec::new(),
            validation_numbers: HashMap::default(),
            names: HashMap::default(),
            lines: HashMap::default(),
        }
    }

    pub fn names(&mut self, look: &Fields) -> Names {
        if let Some((known, _)) = self.names.get(&look.address()) {
            return known.clone();
        }
        let mut own = Properties::from([(PARENT.to_owned(), PLAIN.to_owned())]);
        let mut validation = None;
        for (facet, value) in look.iter() {
            match facet {
                PARENT => own.extend([(PARENT.to_owned(), value.to_owned())]),
                VALIDATION => validation = self.validation(value),
                "conditions" => {
                    let rules = unpack(value)
                        .into_iter()
                        .filter_map(|rule| self.addresses.spelt(rule));
                    own.insert(CONDITIONS.to_owned(), pack(&rules.collect::<Vec<_>>()));
                }
                _ => own.extend(properties(value)),
            }
        }
        let names = Names {
            style: self.pool.name(CELL, &own).unwrap_or_default().into(),
            validation: validation.map(|number| compact_str::format_compact!("val{number}")),
        };
        self.names
            .insert(look.address(), (names.clone(), look.clone()));
        names
    }

    fn validation(&mut self, packed: &str) -> Option<usize> {
        if !self.validation_numbers.contains_key(packed) {
            let (rule, number) = (
                self.addresses.spelt(unpacked(packed)?)?,
                self.validations.len() + 1,
            );
            self.validations
                .push(rule.with("table:name", format!("val{number}")));
            self.validation_numbers.insert(packed.to_owned(), number);
        }
        self.validation_numbers.get(packed).copied()
    }

    pub fn line_style(&mut self, direction: Direction, settings: &Fields) -> Option<String> {
        let (family, size) = sized(direction);
        let name = || {
            let mut own: Properties =
                properties(settings.get("style").unwrap_or_default()).collect();
            own.extend(
                settings
                    .get("size")
                    .map(|it| (size.to_owned(), format!("{it}cm"))),
            );
            if direction == Direction::Rows && !own.is_empty() {
                let is_optimal = !own.contains_key(size);
                own.insert(
                    "table-row.style.use-optimal-row-height".to_owned(),
                    is_optimal.to_string(),
                );
            }
            self.pool.name(family, &own)
        };
        self.lines
            .entry((direction as usize, settings.clone()))
            .or_insert_with(name)
            .clone()
    }
}
