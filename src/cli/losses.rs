//! Telling what a command took away, with the command that takes it back.

use super::terminal::{Terminal, WARNING, safe};
use crate::wording::{counted, report};
use crate::workspace::{Ended, Loss, Report};

/// No more versions than this are quoted for one save.
const MOST_QUOTED: usize = 3;

fn tell_loss(terminal: &Terminal, loss: &Loss) {
    terminal.warn(WARNING, "large deletion", safe(report::loss(loss)));
    if loss.in_snapshot {
        return terminal.hint(format_args!(
            "if that was a mistake, whoever made it can find it with `xylem log` and take it back; here, `xylem undo {0}` also takes back all else that came with it, which `xylem show {0}` lists",
            loss.save
        ));
    }
    terminal.hint(format_args!(
        "if that was a mistake, `xylem undo {0}` brings it back; `xylem show {0}` lists it",
        loss.save
    ));
}

fn tell_ended(terminal: &Terminal, ended: &[Ended]) {
    let first = &ended[0];
    for each in ended.iter().take(MOST_QUOTED) {
        terminal.warn(WARNING, "note", safe(report::ended(each)));
    }
    if ended.len() > MOST_QUOTED {
        let more = counted(ended.len() - MOST_QUOTED, "more conflict");
        let who = safe(report::who(&first.author, first.is_own));
        terminal.warn(WARNING, "note", format_args!("{who} ended {more}"));
    }
    match &first.save {
        Some(save) => terminal.hint(format_args!(
            "`xylem show {save}` has every version, and `xylem undo {save}` takes that save back and lists them again"
        )),
        None => terminal.hint("`xylem log` shows which save did, and `xylem show` has every version"),
    }
}

pub fn tell(terminal: &Terminal, report: &Report) {
    report
        .losses
        .iter()
        .for_each(|loss| tell_loss(terminal, loss));
    let is_one_save = |a: &Ended, b: &Ended| (&a.save, &a.author) == (&b.save, &b.author);
    report
        .ended
        .chunk_by(is_one_save)
        .for_each(|ended| tell_ended(terminal, ended));
}
