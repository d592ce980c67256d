//! The packages of Office Open XML (`.docx`, `.xlsx`), as one tree.
//!
//! Programs number parts and relationships anew at each save. So the tree has neither: each part
//! stands where it is used, and goes wherever that goes.
//!
//! ```xml
//! <docx>
//!   <part rel="officeDocument" key="officeDocument" type="…" name="word/document.xml">
//!     <w:document>…
//!       <a:blip><part via="r:embed" rel="image" name="word/media/image#.png" blob="…"/></a:blip>
//!       <w:hyperlink><part via="r:id" rel="hyperlink" external="https://…"/></w:hyperlink>
//!     …</w:document>
//!     <part rel="styles" key="styles" type="…" name="word/styles.xml"><w:styles>…</w:styles></part>
//!   </part>
//! </docx>
//! ```
//!
//! | Attribute of `part` | Meaning |
//! |---|---|
//! | `rel` | The type of the relationship, without the usual beginning |
//! | `via` | The attribute of the enclosing element that held the relationship's id |
//! | `key` | Tells apart the parts that no element names |
//! | `id` | The relationship's id, where a part that is not opened holds it |
//! | `type`, `name`, `auto.number` | The content type; the name, with `#` for its number; that number |
//! | `blob` | The content of a part that is not opened. It merges as one value |
//! | `external`, `missing` | A target that is no part |
//! | `to`, `shared` | A link to a part that several others link to; that part, at the top of the tree |

mod fold;
mod properties;
#[cfg(test)]
mod tests;
mod unfold;
mod vocabulary;

pub use fold::fold;
pub use unfold::{count_axes, unfold};
pub use vocabulary::{PART, TYPES, content, content_mut, find, find_mut, kind, part, tree};
