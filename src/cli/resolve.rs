use std::path::PathBuf;

use anyhow::bail;

use super::terminal::safe;
use super::{Context, Outcome};
use crate::wording::counted;
use crate::workspace::{Choice, Described, Workspace};

/// Settle a conflict, for everyone
///
/// `xylem undo` lists it again.
#[derive(clap::Args)]
#[command(
    override_usage = "xylem resolve <ID> <--keep|--take <N>|--take-from <AUTHOR>>\n       xylem resolve --all <--keep|--take-from <AUTHOR>> [PATH]...",
    after_help = "Examples:\n  xylem resolve 3f9a0c21d7 --take 2\n  xylem resolve --all --keep\n  xylem resolve --all --take-from Ana lexicon.lift"
)]
#[command(group = clap::ArgGroup::new("how").required(true))]
pub struct Args {
    /// The conflict's id, or the start of it, from `xylem conflicts`. With --all, files or directories
    #[arg(value_name = "ID|PATH", required_unless_present = "all", value_hint = clap::ValueHint::AnyPath)]
    which: Vec<PathBuf>,
    /// Every conflict, or every one in the given files or directories
    #[arg(long, conflicts_with = "take")]
    all: bool,
    /// Keep what is in the file, and drop the other versions
    #[arg(long, group = "how")]
    keep: bool,
    /// Take version N, counted from 1
    #[arg(long, value_name = "N", group = "how", value_parser = clap::value_parser!(u32).range(1..))]
    take: Option<u32>,
    /// Take this person's version wherever they have one, and leave the other conflicts listed
    #[arg(long, value_name = "AUTHOR", group = "how")]
    take_from: Option<String>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    if !args.all && args.which.len() > 1 {
        let message = "give one conflict's id, or --all and paths\n";
        clap::Error::raw(clap::error::ErrorKind::TooManyValues, message).exit();
    }
    context.change("", |workspace| {
        match &settle(context, workspace, &args)?[..] {
            [one] => {
                context
                    .terminal
                    .tell(format_args!("settled {} in {}", one.id, safe(&one.file)))
            }
            many => context
                .terminal
                .tell(format_args!("settled {}", counted(many.len(), "conflict"))),
        }
        Ok(())
    })
}

fn settle(
    context: &Context,
    workspace: &mut Workspace,
    args: &Args,
) -> anyhow::Result<Vec<Described>> {
    let author = args
        .take_from
        .as_deref()
        .map(|name| known_author(workspace, name))
        .transpose()?;
    let choose = |conflict: &Described| match (&author, args.take) {
        (Some(author), _) => conflict.version_by(author).map(Choice::Take),
        (None, Some(number)) => Some(Choice::Take(number as usize - 1)),
        (None, None) => Some(Choice::Keep),
    };
    if args.all {
        let wanted = context.filter(workspace, &args.which)?;
        return Ok(workspace
            .resolve_each(|conflict| choose(conflict).filter(|_| wanted(&conflict.file)))?);
    }
    let id = args
        .which
        .first()
        .map(|id| id.to_string_lossy())
        .unwrap_or_default();
    Ok(vec![workspace.resolve(&id, choose)?])
}

/// An author's name as the project has it, whatever letter case it was typed in.
fn known_author(workspace: &Workspace, name: &str) -> anyhow::Result<String> {
    let authors = workspace.authors();
    let alike = |author: &&String| author.to_lowercase() == name.trim().to_lowercase();
    match authors.get(name).or_else(|| authors.iter().find(alike)) {
        Some(author) => Ok(author.clone()),
        None => bail!(
            "nobody named {name} has saved in this project; its authors are {}",
            Vec::from_iter(authors).join(", ")
        ),
    }
}
