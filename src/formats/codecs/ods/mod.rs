//! OpenDocument spreadsheets (`.ods`, `.fods`, `.ots`), on the shared [grid](super::grid).
//!
//! The body becomes the grid's normal form. Named styles, page styles and the other members are left
//! to what all [OpenDocument files](super::odf) share.

mod addresses;
mod cell;
mod charts;
mod formats;
mod items;
mod read;
mod write;

use super::grid::{self, BOOK, elements};
use super::odf;
use crate::formats::xml::Element;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Guide, Package};

const ROOT: &str = "ods";

pub struct Ods;

fn body_mut(document: &mut Element) -> Option<&mut Element> {
    document
        .child_mut("office:body")?
        .child_mut("office:spreadsheet")
}

impl Codec for Ods {
    fn name(&self) -> &'static str {
        ROOT
    }

    fn recognises(&self, glance: &Glance) -> bool {
        odf::is_of_type(glance, "spreadsheet")
    }

    fn goes_by_position(&self) -> bool {
        true
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        package
            .members
            .iter()
            .filter_map(|member| member.root())
            .try_for_each(elements::refuse_marks)?;
        charts::take_members(package);
        odf::lift(package, context, ROOT, |document, styles| {
            document.set("xmlns:of", "urn:oasis:names:tc:opendocument:xmlns:of:1.2");
            document.attributes.sort_by(|a, b| a.name.cmp(&b.name));
            let body = body_mut(document).ok_or("it has no sheets")?;
            let book = read::book(body, styles)?;
            let previous = context.previous().and_then(odf::tree).and_then(|tree| {
                tree.child("office:body")?
                    .child("office:spreadsheet")?
                    .child(BOOK)
            });
            body.push(grid::lift(book, previous, context.site));
            Ok(())
        })
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        let mut charts = Vec::new();
        let doubts = odf::lower(package, |document, pool, doubts| {
            let is_extended = document.get("xmlns:calcext").is_some();
            let Some(body) = body_mut(document) else {
                return doubts.push(Doubt::grave("the workbook has no content"));
            };
            let book = grid::lower(&body.take_child(BOOK).unwrap_or_default(), doubts);
            charts = write::book(&book, body, pool, is_extended);
        });
        for chart in charts {
            package.blobs.keep(chart.into_bytes());
        }
        doubts
    }

    fn readable(&self, piece: &str) -> Option<String> {
        grid::readable(piece)
    }

    fn guide<'t>(&self, text: &'t str) -> Option<Box<dyn Guide + 't>> {
        grid::guide(text)
    }
}
