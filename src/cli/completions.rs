use clap_complete::Shell;

use super::{Context, Exit, Outcome};

/// Print the script that completes xylem's commands in a shell
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  source <(xylem completions bash)\n  xylem completions fish | source"
)]
pub struct Args {
    /// The shell
    shell: Shell,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::command(), "xylem", &mut script);
    context.terminal.raw(&script);
    Ok(Exit::Done)
}
