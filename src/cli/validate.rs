use std::path::PathBuf;

use serde_json::json;

use super::terminal::{ADDED, ERROR, WARNING, safe};
use super::{Context, Exit, Outcome, tell};
use crate::workspace::Hold;
use crate::workspace::validate::Verdict;

/// Check files against their DTD, or the schema that xylem.toml names
///
/// Exits with 1 if a file is invalid, and with 3 if one could not be checked. XSD and RELAX NG
/// need xmllint.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem validate\n  xylem validate texts/")]
pub struct Args {
    /// Only these files or directories
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    paths: Vec<PathBuf>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (mut workspace, terminal) = (context.open()?, context.terminal);
    let mut verdicts = workspace.validate(context.filter(&workspace, &args.paths)?)?;
    verdicts.retain(|(_, verdict)| *verdict != Verdict::NoSchema);
    let mut results = Vec::new();
    for (path, verdict) in &verdicts {
        results.push(match verdict {
            Verdict::Invalid(problems) => {
                problems.iter().for_each(|p| {
                    terminal.warn(
                        ERROR,
                        "invalid",
                        safe(format_args!(
                            "{path}:{}:{}: {}",
                            p.line, p.column, p.message
                        )),
                    )
                });
                let problems: Vec<_> = problems
                    .iter()
                    .map(|p| json!({"line": p.line, "column": p.column, "message": p.message}))
                    .collect();
                json!({"path": path, "state": "invalid", "problems": problems})
            }
            Verdict::Unchecked(reason) => {
                terminal.warn(
                    WARNING,
                    "not checked",
                    safe(format_args!("{path}: {reason}")),
                );
                json!({"path": path, "state": "unchecked", "problems": [], "reason": reason})
            }
            Verdict::Valid | Verdict::NoSchema => {
                terminal.tell(format_args!("{ADDED}valid{ADDED:#}  {}", safe(path)));
                json!({"path": path, "state": "valid", "problems": []})
            }
        });
    }
    if verdicts.is_empty() {
        terminal.tell("no file names a DTD, and xylem.toml names no schema for any");
    }
    terminal.json(&results)?;
    tell::problems(terminal, &workspace.report);
    let has_bad_settings = workspace
        .report
        .held
        .values()
        .any(|hold| matches!(hold, Hold::BadSettings { .. }));
    Ok(
        if has_bad_settings
            || verdicts
                .iter()
                .any(|(_, verdict)| matches!(verdict, Verdict::Invalid(_)))
        {
            Exit::Failed
        } else if verdicts
            .iter()
            .any(|(_, verdict)| matches!(verdict, Verdict::Unchecked(_)))
        {
            Exit::Partly
        } else {
            Exit::Done
        },
    )
}
