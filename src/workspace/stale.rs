//! Which state of its document a saved file came from, and whether the guards let it be recorded.
//!
//! It is not always the newest: the file may have been held back during a pull, or an editor may
//! have saved a buffer that it loaded before one.

use super::replica::Loaded;
use super::{Hold, Result, Workspace};
use crate::crdt::Id;
use crate::diff::{Saved, distance};
use crate::disk::ProjectPath;
use crate::store::{Base, Tracked};
use crate::syntax::Rules;
use crate::view::{FileKind, FileView, View};

/// Earlier versions are all compared with a save until this many bytes have been.
const CHEAP_BYTES: usize = 8 << 20;
/// After that the search ends once so many versions in a row were each further from it.
const PATIENCE: usize = 2;

/// A state of a document, as the one that a file is compared with.
pub(super) struct Origin {
    pub doc: Loaded,
    pub view: View,
    pub file: Id,
    /// None if it is the present state.
    pub base: Option<i64>,
    pub is_stale: bool,
}

impl Origin {
    pub fn file(&self) -> Option<&FileView> {
        self.view.file(self.file)
    }

    fn distance_to(&self, saved: &Saved, rules: &Rules) -> usize {
        match (self.file(), saved.text()) {
            (Some(file), Some(text)) if file.body.kind == text.kind() => {
                distance(&file.text, &text.text, text.kind(), rules)
            }
            (Some(file), _) if saved.is_shown_by(file) => 0,
            _ => usize::MAX,
        }
    }

    fn distance_from(&self, other: &Origin, rules: &Rules) -> usize {
        match (self.file(), other.file()) {
            (Some(old), Some(new)) if old.body.kind == new.body.kind => {
                distance(&old.text, &new.text, old.body.kind, rules)
            }
            _ => 0,
        }
    }

    /// Why a change from this state to `saved` looks like an accident, if it does.
    pub fn guard(&self, saved: &Saved, size: u64) -> Option<Hold> {
        let file = self.file()?;
        if size == 0 {
            return (file.body.kind == FileKind::Binary || !file.text.is_empty())
                .then_some(Hold::Emptied);
        } else if file.body.kind != FileKind::Xml {
            return None;
        }
        let Some(text) = saved.text() else {
            return Some(Hold::NoLongerXml);
        };
        let was_flawless = || {
            !file.scope.is_fragment
                && file.scope.entities.is_empty()
                && file.form.lapse(&file.text).is_none()
        };
        text.flaw()
            .filter(|_| text.kind() != FileKind::Xml || was_flawless())
            .map(Hold::from)
    }
}

impl Workspace {
    fn origin_in(&self, tracked: &Tracked, base: Option<&Base>) -> Result<Origin> {
        let doc = match base {
            Some(base) => Loaded {
                id: base.doc,
                tree: self.store.load(base.doc, Some(&base.state))?,
                state: Some(base.state.clone()),
            },
            None => self.load_doc(tracked.claim.doc)?,
        };
        let (file, is_stale) = base.map_or((tracked.claim.file, false), |base| {
            (base.file, base.is_earlier)
        });
        Ok(Origin {
            view: View::of(&doc.tree),
            doc,
            file,
            base: base.map(|base| base.id),
            is_stale,
        })
    }

    /// The state that the working file was in when it was last recorded or written.
    pub(super) fn home(&self, path: &ProjectPath, tracked: &Tracked) -> Result<Origin> {
        self.origin_in(
            tracked,
            self.store.bases(path)?.iter().find(|base| !base.is_earlier),
        )
    }

    /// The working file as it was then.
    pub(super) fn recorded(&self, path: &ProjectPath) -> Result<Option<FileView>> {
        let Some(tracked) = self.tracked.get(path) else {
            return Ok(None);
        };
        let Origin { view, file, .. } = self.home(path, tracked)?;
        Ok(view
            .files
            .into_iter()
            .find(|shown| shown.ids.contains(&file)))
    }

    /// The state that `saved` is strictly nearer to than to `home`, or else `home`.
    ///
    /// The present state counts if a command that was cut short may have written it.
    pub(super) fn nearest(
        &self,
        path: &ProjectPath,
        home: Origin,
        saved: &Saved,
        (present, earlier): (bool, bool),
    ) -> Result<Origin> {
        let Some(tracked) = self.tracked.get(path) else {
            return Ok(home);
        };
        let mut bases = self.store.bases(path)?;
        bases.retain(|base| earlier && base.is_earlier && base.doc == tracked.claim.doc);
        let present = present && home.base.is_some();
        if bases.is_empty() && !present {
            return Ok(home);
        }
        let rules = self.settings_for(path, saved.root_name()).0;
        let (mut least, mut best) = (home.distance_to(saved, &rules), home);
        if present && least > 0 {
            let other = self.origin_in(tracked, None)?;
            let apart = other.distance_to(saved, &rules);
            // Someone who never saw an arrival may still type something like it. Taking that for
            // an edit of what arrived would drop the other's words, so all of it must be there.
            if apart < least && best.distance_from(&other, &rules) <= least - apart {
                (best, least) = (other, apart);
            }
        }

        let size = saved.text().map_or(0, |text| text.text.len());
        let (mut last, mut receding) = (least, 0);
        for (age, base) in bases.iter().rev().enumerate() {
            let is_oldest = age + 1 == bases.len();
            if least == 0 {
                break;
            } else if !is_oldest && receding >= PATIENCE && age * size > CHEAP_BYTES {
                continue;
            }
            let other = self.origin_in(tracked, Some(base))?;
            let apart = other.distance_to(saved, &rules);
            // The buffer may be of a version that was dropped between the oldest two. From the older
            // one it repeats some arrivals, which is harmless; from the newer it would undo some.
            let is_in_gap = || {
                base.precedes_gap
                    && best.base == bases.get(1).map(|next| next.id)
                    && apart < other.distance_from(&best, &rules).saturating_add(least)
            };
            receding = if apart > last { receding + 1 } else { 0 };
            last = apart;
            if apart < least || is_in_gap() {
                (best, least) = (other, apart);
            }
        }
        Ok(best)
    }
}
