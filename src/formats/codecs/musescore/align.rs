//! Finds which bars of a save are those of the save before, going by all staves at once.
//!
//! Writing in an empty bar costs nothing, and of equally good readings the one that inserts latest is
//! taken. So someone who fills bar 5 and appends four bars has not inserted anything before bar 5.

use super::measure::Print;

/// The cost of inserting or deleting a bar, where changing all its music costs [`REWRITE`].
const GAP: u32 = 6;
const REWRITE: u32 = 10;
/// The most pairs of bars that are compared.
const MAX_PAIRS: usize = 4 << 20;

/// A bar's measures, on the staves that both saves have.
pub type Bar = Vec<Print>;

fn cost(old: &Bar, new: &Bar) -> u32 {
    let (mut written, mut lost) = (0, 0);
    for (old, new) in old.iter().zip(new).filter(|(old, _)| old.content != 0) {
        written += 2;
        lost += u32::from(old.content != new.content) + u32::from(old.rhythm != new.rhythm);
    }
    (REWRITE * lost).div_ceil(written.max(1))
}

/// For each new bar, the old one that it is.
pub fn align(old: &[Bar], new: &[Bar]) -> Vec<Option<usize>> {
    let start = old
        .iter()
        .zip(new)
        .take_while(|(old, new)| old == new)
        .count();
    let mut found: Vec<Option<usize>> = (0..start).map(Some).collect();
    let (old, new) = (&old[start..], &new[start..]);
    let width = new.len() + 1;
    if (old.len() + 1).saturating_mul(width) > MAX_PAIRS {
        let pairs = crate::syntax::common(&digests(old), &digests(new));
        found.resize(start + new.len(), None);
        pairs
            .into_iter()
            .for_each(|(i, j)| found[start + j] = Some(start + i));
        return found;
    }
    // The least cost of what is left after so many old and so many new bars.
    let mut least = vec![0; (old.len() + 1) * width];
    let paired =
        |least: &[u32], i: usize, j: usize| least[(i + 1) * width + j + 1] + cost(&old[i], &new[j]);
    for i in (0..=old.len()).rev() {
        for j in (0..width).rev() {
            least[i * width + j] = match i < old.len() && j < new.len() {
                true => paired(&least, i, j)
                    .min(GAP + least[i * width + j + 1].min(least[(i + 1) * width + j])),
                false => GAP * (old.len() - i + new.len() - j) as u32,
            };
        }
    }
    let (mut i, mut j) = (0, 0);
    while j < new.len() {
        let here = least[i * width + j];
        if i < old.len() && here == paired(&least, i, j) {
            found.push(Some(start + i));
            (i, j) = (i + 1, j + 1);
        } else if i < old.len() && here == GAP + least[(i + 1) * width + j] {
            i += 1;
        } else {
            found.push(None);
            j += 1;
        }
    }
    found
}

fn digests(bars: &[Bar]) -> Vec<u64> {
    let digest = |bar: &Bar| {
        bar.iter()
            .map(|print| print.content)
            .fold(0, crate::syntax::chain)
    };
    bars.iter().map(digest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A letter is a bar of one staff, and a dot an empty one. The answer has `+` for a new bar.
    fn aligned(old: &str, new: &str) -> String {
        let print = |byte: u8| if byte == b'.' { 0 } else { u64::from(byte) };
        let bars = |text: &str| -> Vec<Bar> {
            text.bytes()
                .map(|byte| {
                    vec![Print {
                        content: print(byte),
                        rhythm: print(byte),
                    }]
                })
                .collect()
        };
        let found = align(&bars(old), &bars(new));
        found
            .into_iter()
            .map(|old| old.map_or("+".to_owned(), |old| old.to_string()))
            .collect()
    }

    #[test]
    fn empty_bars_are_filled_in_place_and_written_ones_are_followed() {
        assert_eq!(aligned("a....", "a.b.c.."), "01234++");
        assert_eq!(aligned("abc..", "a.bc.."), "0+1234");
        assert_eq!(aligned("abcd", "acd"), "023");
        assert_eq!(aligned("abcd", "axcd"), "0123");
        assert_eq!(aligned("abcd.", "xabcd"), "+0123");
    }
}
