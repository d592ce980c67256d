//! From a saved file to the tree.

use std::collections::{BTreeMap, BTreeSet};

use super::files::Files;
use super::properties::{flatten, tidy};
use super::styles::Styles;
use super::vocabulary::{NAMESPACES, SECTIONS, TREE, family, names_a_style, tree};
use crate::formats::codecs::packed::{AUTO, dotted, pack, sort_children, unindent, usual_layout};
use crate::formats::xml::Element;
use crate::formats::{Content, Context, Declined, Member, Package};

/// The fields of `office:meta` that programs fill in.
const SET_BY_PROGRAMS: [&str; 9] = [
    "dc:creator",
    "dc:date",
    "dc:language",
    "meta:creation-date",
    "meta:editing-cycles",
    "meta:editing-duration",
    "meta:generator",
    "meta:print-date",
    "meta:printed-by",
];

/// Replaces a file's content by one tree called `root`.
///
/// `change` gets the tree with `office:body` and `office:master-styles` as they were saved. Any names
/// of automatic styles that it leaves there are then replaced by their definitions.
pub fn lift(
    package: &mut Package,
    context: &Context,
    root: &str,
    change: impl FnOnce(&mut Element, &Styles) -> Result<(), Declined>,
) -> Result<(), Declined> {
    let flat = package.remove(Package::ONLY);
    let name = if flat.is_some() { Package::ONLY } else { TREE };
    let mut document = match flat {
        Some(member) => prepared(member)?,
        None => joined(package)?,
    };
    document.name = root.into();
    if document.child("office:body").is_none() {
        return Err("it has no body".into());
    }
    let mut files = Files::take(package)?;
    files.put_in_place(&mut document, &mut package.blobs);
    let previous = context.previous().and_then(tree);
    lift_root(&mut document, previous);
    let automatic = document.take_child("office:automatic-styles");
    let mut definitions: Vec<Element> = automatic
        .into_iter()
        .flat_map(Element::into_elements)
        .collect();
    if let Some(named) = document.child_mut("office:styles") {
        definitions.extend(named.take_children(|style| family(style) == "data"));
    }
    let styles = Styles::new(definitions);
    for section in document.elements_mut() {
        match section.name.as_str() {
            "office:meta" => lift_meta(section),
            "office:settings" => lift_settings(section),
            "office:font-face-decls" => lift_fonts(section, previous),
            "office:styles" => lift_named_styles(section, &styles),
            "office:master-styles" => lift_page_layouts(section, &styles),
            _ => {}
        }
    }
    change(&mut document, &styles)?;
    styles.expand(&mut document);
    document.push(files.rest());
    package.members.push(Member::xml(name, document));
    Ok(())
}

/// A member's root, with the usual prefixes and no indentation.
fn prepared(member: Member) -> Result<Element, Declined> {
    let mut root = member.into_root().ok_or("a part of it is not XML")?;
    if !root.use_prefixes(&NAMESPACES) {
        return Err("it uses the usual prefixes for other things".into());
    }
    strip_indentation(&mut root, false);
    Ok(root)
}

/// White space between elements counts in a paragraph, but not in the frames and notes inside one.
fn strip_indentation(element: &mut Element, in_paragraph: bool) {
    let in_paragraph = match element.name.as_str() {
        "text:p" | "text:h" => true,
        "text:span"
        | "text:a"
        | "text:meta"
        | "text:meta-field"
        | "text:ruby-base"
        | "loext:content-control" => in_paragraph,
        _ => false,
    };
    usual_layout(element);
    if !in_paragraph {
        unindent(element);
        if element.name.starts_with("office:")
            && element.children.iter().all(|node| node.is_blank())
        {
            element.children.clear();
        }
    }
    for child in element.elements_mut() {
        strip_indentation(child, in_paragraph);
    }
}

/// The XML members of a zip file, joined as a flat file has them.
fn joined(package: &mut Package) -> Result<Element, Declined> {
    let Some(Content::Text(mimetype)) = package.remove("mimetype").map(|member| member.content)
    else {
        return Err("it has no mimetype".into());
    };
    let mut document = prepared(package.remove("content.xml").ok_or("it has no content")?)?;
    document.set("office:mimetype", mimetype);
    for name in ["styles.xml", "meta.xml"] {
        let Some(mut root) = package.remove(name).map(prepared).transpose()? else {
            continue;
        };
        keep_apart(&mut root);
        for held in root
            .attributes
            .iter()
            .filter(|held| held.name.starts_with("xmlns:"))
        {
            if document
                .get(&held.name)
                .is_some_and(|uri| *uri != *held.value)
            {
                return Err("its parts use one prefix for two things".into());
            }
            document.set(&held.name, held.value.clone());
        }
        for mut section in root.into_elements() {
            match document.child_mut(&section.name) {
                Some(known) => known.children.append(&mut section.children),
                None => document.push(section),
            }
        }
    }
    Ok(document)
}

/// Renames a member's automatic styles, whose names `content.xml` may use for others.
fn keep_apart(root: &mut Element) {
    let mut names = BTreeSet::new();
    let apart = |name: &str| format!("styles/{name}");
    for style in root
        .child_mut("office:automatic-styles")
        .into_iter()
        .flat_map(Element::elements_mut)
    {
        let name = style.get("style:name").unwrap_or_default().to_owned();
        style.set("style:name", apart(&name));
        names.insert(name);
    }
    root.visit_mut(|element| {
        for held in &mut element.attributes {
            if names_a_style(&held.name) && names.contains(held.value.as_str()) {
                held.value = apart(&held.value).into();
            }
        }
    });
}

/// Gives the tree every section, so that no two people add one, and keeps the namespaces that were
/// declared before, which someone else's edit may use.
fn lift_root(document: &mut Element, previous: Option<&Element>) {
    if let Some(version) = document.remove("office:version") {
        document.set("auto.office.version", version);
    }
    for held in previous.iter().flat_map(|previous| &previous.attributes) {
        if held.name.starts_with("xmlns:") && document.get(&held.name).is_none() {
            document.set(&held.name, held.value.clone());
        }
    }
    document.attributes.sort_by(|a, b| a.name.cmp(&b.name));
    for name in SECTIONS {
        if document.child(name).is_none() {
            document.push(Element::new(name));
        }
    }
    sort_children(document, &SECTIONS);
}

/// Fields that occur once become attributes. Statistics are counted again by the program.
fn lift_meta(meta: &mut Element) {
    for mut field in meta.take_children(|_| true) {
        let name = dotted(&field.name);
        match field.name.as_str() {
            "meta:document-statistic" => {}
            "meta:keyword" => meta.push(field),
            "meta:user-defined" => {
                let key = field.remove("meta:name").unwrap_or_default();
                meta.push(
                    Element::new("definition")
                        .with("key", key)
                        .with("is", pack([&field])),
                );
            }
            known if SET_BY_PROGRAMS.contains(&known) => {
                meta.set(&format!("{AUTO}{name}"), field.text())
            }
            _ if field.attributes.is_empty() => meta.set(&name, field.text()),
            _ => meta.set(&format!("{AUTO}packed.{name}"), pack([&field])),
        }
    }
}

fn lift_settings(settings: &mut Element) {
    let items = settings.take_children(|_| true);
    if !items.is_empty() {
        settings.set("auto.is", pack(&items));
    }
}

/// A font stays declared after its last use is gone, since someone else may have begun to use it.
fn lift_fonts(fonts: &mut Element, previous: Option<&Element>) {
    let earlier = previous.and_then(|previous| previous.child(&fonts.name));
    let mut by_name: BTreeMap<String, String> = earlier
        .into_iter()
        .flat_map(Element::elements)
        .filter_map(|font| Some((font.get("key")?.to_owned(), font.get("auto.is")?.to_owned())))
        .filter(|(_, packed)| !packed.contains(crate::formats::Blob::SCHEME))
        .collect();
    for mut font in fonts.take_children(|_| true) {
        let name = font.remove("style:name").unwrap_or_default();
        by_name.insert(name.to_string(), pack([&font]));
    }
    for (name, packed) in by_name {
        fonts.push(
            Element::new("font")
                .with("key", name)
                .with("auto.is", packed),
        );
    }
}

/// Styles that people see by name merge property by property, and other definitions as one value.
fn lift_named_styles(named: &mut Element, styles: &Styles) {
    let mut keys = BTreeSet::new();
    for mut definition in named.take_children(|_| true) {
        tidy(&mut definition);
        styles.expand(&mut definition);
        let name = ["style:name", "draw:name", "table:name", "text:note-class"]
            .iter()
            .find_map(|attribute| definition.get(attribute))
            .unwrap_or_default();
        let is_style = matches!(
            definition.name.as_str(),
            "style:style" | "style:default-style"
        );
        let key = format!(
            "{} {name}",
            if is_style {
                family(&definition)
            } else {
                &definition.name
            }
        );
        let mut lifted =
            Element::new(if is_style { "style" } else { "definition" }).with("key", key.trim_end());
        match is_style {
            true => flatten(&definition)
                .iter()
                .for_each(|(name, value)| lifted.set(name, value.as_str())),
            false => lifted.set("is", pack([&definition])),
        }
        if keys.insert(key) {
            named.push(lifted);
        }
    }
}

/// A page's layout becomes attributes, so that one person may add a header and another a footer.
fn lift_page_layouts(masters: &mut Element, styles: &Styles) {
    for page in masters.elements_mut() {
        if let Some(layout) = page.remove("style:page-layout-name") {
            for (name, value) in styles.properties("page-layout", &layout) {
                page.set(&name, value);
            }
        }
    }
}
