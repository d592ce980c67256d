use std::path::PathBuf;

use anyhow::{bail, ensure};

use super::context::PASSPHRASE_VARIABLE;
use super::terminal::safe;
use super::{Context, Outcome, tell};
use crate::remote::FolderError;
use crate::wording::counted;
use crate::workspace::{Error, Workspace};

/// Join a project from a shared folder
///
/// Files that are in DIR already are united with the project's: equal ones are adopted, others are
/// added, and nothing is deleted.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem clone /media/stick/lexicon\n  xylem clone ~/Dropbox/lexicon-sync ."
)]
pub struct Args {
    /// The shared folder
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// Where the working copy goes [default: a directory named as the folder]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: Option<PathBuf>,
    /// Your name, as others will see it [default: from your config, or your login name]
    #[arg(long)]
    name: Option<String>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let folder = context.folder_at(&args.folder)?;
    let marker = match Workspace::read_marker(&context.host, &folder) {
        Err(Error::Folder {
            error: error @ (FolderError::Missing | FolderError::NoMarker),
            ..
        }) => {
            bail!(
                "{}: {error}; name the folder that `xylem push` wrote to, once it is mounted or has arrived",
                folder.display()
            )
        }
        marker => marker?,
    };
    let root = context.absolute(
        &args
            .dir
            .or_else(|| folder.file_name().map(PathBuf::from))
            .unwrap_or_default(),
    );
    ensure!(
        !root.starts_with(&folder),
        "the working copy cannot be inside the shared folder; name another directory, as in `xylem clone FOLDER DIR`"
    );
    // Someone who holds a passphrase expects encryption, and a swapped marker would take it away.
    let expects_encryption =
        std::env::var_os(PASSPHRASE_VARIABLE).is_some_and(|passphrase| !passphrase.is_empty());
    ensure!(
        marker.is_encrypted() || !expects_encryption,
        "{} is not encrypted, although a passphrase is given; if that is as it should be, unset {PASSPHRASE_VARIABLE}",
        folder.display()
    );
    let author = context.author(args.name)?;
    let passphrase = marker
        .is_encrypted()
        .then(|| context.passphrase("Passphrase: "))
        .transpose()?;
    let key = passphrase
        .map(|passphrase| marker.unlock(&passphrase))
        .transpose()
        .map_err(Error::from)?;
    let workspace = Workspace::join(&context.host, &root, &author, &folder, (&marker, key))?;
    let files = counted(workspace.file_count(), "file");
    context.terminal.tell(format_args!(
        "joined as {}: {files} in {}",
        safe(workspace.author()),
        safe(root.display())
    ));
    tell::report(context.terminal, &workspace.report, "")
}
