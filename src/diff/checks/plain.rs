//! What can hold for a text file as a whole, and a merge of its words can break.
//!
//! Each save notes in its stamp which of these qualities its text had. One that all authors' texts
//! had and the merge lacks was lost by the merge.

use crate::formats::{Json, is_rectangular};

/// The letter that stands for a quality in a stamp.
pub(super) type Quality = char;

/// Without it the file does not open.
pub(super) const PARSES: Quality = 'j';
const UNIQUE_NAMES: Quality = 'u';
const SEPARATORS: [(Quality, u8); 3] = [('c', b','), ('s', b';'), ('t', b'\t')];

pub(super) fn qualities(text: &str) -> String {
    if let Some(json) = Json::check(text) {
        return [PARSES]
            .into_iter()
            .chain(json.has_unique_names.then_some(UNIQUE_NAMES))
            .collect();
    }
    let tables = SEPARATORS
        .iter()
        .filter(|&&(_, separator)| is_rectangular(text, separator));
    tables.map(|&(quality, _)| quality).collect()
}

pub(super) fn loss_of(quality: Quality) -> &'static str {
    match quality {
        PARSES => "the merge is not valid and would not open",
        UNIQUE_NAMES => "two people gave one object the same name",
        _ => "the rows of this table are no longer equally wide",
    }
}
