//! Telling what a command took away, with the command that takes it back.

use super::terminal::{Terminal, WARNING, counted, safe};
use super::words::excerpt;
use crate::workspace::{Ended, Loss, Report};

/// No more versions than this are quoted for one save.
const MOST_QUOTED: usize = 3;

fn who(author: &str, is_own: bool) -> String {
    if is_own {
        "you".to_owned()
    } else {
        safe(author)
    }
}

fn tell_loss(terminal: &Terminal, loss: &Loss) {
    let parts = [
        (loss.whole_files, "file"),
        (loss.elements, "element"),
        (loss.words, "word"),
    ];
    let parts = parts.into_iter().filter(|(count, _)| *count > 0);
    let parts: Vec<String> = parts.map(|(count, noun)| counted(count, noun)).collect();
    let files = match &loss.files[..] {
        [first, second, _, _, ..] => format!(
            "{}, {} and {} more",
            safe(first),
            safe(second),
            loss.files.len() - 2
        ),
        few => few.iter().map(safe).collect::<Vec<_>>().join(", "),
    };
    let who = who(&loss.author, loss.is_own);
    terminal.warn(
        WARNING,
        "large deletion",
        format_args!("{who} deleted {} in {files}", parts.join(" and ")),
    );
    terminal.hint(format_args!(
        "if that was a mistake, `xylem undo {0}` brings it back; `xylem show {0}` lists it",
        loss.save
    ));
}

fn tell_ended(terminal: &Terminal, ended: &[Ended]) {
    let first = &ended[0];
    let who = who(&first.author, first.is_own);
    for Ended { conflict, .. } in ended.iter().take(MOST_QUOTED) {
        let hidden = conflict.versions.iter().filter(|version| !version.shown);
        let quoted = hidden.map(|version| match &version.text {
            Some(text) => format!(
                "; {}'s version was: {}",
                safe(&version.author),
                excerpt(text)
            ),
            None => format!("; it listed a version by {}", safe(&version.author)),
        });
        let (file, quoted): (_, String) = (safe(&conflict.file), quoted.collect());
        terminal.warn(
            WARNING,
            "note",
            format_args!("{who} ended the conflict {} in {file}{quoted}", conflict.id),
        );
    }
    if ended.len() > MOST_QUOTED {
        let more = counted(ended.len() - MOST_QUOTED, "more conflict");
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
