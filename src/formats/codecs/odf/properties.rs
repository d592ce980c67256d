//! A style as a flat list of properties, each of which merges by itself as an attribute.
//!
//! | Property | Where the definition has it |
//! |---|---|
//! | `parent` | The attribute `style:parent-style-name` |
//! | `own.style.data-style-name` | Another attribute of the definition |
//! | `text.fo.font-weight` | The attribute `fo:font-weight` of `style:text-properties` |
//! | `paragraph.children` | The children of `style:paragraph-properties`, packed |
//! | `child.style.map` | Other children of the definition, packed |

use std::collections::BTreeMap;

use crate::formats::codecs::packed::{dotted, pack, sort_children, undotted, unpack};
use crate::formats::xml::Element;

pub type Properties = BTreeMap<String, String>;

pub const PARENT: &str = "parent";

/// The order in which a definition has its children.
const ORDER: [&str; 16] = [
    "style:page-layout-properties",
    "style:header-style",
    "style:footer-style",
    "style:chart-properties",
    "style:drawing-page-properties",
    "style:section-properties",
    "style:ruby-properties",
    "style:table-properties",
    "style:table-column-properties",
    "style:table-row-properties",
    "style:table-cell-properties",
    "style:graphic-properties",
    "loext:graphic-properties",
    "style:paragraph-properties",
    "style:text-properties",
    "style:map",
];

pub(super) fn flatten(definition: &Element) -> Properties {
    let mut properties = Properties::new();
    for attribute in &definition.attributes {
        let name = match attribute.name.as_str() {
            "style:name" | "style:family" => continue,
            "style:parent-style-name" => PARENT.to_owned(),
            other => format!("own.{}", dotted(other)),
        };
        properties.insert(name, attribute.value.to_string());
    }
    for child in definition.elements() {
        let group = child.name.strip_prefix("style:");
        let Some(group) = group.and_then(|name| name.strip_suffix("-properties")) else {
            let name = format!("child.{}", dotted(&child.name));
            *properties.entry(name).or_default() += &pack([child]);
            continue;
        };
        for attribute in child
            .attributes
            .iter()
            .filter(|held| held.name.contains(':'))
        {
            let name = format!("{group}.{}", dotted(&attribute.name));
            properties.insert(name, attribute.value.to_string());
        }
        if child.elements().next().is_some() {
            properties.insert(format!("{group}.children"), pack(child.elements()));
        }
    }
    properties
}

/// Gives an empty definition these properties. Names that are no properties are passed over.
pub(super) fn build(mut definition: Element, properties: &Properties) -> Element {
    let mut groups: BTreeMap<&str, Element> = BTreeMap::new();
    for (name, value) in properties {
        match name.split_once('.') {
            None if name == PARENT => definition.set("style:parent-style-name", value.as_str()),
            None => {}
            Some(("own", name)) => definition.set(&undotted(name), value.as_str()),
            Some(("child", _)) => definition
                .children
                .extend(unpack(value).into_iter().map(Into::into)),
            Some((group, name)) => {
                let new = || Element::new(format!("style:{group}-properties"));
                let group = groups.entry(group).or_insert_with(new);
                match name {
                    "children" => group
                        .children
                        .extend(unpack(value).into_iter().map(Into::into)),
                    _ => group.set(&undotted(name), value.as_str()),
                }
            }
        }
    }
    groups
        .into_values()
        .for_each(|group| definition.push(group));
    sort_children(&mut definition, &ORDER);
    definition
}

/// Drops the marks of editing sessions from a definition, and gives its lengths one unit.
pub(super) fn tidy(definition: &mut Element) {
    definition.visit_mut(|element| {
        let is_session = |name: &str| name.starts_with("officeooo:") && name.ends_with("rsid");
        element.attributes.retain(|held| !is_session(&held.name));
        usual_lengths(element);
    });
    let is_empty = |child: &Element| child.attributes.is_empty() && child.children.is_empty();
    definition.take_children(|child| child.name.ends_with("-properties") && is_empty(child));
}

/// Writes an element's lengths in centimetres.
///
/// LibreOffice saves inches or centimetres, as its user's locale has it, and holds hundredths of a
/// millimetre in either case.
pub fn usual_lengths(element: &mut Element) {
    for attribute in &mut element.attributes {
        let inches = attribute
            .value
            .strip_suffix("in")
            .filter(|_| !attribute.name.ends_with("name"));
        if let Some(inches) = inches.and_then(|number| number.parse::<f64>().ok())
            && inches.abs() < 1e6
        {
            let centimetres = (inches * 2540.0).round() / 1000.0 + 0.0;
            attribute.value = format!("{centimetres}cm").into();
        }
    }
}
