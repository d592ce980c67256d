use std::path::PathBuf;

use super::terminal::{ADDED, FAINT, HINT, REMOVED, STRONG, Terminal, safe};
use super::words::{excerpt, marked};
use super::{Context, Exit, Outcome, tell};
use crate::diff::{ChangeOp, Difference};

/// Show what has changed since the last commit, in elements and words
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem diff\n  xylem diff lexicon.lift --json")]
pub struct Args {
    /// Only these files or directories
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (mut workspace, terminal) = (context.open()?, context.terminal);
    let wanted = context.filter(&workspace, &args.paths)?;
    let differences = workspace.differences(&wanted)?;
    for file in differences.chunk_by(|a, b| a.file == b.file) {
        terminal.show(format_args!("{STRONG}{}{STRONG:#}", safe(&file[0].file)));
        file.iter()
            .for_each(|each| show(terminal, &each.difference));
    }
    terminal.json(&differences)?;
    workspace.report.held.retain(|path, _| wanted(path));
    tell::problems(terminal, &workspace.report);
    Ok(Exit::Done)
}

fn show(terminal: &Terminal, Difference { path, op, old, new }: &Difference) {
    let (path, old, new) = (safe(path), old.as_deref(), new.as_deref());
    let source = |text: Option<&str>| text.map_or_else(|| "(a binary file)".to_owned(), excerpt);
    match op {
        ChangeOp::Add => terminal.show(format_args!(
            "  {ADDED}added{ADDED:#}    {path}\n    {ADDED}+ {}{ADDED:#}",
            source(new)
        )),
        ChangeOp::Delete => terminal.show(format_args!(
            "  {REMOVED}deleted{REMOVED:#}  {path}\n    {REMOVED}- {}{REMOVED:#}",
            source(old)
        )),
        ChangeOp::Move if old == new => terminal.show(format_args!(
            "  {HINT}moved{HINT:#}    {path} among its siblings"
        )),
        ChangeOp::Move => terminal.show(format_args!(
            "  {HINT}moved{HINT:#}    {} to {}",
            source(old),
            source(new)
        )),
        ChangeOp::Layout => terminal.show(format_args!(
            "  {FAINT}layout   indentation, quotes, line ends or encoding{FAINT:#}"
        )),
        ChangeOp::Change => {
            terminal.show(format_args!("  {HINT}changed{HINT:#}  {path}"));
            match old.zip(new) {
                Some((old, new)) => terminal.show(format_args!(
                    "    - {}\n    + {}",
                    marked(terminal, old, new, false),
                    marked(terminal, new, old, true)
                )),
                None => terminal.show("    (a binary file)"),
            }
        }
    }
}
