//! An element's style as attributes of its own, so that one person may centre a paragraph while
//! another indents it.

use std::rc::Rc;

use foldhash::HashMap;

use crate::formats::codecs::odf::{PARENT, Pool, Properties, Styles};
use crate::formats::xml::Element;

/// The style that people see by name.
pub(super) const STYLE: &str = "style";

/// Reads each style of a file once.
pub(super) struct Reader<'s> {
    pub styles: &'s Styles,
    known: HashMap<(&'static str, String), Rc<Properties>>,
}

impl<'s> Reader<'s> {
    pub fn new(styles: &'s Styles) -> Reader<'s> {
        Reader {
            styles,
            known: HashMap::default(),
        }
    }

    pub fn properties(&mut self, family: &'static str, name: &str) -> Rc<Properties> {
        let read = || {
            let mut properties = self.styles.properties(family, name);
            if let Some(parent) = properties
                .remove(PARENT)
                .filter(|parent| !parent.is_empty())
            {
                properties.insert(STYLE.to_owned(), parent);
            }
            Rc::new(properties)
        };
        self.known
            .entry((family, name.to_owned()))
            .or_insert_with(read)
            .clone()
    }

    /// Replaces the attribute that names an element's style by the style's properties.
    pub fn absorb(&mut self, element: &mut Element, attribute: &str, family: &'static str) {
        if let Some(name) = element.remove(attribute) {
            for (name, value) in self.properties(family, &name).iter() {
                element.set(name, value.as_str());
            }
        }
    }
}

/// The name of a style that has these properties.
pub(super) fn name(pool: &mut Pool, family: &str, mut properties: Properties) -> Option<String> {
    if let Some(parent) = properties.remove(STYLE) {
        properties.insert(PARENT.to_owned(), parent);
    }
    pool.name(family, &properties)
}

/// Replaces the attributes that have no prefix by one that names a style.
pub(super) fn emit(element: &mut Element, attribute: &str, family: &str, pool: &mut Pool) {
    let absorbed = element
        .attributes
        .extract_if(.., |held| !held.name.contains(':'));
    let properties = absorbed.map(|held| (held.name.to_string(), held.value.to_string()));
    if let Some(name) = name(pool, family, properties.collect()) {
        element.set(attribute, name);
        element.attributes.rotate_right(1);
    }
}
