//! Checks a file against its DTD or its configured schema, opening nothing outside the working copy.

mod allowance;
mod dtd;
mod expanded;
mod sources;
#[cfg(test)]
mod tests;
mod xmllint;

use std::path::Path;

use crate::diff::Violation;
use crate::syntax::{self, Summary};
use crate::view::FileView;
use sources::Sources;
pub(super) use sources::path_inside;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    NoSchema,
    Valid,
    Invalid(Vec<Problem>),
    /// Why not, and what to do about it.
    Unchecked(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub line: usize,
    pub column: usize,
    pub message: String,
}

/// What a validator found, or why it could not look.
type Finding = Result<Verdict, String>;

/// A well-formed file to validate.
struct Subject<'a> {
    path: &'a str,
    text: &'a str,
    summary: &'a Summary,
}

/// Whether a file that starts with `head` is worth validating. It may still turn out to have no schema.
pub fn has_schema(schema: Option<&str>, head: &[u8]) -> bool {
    // Without its zero bytes, ASCII is the same in every encoding that we read.
    let narrow = head.iter().copied().filter(|&byte| byte != 0);
    let mut rest: &[u8] = &narrow.take(64 * 1024).collect::<Vec<_>>();
    while schema.is_none() {
        let Some(start) = memchr::memchr(b'<', rest) else {
            return false;
        };
        let end: &[u8] = match &rest[start..] {
            [b'<', b'?', ..] => b"?>",
            [b'<', b'!', b'-', ..] => b"-->",
            markup => return markup.starts_with(b"<!DOCTYPE"),
        };
        // A long licence may hide a DOCTYPE from us.
        let Some(length) = memchr::memmem::find(&rest[start..], end) else {
            return true;
        };
        rest = &rest[start + length..];
    }
    true
}

/// Validates `bytes`, the file at `path`. Both it and `schema` are relative to `root`, the working
/// copy, whose files `read` gives.
pub fn validate(
    root: &Path,
    path: &str,
    schema: Option<&str>,
    bytes: &[u8],
    read: &dyn Fn(&str) -> Option<Vec<u8>>,
) -> Verdict {
    if !has_schema(schema, bytes) {
        return Verdict::NoSchema;
    }
    let text = match syntax::decode(bytes.to_vec()) {
        Ok((text, _)) => text,
        Err(_) if schema.is_none() => return Verdict::NoSchema,
        Err(_) => return Verdict::invalid(1, 1, "this is not an XML file".to_owned()),
    };
    let summary = match syntax::check(&text) {
        Ok(summary) => summary,
        Err(fault) if fault.past_limit => return Verdict::Unchecked(fault.message),
        Err(_) if schema.is_none() && !names_a_dtd(&text) => return Verdict::NoSchema,
        Err(fault) => return Verdict::invalid(fault.line, fault.column, fault.message),
    };
    let subject = Subject {
        path,
        text: &text,
        summary: &summary,
    };
    let sources = Sources { root, read };
    let finding = match schema {
        Some(schema) if !schema.to_ascii_lowercase().ends_with(".dtd") => {
            xmllint::validate("xmllint", &subject, schema, &sources)
        }
        _ => dtd::validate(&subject, schema, &sources),
    };
    finding.unwrap_or_else(Verdict::Unchecked)
}

/// What [`validate`] says against a merged file. One that cannot be checked has nothing against it.
pub fn violations(
    root: &Path,
    path: &str,
    schema: Option<&str>,
    file: &FileView,
    read: &dyn Fn(&str) -> Option<Vec<u8>>,
) -> Vec<Violation> {
    let bytes = has_schema(schema, file.text.as_bytes())
        .then(|| syntax::encode(file.text.clone(), &file.form));
    let Some(Verdict::Invalid(problems)) =
        bytes.map(|bytes| validate(root, path, schema, &bytes, read))
    else {
        return Vec::new();
    };
    let violation = |Problem { line, message, .. }| Violation { line, message };
    problems.into_iter().map(violation).collect()
}

/// Whether text that is not well-formed was meant as XML with a DTD, and is not HTML or the like.
fn names_a_dtd(text: &str) -> bool {
    let html = text.contains("<!DOCTYPE html") || text.contains("<!DOCTYPE HTML");
    text.trim_start().starts_with('<') && text.contains("<!DOCTYPE") && !html
}

impl Verdict {
    fn invalid(line: usize, column: usize, message: String) -> Self {
        Self::Invalid(vec![Problem {
            line,
            column,
            message,
        }])
    }
}

/// `text` with spaces in the place of its first `length` bytes, so that the rest keeps its lines
/// and columns.
fn blanked(text: &str, length: usize) -> String {
    let blank = text[..length]
        .chars()
        .map(|c| if c == '\n' { c } else { ' ' });
    blank.collect::<String>() + &text[length..]
}

/// `text` without an XML declaration, whose encoding no longer describes it.
fn without_declaration(text: &str) -> String {
    let rest = text
        .strip_prefix("<?xml")
        .filter(|rest| rest.starts_with(char::is_whitespace));
    blanked(text, rest.and(text.find("?>")).map_or(0, |end| end + 2))
}
