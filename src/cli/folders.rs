//! A shared folder as people name it: by a remote's name, which they may mistype, or by its path.

use std::path::{Component, Path, PathBuf};

use crate::remote::FolderError;
use crate::workspace::{Error, Remote};

/// How alike two names must be, from 0 to 1, for one to be suggested for the other.
const NEAR: f64 = 0.6;

/// A word that was given for a folder and is no remote's name.
#[derive(Debug, thiserror::Error)]
#[error("no remote is named {word}; {}", match near {
    Some(near) => format!("did you mean {near}?"),
    None => format!("the names are {}", names.join(", ")),
})]
pub struct Mistyped {
    pub word: String,
    near: Option<String>,
    names: Vec<String>,
}

/// A remembered folder that is not there now. That is everyday life with a stick, and no fault.
#[derive(Debug, thiserror::Error)]
#[error(
    "{0} is not plugged in, so nothing was exchanged; run this again when it is (if it was wiped, `xylem push --create`)"
)]
pub struct Unplugged(String);

/// Refuses a bare word that would make a folder inside the working copy, where a remote's name was
/// surely meant. `exists` tells whether something has that name on the disk.
pub fn refuse_mistyped(
    remotes: &[Remote],
    given: &Path,
    folder: &Path,
    exists: bool,
) -> Result<(), Mistyped> {
    let is_bare = matches!(given.components().collect::<Vec<_>>()[..], [Component::Normal(word)] if word == given.as_os_str());
    if !is_bare || remotes.iter().any(|remote| remote.path == folder) {
        return Ok(());
    }
    let word = given.to_string_lossy().into_owned();
    let names: Vec<String> = remotes
        .iter()
        .filter_map(|remote| remote.name.clone())
        .collect();
    // A folder that has no name is known to people by the end of its path.
    let called = |remote: &Remote| match &remote.name {
        Some(name) => (name.clone(), name.clone()),
        None => (
            remote
                .path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            remote.path.display().to_string(),
        ),
    };
    let likeness = |(name, meant): (String, String)| {
        (
            strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &word.to_lowercase()),
            meant,
        )
    };
    let near = remotes
        .iter()
        .map(called)
        .map(likeness)
        .filter(|(score, _)| *score >= NEAR);
    let near = near
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, meant)| meant);
    let is_shared = exists && folder.join(crate::remote::MARKER_NAME).exists();
    match near.is_some() || (!exists && !names.is_empty()) {
        true if !is_shared => Err(Mistyped { word, near, names }),
        _ => Ok(()),
    }
}

/// Words the failure to find a remembered folder calmly, and leaves any other error as it is.
pub fn calm(remotes: &[Remote], error: anyhow::Error) -> anyhow::Error {
    let path: Option<&PathBuf> = match error.downcast_ref() {
        Some(Error::Folder {
            path,
            error: FolderError::Missing | FolderError::NoMarker,
        }) => Some(path),
        _ => None,
    };
    match remotes.iter().find(|remote| Some(&remote.path) == path) {
        Some(Remote {
            name: Some(name),
            path,
            ..
        }) => Unplugged(format!("{name} ({})", path.display())).into(),
        Some(Remote { path, .. }) => Unplugged(path.display().to_string()).into(),
        None => error,
    }
}
