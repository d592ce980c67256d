//! Notes, threads of comments and links, which become extras of their cells.
//!
//! A note is in two parts of the package: its text in a list, and its box in an old kind of drawing.
//! Its words are one extra. Their fonts and the box, which every program rewrites, are volatile.

use std::collections::BTreeMap;

use super::cells::text_element;
use super::markup::{Reader, Writer, anchor, part, root, take_part, take_root};
use crate::formats::codecs::grid::elements::{self, container, number, unpacked};
use crate::formats::codecs::grid::reference::{Area, Direction, Hold, Reference};
use crate::formats::codecs::grid::{Identity, Item, Sheet, VOLATILE, of_kind};
use crate::formats::codecs::opc::{self, PART};
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::xml::{Element, Node};

const VML: [(&str, &str); 3] = [
    ("v", "urn:schemas-microsoft-com:vml"),
    ("o", "urn:schemas-microsoft-com:office:office"),
    ("x", "urn:schemas-microsoft-com:office:excel"),
];
pub const THREADS: &str = "http://schemas.microsoft.com/office/spreadsheetml/2018/threadedcomments";
/// The kind of a shape of the old drawing that is no note, such as a button.
const CONTROL: &str = "control";
const BOX_TYPE: &str = "<v:shapetype id='_x0000_t202' coordsize='21600,21600' o:spt='202' \
    path='m,l,21600r21600,l21600,xe'><v:stroke joinstyle='miter'/>\
    <v:path gradientshapeok='t' o:connecttype='rect'/></v:shapetype>";
const PLAIN_BOX: &str = "<v:shape type='#_x0000_t202' fillcolor='#ffffe1' \
    style='position:absolute;width:108pt;height:60pt;visibility:hidden'>\
    <x:ClientData ObjectType='Note'><x:MoveWithCells/><x:SizeWithCells/></x:ClientData></v:shape>";

fn take_cell(element: &mut Element) -> Option<Area> {
    Reference::read_address(&element.remove("ref")?, Hold::Area)?.area()
}

/// Adds to the columns and rows of a box's corners.
fn shift_box(data: &mut Element, at: Area, sign: i64) {
    let shifted = |direction, number: &str| {
        let by = if direction == Direction::Rows {
            at.top
        } else {
            at.left
        };
        let sum = i64::from(number.parse::<i32>().ok()?) + sign * i64::from(by);
        Some(if sign > 0 { sum.max(0) } else { sum }.to_string())
    };
    if let Some(corners) = data.child_mut("x:Anchor") {
        corners.set_text(anchor(&corners.text(), shifted));
    }
}

/// Takes the boxes of notes out of the old drawing, with their corners counted from their cells.
fn take_boxes(drawing: &mut Element) -> BTreeMap<Area, Element> {
    let is_box = |shape: &Element| {
        shape
            .child("x:ClientData")
            .is_some_and(|data| data.get("ObjectType") == Some("Note"))
    };
    let placed = |mut shape: Element| {
        shape
            .attributes
            .retain(|held| held.name != "id" && held.name != "o:spid");
        let data = shape.child_mut("x:ClientData")?;
        let mut take = |name| data.take_child(name)?.text().trim().parse().ok();
        let at = Area::cell(take("x:Row")?, take("x:Column")?);
        shift_box(data, at, -1);
        Some((at, shape))
    };
    drawing
        .take_children(is_box)
        .into_iter()
        .filter_map(placed)
        .collect()
}

/// Reads the notes and threads, unless the old drawing is not XML. Then all stays as it is.
pub fn read(part: &mut Element, worksheet: &mut Element, sheet: &mut Sheet, reader: &Reader) {
    let mut drawing = match worksheet
        .child("legacyDrawing")
        .and_then(|link| link.child(PART))
    {
        Some(old) => opc::content(old).cloned(),
        None => Some(Element::default()),
    };
    let Some(drawing) = drawing
        .as_mut()
        .and_then(|it| it.use_prefixes(&VML).then_some(it))
    else {
        return;
    };
    worksheet.take_child("legacyDrawing");
    let mut boxes = take_boxes(drawing);
    let is_usual = |it: &Element| it.name == "o:shapelayout" || it.get("id") == Some("_x0000_t202");
    for shape in drawing.take_children(|shape| !is_usual(shape)) {
        let reader = Reader {
            outer: &drawing.attributes,
            ..*reader
        };
        sheet.items.push(elements::item(
            CONTROL,
            Identity::Content,
            reader.prepare(shape),
        ));
    }
    let mut take = |kind| take_root(&mut take_part(part, kind)?);
    let mut list = take("comments").unwrap_or_default();
    let authors: Vec<String> = list
        .all("authors")
        .flat_map(Element::elements)
        .map(Element::text)
        .collect();
    for mut comment in list
        .take_child("commentList")
        .unwrap_or_default()
        .into_elements()
    {
        let Some((at, mut text)) = take_cell(&mut comment).zip(comment.take_child("text")) else {
            continue;
        };
        let author = number(&comment, "authorId").and_then(|index| authors.get(index as usize));
        text.set("author", author.map_or("", String::as_str));
        sheet.set_extra(at, "Note", &words(&text));
        sheet.set_extra(at, VOLATILE, &pack([text].iter().chain(&boxes.remove(&at))));
    }
    let mut threads: BTreeMap<Area, Vec<Element>> = BTreeMap::new();
    let mut list = take("threadedComment").unwrap_or_default();
    for mut comment in list.take_children(|child| child.get("ref").is_some()) {
        if let Some(at) = take_cell(&mut comment) {
            let reader = Reader {
                outer: &list.attributes,
                ..*reader
            };
            threads.entry(at).or_default().push(reader.prepare(comment));
        }
    }
    for (at, thread) in threads {
        sheet.set_extra(at, "Thread", &pack(&thread));
    }
}

/// A note's words. One without any is still a note.
fn words(text: &Element) -> String {
    Some(text.text())
        .filter(|words| !words.is_empty())
        .unwrap_or_else(|| " ".to_owned())
}

fn extras<'s>(sheet: &'s Sheet, name: &'s str) -> impl Iterator<Item = (Area, &'s str)> {
    let extra = move |(row, cell): (u32, &'s crate::formats::codecs::grid::Cell)| {
        Some((Area::cell(row, cell.column), cell.extras.get(name)?))
    };
    sheet.filled().filter_map(extra)
}

/// Adds the old drawing to the worksheet, and returns the parts that no element names.
pub fn write(
    sheet: &Sheet,
    index: usize,
    worksheet: &mut Element,
    writer: &mut Writer,
) -> Vec<Element> {
    let mut shapes: Vec<Element> = of_kind(&sheet.items, CONTROL)
        .filter_map(|it| writer.item(it))
        .collect();
    let numbers = shapes
        .iter()
        .flat_map(|shape| ["id", "o:spid"].map(|name| shape.get(name)));
    let numbers = numbers.filter_map(|id| id?.strip_prefix("_x0000_s")?.parse::<u32>().ok());
    // Shapes are numbered in blocks of 1024, which the drawing has to list.
    let first = numbers
        .max()
        .map_or(1024 * (index + 1), |last| last as usize);
    let (mut authors, mut comments) = (Vec::new(), Vec::new());
    for (at, note) in extras(sheet, "Note") {
        let layout = sheet
            .cell(at.top, at.left)
            .and_then(|cell| cell.extras.get(VOLATILE));
        let mut layout = unpack(layout.unwrap_or_default()).into_iter();
        let mut text = layout.next().unwrap_or_default();
        let author = text.remove("author").unwrap_or_default();
        if text.name != "text" || words(&text) != note {
            text = Element::new("text").with_child(text_element(note));
        }
        let known = authors.iter().position(|other| *other == author);
        let comment = Element::new("comment").with("ref", at.to_string());
        comments.push(
            comment
                .with("authorId", known.unwrap_or(authors.len()).to_string())
                .with_child(text),
        );
        authors.extend(known.is_none().then_some(author));
        let mut shape = layout
            .next()
            .or_else(|| unpacked(PLAIN_BOX))
            .unwrap_or_default();
        if let Some(data) = shape.child_mut("x:ClientData") {
            shift_box(data, at, 1);
            for (name, line) in [("x:Row", at.top), ("x:Column", at.left)] {
                data.push(Element::new(name).with_child(Node::text(line.to_string())));
            }
        }
        shapes.push(shape.with("id", format!("_x0000_s{}", first + comments.len())));
    }
    if !shapes.is_empty() {
        let blocks =
            (first / 1024..=(first + comments.len()) / 1024).map(|block| block.to_string());
        let map = Element::new("o:idmap").with("v:ext", "edit");
        let map = map.with("data", blocks.collect::<Vec<_>>().join(","));
        let layout = Element::new("o:shapelayout")
            .with("v:ext", "edit")
            .with_child(map);
        let mut drawing = Element::new("xml").with_child(layout);
        VML.iter()
            .for_each(|(prefix, uri)| drawing.set(&format!("xmlns:{prefix}"), *uri));
        let drawing = unpacked(BOX_TYPE)
            .into_iter()
            .chain(shapes)
            .fold(drawing, Element::with_child);
        let drawing = part(
            "vmlDrawing",
            "vmlDrawing",
            "xl/drawings/vmlDrawing#.vml",
            drawing,
        );
        worksheet.push(Element::new("legacyDrawing").with_child(drawing));
    }
    let authors = authors
        .into_iter()
        .map(|name| Element::new("author").with_child(Node::Text(name)));
    let lists = container("authors", authors).zip(container("commentList", comments));
    let notes = lists.map(|(authors, comments)| {
        let root = root("comments").with_child(authors).with_child(comments);
        part(
            "comments",
            "spreadsheetml.comments+xml",
            "xl/comments#.xml",
            root,
        )
    });
    let thread = |(at, packed): (Area, &str)| {
        unpack(packed)
            .into_iter()
            .map(move |comment| comment.with("ref", at.to_string()))
    };
    let threads =
        container("ThreadedComments", extras(sheet, "Thread").flat_map(thread)).map(|list| {
            opc::part(
                "http://schemas.microsoft.com/office/2017/10/relationships/threadedComment",
                "application/vnd.ms-excel.threadedcomments+xml",
                "xl/threadedComments/threadedComment#.xml",
                list.with("xmlns", THREADS),
            )
        });
    notes.into_iter().chain(threads).collect()
}

pub fn read_links(worksheet: &mut Element, sheet: &mut Sheet, reader: &Reader) {
    for mut link in worksheet
        .take_child("hyperlinks")
        .unwrap_or_default()
        .into_elements()
    {
        let Some(at) = take_cell(&mut link) else {
            continue;
        };
        // A cell that has a value shows that.
        if sheet
            .cell(at.top, at.left)
            .is_some_and(|cell| !cell.value.is_empty())
        {
            link.remove("display");
        }
        let link = reader.prepare(link);
        if at.is_cell() {
            sheet.set_extra(at, "Link", &pack([&link]));
        } else {
            let range = at.reference(Hold::Area).marked();
            sheet
                .items
                .push(elements::item("link", Identity::Range, link).with("range", &range));
        }
    }
}

pub fn write_links(sheet: &Sheet, writer: &mut Writer) -> Option<Element> {
    let of_cells = extras(sheet, "Link").filter_map(|(at, link)| Some((at, unpacked(link)?)));
    let of_range = |item: &Item| Area::of(item.field("range")).zip(elements::element(item));
    let links = of_cells.chain(of_kind(&sheet.items, "link").filter_map(of_range));
    container(
        "hyperlinks",
        links.filter_map(|(at, link)| writer.finish(link.with("ref", at.to_string()))),
    )
}
