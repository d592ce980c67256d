use std::path::PathBuf;

use super::terminal::{FAINT, STRONG, WARNING, safe};
use super::{Context, Exit, Outcome};
use crate::wording::{local_time, state};

/// Show the recent saves, the latest first
///
/// A save has the same id in every working copy. Give it to `show`, `undo` or `restore --before`.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem log\n  xylem log -n 5 lexicon.lift")]
pub struct Args {
    /// Only saves of these files or directories, also under their former names
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// Show at most this many saves
    #[arg(short = 'n', long, value_name = "COUNT", default_value_t = 50)]
    limit: u32,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (mut workspace, terminal) = (context.open()?, context.terminal);
    let filter = context.filter_with_past(&workspace, &args.paths)?;
    let wanted = (!args.paths.is_empty()).then_some(&filter as &dyn Fn(&str) -> bool);
    let log = workspace.log(args.limit as usize, wanted)?;
    drop(workspace);
    for entry in &log.entries {
        terminal.show(format_args!(
            "{WARNING}{}{WARNING:#}  {FAINT}{}{FAINT:#}  {STRONG}{}{STRONG:#}  {}  {FAINT}({}){FAINT:#}",
            entry.id,
            local_time(entry.time),
            safe(&entry.author),
safe(state::save_files(entry)),
safe(state::save_counts(entry)),
        ));
        for line in entry.message.lines() {
            terminal.show(format_args!("    {}", safe(line)));
        }
    }
    if log.is_cut_short {
        terminal.tell(state::END_OF_JOURNAL);
    }
    terminal.json(&log.entries)?;
    Ok(Exit::Done)
}
