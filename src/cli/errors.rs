//! Telling why a command failed, and what to do next.

use super::folders::{Mistyped, Unplugged};
use super::terminal::{ERROR, Terminal, WARNING, safe};
use crate::wording::hints;

pub fn explain(terminal: &Terminal, error: &anyhow::Error) {
    if error.is::<Unplugged>() {
        return terminal.warn(WARNING, "note", safe(error));
    }
    terminal.warn(ERROR, "error", safe(format_args!("{error:#}")));
    if let Some(Mistyped { word, .. }) = error.downcast_ref() {
        terminal.hint(format_args!(
            "for a folder of that name in this directory, write ./{}",
            safe(word)
        ));
    }
    if let Some(hint) = error.downcast_ref().and_then(hints::for_error) {
        terminal.hint(hint);
    }
}
