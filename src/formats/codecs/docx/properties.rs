//! Properties as attributes, so that each merges by itself and none can come twice or out of order.
//!
//! ```xml
//! <w:p><w:pPr><w:jc w:val="center"/><w:ind w:left="340"/><w:tabs>…</w:tabs></w:pPr>
//! <w:p pPr.jc="center" pPr.ind.left="340" pPr.tabs="&lt;w:tabs>…">
//! ```
//!
//! The file's own attributes all have a prefix, and these have none.

use std::collections::BTreeMap;

use super::schema::{SWITCHES, order};
use crate::formats::codecs::packed::{AUTO, is_packed, pack, unpack};
use crate::formats::codecs::prose::runs::Formats;
use crate::formats::xml::Element;

/// Elements that only hold properties.
const GROUPS: [&str; 9] = [
    "pPr",
    "rPr",
    "numPr",
    "tblPr",
    "trPr",
    "tcPr",
    "docDefaults",
    "rPrDefault",
    "pPrDefault",
];
/// Properties whose attributes have nothing to do with one another.
const SPLIT: [&str; 3] = ["pPr.spacing", "pPr.ind", "pgMar"];
/// How deep groups lie in one another.
const MAX_PATH: usize = 6;

/// Properties by their paths.
pub(super) fn flatten<'e>(elements: impl IntoIterator<Item = &'e Element>) -> Formats {
    let mut properties = Formats::new();
    flatten_at("", elements.into_iter().collect(), &mut properties);
    properties
}

fn flatten_at(above: &str, elements: Vec<&Element>, properties: &mut Formats) {
    let mut by_name: BTreeMap<&str, Vec<&Element>> = BTreeMap::new();
    for element in elements {
        by_name.entry(&element.name).or_default().push(element);
    }
    for (name, same) in by_name {
        let own = name.strip_prefix("w:").filter(|own| !own.contains('.'));
        let path = format!(
            "{above}{}",
            own.map_or_else(|| name.replace([':', '.'], "-"), str::to_owned)
        );
        let has_only_own = |element: &Element| {
            element
                .attributes
                .iter()
                .all(|held| held.name.starts_with("w:"))
        };
        match (own, &same[..]) {
            (Some(own), _) if GROUPS.contains(&own) && path.matches('.').count() + 2 < MAX_PATH => {
                // Readers have other defaults for a file that lacks these than for one where they are empty.
                if own.ends_with("Default") {
                    properties.insert(path.clone(), String::new());
                }
                let inner = same.iter().flat_map(|group| group.elements());
                flatten_at(&format!("{path}."), inner.collect(), properties);
            }
            (Some(_), [one]) if is_split(&path) && has_only_own(one) => {
                for held in &one.attributes {
                    properties.insert(
                        format!("{path}.{}", &held.name[2..]),
                        held.value.to_string(),
                    );
                }
            }
            (Some(own), [one]) => drop(properties.insert(path, value(own, one))),
            _ => drop(properties.insert(path, pack(same))),
        }
    }
}

fn is_split(path: &str) -> bool {
    SPLIT.iter().any(|split| path.ends_with(split))
}

/// Nothing for a bare element, `w:val` if that is all it has, or else the element packed.
fn value(name: &str, element: &Element) -> String {
    match (&element.attributes[..], element.get("w:val")) {
        _ if !element.children.is_empty() => pack([element]),
        ([], _) => String::new(),
        ([_], Some("true" | "on" | "1")) if SWITCHES.contains(&name) => String::new(),
        ([_], Some("false" | "off")) if SWITCHES.contains(&name) => "0".to_owned(),
        ([_], Some(value)) if !value.is_empty() && !is_packed(value) => value.to_owned(),
        _ => pack([element]),
    }
}

/// Turns some of an element's children into attributes. Those that `is_auto` names are volatile.
pub(super) fn absorb(
    element: &mut Element,
    is_property: impl Fn(&str) -> bool,
    is_auto: impl Fn(&str) -> bool,
) {
    for (path, value) in flatten(&element.take_children(|child| is_property(&child.name))) {
        let auto = if is_auto(&path) { AUTO } else { "" };
        element.set(&format!("{auto}{path}"), value);
    }
}

/// Turns the attributes that [`absorb`] made into children again.
pub(super) fn emit(element: &mut Element) {
    let absorbed: Vec<_> = element
        .attributes
        .extract_if(.., |held| !held.name.contains(':') && held.name != "xmlns")
        .collect();
    let properties = absorbed
        .iter()
        .map(|held| (held.name.trim_start_matches(AUTO), held.value.as_str()));
    build(element, properties);
}

/// Gives an element these properties as children, in the order of the schema.
pub(super) fn build<'p>(
    element: &mut Element,
    properties: impl Iterator<Item = (&'p str, &'p str)>,
) {
    let mut holder = Element::new(element.name.clone());
    // Each property once, in an order that does not depend on how the merge left the attributes.
    for (path, value) in properties.collect::<BTreeMap<_, _>>() {
        insert(&mut holder, path, value);
    }
    sort_groups(&mut holder);
    element.children.splice(0..0, holder.children);
}

fn insert(mut holder: &mut Element, path: &str, value: &str) {
    let mut steps: Vec<&str> = path.splitn(MAX_PATH, '.').collect();
    let last = format!("w:{}", steps.pop().unwrap_or_default());
    for step in steps {
        let name = format!("w:{step}");
        if holder.child(&name).is_none() {
            holder.push(Element::new(name.as_str()));
        }
        let Some(group) = holder.child_mut(&name) else {
            return;
        };
        holder = group;
    }
    match value {
        _ if path
            .rsplit_once('.')
            .is_some_and(|(above, _)| is_split(above)) =>
        {
            holder.set(&last, value)
        }
        _ if is_packed(value) => unpack(value)
            .into_iter()
            .for_each(|element| holder.push(element)),
        "" => holder.push(Element::new(last)),
        _ => holder.push(Element::new(last).with("w:val", value)),
    }
}

fn sort_groups(holder: &mut Element) {
    sort(holder);
    let is_group = |child: &&mut Element| {
        child
            .name
            .strip_prefix("w:")
            .is_some_and(|own| GROUPS.contains(&own))
    };
    holder.elements_mut().filter(is_group).for_each(sort_groups);
}

/// Puts an element's children in the order of the schema.
pub(super) fn sort(element: &mut Element) {
    let names = order(&element.name);
    element.children.sort_by_cached_key(|child| {
        let name = child
            .element()
            .map_or("", |child| child.name.trim_start_matches("w:"));
        names
            .split(' ')
            .position(|known| known == name)
            .unwrap_or(usize::MAX)
    });
}
