//! Reads the cases. Each format has one file, with a `base` and what two people do to it.
//!
//! A version is a list of edits, each `[old, new]` or the name of a list under `[edits]`. In `old`, `…`
//! stands for the shortest stretch that fits, and in `new` for all of `old`.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::frozen::programs::Story;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Format {
    pub file: String,
    pub base: String,
    #[serde(default)]
    edits: BTreeMap<String, Vec<Edit>>,
    #[serde(rename = "case")]
    pub cases: Vec<Case>,
}

#[derive(Deserialize, Clone)]
#[serde(untagged)]
pub enum Edit {
    Named(String),
    Replace(String, String),
}

/// With none of the last four, the merge has both people's edits or, if it is listed, one person's.
#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
pub struct Case {
    pub name: String,
    pub ours: Vec<Edit>,
    pub theirs: Vec<Edit>,
    /// What the list of conflicts has to say. If nothing, there is no conflict.
    pub listed: Vec<String>,
    /// The right results.
    pub merged: Vec<Vec<Edit>>,
    pub has: Vec<String>,
    pub once: Vec<String>,
    pub lacks: Vec<String>,
}

impl Format {
    pub fn named(name: &str) -> Format {
        Format::all()
            .into_iter()
            .find(|format| format.file == name)
            .unwrap()
    }

    pub fn all() -> Vec<Format> {
        let files = crate::cli::files_under(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/merges/programs"),
        );
        let read = |(name, bytes): (String, Vec<u8>)| {
            toml::from_slice(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"))
        };
        files.into_iter().map(read).collect()
    }

    /// None if an edit does not fit.
    pub fn edited(&self, text: &str, edits: &[Edit]) -> Option<String> {
        edits
            .iter()
            .try_fold(text.to_owned(), |text, edit| match edit {
                Edit::Named(name) => self.edited(&text, &self.edits[name]),
                Edit::Replace(old, new) => {
                    let old = match old.split_once('…') {
                        Some((start, end)) => {
                            let rest = &text[text.find(start)?..];
                            &rest[..rest.find(end)? + end.len()]
                        }
                        None => text.contains(old).then_some(old)?,
                    };
                    Some(text.replace(old, &new.replace('…', old)))
                }
            })
    }

    pub fn version(&self, edits: &[Edit]) -> String {
        self.edited(&self.base, edits)
            .unwrap_or_else(|| panic!("an edit does not fit {}", self.file))
    }

    /// Every file that the cases save.
    pub fn versions(&self) -> impl Iterator<Item = String> {
        self.cases
            .iter()
            .flat_map(|case| [&case.ours, &case.theirs])
            .map(|edits| self.version(edits))
    }
}

/// The first few cases of each format.
pub fn stories() -> Vec<Story> {
    let mut stories = Vec::new();
    for format in Format::all() {
        for (number, case) in format.cases.iter().enumerate().take(4) {
            let versions = [&[], &case.ours[..], &case.theirs].map(|it| format.version(it).into());
            stories.push((format!("{number}/{}", format.file), versions));
        }
    }
    stories
}
