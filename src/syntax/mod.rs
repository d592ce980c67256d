//! From a file's bytes to checked text and back, with nothing lost. Nothing here does I/O.

mod check;
mod digest;
mod encoding;
mod malformed;
mod outline;
mod path;
mod rules;
mod sequence;
mod token;
mod whole;
mod word;
mod xpath;

pub use check::{Doctype, MAX_DEPTH, Summary, check, check_content, is_name};
pub use digest::{Digests, chain, hash};
pub use encoding::{Encoding, Form, LineEnd, decode, encode, is_escape, looks_binary, unencodable};
pub use malformed::{Malformed, line_and_column};
pub use outline::Outline;
pub use path::{Path, Paths, Tag};
pub use rules::{Balance, Count, Dependence, IdSpace, Rules, Shaping, TableShape};
pub use sequence::{common, equal_ends, find, hunks, increasing, unique_in_order};
pub use token::{
    Kind, Mode, Shape, Token, Tokens, declaration_len, first_element, first_element_name,
    is_balanced,
};
pub use word::{canonical, fuses, is_space, is_unspaced, name_parts, reference, words_around};
pub use xpath::Locator;
