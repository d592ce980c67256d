//! One worksheet: its cells, and each of its other elements as an item.

use std::collections::BTreeSet;

use super::cells::{CellReader, CellWriter};
use super::formula::mark_list;
use super::markup::{Reader, Writer, counted, part, root, take_root};
use super::spelling::is_empty;
use super::{drawings, notes, rules, tables};
use crate::formats::codecs::grid::elements::{self, SETTING, container, number, setting, unpacked};
use crate::formats::codecs::grid::reference::Area;
use crate::formats::codecs::grid::{Identity, Item, MERGE, Sheet, VOLATILE, merged_areas, of_kind};
use crate::formats::codecs::opc::{self, PART};
use crate::formats::codecs::packed::pack;
use crate::formats::xml::{Element, local};
use crate::formats::{Declined, Doubt};

/// The order of a worksheet's children.
const ORDER: &str = "sheetPr dimension sheetViews sheetFormatPr cols sheetData sheetCalcPr \
    sheetProtection protectedRanges scenarios autoFilter sortState dataConsolidate customSheetViews \
    mergeCells phoneticPr conditionalFormatting dataValidations hyperlinks printOptions pageMargins \
    pageSetup headerFooter rowBreaks colBreaks customProperties cellWatches ignoredErrors smartTags \
    drawing legacyDrawing legacyDrawingHF drawingHF picture oleObjects controls webPublishItems \
    tableParts extLst";
/// Every sheet has an item for these, so that emptying one does not delete it under another's edit.
const ALWAYS: [&str; 5] = [
    "sheetPr",
    "sheetView",
    "printOptions",
    "pageSetup",
    "headerFooter",
];
/// Programs change these by themselves.
const PASSING: [&str; 3] = ["sheetFormatPr", "phoneticPr", "ignoredErrors"];
const MARGINS: [&str; 6] = ["left", "right", "top", "bottom", "header", "footer"];
const EXTENSION: &str = "extension";
/// The kind of the one item of a sheet that has no cells, such as a chart's.
const WHOLE: &str = "sheet";

/// The name of an element, or of the one that it gives alternatives for.
fn effective_name(element: &Element) -> &str {
    let is_wrapper = |it: &&Element| matches!(local(&it.name), "AlternateContent" | "Choice");
    &element
        .descendants()
        .find(|it| !is_wrapper(it))
        .unwrap_or(element)
        .name
}

pub fn sort_by_schema(root: &mut Element, order: &str) {
    let rank = |element: &Element| {
        order
            .split(' ')
            .position(|name| name == effective_name(element))
    };
    // What is not known goes just before the extensions.
    let last = order.split(' ').count() - 1;
    root.children.sort_by_cached_key(|node| {
        node.element()
            .and_then(rank)
            .map_or(2 * last - 1, |it| 2 * it)
    });
}

/// The items for what is left of a root, and for the parts that it links to without naming them.
pub fn read_rest(mut root: Element, passing: &[&str], reader: &Reader) -> Vec<Item> {
    let mut items = Vec::new();
    for ext in root
        .take_child("extLst")
        .unwrap_or_default()
        .into_elements()
    {
        let uri = ext.get("uri").unwrap_or_default().to_ascii_uppercase();
        items.push(reader.guarded(ext, |ext| Item::named(EXTENSION, &uri, &pack([&ext]))));
    }
    for child in root.into_elements() {
        let name = Identity::Name(effective_name(&child).to_owned());
        items.push(reader.guarded(child, |child| match child.name.as_str() {
            PART => Item::new(PART, Identity::Content, [("source", &*pack([&child]))]),
            own if passing.contains(&own) => {
                Item::new(SETTING, name, [(VOLATILE, &*pack([&child]))])
            }
            _ => elements::item(SETTING, name, child),
        }));
    }
    items
}

/// Adds the settings and extensions to a root, and returns the parts.
pub fn write_rest(
    items: &[Item],
    mut extensions: Vec<Element>,
    to: &mut Element,
    writer: &mut Writer,
) -> Vec<Element> {
    for item in of_kind(items, SETTING) {
        let element = elements::element(item).or_else(|| unpacked(item.field(VOLATILE)));
        let element = element.and_then(|element| writer.finish(element));
        element
            .into_iter()
            .filter(|it| !is_empty(it))
            .for_each(|element| to.push(element));
    }
    extensions.extend(of_kind(items, EXTENSION).filter_map(|item| writer.item(item)));
    container("extLst", extensions)
        .into_iter()
        .for_each(|list| to.push(list));
    of_kind(items, PART)
        .filter_map(|item| writer.item(item))
        .collect()
}

pub fn read(
    name: &str,
    mut part: Element,
    cells: &mut CellReader,
    reader: &Reader,
) -> Result<Sheet, Declined> {
    let mut sheet = Sheet {
        name: name.to_owned(),
        ..Sheet::default()
    };
    if opc::kind(&part) != "worksheet" {
        drawings::tidy_charts(&mut part);
        sheet
            .items
            .push(reader.guarded(part, |part| Item::named(WHOLE, "", &pack([&part]))));
        return Ok(sheet);
    }
    let mut worksheet = take_root(&mut part).ok_or("a worksheet is not XML")?;
    let outer = std::mem::take(&mut worksheet.attributes);
    let reader = &Reader {
        outer: &outer,
        ..*reader
    };
    cells.read(&mut worksheet, &mut sheet, reader)?;
    for merged in worksheet
        .take_child("mergeCells")
        .unwrap_or_default()
        .elements()
    {
        let range = mark_list(merged.get("ref").unwrap_or_default());
        if Area::of(&range).is_some_and(|area| !area.is_cell()) {
            sheet
                .items
                .push(Item::new(MERGE, Identity::Range, [("range", &*range)]));
        }
    }
    sheet.items.extend(rules::read(&mut worksheet, reader));
    sheet.items.extend(tables::read(&mut worksheet, reader));
    sheet.items.extend(drawings::read(&mut worksheet, reader));
    notes::read_links(&mut worksheet, &mut sheet, reader);
    notes::read(&mut part, &mut worksheet, &mut sheet, reader);

    worksheet.take_children(|child| child.name == "dimension" || child.name == "sortState");
    let view = worksheet
        .take_child("sheetViews")
        .and_then(|views| views.into_elements().next());
    view.into_iter().for_each(|view| worksheet.push(view));
    for name in ALWAYS {
        let mut element = worksheet
            .take_child(name)
            .unwrap_or_else(|| Element::new(name));
        // The zoom, and the printer's own settings.
        let zoom = element.remove("zoomScale").map(|zoom| zoom.to_string());
        let passing = zoom.unwrap_or_else(|| pack(&element.take_child(PART)));
        sheet
            .items
            .push(setting(reader.prepare(element)).with(VOLATILE, &passing));
    }
    worksheet.children.append(&mut part.children);
    sheet.items.extend(read_rest(worksheet, &PASSING, reader));
    Ok(sheet)
}

/// What the sheets of a workbook share while it is written.
pub struct SheetWriter<'w> {
    pub pieces: Writer<'w>,
    pub cells: CellWriter,
    pub table_ids: BTreeSet<u32>,
}

impl SheetWriter<'_> {
    /// The sheet's part.
    pub fn write(&mut self, sheet: &Sheet, index: usize, doubts: &mut Vec<Doubt>) -> Element {
        let (writer, items) = (&mut self.pieces, &sheet.items);
        if let Some(whole) = of_kind(items, WHOLE).find_map(|item| writer.item(item)) {
            return with_views(whole);
        }
        let mut worksheet = root("worksheet");
        let extensions = rules::write(items, index, &mut worksheet, writer);
        let mut parts = write_rest(items, extensions, &mut worksheet, writer);
        complete(items, &mut worksheet);
        self.cells.write(sheet, &mut worksheet, writer, doubts);
        tables::write(items, &mut self.table_ids, &mut worksheet, writer);
        parts.extend(notes::write(sheet, index, &mut worksheet, writer));
        let merged = |area: Area| Element::new("mergeCell").with("ref", area.to_string());
        let others = [
            counted("mergeCells", merged_areas(sheet).map(merged)),
            notes::write_links(sheet, writer),
            drawings::write(items, writer),
        ];
        others
            .into_iter()
            .flatten()
            .for_each(|child| worksheet.push(child));
        if worksheet.all("legacyDrawing").count() > 1 {
            doubts.push(Doubt::grave(format!(
                "the notes of {} do not fit together",
                sheet.name
            )));
        }
        sort_by_schema(&mut worksheet, ORDER);
        let part = part(
            "worksheet",
            "spreadsheetml.worksheet+xml",
            "xl/worksheets/sheet#.xml",
            worksheet,
        );
        with_views(parts.into_iter().fold(part, Element::with_child))
    }
}

/// Gives the views of a sheet what the schema demands, which was left out as saying nothing.
fn with_views(mut part: Element) -> Element {
    let views = opc::content_mut(&mut part).and_then(|root| root.child_mut("sheetViews"));
    for view in views.into_iter().flat_map(Element::elements_mut) {
        view.set("workbookViewId", "0");
        let is_frozen =
            |pane: &&mut Element| pane.get("state").is_some_and(|it| it.starts_with("frozen"));
        if let Some(pane) = view.child_mut("pane").filter(is_frozen) {
            let [rows, columns] =
                ["ySplit", "xSplit"].map(|name| number(pane, name).unwrap_or(0).min(1 << 13));
            pane.set("topLeftCell", Area::cell(rows, columns).to_string());
            let active = [["topLeft", "topRight"], ["bottomLeft", "bottomRight"]];
            pane.set(
                "activePane",
                active[usize::from(rows > 0)][usize::from(columns > 0)],
            );
        }
    }
    part
}

/// Puts back what is volatile, and what a merge of single attributes may have left out.
fn complete(items: &[Item], worksheet: &mut Element) {
    let passing = |name: &str| {
        of_kind(items, SETTING)
            .find(|it| it.name() == name)?
            .fields
            .get(VOLATILE)
    };
    let mut view = worksheet
        .take_child("sheetView")
        .unwrap_or_else(|| Element::new("sheetView"));
    passing("sheetView")
        .into_iter()
        .for_each(|zoom| view.set("zoomScale", zoom));
    worksheet.push(Element::new("sheetViews").with_child(view));
    if let Some(printer) = passing("pageSetup").and_then(unpacked) {
        let setup = worksheet
            .take_child("pageSetup")
            .unwrap_or_else(|| Element::new("pageSetup"));
        worksheet.push(setup.with_child(printer));
    }
    if let Some(margins) = worksheet.child_mut("pageMargins") {
        let missing: Vec<_> = MARGINS
            .into_iter()
            .filter(|side| margins.get(side).is_none())
            .collect();
        missing
            .into_iter()
            .for_each(|side| margins.set(side, "0.5"));
    }
}
