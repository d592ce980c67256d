//! Telling that renamed files are a renamed directory, so that others' new files can follow it.

use std::collections::BTreeMap;

use super::Recorder;
use crate::disk::{ProjectPath, Stat};

/// A directory's old name and its new one.
pub(super) type DirRename = [ProjectPath; 2];

impl Recorder<'_> {
    /// The directories that are gone, all of whose renamed files are in one that is new. Each is
    /// given under the new path of its first file.
    pub(super) fn renamed_dirs(
        &self,
        renames: &[(ProjectPath, ProjectPath, Stat)],
    ) -> BTreeMap<ProjectPath, DirRename> {
        let mut is_gone: BTreeMap<ProjectPath, bool> = BTreeMap::new();
        let mut found: BTreeMap<ProjectPath, Option<(ProjectPath, &ProjectPath)>> = BTreeMap::new();
        for (from, to, _) in renames {
            // In a/b/x.xml to c/b/x.xml, it is `a` if that is gone, and else `a/b`.
            let mut pair = None;
            for (old, new) in from
                .ancestors()
                .zip(to.ancestors())
                .take_while(|(old, new)| old != new)
            {
                let look = || matches!(self.files.examine(&old), Ok(None));
                if !*is_gone.entry(old.clone()).or_insert_with(look) {
                    break;
                }
                let goes_on = old.name() == new.name();
                pair = Some((old, new));
                if !goes_on {
                    break;
                }
            }
            if let Some((old, new)) = pair {
                let first = found.entry(old).or_insert_with(|| Some((new.clone(), to)));
                first.take_if(|(other, _)| *other != new);
            }
        }
        let whole = found.into_iter().filter_map(|(old, new)| Some((old, new?)));
        let fresh = whole.filter(|(_, (new, _))| !self.files.tracks_under(new));
        fresh
            .map(|(old, (new, file))| (file.clone(), [old, new]))
            .collect()
    }
}
