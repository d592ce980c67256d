//! Tiled's maps. A layer is a list of numbers, often compressed, and what a number means depends on
//! the tilesets before its own. Layers and objects have counted ids.
//!
//! In the normal form each painted cell is an attribute that names its tileset:
//!
//! ```xml
//! <layer id="1" name="ground"><cells encoding="csv"><row y="2" x0="grass-9f3:4" x5="0"/></cells></layer>
//! ```
//!
//! A cell that is erased stays as `0`, so that a tile which was moved is never taken for an attribute
//! that was renamed. If a save resizes the map and shifts what is on it, the map gets a new `frame`,
//! and so do all cells and objects. Whatever still has the old one was placed by someone else meanwhile.

mod data;
mod lift;
mod lower;
mod tilesets;

use super::ids::{self, Counter, Field, Scheme, Space};
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};
use crate::syntax::{Tag, first_element};

pub struct Tiled;

const IDS: Scheme = Scheme {
    spaces: &[
        Space {
            ids: &[Field::attribute("object", "id")],
            references: &[Field::attribute("property", "value").when("type", "object")],
            counter: Some(Counter::Next(Field::attribute("map", "nextobjectid"))),
        },
        Space {
            ids: &[
                Field::attribute("*layer", "id"),
                Field::attribute("*group", "id"),
            ],
            references: &[],
            counter: Some(Counter::Next(Field::attribute("map", "nextlayerid"))),
        },
    ],
    is_counted: |_, _| true,
    is_unstable: false,
};

/// The shapes of a tile count their ids apart from the map's, so there they have another name.
fn rename_ids_in_tilesets(map: &mut Element, from: &str, to: &str) {
    for tileset in map.elements_mut().filter(|child| child.name == "tileset") {
        tileset.visit_mut(|element| {
            let is_shape = element.name.starts_with("object") && element.get(to).is_none();
            for attribute in element
                .attributes
                .iter_mut()
                .filter(|held| is_shape && held.name == from)
            {
                attribute.name = to.into();
            }
        });
    }
}

impl Codec for Tiled {
    fn name(&self) -> &'static str {
        "tiled"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.root == "map"
            && Tag::at(first_element(glance.text))
                .attribute("tilewidth")
                .is_some()
    }

    fn goes_by_position(&self) -> bool {
        true
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        let map = package.root_mut(Package::ONLY).ok_or("it is not XML")?;
        rename_ids_in_tilesets(map, "id", "local-id");
        let previous = context
            .previous()
            .and_then(|previous| previous.root(Package::ONLY));
        // Ids come first, as they say which layer is which.
        IDS.lift(package, Package::ONLY, context);
        lift::lift(
            package.root_mut(Package::ONLY).ok_or("it is not XML")?,
            previous,
        )
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        IDS.lower(package, Package::ONLY);
        let Some(map) = package.root_mut(Package::ONLY) else {
            return Vec::new();
        };
        rename_ids_in_tilesets(map, "local-id", "id");
        lower::lower(map)
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }
}
