use super::terminal::safe;
use super::{Context, Exit, Outcome};
use crate::view::FileKind;

/// List the project's files, and whether each is merged as XML, as text or not at all
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem files\n  xylem files --json")]
pub struct Args {}

pub fn run(context: &Context, Args {}: Args) -> Outcome {
    let files = context.open()?.files()?;
    for (path, kind) in &files {
        let kind = match kind {
            FileKind::Xml => "xml",
            FileKind::Text => "text",
            FileKind::Binary => "binary",
        };
        context
            .terminal
            .show(format_args!("{kind:7}{}", safe(path)));
    }
    context.terminal.json(
        &files
            .iter()
            .map(|(path, kind)| serde_json::json!({"path": path, "kind": kind}))
            .collect::<Vec<_>>(),
    )?;
    Ok(Exit::Done)
}
