use std::path::PathBuf;

use super::{Context, Outcome};
use crate::workspace::Guards;

/// Commit, then merge what a shared folder has
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem pull /media/stick/lexicon\n  xylem pull")]
pub struct Args {
    /// A path or a remote's name [default: every remembered folder that is present]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: Option<PathBuf>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    context.change("nothing new", |workspace| {
        Ok(workspace.pull(
            context.folder(workspace, args.folder.as_ref())?.as_deref(),
            &Guards::default(),
            None,
        )?)
    })
}
