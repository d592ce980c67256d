//! What the page's buttons do. Each calls what the command of the same name calls.

use super::Review;
use super::form::Form;
use super::notice::Notice;
use crate::wording::counted;
use crate::workspace::{
    Choice, Creation, Described, Error, Guards, Note, Result, StaleSave, Workspace,
};

pub enum Action<'f> {
    Settle {
        scope: Scope<'f>,
        how: How<'f>,
        /// The [`fingerprint`] of what the person saw.
        seen: &'f str,
    },
    Undo(&'f str),
    Sync,
    /// Records saves from stale editors, and keeps what has arrived since.
    Merge,
}

#[derive(Clone, Copy)]
pub enum Scope<'f> {
    Conflict(&'f str),
    File(&'f str),
    All,
}

pub enum How<'f> {
    Alike(Choice),
    TakeFrom(&'f str),
}

impl Scope<'_> {
    fn has(self, conflict: &Described) -> bool {
        match self {
            Scope::Conflict(id) => conflict.id == id,
            Scope::File(file) => conflict.file == file,
            Scope::All => true,
        }
    }
}

/// Stands for all that a choice among these conflicts depends on. Where they are is left out, since
/// an edit further up moves them and changes nothing else.
pub fn fingerprint<'d>(conflicts: impl IntoIterator<Item = &'d Described>) -> String {
    let mut hasher = blake3::Hasher::new();
    let mut add = |bytes: &[u8]| _ = hasher.update(&bytes.len().to_le_bytes()).update(bytes);
    for conflict in conflicts {
        add(conflict.id.as_bytes());
        add(conflict.file.as_bytes());
        add(conflict.message.as_deref().unwrap_or_default().as_bytes());
        add(conflict
            .field
            .as_ref()
            .map_or("", |field| &field.text)
            .as_bytes());
        for version in &conflict.versions {
            add(version.author.as_bytes());
            add(version.text.as_deref().unwrap_or_default().as_bytes());
            add(version.blob.as_ref().map_or(&[], |blob| &blob.hash));
            add(&[version.shown.into(), version.text.is_some().into()]);
        }
    }
    hasher.finalize().to_hex()[..32].to_owned()
}

impl<'f> Action<'f> {
    /// The button's value, `do`, is a verb and what it takes.
    pub fn read(form: &'f Form) -> Option<Action<'f>> {
        let button = form.get("do")?;
        let how = match button.split_once(' ').unwrap_or((button, "")) {
            ("sync", _) => return Some(Action::Sync),
            ("merge", _) => return Some(Action::Merge),
            ("undo", save) if !save.is_empty() => return Some(Action::Undo(save)),
            ("keep", _) => How::Alike(Choice::Keep),
            ("take", index) => How::Alike(Choice::Take(index.parse().ok()?)),
            ("write", _) => How::Alike(Choice::Write(form.get("text")?.to_owned())),
            ("take-from", author) => How::TakeFrom(author),
            _ => return None,
        };
        let scope = match (form.get("conflict"), form.get("file"), &how) {
            (Some(id), ..) => Scope::Conflict(id),
            (None, _, How::Alike(Choice::Take(_) | Choice::Write(_))) => return None,
            (None, Some(file), _) => Scope::File(file),
            (None, None, _) => Scope::All,
        };
        let seen = form.get("seen")?;
        Some(Action::Settle { scope, how, seen })
    }

    fn run(self, workspace: &mut Workspace) -> Result<Notice> {
        let guards = Guards::default();
        match self {
            Action::Settle { scope, how, seen } => settle(workspace, scope, &how, seen),
            Action::Undo(save) => {
                workspace.undo_save(save)?;
                Ok(Notice::new(match workspace.report.written.is_empty() {
                    true => "That changed no file.",
                    false => "Taken back. The others get that with the next sync.",
                }))
            }
            Action::Sync => {
                workspace.pull(None, &guards, Some(Creation::IfNew))?;
                Ok(Notice::new(match workspace.report.is_partial() {
                    true => "Synced, except for what is named here.",
                    false => "Everything is in step.",
                }))
            }
            Action::Merge => {
                let stale = StaleSave::Merge;
                workspace.commit(&Guards { stale, ..guards }, "")?;
                Ok(Notice::new("Your edits and theirs are kept."))
            }
        }
    }
}

fn settle(workspace: &mut Workspace, scope: Scope, how: &How, seen: &str) -> Result<Notice> {
    let settled = workspace.resolve_among(|all| {
        if fingerprint(all.iter().copied().filter(|it| scope.has(it))) != seen {
            return Err(Error::ChangedSince);
        }
        let choose = |conflict: &Described| match how {
            _ if !scope.has(conflict) => None,
            How::Alike(choice) => Some(choice.clone()),
            How::TakeFrom(author) => conflict.version_by(author).map(Choice::Take),
        };
        Ok(all.iter().map(|it| choose(it)).collect())
    })?;
    if settled.is_empty() {
        let is_refusal = |note: &mut Note| matches!(note, Note::Unsettled(..));
        if let Some(Note::Unsettled(_, reason)) =
            workspace.report.notes.extract_if(.., is_refusal).next()
        {
            return Err(reason.into());
        }
        return Ok(Notice::new("Nothing was settled."));
    }
    // The person has just chosen what the file is to say, and need not hear that it does.
    workspace.report.written.clear();
    let count = counted(settled.len(), "conflict");
    Ok(Notice {
        undo: workspace.latest_save()?,
        ..Notice::new(&format!(
            "Settled {count}. The others get that with the next sync."
        ))
    })
}

impl Review {
    pub(super) fn act(&self, action: Action) -> Notice {
        let _acting = self.pause();
        let mut workspace = match self.open() {
            Ok(workspace) => workspace,
            Err(error) => return Notice::of_error(&error),
        };
        let outcome = action.run(&mut workspace);
        let notice = outcome.unwrap_or_else(|error| Notice::of_error(&error));
        notice.with(&workspace.report)
    }
}
