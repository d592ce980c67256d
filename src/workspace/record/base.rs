//! Which state of its document a saved file came from, and whether the guards let it be recorded.
//!
//! It is not always the newest: the file may have been held back during a pull, or an editor may
//! have saved a buffer that it loaded before one.

use super::Recorder;
use crate::workspace::replica::DiffBase;
use crate::workspace::{Hold, Result};

use crate::diff::{Saved, distance};
use crate::disk::ProjectPath;

use crate::syntax::Rules;
use crate::view::FileKind;

/// Earlier versions are all compared with a save until this many bytes have been.
const CHEAP_BYTES: usize = 8 << 20;
/// After that the search ends once so many versions in a row were each further from it.
const PATIENCE: usize = 2;

impl DiffBase {
    fn distance_to(&self, saved: &Saved, rules: &Rules) -> usize {
        match (self.file(), saved.text()) {
            (Some(file), Some(text)) if file.body.kind == text.kind() => {
                distance(&file.text, &text.text, text.kind(), rules)
            }
            (Some(file), _) if saved.is_shown_by(file) => 0,
            _ => usize::MAX,
        }
    }

    fn distance_from(&self, other: &DiffBase, rules: &Rules) -> usize {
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

impl Recorder<'_> {
    /// The state that `saved` is strictly nearer to than to the `recorded` one, or else that one.
    ///
    /// The present state counts if a command that was cut short may have written it.
    pub(super) fn nearest(
        &self,
        path: &ProjectPath,
        recorded: DiffBase,
        saved: &Saved,
        (present, earlier): (bool, bool),
    ) -> Result<DiffBase> {
        let Some(tracked) = self.files.tracked.get(path) else {
            return Ok(recorded);
        };
        let mut bases = self.replica.store.bases(path)?;
        bases.retain(|base| earlier && base.is_earlier && base.doc == tracked.claim.doc);
        let present = present && recorded.base.is_some();
        if bases.is_empty() && !present {
            return Ok(recorded);
        }
        let rules = self.replica.settings_for(path, saved.markup()).0;
        let (mut least, mut best) = (recorded.distance_to(saved, &rules), recorded);
        if present && least > 0 {
            let other = self.replica.base_in(tracked, None)?;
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
            let other = self.replica.base_in(tracked, Some(base))?;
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
