//! Recording an ordinary save of a large file from only the pages that differ.
//!
//! Anything that a guard might hold back, or that is more than an edit or a rename, is left to the
//! general way, which has the whole document.

mod stale;
mod survey;

use foldhash::HashMap;

use super::Recorder;
use super::corrections::typed_apart;
use super::naming::Naming;
use crate::diff::{Opening, Saved};
use crate::disk::ProjectPath;
use crate::pages::{STEP_PAGES, edited, expand, find, locate};
use crate::store::{Claim, State, Tracked};
use crate::syntax::{Form, Rules};
use crate::view::FileKind;
use crate::workspace::Result;
use crate::workspace::files::Reading;
use survey::{Comparison, Deferred, Survey, reduced};

/// Edits that keep reaching into the next page are not worth following a page at a time.
const MOST_TRIES: usize = 4;

/// Whether a save of the text `whole`, or a window on it, is recorded as the XML that it is.
fn is_plain_xml(path: &ProjectPath, saved: &Saved, whole: &str) -> bool {
    let is_plain = |text| !Opening::is_for_a_codec(text, whole, path.name());
    (saved.text()).is_some_and(|text| text.flaw().is_none() && is_plain(text))
}

impl Recorder<'_> {
    /// Returns whether it dealt with the file.
    pub(super) fn modify_in_window(
        &mut self,
        naming: &Naming,
        tracked: &Tracked,
        reading: &mut Reading,
    ) -> Result<bool> {
        let (store, from, to) = (&self.replica.store, naming.from, naming.to);
        let state = store.state(tracked.claim.doc)?;
        let is_behind = store.bases(from)?.iter().any(|base| !base.is_earlier);
        let is_pending = self.pending.contains_key(from) || self.pending.contains_key(to);
        if !state.as_ref().is_some_and(State::has_pages) || is_behind || is_pending {
            return Ok(false);
        }
        let Some((text, form)) = reading.take_text() else {
            return Ok(false);
        };
        if !self.record_pages(naming, tracked, &text, &form)? {
            reading.put_back(text, &form);
            return Ok(false);
        }
        self.report.recorded.push(naming.changed());
        if !self.guards.is_dry {
            self.forget_earlier(from)?;
            if from != to {
                self.files.track(&self.replica.store, from, None)?;
            }
            self.track_recorded(to, tracked.claim, reading)?;
            self.staging.last_recorded = Some((tracked.claim.doc, text));
        }
        Ok(true)
    }

    /// The edited pages that need not be recorded together, if there are very many.
    fn deferrable(&self, survey: &Survey, text: &str, rules: &Rules) -> Result<Deferred> {
        let (pages, differing) = (survey.doc.window.pages(), survey.differing());
        if differing.len() <= 2 * STEP_PAGES {
            return Ok(Deferred::default());
        }
        let Some(rendered) = self.replica.store.render_pages(&survey.doc, &differing)? else {
            return Ok(Deferred::default());
        };
        let rendered: HashMap<_, _> = differing.iter().copied().zip(rendered).collect();
        let old = expand(&survey.spine, pages, |index| match &survey.found[index] {
            Some(range) => &text[range.clone()],
            None => rendered.get(&index).map_or("", String::as_str),
        });
        drop(rendered);
        let mut located = locate(&old, &find(pages, &survey.spine, &old), text, rules);
        let defer = |index: usize| Some((pages[index].identity(), located[index].take()?));
        Ok(differing.into_iter().filter_map(defer).collect())
    }

    /// Compares the pages of the next step, which are deferred no longer.
    fn next_step(&self, survey: Survey, text: &str, deferred: &mut Deferred) -> Result<Comparison> {
        let (pages, is_stepped) = (survey.doc.window.pages().iter(), !deferred.is_empty());
        let waiting = pages.filter_map(|page| deferred.remove_entry(&page.identity()));
        // Pages that an earlier step had to load are no longer there.
        *deferred = waiting.skip(STEP_PAGES).collect();
        let survey = survey.deferring(deferred);
        let pages = survey.doc.window.pages();
        let mut wanted = edited(pages, &survey.spine, text, &survey.found);
        if is_stepped {
            // Edits all over a page reach its neighbours, and finding that out costs a try.
            let around = |index: usize| index.saturating_sub(1)..pages.len().min(index + 2);
            wanted = wanted.into_iter().flat_map(around).collect();
        }
        survey.compare(self.replica, wanted)
    }

    fn record_pages(
        &mut self,
        naming: &Naming,
        tracked: &Tracked,
        text: &str,
        form: &Form,
    ) -> Result<bool> {
        let Claim { doc: id, file, .. } = tracked.claim;
        let read = |text: String| Saved::plain(text, form.clone());
        let survey = Survey::of(self.replica.open_doc(id)?, text);
        let rules = self.replica.settings_for(naming.to, text).0;
        let mut deferred = self.deferrable(&survey, text, &rules)?;
        // What is recorded in steps is judged as a whole before the first.
        if !deferred.is_empty() && !is_plain_xml(naming.to, &read(text.to_owned()), text) {
            return Ok(false);
        }
        let located = deferred.clone();
        let mut now = self.next_step(survey, text, &mut deferred)?;
        let saved = read(now.saved_text(text));
        if !is_plain_xml(naming.to, &saved, text)
            || !self.is_ordinary(naming.from, &now, tracked, &saved)?
            || (!self.guards.force
                && self.may_be_stale(naming.from, &now, text, &located, &rules)?)
        {
            return Ok(false);
        }
        drop(saved);
        let mut unnamed = Some(naming);
        while !self.guards.is_dry {
            let Comparison {
                mut doc,
                view,
                found,
            } = now;
            let (mut first, mut tries, naming) = (Some(view), 0, unnamed.take());
            let view = self.replica.draft_in(&mut doc, |_, window, draft| {
                let mut view = first.take().unwrap_or_else(|| draft.view());
                if let Some(naming) = naming {
                    view = naming.write(draft, view, file);
                }
                let saved = read(reduced(text, &found, (window, &view), &deferred));
                tries += usize::from(!deferred.is_empty());
                draft.needs_whole =
                    (saved.kind() != FileKind::Xml || tries > MOST_TRIES) && !window.is_whole();
                Ok(if draft.needs_whole {
                    view
                } else {
                    draft.record(view, file, &saved, &rules)
                })
            })?;
            self.replica.put_doc(&doc, &view)?;
            if deferred.is_empty() || doc.window.is_whole() {
                break;
            }
            drop((doc, view));
            let survey = Survey::of(self.replica.open_doc(id)?, text);
            now = self.next_step(survey, text, &mut deferred)?;
        }
        Ok(true)
    }

    /// Whether the window has the file and all its conflicts, and the save settles none by typing it.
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
                || typed_apart(&now.view, was.ids[0], &text.text).is_empty()
        };
        Ok(was.path == *path && is_listed_alike && types_nothing())
    }
}
