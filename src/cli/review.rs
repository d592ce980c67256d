use std::sync::mpsc;

use anyhow::Context as _;

use super::terminal::{WARNING, safe};
use super::{Context, Exit, Outcome};
use crate::review::Review;

/// Settle conflicts, see recent changes and sync, in a browser
///
/// It serves one page to this machine alone, until stopped. The first line of its output is the
/// page's address. Whoever has that can change the files, so keep it to yourself.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xylem review\n  xylem review --no-open --port 8040")]
pub struct Args {
    /// Only print the address, and open no browser
    #[arg(long)]
    no_open: bool,
    /// Listen on this port [default: any free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
}

pub fn run(context: &Context, args: Args) -> Outcome {
    let (root, terminal) = (context.open()?.root().to_owned(), context.terminal);
    let (stop, stopped) = mpsc::channel();
    // Whoever asks twice does not want to wait for a slow disk. A kill is always safe.
    let mut stop = Some(stop);
    ctrlc::set_handler(move || match stop.take() {
        Some(stop) => _ = stop.send(()),
        None => std::process::exit(Exit::Failed as i32),
    })?;
    let (review, port) = (Review::new(&context.host, root), args.port.unwrap_or(0));
    let address = (review.serve(port)).with_context(|| format!("cannot listen on port {port}"))?;
    terminal.show(&address);
    terminal.json(&serde_json::json!({"address": address}))?;
    terminal.tell("the page is served until you press Ctrl-C");
    terminal.flush();
    if !args.no_open
        && let Err(error) = open::that_detached(&address)
    {
        let why = format_args!("no browser could be started ({error}); open the address yourself");
        terminal.warn(WARNING, "note", safe(why));
    }
    stopped.recv()?;
    std::mem::forget(review.pause());
    Ok(Exit::Done)
}
