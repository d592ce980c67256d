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

/// Marks the charts inside a shape.
pub fn mark(shape: &mut Element, addresses: &Addresses) {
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
}

/// Unpacks the charts inside a shape, and adds the texts of those that become members to `members`.
pub fn write(shape: &mut Element, addresses: &Addresses, members: &mut Vec<String>) {
    shape.visit_mut(|object| {
        let packed = (object.name == OBJECT)
            .then(|| object.remove(PACKED))
            .flatten();
        let Some(mut document) = packed.and_then(|packed| unpacked(&packed)) else {
            return;
        };
        addresses.spell_element(&mut document);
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
