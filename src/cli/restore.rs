use std::path::PathBuf;

use super::{Context, Outcome};

/// Put files back as they were last recorded, or as they were before a save
///
/// `xylem undo` brings back what this replaces, whether that was recorded or not. Files that were
/// added to a directory since are left alone.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  xylem restore lexicon.lift\n  xylem restore texts --before 5d41c0a7"
)]
pub struct Args {
    /// The files or directories, which may be gone
    #[arg(value_name = "PATH", required = true, value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
    /// As they were before this save, by its id from `xylem log`; all later changes to them go too
    #[arg(long, value_name = "SAVE")]
    before: Option<String>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let mut has_written = false;
    let outcome = context.change("the files are as they were", |workspace| {
        let mut each = Vec::new();
        for path in &args.paths {
            each.push((
                path,
                context.filter_with_past(workspace, std::slice::from_ref(path))?,
            ));
        }
        if args.before.is_none() {
            let files = workspace.files()?;
            if let Some((path, _)) = each
                .iter()
                .find(|(_, wanted)| !files.iter().any(|file| wanted(file.0.as_str())))
            {
                return Err(
                    crate::workspace::Error::NotRecorded(path.display().to_string()).into(),
                );
            }
        }
        let wanted = |file: &str| each.iter().any(|(_, wanted)| wanted(file));
        workspace.restore(&wanted, args.before.as_deref())?;
        has_written = !workspace.report.written.is_empty();
        Ok(())
    });
    if has_written {
        context
            .terminal
            .tell("`xylem undo` brings back what was there");
    }
    outcome
}
