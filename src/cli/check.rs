use std::path::PathBuf;

use super::terminal::{ERROR, safe};
use super::{Context, Exit, Outcome, tell};
use crate::wording::hints;

/// Verify every checksum and invariant of the hidden directory and of shared folders
///
/// Exits with 1 if the hidden directory is damaged, and with 3 if only files of a folder are.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem check\n  xylem check /media/stick/lexicon")]
pub struct Args {
    /// A path or a remote's name [default: every remembered folder that is present]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: Option<PathBuf>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (mut workspace, terminal) = (context.open()?, context.terminal);
    let problems = workspace.check(context.folder(&workspace, args.folder.as_ref())?.as_deref())?;
    terminal
        .json(&serde_json::json!({"problems": problems, "skipped": workspace.report.refused}))?;
    tell::problems(terminal, &workspace.report);
    problems
        .iter()
        .for_each(|problem| terminal.warn(ERROR, "damaged", safe(problem)));
    Ok(if !problems.is_empty() {
        terminal.hint(hints::REJOIN);
        Exit::Failed
    } else if workspace.report.is_partial() {
        Exit::Partly
    } else {
        terminal.tell("no damage found");
        Exit::Done
    })
}
