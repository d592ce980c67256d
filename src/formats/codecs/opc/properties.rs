//! The document's title, author and statistics.
//!
//! Each field may occur once, so it becomes an attribute: two people who give a title make rivals,
//! not two titles.

use std::collections::BTreeSet;

use super::vocabulary::{content_mut, find_mut};
use crate::formats::codecs::packed::{AUTO, dotted, pack, undotted, unpack};
use crate::formats::xml::{Element, local};

const CORE: [(&str, &str); 4] = [
    (
        "cp",
        "http://schemas.openxmlformats.org/package/2006/metadata/core-properties",
    ),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
];
const SET_AT_EACH_SAVE: [&str; 6] = [
    "created",
    "modified",
    "lastModifiedBy",
    "lastPrinted",
    "revision",
    "language",
];
/// The fields of `app.xml` that people fill in. Programs count the others again.
const TYPED: [&str; 4] = ["Company", "Manager", "HyperlinkBase", "DocSecurity"];
/// LibreOffice reads a file according to the program that wrote it.
const ABOUT_THE_PROGRAM: [&str; 3] = ["Application", "AppVersion", "Template"];

pub(super) fn lift(tree: &mut Element) {
    if let Some(root) = find_mut(tree, "custom-properties").and_then(content_mut) {
        for mut property in root.take_children(|_| true) {
            property.remove("pid");
            let name = property.remove("name").unwrap_or_default();
            root.push(
                Element::new("property")
                    .with("key", name)
                    .with("is", pack([&property])),
            );
        }
    }
    if let Some(root) = find_mut(tree, "core-properties").and_then(content_mut)
        && root.use_prefixes(&CORE)
    {
        let mut lifted = Element::new("core");
        for field in root.elements().filter(|field| !field.text().is_empty()) {
            let is_auto = SET_AT_EACH_SAVE.contains(&local(&field.name));
            let auto = if is_auto { AUTO } else { "" };
            lifted.set(&format!("{auto}{}", dotted(&field.name)), field.text());
        }
        *root = lifted;
    }
    if let Some(root) = find_mut(tree, "extended-properties").and_then(content_mut) {
        let mut lifted =
            Element::new("app").with("namespace", root.namespace().unwrap_or_default());
        for field in root.elements() {
            match (local(&field.name), field.text()) {
                (_, text) if text.is_empty() || text == "0" => {}
                (name, text) if TYPED.contains(&name) => lifted.set(name, text),
                (name, text) if ABOUT_THE_PROGRAM.contains(&name) => {
                    lifted.set(&format!("{AUTO}{name}"), text)
                }
                _ => {}
            }
        }
        *root = lifted;
    }
}

pub(super) fn lower(tree: &mut Element) {
    if let Some(root) = find_mut(tree, "custom-properties").and_then(content_mut) {
        let mut names = BTreeSet::new();
        for lifted in root.take_children(|_| true) {
            let name = lifted.get("key").unwrap_or_default();
            let property = unpack(lifted.get("is").unwrap_or_default()).pop();
            if let Some(property) = property.filter(|_| names.insert(name.to_owned())) {
                // The ids 0 and 1 are reserved.
                let id = names.len() + 1;
                root.push(property.with("pid", id.to_string()).with("name", name));
            }
        }
    }
    let core = find_mut(tree, "core-properties").and_then(content_mut);
    if let Some(lifted) = core.filter(|root| root.name == "core") {
        let mut root = Element::new("cp:coreProperties");
        for (prefix, uri) in CORE {
            root.set(&format!("xmlns:{prefix}"), uri);
        }
        for field in &lifted.attributes {
            let mut element = Element::new(undotted(field.name.trim_start_matches(AUTO)));
            element.set_text(field.value.clone());
            match element.name.split_once(':') {
                Some(("dcterms", _)) => root.push(element.with("xsi:type", "dcterms:W3CDTF")),
                Some(("cp" | "dc", _)) => root.push(element),
                _ => {}
            }
        }
        *lifted = root;
    }
    let app = find_mut(tree, "extended-properties").and_then(content_mut);
    if let Some(lifted) = app.filter(|root| root.name == "app") {
        let namespace = lifted.remove("namespace").unwrap_or_default();
        let mut root = Element::new("Properties").with("xmlns", namespace);
        for field in &lifted.attributes {
            let mut element = Element::new(field.name.trim_start_matches(AUTO));
            element.set_text(field.value.clone());
            root.push(element);
        }
        *lifted = root;
    }
}
