use std::path::PathBuf;

use super::{Context, Outcome};
use crate::workspace::{Creation, Guards};

/// Pull, then push
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem sync\n  xylem sync stick")]
pub struct Args {
    /// A path or a remote's name [default: every remembered folder that is present]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: Option<PathBuf>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    context.change("everything is in step", |workspace| {
        Ok(workspace.pull(
            context.folder(workspace, args.folder.as_ref())?.as_deref(),
            &Guards::default(),
            Some(Creation::IfNew),
        )?)
    })
}
