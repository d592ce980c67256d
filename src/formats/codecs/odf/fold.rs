//! From the tree to a file.

use std::collections::BTreeSet;

use super::files::Listing;
use super::properties::{Properties, build};
use super::styles::Pool;
use super::vocabulary::{SECTIONS, TREE};
use crate::formats::codecs::packed::{AUTO, sort_children, undotted, unpack};
use crate::formats::xml::{Element, Node};
use crate::formats::{Doubt, Member, Package};

/// The order of a master page's children.
const REGIONS: [&str; 8] = [
    "style:header",
    "style:header-left",
    "style:header-first",
    "loext:header-first",
    "style:footer",
    "style:footer-left",
    "style:footer-first",
    "loext:footer-first",
];

/// Lets the codec change `office:body` and `office:master-styles`, and then makes a file of the tree.
pub fn lower(
    package: &mut Package,
    change: impl FnOnce(&mut Element, &mut Pool, &mut Vec<Doubt>),
) -> Vec<Doubt> {
    let is_flat = package.get(Package::ONLY).is_some();
    let member = package.remove(if is_flat { Package::ONLY } else { TREE });
    let Some(mut document) = member.and_then(Member::into_root) else {
        return vec![Doubt::grave("the document has no content")];
    };
    let (mut pool, mut doubts, mut listing) = (Pool::default(), Vec::new(), Listing::default());
    for section in document.elements_mut() {
        match section.name.as_str() {
            "office:meta" => lower_meta(section),
            "office:settings" => lower_settings(section),
            "office:font-face-decls" => lower_fonts(section),
            "office:styles" => lower_named_styles(section, &mut pool, &mut doubts),
            "office:master-styles" => lower_pages(section, &mut pool, &mut doubts),
            _ => {}
        }
    }
    change(&mut document, &mut pool, &mut doubts);
    listing.add_rest(
        &document.take_child("files").unwrap_or_default(),
        &mut doubts,
    );
    if let Some(version) = document.remove("auto.office.version") {
        document.set("office:version", version);
    }
    pool.contract(&mut document);
    if let Some(named) = document.child_mut("office:styles") {
        let needed = pool.used_by(named);
        named
            .children
            .splice(0..0, needed.into_iter().map(Node::from));
    }
    if is_flat {
        document.name = "office:document".into();
        add_automatic_styles(&mut document, &pool);
        listing.take_from(&mut document, &package.blobs);
        document.take_children(|section| section.children.is_empty());
        indent(&mut document, 0);
        package.members = vec![Member::xml(Package::ONLY, document)];
    } else {
        split(document, &pool, listing, package);
    }
    doubts
}

/// Defines the styles that the body and the master pages of one member need.
fn add_automatic_styles(root: &mut Element, pool: &Pool) {
    let named = root.take_child("office:styles");
    let mut automatic = Element::new("office:automatic-styles");
    let defined: BTreeSet<&str> = named
        .iter()
        .flat_map(Element::elements)
        .filter_map(|style| style.get("style:name"))
        .collect();
    for style in pool.used_by(root) {
        if !style
            .get("style:name")
            .is_some_and(|name| defined.contains(name))
        {
            automatic.push(style);
        }
    }
    root.children
        .extend(named.into_iter().chain([automatic]).map(Node::from));
    sort_children(root, &SECTIONS);
}

fn split(mut document: Element, pool: &Pool, mut listing: Listing, package: &mut Package) {
    let mimetype = document.remove("office:mimetype").unwrap_or_default();
    let fonts = document.child("office:font-face-decls").cloned();
    let mut take = |name: &str, sections: &[&str]| {
        let mut root = Element::new(name);
        root.attributes.clone_from(&document.attributes);
        let taken = document.take_children(|section| sections.contains(&section.name.as_str()));
        root.children.extend(taken.into_iter().map(Node::from));
        root
    };
    let meta = take("office:document-meta", &["office:meta"]);
    let mut styles = take(
        "office:document-styles",
        &["office:styles", "office:master-styles"],
    );
    styles.children.extend(fonts.map(Node::from));
    let version = document.get("office:version").map(str::to_owned);
    document.take_child("office:settings");
    document.name = "office:document-content".into();
    listing.add(Member::xml("meta.xml", meta), "text/xml");
    for (name, mut root) in [("content.xml", document), ("styles.xml", styles)] {
        add_automatic_styles(&mut root, pool);
        listing.take_from(&mut root, &package.blobs);
        listing.add(Member::xml(name, root), "text/xml");
    }
    for volatile in package.members.drain(..) {
        let is_picture = volatile.name.ends_with(".png");
        listing.add(volatile, if is_picture { "image/png" } else { "text/xml" });
    }
    package.members = listing.into_members(&mimetype, version.as_deref());
}

/// Puts each element outside paragraphs on a line of its own, as LibreOffice does in a flat file.
fn indent(element: &mut Element, depth: usize) {
    let is_paragraph = matches!(element.name.as_str(), "text:p" | "text:h");
    if is_paragraph
        || element.children.is_empty()
        || element.children.iter().any(|node| node.element().is_none())
    {
        return;
    }
    let line = |depth: usize| Node::text(format!("\n{}", " ".repeat(depth)));
    for mut child in element.take_children(|_| true) {
        indent(&mut child, depth + 1);
        element.children.extend([line(depth + 1), child.into()]);
    }
    element.push(line(depth));
}

fn lower_meta(meta: &mut Element) {
    let repeated = meta.take_children(|_| true);
    for held in std::mem::take(&mut meta.attributes) {
        let name = held.name.trim_start_matches(AUTO);
        if name.starts_with("packed.") {
            unpack(&held.value)
                .into_iter()
                .for_each(|field| meta.push(field));
        } else {
            meta.push(Element::new(undotted(name)).with_child(Node::Text(held.value)));
        }
    }
    for field in repeated {
        match field
            .get("key")
            .zip(field.get("is").and_then(|packed| unpack(packed).pop()))
        {
            Some((key, unpacked)) => meta.push(unpacked.with("meta:name", key)),
            None => meta.push(field),
        }
    }
}

fn lower_settings(settings: &mut Element) {
    let packed = settings.remove("auto.is").unwrap_or_default();
    unpack(&packed)
        .into_iter()
        .for_each(|item| settings.push(item));
}

fn lower_fonts(fonts: &mut Element) {
    let mut names = BTreeSet::new();
    for font in fonts.take_children(|_| true) {
        let name = font.get("key").unwrap_or_default();
        let face = font.get("auto.is").and_then(|packed| unpack(packed).pop());
        if let Some(face) = face.filter(|_| names.insert(name.to_owned())) {
            fonts.push(face.with("style:name", name));
        }
    }
}

fn lower_named_styles(named: &mut Element, pool: &mut Pool, doubts: &mut Vec<Doubt>) {
    let mut keys = BTreeSet::new();
    let mut lifted = named.take_children(|_| true);
    lifted.sort_by_key(|style| {
        style.name != "style" || style.get("key").is_some_and(|key| key.contains(' '))
    });
    for mut style in lifted {
        let key = style.remove("key").unwrap_or_default();
        let (family, name) = key.split_once(' ').unwrap_or((&key, ""));
        pool.names.take(name);
        if !keys.insert(key.to_string()) {
            doubts.push(Doubt::grave(format!(
                "two people each made a style called {name}"
            )));
        } else if let Some(packed) = style.get("is") {
            unpack(packed)
                .into_iter()
                .for_each(|definition| named.push(definition));
        } else {
            let empty = match name {
                "" => Element::new("style:default-style"),
                _ => Element::new("style:style").with("style:name", name),
            };
            named.push(build(
                empty.with("style:family", family),
                &take_properties(&mut style),
            ));
        }
    }
}

/// Takes the attributes that have no prefix.
fn take_properties(element: &mut Element) -> Properties {
    let taken = element
        .attributes
        .extract_if(.., |held| !held.name.contains(':'));
    taken
        .map(|held| (held.name.to_string(), held.value.to_string()))
        .collect()
}

fn lower_pages(masters: &mut Element, pool: &mut Pool, doubts: &mut Vec<Doubt>) {
    for page in masters
        .elements_mut()
        .filter(|page| page.name == "style:master-page")
    {
        let layout = pool.name("page-layout", &take_properties(page));
        page.set(
            "style:page-layout-name",
            layout.unwrap_or_else(|| "<style:page-layout/>".to_owned()),
        );
        sort_children(page, &REGIONS);
        if REGIONS.iter().any(|region| page.all(region).count() > 1) {
            doubts.push(Doubt::grave(
                "two people each gave one page style a header or a footer",
            ));
        }
    }
}
