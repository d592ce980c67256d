//! Checks tags, their balance, and what stands between them.

use std::ops::Range;

use foldhash::HashSet;

use super::MAX_DEPTH;
use super::cursor::{Context, Cursor, Reference};
use super::fault::{Checked, Fault, short};
use super::namespaces::{Attribute, Namespaces};
use crate::syntax::line_and_column;

/// Up to this many attributes, comparing each pair is quicker than hashing.
const FEW_ATTRIBUTES: usize = 12;

pub(super) struct Content<'a> {
    pub cursor: Cursor<'a>,
    pub references: Vec<Reference<'a>>,
    pub namespaces: Namespaces<'a>,
    /// The names and start tags of the open elements.
    open: Vec<(&'a str, Range<usize>)>,
    attributes: Vec<Attribute<'a>>,
}

impl<'a> Content<'a> {
    pub fn new(text: &'a str) -> Self {
        Self {
            cursor: Cursor::new(text),
            references: Vec::new(),
            namespaces: Namespaces::default(),
            open: Vec::new(),
            attributes: Vec::new(),
        }
    }

    /// Reads balanced content up to the end of the text.
    pub fn balanced(&mut self) -> Checked {
        self.run(false)
    }

    /// Reads one element, and returns its name and its start tag.
    pub fn element(&mut self) -> Checked<(&'a str, Range<usize>)> {
        let start = self.cursor.at;
        let name = self.start_tag()?;
        let tag = start..self.cursor.at;
        if !self.open.is_empty() {
            self.run(true)?;
        }
        Ok((name, tag))
    }

    fn run(&mut self, until_closed: bool) -> Checked {
        loop {
            let cursor = &mut self.cursor;
            if cursor.peek() != Some(b'<') {
                cursor.skip_to(b'<', b'&', b']');
            }
            match cursor.rest() {
                [b'<', b'/', ..] => {
                    self.end_tag()?;
                    if until_closed && self.open.is_empty() {
                        return Ok(());
                    }
                }
                [b'<', b'!', b'-', b'-', ..] => cursor.comment()?,
                [b'<', b'!', ..] if cursor.sees("<![CDATA[") => cursor.cdata()?,
                [b'<', b'!', ..] => return Err(misplaced_declaration(cursor)),
                [b'<', b'?', ..] => cursor.instruction()?,
                [b'<', ..] => drop(self.start_tag()?),
                [b'&', ..] => cursor.note_reference(Context::Content, &mut self.references)?,
                [b']', b']', b'>', ..] => {
                    let span = cursor.at..cursor.at + 3;
                    return Err(Fault::new(span, "`]]>` in text must be written `]]&gt;`"));
                }
                [_, ..] => cursor.at += 1,
                [] => break,
            }
        }
        match self.open.pop() {
            Some((name, tag)) => Err(Fault::new(
                tag,
                format!("<{}> is never closed", short(name)),
            )),
            None => Ok(()),
        }
    }

    #[inline]
    fn start_tag(&mut self) -> Checked<&'a str> {
        let start = self.cursor.at;
        self.cursor.at += 1;
        let Ok((name, mut prefixed)) = self.cursor.qualified_name() else {
            let message = "`<` must be written `&lt;`, or be followed by an element's name";
            return Err(Fault::new(start..start + 1, message));
        };
        self.attributes.clear();
        let empty = !self.cursor.eat(">") && {
            let rest = self.rest_of_tag(&mut prefixed);
            rest.map_err(|fault| fault.in_markup(self.cursor.text, start))?
        };
        let tag = start..self.cursor.at;
        let depth = self.open.len();
        if depth >= MAX_DEPTH {
            let message = "elements are nested more than 10,000 levels deep, which is the limit";
            return Err(Fault::new(tag, message).past_limit());
        }
        if let Some(repeated) = first_repeated(&self.attributes) {
            let (element, attribute) = (short(name), short(repeated.name));
            let message = format!("<{element}> has the attribute `{attribute}` twice");
            let source = &self.cursor.text[repeated.span.clone()];
            let at = repeated.span.end - source.trim_ascii_start().len();
            return Err(Fault::new(at..at, message).blaming(repeated.span.clone()));
        }
        if prefixed {
            self.namespaces.enter(depth, name, &self.attributes);
        }
        if empty {
            self.namespaces.leave(depth);
        } else {
            self.open.push((name, tag));
        }
        Ok(name)
    }

    /// Reads the attributes and the tag's end, and says whether that is `/>`.
    #[inline]
    fn rest_of_tag(&mut self, prefixed: &mut bool) -> Checked<bool> {
        let cursor = &mut self.cursor;
        loop {
            let start = cursor.at;
            let spaced = cursor.skip_space();
            if cursor.eat(">") {
                return Ok(false);
            } else if cursor.eat("/>") {
                return Ok(true);
            } else if !spaced {
                return Err(cursor.expected("a space, `>` or `/>`"));
            }
            let Ok((name, colon)) = cursor.qualified_name() else {
                return Err(cursor.expected("an attribute, `>` or `/>`"));
            };
            *prefixed |= colon;
            cursor.equals()?;
            let value = cursor.attribute_value(&mut self.references)?;
            let span = start..cursor.at;
            self.attributes.push(Attribute { name, value, span });
        }
    }

    #[inline]
    pub fn end_tag(&mut self) -> Checked {
        let cursor = &mut self.cursor;
        let start = cursor.at;
        cursor.at += 2;
        if let Some((name, _)) = self.open.last()
            && cursor.eat(name)
            && {
                cursor.skip_space();
                cursor.eat(">")
            }
        {
            self.open.pop();
            self.namespaces.leave(self.open.len());
            return Ok(());
        }
        Err(self.wrong_end_tag(start))
    }

    #[cold]
    fn wrong_end_tag(&mut self, start: usize) -> Fault {
        let cursor = &mut self.cursor;
        cursor.at = start + 2;
        let name = cursor.name().and_then(|name| {
            cursor.skip_space();
            cursor.expect(">").map(|()| short(name))
        });
        let message = match (name, self.open.last()) {
            (Err(fault), _) => return fault.in_markup(cursor.text, start),
            (Ok(name), None) => format!("</{name}> has nothing to close"),
            (Ok(name), Some((open, tag))) => {
                let (open, (line, _)) = (short(open), line_and_column(cursor.text, tag.start));
                format!("</{name}> does not close <{open}>, opened on line {line}")
            }
        };
        Fault::new(start..cursor.at, message)
    }
}

#[inline]
fn first_repeated<'s, 'a>(attributes: &'s [Attribute<'a>]) -> Option<&'s Attribute<'a>> {
    if attributes.len() > FEW_ATTRIBUTES {
        let mut seen = HashSet::default();
        return attributes
            .iter()
            .find(|attribute| !seen.insert(attribute.name));
    }
    let repeats = |&at: &usize| {
        attributes[..at]
            .iter()
            .any(|it| it.name == attributes[at].name)
    };
    (1..attributes.len())
        .find(repeats)
        .map(|at| &attributes[at])
}

/// What is wrong with a `<!` that starts nothing that may stand here.
pub(super) fn misplaced_declaration(cursor: &Cursor) -> Fault {
    let message = if cursor.sees("<!DOCTYPE") {
        "a DOCTYPE must come before the root element"
    } else if cursor.sees("<![CDATA[") {
        "a CDATA section must be inside the root element"
    } else {
        "`<!` must start a comment (`<!--`), a CDATA section (`<![CDATA[`) or the `<!DOCTYPE`"
    };
    Fault::new(cursor.at..cursor.at, message).in_markup(cursor.text, cursor.at)
}
