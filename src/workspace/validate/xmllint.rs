//! Validates against an XSD or RELAX NG schema by running `xmllint`.
//!
//! Schemas arrive from other people, and xmllint would open whatever they name. So it runs in a
//! temporary directory, on copies that have numbers for names and refer only to each other.

use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use uppsala::Parser;

use super::expanded::uses_entities;
use super::sources::{Sources, from_uri};
use super::{Finding, Problem, Subject, Verdict, dtd, without_declaration};

const DOCUMENT: &str = "document.xml";
const XSD: &str = "http://www.w3.org/2001/XMLSchema";
const RELAX_NG: &str = "http://relaxng.org/ns/structure/1.0";
/// As deep as xmllint reads.
const SCHEMA_DEPTH: u32 = 256;
const SCHEMA_STACK: usize = 16 << 20;
/// xmllint's exit code for an invalid document.
const INVALID: i32 = 3;

pub(super) fn validate(
    program: &str,
    subject: &Subject,
    schema: &str,
    sources: &Sources,
) -> Finding {
    if schema.to_ascii_lowercase().ends_with(".rnc") {
        return Err(format!(
            "{schema} is in compact syntax; convert it to .rng, with trang for one"
        ));
    }
    let directory = tempfile::tempdir().map_err(no_room)?;
    let mut copies = Copies {
        sources,
        paths: Vec::new(),
        pending: Vec::new(),
    };
    let first = copies.name_for("", schema)?;
    let option = stacker::grow(SCHEMA_STACK, || copies.write(directory.path()))?;
    let document = if uses_entities(subject) {
        dtd::expand(subject, sources)?
    } else {
        without_declaration(subject.text)
    };
    std::fs::write(directory.path().join(DOCUMENT), document).map_err(no_room)?;

    let output = Command::new(program)
        .current_dir(directory.path())
        .args(["--nonet", "--nocatalogs", "--noout"])
        .args([option, &first, DOCUMENT])
        .env("LC_ALL", "C")
        .stdin(Stdio::null())
        .output();
    match output {
        Ok(output) => interpret(&output, &copies.paths),
        Err(error) if error.kind() == ErrorKind::NotFound => Err(format!(
            "checking against {schema} needs xmllint, which is not installed \
             (on Debian and Ubuntu it is in the package libxml2-utils)"
        )),
        Err(error) => Err(format!("xmllint could not be started: {error}")),
    }
}

fn no_room(error: std::io::Error) -> String {
    format!("a temporary file for xmllint could not be written: {error}")
}

fn interpret(output: &Output, paths: &[String]) -> Finding {
    let report = String::from_utf8_lossy(&output.stderr);
    let problems: Vec<_> = report.lines().filter_map(problem).collect();
    match output.status.code() {
        Some(0) => Ok(Verdict::Valid),
        Some(INVALID) if !problems.is_empty() => Ok(Verdict::Invalid(problems)),
        Some(INVALID) => Ok(Verdict::invalid(
            1,
            1,
            "it does not fit its schema".to_owned(),
        )),
        _ => {
            let mut cause = report.lines().next().unwrap_or("it was stopped").to_owned();
            for (number, path) in paths.iter().enumerate() {
                cause = cause.replace(&copy_name(number), path);
            }
            Err(format!(
                "xmllint could not check it: {}",
                cause.replace(DOCUMENT, "line")
            ))
        }
    }
}

/// Reads a line such as `document.xml:3: element b: Schemas validity error : ...`.
fn problem(line: &str) -> Option<Problem> {
    let (number, rest) = line
        .strip_prefix(DOCUMENT)?
        .strip_prefix(':')?
        .split_once(':')?;
    let (_, message) = rest.split_once("validity error : ")?;
    let line = number.parse::<usize>().ok()?.max(1);
    Some(Problem {
        line,
        column: 1,
        message: message.trim().to_owned(),
    })
}

fn copy_name(number: usize) -> String {
    format!("schema-{number}.xml")
}

/// The files of one schema.
struct Copies<'a> {
    sources: &'a Sources<'a>,
    paths: Vec<String>,
    /// The numbers and texts of those that are not written yet.
    pending: Vec<(usize, String)>,
}

impl Copies<'_> {
    /// The name of the copy of what the file `from` calls `reference`.
    fn name_for(&mut self, from: &str, reference: &str) -> Result<String, String> {
        let (path, text) = self.sources.open(from, reference)?;
        let known = self.paths.iter().position(|known| *known == path);
        Ok(copy_name(known.unwrap_or_else(|| {
            self.pending.push((self.paths.len(), text));
            self.paths.push(path);
            self.paths.len() - 1
        })))
    }

    /// Writes all the copies, and returns the option that suits the first.
    fn write(&mut self, directory: &Path) -> Result<&'static str, String> {
        let mut first = None;
        while let Some((number, text)) = self.pending.pop() {
            let (copy, option) = self.rewrite(&self.paths[number].clone(), &text)?;
            std::fs::write(directory.join(copy_name(number)), copy).map_err(no_room)?;
            first.get_or_insert(option);
        }
        first.ok_or_else(|| "there is no schema".to_owned())
    }

    /// A schema with no DOCTYPE, no entities and no references but to copies, and its option.
    fn rewrite(&mut self, path: &str, text: &str) -> Result<(String, &'static str), String> {
        let parsed = Parser::new().with_max_depth(SCHEMA_DEPTH).parse(text);
        let mut schema = parsed.map_err(|error| format!("{path} could not be read: {error}"))?;
        let unknown = || format!("{path} is neither a DTD (.dtd), an XSD nor a RELAX NG schema");
        let root = schema.document_element().ok_or_else(unknown)?;
        let option = match schema
            .element(root)
            .and_then(|it| it.name.namespace_uri.as_deref())
        {
            Some(XSD) => "--schema",
            Some(RELAX_NG) => "--relaxng",
            _ => return Err(unknown()),
        };
        for id in schema.descendants(schema.root()) {
            let Some(element) = schema.element_mut(id) else {
                continue;
            };
            element
                .attributes
                .retain(|it| it.name.prefixed_name() != "xml:base");
            let location = match element.name.namespace_uri.as_deref() {
                Some(XSD) => "schemaLocation",
                Some(RELAX_NG) => "href",
                _ => continue,
            };
            for attribute in &mut element.attributes {
                if attribute.name.local_name == location {
                    attribute.value = self
                        .name_for(path, &from_uri(attribute.value.trim()))?
                        .into();
                }
            }
        }
        Ok((schema.node_to_xml(root), option))
    }
}
