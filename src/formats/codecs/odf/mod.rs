//! OpenDocument files, zipped or flat, as one tree that is much like a flat file.
//!
//! Programs name automatic styles and embedded objects anew at each save. So the tree has no such
//! names: what one stands for is written where it was used, and goes wherever that goes.
//!
//! ```xml
//! <odt office:mimetype="…">
//!   <office:meta dc.title="…"/>
//!   <office:font-face-decls><font key="Arial" auto.is="…"/></office:font-face-decls>
//!   <office:styles><style key="paragraph Title" parent="Heading" text.fo.font-size="28pt"/></office:styles>
//!   <office:master-styles>…</office:master-styles>
//!   <office:body>…
//!     <draw:frame draw:style-name="&lt;style:style style:family='graphic'…">
//!       <draw:image xlink:href="&lt;picture blob='…' extension='.png' type='image/png'/>"/>
//!   …</office:body>
//!   <files><file key="manifest.rdf" type="…" blob="…"/></files>
//! </odt>
//! ```

mod files;
mod fold;
mod properties;
mod styles;
mod unfold;
mod vocabulary;

pub use fold::lower;
pub use properties::{PARENT, Properties, usual_lengths};
pub use styles::{Pool, Styles};
pub use unfold::lift;
pub use vocabulary::{is_of_type, tree};
