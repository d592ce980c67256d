//! Recording an ordinary save of a large file from only the pages that differ.
//!
//! Anything that a guard might hold back, or that is more than an edit, is left to the general way,
//! which has the whole document.

use std::ops::Range;

use super::Recorder;
use super::base::Search;
use super::corrections::typed_apart;
use crate::diff::{Opening, Saved, distance};
use crate::disk::ProjectPath;
use crate::pages::{Found, Window, edited, find, reduce, step_end};
use crate::store::{State, Tracked};
use crate::syntax::{Form, Rules};
use crate::view::{FileKind, View};
use crate::workspace::files::Reading;
use crate::workspace::replica::Loaded;
use crate::workspace::{Changed, FileState, Result};

/// A save that changes more pages than this is recorded a part at a time if it can be, which bounds its memory.
const STEP_PAGES: usize = 24;

/// A state of a document, and a saved text as far as it differs from that.
struct Comparison {
    doc: Loaded,
    view: View,
    found: Found,
    /// For a part of the save, where it ends in the text, and the rest as it was.
    rest: Option<(usize, String)>,
}

/// The saved text as a window shows it: with a stand-in for each page that is not loaded.
fn reduced(text: &str, found: &Found, rest: Option<&(usize, String)>, window: &Window) -> String {
    let (end, rest) = rest.map_or((text.len(), ""), |(end, rest)| (*end, rest));
    let absent = |(index, range): (usize, &Option<Range<usize>>)| {
        range
            .clone()
            .filter(|range| range.end <= end && !window.is_loaded(index))
    };
    let found: Found = found.iter().enumerate().map(absent).collect();
    reduce(&text[..end], window.pages(), &found) + rest
}

impl Comparison {
    fn saved_text(&self, text: &str) -> String {
        reduced(text, &self.found, self.rest.as_ref(), &self.doc.window)
    }
}

impl Recorder<'_> {
    /// Returns whether it dealt with the file.
    pub(super) fn modify_in_window(
        &mut self,
        path: &ProjectPath,
        tracked: &Tracked,
        reading: &mut Reading,
    ) -> Result<bool> {
        let state = self.replica.store.state(tracked.claim.doc)?;
        let is_behind = self
            .replica
            .store
            .bases(path)?
            .iter()
            .any(|base| !base.is_earlier);
        if !state.as_ref().is_some_and(State::has_pages)
            || is_behind
            || self.pending.contains_key(path)
        {
            return Ok(false);
        }
        let Some((text, form)) = reading.take_text() else {
            return Ok(false);
        };
        if !self.record_pages(path, tracked, &text, &form)? {
            reading.put_back(text, &form);
            return Ok(false);
        }
        self.report
            .recorded
            .push(Changed::new(path, FileState::Modified));
        if !self.guards.is_dry {
            self.forget_earlier(path)?;
            self.track_recorded(path, tracked.claim, reading)?;
            self.staging.last_recorded = Some((tracked.claim.doc, text));
        }
        Ok(true)
    }

    /// Loads the pages of a state that `text` does not have, and with `in_steps` only the first of very many.
    fn compare(&self, mut doc: Loaded, text: &str, in_steps: bool) -> Result<Comparison> {
        let spine = View::of(&doc.tree)
            .files
            .pop()
            .map(|file| file.text)
            .unwrap_or_default();
        let (pages, count) = (doc.window.pages(), doc.window.pages().len());
        let mut found = find(pages, &spine, text);
        let differing: Vec<usize> = (0..count).filter(|&index| found[index].is_none()).collect();
        let next = differing
            .get(STEP_PAGES)
            .filter(|_| in_steps && differing.len() > 2 * STEP_PAGES);
        let step = next.and_then(|&next| step_end(pages, &spine, text, next));
        let end = step.as_ref().map_or(count, |step| step.page);
        let mut wanted = edited(pages, &spine, text, &found);
        wanted.retain(|&index| index < end);
        found[end..].fill(None);
        self.replica.store.load_pages(&mut doc, wanted)?;
        let rest = step.map(|step| (step.offset, spine[step.in_spine..].to_owned()));
        Ok(Comparison {
            view: View::of(&doc.tree),
            doc,
            found,
            rest,
        })
    }

    fn record_pages(
        &mut self,
        path: &ProjectPath,
        tracked: &Tracked,
        text: &str,
        form: &Form,
    ) -> Result<bool> {
        let file = tracked.claim.file;
        let read = |text: String| Saved::plain(text, form.clone());
        let has_earlier = !self.guards.force && !self.replica.store.bases(path)?.is_empty();
        let mut now = self.compare(
            self.replica.open_doc(tracked.claim.doc)?,
            text,
            !has_earlier,
        )?;
        let is_in_steps = now.rest.is_some();
        // What is recorded in steps is judged as a whole before the first.
        let saved = read(if is_in_steps {
            text.to_owned()
        } else {
            now.saved_text(text)
        });
        let rules = self.replica.settings_for(path, saved.markup()).0;
        if !self.is_ordinary(path, &now, tracked, &saved)?
            || (has_earlier && self.may_be_stale(path, &now, text, &rules)?)
        {
            return Ok(false);
        }
        drop(saved);
        while !self.guards.is_dry {
            let Comparison {
                mut doc,
                view,
                found,
                rest,
            } = now;
            let mut first = Some(view);
            let view = self.replica.draft_in(&mut doc, |_, window, draft| {
                // A step ends at a page that is not loaded. If that has had to be, so has the rest.
                let rest = rest
                    .as_ref()
                    .filter(|(_, rest)| window.is_stood_in_for(rest));
                let saved = read(reduced(text, &found, rest, window));
                let view = first.take().unwrap_or_else(|| draft.view());
                draft.needs_whole = saved.kind() != FileKind::Xml && !window.is_whole();
                Ok(if draft.needs_whole {
                    view
                } else {
                    draft.record(view, file, &saved, &rules)
                })
            })?;

            self.replica.put_doc(&doc, &view)?;
            if rest.is_none_or(|(_, rest)| !doc.window.is_stood_in_for(&rest)) {
                break;
            }
            drop((doc, view));
            now = self.compare(self.replica.open_doc(tracked.claim.doc)?, text, true)?;
        }
        Ok(true)
    }

    /// Whether the save is well-formed XML that stays as it is, and settles no conflict by typing it.
    fn is_ordinary(
        &self,
        path: &ProjectPath,
        now: &Comparison,
        tracked: &Tracked,
        saved: &Saved,
    ) -> Result<bool> {
        let (Some(was), Some(text)) = (now.view.file(tracked.claim.file), saved.text()) else {
            return Ok(false);
        };
        let is_listed_alike =
            self.replica.store.conflicts_in(now.doc.id)? == now.view.conflicts.len();
        let types_nothing = || {
            now.view.conflicts.is_empty()
                || (now.rest.is_none() && typed_apart(&now.view, was.ids[0], &text.text).is_empty())
        };
        Ok(was.path == *path
            && text.flaw().is_none()
            && !Opening::is_for_a_codec(text, path.name())
            && is_listed_alike
            && types_nothing())
    }

    /// Whether the text is nearer to a state that an editor may still have had than to the present one.
    fn may_be_stale(
        &self,
        path: &ProjectPath,
        now: &Comparison,
        text: &str,
        rules: &Rules,
    ) -> Result<bool> {
        let apart = |side: &Comparison| {
            let old = side
                .view
                .files
                .first()
                .filter(|file| file.body.kind == FileKind::Xml)?;
            Some(distance(
                &old.text,
                &side.saved_text(text),
                FileKind::Xml,
                rules,
            ))
        };
        let (least, bases) = (apart(now).unwrap_or(0), self.replica.store.bases(path)?);
        let mut search = Search::new(least, text.len(), bases.len());
        for (age, base) in bases
            .into_iter()
            .rev()
            .enumerate()
            .filter(|(_, base)| base.doc == now.doc.id)
        {
            if least > 0 && search.looks_at(age) {
                let then = self.compare(
                    self.replica.store.open_window(base.doc, Some(base.state))?,
                    text,
                    false,
                )?;
                match apart(&then).filter(|&apart| apart >= least) {
                    Some(apart) => search.note(apart),
                    None => return Ok(true),
                }
            }
        }
        Ok(false)
    }
}
