//! This site's answer to a merge: recording again what it took away, and listing what it broke.

use std::cell::Cell;

use super::Checkout;
use crate::crdt::SiteId;
use crate::diff::{Arrival, Checking, needs_check};
use crate::pages::Window;
use crate::view::{Document, FileView, View};
use crate::workspace::Result;
use crate::workspace::replica::{Loaded, Replica};
use crate::workspace::schemas::Validator;
use crate::workspace::validate::has_schema;

/// Loads the same window on the document as it was before the merge, if it was there at all.
pub type Earlier<'e> = &'e dyn Fn(&Replica, &Window) -> Result<Option<Document>>;

impl Checkout<'_> {
    /// Records again what an arrival took from this site's work. Returns the view that results.
    pub fn rescue(
        &mut self,
        doc: &mut Loaded,
        earlier: Earlier,
        after: View,
        from: Option<SiteId>,
    ) -> Result<View> {
        let mut first = Some(after);
        self.replica.draft_in(doc, |replica, window, draft| {
            let after = first.take().unwrap_or_else(|| draft.view());
            let before = earlier(replica, window)?.unwrap_or_default();
            let shown = after.files.is_empty().then(|| View::of(&before));
            let Some(file) = shown.as_ref().unwrap_or(&after).files.first() else {
                return Ok(after);
            };
            let (rules, settings) = replica.settings_for(&file.path, file.markup());
            let arrival = Arrival {
                own: &replica.identity.sites,
                from,
                rules: &rules,
                edit_beats_delete: settings.edit_beats_delete,
            };
            draft.rescue(&before, after, &arrival);
            Ok(draft.view())
        })
    }

    /// Lists or mends what a merge of concurrent saves broke. Returns the view that results.
    pub fn check_merge(&mut self, doc: &mut Loaded, earlier: Earlier, view: View) -> Result<View> {
        let Some(file) = view.files.first().filter(|_| needs_check(&doc.tree, &view)) else {
            return Ok(view);
        };
        let (rules, settings) = self.replica.settings_for(&file.path, file.markup());
        let (files, schema) = (&*self.files, settings.schema.as_deref());
        let changed = doc.window.holding(Checking::unshared(&doc.tree, file));
        let mut first = changed.is_empty().then_some(view);
        self.replica.store.load_pages(doc, changed)?;
        self.replica.draft_in(doc, |replica, window, draft| {
            let (failure, needs_whole) = (Cell::new(None), Cell::new(false));
            let validate = |file: &FileView| {
                needs_whole.set(!window.is_whole() && has_schema(schema, file.text.as_bytes()));
                match needs_whole.get() {
                    true => Vec::new(),
                    false => Validator { replica, files }.violations(file, schema),
                }
            };
            let before = || {
                let tree = earlier(replica, window).map_err(|error| failure.set(Some(error)));
                tree.ok().flatten().map(|tree| View::of(&tree))
            };
            let checking = Checking {
                own: &replica.identity.sites,
                rules: &rules,
                before: &before,
                validate: &validate,
            };
            let view = first.take().unwrap_or_else(|| draft.view());
            let view = draft.check(view, &checking);
            draft.needs_whole |= needs_whole.get();
            failure.into_inner().map_or(Ok(view), Err)
        })
    }
}
