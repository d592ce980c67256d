//! Recording an ordinary save of a large file from only the pages that differ.
//!
//! Anything that a guard might hold back, or that is more than an edit or a rename, is left to the general way,
//! which has the whole document.

use std::ops::Range;

use foldhash::HashMap;

use super::Recorder;
use super::base::Search;
use super::corrections::typed_apart;
use super::naming::Naming;
use crate::diff::{Opening, Saved, distance, distance_within};
use crate::disk::ProjectPath;
use crate::pages::{
    Found, Page, PageIdentity, STEP_PAGES, Window, around, edited, expand, find, find_anywhere,
    locate, replace,
};
use crate::store::{Claim, State, Tracked};
use crate::syntax::{Form, Rules};
use crate::view::{FileKind, View};
use crate::workspace::Result;
use crate::workspace::files::Reading;
use crate::workspace::replica::Loaded;

/// Edits that keep reaching into the next page are not worth following a page at a time.
const MOST_TRIES: usize = 4;

/// Of very many pages that an earlier state has otherwise than a save, so many are compared first.
const SAMPLED_PAGES: usize = 6;

/// Edited pages that are left for a later step, and where each is in the saved text.
type Deferred = HashMap<PageIdentity, Range<usize>>;

/// A state of a document, and a saved text as far as it differs from that.
struct Comparison {
    doc: Loaded,
    view: View,
    found: Found,
}

/// The saved text as a window is to show it: with a stand-in for each page that is not loaded.
///
/// A deferred page that is loaded, as the neighbour of an edit, keeps the text that it has in `view`.
/// Recording its edits too would call for its own neighbour, and so on through the file.
fn reduced(
    text: &str,
    found: &Found,
    (window, view): (&Window, &View),
    deferred: &Deferred,
) -> String {
    let (pages, shown) = (
        window.pages(),
        view.files.first().map_or("", |file| &file.text),
    );
    let is_kept = |index: usize| {
        window.is_loaded(index)
            && !window.is_whole()
            && deferred.contains_key(&pages[index].identity())
    };
    let kept = find_anywhere(pages, is_kept, shown);
    replace(text, found, |index| match window.is_loaded(index) {
        true => Some(shown[kept[index].clone()?].into()),
        false => Some(pages[index].tag(index).into()),
    })
}

/// Whether a save of the text `whole`, or a window on it, is recorded as the XML that it is.
fn is_plain_xml(path: &ProjectPath, saved: &Saved, whole: &str) -> bool {
    let is_plain = |text| !Opening::is_for_a_codec(text, whole, path.name());
    (saved.text()).is_some_and(|text| text.flaw().is_none() && is_plain(text))
}

/// A window with no page loaded, and which of its pages a saved text has unchanged.
struct Survey {
    doc: Loaded,
    spine: String,
    found: Found,
}

impl Survey {
    fn of(doc: Loaded, text: &str) -> Survey {
        let file = View::of(&doc.tree).files.pop();
        let spine = file.map(|file| file.text).unwrap_or_default();
        let found = find(doc.window.pages(), &spine, text);
        Survey { doc, spine, found }
    }

    /// Counts these edited pages as found.
    fn deferring(mut self, deferred: &Deferred) -> Survey {
        let mut done = 0;
        for (page, range) in self.doc.window.pages().iter().zip(&mut self.found) {
            let known = deferred.get(&page.identity()).cloned().or(range.take());
            // Among equal rows, a page can be found where another was located.
            *range = known.filter(|range| range.start >= done);
            done = range.as_ref().map_or(done, |range| range.end);
        }
        self
    }

    fn differing(&self) -> Vec<usize> {
        let pages = 0..self.found.len();
        pages.filter(|&index| self.found[index].is_none()).collect()
    }
}

impl Comparison {
    fn saved_text(&self, text: &str) -> String {
        reduced(
            text,
            &self.found,
            (&self.doc.window, &self.view),
            &Deferred::default(),
        )
    }

    /// How much editing the saved text is from this state, apart from the deferred pages.
    fn distance(&self, text: &str, rules: &Rules) -> Option<usize> {
        let old = self.view.files.first();
        let old = old.filter(|file| file.body.kind == FileKind::Xml)?;
        let new = self.saved_text(text);
        Some(distance(&old.text, &new, FileKind::Xml, rules))
    }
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

    fn compare(&self, mut survey: Survey, wanted: Vec<usize>) -> Result<Comparison> {
        self.replica.store.load_pages(&mut survey.doc, wanted)?;
        Ok(Comparison {
            view: View::of(&survey.doc.tree),
            doc: survey.doc,
            found: survey.found,
        })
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
        self.compare(survey, wanted)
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

    /// Whether the text is nearer to a state that an editor may still have had than to the present one.
    fn may_be_stale(
        &self,
        path: &ProjectPath,
        now: &Comparison,
        text: &str,
        located: &Deferred,
        rules: &Rules,
    ) -> Result<bool> {
        let (id, bases) = (now.doc.id, self.replica.store.bases(path)?);
        if bases.is_empty() {
            return Ok(false);
        }
        let least = (located.is_empty()).then(|| now.distance(text, rules).unwrap_or(0));
        let mut search = Search::new(0, text.len(), bases.len());
        for (age, base) in bases.into_iter().rev().enumerate() {
            if base.doc != id || least == Some(0) || !search.looks_at(age) {
                continue;
            }
            let then = self.replica.store.open_window(id, Some(base.state))?;
            let apart = |survey: Survey| -> Result<Option<usize>> {
                let wanted = survey.differing();
                Ok(self.compare(survey, wanted)?.distance(text, rules))
            };
            // An edited page that both states have is as far from the one as from the other.
            let pages = then.window.pages().iter().map(Page::identity);
            let shared = pages.filter_map(|page| Some((page, located.get(&page)?.clone())));
            let shared: Deferred = shared.collect();
            let then = Survey::of(then, text).deferring(&shared);
            let least = match least {
                Some(least) if self.is_surely_further(&then, now, text, least, rules)? => {
                    // The count of pages will do to tell whether such states keep receding.
                    search.note(then.differing().len());
                    continue;
                }
                Some(least) => least,
                None => apart(Survey::of(self.replica.open_doc(id)?, text).deferring(&shared))?
                    .unwrap_or(0),
            };
            match apart(then)?.and_then(|apart| apart.checked_sub(least)) {
                Some(further) => search.note(further),
                None => return Ok(true),
            }
        }
        Ok(false)
    }

    /// Whether a few of the very many pages in which an earlier state differs from the text are
    /// enough to put it more than `least` away. Comparing all would cost as much as their arrival did.
    fn is_surely_further(
        &self,
        then: &Survey,
        now: &Comparison,
        text: &str,
        least: usize,
        rules: &Rules,
    ) -> Result<bool> {
        let (pages, differing, mut apart) = (then.doc.window.pages(), then.differing(), 0);
        if differing.len() <= 2 * SAMPLED_PAGES {
            return Ok(false);
        }
        for &index in differing.iter().step_by(differing.len() / SAMPLED_PAGES) {
            if let Some(part) = around(&pages[index], now.doc.window.pages(), &now.found)
                && let Some(old) = self.replica.store.render_pages(&then.doc, &[index])?
                && let Some((before, after)) = then.spine.split_once(&pages[index].tag(index))
            {
                let within = before.len()..before.len() + pages[index].size();
                let [old, new] = [&old[0], &text[part]].map(|own| [before, own, after].concat());
                apart += distance_within(&old, within, &new, rules);
            }
            if apart > least {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
