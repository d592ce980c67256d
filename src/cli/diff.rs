use std::path::PathBuf;

use super::terminal::{ADDED, FAINT, HINT, REMOVED, STRONG, Terminal, safe};
use super::words::{excerpt, marked};
use super::{Context, Exit, Outcome, tell};
use crate::diff::{ChangeOp, Difference};
use crate::workspace::FileDifference;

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
    show_all(terminal, &differences);
    terminal.json(&differences)?;
    workspace.report.held.retain(|path, _| wanted(path));
    tell::problems(terminal, &workspace.report);
    Ok(Exit::Done)
}

pub fn show_all(terminal: &Terminal, differences: &[FileDifference]) {
    for file in differences.chunk_by(|a, b| a.file == b.file) {
        terminal.show(format_args!("{STRONG}{}{STRONG:#}", safe(&file[0].file)));
        file.iter()
            .for_each(|each| show(terminal, &each.difference));
    }
}

fn show(
    terminal: &Terminal,
    Difference {
        path,
        op,
        old,
        new,
        context,
        member,
        ..
    }: &Difference,
) {
    let path = match member {
        Some(member) if path == "/" => safe(member),
        Some(member) => format!("{}  {}", safe(member), safe(path)),
        None => safe(path),
    };
    let (old, new) = (old.as_deref(), new.as_deref());
    let source = |text: Option<&str>| text.map_or_else(|| "(a binary file)".to_owned(), excerpt);
    let [before, after] = [safe(context[0].trim_start()), safe(context[1].trim_end())];
    let within = |text: String| format!("{before}{text}{after}");
    let whole = |text: Option<&str>, is_added| match text {
        Some(text) if !before.is_empty() || !after.is_empty() => {
            within(marked(terminal, text, "", is_added))
        }
        _ => format!(
            "{0}{1}{0:#}",
            if is_added { ADDED } else { REMOVED },
            source(text)
        ),
    };
    match op {
        ChangeOp::Add => terminal.show(format_args!(
            "  {ADDED}added{ADDED:#}    {path}\n    + {}",
            whole(new, true)
        )),
        ChangeOp::Delete => terminal.show(format_args!(
            "  {REMOVED}deleted{REMOVED:#}  {path}\n    - {}",
            whole(old, false)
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
                    within(marked(terminal, old, new, false)),
                    within(marked(terminal, new, old, true))
                )),
                None => terminal.show("    (a binary file)"),
            }
        }
    }
}
