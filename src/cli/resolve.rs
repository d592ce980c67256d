use super::terminal::{counted, safe};
use super::{Context, Outcome};
use crate::workspace::Choice;

/// Settle a conflict, for everyone
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem resolve 3f9a0c21d7 --take 2\n  xylem resolve --all --keep"
)]
#[command(group = clap::ArgGroup::new("which").required(true), group = clap::ArgGroup::new("how").required(true))]
pub struct Args {
    /// The conflict's id, or the start of it, from `xylem conflicts`
    #[arg(group = "which")]
    id: Option<String>,
    /// Every conflict
    #[arg(long, group = "which", conflicts_with = "take")]
    all: bool,
    /// Keep what is in the file, and drop the other versions
    #[arg(long, group = "how")]
    keep: bool,
    /// Take version N, counted from 1
    #[arg(long, value_name = "N", group = "how", value_parser = clap::value_parser!(u32).range(1..))]
    take: Option<u32>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let choice = args
        .take
        .map_or(Choice::Keep, |number| Choice::Take(number as usize - 1));
    context.change("", |workspace| {
        match &workspace.resolve(args.id.as_deref(), choice)?[..] {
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
