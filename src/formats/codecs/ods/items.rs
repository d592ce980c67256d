//! What a sheet or a workbook has besides cells: names, filters, rules, shapes and settings.

use super::addresses::Addresses;
use super::cell::prepare;
use super::charts;
use super::formats::mark_rule;
use crate::formats::codecs::grid::elements::{
    self, Notation, SETTING, container, count_fields, mark_fields,
};
use crate::formats::codecs::grid::reference::{Area, Hold, Part, Reference, references};
use crate::formats::codecs::grid::{Identity, Item, NAME, UNMARKED, VOLATILE, of_kind};
use crate::formats::codecs::odf::{Styles, usual_lengths};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::Element;

/// The lists whose entries merge one by one: (list, kind of item).
const LISTS: [(&str, &str); 6] = [
    ("table:named-expressions", NAME),
    ("table:database-ranges", DATABASE),
    ("table:data-pilot-tables", "pivot-table"),
    ("table:shapes", "shape"),
    ("calcext:conditional-formats", "conditional-format"),
    ("calcext:sparkline-groups", "sparkline"),
];
const DATABASE: &str = "database-range";
/// The kind of a shape that is anchored in a cell.
pub const DRAWING: &str = "drawing";
/// Starts the name of a sheet's own filter, which ends in the sheet's number.
const UNNAMED: &str = "__Anonymous_Sheet_DB__";
const BASE: &str = "table:base-cell-address";
const FIELD: &str = "table:field-number";
const TARGETS: [&str; 2] = ["table:target-range-address", "calcext:target-range-address"];

pub fn is_shape(element: &Element) -> bool {
    element.name.starts_with("draw:") || element.name.starts_with("dr3d:")
}

/// Takes some attributes, as a packed element.
fn take_attributes(element: &mut Element, is_taken: impl Fn(&str) -> bool) -> String {
    let mut taken = Element::new("is");
    taken.attributes = element
        .attributes
        .extract_if(.., |held| is_taken(&held.name))
        .collect();
    pack(Some(&taken).filter(|taken| !taken.attributes.is_empty()))
}

#[derive(Clone, Copy)]
pub struct ItemReader<'r> {
    pub styles: &'r Styles,
    pub addresses: &'r Addresses<'r>,
}

impl ItemReader<'_> {
    fn prepare(&self, piece: Element) -> Element {
        prepare(piece, self.styles, self.addresses)
    }

    /// The size of a shape that ends in a cell follows from the rows that it covers.
    pub fn shape(&self, mut shape: Element, anchor: Option<Area>) -> Item {
        let layouts = charts::mark(&mut shape, self.addresses);
        shape.visit_mut(usual_lengths);
        let mut shape = self.prepare(shape);
        let corner = take_attributes(&mut shape, |name| name == "table:end-cell-address");
        let passing = take_attributes(&mut shape, |name| {
            name == "draw:z-index"
                || (!corner.is_empty()
                    && matches!(
                        name,
                        "svg:width" | "svg:height" | "table:end-x" | "table:end-y"
                    ))
        }) + &pack(&layouts);
        let range = anchor
            .map(|at| at.reference(Hold::Spot).marked())
            .unwrap_or_default();
        let fields = [
            ("range", &*range),
            ("corner", &corner),
            (VOLATILE, &passing),
            ("source", &pack([&shape])),
        ];
        Item::new(
            if anchor.is_some() { DRAWING } else { "shape" },
            Identity::Content,
            fields,
        )
    }

    fn entry(&self, kind: &str, mut entry: Element) -> Item {
        if is_shape(&entry) {
            return self.shape(entry, None);
        }
        match kind {
            "conditional-format" => mark_rule(&mut entry, self.addresses),
            _ => entry = self.prepare(entry),
        }
        // The last sort, and an id that changes at each save.
        entry.take_child("table:sort");
        entry.remove("calcext:id");
        let range = TARGETS
            .iter()
            .find_map(|name| entry.remove(name))
            .unwrap_or_default();
        if let Some(area) = Area::of(&range).filter(|_| kind == DATABASE) {
            mark_fields(&mut entry, FIELD, area);
        }
        if entry
            .get("table:name")
            .is_some_and(|name| name.starts_with(UNNAMED))
        {
            entry.set("table:name", UNNAMED);
        }
        // A name that says the same in every cell needs no cell to count from.
        let is_fixed =
            |it: Reference| it.has_cells() && it.sheets[0].is_some_and(|it| it.is_absolute);
        if entry
            .get("table:cell-range-address")
            .is_some_and(|it| references(it).any(is_fixed))
        {
            entry.remove(BASE);
        }
        let name = entry
            .get("table:name")
            .map(|name| Identity::Name(name.to_lowercase()));
        elements::item(kind, name.unwrap_or(Identity::Content), entry).with("range", &range)
    }

    /// The items for a child of a sheet or of the body.
    pub fn read(&self, child: Element, items: &mut Vec<Item>) {
        match LISTS.iter().find(|(list, _)| *list == child.name) {
            Some((_, kind)) => {
                items.extend(child.into_elements().map(|entry| self.entry(kind, entry)))
            }
            None if child.name == "office:forms" && child.children.is_empty() => {}
            // Recorded changes give their cells as numbers.
            None if child.name == "table:tracked-changes" && !child.children.is_empty() => {
                items.push(elements::setting(self.prepare(child)).with(UNMARKED, " "));
            }
            None => items.push(elements::setting(self.prepare(child))),
        }
    }
}

/// The sheet that a workbook's item really belongs to.
pub fn owner(item: &Item) -> Option<usize> {
    let is_own_filter = item.kind == DATABASE && item.name().eq_ignore_ascii_case(UNNAMED);
    let sheet = references(item.field("range"))
        .next()
        .filter(|_| is_own_filter)?
        .sheets[0];
    sheet.map(|sheet| sheet.at as usize)
}

pub struct ItemWriter<'w> {
    pub addresses: &'w Addresses<'w>,
    /// The texts of the members that hold charts.
    pub charts: Vec<String>,
}

impl ItemWriter<'_> {
    pub fn element(&mut self, item: &Item) -> Option<Element> {
        let mut element = elements::element(item)?;
        if is_shape(&element) {
            let pieces = ["corner", VOLATILE]
                .into_iter()
                .flat_map(|it| unpack(item.field(it)));
            let (layouts, own): (Vec<_>, Vec<_>) = pieces.partition(|it| it.name == charts::LAYOUT);
            for more in own {
                more.attributes
                    .iter()
                    .for_each(|held| element.set(&held.name, held.value.clone()));
            }
            charts::write(
                &mut element,
                layouts.into_iter(),
                self.addresses,
                &mut self.charts,
            );
        } else if item.kind == NAME && element.get(BASE).is_none() {
            let sheets = [
                Some(Part {
                    at: 0,
                    is_absolute: true,
                }),
                None,
            ];
            element.set(
                BASE,
                Reference {
                    sheets,
                    ..Reference::default()
                }
                .marked()
                    + ".$A$1",
            );
        } else if let Some(range) = item.fields.get("range") {
            Area::of(range)
                .into_iter()
                .for_each(|area| count_fields(&mut element, FIELD, area));
            element.set(
                TARGETS[usize::from(element.name.starts_with("calcext:"))],
                range,
            );
        }
        self.addresses.spelt(element)
    }

    /// The settings and the lists, but for the filters.
    pub fn children(&mut self, items: &[Item]) -> Vec<Element> {
        let mut children: Vec<Element> = of_kind(items, SETTING)
            .filter_map(|it| self.element(it))
            .collect();
        for (list, kind) in LISTS.into_iter().filter(|(_, kind)| *kind != DATABASE) {
            children.extend(container(
                list,
                of_kind(items, kind).filter_map(|it| self.element(it)),
            ));
        }
        children
    }

    /// The filters of the workbook, and then of each sheet.
    pub fn filters<'i>(&mut self, owners: impl Iterator<Item = &'i [Item]>) -> Option<Element> {
        let mut filters = Vec::new();
        for (number, items) in owners.enumerate() {
            for mut filter in of_kind(items, DATABASE).filter_map(|item| self.element(item)) {
                if let Some(sheet) = number.checked_sub(1) {
                    filter.set("table:name", format!("{UNNAMED}{sheet}"));
                }
                filters.push(filter);
            }
        }
        container(LISTS[1].0, filters)
    }
}
