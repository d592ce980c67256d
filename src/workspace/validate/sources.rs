//! Gives a validator the files that a document or a schema names, if they are in the working copy.

use std::path::Path;

use super::without_declaration;
use crate::syntax;

pub(super) struct Sources<'a> {
    pub root: &'a Path,
    pub read: &'a dyn Fn(&str) -> Option<Vec<u8>>,
}

impl Sources<'_> {
    /// The path and the text of the file that the file `from` calls `reference`.
    pub fn open(&self, from: &str, reference: &str) -> Result<(String, String), String> {
        let path = path_inside(from, reference).ok_or_else(|| outside(reference))?;
        let mut on_disk = self.root.to_owned();
        for part in path.split('/') {
            on_disk.push(part);
            if on_disk.is_symlink() {
                return Err(format!(
                    "{path} is behind a link; put the file itself there"
                ));
            }
        }
        let bytes = (self.read)(&path)
            .ok_or_else(|| format!("{path} is missing; put it into the working copy"))?;
        let (text, _) = syntax::decode(bytes).map_err(|_| format!("{path} is not a text file"))?;
        Ok((path, without_declaration(&text)))
    }
}

/// Why `reference` was not opened, and what to do.
pub(super) fn outside(reference: &str) -> String {
    format!(
        "{reference} is not in the working copy; put a copy there and refer to that, \
         or name it as `schema` in xylem.toml"
    )
}

/// The path from the root of what the file `from` calls `reference`, unless that leaves the working
/// copy or enters its hidden directories.
pub(in crate::workspace) fn path_inside(from: &str, reference: &str) -> Option<String> {
    if reference.is_empty() || reference.starts_with(['/', '\\']) || reference.contains([':', '\0'])
    {
        return None;
    }
    let mut parts: Vec<&str> = from.split('/').collect();
    parts.pop();
    for part in reference.split(['/', '\\']) {
        // Windows disregards dots and spaces at the end of a name.
        let bare = part.trim_end_matches(['.', ' ']).to_ascii_lowercase();
        match (part, bare.as_str()) {
            ("" | ".", _) => {}
            ("..", _) => drop(parts.pop()?),
            (_, "" | ".git" | ".xylem") => return None,
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

/// A path as it is spelt in a URI.
pub(super) fn to_uri(path: &str) -> String {
    let spell = |byte: u8| match byte.is_ascii_alphanumeric() || b"/-._".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    path.bytes().map(spell).collect()
}

/// The path that a URI spells.
pub(super) fn from_uri(uri: &str) -> String {
    let mut parts = uri.split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part
            .get(..2)
            .and_then(|digits| u8::from_str_radix(digits, 16).ok())
        {
            Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
            None => bytes.extend("%".bytes().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
