//! Finding a save by the name that people type, and telling whether it has been taken back.

use foldhash::HashMap;

use crate::store::{Entry, EntryId};
use crate::workspace::replica::{REDO, UNDO};
use crate::workspace::{Error, Result, Workspace};

/// Who took back each save that is taken back now, by the save's name. `entries` are in order.
pub(super) fn undoers(entries: &[Entry]) -> HashMap<String, &Entry> {
    let mut last: HashMap<String, Option<&Entry>> = HashMap::default();
    for entry in entries.iter().rev() {
        let mut words = entry.event.message().split(' ');
        let verb = words.next().filter(|verb| [UNDO, REDO].contains(verb));
        let is_undone = |name: String| last.get(&name).is_some_and(Option::is_some);
        if verb.is_some() && !entry.event.name().is_some_and(is_undone) {
            for name in words {
                let undoer = (verb == Some(UNDO)).then_some(entry);
                last.entry(name.to_owned()).or_insert(undoer);
            }
        }
    }
    let undone = last.into_iter();
    undone
        .filter_map(|(name, entry)| Some((name, entry?)))
        .collect()
}

impl Workspace {
    /// The entry whose name starts with `name`. The journal must still have what it changed.
    pub(super) fn kept_entry(&self, name: &str) -> Result<Entry> {
        let start = name.to_ascii_lowercase();
        let mut found = self.replica.store.entries_from(EntryId::FIRST)?;
        found.retain(|entry| {
            !start.is_empty()
                && entry
                    .event
                    .name()
                    .is_some_and(|own| own.starts_with(&start))
        });
        match found.pop() {
            None => Err(Error::NoSuchSave(name.to_owned())),
            Some(_) if !found.is_empty() => Err(Error::AmbiguousSave(name.to_owned())),
            Some(entry) if entry.is_kept => Ok(entry),
            Some(_) => Err(Error::NotInJournal(name.to_owned())),
        }
    }

    /// Who has taken an entry back, if anybody has.
    pub(super) fn undoer_of(&self, entry: &Entry) -> Result<Option<String>> {
        let later = self.replica.store.entries_from(entry.id.next())?;
        let undoer = entry
            .event
            .name()
            .and_then(|name| undoers(&later).remove(&name));
        Ok(undoer.map(|undoer| self.replica.author_in(&undoer.event)))
    }
}
