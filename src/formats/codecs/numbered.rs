//! Names that a program makes by counting, such as `image1.png`, `Object 2` or `Table3`.

use foldhash::{HashMap, HashSet};

/// Stands for the number in a pattern.
pub const NUMBER: char = '#';

/// Splits `media/image12.png` into the pattern `media/image#.png` and `12`.
pub fn pattern(name: &str) -> (String, &str) {
    let (stem, extension) = split_extension(name);
    let (start, number) = stem.split_at(stem.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    match number {
        "" => (name.to_owned(), number),
        _ => (format!("{start}{NUMBER}{extension}"), number),
    }
}

/// A name before the last dot of its last component, and from there on.
pub fn split_extension(name: &str) -> (&str, &str) {
    let dot = name
        .rfind(['.', '/'])
        .filter(|&at| name[at..].starts_with('.'));
    name.split_at(dot.unwrap_or(name.len()))
}

/// Hands out names, no two of which differ only in the case of ASCII letters.
#[derive(Default)]
pub struct Names {
    taken: HashSet<String>,
    /// The last number that each pattern was tried with.
    counts: HashMap<String, usize>,
}

impl Names {
    /// Takes a name, if it is free.
    pub fn take(&mut self, name: &str) -> bool {
        self.taken.insert(name.to_ascii_lowercase())
    }

    /// The wanted name, or else one like it with another number.
    pub fn like(&mut self, wanted: &str) -> String {
        if self.take(wanted) {
            return wanted.to_owned();
        }
        let (stem, extension) = split_extension(wanted);
        let start = stem.trim_end_matches(|c: char| c.is_ascii_digit());
        self.next(&format!("{start}{NUMBER}{extension}"))
    }

    /// The first free name of a pattern. One with no place for a number is a wanted name.
    pub fn next(&mut self, pattern: &str) -> String {
        let Some((start, end)) = pattern.rsplit_once(NUMBER) else {
            return self.like(pattern);
        };
        loop {
            let count = self.counts.entry(pattern.to_owned()).or_default();
            *count += 1;
            let name = format!("{start}{count}{end}");
            if self.take(&name) {
                return name;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_taken_name_gets_the_next_free_number() {
        assert_eq!(
            pattern("v1.0/image12.png"),
            ("v1.0/image#.png".into(), "12")
        );
        assert_eq!(pattern("v1.0/Object 3"), ("v1.0/Object #".into(), "3"));
        let mut names = Names::default();
        let given = ["Table1", "Table2", "table2", "Plan", "Plan"].map(|name| names.like(name));
        assert_eq!(given, ["Table1", "Table2", "table3", "Plan", "Plan1"]);
    }
}
