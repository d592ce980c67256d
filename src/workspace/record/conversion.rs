//! The first step of an edit to a file that has a normal form, but was recorded as it is.

use super::Recorder;
use crate::crdt::Id;
use crate::diff::{Conversion, Draft, Saved};
use crate::syntax::Rules;
use crate::view::View;
use crate::workspace::Result;
use crate::workspace::replica::DiffBase;

/// What of a conversion is left for this site's own save.
pub(super) enum Unconverted {
    Nothing,
    /// Removing these bodies.
    Bodies(Vec<Id>),
    /// Recording this normal form.
    All(Saved),
}

impl Unconverted {
    /// Returns the view that results.
    pub fn finish(self, draft: &mut Draft, view: View, file: Id, rules: &Rules) -> View {
        match self {
            Unconverted::Nothing => view,
            Unconverted::Bodies(bodies) => {
                draft.remove_bodies(&bodies);
                draft.view()
            }
            Unconverted::All(converted) => draft.record(view, file, &converted, rules),
        }
    }
}

impl Recorder<'_> {
    /// Runs on `base` the save that converts its file, and queues that save unless it has arrived.
    pub(super) fn convert(
        &mut self,
        base: &mut DiffBase,
        converted: Option<Saved>,
        rules: &Rules,
    ) -> Result<Unconverted> {
        let (Some(converted), Some(was)) = (converted, base.file()) else {
            return Ok(Unconverted::Nothing);
        };
        let conversion = Conversion::of(base.doc.id, &base.doc.tree, was, &converted, rules);
        // A save that has run belongs only on an earlier state, and a new one only on the present.
        let is_behind = base.base.is_some();
        let fits = |it: &Conversion| self.replica.site.vector().covers(it.save.first) == is_behind;
        let Some(Conversion {
            save,
            vector,
            left_over,
        }) = conversion.filter(fits)
        else {
            return Ok(Unconverted::All(converted));
        };
        for (first, change) in save.numbered() {
            base.doc.tree.execute(first, &change.ops);
        }
        if !is_behind {
            self.replica.site.join(&vector);
            self.replica.queue(&save)?;
        }
        Ok(Unconverted::Bodies(left_over))
    }
}
