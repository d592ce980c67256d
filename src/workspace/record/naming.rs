//! What a save says of a file besides its content.

use super::directories::DirRename;
use crate::crdt::Id;
use crate::diff::Draft;
use crate::disk::ProjectPath;
use crate::view::View;
use crate::workspace::{Changed, FileState};

pub(super) struct Naming<'p> {
    pub from: &'p ProjectPath,
    pub to: &'p ProjectPath,
    /// Whether it may be run as a program, if that has changed.
    pub run_bit: Option<bool>,
    pub renamed_dir: Option<DirRename>,
}

impl Naming<'_> {
    pub fn changed(&self) -> Changed {
        if self.from == self.to {
            return Changed::new(self.to, FileState::Modified);
        }
        Changed {
            from: Some(self.from.clone()),
            ..Changed::new(self.to, FileState::Renamed)
        }
    }

    /// Records it for the `file` of `view`. Returns a view that has the file under its new name.
    pub fn write(&self, draft: &mut Draft, mut view: View, file: Id) -> View {
        if let Some(shown) = view.file(file).filter(|shown| shown.path != *self.to) {
            draft.rename_file(shown, self.to);
            view = draft.view();
        }
        if let Some((is_runnable, shown)) = self.run_bit.zip(view.file(file)) {
            draft.set_runnable(&shown.ids, is_runnable);
        }
        if let Some(([old, new], shown)) = self.renamed_dir.as_ref().zip(view.file(file)) {
            draft.note_renamed_dir(&shown.ids, old.as_str(), new.as_str());
        }
        view
    }
}
