//! The parts beside the text: namespaces, settings, and what programs rewrite at every save.

use std::collections::BTreeMap;

use super::properties::{absorb, emit};
use crate::formats::Declined;
use crate::formats::codecs::opc::{self, PART};
use crate::formats::xml::Element;

const NAMESPACES: [(&str, &str); 7] = [
    (
        "w",
        "http://schemas.openxmlformats.org/wordprocessingml/2006/main",
    ),
    ("w", "http://purl.oclc.org/ooxml/wordprocessingml/main"),
    (
        "mc",
        "http://schemas.openxmlformats.org/markup-compatibility/2006",
    ),
    (
        "w14",
        "http://schemas.microsoft.com/office/word/2010/wordml",
    ),
    (
        "w15",
        "http://schemas.microsoft.com/office/word/2012/wordml",
    ),
    (
        "w16cid",
        "http://schemas.microsoft.com/office/word/2016/wordml/cid",
    ),
    (
        "w16cex",
        "http://schemas.microsoft.com/office/word/2018/wordml/cex",
    ),
];
/// Begins the attribute of the main part that says that readers may pass over a prefix.
const IGNORABLE: &str = "ignorable.";
/// Settings that hold somebody's work. The others are the state of a program.
const TYPED_SETTINGS: [&str; 4] = [
    "docVars",
    "documentProtection",
    "mailMerge",
    "writeProtection",
];

/// Whether a kind of part is known here.
pub(super) fn opens(kind: &str) -> bool {
    let known = [
        "officeDocument",
        "styles",
        "numbering",
        "settings",
        "header",
        "footer",
        "footnotes",
        "endnotes",
    ];
    known.contains(&kind) || kind.starts_with("comments")
}

/// A new part of the main one.
pub(super) fn new_part(main: &Element, kind: &str, root: Element) -> Element {
    let rel = main
        .get("rel")
        .unwrap_or_default()
        .trim_end_matches("officeDocument");
    let content_type =
        format!("application/vnd.openxmlformats-officedocument.wordprocessingml.{kind}+xml");
    opc::part(
        &format!("{rel}{kind}"),
        &content_type,
        &format!("word/{kind}.xml"),
        root,
    )
}

/// The root of a part, which is added if it is not there, so that no two people add it.
pub(super) fn root<'m>(main: &'m mut Element, kind: &str) -> Option<&'m mut Element> {
    if opc::find(main, kind).is_none() {
        main.push(new_part(main, kind, Element::new(format!("w:{kind}"))));
    }
    opc::content_mut(opc::find_mut(main, kind)?)
}

/// Takes a part out of the main one, and returns its root.
pub(super) fn take(main: &mut Element, kind: &str) -> Element {
    let mut parts = main.take_children(|part| part.name == PART && opc::kind(part) == kind);
    parts
        .first_mut()
        .and_then(opc::content_mut)
        .map(std::mem::take)
        .unwrap_or_default()
}

/// Declares all prefixes once, on the main part, since text moves between parts. Those of the
/// previous normal form stay, as someone else's edit may use them.
pub(super) fn lift_namespaces(
    main: &mut Element,
    previous: Option<&Element>,
) -> Result<(), Declined> {
    let has_default = |element: &Element| element.get("xmlns") == Some(NAMESPACES[0].1);
    if main.descendants().any(has_default) || !main.use_prefixes(&NAMESPACES) {
        return Err("it has unusual prefixes".into());
    }
    let (mut declared, mut agree) = (BTreeMap::new(), true);
    main.visit_mut(|element| {
        for held in element
            .attributes
            .extract_if(.., |held| held.name.starts_with("xmlns:"))
        {
            agree &= *declared.entry(held.name).or_insert(held.value.clone()) == held.value;
        }
        for prefix in element
            .remove("mc:Ignorable")
            .unwrap_or_default()
            .split_whitespace()
        {
            if crate::syntax::is_name(prefix) && !prefix.contains(':') {
                declared.insert(format!("{IGNORABLE}{prefix}").into(), "".into());
            }
        }
    });
    for held in previous.iter().flat_map(|previous| &previous.attributes) {
        if held.name.starts_with("xmlns:") || held.name.starts_with(IGNORABLE) {
            declared
                .entry(held.name.clone())
                .or_insert(held.value.clone());
        }
    }
    declared
        .into_iter()
        .for_each(|(name, value)| main.set(&name, value));
    agree
        .then_some(())
        .ok_or("it uses one prefix for two things".into())
}

/// Declares a prefix that lowering has begun to use.
pub(super) fn declare(main: &mut Element, prefix: &str) {
    for (prefix, uri) in NAMESPACES
        .iter()
        .filter(|(known, _)| [prefix, "mc"].contains(known))
    {
        main.set(&format!("xmlns:{prefix}"), *uri);
    }
    main.set(&format!("{IGNORABLE}{prefix}"), "");
}

pub(super) fn lower_namespaces(main: &mut Element) {
    let mut declared: Vec<_> = main
        .attributes
        .iter()
        .filter(|held| held.name.starts_with("xmlns:"))
        .cloned()
        .collect();
    declared.sort_by(|a, b| a.name.cmp(&b.name));
    let prefixes = declared
        .iter()
        .map(|held| held.name.trim_start_matches("xmlns:"));
    let ignorable: Vec<&str> = prefixes
        .filter(|prefix| main.get(&format!("{IGNORABLE}{prefix}")).is_some())
        .collect();
    let ignorable =
        (!ignorable.is_empty() && main.get("xmlns:mc").is_some()).then(|| ignorable.join(" "));
    main.visit_mut(|part| {
        if let Some(root) = (part.name == PART)
            .then(|| opc::content_mut(part))
            .flatten()
        {
            declared
                .iter()
                .for_each(|held| root.set(&held.name, held.value.clone()));
            ignorable
                .iter()
                .for_each(|prefixes| root.set("mc:Ignorable", prefixes.as_str()));
        }
    });
}

pub(super) fn lift(main: &mut Element) {
    // A second copy of the styles, which only Word 2010 reads and which would be out of date.
    take(main, "stylesWithEffects");
    for part in main.elements_mut() {
        match opc::kind(part) {
            "fontTable" | "webSettings" | "people" => make_volatile(part),
            // The building blocks have settings and styles of their own.
            "glossaryDocument" => part
                .elements_mut()
                .filter(|own| opc::kind(own) != "image")
                .for_each(make_volatile),
            _ => {}
        }
    }
    if let Some(settings) = root(main, "settings") {
        settings.take_children(|child| matches!(child.name.as_str(), "w:rsids" | "w:proofState"));
        absorb(settings, |_| true, |path| !TYPED_SETTINGS.contains(&path));
    }
    main.children.sort_by_cached_key(|child| {
        child
            .element()
            .and_then(|part| part.get("rel"))
            .map(str::to_owned)
    });
}

fn make_volatile(part: &mut Element) {
    if let Some(blob) = part
        .children
        .is_empty()
        .then(|| part.remove("blob"))
        .flatten()
    {
        part.set("auto.blob", blob);
    }
}

pub(super) fn lower(main: &mut Element) {
    main.visit_mut(|element| match element.name.as_str() {
        "w:settings" => emit(element),
        PART => element
            .remove("auto.blob")
            .into_iter()
            .for_each(|blob| element.set("blob", blob)),
        _ => {}
    });
}

/// Drops the parts that [`root`] added and nobody filled.
pub(super) fn drop_empty(main: &mut Element) {
    let is_empty = |part: &Element| opc::content(part).is_some_and(|root| root.children.is_empty());
    main.take_children(|part| part.name == PART && is_empty(part));
}
