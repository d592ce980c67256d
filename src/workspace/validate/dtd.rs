//! Reads a document with its DTD, through anyxml: to validate it, or to write out its entities.
//!
//! anyxml offers no way to stop it, and reads on after a fatal error without telling its handler
//! of further entities. So the handler stops it by unwinding, which prints nothing.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use anyxml::error::XMLError;
use anyxml::sax::error::SAXParseError;
use anyxml::sax::{
    Attributes, ContentSpec, EntityResolver, ErrorHandler, InputSource, Locator, ParseError,
    ParserOption, SAXHandler, XMLReader,
};
use anyxml::uri::{URIStr, URIString};

use super::allowance::Allowance;
use super::expanded::Expanded;
use super::sources::{Sources, from_uri, outside, to_uri};
use super::{Finding, Problem, Subject, Verdict, blanked, without_declaration};
use crate::syntax::MAX_DEPTH;

/// Stands for the working copy's root.
const BASE: &str = "file:///!/";
/// anyxml recurses on depth. Only the pages that are used cost memory.
const STACK: usize = 256 << 20;
/// How much text entities may add to a document.
const EXPANSION: usize = 64 << 20;
const MAX_PROBLEMS: usize = 1000;

/// Validates against the `configured` DTD, or else against the document's own.
pub(super) fn validate(subject: &Subject, configured: Option<&str>, sources: &Sources) -> Finding {
    let doctype = subject.summary.doctype.as_ref();
    let declarations = internal_subset(subject);
    let external = match (
        configured,
        doctype.and_then(|doctype| doctype.system.as_deref()),
    ) {
        (Some(path), _) => Some(sources.open("", path)?.0),
        (None, Some(uri)) => Some(sources.open(subject.path, &from_uri(uri))?.0),
        (None, None) if declarations.contains("<!ELEMENT") || declarations.contains('%') => None,
        (None, None) => return Ok(Verdict::NoSchema),
    };
    let checker = Checker::read(subject, external.as_deref(), sources, None);
    match checker.stopped {
        Some(finding) => finding,
        None if checker.problems.is_empty() => Ok(Verdict::Valid),
        None => Ok(Verdict::Invalid(checker.problems)),
    }
}

/// The document without its DOCTYPE, and with what each entity stands for in its place.
pub(super) fn expand(subject: &Subject, sources: &Sources) -> Result<String, String> {
    let doctype = subject.summary.doctype.as_ref();
    // A DTD that is out of reach matters only if an entity turns out to be missing.
    let external = doctype
        .and_then(|doctype| doctype.system.as_deref())
        .and_then(|uri| Some(sources.open(subject.path, &from_uri(uri)).ok()?.0));
    let checker = Checker::read(
        subject,
        external.as_deref(),
        sources,
        Some(Expanded::default()),
    );
    checker.stopped.transpose()?;
    Ok(checker.expanded.unwrap_or_default().text)
}

fn internal_subset<'s>(subject: &Subject<'s>) -> &'s str {
    let doctype = subject.summary.doctype.as_ref();
    let subset = doctype.and_then(|doctype| doctype.subset.clone());
    subset.map_or("", |subset| &subject.text[subset])
}

/// The document one line lower, under the start of a DOCTYPE that names the `external` DTD.
fn with_doctype(subject: &Subject, external: Option<&str>) -> String {
    let Subject { text, summary, .. } = subject;
    let (name, opening, rest) = match &summary.doctype {
        None => (&summary.root_name, '>', without_declaration(text)),
        Some(doctype) => match &doctype.subset {
            None => (&doctype.name, '>', blanked(text, doctype.span.end)),
            Some(subset) => (&doctype.name, '[', blanked(text, subset.start)),
        },
    };
    let system = external.map(|path| format!("SYSTEM '{BASE}{}'", to_uri(path)));
    format!(
        "<!DOCTYPE {name} {}{opening}\n{rest}",
        system.unwrap_or_default()
    )
}

/// anyxml escapes every URI that it reads, even one that is escaped already. This undoes that.
fn as_written(uri: &URIStr) -> String {
    from_uri(uri.as_escaped_str())
}

struct Checker<'a> {
    sources: &'a Sources<'a>,
    uri: String,
    allowance: Allowance,
    declares_elements: bool,
    depth: usize,
    problems: Vec<Problem>,
    stopped: Option<Finding>,
    /// If given, the document is copied here and not validated.
    expanded: Option<Expanded>,
    locator: Option<Arc<Locator>>,
    /// The line of the document itself that was last read.
    line: usize,
}

impl<'a> Checker<'a> {
    fn read(
        subject: &Subject,
        external: Option<&str>,
        sources: &'a Sources<'a>,
        expanded: Option<Expanded>,
    ) -> Checker<'a> {
        let text = with_doctype(subject, external);
        let mut checker = Checker {
            sources,
            uri: format!("{BASE}{}", to_uri(subject.path)),
            allowance: Allowance::new(EXPANSION.saturating_add(text.len())),
            declares_elements: false,
            depth: 0,
            problems: Vec::new(),
            stopped: None,
            expanded,
            locator: None,
            line: 1,
        };
        let run = AssertUnwindSafe(|| checker.run(&text, internal_subset(subject)));
        if !stacker::grow(STACK, || catch_unwind(run).unwrap_or(false)) {
            checker
                .stopped
                .get_or_insert(Err("its DTD could not be read".to_owned()));
        }
        checker
    }

    /// The copy, if one is being made, and the line that the reading has come to.
    fn copy(&mut self) -> Option<(&mut Expanded, usize)> {
        let (expanded, locator) = (self.expanded.as_mut()?, self.locator.as_ref()?);
        if as_written(&locator.system_id()) == self.uri {
            self.line = locator.line().saturating_sub(1);
        }
        Some((expanded, self.line))
    }

    /// Whether the whole document was read.
    fn run(&mut self, text: &str, declarations: &str) -> bool {
        self.pay(|allowance| {
            allowance
                .read(text)
                .and(allowance.read_groups(declarations))
        });
        let Ok(uri) = URIString::parse(&self.uri) else {
            return false;
        };
        let Ok(builder) = XMLReader::builder().set_default_base_uri(uri) else {
            return false;
        };
        let option = match self.expanded {
            Some(_) => ParserOption::ExternalGeneralEntities,
            None => ParserOption::Validation,
        };
        let builder = builder
            .set_handler(self)
            .enable_option(ParserOption::ExternalParameterEntities)
            .enable_option(option);
        let mut reader = builder.disable_option(ParserOption::Namespaces).build();
        reader.parse_str(text, None).is_ok()
    }

    fn stop(&mut self, finding: Finding) -> ! {
        self.stopped = Some(finding);
        resume_unwind(Box::new(()))
    }

    fn pay(&mut self, cost: impl FnOnce(&mut Allowance) -> Option<()>) {
        if cost(&mut self.allowance).is_none() {
            self.stop(Err(
                "its DTD expands too far to be checked safely".to_owned()
            ));
        }
    }

    fn problem(&self, error: &SAXParseError) -> Problem {
        let (line, column, message) = (error.line, error.column, error.message.to_string());
        let uri = as_written(&error.system_id);
        if uri == self.uri {
            return Problem {
                line: line.saturating_sub(1).max(1),
                column,
                message,
            };
        }
        let place = match uri.split_once("?internal-entity.") {
            Some((_, name)) => format!("the entity {}", from_uri(name)),
            None => format!("{}:{line}:{column}", from_uri(uri.trim_start_matches(BASE))),
        };
        Problem {
            line: 1,
            column: 1,
            message: format!("in {place}: {message}"),
        }
    }
}

impl SAXHandler for Checker<'_> {
    fn internal_entity_decl(&mut self, name: &str, value: &str) {
        self.pay(|allowance| allowance.declare(name, value));
    }

    fn element_decl(&mut self, _: &str, _: &ContentSpec) {
        self.declares_elements = true;
    }

    fn end_dtd(&mut self) {
        if !self.declares_elements && self.expanded.is_none() {
            self.stop(Ok(Verdict::NoSchema));
        }
    }

    fn start_element(
        &mut self,
        _: Option<&str>,
        _: Option<&str>,
        name: &str,
        attributes: &Attributes,
    ) {
        if let Some((copy, line)) = self.copy() {
            copy.start(name, attributes, line);
        }
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            self.stop(Err(
                "its entities nest elements too deeply to be checked".to_owned()
            ));
        }
    }

    fn end_element(&mut self, _: Option<&str>, _: Option<&str>, name: &str) {
        if let Some((copy, _)) = self.copy() {
            copy.end(name);
        }
        self.depth = self.depth.saturating_sub(1);
    }

    fn characters(&mut self, text: &str) {
        if let Some((copy, _)) = self.copy() {
            copy.characters(text);
        }
    }

    fn ignorable_whitespace(&mut self, text: &str) {
        self.characters(text);
    }

    fn set_document_locator(&mut self, locator: Arc<Locator>) {
        self.locator = Some(locator);
    }

    fn skipped_entity(&mut self, name: &str) {
        if self.expanded.is_some() {
            self.stop(Err(format!(
                "the entity {name} is not declared in the working copy"
            )));
        }
    }
}

impl EntityResolver for Checker<'_> {
    fn resolve_entity(
        &mut self,
        _: &str,
        _: Option<&str>,
        base: &URIStr,
        reference: &URIStr,
    ) -> Result<InputSource<'static>, XMLError> {
        let uri = as_written(&base.resolve(reference));
        let opened = match uri.strip_prefix(BASE) {
            Some(path) => self.sources.open("", &from_uri(path)),
            None => Err(outside(&as_written(reference))),
        };
        let (_, text) = opened.unwrap_or_else(|why| self.stop(Err(why)));
        self.pay(|allowance| allowance.read(&text).and(allowance.read_groups(&text)));
        Ok(InputSource::from_content(&text))
    }
}

impl ErrorHandler for Checker<'_> {
    fn error(&mut self, error: SAXParseError) {
        // An ambiguous model is a blemish on the DTD, and anyxml applies it all the same.
        let ambiguous = matches!(
            error.error,
            XMLError::XMLParseError(ParseError::AmbiguousElementContentModel)
        );
        if !ambiguous && self.problems.len() < MAX_PROBLEMS {
            self.problems.push(self.problem(&error));
        }
    }

    fn fatal_error(&mut self, error: SAXParseError) {
        let Problem { message, .. } = self.problem(&error);
        self.stop(Err(format!("it could not be read with its DTD: {message}")));
    }
}
