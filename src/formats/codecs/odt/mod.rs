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
use super::prose::places;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Package};

pub struct Odt;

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
        places::whole_text(piece, "odt", blocks::PARAGRAPH)
    }

    fn place(&self, text: &str, offset: usize) -> Option<String> {
        places::at(text, offset, blocks::PARAGRAPH)
    }
}
