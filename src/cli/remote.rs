use std::path::PathBuf;

use super::terminal::safe;
use super::{Context, Exit, Outcome};
use crate::workspace::Error;

/// Name, forget or list shared folders
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem remote add stick /media/stick/lexicon\n  xylem remote remove stick\n  xylem remote list"
)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Give a folder a name, and remember it
    Add {
        /// The name to use in place of the path
        #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
        name: String,
        /// The folder, which need not exist yet
        #[arg(value_hint = clap::ValueHint::DirPath)]
        path: PathBuf,
    },
    /// Forget a folder; its files stay
    Remove {
        /// A remote's name or a path
        folder: PathBuf,
    },
    /// List the remembered folders
    List,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (mut workspace, terminal) = (context.open()?, context.terminal);
    match args.action.unwrap_or(Action::List) {
        Action::Add { name, path } => {
            let folder = context.folder_at(&path)?;
            workspace.add_remote(&name, &folder)?;
            terminal.tell(format_args!(
                "{} now stands for {}",
                safe(name),
                safe(folder.display())
            ));
        }
        Action::Remove { folder } => {
            let path = context.folder(&workspace, Some(&folder))?.filter(|path| {
                workspace
                    .remotes()
                    .iter()
                    .any(|remote| remote.path == *path)
            });
            let path = path.ok_or_else(|| Error::NoSuchRemote(folder.display().to_string()))?;
            workspace.remove_remote(&path)?;
            terminal.tell(format_args!(
                "forgot {}; its files are still there",
                safe(path.display())
            ));
        }
        Action::List => {
            for remote in workspace.remotes() {
                terminal.show(format_args!(
                    "{}\t{}",
                    safe(remote.name.as_deref().unwrap_or("-")),
                    safe(remote.path.display())
                ));
            }
        }
    }
    terminal.json(
        &workspace
            .remotes()
            .iter()
            .map(|remote| serde_json::json!({"name": remote.name, "path": remote.path}))
            .collect::<Vec<_>>(),
    )?;
    Ok(Exit::Done)
}
