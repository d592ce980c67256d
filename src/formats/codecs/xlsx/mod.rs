//! Excel workbooks (`.xlsx`, `.xlsm` and their templates), on the shared [grid](super::grid).
//!
//! The workbook part and all that it leads to become the grid's normal form. A part that is not
//! known merges as one value, and if it seems to hold addresses, no merge may move their cells.

mod cells;
mod drawings;
mod formula;
mod markup;
mod notes;
mod rules;
mod scripts;
mod sheet;
mod spelling;
mod styles;
mod tables;
mod workbook;

use self::workbook::MAIN_PART;
use super::grid::{self, BOOK, elements};
use super::opc;
use crate::formats::{Codec, Context, Declined, Doubt, Glance, Guide, Package};

const ROOT: &str = "xlsx";
/// The kinds of parts that are read.
const KNOWN: [&str; 14] = [
    MAIN_PART,
    "worksheet",
    "chartsheet",
    "styles",
    "theme",
    "sharedStrings",
    "calcChain",
    "drawing",
    "chart",
    "vmlDrawing",
    "comments",
    "threadedComment",
    "person",
    "table",
];

pub struct Xlsx;

impl Codec for Xlsx {
    fn name(&self) -> &'static str {
        ROOT
    }

    fn recognises(&self, glance: &Glance) -> bool {
        glance.has(opc::TYPES) && glance.has("xl/workbook.xml")
    }

    fn lift(&self, package: &mut Package, context: &Context) -> Result<(), Declined> {
        let unfolded = opc::unfold(package, ROOT, &|kind| KNOWN.contains(&kind))?;
        let mut lifted = std::mem::take(unfolded);
        elements::refuse_marks(&lifted)?;
        let book = workbook::read(&mut lifted, &package.blobs)?;
        let previous = context.previous().and_then(opc::tree);
        let previous = previous.and_then(|tree| opc::find(tree, MAIN_PART)?.child(BOOK));
        let main = opc::find_mut(&mut lifted, MAIN_PART).ok_or("it has no workbook")?;
        main.children
            .insert(0, grid::lift(book, previous, context.site).into());
        let emptied = package
            .members
            .iter_mut()
            .find_map(|member| member.root_mut());
        *emptied.ok_or("it has no parts")? = lifted;
        Ok(())
    }

    fn lower(&self, package: &mut Package) -> Vec<Doubt> {
        opc::fold(package, |tree, doubts| {
            match opc::find_mut(tree, MAIN_PART) {
                Some(main) => {
                    let book = grid::lower(&main.take_child(BOOK).unwrap_or_default(), doubts);
                    workbook::write(book, main, doubts);
                }
                None => doubts.push(Doubt::grave("the workbook has no content")),
            }
        })
    }

    fn readable(&self, piece: &str) -> Option<String> {
        grid::readable(piece)
    }

    fn guide<'t>(&self, text: &'t str) -> Option<Box<dyn Guide + 't>> {
        grid::guide(text)
    }
}
