use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::json;

use super::login::{self, LoginItem};
use super::terminal::{FAINT, Terminal, WARNING, safe};
use super::{Context, Exit, Outcome, errors, tell};
use crate::store::HIDDEN;
use crate::workspace::Error;
use crate::workspace::watch::{Event, Login, WatchState, Watcher};

/// Sync after each save and each arrival, until stopped
///
/// A new path is made as by a first push. It waits for other folders that are not there, and other
/// commands can run meanwhile. A save from an editor that has not reloaded is merged, so that it
/// undoes nobody's work. `xylem status` says whether a watcher runs, and what last went wrong for it.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem watch\n  xylem watch ~/Dropbox/lexicon-sync --poll 30\n  xylem watch --install"
)]
pub struct Args {
    /// Paths or remotes' names [default: every remembered folder]
    #[arg(value_name = "FOLDER", value_hint = clap::ValueHint::DirPath)]
    folders: Vec<PathBuf>,
    /// Also look for changes this often, since network mounts announce none
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    poll: Duration,
    /// Watch in the background, from now on and after each login
    #[arg(long)]
    install: bool,
    /// Stop that watcher, and no longer start it at login
    #[arg(long, conflicts_with_all = ["install", "folders", "poll"])]
    uninstall: bool,
    /// Run as it was installed
    #[arg(long, hide = true, conflicts_with_all = ["install", "uninstall", "folders", "poll"])]
    at_login: bool,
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
    if args.uninstall {
        return uninstall(context);
    } else if args.at_login {
        return run_at_login(context);
    }
    let (workspace, terminal) = (context.open()?, context.terminal);
    let folders = args
        .folders
        .iter()
        .filter_map(|folder| context.folder(&workspace, Some(folder)).transpose())
        .collect::<anyhow::Result<Vec<_>>>()?;
    let root = workspace.root().to_owned();
    if folders.is_empty() && workspace.remotes().is_empty() {
        terminal.warn(
            WARNING,
            "note",
            format_args!(
                "{}, so saves are only recorded until `xylem push FOLDER` names one",
                Error::NoFolder
            ),
        );
    }
    drop(workspace);
    if args.install {
        let (poll, serial) = (args.poll, (context.host.random)());
        return install(
            context,
            &Login {
                root,
                folders,
                poll,
                serial,
            },
        );
    }
    let watcher = Watcher::new(&context.host, &root, folders, args.poll);
    watch(terminal, &root, watcher)
}

fn watch(terminal: &Terminal, root: &Path, watcher: Watcher) -> Outcome {
    let stopper = watcher.stopper();
    // Whoever asks twice does not want to wait for a slow disk. A kill is always safe.
    ctrlc::set_handler(move || {
        if stopper.stop() {
            std::process::exit(Exit::Failed as i32)
        }
    })?;
    terminal.tell(format_args!(
        "watching {}; press Ctrl-C to stop",
        safe(root.display())
    ));
    terminal.flush();
    watcher.run(|event| show(terminal, event).is_ok() && terminal.flush())?;
    Ok(Exit::Done)
}

fn state<'a>(context: &'a Context, root: &'a Path) -> WatchState<'a> {
    let disk = &*context.host.disk;
    WatchState { disk, root }
}

fn run_at_login(context: &Context) -> Outcome {
    let root = context.root()?;
    match state(context, &root).login()? {
        Some(login) if login.root == root && !login::leave_console(&root) => watch(
            context.terminal,
            &root,
            Watcher::at_login(&context.host, login),
        ),
        _ => Ok(Exit::Done),
    }
}

/// Removes the item that this working copy had before it was moved.
fn forget_old_place(state: WatchState) -> anyhow::Result<()> {
    if let Some(old) = state.login()?.filter(|old| !old.root.join(HIDDEN).exists()) {
        LoginItem::of(&old.root)?.remove()?;
    }
    Ok(())
}

fn install(context: &Context, login: &Login) -> Outcome {
    let (terminal, state) = (context.terminal, state(context, &login.root));
    let item = LoginItem::of(&login.root)?;
    forget_old_place(state)?;
    item.add()?;
    state.set_login(Some(login))?;
    let started = item.start();
    terminal.tell(format_args!(
        "{} is watched {}after each login, through {}",
        safe(login.root.display()),
        if started.is_ok() {
            "from now on and "
        } else {
            ""
        },
        safe(item.place())
    ));
    if let Err(error) = &started {
        let why = safe(format_args!("{error:#}"));
        terminal.warn(
            WARNING,
            "note",
            format_args!("it could not be started now: {why}"),
        );
    }
    terminal.json(&json!({"installed": true, "started": started.is_ok(), "item": item.place()}))?;
    Ok(Exit::Done)
}

fn uninstall(context: &Context) -> Outcome {
    let root = context.root()?;
    let (terminal, state) = (context.terminal, state(context, &root));
    let item = LoginItem::of(&root)?;
    forget_old_place(state)?;
    state.set_login(None)?;
    let was = if item.remove()? {
        "is no longer"
    } else {
        "was not"
    };
    terminal.tell(format_args!(
        "{} {was} watched after login",
        safe(root.display())
    ));
    terminal.json(&json!({"installed": false, "started": false, "item": item.place()}))?;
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
            if !lines.is_empty() || report.is_partial() || report.has_remarks() {
                let mut object = tell::json(&report);
                object["event"] = "synced".into();
                terminal.json(&object)?;
            }
        }
        Event::Failed(error) => {
            terminal.json(&json!({"event": "failed", "error": error.to_string()}))?;
            errors::explain(terminal, &error.into());
        }
        Event::Polling(why) => terminal.warn(WARNING, "note", safe(why)),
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
