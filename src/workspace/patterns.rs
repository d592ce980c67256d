//! Patterns in gitignore's syntax, for `.xylemignore` and the globs of `xylem.toml`.
//!
//! Letter case and Unicode form are disregarded in every script, as most people's disks do.

use std::borrow::Cow;

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::disk::fold;

/// The line, counted from 1, that cannot be understood.
#[derive(Debug, thiserror::Error)]
#[error("is not a pattern: {cause}")]
pub struct BadPattern {
    pub line: usize,
    cause: String,
}

#[derive(Clone, Debug)]
pub struct Patterns(Gitignore);

impl Patterns {
    pub fn new(text: &str) -> Result<Patterns, BadPattern> {
        let mistake = |line, error| BadPattern {
            line,
            cause: match error {
                ignore::Error::Glob { err, .. } => err,
                other => other.to_string(),
            },
        };
        let mut builder = GitignoreBuilder::new(".");
        builder
            .case_insensitive(true)
            .map_err(|error| mistake(1, error))?;
        for (line, pattern) in (1..).zip(text.lines()) {
            builder
                .add_line(None, &with_plain_braces(&folded(pattern)))
                .map_err(|error| mistake(line, error))?;
        }
        let built = builder.build().map_err(|error| mistake(1, error))?;
        Ok(Patterns(built))
    }

    /// How many lines are patterns without a `!`.
    pub fn count(&self) -> u64 {
        self.0.num_ignores()
    }

    /// Whether the patterns name this very entry.
    pub fn matches(&self, path: &str, is_dir: bool) -> bool {
        self.0.matched(&*folded(path), is_dir).is_ignore()
    }

    /// Whether they name a file, or a directory above it.
    pub fn covers(&self, file: &str) -> bool {
        let mut dirs = file.match_indices('/').map(|(end, _)| &file[..end]);
        dirs.any(|dir| self.matches(dir, true)) || self.matches(file, false)
    }
}

/// The matcher disregards letter case in ASCII only.
fn folded(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        text.into()
    } else {
        fold(text).into()
    }
}

/// Escapes the braces that offer no choice. `*.{log,aux}` is a choice, but in `{3F25}.xml` and
/// `notes{old` they are part of a name, as they are to git.
fn with_plain_braces(pattern: &str) -> String {
    let (mut plain, mut open) = (Vec::new(), Vec::<(usize, bool)>::new());
    let mut chars = pattern.char_indices();
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => _ = chars.next(),
            // The first member of a class may be `]`.
            '[' if pattern[at..].contains(']') => {
                _ = chars.by_ref().skip(1).find(|&(_, c)| c == ']')
            }
            '{' => open.push((at, false)),
            ',' => open.last_mut().into_iter().for_each(|group| group.1 = true),
            '}' => match open.pop() {
                Some((_, true)) => {}
                Some((start, false)) => plain.extend([start, at]),
                None => plain.push(at),
            },
            _ => {}
        }
    }
    plain.extend(open.into_iter().map(|(start, _)| start));
    plain.sort_unstable();
    let mut escaped = pattern.to_owned();
    plain
        .into_iter()
        .rev()
        .for_each(|at| escaped.insert(at, '\\'));
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_form_do_not_matter_in_any_script() {
        let patterns =
            Patterns::new("privé/\nЛичное/\n*.ΟΔΟΣ\n한글/\nstraße*\n!STRASSE-1").unwrap();
        for file in [
            "PRIVE\u{301}/a",
            "a/личное/b",
            "a.οδος",
            "\u{1112}\u{1161}\u{11AB}글/a",
            "Straße 2",
        ] {
            assert!(patterns.covers(file), "{file}");
        }
        for file in ["prive/a", "личное", "Straße-1"] {
            assert!(!patterns.covers(file), "{file}");
        }
    }

    #[test]
    fn braces_are_a_choice_only_around_a_comma() {
        let patterns =
            Patterns::new("{3F25}.xml\nnotes{old\nend}\n*.{log,aux}\n[{]a\n\\{b").unwrap();
        for file in ["{3f25}.xml", "notes{old", "end}", "a.aux", "{a", "{b"] {
            assert!(patterns.covers(file), "{file}");
        }
        assert!(!patterns.covers("3F25.xml"));
    }
}
