//! Reads a DOCTYPE and its internal subset, and learns which entities it declares.

use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;

use super::cursor::{Context, Cursor, Reference};
use super::declarations::{Declaration, declaration, external_id};
use super::entities::{Entities, Entity, Reach};
use super::fault::{Checked, Fault, short};

/// Parameter entities can declare each other, and each level is read anew. We read this many
/// times the document's length, and take any more as declared elsewhere.
const READING_ALLOWANCE: usize = 8;

/// The parts of a document's DOCTYPE.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doctype {
    pub span: Range<usize>,
    pub name: String,
    /// Where the external subset is, as written.
    pub system: Option<String>,
    /// What stands between the brackets.
    pub subset: Option<Range<usize>>,
}

enum Parameter {
    Unread(Rc<str>),
    Reading,
    Read,
    External,
}

/// A reference in an attribute's default value. It is judged when all entities are known.
struct DefaultReference {
    name: String,
    declared_before: bool,
    span: Range<usize>,
    declaration: Range<usize>,
}

#[derive(Default)]
pub(super) struct Dtd {
    standalone: bool,
    /// There is an external subset or a reference to a parameter entity.
    open_ended: bool,
    /// A parameter entity that we did not read may have overridden the declarations that follow.
    overridden: bool,
    allowance: usize,
    entities: Entities,
    parameters: HashMap<String, Parameter>,
    defaults: Vec<DefaultReference>,
}

impl Dtd {
    pub fn new(standalone: bool) -> Self {
        Self {
            standalone,
            ..Self::default()
        }
    }

    /// Reads the DOCTYPE at the cursor.
    pub fn read(&mut self, cursor: &mut Cursor) -> Checked<Doctype> {
        let (text, start) = (cursor.text, cursor.at);
        self.allowance = text.len().saturating_mul(READING_ALLOWANCE);
        let whole = |fault: Fault| fault.in_markup(text, start);
        let (name, system) = head(cursor).map_err(whole)?;
        self.open_ended |= system.is_some();
        let mut subset = None;
        if cursor.eat("[") {
            let inside = cursor.at;
            self.subset(cursor)?;
            subset = Some(inside..cursor.at - 1);
            cursor.skip_space();
        }
        cursor.expect(">").map_err(whole)?;
        Ok(Doctype {
            span: start..cursor.at,
            name: name.to_owned(),
            system: system.map(str::to_owned),
            subset,
        })
    }

    fn subset(&mut self, cursor: &mut Cursor) -> Checked {
        loop {
            cursor.skip_space();
            let start = cursor.at;
            if cursor.eat("]") {
                return Ok(());
            } else if cursor.sees("%") {
                let name = parameter_reference(cursor)?;
                self.include(name, start..cursor.at)?;
            } else {
                let declaration = declaration(cursor)?;
                self.learn(declaration, start..cursor.at, true);
            }
        }
    }

    /// Reads the declarations in a parameter entity and in those that it names, each only once: a
    /// second reading could declare nothing new.
    fn include(&mut self, name: &str, span: Range<usize>) -> Checked {
        let refuse = |fault: Fault| {
            let message = format!("in the entity %{};: {}", short(name), fault.message());
            Fault::new(span.clone(), message)
        };
        let mut path = Vec::from_iter(self.open(name)?);
        while let Some((name, text, at)) = path.pop() {
            let mut cursor = Cursor { text: &text, at };
            cursor.skip_space();
            let inner = match cursor.peek() {
                None => {
                    self.parameters.insert(name, Parameter::Read);
                    continue;
                }
                Some(b'%') => {
                    let inner = parameter_reference(&mut cursor).map_err(refuse)?;
                    self.open(inner).map_err(refuse)?
                }
                Some(_) => {
                    self.learn(
                        declaration(&mut cursor).map_err(refuse)?,
                        span.clone(),
                        false,
                    );
                    None
                }
            };
            path.push((name, Rc::clone(&text), cursor.at));
            path.extend(inner);
        }
        Ok(())
    }

    /// The name, text and reading position of a parameter entity that is still to be read.
    fn open(&mut self, name: &str) -> Checked<Option<(String, Rc<str>, usize)>> {
        self.open_ended = true;
        match self.parameters.get(name) {
            Some(Parameter::Unread(text)) if text.len() <= self.allowance => {
                let text = Rc::clone(text);
                self.allowance -= text.len();
                self.parameters.insert(name.to_owned(), Parameter::Reading);
                return Ok(Some((name.to_owned(), text, 0)));
            }
            Some(Parameter::Reading) => {
                return Err(Fault::new(
                    0..0,
                    format!("%{}; contains itself", short(name)),
                ));
            }
            Some(Parameter::Read) => {}
            _ => self.overridden = !self.standalone,
        }
        Ok(None)
    }

    /// Takes note of a declaration that stands at `span`, itself or through a parameter entity.
    fn learn(&mut self, declaration: Declaration, span: Range<usize>, itself: bool) {
        match declaration {
            _ if self.overridden => {}
            Declaration::General(name, entity) => self.entities.declare(name, entity),
            Declaration::Parameter(name, entity) => {
                self.parameters
                    .entry(name.to_owned())
                    .or_insert(match entity {
                        Entity::Internal(text) => Parameter::Unread(text),
                        Entity::External | Entity::Unparsed => Parameter::External,
                    });
            }
            Declaration::Defaults(references) => {
                self.defaults
                    .extend(references.into_iter().map(|reference| DefaultReference {
                        name: reference.name.to_owned(),
                        declared_before: self.entities.is_declared(reference.name),
                        span: if itself { reference.span } else { span.clone() },
                        declaration: span.clone(),
                    }));
            }
            Declaration::Other => {}
        }
    }

    /// Judges the document's references, and returns those that strict XML would call undeclared.
    pub fn judge(mut self, references: Vec<Reference>) -> Checked<Vec<Range<usize>>> {
        let strict = self.standalone || !self.open_ended;
        let mut undeclared = Vec::new();
        for default in self.defaults {
            let reach = self
                .entities
                .judge(&default.name, Context::Attribute)
                .map_err(|why| {
                    Fault::new(default.span.clone(), why).blaming(default.declaration)
                })?;
            if strict && (reach == Reach::Undeclared || !default.declared_before) {
                undeclared.push(default.span);
            }
        }
        undeclared.dedup();
        for reference in references {
            match self.entities.judge(reference.name, reference.context) {
                Ok(Reach::Undeclared) if strict => undeclared.push(reference.span),
                Ok(_) => {}
                Err(why) => return Err(Fault::new(reference.span, why)),
            }
        }
        Ok(undeclared)
    }
}

/// Reads a DOCTYPE up to its subset, and returns its name and its system identifier.
fn head<'a>(cursor: &mut Cursor<'a>) -> Checked<(&'a str, Option<&'a str>)> {
    cursor.expect("<!DOCTYPE")?;
    cursor.space()?;
    let name = cursor.name()?;
    if !cursor.skip_space() || matches!(cursor.peek(), Some(b'[' | b'>')) {
        return Ok((name, None));
    }
    let system = external_id(cursor, false)?;
    cursor.skip_space();
    Ok((name, Some(system)))
}

fn parameter_reference<'a>(cursor: &mut Cursor<'a>) -> Checked<&'a str> {
    let start = cursor.at;
    cursor.expect("%")?;
    let name = cursor
        .name()
        .and_then(|name| cursor.expect(";").map(|()| name));
    name.map_err(|fault| fault.blaming(start..cursor.at))
}
