//! Pictures, charts and shapes, each as an item that holds on to its cells.

use std::collections::BTreeSet;

use super::markup::{Reader, Writer, part, root};
use crate::formats::codecs::grid::elements::{self, number, unpacked};
use crate::formats::codecs::grid::{Identity, Item, VOLATILE, of_kind};
use crate::formats::codecs::opc::{self, PART};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::{Element, Node, local};

const DRAWING: &str = "drawing";
/// The kind of a part that the drawing links to without naming it, as a diagram's is.
const LINKED: &str = "drawing-part";

fn take_local(owner: &mut Element, name: &str) -> Vec<Element> {
    owner.take_children(|child| local(&child.name) == name)
}

/// Drops what a chart remembers of its cells, and counts its axes, which LibreOffice numbers at random.
pub fn tidy_charts(piece: &mut Element) {
    piece.visit_mut(|element| match local(&element.name) {
        "chartSpace" => opc::count_axes(element),
        "numRef" | "strRef" | "multiLvlStrRef" if !element.text().contains('[') => {
            element.take_children(|child| child.name.ends_with("Cache"));
        }
        _ => {}
    });
}

pub fn read(worksheet: &mut Element, reader: &Reader) -> Vec<Item> {
    let is_named = |element: &Element| element.get("shapeId").is_some();
    let mut keeps_ids = worksheet.descendants().any(is_named);
    let link = worksheet.take_child("drawing");
    let mut part = link
        .and_then(|mut link| link.take_child(PART))
        .unwrap_or_default();
    let linked = part.take_children(|child| child.name == PART).into_iter();
    let mut items: Vec<Item> = linked
        .map(|it| elements::item(LINKED, Identity::Content, it))
        .collect();
    let mut drawing = part.into_elements().next().unwrap_or_default();
    keeps_ids |= drawing
        .descendants()
        .any(|element| element.name.ends_with("Cxn"));
    let outer = std::mem::take(&mut drawing.attributes);
    let reader = Reader {
        outer: &outer,
        ..*reader
    };
    for mut anchor in drawing.into_elements() {
        tidy_charts(&mut anchor);
        items.push(reader.guarded(anchor, |anchor| item(anchor, keeps_ids)));
    }
    items
}

/// What follows from the heights of the rows is volatile: a shape's offset in the sheet, and whichever
/// of its size and its far corner does not count.
fn item(mut anchor: Element, keeps_ids: bool) -> Item {
    if !keeps_ids {
        anchor.visit_mut(|element| {
            if local(&element.name) == "cNvPr" {
                element.remove("id");
            }
        });
    }
    let (from, to) = (
        take_local(&mut anchor, "from"),
        take_local(&mut anchor, "to"),
    );
    // A chart's frame has no size of its own.
    let keeps_size = anchor.get("editAs").is_some_and(|how| how != "twoCell")
        && !anchor
            .elements()
            .any(|shape| local(&shape.name) == "graphicFrame");
    let mut derived = Vec::new();
    if let Some(frame) = frame_mut(&mut anchor).filter(|_| !from.is_empty()) {
        let is_derived = |name: &str| name == "off" || (name == "ext" && !keeps_size);
        derived = frame.take_children(|child| is_derived(local(&child.name)));
    }
    let lines = to
        .iter()
        .flat_map(Element::elements)
        .filter(|line| !keeps_size && !line.name.ends_with("Off"));
    let corner = pack(lines);
    derived.extend(to);
    let fields = [pack(&from), corner, pack(&derived), pack([&anchor])];
    let names = ["range", "corner", VOLATILE, "source"];
    Item::new(
        DRAWING,
        Identity::Content,
        names.into_iter().zip(fields.iter().map(String::as_str)),
    )
}

/// The element with the offset and the size of an anchor's outermost shape.
fn frame_mut(anchor: &mut Element) -> Option<&mut Element> {
    let shape = anchor
        .elements_mut()
        .find(|child| child.elements().next().is_some())?;
    let is_frame = |child: &Element| local(&child.name) == "xfrm";
    let is_holder = shape.elements().any(is_frame);
    let holder = match is_holder {
        true => shape,
        false => shape
            .elements_mut()
            .find(|child| child.elements().any(is_frame))?,
    };
    holder.elements_mut().find(|child| is_frame(child))
}

fn anchor(item: &Item) -> Option<Element> {
    let mut anchor = unpacked(item.field("source"))?;
    let is_corner = |element: &Element| local(&element.name) == "to";
    let (far, derived): (Vec<_>, Vec<_>) = unpack(item.field(VOLATILE))
        .into_iter()
        .partition(is_corner);
    if let Some(frame) = frame_mut(&mut anchor) {
        let missing = derived
            .into_iter()
            .filter(|it| frame.child(&it.name).is_none());
        let missing: Vec<Node> = missing.map(Node::from).collect();
        frame.children.splice(0..0, missing);
    }
    let mut to = far.into_iter().next();
    for line in unpack(item.field("corner")) {
        if let Some(own) = to.as_mut().and_then(|to| to.child_mut(&line.name)) {
            *own = line;
        }
    }
    let corners = unpacked(item.field("range")).into_iter().chain(to);
    anchor.children.splice(0..0, corners.map(Node::from));
    Some(anchor)
}

/// The worksheet's element for its drawing.
pub fn write(items: &[Item], writer: &mut Writer) -> Option<Element> {
    let mut drawing = root("xdr:wsDr");
    drawing.remove("xmlns");
    drawing.set(
        "xmlns:xdr",
        "http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing",
    );
    let anchors = of_kind(items, DRAWING).filter_map(|item| writer.finish(anchor(item)?));
    drawing.children.extend(anchors.map(Node::from));
    let is_shape = |element: &Element| local(&element.name) == "cNvPr";
    let ids = drawing
        .descendants()
        .filter(|it| is_shape(it))
        .filter_map(|it| number(it, "id"));
    let (mut last, mut seen) = (ids.max().unwrap_or(1), BTreeSet::new());
    drawing.visit_mut(|element| {
        // Excel gives the id 0 to every stand-in for its older versions.
        if is_shape(element) && number(element, "id").is_none_or(|id| id > 0 && !seen.insert(id)) {
            last = last.wrapping_add(1);
            element.set("id", last.to_string());
        }
    });
    if drawing.children.is_empty() {
        return None;
    }
    let part = part(
        "drawing",
        "drawing+xml",
        "xl/drawings/drawing#.xml",
        drawing,
    );
    let part = of_kind(items, LINKED)
        .filter_map(elements::element)
        .fold(part, Element::with_child);
    Some(Element::new("drawing").with_child(part))
}
