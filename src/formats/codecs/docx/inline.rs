//! The content of a paragraph: runs, links, tracked changes and fields.
//!
//! A link and a tracked deletion are formats of text that was there before. A tracked insertion is an
//! element that holds its text, so that another person's ranges do not reach into it. So is a field,
//! whose parts must stay together.

use std::rc::Rc;

use super::properties::{build, flatten};
use crate::formats::Doubt;
use crate::formats::codecs::opc::PART;
use crate::formats::codecs::packed::{pack, unpack};
use crate::formats::codecs::prose::marks::{from_runs, to_runs};
use crate::formats::codecs::prose::runs::{Formats, Item, Run, stretches, with_format};
use crate::formats::xml::{Element, Node};

const LINK: &str = "link";
const DELETED: &str = "deleted";
const FIELD: &str = "field";
/// Stands for a field's result that the program works out again, such as a page's number.
const RESULT: &str = "result";
const WORKED_OUT: [&str; 9] = [
    "PAGE",
    "NUMPAGES",
    "SECTIONPAGES",
    "PAGEREF",
    "NUMWORDS",
    "NUMCHARS",
    "DATE",
    "TIME",
    "SAVEDATE",
];
/// Marks an element that is not known here and stood beside the runs, not in one.
const OUTSIDE: &str = "outside-run";
/// How deep fields are kept inside one another.
const MAX_FIELDS: usize = 8;

/// Elements that hold runs.
fn is_container(name: &str) -> bool {
    matches!(
        name,
        "w:ins" | "w:moveTo" | "w:smartTag" | "w:customXml" | "w:fldSimple" | "w:dir" | "w:bdo"
    )
}

fn stands_beside_runs(name: &str) -> bool {
    is_container(name)
        || name.ends_with("Start")
        || name.ends_with("End")
        || matches!(name, "w:sdt" | "m:oMath" | "m:oMathPara")
}

/// Where an element that stands beside the runs has runs of its own.
fn inner_runs(element: &mut Element) -> Option<&mut Vec<Node>> {
    match element.name.as_str() {
        "w:sdt" => Some(&mut element.child_mut("w:sdtContent")?.children),
        name if is_container(name) => Some(&mut element.children),
        _ => None,
    }
}

pub(super) fn lift(children: Vec<Node>) -> Vec<Node> {
    let mut runs = Vec::new();
    read(children, &Rc::default(), &mut runs);
    from_runs(group_fields(runs))
}

fn read(children: Vec<Node>, outer: &Rc<Formats>, runs: &mut Vec<Run>) {
    let mut elements = children
        .into_iter()
        .filter_map(Node::into_element)
        .peekable();
    while let Some(mut element) = elements.next() {
        match element.name.as_str() {
            "w:r" => read_run(element, outer, runs),
            "w:hyperlink" | "w:del" | "w:moveFrom" => {
                let inner = element.take_children(|child| child.name != PART);
                element.remove("w:history");
                let name = if element.name == "w:hyperlink" {
                    LINK
                } else {
                    DELETED
                };
                let around = outer
                    .get(name)
                    .filter(|_| name == DELETED)
                    .cloned()
                    .unwrap_or_default();
                let formats = with_format(outer, name, around + &pack([&element]));
                read(inner.into_iter().map(Node::from).collect(), &formats, runs);
            }
            _ => {
                let goes_on = |next: &Element, element: &Element| {
                    element.name == "w:ins"
                        && next.name == "w:ins"
                        && next.attributes == element.attributes
                };
                while let Some(mut next) = elements.next_if(|next| goes_on(next, &element)) {
                    element.children.append(&mut next.children);
                }
                if let Some(inner) = inner_runs(&mut element) {
                    *inner = lift(std::mem::take(inner));
                } else if !stands_beside_runs(&element.name) {
                    element.set(OUTSIDE, "");
                }
                runs.push(Run::new(Item::Point(element), outer));
            }
        }
    }
}

fn read_run(mut run: Element, outer: &Rc<Formats>, runs: &mut Vec<Run>) {
    let mut formats = flatten(
        run.take_children(|child| child.name == "w:rPr")
            .iter()
            .flat_map(Element::elements),
    );
    formats.extend(Formats::clone(outer));
    let formats = Rc::new(formats);
    for element in run.into_elements() {
        let item = match element.name.as_str() {
            "w:t" | "w:delText" if element.get("xml:space") == Some("preserve") => {
                Item::Text(element.text())
            }
            "w:t" | "w:delText" => Item::Text(element.text().trim_ascii().to_owned()),
            "w:instrText" | "w:delInstrText" => {
                let mut code = element.text();
                let goes_on = |last: &mut Run| {
                    last.formats == formats
                        && last
                            .element()
                            .is_some_and(|last| last.name == "w:instrText")
                };
                if let Some(Item::Object(last)) = runs.pop_if(goes_on).map(|last| last.item) {
                    code.insert_str(0, last.get("code").unwrap_or_default());
                }
                Item::Object(Element::new("w:instrText").with("code", code))
            }
            _ => Item::Object(element),
        };
        runs.push(Run::new(item, &formats));
    }
}

fn field_step(element: &Element) -> Option<&str> {
    element
        .get("w:fldCharType")
        .filter(|_| element.name == "w:fldChar")
}

/// Makes one element of each field that begins and ends among these runs.
fn group_fields(runs: Vec<Run>) -> Vec<Run> {
    let (mut grouped, mut begun) = (Vec::with_capacity(runs.len()), Vec::new());
    for run in runs {
        let step = run.element().and_then(field_step);
        let ends = step == Some("end");
        begun.extend((step == Some("begin")).then_some(grouped.len()));
        grouped.push(run);
        if let Some(start) = begun.pop_if(|_| ends).filter(|_| begun.len() < MAX_FIELDS) {
            let mut parts = grouped.split_off(start);
            hide_result(&mut parts);
            let mut field = Element::new(FIELD);
            field.children = from_runs(parts);
            grouped.push(Run::new(Item::Point(field), &Rc::default()));
        }
    }
    grouped
}

fn hide_result(parts: &mut [Run]) {
    if let [_, code, _, result, _] = parts
        && let Some(code) = code
            .element()
            .and_then(|code| code.get("code")?.split_whitespace().next())
        && WORKED_OUT.contains(&code)
        && let Item::Text(text) = &result.item
    {
        result.item = Item::Object(Element::new(RESULT).with("auto.text", text.as_str()));
    }
}

/// Formats that programs set by themselves as one types.
fn is_quiet(format: &str) -> bool {
    matches!(format, "lang" | "noProof" | "rPrChange")
}

pub(super) fn lower(children: Vec<Node>, doubts: &mut Vec<Doubt>) -> Vec<Node> {
    write_all(children, false, doubts)
}

fn write_all(children: Vec<Node>, is_deleted: bool, doubts: &mut Vec<Doubt>) -> Vec<Node> {
    let mut runs = Vec::new();
    ungroup_fields(children, &mut runs, doubts);
    let mut nodes = Vec::new();
    for (link, runs) in stretches(runs, LINK) {
        let mut linked = Vec::new();
        for (deletion, runs) in stretches(runs, DELETED) {
            let wrappers = unpack(&deletion.unwrap_or_default());
            let is_deleted = is_deleted || wrappers.iter().any(|wrapper| wrapper.name == "w:del");
            let written = runs
                .into_iter()
                .map(|run| write(run, is_deleted, doubts).into());
            linked.extend(wrapped(written.collect(), wrappers));
        }
        nodes.extend(wrapped(linked, unpack(&link.unwrap_or_default())));
    }
    nodes
}

fn ungroup_fields(children: Vec<Node>, runs: &mut Vec<Run>, doubts: &mut Vec<Doubt>) {
    for run in to_runs(children, is_quiet, doubts) {
        match run.item {
            Item::Object(field) if field.name == FIELD => {
                ungroup_fields(field.children, runs, doubts)
            }
            _ => runs.push(run),
        }
    }
}

fn wrapped(nodes: Vec<Node>, wrappers: Vec<Element>) -> Vec<Node> {
    wrappers
        .into_iter()
        .rev()
        .take(MAX_FIELDS)
        .fold(nodes, |nodes, mut wrapper| {
            wrapper.children.extend(nodes);
            vec![wrapper.into()]
        })
}

fn write(run: Run, is_deleted: bool, doubts: &mut Vec<Doubt>) -> Element {
    let text = |names: [&str; 2], text: &str| {
        let mut element = Element::new(names[usize::from(is_deleted)]).with_child(Node::text(text));
        if text.trim_ascii() != text || text.contains("  ") {
            element.set("xml:space", "preserve");
        }
        element
    };
    let content = match run.item {
        Item::Text(words) => text(["w:t", "w:delText"], &words),
        Item::Object(mut element) | Item::Point(mut element) => match element.name.as_str() {
            RESULT => text(
                ["w:t", "w:delText"],
                element.get("auto.text").unwrap_or_default(),
            ),
            "w:instrText" => text(
                ["w:instrText", "w:delInstrText"],
                element.get("code").unwrap_or_default(),
            ),
            _ => {
                if let Some(inner) = inner_runs(&mut element) {
                    *inner = write_all(std::mem::take(inner), is_deleted, doubts);
                }
                if element.remove(OUTSIDE).is_some() || stands_beside_runs(&element.name) {
                    return element;
                }
                element
            }
        },
    };
    let mut properties = Element::new("w:rPr");
    let formats = run
        .formats
        .iter()
        .map(|(name, value)| (name.as_str(), value.as_str()));
    build(
        &mut properties,
        formats.filter(|(name, _)| ![LINK, DELETED].contains(name)),
    );
    let mut written = Element::new("w:r");
    written
        .children
        .extend((!properties.children.is_empty()).then(|| properties.into()));
    written.with_child(content)
}

/// Whether every field under `root` begins, is divided at most once, and ends.
pub(super) fn are_fields_whole(root: &Element) -> bool {
    // For each open field, whether its result has begun.
    let mut open: Vec<bool> = Vec::new();
    let is_in_place = |element: &Element| match field_step(element) {
        Some("begin") => {
            open.push(false);
            true
        }
        Some("separate") => open
            .last_mut()
            .is_some_and(|has_result| !std::mem::replace(has_result, true)),
        Some("end") => open.pop().is_some(),
        _ => true,
    };
    root.descendants().all(is_in_place) && open.is_empty()
}
