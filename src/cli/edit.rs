use std::path::{Path, PathBuf};

use anyhow::{Context as _, ensure};
use clap::{Arg, ArgAction, ArgMatches};

use super::{Context, Outcome};
use crate::workspace::Guards;
use crate::workspace::edit::Action;

/// Change a file by XPath, or in your editor, and record it
///
/// The actions run in the order given, all or none, and each must match something. Only the bytes
/// that they name change. With no action, VISUAL or EDITOR opens the file.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  xylem edit book.xml --set \"//entry[@id='oak']/gloss\" \"a broad tree\"
  xylem edit book.xml --append /book '<entry id=\"yew\"/>' --delete '//entry[1]'
  xylem edit book.xml")]
pub struct Args {
    /// The file to change
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: PathBuf,
    #[command(flatten)]
    actions: Actions,
}

/// Each action's flag, the names of its values, its help, and how it is made of them.
type Flag = (
    &'static str,
    &'static [&'static str],
    &'static str,
    fn(String, String) -> Action,
);

const FLAGS: [Flag; 7] = [
    (
        "set",
        &["XPATH", "TEXT"],
        "Set the text of elements, or the value of attributes",
        |xpath, text| Action::Set { xpath, text },
    ),
    (
        "delete",
        &["XPATH"],
        "Delete nodes, with their indentation",
        |xpath, _| Action::Delete { xpath },
    ),
    (
        "rename",
        &["XPATH", "NAME"],
        "Rename elements or attributes",
        |xpath, name| Action::Rename { xpath, name },
    ),
    (
        "append",
        &["XPATH", "XML"],
        "Add XML as the last child",
        |xpath, xml| Action::Append { xpath, xml },
    ),
    (
        "insert-before",
        &["XPATH", "XML"],
        "Add XML before nodes",
        |xpath, xml| Action::InsertBefore { xpath, xml },
    ),
    (
        "insert-after",
        &["XPATH", "XML"],
        "Add XML after nodes",
        |xpath, xml| Action::InsertAfter { xpath, xml },
    ),
    (
        "move",
        &["XPATH", "NEW-PARENT-XPATH"],
        "Move nodes to the end of another element",
        |xpath, parent| Action::Move { xpath, parent },
    ),
];

/// Clap's derive cannot keep the order of different flags, so this is written by hand.
struct Actions(Vec<Action>);

impl clap::FromArgMatches for Actions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Actions, clap::Error> {
        let mut actions = Vec::new();
        for (flag, names, _, make) in FLAGS {
            let places = matches
                .indices_of(flag)
                .into_iter()
                .flatten()
                .step_by(names.len());
            for (place, values) in places.zip(
                matches
                    .get_occurrences::<String>(flag)
                    .into_iter()
                    .flatten(),
            ) {
                let mut values = values.cloned();
                actions.push((
                    place,
                    make(
                        values.next().unwrap_or_default(),
                        values.next().unwrap_or_default(),
                    ),
                ));
            }
        }
        actions.sort_by_key(|&(place, _)| place);
        Ok(Actions(
            actions.into_iter().map(|(_, action)| action).collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Actions::from_arg_matches(matches).map(|actions| *self = actions)
    }
}

impl clap::Args for Actions {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(FLAGS.map(|(flag, names, help, _)| {
            Arg::new(flag)
                .long(flag)
                .value_names(names)
                .num_args(names.len())
                .allow_hyphen_values(true)
                .action(ArgAction::Append)
                .help(help)
        }))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Actions::augment_args(command)
    }
}

pub fn run(
    context: &Context,
    Args {
        file,
        actions: Actions(actions),
    }: Args,
) -> Outcome {
    let root = context.root()?;
    let path = context.project_path(&root, &file)?;
    if !actions.is_empty() {
        return context.change("the file is as it was", |workspace| {
            Ok(workspace.edit(&path, &actions)?)
        });
    }
    // The working copy is not locked meanwhile, so that `watch` and other commands go on.
    open_editor(&path.under(&root))?;
    context.change("nothing has changed", |workspace| {
        let guards = Guards {
            edited_here: Some(path),
            ..Guards::default()
        };
        Ok(workspace.commit(&guards, "")?)
    })
}

fn open_editor(file: &Path) -> anyhow::Result<()> {
    let set = ["VISUAL", "EDITOR"]
        .into_iter()
        .filter_map(|name| std::env::var(name).ok())
        .find(|editor| !editor.trim().is_empty());
    let editor = set
        .or_else(|| cfg!(windows).then(|| "notepad".to_owned()))
        .context(
            "neither VISUAL nor EDITOR names an editor; set one, or give an action such as --set",
        )?;
    let status = crate::disk::shell_command(&editor, file)
        .status()
        .with_context(|| format!("cannot start {editor}"))?;
    ensure!(
        status.success(),
        "{editor} ended with {status}, so nothing was recorded"
    );
    Ok(())
}
