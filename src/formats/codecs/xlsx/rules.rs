//! Conditional formats, validations and sparklines, each as an item of its own.
//!
//! What Excel 2007 could not say stands in an extension at the end of the worksheet. A rule may have
//! a half there that shares a random id with it, so the two halves become one item.

use super::markup::{Reader, Writer, counted};
use crate::formats::codecs::grid::elements::{self, Notation, container, number, unpacked};
use crate::formats::codecs::grid::{Identity, Item, of_kind};
use crate::formats::codecs::packed::pack;
use crate::formats::xml::{Element, Node, local};

const X14: &str = "http://schemas.microsoft.com/office/spreadsheetml/2009/9/main";
const XM: &str = "http://schemas.microsoft.com/office/excel/2006/main";
const FORMATS: &str = "{78C0D931-6437-407d-A8EE-F0AAD7539E65}";
const VALIDATIONS: &str = "{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}";
const SPARKLINES: &str = "{05C60535-1F16-4fd2-B633-F4F36F0B64E0}";
const RULE: &str = "conditional-format";

/// Takes the entries of an extension's list, with the usual prefixes.
fn take_extension(worksheet: &mut Element, uri: &str, reader: &Reader) -> Vec<Element> {
    let is_it = |ext: &Element| {
        ext.get("uri")
            .is_some_and(|own| own.eq_ignore_ascii_case(uri))
    };
    let found = worksheet
        .child_mut("extLst")
        .map(|list| list.take_children(is_it));
    let entries = |ext: Element| {
        let mut ext = reader.prepare(ext);
        let _ = ext.use_prefixes(&[("x14", X14), ("xm", XM)]);
        ext.visit_mut(|it| {
            it.attributes
                .retain(|a| a.name != "xmlns:x14" && a.name != "xmlns:xm")
        });
        ext.into_elements().flat_map(Element::into_elements)
    };
    found.into_iter().flatten().flat_map(entries).collect()
}

/// Takes an element's range, which is an attribute or a child.
fn take_range(element: &mut Element) -> String {
    let child = element.take_child("xm:sqref").map(|child| child.text());
    child
        .or(element.remove("sqref").map(|it| it.to_string()))
        .unwrap_or_default()
}

fn link_mut(rule: &mut Element) -> Option<&mut Element> {
    let extensions = rule.child_mut("extLst")?.elements_mut();
    extensions
        .flat_map(Element::elements_mut)
        .find(|child| local(&child.name) == "id")
}

pub fn read(worksheet: &mut Element, reader: &Reader) -> Vec<Item> {
    let rules_of = |mut group: Element| {
        let range = take_range(&mut group);
        group.into_elements().map(move |rule| (range.clone(), rule))
    };
    let mut later: Vec<_> = take_extension(worksheet, FORMATS, reader)
        .into_iter()
        .flat_map(rules_of)
        .collect();
    let groups = worksheet.take_children(|child| child.name == "conditionalFormatting");
    let mut rules = Vec::new();
    for (range, mut rule) in groups
        .into_iter()
        .map(|it| reader.prepare(it))
        .flat_map(rules_of)
    {
        let id = link_mut(&mut rule).map(|link| std::mem::take(link).text());
        let half = later
            .iter()
            .position(|(_, half)| id.is_some() && half.get("id") == id.as_deref());
        id.map(|_| rule.take_child("extLst"));
        rules.push((range, rule, half.map(|index| later.remove(index).1)));
    }
    rules.extend(later.into_iter().map(|(range, rule)| (range, rule, None)));
    rules.sort_by_key(|(_, rule, _)| number(rule, "priority"));
    let unnumbered = |mut rule: Element| {
        rule.attributes
            .retain(|held| held.name != "priority" && held.name != "id");
        pack([&rule])
    };
    let rule = |(range, rule, half): (String, Element, Option<Element>)| {
        let (source, half) = (unnumbered(rule), half.map(unnumbered).unwrap_or_default());
        Item::new(
            RULE,
            Identity::Content,
            [("range", &*range), ("source", &source), ("half", &half)],
        )
    };
    let mut items: Vec<Item> = rules.into_iter().map(rule).collect();

    let validations = worksheet
        .take_child("dataValidations")
        .unwrap_or_default()
        .into_elements();
    let validations = validations.map(|validation| reader.prepare(validation));
    for mut validation in validations.chain(take_extension(worksheet, VALIDATIONS, reader)) {
        let range = take_range(&mut validation);
        // LibreOffice gives every validation a second bound.
        if validation
            .get("operator")
            .is_some_and(|it| it != "notBetween")
            || matches!(validation.get("type"), Some("list" | "custom"))
        {
            validation.take_child("formula2");
        }
        items.push(elements::item("validation", Identity::Range, validation).with("range", &range));
    }
    let groups = take_extension(worksheet, SPARKLINES, reader).into_iter();
    items.extend(groups.map(|group| elements::item("sparkline", Identity::Content, group)));
    items
}

fn extension(uri: &str, list: Option<Element>) -> Option<Element> {
    let ext = Element::new("ext").with("uri", uri).with("xmlns:x14", X14);
    Some(ext.with_child(list?.with("xmlns:xm", XM)))
}

/// Adds the rules to a worksheet, and returns its extensions for them.
pub fn write(items: &[Item], sheet: usize, to: &mut Element, writer: &mut Writer) -> Vec<Element> {
    let mut placed = |item: &Item| {
        Some((
            writer.formulas.spell_list(item.fields.get("range")?)?,
            writer.item(item)?,
        ))
    };
    let range_child = |range: &str| Element::new("xm:sqref").with_child(Node::text(range));
    let rules: Vec<_> = of_kind(items, RULE)
        .filter_map(|item| Some((item, placed(item)?)))
        .collect();
    let (mut plain, mut extended) = (Vec::new(), Vec::new());
    for (range, validation) in of_kind(items, "validation").filter_map(placed) {
        match validation.name.contains(':') {
            true => extended.push(validation.with_child(range_child(&range))),
            false => plain.push(validation.with("sqref", range)),
        }
    }
    let (mut groups, mut later) = (Vec::<Element>::new(), Vec::new());
    for (index, (item, (range, mut rule))) in rules.into_iter().enumerate() {
        let id = format!("{{{:08X}-0000-4000-8000-{:012X}}}", sheet + 1, index + 1);
        rule.set("priority", (index + 1).to_string());
        let half = match rule.name.contains(':') {
            true => Some(rule),
            false => {
                let half = unpacked(item.field("half")).and_then(|half| writer.finish(half));
                if half.is_some() {
                    let link = Element::new("x14:id").with_child(Node::text(&*id));
                    let ext =
                        Element::new("ext").with("uri", "{B025F937-C7B1-47D3-B67F-A62EFF666E3E}");
                    rule.push(
                        Element::new("extLst")
                            .with_child(ext.with("xmlns:x14", X14).with_child(link)),
                    );
                }
                if groups
                    .last()
                    .is_none_or(|last| last.get("sqref") != Some(&range))
                {
                    groups.push(Element::new("conditionalFormatting").with("sqref", &*range));
                }
                groups
                    .last_mut()
                    .into_iter()
                    .for_each(|group| group.push(std::mem::take(&mut rule)));
                half
            }
        };
        let group = |half: Element| {
            Element::new("x14:conditionalFormatting").with_child(half.with("id", id))
        };
        later.extend(half.map(|half| group(half).with_child(range_child(&range))));
    }
    groups
        .into_iter()
        .chain(counted("dataValidations", plain))
        .for_each(|child| to.push(child));
    let sparklines = of_kind(items, "sparkline").filter_map(|item| writer.item(item));
    [
        extension(FORMATS, container("x14:conditionalFormattings", later)),
        extension(VALIDATIONS, counted("x14:dataValidations", extended)),
        extension(SPARKLINES, container("x14:sparklineGroups", sparklines)),
    ]
    .into_iter()
    .flatten()
    .collect()
}
