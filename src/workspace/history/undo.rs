//! `undo` and `redo`: choosing what to take back, and saying so in the message of the new save.

use super::take_back::Direction;
use crate::store::{Entry, Event};
use crate::workspace::replica::{REDO, UNDO};
use crate::workspace::{Error, Guards, Note, Result, Workspace};

impl Workspace {
    /// Commits, then takes back the last thing that this working copy's user did.
    pub fn undo(&mut self) -> Result<()> {
        // Right after a `restore`, what it left unrecorded is older, and not what is meant.
        let last = self.replica.store.step_to_undo()?;
        if !last
            .first()
            .map_or(Ok(false), |entry| self.is_as_restored(entry))?
        {
            let is_unfinished = self.is_cut_short(UNDO)?;
            self.commit(&Guards::default(), "")?;
            if is_unfinished {
                return Ok(());
            }
        }
        let entries = self.replica.store.step_to_undo()?;
        let first = entries.first().ok_or(Error::NothingTo("undo"))?;
        self.replica.store.set_undone(first.id, true)?;
        self.turn(&entries, Direction::Back, false)
    }

    /// Commits, then takes back the save whose id starts with `name`, whoever made it.
    pub fn undo_save(&mut self, name: &str) -> Result<()> {
        let entry = self.kept_entry(name)?;
        if !self.is_as_restored(&entry)? {
            self.commit(&Guards::default(), "")?;
        }
        // Recording may have pushed it out of the journal.
        let entry = self.kept_entry(name)?;
        if matches!(entry.event, Event::Restore { .. }) {
            self.replica.store.set_undone(entry.id, true)?;
        }
        self.turn(&[entry], Direction::Back, true)
    }

    /// Commits, then repeats what was last taken back.
    pub fn redo(&mut self) -> Result<()> {
        let entries = self.replica.store.step_to_redo()?;
        if let Some(Entry {
            event: Event::Restore { replaced, .. },
            id,
            ..
        }) = entries.first()
        {
            self.replica.store.drop_step(*id)?;
            let message = entries.last().map_or("", |last| last.event.message());
            let before = message.rsplit(' ').next().filter(|name| !name.is_empty());
            let is_replaced = |path: &str| replaced.iter().any(|file| file.path.as_str() == path);
            if !replaced.is_empty() {
                self.restore(&is_replaced, before)?;
            }
            return if entries.len() > 1 {
                self.turn(&entries[1..], Direction::Forward, false)
            } else {
                Ok(())
            };
        }
        let is_unfinished = self.is_cut_short(REDO)?;
        self.commit(&Guards::default(), "")?;
        if is_unfinished {
            return Ok(());
        }
        let entries = self.replica.store.step_to_redo()?;
        if let Some(first) = entries.first() {
            self.replica.store.set_undone(first.id, false)?;
            return self.turn(&entries, Direction::Forward, false);
        }
        // `undo SAVE` is a step of its own, and repeating that save is taking the step back.
        let entries = self.replica.store.step_to_undo()?;
        let first = entries
            .first()
            .filter(|entry| entry.event.message().starts_with(&format!("{UNDO} ")));
        self.replica
            .store
            .drop_step(first.ok_or(Error::NothingTo("redo"))?.id)?;
        self.turn(&entries, Direction::Back, false)
    }

    /// Whether the last save is an undo or redo of this site's whose files are not all written. To
    /// run the command again is then to finish it, and not to go one step further.
    fn is_cut_short(&self, verb: &str) -> Result<bool> {
        let store = &self.replica.store;
        let is_own_turn = store
            .last_entry()?
            .is_some_and(|Entry { event, step, .. }| {
                let is_own = event
                    .spans()
                    .iter()
                    .any(|span| self.replica.is_own(span.first.site));
                is_own && step.is_none() && event.message().split(' ').next() == Some(verb)
            });
        Ok(is_own_turn
            && store
                .pending()?
                .into_values()
                .any(|is_attempted| is_attempted))
    }

    fn turn(&mut self, entries: &[Entry], direction: Direction, is_step: bool) -> Result<()> {
        let (restored, saves) = match entries {
            [
                Entry {
                    event: Event::Restore { replaced, .. },
                    id,
                    ..
                },
                saves @ ..,
            ] => (Some((*id, replaced)), saves),
            saves => (None, saves),
        };
        let undoer = saves
            .first()
            .map(|save| self.undoer_of(save))
            .transpose()?
            .flatten();
        match undoer.filter(|_| direction == Direction::Back) {
            Some(author) => self.report.notes.push(Note::AlreadyUndone(author)),
            None if saves.is_empty() => {}
            None => {
                let verb = if direction == Direction::Back {
                    UNDO
                } else {
                    REDO
                };
                // Recording it may just have told of it.
                let is_turned = |save: &String| {
                    saves
                        .iter()
                        .any(|it| it.event.name().as_ref() == Some(save))
                };
                self.report.losses.retain(|loss| !is_turned(&loss.save));
                let names = saves.iter().filter_map(|save| save.event.name());
                self.replica.message =
                    names.fold(verb.to_owned(), |message, name| message + " " + &name);
                if is_step {
                    self.replica.begin_step()?;
                }
                self.take_back(saves, direction)?;
                self.replica.end_step()?;
                self.replica.message.clear();
            }
        }
        if let Some((entry, replaced)) = restored {
            if !saves.is_empty() {
                self.checkout().write_out()?;
            }
            self.bring_back(entry, replaced)?;
            return self.replica.save_state();
        }
        self.write_out()
    }
}
