//! Putting into what a save deleted the edits that others made to it meanwhile.
//!
//! A listed version is all that its editor had, so it lacks whatever had not reached them. It is
//! merged on the base of what they did have, which is worked out from the earlier states.

use std::cell::OnceCell;
use std::ops::Range;

use crate::crdt::{Id, SiteId, Span};
use crate::diff::align::Alignment;
use crate::diff::changes::distance;
use crate::diff::elements::Elements;
use crate::diff::merge::merge_parts;
use crate::syntax::{Kind, Rules};
use crate::view::{Conflict, ConflictKind, Document, FileView, Remedy, Target, View};

/// The files of a document before a change that came before the deletion.
pub struct Earlier {
    pub files: Vec<FileView>,
    /// Who made that change. A snapshot may have several makers.
    pub makers: Vec<SiteId>,
}

/// A file before a save, and the conflicts that list an edit of something that the save deleted.
pub struct LostEdits<'v> {
    before: Elements<'v>,
    /// Each with the place of what was deleted.
    pub listed: Vec<(Range<usize>, &'v Conflict)>,
}

/// One earlier state of that file.
struct State<'v> {
    elements: Elements<'v>,
    alignment: OnceCell<Alignment>,
    makers: &'v [SiteId],
}

fn deleted_range(about: Id, before: &Elements, after: &Elements) -> Option<Range<usize>> {
    let start = before
        .offset(about)
        .filter(|_| after.offset(about).is_none())?;
    let file = before.file;
    let end = before.around(start).map_or(file.text.len(), |parent| {
        before.outline.shape(before.token(parent)).content.end
    });
    let is_gone = |start: usize| {
        let edges = file.map.source_ids(start..start + 1, None);
        edges.is_some_and(|edges| after.offset(edges.ids[0]).is_none())
    };
    let siblings = before.outline.tokens(start..end, file.body.kind.mode());
    let mut gone = siblings.take_while(|token| is_gone(token.start()));
    let first = gone.next()?;
    // Among words, all that went in one stretch is listed together.
    let is_prose = first.kind == Kind::Word
        || gone
            .clone()
            .next()
            .is_some_and(|next| next.kind == Kind::Word);
    let last = is_prose.then(|| gone.last()).flatten();
    Some(start..last.unwrap_or(first).end())
}

fn merged_cleanly(texts: [&str; 3], rules: &Rules) -> Option<String> {
    let (merged, conflicts) = merge_parts(texts, rules)?;
    conflicts.is_empty().then_some(merged)
}

impl<'v> LostEdits<'v> {
    /// None if `now` lists no edit that was lost to a deletion.
    pub fn of([before, after]: [&'v FileView; 2], now: &'v View) -> Option<LostEdits<'v>> {
        let conflicts = now.conflicts.iter();
        let mut lost = conflicts
            .filter(|it| it.kind == ConflictKind::Delete)
            .peekable();
        lost.peek()?;
        let (before, after) = (Elements::of(before), Elements::of(after));
        let listed = lost.filter_map(|it| Some((deleted_range(it.about, &before, &after)?, it)));
        let listed = listed.collect();
        Some(LostEdits { before, listed })
    }

    /// The ids that what was deleted is made of, in the `tree` of its time, and roughly those that
    /// it began with. A change that made none of them and deleted none has left it alone.
    pub fn ids(&self, tree: &Document) -> Vec<Span> {
        let is_deleted = |at: usize| self.listed.iter().any(|(range, _)| range.contains(&at));
        let shows = |id: Id| self.before.offset(id).is_some_and(is_deleted);
        let open = tree.edges().filter(|(id, _)| shows(*id));
        let facts = open.flat_map(|(id, edge)| edge.fact_ids().chain([id]));
        let offsets = self.before.file.map.offsets();
        let runs = tree.runs().map(|run| run.span());
        let runs = runs.filter(|&run| offsets.of_target(Target::Run(run)).is_some_and(is_deleted));
        let original = self.listed.iter().map(|(range, conflict)| Span {
            first: conflict.about,
            len: range.len() as u64,
        });
        let own = facts.map(Span::one).chain(runs);
        Span::coalesce(own.chain(original).collect())
    }

    /// What was deleted, with the edits in it, for each conflict where that can be told.
    /// `earlier` is in order, the oldest first.
    pub fn merged(
        &self,
        earlier: &[Earlier],
        rules: &Rules,
    ) -> Vec<(Range<usize>, String, &'v Conflict)> {
        let own = &self.before.file.ids;
        let states = earlier.iter().filter_map(|it| {
            let mut files = it.files.iter();
            let file = files.find(|file| file.ids.iter().any(|id| own.contains(id)))?;
            Some(State {
                elements: Elements::of(file),
                alignment: OnceCell::new(),
                makers: &it.makers,
            })
        });
        let states: Vec<State> = states.collect();
        let merge = |(range, conflict): &(Range<usize>, &'v Conflict)| {
            let deleted = &self.before.file.text[range.clone()];
            let past = states.iter().filter_map(|state| {
                Some((self.text_in(state, range, conflict.about)?, state.makers))
            });
            let past: Vec<(&str, &[SiteId])> = past.chain([(deleted, &[][..])]).collect();
            let mut hidden = conflict.versions.iter().filter(|version| !version.shown);
            let merged = hidden.try_fold(deleted.to_owned(), |sum, version| {
                let Some(Remedy::Restore(_, _, edited)) = version.take.first() else {
                    return None;
                };
                let base = self.had_by(version.site, edited.trim(), &past, rules)?;
                merged_cleanly([&base, &sum, edited.trim()], rules)
            });
            Some((range.clone(), merged?, *conflict))
        };
        self.listed.iter().filter_map(merge).collect()
    }

    /// What was at `range` in an earlier state, if its start was there.
    fn text_in<'s>(&self, state: &State<'s>, range: &Range<usize>, start: Id) -> Option<&'s str> {
        let (then, text) = (&state.elements, &state.elements.file.text);
        if (self.before.find(start)).is_some_and(|it| self.before.range(it) == *range) {
            return Some(then.text(then.find(start)?));
        }
        let align = || Alignment::of(&self.before.file.text, text);
        let end = state.alignment.get_or_init(align).follow(range.clone()).end;
        Some(text.get(then.offset(start)?..end)?.trim_ascii_end())
    }

    /// The oldest text with those of the changes since that an editor had: their own, and any other
    /// that brings it nearer to what they `edited`. Each text comes with the makers of the next.
    fn had_by(
        &self,
        editor: Option<SiteId>,
        edited: &str,
        past: &[(&str, &[SiteId])],
        rules: &Rules,
    ) -> Option<String> {
        let apart = |text: &String| distance(text, edited, self.before.file.body.kind, rules);
        let mut had = past.first()?.0.to_owned();
        for (&(old, makers), &(new, _)) in past.iter().zip(&past[1..]) {
            if old == new {
                continue;
            }
            let changed = merged_cleanly([old, &had, new], rules);
            had = match makers {
                _ if new == edited => new.to_owned(),
                [maker] if editor == Some(*maker) => changed?,
                // Nothing tells the editor's part of a snapshot from the rest.
                _ if editor.is_none_or(|editor| makers.contains(&editor)) => return None,
                _ => {
                    let texts = [Some(had), changed, Some(new.to_owned())];
                    texts.into_iter().flatten().min_by_key(apart)?
                }
            };
        }
        Some(had)
    }
}
