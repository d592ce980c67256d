use super::terminal::{FAINT, safe};
use super::{Context, Exit, Outcome};
use crate::view::FileKind;

/// List the project's files, and whether each is merged as XML, as text or not at all
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem files\n  xylem files --json")]
pub struct Args {}

pub fn run(context: &Context, Args {}: Args) -> Outcome {
    let (workspace, mut rows) = (context.open()?, Vec::new());
    for (path, kind) in workspace.files()? {
        let (name, format) = match kind {
            FileKind::Xml => ("xml", workspace.format_of(&path)?),
            FileKind::Text => ("text", None),
            FileKind::Binary => ("binary", None),
        };
        let profile = format.map(|format| format!("  {FAINT}({format}){FAINT:#}"));
        context.terminal.show(format_args!(
            "{name:7}{}{}",
            safe(&path),
            profile.unwrap_or_default()
        ));
        rows.push(serde_json::json!({"path": path, "kind": kind, "format": format}));
    }
    context.terminal.json(&rows)?;
    Ok(Exit::Done)
}
