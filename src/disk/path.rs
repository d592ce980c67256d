//! Paths inside the project: which are allowed anywhere, which clash, and which this platform
//! cannot hold.

use std::borrow::Borrow;
use std::fmt;
use std::path::{Path, PathBuf};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

const MAX_PATH_BYTES: usize = 4096;
const MAX_NAME_LENGTH: usize = 255;

/// Why some text is not a path inside the project, on any platform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PathError {
    #[error("the path is empty, or has an empty part")]
    Empty,
    #[error("the path is absolute")]
    Absolute,
    #[error("the path has `.` or `..` as a part")]
    Dots,
    #[error("the path contains a NUL character")]
    Nul,
    #[error("the path is longer than {MAX_PATH_BYTES} bytes")]
    TooLong,
    #[error("the path leads into `.xylem` or `.git`")]
    Reserved,
}

/// A path below the working copy's root, with `/` between its parts. It sorts as its text does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ProjectPath(CompactString);

impl ProjectPath {
    /// The rules are the same everywhere, so that all sites agree on which paths exist.
    pub fn parse(text: &str) -> Result<Self, PathError> {
        if text.len() > MAX_PATH_BYTES {
            return Err(PathError::TooLong);
        } else if is_plain(text) {
            return Ok(Self(text.into()));
        }
        if text.starts_with(['/', '\\']) {
            return Err(PathError::Absolute);
        }
        if text.contains('\0') {
            return Err(PathError::Nul);
        }
        if text.split('/').any(str::is_empty) {
            return Err(PathError::Empty);
        }
        for name in text.split(['/', '\\']) {
            if name == "." || name == ".." {
                return Err(PathError::Dots);
            }
            if is_reserved(name) {
                return Err(PathError::Reserved);
            }
        }
        Ok(Self(text.into()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The last part.
    pub fn name(&self) -> &str {
        self.0.rsplit_once('/').map_or(&self.0, |(_, name)| name)
    }

    /// All that comes before the last part, which is nothing at the root.
    pub fn dir(&self) -> &str {
        self.0.rsplit_once('/').map_or("", |(dir, _)| dir)
    }

    /// The directory that holds this path, or `None` if that is the root.
    pub fn parent(&self) -> Option<Self> {
        self.ancestors().next()
    }

    /// The directories above this path, nearest first, without the path itself or the root.
    pub fn ancestors(&self) -> impl DoubleEndedIterator<Item = Self> + '_ {
        self.0
            .rmatch_indices('/')
            .map(|(at, _)| Self(self.0[..at].into()))
    }

    /// Where this path lies on disk. Ask [`ProjectPath::unfit`] before using the result.
    pub fn under(&self, root: &Path) -> PathBuf {
        // `PathBuf::push` would let a part such as `C:` replace the root on Windows.
        let mut whole = root.join("").into_os_string();
        whole.push(self.0.replace('/', std::path::MAIN_SEPARATOR_STR));
        whole.into()
    }

    /// A key that is equal for paths that differ only in letter case or Unicode form.
    pub fn folded(&self) -> String {
        fold(&self.0)
    }

    /// This path with `suffix` at its end, and its name cut short if no disk would hold both.
    pub fn with_suffix(&self, suffix: &str) -> Result<Self, PathError> {
        let start = self.0.len() - self.name().len();
        let room = (start + MAX_NAME_LENGTH).min(MAX_PATH_BYTES);
        let end = self
            .0
            .floor_char_boundary(room.saturating_sub(suffix.len()));
        Self::try_from([&self.0[..end.max(start)], suffix].concat())
    }

    /// Why this platform cannot hold the path, if it cannot.
    pub fn unfit(&self) -> Option<&'static str> {
        self.0.split('/').find_map(|name| {
            if cfg!(windows) {
                unfit_for_windows(name)
            } else if cfg!(target_os = "macos") {
                too_many_characters(name)
            } else {
                (name.len() > MAX_NAME_LENGTH).then_some("a name is longer than 255 bytes")
            }
        })
    }
}

impl TryFrom<String> for ProjectPath {
    type Error = PathError;

    fn try_from(text: String) -> Result<Self, PathError> {
        Self::parse(&text)
    }
}

impl Borrow<str> for ProjectPath {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for ProjectPath {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.0)
    }
}

/// A text as disks that disregard letter case and Unicode form see it.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    // Going through upper case also joins the two sigmas, and `ß` with `ss`.
    text.chars()
        .filter(|&c| !is_ignored_by_hfs(c))
        .nfd()
        .flat_map(char::to_lowercase)
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase)
        .nfc()
        .collect()
}

fn is_ignored_by_hfs(c: char) -> bool {
    matches!(c, '\u{200C}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{206A}'..='\u{206F}' | '\u{FEFF}')
}

/// Whether a path is so ordinary that no rule can be against it. It takes one pass to tell.
fn is_plain(text: &str) -> bool {
    let last = text.bytes().try_fold(b'/', |before, byte| match byte {
        b'/' | b'.' if before == b'/' => None,
        0 | b'\\' | b'~' | 0x80.. => None,
        _ => Some(byte),
    });
    last.is_some_and(|last| last != b'/')
}

/// Whether some file system takes `name` for `.xylem` or `.git`.
fn is_reserved(name: &str) -> bool {
    if name.is_ascii() && !name.starts_with('.') && !name.contains('~') {
        return false;
    }
    let folded = fold(name);
    // NTFS reads what follows a colon as a stream, and drops final dots and spaces.
    let file = folded
        .split(':')
        .next()
        .unwrap_or_default()
        .trim_end_matches(['.', ' ']);
    match file.split_once('~') {
        Some((short, number)) => {
            matches!(short, "git" | "xylem") && matches!(number.as_bytes(), [b'1'..=b'9'])
        }
        None => matches!(file, ".git" | ".xylem"),
    }
}

fn too_many_characters(name: &str) -> Option<&'static str> {
    (name.encode_utf16().count() > MAX_NAME_LENGTH)
        .then_some("a name is longer than 255 characters")
}

fn unfit_for_windows(name: &str) -> Option<&'static str> {
    if matches!(name.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic()) {
        Some("Windows takes the name for a drive")
    } else if name.contains(|c| c < ' ' || r#"<>:"\|?*"#.contains(c)) {
        Some(r#"Windows allows no control character and none of < > : " \ | ? * in a name"#)
    } else if name.ends_with(['.', ' ']) {
        Some("Windows allows no dot or space at the end of a name")
    } else if is_windows_device(name) {
        Some("Windows keeps the name for a device")
    } else {
        too_many_characters(name)
    }
}

fn is_windows_device(name: &str) -> bool {
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end_matches(' ')
        .to_ascii_lowercase();
    match stem
        .strip_prefix("com")
        .or_else(|| stem.strip_prefix("lpt"))
    {
        Some(port) => matches!(port.parse(), Ok('0'..='9' | '¹' | '²' | '³')),
        None => matches!(
            stem.as_str(),
            "con" | "prn" | "aux" | "nul" | "conin$" | "conout$"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(text: &str) -> ProjectPath {
        ProjectPath::parse(text).unwrap()
    }

    #[test]
    fn paths_that_leave_the_project_are_refused() {
        let cases: [(PathError, &[&str]); 5] = [
            (PathError::Empty, &["", "a//b", "a/"]),
            (PathError::Absolute, &["/a", r"\\server\a"]),
            (PathError::Dots, &[".", "..", "a/../b", "a/./b", r"a\..\b"]),
            (PathError::Nul, &["a\0b"]),
            (PathError::TooLong, &[&"a/".repeat(2049)]),
        ];
        for (error, texts) in cases {
            for text in texts {
                assert_eq!(ProjectPath::parse(text), Err(error), "{text:?}");
            }
        }
    }

    #[test]
    fn every_spelling_of_a_hidden_directory_is_refused() {
        let spellings = [
            ".git",
            "a/.GiT/config",
            ".XYLEM/key",
            ".xylem. .",
            "GIT~1/hooks",
            "Xylem~2",
            ".git::$INDEX_ALLOCATION/x",
            "\u{FEFF}.g\u{200C}it",
            r"a\.git\b",
            ".g\u{131}t",
        ];
        for text in spellings {
            assert_eq!(
                ProjectPath::parse(text),
                Err(PathError::Reserved),
                "{text:?}"
            );
        }
        for text in [
            ".gitignore",
            ".xylemignore",
            "xylem.toml",
            "git",
            "a.git",
            "git~x",
            "...",
        ] {
            assert_eq!(path(text).as_str(), text);
        }
    }

    #[test]
    fn decoding_checks_the_path() {
        let decode = |text: &str| postcard::from_bytes(&postcard::to_vec(text).unwrap()).ok();
        assert_eq!(decode("a/b"), Some(path("a/b")));
        assert_eq!(decode("../b"), None);
    }

    #[test]
    fn a_path_knows_its_parts() {
        let deep = path("a/b/c.xml");
        assert_eq!(deep.name(), "c.xml");
        assert_eq!(
            deep.ancestors().collect::<Vec<_>>(),
            [path("a/b"), path("a")]
        );
        assert_eq!(deep.parent(), Some(path("a/b")));
        assert_eq!(path("a").parent(), None);
        assert_eq!(deep.under(Path::new("root")), Path::new("root/a/b/c.xml"));
    }

    #[test]
    fn case_and_unicode_form_fold_together() {
        for (a, b) in [
            ("A/b.XML", "a/B.xml"),
            ("É", "e\u{301}"),
            ("ΟΔΟΣ", "οδος"),
            ("ẞ", "ss"),
        ] {
            assert_eq!(path(a).folded(), path(b).folded());
        }
        assert_ne!(path("é").folded(), path("e").folded());
    }

    #[test]
    fn unfit_names_are_told_from_fit_ones() {
        for name in [
            "CON", "nul.xml", "Aux .a.b", "com1", "LPT².x", "c:x", "a?", "a\\b", "a\t", "a.", "a ",
        ] {
            assert!(unfit_for_windows(name).is_some(), "{name:?}");
        }
        for name in ["console.xml", "com10", "com", "a b.c", &"語".repeat(255)] {
            assert_eq!(unfit_for_windows(name), None);
        }
        assert!(path(&"a".repeat(256)).unfit().is_some());
        assert_eq!(path(&format!("b/{}", "a".repeat(255))).unfit(), None);
    }
}
