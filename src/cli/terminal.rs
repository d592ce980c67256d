//! Standard output and standard error: colour, progress, JSON, and keeping users' text from
//! acting on the terminal.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::workspace::{Patience, Progress};

pub const ADDED: Style = AnsiColor::Green.on_default();
pub const REMOVED: Style = AnsiColor::Red.on_default();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const HINT: Style = AnsiColor::Cyan.on_default();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

/// Work that is over sooner than this shows no bar.
const SLOW: Duration = Duration::from_millis(300);
/// How much output is gathered before it is written.
const BUFFER: usize = 32 * 1024;

/// When some work began, and its bar once it has one.
type Work = (Instant, Option<ProgressBar>);

pub struct Terminal {
    pub is_json: bool,
    is_quiet: bool,
    pending: RefCell<Vec<u8>>,
    failure: Cell<Option<io::ErrorKind>>,
    bar: Arc<Mutex<Option<Work>>>,
}

/// Characters that move the cursor, start escape sequences or reorder what is shown.
fn is_dangerous(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// Text from a file or from another site, made safe to print on one line.
pub fn safe(text: impl Display) -> String {
    let mut out = String::new();
    for c in text
        .to_string()
        .chars()
        .filter(|&c| !crate::syntax::is_escape(c))
    {
        if is_dangerous(c) {
            out.extend(c.escape_default())
        } else {
            out.push(c)
        }
    }
    out
}

fn warn(style: Style, label: &str, line: impl Display) {
    // There is nowhere left to report that standard error is closed.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {line}");
}

impl Terminal {
    pub fn new(is_json: bool, is_quiet: bool) -> Terminal {
        Terminal {
            is_json,
            is_quiet,
            pending: RefCell::default(),
            failure: Cell::new(None),
            bar: Arc::default(),
        }
    }

    pub fn has_colour(&self) -> bool {
        anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never
    }

    /// A line of what the command was asked to show.
    pub fn show(&self, line: impl Display) {
        if !self.is_json {
            self.write(format_args!("{line}\n"));
        }
    }

    /// A line about what the command did.
    pub fn tell(&self, line: impl Display) {
        if !self.is_quiet {
            self.show(line);
        }
    }

    /// The result for scripts, if they asked for it.
    pub fn json(&self, value: &impl Serialize) -> anyhow::Result<()> {
        if self.is_json {
            let mut text = String::new();
            for c in serde_json::to_string(value)?.chars() {
                if is_dangerous(c) {
                    text += &format!("\\u{:04x}", c as u32)
                } else {
                    text.push(c)
                }
            }
            self.write(format_args!("{text}\n"));
        }
        Ok(())
    }

    /// Bytes that are the result, exactly.
    pub fn raw(&self, bytes: &[u8]) {
        self.flush();
        self.note(
            io::stdout()
                .write_all(bytes)
                .and_then(|()| io::stdout().flush()),
        );
    }

    fn write(&self, text: std::fmt::Arguments) {
        self.pending.borrow_mut().extend(text.to_string().bytes());
        if self.pending.borrow().len() > BUFFER {
            self.flush();
        }
    }

    fn note(&self, written: io::Result<()>) {
        self.failure.set(
            self.failure
                .get()
                .or(written.err().map(|error| error.kind())),
        );
    }

    /// Writes what has been gathered. Returns false once nobody is reading.
    pub fn flush(&self) -> bool {
        if let Some((_, Some(bar))) = self.bar.lock().ok().and_then(|mut bar| bar.take()) {
            bar.finish_and_clear();
        }
        let (mut out, pending) = (anstream::stdout().lock(), self.pending.take());
        if self.failure.get().is_none() {
            self.note(out.write_all(&pending).and_then(|()| out.flush()));
        }
        self.failure.get().is_none()
    }

    /// A line on standard error, after a coloured label.
    pub fn warn(&self, style: Style, label: &str, line: impl Display) {
        self.flush();
        warn(style, label, line);
    }

    pub fn hint(&self, line: impl Display) {
        self.warn(HINT, "hint", line);
    }

    /// Whether the output was written, or nobody wanted the rest of it.
    pub fn finish(&self) -> bool {
        self.flush();
        let failure = self
            .failure
            .get()
            .filter(|&kind| kind != io::ErrorKind::BrokenPipe);
        failure
            .inspect(|kind| {
                self.warn(
                    ERROR,
                    "error",
                    format_args!("cannot write the output: {kind}"),
                )
            })
            .is_none()
    }

    /// Waits for another command for as long as it takes, and says so after a second.
    pub fn patience() -> Arc<Patience> {
        Arc::new(|seconds| {
            if seconds == 1 {
                warn(
                    WARNING,
                    "note",
                    "waiting for another xylem command in this working copy to finish",
                );
            }
            true
        })
    }

    /// Shows a bar for work that takes a while, on a terminal only.
    pub fn progress(&self) -> Arc<Progress> {
        if self.is_quiet || !io::stderr().is_terminal() {
            return Arc::new(|_, _, _| {});
        }
        let shared = Arc::clone(&self.bar);
        Arc::new(move |stage, done, total| {
            let Ok(mut shared) = shared.lock() else {
                return;
            };
            let (began, bar) = shared.get_or_insert_with(|| (Instant::now(), None));
            if done >= total {
                bar.take()
                    .into_iter()
                    .for_each(|bar| bar.finish_and_clear());
            } else if began.elapsed() > SLOW {
                let style = || {
                    ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}")
                        .unwrap_or_else(|_| ProgressStyle::default_bar())
                };
                let bar = bar.get_or_insert_with(|| {
                    ProgressBar::new(total as u64)
                        .with_style(style())
                        .with_message(stage)
                });
                bar.set_position(done as u64);
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_cannot_reach_the_terminal() {
        assert_eq!(
            safe("a\u{1b}[2J\n\u{9b}\u{202e}žluť"),
            "a\\u{1b}[2J\\n\\u{9b}\\u{202e}žluť"
        );
    }
}
