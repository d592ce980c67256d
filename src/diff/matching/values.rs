//! What a word or an attribute's value looks like, which says how far it can name anything.

/// Texts longer than this are compared by their words, not by their letters.
const LONGEST_SPELLING: usize = 80;
/// From how many digits on a number is seldom a position, and seldom an amount either.
pub(super) const SHORT_SERIAL: usize = 4;
pub(super) const LONG_SERIAL: usize = 6;

/// A count, an amount, a coordinate or a time, such as `-2.5`, `10px` or `2026-01-05T10:00Z`.
/// Programs change these in bulk, and unrelated things share them by chance.
pub(super) fn is_number(text: &str) -> bool {
    let mut letters = text.chars().filter(|c| c.is_alphabetic());
    let first = text.chars().find(|c| c.is_alphanumeric());
    first.is_some_and(char::is_numeric) && letters.nth(2).is_none()
}

/// Whether it is a date, or has this many digits and no fraction.
pub(super) fn is_serial(text: &str, least_digits: usize) -> bool {
    let day = text.split(['T', ' ']).next().unwrap_or_default();
    let is_part = |part: &str| (1..=4).contains(&part.len()) && part.chars().all(char::is_numeric);
    let is_day = |mark| day.split(mark).count() == 3 && day.split(mark).all(is_part);
    let digits = text.chars().filter(|c| c.is_numeric()).count();
    ['-', '.', '/'].into_iter().any(is_day)
        || (digits >= least_digits && !text.contains(['.', ',']))
}

/// Whether a key may have been counted up, as `p12` was, so that it passes to another record when
/// a program counts anew.
pub(super) fn is_counted(text: &str) -> bool {
    text.ends_with(|c: char| c.is_ascii_digit()) && guid(text).is_none()
}

/// The value of 32 hexadecimal digits, with or without hyphens, braces and `urn:uuid:`.
pub(super) fn guid(text: &str) -> Option<u128> {
    let text = text.trim_ascii();
    let text = text.strip_prefix("urn:uuid:").unwrap_or(text);
    let mut digits = text.trim_matches(['{', '}']).chars().filter(|&c| c != '-');
    let value = (0..32).try_fold(0, |value: u128, _| {
        Some(value << 4 | u128::from(digits.next()?.to_digit(16)?))
    });
    value.filter(|_| digits.next().is_none())
}

/// Whether one text is the other with a slip mended: `Recieve` and `receive`, but not `Save` and
/// `Delete`, nor `Room 12` and `Room 13`.
pub(super) fn is_respelling(old: &str, new: &str) -> bool {
    let digits = |text| str::chars(text).filter(|c| c.is_numeric());
    if old.len().max(new.len()) > LONGEST_SPELLING || !digits(old).eq(digits(new)) {
        return false;
    }
    let (old, new) = (old.to_lowercase(), new.to_lowercase());
    let len = old.chars().count().max(new.chars().count());
    strsim::osa_distance(&old, &new) <= (len / 4).min(1 + len / 12)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_told_by_their_looks() {
        assert!(["-2.5", "10px", "1,4,1,", "٣"].into_iter().all(is_number));
        assert!(!["p1", "", "-", "3rd-party"].into_iter().any(is_number));
        let is_long = |text| is_serial(text, LONG_SERIAL);
        assert!(
            ["2026-01-05T10:00:00.5Z", "5.1.26", "0-19-853453-1"]
                .into_iter()
                .all(is_long)
        );
        assert!(!["52.520008", "-1-2", "1200"].into_iter().any(is_long));
        let plain = guid("0f8fad5bd9cb469fa16570867728950e");
        assert!(plain.is_some() && plain == guid("{0F8FAD5B-D9CB-469F-A165-70867728950E}"));
        assert_eq!(guid("0f8fad5bd9cb469fa16570867728950e0"), None);
        assert!(is_respelling("Recieve", "receive") && is_respelling("слоарь", "словарь"));
        assert!(!is_respelling("cat", "bat") && !is_respelling("Room 12", "Room 13"));
    }
}
