//! Lifting a working file over the version that it was saved over, and the guards for containers.

use super::Recorder;
use crate::diff::{Flaw, Lifting, Opening, Saved};
use crate::formats::Packing;
use crate::view::{FileKind, FileView};
use crate::workspace::replica::DiffBase;
use crate::workspace::{Hold, Result};

impl From<Flaw> for Hold {
    fn from(flaw: Flaw) -> Hold {
        Hold::Damaged(flaw.to_string())
    }
}

impl Recorder<'_> {
    /// The normal form of a save. One that would cost the file its listed conflicts is left as it
    /// is where it can be, until they are settled.
    pub(super) fn lift(&mut self, opening: &Opening, base: &DiffBase) -> Result<Lifting> {
        let site = match opening.is_recognised() && !self.guards.is_dry {
            true => self.replica.own_site()?,
            false => self.replica.identity.site(),
        };
        let lifting = opening.lift(base.file(), site, &|blob| self.replica.fetch(blob));
        let unlifted = base
            .would_drop_conflicts(&lifting)
            .then(|| opening.unlifted());
        let is_gentler = |plain: &Lifting| !base.would_drop_conflicts(plain);
        Ok(unlifted.flatten().filter(is_gentler).unwrap_or(lifting))
    }

    /// Why a save looks like an accident, if it does.
    pub(super) fn guard(
        &self,
        opening: &Opening,
        lifting: &Lifting,
        size: u64,
        base: &DiffBase,
    ) -> Option<Hold> {
        let was = base.file()?;
        if let Some(flaw) = opening.flaw(was, &|blob| self.replica.fetch(blob)) {
            return Some(flaw.into());
        }
        let is_of_its_kind = size > 0 && !was.packing.is_none() && opening.need_not_be_xml();
        let hold = (!is_of_its_kind)
            .then(|| base.guard(&lifting.saved, size))
            .flatten();
        hold.or(base
            .would_drop_conflicts(lifting)
            .then_some(Hold::Unsettled))
    }

    /// Completes a save that is to be recorded, and keeps the blobs that it names.
    pub(super) fn pack(
        &mut self,
        opening: &Opening,
        lifting: &mut Lifting,
        was: Option<&FileView>,
    ) -> Result<()> {
        let blobs = opening.pack(lifting, was, &|blob| self.replica.fetch(blob));
        self.replica.keep_blobs(&blobs)
    }
}

impl DiffBase {
    /// Whether a codec is to take up or give up a file that has conflicts, which would go with its body.
    fn would_drop_conflicts(&self, lifting: &Lifting) -> bool {
        let Some(was) = self.file().filter(|was| was.body.kind != FileKind::Binary) else {
            return false;
        };
        let is_replaced = |saved: &Saved| match saved.text() {
            Some(text) if saved.packed().is_some_and(|now| !now.packing.is_none()) => {
                !text.is_like(was)
            }
            _ => !was.packing.is_like(&Packing::default()),
        };
        let mut versions = lifting.converted.iter().chain([&lifting.saved]);
        !self.view.conflicts.is_empty() && versions.any(is_replaced)
    }
}
