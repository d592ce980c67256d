//! The command line: one file a command. Only this folder prints or chooses an exit code.

mod check;
mod clone;
mod commit;
mod completions;
mod conflicts;
mod context;
mod demo;
mod diff;
mod edit;
mod errors;
mod files;
mod folders;
mod gc;
mod init;
mod log;
mod login;
mod losses;
mod merge_file;
mod pull;
mod push;
mod remote;
mod resolve;
mod restore;
mod review;
mod show;
mod status;
mod sync;
mod tell;
mod terminal;
mod undo;
mod validate;
mod watch;
mod words;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use context::Context;
use terminal::Terminal;

const EXAMPLES: &str = "\
Examples:
  xylem init                      start a project in this directory
  xylem push /media/stick/words   put it on a stick
  xylem clone /media/stick/words  join it on another machine
  xylem sync                      trade edits with every known folder
  xylem watch                     do so after each save
  xylem review                    settle conflicts in a browser

Exit codes:
  0  done; new conflicts are no failure
  1  failed, and nothing is lost
  2  wrong usage
  3  done, except for what is named";

/// Keeps folders of XML files in step between people who have no server
#[derive(Parser)]
#[command(name = "xylem", bin_name = "xylem", version, after_help = EXAMPLES, max_term_width = 100)]
struct Cli {
    /// Run as if started in DIR
    #[arg(short = 'C', value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    directory: Vec<PathBuf>,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    /// Do not tell what was done; warnings and errors still show
    #[arg(short, long, global = true, display_order = 101)]
    quiet: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Args),
    Clone(clone::Args),
    Status(status::Args),
    Commit(commit::Args),
    Push(push::Args),
    Pull(pull::Args),
    Sync(sync::Args),
    Watch(watch::Args),
    Files(files::Args),
    Diff(diff::Args),
    Log(log::Args),
    Show(show::Args),
    Conflicts(conflicts::Args),
    Resolve(resolve::Args),
    Review(review::Args),
    Edit(edit::Args),
    Undo(undo::Args),
    /// Repeat the save that was last taken back
    #[command(after_help = "Examples:\n  xylem redo")]
    Redo,
    Restore(restore::Args),
    Validate(validate::Args),
    Remote(remote::Args),
    Gc(gc::Args),
    Check(check::Args),
    MergeFile(merge_file::Args),
    Completions(completions::Args),
    Demo(demo::Args),
}

/// How a command ended. Clap exits with 2 by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Failed = 1,
    Partly = 3,
}

type Outcome = anyhow::Result<Exit>;

/// The definition that help, completions, the man page and the reference all come from.
pub fn command() -> clap::Command {
    Cli::command()
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let terminal = Terminal::new(cli.json, cli.quiet);
    let exit = run(cli, &terminal).unwrap_or_else(|error| {
        errors::explain(&terminal, &error);
        Exit::Failed
    });
    ExitCode::from(if terminal.finish() {
        exit
    } else {
        Exit::Failed
    } as u8)
}

fn run(cli: Cli, terminal: &Terminal) -> Outcome {
    let context = &Context::new(terminal, &cli.directory)?;
    match cli.command {
        Command::Init(args) => init::run(context, args),
        Command::Clone(args) => clone::run(context, args),
        Command::Status(args) => status::run(context, args),
        Command::Commit(args) => commit::run(context, args),
        Command::Push(args) => push::run(context, args),
        Command::Pull(args) => pull::run(context, args),
        Command::Sync(args) => sync::run(context, args),
        Command::Watch(args) => watch::run(context, args),
        Command::Files(args) => files::run(context, args),
        Command::Diff(args) => diff::run(context, args),
        Command::Log(args) => log::run(context, args),
        Command::Conflicts(args) => conflicts::run(context, args),
        Command::Resolve(args) => resolve::run(context, args),
        Command::Review(args) => review::run(context, args),
        Command::Edit(args) => edit::run(context, args),
        Command::Show(args) => show::run(context, args),
        Command::Undo(args) => undo::run(context, args),
        Command::Redo => undo::redo(context),
        Command::Restore(args) => restore::run(context, args),
        Command::Validate(args) => validate::run(context, args),
        Command::Remote(args) => remote::run(context, args),
        Command::Gc(args) => gc::run(context, args),
        Command::Check(args) => check::run(context, args),
        Command::MergeFile(args) => merge_file::run(context, args),
        Command::Completions(args) => completions::run(context, args),
        Command::Demo(args) => demo::run(context, args),
    }
}
