//! What Xylem knows of file formats: profiles, codecs and containers. Nothing here does I/O.

mod blob;
mod codec;
pub mod codecs;
mod package;
mod profile;
mod table;
pub mod xml;

pub use blob::{Blob, Blobs};
pub use codec::{Codec, Context, Declined, Doubt, Glance};
pub use package::{Content, Member, Merging, Package};
pub use profile::Profile;
pub use table::{Mistake, Table};
