//! The normal form of a zip file as one XML text, which is what gets recorded and merged.
//!
//! ```xml
//! <xylem:package xmlns:xylem="urn:xylem:package">
//! <xylem:member name="doc.kml"><kml>...</kml></xylem:member>
//! <xylem:member name="notes.txt" spelling="UTF-8 crlf" kind="text" xml:space="preserve">...</xylem:member>
//! <xylem:member name="photo.jpg" blob="xylem-blob:..."/>
//! </xylem:package>
//! ```

use std::borrow::Cow;
use std::ops::Range;

use super::blob::Blob;
use super::codec::Doubt;
use super::package::ROOT;
use super::spelling::{Decoded, Spelling};
use super::xml::{Element, escape_text, escape_value};
use crate::syntax::{Kind, Mode, Outline, Token, declaration_len};

pub const MEMBER: &str = "xylem:member";
pub const SPELLING: &str = "spelling";
const OWN_PREFIX: &str = "xmlns:xylem";

/// One member, as text.
#[derive(Debug, Clone)]
pub struct Part<'t> {
    pub name: String,
    pub value: Value<'t>,
    /// How the file had its text. Two people may change it without a conflict.
    pub spelling: Option<Spelling>,
}

#[derive(Debug, Clone)]
pub enum Value<'t> {
    /// A document. Its declaration belongs to its spelling.
    Xml(Cow<'t, str>),
    Text(Cow<'t, str>),
    Binary(Blob),
    /// XML or text that merges as one value.
    Whole(Blob),
}

impl<'t> Part<'t> {
    /// A member that the file had as `saved`, if it had it as text.
    pub fn new(name: String, value: Value<'t>, saved: Option<&Decoded>) -> Part<'t> {
        let is_text = matches!(value, Value::Xml(_) | Value::Text(_));
        let spelling = saved.filter(|_| is_text).map(Decoded::spelling);
        Part {
            name,
            value,
            spelling,
        }
    }
}

/// Whether XML can hold every character of `text`.
pub fn can_hold(text: &str) -> bool {
    !text.contains(|c| matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}'))
}

/// Splits a document after its DOCTYPE, which cannot stand inside an element.
fn split_doctype(text: &str) -> (&str, &str) {
    let outline = Outline::flat(text);
    let doctype = (outline.top(Mode::Content)).find(|token| token.kind == Kind::Doctype);
    text.split_at(doctype.map_or(0, Token::end))
}

pub fn join(mut parts: Vec<Part>) -> String {
    parts.sort_by(|a, b| a.name.cmp(&b.name));
    let mut out = format!("<{ROOT} {OWN_PREFIX}=\"urn:{ROOT}\">\n");
    let attribute = |out: &mut String, name: &str, value: &str| {
        out.extend([" ", name, "=\""]);
        escape_value(value, out);
        out.push('"');
    };
    for Part {
        name,
        value,
        spelling,
    } in &parts
    {
        out.extend(["<", MEMBER]);
        attribute(&mut out, "name", name);
        if let Some(spelling) = spelling.as_ref().and_then(Spelling::value) {
            attribute(&mut out, SPELLING, &spelling);
        }
        match value {
            Value::Xml(text) => {
                let (doctype, rest) = split_doctype(&text[declaration_len(text)..]);
                if !doctype.is_empty() {
                    attribute(&mut out, "doctype", doctype);
                }
                out.extend([">", rest]);
            }
            Value::Text(text) => {
                out.push_str(" kind=\"text\" xml:space=\"preserve\">");
                escape_text(text, &mut out);
            }
            Value::Binary(blob) | Value::Whole(blob) => {
                let is_whole = matches!(value, Value::Whole(_));
                attribute(
                    &mut out,
                    if is_whole { "whole" } else { "blob" },
                    &blob.to_string(),
                );
                out.push('>');
            }
        }
        out.extend(["</", MEMBER, ">\n"]);
    }
    out + "</" + ROOT + ">\n"
}

/// Where a member stands in a normal form.
#[derive(Debug, Clone)]
pub struct Located {
    /// Its element, without the children.
    pub tag: Element,
    pub whole: Range<usize>,
    pub inside: Range<usize>,
}

impl Located {
    pub fn name(&self) -> &str {
        self.tag.get("name").unwrap_or_default()
    }

    pub fn blob(&self) -> Option<Blob> {
        Blob::parse(self.tag.get("blob").or(self.tag.get("whole"))?)
    }

    pub fn is_xml(&self) -> bool {
        self.blob().is_none() && self.tag.get("kind").is_none()
    }
}

fn start_tag(outline: &Outline, token: Token) -> Element {
    let head = outline.slice(token.start()..outline.shape(token).gap.end);
    Element::parse(&format!("{head}/>")).unwrap_or_default()
}

fn elements<'o>(outline: &'o Outline, range: Range<usize>) -> impl Iterator<Item = Token> + 'o {
    let tokens = outline.tokens(range, Mode::Content);
    tokens.filter(|token| token.kind == Kind::Element)
}

fn root(outline: &Outline) -> Option<Token> {
    elements(outline, 0..outline.text.len()).next()
}

/// The members among the siblings in `range`.
pub fn members_in(outline: &Outline, range: Range<usize>) -> Vec<Located> {
    let locate = |token: Token| {
        let shape = outline.shape(token);
        Located {
            tag: start_tag(outline, token),
            whole: token.body(),
            inside: shape.content.start..shape.tail.end,
        }
    };
    let members = elements(outline, range).filter(|&token| outline.name(token) == MEMBER);
    members.map(locate).collect()
}

pub fn members(outline: &Outline) -> Vec<Located> {
    root(outline).map_or_else(Vec::new, |root| {
        members_in(outline, outline.shape(root).content)
    })
}

/// The members of a normal form, in order of name. It may be a merge, so `doubts` gets what no zip
/// file could have been lifted to.
pub fn split<'t>(text: &'t str, doubts: &mut Vec<Doubt>) -> Vec<Part<'t>> {
    let outline = Outline::of(text);
    let mut members = members(&outline);
    members.sort_by(|a, b| a.name().cmp(b.name()));
    let mut doubt = |name: &str| {
        doubts.push(Doubt::grave(format!(
            "the versions of {name} do not fit together"
        )))
    };
    members.dedup_by(|later, first| {
        let is_repeated = later.name() == first.name();
        is_repeated.then(|| doubt(first.name())).is_some()
    });
    let outer = root(&outline)
        .map(|root| start_tag(&outline, root))
        .unwrap_or_default();
    let mut parts = Vec::new();
    for member in members.iter().filter(|member| !member.name().is_empty()) {
        let inside = outline.slice(member.inside.clone());
        let (value, is_sound) = match (member.blob(), member.tag.get("kind")) {
            (Some(blob), _) if member.tag.get("blob").is_some() => {
                (Value::Binary(blob), inside.trim().is_empty())
            }
            (Some(blob), _) => (Value::Whole(blob), inside.trim().is_empty()),
            (None, Some(_)) => {
                let element =
                    Element::parse(outline.slice(member.whole.clone())).unwrap_or_default();
                (
                    Value::Text(element.text().into()),
                    element.elements().next().is_none(),
                )
            }
            (None, None) => {
                let (text, is_sound) = document(&outline, member, &outer);
                (Value::Xml(text), is_sound)
            }
        };
        if !is_sound {
            doubt(member.name());
        }
        parts.push(Part {
            name: member.name().to_owned(),
            value,
            spelling: member.tag.get(SPELLING).map(Spelling::from_value),
        });
    }
    parts
}

/// The text of an XML member, and whether it had exactly one root.
fn document<'t>(outline: &Outline<'t>, member: &Located, outer: &Element) -> (Cow<'t, str>, bool) {
    let is_content = |token: &Token| !matches!(token.kind, Kind::Comment | Kind::Instruction);
    let children = outline.tokens(member.inside.clone(), Mode::Content);
    let is_sound = children
        .filter(is_content)
        .map(|token| token.kind)
        .eq([Kind::Element]);
    let Some(root) = elements(outline, member.inside.clone()).next() else {
        return ("".into(), false);
    };
    let range = if is_sound {
        member.inside.clone()
    } else {
        root.body()
    };
    let mut text = Cow::Borrowed(outline.slice(range.clone()));
    // A prefix that a merge left undeclared has been declared on the package.
    let own = start_tag(outline, root);
    for declared in outer
        .attributes
        .iter()
        .filter(|held| held.name != OWN_PREFIX)
    {
        if declared.name.starts_with("xmlns:") && own.get(&declared.name).is_none() {
            let mut attribute = format!(" {}=\"", declared.name);
            escape_value(&declared.value, &mut attribute);
            let at = outline.shape(root).name.end - range.start;
            text.to_mut().insert_str(at, &(attribute + "\""));
        }
    }
    if let Some(doctype) = member.tag.get("doctype") {
        text.to_mut().insert_str(0, doctype);
    }
    (text, is_sound)
}
