//! OpenDocument text (`.odt` and `.fodt`).
//!
//! The normal form is the file's tree (see `odf`). A paragraph has the properties of its automatic
//! style as attributes, and is plain text with marks for its formats (see `prose::marks`).

mod blocks;
mod changes;
mod inline;
mod names;
mod styling;
mod tables;

use super::odf;
use super::prose::{guide::guide, wording::Terms};
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Guide, Package};

pub struct Odt;

const TERMS: Terms = Terms {
    body: "office:body",
    paragraph: blocks::PARAGRAPH,
    row: "table:table-row",
    is_heading: |tag| tag.attribute(blocks::HEADING).is_some(),
    shown_name: |key| {
        let (_family, name) = key.split_once(' ').unwrap_or(("", key));
        name.replace("_20_", " ")
    },
    in_line: &[
        ("text:note", "note"),
        ("office:annotation", "comment"),
        ("draw:frame", "picture or frame"),
        ("draw:custom-shape", "shape"),
        ("text:bookmark", "bookmark"),
        ("text:bookmark-start", "bookmark"),
    ],
    parts: &[
        ("table:table", "table"),
        ("table:table-row", "row"),
        ("text:list", "list"),
        ("style:header", "header"),
        ("style:footer", "footer"),
        ("style:master-page", "page setup"),
        ("style", "style"),
        ("definition", "style"),
        ("office:meta", "document properties"),
        ("file", "embedded file"),
    ],
};

impl Codec for Odt {
    fn name(&self) -> &'static str {
        "odt"
    }

    fn recognises(&self, glance: &Glance) -> bool {
        odf::is_of_type(glance, "text")
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        odf::lift(package, context, "odt", |tree, styles| {
            let previous = context.previous().and_then(odf::tree);
            changes::lift(tree);
            blocks::lift(tree, &mut styling::Reader::new(styles), None);
            tables::TABLES.lift(tree, previous);
            changes::seal(tree, styles);
            names::lift(tree, previous);
            Ok(())
        })
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        odf::lower(package, |tree, pool, doubts| {
            names::restore(tree);
            changes::unseal(tree);
            blocks::lower(tree, pool, None, doubts);
            names::lower(tree, doubts);
            changes::lower(tree);
        })
    }

    fn readable(&self, piece: &str) -> Option<String> {
        TERMS.content(piece)
    }

    fn guide<'t>(&self, text: &'t str) -> Option<Box<dyn Guide + 't>> {
        Some(guide(text, &TERMS))
    }
}
