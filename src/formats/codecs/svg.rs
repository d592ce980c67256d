//! SVG: the ids that drawing programs count up, and the many ways of referring to them.

use foldhash::HashMap;

use super::ids::{self, Earlier, Field, Scheme, Space, Syntax};
use crate::formats::xml::{Element, local};
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Svg;

const IDS: Scheme = Scheme {
    spaces: &[Space {
        ids: &[Field::attribute("*", "id")],
        references: &[
            Field::attribute("*", "*href").holding(Syntax::Fragments),
            Field::attribute("namedview", "inkscape:current-layer"),
            Field::attribute("*", "inkscape:label").holding(Syntax::Urls),
            Field::attribute("*", "inkscape:*").holding(Syntax::Fragments),
            Field::attribute("path-effect", "*").holding(Syntax::Fragments),
            Field::attribute("*", "aria-labelledby").holding(Syntax::Words),
            Field::attribute("*", "aria-describedby").holding(Syntax::Words),
            Field::attribute("*", "begin").holding(Syntax::Words),
            Field::attribute("*", "end").holding(Syntax::Words),
            Field::attribute("*", "*").holding(Syntax::Urls),
            Field::text("style").holding(Syntax::StyleSheet),
        ],
        counter: None,
    }],
    is_counted,
    is_unstable: false,
};

/// What Inkscape, Illustrator and SVG-Edit start an id with, if not the element's name.
const PREFIXES: [&str; 12] = [
    "path",
    "rect",
    "text",
    "g",
    "use",
    "layer",
    "page",
    "swatch",
    "meshgradient",
    "svg",
    "SVGID",
    "XMLID",
];
/// A drawing has one of each, so two people who add one have added the same.
const SINGLE: [&str; 4] = ["svg", "namedview", "defs", "metadata"];

/// An id that someone chose may be used from outside the file, so it is never changed.
fn is_counted(element: &Element, id: &str) -> bool {
    let prefix = id.trim_end_matches(|c: char| c.is_ascii_digit() || matches!(c, '-' | '_'));
    let name = local(&element.name);
    prefix != id && (prefix == name || PREFIXES.contains(&prefix)) && !SINGLE.contains(&name)
}

/// How many elements of each name have no id.
fn without_ids(root: &Element) -> HashMap<String, usize> {
    let mut counts = HashMap::default();
    for element in root
        .descendants()
        .filter(|element| element.get("id").is_none())
    {
        *counts.entry(local(&element.name).to_owned()).or_default() += 1;
    }
    counts
}

impl Codec for Svg {
    fn name(&self) -> &'static str {
        "svg"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        local(glance.root) == "svg"
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        let root = package.root_mut(Package::ONLY).ok_or("it is not XML")?;
        if let Some(earlier) = Earlier::of(context, Package::ONLY) {
            // Inkscape gives ids to the old elements of a drawing that it opens for the first time, and
            // two people get the same ones. A script may name any id, in ways that cannot be followed.
            let [before, after] = [earlier.root, root].map(without_ids);
            let has_script = root
                .descendants()
                .any(|element| local(&element.name) == "script");
            let is_new = |element: &Element| {
                before.get(local(&element.name)) <= after.get(local(&element.name))
            };
            package.renumbered =
                IDS.lift_over(root, earlier, |element| !has_script && is_new(element));
        }
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        IDS.lower(package, Package::ONLY);
        Vec::new()
    }

    fn merges_unlifted(&self) -> bool {
        true
    }

    fn readable(&self, piece: &str) -> Option<String> {
        ids::without_tags(piece)
    }
}
