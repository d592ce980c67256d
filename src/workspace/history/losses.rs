//! Telling a command's user of the large deletions that it made or brought.

use foldhash::HashSet;

use super::entries::undoers;
use crate::diff::ChangeOp;
use crate::store::{DocChange, Entry, Event};
use crate::syntax::{Digests, Kind, Mode, Outline, Rules, Token};
use crate::view::FileKind;
use crate::workspace::replica::UNDO;
use crate::workspace::{FileDifference, Loss, Result, Workspace};

/// A save that deletes this much is a large loss, however much is left.
const MANY: Amount = Amount {
    elements: 20,
    words: 500,
    files: 5,
    blob_bytes: 100_000,
};
/// So is this much, if it was half of its file or more.
const MOST_OF_A_FILE: Amount = Amount {
    elements: 5,
    words: 50,
    ..MANY
};
/// An element that has this many children counts as those, as a section does as its entries.
const LIST: usize = 10;

#[derive(Debug, Clone, Copy, Default)]
struct Amount {
    elements: u64,
    words: u64,
    files: u64,
    blob_bytes: u64,
}

impl Amount {
    fn reaches(self, limit: Amount) -> bool {
        self.elements >= limit.elements
            || self.words >= limit.words
            || self.files >= limit.files
            || self.blob_bytes >= limit.blob_bytes
    }

    /// Adds what `source` holds, but for the elements whose hashes are `kept`. Returns its bytes.
    fn add_source(&mut self, source: &str, mode: Mode, kept: &HashSet<u64>) -> usize {
        let (outline, rules) = (Outline::for_mode(source, mode), Rules::default());
        let digests = Digests::new(&outline, &rules);
        let (mut pending, mut bytes): (Vec<Token>, _) = (outline.top(mode).collect(), 0);
        while let Some(token) = pending.pop() {
            let children = outline.children(token, &outline.shape(token));
            if token.kind != Kind::Element {
                self.words += u64::from(token.kind == Kind::Word);
            } else if kept.contains(&digests.hash(token, mode)) {
                continue;
            } else if is_list(&outline, token) {
                pending.extend(children);
                continue;
            } else {
                self.elements += 1;
                digests.survey(token, usize::MAX, |_, inner| {
                    self.words += u64::from(inner.kind == Kind::Word)
                });
            }
            bytes += token.body().len();
        }
        bytes
    }
}

/// Whether an element has many children, or is little more than the wrapper of one that has.
fn is_list(outline: &Outline, mut token: Token) -> bool {
    loop {
        let children = outline.children(token, &outline.shape(token));
        let elements: Vec<Token> = children
            .filter(|child| child.kind == Kind::Element)
            .take(LIST)
            .collect();
        match elements
            .iter()
            .find(|child| 2 * child.body().len() > token.body().len())
        {
            Some(&most) if elements.len() < LIST => token = most,
            _ => return elements.len() == LIST,
        }
    }
}

impl Workspace {
    /// Adds to the report what this command's saves, made here or elsewhere, took away.
    pub(in crate::workspace) fn note_losses(&mut self) -> Result<()> {
        let untold = self.replica.store.take_untold()?;
        if let Some(first) = untold.first() {
            let entries = self.replica.store.entries_from(first.entry)?;
            let undone = undoers(&entries);
            for entry in &entries {
                let changes: Vec<&DocChange> = untold
                    .iter()
                    .filter(|change| change.entry == entry.id)
                    .collect();
                let name = entry.event.name().filter(|name| !undone.contains_key(name));
                // Whoever takes a save back knows what goes with it.
                let mut spans = entry.event.spans().iter();
                let is_meant = spans.all(|it| self.replica.is_own(it.first.site))
                    && entry.event.message().starts_with(UNDO);
                if let Some(name) = name.filter(|_| !changes.is_empty() && !is_meant) {
                    self.report
                        .losses
                        .extend(self.loss_in(entry, name, &changes)?);
                }
            }
        }
        self.note_ended()?;
        // Were this not kept, the next command would only say it all again.
        let _ = self.replica.store.commit();
        Ok(())
    }

    /// What one change did to each file, with the size that the file had and its kind.
    fn differences_in(
        &self,
        change: &DocChange,
    ) -> Result<Vec<(Vec<FileDifference>, u64, FileKind)>> {
        let sides = self.sides_to_read(change.doc, [change.entry; 2])?;
        let pairs = sides.iter().flat_map(|sides| sides.changed_files());
        let each = pairs.filter_map(|pair| {
            let file = pair.old.or(pair.new)?;
            let size = match file.body.kind {
                FileKind::Binary => file.body.size,
                _ => file.text.len() as u64,
            };
            Some((self.pair_differences(pair), size, file.body.kind))
        });
        Ok(each.collect())
    }

    fn loss_in(&self, entry: &Entry, save: String, changes: &[&DocChange]) -> Result<Option<Loss>> {
        let mut files = Vec::new();
        for change in changes {
            files.extend(self.differences_in(change)?);
        }
        let count = |kept: &HashSet<u64>| {
            let (mut all, mut is_most, mut paths) = (Amount::default(), false, Vec::new());
            for (differences, size, kind) in &files {
                let (mut own, mut bytes) = (Amount::default(), 0);
                for FileDifference { difference, .. } in differences {
                    let old = difference.old.as_deref().unwrap_or_default();
                    let is_shortened = difference
                        .new
                        .as_ref()
                        .is_some_and(|new| 4 * new.len() < old.len());
                    if difference.op == ChangeOp::Delete
                        || (difference.op == ChangeOp::Change && is_shortened)
                    {
                        bytes += own.add_source(old, kind.mode(), kept) as u64;
                    }
                    // In plain text every change has the path of the whole file.
                    let is_whole = difference.path == "/"
                        && old.len() as u64 >= size * u64::from(*kind != FileKind::Binary);
                    if difference.op == ChangeOp::Delete
                        && is_whole
                        && (bytes > 0 || old.is_empty())
                    {
                        own.files = 1;
                        own.blob_bytes = if *kind == FileKind::Binary { *size } else { 0 };
                    }
                }
                is_most |= 2 * bytes + own.words >= *size && own.reaches(MOST_OF_A_FILE);
                paths.extend(
                    differences
                        .first()
                        .filter(|_| bytes > 0 || own.files > 0)
                        .map(|it| it.file.clone()),
                );
                all.elements += own.elements;
                all.words += own.words;
                all.files += own.files;
                all.blob_bytes += own.blob_bytes;
            }
            (is_most || all.reaches(MANY)).then_some((all, paths))
        };
        if count(&HashSet::default()).is_none() {
            return Ok(None);
        }
        Ok(
            count(&self.added_elements(entry)?).map(|(amount, mut files)| {
                files.sort_unstable();
                Loss {
                    save,
                    author: self.replica.author_in(&entry.event),
                    is_own: entry.step.is_some(),
                    files,
                    elements: amount.elements,
                    words: amount.words,
                    whole_files: amount.files,
                    in_snapshot: matches!(entry.event, Event::Snapshot { .. }),
                }
            }),
        )
    }

    /// The hashes of the elements that a save added. What it moved to another file is not lost.
    fn added_elements(&self, entry: &Entry) -> Result<HashSet<u64>> {
        let (mut hashes, rules) = (HashSet::default(), Rules::default());
        let is_snapshot = matches!(entry.event, Event::Snapshot { .. });
        let changes = self.replica.store.changes_in(entry.id)?;
        for change in changes
            .iter()
            .filter(|change| is_snapshot || change.footprint.gained > 0)
        {
            let differences = self
                .differences_in(change)?
                .into_iter()
                .flat_map(|file| file.0);
            let added = differences.filter(|it| it.difference.op == ChangeOp::Add);
            for source in added.filter_map(|it| it.difference.new) {
                let outline = Outline::of(&source);
                let digests = Digests::new(&outline, &rules);
                hashes.extend(
                    outline
                        .all_elements()
                        .map(|token| digests.hash(token, Mode::Content)),
                );
            }
        }
        Ok(hashes)
    }
}
