use std::path::PathBuf;

use super::terminal::safe;
use super::{Context, Outcome, tell};
use crate::workspace::Workspace;

/// Start a project, and record the files that are there
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem init\n  xylem init lexicon --name \"Ana Silva\" --encrypt"
)]
pub struct Args {
    /// The project's directory [default: the current one]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: Option<PathBuf>,
    /// Your name, as others will see it [default: from your config, or your login name]
    #[arg(long)]
    name: Option<String>,
    /// Encrypt the project's shared folders with a passphrase
    #[arg(long)]
    encrypt: bool,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (root, author) = (
        context.absolute(&args.dir.unwrap_or_default()),
        context.author(args.name)?,
    );
    let passphrase = args
        .encrypt
        .then(|| context.passphrase("Choose a passphrase (it cannot be recovered): "))
        .transpose()?;
    let workspace = Workspace::init(
        &context.host,
        &root,
        &author,
        passphrase.as_ref().map(|passphrase| passphrase.as_str()),
    )?;
    let kind = if args.encrypt {
        "an encrypted project"
    } else {
        "a project"
    };
    context.terminal.tell(format_args!(
        "started {kind} in {} as {}",
        safe(root.display()),
        safe(&author)
    ));
    let exit = tell::report(context.terminal, &workspace.report, "")?;
    context
        .terminal
        .tell("next: `xylem push FOLDER` puts it on a stick or in a shared folder");
    Ok(exit)
}
