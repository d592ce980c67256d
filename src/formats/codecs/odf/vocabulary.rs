//! The names of OpenDocument that both directions need.

use crate::formats::xml::{Element, local};
use crate::formats::{Glance, Package};

/// The name of the member that holds the normal form of a zip file.
pub(super) const TREE: &str = "document";
pub(super) const MANIFEST: &str = "META-INF/manifest.xml";

/// The children of a flat file's root, in order.
pub(super) const SECTIONS: [&str; 8] = [
    "office:meta",
    "office:settings",
    "office:scripts",
    "office:font-face-decls",
    "office:styles",
    "office:automatic-styles",
    "office:master-styles",
    "office:body",
];

pub(super) const NAMESPACES: [(&str, &str); 16] = [
    ("office", "urn:oasis:names:tc:opendocument:xmlns:office:1.0"),
    ("style", "urn:oasis:names:tc:opendocument:xmlns:style:1.0"),
    ("text", "urn:oasis:names:tc:opendocument:xmlns:text:1.0"),
    ("table", "urn:oasis:names:tc:opendocument:xmlns:table:1.0"),
    ("draw", "urn:oasis:names:tc:opendocument:xmlns:drawing:1.0"),
    (
        "fo",
        "urn:oasis:names:tc:opendocument:xmlns:xsl-fo-compatible:1.0",
    ),
    (
        "svg",
        "urn:oasis:names:tc:opendocument:xmlns:svg-compatible:1.0",
    ),
    (
        "number",
        "urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0",
    ),
    ("meta", "urn:oasis:names:tc:opendocument:xmlns:meta:1.0"),
    ("config", "urn:oasis:names:tc:opendocument:xmlns:config:1.0"),
    (
        "manifest",
        "urn:oasis:names:tc:opendocument:xmlns:manifest:1.0",
    ),
    ("xlink", "http://www.w3.org/1999/xlink"),
    ("dc", "http://purl.org/dc/elements/1.1/"),
    ("officeooo", "http://openoffice.org/2009/office"),
    (
        "loext",
        "urn:org:documentfoundation:names:experimental:office:xmlns:loext:1.0",
    ),
    (
        "calcext",
        "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0",
    ),
];

/// Whether a file, zipped or flat, is a document or a template of a kind: `text` or `spreadsheet`.
pub fn is_of_type(glance: &Glance, kind: &str) -> bool {
    match glance
        .mimetype
        .strip_prefix("application/vnd.oasis.opendocument.")
    {
        Some(rest) => rest.trim_end().trim_end_matches("-template") == kind,
        None if glance.root == "office:document" => {
            let body = glance.text.split_once("<office:body>");
            let first = body.and_then(|(_, body)| body.trim_start().strip_prefix("<office:"));
            first.is_some_and(|name| name.starts_with(kind))
        }
        None => false,
    }
}

/// The tree of a normal form.
pub fn tree(package: &Package) -> Option<&Element> {
    package.root(TREE).or(package.root(Package::ONLY))
}

/// The family of a style's definition. Data styles, list styles and page layouts count as families.
pub(super) fn family(definition: &Element) -> &str {
    match definition.name.as_str() {
        "text:list-style" => "list",
        "style:page-layout" => "page-layout",
        name if name.starts_with("number:") => "data",
        _ => definition.get("style:family").unwrap_or_default(),
    }
}

/// Whether an attribute may name an automatic style.
pub(super) fn names_a_style(attribute: &str) -> bool {
    match attribute {
        "style:parent-style-name" | "style:next-style-name" => false,
        "style:page-layout-name" | "text:style-override" => true,
        _ => attribute.ends_with("style-name"),
    }
}

/// The family of the style that an attribute names, where that is certain.
pub(super) fn family_named<'n>(element: &'n str, attribute: &str) -> Option<&'n str> {
    Some(match (element, attribute) {
        (_, "style:data-style-name" | "style:percentage-data-style-name") => "data",
        (_, "style:list-style-name" | "text:style-override") => "list",
        (_, "style:page-layout-name") => "page-layout",
        (_, "table:default-cell-style-name") => "table-cell",
        ("table:covered-table-cell", "table:style-name") => "table-cell",
        (_, "table:style-name") if element.starts_with("table:table") => local(element),
        ("text:p" | "text:h", "text:style-name") => "paragraph",
        ("text:span" | "text:a", _) => "text",
        ("text:list", _) => "list",
        _ => return None,
    })
}
