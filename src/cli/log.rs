use super::terminal::{FAINT, STRONG, local_time, safe};
use super::{Context, Exit, Outcome, tell};

/// Show the recent saves, the latest first
///
/// There is no history: the log is what a bounded buffer still holds.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem log\n  xylem log -n 5")]
pub struct Args {
    /// Show at most this many saves
    #[arg(short = 'n', long, value_name = "COUNT", default_value_t = 50)]
    limit: u32,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let entries = context.open()?.log(args.limit as usize)?;
    for entry in &entries {
        let files = if entry.files.is_empty() {
            "files that are gone now".to_owned()
        } else {
            tell::some_of(entry.files.iter().map(safe), entry.file_count as usize)
        };
        context.terminal.show(format_args!(
            "{FAINT}{}{FAINT:#}  {STRONG}{}{STRONG:#}  {files}",
            local_time(entry.time),
            safe(&entry.author)
        ));
        entry
            .message
            .lines()
            .for_each(|line| context.terminal.show(format_args!("    {}", safe(line))));
    }
    context.terminal.json(&entries)?;
    Ok(Exit::Done)
}
