use std::path::PathBuf;

use super::{Context, Outcome};

/// Compact a shared folder and the hidden directory
///
/// One snapshot takes the place of the files that it covers. What has not been pulled stays.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem gc\n  xylem gc stick --forget")]
pub struct Args {
    /// A path or a remote's name [default: every remembered folder that is present]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: Option<PathBuf>,
    /// Also drop the journal and the relay buffer, so that nothing can be shown or taken back
    #[arg(long)]
    forget: bool,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    context.change("compacted the hidden directory", |workspace| {
        Ok(workspace.gc(
            context.folder(workspace, args.folder.as_ref())?.as_deref(),
            args.forget,
        )?)
    })
}
