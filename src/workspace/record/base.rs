//! Which state of its document a saved file came from, and whether the guards let it be recorded.
//!
//! It is not always the newest: the file may have been held back during a pull, or an editor may
//! have saved a buffer that it loaded before one.

use std::borrow::Cow;

use super::Recorder;
use crate::workspace::replica::DiffBase;
use crate::workspace::{Hold, Result};

use crate::diff::{Opening, Saved, distance};
use crate::disk::ProjectPath;
use crate::formats::{Fetch, Inside};

use crate::syntax::Rules;
use crate::view::FileKind;

/// Earlier versions are all compared with a save until this many bytes have been.
const CHEAP_BYTES: usize = 8 << 20;
/// After that the search ends once so many versions in a row were each further from it.
const PATIENCE: usize = 2;

/// Decides which earlier versions are compared with a save, from the newest to the oldest.
pub(super) struct Search {
    last: usize,
    /// How many in a row were each further from it.
    receding: usize,
    size: usize,
    count: usize,
}

impl Search {
    /// The save has `size` bytes and is `apart` from the present version. There are `count` earlier ones.
    pub fn new(apart: usize, size: usize, count: usize) -> Search {
        Search {
            last: apart,
            receding: 0,
            size,
            count,
        }
    }

    pub fn looks_at(&self, age: usize) -> bool {
        age + 1 == self.count || self.receding < PATIENCE || age * self.size <= CHEAP_BYTES
    }

    pub fn note(&mut self, apart: usize) {
        self.receding = if apart > self.last {
            self.receding + 1
        } else {
            0
        };
        self.last = apart;
    }
}

/// Measures how far states of a file are from a save, and from each other.
struct Measure<'m> {
    saved: &'m Saved,
    name: &'m str,
    rules: Rules,
    fetch: Fetch<'m>,
}

impl Measure<'_> {
    /// The text of a state: its normal form if the save is one, even if it was recorded as it is.
    fn text<'b>(&self, base: &'b DiffBase) -> Option<(Cow<'b, str>, FileKind)> {
        let file = base.file()?;
        let is_lifted = self
            .saved
            .packed()
            .is_some_and(|packed| !packed.packing.is_none());
        match is_lifted
            .then(|| Opening::converted(file, self.name, self.fetch))
            .flatten()
        {
            Some(lifted) => Some((lifted.text()?.text.to_string().into(), lifted.kind())),
            None => Some((file.text.as_str().into(), file.body.kind)),
        }
    }

    fn to_save(&self, base: &DiffBase) -> usize {
        match (self.text(base), self.saved.text()) {
            (Some((old, kind)), Some(new)) if kind == new.kind() => {
                distance(&old, &new.text, kind, &self.rules)
            }
            _ if base.file().is_some_and(|file| self.saved.is_shown_by(file)) => 0,
            _ => usize::MAX,
        }
    }

    fn between(&self, old: &DiffBase, new: &DiffBase) -> usize {
        match (self.text(old), self.text(new)) {
            (Some((old, kind)), Some((new, other))) if kind == other => {
                distance(&old, &new, kind, &self.rules)
            }
            _ => 0,
        }
    }

    /// Whether the words or cells that changed from `old` to `new` are no nearer to `old` in the save.
    /// Office programs each write their own settings, so a save can be like an earlier version only
    /// because the same program made that.
    fn has_seen(&self, old: &DiffBase, new: &DiffBase) -> bool {
        let judge = || {
            let saved = self.saved.packed()?;
            let wording = |text: &str| Inside::of(text, saved.packing).wording();
            let own = wording(saved.text)?;
            let (old, new) = (wording(&self.text(old)?.0)?, wording(&self.text(new)?.0)?);
            let apart = |other: &str| distance(other, &own, FileKind::Text, &Rules::default());
            Some(old != new && apart(&new) <= apart(&old))
        };
        judge() == Some(true)
    }
}

impl DiffBase {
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
        let measure = Measure {
            saved,
            name: path.name(),
            rules: self.replica.settings_for(path, saved.markup()).0,
            fetch: &|blob| self.replica.fetch(blob),
        };
        let (mut least, mut best) = (measure.to_save(&recorded), recorded);
        if present && least > 0 {
            let other = self.replica.base_in(tracked, None)?;
            let apart = measure.to_save(&other);
            // Someone who never saw an arrival may still type something like it. Taking that for
            // an edit of what arrived would drop the other's words, so all of it must be there.
            if apart < least && measure.between(&best, &other) <= least - apart {
                (best, least) = (other, apart);
            }
        }

        let size = saved.text().map_or(0, |text| text.text.len());
        let mut search = Search::new(least, size, bases.len());
        for (age, base) in bases.iter().rev().enumerate() {
            if least == 0 {
                break;
            } else if !search.looks_at(age) {
                continue;
            }
            let other = self.replica.base_in(tracked, Some(base))?;
            let apart = measure.to_save(&other);
            // The buffer may be of a version that was dropped between the oldest two. From the older
            // one it repeats some arrivals, which is harmless; from the newer it would undo some.
            let is_in_gap = || {
                base.precedes_gap
                    && best.base == bases.get(1).map(|next| next.id)
                    && apart < measure.between(&other, &best).saturating_add(least)
            };
            search.note(apart);
            if (apart < least && !measure.has_seen(&other, &best)) || is_in_gap() {
                (best, least) = (other, apart);
            }
        }
        Ok(best)
    }
}
