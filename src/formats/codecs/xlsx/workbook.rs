//! The workbook part, and the parts that belong to all its sheets.

use std::collections::BTreeSet;

use super::cells::{CellReader, CellWriter};
use super::formula::{A1, Use};
use super::markup::{
    MAIN, Reader, Writer, closed_texts, counted, part, root, take_part, take_root,
};
use super::notes::THREADS;
use super::sheet::{self, SheetWriter, read_rest, sort_by_schema, write_rest};
use super::styles::{Pool, Styles};
use super::tables;
use crate::formats::codecs::grid::elements::{self, Notation, container, unpacked};
use crate::formats::codecs::grid::reference::{Hold, SheetNames};
use crate::formats::codecs::grid::{Book, Identity, Item, LASTING, NAME, VOLATILE, of_kind};
use crate::formats::codecs::opc::{self, PART};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::{Element, Node, local};
use crate::formats::{Blobs, Declined, Doubt};

pub const MAIN_PART: &str = "officeDocument";
const ORDER: &str = "fileVersion fileSharing workbookPr workbookProtection bookViews sheets \
    functionGroups externalReferences definedNames calcPr oleSize customWorkbookViews pivotCaches \
    smartTagPr smartTagTypes webPublishing fileRecoveryPr webPublishObjects extLst";
const PASSING: [&str; 3] = ["fileVersion", "bookViews", "fileRecoveryPr"];
/// The kinds of items: a sheet's entry in the workbook, a named style, and the rest of the style sheet.
const TAB: &str = "tab";
const STYLE: &str = "style";
const STYLES: &str = "styles";
const PERSON: &str = "person";

/// Takes the workbook out of the tree. What is left there merges part by part.
pub fn read(tree: &mut Element, blobs: &Blobs) -> Result<Book, Declined> {
    let counts_formats = |text: &str| text.contains("xfId=") || text.contains("numFmtId=");
    let keeps_lists = closed_texts(tree, blobs).any(counts_formats);
    let main = opc::find_mut(tree, MAIN_PART).ok_or("it has no workbook")?;
    let workbook = take_root(main).filter(|root| root.get("xmlns") == Some(MAIN));
    let mut workbook = workbook.ok_or("it is not in the usual dialect")?;
    let mut take = |kind| take_part(main, kind).and_then(|mut part| take_root(&mut part));
    let [style_sheet, strings, people, _] =
        ["styles", "sharedStrings", PERSON, "calcChain"].map(|kind| take(kind).unwrap_or_default());
    let entries: Vec<Element> = workbook
        .take_child("sheets")
        .unwrap_or_default()
        .into_elements()
        .collect();
    let names = SheetNames::new(
        entries
            .iter()
            .map(|entry| entry.get("name").unwrap_or_default()),
    );
    let (styles, outer) = (
        Styles::read(&style_sheet),
        std::mem::take(&mut workbook.attributes),
    );
    let reader = &Reader {
        formulas: &A1(&names),
        styles: &styles,
        blobs,
        outer: &outer,
    };
    let (mut book, mut cells) = (Book::default(), CellReader::new(&strings));
    for mut entry in entries {
        let part = entry
            .take_child(PART)
            .filter(|part| part.get("name").is_some());
        let name = entry.get("name").unwrap_or_default();
        let mut sheet = sheet::read(name, part.ok_or("a sheet is missing")?, &mut cells, reader)?;
        let state = entry.get("state").filter(|state| *state != "visible");
        let fields = [("state", state), (VOLATILE, entry.get("sheetId"))];
        let fields = fields.map(|(name, value)| (name, value.unwrap_or_default()));
        sheet
            .items
            .push(Item::new(TAB, Identity::Name(String::new()), fields));
        book.sheets.push(sheet);
    }
    for mut name in workbook
        .take_child("definedNames")
        .unwrap_or_default()
        .into_elements()
    {
        let owner = name
            .remove("localSheetId")
            .and_then(|index| index.parse::<usize>().ok());
        let owner = owner.and_then(|index| book.sheets.get_mut(index));
        owner
            .map_or(&mut book.items, |sheet| &mut sheet.items)
            .push(read_name(name, reader));
    }
    book.items
        .extend(read_styles(style_sheet, keeps_lists, reader));
    for person in people.all(PERSON) {
        book.items.push(Item::named(
            PERSON,
            person.get("id").unwrap_or_default(),
            &pack([person]),
        ));
    }
    book.items.extend(take_part(main, "theme").map(read_theme));
    // Excel notes here in which folder the file was, and at which revision.
    workbook
        .take_children(|child| matches!(local(&child.name), "AlternateContent" | "revisionPtr"));
    for name in ["workbookPr", "workbookProtection", "calcPr"] {
        let element = workbook
            .take_child(name)
            .unwrap_or_else(|| Element::new(name));
        workbook.push(element);
    }
    book.items.extend(read_rest(workbook, &PASSING, reader));
    // The parts that stay in the tree get an item only if a merge has to watch their addresses.
    let watched = tree
        .descendants()
        .filter(|it| it.name == PART && it.get("blob").is_some());
    for part in watched {
        let blob = part.get("blob").unwrap_or_default();
        let item = reader.guarded(part.clone(), |_| Item::named("part-unknown", blob, ""));
        book.items.extend((!item.fields.is_empty()).then_some(item));
    }
    Ok(book)
}

fn read_name(mut element: Element, reader: &Reader) -> Item {
    let name = element.get("name").unwrap_or_default().to_lowercase();
    let hold = if name.starts_with("_xlnm.") {
        Hold::Area
    } else {
        Hold::Content
    };
    let formula = reader.formulas.mark(&element.text(), Use::Name(hold));
    element.children.clear();
    elements::item(NAME, Identity::Name(name), reader.prepare(element)).with("formula", &formula)
}

/// Programs bring their own versions of the built-in styles, and LibreOffice its own palette.
fn read_styles(mut sheet: Element, keeps_lists: bool, reader: &Reader) -> Vec<Item> {
    let named = reader.styles.named.iter().map(|entry| {
        let name = Identity::Name(entry.get("name").unwrap_or_default().to_lowercase());
        let field = if entry.get("builtinId").is_some() {
            VOLATILE
        } else {
            "source"
        };
        Item::new(STYLE, name, [(field, &*pack([entry]))])
    });
    let outer = std::mem::take(&mut sheet.attributes);
    let reader = Reader {
        outer: &outer,
        ..*reader
    };
    let mut take = |name| sheet.take_child(name).map(|list| reader.prepare(list));
    let tables = take("tableStyles").filter(|list| !list.children.is_empty());
    let passing: Vec<Element> = ["colors", "extLst"].into_iter().filter_map(take).collect();
    let fixed = keeps_lists.then(|| reader.styles.fixed_lists());
    let rest = Item::named(STYLES, "rest", &pack(&tables)).with("fixed", &pack(&fixed));
    let default = Item::new(
        STYLES,
        Identity::Name("default".to_owned()),
        reader.styles.default.iter(),
    );
    named
        .chain([default, rest.with(VOLATILE, &pack(&passing))])
        .collect()
}

/// Of a theme, the colours count. Some programs drop it, although others' formats go on using it.
fn read_theme(mut part: Element) -> Item {
    part.remove("auto.number");
    let scheme = part
        .descendants()
        .find(|element| local(&element.name) == "clrScheme");
    let colours = scheme.into_iter().flat_map(Element::descendants);
    let colours = colours.filter_map(|colour| colour.get("lastClr").or(colour.get("val")));
    let colours = colours.collect::<Vec<_>>().join(" ").to_ascii_uppercase();
    Item::new(
        LASTING,
        Identity::Name("theme".to_owned()),
        [("colours", &*colours), (VOLATILE, &pack([&part]))],
    )
}

fn defined_names(items: &[Item], sheet: Option<usize>, writer: &Writer) -> Vec<Element> {
    let name = |item: &Item| {
        let mut element = elements::element(item)?;
        sheet
            .into_iter()
            .for_each(|index| element.set("localSheetId", index.to_string()));
        Some(element.with_child(Node::text(writer.formulas.spell(item.field("formula")))))
    };
    of_kind(items, NAME).filter_map(name).collect()
}

/// Puts the workbook and its parts into the main part.
pub fn write(book: Book, main: &mut Element, doubts: &mut Vec<Doubt>) {
    tables::check(&book, doubts);
    let names = SheetNames::new(book.sheets.iter().map(|sheet| &*sheet.name));
    let styles = |name: &str| of_kind(&book.items, STYLES).find(|item| item.name() == name);
    let rest = |field: &str| unpack(styles("rest").map_or("", |item| item.field(field)));
    let named = |item: &Item| unpacked(item.field("source")).or(unpacked(item.field(VOLATILE)));
    let pool = Pool::new(
        styles("default")
            .map(|item| item.fields.clone())
            .unwrap_or_default(),
        of_kind(&book.items, STYLE).filter_map(named).collect(),
        rest("fixed").pop(),
    );
    let mut writer = SheetWriter {
        pieces: Writer {
            formulas: A1(&names),
            pool,
        },
        cells: CellWriter::new(opc::find(main, "sheetMetadata").is_some()),
        table_ids: BTreeSet::new(),
    };
    let (mut sheets, mut ids) = (Element::new("sheets"), BTreeSet::new());
    let mut defined = defined_names(&book.items, None, &writer.pieces);
    for (index, sheet) in book.sheets.iter().enumerate() {
        let tab = |field| of_kind(&sheet.items, TAB).next()?.fields.get(field);
        let wanted = tab(VOLATILE)
            .and_then(|id| id.parse::<u16>().ok())
            .map_or(1, u32::from);
        let id = (wanted..).find(|&id| ids.insert(id)).unwrap_or_default();
        let mut entry = Element::new("sheet")
            .with("name", &*sheet.name)
            .with("sheetId", id.to_string());
        tab("state")
            .into_iter()
            .for_each(|state| entry.set("state", state));
        sheets.push(entry.with_child(writer.write(sheet, index, doubts)));
        defined.extend(defined_names(&sheet.items, Some(index), &writer.pieces));
    }
    let mut workbook = root("workbook");
    let mut parts = write_rest(&book.items, Vec::new(), &mut workbook, &mut writer.pieces);
    open_at_a_visible_sheet(&mut workbook, &mut sheets);
    let calculation = workbook
        .take_child("calcPr")
        .unwrap_or_else(|| Element::new("calcPr"));
    let children = [
        Some(sheets),
        container("definedNames", defined),
        Some(calculation.with("fullCalcOnLoad", "1")),
    ];
    children
        .into_iter()
        .flatten()
        .for_each(|child| workbook.push(child));
    sort_by_schema(&mut workbook, ORDER);

    let others = rest("source").into_iter().chain(rest(VOLATILE));
    let others: Vec<Element> = others
        .filter_map(|list| writer.pieces.finish(list))
        .collect();
    let lists = writer.pieces.pool.into_lists().into_iter();
    let lists = lists.filter_map(|(name, entries)| counted(name, entries));
    let style_sheet = lists
        .chain(others)
        .fold(root("styleSheet"), Element::with_child);
    parts.extend(of_kind(&book.items, LASTING).filter_map(|theme| unpacked(theme.field(VOLATILE))));
    parts.push(part(
        "styles",
        "spreadsheetml.styles+xml",
        "xl/styles.xml",
        style_sheet,
    ));
    let strings = writer.cells.into_table();
    parts.push(part(
        "sharedStrings",
        "spreadsheetml.sharedStrings+xml",
        "xl/sharedStrings.xml",
        strings,
    ));
    let people = container(
        "personList",
        of_kind(&book.items, PERSON).filter_map(elements::element),
    );
    parts.extend(people.map(|list| {
        opc::part(
            "http://schemas.microsoft.com/office/2017/10/relationships/person",
            "application/vnd.ms-excel.person+xml",
            "xl/persons/person.xml",
            list.with("xmlns", THREADS),
        )
    }));
    [workbook]
        .into_iter()
        .chain(parts)
        .for_each(|child| main.push(child));
}

/// If two people have each hidden the other's last sheet, the first shows.
fn open_at_a_visible_sheet(workbook: &mut Element, sheets: &mut Element) {
    let visible = sheets
        .elements()
        .position(|sheet| sheet.get("state").is_none());
    sheets
        .elements_mut()
        .nth(visible.unwrap_or(0))
        .map(|sheet| sheet.remove("state"));
    let view = workbook
        .take_child("bookViews")
        .and_then(|views| views.into_elements().next());
    let view = view.unwrap_or_else(|| Element::new("workbookView"));
    let view = view.with("activeTab", visible.unwrap_or(0).to_string());
    workbook.push(Element::new("bookViews").with_child(view));
}
