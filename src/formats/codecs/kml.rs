//! KML and KMZ: the ids of shared styles, which Google Earth makes up and deals out anew as it saves.

use super::ids::{self, Field, Scheme, Space, Syntax};
use crate::formats::xml::local;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Kml;

/// The member of a KMZ file that has its places.
const MAIN: &str = "doc.kml";

const IDS: Scheme = Scheme {
    spaces: &[Space {
        ids: &[
            Field::attribute("Style", "id"),
            Field::attribute("StyleMap", "id"),
            Field::attribute("CascadingStyle", "kml:id"),
        ],
        references: &[Field::text("styleUrl").holding(Syntax::Fragments)],
        counter: None,
    }],
    is_counted: |_, id| crate::syntax::is_name(&format!("_{id}")),
    is_unstable: true,
};

fn main_member(package: &Package) -> &'static str {
    if package.get(MAIN).is_some() {
        MAIN
    } else {
        Package::ONLY
    }
}

impl Codec for Kml {
    fn name(&self) -> &'static str {
        "kml"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        local(glance.root) == "kml" || glance.has(MAIN)
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        IDS.lift(package, main_member(package), context);
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        IDS.lower(package, main_member(package));
        Vec::new()
    }

    fn merges_unlifted(&self) -> bool {
        true
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }
}
