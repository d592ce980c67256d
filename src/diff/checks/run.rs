//! Running the checks on a merge, and recording their outcome.

use std::cell::{Cell, LazyCell};
use std::collections::BTreeMap;

use super::changes::Changes;
use super::counts::Counting;
use super::doubts::{describe, doubts, doubts_of};
use super::heads::Heads;
use super::mend::{follows, needless};
use super::paragraphs::has_formats;
use super::plain::{PARSES, loss_of, qualities};
use super::recheck::mended;
use super::reformat::reformat;
use super::removals::Removal;
use super::schema::Violation;
use super::subject::Subject;
use super::walk::Places;
use crate::crdt::{Id, SiteId};
use crate::diff::{Draft, Saved};
use crate::syntax::{Outline, Rules};
use crate::view::{
    ConflictKind, Document, Fault, FileKind, FileView, Finding, Part, Rank, StandIn, Target, View,
};

/// How many findings that someone kept are remembered, in case another site found them too.
const MOST_KEPT: usize = 32;

/// What a check needs to know besides the document.
pub struct Checking<'a> {
    /// The ids that this working copy has had.
    pub own: &'a [SiteId],
    pub rules: &'a Rules,
    /// What this site showed before the arrival, if it had the document.
    pub before: &'a dyn Fn() -> Option<View>,
    /// What a file's schema, if it has one, says against it.
    pub validate: &'a dyn Fn(&FileView) -> Vec<Violation>,
}

/// Whether [`Draft::check`] has anything to look at. It is quick to ask.
pub fn needs_check(doc: &Document, view: &View) -> bool {
    let is_merged = |file: &FileView| {
        file.body.kind != FileKind::Binary && Heads::of(doc, &file.body_ids).are_concurrent()
    };
    let is_stood_in_for = |file: &FileView| StandIn::of(doc, file.body_ids[0]).is_some();
    view.files.iter().any(is_merged)
        || (!view.conflicts.is_empty() && view.files.iter().any(is_stood_in_for))
}

impl Checking<'_> {
    /// Tells which facts the checks look at: those that not every concurrent save had.
    pub fn unshared(doc: &Document, file: &FileView) -> impl Fn(Id) -> bool + use<> {
        let heads = Heads::of(doc, &file.body_ids);
        move |id| heads.having(id) != heads.all()
    }
}

/// The file as this site last showed it.
#[derive(Clone, Copy)]
struct Before<'b> {
    file: &'b FileView,
    has_conflicts: bool,
}

/// What the checks of one file come to.
#[derive(Default)]
struct Verdict {
    findings: Vec<Finding>,
    /// Why the merge must not show at all, if it must not.
    grave: Option<String>,
    /// The text as it should be, where a count or a format is not.
    mended: Option<String>,
    /// Whether it rests on more of the text than the changes.
    reads_all: bool,
}

fn qualities_of(file: &FileView) -> String {
    match file.body.kind {
        FileKind::Text => qualities(&file.text),
        _ => String::new(),
    }
}

impl Draft<'_> {
    /// Checks what an arrival made of each file of `view`. Returns the view that results.
    pub fn check(&mut self, mut view: View, checking: &Checking) -> View {
        let earlier = LazyCell::new(checking.before);
        for id in view
            .files
            .iter()
            .map(|file| file.ids[0])
            .collect::<Vec<_>>()
        {
            let Some(file) = view.file(id) else { continue };
            let twins = file.ids.clone();
            let before = || {
                let earlier = earlier.as_ref()?;
                let file = twins.iter().find_map(|&id| earlier.file(id))?;
                Some(Before {
                    file,
                    has_conflicts: !earlier.conflicts.is_empty(),
                })
            };
            let first = self.next();
            self.answer_stand_in(file, &before, checking);
            if self.next() == first {
                view = self.check_file(view, id, &before, checking);
            } else {
                view = self.view();
            }
        }
        view
    }

    fn check_file<'b>(
        &mut self,
        view: View,
        id: Id,
        before: &dyn Fn() -> Option<Before<'b>>,
        checking: &Checking,
    ) -> View {
        let Some(index) = view.files.iter().position(|file| file.ids.contains(&id)) else {
            return view;
        };
        let (file, rules, first) = (&view.files[index], checking.rules, self.next());
        let heads = Heads::of(self.doc, &file.body_ids);
        if !heads.are_concurrent() {
            return view;
        }
        let conflicts = || {
            view.conflicts
                .iter()
                .filter(|conflict| conflict.file == Some(index))
        };
        let mut verdict = match file.body.kind {
            FileKind::Xml => {
                let listed = Places::of(conflicts().filter_map(|it| it.at.clone()));
                check_markup(self.doc, file, (&heads, &listed), before, checking)
            }
            _ => check_text(file, &heads, before),
        };
        if has_formats(file, rules) {
            let settled_by_edits = conflicts()
                .filter(|it| matches!(it.kind, ConflictKind::Change | ConflictKind::Delete));
            let places = Places::of(settled_by_edits.filter_map(|conflict| conflict.at.clone()));
            let reformatted = reformat(self.doc, file, &heads, &places, rules);
            verdict.findings.extend(reformatted.findings);
            verdict.mended = reformatted.text.or(verdict.mended);
        }
        verdict.add_doubts(file, &heads, before);
        self.needs_whole |= verdict.reads_all || !verdict.findings.is_empty();
        if let Some(reason) = &verdict.grave
            && let Some(before) = before().filter(|before| is_sound(before.file))
        {
            let is_author = heads
                .0
                .iter()
                .any(|head| checking.own.contains(&head.site()));
            let rank = if is_author {
                Rank::Finder
            } else {
                Rank::Bystander
            };
            self.stand_in(file, before, (rank, reason), rules);
            return self.view();
        }
        // One disagreement is one conflict: records with one key are listed as a clash already.
        let offsets = LazyCell::new(|| file.map.offsets());
        verdict.findings.retain(|finding| {
            let mut listed = conflicts().filter(|conflict| {
                matches!(conflict.kind, ConflictKind::Clash | ConflictKind::Change)
            });
            let at = finding.place().and_then(|id| offsets.of(id));
            !listed.any(|conflict| match (conflict.kind, finding.fault) {
                (ConflictKind::Clash, Fault::DoubledId) => offsets.of(conflict.about) == at,
                (ConflictKind::Change, Fault::Outdated) => {
                    conflict.at.as_ref().map(|at| at.start) == at
                }
                _ => false,
            })
        });
        self.list_findings(file, verdict.findings);
        self.remove(mended(self.doc, file, rules));
        // A site that has no whole version to show leaves the merge open to those that have.
        if self.next() != first && verdict.grave.is_none() {
            self.stamp(&file.body_ids, &qualities_of(file));
        }
        let needless = needless(file.markup(), conflicts(), rules);
        if !needless.is_empty() {
            self.keep(&view, &needless, rules);
        }
        if let Some(text) = verdict.mended {
            let (saved, now) = (Saved::like(file, text), self.view());
            return self.record_mend(now, id, &saved, rules);
        }
        if self.next() == first {
            view
        } else {
            self.view()
        }
    }

    /// Notes each finding that is not open already.
    fn list_findings(&mut self, file: &FileView, findings: Vec<Finding>) {
        if findings.is_empty() {
            return;
        }
        let mut new: BTreeMap<Id, Finding> = findings
            .into_iter()
            .rev()
            .map(|it| (it.name(), it))
            .collect();
        let (kept, open): (Vec<_>, Vec<_>) = Finding::noted(self.doc, &file.body_ids)
            .into_iter()
            .partition(|(_, it)| it.is_kept);
        // An edit that has arrived since ends the open one, although its author never saw it.
        new.retain(|name, new| {
            let mut open = open.iter().map(|(_, finding)| finding);
            !open.any(|it| it.name() == *name && it.fingerprint == new.fingerprint)
        });
        let kept = kept.into_iter().rev().enumerate();
        let outdated = kept
            .filter(|(age, (_, finding))| *age >= MOST_KEPT || new.contains_key(&finding.name()));
        self.remove(outdated.map(|(_, (note, _))| note).collect::<Vec<Target>>());
        for finding in new.values() {
            self.note(
                file.body_ids[0],
                Part::Finding,
                &finding.to_layout(),
                Vec::new(),
            );
        }
    }

    /// Shows the version that this site had, in place of a merge that does not open. The merge is
    /// listed, until each of its authors has added their version too.
    fn stand_in(
        &mut self,
        file: &FileView,
        before: Before,
        (rank, reason): (Rank, &str),
        rules: &Rules,
    ) {
        let shown = StandIn::of(self.doc, file.body_ids[0]).map_or(0, |shown| shown.generation);
        let mark = StandIn {
            generation: shown.saturating_add(u32::from(rank != Rank::Answer)),
            rank,
            is_complete: !before.has_conflicts,
        };
        let (body, saved) = (
            self.next(),
            Saved::like(before.file, before.file.text.clone()),
        );
        self.add_body(file.ids[0], &saved, &before.file.packing, rules);
        self.lay(&[body], Part::StandIn, &mark.to_layout(reason));
    }

    /// If someone else's version now stands in for a merge with this site's, adds this site's too.
    fn answer_stand_in<'b>(
        &mut self,
        file: &FileView,
        before: &dyn Fn() -> Option<Before<'b>>,
        checking: &Checking,
    ) {
        let is_own = |site: SiteId| checking.own.contains(&site);
        let is_foreign =
            StandIn::of(self.doc, file.body_ids[0]).is_some() && !is_own(file.body_ids[0].site);
        let Some(before) = is_foreign.then(before).flatten() else {
            return;
        };
        let heads = Heads::of(self.doc, &before.file.body_ids);
        if before.file.body_ids != file.body_ids
            && heads.are_concurrent()
            && heads.0.iter().any(|head| is_own(head.site()))
            && is_sound(before.file)
        {
            let reason = StandIn::reason(self.doc, file.body_ids[0])
                .unwrap_or_default()
                .to_owned();
            self.stand_in(file, before, (Rank::Answer, &reason), checking.rules);
        }
    }

    /// Ends a save of a file: notes what it removed, and that it saw all that the file holds.
    pub(in crate::diff) fn note_save(&mut self, bodies: &[Id], saved: &Saved, removal: &Removal) {
        self.note_removal(bodies[0], removal);
        let text = saved.text().filter(|text| text.kind() == FileKind::Text);
        self.stamp(
            bodies,
            &text.map(|text| qualities(&text.text)).unwrap_or_default(),
        );
    }

    /// Takes the findings that a save has mended off the list. Returns the view that results.
    pub(in crate::diff) fn drop_mended(&mut self, view: View, id: Id, rules: &Rules) -> View {
        let gone = view
            .file(id)
            .map(|file| mended(self.doc, file, rules))
            .unwrap_or_default();
        if gone.is_empty() {
            return view;
        }
        self.remove(gone);
        self.view()
    }
}

/// Whether a version is fit to stand in for a merge.
fn is_sound(file: &FileView) -> bool {
    match file.body.kind {
        FileKind::Text => qualities(&file.text).contains(PARSES),
        _ => !doubts(file).iter().any(|doubt| doubt.is_grave),
    }
}

fn authors(heads: &Heads) -> Vec<(SiteId, Option<String>)> {
    heads
        .0
        .iter()
        .map(|head| (head.site(), Some(String::new())))
        .collect()
}

impl Verdict {
    fn add_doubts<'b>(
        &mut self,
        file: &FileView,
        heads: &Heads,
        before: &dyn Fn() -> Option<Before<'b>>,
    ) {
        let mut new = doubts_of(file, self.mended.as_ref().unwrap_or(&file.text));
        if let Some(before) = (!new.is_empty()).then(before).flatten() {
            let known = doubts(before.file);
            new.retain(|doubt| !known.contains(doubt));
        }
        self.grave = self
            .grave
            .take()
            .or(new.iter().find(|doubt| doubt.is_grave).map(describe));
        let finding = |doubt| {
            Finding::new(Fault::Doubt, describe(doubt), describe(doubt)).between(authors(heads))
        };
        self.findings.extend(new.iter().map(finding));
    }
}

fn check_text<'b>(
    file: &FileView,
    heads: &Heads,
    before: &dyn Fn() -> Option<Before<'b>>,
) -> Verdict {
    let own = LazyCell::new(|| {
        before()
            .map(|before| qualities_of(before.file))
            .unwrap_or_default()
    });
    let mut noted = heads
        .0
        .iter()
        .map(|head| head.qualities.as_deref().unwrap_or_else(|| &own));
    let mut lost: Vec<char> = noted.next().unwrap_or_default().chars().collect();
    noted.for_each(|qualities| lost.retain(|&quality| qualities.contains(quality)));
    if !lost.is_empty() {
        let kept = qualities_of(file);
        lost.retain(|&quality| !kept.contains(quality));
    }
    let finding = |&quality: &char| {
        Finding::new(
            Fault::LostQuality,
            quality.to_string(),
            loss_of(quality).to_owned(),
        )
        .between(authors(heads))
    };
    Verdict {
        findings: lost.first().map(finding).into_iter().collect(),
        grave: lost.contains(&PARSES).then(|| loss_of(PARSES).to_owned()),
        mended: None,
        reads_all: false,
    }
}

fn check_markup<'b>(
    doc: &Document,
    file: &FileView,
    (heads, conflicts): (&Heads, &Places),
    before: &dyn Fn() -> Option<Before<'b>>,
    checking: &Checking,
) -> Verdict {
    let rules = checking.rules;
    let offsets = file.map.offsets();
    let changes = Changes::of(doc, &file.body_ids, heads, &offsets);
    let reads_words =
        !(rules.ids.is_empty() && rules.balanced.is_empty() && rules.dependent.is_empty());
    if !reads_words && changes.are_only_words(&file.text) {
        return Verdict::default();
    }
    let outline = Outline::of(&file.text);
    let subject = Subject {
        file,
        outline: &outline,
        rules,
        changes: &changes,
        reads_all: Cell::new(!rules.counted.is_empty()),
    };
    let (mut findings, mut contested) = (subject.check_ids(), Vec::new());
    findings.extend(subject.check_splits(doc, heads, &offsets));
    let earlier = || before().map(|before| before.file.text.as_str());
    let mut counting = Counting::new(&earlier);
    changes.places().walk(&outline, |visit| {
        findings.extend(subject.check_count(visit, &mut counting, |at| conflicts.touch(at)));
        findings.extend(subject.check_table(visit));
        findings.extend(subject.check_balance(visit));
        findings.extend(subject.check_dependence(visit));
        contested.extend(subject.contest(visit));
    });
    // What the other checks found would only be said again by the schema.
    let is_in_doubt = findings.is_empty() && !contested.is_empty() && file.packing.is_none();
    let mut violations = if is_in_doubt {
        (checking.validate)(file)
    } else {
        Vec::new()
    };
    if let Some(before) = (!violations.is_empty()).then(before).flatten() {
        let mut known: Vec<String> = (checking.validate)(before.file)
            .into_iter()
            .map(|it| it.message)
            .collect();
        violations.retain(|it| {
            known
                .iter()
                .position(|message| *message == it.message)
                .map(|at| known.swap_remove(at))
                .is_none()
        });
    }
    if !violations.is_empty() {
        findings.extend(subject.check_schema(&contested, &violations));
    }
    Verdict {
        findings,
        grave: None,
        reads_all: subject.reads_all.get(),
        mended: subject.mended(heads, conflicts, |count| {
            before().is_some_and(|before| follows(&before.file.text, count))
        }),
    }
}
