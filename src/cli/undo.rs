use super::{Context, Outcome};

/// Take back a save, and leave later work in place
///
/// What is taken back reaches the others with the next sync, like any other change.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem undo\n  xylem undo 5d41c0a7 && xylem sync")]
pub struct Args {
    /// Anybody's save, by its id from `xylem log` [default: your last save, `resolve` or `restore`]
    save: Option<String>,
}

const IDLE: &str = "the files are as they were";

pub fn run(context: &Context, args: Args) -> Outcome {
    context.change(IDLE, |workspace| match &args.save {
        Some(save) => Ok(workspace.undo_save(save)?),
        None => Ok(workspace.undo()?),
    })
}

pub fn redo(context: &Context) -> Outcome {
    context.change(IDLE, |workspace| Ok(workspace.redo()?))
}
