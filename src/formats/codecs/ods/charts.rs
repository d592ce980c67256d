//! Charts, which are documents of their own inside the workbook and name its cells.
//!
//! A chart's document is packed into an attribute of its object, without the numbers and the picture
//! that it remembers of the cells. The program works those out again.

use super::addresses::Addresses;
use crate::formats::codecs::grid::elements::{Notation, unpacked};
use crate::formats::codecs::packed::pack;
use crate::formats::xml::{Attribute, Document, Element};
use crate::formats::{Blob, Member, Package};

const OBJECT: &str = "draw:object";
const PACKED: &str = "chart";
pub const LAYOUT: &str = "layout";
const LINK: &str = "xlink:href";

fn chart_mut(document: &mut Element) -> Option<&mut Element> {
    document
        .child_mut("office:body")?
        .child_mut("office:chart")?
        .child_mut("chart:chart")
}

/// Moves the charts of a zip file from their members into their objects.
pub fn take_members(package: &mut Package) {
    let Some(mut content) = package.root_mut("content.xml").map(std::mem::take) else {
        return;
    };
    content.visit_mut(|object| {
        let Some(folder) = object.get(LINK).filter(|_| object.name == OBJECT) else {
            return;
        };
        let name = format!(
            "{}/content.xml",
            folder.trim_start_matches("./").trim_end_matches('/')
        );
        if package.root_mut(&name).and_then(chart_mut).is_some() {
            object.set(
                PACKED,
                pack(&package.remove(&name).and_then(Member::into_root)),
            );
            // It says only which program saved last.
            package.remove(&name.replace("/content.xml", "/meta.xml"));
        }
    });
    package
        .root_mut("content.xml")
        .into_iter()
        .for_each(|root| *root = std::mem::take(&mut content));
}

/// Takes the positions of a chart's parts, which follow from the lengths of its labels.
fn take_layout(chart: &mut Element) -> Element {
    let mut layout = Element::new(LAYOUT);
    chart.visit_mut(|part| {
        let mut own = Element::new(part.name.clone());
        own.attributes = part
            .attributes
            .extract_if(.., |held| held.name.starts_with("svg:"))
            .collect();
        layout
            .children
            .extend((!own.attributes.is_empty()).then(|| own.into()));
        // The points at the end of a series that have no format of their own only count its cells.
        let is_idle = |point: &Element| {
            point.name == "chart:data-point"
                && point.children.is_empty()
                && point.get("chart:style-name").is_none()
        };
        while part
            .children
            .pop_if(|last| last.is_blank() || last.element().is_some_and(is_idle))
            .is_some()
        {}
    });
    layout
}

fn put_layout(chart: &mut Element, mut layout: Element) {
    chart.visit_mut(|part| {
        let own = layout.take_child(&part.name).unwrap_or_default();
        own.attributes
            .into_iter()
            .for_each(|held| part.set(&held.name, held.value));
    });
}

/// Marks the charts inside a shape, and returns their layouts.
pub fn mark(shape: &mut Element, addresses: &Addresses) -> Vec<Element> {
    let mut layouts = Vec::new();
    shape.visit_mut(|frame| {
        let Some(object) = frame.child_mut(OBJECT) else {
            return;
        };
        let inline = object.take_child("office:document");
        let Some(mut document) = inline.or_else(|| unpacked(object.get(PACKED)?)) else {
            return;
        };
        document.take_child("office:meta");
        let is_redrawn = chart_mut(&mut document).map(|chart| {
            let own_table = chart.take_child("table:table");
            addresses.mark(chart);
            layouts.push(take_layout(chart));
            let is_range = |name: &str| name.ends_with("-address");
            let is_own = |it: &Attribute| is_range(&it.name) && it.value.contains("local-table");
            if chart
                .descendants()
                .flat_map(|it| &it.attributes)
                .any(is_own)
            {
                own_table.into_iter().for_each(|table| chart.push(table));
            }
        });
        object.set(PACKED, pack([&document]));
        is_redrawn.map(|()| frame.take_child("draw:image"));
    });
    layouts
}

/// Unpacks the charts inside a shape, and adds the texts of those that become members to `members`.
pub fn write(
    shape: &mut Element,
    mut layouts: impl Iterator<Item = Element>,
    addresses: &Addresses,
    members: &mut Vec<String>,
) {
    shape.visit_mut(|object| {
        let packed = (object.name == OBJECT)
            .then(|| object.remove(PACKED))
            .flatten();
        let Some(mut document) = packed.and_then(|packed| unpacked(&packed)) else {
            return;
        };
        addresses.spell_element(&mut document);
        if let Some(chart) = chart_mut(&mut document) {
            put_layout(chart, layouts.next().unwrap_or_default());
        }
        match object.get(LINK).and_then(unpacked) {
            Some(folder) => {
                let text = Document::new(document).source();
                let file = Element::new("file")
                    .with("key", "content.xml")
                    .with("type", "text/xml");
                let file = file.with("blob", Blob::of(text.as_bytes()).to_string());
                object.set(LINK, pack([&folder.with_child(file)]));
                members.push(text);
            }
            None => object.push(document),
        }
    });
}
