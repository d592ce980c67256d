//! A file that this site put into a directory follows it when somebody else's rename of it arrives.
//!
//! A directory is no edge, so its rename is that of each file in it. The renamer notes on one of
//! them that nothing was left behind. Whatever is still under the old name, they did not have.

use super::Exchange;
use crate::crdt::{DocId, StateVector};
use crate::disk::ProjectPath;
use crate::view::{Document, Part, View};
use crate::workspace::{Note, Result};

/// A directory's name here, and the one that it has been given.
pub(super) struct RenamedDir {
    from: String,
    to: String,
}

fn inside<'p>(path: &'p ProjectPath, dir: &str) -> Option<&'p str> {
    path.as_str().strip_prefix(dir)?.strip_prefix('/')
}

impl Exchange<'_> {
    /// The renames that a document tells of, and that the state vector `known` did not cover. It is
    /// not stored yet, so its claims still have the names that its files had here.
    pub(super) fn renamed_dirs(
        &self,
        (doc, tree, view): (DocId, &Document, &View),
        known: &StateVector,
    ) -> Result<Vec<RenamedDir>> {
        let mut renamed = Vec::new();
        for file in &view.files {
            let note = tree
                .edge(file.ids[0])
                .and_then(|edge| edge.layout(Part::RenamedDir as u8));
            let note = note.filter(|fact| !known.covers(fact.id));
            let Some((former, to)) = note.and_then(|fact| fact.value.text.rsplit_once('\n')) else {
                continue;
            };
            let claims = self.replica.store.claims_of(doc)?;
            let was_in = |dir: &&str| claims.iter().any(|(path, _)| inside(path, dir).is_some());
            let from = former
                .split('\n')
                .find(was_in)
                .filter(|from| *from != to && inside(&file.path, to).is_some());
            renamed.extend(from.map(|from| RenamedDir {
                from: from.to_owned(),
                to: to.to_owned(),
            }));
        }
        Ok(renamed)
    }

    pub(super) fn follow_dirs(&mut self, mut renamed: Vec<RenamedDir>) -> Result<()> {
        // A directory that was taken out of another goes its own way.
        renamed.sort_by(|a, b| b.from.cmp(&a.from));
        for RenamedDir { from, to } in renamed {
            for (path, claim) in self.replica.store.all_claims()? {
                // A directory can be moved into a new one of its own former name.
                let rest = inside(&path, &from)
                    .filter(|_| inside(&path, &to).is_none() || to.len() < from.len());
                let Some(new) =
                    rest.and_then(|rest| ProjectPath::parse(&format!("{to}/{rest}")).ok())
                else {
                    continue;
                };
                let tree = self.replica.open_doc(claim.doc)?.tree;
                let name = tree.edge(claim.file).and_then(|edge| edge.label());
                let is_own = name.is_some_and(|fact| self.replica.is_own(fact.id.site));
                if is_own && self.replica.store.claims_to(&new)?.is_empty() {
                    self.answer(claim.doc, |draft| {
                        let view = draft.view();
                        view.file(claim.file)
                            .into_iter()
                            .for_each(|file| draft.rename_file(file, &new));
                    })?;
                    self.report.notes.push(Note::FollowedDir(path, new));
                }
            }
        }
        Ok(())
    }
}
