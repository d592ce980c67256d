//! Large documents in pages, so that a command loads only the part that it touches.
//!
//! A *page* is a stretch of siblings, with their subtrees, in a large element. What is in no page is
//! the *spine*: the file, its large elements, and whatever takes part in a conflict or shows
//! elsewhere than its facts say. A *window* is the spine and some pages, with one empty element, a
//! *stand-in*, for each of the others. The view and the diff work on a window as on any document:
//!
//! ```text
//! whole     <lift> <entry/> x 400   <entry/> x 400   <entry/> x 400   <entry/> </lift>
//! window    <lift> <xylem-page-0/>  <entry/> x 400   <xylem-page-2/>  <entry/> </lift>
//! ```
//!
//! `text` turns a saved file into a window's text and back, and `locate` finds edited pages in it.
//! `window` says which pages some operations need. `split` makes pages, and only where the view of
//! the spine alone proves them to be independent of it. Pages change no fact, so the view of the
//! whole document stays the oracle.

mod locate;
mod page;
mod reach;
mod split;
mod text;
mod units;
mod verify;
mod window;

pub use locate::locate;
pub use page::{Page, PageIdentity};
pub use reach::Reach;
pub use split::{LEAST_PAGES, Placed, Split};
pub use text::{
    Found, around, edited, expand, expand_within, expanded_offsets, find, find_anywhere, replace,
};
pub use verify::Spine;
pub use window::Window;

/// About how much text a page holds.
pub const PAGE_BYTES: usize = 128 * 1024;
/// Work on very many pages is done so many at a time, which bounds its memory.
pub const STEP_PAGES: usize = 24;
