//! Whether a save of a large file may have come from an editor that missed an arrival.

use super::survey::{Comparison, Deferred, Survey};
use crate::diff::distance_within;
use crate::disk::ProjectPath;
use crate::pages::{Page, around};
use crate::syntax::Rules;
use crate::workspace::Result;
use crate::workspace::record::Recorder;
use crate::workspace::record::base::Search;

/// Of very many pages that an earlier state has otherwise than a save, so many are compared first.
const SAMPLED_PAGES: usize = 6;

impl Recorder<'_> {
    /// Whether the text is nearer to a state that an editor may still have had than to the present one.
    pub(super) fn may_be_stale(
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
                Ok(survey.compare(self.replica, wanted)?.distance(text, rules))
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
