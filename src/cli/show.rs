use serde_json::{Value, json};

use super::terminal::{WARNING, safe};
use super::{Context, Exit, Outcome, conflicts, diff};
use crate::workspace::Described;

/// Show what a save changed, in elements and words
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem show 5d41c0a7\n  xylem show 5d41 --json")]
pub struct Args {
    /// The save's id, or the start of it, from `xylem log`
    save: String,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (changes, terminal) = (context.open()?.show(&args.save)?, context.terminal);
    diff::show_all(terminal, &changes.differences);
    for conflict in &changes.settled {
        terminal.show(format_args!(
            "{WARNING}settled{WARNING:#} this conflict in {}",
            conflicts::describe(terminal, conflict, false)
        ));
    }
    if changes.differences.is_empty() && changes.settled.is_empty() {
        terminal.tell(format_args!(
            "{} changed nothing that shows in a file; words that lost to somebody else's are in `xylem conflicts` until that is settled",
            safe(&args.save)
        ));
    }
    let differences = changes
        .differences
        .iter()
        .map(|difference| json!(difference));
    let all: Vec<Value> = differences
        .chain(changes.settled.iter().map(settled))
        .collect();
    terminal.json(&all)?;
    Ok(Exit::Done)
}

/// A conflict that ended, in the shape of a difference.
fn settled(conflict: &Described) -> Value {
    let text = |shown: bool| {
        let version = conflict
            .versions
            .iter()
            .find(|version| version.shown == shown);
        version.and_then(|version| version.text.as_deref())
    };
    json!({
        "file": conflict.file,
        "path": conflict.path,
        "op": "settle",
        "old": text(false),
        "new": text(true),
        "versions": conflict.versions,
    })
}
