use super::{Context, Outcome};
use crate::workspace::{Guards, StaleSave};

/// Record what changed in the files
///
/// push, pull and sync do this by themselves. Use it to give a message, or to overrule a guard.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem commit -m \"Glosses for the letter K\"\n  xylem commit --merge"
)]
pub struct Args {
    /// A message for the log
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    message: Option<String>,
    /// Record what a guard holds back, as it is
    #[arg(long, conflicts_with = "merge")]
    force: bool,
    /// Record a save from a stale editor, keep what has arrived since, and list what it would have taken back
    #[arg(long)]
    merge: bool,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let guards = Guards {
        force: args.force,
        stale: if args.merge {
            StaleSave::Merge
        } else {
            StaleSave::Hold
        },
        ..Guards::default()
    };
    context.change("nothing has changed", |workspace| {
        Ok(workspace.commit(&guards, &args.message.unwrap_or_default())?)
    })
}
