//! What stands in a watcher's way, so that each thing is told once, and not while it may be no more
//! than a save under way.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::workspace::{Note, Report, Result};

/// A file that is gone or broken for this long is not in the middle of being saved.
pub const PATIENCE: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, PartialEq)]
enum Weight {
    /// The whole sync failed, which is told at once.
    Failure,
    /// Something was not done.
    Problem,
    Remark,
}

struct Complaint {
    since: Instant,
    weight: Weight,
    is_told: bool,
}

/// Those of the last sync, by their text.
#[derive(Default)]
pub struct Complaints(BTreeMap<String, Complaint>);

impl Complaints {
    /// Takes out of a report what has been told, or is too young. Returns whether the rest is news.
    pub fn keep_news(&mut self, outcome: &mut Result<Report>) -> bool {
        let (now, mut earlier) = (Instant::now(), std::mem::take(&mut self.0));
        let mut is_news = |text: String, weight: Weight| {
            let known = earlier.remove(&text);
            let (since, was_told) =
                known.map_or((now, false), |known| (known.since, known.is_told));
            let is_told = weight == Weight::Failure || now - since >= PATIENCE;
            self.0.insert(
                text,
                Complaint {
                    since,
                    weight,
                    is_told,
                },
            );
            is_told && !was_told
        };
        let report = match outcome {
            Ok(report) => report,
            Err(error) => return is_news(error.to_string(), Weight::Failure),
        };
        report
            .held
            .retain(|path, hold| is_news(format!("{path}: {hold}"), Weight::Problem));
        report.refused.retain(|refused| {
            is_news(
                format!("{}: {}", refused.path.display(), refused.reason),
                Weight::Problem,
            )
        });
        report.notes.retain(|note| match note {
            Note::LeftOut(path) => is_news(path.clone(), Weight::Remark),
            _ => true,
        });
        if report.waiting > 0 && !is_news(report.waiting.to_string(), Weight::Remark) {
            report.waiting = 0;
        }
        true
    }

    pub fn has_untold(&self) -> bool {
        self.0.values().any(|complaint| !complaint.is_told)
    }

    /// The last to begin of the failures and problems that have been told and still stand.
    pub fn newest(&self) -> Option<&str> {
        let standing = self
            .0
            .iter()
            .filter(|(_, it)| it.is_told && it.weight != Weight::Remark);
        standing
            .max_by_key(|(_, it)| it.since)
            .map(|(text, _)| text.as_str())
    }
}
