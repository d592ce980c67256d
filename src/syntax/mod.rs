//! From a file's bytes to checked text and back, with nothing lost. Nothing here does I/O.

mod check;
mod encoding;
mod malformed;

pub use check::{Doctype, MAX_DEPTH, Profile, check, check_content, is_name};
pub use encoding::{Encoding, Form, LineEnd, decode, encode, is_escape, looks_binary, unencodable};
pub use malformed::{Malformed, line_and_column};
