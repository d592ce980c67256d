//! The saves that ran here last.

use serde::Serialize;

use crate::disk::ProjectPath;
use crate::workspace::{Result, Workspace};

#[derive(Debug, Serialize)]
pub struct LogEntry {
    pub author: String,
    pub site: String,
    pub time: i64,
    pub message: String,
    pub requests: u64,
    /// The present names of its first few files, and how many it changed.
    pub files: Vec<ProjectPath>,
    pub file_count: u64,
}

impl Workspace {
    /// The saves that ran here last, the latest first.
    pub fn log(&self, most: usize) -> Result<Vec<LogEntry>> {
        let mut entries = Vec::new();
        for summary in self
            .replica
            .store
            .recent_saves(most)?
            .into_iter()
            .map(|logged| logged.summary)
        {
            let mut files = Vec::new();
            for &doc in &summary.docs {
                files.extend(
                    self.replica
                        .store
                        .claims_of(doc)?
                        .into_iter()
                        .map(|(path, _)| path),
                );
            }
            files.sort_unstable();
            files.dedup();
            let crate::store::Summary {
                author,
                time,
                message,
                requests,
                doc_count,
                span,
                ..
            } = summary;
            entries.push(LogEntry {
                author,
                site: span.first.site.to_string(),
                time,
                message,
                requests,
                files,
                file_count: doc_count,
            });
        }
        Ok(entries)
    }
}
