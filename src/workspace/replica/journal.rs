//! Noting each change of a document in the journal, from what is at hand anyway.

use std::collections::BTreeMap;

use super::{Loaded, Replica};
use crate::crdt::{DocId, Id, Op, Span, StateVector};
use crate::disk::ProjectPath;
use crate::pages::Split;
use crate::store::{Before, BlobUse, EntryId, Event, Footprint, State, Step, Store};
use crate::syntax::chain;
use crate::view::Node;
use crate::workspace::Result;
use crate::workspace::parallel::LARGE_FILE;

/// What an open edge stands for in a file, in bytes. A packed one has an id for each of its own.
const EDGE_BYTES: u64 = 8;
/// Operations that take more ids than this are not kept to be run again.
const MOST_REPLAYED: u64 = 64 << 10;
/// How many ranges of deleted ids are kept for one change.
const MOST_SPANS: usize = 10_000;
/// A change that deletes this many bytes more than it adds is worth a look in a file of any size.
const MANY_BYTES: u64 = 4 << 10;

/// The messages of the saves that commands make. By them every site knows what such a save is.
/// The first three go on with the names of the saves that they are about.
pub const UNDO: &str = "Undo";
pub const REDO: &str = "Redo";
pub const RESTORE: &str = "Restore to before";
pub const SETTLE: &str = "Settle conflicts";
pub const CARRY: &str = "Carry edits to where their records went";

/// Whether a save with this message may bring back what was deleted.
pub fn brings_back(message: &str) -> bool {
    [UNDO, REDO, RESTORE]
        .iter()
        .any(|start| message.starts_with(start))
}

/// How a document in memory came from what the journal last noted for it.
enum Unstored {
    Ran(Vec<(Id, Vec<Op<Node>>)>),
    Otherwise,
}

/// This command's part of the journal.
pub struct Journal {
    /// Its first entry.
    pub command: EntryId,
    /// The first entry that has not been looked at for conflicts that it ended.
    pub untold: EntryId,
    /// Whether the replica was empty when it began, as in a clone.
    pub is_first: bool,
    step: Step,
    /// The entry of the save in the making.
    making: Option<EntryId>,
    /// The documents whose stored state may lack what has arrived.
    unstored: BTreeMap<DocId, Unstored>,
}

impl Journal {
    pub fn load(store: &Store, vector: &StateVector) -> Result<Journal> {
        let command = store.next_entry()?;
        Ok(Journal {
            command,
            untold: command,
            is_first: vector.saves() == 0,
            step: Step::None,
            making: None,
            unstored: BTreeMap::new(),
        })
    }

    /// Notes that a snapshot has changed a document in memory.
    pub fn merged(&mut self, doc: DocId) {
        self.unstored.insert(doc, Unstored::Otherwise);
    }

    /// Notes that all that has arrived is stored.
    pub fn all_stored(&mut self) {
        self.unstored.clear();
    }
}

/// Roughly how many bytes a document's files have.
pub fn size_of(doc: &Loaded) -> u64 {
    (doc.window.absent_bytes() + doc.tree.packed_len()) as u64
        + doc.tree.pieces() as u64 * EDGE_BYTES
}

fn footprint_of(ops: &[Op<Node>]) -> Footprint {
    let mut footprint = Footprint::default();
    for op in ops {
        match op {
            Op::Del { born, .. } => {
                footprint.lost += born
                    .iter()
                    .map(|span| span.len.max(EDGE_BYTES))
                    .sum::<u64>();
                footprint.deleted.extend(born.iter().take(MOST_SPANS));
            }
            Op::AddRun { source, .. } => footprint.gained += source.len() as u64,
            Op::Add { label, .. } | Op::ChLab { label, .. } => match label {
                Node::File(path) => footprint.paths.push((**path).clone()),
                // An element that another has taken the place of is gone, although its edge stays.
                Node::Passage(passage) if !passage.prose => {
                    footprint
                        .deleted
                        .extend(passage.covers.iter().take(MOST_SPANS));
                }
                _ => {}
            },
            _ => {}
        }
    }
    footprint
}

impl Replica {
    /// What this site records from now until [`Replica::end_step`] is one step for `undo`.
    pub fn begin_step(&mut self) -> Result<()> {
        self.seal()?;
        self.journal.step = Step::New;
        Ok(())
    }

    pub fn end_step(&mut self) -> Result<()> {
        self.seal()?;
        self.journal.step = Step::None;
        Ok(())
    }

    pub fn add_entry(&mut self, event: &Event) -> Result<EntryId> {
        let Journal { command, step, .. } = self.journal;
        let entry = self.store.add_entry(command, event, step)?;
        if step == Step::New {
            self.journal.step = Step::Of(entry);
        }
        Ok(entry)
    }

    /// Starts the entry for a snapshot with the state vector `theirs`. A clone's is the journal's
    /// beginning, and gets none.
    pub fn add_snapshot_entry(&self, theirs: &StateVector) -> Result<Option<EntryId>> {
        let ours = self.site.vector();
        if ours.saves() == 0 {
            return Ok(None);
        }
        let (mut mark, mut spans, mut time) = (0, Vec::new(), 0);
        for (site, progress) in theirs.iter() {
            let first = ours.next(site);
            if first.counter < progress.next {
                let len = progress.next - first.counter;
                spans.push(Span { first, len });
                (mark, time) = (chain(mark, progress.mark), progress.time.max(time));
            }
        }
        let event = Event::Snapshot { mark, spans, time };
        Ok(Some(self.store.add_entry(
            self.journal.command,
            &event,
            Step::None,
        )?))
    }

    fn stored(&self, doc: DocId) -> Result<Before> {
        Ok(self.store.state(doc)?.map_or(Before::Absent, Before::State))
    }

    /// The state of a document that is in memory, and is about to change.
    pub(super) fn before_change(&self, doc: &Loaded) -> Result<Before> {
        Ok(match self.journal.unstored.get(&doc.id) {
            None => self.stored(doc.id)?,
            Some(Unstored::Ran(ops)) => Before::Replayed(ops.clone()),
            Some(Unstored::Otherwise) if doc.tree.is_empty() => Before::Absent,
            // A clone is to be quick and small, and has no work of its own to get back.
            Some(Unstored::Otherwise)
                if self.journal.is_first && size_of(doc) > LARGE_FILE as u64 =>
            {
                Before::Unknown
            }
            Some(Unstored::Otherwise) => Before::State(
                self.store
                    .encode_split(doc, &Split::plain(&doc.tree, &doc.window, None))?,
            ),
        })
    }

    /// Notes a change, or more of one that the entry has made to this document already.
    fn note(&self, entry: EntryId, doc: DocId, before: &Before, mut new: Footprint) -> Result<()> {
        let known = self.store.change(entry, doc)?.map(|known| known.footprint);
        if let Some(known) = &known {
            new.paths.extend_from_slice(&known.paths);
            new.deleted.extend_from_slice(&known.deleted);
            (new.lost, new.gained) = (new.lost + known.lost, new.gained + known.gained);
            new.conflicts.clone_from(&known.conflicts);
        } else if !matches!(before, Before::Absent) {
            let claims = self.store.claims_of(doc)?.into_iter();
            new.paths.extend(claims.map(|(path, _)| path));
            new.conflicts = self.store.conflict_marks(doc)?;
        }
        new.deleted = Span::coalesce(new.deleted);
        match known {
            Some(_) => self.store.set_footprint(entry, doc, &new)?,
            None => self.store.add_change(entry, doc, before, &new)?,
        }
        if new.lost > 0 && !self.journal.is_first && self.may_be_loss(doc, &new)? {
            self.store.set_untold(entry, doc)?;
        }
        Ok(())
    }

    /// Whether a change deleted so much that its files are worth comparing. An ordinary edit
    /// must not pass, since that would load all of a large document twice.
    fn may_be_loss(&self, doc: DocId, footprint: &Footprint) -> Result<bool> {
        let Footprint { lost, gained, .. } = *footprint;
        let packed = self.store.state(doc)?.as_ref().map_or(0, State::weight);
        let is_much = lost >= MANY_BYTES.min(packed / 4) && lost > 2 * gained;
        let mut files = self
            .store
            .claims_of(doc)?
            .into_iter()
            .map(|(_, claim)| claim.file);
        Ok(is_much
            || lost >= packed
            || files.any(|file| Span::any_contains(&footprint.deleted, file)))
    }

    /// Notes operations of the save in the making. Whoever drafted them stores the document.
    pub(super) fn note_own(&mut self, doc: DocId, before: &Before, ops: &[Op<Node>]) -> Result<()> {
        let entry = match self.journal.making {
            Some(entry) => entry,
            None => self.add_entry(&Event::Unlisted)?,
        };
        self.journal.making = Some(entry);
        self.journal.unstored.remove(&doc);
        self.note(entry, doc, before, footprint_of(ops))
    }

    /// Names the entry of the save that has just been made.
    pub(super) fn note_sealed(&mut self, event: &Event) -> Result<()> {
        match self.journal.making.take() {
            Some(entry) => Ok(self.store.set_event(entry, event)?),
            None => Ok(()),
        }
    }

    /// Runs one change of a save that has arrived on its document's tree, and notes it.
    pub fn run_arrived(
        &mut self,
        entry: EntryId,
        loaded: &mut Loaded,
        (first, ops): (Id, Vec<Op<Node>>),
    ) -> Result<()> {
        let doc = loaded.id;
        let is_more = self.store.change(entry, doc)?.is_some();
        let before = match is_more {
            true => Before::Unknown,
            false => self.before_change(loaded)?,
        };
        self.note(entry, doc, &before, footprint_of(&ops))?;
        // A later save of this pull may replace a blob before the replica has ever named it.
        for used in BlobUse::named_by(first, &ops) {
            self.store.journal_blob(entry, &used.hash, used.size)?;
        }
        self.execute(loaded, first, &ops)?;
        let is_small = ops.iter().map(Op::width).sum::<u64>() <= MOST_REPLAYED;
        let unstored = match self.journal.unstored.remove(&doc) {
            Some(Unstored::Ran(mut earlier)) if is_more && is_small => {
                earlier.push((first, ops));
                Unstored::Ran(earlier)
            }
            _ if is_small && !matches!(before, Before::Unknown) => {
                Unstored::Ran(vec![(first, ops)])
            }
            _ => Unstored::Otherwise,
        };
        self.journal.unstored.insert(doc, unstored);
        Ok(())
    }

    /// Notes a change that is not made of operations, before the stored document is replaced.
    pub fn note_replaced(
        &self,
        entry: EntryId,
        doc: DocId,
        paths: Vec<ProjectPath>,
        lost: u64,
    ) -> Result<()> {
        let footprint = Footprint {
            paths,
            lost,
            ..Footprint::default()
        };
        self.note(entry, doc, &self.stored(doc)?, footprint)
    }
}
