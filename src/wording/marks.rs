//! Which words of a text another one lacks.

use unicode_segmentation::UnicodeSegmentation;

use crate::syntax::{common, hash, is_unspaced, reference};

/// The most characters of an excerpt.
const LONGEST: usize = 600;

/// Pieces of a text that all differ from the other text, or that all do not.
pub struct Stretch<'t> {
    pub pieces: Vec<&'t str>,
    pub differs: bool,
}

fn is_blank(piece: &str) -> bool {
    piece.starts_with(char::is_whitespace)
}

/// Words, runs of white space, references, and each other character by itself. A letter keeps its
/// marks, since a script that joins or stacks them could not be drawn if they were parted.
fn pieces(text: &str) -> Vec<&str> {
    let is_in_word = |letter: &str| {
        letter.starts_with(|c: char| c.is_alphanumeric() && !is_unspaced(c) || ".-'_".contains(c))
    };
    let (mut pieces, mut rest) = (Vec::new(), text.trim());
    while let Some(first) = rest.graphemes(true).next() {
        let goes_on = |next: &&str| {
            (is_blank(first) && is_blank(next)) || (is_in_word(first) && is_in_word(next))
        };
        let len = match reference(rest) {
            Some((_, len)) => len,
            None => rest.graphemes(true).take_while(goes_on).map(str::len).sum(),
        };
        let (piece, after) = rest.split_at(len.max(first.len()));
        pieces.push(piece);
        rest = after;
    }
    pieces
}

/// `text`, cut where it starts and stops to differ from `other`. All white space counts as alike.
pub fn stretches<'t>(text: &'t str, other: &str) -> Vec<Stretch<'t>> {
    let own = pieces(text);
    let hashes = |pieces: &[&str]| -> Vec<u64> {
        let hashed = |&piece: &&str| hash(0, if is_blank(piece) { " " } else { piece });
        pieces.iter().map(hashed).collect()
    };
    let mut differs = vec![true; own.len()];
    for (index, _) in common(&hashes(&own), &hashes(&pieces(other))) {
        differs[index] = false;
    }
    // A space is marked between marked words, and where it is all that differs.
    for index in (1..own.len().saturating_sub(1)).filter(|&index| is_blank(own[index])) {
        let (left, right) = (differs[index - 1], differs[index + 1]);
        differs[index] = (left && right) || (differs[index] && !left && !right);
    }
    let mut rest = own.into_iter();
    let stretch = |alike: &[bool]| Stretch {
        pieces: rest.by_ref().take(alike.len()).collect(),
        differs: alike[0],
    };
    differs.chunk_by(|a, b| a == b).map(stretch).collect()
}

/// Text on one line, with its middle left out if it is long.
pub fn excerpt(text: &str) -> String {
    let words: Vec<&str> = text.split_whitespace().collect();
    let line: Vec<char> = words.join(" ").chars().collect();
    if line.len() <= LONGEST {
        return String::from_iter(line);
    }
    let (start, end) = (&line[..LONGEST / 2], &line[line.len() - LONGEST / 2..]);
    format!("{} … {}", String::from_iter(start), String::from_iter(end))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn differing(text: &str, other: &str) -> Vec<String> {
        let found = stretches(text, other).into_iter().filter(|it| it.differs);
        found.map(|stretch| stretch.pieces.concat()).collect()
    }

    #[test]
    fn a_word_is_marked_whole_in_any_spaced_script() {
        assert_eq!(differing("यह पुस्तक है", "यह पुस्तकें है"), ["पुस्तक"]);
        assert_eq!(differing("tiếng Việt", "tiếng Viết"), ["Việt"]);
        assert_eq!(differing("큰 나무가", "큰 나무는"), ["나무가"]);
    }

    #[test]
    fn a_script_without_spaces_is_marked_by_letters_with_their_marks() {
        assert_eq!(differing("大きな木", "大きな森"), ["木"]);
        assert_eq!(differing("กินข้าว", "กินข่าว"), ["ข้"]);
    }

    #[test]
    fn a_space_is_marked_between_marked_words_or_by_itself() {
        assert_eq!(
            differing("in the far cold north", "in the north"),
            ["far cold"]
        );
        assert_eq!(differing("well , then", "well, then"), [" "]);
    }

    #[test]
    fn a_reference_is_one_piece() {
        assert_eq!(differing("a &lt; b", "a &gt; b"), ["&lt;"]);
    }
}
