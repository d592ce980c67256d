//! What Xylem knows of file formats: profiles, codecs and containers. Nothing here does I/O.

mod blob;
mod codec;
pub mod codecs;
mod container;
mod exact;
mod inside;
mod lift;
mod lower;
mod normal;
mod package;
mod packing;
mod profile;
mod recipe;
mod spelling;
mod table;
mod text_shapes;
pub mod xml;

pub use blob::{Blob, Blobs};
pub use codec::{Codec, Context, Declined, Doubt, FIRST, Glance, Guide};
pub use container::{MAX_SIZE as MAX_CONTAINER, Unopened, Wrapper};
pub use inside::{Inside, Spot};
pub use lift::{Lifted, Opened, SetAside, codec_for};
pub use lower::Packed;
pub use package::{Content, Member, Merging, Package};
pub use packing::Packing;
pub use profile::Profile;
pub use recipe::{Fetch, Unbuilt};
pub use spelling::Decoded;
pub use table::{Mistake, Table};
pub use text_shapes::{Json, is_rectangular};
