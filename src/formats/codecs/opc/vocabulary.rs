//! The names of the package format, and how to find one's way among `part` elements.

use crate::formats::Package;
use crate::formats::xml::Element;

pub const PART: &str = "part";
pub const TYPES: &str = "[Content_Types].xml";
/// The name of the member that holds the normal form.
pub(super) const TREE: &str = "package";
pub(super) const USUAL_REL: &str =
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships/";
pub(super) const THUMBNAIL_REL: &str =
    "http://schemas.openxmlformats.org/package/2006/relationships/metadata/thumbnail";
pub(super) const LINK_NAMESPACES: [(&str, &str); 2] = [
    (
        "r",
        "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    ),
    (
        "r",
        "http://purl.oclc.org/ooxml/officeDocument/relationships",
    ),
];

/// The tree of a normal form.
pub fn tree(package: &Package) -> Option<&Element> {
    package.root(TREE)
}

/// A new part that no element names. Give it `via` if one does.
pub fn part(rel: &str, content_type: &str, name: &str, root: Element) -> Element {
    Element::new(PART)
        .with("rel", rel)
        .with("key", last_segment(rel))
        .with("type", content_type)
        .with("name", name)
        .with_child(root)
}

pub(super) fn last_segment(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The last word of a part's relationship, such as `styles`.
pub fn kind(part: &Element) -> &str {
    last_segment(part.get("rel").unwrap_or_default())
}

/// The first part of a kind among an element's children.
pub fn find<'e>(owner: &'e Element, wanted: &str) -> Option<&'e Element> {
    owner.all(PART).find(|part| kind(part) == wanted)
}

pub fn find_mut<'e>(owner: &'e mut Element, wanted: &str) -> Option<&'e mut Element> {
    owner
        .elements_mut()
        .find(|part| part.name == PART && kind(part) == wanted)
}

/// The root element of a part that is opened.
pub fn content(part: &Element) -> Option<&Element> {
    part.elements().find(|child| child.name != PART)
}

pub fn content_mut(part: &mut Element) -> Option<&mut Element> {
    part.elements_mut().find(|child| child.name != PART)
}

/// The member that holds a part's relationships. The package itself has the empty name.
pub(super) fn links_of(name: &str) -> String {
    let file = last_segment(name);
    format!("{}_rels/{file}.rels", &name[..name.len() - file.len()])
}
