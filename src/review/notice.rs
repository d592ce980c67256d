//! What the page says after a button was pressed.

use crate::remote::FolderError;
use crate::wording::report::{self, Done};
use crate::wording::{counted, hints};
use crate::workspace::{Error, Report};

/// No more remarks of one kind than this are shown.
const MOST: usize = 10;

#[derive(Default)]
pub struct Notice {
    pub title: String,
    pub has_failed: bool,
    /// The save that the action made.
    pub undo: Option<String>,
    pub remarks: Vec<Remark>,
}

#[derive(Default)]
pub struct Remark {
    pub text: String,
    pub is_warning: bool,
    /// The save that it warns of.
    pub undo: Option<String>,
}

/// A phrase of the command line's as the start of a sentence. It must not start with a user's word.
pub fn sentence(phrase: &str) -> String {
    let mut rest = phrase.chars();
    let first = rest.next().into_iter().flat_map(char::to_uppercase);
    first.chain(rest).collect()
}

impl Remark {
    fn plain(text: String) -> Remark {
        Remark {
            text,
            ..Remark::default()
        }
    }

    fn warning(text: String, undo: Option<&String>) -> Remark {
        Remark {
            text,
            is_warning: true,
            undo: undo.cloned(),
        }
    }
}

impl Notice {
    pub fn new(title: &str) -> Notice {
        Notice {
            title: title.to_owned(),
            ..Notice::default()
        }
    }

    pub fn of_error(error: &Error) -> Notice {
        let (title, advice) = match error {
            Error::ChangedSince => (
                sentence(&format!("{error}.")),
                Some("the page now shows how it stands"),
            ),
            Error::Folder {
                path,
                error: FolderError::Missing | FolderError::NoMarker,
            } => (
                format!(
                    "{} is not plugged in, so nothing was exchanged.",
                    path.display()
                ),
                Some("sync again when it is"),
            ),
            Error::Folder { .. } | Error::Settings { .. } => {
                (error.to_string(), hints::for_error(error))
            }
            _ => (sentence(&format!("{error}.")), hints::for_error(error)),
        };
        Notice {
            title,
            has_failed: true,
            undo: None,
            remarks: Vec::from_iter(advice.map(|it| Remark::plain(sentence(it)))),
        }
    }

    /// Adds what was done, and what was not.
    pub fn with(mut self, report: &Report) -> Notice {
        self.add(
            report::done(report)
                .into_iter()
                .map(|Done { author, text }| {
                    Remark::plain(
                        author.map_or_else(|| sentence(&text), |author| format!("{author} {text}")),
                    )
                }),
        );
        let warn = |text| Remark::warning(text, None);
        let new = counted(report.new_conflicts, "new conflict");
        self.add((report.new_conflicts > 0).then(|| warn(format!("{new}; nothing is lost"))));
        self.add(report.losses.iter().map(|loss| {
            let text = format!("A large deletion: {}", report::loss(loss));
            // One click must not take back other work, unseen.
            match loss.in_snapshot {
                true => warn(format!(
                    "{text}; it came together with other saves, see Recent changes"
                )),
                false => Remark::warning(text, Some(&loss.save)),
            }
        }));
        let ended = report.ended.iter();
        self.add(ended.map(|ended| Remark::warning(report::ended(ended), ended.save.as_ref())));
        self.add(report.notes.iter().map(report::note).map(warn));
        self.add(report.held.iter().map(|(path, hold)| {
            warn(format!(
                "Held back: {}: {hold}; see State",
                report::place(path, hold)
            ))
        }));
        let refused = report.refused.iter();
        self.add(refused.map(|it| warn(format!("Skipped: {}: {}", it.path.display(), it.reason))));
        self
    }

    fn add(&mut self, remarks: impl IntoIterator<Item = Remark>) {
        let mut remarks = remarks.into_iter();
        self.remarks.extend(remarks.by_ref().take(MOST));
        let more = remarks.count();
        self.remarks
            .extend((more > 0).then(|| Remark::plain(format!("and {more} more"))));
    }
}
