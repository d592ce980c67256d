//! Starting the journal from format 1's log and undo buffer.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Before, EntryId, Event, Footprint, Step};
use crate::crdt::{DocId, Id};
use crate::disk::ProjectPath;
use crate::store::{Result, State, Store, value};

/// What one of this site's saves did to one file, as format 1 kept it.
#[derive(Deserialize)]
struct Undoable {
    doc: DocId,
    before: Option<Version>,
    after: Option<Version>,
}

#[derive(Deserialize)]
struct Version {
    path: ProjectPath,
    _file: Id,
    state: State,
    blob: Option<[u8; 32]>,
}

impl Store {
    /// Format 1 did not note which save a step was, nor what others did between two steps. So its
    /// saves are only listed, and each step is followed by an entry that holds the state after it.
    pub(in crate::store) fn start_journal(&self) -> Result<()> {
        let sql = "SELECT summary FROM saves WHERE NOT waiting ORDER BY id";
        for summary in self.rows(sql, [], |row| value(row, 0))? {
            self.add_entry(EntryId::FIRST, &Event::Save(summary), Step::None)?;
        }
        self.run("UPDATE journal SET kept = 0", [])?;
        let sql = "SELECT DISTINCT step, undone FROM undo ORDER BY step";
        let steps: Vec<(i64, bool)> = self.rows(sql, [], |row| Ok((row.get(0)?, row.get(1)?)))?;
        for (step, is_undone) in steps {
            let mut docs: BTreeMap<DocId, Undoable> = BTreeMap::new();
            let sql = "SELECT entry FROM undo WHERE step = ? ORDER BY rowid";
            for mut file in self.rows(sql, [step], |row| value::<Undoable>(row, 0))? {
                if let Some(earlier) = docs.remove(&file.doc) {
                    file.before = earlier.before;
                }
                docs.insert(file.doc, file);
            }
            let first = self.next_entry()?;
            self.add_entry(first, &Event::Unlisted, Step::Of(first))?;
            let second = self.add_entry(first, &Event::Unlisted, Step::None)?;
            for (doc, file) in docs {
                self.add_version(first, doc, file.before)?;
                self.add_version(second, doc, file.after)?;
            }
            self.set_undone(first, is_undone)?;
        }
        Ok(self.db.execute_batch("DROP TABLE undo")?)
    }

    fn add_version(&self, entry: EntryId, doc: DocId, version: Option<Version>) -> Result<()> {
        let Some(version) = version else {
            return self.add_change(entry, doc, &Before::Absent, &Footprint::default());
        };
        if let Some(hash) = &version.blob {
            self.journal_blob(entry, hash, 0)?;
        }
        let footprint = Footprint {
            paths: vec![version.path],
            ..Footprint::default()
        };
        self.add_change(entry, doc, &Before::State(version.state), &footprint)
    }
}
