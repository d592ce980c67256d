use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::terminal::{FAINT, Terminal, WARNING, safe};
use super::{Context, Exit, Outcome, hints, tell};
use crate::workspace::Error;
use crate::workspace::watch::{Event, Signal, Watcher};

/// Sync after each save and each arrival, until stopped
///
/// A new path is made as by a first push. It waits for other folders that are not there, and other
/// commands can run meanwhile. A save from an editor that has not reloaded is merged, so that it
/// undoes nobody's work.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem watch\n  xylem watch ~/Dropbox/lexicon-sync --poll 30")]
pub struct Args {
    /// Paths or remotes' names [default: every remembered folder]
    #[arg(value_name = "FOLDER", value_hint = clap::ValueHint::DirPath)]
    folders: Vec<PathBuf>,
    /// Also look for changes this often, since network mounts announce none
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    poll: Duration,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (0.01..=86_400.0).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "give a number of seconds from 0.01 to 86400".to_owned())
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (workspace, terminal) = (context.open()?, context.terminal);
    let folders = args
        .folders
        .iter()
        .filter_map(|folder| context.folder(&workspace, Some(folder)).transpose())
        .collect::<anyhow::Result<Vec<_>>>()?;
    let (root, has_none) = (
        workspace.root().to_owned(),
        folders.is_empty() && workspace.remotes().is_empty(),
    );
    drop(workspace);
    let watcher = Watcher::new(&context.host, &root, folders, args.poll);
    let stopper = watcher.signaller();
    // The watcher is gone only if it has stopped already.
    ctrlc::set_handler(move || drop(stopper.send(Signal::Stop)))?;
    terminal.tell(format_args!(
        "watching {}; press Ctrl-C to stop",
        safe(root.display())
    ));
    if has_none {
        terminal.warn(
            WARNING,
            "note",
            format_args!(
                "{}, so saves are only recorded until `xylem push FOLDER` names one",
                Error::NoFolder
            ),
        );
    }
    if !watcher.has_events() {
        terminal.warn(
            WARNING,
            "note",
            "this system announces no changes here, so they are only found by polling",
        );
    }
    terminal.flush();
    watcher.run(|event| show(terminal, event).is_ok() && terminal.flush())?;
    Ok(Exit::Done)
}

fn show(terminal: &Terminal, event: Event) -> anyhow::Result<()> {
    let say = |line: &str| {
        terminal.tell(format_args!(
            "{FAINT}{}{FAINT:#} {line}",
            jiff::ZonedDateTime::now().strftime("%H:%M:%S")
        ))
    };
    match event {
        Event::Synced(report) => {
            let lines = tell::lines(&report);
            lines.iter().for_each(|line| say(line));
            tell::problems(terminal, &report);
            if !lines.is_empty() || report.is_partial() || !report.notes.is_empty() {
                let mut object = tell::json(&report);
                object["event"] = "synced".into();
                terminal.json(&object)?;
            }
        }
        Event::Failed(error) => {
            terminal.json(&json!({"event": "failed", "error": error.to_string()}))?;
            hints::explain(terminal, &error.into());
        }
        Event::Appeared(folder) => {
            say(&format!("{} is there", safe(folder.display())));
            terminal.json(&json!({"event": "present", "folder": folder}))?;
        }
        Event::Absent(folder) => {
            say(&format!("waiting for {}", safe(folder.display())));
            terminal.json(&json!({"event": "absent", "folder": folder}))?;
        }
    }
    Ok(())
}
