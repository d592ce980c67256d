use std::path::PathBuf;

use super::{Context, Outcome};
use crate::workspace::{Creation, Guards};

/// Commit, then add to a shared folder what it lacks
///
/// Other people's edits are passed on too. The first push to a new path makes the folder.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem push /media/stick/lexicon\n  xylem push")]
pub struct Args {
    /// A path or a remote's name [default: every remembered folder that is present]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: Option<PathBuf>,
    /// Set a remembered folder up again after it was wiped or deleted
    #[arg(long)]
    create: bool,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let creation = if args.create {
        Creation::Always
    } else {
        Creation::IfNew
    };
    context.change("nothing to send", |workspace| {
        Ok(workspace.push(
            context.folder(workspace, args.folder.as_ref())?.as_deref(),
            &Guards::default(),
            creation,
        )?)
    })
}
