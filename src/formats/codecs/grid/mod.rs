//! The normal form of a workbook, shared by all spreadsheet formats.
//!
//! A format reads its file into a [`Book`] of cells by position, and writes one. Here the positions
//! become lasting names: [`lift`] aligns each sheet with the normal form that it was saved over, and
//! [`lower`] counts the lines again.
//!
//! ```xml
//! <book>
//!   <sheets><sheet id="Supplies" name="Supplies">
//!     <columns><column id="A" size="20"/><column id="B"/><span id="F:*" hidden="1"/></columns>
//!     <rows>
//!       <deleted id="3:4"/>
//!       <row id="2" A="Twine" B="4" B.fill="@kqbzdmwa"/>
//!       <row id="2_0pwxcre" A="Gloves" B="5"/>
//!       <row id="5" A="Total" B="=SUM({B2:B/2+})" B.Note="check this"/>
//!     </rows>
//!     <settings><item id="merge ffhdlwoq" range="{~A7:C7}"/></settings><objects/>
//!   </sheet></sheets>
//!   <settings/><objects/><looks><look id="@kqbzdmwa" source="…"/></looks>
//! </book>
//! ```
//!
//! Every element has an id, and every value is an attribute. So two edits of one cell are rivals and
//! are never blended, and the order of lines is in their names rather than in the text. Results of
//! formulas are left out: no merge could keep them true, and programs work them out on opening.

mod align;
mod axis;
mod book;
mod checks;
mod cuts;
pub mod elements;
mod items;
mod lift;
mod lines;
mod looks;
mod lower;
mod naming;
mod paste;
mod place;
pub mod reference;
mod sheets;
mod slot;
mod stored;
mod stretch;

pub use book::{
    Book, Cell, Fields, Identity, Item, LASTING, Line, MOST_CELLS, Sheet, UNMARKED, VOLATILE,
    Value, line_at, line_mut, of_kind,
};
pub use checks::{MERGE, NAME, merged_areas, words};
pub use lift::lift;
pub use lower::lower;
pub use place::{guide, readable};
pub use stored::BOOK;
