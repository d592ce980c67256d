//! Automatic styles: what their names stand for when lifting, and new names when lowering.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::properties::{PARENT, Properties, build, flatten, tidy};
use super::vocabulary::{family, family_named, names_a_style};
use crate::formats::codecs::numbered::Names;
use crate::formats::codecs::packed::{is_packed, pack, unpack};
use crate::formats::xml::Element;

/// How many styles may name one another in a row: a cell style, its data style, and that one's cases.
const MAX_CHAIN: usize = 3;
/// A definition that is longer when packed is taken for an attempt to fill the memory.
const MAX_PACKED: usize = 64 << 10;

/// The automatic styles of a saved file, and all its data styles.
#[derive(Default)]
pub struct Styles {
    by_name: HashMap<String, Vec<Definition>>,
}

struct Definition {
    /// Without its name, and with the styles that it names packed into it.
    element: Element,
    packed: String,
}

impl Styles {
    pub(super) fn new(mut definitions: Vec<Element>) -> Styles {
        definitions.iter_mut().for_each(tidy);
        // Each round reaches one step further along the chains.
        let mut styles = Styles::default();
        for _ in 0..MAX_CHAIN {
            let mut next = Styles::default();
            for mut element in definitions.iter().cloned() {
                let name = element.remove("style:name").unwrap_or_default();
                styles.expand(&mut element);
                let packed = pack([&element]);
                if packed.len() <= MAX_PACKED {
                    let known = next.by_name.entry(name.to_string()).or_default();
                    known.push(Definition { element, packed });
                }
            }
            styles = next;
        }
        styles
    }

    fn find(&self, wanted: Option<&str>, name: &str) -> Option<&Definition> {
        let fits =
            |known: &&Definition| wanted.is_none_or(|wanted| family(&known.element) == wanted);
        self.by_name.get(name)?.iter().find(fits)
    }

    /// What the name of a style stands for. A style that people see by name is just a `parent`.
    pub fn properties(&self, family: &str, name: &str) -> Properties {
        match self.find(Some(family), name) {
            Some(known) => flatten(&known.element),
            None => Properties::from([(PARENT.to_owned(), name.to_owned())]),
        }
    }

    /// The packed definition of an automatic style.
    pub fn packed(&self, family: &str, name: &str) -> Option<&str> {
        self.find(Some(family), name)
            .map(|known| known.packed.as_str())
    }

    /// Replaces every name of an automatic style by its packed definition.
    pub fn expand(&self, root: &mut Element) {
        root.visit_mut(|element| {
            for held in element
                .attributes
                .iter_mut()
                .filter(|held| names_a_style(&held.name))
            {
                if let Some(known) = self.find(family_named(&element.name, &held.name), &held.value)
                {
                    held.value = known.packed.as_str().into();
                }
            }
        });
    }
}

/// Makes automatic styles for a file that is being written, one for each distinct definition.
#[derive(Default)]
pub struct Pool {
    pub(super) names: Names,
    by_properties: BTreeMap<String, BTreeMap<Properties, String>>,
    by_packed: HashMap<String, String>,
    definitions: Vec<Element>,
    /// Where each name is among the definitions.
    places: HashMap<String, usize>,
}

impl Pool {
    /// The name of a style with these properties; none if there are none.
    pub fn name(&mut self, family: &str, properties: &Properties) -> Option<String> {
        if properties.keys().all(|name| name == PARENT) {
            return properties.get(PARENT).cloned();
        }
        if let Some(name) = self
            .by_properties
            .get(family)
            .and_then(|known| known.get(properties))
        {
            return Some(name.clone());
        }
        let empty = match family {
            "page-layout" => Element::new("style:page-layout"),
            _ => Element::new("style:style").with("style:family", family),
        };
        let name = self.define(build(empty, properties));
        let known = self.by_properties.entry(family.to_owned()).or_default();
        known.insert(properties.clone(), name.clone());
        Some(name)
    }

    fn define(&mut self, mut definition: Element) -> String {
        self.contract(&mut definition);
        let name = self.names.next(match family(&definition) {
            "paragraph" => "P#",
            "text" => "T#",
            "list" => "L#",
            "data" => "N#",
            "graphic" => "fr#",
            "section" => "Sect#",
            "table" => "ta#",
            "table-column" => "co#",
            "table-row" => "ro#",
            "table-cell" => "ce#",
            "page-layout" => "pm#",
            _ => "A#",
        });
        definition.set("style:name", name.as_str());
        definition.attributes.rotate_right(1);
        self.places.insert(name.clone(), self.definitions.len());
        self.definitions.push(definition);
        name
    }

    /// Replaces every packed definition by a name.
    pub(super) fn contract(&mut self, root: &mut Element) {
        root.visit_mut(|element| {
            for held in &mut element.attributes {
                if is_packed(&held.value) && names_a_style(&held.name) {
                    held.value = self.name_packed(&held.value).into();
                }
            }
        });
    }

    fn name_packed(&mut self, packed: &str) -> String {
        if let Some(name) = self.by_packed.get(packed) {
            return name.clone();
        }
        let name = unpack(packed)
            .pop()
            .map(|definition| self.define(definition));
        let name = name.unwrap_or_default();
        self.by_packed.insert(packed.to_owned(), name.clone());
        name
    }

    /// The definitions that a tree needs, in the order in which they were made.
    pub(super) fn used_by(&self, root: &Element) -> Vec<Element> {
        let (mut used, mut waiting) = (BTreeSet::new(), vec![root]);
        while let Some(user) = waiting.pop() {
            let attributes = user.descendants().flat_map(|element| &element.attributes);
            for held in attributes.filter(|held| names_a_style(&held.name)) {
                let place = self.places.get(held.value.as_str());
                if let Some(&place) = place.filter(|&&place| used.insert(place)) {
                    waiting.push(&self.definitions[place]);
                }
            }
        }
        used.into_iter()
            .map(|place| self.definitions[place].clone())
            .collect()
    }
}
